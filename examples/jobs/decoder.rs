//! A decoder for a binary format in the style of Avro, whose schema is known only at run time.

use std::hint::black_box;

use r2ec::{Bytes, Code, Data, Engine, Error, Function, Term, stage};

use super::contest::Contest;

#[derive(Data, Clone)]
pub enum Schema {
    Long,
    Double,
    Str,
    Blob,
    Opt(Box<Schema>),
    Arr(Box<Schema>),
    Rec(Vec<Schema>),
}

#[derive(Data, Clone, Debug, PartialEq)]
pub enum Val {
    Null,
    L(i64),
    D(f64),
    S(String),
    B(Vec<u8>),
    A(Vec<Val>),
    R(Vec<Val>),
}

/// The mirror of a decoder for one schema.
type Decoder = fn(Bytes) -> Val;

/// Each function here takes the code of the message, `b`, and of the position in it, `p`. A message
/// that ends early fails a bounds check.
fn generator() -> Term<fn(Schema) -> Code<Decoder>> {
    stage! {
        type schema = Long | Double | Str | Blob | Opt of schema | Arr of schema | Rec of schema list
        type value =
          Null | L of int | D of float | S of string | B of bytes | A of value list | R of value list

        // Gives the position, and moves it on by `n`.
        let advance p n = .< let at = !(.~p) in .~p := at + .~n; at >.

        let byte b p = .< Bytes.get_uint8 .~b .~(advance p .< 1 >.) >.

        let varint b p = .<
          let x = ref .~(byte b p) in
          if !x > 127 then begin
            let shift = ref 7 and more = ref true in
            x := !x land 127;
            while !more do
              let c = .~(byte b p) in
              if !shift > 63 then failwith "a number is too long";
              x := !x lor ((c land 127) lsl !shift);
              shift := !shift + 7;
              more := c > 127
            done
          end;
          (!x lsr 1) lxor (- (!x land 1)) >.

        let rec decode b p = function
          | Long -> .< L .~(varint b p) >.
          | Double -> .< D (Bytes.get_float_le .~b .~(advance p .< 8 >.)) >.
          | Str -> .< let n = .~(varint b p) in S (Bytes.sub_string .~b .~(advance p .< n >.) n) >.
          | Blob -> .< let n = .~(varint b p) in B (Bytes.sub .~b .~(advance p .< n >.) n) >.
          | Opt inner -> .< if .~(varint b p) = 0 then Null else .~(decode b p inner) >.
          | Arr inner -> .<
              let reversed = ref [] in
              for _i = 1 to .~(varint b p) do reversed := .~(decode b p inner) :: !reversed done;
              A (List.rev !reversed) >.
          | Rec fields ->
              let field schema rest = .< let first = .~(decode b p schema) in first :: .~rest >. in
              .< R .~(List.fold_right field fields .< [] >.) >.
        ;;
        fun schema -> .< fun b -> let p = ref 0 in .~(decode .< b >. .< p >. schema) >.
    }
    .cast()
}

pub fn compile(engine: &Engine, schema: &Schema) -> Result<Function<Decoder>, Error> {
    engine.eval(&generator())?.call(schema)?.compile()
}

fn varint(bytes: &[u8], at: &mut usize) -> Result<i64, &'static str> {
    let (mut x, mut shift) = (0_u64, 0);
    loop {
        let byte = *bytes.get(*at).ok_or("eof")?;
        *at += 1;
        if shift > 63 {
            return Err("long");
        }
        x |= u64::from(byte & 127) << shift;
        shift += 7;
        if byte < 128 {
            break;
        }
    }
    Ok((x >> 1) as i64 ^ -((x & 1) as i64))
}

fn take<'a>(bytes: &'a [u8], at: &mut usize, count: usize) -> Result<&'a [u8], &'static str> {
    let taken = bytes[*at..].get(..count).ok_or("eof")?;
    *at += count;
    Ok(taken)
}

/// The rival, which follows the schema for each message.
pub fn interpret(schema: &Schema, bytes: &[u8], at: &mut usize) -> Result<Val, &'static str> {
    Ok(match schema {
        Schema::Long => Val::L(varint(bytes, at)?),
        Schema::Double => Val::D(f64::from_le_bytes(take(bytes, at, 8)?.try_into().unwrap())),
        Schema::Str => {
            let count = varint(bytes, at)? as usize;
            let text = std::str::from_utf8(take(bytes, at, count)?);
            Val::S(text.map_err(|_| "utf8")?.into())
        }
        Schema::Blob => {
            let count = varint(bytes, at)? as usize;
            Val::B(take(bytes, at, count)?.into())
        }
        Schema::Opt(inner) => {
            if varint(bytes, at)? == 0 {
                Val::Null
            } else {
                interpret(inner, bytes, at)?
            }
        }
        Schema::Arr(inner) => {
            let items = (0..varint(bytes, at)?).map(|_| interpret(inner, bytes, at));
            Val::A(items.collect::<Result<_, _>>()?)
        }
        Schema::Rec(fields) => {
            let mut values = Vec::with_capacity(fields.len());
            for field in fields {
                values.push(interpret(field, bytes, at)?);
            }
            Val::R(values)
        }
    })
}

pub fn schema() -> Schema {
    use Schema::{Arr, Blob, Double, Long, Opt, Rec, Str};
    let items = Arr(Box::new(Rec(vec![Long, Long, Str])));
    Rec(vec![Long, Str, Double, Opt(Box::new(Str)), Blob, items])
}

fn put_varint(message: &mut Vec<u8>, number: i64) {
    let mut rest = ((number << 1) ^ (number >> 63)) as u64;
    while rest > 127 {
        message.push(rest as u8 | 128);
        rest >>= 7;
    }
    message.push(rest as u8);
}

/// A message of [`schema`].
pub fn message() -> Vec<u8> {
    let mut message = Vec::new();
    put_varint(&mut message, 123_456);
    put_varint(&mut message, 11);
    message.extend(b"hello world");
    message.extend(2.5_f64.to_le_bytes());
    put_varint(&mut message, 0);
    put_varint(&mut message, 16);
    message.extend([200; 16]);
    put_varint(&mut message, 5);
    for index in 0..5 {
        put_varint(&mut message, index * 1000);
        put_varint(&mut message, -index);
        put_varint(&mut message, 3);
        message.extend(b"abc");
    }
    message
}

pub fn contests(quick: bool) -> Result<Vec<Contest>, Error> {
    let (schema, message) = (schema(), message());
    let decoder = compile(&Engine::new(), &schema)?;
    assert_eq!(
        Ok(decoder.call(&message[..])?),
        interpret(&schema, &message, &mut 0)
    );
    Ok(vec![Contest::new(
        format!("decoder, {} bytes", message.len()),
        quick,
        2000,
        || decoder.call(black_box(&message[..])),
        || interpret(black_box(&schema), black_box(&message), &mut 0),
    )])
}

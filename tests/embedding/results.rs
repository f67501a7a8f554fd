//! Values that programs give to Rust.

use r2ec::ErrorCode::{OutOfMemory, TypeMismatch};
use r2ec::{Array, Data, Dynamic, Iarray, Mirror, Packed, Value, View, stage};

use crate::{checked, fails};

#[derive(Data, Debug, PartialEq)]
enum Token {
    Word { text: String, line: u32 },
    Comma,
    Number(f64),
    Stop,
    Group(Vec<Token>, Option<Box<Token>>),
}

#[derive(Data, Debug, PartialEq)]
struct Parsed {
    outcome: Result<i64, Token>,
    earlier: Vec<Result<(), String>>,
}

#[derive(Data)]
enum Tree {
    Leaf,
    Fork(Box<Tree>, Box<Tree>),
}

const TOKEN: &str = "type token =
    Stop | Number of float | Group of token array * token option | Comma | Word of string * int";

on_both! {
    fn every_kind_of_constructor_comes_back(builder) {
        let program = format!(
            r#"{TOKEN} ;; fun n -> [Stop; Comma; Group ([|Word ("é", n); Group ([||], None)|], Some (Number 0.5))]"#
        );
        let tokens = builder.stress(true).build()?.run_as::<fn(i64) -> Vec<Token>>(&checked(&program))?;
        let expected = || {
            let inner = vec![Token::Word { text: "é".into(), line: 7 }, Token::Group(vec![], None)];
            [Token::Stop, Token::Comma, Token::Group(inner, Some(Box::new(Token::Number(0.5))))]
        };
        assert_eq!(tokens.call(7)?, expected());
        assert_eq!(tokens.share()?.call(7)?, expected());
        fails(tokens.call(-1), TypeMismatch, &["-1 does not fit in `u32`"]);
    }

    fn a_vector_has_no_spare_room(builder) {
        let program = checked(r#"(List.init 5 string_of_int, Array.make 9 (1, "a"))"#);
        let (list, array) = builder.build()?.run_as::<(Vec<String>, Vec<(u8, String)>)>(&program)?;
        assert_eq!([list.capacity(), array.capacity()], [5, 9]);
    }

    fn sized_numbers_come_back_whole(builder) {
        let engine = builder.build()?;
        let program = checked("(4294967295ul, -2L, 18446744073709551615UL, 0.1s, 0.1)");
        let numbers = engine.run_as::<(u32, i64, u64, f32, f32)>(&program)?;
        assert_eq!(numbers, (u32::MAX, -2, u64::MAX, 0.1, 0.1));
        fails(engine.run_as::<u64>(&checked("-1")), TypeMismatch, &["`u64`"]);
        fails(engine.run_as::<Vec<u64>>(&checked("[|1; -1|]")), TypeMismatch, &["`u64`"]);
        assert_eq!(engine.run_as::<Array<u64>>(&checked("[|18446744073709551615UL|]"))?, [u64::MAX]);
    }

    fn packed_arrays_and_tables_come_back_as_vectors(builder) {
        type Arrays = (Packed<i8>, Packed<i16>, Vec<u16>, Vec<i32>, Packed<u32>, Packed<f32>, Vec<bool>, Vec<i8>);
        let engine = builder.build()?;
        let program = checked(
            "(Int8_array.make 2 (-3), Int16_array.make 1 (-300), Uint16_array.make 1 65535, Int32_array.make 1 (-5l),
              Uint32_array.make 1 4294967295ul, Float32_array.make 2 1.5s, Bool_array.make 2 true, Int8_array.make 0 0)",
        );
        let expected = (vec![-3, -3], vec![-300], vec![65535], vec![-5], vec![u32::MAX], vec![1.5, 1.5], vec![true; 2], vec![]);
        assert_eq!(engine.run_as::<Arrays>(&program)?, expected);
        let tables = checked("(Iarray.init 3 (fun i -> i * i), Iarray.init 2 string_of_int)");
        let (squares, names) = engine.run_as::<(Iarray<i64>, Vec<String>)>(&tables)?;
        assert_eq!((squares, names), (vec![0, 1, 4], vec!["0".into(), "1".into()]));
    }

    fn the_new_types_can_be_viewed(builder) {
        let program = checked("(-1l, 2ul, -3L, 4UL, 0.5s, Int16_array.make 2 (-7), Iarray.init 1 (fun _ -> \"a\"))");
        let View::Tuple(parts) = builder.build()?.run(&program)?.view() else { panic!("it is a tuple") };
        let views: Vec<String> = parts.iter().map(|part| format!("{:?}", part.view())).collect();
        let scalars = ["Int32(-1)", "Uint32(2)", "Int64(-3)", "Uint64(4)", "Float32(0.5)"];
        assert_eq!(views[..5], scalars);
        assert_eq!(views[5..], ["Packed([Int(-7), Int(-7)])", "Iarray([(\"a\" : string)])"]);
    }

    fn a_result_mirrors_result(builder) {
        let engine = builder.build()?;
        let halve = stage! { fun n -> if n mod 2 = 0 then Ok (n / 2) else Error "odd" };
        let typed = engine.eval(&halve.clone().cast::<fn(i64) -> Result<i64, String>>())?;
        assert_eq!((typed.call(8)?, typed.share()?.call(7)?), (Ok(4), Err("odd".into())));
        // The block's own mirror gives a handle.
        let value: Value = engine.eval(&halve)?.call(8)?;
        assert_eq!((value.to_string(), value.get::<Result<u8, String>>()?), ("Ok 4".into(), Ok(4)));
        fails(value.get::<Result<i64, i64>>(), TypeMismatch, &["`(int, string) result`", "Result<i64, i64>"]);

        let handle = engine.run_as::<Result<i64, fn(i64) -> i64>>(&checked("Error (fun x -> x + 1)"))?;
        assert_eq!(handle.unwrap_err().call(1)?, 2);
    }

    fn a_result_may_be_inside_other_data(builder) {
        let program = format!(
            "{TOKEN} type parsed = {{ earlier : (unit, string) result list; outcome : (int, token) result }}
             ;; fun p -> {{ p with earlier = Ok () :: p.earlier }}"
        );
        let extend = builder.build()?.run_as::<fn(Parsed) -> Parsed>(&checked(&program))?;
        let parsed = extend.call(Parsed { outcome: Err(Token::Comma), earlier: vec![Err("no".into())] })?;
        assert_eq!(parsed, Parsed { outcome: Err(Token::Comma), earlier: vec![Ok(()), Err("no".into())] });
    }

    fn a_copy_is_limited_however_much_the_value_shares(builder) {
        let engine = builder.memory_limit(1 << 20).build()?;
        let tree = "type tree = Leaf | Fork of tree * tree
            let rec grow join n t = if n = 0 then t else grow join (n - 1) (join t)";
        let wide = checked(&format!("{tree} ;; grow (fun t -> Fork (t, t)) 60 Leaf"));
        fails(engine.run_as::<Tree>(&wide), OutOfMemory, &[]);
        let rows = checked("Array.make 1000 (Array.make 1000 1)");
        fails(engine.run_as::<Vec<Vec<i64>>>(&rows), OutOfMemory, &[]);
        assert_eq!(engine.run_as::<Vec<i64>>(&checked("Array.make 1000 1"))?.len(), 1000);
    }

    fn a_deep_value_is_refused_before_half_of_it_is_built(builder) {
        // Dropping one finished copy of the chain would overflow the stack.
        let program = checked(
            "type tree = Leaf | Fork of tree * tree
             let rec grow n t = if n = 0 then t else grow (n - 1) (Fork (t, Leaf))
             ;; Array.make 1000 (grow 100000 Leaf)",
        );
        fails(builder.memory_limit(64 << 20).build()?.run_as::<Vec<Tree>>(&program), OutOfMemory, &[]);
    }

    fn a_mirror_that_is_written_by_hand_never_reads(builder) {
        use r2ec::__private::{Part, RustShape, Source};
        struct Meddler;
        impl Mirror for Meddler {
            type Output = ();
            const MIRROR: RustShape = String::MIRROR;

            fn read<S: Source>(_: &mut S, _: Part<S::Value>) -> Result<(), r2ec::Error> {
                unreachable!("it could run the engine while a value is being read")
            }
        }
        let engine = builder.build()?;
        fails(engine.run_as::<Meddler>(&checked("\"a\"")), TypeMismatch, &["`Meddler`"]);
        fails(engine.run_as::<Vec<(i64, Meddler)>>(&checked("[(1, \"a\")]")), TypeMismatch, &["`Meddler`"]);
        assert_eq!(engine.run_as::<Dynamic>(&checked("\"a\""))?.to_string(), "\"a\"");
    }
}

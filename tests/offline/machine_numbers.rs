//! Sized numbers, packed arrays, and numbers in `bytes`, as Rust.

use r2ec::ast::{Expr, ExprKind, Literal};
use r2ec::{Backend, Code, Engine, Term, generate};
use r2ec_core::internal::prim::{Prim, Scalar};
use r2ec_core::internal::types::{Base, TypeKind};

use crate::agree;
use crate::calls::assert_calls;
use crate::rustc::{self, Piece};

/// Constants at the edges of a type.
fn edges(base: Base) -> Vec<Literal> {
    match base {
        Base::Float => [-2.5, 1e19, 16_777_217.0, f64::INFINITY]
            .map(Literal::Float)
            .into(),
        Base::Float32 => [-2.5, 0.0, 3e9, 1e-45].map(Literal::Float32).into(),
        _ => Vec::from_iter(
            [0, 33, 0x8000_0000, 1 << 63, u64::MAX].map(|word| base.literal(word).unwrap()),
        ),
    }
}

/// The applications of `prim` to edges that do not fail.
fn applications(prim: Prim) -> Vec<String> {
    let (mut ty, mut all) = (prim.scheme().ty.clone(), vec![Vec::new()]);
    while let TypeKind::Fun(param, result) = ty.kind().clone()
        && let TypeKind::Base(base) = *param.kind()
    {
        let longer = |args: Vec<Literal>| {
            edges(base)
                .into_iter()
                .map(move |edge| [&args[..], &[edge]].concat())
        };
        (all, ty) = (all.into_iter().flat_map(longer).collect(), result);
    }
    all.retain(|args| {
        prim.compute(&Vec::from_iter(args.iter().filter_map(Scalar::of_literal)))
            .is_ok()
    });
    let text = |args: Vec<Literal>| {
        let args = args
            .into_iter()
            .map(|arg| format!(" ({})", Expr::new(ExprKind::Literal(arg))));
        prim.name().to_owned() + &args.collect::<String>()
    };
    all.into_iter().map(text).collect()
}

/// Constants are the harder case, because rustc has lints for them and must infer their types.
#[test]
fn every_operation_on_sized_numbers_agrees_at_the_edges() {
    let is_sized =
        |prim: &Prim| matches!(prim, Prim::Sized(..) | Prim::Float32(_) | Prim::Convert(..));
    let trial = |prim: Prim| {
        let program = format!(".< [{}] >.", applications(prim).join("; "));
        agree::trial(prim.name(), &program).unwrap_or_else(|| panic!("{program}"))
    };
    agree::assert_all(
        "sized",
        &Vec::from_iter(Prim::all().filter(is_sized).map(trial)),
    );
}

#[test]
fn loads_and_stores_agree_however_the_bytes_are_held() {
    let mut programs = Vec::new();
    for prim in Prim::all() {
        let Prim::Store(format, order) = prim else {
            continue;
        };
        let name = format!("{}_{}", format.name(), order.suffix());
        let copy = format!("Bytes.set_{name} b 9 (Bytes.get_{name} b (Bytes.get_uint8 b 0 + 1))");
        programs.push(format!(
            ".< fun b s -> {copy};
                let own = (let b = Bytes.sub b 0 18 in {copy}; b) in
                let shared = [Bytes.copy b] in
                List.iter (fun b -> {copy}) shared;
                (Bytes.copy b, own, shared, String.get_{name} (s ^ s) 1) >."
        ));
    }
    for offset in ["(-1)", "17", "20", "max_int", "min_int"] {
        programs.push(format!(".< fun b -> Bytes.get_int32_le b {offset} >."));
        programs.push(format!(
            ".< fun b -> Bytes.set_float_be (List.hd [b]) {offset} 1.0 >."
        ));
        programs.push(format!(".< fun b -> Bytes.sub_string b {offset} 4 >."));
        programs.push(format!(".< fun b -> Bytes.sub (List.hd [b]) 4 {offset} >."));
    }
    programs.push(".< fun b -> Bytes.sub_string b 1 3 >.".into());
    programs.push(r#".< fun s -> (String.starts_with "10" s, String.ends_with s "1", String.ends_with "a1" s) >."#.into());
    let trial =
        |program: &String| agree::trial("bytes", program).unwrap_or_else(|| panic!("{program}"));
    agree::assert_all("loads", &Vec::from_iter(programs.iter().map(trial)));
}

#[test]
fn callers_pass_slices_of_the_true_type() {
    assert_calls(
        "packed",
        &[
            (
                ".< fun a b c d e -> (Int32.neg a, Uint32.neg b, Int64.neg c, Uint64.neg d, Float32.neg e) >.",
                "assert_eq!(f(1_i32, 1_u32, 1_i64, 1_u64, 1_f32), (-1, u32::MAX, -1, u64::MAX, -1.0));",
            ),
            (
                ".< fun a b c -> Int8_array.set a 0 (Int16_array.get b 0); Uint16_array.set c 0 (Int8_array.get a 0) >.",
                "let (mut a, mut c) = ([0_i8], [0_u16]); f(&mut a, &[0x1ff_i16], &mut c); assert_eq!((a, c), ([-1], [65535]));",
            ),
            (
                ".< fun keep a -> Uint32_array.init 2 (fun i -> if Bool_array.get keep i then Uint32.of_uint64 a.(i) else 7ul) >.",
                "let f: fn(&[bool], &[u64]) -> Vec<u32> = f; assert_eq!(f(&[true, false], &[u64::MAX, 0]), [u32::MAX, 7]);",
            ),
            (
                ".< fun a -> List.iter (fun a -> Float32_array.set a 1 (Float32_array.get a 0)) [a; Float32_array.create 2] >.",
                "let mut a = [0.1_f32, 0.0]; f(&mut a); assert_eq!(a, [0.1, 0.1]);",
            ),
            (
                "type sample = { level : float32; history : Int16_array.t } ;;
             .< fun s -> match s.level with 0.5s -> Int16_array.get s.history 0 | _ -> 0 >.",
                "assert_eq!(f(f::Sample { level: 0.5, history: f::rt::Array::new(vec![-3_i16]) }), -3);",
            ),
            (
                ".< fun a b -> match a with 0ul -> 0 | 4294967295ul -> 1 | _ -> compare (b, a >= 0ul) (1UL, true) >.",
                "assert_eq!([f(0, 0), f(u32::MAX, 0), f(2, u64::MAX), f(2, 0)], [0, 1, 1, -1]);",
            ),
            (
                ".< fun s -> Option.map Float32.to_string (Float32.of_string_opt s) >.",
                r#"assert_eq!((f("0.100000001"), f("x")), (Some("0.1".into()), None));"#,
            ),
        ],
    );
}

generate! {
    fn gain(samples: &mut [f32], levels: &[i16]) {
        .< fun samples levels ->
             for i = 0 to Float32_array.length samples - 1 do
               let level = Float32.of_int (Int16_array.get levels i) in
               Float32_array.set samples i (Float32.mul level (Float32_array.get samples i))
             done >.
    }

    fn first_kept(keep: &[bool], words: &[u64], other: i64) -> (u64, i64) {
        .< fun keep words other -> (words.(if Bool_array.get keep 0 then 0 else 1), Int64.neg other) >.
    }

    fn flip(flags: &mut [bool]) { .< fun a -> a.(0) <- not a.(0) >. }
    fn largest(all: &[u32]) -> u32 { .< fun a -> Array.fold_left max a.(0) a >. }
    fn same(narrow: Vec<i8>) -> Vec<i8> { .< fun a -> a >. }
}

#[test]
fn signatures_name_machine_numbers() {
    let (mut samples, mut flags) = ([0.1, 0.5], [false]);
    gain(&mut samples, &[3, -2]);
    flip(&mut flags);
    assert_eq!((samples, flags), ([0.1 * 3.0, -1.0], [true]));
    assert_eq!(first_kept(&[false], &[0, u64::MAX], 2), (u64::MAX, -2));
    assert_eq!(
        (largest(&[1, u32::MAX, 2]), same(vec![-1])),
        (u32::MAX, vec![-1])
    );
}

#[test]
fn optimised_rust_gives_the_nans_of_the_interpreter() {
    let expressions = [
        "Float32.to_bits (Float32.div 0.0s 0.0s)",
        "Float32.to_bits (Float32.sqrt (-1.0s))",
        "Float32.to_bits (Float32.mul (Float32.div x x) (-1.0s))",
        "Float32.to_bits (Float32.of_float (0.0 *. infinity))",
        "Float32.to_bits (Float32.of_float (Float32.to_float (Float32.of_bits (Int32.add (Float32.to_bits x) 0x7f800001l))))",
        "(let b = Bytes.create 4 in Bytes.set_float32_le b 0 (Float32.mul (Float32.div x x) (-1.0s)); Bytes.get_int32_le b 0)",
        "(let b = Bytes.create 8 in let y = Float32.to_float x in Bytes.set_float_be b 0 (y /. y *. -1.0); Bytes.get_int32_be b 0)",
        "(let t = Iarray.of_array [|Float32.mul (Float32.div x x) (-1.0s)|] in Float32.to_bits (Iarray.get t 0))",
    ];
    let program = format!(
        ".< fun x -> List.map Int32.to_int [{}] >.",
        expressions.join("; ")
    );
    let generator = Term::<Code<fn(f32) -> Vec<i64>>>::new(r2ec::parse(&program).unwrap());
    let engine = Engine::builder()
        .backend(Backend::Reference)
        .build()
        .unwrap();
    let code = engine.eval(&generator).unwrap();
    let piece = Piece {
        name: "nans".into(),
        items: code.emit_rust("f").unwrap(),
        test: r#"print!("{:?}", f(std::hint::black_box(0.0)));"#.into(),
        stack: 1 << 20,
    };
    let expected = code.compile().unwrap().call(0.0_f32).unwrap();
    assert_eq!(
        rustc::run_optimised("nans", [&piece])[0].out,
        format!("{expected:?}")
    );
}

#[test]
fn plain_single_precision_is_left_to_the_optimiser() {
    let program = ".< fun a b -> Float32.add (Float32.sqrt a) (Float32.of_float (b /. Float32.to_float a)) >.";
    let rust = crate::emit(program, "f").unwrap();
    assert!(!rust.contains("rt::"), "{rust}");
}

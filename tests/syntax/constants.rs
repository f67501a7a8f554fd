//! Sized numbers, tables and opaque types, as they are parsed, printed and emitted.

use r2ec::ast::{ExprKind, IntKind, Literal};
use r2ec::{Backend, Code, Dynamic, Engine, Error, ErrorCode, Expr, Generated, check};
use r2ec_core::internal::source::Source;
use r2ec_core::internal::syntax::{decode, encode, is_incomplete};

use crate::parse;

fn engine() -> Engine {
    let builder = Engine::builder().backend(Backend::Reference);
    builder.build().unwrap()
}

fn value(program: &Expr) -> String {
    engine().run(&check(program).unwrap()).unwrap().to_string()
}

fn generate(generator: &str) -> Generated<Dynamic> {
    let code = engine().run(&check(&parse(generator)).unwrap()).unwrap();
    code.get::<Code<Dynamic>>().unwrap()
}

fn emit(generator: &str) -> Result<String, Error> {
    generate(generator).emit()
}

fn literal(literal: Literal) -> Expr {
    Expr::new(ExprKind::Literal(literal))
}

#[test]
fn constants_read_back_from_text_and_from_the_encoding() {
    let words = [0, 1, 1 << 31, (1 << 31) - 1, 1 << 63, u64::MAX];
    let integers = (IntKind::ALL.into_iter())
        .flat_map(|kind| words.map(|word| Literal::Sized(kind, kind.wrap(word))));
    let edges = [
        f32::MAX,
        f32::MIN_POSITIVE,
        1e-45,
        -0.0,
        f32::NAN,
        f32::NEG_INFINITY,
    ];
    let spread = (0..2000_u32).map(|step| f32::from_bits(step.wrapping_mul(0x9e37_79b9)));
    for constant in integers.chain(spread.chain(edges).map(Literal::Float32)) {
        let expr = literal(constant);
        let text = expr.to_string();
        assert_eq!(parse(&text), expr, "{text}");
        assert_eq!(decode(&encode(&expr), &Source::new("", "")), Some(expr));
    }
}

#[test]
fn a_sign_or_a_dot_beside_a_constant_keeps_its_meaning() {
    for text in [
        "f (-1l) (-2.5s)",
        "~- 1ul",
        "~-. 1.5s",
        "(1L).x",
        ".< .~(1UL) >.",
        "x -1ul",
    ] {
        let expr = parse(text);
        assert_eq!(parse(&expr.to_string()), expr, "{text}");
    }
}

#[test]
fn only_the_low_bits_of_a_built_constant_count() {
    let wide = literal(Literal::Sized(IntKind::Uint32, (1 << 40) + 7));
    let to_int = ExprKind::Apply(parse("function 7ul -> true | _ -> false"), wide);
    assert_eq!(value(&Expr::new(to_int)), "true");
}

#[test]
fn emitted_constants_mean_the_same() {
    let generators = [
        ("", ".< Float32.to_bits .%(Float32.of_bits 0xffc01234l) >."),
        (
            "",
            "lift (Iarray.of_list [-1l; 2l], (Iarray.of_list [] : char iarray))",
        ),
        (
            "type old = A | B of int let t = Iarray.of_list [A; B 1] type fresh = A ;;",
            ".< (Iarray.length .%t, A) >.",
        ),
        (
            "let t = Iarray.of_list [1; 2] ;;",
            ".< run (run .< .< Iarray.get .~3(lift t) 1 >. >.) >.",
        ),
        (
            "let n = .< (1l : int32) >. type int32 = Own ;;",
            ".< (.~n, Own) >.",
        ),
    ];
    for (items, code) in generators {
        let text = emit(&format!("{items} {code}")).unwrap();
        let direct = value(&parse(&format!("{items} run ({code})")));
        assert_eq!(value(&parse(&text)), direct, "{text}");
    }
}

#[test]
fn a_table_in_an_emitted_generator_leaves_its_code_closed() {
    let once = emit("let t = Iarray.of_list [1; 2] ;; .< .< Iarray.get .~2(lift t) 1 >. >.");
    assert_eq!(value(&parse(&emit(&once.unwrap()).unwrap())), "2");
}

#[test]
fn what_tables_share_is_written_once() {
    let text = emit(
        "type tree = Leaf | Node of tree iarray
         let rec grow n = if n = 0 then Leaf else Node (Iarray.make 2 (grow (n - 1)))
         let tree = grow 25 and words = Iarray.make 100 (String.make 5000 'a') ;;
         .< let rec depth = function Leaf -> 0 | Node both -> 1 + depth (Iarray.get both 1) in
            depth .%tree + Iarray.length .%words + String.length (Iarray.get .%words 99) >.",
    )
    .unwrap();
    assert!(text.len() < 10_000, "{} bytes", text.len());
    assert_eq!(value(&parse(&text)), "5125");
}

#[test]
fn tables_too_large_to_write_are_refused() {
    let code = generate("lift (Iarray.make 5_000_000 0)");
    assert_eq!(code.emit().unwrap_err().code(), ErrorCode::CodeTooLarge);
    assert!(code.to_string().contains("too large to print"));
}

#[test]
fn an_emitted_program_declares_its_opaque_types() {
    let text = emit("type unused type 'a db ;; .< fun (db : int db) -> [db] >.").unwrap();
    let checked = check(&parse(&text)).unwrap();
    assert_eq!(checked.ty().to_string(), "int db -> int db list");
    assert!(text.starts_with("type 'a db\n"), "{text}");
}

#[test]
fn a_declared_type_keeps_its_name_unless_it_hides_one_in_use() {
    let text = emit("type int32 = Own ;; .< Own >.").unwrap();
    assert!(text.starts_with("type int32 = Own"), "{text}");
}

#[test]
fn a_type_may_get_its_definition_on_the_next_line() {
    assert!(is_incomplete("type t"));
    assert!(!is_incomplete("type t ;;"));
}

//! Generated code as text and as standalone programs.

use std::fmt::Write;
use std::path::Path;

use r2ec::ast::{ExprKind, Item};
use r2ec::{Backend, Code, Dynamic, Engine, Error, ErrorCode, Expr, Generated, check};

use crate::depth::on_a_small_stack;
use crate::parse;

fn engine() -> Engine {
    let builder = Engine::builder().backend(Backend::Reference).host("twice", |n: i64| 2 * n);
    builder.output(|_| Ok(())).error_output(|_| Ok(())).build().unwrap()
}

fn generate(generator: &Expr) -> Result<Generated<Dynamic>, Error> {
    engine().run(&check(generator)?)?.get::<Code<Dynamic>>()
}

fn printed(generator: &str) -> String {
    generate(&parse(generator)).unwrap().to_string()
}

/// The type and the value.
fn outcome(program: &Expr) -> Result<(String, String), Error> {
    let checked = check(program)?;
    Ok((checked.ty().to_string(), engine().run(&checked)?.to_string()))
}

#[test]
fn binders_are_numbered_once() {
    let text = printed(".< fun x _y ( + ) γ' _1 -> fun x -> x + _y >.");
    assert_eq!(text, ".< fun x_1 -> fun _y_2 -> fun op_3 -> fun γ'_4 -> fun x_5 -> fun x_6 -> op_3 x_6 _y_2 >.");
    assert_eq!(printed(&text), text);
}

#[test]
fn nothing_is_captured() {
    let pairs = [
        ("let x_1 = 5 ;; .< fun x -> x + x_1 >.", ".< fun x_2 -> x_2 + x_1 >."),
        ("let c = .< abs 1 + 2 >. let abs = 3 ;; .< .~c * abs >.", ".< (Stdlib.abs 1 + 2) * abs >."),
        ("let c = .< 1 + 2 >. let ( + ) = max ;; .< .~c + 3 >.", ".< Stdlib.( + ) 1 2 + 3 >."),
        ("let c = lift (0. /. 0.) let nan = 1.0 ;; .< (.~c, nan) >.", ".< (Stdlib.nan, nan) >."),
        (".< (.%(1. /. 0.), .%(-0.), .%min_int) >.", ".< (infinity, -0.0, -9223372036854775808) >."),
        (".< fun n -> .< .%(n + 1) >. >.", ".< fun n_1 -> .< .%(n_1 + 1) >. >."),
        ("let f = .< fun x -> x >. in .< .~f .~f 1 >.", ".< (fun x_1 -> x_1) (fun x_2 -> x_2) 1 >."),
    ];
    for (generator, code) in pairs {
        assert_eq!(printed(generator), code);
    }
}

#[test]
fn programs_declare_what_they_need() {
    let generators = [
        "type unused = U type leaf = { mutable n : int } type 'a tree = Leaf of leaf | Fork of 'a forest
         and 'a forest = Trees of 'a * 'a tree list external twice : int -> int ;; .< Leaf { n = twice 2 } >.",
        "type t = A | B of r and r = { x : int } let old = .< B { x = 1 } >.
         type t = B | A and r = { x : bool } ;; .< (match .~old with _ -> A), { x = true } >.",
        "let some = .< Some 1 >. type int = Some | None ;; .< (.~some, None) >.",
        "type gen = Gen of (int code -> int code) | Closed of <int@!> ;; .< Gen (fun c -> .< .~c + 1 >.) >.",
        ".< fun (x : int) -> x >.",
        ".< (Hashtbl.create 1 : (int, string) Hashtbl.t) >.",
        "let one = 1 and two = 2 ;; .< one + two + one >.",
    ];
    let mut report = String::new();
    for generator in generators {
        match generate(&parse(generator)).unwrap().emit() {
            Ok(text) => writeln!(report, "{text}\n==> {:?}\n", outcome(&parse(&text)).unwrap()),
            Err(error) => writeln!(report, "{error}\n"),
        }
        .unwrap();
    }
    insta::assert_snapshot!(report);
}

/// `program` with its definitions and result inside one quotation. `None` if a declaration follows a definition.
fn quoted(program: &Expr) -> Option<Expr> {
    let quote = |body| Expr::new(ExprKind::Quote(None, body));
    let ExprKind::Program(items, result) = program.kind() else { return Some(quote(program.clone())) };
    let (declarations, definitions) =
        items.split_at(items.iter().take_while(|item| matches!(item, Item::Type(_))).count());
    let body = definitions.iter().try_rfold(result.clone(), |body, item| match item {
        Item::Let(bindings) => Some(Expr::new(ExprKind::Let(bindings.clone(), body))),
        Item::LetRec(bindings) => Some(Expr::new(ExprKind::LetRec(bindings.clone(), body))),
        _ => None,
    })?;
    Some(Expr::new(ExprKind::Program(declarations.to_vec(), quote(body))))
}

/// Each case becomes generated code, and the program emitted for that must behave as the case does.
#[test]
fn cases_survive_being_emitted() {
    let topics = ["calculus", "inference", "language", "paper", "programs", "syntax"];
    let folders = topics.map(|topic| Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases").join(topic));
    let (mut survivors, mut need_annotations) = (0, Vec::new());
    for path in folders.iter().flat_map(|folder| folder.read_dir().unwrap()).map(|entry| entry.unwrap().path()) {
        let text = std::fs::read_to_string(&path).unwrap();
        if !(text.contains("(*@ value:") || text.contains("(*@ code:")) || text.contains("1000000") {
            continue;
        }
        // A result that mentions a top-level definition cannot leave a `let ... in`.
        let Some(code) = quoted(&parse(&text)).and_then(|generator| generate(&generator).ok()) else { continue };
        match code.emit() {
            Ok(emitted) => {
                assert_eq!(outcome(&parse(&emitted)).unwrap(), outcome(&parse(&text)).unwrap(), "{path:?}");
                survivors += 1;
            }
            Err(error) if error.code() == ErrorCode::Unsupported => need_annotations.push(path),
            Err(error) => panic!("{path:?}: {error}"),
        }
    }
    assert!(survivors > 90, "{survivors}");
    assert!(need_annotations.is_empty(), "{need_annotations:?}");
}

#[test]
fn deep_code_is_printed_and_read_back() {
    on_a_small_stack(|| {
        let generator = "let rec power n x = if n = 0 then .< 1 >. else .< .~x * .~(power (n - 1) x) >. in
                         .< fun x -> .~(power 100000 .< x >.) >.";
        let expected = format!(".< fun x -> {}1{} >.", "x * (".repeat(100_000), ")".repeat(100_000));
        assert!(parse(&printed(generator)).alpha_eq(&parse(&expected)));
    });
}

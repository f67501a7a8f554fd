//! Each snapshot shows wrong programs beside their errors.

use std::fmt::Write;

use r2ec_core::ErrorCode;
use r2ec_core::internal::syntax::is_incomplete;

fn report(programs: &[&str]) -> String {
    programs.iter().fold(String::new(), |mut report, program| {
        let error = r2ec_core::parse(program).expect_err(program);
        assert_eq!(error.code(), ErrorCode::Syntax);
        writeln!(
            report,
            "---- {}\n{error}\n",
            program.replace('\n', "\n---- ")
        )
        .unwrap();
        report
    })
}

macro_rules! snapshots {
    ($($name:ident [$($program:literal,)*])*) => {$(
        #[test]
        fn $name() {
            insta::assert_snapshot!(report(&[$($program),*]));
        }
    )*};
}

snapshots! {
    unclosed [
        ".< fun x ->\n  x + 1\n(* the end *)",
        "f (.< 1 + 2)",
        "let a = (1 + 2\nlet b = 3",
        "[1; 2",
        "{ x = 1",
        "while true do f ()",
        "(x : <int)",
        "1 (* a (* b *)",
        "f \"text",
        "f '+",
        "1 + 2)",
    ]
    staging [
        ".< 1 > .",
        ".< 1 >.<> c",
        ".< !x+>. in",
        "x >. 1.0",
        "< 1 >.",
        ".< .~-1 >.",
        "c |> run",
        "let run c = c",
        "f run c",
    ]
    rust_habits [
        "let x = 1;\nx + 1",
        "let x = 1;\nlet y = 2;\nx + y",
        "(let x = 1; x)",
        "fn add(a: int, b: int) -> int { a + b }",
        "match x with Some y => y",
        "match x { Some(y) => y }",
        "if x > 0 { 1 } else { 2 }",
        "for i in 0..n do () done",
        "let mut x = 1 in x",
        "f (&x)",
        "List.map (|x| x + 1) items",
        "{ x: 1 }",
        "{ x = 1, y = 2 }",
        "pair.0",
        "1u64",
        "/* a */ 1",
        "struct Point { x: int }",
        "enum Shape { Dot, Line }",
        "type shape = Circle(float)",
        "type t = Circle of float, Square of float",
        "let f (x : Vec<i64>) = x",
        "# a comment",
    ]
    left_out [
        "module M = struct end",
        "let open List in map",
        "List.(map f l)",
        "exception Stop",
        "try f () with _ -> 0",
        "object end",
        "point#move 1",
        "let f ~size = size",
        "f ?size:3",
        "lazy 1",
        "`Red",
    ]
    ordinary [
        "1 +",
        "if a then b; c else d",
        "if a b else c",
        "List.map fun x -> x",
        "x <- 1",
        "let end = 1 in end",
        "let x == 1",
        "f 1\nlet y = 2",
        "external f : int -> int = \"f\"",
        "type t = a | b",
        ".5",
        "9223372036854775808",
        "\"a\\qb\"",
        "\"\\255\"",
        "'ab'",
        "'é'",
    ]
    pasted [
        "print_string “hello”",
        "n – 1",
        "fun x → x",
        "1 \u{1} 2",
    ]
    independent_errors [
        "let a = 1 + ;;\nlet b = 2\nlet c = (3\ntype t = int ->\nlet d = [4; ]]",
        ".< let a = * in\nlet b = 2 in\nb >.",
    ]
}

/// Every stretch of a program that uses most of the grammar, and every pair of tokens.
#[test]
fn any_text_gets_an_answer() {
    let program = "type 'a t@g = { mutable γ : <'a@!> } let rec f [h :> g] (x@k : _) = function\r\n\t\
                   | '\\n' .. 'z' when !r.γ -> .<@h .~2(a).(0) <- \"漢\\u{e9}\" >. | _ -> { r with γ = [|-1.5e3|] } (* c *)";
    let cuts: Vec<_> = program.char_indices().map(|(at, _)| at).collect();
    let stretches = cuts
        .iter()
        .flat_map(|&cut| [program[..cut].to_owned(), program[cut..].to_owned()]);
    let tokens = [
        "let", "(", "{", "'", "\"", "\\", ".~", "@", ">.", "A.", "1", "é", ";", "\n", "\r",
        "\u{feff}", "type", "-",
    ];
    let pairs = tokens
        .iter()
        .flat_map(|a| tokens.map(|b| format!("{a}{b}")));
    for text in stretches.chain(pairs) {
        match r2ec_core::parse(&text) {
            Ok(expr) => assert_eq!(crate::parse(&expr.to_string()), expr),
            Err(error) => assert!(
                error.to_string().contains("--> <input>:"),
                "{text:?}: {error}"
            ),
        }
    }
}

#[test]
fn text_that_ends_too_soon_is_incomplete() {
    for text in [
        "1 +",
        "let x = 1 in",
        "(* a",
        "\"a",
        ".< [1;",
        "{ r",
        "type t =",
        "let f x",
        "if a then b else",
        "run",
    ] {
        assert!(is_incomplete(text), "{text}");
    }
    for text in [
        "",
        "1",
        "let x = 1",
        "1 + )",
        "1 + ;; (",
        "let x = 1; x",
        "'+",
    ] {
        assert!(!is_incomplete(text), "{text}");
    }
}

//! Long and deep programs, on the smallest stack that a host is likely to have.

use r2ec_core::ErrorCode;
use r2ec_core::internal::source::Source;
use r2ec_core::internal::syntax::{MAX_NESTING, decode, encode};

use crate::parse;

const DEPTH: usize = 100_000;

pub fn on_a_small_stack(work: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new()
        .stack_size(2 << 20)
        .spawn(work)
        .unwrap()
        .join()
        .unwrap();
}

fn repeated(before: &str, middle: &str, after: &str, count: usize) -> String {
    format!("{}{middle}{}", before.repeat(count), after.repeat(count))
}

/// Parses, prints, compares and drops.
fn survives(text: String) {
    on_a_small_stack(move || {
        let expr = parse(&text);
        let printed = expr.to_string();
        assert!(
            printed.lines().all(|line| line.len() < 200),
            "lines are wrapped"
        );
        assert!(printed.len() < 60 * text.len(), "indentation is bounded");
        assert!(parse(&printed) == expr);
    });
}

#[test]
fn chains() {
    for link in ["let x = 1 in ", "x; ", "x :: ", "x + "] {
        survives(repeated(link, "x", "", DEPTH));
    }
    survives(format!("[{}]", "1; ".repeat(DEPTH)));
}

#[test]
fn nesting() {
    for (before, after) in [("x * (", ")"), ("(", "; x)"), ("if x then x else ", "")] {
        survives(repeated(before, "x", after, DEPTH));
    }
}

#[test]
fn every_other_kind_of_nesting() {
    let count = DEPTH / 10;
    for (before, after) in [
        (".< ", " >."),
        ("[", "]"),
        ("f (", ")"),
        ("x && ", ""),
        ("fun x -> ", ""),
        ("let x = ", " in x"),
        ("", ".x"),
        (".~", ""),
    ] {
        survives(repeated(before, "x", after, count));
    }
    survives(format!(
        "function {} -> 1",
        repeated("A (", "x", ") | B", count)
    ));
    survives(format!(
        "(x : {})",
        repeated("<a -> ", "a", " list>", count)
    ));
}

#[test]
fn deep_trees_are_encoded_and_compared() {
    on_a_small_stack(|| {
        let expr = parse(&repeated("let x = x in ", "x", "", DEPTH));
        assert!(
            decode(&encode(&expr), &Source::new("block", ""))
                .unwrap()
                .alpha_eq(&expr)
        );
    });
}

#[test]
fn nesting_has_a_limit() {
    on_a_small_stack(|| {
        assert!(r2ec_core::parse(&repeated("(", "x", ")", MAX_NESTING - 1)).is_ok());
        for (start, opener) in [
            ("", "("),
            ("", "- "),
            ("", ".~"),
            ("fun ", "["),
            ("type t = ", "<"),
        ] {
            let error = r2ec_core::parse(&format!(
                "{start}{}x",
                format!("{opener} ").repeat(MAX_NESTING + 2)
            ))
            .unwrap_err();
            assert_eq!(error.code(), ErrorCode::Limit, "{opener}");
        }
    });
}

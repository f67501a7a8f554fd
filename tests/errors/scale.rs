//! Programs on which a naive checker overflows its stack, or takes quadratic or exponential time.

use libtest_mimic::Trial;
use r2ec_core::ErrorCode::{self, Limit, MissingCase, UnboundName, UnusedCase};
use r2ec_core::internal::infer::shapes;
use r2ec_core::internal::library::Library;

use crate::built::trial;

const DEEP: usize = 100_000;
const WIDE: usize = 10_000;

fn lines(count: usize, line: impl FnMut(usize) -> String) -> String {
    (0..count).map(line).collect()
}

/// Three of sixty booleans a case: whether they cover everything is a hard instance of
/// satisfiability.
fn hard_match() -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let case = |_| {
        let mut row = ["_"; 60];
        (0..3).for_each(|_| row[random.usize(..60)] = if random.bool() { "true" } else { "false" });
        format!("| ({}) -> 1\n", row.join(", "))
    };
    format!("function {} | _ -> 0", lines(260, case))
}

/// A name, a program, and the codes of its warnings or errors.
type Program = (&'static str, fn() -> String, &'static [ErrorCode]);

const PROGRAMS: [Program; 10] = [
    (
        "chain_of_lets",
        || format!("let x = 0 in {} x", "let x = x in ".repeat(DEEP)),
        &[],
    ),
    (
        "lets_inside_values",
        || {
            format!(
                "{} 1 {}",
                "let f = fun x -> ".repeat(DEEP / 4),
                "in 1 ".repeat(DEEP / 4)
            )
        },
        &[],
    ),
    ("long_sum", || format!("1{}", " + 1".repeat(DEEP)), &[]),
    (
        "wide_match",
        || {
            format!(
                "function {} | 7 -> 0",
                lines(WIDE, |n| format!("| {n} -> 1"))
            )
        },
        &[MissingCase, UnusedCase],
    ),
    (
        "wide_variant",
        || {
            format!(
                "type t = {};; function {}",
                lines(WIDE, |n| format!("| C{n} ")),
                lines(WIDE - 1, |n| format!("| C{n} -> 1"))
            )
        },
        &[MissingCase],
    ),
    ("hard_match", hard_match, &[]),
    (
        "deep_type",
        || format!("{}1{}", "Some (".repeat(2 * WIDE), ")".repeat(2 * WIDE)),
        &[Limit],
    ),
    (
        "doubling_type",
        || format!("fun x -> {} x", "let x = (x, x) in ".repeat(200)),
        &[Limit],
    ),
    (
        "unifying_doubled_types",
        || {
            let (names, steps) = (
                lines(101, |n| format!("x{n} y{n} ")),
                lines(100, |n| {
                    format!("x{0} = (x{n}, x{n}); y{0} = (y{n}, y{n});", n + 1)
                }),
            );
            format!("fun {names} -> {steps} x100 = y100; x100 + 1")
        },
        &[Limit],
    ),
    (
        "endless_errors",
        || lines(WIDE, |n| format!("let name{n} = nome{n}\n")),
        &[UnboundName; 50],
    ),
];

fn codes(text: &str) -> Vec<ErrorCode> {
    match shapes::infer(&r2ec_core::parse(text).unwrap(), &Library) {
        Ok((_, warnings)) => warnings.iter().map(|warning| warning.code()).collect(),
        Err(error) => error
            .diagnostics()
            .iter()
            .map(|diagnostic| diagnostic.code())
            .collect(),
    }
}

pub fn trials() -> impl Iterator<Item = Trial> {
    PROGRAMS.into_iter().map(|(name, text, expected)| {
        trial(format!("scale::{name}"), move || {
            assert_eq!(codes(&text()), expected)
        })
    })
}

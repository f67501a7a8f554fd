//! The optimiser: that it changes nothing that can be seen, and that each pass does its work.

mod carried;
mod narrow;
mod numbers;
mod passes;
mod random;
mod reach;
mod repeated_tests;
#[path = "../../benches/shapes/mod.rs"]
mod shapes;
mod splitting;
mod strings;
#[path = "../support/mod.rs"]
mod support;
mod types;
mod workloads;

use r2ec::{Code, Dynamic, Engine, Generated, Mirror, Term};
use r2ec_core::internal::machine::Limits;

use self::support::outcome::{Mode, Outcome};

/// The code that `source` evaluates to.
fn generated<T: Mirror>(source: &str) -> Generated<T> {
    let engine = Engine::builder().verify(true).build().unwrap();
    engine
        .eval(&Term::<Code<T>>::new(r2ec::parse(source).unwrap()))
        .unwrap_or_else(|error| panic!("{error}"))
}

/// What the optimiser makes of that code.
fn optimised(source: &str) -> String {
    generated::<Dynamic>(source)
        .optimised()
        .unwrap_or_else(|error| panic!("{error}"))
}

/// Asserts that the listing has each of `present` and none of `absent`.
#[track_caller]
fn lists(source: &str, present: &[&str], absent: &[&str]) {
    let listing = optimised(source);
    present
        .iter()
        .for_each(|sign| assert!(listing.contains(sign), "no `{sign}` in\n{listing}"));
    absent
        .iter()
        .for_each(|sign| assert!(!listing.contains(sign), "`{sign}` in\n{listing}"));
}

const OVERHEAD: &[&str] = &[
    "alloc", "call", "apply", "partial", "load.", "helper", "leaf",
];

/// The value of `source` as it prints, or its error. Each mode must agree with the interpreter.
#[track_caller]
fn agree(source: &str) -> Result<String, r2ec::Error> {
    let program = r2ec::parse(source)
        .and_then(|expr| r2ec::check(&expr))
        .unwrap_or_else(|error| panic!("{error}"));
    let expected = Outcome::reference(&program, Limits::default());
    for mode in Mode::ALL {
        let actual = Outcome::native(&program, mode, Limits::default());
        assert!(
            actual.agrees_with(&expected),
            "{source:.2000}\n{mode:?} gives\n{actual}\nand the interpreter\n{expected}"
        );
    }
    expected.result
}

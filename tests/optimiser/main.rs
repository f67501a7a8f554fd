//! The optimiser: that it changes nothing that can be seen, and that each pass does its work.

mod passes;
mod random;
mod reach;
#[path = "../../benches/shapes/mod.rs"]
mod shapes;
mod splitting;
#[path = "../support/mod.rs"]
mod support;
mod types;
mod workloads;

use r2ec::{Code, Dynamic, Engine, Generated, Mirror, Term};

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

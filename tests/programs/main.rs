//! Runs every file under `tests/cases`, every `r2ec` block of the manual, and the table of
//! expressions in `docs/ocaml.md`, on both back ends.
//!
//! `cargo test --test programs -- FILTER` picks trials by name: `reference`, `native`, or part of a
//! path. `case.rs` lists the headers that say what a program should do.

mod case;
mod find;
mod library;
#[path = "../support/mod.rs"]
mod support;

use std::sync::Arc;

use libtest_mimic::{Arguments, Trial};

fn main() -> std::process::ExitCode {
    let mut trials = library::trials();
    for case in find::cases()
        .into_iter()
        .chain(library::failures())
        .map(Arc::new)
    {
        if case.runs() && r2ec::native::Native::SUPPORTED {
            let case = Arc::clone(&case);
            trials.push(Trial::test(format!("native::{}", case.name), move || {
                case.test_native()
            }));
        }
        trials.push(Trial::test(
            format!("reference::{}", case.name),
            move || case.test_reference(),
        ));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

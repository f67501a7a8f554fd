//! Parsing, printing and emitting.

mod constants;
mod depth;
mod emit;
mod errors;
mod files;
mod grammar;
mod printing;
mod reach;
mod round_trip;
#[path = "../support/mod.rs"]
mod support;

use r2ec_core::Expr;

#[track_caller]
fn parse(text: &str) -> Expr {
    r2ec_core::parse(text).unwrap()
}

//! Compiles a formula in `x` that the user types, and tabulates it.
//!
//! `cargo run --example formula -- "sin x /. x"`

use std::process::ExitCode;

use r2ec::{Engine, Error, Function};

type Formula = fn(f64) -> f64;

const DEFAULT: &str = "3.0 *. x *. x -. sqrt x";

fn main() -> ExitCode {
    let formula = std::env::args().nth(1).unwrap_or_else(|| DEFAULT.into());
    tabulate(&formula).map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

/// The user's text is checked before it runs, and runs within limits.
fn compile(formula: &str) -> Result<Function<Formula>, Error> {
    let checked = r2ec::check(&r2ec::parse(&format!("fun (x : float) -> {formula}"))?)?;
    Engine::builder()
        .fuel(100_000)
        .memory_limit(16 << 20)
        .build()?
        .run_as::<Formula>(&checked)
}

fn tabulate(formula: &str) -> Result<(), Error> {
    let function = compile(formula)?;
    for x in (1..=5).map(f64::from) {
        let y = function.call(x)?;
        println!("f({x}) = {y}");
        assert!(formula != DEFAULT || y.to_bits() == (3.0 * x * x - x.sqrt()).to_bits());
    }
    Ok(())
}

#[test]
fn agrees_with_rust() -> Result<(), Error> {
    tabulate(DEFAULT)
}

#[test]
fn bad_formulas_are_errors() {
    use r2ec::ErrorCode::{OutOfFuel, Syntax, TypeMismatch, UnboundName};
    let endless = "while true do () done; x";
    for (formula, code) in [
        ("x +.", Syntax),
        ("y", UnboundName),
        ("x > 1.0", TypeMismatch),
        (endless, OutOfFuel),
    ] {
        assert_eq!(tabulate(formula).unwrap_err().code(), code);
    }
}

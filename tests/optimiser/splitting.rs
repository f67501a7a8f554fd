//! Functions that are compiled in pieces behave as they would whole.

use r2ec::{Code, Engine, Term};
use r2ec_core::internal::machine::Limits;

use crate::shapes::SHAPES;
use crate::support::outcome::{Mode, Outcome};

/// Runs `source` natively, and gives the outcome, which must be the interpreter's.
#[track_caller]
fn agreed(source: &str, mode: Mode, limits: Limits) -> Outcome {
    let checked = r2ec::parse(source)
        .and_then(|expr| r2ec::check(&expr))
        .unwrap_or_else(|error| panic!("{error}"));
    let (expected, actual) = (
        Outcome::reference(&checked, limits),
        Outcome::native(&checked, mode, limits),
    );
    assert!(
        expected.agrees_with(&actual),
        "{source:.1000}\n{expected}\n{actual}"
    );
    actual
}

/// The same in tiny pieces, giving the value or the code of the error.
#[track_caller]
fn in_pieces(source: &str, limits: Limits) -> String {
    agreed(source, Mode::Stress, limits)
        .result
        .unwrap_or_else(|error| error.code().to_string())
}

/// A program that applies the function that `shape` gives.
fn applied(shape: &str) -> String {
    let (generators, code) = shape.rsplit_once(";;").unwrap();
    format!("{generators} ;; List.map (run {code}) [7; 10; 40]")
}

fn pieces(source: &str, stress: bool) -> usize {
    let engine = Engine::builder().stress(stress).build().unwrap();
    let code = engine
        .eval(&Term::<Code<fn(i64) -> i64>>::new(
            r2ec::parse(source).unwrap(),
        ))
        .unwrap();
    code.assembly()
        .unwrap()
        .lines()
        .filter(|line| line.starts_with("piece"))
        .count()
}

/// Enough work on `x` to fill several tiny pieces.
const FILLER: &str =
    "let x = x + (x * x * x - x * (x * x)) + x / 3 * 3 + x mod 3 - x + (x * 5 / 7 - 5 * x / 7) in";

#[test]
fn only_large_or_crowded_functions_are_split() {
    let shape = |wanted| SHAPES.iter().find(|(name, _)| *name == wanted).unwrap().1;
    assert_eq!(pieces(&shape("loop")(2000), false), 0);
    assert!(pieces(&shape("loop")(2000), true) > 10);
    assert!(pieces(&shape("loop")(40_000), false) > 10);
    assert!(pieces(&shape("live")(10_000), false) > 1);
}

#[test]
fn every_shape_agrees_in_tiny_pieces() {
    for (name, shape) in SHAPES {
        assert!(
            agreed(&applied(&shape(600)), Mode::Stress, Limits::default())
                .result
                .is_ok(),
            "{name}"
        );
    }
}

/// Under a low memory limit, smaller functions than usual are split.
#[test]
fn every_shape_agrees_in_pieces_of_the_usual_size() {
    let limits = Limits {
        memory: 8 << 20,
        ..Limits::default()
    };
    for (name, shape) in SHAPES {
        assert!(
            agreed(&applied(&shape(6000)), Mode::Optimised, limits)
                .result
                .is_ok(),
            "{name}"
        );
    }
}

#[test]
fn tail_calls_take_no_stack() {
    let source = format!(
        "let next = ref (fun (x : int) -> x) ;;
         let rec many a b c d e f g h x = {FILLER} if x = 0 then a - b + c - d + e - f + g - h else one x
         and one x = {FILLER} if x mod 2 = 0 then !next (x - 1) else many 8 7 6 5 4 3 2 1 (x - 1) ;;
         next := one; one 20001"
    );
    assert_eq!(
        in_pieces(
            &source,
            Limits {
                stack: 64 << 10,
                ..Limits::default()
            }
        ),
        "4"
    );
}

#[test]
fn parameters_change_all_at_once() {
    let source = format!(
        "let rec turn a b c d e f x = {FILLER} if x = 0 then [a; b; c; d; e; f] else turn b a d e c f (x - 1) ;;
         List.map (turn 1 2 3 4 5 6) [0; 1; 5]"
    );
    assert_eq!(
        in_pieces(&source, Limits::default()),
        "[[1; 2; 3; 4; 5; 6]; [2; 1; 4; 5; 3; 6]; [2; 1; 5; 3; 4; 6]]"
    );
}

#[test]
fn limits_still_hold() {
    let limits = Limits {
        fuel: Some(20_000),
        ..Limits::default()
    };
    let spin =
        format!("let r = ref 1 ;; while true do let x = !r in {FILLER} {FILLER} r := x done");
    assert_eq!(in_pieces(&spin, limits), "out-of-fuel");
    let dive = format!("let rec f x = {FILLER} f (x + 1) / 2 ;; f 0");
    assert_eq!(
        in_pieces(
            &dive,
            Limits {
                stack: 64 << 10,
                ..Limits::default()
            }
        ),
        "stack-overflow"
    );
}

#[test]
fn the_area_keeps_what_is_live_and_nothing_else() {
    let source = format!(
        "let rec go x =
           if x = 0 then 0 else
           let kept = string_of_int x in
           let size = (let dead = Array.make 2000 x in {FILLER} {FILLER} dead.(x)) in {FILLER}
           let below = go (x - 1) in {FILLER}
           max below (size + String.length kept) ;;
         go 150"
    );
    assert_eq!(
        in_pieces(
            &source,
            Limits {
                memory: 1 << 20,
                ..Limits::default()
            }
        ),
        "153"
    );
}

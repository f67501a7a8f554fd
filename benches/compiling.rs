//! How long it takes to start, to generate code and to compile it.
//!
//! `cargo bench --bench compiling [-- start|generate|SHAPE...]`

mod common;
mod shapes;

use common::{is_chosen, median_ms, timed};
use r2ec::{Code, Engine, Error, Term};
use shapes::SHAPES;

/// A balanced sum of `n` terms of one node each, so that building a node is all that is timed.
const BALANCED: &str =
    "let rec sum n x = if n = 1 then x else .< .~(sum (n / 2) x) + .~(sum (n - n / 2) x) >. ;;
                        fun n -> .< fun x -> .~(sum n .< x >.) >.";

type Generator = fn(i64) -> Code<fn(i64) -> i64>;

fn main() -> Result<(), Error> {
    // First, while nothing is cached.
    if is_chosen("start") {
        let program = "List.fold_left (+) 0 (List.map (fun n -> run .< n * n >.) [1; 2; 3])";
        let first_result = || Engine::new().run(&r2ec::check(&r2ec::parse(program)?)?);
        let (time, result) = timed(first_result);
        assert_eq!(result?.to_string(), "14");
        let later = median_ms((0..31).map(|_| timed(first_result).0));
        println!(
            "From no engine to a first result: {:.2} ms, then {later:.2} ms for each new engine",
            median_ms([time])
        );
    }
    let engine = Engine::new();
    if is_chosen("generate") {
        let balanced = engine.eval(&Term::<Generator>::new(r2ec::parse(BALANCED)?))?;
        let time = median_ms((0..11).map(|_| timed(|| balanced.call(1_000_000).unwrap()).0));
        println!("Generating a balanced sum of 10^6 terms: {time:.1} ms");
    }
    println!("\n| Compiling, in ms | 10^3 nodes | 10^4 | 10^5 |\n|---|---|---|---|");
    for (name, shape) in SHAPES.into_iter().filter(|(name, _)| is_chosen(name)) {
        print!("| {name} |");
        for nodes in [1000, 10_000, 100_000] {
            let code = engine.eval(&Term::<Code<fn(i64) -> i64>>::new(r2ec::parse(&shape(
                nodes,
            ))?))?;
            print!(
                " {:.1} |",
                median_ms((0..5).map(|_| timed(|| code.compile().unwrap()).0))
            );
        }
        println!();
    }
    Ok(())
}

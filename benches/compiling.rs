//! How long it takes to start, to generate code and to compile it.
//!
//! `cargo bench --bench compiling [-- start|generate|chain|sum|sequence|branches|cells...]`

mod common;

use common::{is_chosen, median_ms, timed};
use r2ec::{Code, Engine, Error, Term};

/// Each makes a function of about `n` nodes.
const SHAPES: [(&str, &str); 5] = [
    (
        "chain",
        "let rec chain n x = if n <= 0 then x else .< let y = .~x * .~x + .%n in .~(chain (n - 8) .< y >.) >. ;;
         fun n -> .< fun x -> .~(chain n .< x >.) >.",
    ),
    (
        "sum",
        "let rec sum low high x =
           if high - low <= 1 then .< .~x lxor .%low >.
           else .< .~(sum low ((low + high) / 2) x) + .~(sum ((low + high) / 2) high x) >. ;;
         fun n -> .< fun x -> .~(sum 0 (n / 6) .< x >.) >.",
    ),
    (
        "sequence",
        "let rec steps n a = if n <= 0 then .< () >. else .< (.~a).(.%(n mod 7)) <- (.~a).(.%(n mod 5)) + 1; .~(steps (n - 12) a) >. ;;
         fun n -> .< fun x -> let a = Array.make x 0 in .~(steps n .< a >.); a.(0) >.",
    ),
    (
        "branches",
        "let rec cases n x = if n <= 0 then x else .< if .~x * .~x = .%n then .%(n * 3) else .~(cases (n - 10) x) >. ;;
         fun n -> .< fun x -> .~(cases n .< x >.) >.",
    ),
    (
        "cells",
        "let count x sum cell = .< if .~x > 0 then incr .~cell; .~sum + !(.~cell) >. ;;
         let rec cells n x all =
           if n <= 0 then List.fold_left (count x) x all else .< let c = ref .~x in .~(cells (n - 20) x (.< c >. :: all)) >. ;;
         fun n -> .< fun x -> .~(cells n .< x >. []) >.",
    ),
];

/// A balanced sum of `n` terms of one node each, so that building a node is all that is timed.
const BALANCED: &str = "let rec sum n x = if n = 1 then x else .< .~(sum (n / 2) x) + .~(sum (n - n / 2) x) >. ;;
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
    let generator = |source| engine.eval(&Term::<Generator>::new(r2ec::parse(source)?));
    if is_chosen("generate") {
        let balanced = generator(BALANCED)?;
        let time = median_ms((0..11).map(|_| timed(|| balanced.call(1_000_000).unwrap()).0));
        println!("Generating a balanced sum of 10^6 terms: {time:.1} ms");
    }
    println!("\n| Compiling, in ms | 10^3 nodes | 10^4 | 10^5 |\n|---|---|---|---|");
    for (name, source) in SHAPES.into_iter().filter(|(name, _)| is_chosen(name)) {
        print!("| {name} |");
        for nodes in [1000, 10_000, 100_000] {
            let code = generator(source)?.call(nodes)?;
            print!(" {:.1} |", median_ms((0..5).map(|_| timed(|| code.compile().unwrap()).0)));
        }
        println!();
    }
    Ok(())
}

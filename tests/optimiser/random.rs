//! Optimised code against the reference interpreter, on random kernels. `R2EC_CASES` raises their number.

use fastrand::Rng;
use r2ec::Checked;
use r2ec::native::Native;
use r2ec_core::internal::interp::Reference;
use r2ec_core::internal::machine::{Arg, Config, Datum, Limits, Machine, View, display};

use crate::generate::{PARAMS, kernel};
use crate::support::outcome::{Mode, Outcome};

const CALLS: usize = 6;
/// Under stress, every function is split into tiny pieces.
const MODES: [Mode; 2] = [Mode::Optimised, Mode::Stress];

fn seeds() -> std::ops::Range<u64> {
    let number = |name| std::env::var(name).ok().map(|text: String| text.parse::<u64>().expect(name));
    let first = number("R2EC_SEED").unwrap_or(0);
    first..first + number("R2EC_CASES").unwrap_or(120)
}

/// A function that makes call number `c` of the kernel, and one that gives the arrays.
fn program(seed: u64) -> String {
    let mut rng = Rng::with_seed(!seed);
    let mut call = |number| {
        let mut array = |options: [&'static str; 3]| options[[0, 0, 0, 0, 1, 1, 1, 1, 2][rng.usize(..9)]];
        let ints = [array(["a", "a", "short"]), array(["b", "a", "short"])];
        let floats = [array(["x", "x", "few"]), array(["y", "x", "few"])];
        let (n, k) = ([0, 1, 5, 12, 17, 19, 20, 41][rng.usize(..8)], [0, 1, 1, 2, 3, -1][rng.usize(..6)]);
        format!("| {number} -> f {n} ({k}) {} {} t [|a; b; b; short|]", ints.join(" "), floats.join(" "))
    };
    let calls: Vec<_> = (0..CALLS).map(&mut call).collect();
    format!(
        "type shape = Leaf | Pair of int * int | Row of int array
         let ints length seed = Array.init length (fun i -> (i * seed) mod 23 - 5)
         let (a, b, short) = (ints 42 7, ints 44 11, ints 13 3)
         let (x, y, few) = let floats = Array.map (fun i -> float_of_int i /. 3.0) in (floats a, floats b, floats short)
         let t = Bytes.make 40 'a'
         let f = run .< fun {PARAMS} ->\n{} >.
         ;; ((function {} | _ -> (0, 0.0)), fun () -> (a, b, short, x, y, few, t))",
        kernel(seed),
        calls.join("\n")
    )
}

/// The result of each call, and the arrays after it.
fn transcript<M: Machine>(machine: &M, program: &Checked) -> Result<String, r2ec::Error> {
    let View::Tuple(parts) = machine.view(&machine.run(program, 0, &mut M::TopLevel::default())?) else {
        unreachable!()
    };
    let show = |function, argument| display(machine, &machine.apply(function, &mut [Arg::Datum(argument)])?);
    let mut lines = Vec::new();
    for number in 0..CALLS {
        lines.push(show(&parts[0], Datum::Int(number as i64)).unwrap_or_else(|error| {
            let first = &error.diagnostics()[0];
            format!("{} at {:?}", first.message(), first.span().map(|span| (span.range(), span.text())))
        }));
        lines.push(show(&parts[1], Datum::Unit)?);
    }
    Ok(lines.join("\n"))
}

#[test]
fn optimised_code_agrees_with_the_interpreter() {
    for seed in seeds() {
        let source = program(seed);
        let checked =
            r2ec::parse(&source).and_then(|expr| r2ec::check(&expr)).unwrap_or_else(|error| panic!("{error}"));
        let expected = Outcome::of(Config::default(), |config| transcript(&Reference::new(config), &checked));
        let limits = Limits { fuel: (seed % 4 == 0).then_some(1 << 40), ..Limits::default() };
        for mode in MODES {
            let actual = Outcome::of(mode.config(limits), |config| transcript(&Native::new(config)?, &checked));
            let texts =
                [&expected, &actual].map(|outcome| outcome.result.clone().unwrap_or_else(|error| error.to_string()));
            let difference = texts[0].lines().zip(texts[1].lines()).find(|(expected, actual)| expected != actual);
            assert!(
                expected.result.is_ok() && expected.agrees_with(&actual),
                "seed {seed}, {mode:?}:\n{source}\nfirst difference: {difference:#?}\n{:.3000}",
                texts[1]
            );
        }
    }
}

#[test]
fn no_read_leaves_the_case_that_gives_it_a_type() {
    for seed in seeds() {
        let source = crate::variants::program(seed);
        let checked =
            r2ec::parse(&source).and_then(|expr| r2ec::check(&expr)).unwrap_or_else(|error| panic!("{error}"));
        let expected = Outcome::reference(&checked, Limits::default());
        for mode in MODES {
            let actual = Outcome::native(&checked, mode, Limits::default());
            assert!(
                expected.result.is_ok() && expected.agrees_with(&actual),
                "seed {seed}, {mode:?}:\n{source}\n{expected}\n{actual}"
            );
        }
    }
}

/// The first comparison means little unless its kernels set the optimisations off.
#[test]
fn the_kernels_exercise_each_loop_and_recursion_pass() {
    let listing = |seed| {
        let shape = "type shape = Leaf | Pair of int * int | Row of int array";
        crate::optimised(&format!("{shape} ;; .< fun {PARAMS} -> {} >.", kernel(seed)))
    };
    let listings: Vec<_> = (0..120).map(listing).collect();
    for sign in ["remainder", "set_element.vector", "lane.", "select", "alloc_open", "check.depth", "both"] {
        assert!(listings.iter().any(|listing| listing.contains(sign)), "no kernel has `{sign}`");
    }
}

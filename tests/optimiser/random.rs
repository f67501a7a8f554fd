//! Optimised code against the reference interpreter, on random programs. `R2EC_CASES` sets their
//! number, and `R2EC_SEED` the first seed. A failure shows its seed and the program made small.

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use r2ec::native::Native;
use r2ec::{Checked, ErrorCode};
use r2ec_core::internal::interp::Reference;
use r2ec_core::internal::machine::{Arg, Config, Datum, Limits, Machine, View, display};

use crate::support::generate::{self, Profile};
use crate::support::outcome::{Mode, Outcome};

pub const DEFAULT_CASES: u64 = 120;
const CALLS: usize = 6;
/// Under stress, every function is split into tiny pieces.
const MODES: [Mode; 2] = [Mode::Optimised, Mode::Stress];

/// A program that needs more than this of the interpreter is passed over.
fn reference_limits() -> Limits {
    Limits {
        fuel: Some(300_000),
        memory: 64 << 20,
        ..Limits::default()
    }
}

/// A function that makes call number `c` of `kernel`, and one that gives the arrays. The calls pass
/// separate arrays, the same array twice, and one that is too short.
fn with_calls(kernel: &str, seed: u64) -> String {
    let mut rng = Rng::with_seed(!seed);
    let mut call = |number| {
        let mut array =
            |options: [&'static str; 3]| options[[0, 0, 0, 0, 1, 1, 1, 1, 2][rng.usize(..9)]];
        let ints = [array(["a", "a", "short"]), array(["b", "a", "short"])];
        let floats = [array(["x", "x", "few"]), array(["y", "x", "few"])];
        let (n, k) = (
            [0, 1, 5, 12, 17, 19, 20, 41][rng.usize(..8)],
            [0, 1, 1, 2, 3, -1][rng.usize(..6)],
        );
        format!(
            "| {number} -> f {n} ({k}) {} {} t [|a; b; b; short|]",
            ints.join(" "),
            floats.join(" ")
        )
    };
    let calls: Vec<_> = (0..CALLS).map(&mut call).collect();
    let (declarations, code) = kernel.split_at(kernel.find(".<").expect("a kernel is code"));
    format!(
        "{declarations}
         let ints length seed = Array.init length (fun i -> (i * seed) mod 23 - 5)
         let (a, b, short) = (ints 42 7, ints 44 11, ints 13 3)
         let (x, y, few) = let floats = Array.map (fun i -> float_of_int i /. 3.0) in (floats a, floats b, floats short)
         let t = Bytes.make 40 'a'
         let f = run {code}
         ;; ((function {} | _ -> (0, 0.0)), fun () -> (a, b, short, x, y, few, t))",
        calls.join("\n")
    )
}

/// The result of each call, and the arrays after it, which can be read even after a fault.
fn transcript<M: Machine>(machine: &M, program: &Checked) -> Result<String, r2ec::Error> {
    let View::Tuple(parts) = machine.view(&machine.run(program, 0, &mut M::TopLevel::default())?)
    else {
        unreachable!()
    };
    let show = |function, argument| {
        display(
            machine,
            &machine.apply(function, &mut [Arg::Datum(argument)])?,
        )
    };
    let mut lines = Vec::new();
    for number in 0..CALLS {
        use ErrorCode::{DivisionByZero, Failure, IndexOutOfBounds, MatchFailure};
        lines.push(match show(&parts[0], Datum::Int(number as i64)) {
            Err(error)
                if matches!(
                    error.code(),
                    DivisionByZero | Failure | IndexOutOfBounds | MatchFailure
                ) =>
            {
                let first = &error.diagnostics()[0];
                format!(
                    "{FAULT}{} at {:?}",
                    first.message(),
                    first.span().map(|span| (span.range(), span.text()))
                )
            }
            result => result?,
        });
        lines.push(show(&parts[1], Datum::Unit)?);
    }
    Ok(lines.join("\n"))
}

/// How a transcript's line for a failed call begins.
const FAULT: &str = "fault: ";

fn check(source: &str) -> Checked {
    r2ec::parse(source)
        .and_then(|expr| r2ec::check(&expr))
        .unwrap_or_else(|error| panic!("{source}\n{error}"))
}

/// The interpreter's result, if `native` gives the same in each mode. It is `None` if the
/// interpreter reached a limit.
fn compare(expected: Outcome, native: impl Fn(Mode) -> Outcome) -> Result<Option<String>, String> {
    if expected.is_exhausted() {
        return Ok(None);
    }
    for mode in MODES {
        let actual = catch_unwind(AssertUnwindSafe(|| native(mode)))
            .map_err(|_| format!("{mode:?} panics"))?;
        if !expected.agrees_with(&actual) {
            let texts = [&expected, &actual]
                .map(|outcome| outcome.result.clone().unwrap_or_else(|own| own.to_string()));
            let difference = texts[0]
                .lines()
                .zip(texts[1].lines())
                .find(|(expected, actual)| expected != actual);
            return Err(format!(
                "{mode:?}: first difference: {difference:#?}\nexpected {expected}\nbut got {actual}"
            ));
        }
    }
    expected
        .result
        .map(Some)
        .map_err(|error| format!("the interpreter fails with {error}"))
}

/// The results that `examine` gives for the programs of `profile`. Nearly all must have one.
fn results(
    profile: Profile,
    examine: impl Fn(&str, u64) -> Result<Option<String>, String>,
) -> Vec<String> {
    let result = |seed| {
        // A wrong read ends the process, and `--nocapture` then shows where it was.
        println!("{} R2EC_SEED={seed}", profile.name);
        examine(&generate::program(seed, profile), seed).unwrap_or_else(|complaint| {
            println!("{complaint}");
            let small = generate::shrink(seed, profile, |text| examine(text, seed).is_err());
            let complaint = examine(&small, seed).err().unwrap_or(complaint);
            panic!("R2EC_SEED={seed} R2EC_CASES=1 shrinks to\n\n{small}\n\n{complaint}")
        })
    };
    let seeds = generate::seeds(DEFAULT_CASES);
    let (count, results) = (
        seeds.clone().count(),
        seeds.filter_map(result).collect::<Vec<_>>(),
    );
    assert!(
        count < 60 || results.len() * 10 >= count * 9,
        "only {} of {count} programs end",
        results.len()
    );
    results
}

/// Compares the transcripts of the kernels of `profile`, which `complete` gives their calls.
fn kernels_agree(profile: Profile, complete: impl Fn(&str, u64) -> String) {
    let transcripts = results(profile, |kernel, seed| {
        let checked = check(&complete(kernel, seed));
        let config = Config {
            limits: reference_limits(),
            ..Config::default()
        };
        let limits = Limits {
            fuel: (seed % 4 == 0).then_some(1 << 40),
            ..Limits::default()
        };
        compare(
            Outcome::of(config, |config| {
                transcript(&Reference::new(config), &checked)
            }),
            |mode| {
                Outcome::of(mode.config(limits), |config| {
                    transcript(&Native::new(config)?, &checked)
                })
            },
        )
    });
    // The order of failures matters, but a call that fails early tests little else.
    let faults: usize = transcripts
        .iter()
        .map(|text| text.matches(FAULT).count())
        .sum();
    let calls = transcripts.len() * CALLS;
    println!("{faults} of {calls} calls fail");
    assert!(
        calls < 300 || (calls / 10..calls * 3 / 5).contains(&faults),
        "{faults} of {calls} calls fail"
    );
}

#[test]
fn optimised_code_agrees_with_the_interpreter() {
    kernels_agree(Profile::KERNELS, with_calls);
}

#[test]
fn optimised_code_over_packed_arrays_agrees_with_the_interpreter() {
    kernels_agree(Profile::PACKED, |program, _| program.into());
}

#[test]
fn no_read_leaves_the_case_that_gives_it_a_type() {
    results(Profile::VARIANTS, |source, _| {
        let checked = check(source);
        let native = |mode| Outcome::native(&checked, mode, Limits::default());
        compare(Outcome::reference(&checked, reference_limits()), native)
    });
}

/// The first comparison means little unless its kernels set the optimisations off.
#[test]
fn the_kernels_exercise_each_loop_and_recursion_pass() {
    let listing = |seed| crate::optimised(&generate::program(seed, Profile::KERNELS));
    let listings: Vec<_> = (0..DEFAULT_CASES).map(listing).collect();
    // Each sign, and the percentage of kernels that must show it, which is about half of those that
    // do. A `shortcut` is a loop without checks, and `helper.order` is a polymorphic comparison.
    let signs = [
        ("remainder", 50),
        ("shortcut", 15),
        ("set_element.vector", 15),
        ("lanes.float", 7),
        ("lane.", 6),
        ("select", 25),
        ("alloc_open", 7),
        ("check.depth", 12),
        ("both", 40),
        ("switch", 6),
        ("= call", 25),
        ("apply", 15),
        ("helper.order", 8),
    ];
    let shown_by = |sign| {
        listings
            .iter()
            .filter(|listing| listing.contains(sign))
            .count()
    };
    crate::reach::assert_rates(
        &signs.map(|(sign, percent)| (sign, shown_by(sign), percent)),
        listings.len(),
    );
}

#[test]
fn the_packed_kernels_read_and_write_in_loops() {
    let listing = |seed| {
        let program = generate::program(seed, Profile::PACKED);
        let (kernel, _calls) = program.rsplit_once(";;").unwrap();
        crate::optimised(&kernel.replace("let f = run", ";;"))
    };
    let listings: Vec<_> = (0..DEFAULT_CASES / 2).map(listing).collect();
    // Each percentage is about half of what is seen.
    let signs = [
        ("= element.packed", 30),
        ("set_element.packed", 30),
        ("element.unaligned", 25),
        ("float32.", 8),
        ("both", 40),
    ];
    let shown_by = |sign| listings.iter().filter(|own| own.contains(sign)).count();
    crate::reach::assert_rates(
        &signs.map(|(sign, percent)| (sign, shown_by(sign), percent)),
        listings.len(),
    );
}

//! What must hold of a program that goes on after faults.
//!
//! It runs first with only the faults that it causes itself, and the back ends must agree. Then
//! each nested call is left a random scrap of fuel. The back ends count differently and so stop at
//! different points, but neither may get stuck or give code that is open.

use std::cell::{Cell, RefCell};

use r2ec::native::Native;
use r2ec::{Checked, ErrorCode};
use r2ec_core::internal::interp::Reference;
use r2ec_core::internal::machine::{Config, Machine, display, split_arrows};
use r2ec_core::internal::types::{Classifier, TypeKind};

use crate::alone::stands_alone;
use crate::properties::{
    Failure, LIMITS, NATIVE_KINDS, Seen, agree, config, ending, native_config, tests_native,
};
use crate::support::nested::{Catcher, Handicap, with_hosts};
use crate::support::outcome::{Outcome, Recorder};

/// The most fuel that a starved call has on each back end: about what a small job needs.
const REFERENCE_SCRAP: usize = 160;
const NATIVE_SCRAP: usize = 14;

/// A machine that catches faults, and what it prints.
struct Rig<M: Machine>(Catcher<M>, Recorder);

/// One run of a program.
struct Run {
    outcome: Outcome,
    /// How each nested call that failed ended.
    caught: Vec<Outcome>,
    seen: Vec<Seen>,
}

impl Run {
    fn caught_any(&self, codes: &[ErrorCode]) -> bool {
        self.caught
            .iter()
            .filter_map(Outcome::code)
            .any(|code| codes.contains(&code))
    }
}

pub fn accepted(program: &Checked, seed: u64) -> Result<Vec<Seen>, Failure> {
    let reference = Rig::new(config(), Reference::new);
    let expected = reference.run(program, Handicap::default, true)?;
    let starved = reference.run(program, starving(seed, REFERENCE_SCRAP), true)?;
    if tests_native() {
        let kind = seed as usize % NATIVE_KINDS;
        if !expected.outcome.is_exhausted()
            && !expected.caught_any(&[ErrorCode::OutOfFuel, ErrorCode::StackOverflow])
        {
            // The same text has been seen to stand alone, and might run for ever here.
            let actual = with_native(kind, false, |native| {
                native.run(program, Handicap::default, false)
            })?;
            agree(&expected.outcome, &actual.outcome, kind)?;
            expected
                .caught
                .iter()
                .zip(&actual.caught)
                .try_for_each(|(expected, actual)| agree(expected, actual, kind))?;
        }
        with_native(kind, true, |native| {
            native.run(program, starving(seed, NATIVE_SCRAP), true)
        })?;
    }
    let caught = (!expected.caught.is_empty()).then_some(Seen::Caught);
    let ran_out = starved
        .caught_any(&[ErrorCode::OutOfFuel])
        .then_some(Seen::CaughtOutOfFuel);
    Ok(expected
        .seen
        .into_iter()
        .chain(caught)
        .chain(ran_out)
        .collect())
}

/// Leaves each nested call less than `scrap` units of fuel.
fn starving(seed: u64, scrap: usize) -> impl Fn() -> Handicap {
    let (random, all) = (
        RefCell::new(fastrand::Rng::with_seed(seed)),
        LIMITS.fuel.unwrap() as usize,
    );
    move || Handicap {
        fuel: all - random.borrow_mut().usize(..scrap),
        ..Handicap::default()
    }
}

/// Each thread keeps its machines, so whatever a fault leaves in one is there for later programs.
fn with_native<T>(kind: usize, is_starved: bool, work: impl FnOnce(&Rig<Native>) -> T) -> T {
    thread_local!(static RIGS: [[Cell<Option<Rig<Native>>>; 2]; NATIVE_KINDS] = Default::default());
    let rig = RIGS
        .with(|all| all[kind][usize::from(is_starved)].take())
        .unwrap_or_else(|| {
            let config = if is_starved {
                Config {
                    limits: LIMITS,
                    ..native_config(kind)
                }
            } else {
                native_config(kind)
            };
            Rig::new(config, |config| Native::new(config).unwrap())
        });
    let result = work(&rig);
    RIGS.with(|all| all[kind][usize::from(is_starved)].set(Some(rig)));
    result
}

impl<M: Machine + 'static> Rig<M> {
    fn new(config: Config, machine: impl FnOnce(Config) -> M) -> Self {
        let recorder = Recorder::default();
        Self(
            Catcher::new(machine(with_hosts(recorder.attach(config)))),
            recorder,
        )
    }

    /// Runs `program`, and if it gives code and `tries_code` is set, runs that too.
    fn run(
        &self,
        program: &Checked,
        handicap: impl Fn() -> Handicap + 'static,
        tries_code: bool,
    ) -> Result<Run, Failure> {
        let Self(catcher @ Catcher { machine, .. }, recorder) = self;
        let function = machine.run(program, 0, &mut M::TopLevel::default());
        let function = function.map_err(|error| Failure::new("a function is a value", error))?;
        let (result, caught) = catcher.apply(&function, handicap);
        let outcome = recorder.outcome(result.clone().and_then(|value| display(machine, &value)));
        let caught = Vec::from_iter(caught.into_iter().map(|error| Outcome {
            result: Err(error),
            printed: Vec::new(),
        }));
        caught
            .iter()
            .try_for_each(|outcome| ending(outcome).map(drop))?;
        let mut seen = vec![ending(&outcome)?];
        let (_, ty) =
            split_arrows(program.ty().raw(), 1).expect("the program is a function of `catch`");
        if let (true, Ok(text), Ok(code), TypeKind::Code(ty, _)) =
            (tries_code, &outcome.result, result, ty.kind())
        {
            seen.extend(stands_alone(machine, recorder, &code, ty, Classifier::Top)?);
            seen.extend(text.contains("did not finish").then_some(Seen::Unfinished));
        }
        Ok(Run {
            outcome,
            caught,
            seen,
        })
    }
}

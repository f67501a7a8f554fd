//! Runs the body of a function of `catch` on every back end. See `support/nested.rs`.

use std::collections::BTreeSet;

use r2ec::native::Native;
use r2ec::{Checked, ErrorCode};
use r2ec_core::internal::interp::Reference;
use r2ec_core::internal::machine::{Config, Interrupt, Limits, Machine, display};
use r2ec_core::internal::syntax::alpha_equal;

use crate::support::nested::{CATCH, Catcher, Handicap, with_hosts};
use crate::support::outcome::{Mode, Outcome, Recorder};

pub const LIMITS: Limits = Limits {
    fuel: Some(50_000),
    memory: 16 << 20,
    stack: 160 << 10,
    code_size: 1 << 20,
};

/// A statement for each kind of fault, and how a call that runs it ends.
pub const FAULTS: [(&str, &str); 11] = [
    ("failwith \"no\"", "failure"),
    ("print_int (1 / 0)", "division-by-zero"),
    ("print_int [| 1 |].(1)", "index-out-of-bounds"),
    ("(match 0 with 1 -> ())", "match-failure"),
    ("refuse ()", "host-error"),
    ("while true do () done", "out-of-fuel"),
    ("(interrupt (); while true do () done)", "interrupted"),
    ("ignore (Array.make 100_000_000 0)", "out-of-memory"),
    (
        "(let rec dive n = dive (n + 1); print_int n in dive 0)",
        "stack-overflow",
    ),
    ("print_int (run .< 1 / 0 >.)", "division-by-zero"),
    (
        "(let rec big n = if n = 0 then .< 1 >. else let c = big (n - 1) in .< .~c + .~c >. in print_int (run (big 30)))",
        "code-too-large",
    ),
];

pub fn checked(text: &str) -> Checked {
    r2ec::parse(text)
        .and_then(|expr| r2ec::check(&expr))
        .unwrap_or_else(|error| panic!("{text}\n{error}"))
}

/// A program on one machine, which can be run again and again.
pub struct Rig {
    pub name: String,
    /// Gives the outcome, and the errors that were caught.
    pub run: Box<dyn Fn(Handicap) -> (Outcome, Vec<ErrorCode>)>,
}

impl Rig {
    /// The reference interpreter first, then machine code in each mode.
    pub fn all(body: &str, limits: Limits) -> Vec<Self> {
        let externals = "external refuse : unit -> unit external interrupt : unit -> unit";
        let program = checked(&format!("{externals} ;; fun {CATCH} ->\n{body}"));
        let reference = Self::new(
            "reference".into(),
            &program,
            Config {
                limits,
                ..Config::default()
            },
            Reference::new,
        );
        let native = Mode::ALL
            .into_iter()
            .filter(|_| Native::SUPPORTED)
            .map(|mode| {
                Self::new(
                    format!("{mode:?}"),
                    &program,
                    mode.config(limits),
                    |config| Native::new(config).unwrap(),
                )
            });
        [reference].into_iter().chain(native).collect()
    }

    fn new<M: Machine + 'static>(
        name: String,
        program: &Checked,
        config: Config,
        machine: fn(Config) -> M,
    ) -> Self {
        let (recorder, interrupt) = (Recorder::default(), Some(Interrupt::default()));
        let catcher = Catcher::new(machine(with_hosts(recorder.attach(Config {
            interrupt,
            ..config
        }))));
        let function = catcher
            .machine
            .run(program, 0, &mut M::TopLevel::default())
            .unwrap();
        let run = move |handicap| {
            let (result, caught) = catcher.apply(&function, move || handicap);
            let outcome =
                recorder.outcome(result.and_then(|value| display(&catcher.machine, &value)));
            (outcome, caught.iter().map(r2ec::Error::code).collect())
        };
        Self {
            name,
            run: Box::new(run),
        }
    }
}

/// What `body` does, on which all back ends must agree.
pub fn outcome(body: &str) -> Outcome {
    let rigs = Rig::all(body, LIMITS);
    let (expected, _) = (rigs[0].run)(Handicap::default());
    for rig in &rigs[1..] {
        let (actual, _) = (rig.run)(Handicap::default());
        assert!(
            expected.agrees_with(&actual),
            "{body}\ngives {expected}\nbut {} gives {actual}",
            rig.name
        );
    }
    expected
}

/// Asserts that `body` gives a value that prints as `expected`, up to layout and the names of
/// binders.
#[track_caller]
pub fn gives(body: &str, expected: &str) {
    let value = outcome(body)
        .result
        .unwrap_or_else(|error| panic!("{body}\n{error}"));
    let is_same = alpha_equal(
        &r2ec::parse(&value).unwrap(),
        &r2ec::parse(expected).unwrap(),
    );
    assert!(is_same, "{body}\ngives {value}\ninstead of {expected}");
}

/// A limit that can stop a job at almost any point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Resource {
    Fuel,
    Stack,
}

impl Resource {
    fn limits(self) -> Limits {
        match self {
            Self::Fuel => Limits {
                fuel: Some(20_000),
                ..LIMITS
            },
            // A nested call of the reference interpreter takes 64 KiB.
            Self::Stack => Limits {
                fuel: None,
                stack: 72 << 10,
                ..LIMITS
            },
        }
    }

    fn handicap(self, steps: usize) -> Handicap {
        match self {
            Self::Fuel => Handicap {
                fuel: steps,
                ..Handicap::default()
            },
            Self::Stack => Handicap {
                depth: steps,
                ..Handicap::default()
            },
        }
    }

    fn error(self) -> ErrorCode {
        match self {
            Self::Fuel => ErrorCode::OutOfFuel,
            Self::Stack => ErrorCode::StackOverflow,
        }
    }
}

/// Stops a job at every point that `resource` can, and gives the values that `body` then has on
/// each back end.
///
/// `body` catches one job, which begins by printing something. The job is first left just enough to
/// do that, and then a little more each time, until it finishes.
pub fn sweep(body: &str, resource: Resource) -> Vec<(String, BTreeSet<String>)> {
    let sweep = |rig: Rig| {
        let run = |steps| (rig.run)(resource.handicap(steps));
        let (mut starts, mut fails) = (0, 1 << 15);
        while starts + 1 < fails {
            let middle = usize::midpoint(starts, fails);
            *(if run(middle).0.printed.is_empty() {
                &mut fails
            } else {
                &mut starts
            }) = middle;
        }
        let mut values = BTreeSet::new();
        for steps in (0..=fails).rev() {
            let (outcome, caught) = run(steps);
            values.insert(
                outcome
                    .result
                    .unwrap_or_else(|error| panic!("{}: {error}", rig.name)),
            );
            if caught.is_empty() {
                return (rig.name, values);
            }
            assert_eq!(caught, [resource.error()], "{}", rig.name);
        }
        panic!("{}: the job never finished", rig.name)
    };
    Rig::all(body, resource.limits())
        .into_iter()
        .map(sweep)
        .collect()
}

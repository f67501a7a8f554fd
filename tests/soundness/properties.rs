//! What must hold of every program.

use std::cell::Cell;
use std::fmt;

use r2ec::native::Native;
use r2ec::{Checked, Error, ErrorCode, Expr};
use r2ec_core::internal::interp::{Reference, run_unchecked};
use r2ec_core::internal::machine::{Config, Limits, Machine, display};
use r2ec_core::internal::types::TypeKind;

use crate::alone::stands_alone;
use crate::support::outcome::{Mode, Outcome, Recorder, show};

pub const LIMITS: Limits = Limits {
    fuel: Some(20_000),
    memory: 64 << 20,
    stack: 16 << 20,
    code_size: 20_000,
};

/// Something that a program showed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Seen {
    Accepted,
    Value,
    RunTimeError,
    /// It reached a limit, so the back ends were not compared.
    Exhausted,
    /// It gave code that was printed, checked and run as a program of its own.
    StandsAlone,
    /// A nested call failed, and the program went on.
    Caught,
    /// The same, when the host had left the nested call little fuel.
    CaughtOutOfFuel,
    /// It gave code that mentions a function whose `genrec` failed.
    Unfinished,
    Rejected,
    /// It was rejected, and unchecked it got stuck or gave code with a variable out of scope.
    WrongUnchecked,
}

pub struct Failure {
    property: &'static str,
    evidence: String,
}

impl Failure {
    pub fn new(property: &'static str, evidence: impl fmt::Display) -> Self {
        Self {
            property,
            evidence: evidence.to_string(),
        }
    }

    /// What failures that probably have one cause share: the property, and any error code.
    pub fn kind(&self) -> String {
        let code = self
            .evidence
            .split_once("error[")
            .and_then(|(_, rest)| rest.split_once(']'));
        format!("{} {}", self.property, code.unwrap_or_default().0)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "It is not true that {}:\n{}",
            self.property, self.evidence
        )
    }
}

/// Checks a program, and gives it to `accepted` if it passes.
pub fn examine(
    text: &str,
    accepted: impl FnOnce(&Checked) -> Result<Vec<Seen>, Failure>,
) -> Result<Vec<Seen>, Failure> {
    let expr =
        r2ec::parse(text).map_err(|error| Failure::new("generated programs parse", error))?;
    match r2ec::check(&expr) {
        Ok(program) => Ok([vec![Seen::Accepted], accepted(&program)?].concat()),
        Err(error) => rejected(text, &expr, &error),
    }
}

/// `seed` picks how machine code is made for it.
pub fn accepted(program: &Checked, seed: u64) -> Result<Vec<Seen>, Failure> {
    let recorder = Recorder::default();
    let machine = Reference::new(recorder.attach(config()));
    let result = machine.run(program, 0, &mut Default::default());
    let outcome = recorder.outcome(result.clone().and_then(|value| display(&machine, &value)));
    let mut seen = vec![ending(&outcome)?];
    if let (Seen::Value, Ok(code), TypeKind::Code(ty, scope)) =
        (seen[0], result, program.ty().raw().kind())
    {
        seen.extend(stands_alone(&machine, &recorder, &code, ty, *scope)?);
    }
    if !outcome.is_exhausted() && tests_native() {
        native_agrees(program, &outcome, seed)?;
    }
    Ok(seen)
}

/// The first theorem.
pub fn ending(outcome: &Outcome) -> Result<Seen, Failure> {
    match outcome.code() {
        Some(ErrorCode::Stuck | ErrorCode::Internal) => Err(Failure::new(
            "an accepted program never gets stuck",
            outcome,
        )),
        _ if outcome.is_exhausted() => Ok(Seen::Exhausted),
        Some(_) => Ok(Seen::RunTimeError),
        None => Ok(Seen::Value),
    }
}

fn rejected(text: &str, expr: &Expr, error: &Error) -> Result<Vec<Seen>, Failure> {
    if !error
        .diagnostics()
        .iter()
        .all(|diagnostic| diagnostic.code().as_str().starts_with("scope"))
    {
        return Err(Failure::new(
            "only scopes are wrong, and the kernel accepts what inference gives",
            error,
        ));
    }
    let (unchecked, items) = (
        run_unchecked(expr, config()),
        text.rfind(";;").map_or("", |end| &text[..end + 2]),
    );
    let is_open = |code: &str| {
        let checked = r2ec::parse(&[items, code].concat()).and_then(|code| r2ec::check(&code));
        code.starts_with(".<") && checked.is_err_and(|error| error.code() == ErrorCode::UnboundName)
    };
    let wrong = unchecked.map_or_else(
        |error| error.code() == ErrorCode::Stuck,
        |value| is_open(&value),
    );
    Ok([Seen::Rejected]
        .into_iter()
        .chain(wrong.then_some(Seen::WrongUnchecked))
        .collect())
}

pub fn config() -> Config {
    Config {
        limits: LIMITS,
        ..Config::default()
    }
}

pub fn tests_native() -> bool {
    Native::SUPPORTED && crate::setting("R2EC_NATIVE", 1) != 0
}

/// How many ways [`native_config`] has.
pub const NATIVE_KINDS: usize = 10;

/// One of the ways to make machine code.
pub fn native_config(kind: usize) -> Config {
    use Mode::{Optimised, Stress, Unoptimised};
    let mode = [Optimised, Stress, Optimised, Unoptimised, Optimised][kind % 5];
    // Counting fuel changes the code, so some programs run with plenty and some with no limit.
    let fuel = kind.is_multiple_of(2).then_some(1 << 32);
    Config {
        verify: cfg!(debug_assertions) || kind < 2,
        ..mode.config(Limits { fuel, ..LIMITS })
    }
}

/// Each thread keeps its machines, so the library is compiled once, and a machine is seen to
/// survive errors.
fn native_agrees(program: &Checked, expected: &Outcome, seed: u64) -> Result<(), Failure> {
    thread_local!(static MACHINES: [Cell<Option<(Native, Recorder)>>; NATIVE_KINDS] = Default::default());
    let kind = seed as usize % NATIVE_KINDS;
    let (machine, recorder) = MACHINES.with(|all| all[kind].take()).unwrap_or_else(|| {
        let recorder = Recorder::default();
        (
            Native::new(recorder.attach(native_config(kind))).unwrap(),
            recorder,
        )
    });
    let actual = recorder.outcome(show(&machine, program));
    MACHINES.with(|all| all[kind].set(Some((machine, recorder))));
    agree(expected, &actual, kind)
}

/// `actual` comes from machine code of this kind.
pub fn agree(expected: &Outcome, actual: &Outcome, kind: usize) -> Result<(), Failure> {
    if expected.agrees_with(actual) {
        return Ok(());
    }
    let Config {
        optimise,
        stress,
        limits: Limits { fuel, .. },
        ..
    } = native_config(kind);
    let evidence = format!(
        "the reference interpreter gives {expected}\n\
         machine code (optimise: {optimise}, stress: {stress}, fuel: {fuel:?}) gives {actual}"
    );
    Err(Failure::new("the back ends agree", evidence))
}

//! What must hold of every program.

use std::cell::Cell;
use std::fmt;

use r2ec::native::Native;
use r2ec::{Checked, Error, ErrorCode, Expr};
use r2ec_core::internal::emit;
use r2ec_core::internal::interp::{Reference, run_unchecked};
use r2ec_core::internal::machine::{Config, Limits, Machine, display};
use r2ec_core::internal::types::{self, Classifier, ScopeNames, Type, TypeKind};

use crate::support::outcome::{Mode, Outcome, Recorder, show};

const LIMITS: Limits = Limits { fuel: Some(20_000), memory: 64 << 20, stack: 16 << 20, code_size: 20_000 };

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
        Self { property, evidence: evidence.to_string() }
    }

    /// What failures that probably have one cause share: the property, and any error code.
    pub fn kind(&self) -> String {
        let code = self.evidence.split_once("error[").and_then(|(_, rest)| rest.split_once(']'));
        format!("{} {}", self.property, code.unwrap_or_default().0)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "It is not true that {}:\n{}", self.property, self.evidence)
    }
}

/// `seed` picks how machine code is made for it.
pub fn examine(text: &str, seed: u64) -> Result<Vec<Seen>, Failure> {
    let expr = r2ec::parse(text).map_err(|error| Failure::new("generated programs parse", error))?;
    let program = match r2ec::check(&expr) {
        Ok(program) => program,
        Err(error) => return rejected(text, &expr, &error),
    };
    let outcome = Outcome::reference(&program, LIMITS);
    let ending = match outcome.code() {
        Some(ErrorCode::Stuck) => return Err(Failure::new("an accepted program never gets stuck", outcome)),
        _ if outcome.is_exhausted() => return Ok(vec![Seen::Accepted, Seen::Exhausted]),
        Some(_) => Seen::RunTimeError,
        None => Seen::Value,
    };
    let alone = if ending == Seen::Value { stands_alone(&program)? } else { None };
    if Native::SUPPORTED && crate::setting("R2EC_NATIVE", 1) != 0 {
        native_agrees(&program, &outcome, seed)?;
    }
    Ok([Seen::Accepted, ending].into_iter().chain(alone).collect())
}

fn rejected(text: &str, expr: &Expr, error: &Error) -> Result<Vec<Seen>, Failure> {
    if !error.diagnostics().iter().all(|diagnostic| diagnostic.code().as_str().starts_with("scope")) {
        return Err(Failure::new("only scopes are wrong, and the kernel accepts what inference gives", error));
    }
    let (unchecked, items) = (run_unchecked(expr, config()), text.rfind(";;").map_or("", |end| &text[..end + 2]));
    let is_open = |code: &str| {
        let checked = r2ec::parse(&[items, code].concat()).and_then(|code| r2ec::check(&code));
        code.starts_with(".<") && checked.is_err_and(|error| error.code() == ErrorCode::UnboundName)
    };
    let wrong = unchecked.map_or_else(|error| error.code() == ErrorCode::Stuck, |value| is_open(&value));
    Ok([Seen::Rejected].into_iter().chain(wrong.then_some(Seen::WrongUnchecked)).collect())
}

fn config() -> Config {
    Config { limits: LIMITS, ..Config::default() }
}

/// Each thread keeps its machines, so the library is compiled once, and a machine is seen to survive errors.
fn native_agrees(program: &Checked, expected: &Outcome, seed: u64) -> Result<(), Failure> {
    use Mode::{Optimised, Stress, Unoptimised};
    thread_local!(static MACHINES: [Cell<Option<(Native, Recorder)>>; 10] = Default::default());
    let slot = (seed % 10) as usize;
    let mode = [Optimised, Stress, Optimised, Unoptimised, Optimised][slot % 5];
    // Counting fuel changes the code, so some programs run with plenty and some with no limit.
    let fuel = slot.is_multiple_of(2).then_some(1 << 32);
    let (machine, recorder) = MACHINES.with(|all| all[slot].take()).unwrap_or_else(|| {
        let config = Config { verify: cfg!(debug_assertions) || slot < 2, ..mode.config(Limits { fuel, ..LIMITS }) };
        let recorder = Recorder::default();
        (Native::new(recorder.attach(config)).unwrap(), recorder)
    });
    let actual = recorder.outcome(show(&machine, program));
    MACHINES.with(|all| all[slot].set(Some((machine, recorder))));
    if expected.agrees_with(&actual) {
        return Ok(());
    }
    let evidence =
        format!("the reference interpreter gives {expected}\n{mode:?} code with fuel {fuel:?} gives {actual}");
    Err(Failure::new("the back ends agree", evidence))
}

/// The second theorem. Code may mention a top-level definition, and then it only has to run in place.
fn stands_alone(program: &Checked) -> Result<Option<Seen>, Failure> {
    let TypeKind::Code(ty, scope) = program.ty().raw().kind() else { return Ok(None) };
    let mut term = None;
    let in_place = Outcome::of(config(), |config| {
        let machine = Reference::new(config);
        let code = machine.run(program, 0, &mut Default::default())?;
        term = Some(machine.term(&code)?);
        display(&machine, &machine.run_code(&code)?)
    });
    let Some(term) = term.filter(|_| in_place.code() != Some(ErrorCode::Stuck)) else {
        return Err(Failure::new("code that a program gives can be run", in_place));
    };
    let text = match emit::program(&term, ty) {
        Ok(emitted) => emitted.to_string(),
        Err(error) if error.code() == ErrorCode::NotClosed && *scope != Classifier::Top => return Ok(None),
        Err(error) => return Err(Failure::new("code at the top level is a program", error)),
    };
    let alone = r2ec::parse(&text).and_then(|expr| r2ec::check(&expr));
    let alone = alone.map_err(|error| Failure::new("printed code checks", format!("{text}\n{error}")))?;
    let shape = |ty: &Type| types::display(&ty.shape(), &ScopeNames::default());
    if shape(ty) != shape(alone.ty().raw()) {
        return Err(Failure::new(
            "printed code keeps its type",
            format!("{text}\nhas type {}, in {}", alone.ty(), program.ty()),
        ));
    }
    let apart = Outcome::reference(&alone, LIMITS);
    let result =
        |outcome: &Outcome| outcome.result.clone().map_err(|error| error.diagnostics()[0].message().to_owned());
    let printed = |outcome: &Outcome| outcome.printed.iter().map(|piece| piece.1.as_str()).collect::<String>();
    let same = result(&apart) == result(&in_place) && printed(&in_place).ends_with(&printed(&apart));
    if !same && !apart.is_exhausted() && !in_place.is_exhausted() {
        return Err(Failure::new(
            "printed code keeps its value",
            format!("{text}\ngives {apart}\ninstead of {in_place}"),
        ));
    }
    Ok(Some(Seen::StandsAlone))
}

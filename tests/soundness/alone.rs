//! The second theorem: code at the top level is a program of its own, with the same type and value.

use r2ec::ErrorCode;
use r2ec_core::internal::emit;
use r2ec_core::internal::machine::{Machine, display};
use r2ec_core::internal::types::{self, Classifier, ScopeNames, Type};

use crate::properties::{Failure, LIMITS, Seen, ending};
use crate::support::outcome::{Outcome, Recorder};

/// `code` computes a `ty`. Unless its `scope` is `!` it may mention a top-level definition, and
/// then it only has to run in place.
pub fn stands_alone<M: Machine>(
    machine: &M,
    recorder: &Recorder,
    code: &M::Value,
    ty: &Type,
    scope: Classifier,
) -> Result<Option<Seen>, Failure> {
    let term = machine
        .term(code)
        .map_err(|error| Failure::new("code that prints has a term", error))?;
    let emitted = match emit::program(&term, ty) {
        Ok(emitted) => Some(emitted.to_string()),
        Err(error) if error.code() == ErrorCode::NotClosed && scope != Classifier::Top => None,
        Err(error) => return Err(Failure::new("code at the top level is a program", error)),
    };
    let in_place = recorder.outcome(
        machine
            .run_code(code)
            .and_then(|value| display(machine, &value)),
    );
    ending(&in_place)?;
    let Some(text) = emitted else { return Ok(None) };
    let alone = r2ec::parse(&text).and_then(|expr| r2ec::check(&expr));
    let alone =
        alone.map_err(|error| Failure::new("printed code checks", format!("{text}\n{error}")))?;
    let shape = |ty: &Type| types::display(&ty.shape(), &ScopeNames::default());
    if shape(ty) != shape(alone.ty().raw()) {
        let evidence = format!("{text}\nhas type {} instead of {}", alone.ty(), shape(ty));
        return Err(Failure::new("printed code keeps its type", evidence));
    }
    let apart = Outcome::reference(&alone, LIMITS);
    let result = |outcome: &Outcome| {
        outcome
            .result
            .clone()
            .map_err(|error| error.diagnostics()[0].message().to_owned())
    };
    let same = result(&apart) == result(&in_place) && apart.printed == in_place.printed;
    if !same && !apart.is_exhausted() && !in_place.is_exhausted() {
        return Err(Failure::new(
            "printed code keeps its value",
            format!("{text}\ngives {apart}\ninstead of {in_place}"),
        ));
    }
    Ok(Some(Seen::StandsAlone))
}

//! A program with its annotations written out means what it meant without them.

use libtest_mimic::Failed;
use r2ec_core::Checked;
use r2ec_core::internal::infer::annotate;
use r2ec_core::internal::machine::Limits;
use r2ec_core::internal::syntax::alpha_equal;

use crate::support::generate::{self, Profile};
use crate::support::outcome::Outcome;

/// Long-running cases are compared as far as this goes.
const FUEL: u64 = 200_000;

const RANDOM_PROGRAMS: u64 = 75;

pub fn random_programs_check_again() -> Result<(), Failed> {
    let profiles = [
        Profile::PLAIN,
        Profile::QUOTED,
        Profile::STAGED,
        Profile::LEAKY,
    ];
    let texts = (0..RANDOM_PROGRAMS)
        .flat_map(|seed| profiles.map(|profile| generate::program(seed, profile)));
    let accepted: Vec<_> = texts
        .filter_map(|text| Some((r2ec_core::check(&r2ec_core::parse(&text).ok()?).ok()?, text)))
        .collect();
    assert!(
        accepted.len() as u64 >= RANDOM_PROGRAMS,
        "only {} programs were accepted",
        accepted.len()
    );
    let failure = |(program, text): &(Checked, String)| {
        Some(format!(
            "{text}\n\nis annotated as\n{}",
            checks_again(program).err()?.message()?
        ))
    };
    let failures: Vec<_> = accepted.iter().filter_map(failure).collect();
    match failures.iter().min_by_key(|text| text.len()) {
        Some(shortest) => Err(format!(
            "{} of {} fail, such as\n{shortest}",
            failures.len(),
            accepted.len()
        )
        .into()),
        None => Ok(()),
    }
}

pub fn checks_again(program: &Checked) -> Result<(), Failed> {
    let text = annotate(program).to_string();
    let again = r2ec_core::parse(&text)
        .and_then(|expr| r2ec_core::check(&expr))
        .map_err(|error| format!("{text}\n\n{error}"))?;
    let (before, after) = (program.ty().to_string(), again.ty().to_string());
    if before != after {
        return Err(format!("{text}\n\nhas the type {after}, not {before}").into());
    }
    if !program.erased().externals.is_empty() {
        return Ok(());
    }
    let [before, after] = [program, &again].map(|own| {
        Outcome::reference(
            own,
            Limits {
                fuel: Some(FUEL),
                ..Limits::default()
            },
        )
    });
    let same = match (&before.result, &after.result) {
        (Ok(a), Ok(b)) => a == b || same_code(a, b),
        _ => before.code() == after.code(),
    };
    if same && before.printed == after.printed {
        Ok(())
    } else {
        Err(format!("{text}\n\ngives {after}, not {before}").into())
    }
}

/// Annotating may rename a variable, and so the binders of generated code.
fn same_code(a: &str, b: &str) -> bool {
    matches!((r2ec_core::parse(a), r2ec_core::parse(b)), (Ok(a), Ok(b)) if alpha_equal(&a, &b))
}

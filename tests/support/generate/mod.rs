//! The generator of random programs that all the tests share, and a way to make a failing program
//! small.
//!
//! An expression is made for a type. The tables in `forms.rs` list the ways to make one:
//!
//! ```text
//! "int" { 14 Arithmetic "$int + $int" }
//! "'a"  {  1 Temporaries "let f p = $'a[p: int] in f $int" }
//! ```
//!
//! Asked for an `int`, the generator may draw the second row. It renames `p` to `v1`, and fills
//! each hole in the same way, the first with `v1` in scope. That might give
//!
//! ```text
//! (let f v1 = (v1 + 3) in f 7)
//! ```
//!
//! A row has a weight and a [`Topic`](profile::Topic). A [`Profile`] says how much of each topic
//! one test wants, so a new primitive or language form needs one row to reach every test.
//!
//! Programs therefore have the right shapes, and only their scopes can be wrong. The generator
//! knows roughly what keeps those right (see `scope.rs`). A careless profile ignores that now and
//! then, which gives programs just either side of the checker's line.
//!
//! ```text
//! let text = generate::program(seed, Profile::STAGED);
//! let small = generate::shrink(seed, Profile::STAGED, |text| still_fails(text));
//! ```

mod annotations;
mod choices;
mod control;
mod digest;
mod faults;
mod forms;
mod functions;
mod pattern;
mod profile;
mod programs;
mod scope;
mod staging;
mod table;
mod template;
mod ty;
mod untyped;

use std::ops::Range;
use std::time::{Duration, Instant};

use choices::{Choices, Record};
pub use profile::Profile;
use scope::Generator;

const TIME_TO_SHRINK: Duration = Duration::from_secs(30);

/// The number in the environment variable `name`, or `default`.
pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.replace('_', "").parse().expect(name))
}

/// The seeds to try: `R2EC_CASES` of them, starting at `R2EC_SEED`.
pub fn seeds(default_count: u64) -> Range<u64> {
    let first = setting("R2EC_SEED", 0);
    first..first + setting("R2EC_CASES", default_count)
}

/// The same program for the same seed and profile. Most programs end soon, but run them with fuel.
pub fn program(seed: u64, profile: Profile) -> String {
    write(Choices::random(seed), profile).0
}

/// A small program for which `fails` holds, as it must for `program(seed, profile)`.
pub fn shrink(seed: u64, profile: Profile, mut fails: impl FnMut(&str) -> bool) -> String {
    let deadline = Instant::now() + TIME_TO_SHRINK;
    let (mut text, mut record) = write(Choices::random(seed), profile);
    // After an improvement the search goes on from the same edit. It ends once a whole pass has
    // found none.
    let mut skip = 0;
    loop {
        let edits = record
            .simplifications(skip)
            .take_while(|_| Instant::now() < deadline);
        let mut candidates = edits
            .map(|simpler| write(Choices::replay(simpler), profile))
            .enumerate();
        let found =
            candidates.find(|(_, (candidate, _))| candidate.len() < text.len() && fails(candidate));
        drop(candidates);
        match found {
            Some((passed, smaller)) => (skip, (text, record)) = (skip + passed, smaller),
            None if skip > 0 => skip = 0,
            None => return text,
        }
    }
}

fn write(choices: Choices, profile: Profile) -> (String, Record) {
    let mut generator = Generator::new(choices, profile);
    let body = (profile.outline)(&mut generator);
    let declarations = if generator.is_untyped() {
        String::new()
    } else {
        ty::declarations_for(&body)
    };
    (declarations + &body, generator.choices.into_record())
}

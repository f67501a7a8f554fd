//! Classifier inference. Programs with their verdicts are under `tests/cases`.

mod properties;
mod scale;
#[path = "../support/mod.rs"]
mod support;
mod types;

use r2ec_core::{Checked, Error};

fn check(text: &str) -> Result<Checked, Error> {
    r2ec_core::check(&r2ec_core::parse(text)?)
}

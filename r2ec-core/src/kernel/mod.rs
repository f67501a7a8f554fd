//! The paper's typing rules.

mod checked;

pub use checked::{Checked, ValueType};

use crate::diagnostic::Error;
use crate::explicit::Program;

pub(crate) fn check_program(_program: Program) -> Result<Checked, Error> {
    todo!()
}

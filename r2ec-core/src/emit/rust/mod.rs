//! Generated code as safe Rust.

use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::erased::Term;
use crate::types::Type;

/// Closed code that computes a `ty`, as the Rust function `name`.
pub fn rust(_code: &Term, _ty: &Type, _name: &str) -> Result<String, Error> {
    Err(Diagnostic::new(ErrorCode::Unsupported, "this code cannot be written as Rust").into())
}

//! Hindley-Milner inference with classifiers erased.

use super::Prelude;
use crate::diagnostic::{Diagnostic, Error};
use crate::explicit::Shaped;
use crate::syntax::Expr;

/// Resolves names and gives every node its shape. Also returns the warnings.
pub fn infer(_expr: &Expr, _prelude: &dyn Prelude) -> Result<(Shaped, Vec<Diagnostic>), Error> {
    todo!()
}

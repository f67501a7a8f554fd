//! Generated code as text.

mod rust;

pub use rust::*;

use crate::erased::Term;
use crate::syntax::Expr;

/// Code as the syntax that a person would read. Free variables keep their bare names.
pub fn to_expr(_code: &Term) -> Expr {
    todo!()
}

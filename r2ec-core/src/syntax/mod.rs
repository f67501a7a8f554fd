//! Text to [`Expr`] and back.

mod ast;

use std::sync::Arc;

pub use ast::*;

use crate::diagnostic::Error;
use crate::source::Source;

/// Parses a program.
pub fn parse(text: &str) -> Result<Expr, Error> {
    parse_source(&Source::new("<input>", text))
}

/// Parses a program whose errors name its file.
pub fn parse_source(_source: &Arc<Source>) -> Result<Expr, Error> {
    todo!()
}

impl std::fmt::Display for Expr {
    fn fmt(&self, _f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        todo!()
    }
}

//! Text to [`Expr`] and back.

mod alpha;
mod ast;
mod constant;
mod hints;
mod hoist;
mod lexer;
mod operator;
mod parser;
mod parts;
mod print;
mod problem;
mod token;
mod walk;
mod wire;
mod wording;

use std::sync::Arc;

pub use alpha::alpha_equal;
pub use ast::*;
pub(crate) use constant::float_name;
pub use hoist::hoist_hole;
pub use lexer::{Lexeme, first_lexeme, is_variable};
use parser::Holes;
pub use walk::fill_holes;
pub use wire::{decode, encode};

use crate::diagnostic::Error;
use crate::source::Source;

/// How deep source may nest. Chains of `let`, `;`, operators and list elements do not count.
pub const MAX_NESTING: usize = 250_000;

/// Parses a program.
///
/// ```
/// # use r2ec_core as r2ec;
/// assert_eq!(r2ec::parse("(1 + (2 * 3))")?, r2ec::parse("1 + 2 * 3")?);
/// # Ok::<(), r2ec::Error>(())
/// ```
///
/// # Errors
///
/// The first `syntax` error of each top-level item, or `limit` if the text nests more than 250,000
/// deep.
pub fn parse(text: &str) -> Result<Expr, Error> {
    parse_source(&Source::new("<input>", text))
}

/// Parses a program whose errors name its file.
pub fn parse_source(source: &Arc<Source>) -> Result<Expr, Error> {
    parser::parse(source, Holes::Refused)
}

/// Parses the text of a macro, in which `#0`, `#1`, ... stand for Rust values.
pub fn parse_with_holes(source: &Arc<Source>) -> Result<Expr, Error> {
    parser::parse(source, Holes::Allowed)
}

/// Whether `text` fails to parse only because it ends too soon, so that more lines could complete
/// it. Text that stops at `type t` counts too, since its definition may be on the next line.
pub fn is_incomplete(text: &str) -> bool {
    let outcome = parser::program(&Source::new("<input>", text), Holes::Refused);
    match outcome {
        Ok(program) => ends_in_opaque_type(&program, text),
        Err(problems) => problems.iter().all(problem::SyntaxError::is_at_the_end),
    }
}

fn ends_in_opaque_type(program: &Expr, text: &str) -> bool {
    let ExprKind::Program(items, _) = program.kind() else {
        return false;
    };
    let Some(Item::Type(group)) = items.last() else {
        return false;
    };
    group.last().is_some_and(|last| {
        let next = lexer::token_at(text, last.name.span.range().end);
        last.body == TypeBody::Opaque && next.kind == token::TokenKind::EndOfInput
    })
}

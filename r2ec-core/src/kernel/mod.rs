//! The typing rules of "Refined² Environment Classifiers" (Murase and Igarashi), sections 3 and 4.
//!
//! Nothing else makes a [`Checked`]. [`check`](crate::check) infers annotations and brings them
//! here; [`kernel::check`](check) takes a program that has them all, and judges it by the paper's
//! rules alone.

// To audit, read `context` and `rules`, which are the paper, then `beyond`, which is not.
mod context;
mod rules;

mod beyond;

mod annotations;
mod checked;
mod erase;
mod refusal;
mod written;

use std::sync::Arc;

pub use checked::{Checked, ValueType};

use crate::diagnostic::Error;
use crate::explicit::Program;
use crate::syntax::Expr;

/// Checks a term of the paper's calculus, with no inference and no subtyping.
///
/// The calculus has `int`, `bool`, `unit`, their operators (comparisons are of `int`s), functions,
/// `let`, `let rec`, `if`, `;`, references, quotations, splices, `run` and polymorphic classifiers.
/// Write the type of every parameter, the result type of every recursive function, the classifier
/// of every quotation and code type, and every abstraction and instantiation. A scope that you
/// never mention needs no name.
///
/// ```
/// use r2ec_core::{ErrorCode, kernel, parse};
///
/// let persisted = kernel::check(&parse("fun (n@g : int) -> run .<@g n >.")?)?;
/// assert_eq!(persisted.ty().to_string(), "int -> int");
///
/// let returned = kernel::check(&parse("fun (n@g : int) -> .<@g n >.")?);
/// assert_eq!(returned.unwrap_err().code(), ErrorCode::ScopeEscape);
/// # Ok::<(), r2ec_core::Error>(())
/// ```
///
/// # Errors
///
/// The first premise that fails, or `unsupported` for a missing annotation or a form outside the
/// calculus.
pub fn check(term: &Expr) -> Result<Checked, Error> {
    check_program(written::read(term)?)
}

/// The one way in.
#[doc(hidden)]
pub fn check_program(program: Program) -> Result<Checked, Error> {
    let names = Arc::new(program.names.clone());
    let mut context = context::Context::new(Arc::clone(&names));
    match context.program(&program) {
        Ok((ty, definitions)) => Ok(Checked::new(
            program,
            ValueType::new(ty, names),
            definitions,
            context.quoted,
        )),
        Err(refusal) => Err(refusal.report(&names)),
    }
}

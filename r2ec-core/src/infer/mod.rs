//! From what the user wrote to what the kernel checks. Nothing here is trusted.

mod annotate;
pub mod scopes;
pub mod shapes;

pub use self::annotate::annotate;
use self::shapes::Shapes;
use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::erased::Global;
use crate::kernel::{self, Checked};
use crate::syntax::Expr;
use crate::types::Decl;

/// The names that a program has without defining them, beyond the built-in types.
pub trait Prelude {
    /// The value called `name`, such as `+`, `List.map` or `Stdlib.lift`.
    fn value(&self, name: &str) -> Option<Global>;

    /// Every name that [`Prelude::value`] knows, less those with `Stdlib.`, for suggestions.
    fn value_names(&self) -> Vec<&'static str>;

    /// The type called `name`, such as `Hashtbl.t`. Its constructors and fields stay hidden.
    fn abstract_type(&self, name: &str) -> Option<Decl>;

    /// Types whose names, constructors and fields are all in scope.
    fn open_types(&self) -> Vec<Decl>;
}

/// Infers what `expr` leaves out, and hands the result to the kernel.
pub fn check_with(expr: &Expr, prelude: &dyn Prelude) -> Result<Checked, Error> {
    let Shapes {
        shaped,
        size,
        warnings,
    } = shapes::infer_in_full(expr, prelude)?;
    let explicit = scopes::infer(&shaped, size, prelude)?;
    Ok(kernel::check_program(explicit)
        .map_err(blame_inference)?
        .inferred_from(expr.clone(), warnings))
}

/// Inference reports the user's mistakes itself, so any refusal but a limit is our own fault.
fn blame_inference(refusal: Error) -> Error {
    if refusal.code() == ErrorCode::Limit {
        return refusal;
    }
    let reason = &refusal.diagnostics()[0];
    Diagnostic::new(
        ErrorCode::Internal,
        "the kernel refused the annotations inferred for this program",
    )
    .label(
        &reason.span().cloned().unwrap_or_default(),
        reason.message(),
    )
    .hint("this is a bug in r2ec; writing the annotations here yourself may get past it")
    .into()
}

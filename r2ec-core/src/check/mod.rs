//! Checking a user's program.

use crate::diagnostic::Error;
use crate::infer;
use crate::kernel::Checked;
use crate::library::Library;
use crate::syntax::Expr;

/// Proves that a program is well typed and that no code it generates can mention a variable outside
/// its scope.
///
/// # Errors
///
/// Every independent mistake that was found.
pub fn check(expr: &Expr) -> Result<Checked, Error> {
    infer::check_with(expr, &Library)
}

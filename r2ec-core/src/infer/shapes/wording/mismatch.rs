//! Types that do not agree.

use super::{show, wrong_type};
use crate::diagnostic::{Diagnostic, ErrorCode};
use crate::infer::shapes::problem::{Conflict, Mismatch};
use crate::syntax::Expr;
use crate::types::Type;

pub fn word(mismatch: &Mismatch<'_>) -> Diagnostic {
    let (expected, found) = (show(&mismatch.expected), show(&mismatch.found));
    match &mismatch.conflict {
        Conflict::NotData { demand, .. } => {
            Diagnostic::new(ErrorCode::NotData, format!("`{}` needs data", demand.name))
                .label(mismatch.site.span(), format!("this has type `{found}`"))
        }
        _ => wrong_type("mismatched types")
            .label(mismatch.site.span(), format!("expected `{expected}`, found `{found}`")),
    }
}

pub fn not_function(call: &Expr, _function: &Expr, callee: &Type, _takes: usize) -> Diagnostic {
    wrong_type(format!("too many arguments for `{}`", show(callee))).label(call.span(), "")
}

//! The syntax, checker, reference interpreter and printers of r2ec. Use them through the `r2ec`
//! crate.
//!
//! Nothing here is `unsafe` or does I/O.

#![forbid(unsafe_code)]

// In reading order. A module depends only on those above it.

mod literal;
mod name;
mod number;
mod stack;

mod source;

mod diagnostic;

mod syntax;

mod types;

mod prim;

mod erased;

mod explicit;

pub mod kernel;

mod infer;

mod library;

mod check;

mod middle;

mod emit;

mod machine;

mod interp;

mod mirror;

pub mod build;

pub use check::check;
pub use diagnostic::{Diagnostic, Error, ErrorCode, Label};
pub use kernel::{Checked, ValueType};
pub use mirror::{Array, Bytes, Code, Declared, Dynamic, Ref, Term};
pub use source::{Position, Span};
pub use syntax::{Expr, parse};

/// The untyped tree, for building, walking and printing programs from a front end of your own.
pub mod ast {
    pub use crate::literal::{Direction, Literal};
    pub use crate::name::Name;
    pub use crate::syntax::{
        Arm, Binding, Expr, ExprKind, FieldDecl, Ident, Item, Pattern, PatternKind, ScopeParam, TypeBody, TypeDecl,
        TypeExpr, TypeExprKind,
    };
}

/// What `r2ec` and `r2ec-macros` share with this crate. It changes without notice.
#[doc(hidden)]
pub mod internal {
    macro_rules! share {
        ($($module:ident)*) => {$(pub mod $module { pub use crate::$module::*; })*};
    }

    share!(literal name stack source diagnostic syntax types prim erased explicit infer library check machine interp middle emit mirror);
}

//! Typed builders: programs made by calling Rust functions, with closures as binders.
//!
//! A builder gives a [`Term<T>`], as `stage!` does. An ill-typed term does not compile. Scopes are
//! not in the Rust types, so a scope error comes from [`check`](crate::check), and points at the
//! builder's call.
//!
//! ```
//! # use r2ec_core as r2ec;
//! use r2ec::build::{fun, int, quote};
//!
//! let cube = quote(fun(|x| (0..3).fold(int(1), |product, _| product * x)));
//! assert_eq!(*cube, r2ec::parse(".< fun x1 -> 1 * x1 * x1 * x1 >.")?);
//! assert_eq!(r2ec::check(&cube)?.ty().to_string(), "<int -> int@!>");
//! # Ok::<(), r2ec::Error>(())
//! ```
//!
//! Wherever a builder takes `impl Into<Term<T>>`, it takes a term, a reference to one, or a Rust
//! constant. A variable is named `x1`, `x2`, ... after the number of variables in scope when it is
//! made.

mod control;
mod data;
mod declare;
mod function;
mod library;
mod number;
mod operator;
mod packed;
pub mod pattern;
mod scope;
mod staging;
mod typed;

use std::panic::Location;

pub use control::{
    Cases, for_down, for_up, function, if_, let_, let_pattern, matching, when, while_,
};
pub use data::{
    Tuple, array, boolean, character, cons, error, float, iarray, int, list, none, ok, some,
    string, tuple, unit,
};
pub use declare::{
    Assignment, CaseDeclaration, Constructor, Field, FieldDeclaration, Program, Tag, program,
    record,
};
pub use function::{Functions, fun, fun2, fun3, let_rec};
pub use library::{array_make, bytes_make, failwith, library, print_string, reference};
pub use number::{Int64, Integer, Number, float32, int32, int64, uint32, uint64};
pub use packed::{Element, Loadable, packed_create};
pub use staging::{
    Locus, LocusRec, deep_splice, genlet, genrec, lift, over_scopes, quote, quote_at, run, splice,
    splice_opening, with_locus, with_locus_rec,
};
pub use typed::{Param, Plain, Typed, named_type};

use crate::mirror::Term;
use crate::source::{Source, Span};
use crate::syntax::{Expr, ExprKind};

mod sealed {
    /// Keeps a trait from being implemented elsewhere.
    pub trait Sealed {}
}

/// The user's call of the builder. Each result has a source of its own.
#[track_caller]
fn here() -> Span {
    let call = Location::caller();
    Span::new(
        &Source::excerpt(
            call.file(),
            "",
            call.line() as usize,
            call.column() as usize,
        ),
        0..0,
    )
}

fn expr<T>(term: impl Into<Term<T>>) -> Expr {
    term.into().into()
}

#[track_caller]
fn node<T>(kind: ExprKind) -> Term<T> {
    Term::new(Expr::at(kind, here()))
}

/// The library's `name` applied to `args`.
#[track_caller]
fn call<T, const N: usize>(name: &str, args: [Expr; N]) -> Term<T> {
    let span = here();
    Term::new(Expr::var(name, span.clone()).call(args, &span))
}

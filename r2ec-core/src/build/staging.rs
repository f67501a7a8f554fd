//! Quotations, splices, let-insertion, and the optional names of scopes. As a scope, `"!"` is the
//! top level.

use super::{Plain, call, expr, fun, node};
use crate::mirror::{Code, Term};
use crate::syntax::{ExprKind, Ident, ScopeParam};

/// `.< body >.`
#[track_caller]
pub fn quote<T>(body: impl Into<Term<T>>) -> Term<Code<T>> {
    node(ExprKind::Quote(None, expr(body)))
}

/// `.<@scope body >.`
#[track_caller]
pub fn quote_at<T>(scope: &str, body: impl Into<Term<T>>) -> Term<Code<T>> {
    node(ExprKind::Quote(Some(Ident::new(scope)), expr(body)))
}

/// `.~code`
#[track_caller]
pub fn splice<T>(code: impl Into<Term<Code<T>>>) -> Term<T> {
    deep_splice(1, code)
}

/// `run code`
#[track_caller]
pub fn run<T>(code: impl Into<Term<Code<T>>>) -> Term<T> {
    deep_splice(0, code)
}

/// `.~depth(code)`
#[track_caller]
pub fn deep_splice<T>(depth: u32, code: impl Into<Term<Code<T>>>) -> Term<T> {
    node(ExprKind::Splice(depth, None, expr(code)))
}

/// `.~depth@scope code`, which names the scope that the splice opens. Depth 0 is `run`.
#[track_caller]
pub fn splice_opening<T>(depth: u32, scope: &str, code: impl Into<Term<Code<T>>>) -> Term<T> {
    node(ExprKind::Splice(depth, Some(Ident::new(scope)), expr(code)))
}

/// `Stdlib.lift value`. So `splice(lift(value))` is `.%value`.
#[track_caller]
pub fn lift<T: Plain>(value: impl Into<Term<T>>) -> Term<Code<T>> {
    call("Stdlib.lift", [expr(value)])
}

/// `[h :> g, ...] body`, given each `(h, g)`.
#[track_caller]
pub fn over_scopes<T>(params: &[(&str, &str)], body: impl Into<Term<T>>) -> Term<T> {
    let params = params
        .iter()
        .map(|(name, bound)| ScopeParam::new(Ident::new(*name), Ident::new(*bound)));
    node(ExprKind::Abstract(params.collect(), None, expr(body)))
}

impl<T> Term<T> {
    /// `self [g, ...]`
    #[track_caller]
    pub fn instantiate(&self, scopes: &[&str]) -> Self {
        node(ExprKind::Instantiate(
            expr(self),
            scopes.iter().copied().map(Ident::new).collect(),
        ))
    }
}

/// Mirrors `locus`, a place where [`genlet`] puts bindings.
#[derive(Debug)]
pub enum Locus {}

/// Mirrors `locus_rec`, a place where [`genrec`] puts functions.
#[derive(Debug)]
pub enum LocusRec {}

/// `with_locus (fun locus -> body)`
#[track_caller]
pub fn with_locus<T>(body: impl FnOnce(&Term<Locus>) -> Term<Code<T>>) -> Term<Code<T>> {
    call("with_locus", [fun(body).into()])
}

/// `genlet locus code`
#[track_caller]
pub fn genlet<T>(locus: &Term<Locus>, code: impl Into<Term<Code<T>>>) -> Term<Code<T>> {
    call("genlet", [expr(locus), expr(code)])
}

/// `with_locus_rec (fun locus -> body)`
#[track_caller]
pub fn with_locus_rec<T>(body: impl FnOnce(&Term<LocusRec>) -> Term<Code<T>>) -> Term<Code<T>> {
    call("with_locus_rec", [fun(body).into()])
}

type FunctionCode<A, R> = Term<Code<fn(A) -> R>>;

/// `genrec locus (fun itself -> define)`
#[track_caller]
pub fn genrec<A, R>(
    locus: &Term<LocusRec>,
    define: impl FnOnce(&FunctionCode<A, R>) -> FunctionCode<A, R>,
) -> FunctionCode<A, R> {
    call("genrec", [expr(locus), fun(define).into()])
}

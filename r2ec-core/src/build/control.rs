//! Binding, choosing and looping.

use std::fmt;
use std::marker::PhantomData;

use super::pattern::Pat;
use super::scope::BinderScope;
use super::{expr, node};
use crate::literal::Direction;
use crate::mirror::Term;
use crate::stack::grow;
use crate::syntax::{Arm, Binding, Expr, ExprKind};

/// `let x = value in body`. To use a polymorphic `x` at a second type, [`cast`](Term::cast) a clone
/// of it.
#[track_caller]
pub fn let_<A, R>(value: impl Into<Term<A>>, body: impl FnOnce(&Term<A>) -> Term<R>) -> Term<R> {
    let mut scope = BinderScope::open();
    let (pattern, x) = scope.pattern();
    node(ExprKind::Let(
        vec![Binding::new(pattern, expr(value))],
        scope.body(|| body(&x)),
    ))
}

/// `let pattern = value in body`
#[track_caller]
pub fn let_pattern<A, V, R>(
    value: impl Into<Term<A>>,
    pattern: Pat<A, V>,
    body: impl FnOnce(V) -> Term<R>,
) -> Term<R> {
    let mut scope = BinderScope::open();
    let (pattern, variables) = pattern.bind(&mut scope);
    node(ExprKind::Let(
        vec![Binding::new(pattern, expr(value))],
        scope.body(|| body(variables)),
    ))
}

/// `if condition then yes else no`
#[track_caller]
pub fn if_<T>(
    condition: impl Into<Term<bool>>,
    yes: impl Into<Term<T>>,
    no: impl Into<Term<T>>,
) -> Term<T> {
    node(ExprKind::If(expr(condition), expr(yes), Some(expr(no))))
}

/// `if condition then action`
#[track_caller]
pub fn when(condition: impl Into<Term<bool>>, action: impl Into<Term<()>>) -> Term<()> {
    node(ExprKind::If(expr(condition), expr(action), None))
}

/// `while condition do body done`
#[track_caller]
pub fn while_(condition: impl Into<Term<bool>>, body: impl Into<Term<()>>) -> Term<()> {
    node(ExprKind::While(expr(condition), expr(body)))
}

/// `for i = first to last do body done`
#[track_caller]
pub fn for_up(
    first: impl Into<Term<i64>>,
    last: impl Into<Term<i64>>,
    body: impl FnOnce(&Term<i64>) -> Term<()>,
) -> Term<()> {
    count(expr(first), Direction::Up, expr(last), body)
}

/// `for i = first downto last do body done`
#[track_caller]
pub fn for_down(
    first: impl Into<Term<i64>>,
    last: impl Into<Term<i64>>,
    body: impl FnOnce(&Term<i64>) -> Term<()>,
) -> Term<()> {
    count(expr(first), Direction::Down, expr(last), body)
}

#[track_caller]
fn count(
    first: Expr,
    direction: Direction,
    last: Expr,
    body: impl FnOnce(&Term<i64>) -> Term<()>,
) -> Term<()> {
    let mut scope = BinderScope::open();
    let (pattern, index) = scope.pattern();
    node(ExprKind::For(
        pattern,
        first,
        direction,
        last,
        scope.body(|| body(&index)),
    ))
}

impl<T> Term<T> {
    /// `self; next`
    #[track_caller]
    pub fn then<R>(&self, next: impl Into<Term<R>>) -> Term<R> {
        node(ExprKind::Seq(expr(self), expr(next)))
    }
}

/// The cases of a [`matching`] or a [`function`] that takes an `A` and gives an `R`.
#[must_use]
pub struct Cases<A, R> {
    arms: Vec<Arm>,
    mirror: PhantomData<fn(A) -> R>,
}

impl<A, R> Cases<A, R> {
    fn build(add: impl FnOnce(Self) -> Self) -> Vec<Arm> {
        add(Self {
            arms: Vec::new(),
            mirror: PhantomData,
        })
        .arms
    }

    /// `| pattern -> body`
    #[track_caller]
    pub fn case<V>(mut self, pattern: Pat<A, V>, body: impl FnOnce(V) -> Term<R>) -> Self {
        let mut scope = BinderScope::open();
        let (pattern, variables) = pattern.bind(&mut scope);
        self.arms
            .push(Arm::new(pattern, None, scope.body(|| body(variables))));
        self
    }

    /// `| pattern when guard -> body`. The closure gives the guard and the body.
    #[track_caller]
    pub fn case_when<V>(
        mut self,
        pattern: Pat<A, V>,
        parts: impl FnOnce(V) -> (Term<bool>, Term<R>),
    ) -> Self {
        let mut scope = BinderScope::open();
        let (pattern, variables) = pattern.bind(&mut scope);
        let (guard, body) = grow(|| parts(variables));
        self.arms.push(Arm::new(
            pattern,
            Some(scope.seal(guard.into())),
            scope.seal(body.into()),
        ));
        self
    }
}

impl<A, R> fmt::Debug for Cases<A, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Cases").field(&self.arms).finish()
    }
}

/// `match subject with cases`
///
/// ```
/// # use r2ec_core as r2ec;
/// use r2ec::build::{int, matching, pattern, some};
///
/// let term = matching(some(int(3)), |cases| {
///     cases.case(pattern::some(pattern::var()), |n| n + 1).case(pattern::none(), |()| int(0))
/// });
/// assert_eq!(term.to_string(), "match Some 3 with Some x1 -> x1 + 1 | None -> 0");
/// ```
#[track_caller]
pub fn matching<A, R>(
    subject: impl Into<Term<A>>,
    cases: impl FnOnce(Cases<A, R>) -> Cases<A, R>,
) -> Term<R> {
    node(ExprKind::Match(expr(subject), Cases::build(cases)))
}

/// `function cases`. With one case and no guard, it is `fun pattern -> body`.
#[track_caller]
pub fn function<A, R>(cases: impl FnOnce(Cases<A, R>) -> Cases<A, R>) -> Term<fn(A) -> R> {
    node(ExprKind::Fun(Cases::build(cases)))
}

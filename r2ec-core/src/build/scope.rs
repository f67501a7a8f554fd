//! Names for the variables that closures bind.
//!
//! A variable is named after the number of variables whose closures are running, so a term has the
//! same names in every run, and none can be captured while each is used inside its own closure.
//! Rust lets a term be carried out of the closure, though, and then another binder could have its
//! name. So every binding form has a source of its own, which its uses share, and the outermost
//! closure's result is searched once for uses outside their binder. Those are renamed to something
//! that `check` finds unbound.
//!
//! ```text
//! fun(|a| fun(|b| a + b))                   fun x1 -> fun x2 -> x1 + x2
//! the same, using `b` after its closure     that use becomes `x2_outside_its_closure`
//! ```

use std::cell::Cell;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::mirror::Term;
use crate::source::{Source, Span};
use crate::stack::grow;
use crate::syntax::{Arm, Binding, Expr, ExprKind, Ident, Pattern, PatternKind};

thread_local! {
    /// The number of variables whose closures are running on this thread.
    static OPEN: Cell<usize> = const { Cell::new(0) };
}

/// The variables of one binding form. They count as open until it is dropped.
pub struct BinderScope {
    outer: usize,
    place: Span,
    binders: Vec<Ident>,
    /// The next of `binders` to hand out. The right side of `p | q` goes over those of the left
    /// again.
    pub(super) next: usize,
}

impl BinderScope {
    #[track_caller]
    pub(super) fn open() -> Self {
        Self {
            outer: OPEN.get(),
            place: super::here(),
            binders: Vec::new(),
            next: 0,
        }
    }

    pub(super) fn variable<T>(&mut self) -> (Ident, Term<T>) {
        if self.next == self.binders.len() {
            OPEN.set(OPEN.get() + 1);
            self.binders
                .push(Ident::at(format!("x{}", OPEN.get()), self.place.clone()));
        }
        let binder = self.binders[self.next].clone();
        self.next += 1;
        let term = Term::new(Expr::at(
            ExprKind::Var(binder.name.clone()),
            binder.span.clone(),
        ));
        (binder, term)
    }

    pub(super) fn pattern<T>(&mut self) -> (Pattern, Term<T>) {
        let (binder, term) = self.variable();
        (
            Pattern::at(PatternKind::Var(binder, None), self.place.clone()),
            term,
        )
    }

    /// Runs the user's closure, which may recurse as deep as the term is.
    pub(super) fn body<T>(&self, build: impl FnOnce() -> Term<T>) -> Expr {
        self.seal(grow(build).into())
    }

    /// Every expression in the scope of these variables passes through here.
    pub(super) fn seal(&self, body: Expr) -> Expr {
        if self.outer > 0 || self.binders.is_empty() {
            return body;
        }
        EscapeSearch {
            open: self.place.source().map(Arc::as_ptr).into_iter().collect(),
        }
        .expr(&body)
    }
}

impl Drop for BinderScope {
    fn drop(&mut self) {
        OPEN.set(self.outer);
    }
}

/// The binding form that made a variable, if a builder did.
fn identity(name: &str, span: &Span) -> Option<*const Source> {
    let is_ours = name
        .strip_prefix('x')
        .is_some_and(|number| number.parse::<usize>().is_ok())
        && span.range() == (0..0);
    span.source().filter(|_| is_ours).map(Arc::as_ptr)
}

struct EscapeSearch {
    open: FxHashSet<*const Source>,
}

impl EscapeSearch {
    fn expr(&mut self, expr: &Expr) -> Expr {
        let kind = grow(|| match expr.kind() {
            ExprKind::Var(name)
                if identity(name, expr.span())
                    .is_some_and(|binder| !self.open.contains(&binder)) =>
            {
                ExprKind::Var(format!("{name}_outside_its_closure").into())
            }
            ExprKind::Fun(arms) => ExprKind::Fun(self.arms(arms)),
            ExprKind::Match(subject, arms) => ExprKind::Match(self.expr(subject), self.arms(arms)),
            ExprKind::Let(bindings, body) if let [Binding { pattern, value }] = &bindings[..] => {
                ExprKind::Let(
                    vec![Binding::new(pattern.clone(), self.expr(value))],
                    self.under(pattern, body),
                )
            }
            ExprKind::LetRec(bindings, _) if let Some(first) = bindings.first() => expr
                .kind()
                .map(&mut |child| self.under(&first.pattern, child)),
            ExprKind::For(index, first, direction, last, body) => ExprKind::For(
                index.clone(),
                self.expr(first),
                *direction,
                self.expr(last),
                self.under(index, body),
            ),
            kind => kind.map(&mut |child| self.expr(child)),
        });
        Expr::at(kind, expr.span().clone())
    }

    fn arms(&mut self, arms: &[Arm]) -> Vec<Arm> {
        let arm = |Arm {
                       pattern,
                       guard,
                       body,
                   }: &Arm| {
            Arm::new(
                pattern.clone(),
                guard.as_ref().map(|guard| self.under(pattern, guard)),
                self.under(pattern, body),
            )
        };
        arms.iter().map(arm).collect()
    }

    fn under(&mut self, pattern: &Pattern, body: &Expr) -> Expr {
        let Some((name, binder)) =
            first_variable(pattern).and_then(|x| Some((&x.name, identity(&x.name, &x.span)?)))
        else {
            return self.expr(body);
        };
        if &**name == "x1" {
            // It was outermost when it was made, and has been searched.
            return body.clone();
        }
        let is_new = self.open.insert(binder);
        let body = self.expr(body);
        if is_new {
            self.open.remove(&binder);
        }
        body
    }
}

fn first_variable(pattern: &Pattern) -> Option<&Ident> {
    use PatternKind::*;
    grow(|| match pattern.kind() {
        Any | Literal(_) | CharRange(..) | Construct(_, None) => None,
        Var(name, _) => Some(name),
        Tuple(parts) | Array(parts) => parts.iter().find_map(first_variable),
        Record(fields) => fields.iter().find_map(|(_, part)| first_variable(part)),
        Construct(_, Some(inner)) | Or(inner, _) | Annotate(inner, _) => first_variable(inner),
        As(inner, name, _) => first_variable(inner).or(Some(name)),
    })
}

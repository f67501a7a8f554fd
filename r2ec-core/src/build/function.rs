//! Functions, application and recursion.

use super::scope::BinderScope;
use super::{expr, here, node};
use crate::mirror::Term;
use crate::syntax::{Binding, Expr, ExprKind, Pattern};

/// `fun x -> body`
#[track_caller]
pub fn fun<A, R>(body: impl FnOnce(&Term<A>) -> Term<R>) -> Term<fn(A) -> R> {
    let mut scope = BinderScope::open();
    let (pattern, x) = scope.pattern();
    Term::new(Expr::fun(pattern, scope.body(|| body(&x)), here()))
}

/// `fun x y -> body`, which Rust calls with both arguments at once.
#[track_caller]
pub fn fun2<A, B, R>(body: impl FnOnce(&Term<A>, &Term<B>) -> Term<R>) -> Term<fn(A, B) -> R> {
    let mut scope = BinderScope::open();
    let ((first, x), (second, y)) = (scope.pattern(), scope.pattern());
    curried([first, second], scope.body(|| body(&x, &y)))
}

/// `fun x y z -> body`, which Rust calls with all three arguments at once.
#[track_caller]
pub fn fun3<A, B, C, R>(
    body: impl FnOnce(&Term<A>, &Term<B>, &Term<C>) -> Term<R>,
) -> Term<fn(A, B, C) -> R> {
    let mut scope = BinderScope::open();
    let ((first, x), (second, y), (third, z)) = (scope.pattern(), scope.pattern(), scope.pattern());
    curried([first, second, third], scope.body(|| body(&x, &y, &z)))
}

#[track_caller]
fn curried<F, const N: usize>(params: [Pattern; N], body: Expr) -> Term<F> {
    let span = here();
    Term::new(
        params
            .into_iter()
            .rfold(body, |body, param| Expr::fun(param, body, span.clone())),
    )
}

impl<A, R> Term<fn(A) -> R> {
    /// `self a`
    #[track_caller]
    pub fn apply(&self, a: impl Into<Term<A>>) -> Term<R> {
        Term::new(expr(self).call([expr(a)], &here()))
    }
}

impl<A, B, R> Term<fn(A, B) -> R> {
    /// `self a b`
    #[track_caller]
    pub fn apply2(&self, a: impl Into<Term<A>>, b: impl Into<Term<B>>) -> Term<R> {
        Term::new(expr(self).call([expr(a), expr(b)], &here()))
    }
}

impl<A, B, C, R> Term<fn(A, B, C) -> R> {
    /// `self a b c`
    #[track_caller]
    pub fn apply3(
        &self,
        a: impl Into<Term<A>>,
        b: impl Into<Term<B>>,
        c: impl Into<Term<C>>,
    ) -> Term<R> {
        Term::new(expr(self).call([expr(a), expr(b), expr(c)], &here()))
    }
}

/// What one `let rec` defines: a function, or a pair or an array of such groups.
pub trait Functions: group::Group {}

impl<G: group::Group> Functions for G {}

mod group {
    use super::{BinderScope, Expr, Pattern, Term};

    pub trait Group {
        /// A variable for each function.
        fn declare(scope: &mut BinderScope, names: &mut Vec<Pattern>) -> Self;
        fn collect(self, values: &mut Vec<Expr>);
    }

    macro_rules! functions {
        ($($function:ty: $($param:ident)*;)*) => {$(
            impl<$($param,)* R> Group for Term<$function> {
                fn declare(scope: &mut BinderScope, names: &mut Vec<Pattern>) -> Self {
                    let (name, variable) = scope.pattern();
                    names.push(name);
                    variable
                }

                fn collect(self, values: &mut Vec<Expr>) {
                    values.push(self.into());
                }
            }
        )*};
    }

    functions! {
        fn(A) -> R: A;
        fn(A, B) -> R: A B;
        fn(A, B, C) -> R: A B C;
    }

    impl<F: Group, G: Group> Group for (F, G) {
        fn declare(scope: &mut BinderScope, names: &mut Vec<Pattern>) -> Self {
            (F::declare(scope, names), G::declare(scope, names))
        }

        fn collect(self, values: &mut Vec<Expr>) {
            self.0.collect(values);
            self.1.collect(values);
        }
    }

    impl<G: Group, const N: usize> Group for [G; N] {
        fn declare(scope: &mut BinderScope, names: &mut Vec<Pattern>) -> Self {
            std::array::from_fn(|_| G::declare(scope, names))
        }

        fn collect(self, values: &mut Vec<Expr>) {
            self.into_iter().for_each(|member| member.collect(values));
        }
    }
}

/// The bindings of a recursive group, and its variables.
pub(super) fn recursive<G: Functions>(
    scope: &mut BinderScope,
    define: impl FnOnce(&G) -> G,
) -> (Vec<Binding>, G) {
    let (mut names, mut values) = (Vec::new(), Vec::new());
    let variables = G::declare(scope, &mut names);
    define(&variables).collect(&mut values);
    (
        names
            .into_iter()
            .zip(values)
            .map(|(name, value)| Binding::new(name, scope.seal(value)))
            .collect(),
        variables,
    )
}

/// `let rec f = ... and g = ... in body`
///
/// ```
/// # use r2ec_core as r2ec;
/// use r2ec::Term;
/// use r2ec::build::{fun, if_, let_rec};
///
/// let term = let_rec(
///     |fact: &Term<fn(i64) -> i64>| fun(|n| if_(n.equals(0), 1, n * fact.apply(n - 1))),
///     |fact| fact.apply(5),
/// );
/// assert_eq!(term.to_string(), "let rec x1 x2 = if x2 = 0 then 1 else x2 * x1 (x2 - 1) in x1 5");
/// ```
#[track_caller]
pub fn let_rec<G: Functions, R>(
    define: impl FnOnce(&G) -> G,
    body: impl FnOnce(&G) -> Term<R>,
) -> Term<R> {
    let mut scope = BinderScope::open();
    let (bindings, variables) = recursive(&mut scope, define);
    node(ExprKind::LetRec(bindings, scope.body(|| body(&variables))))
}

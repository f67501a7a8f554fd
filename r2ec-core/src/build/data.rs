//! Constants, tuples, lists, options, results and arrays.

use super::sealed::Sealed;
use super::{call, expr, here, node};
use crate::literal::Literal;
use crate::mirror::{Array, Iarray, Term};
use crate::source::Span;
use crate::syntax::{Expr, ExprKind, Ident};

impl<T> From<&Self> for Term<T> {
    fn from(term: &Self) -> Self {
        term.clone()
    }
}

macro_rules! constants {
    ($($rust:ty as $mirror:ty: $literal:expr;)*) => {$(
        impl From<$rust> for Term<$mirror> {
            fn from(value: $rust) -> Self {
                Self::new(Expr::literal($literal(value), Span::default()))
            }
        }
    )*};
}

constants! {
    () as (): |()| Literal::Unit;
    bool as bool: Literal::Bool;
    i64 as i64: Literal::Int;
    f64 as f64: Literal::Float;
    u8 as u8: Literal::Char;
    &str as String: |text: &str| Literal::String(text.into());
    String as String: |text: String| Literal::String(text.into());
}

/// `()`
pub fn unit() -> Term<()> {
    ().into()
}

/// `true` or `false`
pub fn boolean(value: bool) -> Term<bool> {
    value.into()
}

/// An `int` constant.
pub fn int(value: i64) -> Term<i64> {
    value.into()
}

/// A `float` constant.
pub fn float(value: f64) -> Term<f64> {
    value.into()
}

/// A `char` constant, which is one byte.
pub fn character(value: u8) -> Term<u8> {
    value.into()
}

/// A `string` constant.
pub fn string(value: &str) -> Term<String> {
    value.into()
}

/// A Rust tuple of 2 to 12 terms, references to terms or constants, with the mirror `T`.
pub trait Tuple<T>: Sealed {
    #[doc(hidden)]
    fn into_parts(self) -> Vec<Expr>;
}

macro_rules! tuple_of_terms {
    ($($part:ident $mirror:ident $index:tt)*) => {
        impl<$($part),*> Sealed for ($($part,)*) {}

        impl<$($mirror, $part: Into<Term<$mirror>>),*> Tuple<($($mirror,)*)> for ($($part,)*) {
            fn into_parts(self) -> Vec<Expr> {
                vec![$(expr(self.$index)),*]
            }
        }
    };
}

/// Calls a macro for each size of tuple, with two type names and the index of each part.
macro_rules! for_each_tuple {
    ($each:ident) => {
        for_each_tuple!($each [A0 B0 0] A1 B1 1 A2 B2 2 A3 B3 3 A4 B4 4 A5 B5 5 A6 B6 6 A7 B7 7 A8 B8 8 A9 B9 9 A10 B10 10 A11 B11 11);
    };
    ($each:ident [$($done:tt)*]) => {};
    ($each:ident [$($done:tt)*] $a:ident $b:ident $index:tt $($rest:tt)*) => {
        $each!($($done)* $a $b $index);
        for_each_tuple!($each [$($done)* $a $b $index] $($rest)*);
    };
}

pub(super) use for_each_tuple;

for_each_tuple!(tuple_of_terms);

/// `(a, b, ...)`
#[track_caller]
pub fn tuple<T>(parts: impl Tuple<T>) -> Term<T> {
    node(ExprKind::Tuple(parts.into_parts()))
}

/// `[a; b; ...]`
#[track_caller]
pub fn list<T>(elements: impl IntoIterator<Item: Into<Term<T>>>) -> Term<Vec<T>> {
    let span = here();
    Term::new(Expr::list(
        elements.into_iter().map(expr).collect(),
        &span,
        &span,
    ))
}

/// `head :: tail`
#[track_caller]
pub fn cons<T>(head: impl Into<Term<T>>, tail: impl Into<Term<Vec<T>>>) -> Term<Vec<T>> {
    Term::new(Expr::cons(expr(head), expr(tail), here()))
}

/// `[|a; b; ...|]`
#[track_caller]
pub fn array<T>(elements: impl IntoIterator<Item: Into<Term<T>>>) -> Term<Array<T>> {
    node(ExprKind::Array(elements.into_iter().map(expr).collect()))
}

/// `Iarray.of_array [|a; b; ...|]`. With [`lift`](super::lift) it becomes a constant of code.
#[track_caller]
pub fn iarray<T>(elements: impl IntoIterator<Item: Into<Term<T>>>) -> Term<Iarray<T>> {
    call("Iarray.of_array", [array(elements).into()])
}

/// `Some value`
#[track_caller]
pub fn some<T>(value: impl Into<Term<T>>) -> Term<Option<T>> {
    node(ExprKind::Construct(Ident::new("Some"), Some(expr(value))))
}

/// `None`
#[track_caller]
pub fn none<T>() -> Term<Option<T>> {
    node(ExprKind::Construct(Ident::new("None"), None))
}

/// `Ok value`
#[track_caller]
pub fn ok<T, E>(value: impl Into<Term<T>>) -> Term<Result<T, E>> {
    node(ExprKind::Construct(Ident::new("Ok"), Some(expr(value))))
}

/// `Error value`
#[track_caller]
pub fn error<T, E>(value: impl Into<Term<E>>) -> Term<Result<T, E>> {
    node(ExprKind::Construct(Ident::new("Error"), Some(expr(value))))
}

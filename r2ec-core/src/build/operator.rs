//! Rust's operators on terms, and methods for those that Rust does not let us overload.

use std::ops;

use super::number::{Number, in_module};
use super::{Plain, call, expr, node};
use crate::mirror::Term;
use crate::prim::NumberKind;
use crate::syntax::ExprKind;

/// The library's name for an operation on `T`. It is `operator` for `int`, has a dot as well for
/// `float`, and is the `function` of a module for the rest.
fn operation<T: Number>(operator: &str, function: &str) -> String {
    match T::KIND {
        NumberKind::Int => operator.into(),
        NumberKind::Float => [operator, "."].concat(),
        NumberKind::Float32 | NumberKind::Sized(_) => in_module::<T>(function),
    }
}

/// `$trait` for a term and for a reference to one, whatever is on the right.
macro_rules! term_on_the_left {
    ($trait:ident $method:ident $name:literal [$($generics:tt)*] $mirror:ty) => {
        term_on_the_left!($trait $method $name [$($generics)*] $mirror, Term<$mirror>);
        term_on_the_left!($trait $method $name [$($generics)*] $mirror, &Term<$mirror>);
    };
    ($trait:ident $method:ident $name:literal [$($generics:tt)*] $mirror:ty, $left:ty) => {
        impl<$($generics)* R: Into<Term<$mirror>>> ops::$trait<R> for $left {
            type Output = Term<$mirror>;

            #[track_caller]
            fn $method(self, right: R) -> Self::Output {
                call(&operation::<$mirror>($name, stringify!($method)), [expr(self), expr(right)])
            }
        }
    };
}

macro_rules! constant_on_the_left {
    ($trait:ident $method:ident $mirror:ty) => {
        constant_on_the_left!($trait $method $mirror, Term<$mirror>);
        constant_on_the_left!($trait $method $mirror, &Term<$mirror>);
    };
    ($trait:ident $method:ident $mirror:ty, $right:ty) => {
        impl ops::$trait<$right> for $mirror {
            type Output = Term<$mirror>;

            #[track_caller]
            fn $method(self, right: $right) -> Self::Output {
                ops::$trait::$method(Term::<$mirror>::from(self), right)
            }
        }
    };
}

macro_rules! operators {
    (numbers { $($trait:ident $method:ident $name:literal)* } integers { $($int_trait:ident $int_method:ident $int_name:literal)* }) => {
        $(
            term_on_the_left!($trait $method $name [T: Number,] T);
            constant_on_the_left!($trait $method i64);
            constant_on_the_left!($trait $method f64);
        )*
        $(
            term_on_the_left!($int_trait $int_method $int_name [] i64);
            constant_on_the_left!($int_trait $int_method i64);
        )*
    };
}

operators! {
    numbers { Add add "+" Sub sub "-" Mul mul "*" Div div "/" }
    integers { Rem rem "mod" BitAnd bitand "land" BitOr bitor "lor" BitXor bitxor "lxor" Shl shl "lsl" Shr shr "asr" }
}

macro_rules! unary {
    ($($number:ty, $boolean:ty;)*) => {$(
        impl<T: Number> ops::Neg for $number {
            type Output = Term<T>;

            #[track_caller]
            fn neg(self) -> Term<T> {
                call(&operation::<T>("~-", "neg"), [expr(self)])
            }
        }

        impl ops::Not for $boolean {
            type Output = Term<bool>;

            #[track_caller]
            fn not(self) -> Term<bool> {
                call("not", [expr(self)])
            }
        }
    )*};
}

unary! {
    Term<T>, Term<bool>;
    &Term<T>, &Term<bool>;
}

impl Term<bool> {
    /// `self && other`
    #[track_caller]
    pub fn and(&self, other: impl Into<Self>) -> Self {
        node(ExprKind::And(expr(self), expr(other)))
    }

    /// `self || other`
    #[track_caller]
    pub fn or(&self, other: impl Into<Self>) -> Self {
        node(ExprKind::Or(expr(self), expr(other)))
    }
}

macro_rules! comparisons {
    ($($method:ident $name:literal)*) => {
        impl<T: Plain> Term<T> {$(
            #[doc = concat!("`self ", $name, " other`")]
            #[track_caller]
            pub fn $method(&self, other: impl Into<Self>) -> Term<bool> {
                call($name, [expr(self), expr(other)])
            }
        )*}
    };
}

comparisons!(equals "=" differs "<>" less "<" at_most "<=" greater ">" at_least ">=");

//! The types of numbers: constants of the sized ones, conversions, and the operations on bits.
//!
//! A bare Rust literal or an operator on bits is how rustc infers the types in `fun(|x| x * 2.0)`
//! and `fun(|x| x & 1)`. It can do so only while each has one meaning. So the sized types have
//! functions for their constants, and methods for their bits.

use super::sealed::Sealed;
use super::{Plain, Typed, call, expr, named_type, node};
use crate::literal::{IntKind, Literal};
use crate::mirror::Term;
use crate::prim::{NumberKind, Prim};
use crate::syntax::{ExprKind, TypeExpr};

/// Mirrors `int64` in a built term, where `i64` stands for `int`.
#[derive(Debug)]
pub enum Int64 {}

/// `i64`, `f64`, `i32`, `u32`, [`Int64`], `u64` or `f32`.
///
/// Terms of these have `+`, `-`, `*`, `/` and negation. Those of `i64` also have `%`, `&`, `|`,
/// `^`, `<<` and `>>`, which keeps the sign.
pub trait Number: Sealed {
    #[doc(hidden)]
    const KIND: NumberKind;
}

/// A [`Number`] that is not a float. Its terms have methods such as [`Term::logand`].
pub trait Integer: Number {}

macro_rules! numbers {
    ($($mirror:ty = $kind:expr $(, $integer:ident)?;)*) => {$(
        impl Sealed for $mirror {}
        impl Plain for $mirror {}
        $(impl $integer for $mirror {})?

        impl Number for $mirror {
            const KIND: NumberKind = $kind;
        }

        impl Typed for $mirror {
            fn type_expr() -> TypeExpr {
                named_type(Self::KIND.base().name(), [])
            }
        }
    )*};
}

numbers! {
    i64 = NumberKind::Int, Integer;
    i32 = NumberKind::Sized(IntKind::Int32), Integer;
    u32 = NumberKind::Sized(IntKind::Uint32), Integer;
    Int64 = NumberKind::Sized(IntKind::Int64), Integer;
    u64 = NumberKind::Sized(IntKind::Uint64), Integer;
    f64 = NumberKind::Float;
    f32 = NumberKind::Float32;
}

/// Calls a macro with the name, Rust type, mirror and literal of each sized number.
macro_rules! for_each_sized {
    ($each:ident) => {
        $each!(int32, i32, i32, |value: i32| Literal::Sized(
            IntKind::Int32,
            value as u64
        ));
        $each!(uint32, u32, u32, |value: u32| Literal::Sized(
            IntKind::Uint32,
            value.into()
        ));
        $each!(int64, i64, Int64, |value: i64| Literal::Sized(
            IntKind::Int64,
            value as u64
        ));
        $each!(uint64, u64, u64, |value| Literal::Sized(
            IntKind::Uint64,
            value
        ));
        $each!(float32, f32, f32, Literal::Float32);
    };
}

pub(super) use for_each_sized;

macro_rules! constant {
    ($name:ident, $rust:ty, $mirror:ty, $literal:expr) => {
        #[doc = concat!("A constant of the type `", stringify!($name), "`.")]
        #[track_caller]
        pub fn $name(value: $rust) -> Term<$mirror> {
            node(ExprKind::Literal($literal(value)))
        }
    };
}

for_each_sized!(constant);

/// The name of `function` in the library's module for `T`.
pub(super) fn in_module<T: Number>(function: &str) -> String {
    [T::KIND.module(), ".", function].concat()
}

impl<T: Number> Term<T> {
    /// The number as a `U`, converted as Rust's `as` does.
    #[track_caller]
    pub fn convert<U: Number>(&self) -> Term<U> {
        let prim = match (T::KIND, U::KIND) {
            (from, to) if from == to => return self.clone().cast(),
            (NumberKind::Int, NumberKind::Float) => Prim::FloatOfInt,
            (NumberKind::Float, NumberKind::Int) => Prim::IntOfFloat,
            (from, to) => Prim::Convert(from, to),
        };
        call(prim.name(), [expr(self)])
    }
}

macro_rules! integer_methods {
    ($($method:ident($($arg:ident: $ty:ty)?) -> $result:ty = $name:literal;)*) => {
        impl<T: Integer> Term<T> {$(
            #[doc = concat!("`", $name, "` of the library's module for `T`, such as `Int32.", $name, "`.")]
            #[track_caller]
            pub fn $method(&self $(, $arg: impl Into<Term<$ty>>)?) -> Term<$result> {
                call(&in_module::<T>($name), [expr(self) $(, expr($arg))?])
            }
        )*}
    };
}

integer_methods! {
    remainder(divisor: T) -> T = "rem";
    logand(other: T) -> T = "logand";
    logor(other: T) -> T = "logor";
    logxor(other: T) -> T = "logxor";
    lognot() -> T = "lognot";
    shift_left(count: i64) -> T = "shift_left";
    shift_right(count: i64) -> T = "shift_right";
    shift_right_logical(count: i64) -> T = "shift_right_logical";
    rotate_left(count: i64) -> T = "rotate_left";
    rotate_right(count: i64) -> T = "rotate_right";
    popcount() -> i64 = "popcount";
    leading_zeros() -> i64 = "leading_zeros";
    trailing_zeros() -> i64 = "trailing_zeros";
    swap_bytes() -> T = "swap_bytes";
}

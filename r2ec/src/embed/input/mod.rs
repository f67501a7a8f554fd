//! What goes from Rust to a program.
//!
//! The traits here are not trusted. Shapes are compared with the program's real types and the machines
//! check every datum, so a wrong implementation gives an error and never a wrongly typed value.

pub(super) mod derived;
pub(super) mod scalars;

mod containers;

use std::any::type_name;

use r2ec_core::Error;
use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::stack::Deep;
use r2ec_core::internal::types::Base;

use super::Value;
use super::convert::{RustShape, RustType, owned};
use super::output::Mirror;

/// Anything that Rust can hand to a program.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be copied into an r2ec program",
    note = "data is numbers, `bool`, strings, tuples, slices, `Vec`, `Option`, `Box` and types with `#[derive(r2ec::Data)]`"
)]
pub trait Input {
    /// Its mirror when the program leaves the type open.
    type Natural: Mirror;

    /// What it is.
    const SHAPE: RustShape;

    /// The value, sharing what it can.
    fn datum(&self) -> Result<Datum<'_>, Error>;

    /// The value, which the program may change.
    fn lend(&mut self) -> Result<Datum<'_>, Error> {
        self.datum().map(owned)
    }

    /// A sequence of these.
    fn sequence(items: &[Self]) -> Result<Datum<'_>, Error>
    where
        Self: Sized,
    {
        Ok(Datum::Array(Deep::new(
            items.iter().map(Self::datum).collect::<Result<_, _>>()?,
        )))
    }

    /// A sequence of these, which the program may change.
    fn lend_sequence(items: &mut [Self]) -> Result<Datum<'_>, Error>
    where
        Self: Sized,
    {
        Ok(Datum::Array(Deep::new(
            items.iter_mut().map(Self::lend).collect::<Result<_, _>>()?,
        )))
    }

    /// The value, if it fits in a register.
    #[inline]
    fn scalar(&self) -> Option<Scalar> {
        None
    }

    /// The value, if it is already in an engine.
    fn handle(&self) -> Option<&Value> {
        None
    }
}

/// A Rust value that can be passed where the language expects the type mirrored by `M`.
///
/// | `M` | Arguments |
/// |---|---|
/// | a number, `bool`, `()`, a tuple, an `Option` or your own type | itself |
/// | `String` | `String`, `&str` |
/// | `Vec<T>`, [`Array<T>`](crate::Array), [`Bytes`](crate::Bytes) | `Vec<T>`, `[T; N]`, `&[T]` |
/// | `Array<i64>`, `Array<f64>`, `Bytes` | also `&mut [T]`, which the program may write to |
/// | [`Declared`](crate::Declared) | the `#[derive(Data)]` type of the same name |
/// | `fn(A) -> R`, [`Code<T>`](crate::Code) | a [`Function`](crate::Function) or [`Generated`](crate::Generated) of the same engine |
/// | anything | a [`Value`] of the same engine, checked at the call |
///
/// A reference to an argument is an argument too. Implement it with `#[derive(Data)]` only.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be passed where the program expects `{M}`",
    label = "not an argument of this type",
    note = "the documentation of `r2ec::Argument` lists what each type takes",
    note = "any `Declared<..>` is a `type` of the program, which takes the `#[derive(r2ec::Data)]` type of the same name"
)]
pub trait Argument<M>: Input {
    // Without a `&mut self` method here, Clippy tells callers to drop the `&mut` from `&mut array`.
    #[doc(hidden)]
    fn pass(&mut self) -> Result<Datum<'_>, Error> {
        self.lend()
    }
}

/// Rust data that is copied to and from programs.
///
/// Numbers, `bool`, `()` and `String` are data, and so are tuples, arrays, `Vec`, `Option` and
/// `Box` of data. An integer type of up to 64 bits stands for `int`, with its range checked. The
/// language's `char` is a byte, for which `u8` stands, and so does Rust's `char` if it is ASCII. A
/// `Vec` stands for a list, an array or `bytes`, whichever the program has. For your own types, use
/// [`#[derive(Data)]`](macro@crate::Data).
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be copied to or from an r2ec program",
    note = "data is numbers, `bool`, `String`, tuples, `Vec`, `Option`, `Box` and types with `#[derive(r2ec::Data)]`"
)]
pub trait Data: Mirror<Output = Self> + Argument<Self> + Sized {}

/// A value in a register. It can only be made from a value of its type.
#[derive(Clone, Copy, Debug)]
pub struct Scalar {
    pub(super) base: Base,
    pub(super) word: u64,
}

impl RustType {
    pub(crate) fn input<T: Input + ?Sized>() -> Self {
        Self {
            shape: T::SHAPE,
            name: type_name::<T>(),
        }
    }
}

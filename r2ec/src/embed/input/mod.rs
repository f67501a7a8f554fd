//! What goes from Rust to a program.
//!
//! The traits here are not trusted. Shapes are compared with the program's real types and the
//! machines check every datum, so a wrong implementation gives an error and never a wrongly typed
//! value. What machine code does rely on comes as a [`Layout`], a [`LentSlice`] or a [`Scalar`],
//! none of which safe code can forge.

pub(super) mod derived;
pub(super) mod layout;
pub(super) mod scalars;

mod containers;
mod graph;
mod pointers;
mod sequences;

use std::any::type_name;

use r2ec_core::Error;
use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::stack::Deep;

use super::Value;
use super::context::LentContext;
pub(super) use super::convert::Scalar;
use super::convert::{RustShape, RustType, owned};
use super::host::parameter::{ByValue, HostParameter};
use super::output::Mirror;
use crate::in_place::LentSlice;
use layout::Layout;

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

    /// The value as it is seen behind a `&`. It shares what it can, and its sequences are read-only.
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
        Ok(Datum::ReadOnly(Deep::new(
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

    /// For an option, a result or a tuple: passes on the [`scalar`](Self::scalar) of each field, and
    /// gives the index of its variant.
    #[inline(always)]
    fn scalar_fields(&self, _: impl FnMut(Option<Scalar>)) -> Option<usize> {
        None
    }

    /// The value, if it is a string or a sequence of numbers. It is writable unless it is behind a
    /// `&`.
    #[inline(always)]
    fn slice(&mut self) -> Option<LentSlice<'_>> {
        Self::shared_slice(self)
    }

    /// As [`slice`](Self::slice), and never writable.
    #[inline(always)]
    fn shared_slice(&self) -> Option<LentSlice<'_>> {
        None
    }

    /// A writable sequence of these, if they are numbers.
    #[inline(always)]
    fn slice_of(_: &mut [Self]) -> Option<LentSlice<'_>>
    where
        Self: Sized,
    {
        None
    }

    /// A read-only sequence of these, if they are numbers.
    #[inline(always)]
    fn shared_slice_of(_: &[Self]) -> Option<LentSlice<'_>>
    where
        Self: Sized,
    {
        None
    }

    /// How its values lie in memory.
    #[must_use]
    fn layout() -> Layout<Self> {
        Layout::none()
    }

    /// The reference in an [`Opaque`](crate::Opaque).
    #[inline(always)]
    fn context(&mut self) -> Option<LentContext<'_>> {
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
/// | a number, `bool`, `()`, a tuple, an `Option`, a `Result` or your own type | itself |
/// | `String` | `String`, `&str`, `Box<str>`, `Cow<str>` |
/// | `Vec<T>`, [`Iarray<T>`](crate::Iarray), [`Array<T>`](crate::Array), [`Packed<T>`](crate::Packed), [`Bytes`](crate::Bytes) | `Vec<T>`, `[T; N]`, `&[T]`, `Box<[T]>`, `Cow<[T]>` |
/// | `Array<i64>`, `Array<u64>`, `Array<f64>`, `Packed<T>`, `Bytes` | also `&mut [T]`, which the program may write to |
/// | [`Declared`](crate::Declared) | the [`Data`](macro@crate::Data) or [`Borrowed`](crate::Borrowed) type of the same name, or a `&mut` to it |
/// | `fn(A) -> R`, [`Code<T>`](crate::Code) | a [`Function`](crate::Function) or [`Generated`](crate::Generated) of the same engine |
/// | an opaque type | [`Opaque(&value)`](crate::Opaque) or `Opaque(&mut value)` |
/// | anything | a [`Value`] of the same engine, checked at the call |
///
/// A `&`, an `Rc` or an `Arc` of an argument is an argument too. Implement it only by deriving.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be passed where the program expects `{M}`",
    label = "not an argument of this type",
    note = "the documentation of `r2ec::Argument` lists what each type takes",
    note = "any `Declared<..>` is a `type` of the program, which takes the `#[derive(r2ec::Data)]` or `#[derive(r2ec::Borrowed)]` type of the same name",
    note = "a `&mut` slice needs the array type of its elements: `Array<i64>`, `Array<u64>`, `Array<f64>`, `Bytes`, or else `Packed<T>`, which for `f32` is the program's `Float32_array.t`"
)]
pub trait Argument<M>: Input {
    // Without a `&mut self` method here, Clippy tells callers to drop the `&mut` from `&mut array`.
    #[doc(hidden)]
    fn pass(&mut self) -> Result<Datum<'_>, Error> {
        self.lend()
    }
}

/// Holds if `&mut Self` is an [`Argument<M>`], which it is only where writes can reach it.
pub trait MutArgument<M>: Input {}

/// Rust data that is copied to and from programs.
///
/// Numbers, `bool`, `()` and `String` are data, and so are tuples, arrays, `Vec`, `Option` and
/// `Box` of data or of a `Result` of data. An integer type of up to 64 bits stands for `int`, with its range
/// checked, and also for the type of its own size, as `u32` does for `uint32`. The language's
/// `char` is a byte, for which `u8` stands, and so does Rust's `char` if it is ASCII. A `Vec` stands
/// for a list, any kind of array or `bytes`, whichever the program has. For your own types, use
/// [`#[derive(Data)]`](macro@crate::Data).
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be copied to or from an r2ec program",
    note = "data is numbers, `bool`, `String`, tuples, `Vec`, `Option`, `Box` and types with `#[derive(r2ec::Data)]`"
)]
pub trait Data:
    Mirror<Output = Self> + Argument<Self> + HostParameter<Passing = ByValue<Self>> + Sized
{
}

impl RustType {
    pub(crate) fn input<T: Input + ?Sized>() -> Self {
        Self {
            shape: T::SHAPE,
            name: type_name::<T>(),
        }
    }
}

//! What goes from a program to Rust.
//!
//! Each Rust type builds itself in [`Mirror::read`], by asking a [`Source`] for the parts that it
//! needs. There is one source for the words of native code, and one for a copy that a back end has
//! made. Both follow a [`ResultPlan`], which knows the program's type and the order of Rust's
//! variants and fields.

#![allow(unsafe_code)]

mod containers;
mod copies;
mod plan;
mod scalars;
mod source;
mod words;

use std::any::type_name;
use std::marker::PhantomData;

use r2ec_core::Error;

pub(crate) use plan::ResultPlan;
pub use source::{Part, Source};
#[cfg(feature = "native")]
pub(super) use words::{Elements, Words};

use super::Value;
use super::convert::{BoundaryError, RustShape, RustType};

/// A Rust type that stands for a type of the language, as in the table at [`Term`](crate::Term).
///
/// Implement it with `#[derive(Data)]` only.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not stand for any type of r2ec",
    note = "a struct or enum of your own needs `#[derive(r2ec::Data)]` or `#[derive(r2ec::Borrowed)]`",
    note = "write a mirror without `&`, and with `'static` for each lifetime: `fn(Request<'static>)` takes any `&Request`, `fn(String)` a `&str`, and `fn(Packed<f32>)` a `&[f32]` or a `&mut [f32]`"
)]
pub trait Mirror: 'static {
    /// What Rust receives: data as itself, a function as a [`Function`](crate::Function), code as
    /// [`Generated`](crate::Generated), an array as a `Vec`, and anything else as a [`Value`].
    type Output;

    #[doc(hidden)]
    const MIRROR: RustShape;

    /// Without it, [`read`](Self::read) is never called.
    #[doc(hidden)]
    const READABLE: Option<Readable<Self>> = None;

    #[doc(hidden)]
    fn from_value(value: Value) -> Result<Self::Output, Error> {
        value.copied::<Self>()
    }

    /// Copies one part of a value.
    #[doc(hidden)]
    fn read<S: Source>(_: &mut S, _: Part<S::Value>) -> Result<Self::Output, Error> {
        Err(malformed::<Self>())
    }
}

/// The promise that `T`'s [`Mirror::read`] runs none of the host's own code.
///
/// Nothing roots the words of a native value while they are read. Code that ran an engine meanwhile
/// could have them collected, or change an array and drop the elements that are being read.
pub struct Readable<T: ?Sized>(PhantomData<*mut T>);

impl<T: ?Sized> Readable<T> {
    /// Makes the promise.
    ///
    /// # Safety
    ///
    /// `read` may only use its source and build its result, and must return at the first error. It
    /// may read other types only through the source, which looks for their own promise.
    #[must_use]
    pub const unsafe fn promised() -> Option<Self> {
        Some(Self(PhantomData))
    }
}

/// The `READABLE` of an implementation in this module.
macro_rules! readable {
    () => {
        // SAFETY: each `read` in this module only uses its source, and returns at the first error.
        const READABLE: Option<super::Readable<Self>> = unsafe { super::Readable::promised() };
    };
}
use readable;

impl RustType {
    pub(crate) fn mirror<T: Mirror + ?Sized>() -> Self {
        Self {
            shape: T::MIRROR,
            name: type_name::<T>(),
        }
    }
}

/// The error for a value that is not a `T`.
#[cold]
pub fn malformed<T: ?Sized>() -> Error {
    BoundaryError::Malformed(type_name::<T>()).into()
}

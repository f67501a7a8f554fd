//! What goes from a program to Rust.

pub(super) mod derived;

mod containers;
mod scalars;

use std::any::type_name;

use r2ec_core::Error;
use r2ec_core::internal::machine::Datum;

use super::Value;
use super::convert::{BoundaryError, RustShape, RustType, elements};

/// A Rust type that stands for a type of the language, as in the table at [`Term`](crate::Term).
///
/// Implement it with `#[derive(Data)]` only.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not stand for any type of r2ec",
    note = "a struct or enum of your own needs `#[derive(r2ec::Data)]`"
)]
pub trait Mirror: 'static {
    /// What Rust receives: data as itself, a function as a [`Function`](crate::Function), code as
    /// [`Generated`](crate::Generated), an array as a `Vec`, and anything else as a [`Value`].
    type Output;

    #[doc(hidden)]
    const MIRROR: RustShape;

    #[doc(hidden)]
    fn from_value(value: Value) -> Result<Self::Output, Error> {
        value.copied::<Self>()
    }

    #[doc(hidden)]
    fn from_datum(_: Datum<'_>) -> Result<Self::Output, Error> {
        Err(malformed::<Self>())
    }

    #[doc(hidden)]
    fn from_sequence(datum: Datum<'_>) -> Result<Vec<Self::Output>, Error> {
        each_element::<Self>(datum)
    }

    /// For a scalar, its value from a register.
    #[doc(hidden)]
    fn from_word(_: u64) -> Result<Self::Output, Error> {
        Err(malformed::<Self>())
    }
}

impl RustType {
    pub(crate) fn mirror<T: Mirror + ?Sized>() -> Self {
        Self {
            shape: T::MIRROR,
            name: type_name::<T>(),
        }
    }
}

/// The error for a datum that is not a `T`.
pub fn malformed<T: ?Sized>() -> Error {
    BoundaryError::Malformed(type_name::<T>()).into()
}

fn each_element<T: Mirror + ?Sized>(datum: Datum<'_>) -> Result<Vec<T::Output>, Error> {
    elements(datum)
        .ok_or_else(malformed::<Vec<&T>>)?
        .into_iter()
        .map(T::from_datum)
        .collect()
}

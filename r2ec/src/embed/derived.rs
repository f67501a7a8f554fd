//! What the expansion of `#[derive(Data)]` calls.

use std::vec;

use r2ec_core::Error;
use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::stack::{Deep, grow};

use super::convert::Shape;
use super::traits::{Data, malformed};

/// The shape of a field.
#[must_use]
pub const fn shape<T: Data>() -> Shape {
    T::MIRROR
}

/// The datum of a field.
pub fn datum<T: Data>(field: &T) -> Result<Datum<'_>, Error> {
    grow(|| field.datum())
}

/// The datum of variant `index`.
pub fn case<const N: usize>(index: usize, fields: [Datum<'_>; N]) -> Datum<'_> {
    Datum::Case(index, Deep::new(fields.into()))
}

/// The fields of a case that are still to be converted.
#[derive(Debug)]
pub struct Fields<'a>(vec::IntoIter<Datum<'a>>);

/// The index and fields of a datum of the type `T`.
pub fn open<T>(datum: Datum<'_>) -> Result<(usize, Fields<'_>), Error> {
    let Datum::Case(index, fields) = datum else { return Err(malformed::<T>()) };
    Ok((index, Fields(fields.into_inner().into_iter())))
}

/// Converts the next field.
pub fn take<T: Data>(fields: &mut Fields<'_>) -> Result<T, Error> {
    grow(|| T::from_datum(fields.0.next().ok_or_else(malformed::<T>)?))
}

//! What the expansion of `#[derive(Data)]` calls to make a Rust value.

use std::vec;

use r2ec_core::Error;
use r2ec_core::internal::machine::Datum;

use super::malformed;

/// The index and fields of a datum of the type `T`.
pub fn open<T>(datum: Datum<'_>) -> Result<(usize, vec::IntoIter<Datum<'_>>), Error> {
    let Datum::Case(index, fields) = datum else {
        return Err(malformed::<T>());
    };
    Ok((index, fields.into_inner().into_iter()))
}

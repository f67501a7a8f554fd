//! What the expansion of `#[derive(Data)]` calls.

use std::vec;

use r2ec_core::Error;
use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::stack::{Deep, grow};

use super::Data;
use crate::embed::convert::RustShape;
use crate::embed::output::malformed;

/// All that is done with a field, in one trait so that a field which is not data gets one error.
/// Derived types recurse only through here, so this is where the stack grows.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a field of a `Data` type",
    note = "data is numbers, `bool`, `String`, tuples, `Vec`, `Option`, `Box` and types with `#[derive(r2ec::Data)]`"
)]
pub trait Field: Sized {
    /// What it is.
    const FIELD: RustShape;

    /// Its datum.
    fn give(&self) -> Result<Datum<'_>, Error>;

    /// Converts the next of `fields`.
    fn take(fields: &mut vec::IntoIter<Datum<'_>>) -> Result<Self, Error>;
}

#[diagnostic::do_not_recommend]
impl<T: Data> Field for T {
    const FIELD: RustShape = T::MIRROR;

    fn give(&self) -> Result<Datum<'_>, Error> {
        grow(|| self.datum())
    }

    fn take(fields: &mut vec::IntoIter<Datum<'_>>) -> Result<T, Error> {
        grow(|| T::from_datum(fields.next().ok_or_else(malformed::<T>)?))
    }
}

/// Holds of the [`Declared`](crate::Declared) that has the name of the derived type `T`. Were `T`
/// the `Self` type, rustc would show the message of `Argument` instead.
#[diagnostic::on_unimplemented(
    message = "the program takes a declared type here, and its name is not `{T}`",
    label = "not named like the program's type",
    note = "a `stage!` block takes the `Data` type of the same name: `RowFilter` for `type row_filter`",
    note = "rename one of the two, or name your type in a cast such as `term.cast::<fn({T}) -> i64>()`"
)]
/// Is implemented by the [`Declared`](crate::Declared) that has the name of the derived type `T`.
/// `T` is a parameter and not `Self`, because rustc would otherwise show the message of `Argument`
/// instead of this one.
pub trait IsNameOf<T> {}

/// The datum of variant `index`.
pub fn case<const N: usize>(index: usize, fields: [Datum<'_>; N]) -> Datum<'_> {
    Datum::Case(index, Deep::new(fields.into()))
}

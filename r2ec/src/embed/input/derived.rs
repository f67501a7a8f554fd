//! What the expansions of `#[derive(Data)]` and `#[derive(Borrowed)]` call.

use std::marker::PhantomData;

use r2ec_core::Error;
use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::stack::{Deep, grow};

use super::layout::{PartType, StructField, VariantField};
use super::{Argument, Data, Input};
use crate::embed::convert::RustShape;
use crate::embed::output::{Mirror, Source};

/// What may be a part of [`Data`], which is data or a `Result` of such parts.
///
/// All that is done with a field is in this one trait, so that a field which is not data gets one
/// error.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a field of a `Data` type",
    note = "data is numbers, `bool`, `String`, tuples, `Vec`, `Option`, `Box` and types with `#[derive(r2ec::Data)]`"
)]
pub trait Field: Mirror<Output = Self> + Argument<Self> + Sized {
    /// How it is passed.
    const FIELD: FieldInput<Self>;

    /// Copies the field out of a program's value.
    #[inline(always)]
    fn take<S: Source>(
        source: &mut S,
        fields: &mut S::Fields,
        index: FieldIndex,
    ) -> Result<Self, Error> {
        source.field::<Self>(fields, index.0)
    }
}

/// Which field of a variant to read. It has no public name, so the host cannot override
/// [`Field::take`] and run its own code while a value is being read.
pub struct FieldIndex(usize);

impl From<usize> for FieldIndex {
    #[inline(always)]
    fn from(index: usize) -> Self {
        Self(index)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Data> Field for T {
    const FIELD: FieldInput<T> = FieldInput::OF;
}

#[diagnostic::do_not_recommend]
impl<T: Field, E: Field> Field for Result<T, E> {
    const FIELD: FieldInput<Self> = FieldInput::OF;
}

/// As [`Field`], for a type that only goes into programs.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a field of a `Borrowed` type",
    note = "a program can read numbers, `bool`, strings, tuples, slices, `Vec`, `Option`, `Result`, references, `Box` and types with `#[derive(r2ec::Borrowed)]` or `#[derive(r2ec::Data)]`",
    note = "`#[r2ec(skip)]` hides a field from programs"
)]
pub trait BorrowedField: Sized {
    /// How it is passed.
    const FIELD: FieldInput<Self>;
}

#[diagnostic::do_not_recommend]
impl<T: Input> BorrowedField for T {
    const FIELD: FieldInput<T> = FieldInput::OF;
}

/// The [`Input`] of a field of the type `F`, as a value that can be used without that bound.
/// Derived types recurse only through here, so this is where the stack grows.
pub struct FieldInput<F> {
    shape: RustShape,
    datum: fn(&F) -> Result<Datum<'_>, Error>,
    lend: fn(&mut F) -> Result<Datum<'_>, Error>,
    part: fn() -> PartType,
    /// The part is the layout of exactly this type, which subtyping must not change.
    ty: PhantomData<fn(F) -> F>,
}

impl<F: Input> FieldInput<F> {
    const OF: Self = Self {
        shape: F::SHAPE,
        datum: F::datum,
        lend: F::lend,
        part: PartType::of::<F>,
        ty: PhantomData,
    };
}

impl<F> FieldInput<F> {
    /// [`Input::SHAPE`]
    #[must_use]
    pub fn shape(self) -> RustShape {
        self.shape
    }

    /// [`Input::datum`]
    pub fn datum(self, field: &F) -> Result<Datum<'_>, Error> {
        grow(|| (self.datum)(field))
    }

    /// [`Input::lend`]
    pub fn lend(self, field: &mut F) -> Result<Datum<'_>, Error> {
        grow(|| (self.lend)(field))
    }

    /// The field at this offset of a `T`. The function is there so that rustc checks its type.
    #[must_use]
    pub fn in_struct<T>(self, offset: usize, _: fn(&T) -> *const F) -> StructField<T> {
        StructField::new(offset, (self.part)())
    }

    /// The field of a `T` that this closure finds. It must capture nothing.
    #[must_use]
    pub fn in_variant<T>(self, find: impl Fn(&T) -> *const F + Copy) -> VariantField<T> {
        VariantField::new(find, (self.part)())
    }
}

#[diagnostic::on_unimplemented(
    message = "the program takes a declared type here, and its name is not `{T}`",
    label = "not named like the program's type",
    note = "a `stage!` block takes the derived type of the same name: `RowFilter` for `type row_filter`",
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

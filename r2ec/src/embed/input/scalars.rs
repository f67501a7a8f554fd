//! Numbers, booleans and unit as arguments.

#![allow(unsafe_code)]

use std::borrow::Cow;

use r2ec_core::Error;
use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::machine::{Datum, Number, Slice};
use r2ec_core::internal::types::Base;

use super::layout::Layout;
use super::{Argument, Data, Input, Scalar};
use crate::embed::convert::{BoundaryError, RustShape};
use crate::in_place::{HostScalar, LentSlice};

/// The mirror of `int` at a `#` value, which may be of any integer type. An argument of a call has
/// one type only, so that a literal there is an `i64`.
#[derive(Debug)]
pub enum Int {}

/// The mirror of `float` at a `#` value, likewise.
#[derive(Debug)]
pub enum Float {}

#[inline]
pub(in crate::embed) fn in_range<A: Copy + ToString, B: TryFrom<A>>(
    number: A,
    target: &'static str,
) -> Result<B, Error> {
    B::try_from(number).map_err(|_| BoundaryError::OutOfRange(number.to_string(), target).into())
}

/// The language's `char` is a byte of UTF-8, which is a whole character only if it is ASCII.
#[inline]
pub(in crate::embed) fn ascii(code: u64) -> Result<u8, Error> {
    u8::try_from(code)
        .ok()
        .filter(u8::is_ascii)
        .ok_or_else(|| BoundaryError::NotAscii(code).into())
}

/// A type that is laid out as the [`HostScalar`] `$layout`, and is the word `$word` of the type
/// `$base` in a register. Slices of it are lent if the [`Datum`]s for them are given.
macro_rules! scalar {
    (
        $ty:ty $(, also $wide:ty)?: $shape:expr, $layout:expr, $base:expr, |$value:pat_param| $word:expr
        $(; |$items:ident| $shared:expr, $mutable:expr)?
    ) => {
        impl Register for $ty {
            #[inline(always)]
            fn to_scalar(self) -> Result<Scalar, Error> {
                let $value = self;
                Ok(Scalar::new($base, $word))
            }
        }

        #[diagnostic::do_not_recommend]
        impl Input for $ty {
            type Natural = Self;
            const SHAPE: RustShape = $shape;

            fn datum(&self) -> Result<Datum<'_>, Error> {
                self.to_scalar().map(Scalar::datum)
            }

            #[inline(always)]
            fn scalar(&self) -> Option<Scalar> {
                self.to_scalar().ok()
            }

            fn layout() -> Layout<Self> {
                // SAFETY: each use of this macro names the type itself, or the integer of its size.
                unsafe { Layout::scalar($layout) }
            }

            $(fn sequence($items: &[Self]) -> Result<Datum<'_>, Error> {
                Ok($shared)
            }

            fn lend_sequence($items: &mut [Self]) -> Result<Datum<'_>, Error> {
                Ok($mutable)
            }

            #[inline(always)]
            fn slice_of(items: &mut [Self]) -> Option<LentSlice<'_>> {
                Some(LentSlice::exclusive(items))
            }

            #[inline(always)]
            fn shared_slice_of(items: &[Self]) -> Option<LentSlice<'_>> {
                Some(LentSlice::shared(items))
            })?
        }

        #[diagnostic::do_not_recommend]
        impl Argument<$ty> for $ty {}
        $(#[diagnostic::do_not_recommend]
        impl Argument<$wide> for $ty {})?
        #[diagnostic::do_not_recommend]
        impl Data for $ty {}
    };
}

trait Register {
    fn to_scalar(self) -> Result<Scalar, Error>;
}

fn numbers<T: Number>(slice: Slice<'_, T>) -> Datum<'_> {
    Datum::Numbers(T::wrap(slice))
}

/// A number whose slices are [`Datum::Numbers`].
macro_rules! number {
    ($ty:ty, also $wide:ty: $scalar:ident, $base:expr, |$value:ident| $word:expr) => {
        scalar!(
            $ty, also $wide: RustShape::Number(HostScalar::$scalar), HostScalar::$scalar, $base,
            |$value| $word;
            |items| numbers(Slice::Shared(items)), numbers(Slice::Exclusive(items))
        );
    };
}

number!(i8, also Int: I8, Base::Int, |value| i64::from(value).cast_unsigned());
number!(i16, also Int: I16, Base::Int, |value| i64::from(value).cast_unsigned());
number!(u16, also Int: U16, Base::Int, |value| value.into());
number!(i32, also Int: I32, Base::Sized(IntKind::Int32), |value| i64::from(value).cast_unsigned());
number!(u32, also Int: U32, Base::Sized(IntKind::Uint32), |value| value.into());
number!(u64, also Int: U64, Base::Sized(IntKind::Uint64), |value| value);
number!(f32, also Float: F32, Base::Float32, |value| value.to_bits().into());

scalar!((): RustShape::Base(Base::Unit), HostScalar::Unit, Base::Unit, |()| 0);
scalar!(
    bool: RustShape::Base(Base::Bool), HostScalar::Bool, Base::Bool, |value| value.into();
    |items| numbers(Slice::Shared(items)), numbers(Slice::Exclusive(items))
);
scalar!(
    u8, also Int: RustShape::Byte, HostScalar::U8, Base::Char, |value| value.into();
    |items| Datum::Bytes(Cow::Borrowed(items)), Datum::BytesMut(items)
);
scalar!(
    char, also u8: RustShape::Base(Base::Char), HostScalar::Char, Base::Char,
    |value| ascii(value.into())?.into()
);
scalar!(
    i64, also Int: RustShape::Number(HostScalar::I64), HostScalar::I64, Base::Int,
    |value| value.cast_unsigned();
    |items| Datum::Ints(Cow::Borrowed(items)), Datum::IntsMut(items)
);
scalar!(
    f64, also Float: RustShape::Base(Base::Float), HostScalar::F64, Base::Float,
    |value| value.to_bits();
    |items| Datum::Floats(Cow::Borrowed(items)), Datum::FloatsMut(items)
);
scalar!(
    isize, also Int: RustShape::Base(Base::Int), POINTER_SIZED.0, Base::Int,
    |value| in_range::<_, i64>(value, "int")?.cast_unsigned()
);
scalar!(
    usize, also Int: RustShape::Base(Base::Int), POINTER_SIZED.1, Base::Int,
    |value| in_range::<_, i64>(value, "int")?.cast_unsigned()
);

/// What `isize` and `usize` are laid out as.
const POINTER_SIZED: (HostScalar, HostScalar) = match usize::BITS {
    16 => (HostScalar::I16, HostScalar::U16),
    32 => (HostScalar::I32, HostScalar::U32),
    64 => (HostScalar::I64, HostScalar::U64),
    _ => panic!("an address has 16, 32 or 64 bits"),
};

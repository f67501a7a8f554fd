//! Numbers, booleans, unit and strings as arguments.

use std::borrow::Cow;

use r2ec_core::Error;
use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::types::Base;

use super::{Argument, Data, Input, Scalar};
use crate::embed::convert::{BoundaryError, RustShape};
use crate::embed::output::Mirror;

/// The mirror of `int` at a `#` value, which may be of any integer type. An argument of a call has
/// one type only, so that a literal there is an `i64`.
#[derive(Debug)]
pub enum Int {}

/// The mirror of `float` at a `#` value, likewise.
#[derive(Debug)]
pub enum Float {}

/// What a scalar type is in a register and in a datum.
trait Register: Sized {
    fn to_scalar(&self) -> Result<Scalar, Error>;
}

impl Scalar {
    fn datum(self) -> Datum<'static> {
        match self.base {
            Base::Bool => Datum::Bool(self.word != 0),
            Base::Int => Datum::Int(self.word.cast_signed()),
            Base::Float => Datum::Float(f64::from_bits(self.word)),
            Base::Char => Datum::Char(self.word.to_le_bytes()[0]),
            _ => Datum::Unit,
        }
    }
}

/// Data for a [`Register`]. Slices of it are lent if the two forms of [`Datum`] for them are given.
macro_rules! scalar {
    ($ty:ty: $shape:expr $(, $wide:ty)? $(; $shared:ident, $mutable:ident)?) => {
        #[diagnostic::do_not_recommend]
        impl Input for $ty {
            type Natural = Self;
            const SHAPE: RustShape = $shape;

            fn datum(&self) -> Result<Datum<'_>, Error> {
                self.to_scalar().map(Scalar::datum)
            }

            #[inline]
            fn scalar(&self) -> Option<Scalar> {
                self.to_scalar().ok()
            }

            $(fn sequence(items: &[Self]) -> Result<Datum<'_>, Error> {
                Ok(Datum::$shared(Cow::Borrowed(items)))
            }

            fn lend_sequence(items: &mut [Self]) -> Result<Datum<'_>, Error> {
                Ok(Datum::$mutable(items))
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

macro_rules! register {
    ($ty:ty: $base:ident, |$value:pat_param| $to:expr) => {
        impl Register for $ty {
            #[inline]
            fn to_scalar(&self) -> Result<Scalar, Error> {
                let $value = *self;
                Ok(Scalar {
                    base: Base::$base,
                    word: $to,
                })
            }
        }
    };
}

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

macro_rules! integers {
    ($($ty:ident)*) => {$(
        register!($ty: Int, |value| in_range::<_, i64>(value, "int")?.cast_unsigned());
        scalar!($ty: RustShape::Base(Base::Int), Int);
    )*};
}

register!((): Unit, |()| 0);
register!(bool: Bool, |value| value.into());
register!(i64: Int, |value| value.cast_unsigned());
register!(u8: Char, |value| value.into());
register!(char: Char, |value| ascii(value.into())?.into());
register!(f64: Float, |value| value.to_bits());
register!(f32: Float, |value| f64::from(value).to_bits());

scalar!((): RustShape::Base(Base::Unit));
scalar!(bool: RustShape::Base(Base::Bool));
scalar!(i64: RustShape::Base(Base::Int), Int; Ints, IntsMut);
scalar!(u8: RustShape::Byte, Int; Bytes, BytesMut);
scalar!(char: RustShape::Base(Base::Char), u8);
scalar!(f64: RustShape::Base(Base::Float), Float; Floats, FloatsMut);
scalar!(f32: RustShape::Base(Base::Float), Float);
integers!(i8 i16 i32 isize u16 u32 u64 usize);

#[diagnostic::do_not_recommend]
impl Data for String {}

macro_rules! strings {
    ($($ty:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Input for $ty {
            type Natural = String;
            const SHAPE: RustShape = String::MIRROR;

            fn datum(&self) -> Result<Datum<'_>, Error> {
                Ok(Datum::String(Cow::Borrowed(self)))
            }

            fn lend(&mut self) -> Result<Datum<'_>, Error> {
                Self::datum(self)
            }
        }

        #[diagnostic::do_not_recommend]
        impl Argument<String> for $ty {}
    )*};
}

strings!(String, str, &mut str, Cow<'_, str>);

//! Numbers, booleans, unit and strings as results.

use r2ec_core::Error;
use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::types::Base;

use super::{Mirror, each_element, malformed};
use crate::embed::convert::RustShape;
use crate::embed::input::Input;
use crate::embed::input::scalars::{ascii, in_range};

fn word_of(datum: &Datum<'_>) -> Option<u64> {
    Some(match *datum {
        Datum::Unit => 0,
        Datum::Bool(value) => value.into(),
        Datum::Int(value) => value.cast_unsigned(),
        Datum::Float(value) => value.to_bits(),
        Datum::Char(value) => value.into(),
        _ => return None,
    })
}

macro_rules! scalar {
    ($ty:ty: |$word:pat_param| $of:expr $(; $shared:ident)?) => {
        impl Mirror for $ty {
            type Output = Self;
            const MIRROR: RustShape = <$ty as Input>::SHAPE;

            fn from_datum(datum: Datum<'_>) -> Result<Self, Error> {
                Self::from_word(word_of(&datum).ok_or_else(malformed::<Self>)?)
            }

            #[inline]
            fn from_word($word: u64) -> Result<Self, Error> {
                Ok($of)
            }

            $(fn from_sequence(datum: Datum<'_>) -> Result<Vec<Self>, Error> {
                match datum {
                    Datum::$shared(items) => Ok(items.into_owned()),
                    other => each_element::<Self>(other),
                }
            })?
        }
    };
}

macro_rules! integers {
    ($($ty:ident)*) => {$(
        scalar!($ty: |word| in_range(word.cast_signed(), stringify!($ty))?);
    )*};
}

scalar!((): |_| ());
scalar!(bool: |word| word != 0);
scalar!(i64: |word| word.cast_signed(); Ints);
scalar!(u8: |word| in_range(word.cast_signed(), "u8")?; Bytes);
scalar!(char: |word| ascii(word)?.into());
scalar!(f64: |word| f64::from_bits(word); Floats);
scalar!(f32: |word| f64::from_bits(word) as f32);
integers!(i8 i16 i32 isize u16 u32 u64 usize);

impl Mirror for String {
    type Output = Self;
    const MIRROR: RustShape = RustShape::Base(Base::String);

    fn from_datum(datum: Datum<'_>) -> Result<Self, Error> {
        if let Datum::String(text) = datum {
            Ok(text.into_owned())
        } else {
            Err(malformed::<Self>())
        }
    }
}

//! Numbers, booleans, unit and strings as results.

use r2ec_core::Error;
use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::types::Base;

use super::{Mirror, Part, Source, malformed, readable};
use crate::embed::convert::RustShape;
use crate::embed::input::Input;
use crate::embed::input::scalars::{ascii, in_range};

/// `$of` makes the value from its word, and from its type if the word alone does not tell.
macro_rules! scalar {
    ($ty:ty: |$word:pat_param $(, $base:ident)?| $of:expr) => {
        impl Mirror for $ty {
            type Output = Self;
            const MIRROR: RustShape = <$ty as Input>::SHAPE;
            readable!();

            #[inline(always)]
            fn read<S: Source>(source: &mut S, part: Part<S::Value>) -> Result<Self, Error> {
                $(let $base = source.base(&part);)?
                let $word = source.scalar(part).ok_or_else(malformed::<Self>)?;
                Ok($of)
            }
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
scalar!(i64: |word| word.cast_signed());
scalar!(char: |word| ascii(word)?.into());
scalar!(f64: |word| f64::from_bits(word));
scalar!(f32: |word, base| if base == Some(Base::Float32) {
    f32::from_bits(word as u32)
} else {
    f64::from_bits(word) as f32
});
scalar!(u64: |word, base| if base == Some(Base::Sized(IntKind::Uint64)) {
    word
} else {
    in_range(word.cast_signed(), "u64")?
});
integers!(i8 i16 i32 isize u8 u16 u32 usize);

impl Mirror for String {
    type Output = Self;
    const MIRROR: RustShape = RustShape::Base(Base::String);
    readable!();

    #[inline(always)]
    fn read<S: Source>(source: &mut S, part: Part<S::Value>) -> Result<Self, Error> {
        source.text(part)
    }
}

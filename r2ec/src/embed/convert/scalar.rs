//! A number, a `bool`, a `char` or unit, as it is in a register.

use r2ec_core::internal::literal::{IntKind, Literal};
use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::types::Base;

/// A value in a register. It can only be made from a value of its type.
#[derive(Clone, Copy, Debug)]
pub struct Scalar {
    /// The type of the Rust value's own size, such as `int32` for an `i32`.
    base: Base,
    word: u64,
}

impl Scalar {
    #[inline(always)]
    pub(in crate::embed) fn new(base: Base, word: u64) -> Self {
        Self { base, word }
    }

    /// The word of the same value at the type `base`, if that type can hold it.
    #[inline(always)]
    pub(crate) fn word_as(self, base: Base) -> Option<u64> {
        let word = self.word;
        if self.base == base {
            return Some(word);
        }
        // A call with many arguments is slow if it must jump over the rest for each.
        std::hint::cold_path();
        match (self.base, base) {
            (Base::Sized(IntKind::Uint64), Base::Int) => (word.cast_signed() >= 0).then_some(word),
            (Base::Sized(_) | Base::Char, Base::Int) | (Base::Int, Base::Sized(IntKind::Int64)) => {
                Some(word)
            }
            (Base::Float32, Base::Float) => Some(f64::from(f32::from_bits(word as u32)).to_bits()),
            _ => None,
        }
    }

    pub(in crate::embed) fn literal(self) -> Option<Literal> {
        self.base.literal(self.word)
    }

    pub(in crate::embed) fn datum(self) -> Datum<'static> {
        self.literal()
            .as_ref()
            .map_or(Datum::Unit, Datum::of_literal)
    }

    /// The datum, if it is a scalar.
    pub(in crate::embed) fn of(datum: &Datum<'_>) -> Option<Self> {
        Some(match *datum {
            Datum::Unit => Self::new(Base::Unit, 0),
            Datum::Bool(value) => Self::new(Base::Bool, value.into()),
            Datum::Char(byte) => Self::new(Base::Char, byte.into()),
            Datum::Int(value) => Self::new(Base::Int, value.cast_unsigned()),
            Datum::Sized(kind, word) => Self::new(Base::Sized(kind), kind.wrap(word)),
            Datum::Float(value) => Self::new(Base::Float, value.to_bits()),
            Datum::Float32(value) => Self::new(Base::Float32, value.to_bits().into()),
            _ => return None,
        })
    }
}

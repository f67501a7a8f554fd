//! Boxes, sequences, options and tuples as results.

use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::types::Base;
use r2ec_core::{Array, Bytes, Error, Iarray, Packed};

use super::{Mirror, malformed};
use crate::embed::convert::{BoundaryError, RustShape};
use crate::embed::{Data, Value, View};

impl<T: Mirror> Mirror for Box<T> {
    type Output = Box<T::Output>;
    const MIRROR: RustShape = T::MIRROR;

    fn from_value(value: Value) -> Result<Self::Output, Error> {
        T::from_value(value).map(Box::new)
    }

    fn from_datum(datum: Datum<'_>) -> Result<Self::Output, Error> {
        T::from_datum(datum).map(Box::new)
    }

    fn from_word(word: u64) -> Result<Self::Output, Error> {
        T::from_word(word).map(Box::new)
    }
}

macro_rules! sequence_mirror {
    ($($mirror:ident: $shape:ident),*) => {$(
        impl<T: Mirror> Mirror for $mirror<T> {
            type Output = Vec<T::Output>;
            const MIRROR: RustShape = RustShape::$shape(&T::MIRROR);

            fn from_value(value: Value) -> Result<Self::Output, Error> {
                if Self::MIRROR.is_copied() {
                    return value.copied::<Self>();
                }
                match value.view() {
                    View::List(items) | View::Array(items) => items.into_iter().map(T::from_value).collect(),
                    _ => Err(malformed::<Self>()),
                }
            }

            fn from_datum(datum: Datum<'_>) -> Result<Self::Output, Error> {
                T::from_sequence(datum)
            }
        }
    )*};
}

sequence_mirror!(Vec: Sequence, Array: Array, Iarray: Iarray, Packed: Packed);

impl Mirror for Bytes {
    type Output = Vec<u8>;
    const MIRROR: RustShape = RustShape::Base(Base::Bytes);

    fn from_datum(datum: Datum<'_>) -> Result<Vec<u8>, Error> {
        u8::from_sequence(datum)
    }
}

impl<T: Data, const N: usize> Mirror for [T; N] {
    type Output = Self;
    const MIRROR: RustShape = Vec::<T>::MIRROR;

    fn from_datum(datum: Datum<'_>) -> Result<Self, Error> {
        T::from_sequence(datum)?
            .try_into()
            .map_err(|items: Vec<T>| BoundaryError::Length(items.len(), N).into())
    }
}

impl<T: Mirror> Mirror for Option<T> {
    type Output = Option<T::Output>;
    const MIRROR: RustShape = RustShape::Option(&T::MIRROR);

    fn from_value(value: Value) -> Result<Self::Output, Error> {
        let View::Variant(_, mut fields) = value.view() else {
            return Err(malformed::<Self>());
        };
        fields.pop().map(T::from_value).transpose()
    }

    fn from_datum(datum: Datum<'_>) -> Result<Self::Output, Error> {
        let Datum::Case(_, mut fields) = datum else {
            return Err(malformed::<Self>());
        };
        fields.pop().map(T::from_datum).transpose()
    }
}

macro_rules! tuples {
    ($only:ident $mirror:ident $value:ident) => {};
    ($first:ident $first_mirror:ident $first_value:ident $($rest:ident)*) => {
        tuple!($first $first_mirror $first_value $($rest)*);
        tuples!($($rest)*);
    };
}

macro_rules! tuple {
    ($($part:ident $mirror:ident $value:ident)*) => {
        impl<$($part: Mirror),*> Mirror for ($($part,)*) {
            type Output = ($($part::Output,)*);
            const MIRROR: RustShape = RustShape::Tuple(&[$($part::MIRROR),*]);

            fn from_value(value: Value) -> Result<Self::Output, Error> {
                let View::Tuple(parts) = value.view() else { return Err(malformed::<Self>()) };
                let [$($value),*] = parts.try_into().map_err(|_| malformed::<Self>())?;
                Ok(($($part::from_value($value)?,)*))
            }

            fn from_datum(datum: Datum<'_>) -> Result<Self::Output, Error> {
                let Datum::Tuple(parts) = datum else { return Err(malformed::<Self>()) };
                let [$($value),*] = parts.into_inner().try_into().map_err(|_| malformed::<Self>())?;
                Ok(($($part::from_datum($value)?,)*))
            }
        }
    };
}

tuples!(L ML l K MK k J MJ j I MI i H MH h G MG g F MF f E ME e D MD d C MC c B MB b A MA a);

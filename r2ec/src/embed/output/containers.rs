//! Boxes, sequences, options, results and tuples as results.
//!
//! One that holds a handle, such as a pair of functions, is taken apart with [`Value::view`].

use r2ec_core::internal::types::Base;
use r2ec_core::{Array, Bytes, Error, Iarray, Packed};

use super::{Mirror, Part, Source, malformed, readable};
use crate::embed::convert::{BoundaryError, RustShape};
use crate::embed::input::derived::Field;
use crate::embed::{Value, View};

impl<T: Mirror> Mirror for Box<T> {
    type Output = Box<T::Output>;
    const MIRROR: RustShape = T::MIRROR;
    readable!();

    fn from_value(value: Value) -> Result<Self::Output, Error> {
        T::from_value(value).map(Box::new)
    }

    #[inline]
    fn read<S: Source>(source: &mut S, part: Part<S::Value>) -> Result<Self::Output, Error> {
        source.boxed::<T>(part)
    }
}

macro_rules! sequence_mirror {
    ($($mirror:ident: $shape:ident),*) => {$(
        impl<T: Mirror> Mirror for $mirror<T> {
            type Output = Vec<T::Output>;
            const MIRROR: RustShape = RustShape::$shape(&T::MIRROR);
            readable!();

            fn from_value(value: Value) -> Result<Self::Output, Error> {
                if Self::MIRROR.is_copied() {
                    return value.copied::<Self>();
                }
                match value.view() {
                    View::List(items) | View::Array(items) | View::Iarray(items) => {
                        items.into_iter().map(T::from_value).collect()
                    }
                    _ => Err(malformed::<Self>()),
                }
            }

            #[inline]
            fn read<S: Source>(source: &mut S, part: Part<S::Value>) -> Result<Self::Output, Error> {
                source.elements::<T>(part)
            }
        }
    )*};
}

sequence_mirror!(Vec: Sequence, Array: Array, Iarray: Iarray, Packed: Packed);

impl Mirror for Bytes {
    type Output = Vec<u8>;
    const MIRROR: RustShape = RustShape::Base(Base::Bytes);
    readable!();

    #[inline]
    fn read<S: Source>(source: &mut S, part: Part<S::Value>) -> Result<Vec<u8>, Error> {
        source.elements::<u8>(part)
    }
}

impl<T: Field, const N: usize> Mirror for [T; N] {
    type Output = Self;
    const MIRROR: RustShape = Vec::<T>::MIRROR;
    readable!();

    fn read<S: Source>(source: &mut S, part: Part<S::Value>) -> Result<Self, Error> {
        source
            .elements::<T>(part)?
            .try_into()
            .map_err(|items: Vec<T>| BoundaryError::Length(items.len(), N).into())
    }
}

impl<T: Mirror> Mirror for Option<T> {
    type Output = Option<T::Output>;
    const MIRROR: RustShape = RustShape::Option(&T::MIRROR);
    readable!();

    fn from_value(value: Value) -> Result<Self::Output, Error> {
        if Self::MIRROR.is_copied() {
            return value.copied::<Self>();
        }
        let View::Variant(_, mut fields) = value.view() else {
            return Err(malformed::<Self>());
        };
        fields.pop().map(T::from_value).transpose()
    }

    #[inline(always)]
    fn read<S: Source>(source: &mut S, part: Part<S::Value>) -> Result<Self::Output, Error> {
        match source.case(part).ok_or_else(malformed::<Self>)? {
            (0, _) => Ok(None),
            (_, mut fields) => source.field::<T>(&mut fields, 0).map(Some),
        }
    }
}

impl<T: Mirror, E: Mirror> Mirror for Result<T, E> {
    type Output = Result<T::Output, E::Output>;
    const MIRROR: RustShape = RustShape::Result(&T::MIRROR, &E::MIRROR);
    readable!();

    fn from_value(value: Value) -> Result<Self::Output, Error> {
        if Self::MIRROR.is_copied() {
            return value.copied::<Self>();
        }
        let View::Variant(name, mut fields) = value.view() else {
            return Err(malformed::<Self>());
        };
        let content = fields.pop().ok_or_else(malformed::<Self>)?;
        if name == "Ok" {
            T::from_value(content).map(Ok)
        } else {
            E::from_value(content).map(Err)
        }
    }

    #[inline(always)]
    fn read<S: Source>(source: &mut S, part: Part<S::Value>) -> Result<Self::Output, Error> {
        match source.case(part).ok_or_else(malformed::<Self>)? {
            (0, mut fields) => source.field::<T>(&mut fields, 0).map(Ok),
            (_, mut fields) => source.field::<E>(&mut fields, 0).map(Err),
        }
    }
}

macro_rules! tuple {
    ($($part:ident $index:tt)*) => {
        impl<$($part: Mirror),*> Mirror for ($($part,)*) {
            type Output = ($($part::Output,)*);
            const MIRROR: RustShape = RustShape::Tuple(&[$($part::MIRROR),*]);
            readable!();

            fn from_value(value: Value) -> Result<Self::Output, Error> {
                if Self::MIRROR.is_copied() {
                    return value.copied::<Self>();
                }
                let View::Tuple(parts) = value.view() else { return Err(malformed::<Self>()) };
                let mut parts = parts.into_iter();
                Ok(($($part::from_value(parts.next().ok_or_else(malformed::<Self>)?)?,)*))
            }

            #[inline(always)]
            fn read<S: Source>(source: &mut S, part: Part<S::Value>) -> Result<Self::Output, Error> {
                let mut fields = source.tuple(part).ok_or_else(malformed::<Self>)?;
                Ok(($(source.field::<$part>(&mut fields, $index)?,)*))
            }
        }
    };
}

/// Invokes `tuple!` with each prefix that is longer than the one in brackets.
macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($done:tt)*] $part:ident $index:tt $($rest:tt)*) => {
        tuple!($($done)* $part $index);
        tuples!([$($done)* $part $index] $($rest)*);
    };
}

tuples!([A 0] B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11);

//! References, boxes, sequences, options and tuples as data.

use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::stack::Deep;
use r2ec_core::internal::types::Base;
use r2ec_core::{Array, Bytes, Error};

use super::convert::{BoundaryError, RustShape};
use super::traits::{Argument, Data, Input, Mirror, Scalar, malformed};
use super::{Value, View};

#[diagnostic::do_not_recommend]
impl<T: Input + ?Sized> Input for &T {
    type Natural = T::Natural;
    const SHAPE: RustShape = T::SHAPE;

    fn datum(&self) -> Result<Datum<'_>, Error> {
        T::datum(self)
    }

    fn lend(&mut self) -> Result<Datum<'_>, Error> {
        T::datum(self)
    }

    #[inline]
    fn scalar(&self) -> Option<Scalar> {
        T::scalar(self)
    }

    fn handle(&self) -> Option<&Value> {
        T::handle(self)
    }
}

#[diagnostic::do_not_recommend]
impl<M, T: Argument<M> + ?Sized> Argument<M> for &T {}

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

#[diagnostic::do_not_recommend]
impl<T: Input> Input for Box<T> {
    type Natural = Box<T::Natural>;
    const SHAPE: RustShape = T::SHAPE;

    fn datum(&self) -> Result<Datum<'_>, Error> {
        T::datum(self)
    }
}

#[diagnostic::do_not_recommend]
impl<M, T: Argument<M>> Argument<Box<M>> for Box<T> {}
#[diagnostic::do_not_recommend]
impl<T: Data> Data for Box<T> {}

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

sequence_mirror!(Vec: Sequence, Array: Array);

impl Mirror for Bytes {
    type Output = Vec<u8>;
    const MIRROR: RustShape = RustShape::Base(Base::Bytes);

    fn from_datum(datum: Datum<'_>) -> Result<Vec<u8>, Error> {
        u8::from_sequence(datum)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Data> Data for Vec<T> {}

impl<T: Data, const N: usize> Mirror for [T; N] {
    type Output = Self;
    const MIRROR: RustShape = Vec::<T>::MIRROR;

    fn from_datum(datum: Datum<'_>) -> Result<Self, Error> {
        T::from_sequence(datum)?
            .try_into()
            .map_err(|items: Vec<T>| BoundaryError::Length(items.len(), N).into())
    }
}

#[diagnostic::do_not_recommend]
impl<T: Data, const N: usize> Argument<[T; N]> for [T; N] {}
#[diagnostic::do_not_recommend]
impl<T: Data, const N: usize> Data for [T; N] {}

macro_rules! sequence_input {
    ($ty:ty $(, $length:ident)?) => {
        #[diagnostic::do_not_recommend]
        impl<T: Input $(, const $length: usize)?> Input for $ty {
            type Natural = Vec<T::Natural>;
            const SHAPE: RustShape = RustShape::Sequence(&T::SHAPE);

            fn datum(&self) -> Result<Datum<'_>, Error> {
                T::sequence(&self[..])
            }

            fn lend(&mut self) -> Result<Datum<'_>, Error> {
                T::lend_sequence(&mut self[..])
            }
        }
    };
}

/// A `&mut` sequence is an argument only where writes reach it, so that none is silently lost.
macro_rules! sequences {
    ($($ty:ty, $bytes:ty, $ints:ty, $floats:ty $(, $length:ident)?;)*) => {$(
        sequence_input!($ty $(, $length)?);
        sequence_input!(&mut $ty $(, $length)?);

        #[diagnostic::do_not_recommend]
        impl<M, T: Argument<M> $(, const $length: usize)?> Argument<Vec<M>> for $ty {}
        #[diagnostic::do_not_recommend]
        impl<M, T: Argument<M> $(, const $length: usize)?> Argument<Array<M>> for $ty {}
        #[diagnostic::do_not_recommend]
        impl<$(const $length: usize)?> Argument<Bytes> for $bytes {}
        #[diagnostic::do_not_recommend]
        impl<$(const $length: usize)?> Argument<Bytes> for &mut $bytes {}
        #[diagnostic::do_not_recommend]
        impl<$(const $length: usize)?> Argument<Array<i64>> for &mut $ints {}
        #[diagnostic::do_not_recommend]
        impl<$(const $length: usize)?> Argument<Array<f64>> for &mut $floats {}
    )*};
}

sequences! {
    Vec<T>, Vec<u8>, Vec<i64>, Vec<f64>;
    [T], [u8], [i64], [f64];
    [T; N], [u8; N], [i64; N], [f64; N], N;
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

fn option(content: Option<Datum<'_>>) -> Datum<'_> {
    Datum::Case(
        content.is_some().into(),
        Deep::new(content.into_iter().collect()),
    )
}

#[diagnostic::do_not_recommend]
impl<T: Input> Input for Option<T> {
    type Natural = Option<T::Natural>;
    const SHAPE: RustShape = RustShape::Option(&T::SHAPE);

    fn datum(&self) -> Result<Datum<'_>, Error> {
        self.as_ref().map(T::datum).transpose().map(option)
    }

    fn lend(&mut self) -> Result<Datum<'_>, Error> {
        self.as_mut().map(T::lend).transpose().map(option)
    }
}

#[diagnostic::do_not_recommend]
impl<M, T: Argument<M>> Argument<Option<M>> for Option<T> {}
#[diagnostic::do_not_recommend]
impl<T: Data> Data for Option<T> {}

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

        #[diagnostic::do_not_recommend]
        impl<$($part: Input),*> Input for ($($part,)*) {
            type Natural = ($($part::Natural,)*);
            const SHAPE: RustShape = RustShape::Tuple(&[$($part::SHAPE),*]);

            fn datum(&self) -> Result<Datum<'_>, Error> {
                let ($($value,)*) = self;
                Ok(Datum::Tuple(Deep::new(vec![$($value.datum()?),*])))
            }

            fn lend(&mut self) -> Result<Datum<'_>, Error> {
                let ($($value,)*) = self;
                Ok(Datum::Tuple(Deep::new(vec![$($value.lend()?),*])))
            }
        }

        #[diagnostic::do_not_recommend]
        impl<$($mirror, $part: Argument<$mirror>),*> Argument<($($mirror,)*)> for ($($part,)*) {}
        #[diagnostic::do_not_recommend]
        impl<$($part: Data),*> Data for ($($part,)*) {}
    };
}

tuples!(L ML l K MK k J MJ j I MI i H MH h G MG g F MF f E ME e D MD d C MC c B MB b A MA a);

//! References, boxes, sequences, options and tuples as arguments.

use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::stack::Deep;
use r2ec_core::{Array, Bytes, Error};

use super::{Argument, Data, Input, Scalar};
use crate::embed::Value;
use crate::embed::convert::RustShape;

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

#[diagnostic::do_not_recommend]
impl<T: Data> Data for Vec<T> {}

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

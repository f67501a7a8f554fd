//! Options, results and tuples as arguments.

#![allow(unsafe_code)]

use std::mem::offset_of;
use std::ptr;

use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::stack::Deep;
use r2ec_core::{Declared, Error};

use super::derived::{Field, case};
use super::layout::{Layout, PartType, StructField, VariantField};
use super::{Argument, Data, Input, Scalar};
use crate::embed::convert::RustShape;

/// The one field of the variant `$variant`, whose type is `$field`.
macro_rules! content {
    ($variant:ident($field:ty)) => {
        vec![VariantField::new(
            #[inline(always)]
            |value: &Self| match value {
                $variant(content) => &raw const *content,
                _ => ptr::null(),
            },
            PartType::of::<$field>(),
        )]
    };
}

#[diagnostic::do_not_recommend]
impl<T: Input> Input for Option<T> {
    type Natural = Option<T::Natural>;
    const SHAPE: RustShape = RustShape::Option(&T::SHAPE);

    fn datum(&self) -> Result<Datum<'_>, Error> {
        Ok(match self {
            None => case(0, []),
            Some(content) => case(1, [content.datum()?]),
        })
    }

    fn lend(&mut self) -> Result<Datum<'_>, Error> {
        Ok(match self {
            None => case(0, []),
            Some(content) => case(1, [content.lend()?]),
        })
    }

    #[inline(always)]
    fn scalar_fields(&self, mut visit: impl FnMut(Option<Scalar>)) -> Option<usize> {
        self.iter().for_each(|content| visit(T::scalar(content)));
        Some(self.is_some().into())
    }

    fn layout() -> Layout<Self> {
        let cases = vec![Vec::new(), content!(Some(T))];
        // SAFETY: the index is 1 exactly when there is a `T`, whose address the accessor gives.
        unsafe {
            Layout::cases(
                #[inline(always)]
                |value: &Self| match value {
                    None => 0,
                    Some(_) => 1,
                },
                cases,
            )
        }
    }
}

#[diagnostic::do_not_recommend]
impl<M, T: Argument<M>> Argument<Option<M>> for Option<T> {}
#[diagnostic::do_not_recommend]
impl<T: Field> Data for Option<T> {}

/// The `NAME` of the [`Declared`] that mirrors `result` in a block.
const RESULT: u32 = 0x0a37_7624;

#[diagnostic::do_not_recommend]
impl<T: Input, E: Input> Input for Result<T, E> {
    type Natural = Declared<RESULT, (T::Natural, E::Natural)>;
    const SHAPE: RustShape = RustShape::Result(&T::SHAPE, &E::SHAPE);

    fn datum(&self) -> Result<Datum<'_>, Error> {
        Ok(match self {
            Ok(content) => case(0, [content.datum()?]),
            Err(content) => case(1, [content.datum()?]),
        })
    }

    fn lend(&mut self) -> Result<Datum<'_>, Error> {
        Ok(match self {
            Ok(content) => case(0, [content.lend()?]),
            Err(content) => case(1, [content.lend()?]),
        })
    }

    #[inline(always)]
    fn scalar_fields(&self, mut visit: impl FnMut(Option<Scalar>)) -> Option<usize> {
        visit(self.as_ref().map_or_else(E::scalar, T::scalar));
        Some(self.is_err().into())
    }

    fn layout() -> Layout<Self> {
        let cases = vec![content!(Ok(T)), content!(Err(E))];
        // SAFETY: the index is 0 when there is a `T` and 1 when there is an `E`, and the accessors
        // give their addresses.
        unsafe {
            Layout::cases(
                #[inline(always)]
                |value: &Self| match value {
                    Ok(_) => 0,
                    Err(_) => 1,
                },
                cases,
            )
        }
    }
}

#[diagnostic::do_not_recommend]
impl<M, N, T: Argument<M>, E: Argument<N>> Argument<Result<M, N>> for Result<T, E> {}
#[diagnostic::do_not_recommend]
impl<M, N, T: Argument<M>, E: Argument<N>> Argument<Declared<RESULT, (M, N)>> for Result<T, E> {}

/// Implements the traits for a tuple of the parts in brackets and the next, and so on to the last.
macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($done:tt)*] $part:ident $mirror:ident $index:tt $($rest:tt)*) => {
        tuple!($($done)* $part $mirror $index);
        tuples!([$($done)* $part $mirror $index] $($rest)*);
    };
}

macro_rules! tuple {
    ($($part:ident $mirror:ident $index:tt)*) => {
        #[diagnostic::do_not_recommend]
        impl<$($part: Input),*> Input for ($($part,)*) {
            type Natural = ($($part::Natural,)*);
            const SHAPE: RustShape = RustShape::Tuple(&[$($part::SHAPE),*]);

            fn datum(&self) -> Result<Datum<'_>, Error> {
                Ok(Datum::Tuple(Deep::new(vec![$(self.$index.datum()?),*])))
            }

            fn lend(&mut self) -> Result<Datum<'_>, Error> {
                Ok(Datum::Tuple(Deep::new(vec![$(self.$index.lend()?),*])))
            }

            #[inline(always)]
            fn scalar_fields(&self, mut visit: impl FnMut(Option<Scalar>)) -> Option<usize> {
                $(visit($part::scalar(&self.$index));)*
                Some(0)
            }

            fn layout() -> Layout<Self> {
                let fields = vec![$(StructField::new(offset_of!(Self, $index), PartType::of::<$part>())),*];
                // SAFETY: these are the tuple's own parts, at the offsets that rustc gives.
                unsafe { Layout::fields(fields) }
            }
        }

        #[diagnostic::do_not_recommend]
        impl<$($mirror, $part: Argument<$mirror>),*> Argument<($($mirror,)*)> for ($($part,)*) {}
        #[diagnostic::do_not_recommend]
        impl<$($part: Field),*> Data for ($($part,)*) {}
    };
}

tuples!([A MA 0] B MB 1 C MC 2 D MD 3 E ME 4 F MF 5 G MG 6 H MH 7 I MI 8 J MJ 9 K MK 10 L ML 11);

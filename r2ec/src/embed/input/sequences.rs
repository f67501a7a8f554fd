//! Strings, vectors, arrays and slices as arguments.

use std::borrow::Cow;

use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::types::Base;
use r2ec_core::{Array, Bytes, Error, Iarray, Packed};

use super::derived::Field;
use super::layout::{self, Layout};
use super::{Argument, Data, Input, MutArgument};
use crate::embed::convert::RustShape;
use crate::in_place::LentSlice;

macro_rules! strings {
    ($($ty:ty: $layout:ident),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Input for $ty {
            type Natural = String;
            const SHAPE: RustShape = RustShape::Base(Base::String);

            fn datum(&self) -> Result<Datum<'_>, Error> {
                Ok(Datum::String(Cow::Borrowed(self)))
            }

            fn lend(&mut self) -> Result<Datum<'_>, Error> {
                Self::datum(self)
            }

            #[inline(always)]
            fn shared_slice(&self) -> Option<LentSlice<'_>> {
                Some(LentSlice::text(self))
            }

            fn layout() -> Layout<Self> {
                layout::$layout()
            }
        }

        #[diagnostic::do_not_recommend]
        impl Argument<String> for $ty {}
    )*};
}

strings!(String: of_string, str: of_str, Box<str>: of_boxed_str, Cow<'_, str>: of_cow_str);

impl MutArgument<String> for str {}

#[diagnostic::do_not_recommend]
impl Data for String {}
#[diagnostic::do_not_recommend]
impl<T: Field> Data for Vec<T> {}
#[diagnostic::do_not_recommend]
impl<T: Field, const N: usize> Argument<[T; N]> for [T; N] {}
#[diagnostic::do_not_recommend]
impl<T: Field, const N: usize> Data for [T; N] {}

/// Is implemented by the element type of each kind of sequence that `M` mirrors. A `u8` is the
/// element of `Bytes`, and an `i32` that of `Packed<i32>`.
pub trait ElementOf<M>: Input {}

impl ElementOf<Bytes> for u8 {}

macro_rules! packed_elements {
    ($($element:ty)*) => {$(impl ElementOf<Packed<$element>> for $element {})*};
}

packed_elements!(bool i8 i16 u16 i32 u32 f32);

/// A sequence of `T`. The braces hold the methods that give the program leave to write to it.
macro_rules! sequence {
    ($ty:ty $(, const $length:ident)? $(, where $bound:ident)?; $layout:ident { $($writes:item)* }) => {
        #[diagnostic::do_not_recommend]
        impl<T: Input $(+ $bound)? $(, const $length: usize)?> Input for $ty {
            type Natural = Vec<T::Natural>;
            const SHAPE: RustShape = RustShape::Sequence(&T::SHAPE);

            fn datum(&self) -> Result<Datum<'_>, Error> {
                T::sequence(&self[..])
            }

            #[inline(always)]
            fn shared_slice(&self) -> Option<LentSlice<'_>> {
                T::shared_slice_of(&self[..])
            }

            fn layout() -> Layout<Self> {
                layout::$layout()
            }

            $($writes)*
        }

        #[diagnostic::do_not_recommend]
        impl<M, T: Argument<M> $(+ $bound)? $(, const $length: usize)?> Argument<Vec<M>> for $ty {}
        #[diagnostic::do_not_recommend]
        impl<M, T: Argument<M> $(+ $bound)? $(, const $length: usize)?> Argument<Array<M>> for $ty {}
        #[diagnostic::do_not_recommend]
        impl<M, T: Argument<M> $(+ $bound)? $(, const $length: usize)?> Argument<Iarray<M>> for $ty {}
        #[diagnostic::do_not_recommend]
        impl<T: ElementOf<Bytes> $(+ $bound)? $(, const $length: usize)?> Argument<Bytes> for $ty {}
        #[diagnostic::do_not_recommend]
        impl<M, T: ElementOf<Packed<M>> $(+ $bound)? $(, const $length: usize)?> Argument<Packed<M>> for $ty {}
    };
}

/// A sequence that the program may write to, unless it is behind a `&`.
macro_rules! writable_sequences {
    ($($ty:ty $(, const $length:ident)?: $layout:ident;)*) => {$(
        sequence!($ty $(, const $length)?; $layout {
            fn lend(&mut self) -> Result<Datum<'_>, Error> {
                T::lend_sequence(&mut self[..])
            }

            #[inline(always)]
            fn slice(&mut self) -> Option<LentSlice<'_>> {
                T::slice_of(&mut self[..])
            }
        });
    )*};
}

writable_sequences! {
    Vec<T>: of_vec;
    [T]: of_slice;
    Box<[T]>: of_boxed_slice;
    [T; N], const N: of_array;
}

sequence!(Cow<'_, [T]>, where Clone; of_cow_slice {
    fn lend(&mut self) -> Result<Datum<'_>, Error> {
        Self::datum(self)
    }
});

impl MutArgument<Array<i64>> for [i64] {}
impl MutArgument<Array<u64>> for [u64] {}
impl MutArgument<Array<f64>> for [f64] {}
impl MutArgument<Bytes> for [u8] {}
impl<M, T: ElementOf<Packed<M>>> MutArgument<Packed<M>> for [T] {}
// Writes reach the rows of a `&mut [&mut [f32]]`. The array of rows is read-only.
impl<M, T: MutArgument<M>> MutArgument<Array<M>> for [T] {}

impl<M, T: Input> MutArgument<M> for Vec<T> where [T]: MutArgument<M> {}
impl<M, T: Input> MutArgument<M> for Box<[T]> where [T]: MutArgument<M> {}
impl<M, T: Input, const N: usize> MutArgument<M> for [T; N] where [T]: MutArgument<M> {}

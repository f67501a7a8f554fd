//! References and smart pointers as arguments. A program sees what they point at.

use std::rc::Rc;
use std::sync::Arc;

use r2ec_core::Error;
use r2ec_core::internal::machine::Datum;

use super::derived::Field;
use super::layout::{self, Layout};
use super::{Argument, Data, Input, MutArgument, Scalar};
use crate::embed::Value;
use crate::embed::convert::RustShape;
use crate::in_place::LentSlice;

/// The methods of [`Input`] that only read through a pointer.
macro_rules! reads_through {
    ($target:ty) => {
        fn datum(&self) -> Result<Datum<'_>, Error> {
            <$target>::datum(self)
        }

        #[inline(always)]
        fn scalar(&self) -> Option<Scalar> {
            <$target>::scalar(self)
        }

        #[inline(always)]
        fn scalar_fields(&self, visit: impl FnMut(Option<Scalar>)) -> Option<usize> {
            <$target>::scalar_fields(self, visit)
        }

        #[inline(always)]
        fn shared_slice(&self) -> Option<LentSlice<'_>> {
            <$target>::shared_slice(self)
        }
    };
}

/// Those that let the program write through it.
macro_rules! writes_through {
    () => {
        fn lend(&mut self) -> Result<Datum<'_>, Error> {
            T::lend(self)
        }

        #[inline(always)]
        fn slice(&mut self) -> Option<LentSlice<'_>> {
            T::slice(self)
        }
    };
}

#[diagnostic::do_not_recommend]
impl<T: Input + ?Sized> Input for &T {
    type Natural = T::Natural;
    const SHAPE: RustShape = T::SHAPE;

    reads_through!(T);

    fn lend(&mut self) -> Result<Datum<'_>, Error> {
        T::datum(self)
    }

    fn handle(&self) -> Option<&Value> {
        T::handle(self)
    }

    fn layout() -> Layout<Self> {
        layout::of_reference()
    }
}

#[diagnostic::do_not_recommend]
impl<M, T: Argument<M> + ?Sized> Argument<M> for &T {}

#[diagnostic::do_not_recommend]
impl<T: Input + ?Sized> Input for &mut T {
    type Natural = T::Natural;
    const SHAPE: RustShape = RustShape::Mutable(&T::SHAPE);

    reads_through!(T);
    writes_through!();

    fn layout() -> Layout<Self> {
        layout::of_mutable_reference()
    }
}

#[diagnostic::do_not_recommend]
impl<M, T: MutArgument<M> + ?Sized> Argument<M> for &mut T {}
impl<M, T: MutArgument<M> + ?Sized> MutArgument<M> for &mut T {}

#[diagnostic::do_not_recommend]
impl<T: Input> Input for Box<T> {
    type Natural = Box<T::Natural>;
    const SHAPE: RustShape = T::SHAPE;

    reads_through!(T);
    writes_through!();

    fn layout() -> Layout<Self> {
        layout::of_box()
    }
}

#[diagnostic::do_not_recommend]
impl<M, T: Argument<M>> Argument<Box<M>> for Box<T> {}
#[diagnostic::do_not_recommend]
impl<T: Field> Data for Box<T> {}

/// `Rc` and `Arc`, which only allow reading.
macro_rules! counted {
    ($([$($param:ident)?] $pointer:ident<$target:ty> => $layout:ident;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($param: Input)?> Input for $pointer<$target> {
            type Natural = <$target as Input>::Natural;
            const SHAPE: RustShape = <$target>::SHAPE;

            reads_through!($target);

            fn lend(&mut self) -> Result<Datum<'_>, Error> {
                <$target>::datum(self)
            }

            fn layout() -> Layout<Self> {
                layout::$layout()
            }
        }

        #[diagnostic::do_not_recommend]
        impl<M, $($param: Input)?> Argument<M> for $pointer<$target> where $target: Argument<M> {}
    )*};
}

counted! {
    [T] Rc<T> => of_rc;
    [T] Rc<[T]> => of_rc_slice;
    [] Rc<str> => of_rc_str;
    [T] Arc<T> => of_arc;
    [T] Arc<[T]> => of_arc_slice;
    [] Arc<str> => of_arc_str;
}

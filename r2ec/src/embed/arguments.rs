//! All the arguments of one call, in each of the forms that a back end may want.

use std::any::TypeId;
use std::ptr;

use r2ec_core::Error;
use r2ec_core::internal::types::Type;

use super::context::LentContext;
use super::convert::RustShape;
use super::input::{Argument, Input, Scalar};
use super::signature::PassedArgument;
use crate::in_place::{HostGraph, LentSlice, NodeId};

/// An argument that machine code can take as it is.
#[cfg_attr(
    not(feature = "native"),
    allow(dead_code, reason = "only machine code reads it")
)]
pub(super) enum PlainArgument<'a> {
    Scalar(Scalar),
    Slice(LentSlice<'a>),
    Context(LentContext<'a>),
}

impl<'a> PlainArgument<'a> {
    #[inline(always)]
    fn of<T: Input>(argument: &'a mut T) -> Option<Self> {
        if is_context::<T>() {
            return argument.context().map(Self::Context);
        }
        match argument.scalar() {
            Some(scalar) => Some(Self::Scalar(scalar)),
            None => argument.slice().map(Self::Slice),
        }
    }
}

/// An argument as a stub takes it.
#[cfg_attr(
    not(feature = "native"),
    allow(dead_code, reason = "only machine code reads it")
)]
pub(super) enum StubArgument<'a> {
    /// The address of the argument, which is borrowed exclusively.
    InPlace(usize),
    Context(LentContext<'a>),
}

impl<'a> StubArgument<'a> {
    #[inline(always)]
    fn of<T: Input>(argument: &'a mut T) -> Option<Self> {
        if is_context::<T>() {
            argument.context().map(Self::Context)
        } else {
            Some(Self::InPlace(ptr::from_mut(argument).expose_provenance()))
        }
    }

    /// Adds the layout of a `T` to `graph`, and gives its node unless it is a context.
    fn describe<T: Input>(graph: &mut HostGraph, ty: &Type) -> Option<Option<NodeId>> {
        if is_context::<T>() {
            Some(None)
        } else {
            graph.add::<T>(ty).map(Some)
        }
    }
}

#[inline(always)]
fn is_context<T: Input>() -> bool {
    const { matches!(T::SHAPE, RustShape::Opaque(_)) }
}

/// A tuple of `N` arguments for the parameters whose mirrors are the tuple `Mirrors`.
#[cfg_attr(
    not(feature = "native"),
    allow(dead_code, reason = "only machine code needs every form")
)]
pub(super) trait Arguments<Mirrors, const N: usize> {
    /// Identifies their types, apart from lifetimes.
    fn types() -> TypeId;

    /// Adds the layout of each to `graph`, if they all have one or are contexts. `params` are their
    /// types in the program.
    fn describe(graph: &mut HostGraph, params: &[Type]) -> Option<[Option<NodeId>; N]>;

    /// Each of them, as [`describe`](Self::describe) has said.
    fn for_stub(&mut self) -> Option<[StubArgument<'_>; N]>;

    /// Each of them, if they are all scalars, strings, slices of numbers or contexts.
    fn plain(&mut self) -> Option<[PlainArgument<'_>; N]>;

    /// Each as data or a handle, which any back end can take.
    fn passed(&mut self) -> Result<Vec<PassedArgument<'_>>, Error>;
}

macro_rules! arguments {
    ($count:literal: $($index:tt $mirror:ident $ty:ident)*) => {
        impl<$($mirror, $ty: Argument<$mirror>),*> Arguments<($($mirror,)*), $count> for ($($ty,)*) {
            #[inline(always)]
            fn types() -> TypeId {
                typeid::of::<Self>()
            }

            fn describe(graph: &mut HostGraph, params: &[Type]) -> Option<[Option<NodeId>; $count]> {
                Some([$(StubArgument::describe::<$ty>(graph, &params[$index])?),*])
            }

            #[inline(always)]
            fn for_stub(&mut self) -> Option<[StubArgument<'_>; $count]> {
                Some([$(StubArgument::of(&mut self.$index)?),*])
            }

            #[inline(always)]
            fn plain(&mut self) -> Option<[PlainArgument<'_>; $count]> {
                Some([$(PlainArgument::of(&mut self.$index)?),*])
            }

            fn passed(&mut self) -> Result<Vec<PassedArgument<'_>>, Error> {
                Ok(vec![$(PassedArgument::new::<$mirror, _>(&mut self.$index)?),*])
            }
        }
    };
}

arguments!(1: 0 MA A);
arguments!(2: 0 MA A 1 MB B);
arguments!(3: 0 MA A 1 MB B 2 MC C);
arguments!(4: 0 MA A 1 MB B 2 MC C 3 MD D);
arguments!(5: 0 MA A 1 MB B 2 MC C 3 MD D 4 ME E);
arguments!(6: 0 MA A 1 MB B 2 MC C 3 MD D 4 ME E 5 MF F);
arguments!(7: 0 MA A 1 MB B 2 MC C 3 MD D 4 ME E 5 MF F 6 MG G);
arguments!(8: 0 MA A 1 MB B 2 MC C 3 MD D 4 ME E 5 MF F 6 MG G 7 MH H);

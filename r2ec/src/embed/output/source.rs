//! Where a Rust value is read from.

use r2ec_core::Error;
use r2ec_core::internal::types::Base;

use super::plan::NodeId;
use super::{Mirror, malformed};
use crate::embed::convert::RustShape;

/// A part of a program's value, and the node of the plan that describes it.
#[derive(Clone, Copy)]
pub struct Part<V> {
    pub(super) value: V,
    pub(super) node: NodeId,
}

/// Gives out a value layer by layer, with variants and fields in Rust's order. It gives `None` or
/// an error when it is asked for something that the part is not.
pub trait Source: Sized {
    /// A value, in the form that this source has it.
    type Value;

    /// The fields of a tuple, a record or a constructor.
    type Fields;

    /// The type of a part, if it is a base type.
    fn base(&self, part: &Part<Self::Value>) -> Option<Base>;

    /// A scalar, as native code has it in a word.
    fn scalar(&mut self, part: Part<Self::Value>) -> Option<u64>;

    /// A copy of a string.
    fn text(&mut self, part: Part<Self::Value>) -> Result<String, Error>;

    /// The parts of a tuple.
    fn tuple(&mut self, part: Part<Self::Value>) -> Option<Self::Fields>;

    /// The index of a variant, and its fields. A record has one variant.
    fn case(&mut self, part: Part<Self::Value>) -> Option<(usize, Self::Fields)>;

    /// One of the fields. Each may be taken once.
    fn take(&mut self, fields: &mut Self::Fields, index: usize) -> Option<Part<Self::Value>>;

    /// Copies of the elements of any kind of list or array.
    ///
    /// Rust types recurse only through here and through [`boxed`](Self::boxed), so these two guard
    /// the stack and count memory.
    fn elements<T: Mirror>(&mut self, part: Part<Self::Value>) -> Result<Vec<T::Output>, Error>;

    /// A copy in a box.
    fn boxed<T: Mirror>(&mut self, part: Part<Self::Value>) -> Result<Box<T::Output>, Error>;

    /// A copy of a part.
    #[inline(always)]
    fn read<T: Mirror + ?Sized>(&mut self, part: Part<Self::Value>) -> Result<T::Output, Error> {
        if const { T::READABLE.is_some() } {
            T::read(self, part)
        } else {
            Err(malformed::<T>())
        }
    }

    /// A copy of one of the fields.
    #[inline(always)]
    fn field<T: Mirror>(
        &mut self,
        fields: &mut Self::Fields,
        index: usize,
    ) -> Result<T::Output, Error> {
        let part = self.take(fields, index).ok_or_else(malformed::<T>)?;
        if const { matches!(T::MIRROR, RustShape::Derived(_)) } {
            nested::<T, Self>(self, part)
        } else {
            self.read::<T>(part)
        }
    }
}

/// Inlining is not forced here, so that the code for nested derived types does not multiply.
#[inline]
fn nested<T: Mirror, S: Source>(source: &mut S, part: Part<S::Value>) -> Result<T::Output, Error> {
    source.read::<T>(part)
}

//! Reads Rust values from a [`Datum`], which is how the reference back end gives them.

use std::any::Any;
use std::marker::PhantomData;
use std::mem;

use r2ec_core::internal::machine::{Datum, Slice};
use r2ec_core::internal::stack::grow;
use r2ec_core::internal::types::Base;
use r2ec_core::{Error, with_slice};

use super::plan::{ArrayNode, FieldNode, Node};
use super::{Mirror, Part, ResultPlan, Source, malformed};
use crate::embed::convert::elements;

pub(super) struct Copies<'p, 'a> {
    plan: &'p ResultPlan,
    datum: PhantomData<Datum<'a>>,
}

impl<'p> Copies<'p, '_> {
    pub fn new(plan: &'p ResultPlan) -> Self {
        Self {
            plan,
            datum: PhantomData,
        }
    }
}

impl<'p, 'a> Source for Copies<'p, 'a> {
    type Value = Datum<'a>;
    type Fields = (Vec<Datum<'a>>, &'p [FieldNode]);

    fn base(&self, part: &Part<Datum<'a>>) -> Option<Base> {
        self.plan.base(part.node)
    }

    fn scalar(&mut self, part: Part<Datum<'a>>) -> Option<u64> {
        Some(match part.value {
            Datum::Unit => 0,
            Datum::Bool(value) => value.into(),
            Datum::Int(value) => value.cast_unsigned(),
            Datum::Float(value) => value.to_bits(),
            Datum::Char(value) => value.into(),
            Datum::Float32(value) => value.to_bits().into(),
            Datum::Sized(_, word) | Datum::Opaque(word) => word,
            _ => return None,
        })
    }

    fn text(&mut self, part: Part<Datum<'a>>) -> Result<String, Error> {
        match part.value {
            Datum::String(text) => Ok(text.into_owned()),
            _ => Err(malformed::<String>()),
        }
    }

    fn tuple(&mut self, part: Part<Datum<'a>>) -> Option<Self::Fields> {
        match (part.value, self.plan.node(part.node)) {
            (Datum::Tuple(parts), Node::Tuple(fields)) => Some((parts.into_inner(), fields)),
            _ => None,
        }
    }

    fn case(&mut self, part: Part<Datum<'a>>) -> Option<(usize, Self::Fields)> {
        let (Datum::Case(index, fields), Node::Cases(node)) =
            (part.value, self.plan.node(part.node))
        else {
            return None;
        };
        let case = node.cases.iter().find(|case| case.in_program == index)?;
        Some((case.in_rust, (fields.into_inner(), &case.fields)))
    }

    fn take(&mut self, (data, fields): &mut Self::Fields, index: usize) -> Option<Part<Datum<'a>>> {
        let FieldNode { position, node } = *fields.get(index)?;
        let value = mem::replace(data.get_mut(position)?, Datum::Unit);
        Some(Part { value, node })
    }

    fn elements<T: Mirror>(&mut self, mut part: Part<Datum<'a>>) -> Result<Vec<T::Output>, Error> {
        let (Node::List(node) | Node::Array(ArrayNode { element: node, .. })) =
            *self.plan.node(part.node)
        else {
            return Err(malformed::<Vec<T>>());
        };
        if let Some(numbers) = take_numbers(&mut part.value) {
            return Ok(numbers);
        }
        let values = elements(part.value).ok_or_else(malformed::<Vec<T>>)?;
        let mut items = Vec::with_capacity(values.len());
        grow(|| {
            for value in values {
                items.push(self.read::<T>(Part { value, node })?);
            }
            Ok(items)
        })
    }

    fn boxed<T: Mirror>(&mut self, part: Part<Datum<'a>>) -> Result<Box<T::Output>, Error> {
        grow(|| self.read::<T>(part).map(Box::new))
    }
}

/// The datum's own vector, if it has one of exactly this type.
fn take_numbers<T: 'static>(datum: &mut Datum<'_>) -> Option<Vec<T>> {
    let vector: &mut dyn Any = match datum {
        Datum::Bytes(items) => items.to_mut(),
        Datum::Ints(items) => items.to_mut(),
        Datum::Floats(items) => items.to_mut(),
        Datum::Numbers(numbers) => with_slice!(numbers, slice => match slice {
            Slice::Owned(items) => items,
            Slice::Shared(_) | Slice::Exclusive(_) => return None,
        }),
        _ => return None,
    };
    vector.downcast_mut().map(mem::take)
}

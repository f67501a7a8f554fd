//! Copying values out to the host.

#![allow(unsafe_code)]

use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::machine::{Datum, Fault};
use r2ec_core::internal::stack::Deep;
use r2ec_core::internal::types::Base;

use super::{Branch, RuntimeType, ValueWalk, WalkEvent};
use crate::native::abi::{WORD, Word};
use crate::native::heap::{Heap, Memory};

/// What an open branch takes on the walk's stack.
const BRANCH_WEIGHT: usize = 128;

/// The constant for a value of a base type other than `bytes`.
pub fn literal(memory: &Memory, base: Base, value: Word) -> Literal {
    match base {
        Base::Unit => Literal::Unit,
        Base::Bool => Literal::Bool(value != 0),
        Base::Int => Literal::Int(value.cast_signed()),
        Base::Float => Literal::Float(f64::from_bits(value)),
        Base::Char => Literal::Char(value as u8),
        Base::String | Base::Bytes => Literal::String(memory.text(value).into()),
        _ => todo!(),
    }
}

/// A copy of a value, unless it would take more than `room` bytes. What it takes is subtracted.
///
/// # Safety
///
/// `value` must be a live value of the type `ty`.
pub unsafe fn export(
    heap: &Heap,
    ty: RuntimeType<'_>,
    value: Word,
    room: &mut usize,
) -> Result<Datum<'static>, Fault> {
    let memory = &heap.memory;
    if let RuntimeType::Base(
        base @ (Base::Unit | Base::Bool | Base::Int | Base::Float | Base::Char),
    ) = ty
    {
        // SAFETY: the caller vouches that the value has this type.
        return Ok(unsafe { base_datum(memory, base, value) });
    }
    ValueWalk::new(heap, ty, value).fold(|event, mut inside| {
        let weight = match event {
            WalkEvent::Base(Base::String | Base::Bytes, header) => {
                size_of::<Datum<'_>>() + memory.length(header)
            }
            WalkEvent::Numbers(_, header) => size_of::<Datum<'_>>() + memory.length(header) * WORD,
            // Charging for open branches stops a cyclic value, which never closes one.
            WalkEvent::Open(_) => BRANCH_WEIGHT,
            _ => size_of::<Datum<'_>>(),
        };
        *room = room.checked_sub(weight).ok_or(Fault::OutOfMemory)?;
        let branch = match event {
            WalkEvent::Base(base, value) => {
                // SAFETY: a walk over a well-typed value meets each part with its true type.
                return Ok(Some(unsafe { base_datum(memory, base, value) }));
            }
            WalkEvent::Numbers(base, header) => return Ok(Some(numbers(memory, base, header))),
            WalkEvent::Opaque => {
                return Err(Fault::Stuck(
                    "a function, code or locus cannot be copied to the host".into(),
                ));
            }
            WalkEvent::Open(_) => return Ok(None),
            WalkEvent::Close(branch, _) => branch,
        };
        *room += BRANCH_WEIGHT;
        Ok(match branch {
            Branch::Tuple => Some(Datum::Tuple(Deep::new(inside))),
            Branch::Ref => inside.pop().map(|content| Datum::Ref(Deep::new(content))),
            Branch::Array(_) => Some(Datum::Array(Deep::new(inside))),
            Branch::List => Some(Datum::List(Deep::new(inside))),
            Branch::Case(_, case) => Some(Datum::Case(case, Deep::new(inside))),
        })
    })
}

/// # Safety
///
/// `value` must be a live value of the type `base`.
unsafe fn base_datum(memory: &Memory, base: Base, value: Word) -> Datum<'static> {
    match base {
        Base::Unit => Datum::Unit,
        Base::Bool => Datum::Bool(value != 0),
        Base::Int => Datum::Int(value.cast_signed()),
        Base::Float => Datum::Float(f64::from_bits(value)),
        Base::Char => Datum::Char(value as u8),
        // SAFETY: the caller vouches that it is a string.
        Base::String => Datum::String(unsafe { memory.text_unchecked(value) }.to_owned().into()),
        Base::Bytes => Datum::Bytes(memory.elements(value).to_vec().into()),
        _ => todo!(),
    }
}

fn numbers(memory: &Memory, base: Base, header: Word) -> Datum<'static> {
    match base {
        _ if memory.length(header) == 0 => Datum::Array(Deep::new(Vec::new())),
        Base::Int => Datum::Ints(memory.elements(header).to_vec().into()),
        _ => Datum::Floats(memory.elements(header).to_vec().into()),
    }
}

//! Copying values out to the host.

#![allow(unsafe_code)]

use r2ec_core::internal::literal::{IntKind, Literal};
use r2ec_core::internal::machine::{Datum, Fault, Number, Numbers, Slice};
use r2ec_core::internal::stack::Deep;
use r2ec_core::internal::types::{Base, PackedKind};

use super::{Branch, RuntimeType, ValueWalk, WalkEvent};
use crate::native::abi::{WORD, Word};
use crate::native::heap::{Element, Heap, Memory};

/// What an open branch takes on the walk's stack.
const BRANCH_WEIGHT: usize = 128;

/// The constant for a scalar or a string.
pub fn literal(memory: &Memory, base: Base, value: Word) -> Literal {
    base.literal(value)
        .unwrap_or_else(|| Literal::String(memory.text(value).into()))
}

/// A copy of a packed array.
pub fn packed(memory: &Memory, kind: PackedKind, header: Word) -> Numbers<'static> {
    fn of<T: Element + Number>(memory: &Memory, header: Word) -> Numbers<'static> {
        T::wrap(Slice::Owned(memory.elements(header).to_vec()))
    }
    match kind {
        PackedKind::Int8 => of::<i8>(memory, header),
        PackedKind::Int16 => of::<i16>(memory, header),
        PackedKind::Uint16 => of::<u16>(memory, header),
        PackedKind::Int32 => of::<i32>(memory, header),
        PackedKind::Uint32 => of::<u32>(memory, header),
        PackedKind::Float32 => of::<f32>(memory, header),
        PackedKind::Bool => {
            let bytes = memory.elements::<u8>(header).iter();
            Numbers::Bool(Slice::Owned(bytes.map(|&byte| byte != 0).collect()))
        }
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
    if let RuntimeType::Base(base) = ty
        && base.is_scalar()
    {
        return Ok(scalar(base, value));
    }
    ValueWalk::new(heap, ty, value).fold(|event, mut inside| {
        let weight = match event {
            WalkEvent::Base(Base::String | Base::Bytes, header) => {
                size_of::<Datum<'_>>() + memory.length(header)
            }
            WalkEvent::Base(Base::Packed(kind), header) => {
                size_of::<Datum<'_>>() + memory.length(header) * kind.width()
            }
            WalkEvent::Scalars(base, header) if has_slices(base) => {
                size_of::<Datum<'_>>() + memory.length(header) * WORD
            }
            WalkEvent::Scalars(_, header) => size_of::<Datum<'_>>() * (1 + memory.length(header)),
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
            WalkEvent::Scalars(base, header) => return Ok(Some(scalars(memory, base, header))),
            WalkEvent::Token(token) => return Ok(Some(Datum::Opaque(token))),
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
        // SAFETY: the caller vouches that it is a string.
        Base::String => Datum::String(unsafe { memory.text_unchecked(value) }.to_owned().into()),
        Base::Bytes => Datum::Bytes(memory.elements(value).to_vec().into()),
        Base::Packed(kind) => Datum::Numbers(packed(memory, kind, value)),
        Base::Unit
        | Base::Bool
        | Base::Int
        | Base::Float
        | Base::Char
        | Base::Float32
        | Base::Sized(_) => scalar(base, value),
    }
}

#[inline]
fn scalar(base: Base, value: Word) -> Datum<'static> {
    Datum::of_literal(&base.literal(value).expect("the type is a scalar"))
}

/// Whether an array of `base` leaves as a slice of words, and not as a datum for each element.
fn has_slices(base: Base) -> bool {
    matches!(
        base,
        Base::Int | Base::Float | Base::Sized(IntKind::Int64 | IntKind::Uint64)
    )
}

/// A copy of an `array` or `iarray` of scalars.
fn scalars(memory: &Memory, base: Base, header: Word) -> Datum<'static> {
    let words = memory.elements::<Word>(header);
    match base {
        _ if words.is_empty() || !has_slices(base) => Datum::Array(Deep::new(
            words.iter().map(|&word| scalar(base, word)).collect(),
        )),
        Base::Float => Datum::Floats(memory.elements(header).to_vec().into()),
        Base::Sized(IntKind::Uint64) => {
            Datum::Numbers(Numbers::Uint64(Slice::Owned(words.to_vec())))
        }
        _ => Datum::Ints(memory.elements(header).to_vec().into()),
    }
}

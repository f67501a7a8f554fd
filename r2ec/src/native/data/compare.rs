//! Structural comparison and hashing.

use std::cmp::Ordering;
use std::hash::Hasher;

use r2ec_core::internal::machine::Fault;
use r2ec_core::internal::types::Base;
use rustc_hash::FxHasher;

use super::{Branch, RuntimeType, ValueWalk, WalkEvent};
use crate::native::abi::Word;
use crate::native::heap::{Heap, Memory};
use crate::native::meter::Meter;

/// What comparison makes of a NaN.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Nan {
    /// It equals itself and is below every other float.
    Least,
    /// The comparison has no answer.
    Unordered,
}

/// Compares two values of a data type.
pub fn compare(
    heap: &Heap,
    meter: &Meter,
    ty: RuntimeType<'_>,
    values: [Word; 2],
    nan: Nan,
) -> Result<Option<Ordering>, Fault> {
    let [left, right] = values;
    if let RuntimeType::Base(base) = ty {
        meter.spend(cost(&heap.memory, base, left))?;
        return Ok(compare_base(&heap.memory, base, left, right, nan));
    }
    // The two walks stay in step until the first difference, which decides the order.
    let mut others = ValueWalk::new(heap, ty, right);
    for event in &mut ValueWalk::new(heap, ty, left) {
        meter.spend(if let WalkEvent::Base(base, value) = event {
            cost(&heap.memory, base, value)
        } else {
            1
        })?;
        let order = match (
            event,
            others
                .next()
                .expect("values that are equal so far are in step"),
        ) {
            (WalkEvent::Close(..), WalkEvent::Close(..)) => continue,
            // Only lists differ in length.
            (WalkEvent::Close(..), _) => Some(Ordering::Less),
            (_, WalkEvent::Close(..)) => Some(Ordering::Greater),
            (WalkEvent::Base(base, left), WalkEvent::Base(_, right)) => {
                compare_base(&heap.memory, base, left, right, nan)
            }
            (
                WalkEvent::Open(Branch::Case(layout, left)),
                WalkEvent::Open(Branch::Case(_, right)),
            ) => Some(layout.rank(left).cmp(&layout.rank(right))),
            _ => continue,
        };
        if order != Some(Ordering::Equal) {
            return Ok(order);
        }
    }
    Ok(Some(Ordering::Equal))
}

#[inline]
fn cost(memory: &Memory, base: Base, value: Word) -> u64 {
    if base == Base::String {
        Meter::for_bytes(memory.length(value))
    } else {
        1
    }
}

#[inline]
fn compare_base(
    memory: &Memory,
    base: Base,
    left: Word,
    right: Word,
    nan: Nan,
) -> Option<Ordering> {
    match base {
        Base::Float => {
            let (left, right) = (f64::from_bits(left), f64::from_bits(right));
            left.partial_cmp(&right)
                .or_else(|| (nan == Nan::Least).then(|| right.is_nan().cmp(&left.is_nan())))
        }
        Base::String | Base::Bytes => Some(memory.elements::<u8>(left).cmp(memory.elements(right))),
        _ => Some(left.cast_signed().cmp(&right.cast_signed())),
    }
}

/// A number that is not negative, and is the same for values that [`compare`] equal.
pub fn hash(heap: &Heap, meter: &Meter, ty: RuntimeType<'_>, value: Word) -> Result<Word, Fault> {
    let mut hasher = FxHasher::default();
    let mut add = |event| {
        match event {
            WalkEvent::Base(Base::String, string) => hasher.write(heap.memory.elements(string)),
            WalkEvent::Base(Base::Float, bits) => {
                let float = f64::from_bits(bits);
                // Adding zero gives both zeros the same sign.
                hasher.write_u64(if float.is_nan() {
                    1
                } else {
                    (float + 0.0).to_bits()
                });
            }
            WalkEvent::Base(_, word) => hasher.write_u64(word),
            WalkEvent::Open(Branch::Case(_, number)) | WalkEvent::Close(Branch::List, number) => {
                hasher.write_usize(number + 1)
            }
            _ => {}
        }
        meter.spend(if let WalkEvent::Base(base, value) = event {
            cost(&heap.memory, base, value)
        } else {
            1
        })
    };
    match ty {
        RuntimeType::Base(base) => add(WalkEvent::Base(base, value))?,
        RuntimeType::Node(..) => ValueWalk::new(heap, ty, value).try_for_each(add)?,
    }
    // Tables use the low bits, which would be the same for floats that differ only in their high
    // ones.
    let product = u128::from(hasher.finish()) * 0x9E37_79B9_7F4A_7C15;
    Ok(((product >> 64) as u64 ^ product as u64) >> 1)
}

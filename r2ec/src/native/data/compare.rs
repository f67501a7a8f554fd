//! Structural comparison and hashing.

use std::cmp::Ordering;
use std::hash::Hasher;

use r2ec_core::internal::machine::Fault;
use r2ec_core::internal::types::Base;
use rustc_hash::FxHasher;

use super::{Branch, Event, Ty, Walk};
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
pub fn compare(heap: &Heap, meter: &Meter, ty: Ty<'_>, values: [Word; 2], nan: Nan) -> Result<Option<Ordering>, Fault> {
    let [left, right] = values;
    if let Ty::Base(base) = ty {
        meter.spend(cost(&heap.memory, base, left))?;
        return Ok(compare_base(&heap.memory, base, left, right, nan));
    }
    let mut others = Walk::new(heap, ty, right);
    for event in &mut Walk::new(heap, ty, left) {
        meter.spend(if let Event::Base(base, value) = event { cost(&heap.memory, base, value) } else { 1 })?;
        let order = match (event, others.next().expect("values that are equal so far are in step")) {
            (Event::Close(..), Event::Close(..)) => continue,
            // Only lists differ in length.
            (Event::Close(..), _) => Some(Ordering::Less),
            (_, Event::Close(..)) => Some(Ordering::Greater),
            (Event::Base(base, left), Event::Base(_, right)) => compare_base(&heap.memory, base, left, right, nan),
            (Event::Open(Branch::Case(layout, left)), Event::Open(Branch::Case(_, right))) => {
                Some(layout.rank(left).cmp(&layout.rank(right)))
            }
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
    if base == Base::String { Meter::for_bytes(memory.length(value)) } else { 1 }
}

#[inline]
fn compare_base(memory: &Memory, base: Base, left: Word, right: Word, nan: Nan) -> Option<Ordering> {
    match base {
        Base::Float => {
            let (left, right) = (f64::from_bits(left), f64::from_bits(right));
            left.partial_cmp(&right).or_else(|| (nan == Nan::Least).then(|| right.is_nan().cmp(&left.is_nan())))
        }
        Base::String | Base::Bytes => Some(memory.elements::<u8>(left).cmp(memory.elements(right))),
        _ => Some(left.cast_signed().cmp(&right.cast_signed())),
    }
}

/// A number that is not negative, and is the same for values that [`compare`] equal.
pub fn hash(heap: &Heap, meter: &Meter, ty: Ty<'_>, value: Word) -> Result<Word, Fault> {
    let mut hasher = FxHasher::default();
    let mut add = |event| {
        match event {
            Event::Base(Base::String, string) => hasher.write(heap.memory.elements(string)),
            Event::Base(Base::Float, bits) => {
                let float = f64::from_bits(bits);
                // Adding zero gives both zeros the same sign.
                hasher.write_u64(if float.is_nan() { 1 } else { (float + 0.0).to_bits() });
            }
            Event::Base(_, word) => hasher.write_u64(word),
            Event::Open(Branch::Case(_, number)) | Event::Close(Branch::List, number) => hasher.write_usize(number + 1),
            _ => {}
        }
        meter.spend(if let Event::Base(base, value) = event { cost(&heap.memory, base, value) } else { 1 })
    };
    match ty {
        Ty::Base(base) => add(Event::Base(base, value))?,
        Ty::Node(..) => Walk::new(heap, ty, value).try_for_each(add)?,
    }
    // Tables use the low bits, which would be the same for floats that differ only in their high ones.
    let product = u128::from(hasher.finish()) * 0x9E37_79B9_7F4A_7C15;
    Ok(((product >> 64) as u64 ^ product as u64) >> 1)
}

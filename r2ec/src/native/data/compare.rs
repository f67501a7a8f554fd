//! Structural comparison and hashing.

use std::cmp::Ordering;
use std::hash::Hasher;

use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::machine::Fault;
use r2ec_core::internal::types::Base;
use rustc_hash::FxHasher;

use super::{Branch, RuntimeType, ValueWalk, WalkEvent};
use crate::native::abi::{WORD, Word};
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
        meter.spend(cost(&heap.memory, WalkEvent::Base(base, left)))?;
        return Ok(compare_base(&heap.memory, base, left, right, nan));
    }
    // The two walks stay in step until the first difference, which decides the order.
    let mut others = ValueWalk::new(heap, ty, right);
    for event in &mut ValueWalk::new(heap, ty, left) {
        meter.spend(cost(&heap.memory, event))?;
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
            (WalkEvent::Scalars(base, left), WalkEvent::Scalars(_, right)) => {
                compare_scalars(&heap.memory, base, left, right, nan)
            }
            (WalkEvent::Open(Branch::Array(left)), WalkEvent::Open(Branch::Array(right))) => {
                Some(heap.memory.length(left).cmp(&heap.memory.length(right)))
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
fn cost(memory: &Memory, event: WalkEvent<'_>) -> u64 {
    match event {
        WalkEvent::Base(Base::String, header) => Meter::for_bytes(memory.length(header)),
        WalkEvent::Scalars(_, header) => Meter::for_bytes(memory.length(header) * WORD),
        _ => 1,
    }
}

/// The value of a word of the type `base`, if that is a kind of float.
#[inline]
fn as_float(base: Base, word: Word) -> Option<f64> {
    match base {
        Base::Float => Some(f64::from_bits(word)),
        Base::Float32 => Some(f32::from_bits(word as u32).into()),
        _ => None,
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
    if let (Some(left), Some(right)) = (as_float(base, left), as_float(base, right)) {
        let by_nan = || (nan == Nan::Least).then(|| right.is_nan().cmp(&left.is_nan()));
        return left.partial_cmp(&right).or_else(by_nan);
    }
    Some(match base {
        Base::String => memory.elements::<u8>(left).cmp(memory.elements(right)),
        Base::Sized(IntKind::Uint64) => left.cmp(&right),
        _ => left.cast_signed().cmp(&right.cast_signed()),
    })
}

/// Of two immutable arrays the shorter comes first, and otherwise their first difference decides.
fn compare_scalars(
    memory: &Memory,
    base: Base,
    left: Word,
    right: Word,
    nan: Nan,
) -> Option<Ordering> {
    let [left, right] = [left, right].map(|header| memory.elements::<Word>(header));
    let elements = left
        .iter()
        .zip(right)
        .map(|(&left, &right)| compare_base(memory, base, left, right, nan));
    let mut orders = std::iter::once(Some(left.len().cmp(&right.len()))).chain(elements);
    orders
        .find(|&order| order != Some(Ordering::Equal))
        .unwrap_or(Some(Ordering::Equal))
}

/// A word that is the same for all the scalars that compare equal to this one.
#[inline]
fn canonical(base: Base, word: Word) -> Word {
    match as_float(base, word) {
        None => word,
        Some(float) if float.is_nan() => 1,
        // Adding zero gives both zeros the same sign.
        Some(float) => (float + 0.0).to_bits(),
    }
}

/// A number that is not negative, and is the same for values that [`compare`] equal.
pub fn hash(heap: &Heap, meter: &Meter, ty: RuntimeType<'_>, value: Word) -> Result<Word, Fault> {
    let mut hasher = FxHasher::default();
    let mut add = |event| {
        match event {
            WalkEvent::Base(Base::String, string) => hasher.write(heap.memory.elements(string)),
            WalkEvent::Base(base, word) => hasher.write_u64(canonical(base, word)),
            WalkEvent::Scalars(base, header) => {
                let words = heap.memory.elements::<Word>(header);
                hasher.write_usize(words.len() + 1);
                words
                    .iter()
                    .for_each(|&word| hasher.write_u64(canonical(base, word)));
            }
            WalkEvent::Open(Branch::Case(_, number))
            | WalkEvent::Close(Branch::List | Branch::Array(_), number) => {
                hasher.write_usize(number + 1)
            }
            _ => {}
        }
        meter.spend(cost(&heap.memory, event))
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

//! The size of the code for a lifted value.
//!
//! It is that of the term which the value would unfold to, and is found without building the term.
//! A table, which is a lifted `iarray`, counts far less than its elements would:
//!
//! ```text
//! (1, "a")                       3 nodes
//! (1, a table of 4,096 ints)     2 + (1 + 4,097 / 1,024) = 7 nodes
//! ```

use r2ec_core::internal::erased::{Table, Term};
use r2ec_core::internal::machine::Fault;
use r2ec_core::internal::types::Base;
use rustc_hash::FxHashMap;

use crate::native::abi::Word;
use crate::native::abi::code::MAX_SIZE;
use crate::native::data::{Branch, RuntimeType, ValueWalk, WalkEvent};
use crate::native::heap::{Heap, Memory};
use crate::native::meter::Meter;

/// A part of a table with this many nodes is counted only once, however often it is shared.
const REMEMBERED: u64 = 64;

/// The number of nodes in the code for a value. Counting stops past `limit`.
pub fn lifted_size(
    heap: &Heap,
    meter: &Meter,
    descriptor: Word,
    value: Word,
    limit: u64,
) -> Result<u64, Fault> {
    let (ty, memory) = (RuntimeType::described(heap, descriptor), &heap.memory);
    if let RuntimeType::Base(base) = ty {
        return Ok(nodes(memory, WalkEvent::Base(base, value)));
    }
    let (mut walk, mut size, mut known) =
        (ValueWalk::new(heap, ty, value), 0, FxHashMap::default());
    while let Some(event) = walk.next() {
        meter.spend(1)?;
        size += match event {
            WalkEvent::Scalars(..) => 1 + nodes(memory, event) / Table::NODES_PER_UNIT,
            WalkEvent::Open(Branch::Array(_)) => {
                1 + written_size(&mut walk, memory, meter, &mut known)? / Table::NODES_PER_UNIT
            }
            _ => nodes(memory, event),
        };
        if size > limit.min(MAX_SIZE) {
            return Ok(MAX_SIZE);
        }
    }
    Ok(size)
}

/// The nodes that it takes to write out what `event` adds.
fn nodes(memory: &Memory, event: WalkEvent<'_>) -> u64 {
    match event {
        WalkEvent::Base(Base::String, header) => Term::size_of_string(memory.length(header)),
        WalkEvent::Scalars(_, header) => 1 + memory.length(header) as u64,
        WalkEvent::Close(Branch::List, cells) => cells as u64,
        WalkEvent::Close(..) => 0,
        WalkEvent::Base(..) | WalkEvent::Token(_) | WalkEvent::Opaque | WalkEvent::Open(_) => 1,
    }
}

/// Finishes the table that `walk` has just opened, and gives the nodes that it takes to write out.
/// `known` has those of large parts, by where they start.
fn written_size(
    walk: &mut ValueWalk<'_>,
    memory: &Memory,
    meter: &Meter,
    known: &mut FxHashMap<Word, u64>,
) -> Result<u64, Fault> {
    // Where each open branch starts, and its nodes so far.
    let mut open: Vec<(Word, u64)> = Vec::new();
    let mut event = WalkEvent::Open(Branch::Tuple);
    loop {
        meter.spend(1)?;
        let finished = match event {
            WalkEvent::Open(_) if let Some(&count) = known.get(&walk.start()) => {
                walk.skip_branch();
                count
            }
            WalkEvent::Open(_) => {
                open.push((walk.start(), 0));
                nodes(memory, event)
            }
            WalkEvent::Close(..) => {
                let (start, inside) = open.pop().expect("a walk closes only what it has opened");
                let count = inside.saturating_add(nodes(memory, event));
                known.extend((count >= REMEMBERED).then_some((start, count)));
                count
            }
            _ => nodes(memory, event),
        };
        match open.last_mut() {
            Some((_, count)) => *count = count.saturating_add(finished),
            None => return Ok(finished),
        }
        event = walk.next().expect("a walk closes what it has opened");
    }
}

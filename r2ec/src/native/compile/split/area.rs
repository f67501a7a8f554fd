//! Laying out the area, by linear scan.
//!
//! Each value that crosses a cut is live within one interval of the function's operations, and
//! values whose intervals do not overlap share a slot. So the area is about as large as what is
//! live at once, however long the function is.
//!
//! ```text
//! piece0: a = ...         area[1] = a
//! piece1: b = f a         area[2] = b
//! piece2: c = g b         area[1] = c      `a` is dead, so `c` takes its slot
//! ```
//!
//! The collector reads the whole area. Slots that have been given up are therefore cleared before
//! the next call, so that a recursion does not keep dead values in every frame.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::crossings::Crossings;
use crate::native::compile::ir::{
    BlockId, Dominators, Function, MachineType, Opcode, Predecessors, ValueId,
};

/// The most slots that are cleared before one call.
const MOST_CLEARED: usize = 128;
/// A slot that was cleared on one path may have to be cleared again on another. This is how often,
/// for each call.
const REPEATS_PER_CALL: usize = 16;

/// The index of a word of the area.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AreaSlot(pub u32);

/// A kind of tail call: its opcode, and how many operands follow its site.
pub type TailCall = (Opcode, usize);

pub struct Area {
    pub words: u32,
    /// The tail calls that the head can make.
    pub tail_calls: IndexSet<TailCall, FxBuildHasher>,
    /// The slots to clear before each call.
    pub dead: FxHashMap<ValueId, SmallVec<[AreaSlot; 4]>>,
    /// The word that each [`Opcode::Hole`] points at. It has to outlive the frame of a piece.
    pub holes: FxHashMap<ValueId, AreaSlot>,
    slots: Vec<Option<AreaSlot>>,
}

impl Area {
    /// 0 if the function returns, and otherwise one more than the index of its tail call.
    pub const OUTCOME: AreaSlot = AreaSlot(0);

    pub fn tail_operand(index: usize) -> AreaSlot {
        AreaSlot(1 + index as u32)
    }

    pub fn of(function: &Function, crossings: &Crossings) -> Self {
        let ops = function.placed().map(|value| &function[value]);
        let tail_calls: IndexSet<_, _> = ops
            .filter(|op| op.code.is_tail_call())
            .map(|op| (op.code, op.args.len() - 1))
            .collect();
        let mut area = Self {
            words: Self::tail_operand(
                tail_calls
                    .iter()
                    .map(|&(_, operands)| operands)
                    .max()
                    .unwrap_or(0),
            )
            .0,
            tail_calls,
            dead: FxHashMap::default(),
            holes: FxHashMap::default(),
            slots: vec![None; function.value_count()],
        };
        for hole in function
            .placed()
            .filter(|&value| function[value].code == Opcode::Hole)
        {
            let slot = area.extend(1);
            area.holes.insert(hole, slot);
        }
        area.share_slots(
            AreaTimeline::of(function, crossings),
            &Dominators::of(function, &Predecessors::of(function)),
        );
        area
    }

    /// Where `value` is kept, if any use reads it from the area.
    pub fn slot(&self, value: ValueId) -> Option<AreaSlot> {
        self.slots[value.index()]
    }

    fn extend(&mut self, words: u32) -> AreaSlot {
        self.words += words;
        AreaSlot(self.words - words)
    }

    fn share_slots(
        &mut self,
        AreaTimeline { intervals, calls }: AreaTimeline,
        dominators: &Dominators,
    ) {
        let mut pool = SlotPool {
            repeats: MOST_CLEARED + REPEATS_PER_CALL * calls.len(),
            ..SlotPool::default()
        };
        let mut intervals = intervals.into_iter().peekable();
        for call in calls.into_iter().map(Some).chain([None]) {
            while let Some(interval) =
                intervals.next_if(|next| call.is_none_or(|call| next.first < call.time))
            {
                pool.release_before(interval.first);
                self.slots[interval.value.index()] = Some(if interval.is_vector {
                    self.extend(2)
                } else {
                    let slot = pool.free.pop().unwrap_or_else(|| self.extend(1));
                    pool.is_dirty.remove(&slot);
                    pool.taken.push(Reverse((interval.last, slot)));
                    slot
                });
            }
            let Some(call) = call else { break };
            // The operands of the call have been read by the time that slots are cleared.
            pool.release_before(call.time + 1);
            let dead = pool.clear_in(call.block, dominators);
            self.dead
                .extend((!dead.is_empty()).then_some((call.value, dead)));
        }
    }
}

/// The slots that values share.
#[derive(Default)]
struct SlotPool {
    /// Each with the time of its last use.
    taken: BinaryHeap<Reverse<(Time, AreaSlot)>>,
    free: Vec<AreaSlot>,
    /// For each free slot, whether it may still hold its last value.
    is_dirty: FxHashMap<AreaSlot, bool>,
    /// The slots that were dirty when they were added, the latest last.
    to_clear: Vec<AreaSlot>,
    /// The slots that have been cleared, each with its block, which dominates those after it.
    cleared: Vec<(AreaSlot, BlockId)>,
    /// How many more times a slot may be cleared again.
    repeats: usize,
}

impl SlotPool {
    fn release_before(&mut self, time: Time) {
        while let Some(&Reverse((_, slot))) =
            self.taken.peek().filter(|Reverse((last, _))| *last < time)
        {
            self.taken.pop();
            self.free.push(slot);
            self.is_dirty.insert(slot, true);
            self.to_clear.push(slot);
        }
    }

    /// The free slots to clear before a call in `block`: those that some path has not cleared.
    fn clear_in(&mut self, block: BlockId, dominators: &Dominators) -> SmallVec<[AreaSlot; 4]> {
        while let Some((slot, _)) = self
            .cleared
            .pop_if(|(_, earlier)| !dominators.dominates(*earlier, block))
        {
            if let Some(is_dirty) = self.is_dirty.get_mut(&slot).filter(|_| self.repeats > 0) {
                (*is_dirty, self.repeats) = (true, self.repeats - 1);
                self.to_clear.push(slot);
            }
        }
        let mut dead = SmallVec::new();
        while dead.len() < MOST_CLEARED
            && let Some(slot) = self.to_clear.pop()
        {
            if self.is_dirty.get_mut(&slot).is_some_and(std::mem::take) {
                dead.push(slot);
                self.cleared.push((slot, block));
            }
        }
        dead
    }
}

/// Counts the starts of blocks, operations and exits, in order.
type Time = u32;

#[derive(Clone, Copy)]
struct Interval {
    value: ValueId,
    /// A vector takes two words, which it shares with nothing.
    is_vector: bool,
    first: Time,
    last: Time,
}

#[derive(Clone, Copy)]
struct TimedCall {
    value: ValueId,
    block: BlockId,
    time: Time,
}

/// When each value needs its slot, and when generated code is called, both from the earliest.
struct AreaTimeline {
    intervals: Vec<Interval>,
    calls: Vec<TimedCall>,
}

impl AreaTimeline {
    fn of(function: &Function, crossings: &Crossings) -> Self {
        // The first write of each value, and its last write or read if it has any but the first.
        let mut spans: Vec<(Time, Option<Time>)> = vec![(Time::MAX, None); function.value_count()];
        let (mut calls, mut starts, mut cycles) = (Vec::new(), Vec::new(), Vec::new());
        let mut now = 0;
        for block in function.block_ids() {
            let data = &function[block];
            let mut step = |read: &mut dyn Iterator<Item = ValueId>,
                            written: &mut dyn Iterator<Item = ValueId>| {
                now += 1;
                let needs_slot = |value| {
                    !function.is_constant(value) && function.type_of(value) != MachineType::Proof
                };
                let crossing =
                    read.filter(|&value| needs_slot(value) && crossings.crosses(value, block));
                crossing.for_each(|value| spans[value.index()].1 = Some(now));
                for value in written {
                    let (first, last) = &mut spans[value.index()];
                    (*first, *last) = (now.min(*first), last.map(|_| now));
                }
                now
            };
            starts.push(step(
                &mut std::iter::empty(),
                &mut data.params.iter().copied(),
            ));
            for &value in &data.ops {
                let op = &function[value];
                let written = if op.code == Opcode::Assign {
                    op.args[0]
                } else {
                    value
                };
                let time = step(&mut op.args.iter().copied(), &mut [written].into_iter());
                if op.code.is_inner_call() {
                    calls.push(TimedCall { value, block, time });
                }
            }
            let entered = data
                .terminator
                .edges
                .iter()
                .filter(|edge| crossings.is_entry(edge.to));
            let end = step(
                &mut data.terminator.operands(),
                &mut entered.flat_map(|edge| function[edge.to].params.clone()),
            );
            let back = data.terminator.edges.iter().filter(|edge| edge.to <= block);
            cycles.extend(back.map(|edge| (starts[edge.to.index()], end)));
        }
        let cycles = Cycles::of(cycles);
        let interval = |(index, (first, last)): (usize, (Time, Option<Time>))| {
            let value = ValueId::new(index);
            Some(Interval {
                value,
                is_vector: function.type_of(value).is_vector(),
                first,
                last: cycles.extend(first, last?),
            })
        };
        let mut intervals: Vec<_> = spans.into_iter().enumerate().filter_map(interval).collect();
        intervals.sort_unstable_by_key(|interval| (interval.first, interval.value));
        Self { intervals, calls }
    }
}

/// The target of each edge that goes backwards, in order, with the end of the outermost cycle that
/// it is part of.
struct Cycles(Vec<(Time, Time)>);

impl Cycles {
    /// From the target and the source of each edge.
    fn of(mut edges: Vec<(Time, Time)>) -> Self {
        edges.sort_unstable();
        let mut end = 0;
        edges.iter_mut().for_each(|(_, source)| {
            end = end.max(*source);
            *source = end;
        });
        for index in (1..edges.len()).rev() {
            if edges[index].0 <= edges[index - 1].1 {
                edges[index - 1].1 = edges[index].1;
            }
        }
        Self(edges)
    }

    /// How long a value lives. If a cycle starts within its interval, a later iteration may read it
    /// again.
    fn extend(&self, first: Time, last: Time) -> Time {
        match self.0[..self.0.partition_point(|&(start, _)| start <= last)].last() {
            Some(&(start, end)) if start > first => last.max(end),
            _ => last,
        }
    }
}

//! Which values a function must keep alive while it waits for a call of generated code.
//!
//! A frame holds more than its function needs: dead spill slots, registers saved for its caller,
//! and words left by earlier frames. If the collector read all that, each level of a recursion
//! could keep a dead structure. So in a waiting frame it reads only *roots*: slots that hold a copy
//! of each value whose type may hold an address, and whose object is needed afterwards.
//!
//! ```text
//! list = call make(n)
//! size = call length(list)     roots: table
//! rest = call go(table, n - 1) roots: table            `list` is dead, and `size` is a number
//! return field.0 table + size + rest
//! ```
//!
//! The collector moves nothing, so a root is only written. The function goes on using the register
//! that has the value.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::ir::{BlockId, Dominators, Function, Opcode, Predecessors, Pure, ValueId};

/// A value that would be copied before more calls than this is copied where it is made instead.
const MOST_COPIES: usize = 4;

/// Values whose lives do not overlap share a slot.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RootSlot(usize);

/// Where a function's roots are written, and at which calls they count.
#[derive(Default)]
pub struct Roots {
    slots: FxHashMap<ValueId, RootSlot>,
    /// The values that are copied to their slots as soon as they are made.
    copied_at_once: Vec<bool>,
    calls: FxHashMap<ValueId, CallRoots>,
}

#[derive(Clone, Default)]
pub struct CallRoots {
    /// The values to copy to their slots just before the call.
    pub copies: SmallVec<[ValueId; 4]>,
    /// The values that it keeps alive. An [`Opcode::Hole`] or [`Opcode::Area`] has no slot, and
    /// stands for what it points at.
    pub live: SmallVec<[ValueId; 4]>,
}

/// Counts the starts of blocks, operations and exits, in order.
type Time = u32;

/// A place in a function.
#[derive(Clone, Copy)]
struct ProgramPoint {
    block: BlockId,
    time: Time,
}

/// Where a value is live.
struct LiveRange {
    value: ValueId,
    made: ProgramPoint,
    /// It is live nowhere later than this.
    end: Time,
    /// The calls that it is live across, in order.
    calls: Vec<(ProgramPoint, ValueId)>,
}

impl Roots {
    pub fn of(function: &Function) -> Self {
        // A helper or an allocation leaves the frame the newest, which the collector reads whole.
        if !function
            .placed()
            .any(|value| function[value].code.is_inner_call())
        {
            return Self::default();
        }
        let predecessors = Predecessors::of(function);
        let (dominators, depths) = (
            Dominators::of(function, &predecessors),
            loop_depths(function, &predecessors),
        );
        let mut roots = Self {
            copied_at_once: vec![false; function.value_count()],
            ..Self::default()
        };
        // Slots are shared by linear scan. Each busy one is here with the time at which it is free
        // again.
        let mut busy = BinaryHeap::new();
        for life in RootTimeline::of(function).lives(&predecessors) {
            life.calls
                .iter()
                .for_each(|(_, call)| roots.calls.entry(*call).or_default().live.push(life.value));
            if matches!(function[life.value].code, Opcode::Hole | Opcode::Area(_)) {
                continue;
            }
            let is_free = busy
                .peek()
                .is_some_and(|&Reverse((end, _))| end < life.made.time);
            let slot = is_free
                .then(|| busy.pop())
                .flatten()
                .map_or(RootSlot(busy.len()), |Reverse((_, slot))| slot);
            busy.push(Reverse((life.end, slot)));
            roots.slots.insert(life.value, slot);
            match life.first_calls(&dominators, &depths) {
                Some(calls) => calls
                    .into_iter()
                    .for_each(|call| roots.calls.entry(call).or_default().copies.push(life.value)),
                None => roots.copied_at_once[life.value.index()] = true,
            }
        }
        roots
    }

    pub fn slot(&self, value: ValueId) -> Option<RootSlot> {
        self.slots.get(&value).copied()
    }

    pub fn is_copied_at_once(&self, value: ValueId) -> bool {
        self.copied_at_once.get(value.index()) == Some(&true)
    }

    /// The roots of `call`. They can be taken once.
    pub fn take(&mut self, call: ValueId) -> CallRoots {
        self.calls.remove(&call).unwrap_or_default()
    }
}

/// Whether `value` may be an address that has to keep its object alive. Its unit does that for a
/// constant.
fn is_traced(function: &Function, value: ValueId) -> bool {
    function.type_of(value).may_hold_address() && !function.is_constant(value)
}

/// The operands whose objects `value` needs. A word that is only computed with or compared needs no
/// object, whatever it is.
fn needed_by(function: &Function, value: ValueId) -> impl Iterator<Item = ValueId> {
    let args = &function[value].args[..];
    let passes_on = |operands| {
        if function.type_of(value).may_hold_address() {
            operands
        } else {
            &[][..]
        }
    };
    let needed = match function[value].code {
        Opcode::Pure(Pure::Select) | Opcode::Lanes(Pure::Select) => passes_on(&args[1..]),
        Opcode::Cast(_) => passes_on(&args[..1]),
        Opcode::Pure(_) | Opcode::Lanes(_) => &[],
        // The site of a check, and the elements of a sequence.
        Opcode::Check(_) | Opcode::Element(_) => &args[..1],
        _ => args,
    };
    needed
        .iter()
        .copied()
        .filter(|&operand| is_traced(function, operand))
}

/// The same for the terminator of `block`.
fn needed_by_terminator(function: &Function, block: BlockId) -> impl Iterator<Item = ValueId> {
    let terminator = &function[block].terminator;
    let passed = terminator
        .edges
        .iter()
        .flat_map(|edge| edge.args.iter().zip(&function[edge.to].params));
    let passed = passed
        .filter(|&(_, &param)| is_traced(function, param))
        .map(|(arg, _)| arg);
    // The operand of a branch or a switch is a number.
    let leaving = terminator
        .args
        .iter()
        .filter(|_| terminator.edges.is_empty());
    leaving
        .chain(passed)
        .copied()
        .filter(|&operand| is_traced(function, operand))
}

impl LiveRange {
    /// The calls that no other is sure to precede. Copying the value just before those spares the
    /// paths that make no call. It gives nothing if copying at once is cheaper.
    fn first_calls(
        &self,
        dominators: &Dominators,
        depths: &[u32],
    ) -> Option<SmallVec<[ValueId; MOST_COPIES]>> {
        let mut first = SmallVec::<[(BlockId, ValueId); MOST_COPIES]>::new();
        for &(point, call) in &self.calls {
            if !first
                .iter()
                .any(|&(block, _)| dominators.dominates(block, point.block))
            {
                if first.len() == MOST_COPIES
                    || depths[point.block.index()] > depths[self.made.block.index()]
                {
                    return None;
                }
                first.push((point.block, call));
            }
        }
        Some(first.into_iter().map(|(_, call)| call).collect())
    }
}

/// Roughly how many loops are around each block. It takes a loop to be the blocks from its header
/// to its last latch.
fn loop_depths(function: &Function, predecessors: &Predecessors) -> Vec<u32> {
    let mut ends = BinaryHeap::new();
    let depth = |block: BlockId| {
        while ends.peek().is_some_and(|&Reverse(end)| end < block) {
            ends.pop();
        }
        ends.extend(
            predecessors[block]
                .last()
                .filter(|(from, _)| *from >= block)
                .map(|&(from, _)| Reverse(from)),
        );
        ends.len() as u32
    };
    function.block_ids().map(depth).collect()
}

/// The calls of one block, in order.
type Calls = SmallVec<[(Time, ValueId); 2]>;

/// Where a function makes and uses the values that may be addresses, and where it waits.
struct RootTimeline {
    /// In order.
    made: Vec<(ValueId, ProgramPoint)>,
    /// The uses that need the object.
    uses: FxHashMap<ValueId, SmallVec<[ProgramPoint; 2]>>,
    /// The calls of each block, and the time of its exit.
    blocks: Vec<(Calls, Time)>,
}

impl RootTimeline {
    fn of(function: &Function) -> Self {
        let mut timeline = Self {
            made: Vec::new(),
            uses: FxHashMap::default(),
            blocks: Vec::new(),
        };
        let mut time = 0;
        for block in function.block_ids() {
            let (data, mut calls) = (&function[block], SmallVec::new());
            let mut step = |made: &[ValueId], used: &mut dyn Iterator<Item = ValueId>| {
                time += 1;
                let point = ProgramPoint { block, time };
                used.for_each(|value| timeline.uses.entry(value).or_default().push(point));
                timeline.made.extend(
                    made.iter()
                        .filter(|&&value| is_traced(function, value))
                        .map(|&value| (value, point)),
                );
                time
            };
            step(&data.params, &mut std::iter::empty());
            for &value in &data.ops {
                let time = step(&[value], &mut needed_by(function, value));
                calls.extend(
                    function[value]
                        .code
                        .is_inner_call()
                        .then_some((time, value)),
                );
            }
            let terminator = step(&[], &mut needed_by_terminator(function, block));
            timeline.blocks.push((calls, terminator));
        }
        timeline
    }

    /// The values that are live across some call, in the order that they are made.
    fn lives(&self, predecessors: &Predecessors) -> impl Iterator<Item = LiveRange> {
        // For each block, the latest value that was found live in it, and until when.
        let mut live_until: Vec<Option<(ValueId, Time)>> = vec![None; self.blocks.len()];
        let life = move |&(value, made): &(ValueId, ProgramPoint)| {
            let (mut pending, mut blocks) = (
                self.uses.get(&value)?.clone(),
                SmallVec::<[BlockId; 8]>::new(),
            );
            // Walk back from each use to the definition.
            while let Some(ProgramPoint { block, time }) = pending.pop() {
                match &mut live_until[block.index()] {
                    Some((known, until)) if *known == value => *until = time.max(*until),
                    unknown => {
                        *unknown = Some((value, time));
                        blocks.push(block);
                        let before = predecessors[block].iter().filter(|_| block != made.block);
                        pending.extend(before.map(|&(block, _)| ProgramPoint {
                            block,
                            time: self.blocks[block.index()].1,
                        }));
                    }
                }
            }
            blocks.sort_unstable();
            let mut life = LiveRange {
                value,
                made,
                end: made.time,
                calls: Vec::new(),
            };
            for block in blocks {
                life.end = live_until[block.index()]?.1;
                let calls = &self.blocks[block.index()].0;
                let later = &calls[calls.partition_point(|&(time, _)| time <= made.time)..];
                let across = later.iter().take_while(|&&(time, _)| time < life.end);
                life.calls
                    .extend(across.map(|&(time, call)| (ProgramPoint { block, time }, call)));
            }
            (!life.calls.is_empty()).then_some(life)
        };
        self.made.iter().filter_map(life)
    }
}

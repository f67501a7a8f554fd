//! Keeps some of a crowded loop's invariants on the stack, and loads them where they are used.
//!
//! A filter over five columns has an address and a length for each, which are more values than
//! there are registers. Left to choose, Cranelift spills the counter, and moves the invariants in
//! and out of registers on every edge of the loop. So those that it uses last are taken out of its
//! hands:
//!
//! ```text
//! prices = data column                    store prices, slot
//! loop:                                   loop:
//!   branch passes, take, next               branch passes, take, next
//! take:                            =>     take:
//!   price = element prices, row             price = element (load slot), row
//! ```

use cranelift_codegen::ir::StackSlot;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::native::compile::ir::{
    BlockId, Function, MachineType, Predecessors, RegisterKind, ValueId,
};

/// The integer registers of x86-64 that generated code may use.
const REGISTERS: usize = 13;
/// A loop is crowded if it leaves fewer than this many for the values of one iteration.
const FEWEST_TEMPORARIES: usize = 2;
/// A crowded loop gives up invariants until it leaves this many.
const TEMPORARIES: usize = 6;
/// A loop with more invariants is left alone, so that slots hardly add to the size of a frame.
const MOST_INVARIANTS: usize = 64;

/// The values that loops read from the stack.
#[derive(Default)]
pub struct Spills {
    slots: FxHashMap<ValueId, StackSlot>,
    /// The values that each crowded loop reads from their slots.
    loops: Vec<Vec<ValueId>>,
    /// The index in `loops` for each block of such a loop.
    around: FxHashMap<BlockId, usize>,
}

impl Spills {
    pub fn of(
        function: &Function,
        kinds: &[RegisterKind],
        mut new_slot: impl FnMut() -> StackSlot,
    ) -> Self {
        let mut spills = Self::default();
        if !function.has_cycle() {
            return spills;
        }
        let homes = function.homes();
        let takes_register = |value: &ValueId| {
            let ty = function.type_of(*value);
            kinds[value.index()] == RegisterKind::Integer
                && !(ty.is_vector() || ty == MachineType::Proof || function.is_constant(*value))
        };
        for blocks in innermost_loops(function) {
            let mut ops = blocks.iter().flat_map(|&block| &function[block].ops);
            // A call moves everything out of the registers anyway.
            if ops.any(|&op| function[op].code.is_call()) {
                continue;
            }
            let invariants: IndexSet<_, FxBuildHasher> = (blocks.iter())
                .flat_map(|&block| function.operands(block))
                .filter(|value| blocks.binary_search(&homes[value.index()]).is_err())
                .filter(takes_register)
                .collect();
            let carried = function[blocks[0]].params.iter();
            let free = REGISTERS.saturating_sub(carried.filter(|&p| takes_register(p)).count());
            if invariants.len() + FEWEST_TEMPORARIES <= free || invariants.len() > MOST_INVARIANTS {
                continue;
            }
            let kept = free.saturating_sub(TEMPORARIES);
            let spilled: Vec<_> = invariants.into_iter().skip(kept).collect();
            for &value in &spilled {
                spills.slots.entry(value).or_insert_with(&mut new_slot);
            }
            let index = spills.loops.len();
            (spills.around).extend(blocks.iter().map(|&block| (block, index)));
            spills.loops.push(spilled);
        }
        spills
    }

    /// Where `value` must be stored as soon as it is made.
    pub fn slot(&self, value: ValueId) -> Option<StackSlot> {
        self.slots.get(&value).copied()
    }

    /// Where `block` must load `value` from.
    pub fn source(&self, block: BlockId, value: ValueId) -> Option<StackSlot> {
        let spilled = &self.loops[*self.around.get(&block)?];
        self.slot(value).filter(|_| spilled.contains(&value))
    }
}

/// The blocks of each loop that has none inside it, in order, so that its header is the first.
fn innermost_loops(function: &Function) -> Vec<Vec<BlockId>> {
    let predecessors = Predecessors::of(function);
    // The header of the first loop that was found to have each block.
    let mut owners = vec![None; function.blocks.len()];
    let mut loop_at = |header: BlockId| {
        let sources = |block: BlockId| predecessors[block].iter().map(|&(from, _)| from);
        let mut pending: Vec<_> = sources(header).filter(|&from| from >= header).collect();
        pending.first()?;
        owners[header.index()] = Some(header);
        let mut blocks = vec![header];
        while let Some(block) = pending.pop() {
            match owners[block.index()] {
                Some(owner) if owner == header => {}
                None if block > header => {
                    owners[block.index()] = Some(header);
                    blocks.push(block);
                    pending.extend(sources(block));
                }
                // It has a loop inside it, or a second way in.
                _ => return None,
            }
        }
        blocks.sort_unstable();
        Some(blocks)
    };
    function
        .block_ids()
        .rev()
        .filter_map(&mut loop_at)
        .collect()
}

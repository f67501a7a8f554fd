//! Restoring SSA form.
//!
//! A pass that turns a cell into a register, or gives a value a second definition, writes
//! [`Opcode::Set`] and [`Opcode::Get`] and leaves the block parameters to this module.
//!
//! ```text
//! block1: set x, 1; jump block3            block1: jump block3(1)
//! block2: set x, 2; jump block3     =>     block2: jump block3(2)
//! block3: y = get x; return y              block3(y): return y
//! ```
//!
//! A read that no write in its block precedes gets a new parameter, and asks each predecessor for
//! the argument in the same way. Most of those parameters are redundant, and pruning removes them.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::prune::prune;
use crate::native::compile::ir::{
    BlockId, Function, MachineType, Opcode, Predecessors, ValueId, Variable, reorder,
};

/// Removes every variable, and prunes.
pub fn eliminate_variables(function: &mut Function) {
    reorder(function);
    let predecessors = Predecessors::of(function);
    let mut repair = SsaRepair {
        function,
        latest: FxHashMap::default(),
        unfilled: VecDeque::new(),
    };
    for block in repair.function.block_ids() {
        let mut ops = std::mem::take(&mut repair.function[block].ops);
        ops.retain(|&value| repair.keeps(block, value));
        repair.function[block].ops = ops;
    }
    while let Some((block, variable, ty)) = repair.unfilled.pop_front() {
        for &(from, edge) in &predecessors[block] {
            let value = repair.read(from, variable, ty);
            repair.function[from].terminator.edges[edge]
                .args
                .push(value);
        }
    }
    prune(function);
}

struct SsaRepair<'f> {
    function: &'f mut Function,
    /// What each variable holds at the end of each block, as far as that has been seen.
    latest: FxHashMap<(BlockId, Variable), ValueId>,
    /// New parameters that have no arguments yet, in the order of their making.
    unfilled: VecDeque<(BlockId, Variable, MachineType)>,
}

impl SsaRepair<'_> {
    /// Carries out `value` if it reads or writes a variable. Any other operation is kept.
    fn keeps(&mut self, block: BlockId, value: ValueId) -> bool {
        match self.function[value].code {
            Opcode::Set(variable) => {
                _ = self
                    .latest
                    .insert((block, variable), self.function[value].args[0])
            }
            Opcode::Get(variable) => {
                let latest = self.read(block, variable, self.function.type_of(value));
                self.function.alias(value, latest);
            }
            _ => return true,
        }
        false
    }

    fn read(&mut self, block: BlockId, variable: Variable, ty: MachineType) -> ValueId {
        *self.latest.entry((block, variable)).or_insert_with(|| {
            debug_assert!(
                block != BlockId::ENTRY,
                "a variable is written before it is read"
            );
            self.unfilled.push_back((block, variable, ty));
            self.function.add_param(block, ty)
        })
    }
}

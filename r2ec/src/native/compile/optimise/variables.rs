//! Restoring SSA form. A pass that turns a cell into a register, or gives a value a second definition,
//! writes [`Opcode::Set`] and [`Opcode::Get`] and leaves the block parameters to this module.
//!
//! Each read asks its block's predecessors, through a new parameter, until it meets a write. Most of
//! those parameters are redundant, and tidying removes them.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::prune::prune;
use crate::native::compile::ir::{Block, Function, Opcode, Predecessors, Value, Variable, reorder};

/// Removes every variable, and tidies.
pub fn eliminate_variables(function: &mut Function) {
    reorder(function);
    let predecessors = Predecessors::of(function);
    let mut repair = Repair { function, latest: FxHashMap::default(), unfilled: VecDeque::new() };
    for block in repair.function.block_ids() {
        let mut ops = std::mem::take(&mut repair.function[block].ops);
        ops.retain(|&value| repair.keeps(block, value));
        repair.function[block].ops = ops;
    }
    while let Some((block, variable)) = repair.unfilled.pop_front() {
        for &(from, edge) in &predecessors[block] {
            let value = repair.read(from, variable);
            repair.function[from].exit.edges[edge].args.push(value);
        }
    }
    prune(function);
}

struct Repair<'f> {
    function: &'f mut Function,
    latest: FxHashMap<(Block, Variable), Value>,
    /// New parameters that have no arguments yet, in the order of their making.
    unfilled: VecDeque<(Block, Variable)>,
}

impl Repair<'_> {
    fn keeps(&mut self, block: Block, value: Value) -> bool {
        match self.function[value].code {
            Opcode::Set(variable) => _ = self.latest.insert((block, variable), self.function[value].args[0]),
            Opcode::Get(variable) => {
                let latest = self.read(block, variable);
                self.function.alias(value, latest);
            }
            _ => return true,
        }
        false
    }

    fn read(&mut self, block: Block, variable: Variable) -> Value {
        *self.latest.entry((block, variable)).or_insert_with(|| {
            debug_assert!(block != Block::ENTRY, "a variable is written before it is read");
            self.unfilled.push_back((block, variable));
            self.function.add_param(block)
        })
    }
}

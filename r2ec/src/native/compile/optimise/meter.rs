//! Counting fuel: a unit for each iteration, and for each call of a function that calls.
//!
//! In a cycle without calls the count stays in a register, and is stored only on the way out.

use smallvec::SmallVec;

use super::variables::eliminate_variables;
use crate::native::compile::ir::{Block, Function, Opcode, Value, Variable, components};

const FUEL: Variable = Variable::new(0);

pub fn meter(function: &mut Function) {
    let mut charged = vec![false; function.blocks.len()];
    charged[0] = function.placed().any(|value| matches!(function[value].code, Opcode::Call(_) | Opcode::Apply(_)));
    for block in function.block_ids() {
        function[block]
            .exit
            .edges
            .iter()
            .filter(|edge| edge.to <= block)
            .for_each(|edge| charged[edge.to.index()] = true);
    }
    let cached = in_quiet_cycles(function);
    for block in function.block_ids() {
        if charged[block.index()] {
            let (read, write) = accessors(cached[block.index()]);
            let before = function.define(read, &[]);
            let after = function.define(Opcode::Tick, &[before]);
            let ops: [Value; 3] = [before, after, function.define(write, &[after])];
            function[block].ops.splice(..0, ops);
        }
        for edge in 0..function[block].exit.edges.len() {
            let (from, to) = (cached[block.index()], cached[function[block].exit.edges[edge].to.index()]);
            if from != to {
                let middle = function.split_edge(block, edge);
                let fuel = function.push(middle, accessors(from).0, &[]);
                function.push(middle, accessors(to).1, &[fuel]);
            }
        }
    }
    if cached.contains(&true) {
        eliminate_variables(function);
    }
}

fn accessors(cached: bool) -> (Opcode, Opcode) {
    if cached { (Opcode::Get(FUEL), Opcode::Set(FUEL)) } else { (Opcode::LoadFuel, Opcode::StoreFuel) }
}

/// Which blocks lie on a cycle that makes no call.
fn in_quiet_cycles(function: &Function) -> Vec<bool> {
    let successors = |block: Block| -> SmallVec<[usize; 2]> {
        let calls = function[block].ops.iter().any(|&value| function[value].code.is_call());
        function[block].exit.edges.iter().filter(|_| !calls).map(|edge| edge.to.index()).collect()
    };
    let mut quiet = vec![false; function.blocks.len()];
    let cycles = components(&function.block_ids().map(successors).collect::<Vec<_>>());
    cycles.into_iter().flatten().for_each(|index| quiet[index] = true);
    quiet
}

//! Counting fuel: about a unit for each iteration and each call.
//!
//! ```text
//! block1:                          block0: jump block1(load_fuel)
//!   ...                     =>     block1(fuel): left = tick fuel
//!   branch c, block1, block2         ...
//!                                    branch c, block1(left), block3
//!                                  block3: store_fuel left; jump block2
//! ```
//!
//! In a cycle without calls the count stays in a register like this. Elsewhere each tick loads and
//! stores it.

use smallvec::SmallVec;

use super::variables::eliminate_variables;
use crate::native::compile::ir::{BlockId, Function, MachineType, Opcode, Variable, components};

const FUEL: Variable = Variable::new(0);
/// Up to this many blocks with calls pay for themselves.
const FEW_CALLS: usize = 2;

pub fn meter(function: &mut Function) {
    let charged = charged_blocks(function);
    let cached = in_quiet_cycles(function);
    for block in function.block_ids() {
        let ops = std::mem::take(&mut function[block].ops);
        if charged[block.index()] {
            tick(function, block, cached[block.index()]);
        }
        for value in ops {
            function[block].ops.push(value);
            if spends_fuel(function[value].code) {
                tick(function, block, cached[block.index()]);
            }
        }
        for edge in 0..function[block].terminator.edges.len() {
            let (from, to) = (
                cached[block.index()],
                cached[function[block].terminator.edges[edge].to.index()],
            );
            if from != to {
                let middle = function.split_edge(block, edge);
                let fuel = function.push_as(middle, MachineType::I64, accessors(from).0, &[]);
                function.push(middle, accessors(to).1, &[fuel]);
            }
        }
    }
    if cached.contains(&true) {
        eliminate_variables(function);
    }
}

/// Takes a unit at the end of `block`.
fn tick(function: &mut Function, block: BlockId, cached: bool) {
    let (read, write) = accessors(cached);
    let before = function.push_as(block, MachineType::I64, read, &[]);
    let after = function.push(block, Opcode::Tick, &[before]);
    function.push(block, write, &[after]);
}

/// Whether it takes fuel from the context, and leaves the polling to its caller.
fn spends_fuel(code: Opcode) -> bool {
    matches!(code, Opcode::Leaf(leaf) if leaf.spends_fuel())
}

/// The blocks that go back round a loop, and those that call. If many call, the entry pays for them
/// all.
fn charged_blocks(function: &Function) -> Vec<bool> {
    let repeats = |block: BlockId| {
        function[block]
            .terminator
            .edges
            .iter()
            .any(|edge| edge.to <= block)
    };
    let calls = |&block: &BlockId| {
        function[block]
            .ops
            .iter()
            .any(|&value| matches!(function[value].code, Opcode::Call(..) | Opcode::Apply(_)))
    };
    let mut charged: Vec<_> = function.block_ids().map(repeats).collect();
    let calling: Vec<_> = function
        .block_ids()
        .filter(|block| !charged[block.index()])
        .filter(calls)
        .collect();
    let paying = if calling.len() > FEW_CALLS {
        &[BlockId::ENTRY]
    } else {
        &calling[..]
    };
    paying
        .iter()
        .for_each(|block| charged[block.index()] = true);
    charged
}

/// The operations that read and write the fuel, in a register if it is `cached`.
fn accessors(cached: bool) -> (Opcode, Opcode) {
    if cached {
        (Opcode::Get(FUEL), Opcode::Set(FUEL))
    } else {
        (Opcode::LoadFuel, Opcode::StoreFuel)
    }
}

/// Which blocks lie on a cycle that makes no call.
fn in_quiet_cycles(function: &Function) -> Vec<bool> {
    let successors = |block: BlockId| -> SmallVec<[usize; 2]> {
        let calls = function[block]
            .ops
            .iter()
            .any(|&value| function[value].code.is_call() || spends_fuel(function[value].code));
        function[block]
            .terminator
            .edges
            .iter()
            .filter(|_| !calls)
            .map(|edge| edge.to.index())
            .collect()
    };
    let mut quiet = vec![false; function.blocks.len()];
    let cycles = components(&function.block_ids().map(successors).collect::<Vec<_>>());
    cycles
        .into_iter()
        .flatten()
        .for_each(|index| quiet[index] = true);
    quiet
}

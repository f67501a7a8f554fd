//! Which functions are split, and into pieces of what size.
//!
//! The *cost* of code is about the number of instructions that the code generator is given for it.

use crate::native::compile::generator::GeneratorCapacity;
use crate::native::compile::ir::{
    BlockId, Function, MachineType, Opcode, Operation, Terminator, ValueId,
};

/// A function is split if the square of the number of live values is more than this, on average.
const MEAN_SQUARE: usize = 100 * 100;

/// How large the parts of a split function may be.
#[derive(Clone, Copy)]
pub struct Bounds {
    /// The cost of a piece.
    pub piece: usize,
    /// The cost of a loop that is not cut, even though its piece is then larger.
    pub whole_loop: usize,
    /// The parameters of a block, the edges of a switch, and the fields that one operation stores.
    /// A power of two.
    pub width: usize,
}

impl Bounds {
    /// How to split `function`, if it is too much for the code generator, or for the `memory` that
    /// is left.
    pub fn needed(function: &Function, capacity: GeneratorCapacity, memory: usize) -> Option<Self> {
        let affordable = memory / capacity.bytes_per_cost;
        let is_too_much =
            cost(function) > capacity.largest_function.min(affordable) || is_crowded(function);
        // Loads and stores of the area add to a piece, so it gets only part of what is affordable.
        let at_most = |cost: usize| cost.min(affordable / 4).max(200);
        is_too_much.then(|| Self {
            piece: at_most(1500),
            whole_loop: at_most(6000),
            width: 64,
        })
    }

    /// For tests: tiny pieces, whose size varies from one function to the next.
    pub fn tiny(function: &Function) -> Option<Self> {
        let cost = cost(function);
        let piece = 8 + cost % 61 + cost / 64;
        (cost > piece).then_some(Self {
            piece,
            whole_loop: piece * (cost % 3),
            width: 2 << (cost % 2),
        })
    }
}

pub fn cost(function: &Function) -> usize {
    function
        .block_ids()
        .map(|block| block_cost(function, block))
        .sum()
}

pub fn block_cost(function: &Function, block: BlockId) -> usize {
    function[block]
        .ops
        .iter()
        .map(|&value| op_cost(&function[value]))
        .sum::<usize>()
        + terminator_cost(&function[block].terminator)
}

pub fn op_cost(op: &Operation) -> usize {
    op.args.len() - usize::from(op.code.takes_proof())
        + match op.code {
            // These have a slow path in blocks of its own.
            Opcode::Alloc { .. } | Opcode::AllocOpen | Opcode::NewArray(_) => 20,
            // Each word has an entry in a stack map.
            Opcode::Area(words) => 8 + words as usize / 32,
            Opcode::Check(_) | Opcode::Tick => 8,
            Opcode::Pure(pure) if pure.divides() => 6,
            Opcode::Leaf(_) => 6,
            code if code.is_call() || code == Opcode::Partial => 6,
            _ => 0,
        }
}

pub fn terminator_cost(terminator: &Terminator) -> usize {
    1 + terminator.args.len()
        + terminator
            .edges
            .iter()
            .map(|edge| 2 + edge.args.len())
            .sum::<usize>()
}

/// Whether many values are live through much of `function`. Loops are taken to run once.
fn is_crowded(function: &Function) -> bool {
    let (mut wanted, mut live) = (vec![false; function.value_count()], 0usize);
    let (mut squares, mut points) = (0, 0);
    for data in function.blocks.iter().rev() {
        let mut step = |defined: &[ValueId], operands: &mut dyn Iterator<Item = ValueId>| {
            for operand in operands.filter(|&operand| {
                !function.is_constant(operand) && function.type_of(operand) != MachineType::Proof
            }) {
                live += usize::from(!std::mem::replace(&mut wanted[operand.index()], true));
            }
            live -= defined.iter().filter(|value| wanted[value.index()]).count();
            (squares, points) = (squares + live * live, points + 1);
        };
        step(&[], &mut data.terminator.operands());
        data.ops
            .iter()
            .rev()
            .for_each(|&value| step(&[value], &mut function[value].args.iter().copied()));
        step(&data.params, &mut std::iter::empty());
    }
    squares > MEAN_SQUARE * points.max(1000)
}

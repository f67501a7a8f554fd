//! Jump threading.
//!
//! ```text
//! block1: jump block3(1)                        block1: jump block4
//! block2: jump block3(0)                 =>     block2: jump block5
//! block3(c): branch c, block4, block5
//! ```
//!
//! A small block that only tests its parameter is copied for each edge that passes a constant or a
//! new object, and simplifying then folds the test in the copy. So an inlined predicate leaves no
//! `bool` behind, and an inlined search no `Some`.

use super::copy::{Duplicator, Renaming};
use crate::native::compile::ir::{
    BlockId, Function, MachineType, Opcode, Predecessors, TerminatorKind, ValueId,
};

/// The most operations and edges in a block that is copied.
const SMALL: usize = 12;

pub fn thread_jumps(function: &mut Function) -> bool {
    let (predecessors, mut duplicator) = (Predecessors::of(function), Duplicator::default());
    for block in function.block_ids() {
        let (data, edges) = (&function[block], &predecessors[block]);
        let is_join = edges.len() > 1 && edges.iter().all(|&(from, _)| from < block);
        let is_small = data.ops.len() + data.terminator.edges.len() <= SMALL;
        if !is_join
            || !is_small
            || data
                .ops
                .iter()
                .any(|&value| !function[value].code.is_repeatable())
        {
            continue;
        }
        let Some(index) = tested_param(function, block) else {
            continue;
        };
        for &(from, edge) in edges {
            let arg = function[from].terminator.edges[edge].args[index];
            if matches!(function[arg].code, Opcode::Const(_) | Opcode::Alloc { .. }) {
                let copy = duplicator.copy(function, &[block], &mut Renaming::default())[&block];
                function[from].terminator.edges[edge].to = copy;
            }
        }
    }
    duplicator.finish(function)
}

/// The one parameter that decides where `block` leads, perhaps in the empty block that follows it.
fn tested_param(function: &Function, block: BlockId) -> Option<usize> {
    let data = &function[block];
    let tested = match (data.terminator.kind, &data.terminator.edges[..]) {
        (TerminatorKind::Jump, [edge]) if data.ops.is_empty() && edge.to > block => {
            edge.args[deciding_param(function, edge.to)?]
        }
        _ => return deciding_param(function, block),
    };
    data.params.iter().position(|&param| param == tested)
}

/// The parameter of `block` from which its own operations compute what it tests, if there is just
/// one.
fn deciding_param(function: &Function, block: BlockId) -> Option<usize> {
    let data = &function[block];
    let mut tested: ValueId = *data
        .terminator
        .args
        .first()
        .filter(|_| data.terminator.edges.len() > 1 && data.ops.len() <= SMALL)?;
    while data.ops.contains(&tested) {
        let varies = |&&arg: &&ValueId| {
            !function.is_constant(arg) && function.type_of(arg) != MachineType::Proof
        };
        let mut operands = function[tested].args.iter().filter(varies);
        tested = *operands.next().filter(|_| operands.next().is_none())?;
    }
    data.params.iter().position(|&param| param == tested)
}

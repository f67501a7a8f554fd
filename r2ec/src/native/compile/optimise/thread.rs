//! Jump threading. A small block that only tests its parameter is copied for each edge that passes a
//! constant or a new object, so the test folds: an inlined predicate leaves no `bool` behind, and an
//! inlined search no `Some`.

use super::copy::{Duplicator, Map};
use crate::native::compile::ir::{Block, ExitKind, Function, Opcode, Predecessors, Value};

/// The most operations and edges in a block that is copied.
const SMALL: usize = 12;

pub fn thread_jumps(function: &mut Function) -> bool {
    let (predecessors, mut duplicator) = (Predecessors::of(function), Duplicator::default());
    for block in function.block_ids() {
        let (data, edges) = (&function[block], &predecessors[block]);
        let is_join = edges.len() > 1 && edges.iter().all(|&(from, _)| from < block);
        let is_small = data.ops.len() + data.exit.edges.len() <= SMALL;
        if !is_join || !is_small || data.ops.iter().any(|&value| !function[value].code.is_repeatable()) {
            continue;
        }
        let Some(index) = tested_param(function, block) else { continue };
        for &(from, edge) in edges {
            let arg = function[from].exit.edges[edge].args[index];
            if matches!(function[arg].code, Opcode::Const(_) | Opcode::Alloc { .. }) {
                let copy = duplicator.copy(function, &[block], &mut Map::default())[&block];
                function[from].exit.edges[edge].to = copy;
            }
        }
    }
    duplicator.finish(function)
}

/// The one parameter that decides where `block` leads, perhaps in the empty block that follows it.
fn tested_param(function: &Function, block: Block) -> Option<usize> {
    let data = &function[block];
    let tested = match (data.exit.kind, &data.exit.edges[..]) {
        (ExitKind::Jump, [edge]) if data.ops.is_empty() && edge.to > block => {
            edge.args[deciding_param(function, edge.to)?]
        }
        _ => return deciding_param(function, block),
    };
    data.params.iter().position(|&param| param == tested)
}

fn deciding_param(function: &Function, block: Block) -> Option<usize> {
    let data = &function[block];
    let mut tested: Value = *data.exit.args.first().filter(|_| data.exit.edges.len() > 1 && data.ops.len() <= SMALL)?;
    while data.ops.contains(&tested) {
        let mut operands = function[tested].args.iter().filter(|&&arg| !function.is_constant(arg));
        tested = *operands.next().filter(|_| operands.next().is_none())?;
    }
    data.params.iter().position(|&param| param == tested)
}

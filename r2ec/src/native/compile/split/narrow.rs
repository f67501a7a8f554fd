//! Breaking up wide operations, which no cut could otherwise divide.
//!
//! | Wide | Becomes |
//! |---|---|
//! | `t = alloc a, b, ...` | `t = helper.allocate`, then `store.0 t, a`, `store.1 t, b` and so on |
//! | `switch i` | a switch on the high bits of `i`, whose cases switch on the low bits |
//! | `jump block(a, b, ...)` to `block(p, q, ...)` | `assign p, a`, `assign q, b` and so on, then `jump block` |
//!
//! Parameters that are assigned belong to no block any more. They live in the area.

use rustc_hash::FxHashSet;

use crate::native::abi::context::MAX_INLINE_WORDS;
use crate::native::abi::{Helper, Space, Word};
use crate::native::compile::ir::{
    BlockId, Edge, Function, Opcode, Operands, Operation, Predecessors, Pure, Terminator,
    TerminatorKind, ValueId, reorder,
};

/// Gives the parameters that are now assigned.
pub fn narrow(function: &mut Function, width: usize) -> FxHashSet<ValueId> {
    for block in function.block_ids() {
        narrow_objects(function, block, width.max(MAX_INLINE_WORDS));
        while function[block].terminator.edges.len() > width {
            narrow_switch(function, block, width);
        }
    }
    let assigned = narrow_joins(function, width);
    reorder(function);
    assigned
}

/// About how many operations narrowing adds: one for each field of a wide object, and for each
/// parameter that a wide edge changes.
pub fn added_ops(function: &Function, width: usize) -> usize {
    let stores = function
        .placed()
        .map(|value| function[value].args.len())
        .filter(|&fields| fields > width);
    let wide = function
        .blocks
        .iter()
        .flat_map(|block| &block.terminator.edges)
        .filter(|edge| edge.args.len() > width);
    let changes = |edge: &Edge| {
        function[edge.to]
            .params
            .iter()
            .zip(&edge.args)
            .filter(|(param, arg)| param != arg)
            .count()
    };
    stores.chain(wide.map(changes)).sum()
}

fn narrow_objects(function: &mut Function, block: BlockId, width: usize) {
    for value in std::mem::take(&mut function[block].ops) {
        function[block].ops.push(value);
        let space = match function[value].code {
            _ if function[value].args.len() <= width => continue,
            Opcode::Alloc { space, .. } => space,
            Opcode::AllocOpen => Space::Frozen,
            _ => continue,
        };
        let request = [
            function.site,
            space as Word,
            function[value].args.len() as Word,
        ];
        let args = request
            .into_iter()
            .map(|word| function.word(word))
            .collect();
        let fields = std::mem::replace(
            &mut function[value],
            Operation {
                code: Opcode::Helper(Helper::Allocate),
                args,
            },
        )
        .args;
        for (index, field) in (0..).zip(fields) {
            function.push(block, Opcode::Store(index), &[value, field]);
        }
    }
}

/// Leaves `block` with one edge for every `width` that it had.
fn narrow_switch(function: &mut Function, block: BlockId, width: usize) {
    let Terminator { args, edges, .. } = std::mem::take(&mut function[block].terminator);
    let [shift, mask] = [width.ilog2().into(), width as Word - 1].map(|word| function.word(word));
    let low = function.push(block, Opcode::Pure(Pure::And), &[args[0], mask]);
    let high = function.push(block, Opcode::Pure(Pure::Shr), &[args[0], shift]);
    let group = |edges: &[Edge]| {
        let group = function.add_block();
        function[group].terminator = Terminator::switch(low, edges.iter().cloned());
        Edge::from(group)
    };
    function[block].terminator = Terminator::switch(high, edges.chunks(width).map(group));
}

fn narrow_joins(function: &mut Function, width: usize) -> FxHashSet<ValueId> {
    let wide: Vec<_> = function
        .block_ids()
        .skip(1)
        .filter(|&block| function[block].params.len() > width)
        .collect();
    let (predecessors, mut assigned) = (Predecessors::of(function), FxHashSet::default());
    for join in wide {
        let params = std::mem::take(&mut function[join].params);
        let own: FxHashSet<ValueId> = params.iter().copied().collect();
        for &(from, edge) in &predecessors[join] {
            let args = std::mem::take(&mut function[from].terminator.edges[edge].args);
            let block = if function[from].terminator.kind == TerminatorKind::Jump {
                from
            } else {
                function.split_edge(from, edge)
            };
            assign_all(function, block, &params, args, &own);
        }
        assigned.extend(params);
    }
    assigned
}

/// An edge assigns all its parameters at once, so those that are also arguments are copied first.
fn assign_all(
    function: &mut Function,
    block: BlockId,
    params: &[ValueId],
    args: Operands,
    own: &FxHashSet<ValueId>,
) {
    let mut changed: Vec<_> = params
        .iter()
        .copied()
        .zip(args)
        .filter(|(param, arg)| param != arg)
        .collect();
    for (_, arg) in changed.iter_mut().filter(|(_, arg)| own.contains(arg)) {
        *arg = function.push(block, Opcode::Copy, &[*arg]);
    }
    for (param, arg) in changed {
        function.push(block, Opcode::Assign, &[param, arg]);
    }
}

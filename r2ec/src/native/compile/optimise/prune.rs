//! Pruning, which every other pass relies on: it drops what is unreachable, unused or redundant,
//! and puts the blocks back in order.
//!
//! ```text
//! block0(x): unused = mul x, x; jump block1(x)
//! block1(y): jump block2                            =>      block0(x): return x
//! block2:    return y
//! ```

use smallvec::SmallVec;

use crate::native::compile::ir::{
    BlockId, Edge, Function, Opcode, Predecessors, Pure, Terminator, TerminatorKind, ValueId,
    components, reorder,
};

pub fn prune(function: &mut Function) {
    skip_empty_blocks(function);
    reorder(function);
    let predecessors = Predecessors::of(function);
    // What one search removes can let the next see further, inside nested loops.
    for _ in 0..3 {
        if !alias_redundant_params(function, &predecessors) || !function.has_cycle() {
            break;
        }
    }
    for block in function.block_ids() {
        function.map_operands(block, Function::resolve);
    }
    remove_unused(function, &predecessors);
    if join_blocks(function, &predecessors) {
        reorder(function);
    }
}

fn skip_empty_blocks(function: &mut Function) {
    /// Each edge that skips a block gets its own copy of the arguments, so a block that passes more
    /// than this stays.
    const MOST_ARGUMENTS: usize = 64;
    let forward = |function: &Function, block: BlockId| -> Option<Edge> {
        let data = &function[block];
        (data.params.is_empty()
            && data.ops.is_empty()
            && data.terminator.kind == TerminatorKind::Jump)
            .then(|| &data.terminator.edges[0])
            .filter(|edge| edge.args.len() <= MOST_ARGUMENTS)
            .cloned()
    };
    for block in function.block_ids().rev() {
        for index in 0..function[block].terminator.edges.len() {
            // Empty blocks may form a cycle.
            for _ in 0..2 {
                let Some(edge) = forward(function, function[block].terminator.edges[index].to)
                else {
                    break;
                };
                function[block].terminator.edges[index] = edge;
            }
        }
        let terminator = &mut function[block].terminator;
        if terminator.edges.len() > 1
            && terminator
                .edges
                .iter()
                .all(|edge| *edge == terminator.edges[0])
        {
            *terminator = Terminator::jump(terminator.edges.swap_remove(0));
        }
    }
}

/// Finds the parameters that only ever get one value, by assuming so until an edge disagrees.
fn alias_redundant_params(function: &mut Function, predecessors: &Predecessors) -> bool {
    // For each parameter: nothing yet, the one value that it gets, or itself if it gets several.
    let mut assumed: Vec<Option<ValueId>> = vec![None; function.value_count()];
    function
        .params()
        .iter()
        .for_each(|&param| assumed[param.index()] = Some(param));
    let (mut changed, has_cycle) = (true, function.has_cycle());
    while std::mem::take(&mut changed) {
        for block in function.block_ids().skip(1) {
            for index in 0..function[block].params.len() {
                let param = function[block].params[index];
                if function[param].code != Opcode::Param || assumed[param.index()] == Some(param) {
                    continue;
                }
                let mut only = None;
                for &(from, edge) in &predecessors[block] {
                    let arg = function.resolve(function[from].terminator.edges[edge].args[index]);
                    let seen = if function[arg].code == Opcode::Param {
                        assumed[arg.index()]
                    } else {
                        Some(arg)
                    };
                    if arg != param && seen.is_some_and(|seen| *only.get_or_insert(seen) != seen) {
                        only = Some(param);
                        break;
                    }
                }
                changed |= has_cycle && assumed[param.index()] != only;
                assumed[param.index()] = only;
            }
        }
    }
    let mut any = false;
    for (index, only) in assumed.into_iter().enumerate() {
        if let Some(only) = only.filter(|only| only.index() != index) {
            function.alias(ValueId::new(index), only);
            any = true;
        }
    }
    any
}

fn remove_unused(function: &mut Function, predecessors: &Predecessors) {
    let mut live = vec![false; function.value_count()];
    let mut positions = vec![(BlockId::ENTRY, 0u32); live.len()];
    let mut pending = function.params().to_vec();
    for block in function.block_ids() {
        let data = &function[block];
        data.params
            .iter()
            .zip(0..)
            .for_each(|(param, index)| positions[param.index()] = (block, index));
        pending.extend(
            data.ops
                .iter()
                .filter(|&&value| function[value].code.has_effect())
                .chain(&data.terminator.args),
        );
    }
    // What a value is made from: its operands or, for a parameter, the argument on each edge.
    let sources = |value: ValueId| {
        let (function, (block, index)) = (&*function, positions[value.index()]);
        let incoming = predecessors[block]
            .iter()
            .map(move |&(from, edge)| function[from].terminator.edges[edge].args[index as usize]);
        incoming.chain(function[value].args.iter().copied())
    };
    mark(&mut live, pending, sources);
    let growing = growing_structures(function, &live, sources);
    mark(&mut live, growing, sources);
    for block in function.block_ids() {
        function[block].ops.retain(|value| live[value.index()]);
        if function[block]
            .params
            .iter()
            .all(|param| live[param.index()])
        {
            continue;
        }
        let params = std::mem::take(&mut function[block].params);
        for &(from, edge) in &predecessors[block] {
            let mut params = params.iter();
            function[from].terminator.edges[edge]
                .args
                .retain(|_| params.next().is_some_and(|param| live[param.index()]));
        }
        function[block].params = params
            .into_iter()
            .filter(|param| live[param.index()])
            .collect();
    }
}

fn mark<I: Iterator<Item = ValueId>>(
    live: &mut [bool],
    mut pending: Vec<ValueId>,
    sources: impl Fn(ValueId) -> I,
) {
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut live[value.index()], true) {
            pending.extend(sources(value));
        }
    }
}

/// Unused objects that hold their predecessors from earlier iterations. They stay, so that a loop
/// that would run out of memory does.
fn growing_structures<I: Iterator<Item = ValueId>>(
    function: &Function,
    live: &[bool],
    sources: impl Fn(ValueId) -> I,
) -> Vec<ValueId> {
    let is_object =
        |value: ValueId| matches!(function[value].code, Opcode::Alloc { .. } | Opcode::Partial);
    if !function
        .placed()
        .any(|value| !live[value.index()] && is_object(value))
        || !function.has_cycle()
    {
        return Vec::new();
    }
    let holds = |value: ValueId| -> SmallVec<[usize; 2]> {
        let passes_on = is_object(value)
            || matches!(
                function[value].code,
                Opcode::Param | Opcode::Pure(Pure::Select)
            );
        if passes_on && !live[value.index()] {
            sources(value).map(ValueId::index).collect()
        } else {
            SmallVec::new()
        }
    };
    let cycles = components(
        &(0..live.len())
            .map(ValueId::new)
            .map(holds)
            .collect::<Vec<_>>(),
    );
    cycles
        .into_iter()
        .flatten()
        .map(ValueId::new)
        .filter(|&value| is_object(value))
        .collect()
}

/// Appends to each block the one that it jumps to, if nothing else goes there.
fn join_blocks(function: &mut Function, predecessors: &Predecessors) -> bool {
    let mut any = false;
    for block in function.block_ids() {
        while let [Edge { to, ref args }] = function[block].terminator.edges[..]
            && args.is_empty()
            && predecessors[to].len() == 1
        {
            let next = std::mem::take(&mut function[to]);
            function[block].ops.extend(next.ops);
            function[block].terminator = next.terminator;
            any = true;
        }
    }
    any
}

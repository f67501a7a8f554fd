//! Recursion into loops.
//!
//! A tail call of a function to itself becomes a jump. So does a call whose result is only added to
//! something, or only put in a new object: the sum goes into an accumulator, and the object is made
//! first with a hole in it. Such a loop still charges the stack for each call that it stands for, so
//! endless recursion is reported as before.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::copy::graft;
use super::fold::{At, Build};
use super::prune::prune;
use crate::native::abi::{Space, WORD};
use crate::native::compile::ir::{
    Args, Block, Check, Edge, Exit, ExitKind, Function, FunctionId, Opcode, Position, Pure, Value, components,
};
use crate::native::compile::unit::Unit;

/// A return address and a frame pointer.
const SMALLEST_FRAME: i64 = 16;
/// Functions that call each other are not merged into one larger than this.
const LARGEST_MERGED: usize = 5000;

/// The function that `value` calls directly, and where the call stands.
pub fn direct_call(function: &Function, value: Value) -> Option<(FunctionId, Position)> {
    let op = &function[value];
    match op.code {
        Opcode::Call(position) if let Opcode::Code(id) = function[op.args[1]].code => Some((id, position)),
        _ => None,
    }
}

fn tail_callee(function: &Function, block: Block) -> Option<FunctionId> {
    direct_call(function, *function[block].ops.last()?)
        .filter(|&(_, position)| position == Position::Tail)
        .map(|(id, _)| id)
}

/// Replaces the tail call that ends `block` by a jump with the same environment and arguments.
fn call_to_jump(function: &mut Function, block: Block, to: Block) {
    let call = function[block].ops.pop().expect("the block ends in a call");
    function[block].exit = Exit::jump(Edge::new(to, &function[call].args[2..]));
}

/// Moves the body to a block that can be jumped to, and gives that block.
fn reopen(function: &mut Function) -> Block {
    let start = function.add_block(function.params().len());
    function.blocks.swap(Block::ENTRY.index(), start.index());
    function[Block::ENTRY].exit = Exit::jump(Edge::new(start, function.params()));
    start
}

pub fn loop_tail_calls(function: &mut Function, id: FunctionId) -> bool {
    if function.dispatches || !function.block_ids().any(|block| tail_callee(function, block) == Some(id)) {
        return false;
    }
    let start = reopen(function);
    for block in function.block_ids() {
        if tail_callee(function, block) == Some(id) {
            call_to_jump(function, block, start);
        }
    }
    prune(function);
    true
}

/// What becomes of the result of a recursive call.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pending {
    Combined(Pure),
    Held,
}

/// The last call in `block`, if it is to `id` and all that follows is one kind of pending work. With it
/// come the operations that depend on it, in order.
fn pending_work(function: &Function, block: Block, id: FunctionId) -> Option<(Pending, Args)> {
    let data = &function[block];
    let is_quiet = |code: Opcode| code.is_repeatable() || matches!(code, Opcode::Alloc { space: Space::Frozen, .. });
    let at = data.ops.iter().rposition(|&value| !is_quiet(function[value].code))?;
    let (mut chain, mut pending) = (Args::from_elem(data.ops[at], 1), None);
    if data.exit.kind != ExitKind::Return || direct_call(function, chain[0]) != Some((id, Position::Inner)) {
        return None;
    }
    for &value in &data.ops[at + 1..] {
        let mut dependent = function[value].args.iter().filter(|arg| chain.contains(arg));
        let Some(operand) = dependent.next() else { continue };
        let work = match function[value].code {
            Opcode::Pure(pure) if pure.neutral().is_some() => Pending::Combined(pure),
            Opcode::Alloc { .. } => Pending::Held,
            _ => return None,
        };
        if dependent.next().is_some()
            || chain.last() != Some(operand)
            || *pending.get_or_insert(work) != work
            || chain.len() > 16
        {
            return None;
        }
        chain.push(value);
    }
    (chain.last() == Some(&data.exit.args[0])).then_some((pending?, chain))
}

/// Other tail calls would stop being tail calls, so a function that has any is left alone.
pub fn loop_pending_calls(function: &mut Function, id: FunctionId) -> bool {
    let Some((pending, _)) = function.block_ids().find_map(|block| pending_work(function, block, id)) else {
        return false;
    };
    if function.dispatches || function.placed().any(|value| function[value].code.is_tail_call()) {
        return false;
    }
    let start = reopen(function);
    let (state, top) = (function.add_param(start), function.add_param(start));
    let initial = match pending {
        Pending::Combined(pure) => function.word(pure.neutral().unwrap_or_default()),
        Pending::Held => function.push(Block::ENTRY, Opcode::Hole, &[]),
    };
    let first_top = function.push(Block::ENTRY, Opcode::StackPointer, &[]);
    function[Block::ENTRY].exit.edges[0].args.extend([initial, first_top]);
    for block in function.block_ids() {
        if let Some((_, chain)) = pending_work(function, block, id).filter(|(work, _)| *work == pending) {
            function[block].ops.retain(|value| !chain.contains(value));
            let (call, out) = (function[chain[0]].args.clone(), &mut At(function, block));
            let lower = out.with(Pure::Sub, top, SMALLEST_FRAME);
            out.add(Opcode::Check(Check::Depth), &[call[0], lower]);
            let next = advance(out, &chain, state);
            function[block].exit = Exit::jump(Edge::new(start, &[&call[2..], &[next, lower]].concat()));
        } else if function[block].exit.kind == ExitKind::Return {
            let (last, mut out) = (function[block].exit.args[0], At(function, block));
            function[block].exit.args[0] = match pending {
                Pending::Combined(pure) => out.pure(pure, &[state, last]),
                Pending::Held => {
                    out.add(Opcode::Fill, &[state, last]);
                    out.add(Opcode::Filled, &[initial])
                }
            };
        }
    }
    prune(function);
    true
}

/// Does the pending work of `chain` ahead of its call, outermost first. `state` is the accumulator, or the hole.
fn advance(out: &mut At<'_>, chain: &[Value], mut state: Value) -> Value {
    for link in chain.windows(2).rev() {
        let mut op = out.function()[link[1]].clone();
        let at = op.args.iter().position(|&arg| arg == link[0]).expect("each link uses the one before");
        state = if let Opcode::Pure(pure) = op.code {
            out.pure(pure, &[state, op.args[1 - at]])
        } else {
            op.args[at] = out.function().word(0);
            let object = out.add(Opcode::AllocOpen, &op.args);
            out.add(Opcode::Fill, &[state, object]);
            out.with(Pure::Add, object, (at * WORD) as i64)
        };
    }
    state
}

/// Merges the members of a `let rec` that call each other in tail position, such as the states of an
/// automaton, into one function in which those calls are jumps.
pub fn merge_tail_cycles(unit: &mut Unit<'_>) {
    let siblings = |function: &Function| -> SmallVec<[usize; 2]> {
        let sibling = |block: Block| {
            let callee = tail_callee(function, block)?;
            let environment = function[*function[block].ops.last()?].args[2];
            (environment == Value::ENVIRONMENT || function.as_word(environment) == Some(0)).then_some(callee.index())
        };
        function.block_ids().filter_map(sibling).collect()
    };
    let calls: Vec<_> = unit.functions.iter().map(siblings).collect();
    let mut cycles = components(&calls);
    cycles.retain(|cycle| {
        cycle.len() > 1 && cycle.iter().map(|&id| unit.functions[id].size()).sum::<usize>() <= LARGEST_MERGED
    });
    if cycles.is_empty() {
        return;
    }
    let mut mentions = vec![0; calls.len()];
    for function in &unit.functions {
        for operand in function.block_ids().flat_map(|block| function.operands(block)) {
            if let Opcode::Code(id) = function[operand].code {
                mentions[id.index()] += 1;
            }
        }
    }
    for cycle in cycles {
        let members: Vec<_> = cycle.iter().map(|&index| FunctionId::new(index)).collect();
        cycle
            .iter()
            .flat_map(|&index| &calls[index])
            .filter(|callee| cycle.contains(callee))
            .for_each(|&callee| mentions[callee] -= 1);
        let entries: Vec<_> = members.iter().copied().filter(|id| mentions[id.index()] > 0).collect();
        if !entries.is_empty() {
            merge(unit, &members, &entries);
        }
    }
}

/// If several members are called from outside, each passes on its arguments and its number.
fn merge(unit: &mut Unit<'_>, members: &[FunctionId], entries: &[FunctionId]) {
    let widths: Vec<_> = entries.iter().map(|id| unit.functions[id.index()].params().len()).collect();
    let width = widths.iter().copied().max().unwrap_or(1);
    let mut merged = Function::new(width - usize::from(entries.len() == 1), unit.functions[entries[0].index()].site);
    let start = |&id: &FunctionId| (id, graft(&mut merged, &unit.functions[id.index()], |constant| constant));
    let starts: FxHashMap<_, _> = members.iter().map(start).collect();
    for block in merged.block_ids() {
        if let Some(&start) = tail_callee(&merged, block).and_then(|callee| starts.get(&callee)) {
            call_to_jump(&mut merged, block, start);
        }
    }
    let params = Args::from(merged.params());
    let mut edges = entries.iter().zip(&widths).map(|(id, &width)| Edge::new(starts[id], &params[..width]));
    merged[Block::ENTRY].exit = match params.get(width) {
        Some(&number) => Exit::switch(number, edges),
        None => Exit::jump(edges.next().expect("there is an entry")),
    };
    prune(&mut merged);
    members.iter().for_each(|&id| _ = unit.replace(id, Function::new(0, 0)));
    if let [only] = entries {
        unit.replace(*only, merged);
        return;
    }
    merged.dispatches = true;
    let (site, merged) = (merged.site, unit.add(merged));
    for ((id, own_width), number) in entries.iter().zip(widths).zip(0..) {
        let mut entry = Function::new(own_width - 1, site);
        let mut args = vec![entry.word(site), entry.intern(Opcode::Code(merged))];
        args.extend(entry.params());
        args.resize(2 + width, entry.word(0));
        args.push(entry.word(number));
        let result = entry.push(Block::ENTRY, Opcode::Call(Position::Tail), &args);
        entry[Block::ENTRY].exit = Exit::leave(ExitKind::Return, &[result]);
        unit.replace(*id, entry);
    }
}

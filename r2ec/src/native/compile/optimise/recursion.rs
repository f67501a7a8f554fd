//! Recursion into loops.
//!
//! ```text
//! let rec sum n =                                let rec loop n total =
//!   if n = 0 then 0 else n + sum (n - 1)    =>     if n = 0 then total else loop (n - 1) (total + n)
//! ```
//!
//! A tail call of a function to itself becomes a jump. So does a call whose result is only added to
//! something, or only put in a new object: the sum goes into an accumulator, and the object is made
//! first with a hole in it, which the next iteration fills. Such a loop still charges the stack for
//! each call that it stands for, so endless recursion is still a stack overflow.

use super::fold::{BlockEnd, OpBuilder};
use super::prune::prune;
use crate::native::abi::Space;
use crate::native::compile::ir::{
    BlockId, CallPosition, Check, Edge, Function, FunctionId, MachineType, Opcode, Operands, Pure,
    Terminator, TerminatorKind, ValueId,
};
use crate::native::platform::arch::FRAME_RECORD_SIZE;

/// The function that `value` calls directly, and where the call stands.
pub fn direct_call(function: &Function, value: ValueId) -> Option<(FunctionId, CallPosition)> {
    let op = &function[value];
    match op.code {
        Opcode::Call(position, _) if let Opcode::Code(id) = function[op.args[1]].code => {
            Some((id, position))
        }
        _ => None,
    }
}

/// The function that `block` ends by calling directly.
pub fn tail_callee(function: &Function, block: BlockId) -> Option<FunctionId> {
    direct_call(function, *function[block].ops.last()?)
        .filter(|&(_, position)| position == CallPosition::Tail)
        .map(|(id, _)| id)
}

/// Replaces the tail call that ends `block` by a jump with the same environment and arguments.
pub fn call_to_jump(function: &mut Function, block: BlockId, to: BlockId) {
    let call = function[block].ops.pop().expect("the block ends in a call");
    function[block].terminator = Terminator::jump(Edge::new(to, &function[call].args[2..]));
}

/// Moves the body to a block that can be jumped to, and gives that block.
fn reopen(function: &mut Function) -> BlockId {
    let start = function.add_block_with(function.types_of(function.params()));
    function.blocks.swap(BlockId::ENTRY.index(), start.index());
    function[BlockId::ENTRY].terminator = Terminator::jump(Edge::new(start, function.params()));
    start
}

pub fn loop_tail_calls(function: &mut Function, id: FunctionId) -> bool {
    if !function
        .block_ids()
        .any(|block| tail_callee(function, block) == Some(id))
    {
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
enum PendingWork {
    /// It is an operand of this associative operation.
    Combined(Pure),
    /// It is a field of a new object.
    Held,
}

/// The last call in `block`, if it is to `id` and all that follows is one kind of pending work.
/// With it come the operations that depend on it, in order.
fn pending_work(
    function: &Function,
    block: BlockId,
    id: FunctionId,
) -> Option<(PendingWork, Operands)> {
    let data = &function[block];
    let is_quiet = |code: Opcode| {
        code.is_repeatable()
            || matches!(
                code,
                Opcode::Alloc {
                    space: Space::Frozen,
                    ..
                }
            )
    };
    let at = data
        .ops
        .iter()
        .rposition(|&value| !is_quiet(function[value].code))?;
    let (mut chain, mut pending) = (Operands::from_elem(data.ops[at], 1), None);
    if data.terminator.kind != TerminatorKind::Return
        || direct_call(function, chain[0]) != Some((id, CallPosition::Inner))
    {
        return None;
    }
    for &value in &data.ops[at + 1..] {
        let mut dependent = function[value]
            .args
            .iter()
            .filter(|arg| chain.contains(arg));
        let Some(operand) = dependent.next() else {
            continue;
        };
        let work = match function[value].code {
            Opcode::Pure(pure) if pure.neutral().is_some() => PendingWork::Combined(pure),
            Opcode::Alloc { .. } => PendingWork::Held,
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
    (chain.last() == Some(&data.terminator.args[0])).then_some((pending?, chain))
}

/// Other tail calls would stop being tail calls, so a function that has any is left alone.
pub fn loop_pending_calls(function: &mut Function, id: FunctionId) -> bool {
    let Some((pending, _)) = function
        .block_ids()
        .find_map(|block| pending_work(function, block, id))
    else {
        return false;
    };
    if function
        .placed()
        .any(|value| function[value].code.is_tail_call())
    {
        return false;
    }
    let start = reopen(function);
    // The state is the accumulator, or the address of the hole that is yet to be filled.
    let (initial, ty) = match pending {
        PendingWork::Combined(pure) => {
            let ty = if pure.gives_bool() {
                MachineType::Bool
            } else {
                MachineType::I64
            };
            (function.word(pure.neutral().unwrap_or_default()), ty)
        }
        PendingWork::Held => (
            function.push(BlockId::ENTRY, Opcode::Hole, &[]),
            MachineType::Ref,
        ),
    };
    // `top` is where the stack pointer would be if the calls were made.
    let (state, top) = (
        function.add_param(start, ty),
        function.add_param(start, MachineType::I64),
    );
    let first_top = function.push(BlockId::ENTRY, Opcode::StackPointer, &[]);
    function[BlockId::ENTRY].terminator.edges[0]
        .args
        .extend([initial, first_top]);
    for block in function.block_ids() {
        if let Some((_, chain)) =
            pending_work(function, block, id).filter(|(work, _)| *work == pending)
        {
            function[block].ops.retain(|value| !chain.contains(value));
            let (call, out) = (
                function[chain[0]].args.clone(),
                &mut BlockEnd(function, block),
            );
            let lower = out.with(Pure::Sub, top, FRAME_RECORD_SIZE as i64);
            out.add(Opcode::Check(Check::Depth), &[call[0], lower]);
            let next = advance(out, &chain, state);
            function[block].terminator =
                Terminator::jump(Edge::new(start, &[&call[2..], &[next, lower]].concat()));
        } else if function[block].terminator.kind == TerminatorKind::Return {
            let (last, mut out) = (
                function[block].terminator.args[0],
                BlockEnd(function, block),
            );
            function[block].terminator.args[0] = match pending {
                PendingWork::Combined(pure) => out.pure(pure, &[state, last]),
                PendingWork::Held => {
                    out.add(Opcode::Fill, &[state, last]);
                    out.add(Opcode::Filled, &[initial])
                }
            };
        }
    }
    prune(function);
    true
}

/// Does the pending work of `chain` ahead of its call, outermost first. `state` is the accumulator,
/// or the hole.
fn advance(out: &mut BlockEnd<'_>, chain: &[ValueId], mut state: ValueId) -> ValueId {
    for link in chain.windows(2).rev() {
        let mut op = out.function()[link[1]].clone();
        let at = op
            .args
            .iter()
            .position(|&arg| arg == link[0])
            .expect("each link uses the one before");
        state = if let Opcode::Pure(pure) = op.code {
            out.pure(pure, &[state, op.args[1 - at]])
        } else {
            op.args[at] = out.function().word(0);
            let object = out.add(Opcode::AllocOpen, &op.args);
            out.add(Opcode::Fill, &[state, object]);
            if at == 0 {
                object
            } else {
                out.add(Opcode::WordAddress(at as u32), &[object])
            }
        };
    }
    state
}

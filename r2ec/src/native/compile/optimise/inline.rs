//! Inlining.
//!
//! ```text
//! let square x = x * x in square a + square b      =>      a * a + b * b
//! ```
//!
//! Callees are optimised first, so their size is their real cost and their recursion is already a
//! loop. Inlining `List.map` is therefore what specialises it to its argument.

use super::Optimiser;
use super::copy::graft;
use super::prune::prune;
use super::recursion::direct_call;
use crate::native::compile::ir::{
    BlockId, CallPosition, Edge, Function, FunctionId, Opcode, Terminator, TerminatorKind, ValueId,
};
use crate::native::compile::unit::Unit;

/// Up to this size a function is inlined anywhere that may run twice.
const SMALL: usize = 30;
/// Up to this size, inside a loop.
const IN_LOOP: usize = 100;
/// Up to this size, where the type that it compares is known, so that most of it folds away.
const POLYMORPHIC: usize = 70;
/// Up to this size, where it is given a known function.
const HIGHER_ORDER: usize = 200;
/// Up to this size, at its only call.
const ONLY_CALL: usize = 5000;
/// A function stops taking in others at this size.
const LARGEST_CALLER: usize = 8000;
/// A function takes in copies of itself while it stays below this size.
const LARGEST_UNFOLDED: usize = 48;

/// What is known of one call.
struct CallSite {
    value: ValueId,
    in_loop: bool,
    runs_once: bool,
}

impl Optimiser<'_> {
    /// Whether a later unit could inline this prepared function.
    pub fn may_be_imported(&self, id: FunctionId) -> bool {
        self.facts[id.index()].can_be_inlined && self.facts[id.index()].size <= HIGHER_ORDER
    }

    pub(super) fn inline_calls(
        &mut self,
        unit: &mut Unit<'_>,
        function: &mut Function,
        id: FunctionId,
    ) -> bool {
        let (mut size, mut chosen, mut loop_start) = (function.size(), Vec::new(), usize::MAX);
        for block in function.block_ids().rev() {
            // Going backwards, a block is in a loop if some later edge leads to it or before it.
            let targets = function[block]
                .terminator
                .edges
                .iter()
                .map(|edge| edge.to.index());
            loop_start = targets.fold(loop_start, usize::min);
            let in_loop = loop_start <= block.index();
            for &value in function[block].ops.iter().rev() {
                let Some(callee) = self.callee(unit, function, value) else {
                    continue;
                };
                let call = CallSite {
                    value,
                    in_loop,
                    runs_once: !in_loop && (Some(id) == self.entry || function.quotes),
                };
                let added = self.facts[callee.index()].size;
                if added <= self.allowance(unit, function, &call, callee)
                    && size + added <= LARGEST_CALLER
                    && added <= self.budget
                {
                    (size, self.budget) = (size + added, self.budget - added);
                    self.facts[callee.index()].calls += 1;
                    chosen.push((block, value, callee));
                }
            }
        }
        for &(block, value, callee) in &chosen {
            substitute(function, block, value, &unit.functions[callee.index()]);
        }
        if !chosen.is_empty() {
            prune(function);
        }
        !chosen.is_empty()
    }

    /// The function that `value` calls, if it is known, ready and not recursive.
    fn callee(
        &mut self,
        unit: &mut Unit<'_>,
        function: &Function,
        value: ValueId,
    ) -> Option<FunctionId> {
        let Opcode::Call(..) = function[value].code else {
            return None;
        };
        let callee = match direct_call(function, value) {
            Some((callee, _)) => callee,
            None => self
                .imports
                .code_of(unit, function.as_word(function[value].args[2])?)?,
        };
        self.prepare(unit, callee);
        self.facts[callee.index()].can_be_inlined.then_some(callee)
    }

    /// How large `callee` may be for this call.
    fn allowance(
        &self,
        unit: &mut Unit<'_>,
        function: &Function,
        call: &CallSite,
        callee: FunctionId,
    ) -> usize {
        let (facts, args) = (&self.facts[callee.index()], &function[call.value].args);
        let is_known_function = |&arg: &ValueId| match function[arg].code {
            Opcode::Alloc { .. } => matches!(function[function[arg].args[0]].code, Opcode::Code(_)),
            Opcode::Const(word) => unit.is_closure(word),
            code => code == Opcode::Partial,
        };
        if !facts.is_imported && facts.calls <= 1 {
            ONLY_CALL
        } else if facts.applies && args[3..].iter().any(is_known_function) {
            HIGHER_ORDER
        } else if call.in_loop {
            IN_LOOP
        } else if call.runs_once && !facts.is_trivial {
            0
        } else if facts
            .descriptor
            .is_some_and(|index| function.is_constant(args[2 + index]))
        {
            POLYMORPHIC
        } else {
            SMALL
        }
    }
}

/// Inlines a small function into its own calls, so that most of them find the base case in line.
pub fn unfold_recursion(function: &mut Function, id: FunctionId) -> bool {
    if function.size() > 2 * LARGEST_UNFOLDED {
        return false;
    }
    let (original, mut unfolded) = (function.clone(), false);
    loop {
        let is_recursive = |&(_, value): &(BlockId, ValueId)| {
            direct_call(function, value) == Some((id, CallPosition::Inner))
        };
        let placed = function.block_ids().flat_map(|block| {
            function[block]
                .ops
                .iter()
                .rev()
                .map(move |&value| (block, value))
        });
        let calls: Vec<_> = placed.filter(is_recursive).collect();
        let allowed = if unfolded {
            LARGEST_UNFOLDED
        } else {
            2 * LARGEST_UNFOLDED
        };
        if calls.is_empty() || function.size() + calls.len() * original.size() > allowed {
            return unfolded;
        }
        calls
            .into_iter()
            .for_each(|(block, call)| substitute(function, block, call, &original));
        prune(function);
        unfolded = true;
    }
}

/// Replaces `call` by the body of `callee`. The later calls of a block must be replaced first.
pub fn substitute(function: &mut Function, block: BlockId, call: ValueId, callee: &Function) {
    let (op, first_value) = (function[call].clone(), function.value_count());
    let at = function[block]
        .ops
        .iter()
        .rposition(|&value| value == call)
        .expect("the call is in its block");
    let rest = function[block].ops.split_off(at + 1);
    function[block].ops.pop();
    let start = graft(function, callee, |constant| constant);
    let terminator = std::mem::replace(
        &mut function[block].terminator,
        Terminator::jump(Edge::new(start, &op.args[2..])),
    );
    for value in (first_value..function.value_count()).map(ValueId::new) {
        // The library leaves it to its caller to say where it is.
        if function[value].code.has_site() && function.as_word(function[value].args[0]) == Some(0) {
            function[value].args[0] = op.args[0];
        }
        match &mut function[value].code {
            Opcode::Call(position, _) | Opcode::Apply(position) if !op.code.is_tail_call() => {
                *position = CallPosition::Inner
            }
            _ => {}
        }
    }
    // In tail position the callee's returns serve as the caller's.
    if op.code.is_tail_call() {
        return;
    }
    let after = function.add_block_with([function.type_of(call)]);
    function.alias(call, function[after].params[0]);
    for body in &mut function.blocks[start.index()..after.index()] {
        if body.terminator.kind == TerminatorKind::Return {
            body.terminator = Terminator::jump(Edge::new(after, &body.terminator.args));
        }
    }
    (function[after].ops, function[after].terminator) = (rest, terminator);
}

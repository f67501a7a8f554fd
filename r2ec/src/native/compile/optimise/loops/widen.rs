//! Doing several iterations at once: in vectors if that is possible, and otherwise by unrolling.
//!
//! ```text
//! while i < n do                    while i < n land -2 do
//!   a.(i) <- 0; i += 1       =>       a.(i) <- 0; a.(i + 1) <- 0; i += 2
//! done                              done;
//!                                   while i < n do a.(i) <- 0; i += 1 done
//! ```
//!
//! A counted loop of one block gets a wide copy in front, and is left with the odd iterations. A
//! [shortcut](super::version) is replaced outright, since its original can finish for it.

use super::GROWTH;
use super::guard::LoopGuard;
use super::vector::{VectorShape, Vectoriser};
use crate::native::compile::generator::CodeGenerator;
use crate::native::compile::ir::{
    BlockId, Comparison, Edge, Function, Loop, LoopRole, Loops, Opcode, Operands, Pure, Terminator,
    ValueId,
};
use crate::native::compile::optimise::copy::Renaming;
use crate::native::compile::optimise::fold::{BlockEnd, OpBuilder};
use crate::native::compile::optimise::prune::prune;

/// A body is repeated until it has about this many operations.
const WIDE_BODY: usize = 40;
const MOST_COPIES: usize = 4;
/// The most iterations that are done at once. Up to as many are left for the narrow loop.
const MOST_ITERATIONS: i64 = 8;

pub fn widen_loops(function: &mut Function, loops: &Loops, generator: &dyn CodeGenerator) -> bool {
    let (mut budget, blocks) = (GROWTH, function.blocks.len());
    for subject in &loops.loops {
        let body = &function[subject.header];
        let size = body.ops.len();
        let is_light = |&value: &ValueId| match function[value].code {
            Opcode::Alloc { .. } | Opcode::AllocOpen | Opcode::NewArray(_) | Opcode::Partial => {
                false
            }
            Opcode::Leaf(_) => false,
            code => !code.is_call(),
        };
        if subject.latch == subject.header
            && body.role != LoopRole::Remainder
            && size <= budget
            && body.ops.iter().all(is_light)
        {
            let copies = 1 << (WIDE_BODY / size.max(1)).clamp(1, MOST_COPIES).ilog2();
            if [Some(generator), None]
                .into_iter()
                .any(|vectors| widen(function, subject, loops, copies, vectors).is_some())
            {
                budget = budget.saturating_sub(size * copies);
            }
        }
    }
    if budget == GROWTH {
        function.blocks.truncate(blocks);
    } else {
        prune(function);
    }
    budget < GROWTH
}

/// Puts `copies` of the body in a loop in front, in the `vectors` of a code generator if one is
/// given.
fn widen(
    function: &mut Function,
    subject: &Loop,
    loops: &Loops,
    copies: usize,
    vectors: Option<&dyn CodeGenerator>,
) -> Option<()> {
    let shape = VectorShape::of(function, subject.header);
    let lanes = vectors.map_or(1, |_| shape.lanes());
    let copies = copies.min((MOST_ITERATIONS / lanes) as usize);
    let width = Some(copies as i64 * lanes).filter(|&width| width > 1)?;
    let (onward, starts) = (
        onward(function, subject, loops),
        subject.entry_edge(function).args.clone(),
    );
    let mut guard = LoopGuard::new(function, subject);
    guard.function[subject.header]
        .ops
        .clone()
        .into_iter()
        .for_each(|value| guard.analyse(value));
    let count = guard.count(&loops.dominators)?;
    // The iteration that leaves can be wide too, if the loop itself need not run at all.
    let available = guard.with(Pure::Add, count.iterations, i64::from(onward.is_some()));
    let iterations = guard.with(Pure::And, available, -width);
    guard.require_of(iterations, Comparison::Ne, 0);
    if let stride @ 2.. = count.counter.1.abs() {
        // The counter must not come round to its end early.
        guard.require_of(iterations, Comparison::Below, i64::MAX / stride);
    }
    let end = guard.counter_after(&count, iterations);
    let (wide, done) = (guard.function.add_block(), guard.function.add_block());
    let body = match vectors {
        Some(generator) => {
            Vectoriser::new(&mut guard, generator, shape, wide)?.build(copies, done)?
        }
        None => unroll(&mut guard, wide, copies),
    };
    // Give up if one of the guard's tests is sure to fail.
    guard.tests?;
    let rest = |values: &[ValueId]| match &onward {
        Some((to, order)) => Edge {
            to: *to,
            args: order.iter().map(|&index| values[index]).collect(),
        },
        None => Edge::new(subject.header, values),
    };
    guard.install(Edge::new(wide, &body.starts), rest(&starts));
    let more = BlockEnd(function, wide).pure(
        Pure::Cmp(Comparison::Ne),
        &[body.nexts[count.counter.0], end],
    );
    function[wide].terminator = Terminator::branch(more, Edge::new(wide, &body.nexts), done);
    function[done].terminator = Terminator::jump(rest(&body.results));
    Some(())
}

/// If a shortcut ends by passing exactly its own parameters to its original: that block, and which
/// parameter each argument is.
fn onward(function: &Function, subject: &Loop, loops: &Loops) -> Option<(BlockId, Vec<usize>)> {
    let (body, nexts) = (&function[subject.header], &subject.back_edge(function).args);
    let terminator = body
        .terminator
        .edges
        .iter()
        .find(|edge| edge.to != subject.header)?;
    let order: Vec<_> = terminator
        .args
        .iter()
        .map(|arg| nexts.iter().position(|next| next == arg))
        .collect::<Option<_>>()?;
    let is_complete =
        order.len() == nexts.len() && (0..nexts.len()).all(|index| order.contains(&index));
    (body.role == LoopRole::Shortcut
        && is_complete
        && !loops.dominators.dominates(subject.header, terminator.to))
    .then_some((terminator.to, order))
}

/// The parameters of a wide loop: on entry, for its next iteration, and as the narrow loop has them
/// afterwards.
pub struct WideParams {
    pub starts: Operands,
    pub nexts: Operands,
    pub results: Operands,
}

fn unroll(guard: &mut LoopGuard<'_>, wide: BlockId, copies: usize) -> WideParams {
    let (narrow, back) = (
        guard.function[guard.subject.header].clone(),
        guard.subject.back_edge(guard.function).clone(),
    );
    let types = guard.function.types_of(&narrow.params);
    let mut current: Operands = types
        .into_iter()
        .map(|ty| guard.function.add_param(wide, ty))
        .collect();
    let mut first = Renaming::default();
    for copy in 0..copies as i64 {
        let mut values: Renaming<ValueId> = narrow.params.iter().copied().zip(current).collect();
        for &value in &narrow.ops {
            let (step, mut op) = (guard.step(value), guard.function[value].clone());
            op.args
                .iter_mut()
                .for_each(|arg| *arg = values.get(arg).copied().unwrap_or(*arg));
            let (ty, mut out) = (
                guard.function.type_of(value),
                BlockEnd(guard.function, wide),
            );
            let made = match (first.get(&value).zip(step), op.code) {
                // An offset from the first copy's index becomes part of an address.
                (Some((&base, step)), _) => out.with(Pure::Add, base, step * copy),
                (None, code) => out.add_as(ty, code, &op.args),
            };
            values.insert(value, made);
        }
        current = back
            .args
            .iter()
            .map(|arg| values.get(arg).copied().unwrap_or(*arg))
            .collect();
        if copy == 0 {
            first = values;
        }
    }
    WideParams {
        starts: guard.subject.entry_edge(guard.function).args.clone(),
        nexts: current.clone(),
        results: current,
    }
}

//! Loops without checks.
//!
//! ```text
//!                                     if 0 <= first && last < length a then
//! for i = first to last do              for i = first to last - 1 do sum += a.(i) done;
//!   check.bounds i, length a    =>    for i = (the next iteration) to last do
//!   sum += a.(i)                        check.bounds i, length a
//! done                                  sum += a.(i)
//!                                     done
//! ```
//!
//! An innermost loop gets a copy, the *shortcut*, and a *guard* in front of both. The shortcut
//! leaves out each check that the guard can prove for every iteration: one that does not change, or
//! one whose index moves linearly and is in bounds at both ends. Its reads take their proof from
//! the guard instead. It also [keeps in registers](super::carry) the cells that it changes.
//!
//! The original runs if the guard fails, and finishes what the shortcut leaves. So a fault still
//! comes from the original, after exactly the effects that precede it.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::GROWTH;
use super::carry::{CarriedPlace, FixedLoad, carried_places};
use super::guard::{LoopGuard, TripCount, ops_of};
use crate::native::abi::{ADDRESSES, sequence};
use crate::native::compile::ir::{
    Check, Comparison, Edge, Function, HostOp, Loop, LoopRole, Loops, Opcode, Pure, Terminator,
    ValueId,
};
use crate::native::compile::optimise::copy::{Duplicator, Renaming};
use crate::native::compile::optimise::fold::{BlockEnd, OpBuilder};

/// Steps and counts stay below this, so that their product cannot overflow.
const MODERATE: i64 = 1 << 31;
/// A loop is copied for checks that do not change only if there is one for this many operations.
const OPS_PER_CHECK: usize = 16;

pub fn version_loops(function: &mut Function, loops: &Loops) -> bool {
    let (mut duplicator, mut budget, blocks) =
        (Duplicator::default(), GROWTH, function.blocks.len());
    for subject in loops.loops.iter().filter(|subject| subject.is_innermost) {
        let ops = ops_of(function, subject);
        let has =
            |wanted: fn(Opcode) -> bool| ops.iter().any(|&value| wanted(function[value].code));
        let may_gain = has(|code| matches!(code, Opcode::Check(check) if check != Check::Depth))
            || has(|code| matches!(code, Opcode::Store(_)));
        if ops.len() > budget || has(Opcode::is_call) || !may_gain {
            continue;
        }
        let mut plan = VersionPlan::new(function, subject, &ops);
        ops.iter().for_each(|&value| plan.consider(value));
        let count = (!plan.moving.is_empty())
            .then(|| plan.guard.count(&loops.dominators))
            .flatten();
        count.iter().for_each(|count| plan.require_ranges(count));
        let carried = carried_places(&mut plan.guard, &plan.overwritten, &plan.stores);
        let gains = count.is_some()
            || !carried.is_empty()
            || plan.fixed_checks.len() * OPS_PER_CHECK >= ops.len();
        if plan.guard.tests.is_some() && gains {
            budget -= ops.len();
            plan.carry_out(count, &carried, &mut duplicator);
        }
    }
    let any = duplicator.finish(function);
    if !any {
        function.blocks.truncate(blocks);
    }
    any
}

/// Indices that differ by constants: a base, their step, and the length that they must stay below.
type IndexFamily = (Option<ValueId>, ValueId, ValueId);

struct VersionPlan<'g> {
    guard: LoopGuard<'g>,
    /// The operations that the guard computes for the shortcut, and their values there.
    hoisted: Renaming<ValueId>,
    /// The checks that are the same in every iteration, which the guard makes instead.
    fixed_checks: Vec<ValueId>,
    /// Checks and reads whose indices move, and the lowest and highest offsets of each family.
    moving: Vec<ValueId>,
    families: IndexMap<IndexFamily, (i64, i64), FxBuildHasher>,
    stores: Vec<ValueId>,
    /// The loads that the guard would do, if no store could interfere.
    overwritten: Vec<FixedLoad>,
    /// The values that the loop uses as sequences.
    sequences: FxHashSet<ValueId>,
}

impl<'g> VersionPlan<'g> {
    fn new(function: &'g mut Function, subject: &'g Loop, ops: &[ValueId]) -> Self {
        let (mut stores, mut sequences) = (Vec::new(), FxHashSet::default());
        for &value in ops {
            match function[value].code {
                Opcode::Store(_) | Opcode::SetElement(_) => stores.push(value),
                Opcode::Header(_) => sequences.extend(&function[value].args),
                _ => {}
            }
        }
        let (hoisted, fixed_checks, moving, families, overwritten) = Default::default();
        Self {
            guard: LoopGuard::new(function, subject),
            hoisted,
            fixed_checks,
            moving,
            families,
            stores,
            overwritten,
            sequences,
        }
    }

    fn consider(&mut self, value: ValueId) {
        let op = self.guard.function[value].clone();
        match op.code {
            Opcode::Check(check) if let Some(extent) = check.extent() => {
                if self.prove(value, op.args[1], extent, op.args[2]) {
                    self.fixed_checks.push(value);
                }
            }
            Opcode::Check(Check::Writable | Check::Divisor) => {
                if let Some(operand) = self.guard.invariant(op.args[1]) {
                    self.guard.require_of(operand, Comparison::Ne, 0);
                    self.fixed_checks.push(value);
                }
            }
            Opcode::Element(width) => {
                if self
                    .length_of(op.args[0])
                    .is_some_and(|length| self.prove(value, op.args[1], width.extent(), length))
                {
                    let proof = self.guard.proof();
                    self.hoist_load(value, &[op.args[0], op.args[1], proof]);
                }
            }
            Opcode::Load(_) => self.hoist_load(value, &op.args),
            _ => {
                self.guard.analyse(value);
                self.hoisted
                    .extend(self.guard.invariant(value).map(|hoisted| (value, hoisted)));
            }
        }
    }

    fn length_of(&mut self, data: ValueId) -> Option<ValueId> {
        let data = self.guard.invariant(data)?;
        let op = self.guard.function[data].clone();
        match op.code {
            Opcode::Header(sequence::DATA) => {
                Some(self.guard.add(Opcode::Header(sequence::LENGTH), &op.args))
            }
            Opcode::Host(HostOp::Data) => Some(op.args[1]),
            _ => None,
        }
    }

    /// Requires the `extent` indices from a fixed `index` on to be in bounds and says so, or notes
    /// moving ones for later.
    fn prove(&mut self, user: ValueId, index: ValueId, extent: usize, length: ValueId) -> bool {
        let (Some(form), Some(length)) = (self.guard.linear(index), self.guard.invariant(length))
        else {
            return false;
        };
        let beyond = extent as i64 - 1;
        if let Some(index) = self.guard.invariant(index) {
            for end in [index, self.guard.with(Pure::Add, index, beyond)] {
                self.guard.require_that(end, Comparison::Below, length);
            }
            return true;
        }
        let (base, offset) = self.guard.function.split_offset(form.start);
        let (lowest, highest) = self
            .families
            .entry((base, form.step, length))
            .or_insert((offset, offset));
        (*lowest, *highest) = (offset.min(*lowest), (offset + beyond).max(*highest));
        self.moving.push(user);
        false
    }

    /// Has the guard do `load` on these operands, if they do not change and no store can interfere.
    fn hoist_load(&mut self, load: ValueId, args: &[ValueId]) {
        let function = &*self.guard.function;
        let (code, ty) = (function[load].code, function.type_of(load));
        let interferes = |&store: &ValueId| {
            let stored = function[store].args[function[store].args.len() - 1];
            let is_number = match function.as_word(stored) {
                Some(word) => !ADDRESSES.contains(&word),
                None => {
                    function.type_of(stored).is_integer() || function.type_of(stored).is_float()
                }
            };
            let same_kind = match (code, function[store].code) {
                (Opcode::Load(slot), Opcode::Store(index)) => slot.index == index,
                (Opcode::Element(read), Opcode::SetElement(written)) => read.may_meet(written),
                _ => false,
            };
            // An array of sequences is not an array of numbers, so `a.(i).(j) <- x +. y` leaves
            // `a.(i)` alone.
            same_kind && !(is_number && self.sequences.contains(&load))
        };
        let may_change = self.stores.iter().any(interferes);
        let Some(args) = args.iter().map(|&arg| self.guard.invariant(arg)).collect() else {
            return;
        };
        if may_change {
            self.overwritten.push(FixedLoad { load, args });
        } else {
            let hoisted = self.guard.add_as(ty, code, &args);
            self.guard.set_invariant(load, hoisted);
            self.hoisted.insert(load, hoisted);
        }
    }

    /// Requires each family of moving indices to be in bounds for `count` iterations.
    fn require_ranges(&mut self, count: &TripCount) {
        let guard = &mut self.guard;
        let last = guard.with(Pure::Sub, count.iterations, 1);
        guard.require_of(last, Comparison::Below, MODERATE);
        for (&(base, step, length), &(lowest, highest)) in &self.families {
            let shifted = guard.with(Pure::Add, step, MODERATE);
            guard.require_of(shifted, Comparison::Below, 2 * MODERATE);
            let (first, travel) = (
                base.unwrap_or(guard.function.word(0)),
                guard.pure(Pure::Mul, &[last, step]),
            );
            let end = guard.pure(Pure::Add, &[first, travel]);
            // Every index lies between these, and they are too close together to wrap round.
            let corners: &[_] = match guard.function.as_int(step) {
                Some(0..) => &[(first, lowest), (end, highest)],
                Some(_) => &[(end, lowest), (first, highest)],
                None => &[
                    (first, lowest),
                    (first, highest),
                    (end, lowest),
                    (end, highest),
                ],
            };
            for &(base, offset) in corners {
                let index = guard.with(Pure::Add, base, offset);
                guard.require_that(index, Comparison::Below, length);
            }
        }
    }

    fn carry_out(
        self,
        count: Option<TripCount>,
        carried: &[CarriedPlace],
        duplicator: &mut Duplicator,
    ) {
        let Self {
            mut guard,
            hoisted: mut values,
            fixed_checks,
            mut moving,
            ..
        } = self;
        let (subject, entry) = (
            guard.subject,
            guard.subject.entry_edge(guard.function).clone(),
        );
        // Without a count, the guard has proved nothing about the indices that move.
        moving.retain(|_| count.is_some());
        let (checks, reads): (Vec<_>, Vec<_>) = moving
            .into_iter()
            .partition(|&user| guard.function[user].code.has_effect());
        let proof = guard.proof();
        values.extend(
            checks
                .into_iter()
                .chain(fixed_checks)
                .map(|check| (check, proof)),
        );
        let end = count
            .as_ref()
            .map(|count| guard.counter_after(count, count.iterations));
        let blocks = duplicator.copy(guard.function, &subject.blocks, &mut values);
        let header = blocks[&subject.header];
        guard.install(Edge::new(header, &entry.args), entry);
        let function = guard.function;
        let copied: Vec<_> = subject.blocks.iter().map(|block| blocks[block]).collect();
        for place in carried {
            place.carry(function, guard.last, &copied, &values);
        }
        function[subject.header].role = LoopRole::Remainder;
        // These are in bounds in every iteration, even one in which their own check is not reached.
        reads
            .iter()
            .for_each(|read| function[values[read]].args[2] = proof);
        // The shortcut stops after the iterations that are proved, rather than at the loop's own
        // test.
        let Some((count, end)) = count.zip(end) else {
            return;
        };
        let (test, latch) = (blocks[&count.test], blocks[&subject.latch]);
        function[test].terminator =
            Terminator::jump(function[test].terminator.edges[count.stay].clone());
        let back = function[latch]
            .terminator
            .edges
            .iter()
            .position(|edge| edge.to == header)
            .expect("a latch leads to its header");
        let bottom = function.split_edge(latch, back);
        let nexts = function[bottom].terminator.edges[0].args.clone();
        let more = BlockEnd(function, bottom)
            .pure(Pure::Cmp(Comparison::Ne), &[nexts[count.counter.0], end]);
        function[bottom].terminator = Terminator::branch(
            more,
            Edge::new(header, &nexts),
            Edge::new(subject.header, &nexts),
        );
        function[header].role = LoopRole::Shortcut;
    }
}

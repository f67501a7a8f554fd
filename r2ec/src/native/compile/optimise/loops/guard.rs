//! The guard of an innermost loop: code in front of it that tests what a faster copy assumes.
//!
//! To know what to test, the guard works out how the loop's values move. In this loop, `i` is
//! `first + 1 * k` in iteration `k`, and `j` is `(2 * first + 1) + 2 * k`:
//!
//! ```text
//! block1(i):                                  guard:
//!   j = add (mul i, 2), 1                       require first < limit
//!   ...                                         iterations = limit - first
//!   branch (cmp.lt i, limit), block1(i + 1)
//! ```
//!
//! A pass that gives up just leaves its guard unreachable.

use rustc_hash::FxHashMap;

use crate::native::compile::ir::{
    BlockId, Comparison, Dominators, Edge, Function, Loop, Opcode, Operation, Pure, Terminator,
    TerminatorKind, ValueId,
};
use crate::native::compile::optimise::fold::OpBuilder;

/// A value that is `start + step * k` in iteration `k`, wrapping. Both are defined in or above the
/// guard.
#[derive(Clone, Copy)]
pub struct LinearForm {
    pub start: ValueId,
    pub step: ValueId,
}

/// An exit that is known not to be taken for a while.
pub struct TripCount {
    pub test: BlockId,
    /// The edge of `test` that stays in the loop.
    pub stay: usize,
    /// At least this many iterations take that edge. It is not negative.
    pub iterations: ValueId,
    /// A parameter of the header that moves by a constant, and that constant.
    pub counter: (usize, i64),
}

pub struct LoopGuard<'g> {
    pub function: &'g mut Function,
    pub subject: &'g Loop,
    /// Its first block, and the block that it has got to.
    pub first: BlockId,
    pub last: BlockId,
    /// Where it goes if a test fails. The pass says where that leads.
    pub bail: BlockId,
    /// How many tests it makes, unless one is sure to fail.
    pub tests: Option<usize>,
    /// How each value of the loop moves, if that is linear. A value that is absent is defined
    /// outside.
    forms: FxHashMap<ValueId, Option<LinearForm>>,
    /// What the guard has computed, so that it computes nothing twice.
    made: FxHashMap<Operation, ValueId>,
    tested: Vec<ValueId>,
}

impl OpBuilder for LoopGuard<'_> {
    fn function(&mut self) -> &mut Function {
        self.function
    }

    fn add(&mut self, code: Opcode, args: &[ValueId]) -> ValueId {
        *self
            .made
            .entry(Operation {
                code,
                args: args.into(),
            })
            .or_insert_with(|| self.function.push(self.last, code, args))
    }
}

impl<'g> LoopGuard<'g> {
    pub fn new(function: &'g mut Function, subject: &'g Loop) -> Self {
        let values = subject
            .blocks
            .iter()
            .flat_map(|&block| function[block].params.iter().chain(&function[block].ops));
        let forms = values.map(|&value| (value, None)).collect();
        let (first, bail) = (function.add_block(), function.add_block());
        let (made, tested) = Default::default();
        let mut guard = Self {
            function,
            subject,
            first,
            last: first,
            bail,
            tests: Some(0),
            forms,
            made,
            tested,
        };
        let (starts, nexts) = (
            subject.entry_edge(guard.function).clone(),
            subject.back_edge(guard.function).clone(),
        );
        // A parameter is linear if each iteration adds to it something that is defined outside.
        for (index, param) in guard.function[subject.header]
            .params
            .clone()
            .into_iter()
            .enumerate()
        {
            if let Some((base, step)) = guard.function.as_binary(nexts.args[index], Pure::Add)
                && base == param
                && !guard.forms.contains_key(&step)
            {
                guard.forms.insert(
                    param,
                    Some(LinearForm {
                        start: starts.args[index],
                        step,
                    }),
                );
            }
        }
        guard
    }

    /// Goes on only if `condition` holds.
    pub fn require(&mut self, condition: ValueId) {
        match self.function.as_word(condition) {
            Some(0) => self.tests = None,
            None if !self.tested.contains(&condition) => {
                let next = self.function.add_block();
                self.function[self.last].terminator =
                    Terminator::branch(condition, next, self.bail);
                (self.last, self.tests) = (next, self.tests.map(|tests| tests + 1));
                self.tested.push(condition);
            }
            _ => {}
        }
    }

    pub fn require_that(&mut self, x: ValueId, cond: Comparison, y: ValueId) {
        let condition = self.pure(Pure::Cmp(cond), &[x, y]);
        self.require(condition);
    }

    pub fn require_of(&mut self, x: ValueId, cond: Comparison, constant: i64) {
        let condition = self.with(Pure::Cmp(cond), x, constant);
        self.require(condition);
    }

    /// The proof of all that has been required so far.
    pub fn proof(&mut self) -> ValueId {
        self.function.push(self.last, Opcode::Anchor, &[])
    }

    /// Puts the guard in front of the loop.
    pub fn install(&mut self, passed: Edge, failed: Edge) {
        self.function[self.last].terminator = Terminator::jump(passed);
        self.function[self.bail].terminator = Terminator::jump(failed);
        self.function[self.subject.preheader].terminator = Terminator::jump(self.first);
    }

    /// How `value` moves. What is defined outside the loop has a step of zero.
    pub fn linear(&mut self, value: ValueId) -> Option<LinearForm> {
        self.forms.get(&value).copied().unwrap_or_else(|| {
            Some(LinearForm {
                start: value,
                step: self.function.word(0),
            })
        })
    }

    /// The step of `value`, if it is linear and that is a small constant.
    pub fn step(&mut self, value: ValueId) -> Option<i64> {
        let step = self.linear(value)?.step;
        self.function
            .as_int(step)
            .filter(|step| step.unsigned_abs() < 1 << 20)
    }

    /// `value` as the guard has it, if it is the same in every iteration.
    pub fn invariant(&mut self, value: ValueId) -> Option<ValueId> {
        self.linear(value)
            .filter(|linear| self.function.as_word(linear.step) == Some(0))
            .map(|linear| linear.start)
    }

    pub fn set_invariant(&mut self, value: ValueId, start: ValueId) {
        self.forms.insert(
            value,
            Some(LinearForm {
                start,
                step: self.function.word(0),
            }),
        );
    }

    /// Works out the form of an operation of the loop, once those before it have been.
    pub fn analyse(&mut self, value: ValueId) {
        let op = self.function[value].clone();
        if !op.code.is_movable() {
            return;
        }
        if let Some(args) = op
            .args
            .iter()
            .map(|&arg| self.invariant(arg))
            .collect::<Option<Vec<_>>>()
        {
            let ty = self.function.type_of(value);
            let start = match op.code {
                Opcode::Pure(Pure::Select) => self.select(ty, &args),
                Opcode::Pure(pure) => self.pure(pure, &args),
                code => self.add_as(ty, code, &args),
            };
            return self.set_invariant(value, start);
        }
        if let (Opcode::Pure(pure), &[x, y]) = (op.code, &op.args[..]) {
            let form = self.combine(pure, x, y);
            self.forms.insert(value, form);
        }
    }

    fn combine(&mut self, pure: Pure, x: ValueId, y: ValueId) -> Option<LinearForm> {
        let (a, b) = (self.linear(x)?, self.linear(y)?);
        let steps = match pure {
            Pure::Add | Pure::Sub => [a.step, b.step],
            Pure::Mul | Pure::Shl if self.invariant(y).is_some() => [a.step, b.start],
            Pure::Mul if self.invariant(x).is_some() => [a.start, b.step],
            _ => return None,
        };
        Some(LinearForm {
            start: self.start_of(pure, a.start, b.start),
            step: self.pure(pure, &steps),
        })
    }

    /// Constants are kept outermost in a sum, so that neighbouring indices are seen to share a
    /// base.
    fn start_of(&mut self, pure: Pure, x: ValueId, y: ValueId) -> ValueId {
        let [(Some(x_base), x_offset), (Some(y_base), y_offset)] =
            [x, y].map(|value| self.function.split_offset(value))
        else {
            return self.pure(pure, &[x, y]);
        };
        let offset = match pure {
            Pure::Add => x_offset + y_offset,
            Pure::Sub => x_offset - y_offset,
            _ => return self.pure(pure, &[x, y]),
        };
        let base = self.pure(pure, &[x_base, y_base]);
        self.with(Pure::Add, base, offset)
    }

    /// Finds an exit that compares a counter with a limit, and requires what its count needs.
    pub fn count(&mut self, dominators: &Dominators) -> Option<TripCount> {
        let subject = self.subject;
        subject
            .blocks
            .iter()
            .rev()
            .filter(|&&block| dominators.dominates(block, subject.latch))
            .find_map(|&test| self.count_at(test))
    }

    fn count_at(&mut self, test: BlockId) -> Option<TripCount> {
        let terminator = self.function[test].terminator.clone();
        let leave = terminator
            .edges
            .iter()
            .position(|edge| !self.subject.has(edge.to))
            .filter(|_| terminator.kind == TerminatorKind::Branch)?;
        let Operation {
            code: Opcode::Pure(Pure::Cmp(cond)),
            args,
        } = self.function[terminator.args[0]].clone()
        else {
            return None;
        };
        // From here on, the loop goes on while `moving cond limit` holds.
        let cond = if leave == 0 { cond.negated() } else { cond };
        let (moving, cond, limit) = match self.invariant(args[1]) {
            Some(limit) => (args[0], cond, limit),
            None => (args[1], cond.swapped(), self.invariant(args[0])?),
        };
        let (start, step) = (self.linear(moving)?.start, self.step(moving)?);
        let counter = self.counter(moving)?;
        match (cond, step) {
            (Comparison::Ne, _) if step != 0 => {}
            (Comparison::Lt | Comparison::Le | Comparison::Below | Comparison::BelowEq, 1..)
            | (Comparison::Gt | Comparison::Ge | Comparison::Above | Comparison::AboveEq, ..0) => {
                self.require_that(start, cond, limit);
            }
            _ => return None,
        }
        let distance = if step > 0 {
            self.start_of(Pure::Sub, limit, start)
        } else {
            self.start_of(Pure::Sub, start, limit)
        };
        self.require_of(distance, Comparison::Ge, 0);
        let iterations = match step.abs() {
            size if size.count_ones() == 1 => self.with(Pure::Shr, distance, size.ilog2().into()),
            size => self.divide(Pure::Div, distance, size),
        };
        Some(TripCount {
            test,
            stay: 1 - leave,
            iterations,
            counter,
        })
    }

    /// The parameter that `moving` follows, or failing that any that counts.
    fn counter(&mut self, moving: ValueId) -> Option<(usize, i64)> {
        let (params, base) = (
            self.function[self.subject.header].params.clone(),
            self.function.split_offset(moving).0,
        );
        let counters = params.iter().enumerate().filter_map(|(index, &param)| {
            Some((index, self.step(param).filter(|&step| step != 0)?))
        });
        counters.min_by_key(|&(index, _)| Some(params[index]) != base)
    }

    /// Where the counter of `count` is after `iterations`.
    pub fn counter_after(&mut self, count: &TripCount, iterations: ValueId) -> ValueId {
        let (index, step) = count.counter;
        let (start, distance) = (
            self.subject.entry_edge(self.function).args[index],
            self.with(Pure::Mul, iterations, step),
        );
        self.pure(Pure::Add, &[start, distance])
    }
}

/// The operations of a loop, in order.
pub fn ops_of(function: &Function, subject: &Loop) -> Vec<ValueId> {
    subject
        .blocks
        .iter()
        .flat_map(|&block| &function[block].ops)
        .copied()
        .collect()
}

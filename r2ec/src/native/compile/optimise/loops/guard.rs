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
    Block, Cond, Dominators, Edge, Exit, ExitKind, Function, Loop, Op, Opcode, Pure, Value,
};
use crate::native::compile::optimise::fold::Build;

/// A value that is `start + step * k` in iteration `k`, wrapping. Both are defined in or above the guard.
#[derive(Clone, Copy)]
pub struct Linear {
    pub start: Value,
    pub step: Value,
}

/// An exit that is known not to be taken for a while.
pub struct Count {
    pub test: Block,
    /// The edge of `test` that stays in the loop.
    pub stay: usize,
    /// At least this many iterations take that edge. It is not negative.
    pub iterations: Value,
    /// A parameter of the header that moves by a constant, and that constant.
    pub counter: (usize, i64),
}

pub struct Guard<'g> {
    pub function: &'g mut Function,
    pub subject: &'g Loop,
    /// Its first block, and the block that it has got to.
    pub first: Block,
    pub last: Block,
    /// Where it goes if a test fails. The pass says where that leads.
    pub bail: Block,
    /// How many tests it makes, unless one is sure to fail.
    pub tests: Option<usize>,
    /// How each value of the loop moves, if that is linear. A value that is absent is defined outside.
    forms: FxHashMap<Value, Option<Linear>>,
    /// What the guard has computed, so that it computes nothing twice.
    made: FxHashMap<Op, Value>,
    tested: Vec<Value>,
}

impl Build for Guard<'_> {
    fn function(&mut self) -> &mut Function {
        self.function
    }

    fn add(&mut self, code: Opcode, args: &[Value]) -> Value {
        *self.made.entry(Op { code, args: args.into() }).or_insert_with(|| self.function.push(self.last, code, args))
    }
}

impl<'g> Guard<'g> {
    pub fn new(function: &'g mut Function, subject: &'g Loop) -> Self {
        let values = subject.blocks.iter().flat_map(|&block| function[block].params.iter().chain(&function[block].ops));
        let forms = values.map(|&value| (value, None)).collect();
        let (first, bail) = (function.add_block(), function.add_block());
        let (made, tested) = Default::default();
        let mut guard = Self { function, subject, first, last: first, bail, tests: Some(0), forms, made, tested };
        let (starts, nexts) = (subject.entry_edge(guard.function).clone(), subject.back_edge(guard.function).clone());
        // A parameter is linear if each iteration adds to it something that is defined outside.
        for (index, param) in guard.function[subject.header].params.clone().into_iter().enumerate() {
            if let Some((base, step)) = guard.function.as_binary(nexts.args[index], Pure::Add)
                && base == param
                && !guard.forms.contains_key(&step)
            {
                guard.forms.insert(param, Some(Linear { start: starts.args[index], step }));
            }
        }
        guard
    }

    /// Goes on only if `condition` holds.
    pub fn require(&mut self, condition: Value) {
        match self.function.as_word(condition) {
            Some(0) => self.tests = None,
            None if !self.tested.contains(&condition) => {
                let next = self.function.add_block();
                self.function[self.last].exit = Exit::branch(condition, next, self.bail);
                (self.last, self.tests) = (next, self.tests.map(|tests| tests + 1));
                self.tested.push(condition);
            }
            _ => {}
        }
    }

    pub fn require_that(&mut self, x: Value, cond: Cond, y: Value) {
        let condition = self.pure(Pure::Cmp(cond), &[x, y]);
        self.require(condition);
    }

    pub fn require_of(&mut self, x: Value, cond: Cond, constant: i64) {
        let condition = self.with(Pure::Cmp(cond), x, constant);
        self.require(condition);
    }

    /// The proof of all that has been required so far.
    pub fn proof(&mut self) -> Value {
        self.function.push(self.last, Opcode::Anchor, &[])
    }

    /// Puts the guard in front of the loop.
    pub fn install(&mut self, passed: Edge, failed: Edge) {
        self.function[self.last].exit = Exit::jump(passed);
        self.function[self.bail].exit = Exit::jump(failed);
        self.function[self.subject.preheader].exit = Exit::jump(self.first);
    }

    /// How `value` moves. What is defined outside the loop has a step of zero.
    pub fn linear(&mut self, value: Value) -> Option<Linear> {
        self.forms.get(&value).copied().unwrap_or_else(|| Some(Linear { start: value, step: self.function.word(0) }))
    }

    /// The step of `value`, if it is linear and that is a small constant.
    pub fn step(&mut self, value: Value) -> Option<i64> {
        let step = self.linear(value)?.step;
        self.function.as_int(step).filter(|step| step.unsigned_abs() < 1 << 20)
    }

    /// `value` as the guard has it, if it is the same in every iteration.
    pub fn invariant(&mut self, value: Value) -> Option<Value> {
        self.linear(value).filter(|linear| self.function.as_word(linear.step) == Some(0)).map(|linear| linear.start)
    }

    pub fn set_invariant(&mut self, value: Value, start: Value) {
        self.forms.insert(value, Some(Linear { start, step: self.function.word(0) }));
    }

    /// Works out the form of an operation of the loop, once those before it have been.
    pub fn analyse(&mut self, value: Value) {
        let op = self.function[value].clone();
        if !op.code.is_movable() {
            return;
        }
        if let Some(args) = op.args.iter().map(|&arg| self.invariant(arg)).collect::<Option<Vec<_>>>() {
            let start = if let Opcode::Pure(pure) = op.code {
                self.pure(pure, &args)
            } else {
                self.add_as(self.function.type_of(value), op.code, &args)
            };
            return self.set_invariant(value, start);
        }
        if let (Opcode::Pure(pure), &[x, y]) = (op.code, &op.args[..]) {
            let form = self.combine(pure, x, y);
            self.forms.insert(value, form);
        }
    }

    fn combine(&mut self, pure: Pure, x: Value, y: Value) -> Option<Linear> {
        let (a, b) = (self.linear(x)?, self.linear(y)?);
        let steps = match pure {
            Pure::Add | Pure::Sub => [a.step, b.step],
            Pure::Mul | Pure::Shl if self.invariant(y).is_some() => [a.step, b.start],
            Pure::Mul if self.invariant(x).is_some() => [a.start, b.step],
            _ => return None,
        };
        Some(Linear { start: self.start_of(pure, a.start, b.start), step: self.pure(pure, &steps) })
    }

    /// Constants are kept outermost in a sum, so that neighbouring indices are seen to share a base.
    fn start_of(&mut self, pure: Pure, x: Value, y: Value) -> Value {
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
    pub fn count(&mut self, dominators: &Dominators) -> Option<Count> {
        let subject = self.subject;
        subject
            .blocks
            .iter()
            .rev()
            .filter(|&&block| dominators.dominates(block, subject.latch))
            .find_map(|&test| self.count_at(test))
    }

    fn count_at(&mut self, test: Block) -> Option<Count> {
        let exit = self.function[test].exit.clone();
        let leave =
            exit.edges.iter().position(|edge| !self.subject.has(edge.to)).filter(|_| exit.kind == ExitKind::Branch)?;
        let Op { code: Opcode::Pure(Pure::Cmp(cond)), args } = self.function[exit.args[0]].clone() else { return None };
        // From here on, the loop goes on while `moving cond limit` holds.
        let cond = if leave == 0 { cond.negated() } else { cond };
        let (moving, cond, limit) = match self.invariant(args[1]) {
            Some(limit) => (args[0], cond, limit),
            None => (args[1], cond.swapped(), self.invariant(args[0])?),
        };
        let (start, step) = (self.linear(moving)?.start, self.step(moving)?);
        let counter = self.counter(moving)?;
        match (cond, step) {
            (Cond::Ne, _) if step != 0 => {}
            (Cond::Lt | Cond::Le | Cond::Below | Cond::BelowEq, 1..)
            | (Cond::Gt | Cond::Ge | Cond::Above | Cond::AboveEq, ..0) => {
                self.require_that(start, cond, limit);
            }
            _ => return None,
        }
        let distance =
            if step > 0 { self.start_of(Pure::Sub, limit, start) } else { self.start_of(Pure::Sub, start, limit) };
        self.require_of(distance, Cond::Ge, 0);
        let iterations = match step.abs() {
            size if size.count_ones() == 1 => self.with(Pure::Shr, distance, size.ilog2().into()),
            size => self.divide(Pure::Div, distance, size),
        };
        Some(Count { test, stay: 1 - leave, iterations, counter })
    }

    /// The parameter that `moving` follows, or failing that any that counts.
    fn counter(&mut self, moving: Value) -> Option<(usize, i64)> {
        let (params, base) = (self.function[self.subject.header].params.clone(), self.function.split_offset(moving).0);
        let counters = params
            .iter()
            .enumerate()
            .filter_map(|(index, &param)| Some((index, self.step(param).filter(|&step| step != 0)?)));
        counters.min_by_key(|&(index, _)| Some(params[index]) != base)
    }

    /// Where the counter of `count` is after `iterations`.
    pub fn counter_after(&mut self, count: &Count, iterations: Value) -> Value {
        let (index, step) = count.counter;
        let (start, distance) =
            (self.subject.entry_edge(self.function).args[index], self.with(Pure::Mul, iterations, step));
        self.pure(Pure::Add, &[start, distance])
    }
}

/// The operations of a loop, in order.
pub fn ops_of(function: &Function, subject: &Loop) -> Vec<Value> {
    subject.blocks.iter().flat_map(|&block| &function[block].ops).copied().collect()
}

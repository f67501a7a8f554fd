//! Pattern matching.
//!
//! The leading rows that all test one value share a single switch on it, and so on for its parts. When
//! they all fail, control falls to the rows after them. No row is ever copied, so unlike a pure decision
//! tree the code stays linear in the size of the patterns.

use std::rc::Rc;

use indexmap::IndexMap;
use r2ec_core::internal::erased::{Arm, Pattern, PatternKind, Var};
use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::source::Span;
use r2ec_core::internal::stack::grow;
use r2ec_core::internal::types::Ctor;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Destination, Lowering};
use crate::native::abi::{CaseLayout, Raise, Word, sequence};
use crate::native::compile::ir::{Block, Cond, Edge, Exit, MachineType, Opcode, Pure, Slot, Value, Width};

/// What is left to do for one way of matching.
struct Row<'t> {
    /// Patterns other than `_`, variables and `as`, the next to try last.
    tests: Vec<(Value, &'t Pattern)>,
    bound: Vec<(u64, Value)>,
    goal: Goal<'t>,
}

/// Where a match goes on: a block with a parameter for each variable of the pattern.
#[derive(Clone)]
struct Goal<'t> {
    block: Block,
    pattern: &'t Pattern,
    /// Finding these takes a walk, which each alternative of a long or-pattern must not repeat.
    vars: Rc<[&'t Var]>,
}

/// What the outermost layer of a pattern demands.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Head<'t> {
    /// A tuple, or the only case of its type.
    Product,
    Case(&'t Ctor),
    Int(i64),
    Length(usize),
    Float(Word),
    String(&'t str),
    Range(u8, u8),
}

/// Whether `pattern` always matches, and reads nothing that can change.
pub fn is_plain(pattern: &Pattern) -> bool {
    grow(|| match pattern.kind() {
        PatternKind::Any | PatternKind::Var(_) | PatternKind::Literal(Literal::Unit) => true,
        PatternKind::As(inner, _) => is_plain(inner),
        PatternKind::Construct(ctor, _) if ctor.case().fields.iter().any(|field| field.mutable) => false,
        _ => head(pattern) == Some(Head::Product) && parts(pattern).iter().all(is_plain),
    })
}

/// An or-pattern has no head.
fn head(pattern: &Pattern) -> Option<Head<'_>> {
    Some(match pattern.kind() {
        PatternKind::Construct(ctor, _) if ctor.decl().definition().cases.len() > 1 => Head::Case(ctor),
        PatternKind::Literal(Literal::Bool(bool)) => Head::Int(i64::from(*bool)),
        PatternKind::Literal(Literal::Int(int)) => Head::Int(*int),
        PatternKind::Literal(Literal::Char(char)) => Head::Int(i64::from(*char)),
        // Adding zero gives `-0.0` the same head as `0.0`.
        PatternKind::Literal(Literal::Float(float)) => Head::Float((float + 0.0).to_bits()),
        PatternKind::Literal(Literal::String(text)) => Head::String(text),
        PatternKind::CharRange(low, high) => Head::Range(*low, *high),
        PatternKind::Array(parts) => Head::Length(parts.len()),
        PatternKind::Or(..) => return None,
        _ => Head::Product,
    })
}

fn parts(pattern: &Pattern) -> &[Pattern] {
    match pattern.kind() {
        PatternKind::Tuple(parts) | PatternKind::Array(parts) | PatternKind::Construct(_, parts) => parts,
        _ => &[],
    }
}

impl<'t> Row<'t> {
    fn new(subject: Value, goal: &Goal<'t>) -> Self {
        let mut row = Self { tests: Vec::new(), bound: Vec::new(), goal: goal.clone() };
        row.add(subject, goal.pattern);
        row
    }

    fn add(&mut self, subject: Value, mut pattern: &'t Pattern) {
        while let PatternKind::As(inner, var) = pattern.kind() {
            self.bound.push((var.id, subject));
            pattern = inner;
        }
        match pattern.kind() {
            PatternKind::Any => {}
            PatternKind::Var(var) => self.bound.push((var.id, subject)),
            _ => self.tests.push((subject, pattern)),
        }
    }

    /// Adds the row to `rows`, as a row for each alternative if an or-pattern is all that is left of it.
    fn spread(self, rows: &mut Vec<Self>) {
        /// Each alternative gets a copy of the variables bound so far, so a row with more than this stays whole.
        const MOST_BOUND: usize = 16;
        if self.bound.len() > MOST_BOUND {
            return rows.push(self);
        }
        let [(subject, pattern)] = self.tests[..] else { return rows.push(self) };
        let PatternKind::Or(first, second) = pattern.kind() else { return rows.push(self) };
        for alternative in [first, second] {
            let mut row = Self { tests: Vec::new(), bound: self.bound.clone(), goal: self.goal.clone() };
            row.add(subject, alternative);
            grow(|| row.spread(rows));
        }
    }

    fn test_of(&self, subject: Value) -> Option<(usize, Head<'t>)> {
        let index = self.tests.iter().rposition(|&(tested, _)| tested == subject)?;
        Some((index, head(self.tests[index].1)?))
    }
}

/// Rows that agree on a head, each with the pattern that had it.
type Group<'t> = Vec<(Row<'t>, Option<&'t Pattern>)>;

/// A block to go to when matching fails, made only if it is needed.
type Failure = Option<Block>;

impl Lowering<'_, '_> {
    /// Matches a pattern that has no alternative, and gives the values of its variables.
    pub(super) fn destructure<'t>(
        &mut self,
        pattern: &'t Pattern,
        subject: Value,
        span: &Span,
    ) -> Vec<(&'t Var, Value)> {
        match pattern.kind() {
            PatternKind::Any | PatternKind::Literal(Literal::Unit) => return Vec::new(),
            PatternKind::Var(var) => return vec![(var, subject)],
            _ => {}
        }
        let (goal, mut failure) = (self.goal(pattern), None);
        self.rows(vec![Row::new(subject, &goal)], &mut failure);
        self.unmatched(failure, span);
        self.reach(goal)
    }

    /// A guard that fails leads to the arms after it, so the arms are matched in runs that end at a guard.
    pub(super) fn arms(&mut self, subject: Value, arms: &[Arm], span: &Span, destination: Destination) {
        let mut failure = Some(self.frame().block);
        for run in arms.split_inclusive(|arm| arm.guard.is_some()) {
            // Arms that cannot be reached are lowered all the same, so that their variables are checked.
            let start = failure.take().unwrap_or_else(|| self.block());
            self.enter(start);
            let goals: Vec<_> = run.iter().map(|arm| self.goal(&arm.pattern)).collect();
            self.rows(goals.iter().map(|goal| Row::new(subject, goal)).collect(), &mut failure);
            for (arm, goal) in run.iter().zip(goals) {
                self.scoped(|this| {
                    this.reach(goal).into_iter().for_each(|(var, value)| this.bind(var, value));
                    if let Some(guard) = &arm.guard {
                        let (body, failure) = (this.block(), this.failure(&mut failure));
                        this.branch(guard, body, failure);
                        this.enter(body);
                    }
                    this.lower(&arm.body, destination);
                });
            }
        }
        self.unmatched(failure, span);
    }

    fn unmatched(&mut self, failure: Failure, span: &Span) {
        if let Some(block) = failure {
            self.enter(block);
            self.raise(Raise::MatchFailure, span, &[]);
        }
    }

    fn failure(&mut self, failure: &mut Failure) -> Block {
        *failure.get_or_insert_with(|| self.block())
    }

    fn goal<'t>(&mut self, pattern: &'t Pattern) -> Goal<'t> {
        let vars = pattern.vars();
        let types: Vec<_> = vars.iter().map(|var| self.binder_type(var)).collect();
        Goal { block: self.function().add_block_with(types), pattern, vars: vars.into() }
    }

    fn reach<'t>(&mut self, goal: Goal<'t>) -> Vec<(&'t Var, Value)> {
        self.enter(goal.block);
        goal.vars.iter().copied().zip(self.function()[goal.block].params.iter().copied()).collect()
    }

    /// Ends the block with a jump to the goal of the first row that matches.
    fn rows(&mut self, given: Vec<Row<'_>>, failure: &mut Failure) {
        let mut rows = Vec::with_capacity(given.len());
        given.into_iter().for_each(|row| row.spread(&mut rows));
        rows.reverse();
        let budget = self.unit.budget;
        while let Some(first) = rows.pop().filter(|_| self.has_room()) {
            let mut next = None;
            match first.tests.iter().rfind(|(_, pattern)| head(pattern).is_some()) {
                Some(&(subject, _)) => {
                    rows.push(first);
                    let groups = take_groups(&mut rows, subject);
                    budget.descend(|| self.groups(subject, groups, if rows.is_empty() { failure } else { &mut next }));
                }
                None => budget.descend(|| self.alternatives(first, if rows.is_empty() { failure } else { &mut next })),
            }
            let Some(next) = next else { return };
            self.enter(next);
        }
    }

    /// Matches a row that has nothing left but or-patterns. Their alternatives join after each one.
    fn alternatives(&mut self, mut row: Row<'_>, failure: &mut Failure) {
        while let Some((subject, pattern)) = row.tests.pop() {
            let goal = self.goal(pattern);
            self.rows(vec![Row::new(subject, &goal)], failure);
            row.bound.extend(self.reach(goal).into_iter().map(|(var, value)| (var.id, value)));
        }
        let bound: FxHashMap<_, _> = row.bound.into_iter().collect();
        let args: crate::native::compile::ir::Args = row.goal.vars.iter().map(|var| bound[&var.id]).collect();
        let function = self.function();
        for (&arg, ty) in args.iter().zip(function.types_of(&function[row.goal.block].params)) {
            function.narrow(arg, ty);
        }
        self.end(Exit::jump(Edge { to: row.goal.block, args }));
    }

    fn groups(&mut self, subject: Value, groups: Vec<(Head<'_>, Group<'_>)>, failure: &mut Failure) {
        let cases: Vec<_> = groups.iter().map(|&(head, _)| (head, self.block())).collect();
        let is_bool = matches!(groups[0].1[0].1.map(Pattern::kind), Some(PatternKind::Literal(Literal::Bool(_))));
        self.discriminate(subject, &cases, is_bool && cases.len() == 2, failure);
        for ((_, group), (_, block)) in groups.into_iter().zip(cases) {
            self.enter(block);
            let fields = group[0].1.map(|pattern| self.fields(subject, pattern)).unwrap_or_default();
            let open = |(mut row, pattern): (_, Option<_>)| {
                let parts = pattern.map(parts).unwrap_or_default();
                fields.iter().zip(parts).rev().for_each(|(&field, part)| Row::add(&mut row, field, part));
                row
            };
            self.rows(group.into_iter().map(open).collect(), failure);
        }
    }

    /// The parts of a value that has the head of `pattern`.
    fn fields(&mut self, subject: Value, pattern: &Pattern) -> Vec<Value> {
        let field = |index: usize| match pattern.kind() {
            PatternKind::Construct(ctor, _) => self.case_field(subject, ctor, index),
            PatternKind::Array(_) => {
                let (data, index) = (self.header(subject, sequence::DATA), self.word(index as Word));
                self.tested_element(Width::Word, data, index)
            }
            _ => self.field(subject, index, MachineType::Word),
        };
        (0..parts(pattern).len()).map(field).collect()
    }

    /// Ends the block with a jump to the case whose head `subject` has.
    fn discriminate(&mut self, subject: Value, cases: &[(Head<'_>, Block)], complete: bool, failure: &mut Failure) {
        let mut keys = Vec::new();
        for &(head, block) in cases {
            let differs = match head {
                Head::Product => return self.end(Exit::jump(block)),
                Head::Case(ctor) => return self.constructors(subject, ctor, cases, failure),
                Head::Int(int) => {
                    keys.push((int, block));
                    continue;
                }
                Head::Length(length) => {
                    keys.push((length as i64, block));
                    continue;
                }
                Head::Float(bits) => self.with_word(Pure::FloatCmp(Cond::Ne), subject, bits),
                Head::String(text) => {
                    self.try_string(subject, text, block);
                    continue;
                }
                Head::Range(low, high) => {
                    let offset = self.with_word(Pure::Sub, subject, low.into());
                    self.compare_word(Cond::Above, offset, (high - low).into())
                }
            };
            self.require(differs, block);
        }
        let subject = if let Head::Length(_) = cases[0].0 { self.header(subject, sequence::LENGTH) } else { subject };
        let default = (!complete).then(|| self.failure(failure));
        self.switch(subject, &mut keys, default);
    }

    /// Goes to `then` if `subject` is this string, and otherwise on in a new block.
    fn try_string(&mut self, subject: Value, text: &str, then: Block) {
        let (site, otherwise) = (self.function().site, self.block());
        let (site, text) = (self.word(site), self.string(text));
        self.require_same_string([subject, text], site, otherwise);
        self.end(Exit::jump(then));
        self.enter(otherwise);
    }

    fn constructors(&mut self, subject: Value, any: &Ctor, cases: &[(Head<'_>, Block)], failure: &mut Failure) {
        let (mut ranks, mut tags) = (Vec::new(), Vec::new());
        for &(head, block) in cases {
            let Head::Case(ctor) = head else { continue };
            match self.layouts.of(ctor) {
                CaseLayout::Constant(rank) => ranks.push((rank as i64, block)),
                CaseLayout::Object { tag, .. } => tags.push((tag.unwrap_or(0) as i64, block)),
            }
        }
        let (constants, objects) = self.layouts.counts(any.decl());
        if constants > 0 {
            let boxed = self.block();
            if objects > 0 {
                let is_constant = self.compare_word(Cond::Below, subject, constants);
                self.require(is_constant, boxed);
            }
            let default = (ranks.len() as Word != constants).then(|| self.failure(failure));
            let rank = if objects > 0 { self.pure(Pure::ToBits, &[subject]) } else { subject };
            self.switch(rank, &mut ranks, default);
            self.enter(boxed);
        }
        let proof = if constants > 0 { self.anchor() } else { self.function().trivial_proof() };
        let tag = self.push(Opcode::Field(Slot::common(0)), &[subject, proof]);
        self.function().narrow(tag, MachineType::I64);
        let default = (tags.len() as Word != objects).then(|| self.failure(failure));
        self.switch(tag, &mut tags, default);
    }
}

/// Takes the leading rows that one switch on `subject` can serve from the end of `rows`, by head.
fn take_groups<'t>(rows: &mut Vec<Row<'t>>, subject: Value) -> Vec<(Head<'t>, Group<'t>)> {
    let mut groups: IndexMap<Head<'t>, Group<'t>, FxBuildHasher> = IndexMap::default();
    while let Some(mut row) = rows.pop() {
        let (first, test) = (groups.first().map(|(&head, _)| head), row.test_of(subject));
        // A range may overlap any other head.
        let overlaps = |head| {
            first.is_some_and(|first| first != head && [first, head].iter().any(|head| matches!(head, Head::Range(..))))
        };
        match test {
            Some((index, head)) if !overlaps(head) => {
                let (_, pattern) = row.tests.remove(index);
                groups.entry(head).or_default().push((row, Some(pattern)));
            }
            None if first == Some(Head::Product) => groups[0].push((row, None)),
            _ => {
                rows.push(row);
                break;
            }
        }
    }
    groups.into_iter().collect()
}

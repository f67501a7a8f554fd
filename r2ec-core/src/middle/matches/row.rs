//! Rows of the pattern matrix: what is left to do for one way of matching.

use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::automaton::{Key, Register, Registers, StateId};
use crate::erased::{Pattern, PatternKind, Var};
use crate::literal::Literal;

/// Each alternative gets a copy of the variables bound so far, so a row with more stays whole.
const MOST_COPIED_VARIABLES: usize = 16;

pub(super) type Keys<'t> = SmallVec<[Key<'t>; 1]>;

/// Where a row leads once all its tests have passed.
#[derive(Clone, Copy)]
pub(super) enum RowGoal {
    /// To the arm with this index.
    Arm(usize),
    /// To the label with this state. Any number of rows may.
    Label(StateId),
}

/// A pattern that the value in a register has yet to match.
#[derive(Clone, Copy)]
pub(super) struct PendingTest<'t> {
    pub subject: Register,
    pub pattern: &'t Pattern,
}

pub(super) struct PatternRow<'t> {
    /// The tests that have one key, the next to try last.
    simple: SmallVec<[PendingTest<'t>; 2]>,
    /// The or-patterns, likewise. They wait until the end, when they may need no join.
    alternatives: Vec<PendingTest<'t>>,
    pub bound: Vec<(&'t Var, Register)>,
    pub goal: RowGoal,
}

/// The key of a pattern, unless it is an or-pattern or demands nothing by itself.
fn key_of(pattern: &Pattern) -> Option<Key<'_>> {
    Some(match pattern.kind() {
        PatternKind::Tuple(parts) => Key::Tuple(parts.len()),
        PatternKind::Construct(ctor, _) => Key::Case(ctor),
        PatternKind::Array(elements) => Key::Length(elements.len()),
        PatternKind::Literal(Literal::Bool(value)) => Key::Bool(*value),
        PatternKind::Literal(Literal::Int(value)) => Key::Int(*value),
        PatternKind::Literal(Literal::Char(value)) => Key::Chars(*value, *value),
        PatternKind::CharRange(low, high) => Key::Chars(*low, *high),
        // Adding zero gives `-0.0` the same key as `0.0`.
        PatternKind::Literal(Literal::Float(value)) => Key::Float((value + 0.0).to_bits()),
        PatternKind::Literal(Literal::Float32(value)) => Key::Float32((value + 0.0).to_bits()),
        PatternKind::Literal(Literal::Sized(kind, word)) => Key::Sized(*kind, *word),
        PatternKind::Literal(Literal::String(text)) => Key::String(text),
        PatternKind::Literal(Literal::Unit)
        | PatternKind::Any
        | PatternKind::Var(_)
        | PatternKind::As(..)
        | PatternKind::Or(..) => return None,
    })
}

fn parts(pattern: &Pattern) -> &[Pattern] {
    match pattern.kind() {
        PatternKind::Tuple(parts)
        | PatternKind::Array(parts)
        | PatternKind::Construct(_, parts) => parts,
        _ => &[],
    }
}

impl<'t> PendingTest<'t> {
    /// The keys that pass, unless a switch cannot decide the test by itself. It can decide an
    /// or-pattern such as `1 | 2` or `None | Some _`, whose alternatives look no further.
    pub fn keys(self) -> Option<Keys<'t>> {
        if let Some(key) = key_of(self.pattern) {
            return Some(smallvec![key]);
        }
        let (mut keys, mut seen, mut pending) =
            (Keys::new(), FxHashSet::default(), vec![self.pattern]);
        while let Some(pattern) = pending.pop() {
            if let PatternKind::Or(first, second) = pattern.kind() {
                pending.extend([second, first]);
                continue;
            }
            let looks_inside = parts(pattern)
                .iter()
                .any(|part| !matches!(part.kind(), PatternKind::Any));
            let key = key_of(pattern).filter(|key| !looks_inside && !key.always_fits())?;
            keys.extend(seen.insert(key).then_some(key));
        }
        Some(keys)
    }
}

impl<'t> PatternRow<'t> {
    pub fn new(test: PendingTest<'t>, goal: RowGoal) -> Self {
        let mut row = Self::done(Vec::new(), goal);
        row.add(test);
        row
    }

    /// A row with nothing left to test.
    pub fn done(bound: Vec<(&'t Var, Register)>, goal: RowGoal) -> Self {
        Self {
            simple: SmallVec::new(),
            alternatives: Vec::new(),
            bound,
            goal,
        }
    }

    fn add(
        &mut self,
        PendingTest {
            subject,
            mut pattern,
        }: PendingTest<'t>,
    ) {
        while let PatternKind::As(inner, var) = pattern.kind() {
            self.bound.push((var, subject));
            pattern = inner;
        }
        match pattern.kind() {
            PatternKind::Any | PatternKind::Literal(Literal::Unit) => {}
            PatternKind::Var(var) => self.bound.push((var, subject)),
            PatternKind::Or(..) => self.alternatives.push(PendingTest { subject, pattern }),
            _ => self.simple.push(PendingTest { subject, pattern }),
        }
    }

    /// Adds the tests for the parts of `pattern`, whose key has been seen to fit.
    pub fn add_parts(&mut self, pattern: &'t Pattern, fields: Registers) {
        for (subject, pattern) in fields.iter().zip(parts(pattern)).rev() {
            self.add(PendingTest { subject, pattern });
        }
    }

    pub fn next_test(&self) -> Option<PendingTest<'t>> {
        self.simple.last().or(self.alternatives.last()).copied()
    }

    /// The test of `subject`, if it is not an or-pattern.
    pub fn simple_test_of(&self, subject: Register) -> Option<PendingTest<'t>> {
        self.simple
            .iter()
            .rfind(|test| test.subject == subject)
            .copied()
    }

    pub fn test_of(&self, subject: Register) -> Option<PendingTest<'t>> {
        self.simple_test_of(subject).or_else(|| {
            self.alternatives
                .iter()
                .rfind(|test| test.subject == subject)
                .copied()
        })
    }

    pub fn remove(&mut self, test: PendingTest<'t>) {
        let position =
            |tests: &[PendingTest<'t>]| tests.iter().rposition(|own| own.subject == test.subject);
        if let PatternKind::Or(..) = test.pattern.kind() {
            position(&self.alternatives).map(|index| self.alternatives.remove(index));
        } else {
            position(&self.simple).map(|index| self.simple.remove(index));
        }
    }

    /// Pushes the row on `stack`. If it leads to a label and an or-pattern is all that is left of
    /// it, this pushes a row for each alternative instead, so that they can share switches with
    /// other rows. The first alternative ends up on top.
    pub fn push_spread(self, stack: &mut Vec<Self>) {
        let (mut next, mut pending) = (Some(self), Vec::new());
        while let Some(row) = next.take().or_else(|| pending.pop()) {
            if let (RowGoal::Label(_), [], &[PendingTest { subject, pattern }]) =
                (row.goal, &row.simple[..], &row.alternatives[..])
                && let PatternKind::Or(first, second) = pattern.kind()
                && row.bound.len() <= MOST_COPIED_VARIABLES
            {
                for pattern in [first, second] {
                    let mut alternative = Self::done(row.bound.clone(), row.goal);
                    alternative.add(PendingTest { subject, pattern });
                    pending.push(alternative);
                }
            } else {
                stack.push(row);
            }
        }
    }
}

//! Missing and unused cases.
//!
//! The values of the subject are split by one constructor at a time, keeping the cases that can still
//! match, as in Maranget's "Warnings for pattern matching". One search serves both questions: a case is
//! used if it is the first to apply somewhere, and a place where none applies is a missing value.
//! Cases are grouped by their constructor in one pass, so a wide match takes linear time. The problem
//! is NP-hard, so the search has a budget, and reports only what it is sure of once that is spent.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::explicit::{Pattern, PatternKind};
use crate::literal::Literal;
use crate::stack::{Shared, grow};
use crate::types::Ctor;

/// The steps that a program may spend, beyond [`STEPS_PER_NODE`] for each node of its patterns.
pub const SPARE_STEPS: usize = 1_000_000;
const STEPS_PER_NODE: usize = 64;

/// A case of a match.
#[derive(Clone, Copy)]
pub struct Case<'p> {
    pub pattern: &'p Pattern,
    pub guarded: bool,
}

/// What is wrong with a match.
pub struct Gaps {
    /// Values that no case without a guard matches.
    pub missing: Option<Example>,
    /// The indices of the cases that can never apply.
    pub unused: Vec<usize>,
}

/// A pattern that a search built.
#[derive(Clone)]
pub enum Example {
    Any,
    Built(Head, Shared<Vec<Example>>),
}

/// The outermost form of a value.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Head {
    Unit,
    Bool(bool),
    Int(i64),
    /// Its bits, with one zero.
    Float(u64),
    Char(u8),
    String(Arc<str>),
    Tuple(usize),
    Array(usize),
    Ctor(Ctor),
}

/// What is left to match of one case: a persistent list, so that splitting shares the tail.
#[derive(Clone)]
struct Row<'p> {
    case: usize,
    columns: Option<Shared<Column<'p>>>,
    /// How many of the columns are not wildcards.
    tests: usize,
}

struct Column<'p> {
    /// Nothing for a wildcard.
    test: Option<&'p Pattern>,
    rest: Option<Shared<Self>>,
}

struct Search<'a, 'p> {
    cases: &'a [Case<'p>],
    used: Vec<bool>,
    steps: usize,
    spent: bool,
}

/// Examines a match, taking from `spare` any steps beyond its own share.
pub fn examine(cases: &[Case<'_>], spare: &mut usize) -> Option<Gaps> {
    if let [only] = cases
        && !only.guarded
        && test_of(only.pattern).is_none()
    {
        return None;
    }
    let own = cases.iter().map(|case| size(case.pattern)).sum::<usize>() * STEPS_PER_NODE;
    let mut search = Search { cases, used: vec![false; cases.len()], steps: own + *spare / 2, spent: false };
    let empty = |case| Row { case, columns: None, tests: 0 };
    let rows = cases.iter().enumerate().map(|(index, case)| empty(index).push(Some(case.pattern))).collect();
    let missing = search.explore(rows, 1, true).and_then(|mut examples| examples.pop());
    *spare = *spare - *spare / 2 + search.steps.min(*spare / 2);
    let unused = (0..cases.len()).filter(|&index| !search.spent && !search.used[index]).collect();
    Some(Gaps { missing, unused })
}

fn size(pattern: &Pattern) -> usize {
    1 + grow(|| match &*pattern.kind {
        PatternKind::Tuple(parts) | PatternKind::Array(parts) | PatternKind::Construct(_, parts) => {
            parts.iter().map(size).sum()
        }
        PatternKind::Or(a, b) => size(a) + size(b),
        PatternKind::As(inner, _) | PatternKind::Annotate(inner, _) => size(inner),
        PatternKind::CharRange(low, high) => usize::from(high - low) / 16,
        _ => 0,
    })
}

/// What `pattern` tests, if anything.
fn test_of(mut pattern: &Pattern) -> Option<&Pattern> {
    loop {
        match &*pattern.kind {
            PatternKind::Any | PatternKind::Var(_) => return None,
            PatternKind::As(inner, _) | PatternKind::Annotate(inner, _) => pattern = inner,
            _ => return Some(pattern),
        }
    }
}

impl<'p> Row<'p> {
    fn push(self, pattern: Option<&'p Pattern>) -> Self {
        let test = pattern.and_then(test_of);
        let columns = Some(Shared::new(Column { test, rest: self.columns }));
        Self { case: self.case, columns, tests: self.tests + usize::from(test.is_some()) }
    }

    fn pop(&self) -> (Option<&'p Pattern>, Self) {
        let (test, rest) = self.columns.as_deref().map_or((None, None), |first| (first.test, first.rest.clone()));
        (test, Self { case: self.case, columns: rest, tests: self.tests - usize::from(test.is_some()) })
    }
}

/// Rows by what their first column tests. Each has its place in the order, and that column is replaced by its parts.
#[derive(Default)]
struct Split<'p> {
    tested: IndexMap<Head, Vec<(usize, Row<'p>)>, FxBuildHasher>,
    wild: Vec<(usize, Row<'p>)>,
    count: usize,
}

impl<'p> Split<'p> {
    fn add(&mut self, test: Option<&'p Pattern>, rest: Row<'p>) {
        self.count += 1;
        let Some(pattern) = test else { return self.wild.push((self.count, rest)) };
        let (head, parts) = match &*pattern.kind {
            PatternKind::Or(a, b) => {
                return [a, b].into_iter().for_each(|side| grow(|| self.add(test_of(side), rest.clone())));
            }
            PatternKind::CharRange(low, high) => {
                self.count += usize::from(high - low);
                return (*low..=*high)
                    .for_each(|c| self.tested.entry(Head::Char(c)).or_default().push((self.count, rest.clone())));
            }
            PatternKind::Literal(literal) => (Head::of(literal), &[][..]),
            PatternKind::Tuple(parts) => (Head::Tuple(parts.len()), &parts[..]),
            PatternKind::Array(parts) => (Head::Array(parts.len()), &parts[..]),
            PatternKind::Construct(ctor, parts) => (Head::Ctor(ctor.clone()), &parts[..]),
            _ => return self.wild.push((self.count, rest)),
        };
        self.count += parts.len();
        let row = parts.iter().rfold(rest, |row, part| row.push(Some(part)));
        self.tested.entry(head).or_default().push((self.count, row));
    }

    /// A form that no row tests, or nothing if every form is tested.
    fn absent(&self) -> Option<Example> {
        let Some((head, _)) = self.tested.first() else { return Some(Example::Any) };
        let absent = head.siblings().find(|other| !self.tested.contains_key(other))?;
        let parts = vec![Example::Any; absent.arity()];
        Some(Example::Built(absent, Shared::new(parts)))
    }
}

impl<'p> Search<'_, 'p> {
    /// Marks the cases that apply first to some value, among `rows` of `width` columns. If `wanted`, also
    /// gives values that none matches, with the first column last.
    fn explore(&mut self, mut rows: Vec<Row<'p>>, width: usize, wanted: bool) -> Option<Vec<Example>> {
        let always = |row: &Row<'_>| row.tests == 0 && !self.cases[row.case].guarded;
        let covered = rows.iter().position(always).inspect(|&last| rows.truncate(last + 1)).is_some();
        let wanted = wanted && !covered;
        let settled = rows.iter().take_while(|row| row.tests == 0).count();
        rows.drain(..settled).for_each(|row| self.used[row.case] = true);
        if !wanted {
            // A row matters only if it is not known to be used, or may hide one that is not.
            rows.truncate(rows.iter().rposition(|row| !self.used[row.case]).map_or(0, |last| last + 1));
        }
        if rows.is_empty() {
            return wanted.then(|| vec![Example::Any; width]);
        }
        let mut split = Split::default();
        for row in rows {
            let (test, rest) = row.pop();
            split.add(test, rest);
            if split.count > self.steps {
                break;
            }
        }
        self.spend(split.count)?;
        grow(|| self.branch(split, width - 1, wanted))
    }

    fn branch(&mut self, split: Split<'p>, width: usize, wanted: bool) -> Option<Vec<Example>> {
        let (absent, mut missing) = (split.absent(), None);
        if let Some(absent) = &absent {
            missing = self.explore(split.wild.iter().map(|(_, row)| row.clone()).collect(), width, wanted);
            missing.iter_mut().for_each(|examples| examples.push(absent.clone()));
        }
        for (head, mut rows) in split.tested {
            // Whatever an untested form lets through was found above, and a tested one lets through no more.
            let last = rows.last().filter(|_| absent.is_some()).map_or(usize::MAX, |(place, _)| *place);
            let (wild, arity) = (&split.wild[..split.wild.partition_point(|(place, _)| *place < last)], head.arity());
            if self.spend(wild.len() * (arity + 1)).is_none() {
                break;
            }
            rows.extend(
                wild.iter().map(|(place, row)| (*place, (0..arity).fold(row.clone(), |row, _| row.push(None)))),
            );
            rows.sort_by_key(|(place, _)| *place);
            let wanted = wanted && absent.is_none() && missing.is_none();
            if let Some(mut examples) =
                self.explore(rows.into_iter().map(|(_, row)| row).collect(), width + arity, wanted)
            {
                let parts = examples.drain(width..).rev().collect();
                examples.push(Example::Built(head, Shared::new(parts)));
                missing = Some(examples);
            }
        }
        missing
    }

    fn spend(&mut self, steps: usize) -> Option<()> {
        self.spent |= steps > self.steps;
        self.steps = self.steps.saturating_sub(steps);
        (!self.spent).then_some(())
    }
}

impl Head {
    fn of(literal: &Literal) -> Self {
        match literal {
            Literal::Unit => Self::Unit,
            Literal::Bool(value) => Self::Bool(*value),
            Literal::Int(value) => Self::Int(*value),
            Literal::Float(value) => Self::Float((value + 0.0).to_bits()),
            Literal::Char(value) => Self::Char(*value),
            Literal::String(value) => Self::String(value.clone()),
        }
    }

    fn arity(&self) -> usize {
        match self {
            Self::Tuple(arity) | Self::Array(arity) => *arity,
            Self::Ctor(ctor) => ctor.case().fields.len(),
            _ => 0,
        }
    }

    /// Every form of its type, or endlessly many of them, the most readable first.
    fn siblings(&self) -> Box<dyn Iterator<Item = Self> + '_> {
        match self {
            Self::Unit | Self::Tuple(_) => Box::new([self.clone()].into_iter()),
            Self::Bool(_) => Box::new([false, true].into_iter().map(Self::Bool)),
            Self::Int(_) => Box::new((0..).map(Self::Int)),
            Self::Float(_) => Box::new((0..).map(|n: u32| Self::Float(f64::from(n).to_bits()))),
            Self::Char(_) => {
                Box::new((b'a'..=b'z').chain(b'A'..=b'Z').chain(b' '..=u8::MAX).chain(0..b' ').map(Self::Char))
            }
            Self::String(_) => Box::new((0..).map(|n| Self::String("*".repeat(n).into()))),
            Self::Array(_) => Box::new((0..).map(Self::Array)),
            Self::Ctor(ctor) => Box::new(ctor.decl().ctors().map(Self::Ctor)),
        }
    }
}

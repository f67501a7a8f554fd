//! Missing and unused cases.
//!
//! The values of the subject are split by one constructor at a time, keeping the cases that can
//! still match, as in Maranget's "Warnings for pattern matching". One search serves both questions:
//! a case is used if it is the first to apply somewhere, and a place where none applies is a
//! missing value. Cases are grouped by their constructor in one pass, so a wide match takes linear
//! time. The problem is NP-hard, so the search has a budget, and reports only what it is sure of
//! once that is spent.
//!
//! ```text
//! match x with Some true -> .. | None -> .. | None -> ..
//!
//! split x            None   rows 2, 3    row 2 applies, so row 3 is never first
//!                    Some   row 1
//! split its field      true   row 1      row 1 applies
//!                      false  no rows    `Some false` is missing
//! ```

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::explicit::{Pattern, PatternKind};
use crate::literal::{IntKind, Literal};
use crate::stack::{Shared, grow};
use crate::types::Ctor;

/// The steps that a program may spend, beyond [`STEPS_PER_NODE`] for each node of its patterns.
pub const SPARE_STEPS: usize = 1_000_000;
const STEPS_PER_NODE: usize = 64;

/// A case of a match.
#[derive(Clone, Copy)]
pub struct MatchCase<'p> {
    pub pattern: &'p Pattern,
    pub guarded: bool,
}

/// What is wrong with a match.
pub struct CoverageGaps {
    /// Values that no case without a guard matches.
    pub missing: Option<MissingValue>,
    /// The indices of the cases that can never apply.
    pub unused: Vec<usize>,
}

/// A pattern that a search built.
#[derive(Clone)]
pub enum MissingValue {
    Any,
    Built(ValueHead, Shared<Vec<MissingValue>>),
}

/// The outermost form of a value.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum ValueHead {
    Unit,
    Bool(bool),
    Int(i64),
    /// Its bits, with `-0.0` counted as `0.0`.
    Float(u64),
    /// Likewise.
    Float32(u32),
    Sized(IntKind, u64),
    Char(u8),
    String(Arc<str>),
    Tuple(usize),
    Array(usize),
    Ctor(Ctor),
}

/// What is left to match of one case: a persistent list, so that splitting shares the tail.
#[derive(Clone)]
struct CaseRow<'p> {
    case: usize,
    columns: Option<Shared<RowColumn<'p>>>,
    /// How many of the columns are not wildcards.
    tests: usize,
}

struct RowColumn<'p> {
    /// Nothing for a wildcard.
    test: Option<&'p Pattern>,
    rest: Option<Shared<Self>>,
}

struct CoverageSearch<'a, 'p> {
    cases: &'a [MatchCase<'p>],
    used: Vec<bool>,
    steps: usize,
    spent: bool,
}

/// Examines a match, taking from `spare` any steps beyond its own share.
pub fn examine(cases: &[MatchCase<'_>], spare: &mut usize) -> Option<CoverageGaps> {
    if let [only] = cases
        && !only.guarded
        && test_of(only.pattern).is_none()
    {
        return None;
    }
    let own = cases.iter().map(|case| size(case.pattern)).sum::<usize>() * STEPS_PER_NODE;
    // A match may take only half of the spare steps, so that one hard match leaves some for the
    // next.
    let mut search = CoverageSearch {
        cases,
        used: vec![false; cases.len()],
        steps: own + *spare / 2,
        spent: false,
    };
    let empty = |case| CaseRow {
        case,
        columns: None,
        tests: 0,
    };
    let rows = cases
        .iter()
        .enumerate()
        .map(|(index, case)| empty(index).push(Some(case.pattern)))
        .collect();
    let missing = search
        .explore(rows, 1, true)
        .and_then(|mut examples| examples.pop());
    *spare = *spare - *spare / 2 + search.steps.min(*spare / 2);
    let unused = (0..cases.len())
        .filter(|&index| !search.spent && !search.used[index])
        .collect();
    Some(CoverageGaps { missing, unused })
}

fn size(pattern: &Pattern) -> usize {
    1 + grow(|| match &*pattern.kind {
        PatternKind::Tuple(parts)
        | PatternKind::Array(parts)
        | PatternKind::Construct(_, parts) => parts.iter().map(size).sum(),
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

impl<'p> CaseRow<'p> {
    fn push(self, pattern: Option<&'p Pattern>) -> Self {
        let test = pattern.and_then(test_of);
        let columns = Some(Shared::new(RowColumn {
            test,
            rest: self.columns,
        }));
        Self {
            case: self.case,
            columns,
            tests: self.tests + usize::from(test.is_some()),
        }
    }

    fn pop(&self) -> (Option<&'p Pattern>, Self) {
        let (test, rest) = self
            .columns
            .as_deref()
            .map_or((None, None), |first| (first.test, first.rest.clone()));
        (
            test,
            Self {
                case: self.case,
                columns: rest,
                tests: self.tests - usize::from(test.is_some()),
            },
        )
    }
}

/// Rows grouped by the head that their first column tests. That column is replaced by its parts.
/// Each row is paired with a number that keeps the order of the cases.
#[derive(Default)]
struct RowsByHead<'p> {
    tested: IndexMap<ValueHead, Vec<(usize, CaseRow<'p>)>, FxBuildHasher>,
    wild: Vec<(usize, CaseRow<'p>)>,
    count: usize,
}

impl<'p> RowsByHead<'p> {
    fn add(&mut self, test: Option<&'p Pattern>, rest: CaseRow<'p>) {
        self.count += 1;
        let Some(pattern) = test else {
            return self.wild.push((self.count, rest));
        };
        let (head, parts) = match &*pattern.kind {
            PatternKind::Or(a, b) => {
                return [a, b]
                    .into_iter()
                    .for_each(|side| grow(|| self.add(test_of(side), rest.clone())));
            }
            PatternKind::CharRange(low, high) => {
                self.count += usize::from(high - low);
                return (*low..=*high).for_each(|c| {
                    self.tested
                        .entry(ValueHead::Char(c))
                        .or_default()
                        .push((self.count, rest.clone()))
                });
            }
            PatternKind::Literal(literal) => (ValueHead::of(literal), &[][..]),
            PatternKind::Tuple(parts) => (ValueHead::Tuple(parts.len()), &parts[..]),
            PatternKind::Array(parts) => (ValueHead::Array(parts.len()), &parts[..]),
            PatternKind::Construct(ctor, parts) => (ValueHead::Ctor(ctor.clone()), &parts[..]),
            _ => return self.wild.push((self.count, rest)),
        };
        self.count += parts.len();
        let row = parts.iter().rfold(rest, |row, part| row.push(Some(part)));
        self.tested.entry(head).or_default().push((self.count, row));
    }

    /// A head that no row tests, or nothing if every head of the type is tested.
    fn absent(&self) -> Option<MissingValue> {
        let Some((head, _)) = self.tested.first() else {
            return Some(MissingValue::Any);
        };
        let absent = head
            .siblings()
            .find(|other| !self.tested.contains_key(other))?;
        let parts = vec![MissingValue::Any; absent.arity()];
        Some(MissingValue::Built(absent, Shared::new(parts)))
    }
}

impl<'p> CoverageSearch<'_, 'p> {
    /// Marks the cases that apply first to some value, among `rows` of `width` columns. If
    /// `wanted`, also gives values that none matches, with the first column last.
    fn explore(
        &mut self,
        mut rows: Vec<CaseRow<'p>>,
        width: usize,
        wanted: bool,
    ) -> Option<Vec<MissingValue>> {
        // A row with no test and no guard matches everything here, so the rows after it do not
        // matter.
        let always = |row: &CaseRow<'_>| row.tests == 0 && !self.cases[row.case].guarded;
        let covered = rows
            .iter()
            .position(always)
            .inspect(|&last| rows.truncate(last + 1))
            .is_some();
        let wanted = wanted && !covered;
        // Leading rows with no test left are reached. Any that have guards may still fail, so the
        // search goes on.
        let settled = rows.iter().take_while(|row| row.tests == 0).count();
        rows.drain(..settled)
            .for_each(|row| self.used[row.case] = true);
        if !wanted {
            // A row matters only if it is not known to be used, or may hide one that is not.
            rows.truncate(
                rows.iter()
                    .rposition(|row| !self.used[row.case])
                    .map_or(0, |last| last + 1),
            );
        }
        if rows.is_empty() {
            return wanted.then(|| vec![MissingValue::Any; width]);
        }
        let mut split = RowsByHead::default();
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

    fn branch(
        &mut self,
        split: RowsByHead<'p>,
        width: usize,
        wanted: bool,
    ) -> Option<Vec<MissingValue>> {
        let (absent, mut missing) = (split.absent(), None);
        if let Some(absent) = &absent {
            missing = self.explore(
                split.wild.iter().map(|(_, row)| row.clone()).collect(),
                width,
                wanted,
            );
            missing
                .iter_mut()
                .for_each(|examples| examples.push(absent.clone()));
        }
        for (head, mut rows) in split.tested {
            // If some head is tested by no row, the search above has already visited the wildcard
            // rows with nothing before them. Here they matter only where they can hide a later row
            // of this head.
            let last = rows
                .last()
                .filter(|_| absent.is_some())
                .map_or(usize::MAX, |(place, _)| *place);
            let (wild, arity) = (
                &split.wild[..split.wild.partition_point(|(place, _)| *place < last)],
                head.arity(),
            );
            if self.spend(wild.len() * (arity + 1)).is_none() {
                break;
            }
            rows.extend(wild.iter().map(|(place, row)| {
                (
                    *place,
                    (0..arity).fold(row.clone(), |row, _| row.push(None)),
                )
            }));
            rows.sort_by_key(|(place, _)| *place);
            let wanted = wanted && absent.is_none() && missing.is_none();
            if let Some(mut examples) = self.explore(
                rows.into_iter().map(|(_, row)| row).collect(),
                width + arity,
                wanted,
            ) {
                let parts = examples.drain(width..).rev().collect();
                examples.push(MissingValue::Built(head, Shared::new(parts)));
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

impl ValueHead {
    fn of(literal: &Literal) -> Self {
        match literal {
            Literal::Unit => Self::Unit,
            Literal::Bool(value) => Self::Bool(*value),
            Literal::Int(value) => Self::Int(*value),
            Literal::Float(value) => Self::Float((value + 0.0).to_bits()),
            Literal::Float32(value) => Self::Float32((value + 0.0).to_bits()),
            Literal::Sized(kind, word) => Self::Sized(*kind, kind.wrap(*word)),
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
            Self::Float32(_) => Box::new((0..).map(|n: u32| Self::Float32((n as f32).to_bits()))),
            Self::Sized(kind, _) => Box::new((0..).map(|word| Self::Sized(*kind, word))),
            Self::Char(_) => Box::new(
                (b'a'..=b'z')
                    .chain(b'A'..=b'Z')
                    .chain(b' '..=u8::MAX)
                    .chain(0..b' ')
                    .map(Self::Char),
            ),
            Self::String(_) => Box::new((0..).map(|n| Self::String("*".repeat(n).into()))),
            Self::Array(_) => Box::new((0..).map(Self::Array)),
            Self::Ctor(ctor) => Box::new(ctor.decl().ctors().map(Self::Ctor)),
        }
    }
}

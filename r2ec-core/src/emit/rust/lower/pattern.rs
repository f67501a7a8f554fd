//! Matches, as switches that fall through to the next attempt.
//!
//! Consecutive rows that test the same value share a switch. This is the backtracking method: unlike a
//! decision tree it never copies an arm, and falling through is what Rust statements do anyway.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::scope::EnvId;
use super::{AnfLowering, SymbolicValue};
use crate::emit::rust::ir::{AnfBlock, AnfExpr, AnfOp, Atom, Local, SwitchCase, SwitchKey};
use crate::emit::rust::refusal::{Refusal, Result};
use crate::emit::rust::types::{MonoKind, MonoType};
use crate::explicit::{Arm, Binder, Pattern, PatternKind};
use crate::literal::Literal;
use crate::prim::Prim;
use crate::stack::{Deep, grow};
use crate::types::{Form, Type};

/// What is left of one arm.
struct Row<'a> {
    tests: Vec<(Atom, &'a Pattern)>,
    bound: Vec<(&'a Binder, Atom)>,
    leaf: Leaf<'a>,
}

#[derive(Clone)]
enum Leaf<'a> {
    Arm(&'a Arm<Type>),
    /// These variables as a value of the first type, in a `Some` of the second if there is one.
    Give(Vec<&'a Binder>, MonoType, Option<MonoType>),
}

/// The parts already read from each value.
type Loaded = FxHashMap<(Option<Local>, usize), Atom>;

impl<'a> Row<'a> {
    fn new(subject: &Atom, pattern: &'a Pattern, leaf: Leaf<'a>) -> Self {
        Self { tests: vec![(subject.clone(), pattern)], bound: Vec::new(), leaf }
    }
}

fn children(pattern: &Pattern) -> Vec<&Pattern> {
    match &*pattern.kind {
        PatternKind::Tuple(parts) | PatternKind::Array(parts) | PatternKind::Construct(_, parts) => {
            parts.iter().collect()
        }
        PatternKind::Or(first, second) => vec![first, second],
        PatternKind::As(inner, _) | PatternKind::Annotate(inner, _) => vec![inner],
        _ => Vec::new(),
    }
}

fn any_part(pattern: &Pattern, test: &impl Fn(&PatternKind) -> bool) -> bool {
    test(&pattern.kind) || children(pattern).into_iter().any(|child| grow(|| any_part(child, test)))
}

fn reads_state(kind: &PatternKind) -> bool {
    match kind {
        PatternKind::Construct(ctor, _) => ctor.case().fields.iter().any(|field| field.mutable),
        other => matches!(other, PatternKind::Array(_)),
    }
}

fn can_fail(kind: &PatternKind) -> bool {
    match kind {
        PatternKind::Literal(literal) => *literal != Literal::Unit,
        PatternKind::Construct(ctor, _) => ctor.decl().ctors().len() > 1,
        other => matches!(other, PatternKind::CharRange(..) | PatternKind::Array(_)),
    }
}

/// Whether it makes no difference when the pattern is matched.
pub(super) fn is_inert(pattern: &Pattern) -> bool {
    !any_part(pattern, &|kind| can_fail(kind) || reads_state(kind))
}

/// The keys that a pattern accepts, unless it has alternatives that a switch cannot tell apart by itself.
fn keys(pattern: &Pattern) -> Option<Vec<SwitchKey>> {
    let is_wild = |part: &Pattern| matches!(*part.kind, PatternKind::Any);
    let (mut found, mut rest) = (Vec::new(), vec![(pattern, true)]);
    while let Some((pattern, whole)) = rest.pop() {
        match &*pattern.kind {
            PatternKind::Or(first, second) => rest.extend([(first, false), (second, false)]),
            PatternKind::Literal(Literal::Bool(value)) if whole => found.push(SwitchKey::Bool(*value)),
            PatternKind::Literal(Literal::Int(value)) => found.push(SwitchKey::Int(*value)),
            PatternKind::Literal(Literal::Char(value)) => found.push(SwitchKey::Char(*value)),
            PatternKind::Literal(Literal::String(text)) => found.push(SwitchKey::String(text.clone())),
            PatternKind::Literal(Literal::Float(value)) if value.is_nan() => {}
            PatternKind::Literal(Literal::Float(value)) => found.push(SwitchKey::Float((value + 0.0).to_bits())),
            PatternKind::CharRange(low, high) => found.extend((*low..=*high).map(SwitchKey::Char)),
            PatternKind::Array(parts) if whole => found.push(SwitchKey::Int(parts.len() as i64)),
            PatternKind::Construct(ctor, parts)
                if ctor.decl().definition().form == Form::Variant && (whole || parts.iter().all(is_wild)) =>
            {
                found.push(SwitchKey::Case(ctor.index()));
            }
            _ => return None,
        }
    }
    found.sort();
    found.dedup();
    Some(found)
}

/// Tries each block in turn. Where one falls at a single place, the rest go there.
fn chain(attempts: Vec<AnfBlock>) -> AnfBlock {
    let join = |mut rest: VecDeque<AnfBlock>| match rest.len() {
        0 | 1 => rest.pop_front().unwrap_or_else(|| AnfBlock::of(AnfExpr::Fall)),
        _ => AnfBlock::of(AnfExpr::Try(Deep::new(rest.into()))),
    };
    let mut rest = VecDeque::new();
    for mut attempt in attempts.into_iter().rev() {
        let is_try = matches!(attempt.end, AnfExpr::Try(_));
        let mut falling: Vec<_> = attempt.end.blocks_mut().into_iter().filter(|block| block.falls).collect();
        if let [only] = &mut falling[..]
            && only.only_falls()
            && !is_try
        {
            **only = join(std::mem::take(&mut rest));
            attempt = AnfBlock::new(attempt.lets, attempt.end);
        }
        rest.push_front(attempt);
    }
    join(rest)
}

impl<'a> AnfLowering<'a> {
    /// `match subject with arms`
    pub(super) fn select(
        &mut self,
        frame: EnvId,
        subject: SymbolicValue,
        arms: &'a [Arm<Type>],
    ) -> Result<SymbolicValue> {
        if let [Arm { pattern, guard: None, body }] = arms {
            self.bind(frame, pattern, subject)?;
            return self.value(frame, body);
        }
        let subject = self.reify(subject)?;
        let first = arms.first().ok_or(Refusal::Internal("a match has no arm"))?;
        let ty = self.resolve(frame, &first.body.note)?;
        // A guard may change what the patterns after it read.
        let stateful = arms.iter().any(|arm| any_part(&arm.pattern, &reads_state));
        let runs = arms.split_inclusive(|arm| stateful && arm.guard.is_some());
        let runs = runs.map(|run| run.iter().map(|arm| Row::new(&subject, &arm.pattern, Leaf::Arm(arm))).collect());
        self.total(frame, ty, runs.collect(), AnfOp::NoMatch).map(SymbolicValue::Atom)
    }

    /// `let pattern = value`
    pub(super) fn bind(&mut self, frame: EnvId, pattern: &'a Pattern, value: SymbolicValue) -> Result<()> {
        if let Some(binder) = pattern.as_variable() {
            self.name(frame, binder, value);
            return Ok(());
        }
        if matches!(*pattern.kind, PatternKind::Any) {
            return Ok(());
        }
        let subject = self.reify(value)?;
        let (binders, ty) = self.bundle(pattern, self.program.type_of(&subject))?;
        let mut row = Row::new(&subject, pattern, Leaf::Give(binders.clone(), ty, None));
        self.simplify(&mut row, &mut Loaded::default());
        if !row.tests.is_empty() {
            let bundle = self.total(frame, ty, vec![vec![row]], AnfOp::NoMatch)?;
            row = Row { tests: Vec::new(), bound: self.unbundle(binders, &bundle), leaf: Leaf::Give(vec![], ty, None) };
        }
        row.bound.into_iter().for_each(|(binder, atom)| self.name(frame, binder, SymbolicValue::Atom(atom)));
        Ok(())
    }

    /// The variables of a pattern for a `ty`, and the type of a value that holds them all.
    fn bundle(&mut self, pattern: &'a Pattern, ty: MonoType) -> Result<(Vec<&'a Binder>, MonoType)> {
        let (mut binders, mut types, mut rest) = (Vec::new(), Vec::new(), vec![(pattern, ty)]);
        while let Some((pattern, ty)) = rest.pop() {
            let known = &self.program.types;
            if let PatternKind::Var(binder) | PatternKind::As(_, binder) = &*pattern.kind {
                binders.push(binder);
                types.push(ty);
            }
            match &*pattern.kind {
                PatternKind::As(inner, _) | PatternKind::Or(inner, _) | PatternKind::Annotate(inner, _) => {
                    rest.push((inner, ty));
                }
                PatternKind::Array(parts) => rest.extend(parts.iter().map(|part| (part, known.element(ty))).rev()),
                PatternKind::Tuple(parts) => rest.extend(parts.iter().zip(known.arguments(ty)).rev()),
                PatternKind::Construct(ctor, parts) => {
                    let stored = known.cases(ty)[ctor.index()].iter().zip(&ctor.case().fields);
                    let fields = stored.map(|(&ty, field)| if field.mutable { known.element(ty) } else { ty });
                    rest.extend(parts.iter().zip(fields).rev());
                }
                _ => {}
            }
        }
        let ty = match types[..] {
            [] => MonoType::UNIT,
            [only] => only,
            _ => self.program.types.intern(MonoKind::Tuple(types))?,
        };
        Ok((binders, ty))
    }

    fn unbundle(&mut self, binders: Vec<&'a Binder>, bundle: &Atom) -> Vec<(&'a Binder, Atom)> {
        match binders[..] {
            [only] => vec![(only, bundle.clone())],
            _ => binders.into_iter().enumerate().map(|(index, binder)| (binder, self.part(bundle, index))).collect(),
        }
    }

    /// The value of the first row that applies, or else of `otherwise`. Each run of rows reads the subject anew.
    fn total(&mut self, frame: EnvId, ty: MonoType, runs: Vec<Vec<Row<'a>>>, otherwise: AnfOp) -> Result<Atom> {
        let mut attempts = Vec::new();
        for (index, rows) in runs.into_iter().enumerate() {
            if index == 0 {
                attempts = self.attempts(frame, rows)?;
            } else if attempts.last().is_none_or(|last| last.falls) {
                attempts.push(self.rows(frame, |_| rows)?);
            }
        }
        if attempts.last().is_none_or(|last| last.falls) {
            attempts.push(AnfBlock::of(AnfExpr::Op(otherwise, Vec::new())));
        }
        let whole = chain(attempts);
        self.lets.extend(whole.lets);
        Ok(match whole.end {
            AnfExpr::Atom(atom) => atom,
            end => self.emit(ty, end),
        })
    }

    /// A block that tries the rows that `prepare` gives.
    fn rows(&mut self, frame: EnvId, prepare: impl FnOnce(&mut Self) -> Vec<Row<'a>>) -> Result<AnfBlock> {
        let (mut lets, attempts) = self.collect(|this| {
            let rows = prepare(this);
            this.attempts(frame, rows)
        })?;
        let whole = chain(attempts);
        lets.extend(whole.lets);
        Ok(AnfBlock::new(lets, whole.end))
    }

    fn attempts(&mut self, frame: EnvId, mut rows: Vec<Row<'a>>) -> Result<Vec<AnfBlock>> {
        let mut loaded = Loaded::default();
        rows.iter_mut().for_each(|row| self.simplify(row, &mut loaded));
        let (mut rows, mut attempts) = (VecDeque::from(rows), Vec::<AnfBlock>::new());
        while attempts.last().is_none_or(|last| last.falls)
            && let Some(row) = rows.pop_front()
        {
            attempts.push(self.block(|this| match row.tests.first() {
                None => this.leaf(frame, row),
                Some((_, pattern)) if keys(pattern).is_none() => this.alternatives(frame, row),
                Some((subject, _)) => {
                    let subject = subject.clone();
                    rows.push_front(row);
                    this.switch(frame, subject, &mut rows)
                }
            })?);
        }
        Ok(attempts)
    }

    /// Takes apart what cannot fail, and leaves only the tests that can.
    fn simplify(&mut self, row: &mut Row<'a>, loaded: &mut Loaded) {
        let mut rest = std::mem::take(&mut row.tests);
        rest.reverse();
        while let Some((subject, pattern)) = rest.pop() {
            if let PatternKind::Var(binder) | PatternKind::As(_, binder) = &*pattern.kind {
                row.bound.push((binder, subject.clone()));
            }
            let ty = self.program.type_of(&subject);
            match &*pattern.kind {
                PatternKind::Any | PatternKind::Var(_) | PatternKind::Literal(Literal::Unit) => {}
                PatternKind::As(inner, _) | PatternKind::Annotate(inner, _) => rest.push((subject, inner)),
                PatternKind::Construct(..) if !self.program.types.is_record(ty) => row.tests.push((subject, pattern)),
                PatternKind::Tuple(parts) | PatternKind::Construct(_, parts) => {
                    let start = rest.len();
                    for (index, part) in parts.iter().enumerate() {
                        let atom = loaded.entry((subject.var(), index)).or_insert_with(|| self.field(&subject, index));
                        rest.push((atom.clone(), part));
                    }
                    rest[start..].reverse();
                }
                _ => row.tests.push((subject, pattern)),
            }
        }
    }

    fn leaf(&mut self, frame: EnvId, row: Row<'a>) -> Result<AnfExpr> {
        row.bound.into_iter().for_each(|(binder, atom)| self.name(frame, binder, SymbolicValue::Atom(atom)));
        match row.leaf {
            Leaf::Arm(Arm { guard: None, body, .. }) => self.atom(frame, body).map(AnfExpr::Atom),
            Leaf::Arm(Arm { guard: Some(guard), body, .. }) => Ok(AnfExpr::If(
                self.atom(frame, guard)?,
                self.branch(frame, body)?,
                Deep::new(AnfBlock::of(AnfExpr::Fall)),
            )),
            Leaf::Give(binders, ty, option) => {
                let values = binders.iter().map(|binder| self.variable(frame, binder.var, &[]));
                let values = values.collect::<Result<Vec<_>>>()?;
                let mut atoms = values.into_iter().map(|value| self.reify(value)).collect::<Result<Vec<_>>>()?;
                let bundle = if atoms.len() > 1 { self.product(ty, atoms) } else { atoms.pop().unwrap_or(Atom::UNIT) };
                Ok(if option.is_some() { AnfExpr::Op(AnfOp::Build(1), vec![bundle]) } else { AnfExpr::Atom(bundle) })
            }
        }
    }

    /// Matches the or-pattern that `row` starts with by itself, to an option of its variables.
    fn alternatives(&mut self, frame: EnvId, mut row: Row<'a>) -> Result<AnfExpr> {
        let (subject, pattern) = row.tests.remove(0);
        let (binders, ty) = self.bundle(pattern, self.program.type_of(&subject))?;
        let option = self.program.types.intern(MonoKind::Option(ty))?;
        let (mut rows, mut rest) = (Vec::new(), vec![pattern]);
        while let Some(pattern) = rest.pop() {
            match &*pattern.kind {
                PatternKind::Or(first, second) => rest.extend([second, first]),
                _ => rows.push(Row::new(&subject, pattern, Leaf::Give(binders.clone(), ty, Some(option)))),
            }
        }
        let found = self.total(frame, option, vec![rows], AnfOp::Build(0))?;
        let bundle = self.program.fresh(None, ty);
        let body = self.rows(frame, |this| {
            row.bound.extend(this.unbundle(binders, &Atom::Var(bundle)));
            vec![row]
        })?;
        let case = SwitchCase { keys: vec![SwitchKey::Case(1)], fields: vec![bundle], body };
        Ok(AnfExpr::Switch(found, Deep::new(vec![case]), Some(Deep::new(AnfBlock::of(AnfExpr::Fall)))))
    }

    /// One switch for as many of the first rows as test `subject`.
    fn switch(&mut self, frame: EnvId, subject: Atom, rows: &mut VecDeque<Row<'a>>) -> Result<AnfExpr> {
        let ty = self.program.type_of(&subject);
        let mut cases = Vec::new();
        for (keys, members) in partition(&subject, rows).into_iter().filter(|(keys, _)| !keys.is_empty()) {
            cases.push(self.case(frame, &subject, keys, members)?);
        }
        let possible = match self.program.types.kind(ty) {
            MonoKind::Bool => {
                let mut arm = |value| {
                    let index = cases.iter().position(|case: &SwitchCase| case.keys == [SwitchKey::Bool(value)]);
                    Deep::new(index.map_or_else(|| AnfBlock::of(AnfExpr::Fall), |index| cases.swap_remove(index).body))
                };
                return Ok(AnfExpr::If(subject, arm(true), arm(false)));
            }
            MonoKind::Char => 256,
            MonoKind::List(_) | MonoKind::Option(_) | MonoKind::Declared(..) => self.program.types.cases(ty).len(),
            _ => usize::MAX,
        };
        let covered: usize = cases.iter().map(|case| case.keys.len()).sum();
        let default = (covered < possible).then(|| Deep::new(AnfBlock::of(AnfExpr::Fall)));
        let is_array = matches!(self.program.types.kind(ty), MonoKind::Array(_));
        let tested = if is_array { self.prim(MonoType::INT, Prim::ArrayLength, vec![subject]) } else { subject };
        Ok(AnfExpr::Switch(tested, Deep::new(cases), default))
    }

    fn case(&mut self, frame: EnvId, subject: &Atom, keys: Vec<SwitchKey>, members: Members<'a>) -> Result<SwitchCase> {
        let ty = self.program.type_of(subject);
        let types =
            if let [SwitchKey::Case(index)] = keys[..] { self.program.types.cases(ty)[index].clone() } else { vec![] };
        let fields: Vec<Local> = types.into_iter().map(|ty| self.program.fresh(None, ty)).collect();
        let body = self.rows(frame, |this| {
            let mut parts: Vec<Atom> = fields.iter().copied().map(Atom::Var).collect();
            if let (&MonoKind::Array(element), &[SwitchKey::Int(length)]) = (this.program.types.kind(ty), &keys[..]) {
                let operands = |index| vec![subject.clone(), Atom::Literal(Literal::Int(index))];
                parts = (0..length).map(|index| this.prim(element, Prim::ArrayGet, operands(index))).collect();
            }
            let open = |(pattern, mut row): (&'a Pattern, Row<'a>)| {
                if let PatternKind::Construct(_, patterns) | PatternKind::Array(patterns) = &*pattern.kind {
                    row.tests.splice(..0, parts.iter().cloned().zip(patterns));
                }
                row
            };
            members.into_iter().map(open).collect()
        })?;
        Ok(SwitchCase { keys, fields, body })
    }
}

/// Rows, each with the pattern that was taken from it.
type Members<'a> = Vec<(&'a Pattern, Row<'a>)>;

/// Takes rows for as long as they test `subject` for sets of keys that are the same or apart.
fn partition<'a>(subject: &Atom, rows: &mut VecDeque<Row<'a>>) -> Vec<(Vec<SwitchKey>, Members<'a>)> {
    let mut groups: Vec<(Vec<SwitchKey>, Members<'a>)> = Vec::new();
    let mut group_of = FxHashMap::<SwitchKey, usize>::default();
    while let Some(row) = rows.front_mut()
        && let Some(position) = row.tests.iter().position(|(tested, _)| tested == subject)
        && let Some(keys) = keys(row.tests[position].1)
    {
        let group = match keys.iter().find_map(|key| group_of.get(key)) {
            Some(&group) if groups[group].0 == keys => group,
            Some(_) => break,
            None => {
                group_of.extend(keys.iter().map(|key| (key.clone(), groups.len())));
                groups.push((keys, Vec::new()));
                groups.len() - 1
            }
        };
        let (_, pattern) = row.tests.remove(position);
        groups[group].1.extend(rows.pop_front().map(|row| (pattern, row)));
    }
    groups
}

//! Translates the automaton of a match into switches that fall through to the next attempt.
//!
//! ```text
//! match s with                  try switch s: A(n) -> switch n: 0 -> a
//! | A 0 -> a                    else try found = try switch s: A(x) -> Some(x), B(x) -> Some(x)
//! | A x | B x -> b                               else None
//! | _ -> c                           switch found: Some(x) -> b
//!                               else c
//! ```
//!
//! Rust has no `goto`, so the alternatives of an or-pattern meet by giving an option of its
//! variables.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::scope::EnvId;
use super::{AnfLowering, SymbolicValue};
use crate::emit::rust::ir::{AnfBlock, AnfExpr, AnfOp, Atom, Local, SwitchCase, SwitchKey};
use crate::emit::rust::refusal::{Refusal, Result};
use crate::emit::rust::types::{MonoKind, MonoType};
use crate::erased::{Arm, Pattern, PatternKind, Var};
use crate::literal::Literal;
use crate::middle::matches::{
    ArmEntries, Automaton, Key, Label, MatchCase, MatchState, Register, StateId, Switch,
};
use crate::prim::Prim;
use crate::stack::{Deep, grow};

/// The translation of one automaton.
struct MatchTranslation<'m, 'a> {
    automaton: &'m Automaton<'a>,
    env: EnvId,
    /// There are none for a `let`, whose match gives a bundle of its variables.
    arms: Option<&'a [Arm]>,
    /// The atom in each register.
    registers: Vec<Atom>,
    /// The type of the bundle that each label has been given. That of a `let` is under the start.
    bundle_types: FxHashMap<StateId, MonoType>,
    /// The variables in the bundle of a `let`.
    bundled: Vec<&'a Var>,
}

impl<'m, 'a> MatchTranslation<'m, 'a> {
    fn new(
        automaton: &'m Automaton<'a>,
        env: EnvId,
        arms: Option<&'a [Arm]>,
        subject: Atom,
    ) -> Self {
        let registers = vec![subject; automaton.register_count()];
        Self {
            automaton,
            env,
            arms,
            registers,
            bundle_types: FxHashMap::default(),
            bundled: Vec::new(),
        }
    }

    fn get(&self, register: Register) -> Atom {
        self.registers[register.index()].clone()
    }

    fn bundle_type(&self, label: StateId) -> Result<MonoType> {
        self.bundle_types
            .get(&label)
            .copied()
            .ok_or(Refusal::Internal("a pattern has no way to match"))
    }
}

fn falling() -> Deep<AnfBlock> {
    Deep::new(AnfBlock::of(AnfExpr::Fall))
}

/// Tries each block in turn. Where one falls at a single place, the rest go there.
fn chain(attempts: Vec<AnfBlock>) -> AnfBlock {
    let join = |mut rest: VecDeque<AnfBlock>| match rest.len() {
        0 | 1 => rest
            .pop_front()
            .unwrap_or_else(|| AnfBlock::of(AnfExpr::Fall)),
        _ => AnfBlock::of(AnfExpr::Try(Deep::new(rest.into()))),
    };
    let mut rest = VecDeque::new();
    for mut attempt in attempts.into_iter().rev() {
        let is_try = matches!(attempt.end, AnfExpr::Try(_));
        let mut falling: Vec<_> = attempt
            .end
            .blocks_mut()
            .into_iter()
            .filter(|block| block.falls)
            .collect();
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

/// The keys of a case in order, each character by itself. A NaN fits nothing, so it has no key.
fn switch_keys(keys: &[Key<'_>]) -> Vec<SwitchKey> {
    let mut found = Vec::new();
    for key in keys {
        match *key {
            Key::Tuple(_) => found.push(SwitchKey::Case(0)),
            Key::Case(ctor) => found.push(SwitchKey::Case(ctor.index())),
            Key::Length(length) => found.push(SwitchKey::Int(length as i64)),
            Key::Bool(value) => found.push(SwitchKey::Bool(value)),
            Key::Int(value) => found.push(SwitchKey::Int(value)),
            Key::Chars(low, high) => found.extend((low..=high).map(SwitchKey::Char)),
            Key::Float(bits) => {
                found.extend((!f64::from_bits(bits).is_nan()).then_some(SwitchKey::Float(bits)))
            }
            Key::Float32(bits) => {
                found.extend((!f32::from_bits(bits).is_nan()).then_some(SwitchKey::Float32(bits)))
            }
            Key::Sized(kind, word) => found.push(SwitchKey::Sized(kind, word)),
            Key::String(text) => found.push(SwitchKey::String(text.clone())),
        }
    }
    found.sort();
    found.dedup();
    found
}

impl<'a> AnfLowering<'a> {
    /// `match subject with arms`
    pub(super) fn select(
        &mut self,
        env: EnvId,
        subject: SymbolicValue,
        arms: &'a [Arm],
    ) -> Result<SymbolicValue> {
        if let [
            Arm {
                pattern,
                guard: None,
                body,
            },
        ] = arms
        {
            self.bind(env, pattern, subject)?;
            return self.value(env, body);
        }
        let subject = self.reify(subject)?;
        let first = arms
            .first()
            .ok_or(Refusal::Internal("a match has no arm"))?;
        let (ty, automaton) = (
            self.type_of(env, &first.body)?,
            Automaton::of_arms(arms, ArmEntries::One),
        );
        let attempts = self.attempts(
            &mut MatchTranslation::new(&automaton, env, Some(arms), subject),
            Automaton::START,
        )?;
        Ok(SymbolicValue::Atom(self.first_of(
            attempts,
            AnfOp::NoMatch,
            ty,
        )))
    }

    /// `let pattern = value`
    pub(super) fn bind(
        &mut self,
        env: EnvId,
        pattern: &'a Pattern,
        value: SymbolicValue,
    ) -> Result<()> {
        // These two need no atom, so a known function stays known.
        match pattern.kind() {
            PatternKind::Any => return Ok(()),
            PatternKind::Var(var) => {
                self.name(env, var, value);
                return Ok(());
            }
            _ => {}
        }
        let automaton = Automaton::of_pattern(pattern);
        let translation = &mut MatchTranslation::new(&automaton, env, None, self.reify(value)?);
        let state = self.unpack(translation, Automaton::START);
        if let MatchState::Accept(_, bindings) = automaton.state(state) {
            self.name_registers(translation, bindings);
            return Ok(());
        }
        let attempts = self.attempts(translation, state)?;
        let ty = translation.bundle_type(Automaton::START)?;
        let bundle = self.first_of(attempts, AnfOp::NoMatch, ty);
        for (var, atom) in translation
            .bundled
            .iter()
            .zip(self.unbundle(&bundle, translation.bundled.len()))
        {
            self.name(env, var, SymbolicValue::Atom(atom));
        }
        Ok(())
    }

    fn name_registers(
        &mut self,
        translation: &MatchTranslation<'_, 'a>,
        bindings: &[(&Var, Register)],
    ) {
        for &(var, register) in bindings {
            self.name(
                translation.env,
                var,
                SymbolicValue::Atom(translation.get(register)),
            );
        }
    }

    /// One value that holds all of `atoms`.
    fn bundle(&mut self, mut atoms: Vec<Atom>) -> Result<Atom> {
        if atoms.len() <= 1 {
            return Ok(atoms.pop().unwrap_or(Atom::UNIT));
        }
        let types = atoms
            .iter()
            .map(|atom| self.program.type_of(atom))
            .collect();
        let ty = self.program.types.intern(MonoKind::Tuple(types))?;
        Ok(self.product(ty, atoms))
    }

    fn unbundle(&mut self, bundle: &Atom, count: usize) -> Vec<Atom> {
        if count == 1 {
            vec![bundle.clone()]
        } else {
            (0..count).map(|index| self.part(bundle, index)).collect()
        }
    }

    /// The value of the first attempt that does not fall, or else of `otherwise`.
    fn first_of(&mut self, mut attempts: Vec<AnfBlock>, otherwise: AnfOp, ty: MonoType) -> Atom {
        if attempts.last().is_none_or(|last| last.falls) {
            attempts.push(AnfBlock::of(AnfExpr::Op(otherwise, Vec::new())));
        }
        let whole = chain(attempts);
        self.lets.extend(whole.lets);
        match whole.end {
            AnfExpr::Atom(atom) => atom,
            end => self.emit(ty, end),
        }
    }

    /// Reads the tuples and records that `state` starts by taking apart, and gives the state after.
    fn unpack(
        &mut self,
        translation: &mut MatchTranslation<'_, 'a>,
        mut state: StateId,
    ) -> StateId {
        while let MatchState::Switch(Switch { subject, cases, .. }) =
            translation.automaton.state(state)
        {
            let (whole, case) = (translation.get(*subject), &cases[0]);
            if !matches!(case.keys[0], Key::Tuple(_))
                && !self.program.types.is_record(self.program.type_of(&whole))
            {
                break;
            }
            for (index, register) in case.fields.iter().enumerate() {
                translation.registers[register.index()] = self.field(&whole, index);
            }
            state = case.next;
        }
        state
    }

    /// The blocks to try in turn for `state`. The reads that they share go in the current block.
    fn attempts(
        &mut self,
        translation: &mut MatchTranslation<'_, 'a>,
        state: StateId,
    ) -> Result<Vec<AnfBlock>> {
        let (state, automaton) = (self.unpack(translation, state), translation.automaton);
        let only = match automaton.state(state) {
            MatchState::Attempts(states) => {
                let mut blocks = Vec::new();
                for &state in states {
                    blocks.push(self.state_block(translation, state, |_, _| {})?);
                    if blocks.last().is_some_and(|last| !last.falls) {
                        break;
                    }
                }
                return Ok(blocks);
            }
            MatchState::Switch(switch) => self.block(|this| this.switch(translation, switch)),
            MatchState::Join(first, labels) => match labels[..] {
                [label] => self.block(|this| this.join(translation, *first, label)),
                _ => Err(Refusal::Internal("a join has several labels")),
            },
            MatchState::Jump(label, args) => self.block(|this| {
                for &(var, arg) in args {
                    this.suggest_name(&SymbolicValue::Atom(translation.get(arg)), &var.name);
                }
                let bundle =
                    this.bundle(args.iter().map(|&(_, arg)| translation.get(arg)).collect())?;
                translation
                    .bundle_types
                    .insert(*label, this.program.type_of(&bundle));
                Ok(AnfExpr::Op(AnfOp::Build(1), vec![bundle]))
            }),
            MatchState::Accept(index, bindings) => {
                self.block(|this| this.accept(translation, *index, bindings))
            }
        };
        Ok(vec![only?])
    }

    /// `state` as a block of its own, which starts with what `prepare` emits.
    fn state_block(
        &mut self,
        translation: &mut MatchTranslation<'_, 'a>,
        state: StateId,
        prepare: impl FnOnce(&mut Self, &mut [Atom]),
    ) -> Result<AnfBlock> {
        let (mut lets, attempts) = self.collect(|this| {
            prepare(this, &mut translation.registers);
            this.attempts(translation, state)
        })?;
        let whole = chain(attempts);
        lets.extend(whole.lets);
        Ok(AnfBlock::new(lets, whole.end))
    }

    fn accept(
        &mut self,
        translation: &mut MatchTranslation<'_, 'a>,
        index: usize,
        bindings: &[(&'a Var, Register)],
    ) -> Result<AnfExpr> {
        self.name_registers(translation, bindings);
        let (env, Some(arms)) = (translation.env, translation.arms) else {
            let bundle = self.bundle(
                bindings
                    .iter()
                    .map(|&(_, register)| translation.get(register))
                    .collect(),
            )?;
            translation
                .bundle_types
                .insert(Automaton::START, self.program.type_of(&bundle));
            translation.bundled = bindings.iter().map(|&(var, _)| var).collect();
            return Ok(AnfExpr::Atom(bundle));
        };
        let body = &arms[index].body;
        Ok(match &arms[index].guard {
            None => AnfExpr::Atom(self.atom(env, body)?),
            Some(guard) => AnfExpr::If(self.atom(env, guard)?, self.branch(env, body)?, falling()),
        })
    }

    /// Runs `first` to an option of what it gives `label`, and goes on at the label if there is
    /// some.
    fn join(
        &mut self,
        translation: &mut MatchTranslation<'_, 'a>,
        first: StateId,
        label: Label,
    ) -> Result<AnfExpr> {
        let attempts = grow(|| self.attempts(translation, first))?;
        let ty = translation.bundle_type(label.next)?;
        let option = self.program.types.intern(MonoKind::Option(ty))?;
        let (found, bundle) = (
            self.first_of(attempts, AnfOp::Build(0), option),
            self.program.fresh(None, ty),
        );
        let body = self.state_block(translation, label.next, |this, registers| {
            let params = label.params.iter();
            let atoms = this.unbundle(&Atom::Var(bundle), params.len());
            params
                .zip(atoms)
                .for_each(|(param, atom)| registers[param.index()] = atom);
        })?;
        let case = SwitchCase {
            keys: vec![SwitchKey::Case(1)],
            fields: vec![bundle],
            body,
        };
        Ok(AnfExpr::Switch(
            found,
            Deep::new(vec![case]),
            Some(falling()),
        ))
    }

    fn switch(
        &mut self,
        translation: &mut MatchTranslation<'_, 'a>,
        switch: &Switch<'a>,
    ) -> Result<AnfExpr> {
        let subject = translation.get(switch.subject);
        let cases = switch
            .cases
            .iter()
            .map(|case| self.case(translation, &subject, case));
        let mut cases = cases.collect::<Result<Vec<_>>>()?;
        let default = (!switch.is_exhaustive).then(falling);
        match switch.cases[0].keys[0] {
            // A case for both truth values tests nothing.
            Key::Bool(_) if cases[0].keys.len() == 2 => {
                let AnfBlock { lets, end, .. } = cases.swap_remove(0).body;
                self.lets.extend(lets);
                Ok(end)
            }
            Key::Bool(_) => {
                let mut branch = |value| {
                    let index = cases
                        .iter()
                        .position(|case| case.keys == [SwitchKey::Bool(value)]);
                    index.map_or_else(falling, |index| Deep::new(cases.swap_remove(index).body))
                };
                Ok(AnfExpr::If(subject, branch(true), branch(false)))
            }
            Key::Length(_) => {
                let length = self.prim(MonoType::INT, Prim::ArrayLength, vec![subject]);
                Ok(AnfExpr::Switch(length, Deep::new(cases), default))
            }
            Key::Tuple(_)
            | Key::Case(_)
            | Key::Int(_)
            | Key::Chars(..)
            | Key::Float(_)
            | Key::Float32(_)
            | Key::Sized(..)
            | Key::String(_) => {
                cases.retain(|case| !case.keys.is_empty());
                Ok(AnfExpr::Switch(subject, Deep::new(cases), default))
            }
        }
    }

    /// A constructor's fields are bound by the Rust pattern, and an array's elements are read after
    /// it.
    fn case(
        &mut self,
        translation: &mut MatchTranslation<'_, 'a>,
        subject: &Atom,
        case: &MatchCase<'a>,
    ) -> Result<SwitchCase> {
        let (ty, keys) = (self.program.type_of(subject), switch_keys(&case.keys));
        let types = match keys[..] {
            [SwitchKey::Case(index)] => self.program.types.cases(ty)[index].clone(),
            _ => Vec::new(),
        };
        let fields: Vec<Local> = types
            .into_iter()
            .map(|ty| self.program.fresh(None, ty))
            .collect();
        let body = self.state_block(translation, case.next, |this, registers| {
            for (index, register) in case.fields.iter().enumerate() {
                registers[register.index()] = fields
                    .get(index)
                    .copied()
                    .map(Atom::Var)
                    .unwrap_or_else(|| {
                        let operands =
                            vec![subject.clone(), Atom::Literal(Literal::Int(index as i64))];
                        this.prim(this.program.types.element(ty), Prim::ArrayGet, operands)
                    });
            }
        })?;
        Ok(SwitchCase { keys, fields, body })
    }
}

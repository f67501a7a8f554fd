//! Pattern matching: translates the middle end's [`Automaton`] into blocks.
//!
//! ```text
//! match n with 1 | 2 -> a | m when m < 0 -> b | _ -> c
//!
//! block0: switch n to block1 for 1 and 2, and otherwise to block2
//! block1: a
//! block2: branch (cmp.lt n, 0), block3, block4
//! block3: b
//! block4: c
//! ```
//!
//! All the tests come first. The arms are lowered afterwards, in their written order.

use r2ec_core::internal::erased::{Arm, Pattern, PatternKind, Var};
use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::middle::matches::{
    ArmEntries, Automaton, Key, MatchCase, MatchState, Register, StateId, Switch,
};
use r2ec_core::internal::source::Span;
use r2ec_core::internal::types::Ctor;
use rustc_hash::FxHashMap;

use super::{Destination, Lowering};
use crate::native::abi::{CaseLayout, Raise, Word, sequence};
use crate::native::compile::ir::{
    BlockId, Comparison, Edge, ElementWidth, FieldSlot, Float32Op, MachineType, Opcode, Pure,
    Terminator, ValueId,
};

/// A block to go to when matching fails, made only if it is needed.
type Failure = Option<BlockId>;

/// Where an arm goes on once its pattern has matched.
struct ArmEntry<'t> {
    block: BlockId,
    bindings: Vec<(&'t Var, ValueId)>,
    /// Where to go if its guard is false.
    rejected: Failure,
}

/// The translation of one automaton.
struct MatchTranslation<'m, 't> {
    automaton: &'m Automaton<'t>,
    /// There are none for a `let`.
    arms: &'t [Arm],
    registers: Vec<ValueId>,
    /// The block of each label that has been jumped to.
    labels: FxHashMap<StateId, BlockId>,
    entries: Vec<Option<ArmEntry<'t>>>,
}

impl Lowering<'_, '_> {
    /// Matches the pattern of a `let` or a parameter, and gives the values of its variables.
    pub(super) fn destructure<'t>(
        &mut self,
        pattern: &'t Pattern,
        subject: ValueId,
        span: &Span,
    ) -> Vec<(&'t Var, ValueId)> {
        match pattern.kind() {
            PatternKind::Any | PatternKind::Literal(Literal::Unit) => return Vec::new(),
            PatternKind::Var(var) => return vec![(var, subject)],
            _ => {}
        }
        let entry = self
            .translate_match(&Automaton::of_pattern(pattern), &[], subject, span)
            .pop()
            .flatten();
        let ArmEntry {
            block, bindings, ..
        } = entry.unwrap_or_else(|| self.unreachable_entry(pattern));
        self.enter(block);
        bindings
    }

    pub(super) fn arms(
        &mut self,
        subject: ValueId,
        arms: &[Arm],
        span: &Span,
        destination: Destination,
    ) {
        let entries = self.translate_match(
            &Automaton::of_arms(arms, ArmEntries::Several),
            arms,
            subject,
            span,
        );
        for (arm, entry) in arms.iter().zip(entries) {
            // An arm that cannot be reached is lowered all the same, so that its variables are
            // checked.
            let ArmEntry {
                block,
                bindings,
                mut rejected,
            } = entry.unwrap_or_else(|| self.unreachable_entry(&arm.pattern));
            self.enter(block);
            self.scoped(|this| {
                bindings
                    .into_iter()
                    .for_each(|(var, value)| this.bind(var, value));
                if let Some(guard) = &arm.guard {
                    let (body, rejected) = (this.block(), this.failure(&mut rejected));
                    this.branch(guard, body, rejected);
                    this.enter(body);
                }
                this.lower(&arm.body, destination);
            });
        }
    }

    /// Ends the block with the tests of `automaton`, and gives the entry of each arm that they
    /// reach.
    fn translate_match<'t>(
        &mut self,
        automaton: &Automaton<'t>,
        arms: &'t [Arm],
        subject: ValueId,
        span: &Span,
    ) -> Vec<Option<ArmEntry<'t>>> {
        let (memory, mut failure) = (automaton.memory(), None);
        self.unit.budget.charge(memory);
        let registers = vec![subject; automaton.register_count()];
        let entries = std::iter::repeat_with(|| None)
            .take(arms.len().max(1))
            .collect();
        let mut translation = MatchTranslation {
            automaton,
            arms,
            registers,
            labels: FxHashMap::default(),
            entries,
        };
        self.match_state(&mut translation, Automaton::START, &mut failure);
        self.unit.budget.refund(memory);
        if let Some(block) = failure {
            self.enter(block);
            self.raise(Raise::MatchFailure, span, &[]);
        }
        translation.entries
    }

    fn unreachable_entry<'t>(&mut self, pattern: &'t Pattern) -> ArmEntry<'t> {
        let vars = pattern.vars();
        let block = self.block_for(vars.iter().copied());
        let bindings = vars
            .into_iter()
            .zip(self.function()[block].params.iter().copied())
            .collect();
        ArmEntry {
            block,
            bindings,
            rejected: None,
        }
    }

    /// A block with a parameter for each of `vars`.
    fn block_for<'t>(&mut self, vars: impl Iterator<Item = &'t Var>) -> BlockId {
        let types: Vec<_> = vars.map(|var| self.binder_type(var)).collect();
        self.function().add_block_with(types)
    }

    fn failure(&mut self, failure: &mut Failure) -> BlockId {
        *failure.get_or_insert_with(|| self.block())
    }

    /// Translates `state` from the current block on.
    fn match_state(
        &mut self,
        translation: &mut MatchTranslation<'_, '_>,
        state: StateId,
        failure: &mut Failure,
    ) {
        if !self.has_room() {
            return;
        }
        self.unit
            .budget
            .descend(|| match translation.automaton.state(state) {
                MatchState::Attempts(attempts) => self.attempts(translation, attempts, failure),
                MatchState::Switch(switch) => self.match_switch(translation, switch, failure),
                MatchState::Join(first, labels) => {
                    self.match_state(translation, *first, failure);
                    for label in labels {
                        // A label gets its block at the first jump to it, so one without a block is
                        // dead.
                        let Some(block) = translation.labels.remove(&label.next) else {
                            continue;
                        };
                        self.enter(block);
                        for (register, &param) in label
                            .params
                            .iter()
                            .zip(self.function()[block].params.iter())
                        {
                            translation.registers[register.index()] = param;
                        }
                        self.match_state(translation, label.next, failure);
                    }
                }
                MatchState::Jump(label, bindings) => {
                    let args = bindings
                        .iter()
                        .map(|&binding| self.bound_value(translation, binding))
                        .collect();
                    let vars = bindings.iter().map(|&(var, _)| var);
                    let to = *translation
                        .labels
                        .entry(*label)
                        .or_insert_with(|| self.block_for(vars));
                    self.end(Terminator::jump(Edge { to, args }));
                }
                MatchState::Accept(index, bindings) => {
                    let bindings = bindings
                        .iter()
                        .map(|&own| (own.0, self.bound_value(translation, own)))
                        .collect();
                    let has_guard = translation
                        .arms
                        .get(*index)
                        .is_some_and(|arm| arm.guard.is_some());
                    let rejected = has_guard.then(|| self.failure(failure));
                    translation.entries[*index] = Some(ArmEntry {
                        block: self.frame().block,
                        bindings,
                        rejected,
                    });
                }
            });
    }

    /// The value in `register`, which has the type of `var`.
    fn bound_value(
        &mut self,
        translation: &MatchTranslation<'_, '_>,
        (var, register): (&Var, Register),
    ) -> ValueId {
        let (value, ty) = (
            translation.registers[register.index()],
            self.binder_type(var),
        );
        self.function().narrow(value, ty);
        value
    }

    fn attempts(
        &mut self,
        translation: &mut MatchTranslation<'_, '_>,
        attempts: &[StateId],
        failure: &mut Failure,
    ) {
        let Some((&last, others)) = attempts.split_last() else {
            let failure = self.failure(failure);
            return self.end(Terminator::jump(failure));
        };
        for &attempt in others {
            let mut next = None;
            self.match_state(translation, attempt, &mut next);
            let Some(next) = next else { return };
            self.enter(next);
        }
        self.match_state(translation, last, failure);
    }

    fn match_switch(
        &mut self,
        translation: &mut MatchTranslation<'_, '_>,
        switch: &Switch<'_>,
        failure: &mut Failure,
    ) {
        let (subject, first) = (
            translation.registers[switch.subject.index()],
            &switch.cases[0],
        );
        if first.keys[0].always_fits() {
            self.read_fields(translation, subject, first);
            return self.match_state(translation, first.next, failure);
        }
        let blocks: Vec<_> = switch.cases.iter().map(|_| self.block()).collect();
        let targets = switch.cases.iter().zip(&blocks);
        let targets: Vec<_> = targets
            .flat_map(|(case, &block)| case.keys.iter().map(move |&key| (key, block)))
            .collect();
        self.discriminate(subject, &targets, switch.is_exhaustive, failure);
        for (case, block) in switch.cases.iter().zip(blocks) {
            self.enter(block);
            self.read_fields(translation, subject, case);
            self.match_state(translation, case.next, failure);
        }
    }

    /// Reads the fields of `subject` for `case`. This comes first in the block that the case's test
    /// leads to, because the reads are safe only after that test.
    fn read_fields(
        &mut self,
        translation: &mut MatchTranslation<'_, '_>,
        subject: ValueId,
        case: &MatchCase<'_>,
    ) {
        for (index, register) in case.fields.iter().enumerate() {
            translation.registers[register.index()] = match case.keys[0] {
                Key::Case(ctor) => self.case_field(subject, ctor, index),
                Key::Tuple(_) => self.field(subject, index, MachineType::Word),
                Key::Length(_) => {
                    let (data, index) = (
                        self.header(subject, sequence::DATA),
                        self.word(index as Word),
                    );
                    self.tested_element(ElementWidth::Word, data, index)
                }
                Key::Bool(_)
                | Key::Int(_)
                | Key::Chars(..)
                | Key::Sized(..)
                | Key::Float(_)
                | Key::Float32(_)
                | Key::String(_) => {
                    unreachable!("a constant has no fields")
                }
            };
        }
    }

    /// Ends the block with a jump to the target whose key `subject` fits.
    fn discriminate(
        &mut self,
        subject: ValueId,
        targets: &[(Key<'_>, BlockId)],
        is_exhaustive: bool,
        failure: &mut Failure,
    ) {
        // The keys that are single integers wait, so that they can share a jump table.
        let mut integers = Vec::new();
        for &(key, block) in targets {
            match key {
                Key::Tuple(_) => return self.end(Terminator::jump(block)),
                Key::Case(ctor) => return self.constructors(subject, ctor, targets, failure),
                Key::Length(length) => integers.push((length as i64, block)),
                Key::Bool(value) => integers.push((value.into(), block)),
                Key::Int(value) => integers.push((value, block)),
                Key::Sized(_, word) => integers.push((word.cast_signed(), block)),
                Key::Chars(low, high) if low == high => integers.push((low.into(), block)),
                Key::Chars(low, high) => {
                    // Characters that are written before a range are tested before it.
                    if !integers.is_empty() {
                        let otherwise = self.block();
                        self.switch(subject, &mut std::mem::take(&mut integers), Some(otherwise));
                        self.enter(otherwise);
                    }
                    let offset = self.with_word(Pure::Sub, subject, low.into());
                    let is_outside =
                        self.compare_word(Comparison::Above, offset, (high - low).into());
                    self.require(is_outside, block);
                }
                Key::Float(bits) => {
                    let differs = self.with_word(Pure::FloatCmp(Comparison::Ne), subject, bits);
                    self.require(differs, block);
                }
                Key::Float32(bits) => {
                    let differs = Pure::Float32(Float32Op::Cmp(Comparison::Ne));
                    let differs = self.with_word(differs, subject, bits.into());
                    self.require(differs, block);
                }
                Key::String(text) => self.try_string(subject, text, block),
            }
        }
        let subject = if let Key::Length(_) = targets[0].0 {
            self.header(subject, sequence::LENGTH)
        } else {
            subject
        };
        let default = (!is_exhaustive || integers.is_empty()).then(|| self.failure(failure));
        self.switch(subject, &mut integers, default);
    }

    /// Goes to `then` if `subject` is this string, and otherwise on in a new block.
    fn try_string(&mut self, subject: ValueId, text: &str, then: BlockId) {
        let (text, otherwise) = (self.string(text), self.block());
        self.require_same_string([subject, text], otherwise);
        self.end(Terminator::jump(then));
        self.enter(otherwise);
    }

    /// A constructor without fields is a small number, and any other is an object with a tag.
    fn constructors(
        &mut self,
        subject: ValueId,
        any: &Ctor,
        cases: &[(Key<'_>, BlockId)],
        failure: &mut Failure,
    ) {
        let (mut ranks, mut tags) = (Vec::new(), Vec::new());
        for &(key, block) in cases {
            let Key::Case(ctor) = key else { continue };
            match self.layouts.of(ctor) {
                CaseLayout::Constant(rank) => ranks.push((rank as i64, block)),
                CaseLayout::Object { tag, .. } => tags.push((tag.unwrap_or(0) as i64, block)),
            }
        }
        let (constants, objects) = self.layouts.counts(any.decl());
        if constants > 0 {
            let boxed = self.block();
            if objects > 0 {
                let is_constant = self.compare_word(Comparison::Below, subject, constants);
                self.require(is_constant, boxed);
            }
            let default = (ranks.len() as Word != constants).then(|| self.failure(failure));
            let rank = if objects > 0 {
                self.pure(Pure::ToBits, &[subject])
            } else {
                subject
            };
            self.switch(rank, &mut ranks, default);
            self.enter(boxed);
        }
        let proof = if constants > 0 {
            self.anchor()
        } else {
            self.function().trivial_proof()
        };
        let tag = self.push(Opcode::Field(FieldSlot::common(0)), &[subject, proof]);
        self.function().narrow(tag, MachineType::I64);
        let default = (tags.len() as Word != objects).then(|| self.failure(failure));
        self.switch(tag, &mut tags, default);
    }
}

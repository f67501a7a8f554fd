//! Bindings, conditions and loops.

use r2ec_core::internal::erased::{Binding, Kind, PatternKind, Term, Var};
use r2ec_core::internal::literal::Direction;
use r2ec_core::internal::source::Span;

use super::scope::VariableMeaning;
use super::{Destination, Lowering};
use crate::native::abi::Word;
use crate::native::compile::ir::{
    BlockId, Comparison, Edge, MachineType, Pure, Terminator, ValueId,
};

/// A `while` condition up to this size is repeated after the body, which saves a jump in each
/// iteration.
const SMALL_CONDITION: u64 = 32;

/// What one side of a condition evaluates.
#[derive(Clone, Copy)]
pub(super) enum Alternative<'t> {
    Term(&'t Term),
    /// What `&&` and `||` give without their second operand, and `if` without an `else`.
    Constant(Word),
}

impl Lowering<'_, '_> {
    /// Lowers a run of `let`s and `;`s, and then gives the term after them to `rest`.
    pub(super) fn after_bindings<T>(
        &mut self,
        mut term: &Term,
        rest: impl FnOnce(&mut Self, &Term) -> T,
    ) -> T {
        self.scoped(|this| {
            loop {
                term = match term.kind() {
                    _ if this.unit.budget.is_spent() => return rest(this, term),
                    Kind::Let(bindings, body) => {
                        this.bindings(bindings, term.span());
                        body
                    }
                    Kind::LetRec(bindings, body) => {
                        this.recursive(bindings);
                        body
                    }
                    Kind::Seq(first, second) => {
                        this.value(first);
                        second
                    }
                    _ => return rest(this, term),
                };
            }
        })
    }

    fn bindings(&mut self, bindings: &[Binding], span: &Span) {
        let mut meanings = Vec::new();
        for Binding { pattern, value } in bindings {
            match (pattern.kind(), value.kind()) {
                (PatternKind::Var(var), Kind::Fun(_) | Kind::GhostFun(..)) => {
                    meanings.push((var, VariableMeaning::Function(self.known_lambda(value))));
                }
                _ => {
                    let value = self.value(value);
                    for (var, part) in self.destructure(pattern, value, span) {
                        meanings.push((var, VariableMeaning::Value(self.place(part))));
                    }
                }
            }
        }
        meanings
            .into_iter()
            .for_each(|(var, meaning)| self.scope.bind(var, meaning));
    }

    pub(super) fn choose(
        &mut self,
        condition: &Term,
        then: Alternative<'_>,
        otherwise: Alternative<'_>,
        to: Destination,
    ) {
        let blocks = [self.block(), self.block()];
        self.branch(condition, blocks[0], blocks[1]);
        for (block, outcome) in blocks.into_iter().zip([then, otherwise]) {
            self.enter(block);
            match outcome {
                Alternative::Term(term) => self.lower(term, to),
                Alternative::Constant(word) => {
                    let value = self.word(word);
                    self.deliver(value, to);
                }
            }
        }
    }

    /// Ends the current block with a test of `condition`.
    pub(super) fn branch(&mut self, condition: &Term, then: BlockId, otherwise: BlockId) {
        if !self.has_room() {
            return;
        }
        self.unit.budget.descend(|| match condition.kind() {
            Kind::And(left, right) | Kind::Or(left, right) => {
                let undecided = self.block();
                match condition.kind() {
                    Kind::And(..) => self.branch(left, undecided, otherwise),
                    _ => self.branch(left, then, undecided),
                }
                self.enter(undecided);
                self.branch(right, then, otherwise);
            }
            _ => {
                let value = self.value(condition);
                self.end(Terminator::branch(value, then, otherwise));
            }
        });
    }

    pub(super) fn while_loop(&mut self, condition: &Term, body: &Term) -> ValueId {
        let (test, start, done) = (self.block(), self.block(), self.block());
        self.end(Terminator::jump(test));
        self.enter(test);
        self.branch(condition, start, done);
        self.enter(start);
        self.value(body);
        if condition.size() <= SMALL_CONDITION {
            self.branch(condition, start, done);
        } else {
            self.end(Terminator::jump(test));
        }
        self.enter(done);
        self.word(0)
    }

    /// The loop ends when the index equals the wrapped successor of `last`, which may be the
    /// largest `int`.
    pub(super) fn for_loop(
        &mut self,
        var: Option<&Var>,
        first: &Term,
        way: Direction,
        last: &Term,
        body: &Term,
    ) -> ValueId {
        let (first, last) = (self.value(first), self.value(last));
        let (cond, step) = if way == Direction::Up {
            (Comparison::Le, 1)
        } else {
            (Comparison::Ge, Word::MAX)
        };
        let (start, done) = (
            self.function().add_block_with([MachineType::I64]),
            self.block(),
        );
        let runs = self.pure(Pure::Cmp(cond), &[first, last]);
        self.end(Terminator::branch(runs, Edge::new(start, &[first]), done));
        self.enter(start);
        let index = self.function()[start].params[0];
        self.scoped(|this| {
            var.into_iter().for_each(|var| this.bind(var, index));
            this.value(body);
        });
        let (next, end) = (
            self.with_word(Pure::Add, index, step),
            self.with_word(Pure::Add, last, step),
        );
        let more = self.pure(Pure::Cmp(Comparison::Ne), &[next, end]);
        self.end(Terminator::branch(more, Edge::new(start, &[next]), done));
        self.enter(done);
        self.word(0)
    }
}

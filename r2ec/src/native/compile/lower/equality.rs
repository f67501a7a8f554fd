//! Equality in line, where the type is known and small.
//!
//! ```text
//! (a, b) = p      field.0 p = a && field.1 p = b
//! s = "if"        length s = 2 && leaf.same_bytes (data s), (data "if"), 0, 2
//! ```
//!
//! That saves a call out of generated code, and lets the optimiser keep the operands off the heap.

use r2ec_core::internal::types::{Base, Ctor, Decl, Type, TypeKind};

use super::Lowering;
use crate::native::abi::{Leaf, Word, sequence};
use crate::native::compile::ir::{
    BlockId, Comparison, Float32Op, MachineType, Opcode, Pure, Terminator, ValueId,
};

/// The most nodes in a type that is compared in line. A recursive type has more.
const LARGEST_TYPE: usize = 24;

fn cases_with_fields(decl: &Decl) -> impl Iterator<Item = Ctor> {
    decl.ctors().filter(|ctor| !ctor.case().fields.is_empty())
}

/// Whether `ty` can be compared in line.
pub fn is_small(ty: &Type) -> bool {
    let mut pending = vec![ty.clone()];
    for _ in 0..=LARGEST_TYPE {
        let Some(ty) = pending.pop() else { return true };
        match ty.kind() {
            TypeKind::Base(_) => {}
            TypeKind::Declared(decl, ..) if decl.is_iarray() => return false,
            TypeKind::Tuple(parts) => pending.extend(parts.iter().cloned()),
            TypeKind::Declared(decl, args, at) if cases_with_fields(decl).nth(1).is_none() => {
                pending
                    .extend(cases_with_fields(decl).flat_map(|ctor| ctor.field_types(args, *at)));
            }
            _ => return false,
        }
    }
    false
}

impl Lowering<'_, '_> {
    /// `=` at a [small](is_small) type.
    pub(super) fn equal(&mut self, ty: &Type, operands: [ValueId; 2]) -> ValueId {
        self.joined(MachineType::Bool, |this, join| {
            let (unequal, [no, yes]) = (this.block(), [0, 1].map(|word| this.word(word)));
            this.require_equal(ty, operands, unequal);
            this.deliver(yes, join);
            this.enter(unequal);
            this.deliver(no, join);
        })
    }

    fn require_equal(&mut self, ty: &Type, operands: [ValueId; 2], unequal: BlockId) {
        match ty.kind() {
            TypeKind::Base(Base::String) => self.require_same_string(operands, unequal),
            TypeKind::Base(Base::Float) => {
                self.require_that(Pure::FloatCmp(Comparison::Eq), operands, unequal)
            }
            TypeKind::Base(Base::Float32) => self.require_that(
                Pure::Float32(Float32Op::Cmp(Comparison::Eq)),
                operands,
                unequal,
            ),
            TypeKind::Tuple(parts) => {
                for (index, part) in parts.iter().enumerate() {
                    let fields =
                        operands.map(|operand| self.field(operand, index, MachineType::Word));
                    self.require_equal(part, fields, unequal);
                }
            }
            TypeKind::Declared(decl, args, at)
                if let Some(ctor) = cases_with_fields(decl).next() =>
            {
                let (done, (constants, _)) = (self.block(), self.layouts.counts(decl));
                if constants > 0 {
                    self.settle_constants(operands, constants, done, unequal);
                }
                for (index, part) in ctor.field_types(args, *at).iter().enumerate() {
                    let fields = operands.map(|operand| self.case_field(operand, &ctor, index));
                    self.require_equal(part, fields, unequal);
                }
                self.end(Terminator::jump(done));
                self.enter(done);
            }
            _ => self.require_that(Pure::Cmp(Comparison::Eq), operands, unequal),
        }
    }

    /// Goes on only if both operands are objects. Otherwise their words decide.
    fn settle_constants(
        &mut self,
        operands: [ValueId; 2],
        constants: Word,
        equal: BlockId,
        unequal: BlockId,
    ) {
        let (by_word, count) = (self.block(), self.word(constants));
        operands.into_iter().for_each(|operand| {
            self.require_that(Pure::Cmp(Comparison::AboveEq), [operand, count], by_word)
        });
        let objects = self.frame().block;
        self.enter(by_word);
        let same = self.pure(Pure::Cmp(Comparison::Eq), &operands);
        self.end(Terminator::branch(same, equal, unequal));
        self.enter(objects);
    }

    fn require_that(&mut self, comparison: Pure, operands: [ValueId; 2], otherwise: BlockId) {
        let holds = self.pure(comparison, &operands);
        self.require(holds, otherwise);
    }

    pub(super) fn require_same_string(&mut self, operands: [ValueId; 2], unequal: BlockId) {
        let lengths = operands.map(|operand| self.header(operand, sequence::LENGTH));
        self.require_that(Pure::Cmp(Comparison::Eq), lengths, unequal);
        let [left, right] = operands.map(|operand| self.header(operand, sequence::DATA));
        let start = self.word(0);
        let same = self.push(
            Opcode::Leaf(Leaf::SameBytes),
            &[left, right, start, lengths[0]],
        );
        self.require(same, unequal);
    }
}

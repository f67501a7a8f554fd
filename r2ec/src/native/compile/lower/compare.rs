//! Type descriptors, and the comparisons and hashes that they direct.
//!
//! Where the type is a variable, its descriptor is tested for the scalar types in line:
//!
//! ```text
//! a < b      if descriptor <= INT then cmp.lt (cast a), (cast b)
//!            else if descriptor = FLOAT then float_cmp.lt (cast a), (cast b)
//!            else helper.order descriptor, a, b < 0
//! ```
//!
//! Once a polymorphic function has been inlined, the descriptor is a constant, and the tests and
//! the casts fold away.

use r2ec_core::internal::erased::TypeRep;
use r2ec_core::internal::source::Span;
use r2ec_core::internal::types::{Base, Type, TypeKind};

use super::Lowering;
use super::equality::is_small;
use crate::native::abi::{Helper, Space, Word, descriptor};
use crate::native::compile::ir::{
    Comparison, Float32Op, MachineType, Opcode, Operands, Pure, SelectorRange, ValueId,
};

/// Types whose values are compared or hashed by the same instructions.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ScalarClass {
    Signed,
    Unsigned,
    /// Both of those, where the order does not matter.
    Integer,
    F64,
    F32,
}

impl ScalarClass {
    const ORDERED: &[Self] = &[Self::Signed, Self::Unsigned, Self::F64, Self::F32];

    fn descriptors(self) -> SelectorRange {
        let (lowest, highest) = match self {
            Self::Signed => (descriptor::UNIT, descriptor::INT),
            Self::Unsigned => (descriptor::UINT64, descriptor::UINT64),
            Self::Integer => (descriptor::UNIT, descriptor::UINT64),
            Self::F64 => (descriptor::FLOAT, descriptor::FLOAT),
            Self::F32 => (descriptor::FLOAT32, descriptor::FLOAT32),
        };
        SelectorRange {
            lowest: lowest as u32,
            highest: highest as u32,
        }
    }

    /// Whether polymorphic code tests for it. Each test makes such code larger, and so less likely
    /// to be inlined. The optimiser deals with the other classes once it knows the type.
    fn is_common(self) -> bool {
        matches!(self, Self::Signed | Self::Integer | Self::F64)
    }

    fn machine_type(self) -> MachineType {
        match self {
            Self::Signed | Self::Unsigned | Self::Integer => MachineType::I64,
            Self::F64 => MachineType::F64,
            Self::F32 => MachineType::F32,
        }
    }

    fn comparison(self, cond: Comparison) -> Pure {
        match self {
            Self::Signed | Self::Integer => Pure::Cmp(cond),
            Self::Unsigned => Pure::Cmp(cond.unsigned()),
            Self::F64 => Pure::FloatCmp(cond),
            Self::F32 => Pure::Float32(Float32Op::Cmp(cond)),
        }
    }
}

const GOLDEN_RATIO: Word = 0x9E37_79B9_7F4A_7C15;

impl Lowering<'_, '_> {
    pub(super) fn descriptor(&mut self, rep: &TypeRep) -> ValueId {
        let word = match rep.ty.kind() {
            TypeKind::Base(base) => descriptor::of(*base),
            TypeKind::Var(var) => match rep.ghosts.iter().find(|(described, _)| described == var) {
                Some((_, ghost)) => return self.variable(ghost),
                None => descriptor::UNIT,
            },
            _ => {
                let shape = self.unit.linker.shape(rep);
                let mut fields = vec![self.word(shape)];
                fields.extend(rep.ghosts.iter().map(|(_, ghost)| self.variable(ghost)));
                return self.object(Space::Frozen, 0, &fields);
            }
        };
        self.word(word)
    }

    pub(super) fn optional_descriptor(&mut self, rep: Option<&TypeRep>) -> ValueId {
        match rep {
            Some(rep) => self.descriptor(rep),
            None => self.word(descriptor::UNIT),
        }
    }

    /// Whether these are values of a declared type whose words compare as they do.
    fn words_will_do(
        &mut self,
        rep: Option<&TypeRep>,
        operands: &[ValueId],
        is_equality: bool,
    ) -> bool {
        let Some(TypeKind::Declared(decl, ..)) = rep.map(|rep| rep.ty.kind()) else {
            return false;
        };
        let ((constants, objects), function) = (self.layouts.counts(decl), self.function());
        let is_constant = |&operand: &ValueId| {
            function
                .as_word(operand)
                .is_some_and(|word| word < constants)
        };
        (objects == 0 && !decl.is_iarray()) || (is_equality && operands.iter().any(is_constant))
    }

    /// `=`, `<` and the like.
    pub(super) fn relate(
        &mut self,
        cond: Comparison,
        rep: Option<&TypeRep>,
        operands: &[ValueId],
        span: &Span,
    ) -> ValueId {
        let is_equality = matches!(cond, Comparison::Eq | Comparison::Ne);
        if self.words_will_do(rep, operands, is_equality) {
            return self.pure(Pure::Cmp(cond), operands);
        }
        let is_scalar =
            |ty: &Type| matches!(ty.kind(), TypeKind::Base(base) if *base != Base::String);
        if let Some(rep) = rep.filter(|rep| is_equality && !is_scalar(&rep.ty) && is_small(&rep.ty))
        {
            let equal = self.equal(&rep.ty, [operands[0], operands[1]]);
            return if cond == Comparison::Eq {
                equal
            } else {
                self.pure(Pure::Not, &[equal])
            };
        }
        let ty = self.optional_descriptor(rep);
        self.by_type(
            rep,
            ty,
            ScalarClass::ORDERED,
            operands,
            MachineType::Bool,
            |this, class, operands| match class {
                Some(class) => this.pure(class.comparison(cond), operands),
                None => {
                    let site = this.call_site(span);
                    let order = this.helper(Helper::Order, site, &[ty, operands[0], operands[1]]);
                    // Unordered operands give 2, which only `<>` may accept.
                    match cond {
                        Comparison::Gt => this.compare_word(Comparison::Eq, order, 1),
                        Comparison::Ge => this.compare_word(Comparison::BelowEq, order, 1),
                        _ => this.compare_word(cond, order, 0),
                    }
                }
            },
        )
    }

    /// `compare`
    pub(super) fn compare(
        &mut self,
        rep: Option<&TypeRep>,
        operands: &[ValueId],
        span: &Span,
    ) -> ValueId {
        let ty = match self.words_will_do(rep, operands, false) {
            true => self.word(descriptor::INT),
            false => self.optional_descriptor(rep),
        };
        self.by_type(
            rep,
            ty,
            ScalarClass::ORDERED,
            operands,
            MachineType::I64,
            |this, class, operands| {
                let Some(class) = class else {
                    let site = this.call_site(span);
                    return this.helper(Helper::Compare, site, &[ty, operands[0], operands[1]]);
                };
                let compare = |cond| class.comparison(cond);
                let signs =
                    [Comparison::Gt, Comparison::Lt].map(|cond| this.pure(compare(cond), operands));
                let order = this.pure(Pure::Sub, &signs);
                if !class.machine_type().is_float() {
                    return order;
                }
                // NaN is the one float that differs from itself, and `compare` puts it below all
                // others.
                let numbers = [operands[0], operands[1]]
                    .map(|operand| this.pure(compare(Comparison::Eq), &[operand, operand]));
                let by_nan = this.pure(Pure::Sub, &numbers);
                this.pure(Pure::Add, &[order, by_nan])
            },
        )
    }

    /// A hash for a table. No program sees it, so it need not be the helper's.
    pub(super) fn hash(&mut self, rep: Option<&TypeRep>, key: ValueId, span: &Span) -> ValueId {
        let ty = self.optional_descriptor(rep);
        self.by_type(
            rep,
            ty,
            &[ScalarClass::Integer],
            &[key],
            MachineType::I64,
            |this, class, operands| {
                if class.is_none() {
                    let site = this.call_site(span);
                    return this.helper(Helper::Hash, site, &[ty, key]);
                }
                // A product mixes only upwards, and tables use the low bits.
                let folded = this.fold_halves(operands[0]);
                let product = this.with_word(Pure::Mul, folded, GOLDEN_RATIO);
                let mixed = this.fold_halves(product);
                this.with_word(Pure::Shr, mixed, 1)
            },
        )
    }

    fn fold_halves(&mut self, word: ValueId) -> ValueId {
        let high = self.with_word(Pure::Shr, word, 32);
        self.pure(Pure::Xor, &[word, high])
    }

    /// Lowers `case` for each of the `classes` that the descriptor `ty` may be in, and for none. It
    /// is given the `operands` as values of that class, and gives a `result`.
    fn by_type(
        &mut self,
        rep: Option<&TypeRep>,
        ty: ValueId,
        classes: &[ScalarClass],
        operands: &[ValueId],
        result: MachineType,
        mut case: impl FnMut(&mut Self, Option<ScalarClass>, &[ValueId]) -> ValueId,
    ) -> ValueId {
        let (known, mut classes) = (self.function().as_word(ty), classes.iter().copied());
        if known.is_some() || rep.is_some_and(|rep| !matches!(rep.ty.kind(), TypeKind::Var(_))) {
            let class =
                known.and_then(|known| classes.find(|class| class.descriptors().contains(known)));
            return case(self, class, operands);
        }
        self.joined(result, |this, join| {
            for class in classes.filter(|class| class.is_common()) {
                let selected = class.descriptors();
                // A range of several descriptors starts at the first.
                let cond = if selected.lowest == selected.highest {
                    Comparison::Eq
                } else {
                    Comparison::BelowEq
                };
                let (fits, otherwise) = (
                    this.compare_word(cond, ty, selected.highest.into()),
                    this.block(),
                );
                this.require(fits, otherwise);
                let (proof, frame) = (this.anchor(), this.frame());
                let cast = |&operand| {
                    frame.function.push_as(
                        frame.block,
                        class.machine_type(),
                        Opcode::Cast(selected),
                        &[operand, ty, proof],
                    )
                };
                let operands: Operands = operands.iter().map(cast).collect();
                let result = case(this, Some(class), &operands);
                this.deliver(result, join);
                this.enter(otherwise);
            }
            let result = case(this, None, operands);
            this.deliver(result, join);
        })
    }
}

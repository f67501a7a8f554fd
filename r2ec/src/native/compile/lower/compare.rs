//! Type descriptors, and the comparisons that they direct.
//!
//! Where the type is a variable, the descriptor is tested for the scalar types inline. Those tests fold
//! away once a polymorphic function has been inlined.

use r2ec_core::internal::erased::TypeRep;
use r2ec_core::internal::source::Span;
use r2ec_core::internal::types::{Base, TypeKind};

use super::Lowering;
use crate::native::abi::{Helper, Space, Word, descriptor};
use crate::native::compile::ir::{Cond, Pure, Value};

/// The descriptors up to the first compare as integers.
const SCALARS: [Word; 2] = [descriptor::INT, descriptor::FLOAT];

impl Lowering<'_, '_> {
    pub(super) fn descriptor(&mut self, rep: &TypeRep) -> Value {
        let word = match rep.ty.kind() {
            TypeKind::Base(Base::Bool) => descriptor::BOOL,
            TypeKind::Base(Base::Char) => descriptor::CHAR,
            TypeKind::Base(Base::Int) => descriptor::INT,
            TypeKind::Base(Base::Float) => descriptor::FLOAT,
            TypeKind::Base(Base::String) => descriptor::STRING,
            TypeKind::Base(_) => descriptor::UNIT,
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

    pub(super) fn optional_descriptor(&mut self, rep: Option<&TypeRep>) -> Value {
        match rep {
            Some(rep) => self.descriptor(rep),
            None => self.word(descriptor::UNIT),
        }
    }

    /// A descriptor by which to compare `operands`: `int` if their words will do.
    fn comparison_type(&mut self, rep: Option<&TypeRep>, operands: &[Value], is_equality: bool) -> Value {
        if let Some(TypeKind::Declared(decl, ..)) = rep.map(|rep| rep.ty.kind()) {
            let (constants, objects) = self.layouts.counts(decl);
            let function = self.function();
            let is_constant = |&operand: &Value| function.as_word(operand).is_some_and(|word| word < constants);
            if objects == 0 || (is_equality && operands.iter().any(is_constant)) {
                return self.word(descriptor::INT);
            }
        }
        self.optional_descriptor(rep)
    }

    /// `=`, `<` and the like.
    pub(super) fn relate(&mut self, cond: Cond, rep: Option<&TypeRep>, operands: &[Value], span: &Span) -> Value {
        let ty = self.comparison_type(rep, operands, matches!(cond, Cond::Eq | Cond::Ne));
        self.by_type(rep, ty, |this, scalar| match scalar {
            Some(descriptor::INT) => this.pure(Pure::Cmp(cond), operands),
            Some(_) => this.pure(Pure::FloatCmp(cond), operands),
            None => {
                let site = this.call_site(span);
                let order = this.helper(Helper::Order, site, &[ty, operands[0], operands[1]]);
                // Unordered operands give 2, which only `<>` may accept.
                match cond {
                    Cond::Gt => this.compare_word(Cond::Eq, order, 1),
                    Cond::Ge => this.compare_word(Cond::BelowEq, order, 1),
                    _ => this.compare_word(cond, order, 0),
                }
            }
        })
    }

    /// `compare`
    pub(super) fn compare(&mut self, rep: Option<&TypeRep>, operands: &[Value], span: &Span) -> Value {
        let ty = self.comparison_type(rep, operands, false);
        self.by_type(rep, ty, |this, scalar| {
            let Some(scalar) = scalar else {
                let site = this.call_site(span);
                return this.helper(Helper::Compare, site, &[ty, operands[0], operands[1]]);
            };
            let compare = if scalar == descriptor::INT { Pure::Cmp } else { Pure::FloatCmp };
            let signs = [Cond::Gt, Cond::Lt].map(|cond| this.pure(compare(cond), operands));
            let order = this.pure(Pure::Sub, &signs);
            if scalar == descriptor::INT {
                return order;
            }
            let numbers = [operands[0], operands[1]].map(|operand| this.pure(compare(Cond::Eq), &[operand, operand]));
            let by_nan = this.pure(Pure::Sub, &numbers);
            this.pure(Pure::Add, &[order, by_nan])
        })
    }

    /// Lowers `case` for the first of [`SCALARS`] that the descriptor `ty` does not exceed, or for none.
    fn by_type(
        &mut self,
        rep: Option<&TypeRep>,
        ty: Value,
        mut case: impl FnMut(&mut Self, Option<Word>) -> Value,
    ) -> Value {
        let known = self.function().as_word(ty);
        if known.is_some() || rep.is_some_and(|rep| !matches!(rep.ty.kind(), TypeKind::Var(_))) {
            return case(self, known.and_then(|known| SCALARS.into_iter().find(|&scalar| known <= scalar)));
        }
        self.joined(|this, join| {
            for scalar in SCALARS {
                let (fits, otherwise) = (this.compare_word(Cond::BelowEq, ty, scalar), this.block());
                this.require(fits, otherwise);
                let result = case(this, Some(scalar));
                this.deliver(result, join);
                this.enter(otherwise);
            }
            let result = case(this, None);
            this.deliver(result, join);
        })
    }
}

//! Patterns, which give types to the variables that they bind.

use super::{Inference, Observer, VariableType};

use crate::erased::{Pattern, PatternKind, Var};
use crate::middle::retype::allowance::Result;
use crate::middle::retype::store::{TypeHead, TypeId};
use crate::types::Base;

impl<'t, O: Observer> Inference<'t, O> {
    /// Requires `pattern` to match values of type `ty`, and adds its variables to the pending ones.
    pub(super) fn pattern(&mut self, pattern: &'t Pattern, ty: TypeId) -> Result<()> {
        self.descend(|this| match pattern.kind() {
            PatternKind::Any => Ok(()),
            PatternKind::Var(var) => this.pattern_variable(var, ty),
            PatternKind::As(inner, var) => {
                this.pattern_variable(var, ty)?;
                this.pattern(inner, ty)
            }
            PatternKind::Literal(literal) => this
                .store
                .unify(ty, TypeId::base(Base::of_literal(literal))),
            PatternKind::CharRange(..) => this.store.unify(ty, TypeId::base(Base::Char)),
            PatternKind::Tuple(parts) => {
                let types = this.store.expect(ty, TypeHead::Tuple, parts.len())?;
                parts
                    .iter()
                    .zip(types)
                    .try_for_each(|(part, ty)| this.pattern(part, ty))
            }
            PatternKind::Array(elements) => {
                let element = this.store.expect(ty, TypeHead::Array, 1)?[0];
                elements
                    .iter()
                    .try_for_each(|own| this.pattern(own, element))
            }
            PatternKind::Construct(ctor, fields) => {
                let case = this.case(ctor, ty)?;
                for (index, field) in fields.iter().enumerate() {
                    if !matches!(field.kind(), PatternKind::Any) {
                        let field_type = this.field_type(&case, index)?;
                        this.pattern(field, field_type)?;
                    }
                }
                Ok(())
            }
            PatternKind::Or(first, second) => this.alternatives([first, second], ty),
        })
    }

    pub(super) fn pattern_variable(&mut self, var: &'t Var, ty: TypeId) -> Result<()> {
        self.observer.binder(&mut self.store.allowance, var, ty)?;
        self.store
            .allowance
            .push(&mut self.pending, (var, VariableType::monomorphic(ty)))
    }

    /// Both alternatives bind the same variables, perhaps in different orders.
    pub(super) fn alternatives(
        &mut self,
        [first, second]: [&'t Pattern; 2],
        ty: TypeId,
    ) -> Result<()> {
        let start = self.pending.len();
        self.pattern(first, ty)?;
        let middle = self.pending.len();
        self.pattern(second, ty)?;
        let (left, right) = self.pending[start..].split_at_mut(middle - start);
        left.sort_unstable_by_key(|(var, _)| var.id);
        right.sort_unstable_by_key(|(var, _)| var.id);
        left.iter()
            .zip(right)
            .try_for_each(|((_, left), (_, right))| self.store.unify(left.ty, right.ty))?;
        self.pending.truncate(middle);
        Ok(())
    }
}

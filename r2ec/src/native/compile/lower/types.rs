//! Giving values their machine types.
//!
//! An operation such as `float_add` has its type by itself. A parameter, a read or a call is only a
//! word until the middle end's [recovered types](Forms) say what its term holds. Where they say
//! nothing, it stays a word, which is slower for a float but never wrong.

use r2ec_core::internal::erased::{Kind, Term, Var};
use r2ec_core::internal::middle::retype::{Forms, TypeForm};
use r2ec_core::internal::prim::Prim;

use super::Lowering;
use super::data::Layouts;
use crate::native::budget::Budget;
use crate::native::compile::ir::{MachineType, ValueId};

/// The types in `term`, or none if finding them would take more than a quarter of the memory left.
pub fn recover_types(term: &Term, budget: &Budget) -> Forms {
    let room = Forms::memory_bound(term.size()).min(budget.left() / 4);
    budget
        .can_spare(room)
        .then(|| Forms::infer(term, room, may_give_a_word).ok())
        .flatten()
        .unwrap_or_default()
}

/// Whether the value of `term` may come from a read, a call or a join.
fn may_give_a_word(term: &Term) -> bool {
    match term.kind() {
        Kind::Apply(head, _) => {
            !matches!(head.kind(), Kind::Global(global) if global.prim().is_some_and(Prim::is_scalar))
        }
        kind => matches!(
            kind,
            Kind::If(..) | Kind::Match(..) | Kind::Field(..) | Kind::Splice(..)
        ),
    }
}

fn machine_type(form: TypeForm<'_>, layouts: &mut Layouts) -> MachineType {
    match form {
        TypeForm::Bool => MachineType::Bool,
        TypeForm::Char => MachineType::I8,
        TypeForm::Unit | TypeForm::Int | TypeForm::Sized(_) => MachineType::I64,
        TypeForm::Float32 => MachineType::F32,
        TypeForm::Float => MachineType::F64,
        TypeForm::Declared(decl) if matches!(layouts.counts(decl), (1.., 0)) => MachineType::I64,
        TypeForm::Declared(_) | TypeForm::Reference => MachineType::Ref,
        TypeForm::Unknown => MachineType::Word,
    }
}

impl Lowering<'_, '_> {
    pub(super) fn term_type(&mut self, term: &Term) -> MachineType {
        machine_type(self.forms.of(term), &mut self.layouts)
    }

    /// The types of the parameter and the result of a `fun`.
    pub(super) fn function_types(&mut self, function: &Term) -> [MachineType; 2] {
        [self.forms.parameter(function), self.forms.result(function)]
            .map(|form| machine_type(form, &mut self.layouts))
    }

    /// The type of a variable of a pattern.
    pub(super) fn binder_type(&mut self, var: &Var) -> MachineType {
        machine_type(self.forms.binder(var), &mut self.layouts)
    }

    /// What `build` gives for `term`, with the type of `term` if `build` has just made it.
    pub(super) fn typed(
        &mut self,
        term: &Term,
        build: impl FnOnce(&mut Self) -> ValueId,
    ) -> ValueId {
        let first_new = ValueId::new(self.function().value_count());
        let value = build(self);
        if value >= first_new && self.function().type_of(value) == MachineType::Word {
            let ty = self.term_type(term);
            self.function().narrow(value, ty);
        }
        value
    }
}

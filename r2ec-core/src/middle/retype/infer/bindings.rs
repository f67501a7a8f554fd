//! `let` and `let rec`: generalising definitions, and keeping track of what is in scope.

use super::{Inference, Inferred, Observer, VariableType, takes_ghosts};

use crate::erased::{Binding, Kind, PatternKind, Term, Var};
use crate::middle::retype::allowance::{Result, table_entry};

impl<'t, O: Observer> Inference<'t, O> {
    /// A run of `let`s and `;`s. Generated code has very long ones, so this does not recurse.
    pub(super) fn chain(&mut self, mut term: &'t Term) -> Result<Inferred> {
        let (height, first, mut is_value) = (self.shadowed.len(), self.waiting.len(), true);
        loop {
            let rest = match term.kind() {
                Kind::Let(bindings, body) => {
                    is_value &= self.define(bindings)?;
                    body
                }
                Kind::LetRec(group, body) => {
                    self.define_group(group)?;
                    body
                }
                Kind::Seq(first, second) => {
                    self.infer(first)?;
                    is_value = false;
                    second
                }
                _ => break,
            };
            self.store.allowance.push(&mut self.waiting, term)?;
            term = rest;
        }
        let last = self.infer(term)?;
        self.unwind(height);
        // The caller reports the first of them.
        for term in self.waiting.drain(first..).skip(1) {
            self.observer
                .node(&mut self.store.allowance, term, last.ty)?;
        }
        Ok(Inferred {
            ty: last.ty,
            is_value: is_value && last.is_value,
        })
    }

    /// Brings the variables of a `let` into scope, and says whether it only names values.
    pub(super) fn define(&mut self, bindings: &'t [Binding]) -> Result<bool> {
        let (first, mut names_values) = (self.pending.len(), true);
        for Binding { pattern, value, .. } in bindings {
            let own = self.pending.len();
            self.store.level += 1;
            let Inferred { ty, is_value } = self.infer(value)?;
            match pattern.kind() {
                PatternKind::Var(var) => self
                    .store
                    .allowance
                    .push(&mut self.pending, (var, VariableType::monomorphic(ty)))?,
                _ => self.pattern(pattern, ty)?,
            }
            self.store.level -= 1;
            if is_value {
                self.generalise_pending(own)?;
            } else {
                self.store.limit_level(ty, self.store.level)?;
            }
            self.pending[own..]
                .iter_mut()
                .for_each(|(_, meaning)| meaning.takes_ghosts = takes_ghosts(value));
            names_values &= is_value && matches!(pattern.kind(), PatternKind::Var(_));
        }
        self.bind_pending(first).map(|()| names_values)
    }

    /// Brings the functions of a `let rec` into scope. Inside the group each has only one type.
    pub(super) fn define_group(&mut self, group: &'t [(Var, Term)]) -> Result<()> {
        let (first, height) = (self.pending.len(), self.shadowed.len());
        self.store.level += 1;
        for (var, value) in group {
            let meaning = VariableType {
                takes_ghosts: takes_ghosts(value),
                ..VariableType::monomorphic(self.store.unknown()?)
            };
            self.store
                .allowance
                .push(&mut self.pending, (var, meaning))?;
            self.bind(var, meaning)?;
        }
        for (index, (_, value)) in group.iter().enumerate() {
            self.check(value, self.pending[first + index].1.ty)?;
        }
        self.store.level -= 1;
        self.unwind(height);
        self.generalise_pending(first)?;
        self.bind_pending(first)
    }

    /// Generalises the pending variables from `first` on. All of them take all the parameters.
    pub(super) fn generalise_pending(&mut self, first: usize) -> Result<()> {
        let variables = &mut self.pending[first..];
        let parameters = self
            .store
            .generalise(variables.iter().map(|(_, meaning)| meaning.ty))?;
        for (var, meaning) in variables {
            meaning.parameters = parameters;
            self.observer.definition(var, parameters);
        }
        Ok(())
    }

    pub(super) fn bind_pending(&mut self, first: usize) -> Result<()> {
        for index in first..self.pending.len() {
            let (var, meaning) = self.pending[index];
            self.bind(var, meaning)?;
        }
        self.pending.truncate(first);
        Ok(())
    }

    pub(super) fn bind(&mut self, var: &Var, meaning: VariableType) -> Result<()> {
        if self.scope.len() >= self.paid_variables {
            self.paid_variables += 1;
            self.store
                .allowance
                .take(table_entry::<(u64, VariableType)>())?;
        }
        let hidden = self.scope.insert(var.id, meaning);
        self.store
            .allowance
            .push(&mut self.shadowed, (var.id, hidden))
    }

    /// Ends the scope of all but the outermost `height` variables.
    pub(super) fn unwind(&mut self, height: usize) {
        for (id, hidden) in self.shadowed.drain(height..).rev() {
            match hidden {
                Some(meaning) => self.scope.insert(id, meaning),
                None => self.scope.remove(&id),
            };
        }
    }
}

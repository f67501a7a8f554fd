//! Telling the linker which variables constants and closures hold, so that an error can name the
//! mutable state that a function reaches. Nothing here changes the code.

use r2ec_core::internal::erased::Var;
use r2ec_core::internal::machine::StateHolder;
use r2ec_core::internal::source::Span;

use super::Lowering;
use super::scope::{BindingContent, BindingId, KnownFunction, VariableMeaning};
use crate::native::abi::Origin;
use crate::native::abi::closure::CAPTURES;
use crate::native::compile::ir::{FunctionId, MachineType};

/// A closure names at most this many of its captures, since nested ones may each have very many.
const MOST_NAMED: usize = 64;
/// How deep the origins of environments may nest. Dropping one recurses that far.
const DEEPEST: u8 = 8;

impl Lowering<'_, '_> {
    /// Notes that `var` is mentioned at or inside `span`.
    pub(super) fn mention(&mut self, var: &Var, span: &Span) {
        let origin = || StateHolder::variable(&var.name, span).map(Origin::Holder);
        match self.scope.get(var) {
            None => {
                if let Some((value, origin)) = self.unit.linker.variable(var).zip(origin()) {
                    self.unit.linker.name_constant(value, origin);
                }
            }
            Some(VariableMeaning::Value(place)) => {
                if let BindingContent::Local(depth, _, MachineType::Ref | MachineType::Word) =
                    self.scope.content(place)
                    && depth < self.frames.len()
                    && !self.scope.origins.contains_key(&place)
                {
                    self.scope.origins.extend(origin().map(|own| (place, own)));
                }
            }
            Some(VariableMeaning::Future(_) | VariableMeaning::Function(_)) => {}
        }
    }

    /// Names what the environment of `group` holds.
    pub(super) fn name_captures<'c>(
        &mut self,
        group: &[KnownFunction],
        captures: impl Iterator<Item = &'c BindingId>,
    ) {
        let first = group[0];
        let named = (if first.flat { CAPTURES } else { 0 }..).zip(captures);
        let named = named.filter_map(|(index, place)| {
            let origin = self.scope.origins.get(place)?;
            (origin.depth() < DEEPEST).then(|| (index, origin.clone()))
        });
        let named = Vec::from_iter(named.take(MOST_NAMED));
        if named.is_empty() {
            return;
        }
        let origin = Origin::captures(named);
        if first.flat {
            self.name_closures(first.id, origin);
        } else {
            self.scope.origins.insert(first.environment, origin);
            group.iter().for_each(|&known| self.name_wrapper(known));
        }
    }

    /// Names what the wrapper of `known` holds, once both it and the environment are there.
    pub(super) fn name_wrapper(&mut self, known: KnownFunction) {
        let wrapper = self.wrappers.get(&(known.id, false));
        if let Some((&wrapper, origin)) = wrapper.zip(self.scope.origins.get(&known.environment)) {
            self.name_closures(wrapper, Origin::captures(vec![(CAPTURES, origin.clone())]));
        }
    }

    fn name_closures(&mut self, function: FunctionId, origin: Origin) {
        let site = &mut self.unit.functions[function.index()].site;
        *site = self.unit.linker.site_with_captures(*site, origin);
    }
}

//! The mutable state that values can reach.
//!
//! A closure keeps its whole environment here. Only the variables that it mentions count, since
//! those are what machine code captures.

use rustc_hash::FxHashSet;

use super::evaluator::HostRoot;
use super::heap::Heap;
use super::mentions::Mentions;
use super::value::{Address, Object, RuntimeValue};
use crate::machine::StateHolder;

impl Heap {
    /// Each mutable object that `roots` reach, once for each reference to it.
    pub fn state<'r>(
        &mut self,
        roots: impl IntoIterator<Item = &'r HostRoot>,
    ) -> Vec<(Address, StateHolder)> {
        let (mut state, mut seen) = (Vec::new(), FxHashSet::default());
        for root in roots {
            // `around` has the variables that code may mention.
            let mut pending = vec![(root.value, root.top, StateHolder::Unknown)];
            while let Some((value, around, holder)) = pending.pop() {
                let RuntimeValue::Object(address) = value else {
                    continue;
                };
                let object = self.at(address);
                if is_mutable(object) {
                    state.push((address, holder.clone()));
                }
                if !seen.insert(address) {
                    continue;
                }
                let (term, env) = match object {
                    Object::Closure(term, env) => (term.clone(), *env),
                    Object::Code(code) => (code.term.clone(), around),
                    _ => {
                        object.for_each_reference(|part| {
                            if let RuntimeValue::Object(_) = part {
                                pending.push((part, around, holder.clone()));
                            }
                        });
                        continue;
                    }
                };
                // A variable that was persisted has been renamed already, so it may be found only
                // at the top level.
                for (var, span) in Mentions::of([&term]).vars {
                    let found = self
                        .lookup(env, var)
                        .or_else(|| self.lookup(self.with_identity(root.top), var));
                    pending.extend(found.map(|value| {
                        let named = StateHolder::variable(&var.name, span);
                        (value, env, named.unwrap_or_else(|| holder.clone()))
                    }));
                }
            }
        }
        state
    }
}

fn is_mutable(object: &Object) -> bool {
    match object {
        Object::Cell(_)
        | Object::Array(..)
        | Object::Bytes(..)
        | Object::Packed(..)
        | Object::Locus(_) => true,
        Object::Case(ctor, _) => ctor.case().fields.iter().any(|field| field.mutable),
        Object::String(_)
        | Object::Tuple(_)
        | Object::Iarray(_)
        | Object::Closure(..)
        | Object::Partial(..)
        | Object::Code(_)
        | Object::Entry(_)
        | Object::Site(_)
        | Object::Free => false,
    }
}

//! Whether a value can reach mutable state.
//!
//! A closure keeps its whole environment here. Only the variables that it mentions count, since
//! those are what machine code captures.

use rustc_hash::FxHashSet;

use super::heap::Heap;
use super::mentions::Mentions;
use super::value::{Env, Object, RuntimeValue};

impl Heap {
    /// `top` has the variables that code in `value` may mention, outside any function.
    pub fn is_stateless(&mut self, value: RuntimeValue, top: Env) -> bool {
        let (mut pending, mut seen) = (vec![(value, top)], FxHashSet::default());
        while let Some((value, around)) = pending.pop() {
            let RuntimeValue::Object(address) = value else {
                continue;
            };
            if !seen.insert(address) {
                continue;
            }
            let (term, env) = match self.at(address) {
                Object::Cell(_)
                | Object::Array(..)
                | Object::Bytes(..)
                | Object::Packed(..)
                | Object::Locus(_) => {
                    return false;
                }
                Object::Case(ctor, _) if ctor.case().fields.iter().any(|field| field.mutable) => {
                    return false;
                }
                Object::Closure(term, env) => (term.clone(), *env),
                Object::Code(code) => (code.term.clone(), around),
                object @ (Object::String(_)
                | Object::Tuple(_)
                | Object::Iarray(_)
                | Object::Case(..)
                | Object::Partial(..)
                | Object::Entry(_)
                | Object::Site(_)
                | Object::Free) => {
                    object.for_each_reference(|part| pending.push((part, around)));
                    continue;
                }
            };
            // A variable that was persisted has been renamed already, so it may be found only in
            // `top`.
            for var in Mentions::of([&term]).vars {
                let found = self
                    .lookup(env, var)
                    .or_else(|| self.lookup(self.with_identity(top), var));
                pending.extend(found.map(|value| (value, env)));
            }
        }
        true
    }
}

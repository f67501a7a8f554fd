//! Top-level items and host functions.
//!
//! A program is a chain of `let`s whose scopes never close: their values stay alive for as long as
//! the host holds anything that the program made. A host function's type has no classifier, so no
//! code can pass through the host.

use crate::erased::External;
use crate::explicit::{Binder, Item, Program};
use crate::kernel::context::Context;
use crate::kernel::refusal::{Judgement, Problem, require};
use crate::types::{Scheme, Type};

impl Context {
    /// The type of the result, and the top-level variables.
    pub fn program(&mut self, program: &Program) -> Judgement<(Type, Vec<(Binder, Scheme)>)> {
        self.declare_type_vars(&program.free)?;
        let mut binders = Vec::new();
        for item in &program.items {
            match item {
                Item::Let(bindings) => {
                    self.bind_all(bindings)?;
                    binders.extend(
                        bindings
                            .iter()
                            .flat_map(|binding| binding.pattern.binders()),
                    );
                }
                Item::LetRec(group) => {
                    self.bind_group(group)?;
                    binders.extend(group.iter().map(|own| &own.binder));
                }
                Item::External(external) => drop(self.external(external)?),
                // A declaration is checked where it is first used.
                Item::Types(_) => {}
            }
        }
        let definition = |binder: &Binder| Ok((binder.clone(), self.lookup(binder.var)?.0.clone()));
        let definitions = binders
            .into_iter()
            .map(definition)
            .collect::<Judgement<_>>()?;
        Ok((self.type_of(&program.result)?, definitions))
    }

    pub fn external(&mut self, external: &External) -> Judgement<Type> {
        require(!external.ty.has_classifier(), || {
            Problem::NotA("a type without code", external.ty.clone())
        })?;
        self.wf(&external.ty).map(|()| external.ty.clone())
    }
}

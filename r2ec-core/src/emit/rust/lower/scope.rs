//! What names mean, and the copies of polymorphic definitions.
//!
//! A polymorphic definition is not lowered where it stands, but once for each type at which it is
//! used. So `let twice x = (x, x) in (twice 1, twice 2.0, twice 3)` makes two functions.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{AnfLowering, SymbolicValue};
use crate::emit::rust::refusal::{Refusal, Result};
use crate::emit::rust::source::TypedTree;
use crate::emit::rust::types::{MonoType, Substitution};
use crate::erased::{Binding, Kind, Pattern, PatternKind, Term, Var};
use crate::middle::retype::Typing;
use crate::middle::visit::subterms;
use crate::name::Name;
use crate::types::Type;

/// A library function up to this size, such as `incr`, is written out where it is called.
const SMALL_DEFINITION: u64 = 14;

#[derive(Clone, Copy)]
pub(super) struct EnvId(pub usize);

/// The names bound by one copy of a function or of a polymorphic definition. No term binds a
/// variable twice, so a name never has to be removed.
pub(super) struct Environment<'a> {
    parent: Option<EnvId>,
    pub vars: FxHashMap<u64, Denotation>,
    /// The types of the term that this copy is part of, and what their variables stand for here.
    typing: &'a Typing,
    types: Rc<Substitution>,
}

#[derive(Clone)]
pub(super) enum Denotation {
    Value(SymbolicValue),
    /// An index into [`AnfLowering::deferred`].
    Deferred(usize),
}

/// A variable of a polymorphic or recursive definition. Evaluating one has no effect, so it can
/// wait for a use.
pub(super) struct DeferredDefinition<'a> {
    var: &'a Var,
    /// Present if the variable is only a part of the value.
    pattern: Option<&'a Pattern>,
    value: &'a Term,
    env: EnvId,
    instances: FxHashMap<Vec<MonoType>, SymbolicValue>,
}

impl<'a> AnfLowering<'a> {
    /// The environment for the whole of `tree`, whose own type variables stand for `types`.
    pub(super) fn root_env(&mut self, tree: &'a TypedTree, types: Substitution) -> EnvId {
        let (typing, types) = (&tree.typing, Rc::new(types));
        self.envs.push(Environment {
            parent: None,
            vars: FxHashMap::default(),
            typing,
            types,
        });
        EnvId(self.envs.len() - 1)
    }

    pub(super) fn child_env(&mut self, parent: EnvId) -> EnvId {
        let (typing, types) = (
            self.envs[parent.0].typing,
            Rc::clone(&self.envs[parent.0].types),
        );
        self.envs.push(Environment {
            parent: Some(parent),
            vars: FxHashMap::default(),
            typing,
            types,
        });
        EnvId(self.envs.len() - 1)
    }

    pub(super) fn type_of(&mut self, env: EnvId, term: &Term) -> Result<MonoType> {
        self.resolve(env, inferred_type(self.envs[env.0].typing, term)?)
    }

    fn resolve(&mut self, env: EnvId, ty: &Type) -> Result<MonoType> {
        self.program.types.resolve(ty, &self.envs[env.0].types)
    }

    fn denotation(&self, env: EnvId, var: &Var) -> Result<Denotation> {
        let mut envs = std::iter::successors(Some(env), |env| self.envs[env.0].parent);
        let denotation = envs.find_map(|env| self.envs[env.0].vars.get(&var.id));
        denotation
            .cloned()
            .ok_or(Refusal::Internal("a variable is unbound"))
    }

    /// The value of `var` at the node `term`.
    pub(super) fn variable(&mut self, env: EnvId, var: &Var, term: &Term) -> Result<SymbolicValue> {
        let index = match self.denotation(env, var)? {
            Denotation::Value(value) => return Ok(value),
            Denotation::Deferred(index) => index,
        };
        let typing = self.envs[env.0].typing;
        let args = match typing.arguments(term) {
            Some(args) => args
                .iter()
                .map(|arg| self.resolve(env, arg))
                .collect::<Result<_>>(),
            // A recursive use is of the copy that it stands in.
            None => typing
                .parameters(var)
                .iter()
                .map(|&param| self.resolve(env, &Type::var(param)))
                .collect(),
        };
        self.instantiate(index, args?)
    }

    fn instantiate(&mut self, index: usize, args: Vec<MonoType>) -> Result<SymbolicValue> {
        let DeferredDefinition {
            var,
            pattern,
            value,
            env,
            ref instances,
        } = self.deferred[index];
        if let Some(value) = instances.get(&args) {
            return Ok(value.clone());
        }
        let env = self.child_env(env);
        if !args.is_empty() {
            let Environment { typing, types, .. } = &mut self.envs[env.0];
            Rc::make_mut(types).extend(
                typing
                    .parameters(var)
                    .iter()
                    .copied()
                    .zip(args.iter().copied()),
            );
        }
        let before = self.lets.len();
        let mut value = self.value(env, value)?;
        if let Some(pattern) = pattern {
            self.bind(env, pattern, value)?;
            let Denotation::Value(part) = self.denotation(env, var)? else {
                return Err(Refusal::Internal("a pattern did not bind its variable"));
            };
            value = part;
        }
        self.suggest_name(&value, &var.name);
        // What was emitted is in scope only in this block, so another use must emit it again.
        if self.lets.len() == before {
            self.deferred[index].instances.insert(args, value.clone());
        }
        Ok(value)
    }

    fn defer(&mut self, env: EnvId, var: &'a Var, pattern: Option<&'a Pattern>, value: &'a Term) {
        self.envs[env.0]
            .vars
            .insert(var.id, Denotation::Deferred(self.deferred.len()));
        self.deferred.push(DeferredDefinition {
            var,
            pattern,
            value,
            env,
            instances: FxHashMap::default(),
        });
    }

    pub(super) fn define(&mut self, env: EnvId, bindings: &'a [Binding]) -> Result<()> {
        for Binding { pattern, value } in bindings {
            let (vars, is_variable) = (
                pattern.vars(),
                matches!(pattern.kind(), PatternKind::Var(_)),
            );
            let is_polymorphic = vars
                .first()
                .is_some_and(|var| !self.envs[env.0].typing.parameters(var).is_empty());
            // A pattern is matched now even if it is polymorphic, because it may fail.
            if !is_polymorphic || !is_variable {
                let value = self.value(env, value)?;
                self.bind(env, pattern, value)?;
            }
            if is_polymorphic {
                vars.into_iter()
                    .for_each(|var| self.defer(env, var, (!is_variable).then_some(pattern), value));
            }
        }
        Ok(())
    }

    pub(super) fn define_group(&mut self, env: EnvId, group: &'a [(Var, Term)]) {
        group
            .iter()
            .for_each(|(var, value)| self.defer(env, var, None, value));
    }

    /// The library's `name` at the type `ty`.
    pub(super) fn library_value(&mut self, name: &Name, ty: MonoType) -> Result<SymbolicValue> {
        let key = (name.clone(), ty);
        if let Some(value) = self.library_instances.get(&key) {
            return Ok(value.clone());
        }
        let tree = self
            .sources
            .library
            .get(name)
            .ok_or(Refusal::Internal("a library value has no definition"))?;
        let mut types = Substitution::default();
        self.program
            .types
            .deduce(inferred_type(&tree.typing, &tree.term)?, ty, &mut types);
        let (env, before) = (self.root_env(tree, types), self.lets.len());
        let value = self.value(env, &tree.term)?;
        self.suggest_name(&value, name);
        if let (SymbolicValue::Known(known), Kind::Fun(_) | Kind::LetRec(..)) =
            (&value, tree.term.kind())
        {
            self.known[known.0].name = Some(name.clone());
            self.known[known.0].inline = is_small(&tree.term);
        }
        if self.lets.len() == before {
            self.library_instances.insert(key, value.clone());
        }
        Ok(value)
    }
}

fn inferred_type<'a>(typing: &'a Typing, term: &Term) -> Result<&'a Type> {
    typing
        .type_of(term)
        .ok_or(Refusal::Internal("a term has no type"))
}

/// Whether `definition` is small, and has no loop.
fn is_small(definition: &Term) -> bool {
    definition.size() <= SMALL_DEFINITION
        && !subterms(definition).any(|term| {
            matches!(
                term.kind(),
                Kind::LetRec(..) | Kind::While(..) | Kind::For(..)
            )
        })
}

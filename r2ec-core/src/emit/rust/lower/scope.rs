//! What names mean, and polymorphic definitions.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{AnfLowering, SymbolicValue, Term};
use crate::emit::rust::refusal::{Refusal, Result};
use crate::emit::rust::types::{MonoType, Substitution};
use crate::explicit::{Binder, Binding, Item, Kind, Pattern, RecBinding, VarId};
use crate::name::Name;
use crate::stack::grow;
use crate::types::{Type, TypeParam};

/// A library function of at most this many nodes, such as `incr`, is written out where it is called.
const SMALL: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct EnvId(pub usize);

/// The names bound by one copy of a function or of a polymorphic definition.
pub(super) struct Environment {
    parent: Option<EnvId>,
    pub vars: FxHashMap<VarId, Denotation>,
    types: Rc<Substitution>,
}

#[derive(Clone)]
pub(super) enum Denotation {
    Value(SymbolicValue),
    /// An index into [`Lowering::generics`].
    Generic(usize),
}

/// A variable of a polymorphic or recursive definition. Evaluating one has no effect, so it waits for a use.
pub(super) struct DeferredDefinition<'a> {
    binder: &'a Binder,
    params: &'a [TypeParam],
    /// Present if the variable is only a part of the value.
    pattern: Option<&'a Pattern>,
    value: &'a Term,
    frame: EnvId,
    instances: FxHashMap<Vec<MonoType>, SymbolicValue>,
}

impl<'a> AnfLowering<'a> {
    pub(super) fn frame(&mut self, parent: Option<EnvId>) -> EnvId {
        let types = parent.map(|parent| Rc::clone(&self.frames[parent.0].types)).unwrap_or_default();
        self.frames.push(Environment { parent, vars: FxHashMap::default(), types });
        EnvId(self.frames.len() - 1)
    }

    pub(super) fn resolve(&mut self, frame: EnvId, ty: &Type) -> Result<MonoType> {
        self.program.types.resolve(ty, &self.frames[frame.0].types)
    }

    fn meaning(&self, frame: EnvId, var: VarId) -> Result<Denotation> {
        let mut frames = std::iter::successors(Some(frame), |frame| self.frames[frame.0].parent);
        let meaning = frames.find_map(|frame| self.frames[frame.0].vars.get(&var));
        meaning.cloned().ok_or(Refusal::Internal("a variable is unbound"))
    }

    pub(super) fn variable(&mut self, frame: EnvId, var: VarId, args: &[Type]) -> Result<SymbolicValue> {
        match self.meaning(frame, var)? {
            Denotation::Value(value) => Ok(value),
            Denotation::Generic(index) => {
                let args = args.iter().map(|arg| self.resolve(frame, arg)).collect::<Result<_>>()?;
                self.instantiate(index, args)
            }
        }
    }

    fn instantiate(&mut self, index: usize, args: Vec<MonoType>) -> Result<SymbolicValue> {
        let DeferredDefinition { binder, params, pattern, value, frame, ref instances } = self.generics[index];
        if let Some(value) = instances.get(&args) {
            return Ok(value.clone());
        }
        let frame = self.frame(Some(frame));
        if !args.is_empty() {
            let given = params.iter().map(|param| param.var).zip(args.iter().copied());
            Rc::make_mut(&mut self.frames[frame.0].types).extend(given);
        }
        let before = self.lets.len();
        let mut value = self.value(frame, value)?;
        if let Some(pattern) = pattern {
            self.bind(frame, pattern, value)?;
            value = self.variable(frame, binder.var, &[])?;
        }
        self.suggest_name(&value, &binder.name);
        // What was emitted is in scope only in this block.
        if self.lets.len() == before {
            self.generics[index].instances.insert(args, value.clone());
        }
        Ok(value)
    }

    fn postpone(
        &mut self,
        frame: EnvId,
        binder: &'a Binder,
        params: &'a [TypeParam],
        pattern: Option<&'a Pattern>,
        value: &'a Term,
    ) {
        self.frames[frame.0].vars.insert(binder.var, Denotation::Generic(self.generics.len()));
        self.generics.push(DeferredDefinition {
            binder,
            params,
            pattern,
            value,
            frame,
            instances: FxHashMap::default(),
        });
    }

    pub(super) fn define(&mut self, frame: EnvId, bindings: &'a [Binding<Type>]) -> Result<()> {
        for Binding { generics, pattern, value } in bindings {
            let whole = pattern.as_variable().is_some();
            // A pattern is matched now even if it is polymorphic, because it may fail.
            if generics.is_empty() || !whole {
                let value = self.value(frame, value)?;
                self.bind(frame, pattern, value)?;
            }
            for binder in if generics.is_empty() { Vec::new() } else { pattern.binders() } {
                self.postpone(frame, binder, generics, (!whole).then_some(pattern), value);
            }
        }
        Ok(())
    }

    pub(super) fn define_group(&mut self, frame: EnvId, group: &'a [RecBinding<Type>]) {
        for member in group {
            self.postpone(frame, &member.binder, &member.scheme.params, None, &member.value);
        }
    }

    /// The library's `name` at the type `ty`.
    pub(super) fn library_value(&mut self, name: &Name, ty: MonoType) -> Result<SymbolicValue> {
        let (frame, var) = match self.library.get(name) {
            Some(&defined) => defined,
            None => self.define_library_value(name)?,
        };
        let Denotation::Generic(index) = self.meaning(frame, var)? else {
            return Err(Refusal::Internal("a library value was evaluated early"));
        };
        let DeferredDefinition { params, value: source, .. } = self.generics[index];
        let mut found = Substitution::default();
        self.program.types.deduce(&source.note, ty, &mut found);
        let args = params.iter().map(|param| found.get(&param.var).copied().unwrap_or(MonoType::INT)).collect();
        let value = self.instantiate(index, args)?;
        if let (SymbolicValue::Known(known), Kind::Fun(..)) = (&value, &*source.core().kind) {
            self.known[known.0].name = Some(name.clone());
            self.known[known.0].inline = is_small(source, &mut { SMALL }) && !self.is_recursive(name);
        }
        Ok(value)
    }

    fn is_recursive(&self, name: &Name) -> bool {
        self.sources.get(name).is_some_and(|source| matches!(source.items.last(), Some(Item::LetRec(_))))
    }

    fn define_library_value(&mut self, name: &Name) -> Result<(EnvId, VarId)> {
        let frame = self.frame(None);
        let binder = match self.sources.get(name).and_then(|source| source.items.last()) {
            Some(Item::LetRec(group)) => {
                self.define_group(frame, group);
                group.first().map(|first| &first.binder)
            }
            Some(Item::Let(bindings)) => bindings.first().and_then(|first| {
                let binder = first.pattern.as_variable()?;
                self.postpone(frame, binder, &first.generics, None, &first.value);
                Some(binder)
            }),
            _ => None,
        };
        let defined = (frame, binder.ok_or(Refusal::Internal("a library value has no definition"))?.var);
        self.library.insert(name.clone(), defined);
        Ok(defined)
    }
}

/// Whether `term` has at most `left` nodes, and no loop.
fn is_small(term: &Term, left: &mut usize) -> bool {
    let mut small = *left > 0 && !matches!(*term.kind, Kind::LetRec(..) | Kind::While(..) | Kind::For(..));
    *left = left.saturating_sub(1);
    term.kind.for_each_child(|child| small = small && grow(|| is_small(child, left)));
    small
}

//! Substitution in types. Parts that cannot change are shared, not rebuilt.
//!
//! A bound classifier is a de Bruijn index, so substitution cannot capture. [`Type::forall`] turns
//! `<int@h>` into `[_ :> g] <int@0.0>`, where `0.0` is parameter 0 of the nearest `Forall`.
//! [`Type::open`] with the argument `k` turns that body into `<int@k>`.

use std::cell::RefCell;

use super::{Bound, Classifier, Scheme, ScopeParam, Type, TypeKind, TypeVar};
use crate::name::Name;
use crate::stack::grow;

impl Type {
    /// `[params] body`, where `body` mentions the parameters as scopes.
    pub fn forall(
        params: &[ScopeParam],
        name: impl Fn(&ScopeParam) -> Option<Name>,
        body: &Self,
    ) -> Self {
        let affected = |ty: &Self, _| {
            params
                .iter()
                .any(|param| ty.may_mention(Classifier::Scope(param.scope)))
        };
        let body = body.map_at(0, &affected, &|classifier, depth| {
            let bound = (0..)
                .zip(params)
                .find(|(_, param)| Classifier::Scope(param.scope) == classifier);
            bound.map_or(classifier, |(index, _)| Classifier::Bound { depth, index })
        });
        let bounds = params.iter().map(|param| Bound {
            name: name(param),
            lower: param.bound,
        });
        Self::new(TypeKind::Forall(bounds.collect(), body))
    }

    /// Takes the body of a `Forall` and puts `args` for the parameters.
    pub fn open(&self, args: &[Classifier]) -> Self {
        self.map_at(
            0,
            &Self::is_bound_beyond,
            &|classifier, here| match classifier {
                Classifier::Bound { depth, index } if depth == here => args
                    .get(index as usize)
                    .copied()
                    .unwrap_or(Classifier::Hole),
                _ => classifier,
            },
        )
    }

    /// Replaces every classifier, bound ones included.
    pub fn map_classifiers(&self, replace: &mut impl FnMut(Classifier) -> Classifier) -> Self {
        let replace = RefCell::new(replace);
        self.map_at(0, &|ty, _| ty.has_classifier(), &|classifier, _| {
            replace.borrow_mut()(classifier)
        })
    }

    /// Replaces the classifiers of the parts that may be `affected`. Both are told how many
    /// `Forall`s are around.
    fn map_at(
        &self,
        depth: u32,
        affected: &impl Fn(&Self, u32) -> bool,
        replace: &impl Fn(Classifier, u32) -> Classifier,
    ) -> Self {
        if !affected(self, depth) {
            return self.clone();
        }
        let inside = depth + u32::from(matches!(self.kind(), TypeKind::Forall(..)));
        let child = |child: &Self| child.map_at(inside, affected, replace);
        grow(|| self.map(child, |classifier| replace(classifier, depth)))
    }

    /// Replaces the type variables for which `replace` has a type.
    pub fn substitute(&self, replace: &impl Fn(TypeVar) -> Option<Self>) -> Self {
        match self.kind() {
            _ if !self.has_var() => self.clone(),
            TypeKind::Var(var) => replace(*var).unwrap_or_else(|| self.clone()),
            _ => grow(|| self.map(|child| child.substitute(replace), |classifier| classifier)),
        }
    }

    /// The type with no `Forall`, and a hole for every classifier.
    pub fn shape(&self) -> Self {
        match self.kind() {
            _ if !self.has_classifier() => self.clone(),
            TypeKind::Forall(_, body) => grow(|| body.shape()),
            kind => Self::new(grow(|| kind.map(Self::shape, |_| Classifier::Hole))),
        }
    }
}

impl Scheme {
    /// The type with `args` for the parameters.
    pub fn instantiate(&self, args: &[Type]) -> Type {
        if args.is_empty() {
            return self.ty.clone();
        }
        self.ty.substitute(&|var| {
            args.get(self.params.iter().position(|param| param.var == var)?)
                .cloned()
        })
    }
}

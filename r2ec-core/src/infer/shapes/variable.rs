//! Uses of variables, library names and classifiers, and guesses at those that are unbound.

use std::sync::Arc;

use super::ShapeChecker;
use super::env::NameMeaning;
use super::expr::{TypedKind, broken};
use super::problem::{Namespace, Suggestion, TypeProblem};
use super::store::{Demand, LetLevel, StoreType, StoreTypes};
use crate::erased::{External, Global};
use crate::explicit::Kind;
use crate::name::Name;
use crate::source::Span;
use crate::syntax::{Binding, ExprKind, Item, Pattern, PatternKind};
use crate::types::{Classifier, Restriction, TypeVar};

impl ShapeChecker<'_> {
    pub(super) fn variable(&mut self, name: &Name, span: &Span) -> TypedKind {
        let Some(entry) = self.env.get(name) else {
            return self.library_value(name, span);
        };
        match &entry.meaning {
            NameMeaning::Variable(variable) => {
                if let (Some(run), None) = (&self.running, &self.premature) {
                    self.premature = run.forbids(entry, variable, self.stage);
                }
                let (ty, args) = self.store.instantiate(&variable.poly, name, span);
                let kind = Kind::Var(
                    variable.var,
                    args.iter().copied().map(StoreType::pending).collect(),
                );
                self.steps(args.len() / 2, span);
                (kind, ty)
            }
            NameMeaning::External(external, poly) => (Kind::External(external.clone()), poly.ty),
            NameMeaning::Classifier(_) => {
                let declared = entry.span.clone();
                self.report(TypeProblem::ClassifierAsValue {
                    name: name.clone(),
                    span: span.clone(),
                    declared,
                });
                broken()
            }
        }
    }

    pub(super) fn global(&mut self, name: &Name) -> Option<(Global, Option<StoreType>)> {
        if let Some(global) = self.tables.globals.get(name) {
            return Some(global.clone());
        }
        let global = self.prelude.value(name)?;
        let shared = global.scheme().params.is_empty().then(|| {
            self.store
                .import(&global.scheme().ty, &|_| StoreType::ERROR)
        });
        self.tables
            .globals
            .insert(name.clone(), (global.clone(), shared));
        Some((global, shared))
    }

    fn library_value(&mut self, name: &Name, span: &Span) -> TypedKind {
        let Some((global, shared)) = self.global(name) else {
            self.unbound(Namespace::Value, name, span, |checker| {
                checker.value_lead(name, span)
            });
            return broken();
        };
        let (scheme, store) = (global.scheme(), &mut self.store);
        let mut instance = |restriction| {
            let demand = || Demand {
                restriction,
                name: name.clone(),
                span: span.clone(),
                origin: None,
            };
            let demand = (restriction != Restriction::Any).then(|| store.add_demand(demand()));
            store.unknown_at(store.level, demand)
        };
        let args: StoreTypes = scheme
            .params
            .iter()
            .map(|param| instance(param.restriction))
            .collect();
        let arg = |var: TypeVar| {
            scheme
                .params
                .iter()
                .position(|param| param.var == var)
                .map_or(StoreType::ERROR, |at| args[at])
        };
        let ty = shared.unwrap_or_else(|| self.store.import(&scheme.ty, &arg));
        (
            Kind::Global(global, args.into_iter().map(StoreType::pending).collect()),
            ty,
        )
    }

    /// A Rust value has one type, wherever it is used.
    pub(super) fn hole(&mut self, index: u32, span: &Span) -> TypedKind {
        let (ty, _) = *self
            .holes
            .entry(index)
            .or_insert_with(|| (self.store.unknown_at(LetLevel::TOP, None), span.clone()));
        let external = External {
            name: format!("#{index}").into(),
            ty: ty.pending(),
            span: span.clone(),
        };
        (Kind::External(Arc::new(external)), ty)
    }

    /// The scope that `name` stands for after `@`: a classifier's, or that which a variable opens.
    pub(super) fn classifier(&mut self, name: &Name, span: &Span) -> Classifier {
        match self.env.get(name).map(|entry| &entry.meaning) {
            _ if &**name == "!" => Classifier::Top,
            Some(NameMeaning::Classifier(scope)) => Classifier::Scope(*scope),
            Some(NameMeaning::Variable(variable)) => Classifier::Scope(variable.scope),
            Some(NameMeaning::External(..)) => Classifier::Top,
            None => {
                self.unbound(Namespace::Classifier, name, span, |checker| {
                    let ended = checker.env.ended(name).cloned().map(Suggestion::Ended);
                    ended.or_else(|| {
                        similar(name, checker.env.entries().map(|entry| &*entry.name))
                            .map(Suggestion::Similar)
                    })
                });
                Classifier::Hole
            }
        }
    }

    /// Reports an unbound name, the first time that it is met.
    pub(super) fn unbound(
        &mut self,
        namespace: Namespace,
        name: &Name,
        span: &Span,
        lead: impl FnOnce(&Self) -> Option<Suggestion>,
    ) {
        if !self.halted && self.missed.insert((namespace, name.clone())) {
            let lead = lead(self);
            self.report(TypeProblem::Unbound {
                namespace,
                name: name.clone(),
                span: span.clone(),
                lead,
            });
        }
    }

    fn value_lead(&self, name: &str, span: &Span) -> Option<Suggestion> {
        let functions = self
            .defining
            .iter()
            .rev()
            .flat_map(|group| group.iter())
            .filter(|own| is_function(own));
        if let Some(binder) = functions
            .into_iter()
            .find_map(|own| binder_named(&own.pattern, name))
        {
            return Some(Suggestion::NotRecursive(binder.clone()));
        }
        let definitions = self.items.iter().flat_map(|item| match item {
            Item::Let(bindings) | Item::LetRec(bindings) => &bindings[..],
            _ => &[],
        });
        let mut binders = definitions.filter_map(|binding| binder_named(&binding.pattern, name));
        if let Some(binder) = binders.find(|binder| binder.range().start > span.range().start) {
            return Some(Suggestion::DefinedLater(binder.clone()));
        }
        self.env
            .ended(name)
            .cloned()
            .map(Suggestion::Ended)
            .or_else(|| self.spelling_lead(name))
    }

    fn spelling_lead(&self, name: &str) -> Option<Suggestion> {
        let library = self.prelude.value_names();
        let own = self
            .env
            .entries()
            .filter(|entry| !matches!(entry.meaning, NameMeaning::Classifier(_)));
        let Some((module, member)) = name
            .split_once('.')
            .filter(|_| name.starts_with(char::is_uppercase))
        else {
            let plain = library
                .iter()
                .copied()
                .filter(|known| module_of(known).is_none());
            let qualified = library
                .iter()
                .filter(|known| known.split_once('.').is_some_and(|(_, own)| own == name));
            let qualified = qualified
                .min_by_key(|known| {
                    module_of(known).map(|module| (module != "List", is_specialised(module)))
                })
                .map(|&known| known.into());
            let close = similar(name, own.map(|entry| &*entry.name));
            return close
                .or(qualified)
                .or_else(|| similar(name, plain))
                .map(Suggestion::Similar);
        };
        let mut modules: Vec<_> = library.iter().copied().filter_map(module_of).collect();
        modules.sort_unstable_by_key(|module| (is_specialised(module), *module));
        modules.dedup();
        let meant = similar(module, modules.iter().copied().chain(["Stdlib"]));
        let Some(meant) = meant else {
            return Some(Suggestion::NoModule(modules));
        };
        let prefix = if &*meant == "Stdlib" {
            String::new()
        } else {
            format!("{meant}.")
        };
        let members = library
            .iter()
            .filter_map(|known| known.strip_prefix(&prefix));
        similar(member, members)
            .map(|member| Suggestion::Similar(format!("{prefix}{member}").into()))
    }
}

fn module_of(name: &str) -> Option<&str> {
    name.split_once('.')
        .map(|(module, _)| module)
        .filter(|module| module.starts_with(char::is_uppercase))
}

/// Whether a module is for one kind of number or array, and so less likely to have been meant.
fn is_specialised(module: &str) -> bool {
    module.ends_with("array") || module.ends_with(char::is_numeric)
}

fn is_function(binding: &Binding) -> bool {
    matches!(
        binding.value.kind(),
        ExprKind::Fun(_) | ExprKind::Abstract(..)
    )
}

fn binder_named<'e>(mut pattern: &'e Pattern, name: &str) -> Option<&'e Span> {
    while let PatternKind::Annotate(inner, _) = pattern.kind() {
        pattern = inner;
    }
    match pattern.kind() {
        PatternKind::Var(own, _) if &*own.name == name => Some(&own.span),
        _ => None,
    }
}

/// The first of the candidates nearest to `name`, if it is near enough to be a slip of the hand.
pub fn similar<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<Name> {
    /// Comparing takes time in the square of the length.
    const MAX_LENGTH: usize = 64;
    let allowed = name.chars().count() / 3;
    let distance = |candidate: &str| {
        if candidate.eq_ignore_ascii_case(name) {
            return Some(0);
        }
        let comparable =
            name.len() <= MAX_LENGTH && candidate.len().abs_diff(name.len()) <= allowed;
        comparable
            .then(|| strsim::osa_distance(name, candidate))
            .filter(|&distance| distance <= allowed)
    };
    let near = candidates.filter_map(|candidate| Some((distance(candidate)?, candidate)));
    near.min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate.into())
}

/// As [`similar`], among the keys of a table. The result does not depend on their order.
pub fn similar_key<'a>(name: &str, keys: impl Iterator<Item = &'a Name>) -> Option<Suggestion> {
    let mut keys: Vec<&str> = keys.map(|key| &**key).collect();
    keys.sort_unstable();
    similar(name, keys.into_iter()).map(Suggestion::Similar)
}

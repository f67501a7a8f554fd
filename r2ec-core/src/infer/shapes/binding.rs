//! `let` and `let rec`, and what they generalise.
//!
//! | Binding | Result |
//! |---|---|
//! | `let id = fun x -> x` | `'a -> 'a`, with a parameter |
//! | `let r = ref []` | one unknown for all uses, because the right side is not a value |
//! | `let f = fun x -> .~(g ())` | one unknown too, because the splice runs when the code is built |

use std::rc::Rc;

use smallvec::SmallVec;

use super::env::{NameMeaning, VariableInfo};
use super::expect::Expectation;
use super::expr::TypedKind;
use super::pattern_variables::{PatternVariable, PatternVariables};
use super::problem::{ExpectationReason, Limit, Malformed, TypeProblem, WeakVariable, Weakness};
use super::store::{LetLevel, StoreNode, StoreScheme, StoreType, StoreTypes, TypeHead};
use super::{NodeFacts, ShapeChecker};
use crate::explicit::{self, Binder, Kind, RecBinding};
use crate::source::Span;
use crate::syntax::{Binding, Expr, Pattern, PatternKind};
use crate::types::{Scheme, TypeParam};

/// The unknowns that a `let` generalised, and those that it could not, with the reason.
#[derive(Clone, Default)]
struct Generalised {
    generics: Option<Rc<[StoreType]>>,
    weak: Option<(Rc<[StoreType]>, Weakness)>,
}

impl<'e> ShapeChecker<'e> {
    pub(super) fn let_in(
        &mut self,
        bindings: &'e [Binding],
        body: &'e Expr,
        want: Expectation<'e>,
    ) -> TypedKind {
        let mark = self.env.mark();
        let kind = Kind::Let(self.bindings(bindings, false), self.check(body, want));
        self.env.restore(mark);
        (kind, want.ty)
    }

    pub(super) fn let_rec_in(
        &mut self,
        group: &'e [Binding],
        body: &'e Expr,
        want: Expectation<'e>,
    ) -> TypedKind {
        let mark = self.env.mark();
        let kind = Kind::LetRec(self.rec_group(group), self.check(body, want));
        self.env.restore(mark);
        (kind, want.ty)
    }

    /// Checks the bindings of a `let` and leaves their variables in scope.
    #[inline(never)]
    pub(super) fn bindings(
        &mut self,
        bindings: &'e [Binding],
        top_level: bool,
    ) -> Vec<explicit::Binding<NodeFacts>> {
        self.require_bindings(bindings);
        let (mut bound, mut outcomes) = (PatternVariables::default(), SmallVec::<[_; 1]>::new());
        self.defining.push(bindings);
        let check = |binding| {
            if top_level {
                // Each binding generalises its own variables, so they cannot share an `'a`.
                self.start_phrase(self.type_names.1);
            }
            let (binding, outcome) = self.binding(binding, &mut bound);
            outcomes.resize(bound.all().len(), outcome);
            binding
        };
        let checked = bindings.iter().map(check).collect();
        self.defining.pop();
        bound
            .into_all()
            .zip(outcomes)
            .for_each(|(bound, outcome)| self.bind_let(bound, outcome));
        checked
    }

    fn binding(
        &mut self,
        binding: &'e Binding,
        bound: &mut PatternVariables<'e>,
    ) -> (explicit::Binding<NodeFacts>, Generalised) {
        let (outer, start, named) = (self.store.level, bound.all().len(), self.type_names.0.len());
        self.store.level = outer.deeper();
        let (pattern, ty) = self.head(&binding.pattern, bound);
        let quantified = self.type_names.0.len() > named;
        let value = self.check(
            &binding.value,
            Expectation::new(ty, reason(&binding.pattern)),
        );
        self.leave(outer, quantified.then_some(named));

        let types: StoreTypes = [ty]
            .into_iter()
            .chain(bound.all()[start..].iter().map(|bound| bound.ty))
            .collect();
        // This is the value restriction. A pattern other than a variable may be generalised too,
        // but not over types that must be data.
        let weakness = match value.note {
            note if note.reach() > 0 => Some(Weakness::Splice),
            note if !note.is_value() => Some(Weakness::NotValue),
            _ => pattern
                .as_variable()
                .is_none()
                .then_some(Weakness::DataInPattern),
        };
        let outcome = self.generalise(&types, weakness, named, binding.pattern.span());
        (
            explicit::Binding {
                generics: self.params(&outcome),
                pattern,
                value,
            },
            outcome,
        )
    }

    /// Checks a `let rec` group and leaves its functions in scope. All of them take all its
    /// parameters.
    #[inline(never)]
    pub(super) fn rec_group(&mut self, group: &'e [Binding]) -> Vec<RecBinding<NodeFacts>> {
        self.require_bindings(group);
        let (outer, mark, named) = (self.store.level, self.env.mark(), self.type_names.0.len());
        self.store.level = outer.deeper();
        let mut bound = PatternVariables::default();
        let heads: Vec<_> = group
            .iter()
            .map(|binding| self.head(&binding.pattern, &mut bound))
            .collect();
        let quantified = self.type_names.0.len() > named;
        // Inside the group each function has one type. It is bound again below, once it is
        // generalised.
        self.bind_all(bound.clone(), None);
        let types: StoreTypes = heads.iter().map(|(_, ty)| *ty).collect();
        let check = |(binding, (pattern, ty))| self.rec_binding(binding, &pattern, ty);
        let mut checked: Vec<_> = group.iter().zip(heads).filter_map(check).collect();
        self.env.restore(mark);
        self.leave(outer, quantified.then_some(named));

        let weakness = checked
            .iter()
            .any(|binding| binding.value.note.reach() > 0)
            .then_some(Weakness::Splice);
        let span = group
            .first()
            .map(|binding| binding.pattern.span().clone())
            .unwrap_or_default();
        let outcome = self.generalise(&types, weakness, named, &span);
        let params = self.params(&outcome);
        if !params.is_empty() && self.steps(params.len().saturating_mul(group.len()), &span) {
            for binding in &mut checked {
                binding.scheme.params.clone_from(&params);
                self.rec_generics.insert(binding.binder.var, params.clone());
            }
        }
        bound
            .into_all()
            .for_each(|bound| self.bind_let(bound, outcome.clone()));
        checked
    }

    /// The left side of a binding. A type variable first named in `let x : T` is the binding's own,
    /// as if written `'a. T`.
    fn head(
        &mut self,
        pattern: &'e Pattern,
        bound: &mut PatternVariables<'e>,
    ) -> (explicit::Pattern, StoreType) {
        let want = self.anything(ExpectationReason::Free);
        let phrase = std::mem::replace(&mut self.type_names.1, self.store.level);
        let pattern = self.pattern_into(pattern, want, bound);
        self.type_names.1 = phrase;
        (pattern, want.ty)
    }

    /// Returns to the level `outer`, and forgets all type variables but the first `named`, if that
    /// is given.
    fn leave(&mut self, outer: LetLevel, named: Option<usize>) {
        self.store.level = outer;
        self.type_names.0.truncate(named.unwrap_or(usize::MAX));
    }

    fn rec_binding(
        &mut self,
        binding: &'e Binding,
        pattern: &explicit::Pattern,
        ty: StoreType,
    ) -> Option<RecBinding<NodeFacts>> {
        let why = match reason(&binding.pattern) {
            ExpectationReason::Pattern(name) if !self.store.is_unknown(ty) => {
                ExpectationReason::EarlierUse(name)
            }
            why => why,
        };
        let before = self.problems.len();
        let mut value = self.check(&binding.value, Expectation::new(ty, why));
        let Some(binder) = pattern.as_variable().cloned() else {
            self.report(TypeProblem::RecPattern(&binding.pattern));
            return None;
        };
        if !matches!(*value.core().kind, Kind::Fun(..)) && self.problems.len() == before {
            self.report(TypeProblem::RecValue(binder.name.clone(), &binding.value));
        }
        // A recursive binding has no pattern, so `let rec f : T = e` becomes `let rec f = (e : T)`.
        let mut pattern = pattern;
        while let explicit::PatternKind::Annotate(inner, annotation) = &*pattern.kind {
            let span = value.span.clone();
            value = self.node((Kind::Annotate(value, annotation.clone()), ty), &span);
            pattern = inner;
        }
        Some(RecBinding {
            binder,
            scheme: Scheme {
                params: Vec::new(),
                ty: ty.pending(),
            },
            value,
        })
    }

    fn require_bindings(&mut self, bindings: &[Binding]) {
        if bindings.is_empty() {
            self.malformed(Malformed::Empty("binding"), &Span::default());
        }
    }

    /// `named` is how many type variables the phrase had named before this `let`.
    fn generalise(
        &mut self,
        types: &[StoreType],
        weakness: Option<Weakness>,
        named: usize,
        span: &Span,
    ) -> Generalised {
        let allow = |data: bool| {
            weakness.is_none_or(|weakness| matches!(weakness, Weakness::DataInPattern) && !data)
        };
        let Ok((generics, weak)) = self.store.generalise(types, allow) else {
            self.report(TypeProblem::Limit(Limit::Type, span.clone()));
            return Generalised::default();
        };
        let newly_named = &self.type_names.0[named..];
        let weak = match weakness {
            Some(weakness) if !weak.is_empty() => Some((weak[..].into(), weakness)),
            _ if !newly_named.is_empty() && self.store.level >= self.type_names.1 => Some((
                newly_named.values().take(8).copied().collect(),
                Weakness::NamedVariable,
            )),
            _ => None,
        };
        Generalised {
            generics: (!generics.is_empty()).then(|| generics[..].into()),
            weak,
        }
    }

    fn params(&mut self, outcome: &Generalised) -> Vec<TypeParam> {
        outcome
            .generics
            .as_deref()
            .unwrap_or_default()
            .iter()
            .map(|&generic| self.store.param(generic))
            .collect()
    }

    /// Brings the variables of a pattern into scope, each at one type.
    pub(super) fn bind_all(
        &mut self,
        bound: PatternVariables<'e>,
        source: Option<&Rc<WeakVariable>>,
    ) {
        bound
            .into_all()
            .for_each(|bound| self.bind(bound, None, source.cloned()));
    }

    fn bind_let(
        &mut self,
        bound: PatternVariable<'e>,
        Generalised { generics, weak }: Generalised,
    ) {
        let weak = weak.map(|(unknowns, weakness)| {
            let is_function = matches!(
                self.store.node(bound.ty),
                StoreNode::Known(TypeHead::Fun, _)
            );
            let Binder { name, span, .. } = bound.binder.clone();
            Rc::new(WeakVariable {
                name,
                span,
                weakness,
                is_function,
                unknowns,
            })
        });
        self.bind(bound, generics, weak);
    }

    fn bind(
        &mut self,
        bound: PatternVariable<'e>,
        generics: Option<Rc<[StoreType]>>,
        weak: Option<Rc<WeakVariable>>,
    ) {
        let PatternVariable {
            binder,
            scope_name,
            ty,
        } = bound;
        if let Some(name) = scope_name {
            self.env.bind(
                &name.name,
                &name.span,
                NameMeaning::Classifier(binder.scope),
            );
        }
        let names_scope = scope_name.is_some_and(|name| name.name == binder.name);
        let variable = VariableInfo {
            var: binder.var,
            scope: binder.scope,
            names_scope,
            stage: self.stage,
            poly: StoreScheme { generics, ty },
            weak,
        };
        self.env
            .bind(&binder.name, &binder.span, NameMeaning::Variable(variable));
    }
}

/// Why a value must have the type of `pattern`.
fn reason(pattern: &Pattern) -> ExpectationReason<'_> {
    match pattern.kind() {
        PatternKind::Annotate(_, annotation) => ExpectationReason::Annotation(annotation.span()),
        PatternKind::Any => ExpectationReason::Statement,
        _ => ExpectationReason::Pattern(pattern),
    }
}

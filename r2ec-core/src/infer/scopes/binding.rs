//! Binders: `let`, `let rec`, patterns and top-level items.

use rustc_hash::FxHashMap;

use super::copy::Definition;
use super::data::case_of;
use super::mistake::Mistake;
use super::plan::{Purpose, Site};
use super::sketch::{is_written, of_patterns};
use super::template::Style;
use super::term::Goal;
use super::tree::{Opener, Scope};
use super::{Inference, Node};
use crate::explicit::{Arm, Binder, Binding, Item, Kind, Pattern, PatternKind, RecBinding, Term};
use crate::stack::grow;
use crate::types::{Scheme, Type, TypeKind, TypeParam};

pub struct Variable<'a> {
    pub binder: &'a Binder,
    pub scope: Scope,
    pub params: &'a [TypeParam],
    pub ty: Type,
    /// Whether its `Forall`s can be read off the annotated program.
    pub evident: bool,
    /// What a use may be replaced with, once the definition is finished.
    pub definition: Option<Definition<'a>>,
}

type Bound<'a> = Vec<(&'a Binder, Type)>;

impl<'a> Inference<'a> {
    pub(super) fn item(&mut self, item: &'a Item<Type>) -> Item {
        match item {
            Item::Let(bindings) => Item::Let(self.bindings(bindings)),
            Item::LetRec(group) => Item::LetRec(self.group(group)),
            Item::Types(decls) => Item::Types(decls.iter().map(|decl| self.twins.of_declaration(decl)).collect()),
            Item::External(external) => Item::External(external.clone()),
        }
    }

    pub(super) fn bind(&mut self, binder: &'a Binder, params: &'a [TypeParam], ty: Type, evident: bool) {
        let scope = self.graph.tree.enter(binder.scope, Opener::Variable(binder));
        self.variables.insert(binder.var, Variable { binder, scope, params, ty, evident, definition: None });
    }

    fn define(&mut self, binder: &Binder, definition: Definition<'a>) {
        if let Some(variable) = self.variables.get_mut(&binder.var).filter(|_| self.graph.tree.spot().stage == 0) {
            variable.definition = Some(definition);
        }
    }

    /// Finds the part of `value` that each variable of `pattern` names, where that is plain to see.
    fn define_parts(&mut self, generics: &'a [TypeParam], pattern: &'a Pattern, value: &'a Node) {
        match (&*pattern.kind, &*value.kind) {
            (_, Kind::Apply(..) | Kind::Pipe(..) | Kind::Ref(_) | Kind::Match(..) | Kind::If(..)) => {}
            _ if let Some(binder) = pattern.as_variable() => {
                self.define(binder, Definition::Let(generics, pattern, value))
            }
            (PatternKind::Tuple(patterns), Kind::Tuple(parts)) => {
                grow(|| {
                    patterns.iter().zip(parts).for_each(|(pattern, part)| self.define_parts(generics, pattern, part))
                });
            }
            _ => {}
        }
    }

    /// Leaves the scopes of the patterns open.
    pub(super) fn bindings(&mut self, bindings: &'a [Binding<Type>]) -> Vec<Binding> {
        let value = |this: &mut Self, Binding { pattern, value, .. }: &'a Binding<Type>| {
            this.settle(|this| this.subject(value, [pattern].into_iter(), Style::Definition))
        };
        let values: Vec<_> = bindings.iter().map(|binding| value(self, binding)).collect();
        let each = bindings.iter().zip(values).map(|(binding, (value, ty))| {
            let form = &*binding.value.core().kind;
            let evident = matches!(form, Kind::Fun(..)) && matches!(*value.kind, Kind::Abstract(..));
            let pattern = self.bind_pattern(&binding.pattern, &ty, &binding.generics, evident, &binding.value);
            self.define_parts(&binding.generics, &binding.pattern, &binding.value);
            Binding { generics: binding.generics.clone(), pattern, value }
        });
        each.collect()
    }

    /// Leaves the scopes of the group open.
    pub(super) fn group(&mut self, group: &'a [RecBinding<Type>]) -> Vec<RecBinding> {
        let copied = group.first().and_then(|first| self.copies.style(&first.value));
        let style = copied.unwrap_or(Style::Definition);
        let output = self.settle(|this| {
            let spot = this.graph.tree.spot();
            let declared = |RecBinding { scheme, value, .. }: &'a RecBinding<Type>| {
                let sketch = if is_written(&scheme.ty) { scheme.ty.clone() } else { this.sketch(value) };
                this.template(&sketch, Site::new(value, Purpose::Subject), style, spot)
            };
            let types: Vec<_> = group.iter().map(declared).collect();
            for (own, ty) in group.iter().zip(&types) {
                this.bind(&own.binder, &own.scheme.params, ty.clone(), true);
            }
            let checked = group.iter().zip(types).map(|(own, ty)| RecBinding {
                binder: own.binder.clone(),
                value: this.check(&own.value, &ty, &own.value),
                scheme: Scheme { params: own.scheme.params.clone(), ty },
            });
            checked.collect()
        });
        for (index, own) in group.iter().enumerate().filter(|_| copied.is_none()) {
            self.define(&own.binder, Definition::Group(group, index));
        }
        output
    }

    /// `term`, at a type that `patterns` can match.
    pub(super) fn subject(
        &mut self,
        term: &'a Node,
        patterns: impl Iterator<Item = &'a Pattern> + Clone,
        style: Style,
    ) -> (Term, Type) {
        let (site, spot) = (Site::new(term, Purpose::Subject), self.graph.tree.spot());
        if let Some(sketch) = self.retyped(patterns.clone(), &term.note, &term.note) {
            let ty = self.template(&sketch, site, style, spot);
            return (self.check(term, &ty, term), ty);
        }
        let (output, ty) = self.infer(term, style);
        let whole = |pattern: &Pattern| pattern.as_variable().is_some() || matches!(*pattern.kind, PatternKind::Any);
        if patterns.into_iter().all(whole) { (output, ty) } else { self.monomorphic(output, ty, term) }
    }

    /// The sketch of a new type to coerce the subject to, unless `patterns` can match it at `ty`. The sides
    /// of an or-pattern bind equal types, so they need room to meet.
    pub(super) fn retyped(
        &self,
        mut patterns: impl Iterator<Item = &'a Pattern> + Clone,
        shape: &Type,
        ty: &Type,
    ) -> Option<Type> {
        match of_patterns(patterns.clone(), shape) {
            Some(sketch) if std::ptr::eq(shape, ty) || !self.agrees(&sketch, ty) => Some(sketch),
            sketch => (ty.has_classifier() && patterns.any(has_alternatives)).then(|| sketch.unwrap_or(shape.clone())),
        }
    }

    pub(super) fn arms(&mut self, arms: &'a [Arm<Type>], ty: &Type, why: &'a Node, goal: &mut Goal<'a>) -> Vec<Arm> {
        let spot = self.graph.tree.spot();
        let each = arms.iter().map(|arm| {
            let evident = matches!(*why.kind, Kind::Fun(..)) && arms.len() == 1;
            let pattern = self.bind_pattern(&arm.pattern, ty, &[], evident, why);
            let guard = arm.guard.as_ref().map(|guard| self.check(guard, &guard.note, guard));
            let body = self.term(&arm.body, goal);
            self.graph.tree.leave(spot);
            Arm { pattern, guard, body }
        });
        each.collect()
    }

    fn bind_pattern(
        &mut self,
        pattern: &'a Pattern,
        ty: &Type,
        generics: &'a [TypeParam],
        evident: bool,
        why: &'a Node,
    ) -> Pattern {
        let mut bound = Vec::new();
        let output = self.pattern(pattern, ty, why, &mut bound);
        let evident = evident && pattern.as_variable().is_some();
        bound.into_iter().for_each(|(binder, ty)| self.bind(binder, generics, ty, evident));
        output
    }

    fn pattern(&mut self, pattern: &'a Pattern, ty: &Type, why: &'a Node, bound: &mut Bound<'a>) -> Pattern {
        let kind = grow(|| match (&*pattern.kind, ty.kind()) {
            (PatternKind::Any, _) => PatternKind::Any,
            (PatternKind::Var(binder), _) => {
                bound.push((binder, ty.clone()));
                PatternKind::Var(binder.clone())
            }
            (PatternKind::As(inner, binder), _) => {
                let inner = self.pattern(inner, ty, why, bound);
                bound.push((binder, ty.clone()));
                PatternKind::As(inner, binder.clone())
            }
            (PatternKind::Annotate(inner, written), _) => {
                self.require_open(written, &pattern.span);
                if !self.agrees(written, ty) {
                    let site = Site::new(why, Purpose::Pattern(pattern));
                    let wanted = self.template(written, site, Style::Plain, self.graph.tree.spot());
                    self.equate(ty, &wanted, why);
                }
                PatternKind::Annotate(self.pattern(inner, ty, why, bound), ty.clone())
            }
            (PatternKind::Or(first, second), _) => self.alternatives(first, second, ty, why, bound),
            (_, TypeKind::Forall(bounds, body)) => {
                self.mistakes.push(Mistake::PolymorphicSubject(&pattern.span));
                let (_, instance) = self.instantiate(bounds, body, why);
                self.pattern(pattern, &instance, why, bound).kind.into_inner()
            }
            (PatternKind::Tuple(parts), TypeKind::Tuple(types)) => PatternKind::Tuple(
                parts.iter().zip(types).map(|(part, ty)| self.pattern(part, ty, why, bound)).collect(),
            ),
            (PatternKind::Array(parts), TypeKind::Array(element)) => {
                PatternKind::Array(parts.iter().map(|part| self.pattern(part, element, why, bound)).collect())
            }
            (PatternKind::Construct(ctor, parts), TypeKind::Declared(_, args, at)) => {
                let ctor = case_of(ty, ctor);
                let each = parts.iter().enumerate().filter_map(|(index, part)| {
                    let field = self.field_type(ty, &ctor, index, why).or_else(|| ctor.field_type(index, args, *at))?;
                    Some(self.pattern(part, &field, why, bound))
                });
                let parts = each.collect();
                PatternKind::Construct(ctor, parts)
            }
            (constant, _) => constant.clone(),
        });
        Pattern::new(kind, pattern.span.clone())
    }

    fn alternatives(
        &mut self,
        first: &'a Pattern,
        second: &'a Pattern,
        ty: &Type,
        why: &'a Node,
        bound: &mut Bound<'a>,
    ) -> PatternKind {
        let (start, mut others) = (bound.len(), Vec::new());
        let kind = PatternKind::Or(self.pattern(first, ty, why, bound), self.pattern(second, ty, why, &mut others));
        let others: FxHashMap<_, _> = others.into_iter().map(|(binder, ty)| (binder.var, ty)).collect();
        for (binder, ty) in &bound[start..] {
            others.get(&binder.var).into_iter().for_each(|other| self.equate(ty, other, why));
        }
        kind
    }
}

/// Whether it has an or-pattern that binds a variable.
fn has_alternatives(pattern: &Pattern) -> bool {
    grow(|| match &*pattern.kind {
        PatternKind::Or(first, _) => !first.binders().is_empty(),
        PatternKind::Tuple(parts) | PatternKind::Array(parts) | PatternKind::Construct(_, parts) => {
            parts.iter().any(has_alternatives)
        }
        PatternKind::As(inner, _) | PatternKind::Annotate(inner, _) => has_alternatives(inner),
        PatternKind::Any | PatternKind::Var(_) | PatternKind::Literal(_) | PatternKind::CharRange(..) => false,
    })
}

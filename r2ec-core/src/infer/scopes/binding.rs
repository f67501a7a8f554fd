//! Binders: `let`, `let rec`, patterns and top-level items.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::copy::Definition;
use super::data::case_of;
use super::draft::Op;
use super::mistake::Mistake;
use super::plan::{Purpose, Site};
use super::sketch::{is_written, of_patterns};
use super::template::Style;
use super::term::Goal;
use super::tree::{Opener, Scope};
use super::ty::{Form, Ty, TyBuf};
use super::{Inference, Node};
use crate::explicit::{Arm, Binder, Binding, Item, Kind, Pattern, PatternKind, RecBinding, VarId};
use crate::stack::grow;
use crate::types::{Ctor, Type, TypeKind, TypeParam};

pub struct Variable<'a> {
    pub binder: &'a Binder,
    pub scope: Scope,
    pub params: &'a [TypeParam],
    pub ty: TyBuf,
    /// Whether its `Forall`s can be read off the annotated program.
    pub evident: bool,
    /// What a use may be replaced with, once the definition is finished.
    pub definition: Option<Definition<'a>>,
}

type Bound<'a> = SmallVec<[(&'a Binder, TyBuf); 2]>;

impl<'a> Inference<'a> {
    pub(super) fn item(&mut self, item: &'a Item<Type>) {
        match item {
            Item::Let(bindings) => self.bindings(bindings),
            Item::LetRec(group) => self.group(group),
            Item::Types(decls) => {
                return self.draft.push(Op::Types(
                    decls
                        .iter()
                        .map(|decl| self.twins.of_declaration(decl))
                        .collect(),
                ));
            }
            Item::External(_) => {}
        }
        self.draft.push(Op::Item(item));
    }

    pub(super) fn variable(&self, var: VarId) -> Option<&Variable<'a>> {
        self.variables.get(var.0 as usize)?.as_ref()
    }

    pub(super) fn bind(
        &mut self,
        binder: &'a Binder,
        params: &'a [TypeParam],
        ty: TyBuf,
        evident: bool,
    ) {
        let (scope, index) = (
            self.graph
                .tree
                .enter(binder.scope, Opener::Variable(binder)),
            binder.var.0 as usize,
        );
        if self.variables.len() <= index {
            self.variables.resize_with(index + 1, || None);
        }
        self.variables[index] = Some(Variable {
            binder,
            scope,
            params,
            ty,
            evident,
            definition: None,
        });
    }

    fn define(&mut self, binder: &Binder, definition: Definition<'a>) {
        if let Some(Some(variable)) = self.variables.get_mut(binder.var.0 as usize)
            && self.graph.tree.spot().stage == 0
        {
            variable.definition = Some(definition);
        }
    }

    /// Finds the part of `value` that each variable of `pattern` names, where that is plain to see.
    fn define_parts(&mut self, generics: &'a [TypeParam], pattern: &'a Pattern, value: &'a Node) {
        match (&*pattern.kind, &*value.kind) {
            (
                _,
                Kind::Apply(..) | Kind::Pipe(..) | Kind::Ref(_) | Kind::Match(..) | Kind::If(..),
            ) => {}
            // It cannot be copied, and its uses must not hide the names inside it, which can.
            (_, Kind::Tuple(_) | Kind::Construct(..) | Kind::Record(..))
                if pattern.as_variable().is_some() && !value.can_generalise() => {}
            _ if let Some(binder) = pattern.as_variable() => {
                self.define(binder, Definition::Let(generics, pattern, value))
            }
            (PatternKind::Tuple(patterns), Kind::Tuple(parts)) => {
                grow(|| {
                    patterns
                        .iter()
                        .zip(parts)
                        .for_each(|(pattern, part)| self.define_parts(generics, pattern, part))
                });
            }
            (PatternKind::Tuple(_), Kind::Var(..))
                if let Some(named) = self.look_through(value) =>
            {
                grow(|| self.define_parts(generics, pattern, named));
            }
            _ => {}
        }
    }

    /// Leaves the scopes of the patterns open. Not inlined, to keep the frames of a chain of `let`s small.
    #[inline(never)]
    pub(super) fn bindings(&mut self, bindings: &'a [Binding<Type>]) {
        let mut values = SmallVec::<[_; 1]>::new();
        for Binding { pattern, value, .. } in bindings {
            let ty =
                self.settle(|this| this.subject(value, [pattern].into_iter(), Style::Definition));
            values.push((
                ty,
                matches!(*value.core().kind, Kind::Fun(..)) && self.draft.ends_in_abstraction(),
            ));
        }
        for (binding, (ty, evident)) in bindings.iter().zip(&values) {
            self.bind_pattern(
                &binding.pattern,
                ty.get(),
                &binding.generics,
                *evident,
                &binding.value,
            );
            self.define_parts(&binding.generics, &binding.pattern, &binding.value);
        }
    }

    /// Leaves the scopes of the group open.
    #[inline(never)]
    pub(super) fn group(&mut self, group: &'a [RecBinding<Type>]) {
        let copied = group
            .first()
            .and_then(|first| self.copies.style(&first.value));
        let style = copied.unwrap_or(Style::Definition);
        self.settle(|this| {
            let spot = this.graph.tree.spot();
            let declared = |RecBinding { scheme, value, .. }: &'a RecBinding<Type>| {
                let sketch = if is_written(&scheme.ty) {
                    scheme.ty.clone()
                } else {
                    this.sketch(value)
                };
                this.template(&sketch, Site::new(value, Purpose::Subject), style, spot)
            };
            let types: Vec<_> = group.iter().map(declared).collect();
            for (own, ty) in group.iter().zip(&types) {
                this.bind(&own.binder, &own.scheme.params, ty.clone(), true);
            }
            for (own, ty) in group.iter().zip(types) {
                this.check(&own.value, ty.get(), &own.value);
                this.draft.push(Op::Type(ty));
            }
        });
        for (index, own) in group.iter().enumerate().filter(|_| copied.is_none()) {
            self.define(&own.binder, Definition::Group(group, index));
        }
    }

    /// Drafts `term`, at a type that `patterns` can match.
    pub(super) fn subject(
        &mut self,
        term: &'a Node,
        patterns: impl Iterator<Item = &'a Pattern> + Clone,
        style: Style,
    ) -> TyBuf {
        let (site, spot) = (Site::new(term, Purpose::Subject), self.graph.tree.spot());
        if let Some(sketch) = self.retyped(patterns.clone(), &term.note, None) {
            let ty = self.template(&sketch, site, style, spot);
            self.check(term, ty.get(), term);
            return ty;
        }
        let ty = self.infer(term, style);
        let whole = |pattern: &Pattern| {
            pattern.as_variable().is_some() || matches!(*pattern.kind, PatternKind::Any)
        };
        if patterns.into_iter().all(whole) {
            ty
        } else {
            self.monomorphic(ty.get(), term).to_buf()
        }
    }

    /// The sketch of a new type to coerce the subject to, unless `patterns` can match it at `ty`, if it has one yet.
    /// The sides of an or-pattern bind equal types, so they need room to meet.
    pub(super) fn retyped(
        &self,
        mut patterns: impl Iterator<Item = &'a Pattern> + Clone,
        shape: &Type,
        ty: Option<Ty<'_>>,
    ) -> Option<Type> {
        let classified = ty.map_or(shape, |ty| ty.skeleton).has_classifier();
        match of_patterns(patterns.clone(), shape) {
            Some(sketch) if ty.is_none_or(|ty| !self.agrees(&sketch, ty)) => Some(sketch),
            sketch => (classified && patterns.any(has_alternatives))
                .then(|| sketch.unwrap_or(shape.clone())),
        }
    }

    pub(super) fn arms(
        &mut self,
        arms: &'a [Arm<Type>],
        ty: Ty<'_>,
        why: &'a Node,
        goal: &mut Goal<'a>,
    ) {
        let spot = self.graph.tree.spot();
        for arm in arms {
            let evident = matches!(*why.kind, Kind::Fun(..)) && arms.len() == 1;
            self.bind_pattern(&arm.pattern, ty, &[], evident, why);
            arm.guard
                .iter()
                .for_each(|guard| self.check_or_shape(guard, None, guard));
            self.term(&arm.body, goal);
            self.graph.tree.leave(spot);
        }
    }

    fn bind_pattern(
        &mut self,
        pattern: &'a Pattern,
        ty: Ty<'_>,
        generics: &'a [TypeParam],
        evident: bool,
        why: &'a Node,
    ) {
        let mut bound = Bound::new();
        self.pattern(pattern, ty, why, &mut bound);
        let evident = evident && pattern.as_variable().is_some();
        bound
            .into_iter()
            .for_each(|(binder, ty)| self.bind(binder, generics, ty, evident));
    }

    fn pattern(&mut self, pattern: &'a Pattern, ty: Ty<'_>, why: &'a Node, bound: &mut Bound<'a>) {
        grow(|| {
            match (&*pattern.kind, ty.form()) {
                (PatternKind::Any, _) => {}
                (PatternKind::Var(binder), _) => bound.push((binder, ty.to_buf())),
                (PatternKind::As(inner, binder), _) => {
                    self.pattern(inner, ty, why, bound);
                    bound.push((binder, ty.to_buf()));
                }
                (PatternKind::Annotate(inner, written), _) => {
                    self.require_open(written, &pattern.span);
                    if !self.agrees(written, ty) {
                        let site = Site::new(why, Purpose::Pattern(pattern));
                        let wanted =
                            self.template(written, site, Style::Plain, self.graph.tree.spot());
                        self.equate(ty, wanted.get(), why);
                    }
                    self.pattern(inner, ty, why, bound);
                    self.draft.push(Op::Type(ty.to_buf()));
                }
                (PatternKind::Or(first, second), _) => {
                    self.alternatives(first, second, ty, why, bound)
                }
                (_, Form::Forall(forall)) => {
                    self.mistakes
                        .push(Mistake::PolymorphicSubject(&pattern.span));
                    let (_, instance) = self.instantiate(forall, why);
                    return self.pattern(pattern, instance, why, bound);
                }
                (PatternKind::Tuple(parts), Form::Tuple) => {
                    parts
                        .iter()
                        .zip(ty.parts())
                        .for_each(|(part, ty)| self.pattern(part, ty, why, bound));
                }
                (PatternKind::Array(parts), Form::Array(element)) => {
                    parts
                        .iter()
                        .for_each(|part| self.pattern(part, element, why, bound));
                }
                (PatternKind::Construct(ctor, parts), Form::Declared(..)) => {
                    self.fields(ctor, parts, ty, why, bound)
                }
                _ => return self.draft.push(Op::SamePattern(pattern)),
            }
            self.draft.push(Op::Pattern(pattern));
        });
    }

    fn fields(
        &mut self,
        ctor: &Ctor,
        parts: &'a [Pattern],
        ty: Ty<'_>,
        why: &'a Node,
        bound: &mut Bound<'a>,
    ) {
        let ctor = case_of(ty.skeleton, ctor);
        let args = if let TypeKind::Declared(_, args, _) = ty.skeleton.kind() {
            &args[..]
        } else {
            &[]
        };
        for (index, part) in parts.iter().enumerate() {
            let field = self.field_type(ty, &ctor, index, why);
            match field.or_else(|| {
                Some(
                    self.graph
                        .load(&ctor.field_type(index, args, None)?)
                        .to_buf(),
                )
            }) {
                Some(field) => self.pattern(part, field.get(), why, bound),
                None => self.draft.push(Op::SamePattern(part)),
            }
        }
        self.draft.push(Op::Type(ty.to_buf()));
    }

    fn alternatives(
        &mut self,
        first: &'a Pattern,
        second: &'a Pattern,
        ty: Ty<'_>,
        why: &'a Node,
        bound: &mut Bound<'a>,
    ) {
        let (start, mut others) = (bound.len(), Bound::new());
        self.pattern(first, ty, why, bound);
        self.pattern(second, ty, why, &mut others);
        let others: FxHashMap<_, _> = others
            .into_iter()
            .map(|(binder, ty)| (binder.var, ty))
            .collect();
        for (binder, ty) in &bound[start..] {
            others
                .get(&binder.var)
                .into_iter()
                .for_each(|other| self.equate(ty.get(), other.get(), why));
        }
    }
}

/// Whether it has an or-pattern that binds a variable.
fn has_alternatives(pattern: &Pattern) -> bool {
    grow(|| match &*pattern.kind {
        PatternKind::Or(first, _) => !first.binders().is_empty(),
        PatternKind::Tuple(parts)
        | PatternKind::Array(parts)
        | PatternKind::Construct(_, parts) => parts.iter().any(has_alternatives),
        PatternKind::As(inner, _) | PatternKind::Annotate(inner, _) => has_alternatives(inner),
        PatternKind::Any
        | PatternKind::Var(_)
        | PatternKind::Literal(_)
        | PatternKind::CharRange(..) => false,
    })
}

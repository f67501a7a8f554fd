//! Traversals that treat every form alike.

use super::{Arm, Binder, Binding, Item, Kind, Pattern, PatternKind, Program, RecBinding, Term};
use crate::stack::{Deep, grow};

impl<N> Kind<N> {
    /// Visits the terms directly inside, in written order.
    pub fn for_each_child<'a>(&'a self, mut visit: impl FnMut(&'a Term<N>)) {
        let of_arms = |arms: &'a [Arm<N>]| {
            arms.iter()
                .flat_map(|arm| arm.guard.iter().chain([&arm.body]))
        };
        match self {
            Self::Literal(_) | Self::Var(..) | Self::Global(..) | Self::External(_) => {}
            Self::Fun(_, arms) => of_arms(arms).for_each(visit),
            Self::Let(bindings, body) => bindings
                .iter()
                .map(|binding| &binding.value)
                .chain([body])
                .for_each(visit),
            Self::LetRec(group, body) => group
                .iter()
                .map(|binding| &binding.value)
                .chain([body])
                .for_each(visit),
            Self::If(condition, then, otherwise) => [condition, then]
                .into_iter()
                .chain(otherwise)
                .for_each(visit),
            Self::Apply(a, b)
            | Self::Pipe(_, a, b)
            | Self::And(a, b)
            | Self::Or(a, b)
            | Self::Seq(a, b)
            | Self::While(a, b)
            | Self::Assign(a, b)
            | Self::SetField(a, _, _, b) => [a, b].into_iter().for_each(visit),
            Self::Match(subject, arms) => {
                [subject].into_iter().chain(of_arms(arms)).for_each(visit)
            }
            Self::For(_, first, _, last, body) => [first, last, body].into_iter().for_each(visit),
            Self::Tuple(parts) | Self::Array(_, parts) | Self::Construct(_, _, parts) => {
                parts.iter().for_each(visit)
            }
            Self::Record(_, base, fields) => base
                .iter()
                .chain(fields.iter().map(|(_, value)| value))
                .for_each(visit),
            Self::Ref(inner)
            | Self::Deref(inner)
            | Self::Field(inner, ..)
            | Self::Quote(_, inner)
            | Self::Splice(_, _, inner)
            | Self::Abstract(_, _, inner)
            | Self::Instantiate(inner, _)
            | Self::Annotate(inner, _)
            | Self::Coerce(inner, _) => visit(inner),
        }
    }

    /// The same form with each term directly inside replaced, in written order.
    pub fn map<M>(&self, f: &mut impl FnMut(&Term<N>) -> Term<M>) -> Kind<M> {
        match self {
            Self::Literal(literal) => Kind::Literal(literal.clone()),
            Self::Var(var, args) => Kind::Var(*var, args.clone()),
            Self::Global(global, args) => Kind::Global(global.clone(), args.clone()),
            Self::External(external) => Kind::External(external.clone()),
            Self::Fun(param, arms) => {
                Kind::Fun(param.clone(), arms.iter().map(|arm| arm.map(f)).collect())
            }
            Self::Apply(a, b) => Kind::Apply(f(a), f(b)),
            Self::Pipe(pipe, a, b) => Kind::Pipe(pipe.clone(), f(a), f(b)),
            Self::Let(bindings, body) => Kind::Let(
                bindings.iter().map(|binding| binding.map(f)).collect(),
                f(body),
            ),
            Self::LetRec(group, body) => Kind::LetRec(
                group.iter().map(|binding| binding.map(f)).collect(),
                f(body),
            ),
            Self::If(condition, then, otherwise) => {
                Kind::If(f(condition), f(then), otherwise.as_ref().map(f))
            }
            Self::And(a, b) => Kind::And(f(a), f(b)),
            Self::Or(a, b) => Kind::Or(f(a), f(b)),
            Self::Seq(a, b) => Kind::Seq(f(a), f(b)),
            Self::Match(subject, arms) => {
                Kind::Match(f(subject), arms.iter().map(|arm| arm.map(f)).collect())
            }
            Self::While(condition, body) => Kind::While(f(condition), f(body)),
            Self::For(index, first, way, last, body) => {
                Kind::For(index.clone(), f(first), *way, f(last), f(body))
            }
            Self::Ref(inner) => Kind::Ref(f(inner)),
            Self::Deref(inner) => Kind::Deref(f(inner)),
            Self::Assign(cell, value) => Kind::Assign(f(cell), f(value)),
            Self::Tuple(parts) => Kind::Tuple(parts.iter().map(f).collect()),
            Self::Array(element, parts) => {
                Kind::Array(element.clone(), parts.iter().map(f).collect())
            }
            Self::Construct(ty, ctor, parts) => {
                Kind::Construct(ty.clone(), ctor.clone(), parts.iter().map(f).collect())
            }
            Self::Record(ty, base, fields) => {
                let base = base.as_ref().map(&mut *f);
                Kind::Record(
                    ty.clone(),
                    base,
                    fields
                        .iter()
                        .map(|(index, value)| (*index, f(value)))
                        .collect(),
                )
            }
            Self::Field(record, ctor, index) => Kind::Field(f(record), ctor.clone(), *index),
            Self::SetField(record, ctor, index, value) => {
                Kind::SetField(f(record), ctor.clone(), *index, f(value))
            }
            Self::Quote(at, body) => Kind::Quote(*at, f(body)),
            Self::Splice(depth, scope, code) => Kind::Splice(*depth, *scope, f(code)),
            Self::Abstract(params, scope, body) => Kind::Abstract(params.clone(), *scope, f(body)),
            Self::Instantiate(inner, args) => Kind::Instantiate(f(inner), args.clone()),
            Self::Annotate(inner, ty) => Kind::Annotate(f(inner), ty.clone()),
            Self::Coerce(inner, coercion) => Kind::Coerce(f(inner), coercion.clone()),
        }
    }
}

impl<N> Arm<N> {
    fn map<M>(&self, f: &mut impl FnMut(&Term<N>) -> Term<M>) -> Arm<M> {
        Arm {
            pattern: self.pattern.clone(),
            guard: self.guard.as_ref().map(&mut *f),
            body: f(&self.body),
        }
    }
}

impl<N> Binding<N> {
    fn map<M>(&self, f: &mut impl FnMut(&Term<N>) -> Term<M>) -> Binding<M> {
        Binding {
            generics: self.generics.clone(),
            pattern: self.pattern.clone(),
            value: f(&self.value),
        }
    }
}

impl<N> RecBinding<N> {
    fn map<M>(&self, f: &mut impl FnMut(&Term<N>) -> Term<M>) -> RecBinding<M> {
        RecBinding {
            binder: self.binder.clone(),
            scheme: self.scheme.clone(),
            value: f(&self.value),
        }
    }
}

impl<N> Item<N> {
    /// The same item with each of its values replaced.
    pub fn map<M>(&self, f: &mut impl FnMut(&Term<N>) -> Term<M>) -> Item<M> {
        match self {
            Self::Let(bindings) => {
                Item::Let(bindings.iter().map(|binding| binding.map(f)).collect())
            }
            Self::LetRec(group) => {
                Item::LetRec(group.iter().map(|binding| binding.map(f)).collect())
            }
            Self::Types(decls) => Item::Types(decls.clone()),
            Self::External(external) => Item::External(external.clone()),
        }
    }
}

impl<N> Term<N> {
    /// The same term with nothing noted.
    pub fn without_notes(&self) -> Term {
        Term {
            kind: Deep::new(grow(|| self.kind.map(&mut Self::without_notes))),
            span: self.span.clone(),
            note: (),
        }
    }
}

impl<N> Program<N> {
    /// The same program with nothing noted.
    pub fn without_notes(&self) -> Program {
        Program {
            free: self.free.clone(),
            items: self
                .items
                .iter()
                .map(|item| item.map(&mut Term::without_notes))
                .collect(),
            result: self.result.without_notes(),
            names: self.names.clone(),
            var_count: self.var_count,
            scope_count: self.scope_count,
            type_var_count: self.type_var_count,
        }
    }
}

impl Pattern {
    /// Its binders, left to right. Those of `p | q` are `p`'s.
    pub fn binders(&self) -> Vec<&Binder> {
        let mut found = Vec::new();
        self.collect_binders(&mut found);
        found
    }

    fn collect_binders<'a>(&'a self, found: &mut Vec<&'a Binder>) {
        grow(|| match &*self.kind {
            PatternKind::Any | PatternKind::Literal(_) | PatternKind::CharRange(..) => {}
            PatternKind::Var(binder) => found.push(binder),
            PatternKind::Tuple(parts)
            | PatternKind::Array(parts)
            | PatternKind::Construct(_, parts) => {
                parts.iter().for_each(|part| part.collect_binders(found));
            }
            PatternKind::Or(inner, _) | PatternKind::Annotate(inner, _) => {
                inner.collect_binders(found)
            }
            PatternKind::As(inner, binder) => {
                inner.collect_binders(found);
                found.push(binder);
            }
        });
    }

    /// Its binder, if it is a variable, annotated or not.
    pub fn as_variable(&self) -> Option<&Binder> {
        let mut pattern = self;
        loop {
            match &*pattern.kind {
                PatternKind::Var(binder) => return Some(binder),
                PatternKind::Annotate(inner, _) => pattern = inner,
                _ => return None,
            }
        }
    }
}

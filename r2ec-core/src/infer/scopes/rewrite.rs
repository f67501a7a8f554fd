//! Changing the names, types and classifiers of a term in place.

use crate::explicit::{
    Arm, Binder, Binding, Coercion, Kind, Pattern, PatternKind, RecBinding, Term, VarId,
};
use crate::stack::grow;
use crate::types::{Classifier, ScopeId, ScopeParam, Type};

/// What to change. A binder or scope is visited before its uses.
pub trait Rewrite<N>: Sized {
    fn classifier(&mut self, classifier: Classifier) -> Classifier;

    fn ty(&mut self, ty: &mut Type) {
        *ty = ty.map_classifiers(&mut |classifier| self.classifier(classifier));
    }

    fn note(&mut self, _note: &mut N) {}

    fn binder(&mut self, _binder: &mut Binder) {}

    /// A scope that a splice or an abstraction opens.
    fn scope(&mut self, _scope: &mut ScopeId) {}

    /// A use of a variable, before its type arguments are visited.
    fn var(&mut self, _var: &mut VarId, _args: &mut Vec<Type>, _stage: u32) {}
}

pub fn term<N>(whole: &mut Term<N>, stage: u32, with: &mut impl Rewrite<N>) {
    with.note(&mut whole.note);
    grow(|| {
        let inside = own_parts(&mut whole.kind, stage, with);
        let mut visit = |part: &mut Term<N>| term(part, inside, with);
        match &mut *whole.kind {
            Kind::Literal(_)
            | Kind::Var(..)
            | Kind::Global(..)
            | Kind::External(_)
            | Kind::Fun(..) => {}
            Kind::If(condition, then, otherwise) => [condition, then]
                .into_iter()
                .chain(otherwise)
                .for_each(visit),
            Kind::Apply(a, b)
            | Kind::Pipe(_, a, b)
            | Kind::And(a, b)
            | Kind::Or(a, b)
            | Kind::Seq(a, b)
            | Kind::While(a, b)
            | Kind::Assign(a, b)
            | Kind::SetField(a, _, _, b) => [a, b].into_iter().for_each(visit),
            Kind::For(_, first, _, last, body) => [first, last, body].into_iter().for_each(visit),
            Kind::Tuple(parts) | Kind::Array(_, parts) | Kind::Construct(_, _, parts) => {
                parts.iter_mut().for_each(visit)
            }
            Kind::Record(_, base, fields) => base
                .iter_mut()
                .chain(fields.iter_mut().map(|(_, value)| value))
                .for_each(visit),
            Kind::Let(_, inner)
            | Kind::LetRec(_, inner)
            | Kind::Match(inner, _)
            | Kind::Ref(inner)
            | Kind::Deref(inner)
            | Kind::Field(inner, ..)
            | Kind::Quote(_, inner)
            | Kind::Splice(_, _, inner)
            | Kind::Abstract(_, _, inner)
            | Kind::Instantiate(inner, _)
            | Kind::Annotate(inner, _)
            | Kind::Coerce(inner, _) => visit(inner),
        }
    });
}

/// Rewrites all but the terms directly inside, and gives their stage.
fn own_parts<N>(kind: &mut Kind<N>, stage: u32, with: &mut impl Rewrite<N>) -> u32 {
    match kind {
        Kind::Var(var, args) => {
            with.var(var, args, stage);
            args.iter_mut().for_each(|arg| with.ty(arg));
        }
        Kind::Global(_, args) => args.iter_mut().for_each(|arg| with.ty(arg)),
        Kind::Fun(param, own) => {
            with.ty(param);
            arms(own, stage, with);
        }
        Kind::Match(_, own) => arms(own, stage, with),
        Kind::Let(own, _) => bindings(own, stage, with),
        Kind::LetRec(own, _) => group(own, stage, with),
        Kind::For(Some(index), ..) => with.binder(index),
        Kind::Array(ty, _)
        | Kind::Construct(ty, ..)
        | Kind::Record(ty, ..)
        | Kind::Annotate(_, ty) => with.ty(ty),
        Kind::Quote(at, _) => {
            *at = with.classifier(*at);
            return stage + 1;
        }
        Kind::Splice(depth, scope, _) => {
            with.scope(scope);
            return stage.saturating_sub(*depth);
        }
        Kind::Abstract(params, scope, _) => abstraction(params, scope, with),
        Kind::Instantiate(_, args) => classifiers(args, with),
        Kind::Coerce(_, own) => coercion(own, with),
        _ => {}
    }
    stage
}

fn arms<N>(arms: &mut [Arm<N>], stage: u32, with: &mut impl Rewrite<N>) {
    for arm in arms {
        pattern(&mut arm.pattern, with);
        arm.guard
            .iter_mut()
            .chain([&mut arm.body])
            .for_each(|part| term(part, stage, with));
    }
}

fn bindings<N>(bindings: &mut [Binding<N>], stage: u32, with: &mut impl Rewrite<N>) {
    for binding in bindings {
        term(&mut binding.value, stage, with);
        pattern(&mut binding.pattern, with);
    }
}

pub fn group<N>(group: &mut [RecBinding<N>], stage: u32, with: &mut impl Rewrite<N>) {
    group
        .iter_mut()
        .for_each(|own| with.binder(&mut own.binder));
    for own in group {
        with.ty(&mut own.scheme.ty);
        term(&mut own.value, stage, with);
    }
}

fn pattern<N>(whole: &mut Pattern, with: &mut impl Rewrite<N>) {
    grow(|| match &mut *whole.kind {
        PatternKind::Any | PatternKind::Literal(_) | PatternKind::CharRange(..) => {}
        PatternKind::Var(binder) => with.binder(binder),
        PatternKind::Tuple(parts)
        | PatternKind::Array(parts)
        | PatternKind::Construct(_, parts) => {
            parts.iter_mut().for_each(|part| pattern(part, with));
        }
        PatternKind::Or(first, second) => [first, second]
            .into_iter()
            .for_each(|part| pattern(part, with)),
        PatternKind::As(inner, binder) => {
            pattern(inner, with);
            with.binder(binder);
        }
        PatternKind::Annotate(inner, ty) => {
            with.ty(ty);
            pattern(inner, with);
        }
    });
}

fn abstraction<N>(params: &mut [ScopeParam], scope: &mut ScopeId, with: &mut impl Rewrite<N>) {
    for param in params {
        param.bound = with.classifier(param.bound);
        with.scope(&mut param.scope);
    }
    with.scope(scope);
}

fn classifiers<N>(all: &mut [Classifier], with: &mut impl Rewrite<N>) {
    all.iter_mut()
        .for_each(|classifier| *classifier = with.classifier(*classifier));
}

fn coercion<N>(whole: &mut Coercion, with: &mut impl Rewrite<N>) {
    grow(|| match whole {
        Coercion::Refl => {}
        Coercion::Code(inner, to) => {
            *to = with.classifier(*to);
            coercion(inner, with);
        }
        Coercion::Fun(param, first, second) => {
            with.ty(param);
            [first, second]
                .into_iter()
                .for_each(|part| coercion(part, with));
        }
        Coercion::Then(first, second) => [first, second]
            .into_iter()
            .for_each(|part| coercion(part, with)),
        Coercion::Tuple(parts) => parts.iter_mut().for_each(|part| coercion(part, with)),
        Coercion::Declared(parts, to) => {
            classifiers(to.as_mut_slice(), with);
            parts.iter_mut().for_each(|part| coercion(part, with));
        }
        Coercion::Instantiate(args) => classifiers(args, with),
        Coercion::Abstract(params, scope, inner) => {
            abstraction(params, scope, with);
            coercion(inner, with);
        }
    });
}

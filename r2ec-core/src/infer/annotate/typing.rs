//! Reads types off a program that the kernel has accepted. Nothing is checked, so it follows only
//! the parts of a term that its type depends on.

use rustc_hash::FxHashMap;

use crate::explicit::{Coercion, Kind, Pattern, PatternKind, Term, VarId};
use crate::stack::grow;
use crate::types::{
    Base, Classifier, Ctor, Scheme, ScopeNames, ScopeParam, Type, TypeKind, TypeParam,
};

pub struct Typing<'p> {
    names: &'p ScopeNames,
    schemes: FxHashMap<VarId, Scheme>,
}

impl<'p> Typing<'p> {
    pub fn new(names: &'p ScopeNames) -> Self {
        Self {
            names,
            schemes: FxHashMap::default(),
        }
    }

    pub fn define(&mut self, var: VarId, scheme: Scheme) {
        self.schemes.insert(var, scheme);
    }

    /// Defines the variables of `pattern`, which matches a value of type `ty`.
    pub fn bind(&mut self, pattern: &Pattern, ty: &Type, generics: &[TypeParam]) {
        let mut each = |parts: &[Pattern], types: &mut dyn Iterator<Item = Type>| {
            parts
                .iter()
                .zip(types)
                .for_each(|(part, ty)| grow(|| self.bind(part, &ty, generics)));
        };
        match &*pattern.kind {
            PatternKind::Tuple(parts) => each(parts, &mut ty.kind().children().cloned()),
            PatternKind::Array(parts) => each(parts, &mut std::iter::repeat(child(ty, 0))),
            PatternKind::Construct(ctor, parts) => {
                each(parts, &mut (0..).map(|index| field(ty, ctor, index)))
            }
            PatternKind::Or(inner, _)
            | PatternKind::Annotate(inner, _)
            | PatternKind::As(inner, _) => {
                grow(|| self.bind(inner, ty, generics));
            }
            _ => {}
        }
        if let PatternKind::Var(binder) | PatternKind::As(_, binder) = &*pattern.kind {
            self.define(
                binder.var,
                Scheme {
                    params: generics.to_vec(),
                    ty: ty.clone(),
                },
            );
        }
    }

    /// The type of `term`, all of whose variables have been defined.
    pub fn of(&self, term: &Term) -> Type {
        grow(|| match &*term.kind {
            Kind::Literal(literal) => Type::of_literal(literal),
            Kind::Var(var, args) => self.schemes[var].instantiate(args),
            Kind::Global(global, args) => global.scheme().instantiate(args),
            Kind::External(external) => external.ty.clone(),
            Kind::Fun(param, arms) => Type::fun(param.clone(), self.of(&arms[0].body)),
            Kind::Apply(function, _) | Kind::Pipe(_, _, function) => child(&self.of(function), 1),
            Kind::Let(_, last)
            | Kind::LetRec(_, last)
            | Kind::If(_, last, _)
            | Kind::Seq(_, last) => self.of(last),
            Kind::Match(_, arms) => self.of(&arms[0].body),
            Kind::And(..) | Kind::Or(..) => Type::base(Base::Bool),
            Kind::While(..) | Kind::For(..) | Kind::Assign(..) | Kind::SetField(..) => {
                Type::base(Base::Unit)
            }
            Kind::Ref(value) => Type::new(TypeKind::Ref(self.of(value))),
            Kind::Deref(inner) | Kind::Splice(_, _, inner) => child(&self.of(inner), 0),
            Kind::Tuple(parts) => Type::new(TypeKind::Tuple(
                parts.iter().map(|part| self.of(part)).collect(),
            )),
            Kind::Array(element, _) => Type::new(TypeKind::Array(element.clone())),
            Kind::Construct(ty, ..) | Kind::Record(ty, ..) | Kind::Annotate(_, ty) => ty.clone(),
            Kind::Field(record, ctor, index) => field(&self.of(record), ctor, *index),
            Kind::Quote(at, body) => Type::code(self.of(body), *at),
            Kind::Abstract(params, _, body) => self.forall(params, &self.of(body)),
            Kind::Instantiate(inner, args) => child(&self.of(inner), 0).open(args),
            Kind::Coerce(inner, coercion) => self.coerced(&self.of(inner), coercion),
        })
    }

    fn coerced(&self, from: &Type, coercion: &Coercion) -> Type {
        let each = |coercions: &[Coercion]| {
            from.kind()
                .children()
                .zip(coercions)
                .map(|(ty, own)| self.coerced(ty, own))
                .collect()
        };
        grow(|| match (coercion, from.kind()) {
            (Coercion::Then(first, second), _) => self.coerced(&self.coerced(from, first), second),
            (Coercion::Instantiate(args), _) => child(from, 0).open(args),
            (Coercion::Abstract(params, _, inner), _) => {
                self.forall(params, &self.coerced(from, inner))
            }
            (Coercion::Code(inner, to), _) => Type::code(self.coerced(&child(from, 0), inner), *to),
            (Coercion::Fun(param, _, result), _) => {
                Type::fun(param.clone(), self.coerced(&child(from, 1), result))
            }
            (Coercion::Tuple(parts), _) => Type::new(TypeKind::Tuple(each(parts))),
            (Coercion::Declared(args, to), TypeKind::Declared(decl, ..)) => {
                Type::new(TypeKind::Declared(decl.clone(), each(args), *to))
            }
            (Coercion::Refl | Coercion::Declared(..), _) => from.clone(),
        })
    }

    fn forall(&self, params: &[ScopeParam], body: &Type) -> Type {
        Type::forall(params, |param| self.names.get(&param.scope).cloned(), body)
    }
}

const ACCEPTED: &str = "the kernel has checked that the type has this form";

fn child(ty: &Type, index: usize) -> Type {
    ty.kind().children().nth(index).expect(ACCEPTED).clone()
}

fn field(ty: &Type, ctor: &Ctor, index: usize) -> Type {
    let (args, at): (Vec<_>, Option<Classifier>) = (
        ty.kind().children().cloned().collect(),
        ty.kind().classifiers().next(),
    );
    ctor.field_type(index, &args, at).expect(ACCEPTED)
}

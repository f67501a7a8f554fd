//! Shorthand for explicit terms that neither the parser nor inference would make. Variable `n`
//! opens scope `n`.

use r2ec_core::internal::explicit::{
    Arm, Binder, Binding, Pattern, Program, RecBinding, Term, VarId,
};
pub use r2ec_core::internal::explicit::{Coercion, Item, Kind, PatternKind};
pub use r2ec_core::internal::literal::Literal;
pub use r2ec_core::internal::stack::Deep;
pub use r2ec_core::internal::types::Classifier::{self, Top};
use r2ec_core::internal::types::{
    Base, Case, Decl, Definition, Field, Form, Scheme, ScopeId, TypeParam, TypeVar,
};
pub use r2ec_core::internal::types::{Restriction, Type, TypeKind};
use r2ec_core::{ErrorCode, Span};

pub fn judge_program(items: Vec<Item>, result: Term) -> Result<(), ErrorCode> {
    let (free, names) = (Vec::new(), Default::default());
    let program = Program {
        free,
        items,
        result,
        names,
        var_count: 99,
        scope_count: 99,
        type_var_count: 99,
    };
    r2ec_core::kernel::check_program(program)
        .map(drop)
        .map_err(|error| error.code())
}

pub fn int() -> Type {
    Type::base(Base::Int)
}

pub fn boolean() -> Type {
    Type::base(Base::Bool)
}

pub fn code(at: Classifier) -> Type {
    Type::code(int(), at)
}

pub fn type_var(id: u32) -> Type {
    Type::var(TypeVar(id))
}

pub fn generic(id: u32, data: bool) -> TypeParam {
    restricted(
        id,
        if data {
            Restriction::Data
        } else {
            Restriction::Any
        },
    )
}

pub fn restricted(id: u32, restriction: Restriction) -> TypeParam {
    TypeParam {
        var: TypeVar(id),
        restriction,
    }
}

pub fn scope(id: u32) -> Classifier {
    Classifier::Scope(ScopeId(id))
}

/// A type of one case, with a parameter and a classifier. Each field is its mutability and its
/// type.
pub fn declare(form: Form, fields: &[(bool, Type)]) -> Decl {
    declare_cases(form, true, &[fields])
}

pub fn declare_cases(form: Form, classified: bool, cases: &[&[(bool, Type)]]) -> Decl {
    let field = |(mutable, ty): &(bool, Type)| Field {
        label: Some("f".into()),
        mutable: *mutable,
        ty: ty.clone(),
    };
    let cases = cases
        .iter()
        .map(|fields| Case {
            name: "C".into(),
            fields: fields.iter().map(field).collect(),
        })
        .collect();
    Decl::group(vec![Definition {
        name: "t".into(),
        params: vec!["a".into()],
        classified,
        form,
        cases,
    }])
    .remove(0)
}

pub fn instance(decl: &Decl, arg: Type, at: Classifier) -> Type {
    Type::new(TypeKind::Declared(decl.clone(), vec![arg], Some(at)))
}

pub fn node(kind: Kind) -> Term {
    Term::new(kind, Span::default())
}

pub fn one() -> Term {
    node(Kind::Literal(Literal::Int(1)))
}

pub fn truth() -> Term {
    node(Kind::Literal(Literal::Bool(true)))
}

pub fn var(id: u32) -> Term {
    var_at(id, [])
}

pub fn var_at<const N: usize>(id: u32, args: [Type; N]) -> Term {
    node(Kind::Var(VarId(id), args.into()))
}

pub fn quote(at: Classifier, body: Term) -> Term {
    node(Kind::Quote(at, body))
}

pub fn splice(code: Term) -> Term {
    node(Kind::Splice(1, ScopeId(50), code))
}

/// `term; 1`, so that only what is inside `term` can fail.
pub fn discard(term: Term) -> Term {
    node(Kind::Seq(term, one()))
}

pub fn binder(id: u32) -> Binder {
    Binder {
        var: VarId(id),
        name: "v".into(),
        scope: ScopeId(id),
        span: Span::default(),
    }
}

pub fn pattern(kind: PatternKind) -> Pattern {
    Pattern::new(kind, Span::default())
}

pub fn any() -> Pattern {
    pattern(PatternKind::Any)
}

pub fn bind(id: u32) -> Pattern {
    pattern(PatternKind::Var(binder(id)))
}

pub fn arm(pattern: Pattern, body: Term) -> Arm {
    Arm {
        pattern,
        guard: None,
        body,
    }
}

pub fn fun(param: Type, pattern: Pattern, body: Term) -> Term {
    node(Kind::Fun(param, vec![arm(pattern, body)]))
}

/// A term that is accepted exactly when `ty` is well formed.
pub fn mention(ty: Type) -> Term {
    discard(fun(ty, any(), one()))
}

pub fn let_in<const N: usize>(
    generics: [TypeParam; N],
    pattern: Pattern,
    value: Term,
    body: Term,
) -> Term {
    node(Kind::Let(
        vec![Binding {
            generics: generics.into(),
            pattern,
            value,
        }],
        body,
    ))
}

pub fn let_rec<const N: usize>(params: [TypeParam; N], ty: Type, value: Term) -> Term {
    let scheme = Scheme {
        params: params.into(),
        ty,
    };
    node(Kind::LetRec(
        vec![RecBinding {
            binder: binder(7),
            scheme,
            value,
        }],
        one(),
    ))
}

/// `body` in scope 1.
pub fn inside(body: Term) -> Term {
    let_in([], bind(1), one(), discard(body))
}

/// `body` where scope 1 exists and is not visible.
pub fn hidden(body: Term) -> Term {
    inside(quote(Top, discard(body)))
}

/// A value of type `from`, coerced, in scope 1.
pub fn coerce(from: Type, coercion: Coercion) -> Term {
    inside(coerce_here(from, coercion))
}

pub fn coerce_here(from: Type, coercion: Coercion) -> Term {
    fun(from, bind(2), node(Kind::Coerce(var(2), coercion)))
}

pub fn to(at: Classifier) -> Coercion {
    Coercion::Code(Deep::new(Coercion::Refl), at)
}

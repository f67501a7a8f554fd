//! The notation for types in the table. The kernel takes these types on trust.
//!
//! | In a row | In a program |
//! |---|---|
//! | `array<'a>`, `ref<'a>`, `option<int>` | `'a array`, `'a ref`, `int option` |
//! | `code<'a, h>`, `locus<h>` | `<'a@h>`, `locus@h` |
//! | `('a -> 'b)`, `([h :> g] locus<h> -> unit)` | the same, where the parentheses are optional |

use crate::types::{
    Classifier, Restriction, Scheme, ScopeId, ScopeParam, Type, TypeParam, TypeVar,
};

/// The [`Type`] that a row writes.
macro_rules! ty {
    (unit) => { Type::base(Base::Unit) };
    (bool) => { Type::base(Base::Bool) };
    (int) => { Type::base(Base::Int) };
    (float) => { Type::base(Base::Float) };
    (float32) => { Type::base(Base::Float32) };
    (char) => { Type::base(Base::Char) };
    (string) => { Type::base(Base::String) };
    (bytes) => { Type::base(Base::Bytes) };
    ('a) => { Type::var(TypeVar(0)) };
    ('b) => { Type::var(TypeVar(1)) };
    (ref<$content:tt>) => { Type::new(TypeKind::Ref(ty!($content))) };
    (array<$element:tt>) => { Type::new(TypeKind::Array(ty!($element))) };
    (iarray<$element:tt>) => { Type::iarray(ty!($element)) };
    (option<$content:tt>) => { Type::option(ty!($content)) };
    (code<$body:tt, $at:tt>) => { Type::code(ty!($body), classifier!($at)) };
    (locus<$at:tt>) => { Type::new(TypeKind::Locus(LocusKind::Let, classifier!($at))) };
    (locus_rec<$at:tt>) => { Type::new(TypeKind::Locus(LocusKind::Rec, classifier!($at))) };
    (([$scope:ident :> $bound:tt] $($body:tt)+)) => {
        forall(stringify!($scope), scope!($scope), classifier!($bound), &ty!(($($body)+)))
    };
    (($param:tt $(<$($arg:tt),+>)? -> $($result:tt)+)) => {
        Type::fun(ty!($param $(<$($arg),+>)?), ty!($($result)+))
    };
}

macro_rules! classifier {
    (!) => {
        Classifier::Top
    };
    ($scope:ident) => {
        Classifier::Scope(scope!($scope))
    };
}

macro_rules! scope {
    (g) => {
        ScopeId(0)
    };
    (h) => {
        ScopeId(1)
    };
}

pub(super) use {classifier, scope, ty};

/// The type of a function that takes `params` one at a time.
pub(super) fn curried<const N: usize>(params: [Type; N], result: Type) -> Type {
    params
        .into_iter()
        .rfold(result, |result, param| Type::fun(param, result))
}

/// `[name :> bound] body`
pub(super) fn forall(name: &str, scope: ScopeId, bound: Classifier, body: &Type) -> Type {
    Type::forall(&[ScopeParam { scope, bound }], |_| Some(name.into()), body)
}

/// Makes a parameter of each variable in `ty`.
pub(super) fn generalise(ty: Type, restriction: Restriction) -> Scheme {
    let occurs = |var: &TypeVar| !ty.all_vars(&|other| other != *var);
    let vars = (0..).map(TypeVar).take_while(occurs);
    Scheme {
        params: vars.map(|var| TypeParam { var, restriction }).collect(),
        ty,
    }
}

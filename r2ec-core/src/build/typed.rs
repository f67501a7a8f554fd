//! Mirrors as the types that annotations and declarations write.

use super::data::for_each_tuple;
use super::{Locus, LocusRec, expr, node};
use crate::mirror::{Array, Bytes, Code, Dynamic, Iarray, Ref, Term};
use crate::syntax::{ExprKind, Ident, TypeExpr, TypeExprKind};

/// A mirror that can be written as a type. Implement it with [`named_type`] for a type that you
/// declare.
pub trait Typed {
    /// The type, with no classifiers.
    fn type_expr() -> TypeExpr;
}

/// The mirror of a type that is data, so that its terms can be compared and lifted.
///
/// Implement it for a type that you declare with no function, code or mutable part inside.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not mirror data, so it cannot be compared or lifted"
)]
pub trait Plain {}

/// `(args) name`
pub fn named_type(name: &str, args: impl IntoIterator<Item = TypeExpr>) -> TypeExpr {
    TypeExpr::new(TypeExprKind::Named(
        Ident::new(name),
        args.into_iter().collect(),
        None,
    ))
}

/// Mirrors a type variable, such as the parameter of a declared type: `Param<'a'>` is `'a`.
#[derive(Debug)]
pub enum Param<const NAME: char> {}

impl<const NAME: char> Typed for Param<NAME> {
    fn type_expr() -> TypeExpr {
        TypeExpr::new(TypeExprKind::Var(NAME.to_string().into()))
    }
}

impl Typed for Dynamic {
    fn type_expr() -> TypeExpr {
        TypeExpr::new(TypeExprKind::Any)
    }
}

impl<T: Typed> Typed for Code<T> {
    fn type_expr() -> TypeExpr {
        TypeExpr::new(TypeExprKind::Code(T::type_expr(), None))
    }
}

macro_rules! named {
    ($($name:literal $($arg:ident)* = $mirror:ty;)*) => {$(
        impl<$($arg: Typed),*> Typed for $mirror {
            fn type_expr() -> TypeExpr {
                named_type($name, [$($arg::type_expr()),*])
            }
        }
    )*};
}

named! {
    "unit" = ();
    "bool" = bool;
    "char" = u8;
    "string" = String;
    "bytes" = Bytes;
    "locus" = Locus;
    "locus_rec" = LocusRec;
    "list" T = Vec<T>;
    "option" T = Option<T>;
    "array" T = Array<T>;
    "iarray" T = Iarray<T>;
    "result" T E = Result<T, E>;
    "ref" T = Ref<T>;
}

macro_rules! functions {
    ($($($param:ident)*;)*) => {$(
        impl<$($param: Typed,)* R: Typed> Typed for fn($($param),*) -> R {
            fn type_expr() -> TypeExpr {
                let params = [$($param::type_expr()),*].into_iter();
                params.rfold(R::type_expr(), |result, param| TypeExpr::new(TypeExprKind::Fun(param, result)))
            }
        }
    )*};
}

functions!(A; A B; A B C;);

macro_rules! tuple_type {
    ($($part:ident $_unused:ident $_index:tt)*) => {
        impl<$($part: Typed),*> Typed for ($($part,)*) {
            fn type_expr() -> TypeExpr {
                TypeExpr::new(TypeExprKind::Tuple(vec![$($part::type_expr()),*]))
            }
        }

        impl<$($part: Plain),*> Plain for ($($part,)*) {}
    };
}

for_each_tuple!(tuple_type);

impl Plain for () {}
impl Plain for bool {}
impl Plain for u8 {}
impl Plain for String {}
impl<T: Plain> Plain for Vec<T> {}
impl<T: Plain> Plain for Option<T> {}
impl<T: Plain> Plain for Iarray<T> {}
impl<T: Plain, E: Plain> Plain for Result<T, E> {}

impl<T: Typed> Term<T> {
    /// `(self : T)`
    #[track_caller]
    pub fn annotated(&self) -> Self {
        node(ExprKind::Annotate(expr(self), T::type_expr()))
    }
}

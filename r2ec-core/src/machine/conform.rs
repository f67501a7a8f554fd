//! Whether what the host gave has the type that the program expects.

use super::Datum;
use crate::literal::IntKind;
use crate::stack::grow;
use crate::types::{Base, Decl, Type, TypeKind};

/// Whether `datum` is a value of `ty`. None is a value of a type variable, a function, code or a
/// locus.
pub fn conforms(datum: &Datum<'_>, ty: &Type) -> bool {
    let is = |ty: &Type, base| *ty.kind() == TypeKind::Base(base);
    let all = |parts: &[Datum<'_>], ty| grow(|| parts.iter().all(|part| conforms(part, ty)));
    let each = |parts: &[Datum<'_>], types: &[Type]| {
        parts.len() == types.len()
            && grow(|| parts.iter().zip(types).all(|(part, ty)| conforms(part, ty)))
    };
    let is_int = |ty: &Type| is(ty, Base::Int) || is(ty, Base::Sized(IntKind::Int64));
    let element = match ty.kind() {
        TypeKind::Array(element) => Some(element),
        _ => ty.iarray_element(),
    };
    match (datum, ty.kind()) {
        (_, TypeKind::Forall(_, body)) => conforms(datum, body),
        (Datum::Unit, _) => is(ty, Base::Unit),
        (Datum::Bool(_), _) => is(ty, Base::Bool),
        (Datum::Int(_), _) => is(ty, Base::Int),
        (Datum::Float(_), _) => is(ty, Base::Float),
        (Datum::Char(_), _) => is(ty, Base::Char),
        (Datum::String(_), _) => is(ty, Base::String),
        (Datum::Bytes(_) | Datum::BytesMut(_), _) => is(ty, Base::Bytes),
        (Datum::Sized(kind, word), _) => is(ty, Base::Sized(*kind)) && kind.wrap(*word) == *word,
        (Datum::Float32(_), _) => is(ty, Base::Float32),
        (Datum::Opaque(_), TypeKind::Declared(decl, ..)) => decl.is_opaque(),
        (Datum::Ints(_), _) => element.is_some_and(is_int),
        (Datum::IntsMut(_), TypeKind::Array(element)) => is_int(element),
        (Datum::Floats(_), _) => element.is_some_and(|element| is(element, Base::Float)),
        (Datum::FloatsMut(_), TypeKind::Array(element)) => is(element, Base::Float),
        (Datum::Numbers(numbers), kind) => match numbers.packed() {
            Some(packed) => is(ty, Base::Packed(packed)),
            None => {
                element.is_some_and(|element| is(element, numbers.element()))
                    && (matches!(kind, TypeKind::Array(_)) || !numbers.is_exclusive())
            }
        },
        (Datum::Array(elements) | Datum::ReadOnly(elements), _) => {
            element.is_some_and(|element| all(elements, element))
        }
        (Datum::List(elements), TypeKind::Declared(decl, args, _)) => {
            *decl == Decl::list() && all(elements, &args[0])
        }
        (Datum::Tuple(parts), TypeKind::Tuple(types)) => each(parts, types),
        (Datum::Ref(contents), TypeKind::Ref(inner)) => grow(|| conforms(contents, inner)),
        (Datum::Case(index, fields), TypeKind::Declared(decl, args, at)) => decl
            .ctor(*index)
            .is_some_and(|ctor| each(fields, &ctor.field_types(args, *at))),
        _ => false,
    }
}

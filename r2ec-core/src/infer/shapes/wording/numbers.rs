//! Advice for programs that mix sized numbers, packed arrays or immutable arrays with plain ones.

use super::inspect::{base, fits};
use crate::literal::Literal;
use crate::prim::{NumberKind, Prim};
use crate::syntax::{Expr, ExprKind};
use crate::types::{Base, Type, TypeKind};

fn number_kind(ty: &Type) -> Option<NumberKind> {
    NumberKind::all().find(|kind| base(ty) == Some(kind.base()))
}

fn is_plain(kind: NumberKind) -> bool {
    matches!(kind, NumberKind::Int | NumberKind::Float)
}

/// How to write the number `literal` so that it has the type `expected`.
pub fn for_literal(literal: &Literal, expected: &Type) -> Option<String> {
    let whole = match *literal {
        Literal::Int(value) => Some(value.into()),
        Literal::Sized(kind, word) => Some(kind.value(word)),
        _ => None,
    };
    let respelled = match (base(expected)?, literal) {
        (Base::Sized(kind), _) => {
            Literal::Sized(kind, whole.filter(|n| kind.range().contains(n))? as u64)
        }
        (Base::Int, Literal::Sized(..)) => Literal::Int(whole?.try_into().ok()?),
        (Base::Float32, Literal::Float(value)) => Literal::Float32(*value as f32),
        (Base::Float32, _) => Literal::Float32(whole? as f32),
        _ => return None,
    };
    let name = Base::of_literal(&respelled).name();
    let text = Expr::new(ExprKind::Literal(respelled));
    Some(format!(
        "as a constant of type `{name}`, this is written `{text}`"
    ))
}

/// The function to call in place of the operator `name`, which was given a `found`. `is_subject`
/// says that this was its first operand.
pub fn for_operator(name: &str, found: &Type, is_subject: bool) -> Option<String> {
    let sequence = match base(found) {
        Some(Base::Packed(kind)) => Some(kind.module()),
        _ => found.iarray_element().map(|_| "Iarray"),
    };
    if let Some(module) = sequence.filter(|_| is_subject) {
        return Some(match (module, name) {
            ("Iarray", "Array.set") => {
                "an `iarray` cannot change: copy it with `Iarray.to_array`".into()
            }
            (_, "Array.get" | "String.get") => format!("read an element with `{module}.get a i`"),
            (_, "Array.set" | "Bytes.set") => format!("write an element with `{module}.set a i v`"),
            (_, "Array.length") => format!("its length is `{module}.length a`"),
            _ => return None,
        });
    }
    let kind = number_kind(found).filter(|kind| !is_plain(*kind))?;
    let function = match (name.trim_end_matches('.'), kind) {
        ("+", _) => "add a b",
        ("-", _) => "sub a b",
        ("*", _) => "mul a b",
        ("/", _) => "div a b",
        ("mod", _) => "rem a b",
        ("~-", _) => "neg a",
        ("**", NumberKind::Float32) => "pow a b",
        (_, NumberKind::Float32) => return None,
        ("land", _) => "logand a b",
        ("lor", _) => "logor a b",
        ("lxor", _) => "logxor a b",
        ("lnot", _) => "lognot a",
        ("lsl", _) if is_subject => "shift_left a n",
        ("lsr", _) if is_subject => "shift_right_logical a n",
        ("asr", _) if is_subject => "shift_right a n",
        _ => return None,
    };
    Some(format!(
        "`{}` does not work on `{}`: write `{}.{function}`",
        name.trim_start_matches('~'),
        kind.base().name(),
        kind.module()
    ))
}

/// The function that turns a `found` into an `expected`.
pub fn conversion(found: &Type, expected: &Type) -> Option<String> {
    /// The module of a packed or immutable array, if `plain` is an array of the same elements.
    fn module(special: &Type, plain: &Type) -> Option<&'static str> {
        let TypeKind::Array(element) = plain.kind() else {
            return None;
        };
        match base(special) {
            Some(Base::Packed(kind)) => {
                fits(&Type::base(kind.element()), element).then(|| kind.module())
            }
            _ => fits(special.iarray_element()?, element).then_some("Iarray"),
        }
    }
    if let Some(module) = module(found, expected) {
        return Some(format!("{module}.to_array"));
    }
    if let Some(module) = module(expected, found) {
        return Some(format!("{module}.of_array"));
    }
    let from = number_kind(found)?;
    if base(expected) == Some(Base::String) && !is_plain(from) {
        return Some(format!("{}.to_string", from.module()));
    }
    let to =
        number_kind(expected).filter(|to| *to != from && !(is_plain(from) && is_plain(*to)))?;
    Some(Prim::Convert(from, to).name().into())
}

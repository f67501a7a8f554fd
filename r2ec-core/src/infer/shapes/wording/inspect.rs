//! Small questions about types and expressions, for choosing words.

use crate::infer::shapes::apply::spine;
use crate::source::Span;
use crate::stack::grow;
use crate::syntax::{Expr, ExprKind};
use crate::types::{Base, Decl, Type, TypeKind};

/// The parameters of a curried function, and its result.
pub fn arrows(mut ty: &Type) -> (Vec<&Type>, &Type) {
    let mut params = Vec::new();
    while let TypeKind::Fun(param, result) = ty.kind() {
        params.push(param);
        ty = result;
    }
    (params, ty)
}

/// Whether two types could be the same, each variable standing for anything.
pub fn fits(a: &Type, b: &Type) -> bool {
    let head = |ty: &Type| ty.kind().map(|_| Type::base(Base::Unit), |own| own);
    is_variable(a)
        || is_variable(b)
        || head(a) == head(b)
            && a.kind()
                .children()
                .zip(b.kind().children())
                .all(|(a, b)| grow(|| fits(a, b)))
}

pub fn is_variable(ty: &Type) -> bool {
    matches!(ty.kind(), TypeKind::Var(_))
}

pub fn base(ty: &Type) -> Option<Base> {
    if let TypeKind::Base(base) = ty.kind() {
        Some(*base)
    } else {
        None
    }
}

pub fn is(ty: &Type, decl: &Decl) -> bool {
    matches!(ty.kind(), TypeKind::Declared(own, ..) if own == decl)
}

/// The user's text for `expr`, if it is short enough to repeat.
pub fn text(expr: &Expr) -> Option<&str> {
    expr.span()
        .text()
        .filter(|text| text.len() <= 30 && !text.contains(['\n', '`']))
}

/// The source before and after `span`.
pub fn surroundings(span: &Span) -> Option<(&str, &str)> {
    let (text, range) = (span.source()?.text(), span.range());
    Some((text.get(..range.start)?, text.get(range.end..)?))
}

/// Whether `span` starts a line with no indentation, as something new does.
pub fn is_at_margin(span: &Span) -> bool {
    surroundings(span).is_some_and(|(before, _)| before.ends_with('\n'))
}

/// Like [`text`], in a form that can stand as an argument.
pub fn atom(expr: &Expr) -> Option<String> {
    let text = text(expr)?;
    let closed = match expr.kind() {
        ExprKind::Literal(_) => !text.starts_with('-'),
        ExprKind::Var(_)
        | ExprKind::Construct(_, None)
        | ExprKind::Quote(..)
        | ExprKind::Array(_) => true,
        _ => false,
    };
    Some(if closed {
        text.into()
    } else {
        format!("({text})")
    })
}

pub fn function_name(function: &Expr) -> Option<&str> {
    if let ExprKind::Var(name) = function.kind() {
        Some(name.strip_prefix("Stdlib.").unwrap_or(name))
    } else {
        None
    }
}

pub fn is_operator(name: &str) -> bool {
    !name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        || matches!(
            name,
            "mod" | "land" | "lor" | "lxor" | "lsl" | "lsr" | "asr"
        )
}

/// Whether the parser supplied this function, as it does for `a.(i)`.
pub fn is_sugar(function: &Expr) -> bool {
    let indexes = matches!(
        function_name(function),
        Some("Array.get" | "Array.set" | "String.get" | "Bytes.set")
    );
    indexes
        && function
            .span()
            .text()
            .is_some_and(|text| Some(text) != function_name(function))
}

/// The operand of `.%e`, if `splice` is one.
pub fn lifted(splice: &Expr) -> Option<&Expr> {
    let ExprKind::Splice(1, _, code) = splice.kind() else {
        return None;
    };
    let (function, arguments) = spine(code);
    let is_lift = matches!(function.kind(), ExprKind::Var(name) if &**name == "Stdlib.lift");
    arguments
        .first()
        .filter(|_| is_lift)
        .map(|(operand, _)| *operand)
}

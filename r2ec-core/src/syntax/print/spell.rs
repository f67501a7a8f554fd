//! Names and constants as tokens.
//!
//! A tree built by hand may hold any text as a name. One that the lexer would not read back as a
//! single name of the right kind is spelt with escapes (`a b` becomes `x_a_20_b`), the same way
//! everywhere, so no name can change the structure of the printed program.

use std::borrow::Cow;
use std::fmt::Write;

use crate::literal::Literal;
use crate::syntax::constant::float_name;
use crate::syntax::lexer::{classify, is_constructor, is_variable};
use crate::syntax::operator::canonical;
use crate::syntax::token::TokenKind;

fn escaped(prefix: &str, name: &str) -> Cow<'static, str> {
    let mut text = String::from(prefix);
    for c in name.chars() {
        if c.is_ascii_alphanumeric() {
            text.push(c);
        } else {
            let _ = write!(text, "_{:x}_", u32::from(c));
        }
    }
    text.into()
}

pub(super) fn is_operator(name: &str) -> bool {
    classify(name) == Some(TokenKind::Operator) && canonical(name) == name && name != "::"
}

pub(super) fn lower(name: &str) -> Cow<'_, str> {
    if is_variable(name) {
        name.into()
    } else {
        escaped("x_", name)
    }
}

pub(super) fn binder(name: &str) -> Cow<'_, str> {
    if is_operator(name) {
        format!("( {name} )").into()
    } else {
        lower(name)
    }
}

/// `last` spells what follows the modules of a path.
fn path<'a>(name: &'a str, last: fn(&'a str) -> Cow<'a, str>) -> Cow<'a, str> {
    let mut rest = name;
    while let Some((_, after)) = rest
        .split_once('.')
        .filter(|(module, _)| is_constructor(module))
    {
        rest = after;
    }
    match &name[..name.len() - rest.len()] {
        "" => last(name),
        modules => format!("{modules}{}", last(rest)).into(),
    }
}

pub(super) fn variable(name: &str) -> Cow<'_, str> {
    path(name, binder)
}

pub(super) fn type_name(name: &str) -> Cow<'_, str> {
    path(name, lower)
}

pub(super) fn field(name: &str) -> Cow<'_, str> {
    if name == "run" {
        name.into()
    } else {
        lower(name)
    }
}

pub(super) fn scope(name: &str) -> Cow<'_, str> {
    if matches!(name, "!" | "_") {
        name.into()
    } else {
        lower(name)
    }
}

pub(super) fn upper(name: &str) -> Cow<'_, str> {
    if is_constructor(name) {
        name.into()
    } else {
        escaped("X_", name)
    }
}

pub(super) fn constructor(name: &str) -> Cow<'_, str> {
    if name == "::" {
        "( :: )".into()
    } else {
        upper(name)
    }
}

pub(super) fn type_variable(name: &str) -> Cow<'_, str> {
    let text = format!("'{name}");
    if classify(&text) == Some(TokenKind::TypeVar) {
        text.into()
    } else {
        escaped("'x_", name)
    }
}

/// Whether it is written with a sign.
pub(super) fn is_negative(literal: &Literal) -> bool {
    match literal {
        Literal::Int(value) => *value < 0,
        Literal::Float(value) => value.is_finite() && value.is_sign_negative(),
        Literal::Float32(value) => value.is_finite() && value.is_sign_negative(),
        Literal::Sized(kind, word) => kind.value(*word) < 0,
        Literal::Unit | Literal::Bool(_) | Literal::Char(_) | Literal::String(_) => false,
    }
}

pub(super) fn literal(literal: &Literal) -> String {
    match literal {
        Literal::Unit => "()".into(),
        Literal::Bool(value) => value.to_string(),
        Literal::Int(value) => value.to_string(),
        Literal::Float(value) => {
            float_name(*value).map_or_else(|| format!("{value:?}"), |name| format!("Stdlib.{name}"))
        }
        Literal::Float32(value) => float_name((*value).into())
            .map_or_else(|| format!("{value:?}s"), |name| format!("Float32.{name}")),
        Literal::Sized(kind, word) => format!("{}{}", kind.value(*word), kind.suffix()),
        Literal::Char(byte) if byte.is_ascii() => quoted('\'', [char::from(*byte)]),
        Literal::Char(byte) => format!("'\\{byte:03}'"),
        Literal::String(text) => quoted('"', text.chars()),
    }
}

fn quoted(quote: char, content: impl IntoIterator<Item = char>) -> String {
    let mut text = String::from(quote);
    for c in content {
        match c {
            '\'' | '"' if c != quote => text.push(c),
            '\0' => text.push_str("\\000"),
            _ if c.is_ascii_control() && !matches!(c, '\n' | '\t' | '\r') => {
                let _ = write!(text, "\\{:03}", u32::from(c));
            }
            // Rust's escapes for the rest, invisible characters included, are ours too.
            _ => text.extend(c.escape_debug()),
        }
    }
    text.push(quote);
    text
}

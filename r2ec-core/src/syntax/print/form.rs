//! Recognises the sugar that the parser removed, and says where each form needs parentheses.
//!
//! The tree for `a.(i) + 1` is `(+) (Array.get a i) 1`, which [`SurfaceForm::of`] sees as an infix
//! operator with an element on its left. Precedence is not the only reason for parentheses. In
//! `(fun x -> x); y` the function has no closing token, and without them it would take in the
//! `; y`.

use super::spell;
use crate::literal::Literal;
use crate::syntax::operator::{Precedence, is_prefix};
use crate::syntax::{Arm, Expr, ExprKind, Pattern};

/// An expression as it will be written.
pub(super) enum SurfaceForm<'a> {
    Infix(&'a Expr, &'a str, Precedence, &'a Expr),
    /// `-e`, `-.e`
    Sign(&'a str, &'a Expr),
    /// `!e`, `.%e`
    Prefix(&'a str, &'a Expr),
    /// `a.(i)` or `s.[i]`: the subject, the brackets, the index, and what follows `<-`.
    Element(&'a Expr, [&'a str; 2], &'a Expr, Option<&'a Expr>),
    /// `[a; b]`, or `a :: b :: tail`
    List(Vec<&'a Expr>, Option<&'a Expr>),
    Plain(&'a ExprKind),
}

/// The token that follows an expression. A form with no closing token, such as `match`, would take
/// some of these as its own.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Follow {
    Closer,
    Else,
    Bar,
    Semicolon,
    /// An operator or a comma.
    Operator,
}

const ARRAY: [&str; 2] = [".(", ")"];
const STRING: [&str; 2] = [".[", "]"];

impl<'a> SurfaceForm<'a> {
    pub fn of(expr: &'a Expr) -> Self {
        match expr.kind() {
            ExprKind::And(left, right) => Self::Infix(left, "&&", Precedence::And, right),
            ExprKind::Or(left, right) => Self::Infix(left, "||", Precedence::Or, right),
            ExprKind::Apply(..) => Self::of_call(expr).unwrap_or(Self::Plain(expr.kind())),
            ExprKind::Splice(1, None, code) => match call(code) {
                Some(("Stdlib.lift", [value])) => Self::Prefix(".%", value),
                _ => Self::Plain(expr.kind()),
            },
            kind => expr
                .as_list()
                .map_or(Self::Plain(kind), |(elements, tail)| {
                    Self::List(elements, tail)
                }),
        }
    }

    /// The sugar for an application, if it has any.
    pub fn of_call(expr: &'a Expr) -> Option<Self> {
        if let Some((name, [operand])) = call(expr) {
            return match name {
                "~-" | "~-." | "~+" | "~+." => Some(Self::Sign(&name[1..], operand)),
                _ => (is_prefix(name) && spell::is_operator(name))
                    .then_some(Self::Prefix(name, operand)),
            };
        }
        match (call(expr), call(expr)) {
            (Some(("Array.get", [subject, index])), _) => {
                Some(Self::Element(subject, ARRAY, index, None))
            }
            (Some(("String.get", [subject, index])), _) => {
                Some(Self::Element(subject, STRING, index, None))
            }
            (Some((name, [left, right])), _)
                if spell::is_operator(name) && !matches!(name, "&&" | "||") =>
            {
                Some(Self::Infix(left, name, Precedence::of_infix(name)?, right))
            }
            (_, Some(("Array.set", [subject, index, value]))) => {
                Some(Self::Element(subject, ARRAY, index, Some(value)))
            }
            (_, Some(("Bytes.set", [subject, index, value]))) => {
                Some(Self::Element(subject, STRING, index, Some(value)))
            }
            _ => None,
        }
    }

    fn level(&self) -> Precedence {
        use ExprKind::*;
        match self {
            Self::Infix(_, _, level, _) => *level,
            Self::Element(.., Some(_)) | Self::Plain(SetField(..)) => Precedence::Assign,
            Self::Element(..) | Self::Plain(Field(..)) => Precedence::Access,
            Self::List(_, Some(_)) => Precedence::Cons,
            Self::Plain(Program(..) | Seq(..)) => Precedence::Sequence,
            Self::Plain(Literal(literal)) if spell::is_negative(literal) => Precedence::Negate,
            Self::Plain(
                Fun(_) | Let(..) | LetRec(..) | If(..) | Match(..) | While(..) | For(..)
                | Abstract(..),
            )
            | Self::Sign(..) => Precedence::Negate,
            Self::Plain(Apply(..) | Instantiate(..) | Construct(_, Some(_)) | Splice(0, ..)) => {
                Precedence::Apply
            }
            Self::Prefix(..) | Self::List(..) | Self::Plain(_) => Precedence::Atom,
        }
    }

    /// Whether its last part would take in what follows.
    fn swallows(&self, follow: Follow) -> bool {
        use ExprKind::*;
        match self {
            Self::Plain(Fun(arms)) if as_lambda(arms).is_some() => {
                matches!(follow, Follow::Semicolon | Follow::Operator)
            }
            Self::Plain(Let(..) | LetRec(..)) => {
                matches!(follow, Follow::Semicolon | Follow::Operator)
            }
            Self::Plain(Fun(_) | Match(..)) => !matches!(follow, Follow::Closer | Follow::Else),
            Self::Plain(If(_, _, None)) => matches!(follow, Follow::Else | Follow::Operator),
            Self::Plain(If(..) | SetField(..)) | Self::Element(.., Some(_)) => {
                follow == Follow::Operator
            }
            Self::Infix(_, _, Precedence::Assign, _) => follow == Follow::Operator,
            _ => false,
        }
    }

    pub fn needs_parentheses(&self, least: Precedence, follow: Follow) -> bool {
        self.level() < least || self.swallows(follow)
    }
}

/// A variable applied to exactly `N` arguments.
fn call<const N: usize>(mut expr: &Expr) -> Option<(&str, [&Expr; N])> {
    let mut args = [expr; N];
    for slot in args.iter_mut().rev() {
        let ExprKind::Apply(function, arg) = expr.kind() else {
            return None;
        };
        (expr, *slot) = (function, arg);
    }
    if let ExprKind::Var(name) = expr.kind() {
        Some((name, args))
    } else {
        None
    }
}

/// The parts of `fun p -> e`.
pub(super) fn as_lambda(arms: &[Arm]) -> Option<(&Pattern, &Expr)> {
    if let [
        Arm {
            pattern,
            guard: None,
            body,
        },
    ] = arms
    {
        Some((pattern, body))
    } else {
        None
    }
}

/// Whether `expr` needs parentheses next to a dot. `1.x` and `A.x` would read as a float and a
/// path, and `.~1` as the depth of a splice.
pub(super) fn is_fragile(expr: &Expr) -> bool {
    match expr.kind() {
        ExprKind::Construct(name, None) => &*name.name != "[]",
        _ => is_number(expr),
    }
}

/// Whether a sign before it could be read as part of a number.
pub(super) fn starts_with_number(mut expr: &Expr) -> bool {
    while let ExprKind::Apply(first, _) | ExprKind::Instantiate(first, _) = expr.kind() {
        expr = first;
    }
    is_number(expr)
}

fn is_number(expr: &Expr) -> bool {
    matches!(
        expr.kind(),
        ExprKind::Literal(
            Literal::Int(_) | Literal::Float(_) | Literal::Sized(..) | Literal::Float32(_)
        )
    )
}

//! Curried calls and functions, seen with all their arguments at once.
//!
//! ```text
//! (f a) b c                              the head `f`, and the arguments `a`, `b` and `c`
//! fun x (y, z) -> function [] -> e       the parameters `x` and `(y, z)`, and arms for a third
//! ```

use super::is_plain;
use crate::erased::{Arm, Kind, Pattern, Term, TypeRep, Var};
use crate::source::Span;

/// Nested applications, as one.
pub struct Spine<'t> {
    /// What is applied. It is neither an `Apply` nor a `GhostApp`.
    pub head: &'t Term,
    /// In the order in which they are given.
    pub arguments: Vec<Argument<'t>>,
    /// Where the innermost application was written, or else the head.
    pub span: &'t Span,
}

/// An argument in a [`Spine`].
#[derive(Clone, Copy)]
pub enum Argument<'t> {
    /// An ordinary one.
    Term(&'t Term),
    /// The type for a ghost.
    Type(&'t TypeRep),
}

impl<'t> Spine<'t> {
    /// A term that is no application is a head with no arguments.
    pub fn of(mut term: &'t Term) -> Self {
        let (mut arguments, mut span) = (Vec::new(), None);
        loop {
            match term.kind() {
                Kind::Apply(head, args) => {
                    arguments.extend(args.iter().rev().map(Argument::Term));
                    (span, term) = (Some(term.span()), head);
                }
                Kind::GhostApp(head, reps) => {
                    arguments.extend(reps.iter().rev().map(Argument::Type));
                    term = head;
                }
                _ => break,
            }
        }
        arguments.reverse();
        Self {
            head: term,
            arguments,
            span: span.unwrap_or(term.span()),
        }
    }
}

/// A `Fun` or `GhostFun` and those directly inside it, as far as nothing happens between them.
pub struct Uncurried<'t> {
    /// The parameters whose matching can be put off until the last argument arrives.
    pub params: Vec<Parameter<'t>>,
    /// What happens then.
    pub body: FunctionBody<'t>,
}

/// A parameter of an [`Uncurried`] function.
#[derive(Clone, Copy)]
pub enum Parameter<'t> {
    /// The description of a type.
    Ghost(&'t Var),
    /// A pattern that [`is_plain`], and the `Fun` node that has it.
    Plain(&'t Pattern, &'t Term),
}

/// The end of an [`Uncurried`] function.
#[derive(Clone, Copy)]
pub enum FunctionBody<'t> {
    /// A term that is no function.
    Term(&'t Term),
    /// The arms for one more parameter, and the `Fun` node that has them.
    Arms(&'t [Arm], &'t Term),
}

impl<'t> Uncurried<'t> {
    /// A term that is no function has no parameters.
    pub fn of(mut term: &'t Term) -> Self {
        let mut params = Vec::new();
        loop {
            match term.kind() {
                Kind::GhostFun(ghosts, body) => {
                    params.extend(ghosts.iter().map(Parameter::Ghost));
                    term = body;
                }
                Kind::Fun(arms) => match arms.as_slice() {
                    [
                        Arm {
                            pattern,
                            guard: None,
                            body,
                        },
                    ] if is_plain(pattern) => {
                        params.push(Parameter::Plain(pattern, term));
                        term = body;
                    }
                    _ => {
                        return Self {
                            params,
                            body: FunctionBody::Arms(arms, term),
                        };
                    }
                },
                _ => {
                    return Self {
                        params,
                        body: FunctionBody::Term(term),
                    };
                }
            }
        }
    }

    /// How many arguments it takes before anything happens, ghosts included.
    pub fn arity(&self) -> usize {
        self.params.len() + usize::from(matches!(self.body, FunctionBody::Arms(..)))
    }
}

//! Syntax errors as data. `wording` turns them into diagnostics.

use std::ops::Range;

use super::constant::BadConstant;
use super::token::{Flaw, Token, TokenKind};

/// A syntax error and the token at which it was found.
#[derive(Debug)]
pub(super) struct SyntaxError {
    pub kind: SyntaxErrorKind,
    pub found: Token,
    /// The token before `found`.
    pub previous: Token,
}

impl SyntaxError {
    pub fn is_at_the_end(&self) -> bool {
        matches!(
            self.found.kind,
            TokenKind::EndOfInput
                | TokenKind::Invalid(Flaw::UnclosedComment | Flaw::UnclosedString)
        )
    }
}

/// What the parser was looking for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ExpectedSyntax {
    Token(TokenKind),
    Symbol(&'static str),
    Expression,
    /// What follows `.~`, `.%`, `!` or `run`.
    Atom,
    Pattern,
    Type,
    TypeName,
    TypeVariable,
    Name,
    Field,
    Constructor,
    Scope,
    Character,
    Direction,
    /// The end of the program, or another item.
    Item,
}

#[derive(Debug)]
pub(super) enum SyntaxErrorKind {
    Expected(ExpectedSyntax),
    /// The construct that begins with `opener` lacks its next keyword or its closer.
    Unfinished {
        opener: Token,
        wanted: ExpectedSyntax,
    },
    /// A `let` has no `in`, and there is a `;` where that may have been meant.
    SemicolonForIn {
        opener: Token,
        semicolon: Token,
    },
    Constant(BadConstant),
    /// Something other than a field or an element stands before `<-`.
    NotAssignable(Range<usize>),
    /// `Module.Constructor`, or `Module.( ... )`
    ModulePath(Range<usize>),
    Rust(RustHabit, Range<usize>),
    TooDeep,
    TooLong,
}

/// Rust's way of writing something, where it would otherwise be misread or get a puzzling error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RustHabit {
    Fn,
    Enum,
    LetMut,
    Block,
    FieldColon,
    FieldComma,
}

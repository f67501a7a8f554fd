//! Recursive descent over OCaml's grammar, with staging added.
//!
//! What programs repeat without nesting (`let ... in`, `;`, operators, list elements) is read in
//! loops, so its length is unlimited. Real nesting recurses through [`Parser::nested`], which grows
//! the stack and enforces [`MAX_NESTING`]. The parser never backtracks; it looks a few tokens ahead
//! instead.

mod atom;
mod binding;
mod expr;
mod item;
mod name;
mod pattern;
mod recover;
mod types;

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::lexer::token_at;
use super::problem::{ExpectedSyntax, SyntaxError, SyntaxErrorKind};
use super::token::{Token, TokenKind};
use super::{Expr, MAX_NESTING, wording};
use crate::diagnostic::Error;
use crate::name::Name;
use crate::source::{Source, Span};
use crate::stack::grow;

/// Whether `#0`, `#1`, ... are expressions.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holes {
    Allowed,
    Refused,
}

pub(super) fn parse(source: &Arc<Source>, holes: Holes) -> Result<Expr, Error> {
    program(source, holes).map_err(|problems| {
        let diagnostics = problems
            .iter()
            .map(|problem| wording::word(problem, source))
            .collect();
        Error::of(diagnostics).expect("a parse fails only with a problem")
    })
}

pub(super) fn program(source: &Arc<Source>, holes: Holes) -> Result<Expr, Vec<SyntaxError>> {
    let text = source.text();
    let nothing = Token {
        kind: TokenKind::EndOfInput,
        start: 0,
        end: 0,
    };
    let (token, names) = (token_at(text, 0), FxHashSet::default());
    let mut parser = Parser {
        source,
        text,
        holes,
        token,
        previous: nothing,
        depth: 0,
        names,
    };
    if u32::try_from(text.len()).is_ok() {
        parser.program()
    } else {
        Err(vec![*parser.problem(SyntaxErrorKind::TooLong)])
    }
}

/// The error is boxed to keep the frames of the recursion small.
type Parsed<T> = Result<T, Box<SyntaxError>>;

struct Parser<'a> {
    source: &'a Arc<Source>,
    text: &'a str,
    holes: Holes,
    token: Token,
    previous: Token,
    depth: usize,
    /// Each name is allocated once.
    names: FxHashSet<Name>,
}

impl<'a> Parser<'a> {
    fn bump(&mut self) -> Token {
        self.previous = self.token;
        self.token = self.after(self.token);
        self.previous
    }

    fn after(&self, token: Token) -> Token {
        token_at(self.text, token.end)
    }

    fn peek(&self) -> Token {
        self.after(self.token)
    }

    fn text_of(&self, token: Token) -> &'a str {
        &self.text[token.range()]
    }

    fn at(&self, kind: TokenKind) -> bool {
        self.token.kind == kind
    }

    /// Whether the token is exactly this operator or name.
    fn at_text(&self, text: &str) -> bool {
        self.text_of(self.token) == text
    }

    fn eat(&mut self, kind: TokenKind) -> bool {
        let found = self.at(kind);
        if found {
            self.bump();
        }
        found
    }

    /// Whether the token starts with `symbol`.
    fn at_symbol(&self, symbol: &str) -> bool {
        self.text_of(self.token).starts_with(symbol)
    }

    /// Takes `symbol` off the front of the token, and reads what is left of it afresh.
    fn eat_symbol(&mut self, symbol: &str) -> bool {
        let found = self.at_symbol(symbol);
        if found {
            self.token.end = self.token.start + symbol.len();
            self.bump();
        }
        found
    }

    fn problem(&self, kind: SyntaxErrorKind) -> Box<SyntaxError> {
        Box::new(SyntaxError {
            kind,
            found: self.token,
            previous: self.previous,
        })
    }

    fn expected<T>(&self, wanted: ExpectedSyntax) -> Parsed<T> {
        Err(self.problem(SyntaxErrorKind::Expected(wanted)))
    }

    fn expect(&mut self, kind: TokenKind) -> Parsed<()> {
        if self.eat(kind) {
            Ok(())
        } else {
            self.expected(ExpectedSyntax::Token(kind))
        }
    }

    /// Expects the keyword or closer that continues what `opener` began.
    fn finish(&mut self, opener: Token, kind: TokenKind) -> Parsed<()> {
        let wanted = ExpectedSyntax::Token(kind);
        if self.eat(kind) {
            Ok(())
        } else {
            Err(self.problem(SyntaxErrorKind::Unfinished { opener, wanted }))
        }
    }

    fn finish_symbol(&mut self, opener: Token, symbol: &'static str) -> Parsed<()> {
        let misspelt = matches!(self.text_of(self.token), "==" | "=>");
        if !misspelt && self.eat_symbol(symbol) {
            return Ok(());
        }
        Err(self.problem(SyntaxErrorKind::Unfinished {
            opener,
            wanted: ExpectedSyntax::Symbol(symbol),
        }))
    }

    /// From `start` to the end of the last token taken.
    fn span_from(&self, start: usize) -> Span {
        Span::new(self.source, start..self.previous.end)
    }

    fn span_of(&self, token: Token) -> Span {
        Span::new(self.source, token.range())
    }

    fn nested<T>(&mut self, parse: fn(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_NESTING {
            return Err(self.problem(SyntaxErrorKind::TooDeep));
        }
        self.depth += 1;
        let parsed = grow(|| parse(self));
        self.depth -= 1;
        parsed
    }

    /// One or more of `element`, with `separator` between them.
    fn separated<T>(
        &mut self,
        separator: TokenKind,
        element: impl Fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut elements = vec![element(self)?];
        while self.eat(separator) {
            elements.push(element(self)?);
        }
        Ok(elements)
    }

    /// Any number of `element` up to `closer`, with `;` between them and perhaps after the last.
    fn elements<T>(
        &mut self,
        opener: Token,
        closer: TokenKind,
        element: fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut elements = Vec::new();
        while !self.token.kind.is_closer() && !self.at(TokenKind::EndOfInput) {
            elements.push(element(self)?);
            if !self.eat(TokenKind::Semi) {
                break;
            }
        }
        self.finish(opener, closer)?;
        Ok(elements)
    }
}

//! Going on after a syntax error, so that independent ones are reported together.
//!
//! Parsing resumes at the next `;;`, or at a `let`, `type` or `external` that starts a line and is
//! indented no more than the phrase that failed. Such a `let` may be inside that phrase after all,
//! so what would then follow from the first error, an unmatched closer or keyword, is not reported.
//!
//! ```text
//! let a = 1 + * 2       reported: an expression is missing
//! let b = (3            parsing resumes here, and reports the open parenthesis
//! let c = 4             and again here
//! ```

use super::binding::LetGroup;
use super::{Parsed, Parser};
use crate::syntax::PatternKind;
use crate::syntax::lexer::{is_blank, token_at};
use crate::syntax::problem::{ExpectedSyntax, RustHabit, SyntaxError, SyntaxErrorKind};
use crate::syntax::token::{Token, TokenKind};

/// More errors than this are not worth reading.
const MAX_PROBLEMS: usize = 20;

#[derive(Default)]
pub(super) struct Recovery {
    problems: Vec<SyntaxError>,
    failures: usize,
    /// Whether parsing last resumed at a `let`, which may have been inside the phrase that failed.
    unsure: bool,
}

impl Recovery {
    pub fn verdict(self) -> Result<(), Vec<SyntaxError>> {
        if self.problems.is_empty() {
            Ok(())
        } else {
            Err(self.problems)
        }
    }
}

impl Parser<'_> {
    /// Records the problem of the phrase that began with `first`, and skips to the next.
    pub(super) fn recover(
        &mut self,
        recovery: &mut Recovery,
        mut problem: SyntaxError,
        first: Token,
    ) {
        recovery.failures += 1;
        // Skipping to the end of the text stops the parse.
        if recovery.failures == MAX_PROBLEMS || matches!(problem.kind, SyntaxErrorKind::TooDeep) {
            self.token = token_at(self.text, self.text.len());
        }
        // An item that starts as in Rust gets that as its error, whatever went wrong later in it.
        let habit = match (self.text_of(first), self.after(first).kind) {
            ("fn" | "pub", TokenKind::Lower) => Some(RustHabit::Fn),
            ("enum", TokenKind::Upper) => Some(RustHabit::Enum),
            _ => None,
        };
        if let Some(habit) = habit {
            problem.kind = SyntaxErrorKind::Rust(habit, first.range());
        }
        if !(recovery.unsure
            && matches!(
                problem.kind,
                SyntaxErrorKind::Expected(ExpectedSyntax::Item)
            ))
        {
            recovery.problems.push(problem);
        }
        let margin = self.text[..first.start]
            .chars()
            .rev()
            .take_while(|c| *c != '\n')
            .count();
        // At least one token is skipped, so that the same phrase is not parsed again.
        while !self.at(TokenKind::EndOfInput)
            && (self.token.start <= first.start || !self.at_phrase(margin))
        {
            self.bump();
        }
        recovery.unsure = self.at(TokenKind::Let);
    }

    fn at_phrase(&self, margin: usize) -> bool {
        let gap = &self.text[self.previous.end..self.token.start];
        let indentation = || {
            gap.rsplit_once('\n')
                .map(|(_, line)| line)
                .filter(|line| line.chars().all(is_blank))
        };
        match self.token.kind {
            TokenKind::SemiSemi => true,
            TokenKind::Let | TokenKind::Type | TokenKind::External => {
                indentation().is_some_and(|line| line.chars().count() <= margin)
            }
            _ => false,
        }
    }

    /// Catches `let x = 1; x + 1`. That parses as one definition whose right side is `1; x + 1`,
    /// and would fail later with `x` unbound. This reports the real mistake, a `;` in place of
    /// `in`.
    pub(super) fn refuse_rust_statement(&self, group: &LetGroup) -> Parsed<()> {
        if let [binding] = &group.bindings[..]
            && let PatternKind::Var(name, _) = binding.pattern.kind()
            && !group.recursive
            && self.at(TokenKind::EndOfInput)
            && let Some(semicolon) = self.semicolon_in(group)
            && self.mentions(&name.name, semicolon.end, self.text.len())
            && !self.mentions(&name.name, 0, group.keyword.start)
            && !self.mentions(&name.name, name.span.range().end, semicolon.start)
            && !self.mentions("let", semicolon.end, self.text.len())
        {
            let kind = SyntaxErrorKind::SemicolonForIn {
                opener: group.keyword,
                semicolon,
            };
            return Err(Box::new(SyntaxError {
                kind,
                found: semicolon,
                previous: self.previous,
            }));
        }
        Ok(())
    }

    fn mentions(&self, word: &str, start: usize, end: usize) -> bool {
        std::iter::successors(Some(token_at(self.text, start)), |token| {
            Some(self.after(*token))
        })
        .take_while(|token| token.start < end)
        .any(|token| self.text_of(token) == word)
    }
}

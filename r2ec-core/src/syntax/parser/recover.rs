//! Going on after a syntax error, so that independent ones are reported together.
//!
//! Parsing resumes at the next `;;`, or at a `let`, `type` or `external` that starts a line and is indented
//! no more than the phrase that failed. Such a `let` may be inside that phrase after all, so what would
//! then follow from the first error, an unmatched closer or keyword, is not reported.

use super::binding::Group;
use super::{Parsed, Parser};
use crate::syntax::PatternKind;
use crate::syntax::lexer::{is_blank, token_at};
use crate::syntax::problem::{Habit, Mistake, Problem, Wanted};
use crate::syntax::token::{Tok, Token};

/// More errors than this are not worth reading.
const MAX_PROBLEMS: usize = 20;

#[derive(Default)]
pub(super) struct Recovery {
    problems: Vec<Problem>,
    failures: usize,
    /// Whether parsing last resumed at a `let`.
    unsure: bool,
}

impl Recovery {
    pub fn verdict(self) -> Result<(), Vec<Problem>> {
        if self.problems.is_empty() { Ok(()) } else { Err(self.problems) }
    }
}

impl Parser<'_> {
    /// Records the problem of the phrase that began with `first`, and skips to the next.
    pub(super) fn recover(&mut self, recovery: &mut Recovery, mut problem: Problem, first: Token) {
        recovery.failures += 1;
        if recovery.failures == MAX_PROBLEMS || matches!(problem.kind, Mistake::TooDeep) {
            self.token = token_at(self.text, self.text.len());
        }
        let habit = match (self.text_of(first), self.after(first).kind) {
            ("fn" | "pub", Tok::Lower) => Some(Habit::Fn),
            ("enum", Tok::Upper) => Some(Habit::Enum),
            _ => None,
        };
        if let Some(habit) = habit {
            problem.kind = Mistake::Rust(habit, first.range());
        }
        if !(recovery.unsure && matches!(problem.kind, Mistake::Expected(Wanted::Item))) {
            recovery.problems.push(problem);
        }
        let margin = self.text[..first.start].chars().rev().take_while(|c| *c != '\n').count();
        while !self.at(Tok::EndOfInput) && (self.token.start <= first.start || !self.at_phrase(margin)) {
            self.bump();
        }
        recovery.unsure = self.at(Tok::Let);
    }

    fn at_phrase(&self, margin: usize) -> bool {
        let gap = &self.text[self.previous.end..self.token.start];
        let indentation = || gap.rsplit_once('\n').map(|(_, line)| line).filter(|line| line.chars().all(is_blank));
        match self.token.kind {
            Tok::SemiSemi => true,
            Tok::Let | Tok::Type | Tok::External => indentation().is_some_and(|line| line.chars().count() <= margin),
            _ => false,
        }
    }

    /// `let x = 1; x + 1` is one definition, whose own name is unbound in it. Say what is really wrong.
    pub(super) fn refuse_rust_statement(&self, group: &Group) -> Parsed<()> {
        if let [binding] = &group.bindings[..]
            && let PatternKind::Var(name, _) = binding.pattern.kind()
            && !group.recursive
            && self.at(Tok::EndOfInput)
            && let Some(semicolon) = self.semicolon_in(group)
            && self.mentions(&name.name, semicolon.end, self.text.len())
            && !self.mentions(&name.name, 0, group.keyword.start)
            && !self.mentions(&name.name, name.span.range().end, semicolon.start)
            && !self.mentions("let", semicolon.end, self.text.len())
        {
            let kind = Mistake::SemicolonForIn { opener: group.keyword, semicolon };
            return Err(Box::new(Problem { kind, found: semicolon, previous: self.previous }));
        }
        Ok(())
    }

    fn mentions(&self, word: &str, start: usize, end: usize) -> bool {
        std::iter::successors(Some(token_at(self.text, start)), |token| Some(self.after(*token)))
            .take_while(|token| token.start < end)
            .any(|token| self.text_of(token) == word)
    }
}

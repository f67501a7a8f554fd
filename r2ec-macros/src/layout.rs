//! Writes tokens out as text, each where it stood in the Rust file.
//!
//! The language has tokens that Rust splits (`.<`, `(*`, `[|`, `.~2`), so it matters which tokens touch.
//! Their positions tell. Tokens that another macro made, or that an editor sends, may have none: then
//! the caller's guess decides.

use std::ops::Range;

use proc_macro2::{LineColumn, Span};

/// Text, and the token behind each part of it.
#[derive(Default)]
pub struct Layout {
    pub text: String,
    /// In order, and not overlapping.
    tokens: Vec<(Range<usize>, Span)>,
    /// The file's line at which the text starts.
    pub first_line: usize,
    /// Where in the file the text has got to.
    cursor: (usize, usize),
    /// Where the last token stood.
    last: Option<Range<LineColumn>>,
}

impl Layout {
    /// Whether a token at `span` touches the last one, if their positions tell.
    pub fn touches(&self, span: Span) -> Option<bool> {
        self.touches_at(&(span.start()..span.end()))
    }

    fn touches_at(&self, place: &Range<LineColumn>) -> Option<bool> {
        let last = self.last.as_ref().filter(|last| !last.is_empty() && !place.is_empty())?;
        (last.start != place.start).then_some(last.end == place.start)
    }

    /// Adds a token, and gives its offset. `guess` is whether it touches the last, should positions not tell.
    pub fn push(&mut self, text: &str, span: Span, guess: bool) -> usize {
        let place = span.start()..span.end();
        if self.last.is_none() {
            self.first_line = place.start.line.max(1);
            self.cursor = (self.first_line, 0);
            self.write(&" ".repeat(place.start.column));
        } else if !self.touches_at(&place).unwrap_or(guess) {
            self.move_to(place.start);
        }
        let start = self.text.len();
        self.write(text);
        self.tokens.push((start..self.text.len(), span));
        self.last = Some(place);
        start
    }

    /// Writes at least one blank, and as many as it takes to reach `target` if that lies ahead.
    fn move_to(&mut self, target: LineColumn) {
        let (line, column) = self.cursor;
        if target.line > line {
            self.write(&"\n".repeat(target.line - line));
            self.write(&" ".repeat(target.column));
        } else {
            let gap = if target.line == line { target.column.saturating_sub(column) } else { 0 };
            self.write(&" ".repeat(gap.max(1)));
        }
    }

    /// Adds text that belongs to no token.
    pub fn write(&mut self, text: &str) {
        self.text.push_str(text);
        self.cursor = match text.rsplit_once('\n') {
            Some((_, rest)) => (self.cursor.0 + text.matches('\n').count(), rest.chars().count()),
            None => (self.cursor.0, self.cursor.1 + text.chars().count()),
        };
    }

    /// The first and last token in `range`. For a range between tokens, the nearest one.
    pub fn spans(&self, range: &Range<usize>) -> Option<(Span, Span)> {
        let first =
            self.tokens.partition_point(|(token, _)| token.end <= range.start).min(self.tokens.len().checked_sub(1)?);
        let last = self.tokens.partition_point(|(token, _)| token.start < range.end).saturating_sub(1).max(first);
        Some((self.tokens[first].1, self.tokens[last].1))
    }
}

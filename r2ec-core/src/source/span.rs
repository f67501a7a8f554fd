//! A span owns its text, so an error can show its line wherever the error travels.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// The text of a program and where it came from.
#[derive(Debug)]
pub struct Source {
    name: String,
    text: String,
    start: Position,
}

/// A line and a column, both counted from 1. Columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    line: usize,
    column: usize,
}

impl Position {
    pub(crate) fn new(line: usize, column: usize) -> Self {
        Self { line, column }
    }

    /// The line, from 1.
    pub fn line(self) -> usize {
        self.line
    }

    /// The column in characters, from 1.
    pub fn column(self) -> usize {
        self.column
    }
}

impl Source {
    /// The whole of the file called `name`.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Self::excerpt(name, text, 1, 1)
    }

    /// A part of the file called `name` that starts at `line` and `column`, such as a `stage!`
    /// block.
    pub fn excerpt(
        name: impl Into<String>,
        text: impl Into<String>,
        line: usize,
        column: usize,
    ) -> Arc<Self> {
        Arc::new(Self {
            name: name.into(),
            text: text.into(),
            start: Position::new(line, column),
        })
    }

    /// The file's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text that spans index.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line that holds `offset`, without its ending or a byte-order mark.
    pub(crate) fn line_around(&self, offset: usize) -> Range<usize> {
        let first = self.text.len() - self.text.trim_start_matches('\u{feff}').len();
        let start = self.text[..self.text.floor_char_boundary(offset)]
            .rfind('\n')
            .map_or(first, |end| end + 1);
        start..start + self.text[start..].lines().next().map_or(0, str::len)
    }

    /// Where the byte at `offset` stands in the file.
    pub fn position(&self, offset: usize) -> Position {
        let before =
            self.text[..self.text.floor_char_boundary(offset)].trim_start_matches('\u{feff}');
        match before.rsplit_once('\n') {
            None => Position::new(self.start.line, self.start.column + before.chars().count()),
            Some((_, line)) => Position::new(
                self.start.line + before.matches('\n').count(),
                line.chars().count() + 1,
            ),
        }
    }
}

/// A stretch of a program's text. The default span is nowhere.
#[derive(Clone, Default)]
pub struct Span {
    source: Option<Arc<Source>>,
    start: u32,
    end: u32,
}

impl Span {
    pub(crate) fn new(source: &Arc<Source>, range: Range<usize>) -> Self {
        let narrow = |offset| u32::try_from(offset).unwrap_or(u32::MAX);
        Self {
            source: Some(Arc::clone(source)),
            start: narrow(range.start),
            end: narrow(range.end),
        }
    }

    /// The smallest span that covers both, or the first that is somewhere if their sources differ.
    pub(crate) fn to(&self, other: &Self) -> Self {
        match (&self.source, &other.source) {
            (Some(a), Some(b)) if Arc::ptr_eq(a, b) => Self {
                source: self.source.clone(),
                start: self.start.min(other.start),
                end: self.end.max(other.end),
            },
            (Some(_), _) => self.clone(),
            (None, _) => other.clone(),
        }
    }

    pub(crate) fn source(&self) -> Option<&Arc<Source>> {
        self.source.as_ref()
    }

    /// The name of the file.
    pub fn file(&self) -> Option<&str> {
        self.source.as_deref().map(Source::name)
    }

    /// The bytes covered, as offsets into the text that was parsed.
    pub fn range(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The text covered.
    pub fn text(&self) -> Option<&str> {
        self.source.as_ref()?.text.get(self.range())
    }

    /// Where the span starts.
    pub fn start(&self) -> Option<Position> {
        Some(self.source.as_ref()?.position(self.range().start))
    }

    /// The position just after the span.
    pub fn end(&self) -> Option<Position> {
        Some(self.source.as_ref()?.position(self.range().end))
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{:?}", self.file().unwrap_or("nowhere"), self.range())
    }
}

//! Writes tokens out as the text that they were read from.
//!
//! A macro gets neither blanks nor comments, but the language needs them: `.<` and `. <` differ,
//! and so do `{|a b|}` and `{|a /* c */ b|}`. What stood between two tokens comes from the best of
//! three sources.
//!
//! | Source | Is there for | Tells |
//! |---|---|---|
//! | the source text of the macro or of a group | tokens that are passed on unchanged | everything |
//! | positions | tokens that `macro_rules!` puts together | which touch, and their lines and columns |
//! | a guess | tokens that a procedural macro makes, or an editor sends | which are likely to touch |
//!
//! ```text
//! written     .< a.(i) /* c */ + 1 >.
//! tokens      .  <  a  .  (  i  )  +  1  >  .
//! recovered   .< a.(i) /* c */ + 1 >.            from the source text
//!             .< a.(i)         + 1 >.            from positions
//! ```

use std::ops::Range;

use proc_macro2::{LineColumn, Span, TokenStream, TokenTree};

use crate::token::{Gap, RustToken, flatten};

/// Text, and the token behind each part of it.
pub struct RecoveredText {
    pub text: String,
    /// In order, and not overlapping. A gap is [`Gap::Written`] only if `text` has it exactly.
    pub tokens: Vec<(Range<usize>, RustToken)>,
    /// The file's line at which the text starts.
    pub first_line: usize,
    /// Where in the file the text has got to.
    cursor: LineColumn,
}

impl RecoveredText {
    /// `around` covers the brackets that hold `stream`, and perhaps a macro's name before them.
    pub fn new(stream: TokenStream, around: Span) -> Self {
        let mut tokens = flatten(stream);
        recover_gaps(&mut tokens, around);
        let first_line = tokens
            .first()
            .map_or(1, |first| first.span.start().line.max(1));
        let cursor = LineColumn {
            line: first_line,
            column: 0,
        };
        let mut layout = Self {
            text: String::new(),
            tokens: Vec::new(),
            first_line,
            cursor,
        };
        tokens.into_iter().for_each(|token| layout.push(token));
        layout
    }

    fn push(&mut self, mut token: RustToken) {
        match (self.tokens.last(), &token.gap) {
            (None, _) => self.write(&" ".repeat(token.span.start().column)),
            (_, Gap::Written(gap)) => self.write(gap),
            (_, Gap::Blank) => self.write(" "),
            (Some((_, last)), likely) => match touches(last, &token) {
                // The positions show that nothing stood here, which is as good as having the
                // source.
                Some(true) => token.gap = Gap::Written(String::new()),
                None if *likely == Gap::LikelyEmpty => {}
                _ => self.move_to(token.span.start()),
            },
        }
        let start = self.text.len();
        self.write(&token.text);
        self.tokens.push((start..self.text.len(), token));
    }

    /// Writes at least one blank, and as many as it takes to reach `target` if that lies ahead.
    fn move_to(&mut self, target: LineColumn) {
        let LineColumn { line, column } = self.cursor;
        if target.line > line {
            self.write(&"\n".repeat(target.line - line));
            self.write(&" ".repeat(target.column));
        } else {
            let gap = if target.line == line {
                target.column.saturating_sub(column)
            } else {
                0
            };
            self.write(&" ".repeat(gap.max(1)));
        }
    }

    fn write(&mut self, text: &str) {
        self.text.push_str(text);
        let LineColumn { line, column } = self.cursor;
        self.cursor = match text.rsplit_once('\n') {
            Some((_, rest)) => LineColumn {
                line: line + text.matches('\n').count(),
                column: rest.chars().count(),
            },
            None => LineColumn {
                line,
                column: column + text.chars().count(),
            },
        };
    }
}

/// Whether `second` starts where `first` ends, if their positions tell.
fn touches(first: &RustToken, second: &RustToken) -> Option<bool> {
    let [a, b] = [first.span, second.span].map(|span| span.start()..span.end());
    // Two words are two tokens, even if `macro_rules!` takes them from `$a$b`.
    let are_words = first.text.ends_with(char::is_alphanumeric)
        && second.text.starts_with(char::is_alphanumeric);
    (!a.is_empty() && !b.is_empty() && a.start != b.start).then_some(a.end == b.start && !are_words)
}

/// Takes gaps from the source of the whole input, or failing that of each outermost group that is
/// as written.
fn recover_gaps(tokens: &mut [RustToken], around: Span) {
    let source = around.source_text().unwrap_or_default();
    let inside = source
        .split_once(['{', '(', '['])
        .and_then(|(_, rest)| rest.strip_suffix(['}', ')', ']']));
    if inside
        .and_then(|inside| read_gaps(tokens, inside))
        .is_some()
    {
        return;
    }
    let mut at = 0;
    while let Some(token) = tokens.get(at) {
        let (end, source) = (at + token.length, token.group_source());
        at = source
            .and_then(|source| read_gaps(&mut tokens[at..end], &source))
            .map_or(at + 1, |()| end);
    }
}

/// Sets the gaps between `tokens`, if `source` holds exactly those tokens.
fn read_gaps(tokens: &mut [RustToken], mut source: &str) -> Option<()> {
    let mut found = Vec::new();
    for token in &*tokens {
        let (gap, rest) = source.split_at(gap_length(source));
        let text = &rest[..spelling_length(token, rest)?];
        found.push((gap, text));
        source = &rest[text.len()..];
    }
    (gap_length(source) == source.len()).then_some(())?;
    // Nothing is changed until the whole source is known to match.
    for (index, (token, (gap, text))) in tokens.iter_mut().zip(found).enumerate() {
        token.text = text.into();
        if index > 0 {
            token.gap = Gap::Written(gap.into());
        }
    }
    Some(())
}

/// How much of `source` is `token`, if it starts with that.
fn spelling_length(token: &RustToken, source: &str) -> Option<usize> {
    if source.starts_with(&token.text) {
        return Some(token.text.len());
    }
    // rustc puts names in Unicode's normal form C, which a file's are not.
    let written = token
        .span
        .source_text()
        .filter(|_| matches!(token.tree, Some(TokenTree::Ident(_))))?;
    (!written.is_ascii() && !written.starts_with('$') && source.starts_with(&written))
        .then_some(written.len())
}

/// The length of the blanks and Rust comments that `source` starts with.
fn gap_length(source: &str) -> usize {
    let mut rest = source;
    loop {
        rest = rest.trim_start_matches(|c: char| {
            c.is_whitespace() || matches!(c, '\u{200e}' | '\u{200f}')
        });
        rest = match rest.as_bytes() {
            [b'/', b'/', ..] => rest.trim_start_matches(|c| c != '\n'),
            [b'/', b'*', ..] => &rest[block_comment_length(rest.as_bytes())..],
            _ => return source.len() - rest.len(),
        };
    }
}

fn block_comment_length(text: &[u8]) -> usize {
    let (mut at, mut depth) = (2, 1_usize);
    while depth > 0 && at < text.len() {
        (at, depth) = match text[at..] {
            [b'/', b'*', ..] => (at + 2, depth + 1),
            [b'*', b'/', ..] => (at + 2, depth - 1),
            _ => (at + 1, depth),
        };
    }
    at
}

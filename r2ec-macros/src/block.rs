//! Turns a macro's input into a program for the one parser.
//!
//! The language's own lexer says where its comments and `{|...|}` strings end, and those are copied
//! as they were written. Outside them, the forms that only Rust has are translated:
//!
//! ```text
//! written   f r"\d" /* Rust's */ {|r"\d" /* kept */|} #name
//! parsed    f "\\d"              {|r"\d" /* kept */|} #0000
//! ```

use std::ops::Range;

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use r2ec_core::internal::source::Source;
use r2ec_core::internal::syntax::{Lexeme, first_lexeme, parse_with_holes};
use r2ec_core::{Error, Expr, check};

use crate::layout::RecoveredText;
use crate::token::{Gap, RustToken, is_doc};

/// A program written as Rust tokens.
pub struct ProgramBlock {
    text: String,
    /// The token behind each part of the text, in order.
    spans: Vec<(Range<usize>, Span)>,
    first_line: usize,
    /// Each `#name` and `#(expression)`, in order.
    pub holes: Vec<Hole>,
}

/// A Rust value in a block.
pub struct Hole {
    /// The name, or the expression in parentheses.
    pub value: TokenTree,
    range: Range<usize>,
}

/// How `r"text"` is read.
#[derive(Clone, Copy, PartialEq)]
enum RawStrings {
    AsInRust,
    /// As the variable `r`, and then a string.
    AsInAFile,
}

/// Why the tokens cannot be given the meaning that their text has in a file.
enum UnreadableBlock {
    NoValueAfterHash,
    HiddenHole,
    UnknownString,
    UnknownComment,
    CarriageReturn,
    AmbiguousRawString,
}

impl ProgramBlock {
    /// `around` covers the brackets that hold `tokens`.
    pub fn new(tokens: TokenStream, around: Span) -> syn::Result<Self> {
        let layout = RecoveredText::new(tokens, around);
        let mut tokens = layout.tokens.iter().map(|(_, token)| token);
        // In a file, `r"text"` applies a variable `r` to a string. If the block checks when it is
        // read that way, it could mean either, so it is refused.
        if tokens.clone().any(|token| token.text == "r")
            && let Some(raw) = tokens.find(|token| token.text.starts_with("r\""))
            && Self::read(&layout, RawStrings::AsInAFile)?
                .parse()
                .is_ok_and(|expr| check(&expr).is_ok())
        {
            return Err(UnreadableBlock::AmbiguousRawString.at(raw));
        }
        Self::read(&layout, RawStrings::AsInRust)
    }

    /// The text as the user wrote it, less Rust's comments. The spans of [`ProgramBlock::parse`]
    /// index it.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line of the Rust file at which the text starts.
    pub fn first_line(&self) -> usize {
        self.first_line
    }

    /// The name of the Rust file.
    pub fn file(&self) -> String {
        self.tokens_at(&(0..0)).0.file()
    }

    /// The first and last token in this range of the text. For a range between tokens, the nearest
    /// one.
    pub fn tokens_at(&self, range: &Range<usize>) -> (Span, Span) {
        let Some(most) = self.spans.len().checked_sub(1) else {
            return (Span::call_site(), Span::call_site());
        };
        let first = self
            .spans
            .partition_point(|(token, _)| token.end <= range.start)
            .min(most);
        let last = self
            .spans
            .partition_point(|(token, _)| token.start < range.end)
            .saturating_sub(1)
            .max(first);
        (self.spans[first].1, self.spans[last].1)
    }

    /// The program, with `ExprKind::Hole(n)` for `holes[n]`.
    pub fn parse(&self) -> Result<Expr, Error> {
        let mut text = self.text.clone();
        // Each hole becomes its number, padded to the same width so that no span moves.
        for (index, Hole { range, .. }) in self.holes.iter().enumerate() {
            text.replace_range(
                range.clone(),
                &format!("#{index:0width$}", width = range.len() - 1),
            );
        }
        parse_with_holes(&Source::excerpt(self.file(), text, self.first_line, 1))
    }

    fn read(layout: &RecoveredText, raw_strings: RawStrings) -> syn::Result<Self> {
        let mut block = Self {
            text: String::new(),
            spans: Vec::new(),
            first_line: layout.first_line,
            holes: Vec::new(),
        };
        let (mut rest, mut offset) = (&layout.tokens[..], 0);
        while let Some((range, token)) = rest.first() {
            block
                .blank(&layout.text[offset..range.start])
                .map_err(|refusal| refusal.at(token))?;
            offset = if token.text == "#" {
                block.hash(layout, rest)?
            } else if matches!(&*token.text, "(" | "{")
                && first_lexeme(&layout.text[range.start..]).0 != Lexeme::Token
            {
                block.copy(layout, rest, verbatim_end(layout, rest)?)
            } else {
                let start = block.text.len();
                block.text += &translated(token, raw_strings);
                block.spans.push((start..block.text.len(), token.span));
                range.end
            };
            rest = &rest[rest.partition_point(|(range, _)| range.start < offset)..];
        }
        Ok(block)
    }

    /// Writes white space that ends in the same line and column as `gap`.
    fn blank(&mut self, gap: &str) -> Result<(), UnreadableBlock> {
        let continues_after_return = |line: &str| {
            line.split_once("//")
                .is_some_and(|(_, rest)| rest.trim_end().contains('\r'))
        };
        if gap.lines().any(continues_after_return) {
            return Err(UnreadableBlock::CarriageReturn);
        }
        self.text.extend(gap.matches('\n'));
        self.text
            .extend(gap.chars().rev().take_while(|&c| c != '\n').map(|_| ' '));
        Ok(())
    }

    /// Copies the text from the first of `tokens` to the offset `end`, and gives `end`.
    fn copy(
        &mut self,
        layout: &RecoveredText,
        tokens: &[(Range<usize>, RustToken)],
        end: usize,
    ) -> usize {
        let (from, to) = (tokens[0].0.start, self.text.len());
        let copied = tokens.iter().take_while(|(range, _)| range.start < end);
        self.spans
            .extend(copied.map(|(range, token)| {
                (range.start - from + to..range.end - from + to, token.span)
            }));
        self.text += &layout.text[from..end];
        end
    }

    /// Reads the hole or the `#[doc]` attribute that `tokens` start with, and gives the offset at
    /// which it ends.
    fn hash(
        &mut self,
        layout: &RecoveredText,
        tokens: &[(Range<usize>, RustToken)],
    ) -> syn::Result<usize> {
        let (hash, after) = (&tokens[0].1, tokens.get(1).map(|(_, token)| token));
        let refuse = || UnreadableBlock::NoValueAfterHash.at(hash);
        let (tree, length) = after
            .and_then(|after| Some((after.tree.clone()?, after.length)))
            .ok_or_else(refuse)?;
        let end = tokens[length].0.end;
        let value = match tree {
            TokenTree::Ident(_) => tree,
            TokenTree::Group(ref group) if group.delimiter() == Delimiter::Parenthesis => tree,
            // rustc ignores invisible brackets in a macro's output, so `&$e` would borrow only the
            // `n` of `n + 2`.
            TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
                let mut visible = Group::new(Delimiter::Parenthesis, group.stream());
                visible.set_span(group.span());
                visible.into()
            }
            _ if is_doc(&tree) => {
                self.text.push(' ');
                return Ok(end);
            }
            _ => return Err(refuse()),
        };
        let start = self.text.len();
        self.copy(layout, tokens, end);
        // `parse` writes the hole's number over its text, so the text must be wide enough for that.
        // A digit that followed directly would be read as part of the number.
        let digits = self.holes.len().to_string().len();
        self.text += &" ".repeat((start + 1 + digits).saturating_sub(self.text.len()));
        self.holes.push(Hole {
            value,
            range: start..self.text.len(),
        });
        if layout.text[end..].starts_with(|next: char| next.is_ascii_digit()) {
            self.text.push(' ');
        }
        Ok(end)
    }
}

/// The offset at which the comment or verbatim string that `tokens` start with ends.
///
/// That may be inside what Rust takes for a string or a comment, as in `(* a // b *) 1`. Then the
/// text that follows is taken too, up to a place where both languages are between tokens.
fn verbatim_end(
    layout: &RecoveredText,
    tokens: &[(Range<usize>, RustToken)],
) -> syn::Result<usize> {
    let (mut offset, opener) = (tokens[0].0.start, &tokens[0].1);
    let mut rest = &tokens[1..];
    loop {
        let (lexeme, length) = first_lexeme(&layout.text[offset..]);
        if layout.text[offset..].starts_with('#') {
            return Err(UnreadableBlock::HiddenHole.at(opener));
        }
        offset += length;
        let covered;
        (covered, rest) = rest.split_at(rest.partition_point(|(range, _)| range.start < offset));
        if covered
            .iter()
            .any(|(_, token)| !matches!(token.gap, Gap::Written(_)))
        {
            check_unknown_gaps(lexeme, opener).map_err(|refusal| refusal.at(opener))?;
        }
        let last = &tokens[tokens.len() - rest.len() - 1].0;
        if last.end == offset
            || rest
                .first()
                .map_or(layout.text.len(), |(next, _)| next.start)
                == offset
        {
            return Ok(offset);
        }
    }
}

/// Whether a lexeme is certain to mean what it does in a file, though not all of its blanks are
/// known.
fn check_unknown_gaps(lexeme: Lexeme, opener: &RustToken) -> Result<(), UnreadableBlock> {
    match (lexeme, opener.group_source()) {
        // An editor gives tokens no source or position. It does not run the program, so a guess
        // will do.
        (_, None) if opener.span.start() == opener.span.end() => Ok(()),
        (Lexeme::Comment, Some(source)) if source.starts_with("(*") => {
            // The space makes a comment that is still open longer than its brackets.
            (first_lexeme(&format!("{source} ")).1 == source.len())
                .then_some(())
                .ok_or(UnreadableBlock::UnknownComment)
        }
        (Lexeme::Comment, _) => Ok(()),
        _ => Err(UnreadableBlock::UnknownString),
    }
}

/// The token as written, unless only Rust has its form.
fn translated(token: &RustToken, raw_strings: RawStrings) -> String {
    let text = &token.text;
    match text.as_bytes() {
        [b'r', b'"', ..] if raw_strings == RawStrings::AsInAFile => text.clone(),
        [b'r', b'"' | b'#', ..] if let Some((_, rest)) = text.split_once('"') => {
            let (content, suffix) = rest.rsplit_once('"').unwrap_or((rest, ""));
            format!(
                "\"{}\"{}",
                content.replace('\\', "\\\\").replace('"', "\\\""),
                suffix.trim_start_matches('#')
            )
        }
        [b'r', b'#', ..] => text[2..].into(),
        [b'b', b'\'', ..] => text[1..].into(),
        [b'-', _, ..] => format!("({text})"),
        _ => text.clone(),
    }
}

impl UnreadableBlock {
    fn at(self, token: &RustToken) -> syn::Error {
        let message = match self {
            Self::NoValueAfterHash => "expected a Rust variable or `(expression)` after `#`",
            Self::HiddenHole => {
                "this ends inside what Rust reads as a comment or a string, so Rust cannot see the `#` after it\n\
                 help: take the `//`, `/*` or `\"` out of it, or write a `//` comment or a string in double quotes"
            }
            Self::UnknownString => {
                "another macro put this string together, so its blanks are not known\n\
                 help: write it in double quotes or as a raw string, `r#\"...\"#`, and join pieces with `^`"
            }
            Self::UnknownComment => {
                "this comment does not end at the bracket where Rust ends it, and another macro has changed its text\n\
                 help: write it as a `//` comment"
            }
            Self::CarriageReturn => {
                "the `//` comment before this holds a carriage return, which ends it in r2ec but not in Rust\n\
                 help: end the line with a line feed"
            }
            Self::AmbiguousRawString => {
                "Rust reads this as a raw string, but in a file it is the variable `r` and a string\n\
                 help: write `r#\"...\"#` for a raw string, or put a space after the `r`"
            }
        };
        syn::Error::new(token.span, format!("[syntax] {message}"))
    }
}

#[cfg(test)]
mod tests;

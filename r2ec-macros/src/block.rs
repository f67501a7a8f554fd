//! Turns a macro's tokens back into text for the one parser.

use std::ops::Range;

use proc_macro2::{Delimiter, Group, Literal, Spacing, Span, TokenStream, TokenTree};
use r2ec_core::internal::source::Source;
use r2ec_core::internal::stack::grow;
use r2ec_core::internal::syntax::parse_with_holes;
use r2ec_core::{Error, Expr};

use crate::layout::Layout;

/// A program written as Rust tokens.
pub struct Block {
    layout: Layout,
    /// Each `#name` and `#(expression)`, in order.
    pub holes: Vec<Hole>,
}

/// A Rust value in a block.
pub struct Hole {
    /// The name, or the expression in its parentheses.
    pub value: TokenTree,
    range: Range<usize>,
}

/// Whether `#` starts a hole, or is part of a comment, a string or a Rust expression.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Program,
    Verbatim,
}

impl Block {
    /// Fails only at a `#` that starts no hole.
    pub fn new(tokens: TokenStream) -> syn::Result<Self> {
        let mut block = Self { layout: Layout::default(), holes: Vec::new() };
        block.sequence(&Vec::from_iter(tokens), false, Mode::Program)?;
        Ok(block)
    }

    /// The text as the user wrote it, less Rust's comments. The spans of [`Block::parse`] index it.
    pub fn text(&self) -> &str {
        &self.layout.text
    }

    /// The line of the Rust file at which the text starts.
    pub fn first_line(&self) -> usize {
        self.layout.first_line.max(1)
    }

    /// The name of the Rust file.
    pub fn file(&self) -> String {
        self.tokens_at(&(0..0)).0.file()
    }

    /// The first and last token in this range of the text.
    pub fn tokens_at(&self, range: &Range<usize>) -> (Span, Span) {
        self.layout.spans(range).unwrap_or((Span::call_site(), Span::call_site()))
    }

    /// The program, with `ExprKind::Hole(n)` for `holes[n]`.
    pub fn parse(&self) -> Result<Expr, Error> {
        let mut text = self.text().to_owned();
        for (index, Hole { range, .. }) in self.holes.iter().enumerate() {
            text.replace_range(range.clone(), &format!("#{index:0width$}", width = range.len() - 1));
        }
        parse_with_holes(&Source::excerpt(self.file(), text, self.first_line(), 1))
    }

    /// `tight` is whether the first token is likely to touch what precedes it.
    fn sequence(&mut self, tokens: &[TokenTree], tight: bool, mode: Mode) -> syn::Result<()> {
        let mut at = 0;
        while let Some(token) = tokens.get(at) {
            let guess = if at == 0 { tight } else { likely_touches(tokens, at) };
            at += match &tokens[at..] {
                [hash, doc, ..] if is(hash, '#') && is_doc(doc) => 2,
                [hash, bang, doc, ..] if is(hash, '#') && is(bang, '!') && is_doc(doc) => 3,
                [hash, rest @ ..] if is(hash, '#') && mode == Mode::Program => self.hole(hash, rest, guess)?,
                _ => self.token(token, guess, mode).map(|()| 1)?,
            };
        }
        Ok(())
    }

    fn token(&mut self, token: &TokenTree, guess: bool, mode: Mode) -> syn::Result<()> {
        let text = match token {
            TokenTree::Group(group) => return grow(|| self.group(group, guess, mode)),
            TokenTree::Ident(ident) => ident.to_string().trim_start_matches("r#").to_owned(),
            TokenTree::Punct(punct) => punct.as_char().to_string(),
            TokenTree::Literal(literal) => literal_text(literal),
        };
        self.layout.push(&text, token.span(), guess);
        Ok(())
    }

    fn group(&mut self, group: &Group, guess: bool, mode: Mode) -> syn::Result<()> {
        let inside = Vec::from_iter(group.stream());
        let (open, close) = match group.delimiter() {
            Delimiter::Parenthesis => ("(", ")"),
            Delimiter::Bracket => ("[", "]"),
            Delimiter::Brace => ("{", "}"),
            // What `macro_rules!` passes as `$e` is one operand, whatever operators are inside.
            Delimiter::None if inside.len() > 1 => {
                self.layout.write(" (");
                self.sequence(&inside, true, mode)?;
                self.layout.write(") ");
                return Ok(());
            }
            Delimiter::None => return self.sequence(&inside, guess, mode),
        };
        // `( ** )` is an operator, and `(**)` a comment.
        let tight = open != "(" || inside.len() > 2 || !inside.iter().all(|token| matches!(token, TokenTree::Punct(_)));
        self.layout.push(open, group.span_open(), guess);
        let is_verbatim = match (open, &inside[..]) {
            ("(", [star, ..]) => is(star, '*') && self.layout.touches(star.span()).unwrap_or(tight),
            ("{", [bar, ..]) if is(bar, '|') => true,
            ("{", [TokenTree::Ident(_), bar, ..]) => is(bar, '|'),
            _ => false,
        };
        self.sequence(&inside, tight, if is_verbatim { Mode::Verbatim } else { mode })?;
        self.layout.push(close, group.span_close(), tight);
        Ok(())
    }

    /// Gives the number of tokens used.
    fn hole(&mut self, hash: &TokenTree, rest: &[TokenTree], guess: bool) -> syn::Result<usize> {
        let value = rest.first().filter(|value| match value {
            TokenTree::Group(group) => matches!(group.delimiter(), Delimiter::Parenthesis | Delimiter::None),
            other => matches!(other, TokenTree::Ident(_)),
        });
        let expected = "[syntax] expected a Rust variable or `(expression)` after `#`";
        let value = value.ok_or_else(|| syn::Error::new(hash.span(), expected))?;
        let start = self.layout.push("#", hash.span(), guess);
        self.token(value, true, Mode::Verbatim)?;
        // The parser sees the hole's number in the same room, and must not read on into a digit.
        let digits = self.holes.len().to_string().len();
        self.layout.write(&" ".repeat((start + 1 + digits).saturating_sub(self.text().len())));
        self.holes.push(Hole { value: value.clone(), range: start..self.text().len() });
        if let Some(TokenTree::Literal(next)) = rest.get(1)
            && self.layout.touches(next.span()) == Some(true)
        {
            self.layout.write(" ");
        }
        Ok(2)
    }
}

fn is(token: &TokenTree, symbol: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == symbol)
}

fn is_joint(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.spacing() == Spacing::Joint)
}

/// The `[doc = "..."]` that a `///` comment becomes.
fn is_doc(token: &TokenTree) -> bool {
    let TokenTree::Group(group) = token else { return false };
    group.delimiter() == Delimiter::Bracket
        && matches!(group.stream().into_iter().next(), Some(TokenTree::Ident(name)) if name == "doc")
}

/// Whether token `at` would touch the one before it, as programs are usually written.
fn likely_touches(tokens: &[TokenTree], at: usize) -> bool {
    let is_lone_dot =
        |at: usize| is(&tokens[at], '.') && !is_joint(&tokens[at]) && (at == 0 || !is_joint(&tokens[at - 1]));
    let is_depth = |at: usize| match &tokens[..=at] {
        [.., dot, tilde, TokenTree::Literal(_)] => is(dot, '.') && is(tilde, '~'),
        _ => false,
    };
    let is_binding_operator = matches!(&tokens[at - 1], TokenTree::Ident(word) if word == "let" || word == "and")
        && "$&*+=@^|".chars().any(|symbol| is(&tokens[at], symbol));
    is_binding_operator
        || is_joint(&tokens[at - 1])
        || is_lone_dot(at)
        || is_lone_dot(at - 1)
        || is_depth(at)
        || is_depth(at - 1)
}

/// The literal as written, unless only Rust has its form.
fn literal_text(literal: &Literal) -> String {
    let text = literal.to_string();
    match text.as_bytes() {
        [b'r', ..] if let syn::Lit::Str(raw) = syn::Lit::new(literal.clone()) => {
            format!("\"{}\"", raw.value().replace('\\', "\\\\").replace('"', "\\\""))
        }
        [b'b', b'\'', ..] => text[1..].to_owned(),
        [b'-', ..] => format!("({text})"),
        _ => text,
    }
}

#[cfg(test)]
mod tests;

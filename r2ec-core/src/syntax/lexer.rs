//! Finds the token at an offset.
//!
//! The lexer keeps no state, so the parser can look ahead freely and can resume in the middle of a
//! token. Types need that: `@!>=` is one operator in an expression and four symbols in
//! `<int@!>= e`.

use unicode_ident::{is_xid_continue, is_xid_start};

use super::token::{Feature, Flaw, Token, TokenKind};

/// The symbols that make a binding operator, such as `let*`, when they touch a `let` or an `and`.
const BINDING_SYMBOLS: [char; 8] = ['$', '&', '*', '+', '=', '@', '^', '|'];

/// The first token that starts at or after `offset`.
pub(super) fn token_at(text: &str, offset: usize) -> Token {
    let mut start = offset;
    loop {
        start += text.as_bytes()[start..]
            .iter()
            .take_while(|&&byte| byte == b' ')
            .count();
        let mut rest = &text[start..];
        if !rest.as_bytes().first().is_some_and(u8::is_ascii_graphic) {
            rest = rest.trim_start_matches(is_blank);
        }
        start = text.len() - rest.len();
        if rest.starts_with("//") || (start == 0 && rest.starts_with("#!")) {
            start += line_length(rest);
        } else if opens_comment(rest.as_bytes()) {
            match comment_length(rest.as_bytes()) {
                Some(length) => start += length,
                None => {
                    return Token {
                        kind: TokenKind::Invalid(Flaw::UnclosedComment),
                        start,
                        end: text.len(),
                    };
                }
            }
        } else {
            let (kind, length) = scan(rest);
            return Token {
                kind,
                start,
                end: start + length,
            };
        }
    }
}

/// A piece of text that the lexer takes whole, as a macro needs to know it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lexeme {
    /// One character of white space.
    Blank,
    /// `(* ... *)`, or `//` and the rest of the line.
    Comment,
    /// `{|...|}` or `{tag|...|tag}`
    VerbatimString,
    /// Any other token.
    Token,
}

/// What `text` starts with, and its length. What is never closed runs to the end.
pub fn first_lexeme(text: &str) -> (Lexeme, usize) {
    match text.chars().next() {
        Some(first) if is_blank(first) => (Lexeme::Blank, first.len_utf8()),
        _ if text.starts_with("//") => (Lexeme::Comment, line_length(text)),
        _ if opens_comment(text.as_bytes()) => (
            Lexeme::Comment,
            comment_length(text.as_bytes()).unwrap_or(text.len()),
        ),
        Some('{') if let Some((_, length)) = verbatim_string(text) => {
            (Lexeme::VerbatimString, length)
        }
        _ => (Lexeme::Token, scan(text).1),
    }
}

fn line_length(text: &str) -> usize {
    text.find(['\n', '\r']).unwrap_or(text.len())
}

/// What `text` is, if it is exactly one token.
pub(super) fn classify(text: &str) -> Option<TokenKind> {
    let token = token_at(text, 0);
    (token.range() == (0..text.len())).then_some(token.kind)
}

/// Whether `text` can name a field, a type, or a variable without parentheses.
pub fn is_variable(text: &str) -> bool {
    classify(text) == Some(TokenKind::Lower)
}

/// Whether `text` can name a constructor.
pub fn is_constructor(text: &str) -> bool {
    classify(text) == Some(TokenKind::Upper)
}

/// White space, with the byte-order mark and the zero-width space that editors leave behind.
pub(super) fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}

pub(super) fn is_symbol(byte: u8) -> bool {
    matches!(byte, b'!' | b'$'..=b'&' | b'*' | b'+' | b'-'..=b'/' | b':' | b'<'..=b'@' | b'^' | b'|' | b'~')
}

/// `(*)` and `(*.)` are the operators that they look like.
fn opens_comment(text: &[u8]) -> bool {
    text.starts_with(b"(*") && !text.starts_with(b"(*)") && !text.starts_with(b"(*.)")
}

/// A string inside a comment hides `*)`, as in OCaml, but a lone `"` is only a character.
fn comment_length(text: &[u8]) -> Option<usize> {
    let (mut at, mut depth, mut plain_until) = (2, 1usize, 0);
    while depth > 0 {
        at += match text.get(at..)? {
            [] => return None,
            rest if opens_comment(rest) => {
                depth += 1;
                2
            }
            [b'(', b'*', b')', ..] | [b'\'', b'"', b'\'', ..] => 3,
            [b'*', b')', ..] => {
                depth -= 1;
                2
            }
            rest @ [b'"', ..] if at >= plain_until => quoted_length(rest, LineBreaks::One)
                .unwrap_or_else(|scanned| {
                    plain_until = at + scanned;
                    1
                }),
            _ => 1,
        };
    }
    Some(at)
}

#[derive(PartialEq)]
enum LineBreaks {
    One,
    Many,
}

/// The length up to the next unescaped copy of the first byte, or else how far the search went.
fn quoted_length(text: &[u8], lines: LineBreaks) -> Result<usize, usize> {
    let mut at = 1;
    while let Some(&byte) = text.get(at) {
        match byte {
            b'\\' => at += 2,
            b'\n' | b'\r' if lines == LineBreaks::One => return Err(at),
            _ if byte == text[0] => return Ok(at + 1),
            _ => at += 1,
        }
    }
    Err(text.len())
}

fn scan(text: &str) -> (TokenKind, usize) {
    let Some(first) = text.chars().next() else {
        return (TokenKind::EndOfInput, 0);
    };
    let fixed = |kind: TokenKind| (kind, kind.spelling().map_or(0, str::len));
    match text.as_bytes() {
        [b'0'..=b'9', ..] => (TokenKind::Number, number_length(text)),
        [b'"', ..] => match quoted_length(text.as_bytes(), LineBreaks::Many) {
            Ok(length) => (TokenKind::String, length),
            Err(length) => (TokenKind::Invalid(Flaw::UnclosedString), length),
        },
        [b'\'', ..] => after_apostrophe(text),
        [b'{', ..] => verbatim_string(text).unwrap_or(fixed(TokenKind::OpenBrace)),
        [b'}', ..] => fixed(TokenKind::CloseBrace),
        [b'(', ..] => fixed(TokenKind::OpenParen),
        [b')', ..] => fixed(TokenKind::CloseParen),
        [b'[', b'|', ..] => fixed(TokenKind::OpenArray),
        [b'|', b']', ..] => fixed(TokenKind::CloseArray),
        [b'[', ..] => fixed(TokenKind::OpenBracket),
        [b']', ..] => fixed(TokenKind::CloseBracket),
        [b',', ..] => fixed(TokenKind::Comma),
        [b';', b';', ..] => fixed(TokenKind::SemiSemi),
        [b';', ..] => fixed(TokenKind::Semi),
        [b':', b':' | b'=', ..] => (TokenKind::Operator, 2),
        [b':', b'>', ..] => fixed(TokenKind::Above),
        [b':', ..] => fixed(TokenKind::Colon),
        [b'.', b'<', ..] => fixed(TokenKind::OpenQuote),
        [b'.', b'~', ..] => fixed(TokenKind::Splice),
        [b'.', b'%', ..] => fixed(TokenKind::Lift),
        [b'.', b'.', ..] => fixed(TokenKind::DotDot),
        [b'.', ..] => fixed(TokenKind::Dot),
        [b'>', rest @ ..] if rest.starts_with(b".") && !starts_staging(rest) => {
            fixed(TokenKind::CloseQuote)
        }
        [b'#', b'0'..=b'9', ..] => (
            TokenKind::Hole,
            1 + text[1..].bytes().take_while(u8::is_ascii_digit).count(),
        ),
        [b'#', ..] => (TokenKind::Excluded(Feature::Objects), 1),
        [b'`', b'A'..=b'Z', ..] => (
            TokenKind::Excluded(Feature::PolymorphicVariants),
            1 + word_length(&text[1..]),
        ),
        [byte, ..] if is_symbol(*byte) => operator(text),
        _ if starts_word(first) => {
            let length = word_length(text);
            if matches!(&text[..length], "let" | "and")
                && text[length..].starts_with(BINDING_SYMBOLS)
            {
                return (TokenKind::Operator, length + operator(&text[length..]).1);
            }
            let name = if first.is_uppercase() {
                TokenKind::Upper
            } else {
                TokenKind::Lower
            };
            (TokenKind::reserved(&text[..length]).unwrap_or(name), length)
        }
        _ => (TokenKind::Invalid(Flaw::StrayCharacter), first.len_utf8()),
    }
}

fn starts_word(c: char) -> bool {
    c == '_' || is_xid_start(c)
}

fn word_length(text: &str) -> usize {
    let ascii = text.bytes().take_while(u8::is_ascii_alphanumeric).count();
    text[ascii..]
        .find(|c| c != '\'' && !is_xid_continue(c))
        .map_or(text.len(), |rest| ascii + rest)
}

fn starts_staging(text: &[u8]) -> bool {
    matches!(text, [b'.', b'<' | b'~' | b'%', ..])
}

fn operator(text: &str) -> (TokenKind, usize) {
    let bytes = text.as_bytes();
    let ends_at = |&at: &usize| {
        !is_symbol(bytes[at]) || starts_staging(&bytes[at..]) || bytes[at..].starts_with(b"//")
    };
    let length = (1..bytes.len()).find(ends_at).unwrap_or(bytes.len());
    let kind = match &text[..length] {
        "|" => TokenKind::Bar,
        "->" => TokenKind::Arrow,
        "<-" => TokenKind::LeftArrow,
        "~" | "?" => TokenKind::Excluded(Feature::Labels),
        _ => TokenKind::Operator,
    };
    (kind, length)
}

/// Takes any letters that follow too, so that `1u8` is one bad number and not an application.
fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let is_hex = matches!(bytes, [b'0', b'x' | b'X', first, ..] if first.is_ascii_hexdigit());
    let (prefix, radix, exponent) = if is_hex { (2, 16, b'p') } else { (0, 10, b'e') };
    let is_digit = |byte: &&u8| char::from(**byte).is_digit(radix) || **byte == b'_';
    let digits = |from: usize| from + bytes[from..].iter().take_while(is_digit).count();
    let mut at = digits(prefix);
    match bytes[at..] {
        [b'.', b'.' | b'~' | b'%', ..] => {}
        // `f 0x1.<2>.` passes an integer and a quotation.
        [b'.', b'<', ..] if is_hex => {}
        [b'.', ..] => at = digits(at + 1),
        _ => {}
    }
    if matches!(bytes[at..], [letter, b'+' | b'-', b'0'..=b'9', ..] if letter.to_ascii_lowercase() == exponent)
    {
        at += 2;
    }
    at + text[at..]
        .find(|c| !is_xid_continue(c))
        .unwrap_or(text.len() - at)
}

/// A character, or a type variable. `'ab'` counts as a character, to be refused as one.
fn after_apostrophe(text: &str) -> (TokenKind, usize) {
    let mut chars = text[1..].chars();
    match (chars.next(), chars.next()) {
        (Some(only), Some('\'')) if only != '\\' => (TokenKind::Char, only.len_utf8() + 2),
        (Some(first), _) if starts_word(first) => {
            let length = 1 + word_length(&text[1..]);
            (
                if text[..length].ends_with('\'') {
                    TokenKind::Char
                } else {
                    TokenKind::TypeVar
                },
                length,
            )
        }
        _ => match quoted_length(text.as_bytes(), LineBreaks::One) {
            Ok(length) => (TokenKind::Char, length),
            Err(length) => (TokenKind::Invalid(Flaw::UnclosedChar), length),
        },
    }
}

/// `{|text|}` or `{tag|text|tag}`
fn verbatim_string(text: &str) -> Option<(TokenKind, usize)> {
    let tag = &text[1..][..text[1..]
        .bytes()
        .take_while(|b| b.is_ascii_lowercase() || *b == b'_')
        .count()];
    let body = text[1 + tag.len()..].strip_prefix('|')?;
    Some(match body.find(&format!("|{tag}}}")) {
        Some(length) => (TokenKind::String, length + 2 * (tag.len() + 2)),
        None => (TokenKind::Invalid(Flaw::UnclosedString), text.len()),
    })
}

//! Text from the bytes of a file, as editors save it.

use std::sync::Arc;

use super::{Source, Span};

/// Why bytes are not text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// This byte is not UTF-8.
    NotUtf8(u8),
    /// A UTF-16 or UTF-32 file ends in the middle of a character, or has a unit that is none.
    BrokenUnit,
}

/// A file that is not text, and where that shows in a lossy reading of it.
#[derive(Debug)]
pub struct Undecodable {
    /// What is wrong.
    pub cause: Cause,
    /// The first character that could not be read.
    pub span: Span,
}

/// Reads UTF-8, UTF-16 or UTF-32, drops a byte-order mark, and ends every line with `\n`.
pub fn decode(name: &str, bytes: &[u8]) -> Result<Arc<Source>, Undecodable> {
    let (text, flaw) = match bytes {
        [0, 0, ..] => utf32(bytes, u32::from_be_bytes),
        [_, _, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0xff, 0xfe, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] => utf16(bytes, u16::from_be_bytes),
        // With no mark, ASCII gives UTF-16 away: every other byte is zero.
        _ if zeros(bytes, 1) * 4 > bytes.len() => utf16(bytes, u16::from_le_bytes),
        _ if zeros(bytes, 0) * 4 > bytes.len() => utf16(bytes, u16::from_be_bytes),
        _ if starts_with_wide_ascii(bytes, 0) => utf16(bytes, u16::from_le_bytes),
        _ if starts_with_wide_ascii(bytes, 1) => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    };
    let source = Source::new(name, clean(&text));
    let Some((offset, cause)) = flaw else {
        return Ok(source);
    };
    // With the flaw itself, so that what precedes it is not taken for the end of the file.
    let width = char::REPLACEMENT_CHARACTER.len_utf8();
    let end = clean(&text[..offset + width]).len();
    Err(Undecodable {
        cause,
        span: Span::new(&source, end - width..end),
    })
}

/// The text with a replacement character for what could not be read, and the first such place.
type Lossy = (String, Option<(usize, Cause)>);

fn zeros(bytes: &[u8], parity: usize) -> usize {
    bytes
        .iter()
        .skip(parity)
        .step_by(2)
        .filter(|byte| **byte == 0)
        .count()
}

/// For a file that is mostly a comment or string in another script.
fn starts_with_wide_ascii(bytes: &[u8], low: usize) -> bool {
    bytes
        .get(..2)
        .is_some_and(|unit| unit[low] != 0 && unit[1 - low] == 0)
}

fn utf8(bytes: &[u8]) -> Lossy {
    let flaw = str::from_utf8(bytes).err().map(|error| {
        (
            error.valid_up_to(),
            Cause::NotUtf8(bytes[error.valid_up_to()]),
        )
    });
    (String::from_utf8_lossy(bytes).into_owned(), flaw)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Lossy {
    let (units, rest) = bytes.as_chunks();
    collect(
        char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok),
        rest,
    )
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Lossy {
    let (units, rest) = bytes.as_chunks();
    collect(units.iter().copied().map(unit).map(char::from_u32), rest)
}

fn collect(chars: impl Iterator<Item = Option<char>>, leftover: &[u8]) -> Lossy {
    let (mut text, mut flaw) = (String::new(), None);
    for c in chars.chain(leftover.first().map(|_| None)) {
        if c.is_none() {
            flaw.get_or_insert((text.len(), Cause::BrokenUnit));
        }
        text.push(c.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    (text, flaw)
}

/// Also drops the end-of-file mark of DOS, and mends CRLF that was converted twice.
fn clean(text: &str) -> String {
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}');
    text.replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

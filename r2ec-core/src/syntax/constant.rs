//! The values of number, character and string tokens.

use std::ops::Range;

use crate::literal::{IntKind, Literal};
use crate::number::{float_of_string, float32_of_string};

/// What is wrong with a constant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum BadConstant {
    Number,
    /// It does not fit in this sized type, or else in `int`.
    IntegerRange(Option<IntKind>),
    /// The escape at these offsets of the token.
    Escape(Range<usize>),
    NotOneByte,
    NotUtf8,
}

/// The floats that have no digits, under the library's names for them.
pub(crate) const NAMED_FLOATS: [(&str, f64); 3] = [
    ("nan", f64::NAN),
    ("infinity", f64::INFINITY),
    ("neg_infinity", f64::NEG_INFINITY),
];

/// The library's name for `value`, if it is not finite.
pub(crate) fn float_name(value: f64) -> Option<&'static str> {
    let found = NAMED_FLOATS
        .iter()
        .find(|(_, named)| Literal::Float(*named) == Literal::Float(value));
    found.map(|(name, _)| *name)
}

/// `Stdlib.nan`, `Float32.nan` and their kin cannot be redefined, so they are constants, in
/// patterns too.
pub(super) fn named_float(path: &str) -> Option<Literal> {
    let value = |name| Some(NAMED_FLOATS.iter().find(|(own, _)| *own == name)?.1);
    let in_library = path.strip_prefix("Stdlib.");
    match in_library.unwrap_or(path).strip_prefix("Float32.") {
        // A cast may give any NaN.
        Some("nan") => Some(Literal::Float32(f32::NAN)),
        Some(name) => Some(Literal::Float32(value(name)? as f32)),
        None => value(in_library?).map(Literal::Float),
    }
}

/// The sign is given here because the least integer has no positive counterpart.
pub(super) fn number(text: &str, negative: bool) -> Result<Literal, BadConstant> {
    let text = text.replace('_', "");
    if let Some(digits) = text.strip_suffix('s') {
        let value = float32_of_string(digits).ok_or(BadConstant::Number)?;
        return Ok(Literal::Float32(if negative { -value } else { value }));
    }
    let is_float = match text.get(..2) {
        Some("0x" | "0X") => text.contains(['.', 'p', 'P']),
        _ => text.contains(['.', 'e', 'E']),
    };
    if is_float {
        let value = float_of_string(&text).ok_or(BadConstant::Number)?;
        return Ok(Literal::Float(if negative { -value } else { value }));
    }
    let kind = (IntKind::ALL.into_iter())
        .filter(|kind| text.ends_with(kind.suffix()))
        .max_by_key(|kind| kind.suffix().len());
    let digits = &text[..text.len() - kind.map_or(0, |kind| kind.suffix().len())];
    let word = integer(digits, negative, kind.unwrap_or(IntKind::Int64))?
        .ok_or(BadConstant::IntegerRange(kind))?;
    Ok(kind.map_or(Literal::Int(word.cast_signed()), |kind| {
        Literal::Sized(kind, word)
    }))
}

/// The word of an integer that has no suffix, if it fits in `kind`.
fn integer(text: &str, negative: bool, kind: IntKind) -> Result<Option<u64>, BadConstant> {
    let (radix, digits) = match text.get(..2) {
        Some("0x" | "0X") => (16, &text[2..]),
        Some("0o" | "0O") => (8, &text[2..]),
        Some("0b" | "0B") => (2, &text[2..]),
        _ => (10, text),
    };
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err(BadConstant::Number);
    }
    let Ok(size) = u64::from_str_radix(digits, radix).map(i128::from) else {
        return Ok(None);
    };
    let value = if negative { -size } else { size };
    // As in OCaml, a constant in another base may fill the sign bit.
    let fills_sign = radix != 10 && kind.is_signed() && size >> kind.bits() == 0;
    Ok((fills_sign || kind.range().contains(&value)).then(|| kind.wrap(value as u64)))
}

pub(super) fn character(text: &str) -> Result<u8, BadConstant> {
    match unescape(text)?[..] {
        [byte] => Ok(byte),
        _ => Err(BadConstant::NotOneByte),
    }
}

pub(super) fn string(text: &str) -> Result<String, BadConstant> {
    if let Some((tag, _)) = text.strip_prefix('{').and_then(|rest| rest.split_once('|')) {
        let fence = tag.len() + 2;
        return Ok(text[fence..text.len() - fence].replace("\r\n", "\n"));
    }
    String::from_utf8(unescape(text)?).map_err(|_| BadConstant::NotUtf8)
}

/// The bytes between the first and last characters of `text`.
fn unescape(text: &str) -> Result<Vec<u8>, BadConstant> {
    let body = &text.as_bytes()[..text.len() - 1];
    let (mut bytes, mut at) = (Vec::with_capacity(body.len()), 1);
    while at < body.len() {
        at += match &body[at..] {
            [b'\\', rest @ ..] => {
                let bad = || BadConstant::Escape(at..text.ceil_char_boundary(at + 2));
                1 + escape(rest, &mut bytes).ok_or_else(bad)?
            }
            [b'\r', b'\n', ..] => 1,
            rest => {
                bytes.push(rest[0]);
                1
            }
        };
    }
    Ok(bytes)
}

/// Appends what follows a backslash, and gives its length.
fn escape(text: &[u8], bytes: &mut Vec<u8>) -> Option<usize> {
    let digits = |range: Range<usize>, radix: u32| {
        let fold = |sum: u32, digit: &u8| {
            sum.checked_mul(radix)?
                .checked_add(char::from(*digit).to_digit(radix)?)
        };
        text.get(range)
            .filter(|digits| !digits.is_empty())?
            .iter()
            .try_fold(0, fold)
    };
    let (value, length) = match text {
        [same @ (b'\\' | b'"' | b'\'' | b' '), ..] => (u32::from(*same), 1),
        [b'n', ..] => (10, 1),
        [b't', ..] => (9, 1),
        [b'r', ..] => (13, 1),
        [b'b', ..] => (8, 1),
        [b'0'..=b'9', b'0'..=b'9', ..] => (digits(0..3, 10)?, 3),
        [b'0', ..] => (0, 1),
        [b'x', ..] => (digits(1..3, 16)?, 3),
        [b'o', ..] => (digits(1..4, 8)?, 4),
        [b'u', b'{', ..] => {
            let close = text.iter().position(|byte| *byte == b'}')?;
            bytes.extend(
                char::from_u32(digits(2..close, 16)?)?
                    .encode_utf8(&mut [0; 4])
                    .bytes(),
            );
            return Some(close + 1);
        }
        [b'\r', b'\n', rest @ ..] | [b'\n', rest @ ..] => {
            return Some(
                text.len() - rest.len()
                    + rest.iter().take_while(|byte| b" \t".contains(byte)).count(),
            );
        }
        _ => return None,
    };
    bytes.push(u8::try_from(value).ok()?);
    Some(length)
}

//! The module `rt`, with just the helpers that the generated code mentions.

use super::code::indent;
use super::prelude;

/// Sections that each start with a line `//= names they define : sections they need`.
///
/// The text must pass whatever lints the caller forbids, on any edition. So it allows none,
/// documents what is public, names macros by their paths, and has a `const _` use whatever the
/// generated code might not.
const HELPERS: &str = include_str!("support.txt");

/// The conversions that the back ends use, so that the results are the same.
const NUMBERS: &str = include_str!("../../../number.rs");
const NUMBER_NAMES: [&str; 5] = [
    "string_of_float",
    "string_of_float32",
    "int_of_string",
    "float_of_string",
    "float32_of_string",
];

/// The names that follow `rt::` outside string literals.
fn mentions(code: &str) -> Vec<&str> {
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let mut found = Vec::new();
    let (mut in_string, mut escaped) = (false, false);
    for (at, byte) in code.bytes().enumerate() {
        in_string ^= byte == b'"' && !escaped;
        escaped = in_string && byte == b'\\' && !escaped;
        if byte == b':'
            && !in_string
            && code[..=at]
                .strip_suffix("rt::")
                .is_some_and(|before| !before.ends_with(is_in_word))
            && let Some(name) = code[at + 1..].split(|c| !is_in_word(c)).next()
            && !found.contains(&name)
        {
            found.push(name);
        }
    }
    found
}

/// `mod rt { ... }`, or nothing if `code` needs none.
pub(super) fn module(code: &str) -> String {
    let mut needed = mentions(code);
    let mut chosen = Vec::new();
    if NUMBER_NAMES.iter().any(|name| needed.contains(name)) {
        let lines = NUMBERS
            .lines()
            .take_while(|line| *line != "#[cfg(test)]")
            .filter(|line| !line.starts_with("//!"));
        let text = lines
            .collect::<Vec<_>>()
            .join("\n")
            .replace("format!", "::std::format!");
        chosen.push(format!(
            "{}\n\nconst _: () = _ = ({});",
            text.trim(),
            NUMBER_NAMES.join(", ")
        ));
    }
    // A section needs only earlier ones.
    for section in HELPERS.rsplit("//= ") {
        let Some((header, text)) = section.split_once('\n') else {
            continue;
        };
        let (names, needs) = header.split_once(':').unwrap_or((header, ""));
        if names.split_whitespace().any(|name| needed.contains(&name)) {
            needed.extend(needs.split_whitespace());
            chosen.push(text.trim().to_owned());
        }
    }
    if chosen.is_empty() {
        return String::new();
    }
    chosen.reverse();
    let text = [prelude::IMPORT, &chosen.join("\n\n")].concat();
    format!(
        "/// What the generated code is built on.\npub mod rt {{\n{}}}\n",
        indent(&text)
    )
}

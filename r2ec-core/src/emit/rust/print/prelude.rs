//! Keeps emitted code independent of the caller's prelude, which `#![no_std]` shrinks,
//! `#![no_implicit_prelude]` removes, and the caller's own names hide.

/// Opens a module. The constant keeps rustc from calling the import unused.
pub(super) const IMPORT: &str =
    "use ::std::prelude::rust_2021::*;\nconst _: Option<()> = None;\n\n";

/// The types and traits that signatures name, and their modules.
const TYPES: [(&str, &str); 5] = [
    ("Option", "option"),
    ("Vec", "vec"),
    ("String", "string"),
    ("Fn", "ops"),
    ("AsRef", "convert"),
];

/// What else in a function's body needs the prelude.
const USES: [&str; 5] = ["Some", "None", ".clone()", ".to_string()", "str::cmp"];

/// The names that nothing generated may hide.
pub(super) fn types() -> impl Iterator<Item = &'static str> {
    TYPES.into_iter().map(|(name, _)| name)
}

/// [`IMPORT`], if `items` may need it.
pub(super) fn import_for(items: &str) -> &'static str {
    if types().chain(USES).any(|name| items.contains(name)) {
        IMPORT
    } else {
        ""
    }
}

/// `(words: &[::std::string::String])` for `(words: &[String])`, to stand among the caller's names.
pub(super) fn with_full_paths(signature: &str) -> String {
    let ends_word = |c: char| !unicode_ident::is_xid_continue(c);
    let piece = |piece: &str| match TYPES
        .iter()
        .find(|(name, _)| *name == piece.trim_end_matches(ends_word))
    {
        Some((_, module)) => format!("::std::{module}::{piece}"),
        None => piece.to_owned(),
    };
    signature.split_inclusive(ends_word).map(piece).collect()
}

//! Finds the definitions in the library's source without parsing it.
//!
//! Each starts with `let` at the start of a line. It names any other by its full name, as
//! `List.rev`. So the line `let rec length l = ...` in `list.r2ec` starts the definition of
//! `List.length`.

use std::sync::{LazyLock, OnceLock};

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::erased::Global;
use crate::name::Name;
use crate::source::Source;
use crate::syntax::{self, Expr};

/// The text of each module, and what its names start with.
const MODULES: [(&str, &str); 14] = [
    ("", include_str!("source/stdlib.r2ec")),
    ("List.", include_str!("source/list.r2ec")),
    ("Array.", include_str!("source/array.r2ec")),
    ("String.", include_str!("source/string.r2ec")),
    ("Char.", include_str!("source/char.r2ec")),
    ("Bytes.", include_str!("source/bytes.r2ec")),
    ("Option.", include_str!("source/option.r2ec")),
    ("Result.", include_str!("source/result.r2ec")),
    ("Hashtbl.", include_str!("source/hashtbl.r2ec")),
    ("Int.", include_str!("source/int.r2ec")),
    ("Float.", include_str!("source/float.r2ec")),
    ("Bool.", include_str!("source/bool.r2ec")),
    ("Fun.", include_str!("source/fun.r2ec")),
    (super::PRIVATE, include_str!("source/private.r2ec")),
];

/// One top-level `let` of the library.
pub struct LibraryDefinition {
    pub name: Name,
    pub text: &'static str,
    pub global: OnceLock<Global>,
}

/// Every definition by its full name, in the order of the source.
pub fn definitions() -> &'static IndexMap<Name, LibraryDefinition, FxBuildHasher> {
    static ALL: LazyLock<IndexMap<Name, LibraryDefinition, FxBuildHasher>> = LazyLock::new(|| {
        let all = MODULES.into_iter().flat_map(|(prefix, text)| {
            split(text).map(move |text| LibraryDefinition::new(prefix, text))
        });
        all.map(|definition| (definition.name.clone(), definition))
            .collect()
    });
    &ALL
}

fn split(text: &'static str) -> impl Iterator<Item = &'static str> {
    let lines = [0]
        .into_iter()
        .chain(text.match_indices('\n').map(|(end, _)| end + 1));
    let mut starts = lines
        .filter(|&start| text[start..].starts_with("let "))
        .peekable();
    std::iter::from_fn(move || {
        let whole = &text[starts.next()?..starts.peek().copied().unwrap_or(text.len())];
        Some(
            whole
                .split_once("\n//")
                .map_or(whole, |(own, _next_comment)| own)
                .trim_end(),
        )
    })
}

/// The name that `text` starts with, which for an operator is written `( + )`, and what follows it.
fn leading_name(text: &str) -> (&str, &str) {
    let operator = text
        .strip_prefix("( ")
        .and_then(|rest| rest.split_once(" )"));
    operator
        .or_else(|| text.split_once(char::is_whitespace))
        .unwrap_or((text, ""))
}

impl LibraryDefinition {
    fn new(prefix: &str, text: &'static str) -> Self {
        let (name, _) = leading_name(text.trim_start_matches("let ").trim_start_matches("rec "));
        Self {
            name: [prefix, name].concat().into(),
            text,
            global: OnceLock::new(),
        }
    }

    /// For `let name = other`, the other name. `Stdlib.nan` and the infinities are literals, not
    /// names.
    pub fn alias(&self) -> Option<&'static str> {
        let value = leading_name(self.text.strip_prefix("let ")?)
            .1
            .trim_start()
            .strip_prefix("= ")?;
        let (name, rest) = leading_name(value);
        let is_value = |name: &str| {
            name.rsplit('.')
                .next()
                .is_some_and(|own| own.starts_with(char::is_lowercase))
        };
        (rest.is_empty()
            && !name.starts_with("Stdlib.")
            && (value.starts_with('(') || is_value(name)))
        .then_some(name)
    }

    /// The definition as a program.
    pub fn parse(&self) -> Expr {
        let parsed =
            syntax::parse_source(&Source::new(format!("<library: {}>", self.name), self.text));
        parsed.unwrap_or_else(|error| panic!("the library does not parse: {error}"))
    }
}

//! Rust identifiers. They are ASCII and in Rust's own case, whatever the program's names are.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

/// Strict and reserved, in editions 2021 and 2024.
const KEYWORDS: &str = "Self abstract as async await become box break const continue crate do dyn else enum extern \
    false final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static \
    struct super trait true try type typeof unsafe unsized use virtual where while yield";

/// Longer names are cut, because those of types are made of each other.
const MAX_LENGTH: usize = 60;

fn is_keyword(name: &str) -> bool {
    KEYWORDS.split(' ').any(|keyword| keyword == name)
}

/// `name` as Rust writes it, raw if it is a keyword, unless nothing can be called that.
pub(in crate::emit::rust) fn identifier(name: &str) -> Option<String> {
    let mut chars = name.chars();
    let valid = chars
        .next()
        .is_some_and(|first| first == '_' || unicode_ident::is_xid_start(first))
        && chars.all(unicode_ident::is_xid_continue)
        && !matches!(name, "_" | "self" | "Self" | "super" | "crate");
    valid.then(|| {
        if is_keyword(name) {
            format!("r#{name}")
        } else {
            name.to_owned()
        }
    })
}

/// The words of a name, in lower case. A letter that is not ASCII is spelled by its code.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower = false;
    for c in name.chars().take(MAX_LENGTH) {
        if !c.is_ascii() {
            let _ = write!(spaced, " u{:x} ", u32::from(c));
        } else if c.is_ascii_alphanumeric() {
            spaced.extend((after_lower && c.is_ascii_uppercase()).then_some(' '));
            spaced.push(c.to_ascii_lowercase());
        } else {
            spaced.push(' ');
        }
        after_lower = c.is_ascii_lowercase() || c.is_ascii_digit();
    }
    let mut words: Vec<String> = spaced.split_whitespace().map(str::to_owned).collect();
    if words
        .first()
        .is_none_or(|first| first.starts_with(|c: char| c.is_ascii_digit()))
    {
        words.insert(0, "v".into());
    }
    words
}

pub(super) fn snake(name: &str) -> String {
    let name = words(name).join("_");
    if is_keyword(&name) { name + "_" } else { name }
}

/// A variable's name, less any number that kept it apart in printed code. An operator is `op`.
pub(super) fn variable(name: &str) -> String {
    let bare = name
        .trim_end_matches(|c: char| c.is_ascii_digit())
        .strip_suffix('_');
    let is_operator =
        name.ends_with(|c: char| c.is_ascii_punctuation() && !matches!(c, '_' | '\''));
    if is_operator {
        "op".into()
    } else {
        snake(bare.unwrap_or(name))
    }
}

pub(super) fn camel(name: &str) -> String {
    let name = if name.starts_with(|c: char| c.is_ascii_uppercase())
        && name.chars().all(|c| c.is_ascii_alphanumeric())
    {
        name.to_owned()
    } else {
        words(name)
            .iter()
            .map(|word| word[..1].to_ascii_uppercase() + &word[1..])
            .collect()
    };
    if is_keyword(&name) { name + "_" } else { name }
}

/// Hands out each name once.
#[derive(Default)]
pub(super) struct Namer {
    taken: FxHashSet<String>,
    next: FxHashMap<String, u32>,
}

impl Namer {
    pub fn without<'a>(reserved: impl IntoIterator<Item = &'a str>) -> Self {
        Self {
            taken: reserved.into_iter().map(str::to_owned).collect(),
            next: FxHashMap::default(),
        }
    }

    /// `wanted`, or else it with a number.
    pub fn take(&mut self, wanted: &str) -> String {
        self.take_apart_from(wanted, &Self::default())
    }

    /// As [`Namer::take`], and never a name that `outer` has handed out.
    pub fn take_apart_from(&mut self, wanted: &str, outer: &Self) -> String {
        let next = self.next.entry(wanted.to_owned()).or_insert(1);
        let stem = wanted.trim_end_matches('_');
        let joint = if stem.starts_with(|c: char| c.is_ascii_lowercase()) && stem.len() > 1 {
            "_"
        } else {
            ""
        };
        loop {
            let name = if *next == 1 {
                wanted.to_owned()
            } else {
                format!("{stem}{joint}{next}")
            };
            *next += 1;
            if !outer.taken.contains(&name) && self.taken.insert(name.clone()) {
                return name;
            }
        }
    }
}

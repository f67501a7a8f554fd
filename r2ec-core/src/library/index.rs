//! Finds the definitions in the library's source without parsing it.
//!
//! Each starts with `let` at the start of a line. It names any other by its full name, as
//! `List.rev`. So the line `let rec length l = ...` in `list.r2ec` starts the definition of
//! `List.length`.
//!
//! Several modules may share a file, which then has placeholders. In `sized.r2ec`,
//! `let succ n = $module.add n 1$suffix` is `let succ n = Int32.add n 1l` for `Int32`.

use std::sync::{LazyLock, OnceLock};

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::erased::Global;
use crate::literal::IntKind;
use crate::name::Name;
use crate::prim::ByteOrder;
use crate::source::Source;
use crate::syntax::{self, Expr};
use crate::types::PackedKind;

/// The text of these files of `source`.
macro_rules! files {
    ($($name:literal),+) => { &[$(include_str!(concat!("source/", $name, ".r2ec"))),+] };
}

/// A module of the library.
#[derive(Clone, Copy)]
struct Module {
    /// Empty for the names that need no prefix.
    name: &'static str,
    files: &'static [&'static str],
    /// The sized integer type that it is for, if any.
    integer: Option<IntKind>,
}

fn modules() -> impl Iterator<Item = Module> {
    let plain: [(_, &[_]); _] = [
        ("", files!("stdlib")),
        ("List", files!("list")),
        ("Array", files!("array", "sequence", "mutable", "pairs")),
        ("String", files!("string", "loads")),
        ("Char", files!("char")),
        ("Bytes", files!("bytes", "loads")),
        ("Option", files!("option")),
        ("Result", files!("result")),
        ("Hashtbl", files!("hashtbl")),
        ("Int", files!("int")),
        ("Float", files!("float")),
        ("Bool", files!("bool")),
        ("Fun", files!("fun")),
        ("Iarray", files!("iarray", "sequence", "pairs")),
        ("Float32", files!("float32")),
        ("Column", files!("column")),
        ("Private", files!("private")),
    ];
    let packed_files: &[_] = files!("packed", "sequence", "mutable");
    let packed = PackedKind::ALL.map(|kind| (kind.module(), packed_files));
    let integers = IntKind::ALL.map(|kind| Module {
        name: kind.module(),
        files: match kind {
            IntKind::Int32 => files!("sized", "signed", "int32"),
            IntKind::Uint32 => files!("sized", "uint32"),
            IntKind::Int64 => files!("sized", "signed", "int64"),
            IntKind::Uint64 => files!("sized", "uint64"),
        },
        integer: Some(kind),
    });
    (plain.into_iter().chain(packed))
        .map(|(name, files)| Module {
            name,
            files,
            integer: None,
        })
        .chain(integers)
}

/// One top-level `let` of the library.
pub struct LibraryDefinition {
    pub name: Name,
    module: Module,
    /// Its text, placeholders included.
    template: &'static str,
    pub global: OnceLock<Global>,
}

/// Every definition by its full name, in the order of the source.
pub fn definitions() -> &'static IndexMap<Name, LibraryDefinition, FxBuildHasher> {
    static ALL: LazyLock<IndexMap<Name, LibraryDefinition, FxBuildHasher>> = LazyLock::new(|| {
        let all = modules().flat_map(|module| {
            let templates = module.files.iter().flat_map(|file| split(file));
            templates.map(move |template| LibraryDefinition::new(module, template))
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
    fn new(module: Module, template: &'static str) -> Self {
        let (name, _) = leading_name(
            template
                .trim_start_matches("let ")
                .trim_start_matches("rec "),
        );
        let dot = if module.name.is_empty() { "" } else { "." };
        Self {
            name: [module.name, dot, name].concat().into(),
            module,
            template,
            global: OnceLock::new(),
        }
    }

    /// Its text, with the placeholders filled in.
    fn text(&self) -> String {
        let text = (self.template)
            .replace("$module", self.module.name)
            .replace("$order", ByteOrder::NATIVE.suffix());
        let Some(kind) = self.module.integer else {
            return text;
        };
        text.replace("$type", kind.name())
            .replace("$suffix", kind.suffix())
            .replace("$bits", &kind.bits().to_string())
            .replace("$least", &kind.range().start().to_string())
            .replace("$greatest", &kind.range().end().to_string())
    }

    /// For `let name = other`, the other name. `Stdlib.nan` and the infinities are literals, not
    /// names.
    pub fn alias(&self) -> Option<String> {
        let text = self.text();
        let value = leading_name(text.strip_prefix("let ")?)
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
        .then(|| name.into())
    }

    /// The definition as a program.
    pub fn parse(&self) -> Expr {
        let parsed = syntax::parse_source(&Source::new(
            format!("{}{}>", super::FILE_PREFIX, self.name),
            self.text(),
        ));
        parsed.unwrap_or_else(|error| panic!("the library does not parse: {error}"))
    }
}

//! Keeps the library, its cases and its page of the manual in step.

use std::fs;

use libtest_mimic::{Failed, Trial};
use r2ec_core::internal::infer::Prelude;
use r2ec_core::internal::library::Library;
use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::types::{self, PackedKind, ScopeNames};

use crate::case::Case;
use crate::find::root;
use crate::support::files::files;

pub fn trials() -> Vec<Trial> {
    vec![
        Trial::test(
            "reference::library::every_name_is_used_by_a_case",
            every_name_is_used,
        ),
        Trial::test(
            "reference::library::the_manual_lists_every_name_with_its_type",
            every_name_is_listed,
        ),
    ]
}

/// A case for each line of `library_failures.txt`: an expression that fails, ` => `, and its
/// `error` header.
pub fn failures() -> impl Iterator<Item = Case> {
    include_str!("library_failures.txt")
        .lines()
        .filter_map(|line| line.split_once(" => "))
        .map(|(call, error)| {
            let text =
                format!("(*@ error: {error} *)\n(*@ at: {call} *)\nlet result = {call} in ()");
            Case::new(format!("library/failure of {call}"), text)
        })
}

fn every_name_is_used() -> Result<(), Failed> {
    let cases = files(&root().join("tests/cases/library"), "r2ec");
    let text: String = cases
        .iter()
        .map(|path| fs::read_to_string(path).unwrap())
        .collect();
    let code: Vec<&str> = text
        .lines()
        .filter(|line| !line.starts_with("(*"))
        .flat_map(|line| line.split('"').step_by(2))
        .collect();
    let words: Vec<&str> = code
        .iter()
        .flat_map(|piece| piece.split([' ', '(', ')', '[', ']', ';', ',']))
        .collect();
    let unused: Vec<_> = Library
        .value_names()
        .into_iter()
        .filter(|name| !words.contains(name))
        .collect();
    if unused.is_empty() {
        Ok(())
    } else {
        Err(format!("no case uses {}", unused.join(" ")).into())
    }
}

/// The signatures that a name in the manual stands for. `I`, `S` and `P` stand for several modules,
/// and then `t` is the module's type and `e` that of an element.
fn entries(name: &str, ty: &str) -> Vec<String> {
    let integer = |kind: IntKind| (kind.module(), kind.name(), "");
    let modules = match name.split_once('.') {
        Some(("I", _)) => IntKind::ALL.map(integer).to_vec(),
        Some(("S", _)) => [IntKind::Int32, IntKind::Int64].map(integer).to_vec(),
        Some(("P", _)) => PackedKind::ALL
            .map(|kind| (kind.module(), kind.type_name(), kind.element().name()))
            .to_vec(),
        _ => return vec![format!("{name} : {ty}")],
    };
    let entry = |(module, own, element)| {
        let words = ty.split_inclusive([' ', '(', ')']).map(|piece| {
            match piece.split_at(piece.trim_end_matches([' ', '(', ')']).len()) {
                ("t", rest) => format!("{own}{rest}"),
                ("e", rest) => format!("{element}{rest}"),
                _ => piece.into(),
            }
        });
        format!("{module}{} : {}", &name[1..], String::from_iter(words))
    };
    modules.into_iter().map(entry).collect()
}

fn every_name_is_listed() -> Result<(), Failed> {
    let page = fs::read_to_string(root().join("docs/library.md"))?;
    let mut listed = Vec::new();
    for row in page.lines().filter_map(|line| line.strip_prefix("| `")) {
        let Some((names, rest)) = row.split_once("` | `") else {
            continue;
        };
        let ty = rest.split('`').next().unwrap_or_default();
        for name in names.split("`, `") {
            listed.extend(entries(&name.replace("\\|", "|"), ty));
        }
    }
    let signature = |name| {
        let global = Library.value(name).unwrap();
        format!(
            "{name} : {}",
            types::display(&global.scheme().ty, &ScopeNames::default())
        )
    };
    let actual: Vec<String> = Library.value_names().into_iter().map(signature).collect();
    let missing = actual
        .iter()
        .filter(|entry| !listed.contains(entry))
        .map(|entry| format!("missing: {entry}\n"));
    let wrong = listed
        .iter()
        .filter(|entry| !actual.contains(entry))
        .map(|entry| format!("wrong: {entry}\n"));
    let complaints: String = missing.chain(wrong).collect();
    if complaints.is_empty() {
        Ok(())
    } else {
        Err(complaints.into())
    }
}

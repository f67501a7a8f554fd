//! The library: the primitives, and what is written in the language on top of them.
//!
//! A definition is parsed and checked like any other program, by the kernel too, but only when a
//! program first names it. So a large library costs a small program nothing.

mod column;
mod declared;
mod index;

use std::sync::{LazyLock, OnceLock};

use rustc_hash::FxHashMap;

use crate::erased::Global;
use crate::infer::{self, Prelude};
use crate::prim::Prim;
use crate::source::Span;
use crate::types::Decl;
pub use column::{column, column_type};
pub use declared::result;
use index::LibraryDefinition;

const PRIVATE: &str = "Private.";

/// The library as programs see it.
#[derive(Clone, Copy, Debug)]
pub struct Library;

/// The library as its own definitions see it.
struct LibraryFromInside;

impl Prelude for Library {
    fn value(&self, name: &str) -> Option<Global> {
        let name = name.strip_prefix("Stdlib.").unwrap_or(name);
        if name.starts_with(PRIVATE) {
            None
        } else {
            LibraryFromInside.value(name)
        }
    }

    fn value_names(&self) -> Vec<&'static str> {
        LibraryFromInside
            .value_names()
            .into_iter()
            .filter(|name| !name.starts_with(PRIVATE))
            .collect()
    }

    fn abstract_type(&self, name: &str) -> Option<Decl> {
        match name.strip_prefix("Stdlib.").unwrap_or(name) {
            declared::TABLE => Some(declared::table()[0].clone()),
            column::COLUMN => Some(column()[0].clone()),
            _ => None,
        }
    }

    fn open_types(&self) -> Vec<Decl> {
        vec![declared::result(), column_type()]
    }
}

impl Prelude for LibraryFromInside {
    fn value(&self, name: &str) -> Option<Global> {
        primitive(name).or_else(|| index::definitions().get(name).map(global))
    }

    fn value_names(&self) -> Vec<&'static str> {
        Prim::all()
            .map(Prim::name)
            .chain(index::definitions().keys().map(|name| &**name))
            .collect()
    }

    fn abstract_type(&self, _name: &str) -> Option<Decl> {
        None
    }

    fn open_types(&self) -> Vec<Decl> {
        declared::table()
            .iter()
            .chain(column())
            .cloned()
            .chain(Library.open_types())
            .collect()
    }
}

fn primitive(name: &str) -> Option<Global> {
    static PRIMITIVES: LazyLock<FxHashMap<&str, (Prim, OnceLock<Global>)>> = LazyLock::new(|| {
        Prim::all()
            .map(|prim| (prim.name(), (prim, OnceLock::new())))
            .collect()
    });
    PRIMITIVES
        .get(name)
        .map(|(prim, global)| global.get_or_init(|| Global::of_prim(*prim)).clone())
}

/// The tests load every definition, so neither the panics here nor a cycle can reach a user.
fn global(definition: &LibraryDefinition) -> Global {
    let load = || match definition.alias() {
        Some(original) => LibraryFromInside.value(&original),
        None => match infer::check_with(&definition.parse(), &LibraryFromInside) {
            Ok(checked) => checked.to_global(definition.name.clone()),
            Err(error) => panic!("the library does not check: {error}"),
        },
    };
    let loaded =
        || load().unwrap_or_else(|| panic!("the library's `{}` is not a value", definition.name));
    definition.global.get_or_init(loaded).clone()
}

/// How the file name of each definition starts.
const FILE_PREFIX: &str = "<library: ";

/// Whether this is a place in a user's program, and not in the library or nowhere.
pub fn is_users(span: &Span) -> bool {
    span.file()
        .is_some_and(|file| !file.starts_with(FILE_PREFIX))
}

/// Whether programs cannot see inside values of this type.
pub fn is_abstract(decl: &Decl) -> bool {
    [declared::TABLE, column::COLUMN].contains(&&*decl.definition().name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_definition_checks_without_warnings() {
        for (name, definition) in index::definitions() {
            assert!(primitive(name).is_none(), "`{name}` is a primitive too");
            assert!(LibraryFromInside.value(name).is_some());
            if definition.alias().is_none() {
                let checked = infer::check_with(&definition.parse(), &LibraryFromInside).unwrap();
                assert!(checked.warnings().is_empty(), "{}", checked.warnings()[0]);
            }
        }
    }

    #[test]
    fn an_alias_is_the_value_that_it_names() {
        for (alias, original) in [
            ("String.unsafe_get", "String.get"),
            ("deref", "!"),
            ("Stdlib.List.append", "@"),
        ] {
            assert_eq!(&**Library.value(alias).unwrap().name(), original);
        }
    }

    #[test]
    fn programs_cannot_name_private_values() {
        for name in ["Private.hash", "Stdlib.Private.hash", "Private.table"] {
            assert!(Library.value(name).is_none());
        }
    }
}

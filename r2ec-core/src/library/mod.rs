//! The library.

use crate::erased::Global;
use crate::infer::Prelude;
use crate::prim::Prim;
use crate::types::Decl;

/// The library as programs see it.
#[derive(Clone, Copy, Debug)]
pub struct Library;

impl Prelude for Library {
    fn value(&self, name: &str) -> Option<Global> {
        let name = name.strip_prefix("Stdlib.").unwrap_or(name);
        let name = if name == "deref" { "!" } else { name };
        Prim::all().find(|prim| prim.name() == name).map(Global::of_prim)
    }

    fn value_names(&self) -> Vec<&'static str> {
        Prim::all().map(Prim::name).collect()
    }

    fn abstract_type(&self, _name: &str) -> Option<Decl> {
        None
    }

    fn open_types(&self) -> Vec<Decl> {
        Vec::new()
    }
}

//! Functions of earlier units, copied so that they can be inlined.
//!
//! In `let triple x = 3 * x ;; run .< triple 2 >.`, the generated code sees `triple` only as the
//! address of a closure. The note on that closure leads to the [archive](Archive) of its unit, from
//! which the function is copied. The library's functions arrive in the same way.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::copy::graft;
use crate::native::abi::{Word, closure};
use crate::native::compile::archive::{Archive, LARGEST_IMPORT};
use crate::native::compile::ir::{Function, FunctionId, Opcode};
use crate::native::compile::unit::{Unit, constants};

#[derive(Default)]
pub struct Imports {
    /// By the address of the archive, which `archives` keeps alive.
    copies: FxHashMap<(usize, FunctionId), FunctionId>,
    archives: Vec<Arc<Archive>>,
    by_closure: FxHashMap<Word, Option<FunctionId>>,
}

impl Imports {
    /// A copy of the code of `closure`.
    pub fn code_of(&mut self, unit: &mut Unit<'_>, closure: Word) -> Option<FunctionId> {
        if let Some(&known) = self.by_closure.get(&closure) {
            return known;
        }
        let copy = unit
            .note(closure)
            .and_then(|note| self.import(unit, &note.archive, note.id));
        self.by_closure.insert(closure, copy);
        copy
    }

    /// Code that has a constant closure is called where it is. Any other is compiled again.
    fn import(
        &mut self,
        unit: &mut Unit<'_>,
        archive: &Arc<Archive>,
        root: FunctionId,
    ) -> Option<FunctionId> {
        let mut addresses = FxHashMap::default();
        let (mut needed, mut seen, mut size) = (vec![root], FxHashSet::from_iter([root]), 0);
        for at in 0.. {
            let Some(id) = needed.get(at) else { break };
            let function = &archive.functions[archive.importable.get(id)?];
            size += function.size();
            if size > LARGEST_IMPORT {
                return None;
            }
            for constant in constants(function) {
                let Opcode::Code(id) = constant else { continue };
                match archive.closures.get(&id) {
                    Some(&closure) => _ = addresses.insert(id, unit.load(closure, closure::CODE)?),
                    None => needed.extend(seen.insert(id).then_some(id)),
                }
            }
        }
        let key = Arc::as_ptr(archive).addr();
        self.archives.push(Arc::clone(archive));
        needed.retain(|&id| !self.copies.contains_key(&(key, id)));
        self.copies.extend(
            needed
                .iter()
                .map(|&id| ((key, id), unit.add(Function::default()))),
        );
        for id in needed {
            let (source, mut copy) = (&archive.functions[&id], Function::default());
            graft(&mut copy, source, |constant| match constant {
                Opcode::Code(id) => addresses
                    .get(&id)
                    .copied()
                    .unwrap_or_else(|| Opcode::Code(self.copies[&(key, id)])),
                _ => constant,
            });
            (copy.site, copy.result) = (source.site, source.result);
            unit.replace(self.copies[&(key, id)], copy);
        }
        Some(self.copies[&(key, root)])
    }
}

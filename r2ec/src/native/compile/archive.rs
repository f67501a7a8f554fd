//! What a unit keeps of its functions, so that later units can inline them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::ir::{Function, FunctionId, Opcode};
use super::unit::{Unit, constants};
use crate::native::abi::Word;
use crate::native::budget::{allocation, table_memory};

/// A function is not imported if it and the inner functions that must come with it are larger than
/// this.
pub const LARGEST_IMPORT: usize = 600;
/// A unit whose archive would be larger than this keeps nothing.
const LARGEST_ARCHIVE: usize = 20_000;

/// What later units can know of a function.
pub struct Note {
    /// The functions of its unit that are worth copying.
    pub archive: Arc<Archive>,
    pub id: FunctionId,
    /// Whether it is a library value that must first be applied to the site of its use.
    pub wants_site: bool,
}

/// Functions as they were before their loops were optimised.
#[derive(Default)]
pub struct Archive {
    pub functions: FxHashMap<FunctionId, Function>,
    /// As [`Unit::closures`], for the functions that those mention.
    pub closures: FxHashMap<FunctionId, Word>,
}

impl Archive {
    /// The functions that later units may inline, and those that would have to be copied with them.
    pub fn of(unit: &Unit<'_>, mut wanted: Vec<FunctionId>) -> Self {
        let (mut archive, mut size) = (Self::default(), 0);
        while let Some(id) = wanted.pop() {
            let function = &unit.functions[id.index()];
            if archive.functions.contains_key(&id) || function.size() > LARGEST_IMPORT {
                continue;
            }
            size += function.size();
            if size > LARGEST_ARCHIVE {
                return Self::default();
            }
            for constant in constants(function) {
                let Opcode::Code(inner) = constant else {
                    continue;
                };
                match unit.closures.get(&inner) {
                    Some(&closure) => _ = archive.closures.insert(inner, closure),
                    None => wanted.push(inner),
                }
            }
            archive.functions.insert(id, function.compacted());
        }
        archive
    }

    /// The bytes that it takes, with this many notes that refer to it.
    pub fn memory(&self, notes: usize) -> usize {
        let shared = |bytes| allocation(2 * size_of::<usize>() + bytes);
        shared(size_of::<Self>())
            + notes * shared(size_of::<Note>())
            + table_memory::<(FunctionId, Function)>(self.functions.capacity())
            + table_memory::<(FunctionId, Word)>(self.closures.capacity())
            + self.functions.values().map(Function::memory).sum::<usize>()
    }
}

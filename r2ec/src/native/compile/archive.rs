//! What a unit keeps of its functions, so that later units can inline them and
//! [stubs](super::stub) can be made of them.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ir::{Convention, Function, FunctionId, Opcode};
use super::unit::{Unit, constants};
use crate::native::abi::Word;
use crate::native::budget::{allocation, table_memory};

/// A function is not imported if it and the inner functions that must come with it are larger than
/// this.
pub const LARGEST_IMPORT: usize = 600;
/// A unit that would offer more than this for importing offers nothing.
const LARGEST_OFFER: usize = 20_000;
/// What is kept only for stubs may take this fraction of the memory that is left.
const SHARE_FOR_STUBS: usize = 16;

/// What later units can know of a function.
pub struct Note {
    /// The functions of its unit that are worth copying.
    pub archive: Arc<Archive>,
    pub id: FunctionId,
    /// How its machine code is called.
    pub convention: Convention,
    /// Whether it is a library value that must first be applied to the site of its use.
    pub wants_site: bool,
}

/// Functions as they were before their loops were optimised.
#[derive(Default)]
pub struct Archive {
    pub functions: FxHashMap<FunctionId, Function>,
    /// Those of them that later units may inline, or would have to copy with those.
    pub importable: FxHashSet<FunctionId>,
    /// As [`Unit::closures`], for the functions that the importable ones mention.
    pub closures: FxHashMap<FunctionId, Word>,
    /// Where each function that any of them mentions is in the compiled unit.
    pub positions: FxHashMap<FunctionId, usize>,
}

impl Archive {
    /// `ids` are the functions that will be compiled, in order. `lasting` are those that can be
    /// called again, and `inlinable` those of them that later units may inline.
    pub fn of(
        unit: &Unit<'_>,
        ids: &[FunctionId],
        lasting: &[FunctionId],
        inlinable: Vec<FunctionId>,
    ) -> Self {
        let mut archive = Self::offering(unit, inlinable).unwrap_or_default();
        let kept: FxHashSet<_> = for_stubs(unit, lasting)
            .chain(archive.importable.iter().copied())
            .collect();
        let body = |&id: &FunctionId| (id, unit.functions[id.index()].compacted());
        archive.functions = kept.iter().map(body).collect();
        let mentioned: FxHashSet<_> = archive.functions.values().flat_map(constants).collect();
        let positions = ids.iter().copied().zip(0..);
        archive.positions = positions
            .filter(|&(id, _)| mentioned.contains(&Opcode::Code(id)))
            .collect();
        archive
    }

    /// An archive that has only its lists of what may be imported, unless that would be too much.
    fn offering(unit: &Unit<'_>, mut wanted: Vec<FunctionId>) -> Option<Self> {
        let (mut archive, mut size) = (Self::default(), 0);
        while let Some(id) = wanted.pop() {
            let function = &unit.functions[id.index()];
            if function.size() > LARGEST_IMPORT || !archive.importable.insert(id) {
                continue;
            }
            size += function.size();
            if size > LARGEST_OFFER {
                return None;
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
        }
        Some(archive)
    }

    /// The bytes that it takes, with this many notes that refer to it.
    pub fn memory(&self, notes: usize) -> usize {
        let shared = |bytes| allocation(2 * size_of::<usize>() + bytes);
        shared(size_of::<Self>())
            + notes * shared(size_of::<Note>())
            + table_memory::<(FunctionId, Function)>(self.functions.capacity())
            + table_memory::<(FunctionId, Word)>(self.closures.capacity())
            + table_memory::<FunctionId>(self.importable.capacity())
            + table_memory::<(FunctionId, usize)>(self.positions.capacity())
            + self.functions.values().map(Function::memory).sum::<usize>()
    }
}

/// The functions that a stub might copy, if there is room for them all.
///
/// That is none if the unit takes only numbers, and never one that builds code, since its call is
/// followed by a compilation that takes far longer than any conversion.
fn for_stubs(unit: &Unit<'_>, lasting: &[FunctionId]) -> impl Iterator<Item = FunctionId> {
    let functions = || lasting.iter().map(|id| (*id, &unit.functions[id.index()]));
    let candidates = move || functions().filter(|(_, function)| !function.quotes);
    let takes_objects = candidates().any(|(_, function)| {
        let mut params = function.params()[1..].iter();
        params.any(|&param| function.type_of(param).may_hold_address())
    });
    let memory: usize = candidates().map(|(_, function)| function.memory()).sum();
    let is_kept = takes_objects
        && memory <= unit.budget.left() / SHARE_FOR_STUBS
        && unit.budget.can_spare(memory);
    candidates().map(|(id, _)| id).filter(move |_| is_kept)
}

//! Keeping in a register a cell that a loop both reads and writes.
//!
//! ```text
//!                                          if left != right then
//! loop:                                      l = load.0 left
//!   x = load.0 left                          loop(x = l):
//!   store.0 right, x               =>          store.0 right, x
//!   store.0 left, (f x)                        store.0 left, (f x)
//!   jump loop                                  jump loop(f x)
//! ```
//!
//! The same goes for a mutable field, and for an element whose index does not change. The stores
//! stay, so memory is right wherever the loop is left, even by a fault. But no iteration has to
//! wait for the one before to reach memory.
//!
//! Nothing else in the loop may write to the place. Where that is not plain, the guard of the
//! [shortcut](super::version) compares the addresses.

use super::guard::LoopGuard;
use crate::native::compile::ir::{
    BlockId, Comparison, Function, MachineType, Opcode, Operands, ValueId, Variable,
};
use crate::native::compile::optimise::copy::Renaming;
use crate::native::compile::optimise::fold::{BlockEnd, OpBuilder};
use crate::native::compile::optimise::memory::MemoryLocation;

/// A loop with more stores than this carries nothing, because the guard's tests grow as their
/// square.
const MOST_STORES: usize = 24;

/// A load of the loop that the guard could do, with its operands as the guard has them.
pub struct FixedLoad {
    pub load: ValueId,
    pub args: Operands,
}

/// A place whose content passes from one iteration to the next.
pub struct CarriedPlace {
    /// The guard's load.
    initial: ValueId,
    loads: Vec<ValueId>,
    stores: Vec<ValueId>,
}

/// Chooses among the places of `loads`, and has the guard test what that needs.
pub fn carried_places(
    guard: &mut LoopGuard<'_>,
    loads: &[FixedLoad],
    stores: &[ValueId],
) -> Vec<CarriedPlace> {
    if stores.len() > MOST_STORES {
        return Vec::new();
    }
    let location = |guard: &LoopGuard<'_>, fixed: &FixedLoad| {
        MemoryLocation::of(guard.function, guard.function[fixed.load].code, &fixed.args)
    };
    let read: Vec<_> = loads.iter().map(|fixed| location(guard, fixed)).collect();
    let mut places = Vec::new();
    for (index, first) in loads.iter().enumerate() {
        let Some(place) = read[index].filter(|_| !read[..index].contains(&read[index])) else {
            continue;
        };
        let (code, ty) = (
            guard.function[first.load].code,
            guard.function.type_of(first.load),
        );
        let (own, others): (Vec<_>, Vec<_>) = stores
            .iter()
            .partition(|&&store| written(guard, store) == Some(place));
        let Some(rivals) = rivals(guard, place, ty, &others).filter(|_| !own.is_empty()) else {
            continue;
        };
        for rival in rivals {
            // In this order, the guard sees that it has tested a pair already.
            let (low, high) = (place.holder().min(rival), place.holder().max(rival));
            guard.require_that(low, Comparison::Ne, high);
        }
        let same = loads
            .iter()
            .zip(&read)
            .filter(|(_, other)| **other == Some(place));
        places.push(CarriedPlace {
            initial: guard.function.push_as(guard.last, ty, code, &first.args),
            loads: same.map(|(fixed, _)| fixed.load).collect(),
            stores: own,
        });
    }
    places
}

/// Where `store` writes, if it always writes in the same object. An index that moves stays as it
/// is, so that it equals no index that the guard has.
fn written(guard: &mut LoopGuard<'_>, store: ValueId) -> Option<MemoryLocation> {
    let mut op = guard.function[store].clone();
    op.args[0] = guard.invariant(op.args[0])?;
    op.args[1] = guard.invariant(op.args[1]).unwrap_or(op.args[1]);
    MemoryLocation::of(guard.function, op.code, &op.args)
}

/// The objects that must differ from the holder of `place`, which holds a `ty`, for `stores` to
/// leave it alone. There are none if no test could show that.
fn rivals(
    guard: &mut LoopGuard<'_>,
    place: MemoryLocation,
    ty: MachineType,
    stores: &[ValueId],
) -> Option<Vec<ValueId>> {
    let mut rivals = Vec::new();
    for &store in stores {
        let (fixed, function) = (written(guard, store), &*guard.function);
        let op = &function[store];
        let stored = function.type_of(op.args[op.args.len() - 1]);
        let target = fixed.or(MemoryLocation::of(function, op.code, &op.args))?;
        // A number among bytes may be read at another type than it was written.
        let is_typed = matches!(target, MemoryLocation::Word { .. });
        let is_other_type = is_typed && !stored.fits(ty) && !ty.fits(stored);
        if target.may_be(place, function) && !is_other_type {
            rivals.push(
                fixed
                    .map(MemoryLocation::holder)
                    .filter(|&rival| rival != place.holder())?,
            );
        }
    }
    Some(rivals)
}

impl CarriedPlace {
    /// Makes it a variable in the `blocks` of the shortcut, whose operations are `copies`, and
    /// which is entered from `entry`.
    pub fn carry(
        &self,
        function: &mut Function,
        entry: BlockId,
        blocks: &[BlockId],
        copies: &Renaming<ValueId>,
    ) {
        let (variable, read) = (
            Variable::new(self.initial.index()),
            function[self.initial].code,
        );
        function.push(entry, Opcode::Set(variable), &[self.initial]);
        for load in &self.loads {
            let op = &mut function[copies[load]];
            (op.code, op.args) = (Opcode::Get(variable), Operands::new());
        }
        for &block in blocks {
            for value in std::mem::take(&mut function[block].ops) {
                function[block].ops.push(value);
                if self.stores.iter().any(|store| copies[store] == value) {
                    let stored = function[value].args[function[value].args.len() - 1];
                    let content = BlockEnd(function, block).read_back(read, stored);
                    function.push(block, Opcode::Set(variable), &[content]);
                }
            }
        }
    }
}

//! Making compiled code executable.

use std::sync::Arc;

use r2ec_core::internal::machine::Fault;

use super::{Runtime, Stop};
use crate::native::abi::{Compiled, Entry, Function, MAX_FRAME, Word};
use crate::native::heap::Unit;

impl Runtime {
    /// Places the machine code, and points its closures at it. `linked` is all that the linker gave the compiler.
    pub(super) fn install(&self, compiled: &Compiled, linked: &[Word]) -> Result<(), Stop> {
        let Compiled { functions, entry, .. } = compiled;
        if functions.iter().any(|function| function.frame > MAX_FRAME) {
            return Err(Fault::StackOverflow.into());
        }
        if functions.is_empty() {
            return Ok(());
        }
        let is_entry = |function: &Function| matches!(entry, Entry::Call(word) if function.closures.contains(word));
        let first = functions.iter().position(is_entry);
        Ok(self.allocating(|heap| {
            let unit = Arc::new(Unit::new(functions, first, linked).ok_or(Fault::OutOfMemory)?);
            heap.install(&unit)?;
            for (function, placed) in functions.iter().zip(unit.functions()) {
                function.closures.iter().for_each(|&closure| heap.memory.store(closure, &[placed.address]));
            }
            Ok(())
        })?)
    }
}

//! Making compiled code executable.

#![allow(unsafe_code)]

use std::sync::Arc;

use r2ec_core::internal::machine::{Fault, Need};

use super::{Runtime, Stop};
use crate::native::abi::{Compiled, MAX_FRAME, Word};
use crate::native::heap::{CodeImage, CodeUnit, PlacementError};

impl Runtime {
    /// Places the machine code, and points its closures at it. `linked` is all that the linker gave
    /// the compiler.
    ///
    /// # Safety
    ///
    /// `compiled` must be what the compiler has just made for this run-time system.
    pub(super) unsafe fn install(&self, compiled: &Compiled, linked: &[Word]) -> Result<(), Stop> {
        let functions = &compiled.functions;
        if functions.iter().any(|function| function.frame > MAX_FRAME) {
            return Err(Fault::StackOverflow.into());
        }
        if functions.is_empty() {
            return Ok(());
        }
        let image = CodeImage::link(functions)
            .ok_or(Fault::CodeTooLarge(self.config().limits.code_size))?;
        Ok(self.allocating(|heap| {
            let before = heap.code_space.size();
            let (pages, start) = heap
                .code_space
                .place(&image.bytes)
                .map_err(|error| self.not_placed(error))?;
            let unit = Arc::new(CodeUnit::new(compiled, linked, &image, pages, start));
            heap.install(&unit, heap.code_space.size() - before)?;
            for (function, placed) in functions.iter().zip(unit.functions()) {
                for &closure in &function.closures {
                    // SAFETY: the linker made the closure for this unit, and nothing has it yet.
                    unsafe { heap.memory.store(closure, &[placed.address]) };
                }
            }
            Ok(())
        })?)
    }

    fn not_placed(&self, error: PlacementError) -> Fault {
        let (PlacementError::Denied(cause) | PlacementError::Lost(cause)) = error;
        let denial = cause.of(Need::MachineCode);
        if let PlacementError::Lost(_) = error {
            self.lost_code.set(Some(denial));
            self.context.direct_sp.set(0);
        }
        denial.into()
    }

    /// Whether it is safe to enter generated code, or to return to it.
    #[inline]
    pub(super) fn check_code_can_run(&self) -> Result<(), Fault> {
        self.lost_code
            .get()
            .map_or(Ok(()), |denial| Err(denial.into()))
    }
}

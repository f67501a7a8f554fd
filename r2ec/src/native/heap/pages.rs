//! Pages that hold machine code.
//!
//! No page is ever writable and executable at once, so adding code to a page stops it from being
//! executable for a moment. That is safe only while no other thread can be running in it. So a page
//! starts *open*, and its machine may add to it. The first call of a shared function *seals* the
//! pages that it needs, and they never change again.
//!
//! ```text
//! OPEN ──append──▶ being written ──▶ OPEN ──seal──▶ SEALED
//!                                └─▶ LOST, if the system will not make the page executable again
//! ```

#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::{process, ptr, thread};

use r2ec_core::internal::machine::DenialCause;

use crate::native::abi::Word;
use crate::native::platform::arch::{Cpu, Processor};
use crate::native::platform::{Access, Claim, Mapping, page_size};

// These are the states of some pages. While they are being written, the state is the id of the
// writing process instead. That lets a forked child see that nobody is going to finish the write.
const OPEN: u32 = 0;
const SEALED: u32 = u32::MAX;
const LOST: u32 = u32::MAX - 1;

/// Consecutive pages of a chunk, which they keep mapped.
pub struct CodePages {
    chunk: Arc<Mapping>,
    bytes: Range<usize>,
    state: AtomicU32,
}

/// Why code was not placed.
pub enum PlacementError {
    /// Nothing has changed.
    Denied(DenialCause),
    /// The system would not make a page executable again, so the code that was already in it can
    /// never run.
    Lost(DenialCause),
}

impl From<DenialCause> for PlacementError {
    fn from(cause: DenialCause) -> Self {
        Self::Denied(cause)
    }
}

/// Whether the system lets this process make memory executable. A process can give up that right at
/// any time.
pub fn check_executable_memory() -> Result<(), DenialCause> {
    Mapping::reserve(page_size(), Access::Code, Claim::new(1)?)?.allow(0..page_size(), Access::Code)
}

impl CodePages {
    /// Fills these pages of `chunk` with `image`.
    ///
    /// # Safety
    ///
    /// No other `CodePages` may have any of them.
    pub unsafe fn new(
        chunk: &Arc<Mapping>,
        bytes: Range<usize>,
        image: &[u8],
    ) -> Result<Self, DenialCause> {
        let pages = Self {
            chunk: Arc::clone(chunk),
            bytes,
            state: AtomicU32::new(OPEN),
        };
        pages.allow(Access::CodeUpdate)?;
        // SAFETY: the pages are writable, and the caller vouches that they are unused.
        unsafe { pages.write(0, image) };
        pages.allow(Access::Code).map(|()| pages)
    }

    /// Adds `image` at `offset`, and tells whether it could: not if the pages are sealed.
    ///
    /// # Safety
    ///
    /// Only the thread of the machine that made the pages may call this, and no code may lie at or
    /// after `offset`.
    pub unsafe fn append(&self, offset: usize, image: &[u8]) -> Result<bool, PlacementError> {
        if self.state.load(Ordering::Relaxed) != OPEN {
            return Ok(false);
        }
        // Asked first, because a refusal after the pages have been made writable loses the code in
        // them.
        check_executable_memory()?;
        if self
            .state
            .compare_exchange(OPEN, process::id(), Ordering::Acquire, Ordering::Relaxed)
            .is_err()
        {
            return Ok(false);
        }
        let outcome = self
            .allow(Access::CodeUpdate)
            .map_err(PlacementError::Denied)
            .and_then(|()| {
                // SAFETY: the pages are writable. This thread is not running in them, and no other
                // can until they are sealed.
                unsafe { self.write(offset, image) };
                self.allow(Access::Code).map_err(PlacementError::Lost)
            });
        self.state.store(
            if matches!(outcome, Err(PlacementError::Lost(_))) {
                LOST
            } else {
                OPEN
            },
            Ordering::Release,
        );
        outcome.map(|()| true)
    }

    /// Makes the pages safe for any thread to run. It waits for a write that is under way.
    pub fn seal(&self) -> Result<(), DenialCause> {
        loop {
            match self
                .state
                .compare_exchange(OPEN, SEALED, Ordering::AcqRel, Ordering::Acquire)
            {
                Ok(_) | Err(SEALED) => return Ok(()),
                Err(writer) if writer == process::id() => thread::yield_now(),
                // Either they were lost, or this process was forked during a write and has no
                // thread to finish it.
                Err(_) => {
                    self.allow(Access::Code)?;
                    self.state.store(SEALED, Ordering::Release);
                }
            }
        }
    }

    /// The lowest address.
    pub fn start(&self) -> Word {
        self.chunk.start() + self.bytes.start as Word
    }

    /// Where they lie in their chunk.
    pub fn bytes(&self) -> Range<usize> {
        self.bytes.clone()
    }

    fn allow(&self, access: Access) -> Result<(), DenialCause> {
        self.chunk.allow(self.bytes(), access)
    }

    /// # Safety
    ///
    /// The pages must be writable, and nothing may be using the bytes that `image` replaces.
    unsafe fn write(&self, offset: usize, image: &[u8]) {
        assert!(offset + image.len() <= self.bytes.len());
        let start = self.start() + offset as Word;
        // SAFETY: the bytes are inside the pages, and the caller vouches for the rest.
        unsafe {
            ptr::copy_nonoverlapping(
                image.as_ptr(),
                ptr::with_exposed_provenance_mut(start as usize),
                image.len(),
            );
            Cpu::flush_instruction_cache(start..start + image.len() as Word);
        }
    }
}

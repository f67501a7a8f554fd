//! Address space from the operating system.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::ops::Range;
use std::ptr;

use r2ec_core::internal::machine::DenialCause;

use super::limits::last_cause;
use crate::native::abi::Word;
use crate::native::platform::{Access, Claim, PAGE, PageSize};

const FLAGS: i32 = libc::MAP_PRIVATE | libc::MAP_ANON | libc::MAP_NORESERVE;
const DATA: i32 = libc::PROT_READ | libc::PROT_WRITE;

/// A range of addresses. Its pages read as zero, and cost nothing until they are written.
pub struct Mapping {
    start: usize,
    size: usize,
    _claim: Claim,
}

impl Mapping {
    /// At least `length` bytes, none of them accessible yet. The system counts each stretch that has an access of its
    /// own as a mapping, so `claim` is for as many stretches as there will be.
    pub fn reserve(length: usize, claim: Claim) -> Result<Self, DenialCause> {
        let size = length.checked_next_multiple_of(PAGE).ok_or(DenialCause::Exhausted)?;
        // SAFETY: the system chooses the address, so nothing that exists is affected.
        let start = unsafe { libc::mmap(ptr::null_mut(), size, libc::PROT_NONE, FLAGS, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(last_cause(None));
        }
        Ok(Self { start: start.expose_provenance(), size, _claim: claim })
    }

    /// Its lowest address.
    #[inline]
    pub fn start(&self) -> Word {
        self.start as Word
    }

    /// Its size in bytes.
    #[inline]
    pub fn size(&self) -> usize {
        self.size
    }

    fn pages(&self, bytes: &Range<usize>) -> *mut c_void {
        assert!(bytes.start <= bytes.end && bytes.end <= self.size && (bytes.start | bytes.end).is_multiple_of(PAGE));
        ptr::with_exposed_provenance_mut(self.start + bytes.start)
    }

    /// Changes what may be done with whole pages.
    pub fn allow(&self, bytes: Range<usize>, access: Access) -> Result<(), DenialCause> {
        let protection = match access {
            Access::Data => DATA,
            Access::Code => libc::PROT_READ | libc::PROT_EXEC,
        };
        // SAFETY: the pages are this mapping's, and stay readable.
        let status = unsafe { libc::mprotect(self.pages(&bytes), bytes.len(), protection) };
        if status == 0 { Ok(()) } else { Err(last_cause(Some(access))) }
    }

    /// Hints which size of page suits the bytes after `from`.
    pub fn prefer(&self, size: PageSize, from: usize) {
        let bytes = from.min(self.size)..self.size;
        #[cfg(target_os = "linux")]
        {
            let advice = match size {
                PageSize::Small => libc::MADV_NOHUGEPAGE,
                PageSize::Large => libc::MADV_HUGEPAGE,
            };
            // SAFETY: the pages are this mapping's, and the advice changes no contents.
            unsafe { libc::madvise(self.pages(&bytes), bytes.len(), advice) };
        }
        #[cfg(not(target_os = "linux"))]
        let _ = (size, bytes);
    }

    /// Gives accessible pages back to the system. They read as zero again, and may have become writable.
    ///
    /// # Safety
    ///
    /// Nothing may be using them.
    pub unsafe fn discard(&self, bytes: Range<usize>) -> Option<()> {
        let pages = self.pages(&bytes);
        #[cfg(target_os = "linux")]
        // SAFETY: the pages are this mapping's, and the caller vouches that they are unused.
        let done = unsafe { libc::madvise(pages, bytes.len(), libc::MADV_DONTNEED) } == 0;
        #[cfg(not(target_os = "linux"))]
        // SAFETY: as above.
        let done = unsafe { libc::mmap(pages, bytes.len(), DATA, FLAGS | libc::MAP_FIXED, -1, 0) } == pages;
        done.then_some(())
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: whatever reads or runs these pages owns the mapping.
        unsafe { libc::munmap(self.pages(&(0..self.size)), self.size) };
    }
}

//! macOS. It has no hint for the size of pages, and does not tell how much of a limit is used.

use r2ec_core::internal::machine::DenialCause;

use super::posix::{self, FailedCall};
use super::{Access, OperatingSystem, Pages};

pub struct MacOs;

impl OperatingSystem for MacOs {
    fn page_size() -> usize {
        posix::page_size()
    }

    fn reserve(size: usize, _purpose: Access) -> Result<*mut u8, DenialCause> {
        posix::reserve(size).map_err(FailedCall::cause)
    }

    unsafe fn protect(pages: Pages, access: Access) -> Result<(), DenialCause> {
        // SAFETY: the two functions have the same contract.
        unsafe { posix::protect(pages, access) }.map_err(FailedCall::cause)
    }

    /// `MADV_DONTNEED` does not zero pages here, so this maps fresh ones over them.
    unsafe fn discard(pages: Pages) -> Option<()> {
        let (protection, flags) = (
            posix::protection(Access::Data),
            posix::FLAGS | libc::MAP_FIXED,
        );
        // SAFETY: the pages that are replaced are the caller's, and nothing needs their contents.
        let start = unsafe { libc::mmap(pages.cast(), pages.len(), protection, flags, -1, 0) };
        (start == pages.cast()).then_some(())
    }

    unsafe fn release(pages: Pages) {
        // SAFETY: the two functions have the same contract.
        unsafe { posix::release(pages) }
    }
}

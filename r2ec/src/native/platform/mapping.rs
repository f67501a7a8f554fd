//! An owned range of addresses. It checks every request before the operating system sees it.

#![allow(unsafe_code)]

use std::ops::Range;
use std::ptr;

use r2ec_core::internal::machine::DenialCause;

use super::os::{OperatingSystem, Os, Pages};
use super::{Access, Claim, PageSize};
use crate::native::abi::Word;

/// The unit in which memory is mapped and protected, as the system reports it.
pub fn page_size() -> usize {
    Os::page_size()
}

/// A range of addresses. Its pages read as zero, and cost nothing until they are written.
///
/// The methods take ranges of offsets from its start, and panic unless those are whole pages of it.
pub struct Mapping {
    start: usize,
    size: usize,
    _claim: Claim,
}

impl Mapping {
    /// Reserves at least `length` bytes that are meant for `purpose`, none of them accessible yet.
    ///
    /// The system counts each stretch that has an access of its own as a mapping, so `claim` is for
    /// as many stretches as there will be.
    pub fn reserve(length: usize, purpose: Access, claim: Claim) -> Result<Self, DenialCause> {
        let size = length
            .checked_next_multiple_of(page_size())
            .ok_or(DenialCause::Exhausted)?;
        Ok(Self {
            start: Os::reserve(size, purpose)?.expose_provenance(),
            size,
            _claim: claim,
        })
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

    fn pages(&self, bytes: Range<usize>) -> Pages {
        assert!(bytes.start <= bytes.end && bytes.end <= self.size);
        assert!((bytes.start | bytes.end).is_multiple_of(page_size()));
        ptr::slice_from_raw_parts_mut(
            ptr::with_exposed_provenance_mut(self.start + bytes.start),
            bytes.len(),
        )
    }

    /// Changes what may be done with some pages.
    pub fn allow(&self, bytes: Range<usize>, access: Access) -> Result<(), DenialCause> {
        // SAFETY: `pages` gives only pages of this reservation.
        unsafe { Os::protect(self.pages(bytes), access) }
    }

    /// Hints which size of page suits the bytes after `from`.
    pub fn prefer(&self, size: PageSize, from: usize) {
        // SAFETY: `pages` gives only pages of this reservation.
        unsafe { Os::prefer(self.pages(from.min(self.size)..self.size), size) }
    }

    /// Gives accessible pages back to the system. They read as zero again, and may have become
    /// writable. If the system refuses, as it does for locked pages, they are unchanged.
    ///
    /// # Safety
    ///
    /// Nothing may be using them.
    pub unsafe fn discard(&self, bytes: Range<usize>) -> Option<()> {
        // SAFETY: the pages are this reservation's, and the caller vouches that they are unused.
        unsafe { Os::discard(self.pages(bytes)) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: this is the whole reservation, and whatever reads or runs its pages owns the
        // mapping.
        unsafe { Os::release(self.pages(0..self.size)) }
    }
}

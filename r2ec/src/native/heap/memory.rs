//! Reading and writing by address.
//!
//! Every access is checked to lie in the heap's own range, or in that of the heap whose shared
//! function is running. So a stray address in the code that walks values is a panic, and reading a
//! word at the wrong type gives rubbish but is not undefined. The exception is a call that borrows
//! the host's memory, whose values may lead anywhere. Making such a call is `unsafe`, as is
//! writing, and whatever relies on a word's type, as `runtime/transfer.rs` explains.

#![allow(unsafe_code)]

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;
use std::{ptr, slice};

use r2ec_core::internal::machine::{DenialCause, Fault, Need};

use super::Guest;
use super::loans::{Loan, Loans};
use crate::native::abi::{WORD, Word, sequence};
use crate::native::context::Context;
use crate::native::platform::{Access, Claim, Mapping, PageSize, Reservation};

/// Pages are made accessible this many bytes at a time.
const STEP: usize = 4 << 20;

/// A type of which any bits are a value, and which sequences hold.
pub trait Element: Copy + 'static + sealed::Sealed {}

mod sealed {
    pub trait Sealed {}
}

macro_rules! elements {
    ($($ty:ty)*) => {$(impl sealed::Sealed for $ty {} impl Element for $ty {})*};
}

elements!(u8 i8 u16 i16 u32 i32 u64 i64 f32 f64);

/// The accessible part of a heap's range. It keeps the range mapped.
#[derive(Clone)]
pub struct Region {
    mapping: Arc<Mapping>,
    start: Word,
    accessible: usize,
}

impl Region {
    #[inline]
    fn holds(&self, address: Word, bytes: usize) -> bool {
        let last = self.accessible.checked_sub(bytes);
        last.is_some_and(|last| address.wrapping_sub(self.start) <= last as Word)
    }
}

/// All that a program's values may lie in.
pub struct Memory {
    own: Region,
    /// Why the range is smaller than was asked, if it is.
    shortfall: Option<DenialCause>,
    /// Only objects that its owner has pinned are reachable in a guest's range, and nobody writes
    /// to those.
    pub(super) guest: Rc<Guest>,
    loans: Loans,
    context: Rc<Context>,
}

impl Memory {
    /// Reserves `size` bytes, or less if the system has no more.
    pub fn new(size: usize, guest: Rc<Guest>, context: Rc<Context>) -> Result<Self, DenialCause> {
        // The system sees three mappings: the small pages, the large pages, and the part that is
        // not yet accessible.
        let map = |size: usize| {
            Mapping::reserve(size.next_multiple_of(STEP), Access::Data, Claim::new(3)?)
        };
        let Reservation { mapping, shortfall } = Reservation::new(size, STEP, None, map)?;
        mapping.prefer(PageSize::Large, STEP);
        let own = Region {
            start: mapping.start(),
            mapping: Arc::new(mapping),
            accessible: 0,
        };
        Ok(Self {
            own,
            shortfall,
            guest,
            loans: Loans::default(),
            context,
        })
    }

    /// The lowest address of its own range.
    #[inline]
    pub fn start(&self) -> Word {
        self.own.start
    }

    /// Its own range, for another heap to read.
    pub fn region(&self) -> Region {
        self.own.clone()
    }

    /// Makes the first `size` bytes accessible.
    pub fn extend(&mut self, size: usize) -> Result<(), Fault> {
        if size > self.own.accessible {
            let full = || {
                self.shortfall
                    .map_or(Fault::OutOfMemory, |cause| cause.of(Need::Heap).into())
            };
            let size = size
                .checked_next_multiple_of(STEP)
                .filter(|&size| size <= self.own.mapping.size());
            let size = size.ok_or_else(full)?;
            self.own
                .mapping
                .allow(self.own.accessible..size, Access::Data)
                .map_err(|cause| cause.of(Need::Heap))?;
            self.own.accessible = size;
        }
        Ok(())
    }

    /// Gives the pages at these offsets back to the system. They read as zero.
    ///
    /// # Safety
    ///
    /// As for [`Memory::slice_mut`].
    pub unsafe fn discard(&mut self, bytes: Range<usize>) -> Option<()> {
        assert!(bytes.end <= self.own.accessible);
        // SAFETY: the pages stay accessible, so this is like filling them with zeros through
        // `slice_mut`.
        unsafe { self.own.mapping.discard(bytes) }
    }

    /// Records loans, which are roots.
    ///
    /// # Safety
    ///
    /// Each slice must stay valid, and be written only by the program, until [`Memory::end_loans`]
    /// ends its loan.
    pub unsafe fn lend(&mut self, loans: &[Loan]) {
        self.loans.extend(loans);
    }

    /// Ends all loans but the first `count`.
    pub fn end_loans(&mut self, count: usize) {
        self.loans.truncate(count);
    }

    /// The loans in force, oldest first.
    pub fn loans(&self) -> &[Loan] {
        self.loans.all()
    }

    /// Whether `header` points at a slice on loan, so that it is going to change.
    pub fn is_lent(&self, header: Word) -> bool {
        self.loans.has_header(header)
    }

    /// The `count` elements at `address`.
    #[inline]
    pub fn slice<T: Element>(&self, address: Word, count: usize) -> &[T] {
        if count == 0 {
            return &[];
        }
        let bytes = count.saturating_mul(size_of::<T>());
        assert!(address.is_multiple_of(size_of::<T>() as Word));
        assert!(
            self.own.holds(address, bytes) || self.holds_elsewhere(address, bytes),
            "stray address"
        );
        // SAFETY: the elements are aligned, any bits are a `T`, and the memory stays valid while
        // `self` is borrowed. Only generated code writes without `&mut self`, and it never runs
        // while its heap is borrowed. Another thread may be changing a guest's range, but the
        // caller of `Guest::during` vouches that only the pinned objects there are read. A call
        // that borrows vouches for every address that its values lead to.
        unsafe { slice::from_raw_parts(ptr::with_exposed_provenance(address as usize), count) }
    }

    fn holds_elsewhere(&self, address: Word, bytes: usize) -> bool {
        let guest = self.guest.island();
        self.context.borrows.get() || guest.is_some_and(|guest| guest.region.holds(address, bytes))
    }

    /// The `count` elements at `address`, in its own range or in an object that it was handed.
    ///
    /// # Safety
    ///
    /// They must be free, or part of an object that is still being made, or words that the run-time
    /// system may change. Other objects may be being read, by another thread or by a host function
    /// that has borrowed them, and generated code trusts what they hold.
    #[inline]
    pub unsafe fn slice_mut<T: Element>(&mut self, address: Word, count: usize) -> &mut [T] {
        assert!(address.is_multiple_of(size_of::<T>() as Word));
        assert!(
            self.own
                .holds(address, count.saturating_mul(size_of::<T>()))
                || self
                    .guest
                    .was_handed(address, count.saturating_mul(size_of::<T>())),
            "stray address"
        );
        // SAFETY: as for `slice`. `self` is borrowed exclusively, and the caller vouches that
        // nobody else is reading these elements.
        unsafe {
            slice::from_raw_parts_mut(ptr::with_exposed_provenance_mut(address as usize), count)
        }
    }

    /// Word `index` of `object`.
    #[inline]
    pub fn word(&self, object: Word, index: usize) -> Word {
        self.slice(field(object, index), 1)[0]
    }

    /// Writes words from `address` on.
    ///
    /// # Safety
    ///
    /// As for [`Memory::slice_mut`].
    #[inline]
    pub unsafe fn store(&mut self, address: Word, words: &[Word]) {
        // SAFETY: the contract is the same.
        unsafe { self.slice_mut(address, words.len()).copy_from_slice(words) };
    }

    /// Copies bytes from anywhere readable into its own range.
    ///
    /// # Safety
    ///
    /// As for [`Memory::slice_mut`].
    pub unsafe fn copy(&mut self, from: Word, to: Word, bytes: usize) {
        let source = self.slice::<u8>(from, bytes).len();
        // SAFETY: the contract is the same.
        let target = unsafe { self.slice_mut::<u8>(to, source) }.as_mut_ptr();
        // SAFETY: both ranges were just checked, and `copy` allows them to overlap.
        unsafe { ptr::copy(ptr::with_exposed_provenance(from as usize), target, bytes) };
    }

    /// The number of elements in a sequence.
    #[inline]
    pub fn length(&self, header: Word) -> usize {
        self.word(header, sequence::LENGTH) as usize
    }

    /// The elements of a sequence.
    #[inline]
    pub fn elements<T: Element>(&self, header: Word) -> &[T] {
        self.slice(self.word(header, sequence::DATA), self.length(header))
    }

    /// The text of a string, which is validated. It panics if `header` is not a string.
    pub fn text(&self, header: Word) -> &str {
        str::from_utf8(self.elements(header)).expect("a string is UTF-8")
    }

    /// The text of a string in constant time, so that slicing or lending a long one is cheap.
    ///
    /// # Safety
    ///
    /// `header` must be a live value of the type `string`.
    pub unsafe fn text_unchecked(&self, header: Word) -> &str {
        // SAFETY: a string is never written to. It is made only from a `str`, from whole strings
        // and pieces cut at character boundaries, or from bytes that were validated.
        unsafe { str::from_utf8_unchecked(self.elements(header)) }
    }
}

/// The address of word `index` of `object`.
#[inline]
pub fn field(object: Word, index: usize) -> Word {
    object.wrapping_add((index * WORD) as Word)
}

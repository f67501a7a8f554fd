//! The stack that programs run on.

#![allow(unsafe_code)]

use std::{ptr, slice};

use super::abi::{MAX_FRAME, WORD, Word};
use super::context::Context;
use super::platform::{Access, Mapping, PAGE, declare_defined};

/// Room below the limit: for the frame that finds itself past it, for a leaf that never looks, and for signal handlers.
const SLACK: usize = 2 * MAX_FRAME + (1 << 20);
/// Room above the first frame, which applying a closure may read.
const HEADROOM: usize = 64;
/// How much stays resident after deep recursion.
const KEPT: usize = 8 << 20;
const LARGEST: u64 = 64 << 30;

/// From low addresses to high: a guard page, the slack, the limit, and the frames.
pub struct Stack(Mapping);

impl Stack {
    /// A stack of `size` bytes, or less if the system has no more.
    pub fn new(size: usize) -> Option<Self> {
        let sizes = std::iter::successors(Some((size as u64).min(LARGEST) as usize), |size| {
            Some(size / 2).filter(|&half| half >= KEPT)
        });
        sizes.into_iter().find_map(|size| {
            let mapping = Mapping::reserve(PAGE + SLACK + size + HEADROOM)?;
            mapping.allow(PAGE..mapping.size(), Access::Data)?;
            Some(Self(mapping))
        })
    }

    /// The stack pointer when nothing runs.
    #[inline]
    pub fn top(&self) -> Word {
        self.0.start() + (self.0.size() - HEADROOM) as Word
    }

    /// The lowest stack pointer that a function may make calls from.
    pub fn limit(&self) -> Word {
        self.0.start() + (PAGE + SLACK) as Word
    }

    /// Passes each word of the suspended frames to `visit`.
    pub fn scan(&self, context: &Context, visit: impl FnMut(Word)) {
        let lowest = context.program_sp.get();
        assert!(self.limit() - SLACK as Word <= lowest && lowest <= self.top());
        let count = (self.top() - lowest) as usize / WORD;
        declare_defined(lowest, count * WORD);
        // SAFETY: the words are in the accessible part of the mapping, and suspended frames do not change.
        let words = unsafe { slice::from_raw_parts(ptr::with_exposed_provenance(lowest as usize), count) };
        words.iter().copied().for_each(visit);
    }

    /// The end of the part that is not kept.
    #[inline]
    pub fn gauge(&self) -> Gauge {
        Gauge(self.0.start() as usize + self.0.size() - KEPT)
    }

    /// Whether a program has gone past the part that is kept.
    pub fn went_deep(&self) -> bool {
        // SAFETY: the gauge is this stack's.
        unsafe { self.gauge().went_deep::<32>() }
    }

    /// Gives back the pages that deep recursion touched, unless a program is running.
    #[cold]
    pub fn shrink(&self, context: &Context) {
        if context.program_sp.get() == self.top() {
            // SAFETY: there are no frames.
            unsafe { self.0.discard(PAGE..self.0.size() - KEPT) };
        }
    }
}

/// Tells whether a stack has been used to a depth that is worth giving back.
#[derive(Clone, Copy)]
pub struct Gauge(usize);

impl Gauge {
    /// Whether a program has written to any of `WORDS` words just below the part that is kept.
    ///
    /// # Safety
    ///
    /// The stack must not have been dropped.
    #[inline(always)]
    pub unsafe fn went_deep<const WORDS: usize>(self) -> bool {
        let probe = self.0 - WORDS * WORD;
        if cfg!(debug_assertions) {
            declare_defined(probe as Word, WORDS * WORD);
        }
        // SAFETY: the slack alone is larger than `KEPT` and the probe, so this is in the accessible part.
        let words = unsafe { ptr::with_exposed_provenance::<[Word; WORDS]>(probe).read() };
        words.iter().fold(0, |all, word| all | word) != 0
    }
}

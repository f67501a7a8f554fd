//! The stack that programs run on.

#![allow(unsafe_code)]

use std::mem::offset_of;
use std::{ptr, slice};

use r2ec_core::internal::machine::DenialCause;

use super::abi::{MAX_FRAME, WORD, Word};
use super::context::{Context, GateFrame, Request};
use super::platform::{Access, Claim, Mapping, PAGE, Reservation, declare_defined};

/// Room below the limit: for the frame that finds itself past it, for a leaf that never looks, and for signal handlers.
const SLACK: usize = 2 * MAX_FRAME + (1 << 20);
/// Room above the first frame, which applying a closure may read.
const HEADROOM: usize = 64;
/// How much stays resident after deep recursion.
const KEPT: usize = 8 << 20;
const LARGEST: u64 = 64 << 30;

/// From low addresses to high: a guard page, the slack, the lowest limit, and the frames.
pub struct Stack {
    mapping: Mapping,
    /// Why it is smaller than was asked, if it is.
    shortfall: Option<DenialCause>,
}

/// Part of the stack, for the collector.
pub enum Frame<'s> {
    /// A frame that has made a request of the run-time system, with the registers. Any of these words may be a value.
    Active(&'s [Word]),
    /// A frame that waits for generated code to return to `resume_at`. The words end at its frame pointer.
    Waiting { words: &'s [Word], resume_at: Word },
}

impl Stack {
    /// A stack of `size` bytes, or less if the system has no more.
    pub fn new(size: usize) -> Result<Self, DenialCause> {
        const OVERHEAD: usize = PAGE + SLACK + HEADROOM;
        let map = |size| {
            let mapping = Mapping::reserve(size, Claim::new(2)?)?;
            mapping.allow(PAGE..mapping.size(), Access::Data).map(|()| mapping)
        };
        let wanted = OVERHEAD + (size as u64).min(LARGEST) as usize;
        let Reservation { mapping, shortfall } = Reservation::new(wanted, OVERHEAD + KEPT, Some(Access::Data), map)?;
        Ok(Self { mapping, shortfall })
    }

    /// The stack pointer when nothing runs.
    #[inline]
    pub fn top(&self) -> Word {
        self.mapping.start() + (self.mapping.size() - HEADROOM) as Word
    }

    /// The lowest stack pointer that a function may make calls from, if programs may use `size` bytes.
    pub fn limit(&self, size: usize) -> Word {
        self.top() - size.min(self.room()) as Word
    }

    fn room(&self) -> usize {
        self.mapping.size() - (PAGE + SLACK + HEADROOM)
    }

    /// Why programs cannot use `size` bytes, if that is the system's doing.
    pub fn shortfall(&self, size: usize) -> Option<DenialCause> {
        self.shortfall.filter(|_| size > self.room())
    }

    /// Passes each suspended frame to `visit`.
    ///
    /// Each call from the host that is in progress has a segment of the stack. It ends in a [`GateFrame`], from which
    /// frame pointers lead up through its frames.
    pub fn scan(&self, context: &Context, mut visit: impl FnMut(Frame<'_>)) {
        let lowest = context.program_sp.get();
        assert!(self.mapping.start() + PAGE as Word <= lowest && lowest <= self.top());
        let count = (self.top() - lowest) as usize / WORD;
        declare_defined(lowest, count * WORD);
        // SAFETY: the words are in the accessible part of the mapping, and suspended frames do not change.
        let words: &[Word] = unsafe { slice::from_raw_parts(ptr::with_exposed_provenance(lowest as usize), count) };
        let index_of = |address: Word| address.wrapping_sub(lowest) as usize / WORD;

        let mut start = 0;
        while start < count {
            let end = index_of(words[start + offset_of!(GateFrame, outer_sp) / WORD]);
            // A frame pointer points at its caller's, which the return address follows. The oldest frame has saved
            // whatever the host had in that register, which lies outside the segment or above all its frames.
            let caller =
                |frame: usize| Some(index_of(words[frame])).filter(|&next| frame + 2 <= next && next < end - 1);
            let mut frame = Some(start + offset_of!(GateFrame, frame_pointer) / WORD);
            // A host function is called as generated code is, so its caller has a stack map. It keeps its own arguments.
            if words[start + offset_of!(GateFrame, request) / WORD] != Word::from(Request::Host.code()) {
                frame = frame.and_then(caller);
                visit(Frame::Active(&words[start..frame.unwrap_or(end)]));
            }
            while let Some(callee) = frame {
                frame = caller(callee);
                if let Some(frame) = frame {
                    visit(Frame::Waiting { words: &words[callee + 2..frame], resume_at: words[callee + 1] });
                }
            }
            start = end;
        }
    }

    /// Whether a program has written to any of `WORDS` words just below the part that is kept.
    #[inline(always)]
    pub fn went_deep<const WORDS: usize>(&self) -> bool {
        let probe = self.mapping.start() as usize + self.mapping.size() - KEPT - WORDS * WORD;
        if cfg!(debug_assertions) {
            declare_defined(probe as Word, WORDS * WORD);
        }
        // SAFETY: the slack alone is larger than `KEPT` and the probe, so this is in the accessible part.
        let words = unsafe { ptr::with_exposed_provenance::<[Word; WORDS]>(probe).read() };
        words.iter().fold(0, |all, word| all | word) != 0
    }

    /// Gives back the pages that deep recursion touched, unless a program is running.
    #[cold]
    pub fn shrink(&self, context: &Context) {
        if context.program_sp.get() == self.top() {
            // SAFETY: there are no frames.
            unsafe { self.mapping.discard(PAGE..self.mapping.size() - KEPT) };
        }
    }
}

//! The stack that programs run on.
//!
//! Generated code never runs on the host's stack, so the depth of a recursion does not depend on
//! the calling thread. When a host function calls back in, the new frames go below the old ones:
//!
//! ```text
//! top         | outer call's frames | gate frame | inner call's frames | gate frame |   program_sp
//!             '----------- one segment ----------'----------- one segment ----------'
//! ```

#![allow(unsafe_code)]

use std::{ptr, slice};

use r2ec_core::internal::machine::DenialCause;

use super::abi::closure::ARITY;
use super::abi::{MAX_FRAME, WORD, Word};
use super::context::{Context, Request};
use super::platform::arch::{Cpu, Processor, StackLayout};
use super::platform::{Access, Claim, Mapping, Reservation, page_size};

/// Room below the limit: for the frame that finds itself past it, for a leaf that never looks, and
/// for signal handlers.
const SLACK: usize = 2 * MAX_FRAME + (1 << 20);
const HEADROOM: usize = Cpu::STACK.headroom;
/// How much stays resident after deep recursion.
const KEPT: usize = 8 << 20;
/// No stack is larger than this, whatever limit the host sets.
const LARGEST: u64 = 64 << 30;

/// From low addresses to high: a guard page, the slack, the lowest limit, and the frames.
pub struct Stack {
    mapping: Mapping,
    /// Why it is smaller than was asked, if it is.
    shortfall: Option<DenialCause>,
}

/// Part of the stack, for the collector.
pub enum StackFrame<'s> {
    /// A frame that has made a request of the run-time system, with the registers. Any of these
    /// words may be a value.
    Active(&'s [Word]),
    /// A frame that waits for generated code to return to `resume_at`. The words end at its frame
    /// pointer.
    Waiting { words: &'s [Word], resume_at: Word },
}

impl Stack {
    /// A stack of `size` bytes, or less if the system has no more.
    pub fn new(size: usize) -> Result<Self, DenialCause> {
        let overhead = page_size() + SLACK + HEADROOM;
        let map = |size| {
            let mapping = Mapping::reserve(size, Access::Data, Claim::new(2)?)?;
            mapping
                .allow(page_size()..mapping.size(), Access::Data)
                .map(|()| mapping)
        };
        let wanted = overhead + (size as u64).min(LARGEST) as usize;
        let Reservation { mapping, shortfall } =
            Reservation::new(wanted, overhead + KEPT, Some(Access::Data), map)?;
        Ok(Self { mapping, shortfall })
    }

    /// The stack pointer when nothing runs.
    #[inline]
    pub fn top(&self) -> Word {
        self.mapping.start() + (self.mapping.size() - HEADROOM) as Word
    }

    /// The lowest stack pointer that a function may make calls from, if programs may use `size`
    /// bytes.
    pub fn limit(&self, size: usize) -> Word {
        self.top() - size.min(self.room()) as Word
    }

    fn room(&self) -> usize {
        self.mapping.size() - (page_size() + SLACK + HEADROOM)
    }

    /// Why programs cannot use `size` bytes, if that is the system's doing.
    pub fn shortfall(&self, size: usize) -> Option<DenialCause> {
        self.shortfall.filter(|_| size > self.room())
    }

    /// Passes each suspended frame to `visit`.
    ///
    /// Each call from the host that is in progress has a segment of the stack. Its lowest part is
    /// the frame of a gate, from which frame pointers lead up through the rest.
    pub fn scan(&self, context: &Context, mut visit: impl FnMut(StackFrame<'_>)) {
        let lowest = context.program_sp.get();
        assert!(self.mapping.start() + page_size() as Word <= lowest && lowest <= self.top());
        let count = (self.top() - lowest) as usize / WORD;
        Cpu::declare_defined(lowest, count * WORD);
        // SAFETY: the words are in the accessible part of the mapping, and suspended frames do not
        // change.
        let words: &[Word] =
            unsafe { slice::from_raw_parts(ptr::with_exposed_provenance(lowest as usize), count) };
        let index_of = |address: Word| address.wrapping_sub(lowest) as usize / WORD;

        let StackLayout {
            frame_record: record,
            gate_frame: gate,
            ..
        } = Cpu::STACK;
        let mut start = 0;
        while start < count {
            let end = index_of(words[start + gate.outer_sp]);
            // The oldest frame has saved whatever the host had in the frame pointer's register.
            // That lies outside the segment or above all its frames, which is how the chain ends.
            let caller = |frame: usize| {
                let next = index_of(words[frame + record.caller_frame_pointer]);
                (frame + record.words <= next && next <= end - record.words).then_some(next)
            };
            let mut frame = Some(start + gate.frame_record);
            // A host function is called as generated code is, so its caller has a stack map, and
            // only its closure and its arguments are in use. Any other request may come with
            // values anywhere in the frame.
            if words[start + gate.request] == Word::from(Request::Host.code()) {
                let registers = &words[start + gate.registers..];
                let closure = ptr::with_exposed_provenance::<Word>(registers[0] as usize);
                // SAFETY: this request comes with a closure, which every earlier scan has kept.
                let arity = unsafe { closure.add(ARITY).read() };
                visit(StackFrame::Active(&registers[..=arity as usize]));
            } else {
                frame = frame.and_then(caller);
                visit(StackFrame::Active(&words[start..frame.unwrap_or(end)]));
            }
            while let Some(callee) = frame {
                frame = caller(callee);
                if let Some(frame) = frame {
                    let resume_at = words[callee + record.return_address];
                    visit(StackFrame::Waiting {
                        words: &words[callee + record.words..frame],
                        resume_at,
                    });
                }
            }
            start = end;
        }
    }

    /// Whether a program has written to any of `WORDS` words just below the part that is kept.
    /// Those are zero until recursion reaches them, so this tells cheaply that there are pages to
    /// give back.
    #[inline(always)]
    pub fn went_deep<const WORDS: usize>(&self) -> bool {
        const { assert!(KEPT + WORDS * WORD <= SLACK) };
        let probe = self.mapping.start() as usize + self.mapping.size() - KEPT - WORDS * WORD;
        if cfg!(debug_assertions) {
            Cpu::declare_defined(probe as Word, WORDS * WORD);
        }
        // SAFETY: the slack alone is larger than `KEPT` and the probe, so this is in the accessible
        // part.
        let words = unsafe { ptr::with_exposed_provenance::<[Word; WORDS]>(probe).read() };
        words.iter().fold(0, |all, word| all | word) != 0
    }

    /// Gives back the pages that deep recursion touched, unless a program is running.
    #[cold]
    pub fn shrink(&self, context: &Context) {
        if context.program_sp.get() == self.top() {
            // SAFETY: `program_sp` is at the top only when no call is in progress, so there are no
            // frames.
            unsafe {
                self.mapping
                    .discard(page_size()..self.mapping.size() - KEPT)
            };
        }
    }
}

//! What the back end needs from a processor and its calling convention.
//!
//! To add one, implement [`Processor`] in a new file, select it below, and add any new way of
//! encoding an address to [`RelocationKind`]. Every port has 64-bit words, a stack that grows down,
//! and passes a closure and up to [`MAX_ARITY`] arguments in integer registers.

#![allow(unsafe_code)]

mod relocation;
#[allow(
    dead_code,
    reason = "it is built for every target, so that it keeps up with the trait"
)]
mod unsupported;
#[cfg(all(target_arch = "x86_64", target_pointer_width = "64", unix))]
mod x86_64;

use std::ops::Range;

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::isa::CallConv;
pub use relocation::RelocationKind;

use crate::native::abi::closure::MAX_ARITY;
use crate::native::abi::{Routine, WORD, Word};
use crate::native::context::Context;

cfg_select! {
    all(target_arch = "x86_64", target_pointer_width = "64", unix) => { pub use x86_64::X86_64 as Cpu; }
    _ => { pub use unsupported::UnsupportedProcessor as Cpu; }
}

/// Every function, and every piece of a split function, starts at a multiple of this many bytes.
pub const FUNCTION_ALIGNMENT: usize = Cpu::CODE.function_alignment;
/// The byte that fills the space between functions. Running it traps.
pub const PADDING: u8 = Cpu::CODE.padding;
/// The bytes that a call adds to the stack besides the callee's own frame.
pub const FRAME_RECORD_SIZE: usize = Cpu::STACK.frame_record.words * WORD;
/// The convention in which generated code calls the helpers and the mathematical functions.
pub const HELPER_CONVENTION: CallConv = Cpu::CODE.helper_convention;

/// One processor with one calling convention.
///
/// Most of a port is the assembly of two *gates*. [`Processor::enter`] goes from the host's stack
/// to the program's. The other gate is behind [`Processor::routine_address`] and goes back: it
/// saves a [`GateFrameLayout`] on the program's stack, points [`Context::program_sp`] at it, and
/// calls [`Context::serve`] on the host's stack. If that reports a fault, the gate returns from
/// `enter` instead of to its caller. Both must have unwind information that is true at every
/// instruction.
pub trait Processor {
    /// False only for the stand-in.
    const SUPPORTED: bool = true;
    const CODE: CodeLayout;
    const STACK: StackLayout;

    /// Calls `code` with a closure and its arguments on the program's stack, with `context` in the
    /// pinned register. It gives nothing after a fault.
    ///
    /// # Safety
    ///
    /// `code` must be the closure's own, or [`Routine::Apply`] for the number of arguments. The
    /// closure and its arguments must be live values of matching types. `context` must describe a
    /// stack and an owner that outlive the call.
    unsafe fn enter(
        context: &Context,
        code: Word,
        closure: Word,
        args: [Word; MAX_ARITY],
    ) -> Option<Word>;

    /// Which optional instructions the processor that is running has.
    fn features() -> CpuFeatures;

    /// Our name for a kind of relocation that Cranelift makes for this processor.
    fn relocation_kind(kind: Reloc) -> Option<RelocationKind>;

    /// The address of a routine that generated code calls.
    fn routine_address(routine: Routine) -> Word;

    /// The code of a closure that the run-time system makes.
    fn closure_code(closure: BuiltinClosure) -> Word;

    /// Is called after instructions have been written at these addresses, and before they are made
    /// executable. Where the instruction cache does not follow stores, this must flush it.
    ///
    /// # Safety
    ///
    /// The addresses must be mapped and readable.
    unsafe fn flush_instruction_cache(addresses: Range<Word>);

    /// Is called for each shared function before any thread has run it. Where a core can hold
    /// instructions that it fetched earlier, this must make every core fetch them again.
    fn publish_code();

    /// Tells Valgrind's Memcheck that reading these bytes is meant, though they may be unset parts
    /// of frames. Doing nothing is correct.
    fn declare_defined(_address: Word, _bytes: usize) {}
}

/// The operations that not every processor has an instruction for.
#[derive(Clone, Copy, Default)]
pub struct CpuFeatures {
    /// Rounding a float, or a vector of them, to a whole number.
    pub rounds_floats: bool,
    /// Comparing vectors of 64-bit integers.
    pub compares_wide_lanes: bool,
    /// Multiplying vectors of 64-bit integers.
    pub multiplies_wide_lanes: bool,
    /// Multiplying vectors of 32-bit integers, and moving narrower ones to and from them.
    pub has_narrow_lanes: bool,
}

/// The closures whose code is part of a port.
#[derive(Clone, Copy)]
pub enum BuiltinClosure {
    /// It captures another closure and this many of its arguments, from 1 to `MAX_ARITY - 1`. It
    /// calls that closure with those arguments followed by its own.
    #[allow(dead_code, reason = "the stand-in has no use for the number")]
    Partial(usize),
    /// It returns the one value that it captures.
    Constant,
    /// It passes [`Request::Host`](crate::native::context::Request::Host) to the gate.
    Host,
}

/// How machine code is laid out and called.
pub struct CodeLayout {
    /// See [`FUNCTION_ALIGNMENT`].
    pub function_alignment: usize,
    /// The size of a cache line, which is a multiple of `function_alignment`.
    pub cache_line: usize,
    /// See [`PADDING`].
    pub padding: u8,
    /// The bytes that must be readable after the last function. An unwinder that has no tables for
    /// an address reads the instructions there, to see whether they return from a signal.
    pub unwinder_lookahead: usize,
    /// See [`HELPER_CONVENTION`].
    pub helper_convention: CallConv,
}

/// What the collector must know to walk the program's stack.
pub struct StackLayout {
    pub frame_record: FrameRecordLayout,
    pub gate_frame: GateFrameLayout,
    /// The bytes above the oldest frame that the gates may read. It keeps the stack pointer
    /// aligned.
    pub headroom: usize,
}

/// The words that a frame pointer points at, as indices from it. They link the frames in a chain.
pub struct FrameRecordLayout {
    /// How many there are. The caller's frame starts after them.
    pub words: usize,
    pub caller_frame_pointer: usize,
    pub return_address: usize,
}

/// What the gate leaves on the program's stack while Rust serves a request, as indices of words
/// from [`Context::program_sp`]. Every register that may hold a value must be saved below
/// `frame_record`.
pub struct GateFrameLayout {
    /// The first of the [`Registers`](crate::native::context::Registers).
    pub registers: usize,
    /// Holds what `program_sp` was when the host entered, which is where this call's frames end.
    pub outer_sp: usize,
    /// Holds the [`Request::code`](crate::native::context::Request::code).
    pub request: usize,
    /// The gate's own frame record, which leads to the code that made the request.
    pub frame_record: usize,
}

//! x86-64 with the System V calling convention.

mod gates;

use std::arch::asm;
use std::mem::offset_of;
use std::ops::Range;

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::isa::CallConv;

use self::gates::GateFrame;
use super::{
    BuiltinClosure, CodeLayout, CpuFeatures, FrameRecordLayout, GateFrameLayout, Processor,
    RelocationKind, StackLayout,
};
use crate::native::abi::closure::MAX_ARITY;
use crate::native::abi::{Routine, WORD, Word};
use crate::native::context::Context;

const INT3: u8 = 0xCC;

pub struct X86_64;

impl Processor for X86_64 {
    const CODE: CodeLayout = CodeLayout {
        function_alignment: 32,
        cache_line: 64,
        padding: INT3,
        // The length of `mov rax, 15; syscall`.
        unwinder_lookahead: 9,
        helper_convention: CallConv::SystemV,
    };
    const STACK: StackLayout = StackLayout {
        frame_record: FrameRecordLayout {
            words: 2,
            caller_frame_pointer: 0,
            return_address: 1,
        },
        gate_frame: GateFrameLayout {
            registers: offset_of!(GateFrame, arguments) / WORD,
            outer_sp: offset_of!(GateFrame, outer_sp) / WORD,
            request: offset_of!(GateFrame, request) / WORD,
            frame_record: offset_of!(GateFrame, frame_pointer) / WORD,
        },
        // Applying a closure to too many arguments reloads four of them, however many are left.
        headroom: 64,
    };

    #[inline(always)]
    unsafe fn enter(
        context: &Context,
        code: Word,
        closure: Word,
        args: [Word; MAX_ARITY],
    ) -> Option<Word> {
        // SAFETY: the two functions have the same contract.
        unsafe { gates::enter(context, code, closure, args) }
    }

    fn features() -> CpuFeatures {
        CpuFeatures {
            rounds_floats: is_x86_feature_detected!("sse4.1"),
            compares_wide_lanes: is_x86_feature_detected!("sse4.1")
                && is_x86_feature_detected!("sse4.2"),
            has_narrow_lanes: is_x86_feature_detected!("ssse3")
                && is_x86_feature_detected!("sse4.1"),
            multiplies_wide_lanes: is_x86_feature_detected!("avx512dq")
                && is_x86_feature_detected!("avx512vl"),
        }
    }

    fn relocation_kind(kind: Reloc) -> Option<RelocationKind> {
        matches!(kind, Reloc::X86PCRel4 | Reloc::X86CallPCRel4)
            .then_some(RelocationKind::Relative32)
    }

    #[inline]
    fn routine_address(routine: Routine) -> Word {
        gates::routine_address(routine)
    }

    #[inline]
    fn closure_code(closure: BuiltinClosure) -> Word {
        gates::closure_code(closure)
    }

    /// The instruction cache of x86-64 follows stores.
    unsafe fn flush_instruction_cache(_addresses: Range<Word>) {}

    /// The pages were not executable while they were written, and the change of protection has made
    /// every core drop what it knew of them.
    fn publish_code() {}

    #[inline]
    fn declare_defined(address: Word, bytes: usize) {
        const MAKE_MEM_DEFINED: Word = 0x4D43_0002;
        let request = [MAKE_MEM_DEFINED, address, bytes as Word, 0, 0, 0];
        // SAFETY: this sequence is Valgrind's marker for a request. The rotations add up to two
        // whole turns, so outside Valgrind nothing changes.
        unsafe {
            asm!(
                "rol rdi, 3",
                "rol rdi, 13",
                "rol rdi, 61",
                "rol rdi, 51",
                "xchg rbx, rbx",
                in("rax") request.as_ptr(),
                inout("rdx") 0_u64 => _,
                options(nostack),
            );
        }
    }
}

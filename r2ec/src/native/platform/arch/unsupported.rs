//! The stand-in for a processor that has no port.
//!
//! No machine starts where [`Processor::SUPPORTED`] is false, so nothing here is ever used. The
//! constants only have to let the rest of the back end compile.

use std::ops::Range;

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::isa::CallConv;

use super::{
    BuiltinClosure, CodeLayout, CpuFeatures, FrameRecordLayout, GateFrameLayout, Processor,
    RelocationKind, StackLayout,
};
use crate::native::abi::closure::MAX_ARITY;
use crate::native::abi::{Routine, Word};
use crate::native::context::Context;

pub struct UnsupportedProcessor;

impl Processor for UnsupportedProcessor {
    const SUPPORTED: bool = false;
    const CODE: CodeLayout = CodeLayout {
        function_alignment: 1,
        cache_line: 1,
        padding: 0,
        unwinder_lookahead: 0,
        helper_convention: CallConv::SystemV,
    };
    const STACK: StackLayout = StackLayout {
        frame_record: FrameRecordLayout {
            words: 2,
            caller_frame_pointer: 0,
            return_address: 1,
        },
        gate_frame: GateFrameLayout {
            registers: 0,
            outer_sp: 0,
            request: 1,
            frame_record: 2,
        },
        headroom: 0,
    };

    unsafe fn enter(
        _context: &Context,
        _code: Word,
        _closure: Word,
        _args: [Word; MAX_ARITY],
    ) -> Option<Word> {
        None
    }

    fn features() -> CpuFeatures {
        CpuFeatures::default()
    }

    fn relocation_kind(_kind: Reloc) -> Option<RelocationKind> {
        None
    }

    fn routine_address(_routine: Routine) -> Word {
        0
    }

    fn closure_code(_closure: BuiltinClosure) -> Word {
        0
    }

    unsafe fn flush_instruction_cache(_addresses: Range<Word>) {}

    fn publish_code() {}
}

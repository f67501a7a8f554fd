//! From the intermediate form to Cranelift's, and on to machine code.

mod arithmetic;
mod calls;
mod floats;
mod join;
mod memory;
mod stack_maps;
mod target;
mod translate;

use std::cell::Cell;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::ExternalName;
use cranelift_codegen::{CodegenError, Context, FinalizedRelocTarget};
pub use join::Joined;
pub use stack_maps::stack_maps_memory;
pub use target::features;

use self::calls::Callee;
use super::Failure;
use super::ir::Function;
use super::unit::Unit;
use crate::native::abi::{Listing, StackMap};
use crate::native::platform::arch::RelocationKind;

/// A context that has grown for a function larger than this is not kept.
const LARGEST_KEPT: usize = 10_000;

thread_local! {
    /// Cranelift's buffers, which take longer to allocate than a small function does to compile.
    static CONTEXT: Cell<Option<Box<Context>>> = const { Cell::new(None) };
}

/// The machine code of a function, or of a part of one.
pub struct MachineCode {
    bytes: Vec<u8>,
    /// The size of its stack frame in bytes.
    frame: usize,
    relocations: Vec<Relocation>,
    stack_maps: Vec<StackMap>,
    /// Absent unless it was asked for.
    assembly: Option<String>,
}

impl MachineCode {
    /// The bytes that it takes.
    pub fn memory(&self) -> usize {
        let Self { bytes, relocations, stack_maps, assembly, .. } = self;
        let text = assembly.as_ref().map_or(0, String::len);
        bytes.len() + size_of_val(&relocations[..]) + stack_maps_memory(stack_maps) + text
    }
}

/// As [`abi::Relocation`](crate::native::abi::Relocation).
struct Relocation {
    offset: usize,
    kind: RelocationKind,
    callee: Callee,
    addend: i64,
}

/// Compiles a function that is small enough for Cranelift.
pub(super) fn emit(unit: &Unit<'_>, function: &Function) -> Result<MachineCode, Failure> {
    let isa = &**target::isa().map_err(Failure::Internal)?;
    let kept = CONTEXT.try_with(Cell::take).ok().flatten();
    let mut context = kept.unwrap_or_else(|| Box::new(Context::new()));
    translate::translate(unit, function, &mut context.func);
    if unit.options.verify {
        let verdict = cranelift_codegen::verify_function(&context.func, isa);
        verdict.map_err(|errors| Failure::Internal(format!("{errors}\n{}", context.func)))?;
    }
    context.set_disasm(unit.options.listing == Some(Listing::Assembly));
    context.compile(isa, &mut ControlPlane::default()).map_err(|error| match error.inner {
        CodegenError::ImplLimitExceeded | CodegenError::CodeTooLarge => Failure::TooLarge,
        other => Failure::Internal(other.to_string()),
    })?;
    let compiled = context.take_compiled_code().expect("compiling has succeeded");
    let mut relocations = Vec::new();
    for relocation in compiled.buffer.relocs() {
        let (FinalizedRelocTarget::ExternalName(ExternalName::User(name)), Some(kind)) =
            (&relocation.target, target::relocation_kind(relocation.kind))
        else {
            return Err(Failure::Internal(format!("an unexpected relocation: {relocation:?}")));
        };
        let callee = Callee::named(&context.func.params.user_named_funcs()[*name]);
        relocations.push(Relocation { offset: relocation.offset as usize, kind, callee, addend: relocation.addend });
    }
    let frame = compiled.buffer.frame_layout().map_or(0, |layout| layout.frame_to_fp_offset as usize);
    if context.func.dfg.num_insts() <= LARGEST_KEPT {
        context.clear();
        // A thread that is ending has nowhere to keep it.
        CONTEXT.try_with(|kept| kept.set(Some(context))).ok();
    }
    let (bytes, stack_maps) = (compiled.code_buffer().to_vec(), stack_maps::stack_maps(&compiled));
    Ok(MachineCode { bytes, frame, relocations, stack_maps, assembly: compiled.vcode })
}

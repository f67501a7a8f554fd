//! From the intermediate form to Cranelift's, and on to machine code.

mod arithmetic;
mod calls;
mod distant;
mod floats;
mod memory;
mod stack_maps;
mod target;
mod translate;

use std::cell::Cell;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::ExternalName;
use cranelift_codegen::{CodegenError, Context, FinalizedRelocTarget};
use rustc_hash::FxHashMap;
pub use target::{Effort, features};

use super::ir::FunctionId;
use super::unit::Unit;
use crate::native::abi::{self, Listing};

/// A context that has grown for a function larger than this is not kept.
const LARGEST_KEPT: usize = 10_000;

thread_local! {
    /// Cranelift's buffers, which take longer to allocate than a small function does to compile.
    static CONTEXT: Cell<Option<Box<Context>>> = const { Cell::new(None) };
}

/// Why there is no machine code.
pub enum Failure {
    TooLarge,
    /// A fault in the compiler.
    Internal(String),
}

/// Compiles one function. `indices` says where each will be among the results. The text is its
/// assembly, if that was asked for.
pub fn emit(
    unit: &Unit<'_>,
    id: FunctionId,
    effort: Effort,
    indices: &FxHashMap<FunctionId, usize>,
) -> Result<(abi::Function, Option<String>), Failure> {
    let isa = &**target::isa(effort).map_err(Failure::Internal)?;
    let kept = CONTEXT.try_with(Cell::take).ok().flatten();
    let mut context = kept.unwrap_or_else(|| Box::new(Context::new()));
    translate::translate(unit, &unit.functions[id.index()], effort, &mut context.func);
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
    let mut calls = Vec::new();
    for relocation in compiled.buffer.relocs() {
        let FinalizedRelocTarget::ExternalName(ExternalName::User(name)) = relocation.target else {
            return Err(Failure::Internal(format!("an unexpected relocation: {relocation:?}")));
        };
        let callee = FunctionId::new(context.func.params.user_named_funcs()[name].index as usize);
        calls.push(abi::Call {
            offset: relocation.offset as usize,
            callee: indices[&callee],
            addend: relocation.addend,
        });
    }
    let frame = compiled.buffer.frame_layout().map_or(0, |layout| layout.frame_to_fp_offset as usize);
    if context.func.dfg.num_insts() <= LARGEST_KEPT {
        context.clear();
        // A thread that is ending has nowhere to keep it.
        CONTEXT.try_with(|kept| kept.set(Some(context))).ok();
    }
    let stack_maps = stack_maps::stack_maps(&compiled);
    let function =
        abi::Function { code: compiled.code_buffer().to_vec(), frame, calls, stack_maps, ..abi::Function::default() };
    Ok((function, compiled.vcode))
}

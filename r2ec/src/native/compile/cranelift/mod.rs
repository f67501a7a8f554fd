//! The code generator that uses Cranelift.
//!
//! ```text
//! v4: proof = check.bounds v2, v3          v4 = icmp ult v2, v3
//! v6: f64 = element.word v5, v2     =>     brif v4, block2, block1     ; block1 is cold, and raises
//!                                        block2:
//!                                          v6 = load.f64 (iadd v5, (ishl v2, 3))
//! ```
//!
//! Each operation is translated by itself and in order, and proofs become nothing.

mod arithmetic;
mod calls;
mod division;
mod host;
mod memory;
mod narrow;
mod registers;
mod spills;
mod stack_maps;
mod target;
mod translate;

use std::cell::Cell;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::ExternalName;
use cranelift_codegen::{CodegenError, Context, FinalizedRelocTarget};
use r2ec_core::internal::prim::Math1;

use super::Failure;
use super::generator::{CodeGenerator, GeneratorCapacity, MachineCode, UnlinkedReference};
use super::ir::{Function, Pure};
use crate::native::abi::{Linker, Listing, Options};
use crate::native::platform::arch::{Cpu, Processor};

/// A context that has grown for a function larger than this is not kept.
const LARGEST_KEPT: usize = 10_000;

thread_local! {
    /// Cranelift's buffers, which take longer to allocate than a small function does to compile.
    static CONTEXT: Cell<Option<Box<Context>>> = const { Cell::new(None) };
}

pub struct Cranelift;

impl CodeGenerator for Cranelift {
    fn has_vector_form(&self, pure: Pure) -> bool {
        use Pure::*;
        match pure {
            Add | Sub | And | Or | Xor | Shl | Shr | Sar | Both | Either | Not | Select => true,
            FloatCmp(_) | FloatAdd | FloatSub | FloatMul | FloatDiv | FloatNeg => true,
            Mul => Cpu::features().multiplies_wide_lanes,
            Cmp(_) => Cpu::features().compares_wide_lanes,
            Math1(self::Math1::Floor | self::Math1::Ceil | self::Math1::Trunc) => {
                Cpu::features().rounds_floats
            }
            Math1(function) => matches!(function, self::Math1::Sqrt | self::Math1::Abs),
            _ => false,
        }
    }

    fn has_narrow_lanes(&self) -> bool {
        Cpu::features().has_narrow_lanes
    }

    fn capacity(&self) -> GeneratorCapacity {
        GeneratorCapacity {
            largest_function: 60_000,
            bytes_per_cost: 700,
        }
    }

    fn generate(
        &self,
        function: &Function,
        linker: &dyn Linker,
        options: Options,
    ) -> Result<MachineCode, Failure> {
        generate(function, linker, options)
    }
}

fn generate(
    function: &Function,
    linker: &dyn Linker,
    options: Options,
) -> Result<MachineCode, Failure> {
    let isa = &**target::isa().map_err(Failure::Internal)?;
    let kept = CONTEXT.try_with(Cell::take).ok().flatten();
    let mut context = kept.unwrap_or_else(|| Box::new(Context::new()));
    translate::translate(function, linker, &mut context.func);
    if options.verify {
        let verdict = cranelift_codegen::verify_function(&context.func, isa);
        verdict.map_err(|errors| Failure::Internal(format!("{errors}\n{}", context.func)))?;
    }
    context.set_disasm(options.listing == Some(Listing::Assembly));
    context
        .compile(isa, &mut ControlPlane::default())
        .map_err(|error| match error.inner {
            CodegenError::ImplLimitExceeded | CodegenError::CodeTooLarge => Failure::TooLarge,
            other => Failure::Internal(other.to_string()),
        })?;
    let compiled = context
        .take_compiled_code()
        .expect("compiling has succeeded");
    let mut relocations = Vec::new();
    for relocation in compiled.buffer.relocs() {
        let (FinalizedRelocTarget::ExternalName(ExternalName::User(name)), Some(kind)) =
            (&relocation.target, Cpu::relocation_kind(relocation.kind))
        else {
            return Err(Failure::Internal(format!(
                "an unexpected relocation: {relocation:?}"
            )));
        };
        let callee = calls::symbol_named(&context.func.params.user_named_funcs()[*name]);
        relocations.push(UnlinkedReference {
            offset: relocation.offset as usize,
            kind,
            callee,
            addend: relocation.addend,
        });
    }
    let frame = compiled
        .buffer
        .frame_layout()
        .map_or(0, |layout| layout.frame_to_fp_offset as usize);
    if context.func.dfg.num_insts() <= LARGEST_KEPT {
        context.clear();
        // A thread that is ending has nowhere to keep it.
        CONTEXT.try_with(|kept| kept.set(Some(context))).ok();
    }
    let (bytes, stack_maps) = (
        compiled.code_buffer().to_vec(),
        stack_maps::stack_maps(&compiled),
    );
    Ok(MachineCode {
        bytes,
        frame,
        relocations,
        stack_maps,
        assembly: compiled.vcode,
    })
}

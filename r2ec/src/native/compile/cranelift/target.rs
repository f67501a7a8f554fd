//! Cranelift, set up for this processor.

use std::sync::OnceLock;

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};

use crate::native::platform::arch::RelocationKind;

/// Instructions that not every processor has.
#[derive(Clone, Copy, Debug, Default)]
pub struct Features {
    /// Rounding floats, and comparing vectors of 64-bit integers.
    pub sse42: bool,
    /// Multiplying vectors of 64-bit integers.
    pub wide_multiply: bool,
}

/// Cranelift's own optimiser stays off: ours has done its work, and it would double the time taken. Its register
/// allocator is always the backtracking one, as the other is not fit for production.
pub fn isa() -> Result<&'static OwnedTargetIsa, String> {
    static ISA: OnceLock<Result<OwnedTargetIsa, String>> = OnceLock::new();
    let build = || {
        let mut flags = settings::builder();
        for (name, value) in [
            ("opt_level", "none"),
            ("enable_verifier", "false"),
            ("enable_pinned_reg", "true"),
            ("preserve_frame_pointers", "true"),
            ("unwind_info", "false"),
            ("regalloc_algorithm", "backtracking"),
        ] {
            flags.set(name, value).map_err(|error| error.to_string())?;
        }
        cranelift_native::builder()?.finish(settings::Flags::new(flags)).map_err(|error| error.to_string())
    };
    ISA.get_or_init(build).as_ref().map_err(String::clone)
}

/// Our name for a kind of relocation, if it is one that we can apply.
pub fn relocation_kind(kind: Reloc) -> Option<RelocationKind> {
    matches!(kind, Reloc::X86PCRel4 | Reloc::X86CallPCRel4).then_some(RelocationKind::Relative32)
}

pub fn features() -> Features {
    static FEATURES: OnceLock<Features> = OnceLock::new();
    *FEATURES.get_or_init(|| {
        let flags = isa().map(|isa| isa.isa_flags()).unwrap_or_default();
        let has = |name: &str| flags.iter().any(|flag| flag.name == name && flag.as_bool() == Some(true));
        Features {
            sse42: has("has_sse41") && has("has_sse42"),
            wide_multiply: has("has_avx512dq") && has("has_avx512vl"),
        }
    })
}

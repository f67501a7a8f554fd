//! Cranelift, set up for this processor.

use std::sync::OnceLock;

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};

/// How hard to work at allocating registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// One pass, in which values live on the stack between blocks.
    Quick,
    Thorough,
}

/// Instructions that not every processor has.
#[derive(Clone, Copy, Debug, Default)]
pub struct Features {
    /// Rounding floats, and comparing vectors of 64-bit integers.
    pub sse42: bool,
    /// Multiplying vectors of 64-bit integers.
    pub wide_multiply: bool,
}

/// Cranelift's own optimiser stays off: ours has done its work, and it would double the time taken.
pub fn isa(effort: Effort) -> Result<&'static OwnedTargetIsa, String> {
    static ISAS: [OnceLock<Result<OwnedTargetIsa, String>>; 2] = [const { OnceLock::new() }; 2];
    let build = || {
        let mut flags = settings::builder();
        for (name, value) in [
            ("opt_level", "none"),
            ("enable_verifier", "false"),
            ("enable_pinned_reg", "true"),
            ("preserve_frame_pointers", "true"),
            ("unwind_info", "false"),
            ("regalloc_algorithm", if effort == Effort::Quick { "single_pass" } else { "backtracking" }),
        ] {
            flags.set(name, value).map_err(|error| error.to_string())?;
        }
        cranelift_native::builder()?.finish(settings::Flags::new(flags)).map_err(|error| error.to_string())
    };
    ISAS[effort as usize].get_or_init(build).as_ref().map_err(String::clone)
}

pub fn features() -> Features {
    static FEATURES: OnceLock<Features> = OnceLock::new();
    *FEATURES.get_or_init(|| {
        let flags = isa(Effort::Thorough).map(|isa| isa.isa_flags()).unwrap_or_default();
        let has = |name: &str| flags.iter().any(|flag| flag.name == name && flag.as_bool() == Some(true));
        Features {
            sse42: has("has_sse41") && has("has_sse42"),
            wide_multiply: has("has_avx512dq") && has("has_avx512vl"),
        }
    })
}

//! The native back end. `docs/runtime.md` says how it works and why it is sound.

// In reading order. A module depends only on those above it.

mod abi;

mod compile {
    use super::abi::{Compiled, Linker, Options};
    use r2ec_core::{Diagnostic, Error, ErrorCode, internal::erased::Term};

    pub fn compile(_: &Term, _: &mut dyn Linker, _: Options) -> Result<Compiled, Error> {
        Err(Diagnostic::new(ErrorCode::Unsupported, "there is no compiler yet").into())
    }
}

mod context;
mod meter;

mod platform;

mod stack;

mod heap;

mod data;

mod code;

mod runtime;

mod host;

pub use abi::Listing;
pub use host::{Function, Native, SharedFunction, TopLevel, Value, share};

//! The native back end. `docs/runtime.md` says how it works and why it is sound.

// In reading order. A module depends only on those above it.

mod budget;

mod abi;
mod compile;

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

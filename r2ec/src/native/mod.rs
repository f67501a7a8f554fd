//! The native back end. `docs/runtime.md` says how it works and why it is sound.

// In reading order. A module depends only on those above it and on those in its own group.

mod budget;

// These three are the contract that machine code keeps, with the rest and with the processor.
mod abi;
mod context;
mod platform;

mod compile;

mod meter;

mod stack;

mod heap;

mod data;

mod code;

mod runtime;

mod host;

pub use abi::Listing;
pub(crate) use abi::{CaseLayout, Space, sequence};
pub(crate) use host::{Callee, DirectCall, LocalCallee};
pub use host::{Function, Native, SharedFunction, TopLevel, Value, share};
pub(crate) use runtime::Stub;
pub(crate) use runtime::{HostBinder, HostCall, WordHost};

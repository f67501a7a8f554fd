//! x86-64 with the System V calling convention.

mod denial;
mod gates;
mod mapping;
mod valgrind;

pub use denial::mapping_limit;
pub use gates::{apply_address, constant_address, enter, host_address, partial_address, routine_address};
pub use mapping::Mapping;
pub use valgrind::declare_defined;

/// Whether this target has a native back end.
pub const SUPPORTED: bool = true;

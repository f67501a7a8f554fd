//! x86-64 with the System V calling convention.

mod gates;
mod limits;
mod mapping;
mod valgrind;

pub use gates::{apply_address, constant_address, enter, host_address, partial_address, routine_address};
pub use limits::{mapping_limit, room};
pub use mapping::Mapping;
pub use valgrind::declare_defined;

/// Whether this target has a native back end.
pub const SUPPORTED: bool = true;

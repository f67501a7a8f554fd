//! Everything that depends on the operating system or the processor.
//!
//! [`os`] and [`arch`] each define one trait, and choose the implementation for the target. A port
//! implements one or both, and the compiler lists whatever it has left out. The other modules here
//! are portable, and build on those two.

pub mod arch;
mod mapping;
mod os;
mod quota;
mod reservation;

use arch::{Cpu, Processor};
pub use mapping::{Mapping, page_size};
pub use os::{Access, PageSize};
use os::{OperatingSystem, Os};
pub use quota::{Claim, check_room_for_engine};
pub use reservation::Reservation;

/// Whether this target has a native back end.
pub const SUPPORTED: bool = Os::SUPPORTED && Cpu::SUPPORTED;

/// The targets that have one, for the error on those that do not.
pub const SUPPORTED_TARGETS: &str = "x86-64 Linux or macOS";

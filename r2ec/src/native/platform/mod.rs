//! Everything that depends on the processor or the operating system.

#[cfg(all(target_arch = "x86_64", target_pointer_width = "64", any(target_os = "linux", target_os = "macos")))]
#[path = "x86_64/mod.rs"]
mod target;
#[cfg(not(all(target_arch = "x86_64", target_pointer_width = "64", any(target_os = "linux", target_os = "macos"))))]
#[path = "unsupported.rs"]
mod target;

pub mod arch;
mod quota;
mod reservation;

use r2ec_core::internal::machine::DenialCause;

pub use quota::{Claim, check_room_for_engine};
pub use reservation::Reservation;
pub use target::{
    Mapping, SUPPORTED, apply_address, constant_address, declare_defined, enter, host_address, partial_address, room,
    routine_address,
};

/// The unit in which memory is mapped.
pub const PAGE: usize = 4096;

/// Large pages are faster where memory is used densely, and wasteful where it has holes.
#[derive(Clone, Copy)]
pub enum PageSize {
    Small,
    Large,
}

/// How much more memory a limit on the process allows.
#[derive(Clone, Copy)]
pub struct Room {
    pub bytes: usize,
    /// Which limit it is.
    pub cause: DenialCause,
}

/// What may be done with pages. They are never writable and executable at once.
#[derive(Clone, Copy)]
pub enum Access {
    /// Read and write.
    Data,
    /// Read and execute.
    Code,
}

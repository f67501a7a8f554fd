//! What the back end needs from an operating system: pages of memory, and the limits on them.
//!
//! To add a system, implement [`OperatingSystem`] in a new file and select it below.

#![allow(unsafe_code)]

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "macos")]
mod macos;
#[cfg(any(target_os = "linux", target_os = "macos"))]
mod posix;
#[allow(
    dead_code,
    reason = "it is built for every target, so that it keeps up with the trait"
)]
mod unsupported;

use r2ec_core::internal::machine::DenialCause;

cfg_select! {
    target_os = "linux" => { pub use linux::Linux as Os; }
    target_os = "macos" => { pub use macos::MacOs as Os; }
    _ => { pub use unsupported::UnsupportedSystem as Os; }
}

/// What may be done with pages. They are never writable and executable at once.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// Read and write.
    Data,
    /// Read and execute.
    Code,
    /// Read and write pages that are going to be [`Access::Code`] again. Some systems have a
    /// separate mechanism for this.
    CodeUpdate,
}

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

/// Consecutive whole pages. They are *reserved* if they lie within one result of
/// [`OperatingSystem::reserve`] that has not been released.
pub type Pages = *mut [u8];

/// The virtual memory of one operating system.
///
/// A failure is a [`DenialCause`], which the user reads. So it should name the limit that was
/// reached, even where the system has one error number for several.
pub trait OperatingSystem {
    /// False only for the stand-in.
    const SUPPORTED: bool = true;

    /// The unit in which memory is mapped and protected: a power of two from 4 to 64 KiB.
    fn page_size() -> usize;

    /// Reserves `size` bytes of addresses, a whole number of pages. None is accessible yet. Once
    /// they are, they read as zero, and should cost nothing until they are written. A forked child
    /// must get its own copy. `purpose` is the access that they are meant for.
    fn reserve(size: usize, purpose: Access) -> Result<*mut u8, DenialCause>;

    /// Changes what may be done with `pages`, and keeps their contents.
    ///
    /// # Safety
    ///
    /// The pages must be reserved, and belong to the caller.
    unsafe fn protect(pages: Pages, access: Access) -> Result<(), DenialCause>;

    /// Hints which size of page suits `pages`. Doing nothing is correct.
    ///
    /// # Safety
    ///
    /// As for [`OperatingSystem::protect`].
    unsafe fn prefer(_pages: Pages, _size: PageSize) {}

    /// Gives the memory behind accessible pages back to the system. They stay readable, read as
    /// zero, and are writable if they were before. Pages of code may have become [`Access::Data`].
    /// On failure they are unchanged.
    ///
    /// # Safety
    ///
    /// As for [`OperatingSystem::protect`], and nothing may need their contents.
    unsafe fn discard(pages: Pages) -> Option<()>;

    /// Ends a reservation.
    ///
    /// # Safety
    ///
    /// `pages` must be the whole of one, and must never be used again.
    unsafe fn release(pages: Pages);

    /// How much r2ec may still take of memory with this access, or of bare addresses if there is
    /// none. It gives nothing if the process has no limit, or if the system does not tell.
    fn room(_access: Option<Access>) -> Option<Room> {
        None
    }

    /// How many mappings a process may have, on a system that limits them.
    fn mapping_limit() -> Option<usize> {
        None
    }
}

//! The stand-in for a system that has no port. It reserves nothing, so no pages ever exist.

use r2ec_core::internal::machine::DenialCause;

use super::{Access, OperatingSystem, Pages};

pub struct UnsupportedSystem;

impl OperatingSystem for UnsupportedSystem {
    const SUPPORTED: bool = false;

    fn page_size() -> usize {
        4 << 10
    }

    fn reserve(_size: usize, _purpose: Access) -> Result<*mut u8, DenialCause> {
        Err(DenialCause::Exhausted)
    }

    unsafe fn protect(_pages: Pages, _access: Access) -> Result<(), DenialCause> {
        Err(DenialCause::Exhausted)
    }

    unsafe fn discard(_pages: Pages) -> Option<()> {
        None
    }

    unsafe fn release(_pages: Pages) {}
}

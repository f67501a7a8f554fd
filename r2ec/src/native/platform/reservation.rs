//! Making do with less memory than the limits ask for.

use r2ec_core::internal::machine::DenialCause;

use super::os::{OperatingSystem, Os, Room};
use super::{Access, Mapping};

/// A mapping that may be smaller than was wanted.
pub struct Reservation {
    pub mapping: Mapping,
    /// Why it is smaller, if it is.
    pub shortfall: Option<DenialCause>,
}

impl Reservation {
    /// Asks `map` for `wanted` bytes, or for fewer, down to `least`. `access` is what it will give
    /// them at once.
    ///
    /// Under a limit such as `ulimit -v`, the largest size that fits would leave the host nothing,
    /// and its allocator would abort. So this takes at most half of the [`Room`].
    pub fn new(
        wanted: usize,
        least: usize,
        access: Option<Access>,
        map: impl Fn(usize) -> Result<Mapping, DenialCause>,
    ) -> Result<Self, DenialCause> {
        let least = least.min(wanted);
        let (mut size, mut shortfall) = match Os::room(access) {
            Some(Room { bytes, cause }) if bytes < least => return Err(cause),
            Some(Room { bytes, cause }) if bytes / 2 < wanted => {
                (least.max(bytes / 2), Some(cause))
            }
            _ => (wanted, None),
        };
        loop {
            match map(size) {
                Ok(mapping) => return Ok(Self { mapping, shortfall }),
                // A smaller mapping is still one mapping, so it would be refused too.
                Err(cause @ (DenialCause::MappingLimit(_) | DenialCause::MappingShare(_))) => {
                    return Err(cause);
                }
                Err(cause) if size == least => return Err(cause),
                Err(cause) => (size, shortfall) = (least.max(size / 2), Some(cause)),
            }
        }
    }
}

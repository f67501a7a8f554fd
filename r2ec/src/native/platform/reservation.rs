//! Making do with less address space than the limits ask for.

use r2ec_core::internal::machine::DenialCause;

use super::{Claim, Mapping};

/// The most address space that a reservation insists on leaving for the host's allocator and threads.
const LARGEST_MARGIN: usize = 1 << 30;

/// A mapping that may be smaller than was wanted.
pub struct Reservation {
    pub mapping: Mapping,
    /// Why it is smaller, if it is.
    pub shortfall: Option<DenialCause>,
}

impl Reservation {
    /// Asks `map` for `wanted` bytes, and then for half as many each time, down to `least`.
    ///
    /// Under a limit such as `ulimit -v`, the largest size that fits could leave the host nothing. So a size above the
    /// least is taken only if as much again remains.
    pub fn new(
        wanted: usize,
        least: usize,
        map: impl Fn(usize) -> Result<Mapping, DenialCause>,
    ) -> Result<Self, DenialCause> {
        let (mut size, mut shortfall) = (wanted, None);
        while size / 2 >= least {
            let margin = || Mapping::reserve(size.min(LARGEST_MARGIN), Claim::new(1)?);
            match map(size).and_then(|mapping| margin().map(|_| mapping)) {
                Ok(mapping) => return Ok(Self { mapping, shortfall }),
                Err(cause @ (DenialCause::MappingLimit(_) | DenialCause::MappingShare(_))) => return Err(cause),
                Err(cause) => (size, shortfall) = (size / 2, Some(cause)),
            }
        }
        map(size).map(|mapping| Self { mapping, shortfall })
    }
}

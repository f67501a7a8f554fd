//! r2ec's share of the process's memory mappings.
//!
//! Linux allows a process 65,530 mappings by default. With none left, the host cannot start a
//! thread and its allocator aborts. So r2ec counts those that it makes, and refuses to take the
//! last ones.

use std::sync::atomic::{AtomicUsize, Ordering};

use r2ec_core::internal::machine::DenialCause;

use super::os::{OperatingSystem, Os};

/// How many eighths of the mappings r2ec may take.
const SHARE: usize = 7;
/// No engine starts past this many eighths, so that those which exist can still compile and be
/// called from new threads.
const SHARE_FOR_NEW_ENGINES: usize = 6;

static CLAIMED: AtomicUsize = AtomicUsize::new(0);

/// The right to this many mappings, until it is dropped.
pub struct Claim(usize);

impl Claim {
    pub fn new(mappings: usize) -> Result<Self, DenialCause> {
        let claim = Self(mappings);
        check(
            CLAIMED.fetch_add(mappings, Ordering::Relaxed) + mappings,
            SHARE,
        )
        .map(|()| claim)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        CLAIMED.fetch_sub(self.0, Ordering::Relaxed);
    }
}

pub fn check_room_for_engine() -> Result<(), DenialCause> {
    check(CLAIMED.load(Ordering::Relaxed), SHARE_FOR_NEW_ENGINES)
}

fn check(claimed: usize, eighths: usize) -> Result<(), DenialCause> {
    // Most processes stay far below any limit, and need not ask what it is.
    const FEW: usize = 256;
    match (claimed > FEW).then(Os::mapping_limit).flatten() {
        Some(most) if claimed > most / 8 * eighths => Err(DenialCause::MappingShare(most)),
        _ => Ok(()),
    }
}

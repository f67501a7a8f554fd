//! The system's limits on memory: how much room they leave, and which of them a refusal was for. The system says
//! `ENOMEM` for four different ones.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Read};
use std::sync::atomic::{AtomicUsize, Ordering};

use r2ec_core::internal::machine::DenialCause;

use crate::native::platform::{Access, PAGE, Room};

/// The cause of the `mmap` or `mprotect` that has just failed. `access` is what was asked of the latter.
#[cold]
pub fn last_cause(access: Option<Access>) -> DenialCause {
    let errno = io::Error::last_os_error().raw_os_error().unwrap_or_default();
    match (errno, access) {
        (libc::EACCES | libc::EPERM, Some(Access::Code)) => DenialCause::ExecutionForbidden,
        (libc::EAGAIN, None) => DenialCause::LockedMemoryLimit,
        (libc::ENOMEM, _) if let Some(most) = mapping_limit().filter(|&most| is_at_mapping_limit(most)) => {
            DenialCause::MappingLimit(most)
        }
        (libc::ENOMEM, None) if Limit::AddressSpace.bytes().is_some() => DenialCause::AddressSpaceLimit,
        (libc::ENOMEM, Some(Access::Data)) if Limit::Data.bytes().is_some() => DenialCause::DataLimit,
        (libc::ENOMEM, _) => DenialCause::Exhausted,
        _ => DenialCause::Other(errno),
    }
}

/// What r2ec may still take of memory with this access, if the process has a limit. An eighth of that is the host's.
pub fn room(access: Option<Access>) -> Option<Room> {
    let limits = [Some(Limit::AddressSpace), matches!(access, Some(Access::Data)).then_some(Limit::Data)];
    let room = |limit: Limit| {
        let all = limit.bytes()?;
        Some(Room { bytes: (all - all / 8).saturating_sub(limit.used()?), cause: limit.cause() })
    };
    limits.into_iter().flatten().filter_map(room).min_by_key(|room| room.bytes)
}

#[derive(Clone, Copy)]
enum Limit {
    AddressSpace,
    Data,
}

impl Limit {
    fn cause(self) -> DenialCause {
        match self {
            Self::AddressSpace => DenialCause::AddressSpaceLimit,
            Self::Data => DenialCause::DataLimit,
        }
    }

    fn bytes(self) -> Option<usize> {
        let resource = match self {
            Self::AddressSpace => libc::RLIMIT_AS,
            Self::Data => libc::RLIMIT_DATA,
        };
        let mut found = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: it writes only to `found`.
        unsafe { libc::getrlimit(resource, &raw mut found) };
        (found.rlim_cur != libc::RLIM_INFINITY).then_some(found.rlim_cur as usize)
    }

    /// The bytes that count toward it now, where the system tells.
    fn used(self) -> Option<usize> {
        let column = match self {
            Self::AddressSpace => 0,
            Self::Data => 5,
        };
        read_number("/proc/self/statm", column).map(|pages| pages * PAGE)
    }
}

/// One of the numbers in a short file.
fn read_number(path: &str, column: usize) -> Option<usize> {
    let mut text = [0; 160];
    let length = File::open(path).and_then(|mut file| file.read(&mut text)).ok()?;
    str::from_utf8(&text[..length]).ok()?.split_whitespace().nth(column)?.parse().ok()
}

/// How many mappings a process may have, on a system that limits them.
pub fn mapping_limit() -> Option<usize> {
    const LINUX_DEFAULT: usize = 65_530;
    // Not a `OnceLock`, which would stay locked in a child that is forked at the wrong moment.
    static KNOWN: AtomicUsize = AtomicUsize::new(0);
    if !cfg!(target_os = "linux") {
        return None;
    }
    if KNOWN.load(Ordering::Relaxed) == 0 {
        KNOWN.store(read_number("/proc/sys/vm/max_map_count", 0).unwrap_or(LINUX_DEFAULT), Ordering::Relaxed);
    }
    Some(KNOWN.load(Ordering::Relaxed))
}

/// It allocates nothing, because the allocator may need a mapping.
fn is_at_mapping_limit(most: usize) -> bool {
    /// Protecting the middle of a mapping splits it in three.
    const MOST_NEEDED: usize = 2;
    let Ok(mut maps) = File::open("/proc/self/maps") else { return false };
    let (mut buffer, mut lines) = ([0; 4096], 0);
    while let Ok(length @ 1..) = maps.read(&mut buffer) {
        lines += buffer[..length].iter().filter(|&&byte| byte == b'\n').count();
    }
    lines + MOST_NEEDED >= most
}

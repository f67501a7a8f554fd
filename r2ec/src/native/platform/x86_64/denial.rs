//! Finding out why the system refused memory. It says `ENOMEM` for four different limits.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Read};
use std::sync::atomic::{AtomicUsize, Ordering};

use r2ec_core::internal::machine::DenialCause;

use crate::native::platform::Access;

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
        (libc::ENOMEM, None) if is_limited(Limit::AddressSpace) => DenialCause::AddressSpaceLimit,
        (libc::ENOMEM, Some(Access::Data)) if is_limited(Limit::Data) => DenialCause::DataLimit,
        (libc::ENOMEM, _) => DenialCause::Exhausted,
        _ => DenialCause::Other(errno),
    }
}

enum Limit {
    AddressSpace,
    Data,
}

fn is_limited(limit: Limit) -> bool {
    let resource = match limit {
        Limit::AddressSpace => libc::RLIMIT_AS,
        Limit::Data => libc::RLIMIT_DATA,
    };
    let mut found = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: it writes only to `found`.
    unsafe { libc::getrlimit(resource, &raw mut found) };
    found.rlim_cur != libc::RLIM_INFINITY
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
        let mut text = [0; 32];
        let length = File::open("/proc/sys/vm/max_map_count").and_then(|mut file| file.read(&mut text)).unwrap_or(0);
        let limit = str::from_utf8(&text[..length]).ok().and_then(|text| text.trim().parse().ok());
        KNOWN.store(limit.unwrap_or(LINUX_DEFAULT), Ordering::Relaxed);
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

//! Linux, which also limits the number of mappings, and tells in `/proc` how much of each limit is
//! used.
//!
//! Nothing here allocates, because the allocator may need the very mapping that has been refused.

use std::fs::File;
use std::io::Read;
use std::sync::atomic::{AtomicUsize, Ordering};

use r2ec_core::internal::machine::DenialCause;

use super::posix::{self, FailedCall, ResourceLimit};
use super::{Access, OperatingSystem, PageSize, Pages, Room};

pub struct Linux;

impl OperatingSystem for Linux {
    fn page_size() -> usize {
        posix::page_size()
    }

    fn reserve(size: usize, _purpose: Access) -> Result<*mut u8, DenialCause> {
        posix::reserve(size).map_err(cause)
    }

    unsafe fn protect(pages: Pages, access: Access) -> Result<(), DenialCause> {
        // SAFETY: the two functions have the same contract.
        unsafe { posix::protect(pages, access) }.map_err(cause)
    }

    unsafe fn prefer(pages: Pages, size: PageSize) {
        let advice = match size {
            PageSize::Small => libc::MADV_NOHUGEPAGE,
            PageSize::Large => libc::MADV_HUGEPAGE,
        };
        // SAFETY: the pages are the caller's, and the advice changes no contents.
        unsafe { libc::madvise(pages.cast(), pages.len(), advice) };
    }

    unsafe fn discard(pages: Pages) -> Option<()> {
        // SAFETY: the pages are the caller's, and nothing needs their contents.
        let status = unsafe { libc::madvise(pages.cast(), pages.len(), libc::MADV_DONTNEED) };
        (status == 0).then_some(())
    }

    unsafe fn release(pages: Pages) {
        // SAFETY: the two functions have the same contract.
        unsafe { posix::release(pages) }
    }

    fn room(access: Option<Access>) -> Option<Room> {
        let limits = [
            Some(ResourceLimit::AddressSpace),
            (access == Some(Access::Data)).then_some(ResourceLimit::Data),
        ];
        let room = |limit: ResourceLimit| {
            // An eighth of each limit is left for the host.
            let all = limit.bytes()?;
            Some(Room {
                bytes: (all - all / 8).saturating_sub(used(limit)?),
                cause: limit.cause(),
            })
        };
        limits
            .into_iter()
            .flatten()
            .filter_map(room)
            .min_by_key(|room| room.bytes)
    }

    fn mapping_limit() -> Option<usize> {
        const DEFAULT: usize = 65_530;
        // A `OnceLock` would stay locked in a child that is forked at the wrong moment.
        static KNOWN: AtomicUsize = AtomicUsize::new(0);
        if KNOWN.load(Ordering::Relaxed) == 0 {
            KNOWN.store(
                read_number("/proc/sys/vm/max_map_count", 0).unwrap_or(DEFAULT),
                Ordering::Relaxed,
            );
        }
        Some(KNOWN.load(Ordering::Relaxed))
    }
}

/// Linux also says `ENOMEM` when a process has too many mappings.
#[cold]
fn cause(call: FailedCall) -> DenialCause {
    match Linux::mapping_limit() {
        Some(most) if call.errno == libc::ENOMEM && is_at_mapping_limit(most) => {
            DenialCause::MappingLimit(most)
        }
        _ => call.cause(),
    }
}

/// The bytes that count toward a limit.
fn used(limit: ResourceLimit) -> Option<usize> {
    let column = match limit {
        ResourceLimit::AddressSpace => 0,
        ResourceLimit::Data => 5,
    };
    read_number("/proc/self/statm", column).map(|pages| pages * Linux::page_size())
}

/// One of the numbers in a short file.
fn read_number(path: &str, column: usize) -> Option<usize> {
    let mut text = [0; 160];
    let length = File::open(path)
        .and_then(|mut file| file.read(&mut text))
        .ok()?;
    str::from_utf8(&text[..length])
        .ok()?
        .split_whitespace()
        .nth(column)?
        .parse()
        .ok()
}

fn is_at_mapping_limit(most: usize) -> bool {
    /// Protecting the middle of a mapping splits it in three.
    const MOST_NEEDED: usize = 2;
    let Ok(mut maps) = File::open("/proc/self/maps") else {
        return false;
    };
    let (mut buffer, mut lines) = ([0; 4096], 0);
    while let Ok(length @ 1..) = maps.read(&mut buffer) {
        lines += buffer[..length]
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count();
    }
    lines + MOST_NEEDED >= most
}

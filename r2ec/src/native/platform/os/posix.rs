//! The calls that systems with `mmap` have in common, and the reasons why they fail.

use std::{io, ptr};

use r2ec_core::internal::machine::DenialCause;

use super::{Access, Pages};

pub const FLAGS: i32 = libc::MAP_PRIVATE | libc::MAP_ANON | libc::MAP_NORESERVE;

pub fn protection(access: Access) -> i32 {
    match access {
        Access::Data | Access::CodeUpdate => libc::PROT_READ | libc::PROT_WRITE,
        Access::Code => libc::PROT_READ | libc::PROT_EXEC,
    }
}

pub fn page_size() -> usize {
    // SAFETY: `sysconf` takes no pointers, and only reads a setting.
    let size = unsafe { libc::sysconf(libc::_SC_PAGESIZE) };
    usize::try_from(size).expect("POSIX requires every system to know its page size")
}

pub fn reserve(size: usize) -> Result<*mut u8, FailedCall> {
    // SAFETY: the system chooses the address, so nothing that exists is affected.
    let start = unsafe { libc::mmap(ptr::null_mut(), size, libc::PROT_NONE, FLAGS, -1, 0) };
    if start == libc::MAP_FAILED {
        Err(FailedCall::last(None))
    } else {
        Ok(start.cast())
    }
}

/// # Safety
///
/// As for [`OperatingSystem::protect`](super::OperatingSystem::protect).
pub unsafe fn protect(pages: Pages, access: Access) -> Result<(), FailedCall> {
    // SAFETY: the pages are the caller's, and they stay readable.
    let status = unsafe { libc::mprotect(pages.cast(), pages.len(), protection(access)) };
    if status == 0 {
        Ok(())
    } else {
        Err(FailedCall::last(Some(access)))
    }
}

/// # Safety
///
/// As for [`OperatingSystem::release`](super::OperatingSystem::release).
pub unsafe fn release(pages: Pages) {
    // SAFETY: the pages are the caller's, and it never uses them again.
    unsafe { libc::munmap(pages.cast(), pages.len()) };
}

/// An `mmap` or `mprotect` that has failed.
pub struct FailedCall {
    pub errno: i32,
    /// What was asked of `mprotect`.
    access: Option<Access>,
}

impl FailedCall {
    #[cold]
    fn last(access: Option<Access>) -> Self {
        Self {
            errno: io::Error::last_os_error()
                .raw_os_error()
                .unwrap_or_default(),
            access,
        }
    }

    /// The likely reason. `ENOMEM` stands for several limits, so this looks at which of them are
    /// set.
    #[cold]
    pub fn cause(self) -> DenialCause {
        match (self.errno, self.access) {
            (libc::EACCES | libc::EPERM, Some(Access::Code)) => DenialCause::ExecutionForbidden,
            (libc::EAGAIN, None) => DenialCause::LockedMemoryLimit,
            (libc::ENOMEM, None) if ResourceLimit::AddressSpace.bytes().is_some() => {
                ResourceLimit::AddressSpace.cause()
            }
            (libc::ENOMEM, Some(Access::Data | Access::CodeUpdate))
                if ResourceLimit::Data.bytes().is_some() =>
            {
                ResourceLimit::Data.cause()
            }
            (libc::ENOMEM, _) => DenialCause::Exhausted,
            (errno, _) => DenialCause::Other(errno),
        }
    }
}

/// A limit that `ulimit` sets.
#[derive(Clone, Copy)]
pub enum ResourceLimit {
    /// `ulimit -v` counts every reserved address.
    AddressSpace,
    /// `ulimit -d` counts writable pages.
    Data,
}

impl ResourceLimit {
    pub fn cause(self) -> DenialCause {
        match self {
            Self::AddressSpace => DenialCause::AddressSpaceLimit,
            Self::Data => DenialCause::DataLimit,
        }
    }

    /// Its size, if it is set.
    pub fn bytes(self) -> Option<usize> {
        let resource = match self {
            Self::AddressSpace => libc::RLIMIT_AS,
            Self::Data => libc::RLIMIT_DATA,
        };
        let mut found = libc::rlimit {
            rlim_cur: libc::RLIM_INFINITY,
            rlim_max: libc::RLIM_INFINITY,
        };
        // SAFETY: it writes only to `found`.
        unsafe { libc::getrlimit(resource, &raw mut found) };
        (found.rlim_cur != libc::RLIM_INFINITY).then_some(found.rlim_cur as usize)
    }
}

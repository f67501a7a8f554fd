//! Memory that the operating system would not give, although the engine's own limits allowed it.

use std::io;

use crate::diagnostic::{Diagnostic, ErrorCode};

/// A request that the system refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Denial {
    /// What the memory was for.
    pub need: Need,
    /// Why it was refused.
    pub cause: DenialCause,
}

/// What memory was asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// A new heap, or more of one.
    Heap,
    /// A new stack.
    Stack,
    /// The part of a stack that the engine had to start without, and that a program now needs.
    RestOfStack,
    /// Pages for machine code.
    MachineCode,
}

/// Why the system refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DenialCause {
    /// A security policy forbids making memory executable.
    ExecutionForbidden,
    /// `RLIMIT_AS`
    AddressSpaceLimit,
    /// `RLIMIT_DATA`
    DataLimit,
    /// `RLIMIT_MEMLOCK`, after `mlockall`.
    LockedMemoryLimit,
    /// The process has as many mappings as the system allows, which is this many.
    MappingLimit(usize),
    /// r2ec has taken its share of this many mappings, and leaves the rest to the host.
    MappingShare(usize),
    /// There is no more memory, or no more addresses.
    Exhausted,
    /// Any other `errno`.
    Other(i32),
}

impl DenialCause {
    /// The denial of `need` for this cause.
    pub fn of(self, need: Need) -> Denial {
        Denial { need, cause: self }
    }

    /// What happened, and what to do about it.
    fn wording(self) -> (String, Option<&'static str>) {
        const FEWER_ENGINES: &str =
            "make many functions with one engine, or raise `vm.max_map_count`";
        match self {
            Self::ExecutionForbidden => (
                "the system forbids this process to make memory executable".into(),
                Some(
                    "use the reference back end, or relax the policy, such as systemd's `MemoryDenyWriteExecute` or \
                     SELinux's `execmem`",
                ),
            ),
            Self::AddressSpaceLimit => (
                "the process has reached its limit on address space".into(),
                Some("raise `ulimit -v`"),
            ),
            Self::DataLimit => (
                "the process has reached its limit on writable memory".into(),
                Some("raise `ulimit -d`"),
            ),
            Self::LockedMemoryLimit => (
                "the process locks all its memory, and has reached its limit on locked memory"
                    .into(),
                Some("raise `ulimit -l`, or lower the engine's memory and stack limits"),
            ),
            Self::MappingLimit(most) => (
                format!("the process has all the {most} memory mappings that the system allows"),
                Some(FEWER_ENGINES),
            ),
            Self::MappingShare(most) => (
                format!(
                    "r2ec has taken its share of the {most} memory mappings that the system allows a process"
                ),
                Some(FEWER_ENGINES),
            ),
            Self::Exhausted => ("the system has no more memory to give".into(), None),
            Self::Other(errno) => (
                format!("the system said: {}", io::Error::from_raw_os_error(errno)),
                None,
            ),
        }
    }
}

impl From<Denial> for Diagnostic {
    fn from(Denial { need, cause }: Denial) -> Self {
        let code = match (need, cause) {
            (_, DenialCause::ExecutionForbidden) => ErrorCode::Unsupported,
            (Need::RestOfStack, _) => ErrorCode::StackOverflow,
            _ => ErrorCode::OutOfMemory,
        };
        let failure = match need {
            Need::Heap => "there is no memory for the program's values",
            Need::Stack => "there is no memory for the program's stack",
            Need::RestOfStack => {
                "calls have filled the stack, which had to be smaller than the stack limit"
            }
            Need::MachineCode => "machine code cannot be loaded",
        };
        let (reason, hint) = cause.wording();
        hint.into_iter()
            .fold(Self::new(code, format!("{failure}: {reason}")), Self::hint)
    }
}

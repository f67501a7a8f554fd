//! Why a command fails, and the exit status for each.

use std::io;
use std::path::PathBuf;

use crate::{Error, ErrorCode};

#[derive(Debug, thiserror::Error)]
pub enum CommandFailure {
    #[error(transparent)]
    Program(#[from] Error),
    #[error("{0}")]
    Usage(String),
    #[error("cannot read `{}`: {}", .0.display(), .1)]
    Unreadable(PathBuf, io::Error),
    #[error("cannot write the output: {0}")]
    Unwritable(io::Error),
}

pub type Outcome<T = ()> = Result<T, CommandFailure>;

impl CommandFailure {
    /// Whether the reader of our output has gone, as `head` does once it has enough.
    pub fn is_closed_pipe(&self) -> bool {
        let cause = match self {
            Self::Unwritable(cause) => Some(cause),
            Self::Program(error) => error.host_error().and_then(|cause| cause.downcast_ref()),
            Self::Usage(_) | Self::Unreadable(..) => None,
        };
        cause.is_some_and(|cause: &io::Error| cause.kind() == io::ErrorKind::BrokenPipe)
    }

    pub fn status(&self) -> u8 {
        use ErrorCode::*;
        let Self::Program(error) = self else { return 2 };
        match error.code() {
            DivisionByZero | IndexOutOfBounds | MatchFailure | Failure | StackOverflow
            | OutOfMemory | OutOfFuel | CodeTooLarge | Interrupted | DeadlineExceeded
            | HostError | ReadOnly | Stuck => 3,
            _ => 1,
        }
    }
}

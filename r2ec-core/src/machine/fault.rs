//! Run-time errors, worded once for both back ends.

use super::{Denial, HostError};
use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::name::Name;
use crate::source::Span;

/// Why a running program stopped.
#[derive(Clone, Debug)]
pub enum Fault {
    /// `/` or `mod` by zero.
    DivisionByZero,
    /// An index outside its array, string or bytes.
    IndexOutOfBounds {
        /// The index.
        index: i64,
        /// The length.
        length: i64,
    },
    /// No case applied.
    MatchFailure,
    /// `failwith`, with its message.
    Failure(String),
    /// `Array.make` or `Bytes.make` with this negative length.
    NegativeLength(i64),
    /// A string would not be UTF-8.
    NotUtf8,
    /// The stack limit.
    StackOverflow,
    /// The memory limit.
    OutOfMemory,
    /// Compiling needs more bytes than the memory limit leaves.
    OutOfMemoryToCompile {
        /// The size of the code.
        nodes: u64,
        /// How many bytes it may have.
        left: usize,
    },
    /// The system refused memory to the compilation of this many nodes.
    NoSystemMemoryToCompile(u64),
    /// The system would not give memory that the limits allow.
    Denied(Denial),
    /// The fuel limit: the paper's Timeout.
    OutOfFuel,
    /// The code size limit, and what that is.
    CodeTooLarge(u64),
    /// The host's interrupt.
    Interrupted,
    /// The call's deadline.
    DeadlineExceeded,
    /// The host function of this name failed.
    Host(Name, HostError),
    /// A write to a shared slice.
    ReadOnly,
    /// A function that reaches mutable state was to be shared between threads.
    NotShareable,
    /// The paper's Fail, and what was wrong. A checked program never gets here.
    Stuck(String),
}

/// The cause of a [`Fault::Host`] that is reported as `read-only`: the function takes a `&mut` to a
/// context of this Rust type, which was lent for reading.
#[derive(Debug, thiserror::Error)]
#[error("takes a `&mut {0}`, but the host lent that context for reading")]
pub struct SharedContext(pub String);

impl From<Denial> for Fault {
    fn from(denial: Denial) -> Self {
        Self::Denied(denial)
    }
}

impl Fault {
    /// The error to report. `span` is in the user's program: for a fault inside the library, the
    /// call to it.
    pub fn at(self, span: &Span) -> Error {
        let (code, message, hint) = match &self {
            Self::DivisionByZero => (ErrorCode::DivisionByZero, "division by zero".into(), None),
            Self::IndexOutOfBounds { index, length } => (
                ErrorCode::IndexOutOfBounds,
                format!("index {index} is out of bounds for length {length}"),
                None,
            ),
            Self::MatchFailure => (
                ErrorCode::MatchFailure,
                "no case matches this value".into(),
                None,
            ),
            Self::Failure(message) => (ErrorCode::Failure, message.clone(), None),
            Self::NegativeLength(length) => (
                ErrorCode::Failure,
                format!("the length {length} is negative"),
                None,
            ),
            Self::NotUtf8 => {
                let hint = "strings are indexed by byte, and a character may take several; `bytes` can hold anything";
                (
                    ErrorCode::Failure,
                    "this string would not be valid UTF-8".into(),
                    Some(hint),
                )
            }
            Self::StackOverflow => {
                let hint =
                    "look for recursion that never ends; a call in tail position uses no stack";
                (
                    ErrorCode::StackOverflow,
                    "calls are nested past the stack limit".into(),
                    Some(hint),
                )
            }
            Self::OutOfMemory => (
                ErrorCode::OutOfMemory,
                "the program needs more than its memory limit".into(),
                None,
            ),
            Self::OutOfMemoryToCompile { nodes, left } => {
                let left = left >> 20;
                let message = format!(
                    "compiling this code, of {nodes} nodes, needs more than the {left} MiB that the memory limit leaves"
                );
                let hint = "raise the memory limit, or make less code: use a loop, or keep data in an array";
                (ErrorCode::OutOfMemory, message, Some(hint))
            }
            Self::NoSystemMemoryToCompile(nodes) => {
                let message = format!(
                    "compiling this code, of {nodes} nodes, needs memory that the system refused"
                );
                let hint = "let the process have more memory or address space (`ulimit -v`), or make less code";
                (ErrorCode::OutOfMemory, message, Some(hint))
            }
            Self::Denied(denial) => return Diagnostic::from(*denial).label(span, "").into(),
            Self::OutOfFuel => (
                ErrorCode::OutOfFuel,
                "the program used all its fuel".into(),
                None,
            ),
            Self::CodeTooLarge(limit) => {
                let hint = "code that is spliced twice is copied twice; bind it once with `let` or `genlet`";
                (
                    ErrorCode::CodeTooLarge,
                    format!("the generated code has more than {limit} nodes"),
                    Some(hint),
                )
            }
            Self::Interrupted => (
                ErrorCode::Interrupted,
                "the program was interrupted".into(),
                None,
            ),
            Self::DeadlineExceeded => (
                ErrorCode::DeadlineExceeded,
                "the call did not finish before its deadline".into(),
                None,
            ),
            Self::Host(name, cause) if cause.is::<SharedContext>() => (
                ErrorCode::ReadOnly,
                format!("host function `{name}` {cause}"),
                Some("pass `Opaque(&mut value)`"),
            ),
            Self::Host(name, cause) => (
                ErrorCode::HostError,
                format!("host function `{name}` failed: {cause}"),
                None,
            ),
            Self::ReadOnly => {
                let hint = "write to a copy, or pass a `&mut` slice for an array type of its own \
                            elements, such as `Int32_array.t` for `i32`";
                (
                    ErrorCode::ReadOnly,
                    "this writes to a slice that the host lent for reading".into(),
                    Some(hint),
                )
            }
            Self::NotShareable => {
                let message = "this function can reach mutable state, so threads cannot share it";
                let hint = "make the state inside the function, or pass it as an argument";
                (ErrorCode::NotShareable, message.into(), Some(hint))
            }
            Self::Stuck(reason) => (ErrorCode::Stuck, reason.clone(), None),
        };
        let error = Error::from(hint.into_iter().fold(
            Diagnostic::new(code, message).label(span, ""),
            Diagnostic::hint,
        ));
        match self {
            Self::Host(_, cause) => error.caused_by(cause),
            _ => error,
        }
    }
}

//! Why a call ended early.

use std::panic::{AssertUnwindSafe, catch_unwind};

use r2ec_core::internal::machine::Fault;
use r2ec_core::{Diagnostic, Error, ErrorCode, Span};

use crate::native::platform::SUPPORTED_TARGETS;

/// A failure on its way out to the host. Keeping a fault apart lets each caller on the way offer it
/// a position.
pub enum Stop {
    /// One that has no position yet.
    Fault(Fault),
    Error(Error),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl Stop {
    /// The error to report, at `span` unless it has a position.
    pub fn at(self, span: &Span) -> Error {
        match self {
            Self::Fault(fault) => fault.at(span),
            Self::Error(error) => error,
        }
    }

    /// Runs `work`, and turns a panic into an internal error.
    #[inline]
    pub fn catching<T>(work: impl FnOnce() -> Result<T, Self>) -> Result<T, Self> {
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            let text = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref::<&str>().copied());
            Err(Error::from(NativeFailure::Panic(
                text.unwrap_or("no message").to_owned(),
            ))
            .into())
        })
    }
}

/// The [`NativeFailure::Misuse`] of passing the wrong thing.
pub const MISFIT: &str = "an argument does not have the type of its parameter";

/// The errors that only this back end has.
pub enum NativeFailure {
    UnsupportedTarget,
    MissingExternal(String, Span),
    /// The caller broke the contract of [`Machine`](r2ec_core::internal::machine::Machine).
    Misuse(&'static str),
    Panic(String),
}

impl From<NativeFailure> for Error {
    fn from(refusal: NativeFailure) -> Self {
        Self::from(match refusal {
            NativeFailure::UnsupportedTarget => Diagnostic::new(
                ErrorCode::Unsupported,
                format!("the native back end needs {SUPPORTED_TARGETS}"),
            )
            .hint("use the reference interpreter"),
            NativeFailure::MissingExternal(name, span) => Diagnostic::new(
                ErrorCode::MissingExternal,
                format!("no host function fits `{name}`"),
            )
            .label(&span, ""),
            NativeFailure::Misuse(what) => Diagnostic::new(ErrorCode::TypeMismatch, what),
            NativeFailure::Panic(text) => Diagnostic::new(
                ErrorCode::Internal,
                format!("the native back end panicked: {text}"),
            ),
        })
    }
}

impl From<NativeFailure> for Stop {
    fn from(refusal: NativeFailure) -> Self {
        Self::Error(refusal.into())
    }
}

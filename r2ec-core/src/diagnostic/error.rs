//! The one error type.

use std::fmt;
use std::sync::Arc;

use super::{Colour, ErrorCode, render};
use crate::source::Span;

/// A remark on a stretch of the program.
#[derive(Clone, Debug)]
pub struct Label {
    span: Span,
    message: String,
}

impl Label {
    /// What the remark is about.
    pub fn span(&self) -> &Span {
        &self.span
    }

    /// The remark. It may be empty.
    pub fn message(&self) -> &str {
        &self.message
    }
}

/// One error or warning. It prints with its source lines.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    code: ErrorCode,
    message: String,
    labels: Vec<Label>,
    hints: Vec<String>,
}

impl Diagnostic {
    /// A diagnostic with no label yet.
    #[doc(hidden)]
    pub fn new(code: ErrorCode, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
            labels: Vec::new(),
            hints: Vec::new(),
        }
    }

    /// Adds a label. The first one is the diagnostic's position.
    #[doc(hidden)]
    pub fn label(mut self, span: &Span, message: impl Into<String>) -> Self {
        self.labels.push(Label {
            span: span.clone(),
            message: message.into(),
        });
        self
    }

    /// Adds a suggestion.
    #[doc(hidden)]
    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hints.push(hint.into());
        self
    }

    /// The stable code.
    pub fn code(&self) -> ErrorCode {
        self.code
    }

    /// The headline, without code or position.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The position: the span of the first label.
    pub fn span(&self) -> Option<&Span> {
        self.labels.first().map(Label::span)
    }

    /// The places involved, the main one first.
    pub fn labels(&self) -> &[Label] {
        &self.labels
    }

    /// Suggested fixes.
    pub fn hints(&self) -> &[String] {
        &self.hints
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&render(self, Colour::Never))
    }
}

/// Why a program was rejected or stopped: one or more [`Diagnostic`]s.
#[derive(Clone, thiserror::Error)]
#[error("{}", .0.diagnostics.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n\n"))]
pub struct Error(Box<Report>);

#[derive(Clone)]
struct Report {
    /// Never empty.
    diagnostics: Vec<Diagnostic>,
    cause: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// An error of all these, unless there are none.
    pub(crate) fn of(diagnostics: Vec<Diagnostic>) -> Option<Self> {
        (!diagnostics.is_empty()).then(|| {
            Self(Box::new(Report {
                diagnostics,
                cause: None,
            }))
        })
    }

    pub(crate) fn caused_by(mut self, cause: Arc<dyn std::error::Error + Send + Sync>) -> Self {
        self.0.cause = Some(cause);
        self
    }

    /// The code of the first diagnostic.
    pub fn code(&self) -> ErrorCode {
        self.0.diagnostics[0].code
    }

    /// Everything that was found, in the order of the source.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0.diagnostics
    }

    /// What a host function returned, if that is what stopped the program.
    pub fn host_error(&self) -> Option<&(dyn std::error::Error + Send + Sync + 'static)> {
        self.0.cause.as_deref()
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(Box::new(Report {
            diagnostics: vec![diagnostic],
            cause: None,
        }))
    }
}

/// The same as `Display`, because `unwrap` and `fn main() -> Result` print with `Debug`.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

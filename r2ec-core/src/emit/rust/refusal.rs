//! Why code cannot be written as Rust.

use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::name::Name;
use crate::source::Span;

pub(super) type Result<T> = std::result::Result<T, Refusal>;

pub(super) enum Refusal {
    /// The code holds a quotation, or a type that only quotations make.
    Staged,
    /// The function cannot be called this.
    Name(String),
    /// The function's module would hide this name from its own signature.
    Hides(String),
    /// An `external` that no Rust function can be called.
    External(Name),
    /// An `external` called the same as the function.
    CallsItself(Name),
    /// A type that has ever larger instances of itself inside it.
    EndlessType(Name),
    /// A type that was declared with no definition.
    Opaque(Name),
    /// Copies for each type, or captured variables, have outgrown the code.
    TooLarge,
    /// Blocks nest deeper than this.
    TooDeep(usize),
    /// What the checker promised does not hold.
    Internal(&'static str),
}

impl Refusal {
    pub(super) fn at(self, span: &Span) -> Error {
        let (code, message, hint) = match self {
            Self::Staged => (
                ErrorCode::Unsupported,
                "code that generates or runs code cannot be written as Rust".into(),
                "splice the inner code in, or run this code on an `Engine`",
            ),
            Self::Name(name) => (
                ErrorCode::Unsupported,
                format!(
                    "`{}` is not a name for a Rust function",
                    name.escape_debug()
                ),
                "use letters, digits and `_`, and no keyword",
            ),
            Self::Hides(name) => (
                ErrorCode::Unsupported,
                format!(
                    "the types of this function go in a module `{name}`, which would hide Rust's own `{name}`"
                ),
                "give the function another name",
            ),
            Self::External(name) => (
                ErrorCode::Unsupported,
                format!(
                    "the external `{}` is not a name for a Rust function",
                    name.escape_debug()
                ),
                "rename it, with letters, digits and `_`",
            ),
            Self::CallsItself(name) => (
                ErrorCode::Unsupported,
                format!("the function and one of its externals are both called `{name}`"),
                "rename one of them",
            ),
            Self::EndlessType(name) => (
                ErrorCode::Unsupported,
                format!(
                    "the type `{name}` holds ever larger instances of itself, which Rust cannot declare"
                ),
                "give it the same parameters wherever it refers to itself",
            ),
            Self::Opaque(name) => (
                ErrorCode::Unsupported,
                format!("code that uses the opaque type `{name}` cannot be written as Rust"),
                "pass the code closures that capture the Rust value, or run it on an `Engine`",
            ),
            Self::TooLarge => (
                ErrorCode::Limit,
                "this code is too large to be written as Rust".into(),
                "a polymorphic definition is copied for each type, and a function takes all that it captures",
            ),
            Self::TooDeep(limit) => (
                ErrorCode::Limit,
                format!("as Rust, this code would nest more than {limit} blocks deep"),
                "move some of the inner loops or matches into functions",
            ),
            Self::Internal(what) => (
                ErrorCode::Internal,
                format!("while writing Rust: {what}"),
                "this is a bug in r2ec",
            ),
        };
        Diagnostic::new(code, message)
            .label(span, "")
            .hint(hint)
            .into()
    }
}

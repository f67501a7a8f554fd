//! The stable codes shown as `error[code]`.

use std::fmt;

macro_rules! codes {
    ($($(#[$doc:meta])* $variant:ident = $text:literal,)*) => {
        /// The kind of an error or warning. Its text never changes between releases.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum ErrorCode {
            $($(#[$doc])* $variant,)*
        }

        impl ErrorCode {
            /// Every code of this release.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The code as it is shown, such as `scope-escape`.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }
    };
}

codes! {
    /// The text is not a program.
    Syntax = "syntax",
    /// A name has no definition here.
    UnboundName = "unbound-name",
    /// Two types that must agree do not.
    TypeMismatch = "type-mismatch",
    /// A value that is not data is lifted or compared.
    NotData = "not-data",
    /// A splice has too few quotations around it.
    SpliceLevel = "splice-level",
    /// A classifier abstraction is over something other than a function or a quotation.
    NotIntroductionForm = "not-introduction-form",
    /// Code could outlive a variable that it mentions.
    ScopeEscape = "scope-escape",
    /// A variable, or code that mentions it, is used where the variable does not exist.
    ScopeUnreachable = "scope-unreachable",
    /// A quotation or type names a scope that cannot be seen from where it stands.
    ScopeInvisible = "scope-invisible",
    /// The program is too deeply nested, or a type is too large.
    Limit = "limit",
    /// An integer was divided by zero.
    DivisionByZero = "division-by-zero",
    /// An index is outside its array, string or bytes.
    IndexOutOfBounds = "index-out-of-bounds",
    /// No case of a match applied.
    MatchFailure = "match-failure",
    /// The program called `failwith`, or gave a library function an argument that it refuses.
    Failure = "failure",
    /// Calls nested past the stack limit.
    StackOverflow = "stack-overflow",
    /// Live values or the compiler outgrew the memory limit, or the system refused memory.
    OutOfMemory = "out-of-memory",
    /// The fuel ran out: the paper's Timeout.
    OutOfFuel = "out-of-fuel",
    /// Generated code outgrew the code size limit.
    CodeTooLarge = "code-too-large",
    /// The host interrupted the program.
    Interrupted = "interrupted",
    /// A call was still running at its deadline.
    DeadlineExceeded = "deadline-exceeded",
    /// A host function failed or panicked.
    HostError = "host-error",
    /// The program wrote to a slice that the host lent for reading.
    ReadOnly = "read-only",
    /// An unchecked program went wrong: the paper's Fail.
    Stuck = "stuck",
    /// An `external` has no host function.
    MissingExternal = "missing-external",
    /// Code that should stand alone mentions a top-level definition.
    NotClosed = "not-closed",
    /// A function cannot be shared between threads, or moved to another.
    NotShareable = "not-shareable",
    /// The chosen back end or emitter cannot do this.
    Unsupported = "unsupported",
    /// A bug in r2ec. The program did not run.
    Internal = "internal",
    /// Warning: a match does not cover every value.
    MissingCase = "missing-case",
    /// Warning: a case of a match can never apply.
    UnusedCase = "unused-case",
}

impl ErrorCode {
    /// Whether a program with this diagnostic is still accepted.
    pub fn is_warning(self) -> bool {
        matches!(self, Self::MissingCase | Self::UnusedCase)
    }
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

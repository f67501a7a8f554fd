//! What applying a primitive may do besides giving its result.

/// The effect of a primitive. Running out of fuel or memory does not count as failing, since any
/// step of a program can do that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Its result depends only on its arguments, and it always has one.
    Pure,
    /// It is pure, except that it stops the program for some arguments.
    MayFail,
    /// It never returns.
    AlwaysFails,
    /// It reads mutable state.
    Reads,
    /// It reads mutable state, and stops the program for some arguments.
    ReadsOrFails,
    /// It changes its first argument.
    Writes,
    /// It changes its first argument, and stops the program for some arguments.
    WritesOrFails,
    /// Its result is mutable state that nothing else refers to yet.
    Allocates,
    /// It allocates mutable state, and stops the program for some arguments.
    AllocatesOrFails,
    /// It writes to the output, which the host may refuse.
    Prints,
    /// It builds code, and may call a function or change a locus to do so.
    Stages,
}

impl Effect {
    /// Whether it can stop the program.
    pub fn may_fail(self) -> bool {
        match self {
            Self::Pure | Self::Reads | Self::Writes | Self::Allocates => false,
            Self::MayFail
            | Self::AlwaysFails
            | Self::ReadsOrFails
            | Self::WritesOrFails
            | Self::AllocatesOrFails
            | Self::Prints
            | Self::Stages => true,
        }
    }

    /// Whether it can neither fail nor change anything, so it may be dropped if its result is
    /// unused.
    pub fn is_harmless(self) -> bool {
        matches!(self, Self::Pure | Self::Reads | Self::Allocates)
    }

    /// Whether it changes its first argument.
    pub fn writes(self) -> bool {
        matches!(self, Self::Writes | Self::WritesOrFails)
    }

    /// Whether its result is a new reference, array or byte sequence.
    pub fn allocates(self) -> bool {
        matches!(self, Self::Allocates | Self::AllocatesOrFails)
    }
}

//! The indices by which the parts of a function refer to each other.

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

indices! {
    /// The result of an operation.
    ValueId,
    /// A basic block.
    BlockId,
    /// A function of the unit that is being compiled.
    FunctionId,
    /// A piece of a function that has been split.
    PieceId,
}

/// See [`Opcode::Get`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variable(u32);

impl Variable {
    pub const fn new(index: usize) -> Self {
        Self(index as u32)
    }
}

impl ValueId {
    /// A function's first parameter, which holds what it captures.
    pub const ENVIRONMENT: Self = Self(0);
}

impl BlockId {
    /// Where a function starts. Nothing jumps to it.
    pub const ENTRY: Self = Self(0);
}

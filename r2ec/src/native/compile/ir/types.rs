//! The types of values.
//!
//! | In the source | Here |
//! |---|---|
//! | `bool` | `bool` |
//! | `char` | `i8` |
//! | `int`, the sized integers, `unit`, and a variant without fields | `i64` |
//! | `float32`, `float` | `f32`, `f64` |
//! | any other type | `ref` |
//! | a type variable | `word` |
//!
//! A polymorphic function is compiled once, so some values are only known to be a `word`. Every
//! scalar has the same 64 bits in memory whatever its type, so a `word` and a more exact type may
//! stand for each other, and the code generator moves the bits to the register that each use needs.
//! Two exact types never may: that takes an operation.

/// What a value holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum MachineType {
    /// An integer of one bit.
    Bool,
    /// An unsigned integer of eight bits.
    I8,
    /// An integer of 64 bits. A narrower one is the same number.
    I64,
    /// As a word, it is its 32 bits with zeros above them.
    F32,
    F64,
    /// An address in an object that the collector must keep, or a constructor without fields.
    Ref,
    /// Any of the scalars above.
    #[default]
    Word,
    /// Several scalars in one register.
    Vector(Lane),
    /// Evidence that a test has been passed. It takes no register.
    Proof,
    /// The result of an operation that is run only for its effect.
    Nothing,
}

/// What each part of a vector holds. There are two parts, or four if they are narrow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lane {
    /// An integer, or a mask that is all ones for true.
    I64,
    F64,
    /// Any scalar, an address included.
    Word,
    /// The low 32 bits of an integer, an `f32`, or a mask.
    Narrow,
}

impl MachineType {
    /// A vector of four narrow lanes.
    pub const FOUR: Self = Self::Vector(Lane::Narrow);

    pub fn is_integer(self) -> bool {
        matches!(self, Self::Bool | Self::I8 | Self::I64)
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub fn is_scalar(self) -> bool {
        self.is_integer() || self.is_float() || matches!(self, Self::Ref | Self::Word)
    }

    pub fn is_vector(self) -> bool {
        matches!(self, Self::Vector(_))
    }

    /// Whether the collector has to see a value of this type.
    pub fn may_hold_address(self) -> bool {
        matches!(self, Self::Ref | Self::Word | Self::Vector(Lane::Word))
    }

    /// The largest value of a narrow integer.
    pub fn largest(self) -> Option<i64> {
        match self {
            Self::Bool => Some(1),
            Self::I8 => Some(u8::MAX.into()),
            _ => None,
        }
    }

    /// Whether a value of this type may be passed where `wanted` is declared.
    ///
    /// An `i64` fits an `i8`, because the optimiser drops a mask that it knows to change nothing.
    pub fn fits(self, wanted: Self) -> bool {
        match (self, wanted) {
            (Self::Word, other) | (other, Self::Word) => other.is_scalar(),
            (Self::Vector(own), Self::Vector(other)) => {
                own == other || own == Lane::Word || other == Lane::Word
            }
            (own, Self::I8 | Self::I64) => own.is_integer(),
            (own, other) => own == other && own.is_scalar(),
        }
    }

    /// The most exact type that holds the values of both.
    pub fn join(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            _ if self.is_integer() && other.is_integer() => Self::I64,
            (Self::Vector(_), _) => Self::Vector(Lane::Word),
            _ => Self::Word,
        }
    }

    /// A vector of two of these scalars.
    pub fn paired(self) -> Self {
        Self::Vector(match self {
            Self::F64 => Lane::F64,
            _ if self.is_integer() => Lane::I64,
            _ => Lane::Word,
        })
    }

    /// What one lane of this vector holds. A scalar gives itself.
    pub fn lane(self) -> Self {
        match self {
            Self::Vector(Lane::I64) => Self::I64,
            Self::Vector(Lane::F64) => Self::F64,
            Self::Vector(Lane::Word | Lane::Narrow) => Self::Word,
            scalar => scalar,
        }
    }
}

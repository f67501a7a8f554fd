//! How a number of several bytes is laid out in `bytes` or a string.

use crate::literal::IntKind;
use crate::types::Base;

/// What the bytes hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "named after the functions")]
pub enum NumberFormat {
    Int16,
    Uint16,
    Int32,
    Uint32,
    Int64,
    Uint64,
    Float32,
    Float,
}

/// Which byte comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ByteOrder {
    /// The least significant.
    Little,
    /// The most significant.
    Big,
}

impl ByteOrder {
    /// Both.
    pub const ALL: [Self; 2] = [Self::Little, Self::Big];

    /// This machine's.
    pub const NATIVE: Self = if cfg!(target_endian = "big") {
        Self::Big
    } else {
        Self::Little
    };

    /// `le` or `be`.
    pub fn suffix(self) -> &'static str {
        match self {
            Self::Little => "le",
            Self::Big => "be",
        }
    }
}

impl NumberFormat {
    /// Every one.
    pub const ALL: [Self; 8] = [
        Self::Int16,
        Self::Uint16,
        Self::Int32,
        Self::Uint32,
        Self::Int64,
        Self::Uint64,
        Self::Float32,
        Self::Float,
    ];

    /// The type of the number, as programs see it.
    pub const fn base(self) -> Base {
        match self {
            Self::Int16 | Self::Uint16 => Base::Int,
            Self::Int32 => Base::Sized(IntKind::Int32),
            Self::Uint32 => Base::Sized(IntKind::Uint32),
            Self::Int64 => Base::Sized(IntKind::Int64),
            Self::Uint64 => Base::Sized(IntKind::Uint64),
            Self::Float32 => Base::Float32,
            Self::Float => Base::Float,
        }
    }

    /// How many bytes it takes.
    pub const fn width(self) -> usize {
        match self {
            Self::Int16 | Self::Uint16 => 2,
            Self::Int32 | Self::Uint32 | Self::Float32 => 4,
            Self::Int64 | Self::Uint64 | Self::Float => 8,
        }
    }

    /// Whether it is sign-extended to make its word.
    pub const fn is_signed(self) -> bool {
        matches!(self, Self::Int16 | Self::Int32 | Self::Int64)
    }

    /// The middle of its functions' names, such as `int16`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Int16 => "int16",
            Self::Uint16 => "uint16",
            wide => wide.base().name(),
        }
    }

    /// The Rust type with the same bytes, such as `i16`.
    pub const fn rust_type(self) -> &'static str {
        ["i16", "u16", "i32", "u32", "i64", "u64", "f32", "f64"][self as usize]
    }
}

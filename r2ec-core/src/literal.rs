//! Constants, shared by every form of a program.

use std::ops::RangeInclusive;
use std::sync::Arc;

/// A constant of a base type.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Literal {
    /// `()`
    Unit,
    /// `true`, `false`
    Bool(bool),
    /// `42`, `-7`
    Int(i64),
    /// `2.5`, and any other IEEE 754 value.
    Float(f64),
    /// `'a'`: one byte.
    Char(u8),
    /// `"text"`
    String(Arc<str>),
    /// `1l`, `1ul`, `1L`, `1UL`. Only as many low bits of the word count as the type has.
    Sized(IntKind, u64),
    /// `2.5s`, and any other single-precision value.
    Float32(f32),
}

/// An integer type other than `int`.
///
/// A value is kept in a 64-bit word: an `int32` sign-extended, and a `uint32` zero-extended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum IntKind {
    /// `int32`
    Int32,
    /// `uint32`
    Uint32,
    /// `int64`
    Int64,
    /// `uint64`
    Uint64,
}

impl IntKind {
    /// Every one, in order of declaration.
    pub const ALL: [Self; 4] = [Self::Int32, Self::Uint32, Self::Int64, Self::Uint64];

    /// Its width: 32 or 64.
    pub const fn bits(self) -> u32 {
        match self {
            Self::Int32 | Self::Uint32 => 32,
            Self::Int64 | Self::Uint64 => 64,
        }
    }

    /// Whether it has negative values.
    pub const fn is_signed(self) -> bool {
        matches!(self, Self::Int32 | Self::Int64)
    }

    /// The word of the value that has the low bits of `word`.
    pub const fn wrap(self, word: u64) -> u64 {
        match self {
            Self::Int32 => word as i32 as u64,
            Self::Uint32 => word as u32 as u64,
            Self::Int64 | Self::Uint64 => word,
        }
    }

    /// The number that `word` stands for.
    pub const fn value(self, word: u64) -> i128 {
        if self.is_signed() {
            self.wrap(word) as i64 as i128
        } else {
            self.wrap(word) as i128
        }
    }

    /// The least and greatest values.
    pub const fn range(self) -> RangeInclusive<i128> {
        if self.is_signed() {
            -(1 << (self.bits() - 1))..=(1 << (self.bits() - 1)) - 1
        } else {
            0..=(1 << self.bits()) - 1
        }
    }

    /// The type's name, such as `int32`.
    pub const fn name(self) -> &'static str {
        ["int32", "uint32", "int64", "uint64"][self as usize]
    }

    /// The library's module for it, such as `Int32`.
    pub const fn module(self) -> &'static str {
        ["Int32", "Uint32", "Int64", "Uint64"][self as usize]
    }

    /// What its constants end with, such as `l`.
    pub const fn suffix(self) -> &'static str {
        ["l", "ul", "L", "UL"][self as usize]
    }

    /// The Rust type with the same values, such as `i32`.
    pub const fn rust_type(self) -> &'static str {
        ["i32", "u32", "i64", "u64"][self as usize]
    }
}

impl Literal {
    /// The same constant, with a sized integer's word extended as the back ends assume.
    pub(crate) fn normalised(&self) -> Self {
        match *self {
            Self::Sized(kind, word) => Self::Sized(kind, kind.wrap(word)),
            _ => self.clone(),
        }
    }

    /// The 64 bits that hold it, unless it is a string. A `float32` is its bits, zero-extended.
    pub fn to_word(&self) -> Option<u64> {
        Some(match *self {
            Self::Unit => 0,
            Self::Bool(value) => value.into(),
            Self::Int(value) => value.cast_unsigned(),
            Self::Float(value) => value.to_bits(),
            Self::Char(value) => value.into(),
            Self::Sized(kind, word) => kind.wrap(word),
            Self::Float32(value) => value.to_bits().into(),
            Self::String(_) => return None,
        })
    }
}

/// Equality of syntax: NaN equals itself, and `0.0` differs from `-0.0`.
impl PartialEq for Literal {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Unit, Self::Unit) => true,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => {
                a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan())
            }
            (Self::Char(a), Self::Char(b)) => a == b,
            (Self::String(a), Self::String(b)) => a == b,
            (Self::Sized(own, a), Self::Sized(other, b)) => {
                own == other && own.wrap(*a) == own.wrap(*b)
            }
            (Self::Float32(a), Self::Float32(b)) => {
                a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan())
            }
            _ => false,
        }
    }
}

impl Eq for Literal {}

/// Which way a `for` loop counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// `to`
    Up,
    /// `downto`
    Down,
}

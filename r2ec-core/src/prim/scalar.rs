//! The arguments and results of the primitives whose meaning is in the table.

use crate::literal::{IntKind, Literal};
use crate::types::Base;

/// A value that fits in a register.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "named after the types")]
pub enum Scalar {
    Bool(bool),
    Int(i64),
    Float(f64),
    Char(u8),
    Sized(IntKind, u64),
    Float32(f32),
}

impl Scalar {
    /// The value of a constant other than `()` or a string.
    pub fn of_literal(literal: &Literal) -> Option<Self> {
        Some(match *literal {
            Literal::Bool(value) => Self::Bool(value),
            Literal::Int(value) => Self::Int(value),
            Literal::Float(value) => Self::Float(value),
            Literal::Char(value) => Self::Char(value),
            Literal::Sized(kind, word) => Self::Sized(kind, word),
            Literal::Float32(value) => Self::Float32(value),
            Literal::Unit | Literal::String(_) => return None,
        })
    }
}

impl From<Scalar> for Literal {
    fn from(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Bool(value) => Self::Bool(value),
            Scalar::Int(value) => Self::Int(value),
            Scalar::Float(value) => Self::Float(value),
            Scalar::Char(value) => Self::Char(value),
            Scalar::Sized(kind, word) => Self::Sized(kind, word),
            Scalar::Float32(value) => Self::Float32(value),
        }
    }
}

/// A type of numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "named after the types")]
pub enum NumberKind {
    Int,
    Float,
    Float32,
    Sized(IntKind),
}

impl NumberKind {
    /// Every one.
    pub fn all() -> impl Iterator<Item = Self> {
        [Self::Int, Self::Float, Self::Float32]
            .into_iter()
            .chain(IntKind::ALL.map(Self::Sized))
    }

    /// The type.
    pub fn base(self) -> Base {
        match self {
            Self::Int => Base::Int,
            Self::Float => Base::Float,
            Self::Float32 => Base::Float32,
            Self::Sized(kind) => Base::Sized(kind),
        }
    }

    /// The library's module for it.
    pub fn module(self) -> &'static str {
        match self {
            Self::Int => "Int",
            Self::Float => "Float",
            Self::Float32 => "Float32",
            Self::Sized(kind) => kind.module(),
        }
    }

    /// The Rust type with the same values.
    pub fn rust_type(self) -> &'static str {
        match self {
            Self::Int => "i64",
            Self::Float => "f64",
            Self::Float32 => "f32",
            Self::Sized(kind) => kind.rust_type(),
        }
    }

    /// Converts a number of this kind to one of the kind `to`, as Rust's `as` does.
    pub(super) fn convert(self, to: Self, value: Scalar) -> Result<Scalar, ScalarError> {
        macro_rules! cast {
            ($value:expr) => {
                match to {
                    Self::Int => Scalar::Int($value as i64),
                    Self::Float => Scalar::Float($value as f64),
                    Self::Float32 => Scalar::Float32($value as f32),
                    Self::Sized(kind @ IntKind::Int32) => Scalar::Sized(kind, $value as i32 as u64),
                    Self::Sized(kind @ IntKind::Uint32) => {
                        Scalar::Sized(kind, $value as u32 as u64)
                    }
                    Self::Sized(kind @ IntKind::Int64) => Scalar::Sized(kind, $value as i64 as u64),
                    Self::Sized(kind @ IntKind::Uint64) => Scalar::Sized(kind, $value as u64),
                }
            };
        }
        Ok(match (self, value) {
            (Self::Int, Scalar::Int(value)) => cast!(value),
            (Self::Float, Scalar::Float(value)) => cast!(value),
            (Self::Float32, Scalar::Float32(value)) => cast!(value),
            (Self::Sized(own), Scalar::Sized(kind, word)) if own == kind => cast!(kind.value(word)),
            _ => return Err(ScalarError::Misapplied),
        })
    }
}

/// Why [`Prim::compute`](super::Prim::compute) has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScalarError {
    /// The program divided by zero.
    DivisionByZero,
    /// The primitive is not a function of these scalars. A checked program never causes this.
    Misapplied,
}

/// The value, unless it is zero.
pub(super) fn divisor(value: i64) -> Result<i64, ScalarError> {
    if value == 0 {
        Err(ScalarError::DivisionByZero)
    } else {
        Ok(value)
    }
}

/// A [`Scalar`] of the type that a row names, as a pattern or as an expression.
macro_rules! scalar {
    (bool, $($value:tt)+) => { Scalar::Bool($($value)+) };
    (int, $($value:tt)+) => { Scalar::Int($($value)+) };
    (float, $($value:tt)+) => { Scalar::Float($($value)+) };
    (char, $($value:tt)+) => { Scalar::Char($($value)+) };
}

pub(super) use scalar;

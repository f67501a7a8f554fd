//! Constants, shared by every form of a program.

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

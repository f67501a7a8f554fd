//! The arguments and results of the primitives whose meaning is in the table.

/// A value that fits in a register.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "named after the types")]
pub enum Scalar {
    Bool(bool),
    Int(i64),
    Float(f64),
    Char(u8),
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

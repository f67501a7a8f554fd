//! The operations that each sized integer type has.

use super::RustSyntax::{Infix, Method, Shift};
use super::{RustOperator, RustSpelling, Scalar, ScalarError};
use crate::literal::IntKind;
use crate::types::Base;

/// An operation on one of the [`IntKind`]s, called `t` below. Arithmetic wraps. The count of a
/// shift or rotation is an `int`, taken modulo the width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "named after the functions")]
pub enum IntOp {
    Add,
    Sub,
    Mul,
    /// It rounds toward zero, and fails on a zero divisor. `min_int / -1` is `min_int`.
    Div,
    /// The result has the sign of the dividend. It fails on a zero divisor.
    Rem,
    Neg,
    And,
    Or,
    Xor,
    ShiftLeft,
    /// It copies the sign bit if `t` is signed, and shifts in zeros otherwise.
    ShiftRight,
    ShiftRightLogical,
    RotateLeft,
    RotateRight,
    /// This and the next two have the type `t -> int`.
    Popcount,
    LeadingZeros,
    TrailingZeros,
    SwapBytes,
}

impl IntOp {
    /// Every one.
    pub const ALL: [Self; 18] = [
        Self::Add,
        Self::Sub,
        Self::Mul,
        Self::Div,
        Self::Rem,
        Self::Neg,
        Self::And,
        Self::Or,
        Self::Xor,
        Self::ShiftLeft,
        Self::ShiftRight,
        Self::ShiftRightLogical,
        Self::RotateLeft,
        Self::RotateRight,
        Self::Popcount,
        Self::LeadingZeros,
        Self::TrailingZeros,
        Self::SwapBytes,
    ];

    /// Its name within a module.
    pub fn name(self) -> &'static str {
        match self {
            Self::Add => "add",
            Self::Sub => "sub",
            Self::Mul => "mul",
            Self::Div => "div",
            Self::Rem => "rem",
            Self::Neg => "neg",
            Self::And => "logand",
            Self::Or => "logor",
            Self::Xor => "logxor",
            Self::ShiftLeft => "shift_left",
            Self::ShiftRight => "shift_right",
            Self::ShiftRightLogical => "shift_right_logical",
            Self::RotateLeft => "rotate_left",
            Self::RotateRight => "rotate_right",
            Self::Popcount => "popcount",
            Self::LeadingZeros => "leading_zeros",
            Self::TrailingZeros => "trailing_zeros",
            Self::SwapBytes => "swap_bytes",
        }
    }

    /// The types of its second parameter, if it has one, and of its result.
    pub(super) const fn signature(self, kind: IntKind) -> (Option<Base>, Base) {
        let own = Base::Sized(kind);
        match self {
            Self::Add
            | Self::Sub
            | Self::Mul
            | Self::Div
            | Self::Rem
            | Self::And
            | Self::Or
            | Self::Xor => (Some(own), own),
            Self::ShiftLeft
            | Self::ShiftRight
            | Self::ShiftRightLogical
            | Self::RotateLeft
            | Self::RotateRight => (Some(Base::Int), own),
            Self::Neg | Self::SwapBytes => (None, own),
            Self::Popcount | Self::LeadingZeros | Self::TrailingZeros => (None, Base::Int),
        }
    }

    /// The word of its result, given those of its operands. `None` if it divides by zero. An
    /// operation with one operand ignores `b`.
    pub fn apply(self, kind: IntKind, a: u64, b: u64) -> Option<u64> {
        let bits = kind.bits();
        let (spare, count) = (64 - bits, b as u32 % bits);
        let unsigned = a << spare >> spare;
        let rotated_left = |count: u32| unsigned << count | unsigned >> ((bits - count) % bits);
        Some(kind.wrap(match self {
            Self::Add => a.wrapping_add(b),
            Self::Sub => a.wrapping_sub(b),
            Self::Mul => a.wrapping_mul(b),
            Self::Div => kind.value(a).checked_div(kind.value(b))? as u64,
            Self::Rem => kind.value(a).checked_rem(kind.value(b))? as u64,
            Self::Neg => a.wrapping_neg(),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::ShiftLeft => a << count,
            Self::ShiftRight => (kind.value(a) >> count) as u64,
            Self::ShiftRightLogical => unsigned >> count,
            Self::RotateLeft => rotated_left(count),
            Self::RotateRight => rotated_left((bits - count) % bits),
            Self::Popcount => unsigned.count_ones().into(),
            Self::LeadingZeros => (unsigned.leading_zeros() - spare).into(),
            Self::TrailingZeros => unsigned.trailing_zeros().min(bits).into(),
            Self::SwapBytes => unsigned.swap_bytes() >> spare,
        }))
    }

    pub(super) fn compute(self, kind: IntKind, args: &[Scalar]) -> Result<Scalar, ScalarError> {
        let (second, result) = self.signature(kind);
        let b = match (second, args) {
            (None, [_]) => 0,
            (Some(Base::Int), [_, Scalar::Int(count)]) => count.cast_unsigned(),
            (Some(base), [_, Scalar::Sized(own, word)]) if base == Base::Sized(*own) => *word,
            _ => return Err(ScalarError::Misapplied),
        };
        let word = match args[0] {
            Scalar::Sized(own, a) if own == kind => self.apply(kind, a, b),
            _ => return Err(ScalarError::Misapplied),
        };
        match word {
            None => Err(ScalarError::DivisionByZero),
            Some(word) if result == Base::Int => Ok(Scalar::Int(word.cast_signed())),
            Some(word) => Ok(Scalar::Sized(kind, word)),
        }
    }

    pub(super) fn rust_spelling(self, kind: IntKind) -> RustSpelling {
        match self {
            Self::Add => Method("wrapping_add").into(),
            Self::Sub => Method("wrapping_sub").into(),
            Self::Mul => Method("wrapping_mul").into(),
            Self::Div => Method("wrapping_div").into(),
            Self::Rem => Method("wrapping_rem").into(),
            Self::Neg => Method("wrapping_neg").into(),
            Self::And => Infix(RustOperator::BitAnd).into(),
            Self::Or => Infix(RustOperator::BitOr).into(),
            Self::Xor => Infix(RustOperator::BitXor).into(),
            Self::ShiftLeft => Shift("wrapping_shl").into(),
            Self::ShiftRightLogical if kind.is_signed() => Shift("wrapping_shr")
                .operand_as(if kind.bits() == 32 { "u32" } else { "u64" })
                .result_as(kind.rust_type()),
            Self::ShiftRight | Self::ShiftRightLogical => Shift("wrapping_shr").into(),
            Self::RotateLeft => Shift("rotate_left").into(),
            Self::RotateRight => Shift("rotate_right").into(),
            Self::Popcount => Method("count_ones").result_as("i64"),
            Self::LeadingZeros => Method("leading_zeros").result_as("i64"),
            Self::TrailingZeros => Method("trailing_zeros").result_as("i64"),
            Self::SwapBytes => Method("swap_bytes").into(),
        }
    }
}

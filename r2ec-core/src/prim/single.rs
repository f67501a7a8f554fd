//! The operations on `float32` that the processor has an instruction for.

use super::RustSyntax::{Function, Infix, Method, Negate};
use super::{RustOperator, RustSpelling, Scalar, ScalarError};
use crate::literal::IntKind;
use crate::types::Base;

/// An operation in single precision. IEEE 754 fixes each result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "named after the functions")]
pub enum Float32Op {
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Abs,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    /// `int32 -> float32`
    OfBits,
    /// `float32 -> int32`
    ToBits,
}

impl Float32Op {
    /// Every one.
    pub const ALL: [Self; 12] = [
        Self::Add,
        Self::Sub,
        Self::Mul,
        Self::Div,
        Self::Neg,
        Self::Abs,
        Self::Sqrt,
        Self::Floor,
        Self::Ceil,
        Self::Trunc,
        Self::OfBits,
        Self::ToBits,
    ];

    /// Its name in programs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Add => "Float32.add",
            Self::Sub => "Float32.sub",
            Self::Mul => "Float32.mul",
            Self::Div => "Float32.div",
            Self::Neg => "Float32.neg",
            Self::Abs => "Float32.abs",
            Self::Sqrt => "Float32.sqrt",
            Self::Floor => "Float32.floor",
            Self::Ceil => "Float32.ceil",
            Self::Trunc => "Float32.trunc",
            Self::OfBits => "Float32.of_bits",
            Self::ToBits => "Float32.to_bits",
        }
    }

    /// The types of its parameters and of its result.
    pub(super) const fn signature(self) -> (&'static [Base], Base) {
        const BITS: Base = Base::Sized(IntKind::Int32);
        match self {
            Self::Add | Self::Sub | Self::Mul | Self::Div => (&[Base::Float32; 2], Base::Float32),
            Self::Neg | Self::Abs | Self::Sqrt | Self::Floor | Self::Ceil | Self::Trunc => {
                (&[Base::Float32], Base::Float32)
            }
            Self::OfBits => (&[BITS], Base::Float32),
            Self::ToBits => (&[Base::Float32], BITS),
        }
    }

    pub(super) fn compute(self, args: &[Scalar]) -> Result<Scalar, ScalarError> {
        use Scalar::{Float32, Sized};
        Ok(match (self, args) {
            (Self::Add, &[Float32(a), Float32(b)]) => Float32(a + b),
            (Self::Sub, &[Float32(a), Float32(b)]) => Float32(a - b),
            (Self::Mul, &[Float32(a), Float32(b)]) => Float32(a * b),
            (Self::Div, &[Float32(a), Float32(b)]) => Float32(a / b),
            (Self::Neg, &[Float32(a)]) => Float32(-a),
            (Self::Abs, &[Float32(a)]) => Float32(a.abs()),
            (Self::Sqrt, &[Float32(a)]) => Float32(a.sqrt()),
            (Self::Floor, &[Float32(a)]) => Float32(a.floor()),
            (Self::Ceil, &[Float32(a)]) => Float32(a.ceil()),
            (Self::Trunc, &[Float32(a)]) => Float32(a.trunc()),
            (Self::OfBits, &[Sized(IntKind::Int32, bits)]) => Float32(f32::from_bits(bits as u32)),
            (Self::ToBits, &[Float32(a)]) => {
                Sized(IntKind::Int32, IntKind::Int32.wrap(a.to_bits().into()))
            }
            _ => return Err(ScalarError::Misapplied),
        })
    }

    pub(super) fn rust_spelling(self) -> RustSpelling {
        match self {
            Self::Add => Infix(RustOperator::Add).into(),
            Self::Sub => Infix(RustOperator::Sub).into(),
            Self::Mul => Infix(RustOperator::Mul).into(),
            Self::Div => Infix(RustOperator::Div).into(),
            Self::Neg => Negate.into(),
            Self::Abs => Function("f32::abs").into(),
            Self::Sqrt => Function("f32::sqrt").into(),
            Self::Floor => Function("f32::floor").into(),
            Self::Ceil => Function("f32::ceil").into(),
            Self::Trunc => Function("f32::trunc").into(),
            Self::OfBits => Function("f32::from_bits").operand_as("u32"),
            Self::ToBits => Method("to_bits").result_as("i32"),
        }
    }
}

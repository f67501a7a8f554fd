//! Arithmetic and logic: each operation, its type, and what it computes.

use r2ec_core::internal::prim::{Math1, Math2};

use super::MachineType;
use super::typing::OperandDemand;
use crate::native::abi::Word;

/// An operation on scalars that touches no memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pure {
    Add,
    Sub,
    Mul,
    /// `[dividend, divisor, proof]`, where the proof is that the divisor is not zero.
    Div,
    /// As [`Pure::Div`].
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    Sar,
    RotateLeft,
    /// Compares integers, or the words of variants.
    Cmp(Comparison),
    FloatCmp(Comparison),
    /// `And` on 0 and 1.
    Both,
    /// `Or` on 0 and 1.
    Either,
    Not,
    /// `[condition, then, otherwise]`
    Select,
    FloatAdd,
    FloatSub,
    FloatMul,
    FloatDiv,
    FloatNeg,
    ToFloat,
    ToInt,
    /// The bits of any scalar, as an integer.
    ToBits,
    /// The float that has the bits of an integer.
    OfBits,
    Math1(Math1),
    Math2(Math2),
}

/// A comparison. The last four are unsigned, and not for floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Below,
    BelowEq,
    Above,
    AboveEq,
}

impl Comparison {
    fn of<T: PartialOrd>(self, x: T, y: T) -> bool {
        match self {
            Self::Eq => x == y,
            Self::Ne => x != y,
            Self::Lt | Self::Below => x < y,
            Self::Le | Self::BelowEq => x <= y,
            Self::Gt | Self::Above => x > y,
            Self::Ge | Self::AboveEq => x >= y,
        }
    }

    /// Whether it holds of two integers.
    pub fn of_words(self, x: Word, y: Word) -> bool {
        let signed = matches!(self, Self::Lt | Self::Le | Self::Gt | Self::Ge);
        if signed {
            self.of(x as i64, y as i64)
        } else {
            self.of(x, y)
        }
    }

    /// The comparison of integers that holds when this one does not.
    pub fn negated(self) -> Self {
        use Comparison::*;
        [Ne, Eq, Ge, Gt, Le, Lt, AboveEq, Above, BelowEq, Below][self as usize]
    }

    /// The same comparison with its operands exchanged.
    pub fn swapped(self) -> Self {
        use Comparison::*;
        [Eq, Ne, Gt, Ge, Lt, Le, Above, AboveEq, Below, BelowEq][self as usize]
    }
}

impl Pure {
    /// Its operands and its result. `Select` has no signature, as it works at every type.
    pub(super) fn signature(self) -> Option<(&'static [OperandDemand], MachineType)> {
        use MachineType::{F64, I64};
        use OperandDemand::{Bool, Comparable, Float, Integer, Proof, Scalar};
        Some(match self {
            Self::Add | Self::Sub | Self::Mul | Self::And | Self::Or | Self::Xor => {
                (&[Integer, Integer], I64)
            }
            Self::Shl | Self::Shr | Self::Sar | Self::RotateLeft => (&[Integer, Integer], I64),
            Self::Div | Self::Rem => (&[Integer, Integer, Proof], I64),
            Self::Cmp(_) => (&[Comparable, Comparable], MachineType::Bool),
            Self::FloatCmp(_) => (&[Float, Float], MachineType::Bool),
            Self::Both | Self::Either => (&[Bool, Bool], MachineType::Bool),
            Self::Not => (&[Bool], MachineType::Bool),
            Self::FloatAdd | Self::FloatSub | Self::FloatMul | Self::FloatDiv | Self::Math2(_) => {
                (&[Float, Float], F64)
            }
            Self::FloatNeg | Self::Math1(_) => (&[Float], F64),
            Self::ToFloat | Self::OfBits => (&[Integer], F64),
            Self::ToInt => (&[Float], I64),
            Self::ToBits => (&[Scalar], I64),
            Self::Select => return None,
        })
    }

    /// Its result on constants. An operation of one operand ignores `y`.
    pub fn evaluate(self, x: Word, y: Word) -> Option<Word> {
        let (i, j, a, b) = (x as i64, y as i64, f64::from_bits(x), f64::from_bits(y));
        Some(match self {
            Self::Add => x.wrapping_add(y),
            Self::Sub => x.wrapping_sub(y),
            Self::Mul => x.wrapping_mul(y),
            Self::Div if y != 0 => i.wrapping_div(j) as Word,
            Self::Rem if y != 0 => i.wrapping_rem(j) as Word,
            Self::And | Self::Both => x & y,
            Self::Or | Self::Either => x | y,
            Self::Xor => x ^ y,
            Self::Shl => x.wrapping_shl(y as u32),
            Self::Shr => x.wrapping_shr(y as u32),
            Self::RotateLeft => x.rotate_left(y as u32),
            Self::Sar => i.wrapping_shr(y as u32) as Word,
            Self::Cmp(cond) => cond.of_words(x, y).into(),
            Self::FloatCmp(cond) => cond.of(a, b).into(),
            Self::Not => x ^ 1,
            Self::FloatAdd => (a + b).to_bits(),
            Self::FloatSub => (a - b).to_bits(),
            Self::FloatMul => (a * b).to_bits(),
            Self::FloatDiv => (a / b).to_bits(),
            Self::FloatNeg => (-a).to_bits(),
            Self::ToFloat => (i as f64).to_bits(),
            Self::ToInt => a as i64 as Word,
            Self::ToBits | Self::OfBits => x,
            Self::Math1(function) => function.apply(a).to_bits(),
            Self::Math2(function) => function.apply(a, b).to_bits(),
            Self::Div | Self::Rem | Self::Select => return None,
        })
    }

    /// Whether its operands are floats.
    pub fn takes_floats(self) -> bool {
        self.signature()
            .is_some_and(|(operands, _)| operands[0] == OperandDemand::Float)
    }

    pub fn gives_bool(self) -> bool {
        self.signature()
            .is_some_and(|(_, result)| result == MachineType::Bool)
    }

    /// Whether it is associative and commutative, and if so its neutral element.
    pub fn neutral(self) -> Option<Word> {
        match self {
            Self::Add | Self::Or | Self::Xor | Self::Either => Some(0),
            Self::Mul | Self::Both => Some(1),
            Self::And => Some(Word::MAX),
            _ => None,
        }
    }

    /// Roughly how many cycles it takes.
    pub fn cost(self) -> usize {
        match self {
            Self::Math1(Math1::Abs) => 1,
            Self::Div | Self::Rem | Self::FloatDiv | Self::ToInt => 8,
            Self::Math1(_) | Self::Math2(_) => 20,
            _ => 1,
        }
    }
}

//! Arithmetic and logic: each operation, its type, and what it computes.

use r2ec_core::internal::prim::{Math1, Math2};

use super::typing::OperandDemand;
use super::{MachineType, NumberFormat};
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
    /// As [`Pure::Div`].
    UnsignedDiv,
    /// As [`Pure::Div`].
    UnsignedRem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    Sar,
    RotateLeft,
    /// Rotates the low 32 bits, and gives them with zeros above.
    RotateLeft32,
    /// The signed number in the low bits. [`Pure::And`] gives an unsigned one.
    SignExtend(NumberFormat),
    SwapBytes,
    CountOnes,
    LeadingZeros,
    TrailingZeros,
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
    Float32(Float32Op),
    /// From `f32` to `f64`.
    Promote,
    /// From `f64` to the nearest `f32`.
    Demote,
    ToFloat,
    ToFloat32,
    UnsignedToFloat,
    UnsignedToFloat32,
    /// It saturates, and NaN gives 0.
    ToInt,
    /// As [`Pure::ToInt`].
    ToUnsigned,
    /// The bits of any scalar, as an integer.
    ToBits,
    /// The float that has the bits of an integer.
    OfBits,
    /// The `f32` that has the low bits of an integer.
    Float32OfBits,
    Math1(Math1),
    Math2(Math2),
}

/// An operation on `f32`s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Float32Op {
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Abs,
    Sqrt,
    Cmp(Comparison),
}

impl Float32Op {
    /// The same operation on `f64`s.
    pub fn on_f64(self) -> Pure {
        match self {
            Self::Add => Pure::FloatAdd,
            Self::Sub => Pure::FloatSub,
            Self::Mul => Pure::FloatMul,
            Self::Div => Pure::FloatDiv,
            Self::Neg => Pure::FloatNeg,
            Self::Abs => Pure::Math1(Math1::Abs),
            Self::Sqrt => Pure::Math1(Math1::Sqrt),
            Self::Cmp(cond) => Pure::FloatCmp(cond),
        }
    }

    fn evaluate(self, a: f32, b: f32) -> Word {
        let result = match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Neg => -a,
            Self::Abs => a.abs(),
            Self::Sqrt => a.sqrt(),
            Self::Cmp(cond) => return cond.of(a, b).into(),
        };
        result.to_bits().into()
    }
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

    /// The comparison of unsigned integers that this one is of signed ones.
    pub fn unsigned(self) -> Self {
        use Comparison::*;
        [
            Eq, Ne, Below, BelowEq, Above, AboveEq, Below, BelowEq, Above, AboveEq,
        ][self as usize]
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
        use MachineType::{F32, F64, I64};
        use OperandDemand::{Bool, Comparable, Float, Float32, Integer, Proof, Scalar};
        Some(match self {
            Self::Add | Self::Sub | Self::Mul | Self::And | Self::Or | Self::Xor => {
                (&[Integer, Integer], I64)
            }
            Self::Shl | Self::Shr | Self::Sar | Self::RotateLeft | Self::RotateLeft32 => {
                (&[Integer, Integer], I64)
            }
            Self::SignExtend(_) | Self::SwapBytes => (&[Integer], I64),
            Self::CountOnes | Self::LeadingZeros | Self::TrailingZeros => (&[Integer], I64),
            Self::Div | Self::Rem | Self::UnsignedDiv | Self::UnsignedRem => {
                (&[Integer, Integer, Proof], I64)
            }
            Self::Cmp(_) => (&[Comparable, Comparable], MachineType::Bool),
            Self::FloatCmp(_) => (&[Float, Float], MachineType::Bool),
            Self::Both | Self::Either => (&[Bool, Bool], MachineType::Bool),
            Self::Not => (&[Bool], MachineType::Bool),
            Self::FloatAdd | Self::FloatSub | Self::FloatMul | Self::FloatDiv | Self::Math2(_) => {
                (&[Float, Float], F64)
            }
            Self::FloatNeg | Self::Math1(_) => (&[Float], F64),
            Self::Float32(Float32Op::Cmp(_)) => (&[Float32, Float32], MachineType::Bool),
            Self::Float32(Float32Op::Neg | Float32Op::Abs | Float32Op::Sqrt) => (&[Float32], F32),
            Self::Float32(Float32Op::Add | Float32Op::Sub | Float32Op::Mul | Float32Op::Div) => {
                (&[Float32, Float32], F32)
            }
            Self::Promote => (&[Float32], F64),
            Self::Demote => (&[Float], F32),
            Self::ToFloat | Self::UnsignedToFloat | Self::OfBits => (&[Integer], F64),
            Self::ToFloat32 | Self::UnsignedToFloat32 | Self::Float32OfBits => (&[Integer], F32),
            Self::ToInt | Self::ToUnsigned => (&[Float], I64),
            Self::ToBits => (&[Scalar], I64),
            Self::Select => return None,
        })
    }

    /// Its result on constants. An operation of one operand ignores `y`.
    pub fn evaluate(self, x: Word, y: Word) -> Option<Word> {
        let (i, j, a, b) = (x as i64, y as i64, f64::from_bits(x), f64::from_bits(y));
        let [single_a, single_b] = [x, y].map(|word| f32::from_bits(word as u32));
        Some(match self {
            Self::Add => x.wrapping_add(y),
            Self::Sub => x.wrapping_sub(y),
            Self::Mul => x.wrapping_mul(y),
            Self::Div if y != 0 => i.wrapping_div(j) as Word,
            Self::Rem if y != 0 => i.wrapping_rem(j) as Word,
            Self::UnsignedDiv => x.checked_div(y)?,
            Self::UnsignedRem => x.checked_rem(y)?,
            Self::And | Self::Both => x & y,
            Self::Or | Self::Either => x | y,
            Self::Xor => x ^ y,
            Self::Shl => x.wrapping_shl(y as u32),
            Self::Shr => x.wrapping_shr(y as u32),
            Self::RotateLeft => x.rotate_left(y as u32),
            Self::RotateLeft32 => (x as u32).rotate_left(y as u32).into(),
            Self::SignExtend(format) => format.extend(x),
            Self::SwapBytes => x.swap_bytes(),
            Self::CountOnes => x.count_ones().into(),
            Self::LeadingZeros => x.leading_zeros().into(),
            Self::TrailingZeros => x.trailing_zeros().into(),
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
            Self::Float32(op) => op.evaluate(single_a, single_b),
            Self::Promote => f64::from(single_a).to_bits(),
            Self::Demote => (a as f32).to_bits().into(),
            Self::ToFloat32 => (i as f32).to_bits().into(),
            Self::UnsignedToFloat => (x as f64).to_bits(),
            Self::UnsignedToFloat32 => (x as f32).to_bits().into(),
            Self::Float32OfBits => NumberFormat::F32.extend(x),
            Self::ToUnsigned => a as Word,
            Self::ToInt => a as i64 as Word,
            Self::ToBits | Self::OfBits => x,
            Self::Math1(function) => function.apply(a).to_bits(),
            Self::Math2(function) => function.apply(a, b).to_bits(),
            Self::Div | Self::Rem | Self::Select => return None,
        })
    }

    /// The type of its operands, if they are floats.
    pub fn float_operands(self) -> Option<MachineType> {
        match self.signature()?.0[0] {
            OperandDemand::Float => Some(MachineType::F64),
            OperandDemand::Float32 => Some(MachineType::F32),
            _ => None,
        }
    }

    /// Whether it gives the quotient or the remainder of integers.
    pub fn divides(self) -> bool {
        matches!(
            self,
            Self::Div | Self::Rem | Self::UnsignedDiv | Self::UnsignedRem
        )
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
            Self::Float32(op) => op.on_f64().cost(),
            _ if self.divides() => 8,
            Self::FloatDiv | Self::ToInt | Self::ToUnsigned => 8,
            Self::UnsignedToFloat | Self::UnsignedToFloat32 => 4,
            Self::Math1(_) | Self::Math2(_) => 20,
            _ => 1,
        }
    }
}

//! Sized integers, `float32`, and conversions between kinds of number.
//!
//! A 32-bit integer is kept extended to 64 bits, so it compares and converts as an `int` does. Its
//! arithmetic is that of `int`, followed by an extension:
//!
//! ```text
//! Int32.add a b       sign_extend.i32 (add a, b)
//! Uint32.add a b      and (add a, b), 0xffffffff
//! ```
//!
//! The code generator makes one 32-bit instruction of each pair.

use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::prim::{self, IntOp, Math1, NumberKind};
use r2ec_core::internal::source::Span;

use super::Lowering;
use crate::native::abi::Word;
use crate::native::compile::ir::{
    Check, Comparison, Float32Op, NumberFormat, Opcode, Pure, ValueId,
};

impl Lowering<'_, '_> {
    pub(super) fn divide(&mut self, pure: Pure, args: &[ValueId], span: &Span) -> ValueId {
        let check = [self.fault_site(span), args[1]];
        let proof = self.push(Opcode::Check(Check::Divisor), &check);
        self.pure(pure, &[args[0], args[1], proof])
    }

    fn negate(&mut self, value: ValueId) -> ValueId {
        let zero = self.word(0);
        self.pure(Pure::Sub, &[zero, value])
    }

    /// The integer of this kind that has the low bits of `value`.
    fn wrap(&mut self, kind: IntKind, value: ValueId) -> ValueId {
        match kind {
            IntKind::Int32 => self.pure(Pure::SignExtend(NumberFormat::I32), &[value]),
            IntKind::Uint32 => self.with_word(Pure::And, value, u32::MAX.into()),
            IntKind::Int64 | IntKind::Uint64 => value,
        }
    }

    /// The bits of an integer of this kind, with zeros above them.
    fn bits_of(&mut self, kind: IntKind, value: ValueId) -> ValueId {
        match kind {
            IntKind::Int32 | IntKind::Uint32 => self.wrap(IntKind::Uint32, value),
            IntKind::Int64 | IntKind::Uint64 => value,
        }
    }

    /// The low `bits` of `value` with their bytes in the other order, and extended.
    pub(super) fn swap_bytes(&mut self, value: ValueId, bits: u32, is_signed: bool) -> ValueId {
        let swapped = self.pure(Pure::SwapBytes, &[value]);
        let shift = if is_signed { Pure::Sar } else { Pure::Shr };
        self.with_word(shift, swapped, (Word::BITS - bits).into())
    }

    pub(super) fn integer(
        &mut self,
        kind: IntKind,
        op: IntOp,
        args: &[ValueId],
        span: &Span,
    ) -> ValueId {
        let (x, bits, is_narrow) = (args[0], kind.bits(), kind.bits() < Word::BITS);
        let shift = |this: &mut Self, pure: Pure, x: ValueId| {
            let count = if is_narrow {
                this.with_word(Pure::And, args[1], (bits - 1).into())
            } else {
                args[1]
            };
            this.pure(pure, &[x, count])
        };
        let rotate = if is_narrow {
            Pure::RotateLeft32
        } else {
            Pure::RotateLeft
        };
        // An arm that returns has a result that needs no extension.
        let wide = match op {
            IntOp::Add => self.pure(Pure::Add, args),
            IntOp::Sub => self.pure(Pure::Sub, args),
            IntOp::Mul => self.pure(Pure::Mul, args),
            IntOp::Div if kind.is_signed() => self.divide(Pure::Div, args, span),
            IntOp::Rem if kind.is_signed() => return self.divide(Pure::Rem, args, span),
            IntOp::Div | IntOp::Rem => {
                // The mask changes nothing, but shows that a constant divisor needs fewer steps.
                let args = [self.bits_of(kind, x), args[1]];
                let pure = if op == IntOp::Div {
                    Pure::UnsignedDiv
                } else {
                    Pure::UnsignedRem
                };
                return self.divide(pure, &args, span);
            }
            IntOp::Neg => self.negate(x),
            // These three need no extension either, but with it their operands need none.
            IntOp::And => self.pure(Pure::And, args),
            IntOp::Or => self.pure(Pure::Or, args),
            IntOp::Xor => self.pure(Pure::Xor, args),
            IntOp::ShiftLeft => shift(self, Pure::Shl, x),
            IntOp::ShiftRight if kind.is_signed() => return shift(self, Pure::Sar, x),
            IntOp::ShiftRightLogical if kind.is_signed() => {
                let unsigned = self.bits_of(kind, x);
                shift(self, Pure::Shr, unsigned)
            }
            IntOp::ShiftRight | IntOp::ShiftRightLogical => return shift(self, Pure::Shr, x),
            IntOp::RotateLeft => self.pure(rotate, args),
            IntOp::RotateRight => {
                let count = self.negate(args[1]);
                self.pure(rotate, &[x, count])
            }
            IntOp::Popcount => {
                let unsigned = self.bits_of(kind, x);
                return self.pure(Pure::CountOnes, &[unsigned]);
            }
            IntOp::LeadingZeros => {
                let unsigned = self.bits_of(kind, x);
                let zeros = self.pure(Pure::LeadingZeros, &[unsigned]);
                return self.with_word(Pure::Sub, zeros, (Word::BITS - bits).into());
            }
            IntOp::TrailingZeros => {
                let stopped = self.with_word(Pure::Or, x, Word::checked_shl(1, bits).unwrap_or(0));
                return self.pure(Pure::TrailingZeros, &[stopped]);
            }
            IntOp::SwapBytes => return self.swap_bytes(x, bits, kind.is_signed()),
        };
        self.wrap(kind, wide)
    }

    pub(super) fn float32(&mut self, op: prim::Float32Op, args: &[ValueId]) -> ValueId {
        // Every `f32` is an `f64`, and rounding it to a whole number gives an `f32` again.
        let rounded = |this: &mut Self, function| {
            let wide = this.pure(Pure::Promote, args);
            let whole = this.pure(Pure::Math1(function), &[wide]);
            this.pure(Pure::Demote, &[whole])
        };
        let op = match op {
            prim::Float32Op::Add => Float32Op::Add,
            prim::Float32Op::Sub => Float32Op::Sub,
            prim::Float32Op::Mul => Float32Op::Mul,
            prim::Float32Op::Div => Float32Op::Div,
            prim::Float32Op::Neg => Float32Op::Neg,
            prim::Float32Op::Abs => Float32Op::Abs,
            prim::Float32Op::Sqrt => Float32Op::Sqrt,
            prim::Float32Op::Floor => return rounded(self, Math1::Floor),
            prim::Float32Op::Ceil => return rounded(self, Math1::Ceil),
            prim::Float32Op::Trunc => return rounded(self, Math1::Trunc),
            prim::Float32Op::OfBits => return self.pure(Pure::Float32OfBits, args),
            prim::Float32Op::ToBits => {
                let bits = self.pure(Pure::ToBits, args);
                return self.wrap(IntKind::Int32, bits);
            }
        };
        self.pure(Pure::Float32(op), args)
    }

    /// Converts as Rust's `as` does.
    pub(super) fn convert(&mut self, from: NumberKind, to: NumberKind, value: ValueId) -> ValueId {
        use NumberKind::{Float, Float32, Int, Sized};
        let pure = match (from, to) {
            (Int, _) => return self.convert(Sized(IntKind::Int64), to, value),
            (_, Int) => return self.convert(from, Sized(IntKind::Int64), value),
            (Float, Float) | (Float32, Float32) => return value,
            (Sized(_), Sized(kind)) => return self.wrap(kind, value),
            (Float, Sized(kind)) => return self.saturate(kind, value),
            (Float32, Sized(kind)) => {
                let wide = self.pure(Pure::Promote, &[value]);
                return self.saturate(kind, wide);
            }
            (Sized(IntKind::Uint64), Float) => Pure::UnsignedToFloat,
            (Sized(IntKind::Uint64), Float32) => Pure::UnsignedToFloat32,
            (Sized(_), Float) => Pure::ToFloat,
            (Sized(_), Float32) => Pure::ToFloat32,
            (Float, Float32) => Pure::Demote,
            (Float32, Float) => Pure::Promote,
        };
        self.pure(pure, &[value])
    }

    /// The integer of this kind that is nearest to the whole part of `float`.
    fn saturate(&mut self, kind: IntKind, float: ValueId) -> ValueId {
        match kind {
            IntKind::Int64 => self.pure(Pure::ToInt, &[float]),
            IntKind::Uint64 => self.pure(Pure::ToUnsigned, &[float]),
            IntKind::Int32 | IntKind::Uint32 => {
                let (least, most) = kind.range().into_inner();
                let ends = [(Comparison::Lt, least), (Comparison::Gt, most)];
                ends.into_iter()
                    .fold(self.pure(Pure::ToInt, &[float]), |int, (cond, end)| {
                        let end = self.word(end as Word);
                        let is_beyond = self.pure(Pure::Cmp(cond), &[int, end]);
                        self.pure(Pure::Select, &[is_beyond, end, int])
                    })
            }
        }
    }
}

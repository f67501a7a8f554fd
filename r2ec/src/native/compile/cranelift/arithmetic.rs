//! Arithmetic on words and on vectors.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, F64X2, I8, I64, I64X2};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, Type};
use r2ec_core::internal::prim::{Math1, Math2};
use smallvec::SmallVec;

use super::calls::CallKind;
use super::translate::ClifTranslator;
use crate::native::abi::{Routine, Word};
use crate::native::compile::ir::{Comparison, Pure, ValueId};
use crate::native::platform::arch::{Cpu, Processor};

fn int_condition(cond: Comparison) -> IntCC {
    match cond {
        Comparison::Eq => IntCC::Equal,
        Comparison::Ne => IntCC::NotEqual,
        Comparison::Lt => IntCC::SignedLessThan,
        Comparison::Le => IntCC::SignedLessThanOrEqual,
        Comparison::Gt => IntCC::SignedGreaterThan,
        Comparison::Ge => IntCC::SignedGreaterThanOrEqual,
        Comparison::Below => IntCC::UnsignedLessThan,
        Comparison::BelowEq => IntCC::UnsignedLessThanOrEqual,
        Comparison::Above => IntCC::UnsignedGreaterThan,
        Comparison::AboveEq => IntCC::UnsignedGreaterThanOrEqual,
    }
}

fn float_condition(cond: Comparison) -> FloatCC {
    match cond {
        Comparison::Eq => FloatCC::Equal,
        Comparison::Ne => FloatCC::NotEqual,
        Comparison::Lt | Comparison::Below => FloatCC::LessThan,
        Comparison::Le | Comparison::BelowEq => FloatCC::LessThanOrEqual,
        Comparison::Gt | Comparison::Above => FloatCC::GreaterThan,
        Comparison::Ge | Comparison::AboveEq => FloatCC::GreaterThanOrEqual,
    }
}

/// `(m, s)` such that `x / divisor` is `x * m >> (64 + s)`, plus one if `x` is negative (Granlund
/// and Montgomery). The divisor is not a power of two. `m` is unsigned, and needs its top bit only
/// sometimes.
fn reciprocal(divisor: u64) -> (u64, i64) {
    let multiplier = |shift: u32| (1u128 << (64 + shift)) / u128::from(divisor) + 1;
    let is_exact =
        |&shift: &u32| multiplier(shift) * u128::from(divisor) - (1 << (64 + shift)) <= 2 << shift;
    let shift = (0..divisor.ilog2())
        .find(is_exact)
        .unwrap_or(divisor.ilog2());
    (multiplier(shift) as u64, shift.into())
}

impl ClifTranslator<'_> {
    pub fn pure(&mut self, value: ValueId, pure: Pure, args: &[ValueId]) -> clif::Value {
        match pure {
            Pure::Select => {
                let (condition, ty) = (self.condition(args[0]), self.scalar_type(value));
                let (then, otherwise) = (self.get(args[1], ty), self.get(args[2], ty));
                self.out.ins().select(condition, then, otherwise)
            }
            Pure::Not => {
                let operand = self.get(args[0], I8);
                self.out.ins().bxor_imm_u(operand, 1)
            }
            Pure::Div | Pure::Rem => self.divide(pure, args[0], args[1]),
            Pure::ToBits => self.word(args[0]),
            Pure::OfBits => self.get(args[0], F64),
            Pure::Both | Pure::Either => self.on(I8, pure, args),
            _ => self.on(if pure.takes_floats() { F64 } else { I64 }, pure, args),
        }
    }

    pub fn lanes(&mut self, value: ValueId, pure: Pure, args: &[ValueId]) -> clif::Value {
        match pure {
            Pure::Select => {
                let (mask, ty) = (self.get(args[0], I64X2), self.vector_type(value));
                let mask = if ty == I64X2 {
                    mask
                } else {
                    self.out.ins().bitcast(ty, MemFlagsData::new(), mask)
                };
                let (then, otherwise) = (self.get(args[1], ty), self.get(args[2], ty));
                self.out.ins().bitselect(mask, then, otherwise)
            }
            _ => self.on(if pure.takes_floats() { F64X2 } else { I64X2 }, pure, args),
        }
    }

    pub fn pair(&mut self, value: ValueId, first: ValueId, second: ValueId) -> clif::Value {
        let (scalar, ty) = (self.scalar_type(value), self.vector_type(value));
        if let (Some(first), Some(second)) =
            (self.source.as_word(first), self.source.as_word(second))
        {
            let bytes = [first, second].map(Word::to_le_bytes);
            let constant = self
                .out
                .func
                .dfg
                .constants
                .insert(bytes.as_flattened().into());
            return self.out.ins().vconst(ty, constant);
        }
        let lane = self.get(first, scalar);
        let both = self.out.ins().splat(ty, lane);
        if first == second {
            return both;
        }
        let lane = self.get(second, scalar);
        self.out.ins().insertlane(both, lane, 1)
    }

    /// An operation whose operands have type `ty`, but for the count of a shift.
    fn on(&mut self, ty: Type, pure: Pure, args: &[ValueId]) -> clif::Value {
        let shifts = matches!(pure, Pure::Shl | Pure::Shr | Pure::Sar);
        let x = self.get(args[0], ty);
        let y = args
            .get(1)
            .map_or(x, |&second| self.get(second, if shifts { I64 } else { ty }));
        let (rounds, ins) = (Cpu::features().rounds_floats, self.out.ins());
        match pure {
            Pure::Add => ins.iadd(x, y),
            Pure::Sub => ins.isub(x, y),
            Pure::Mul => ins.imul(x, y),
            Pure::And | Pure::Both => ins.band(x, y),
            Pure::Or | Pure::Either => ins.bor(x, y),
            Pure::Xor => ins.bxor(x, y),
            Pure::Not => ins.bnot(x),
            Pure::Shl => ins.ishl(x, y),
            Pure::Shr => ins.ushr(x, y),
            Pure::Sar => ins.sshr(x, y),
            Pure::RotateLeft => ins.rotl(x, y),
            Pure::Cmp(cond) => ins.icmp(int_condition(cond), x, y),
            Pure::FloatCmp(cond) => ins.fcmp(float_condition(cond), x, y),
            Pure::FloatAdd => ins.fadd(x, y),
            Pure::FloatSub => ins.fsub(x, y),
            Pure::FloatMul => ins.fmul(x, y),
            Pure::FloatDiv => ins.fdiv(x, y),
            Pure::FloatNeg => ins.fneg(x),
            Pure::ToFloat => ins.fcvt_from_sint(F64, x),
            Pure::ToInt => ins.fcvt_to_sint_sat(I64, x),
            Pure::Math1(Math1::Sqrt) => ins.sqrt(x),
            Pure::Math1(Math1::Abs) => ins.fabs(x),
            Pure::Math1(Math1::Floor) if rounds => ins.floor(x),
            Pure::Math1(Math1::Ceil) if rounds => ins.ceil(x),
            Pure::Math1(Math1::Trunc) if rounds => ins.trunc(x),
            Pure::Math2(Math2::Copysign) => ins.fcopysign(x, y),
            Pure::Math1(function) => self.math(Routine::Math1, function as Word, &[x]),
            Pure::Math2(function) => self.math(Routine::Math2, function as Word, &[x, y]),
            Pure::Div | Pure::Rem | Pure::Select | Pure::ToBits | Pure::OfBits => {
                unreachable!("{pure:?} has its own translation")
            }
        }
    }

    fn math(&mut self, routine: Routine, function: Word, operands: &[clif::Value]) -> clif::Value {
        let args: SmallVec<[_; 3]> = [self.constant(function)]
            .iter()
            .chain(operands)
            .copied()
            .collect();
        let call = self.routine(routine, CallKind::Math(operands.len()), &args);
        self.out.func.dfg.first_result(call)
    }

    fn divide(&mut self, pure: Pure, dividend: ValueId, divisor: ValueId) -> clif::Value {
        let (x, y) = (self.word(dividend), self.word(divisor));
        let quotient = match self.source.as_int(divisor) {
            Some(constant) if constant.unsigned_abs() > 1 => self.divide_by_constant(x, constant),
            // Cranelift's remainder copes with -1, but its division would trap on the smallest
            // `int`.
            _ if pure == Pure::Rem => return self.out.ins().srem(x, y),
            _ => {
                let (negates, one) = (
                    self.out.ins().icmp_imm_s(IntCC::Equal, y, -1),
                    self.constant(1),
                );
                let safe = self.out.ins().select(negates, one, y);
                let (quotient, negated) = (self.out.ins().sdiv(x, safe), self.out.ins().ineg(x));
                self.out.ins().select(negates, negated, quotient)
            }
        };
        if pure == Pure::Div {
            return quotient;
        }
        let multiple = match self.source.as_int(divisor) {
            Some(constant @ 1..) if constant.count_ones() == 1 => self
                .out
                .ins()
                .ishl_imm_s(quotient, i64::from(constant.ilog2())),
            _ => self.out.ins().imul(quotient, y),
        };
        self.out.ins().isub(x, multiple)
    }

    fn divide_by_constant(&mut self, x: clif::Value, divisor: i64) -> clif::Value {
        let (magnitude, sign) = (divisor.unsigned_abs(), self.out.ins().sshr_imm_s(x, 63));
        let quotient = if magnitude.is_power_of_two() {
            let shift = i64::from(magnitude.ilog2());
            let bias = self.out.ins().ushr_imm_s(sign, 64 - shift);
            let biased = self.out.ins().iadd(x, bias);
            self.out.ins().sshr_imm_s(biased, shift)
        } else {
            let (multiplier, shift) = reciprocal(magnitude);
            let factor = self.constant(multiplier);
            let high = self.out.ins().smulhi(x, factor);
            let high = if (multiplier as i64) < 0 {
                self.out.ins().iadd(high, x)
            } else {
                high
            };
            let floor = self.out.ins().sshr_imm_s(high, shift);
            self.out.ins().isub(floor, sign)
        };
        if divisor < 0 {
            self.out.ins().ineg(quotient)
        } else {
            quotient
        }
    }
}

//! Arithmetic on words and on vectors.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, F64X2, I8, I32, I64, I64X2};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, Type};
use r2ec_core::internal::prim::{Math1, Math2};
use smallvec::SmallVec;

use super::calls::CallKind;
use super::translate::ClifTranslator;
use crate::native::abi::{Routine, Word};
use crate::native::compile::ir::{Comparison, MachineType, NumberFormat, Opcode, Pure, ValueId};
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
            Pure::UnsignedDiv | Pure::UnsignedRem => self.divide_unsigned(pure, args[0], args[1]),
            Pure::And if self.source.as_word(args[1]) == Some(u32::MAX.into()) => {
                let half = self.low_half(args[0]);
                self.out.ins().uextend(I64, half)
            }
            Pure::SignExtend(NumberFormat::I32) => {
                let half = self.low_half(args[0]);
                self.out.ins().sextend(I64, half)
            }
            Pure::RotateLeft32 => {
                let half = self.on(I32, Pure::RotateLeft, args);
                self.out.ins().uextend(I64, half)
            }
            Pure::Float32(op) => self.on(F32, op.on_f64(), args),
            Pure::Promote => self.on(F32, pure, args),
            Pure::Float32OfBits => self.get(args[0], F32),
            Pure::ToBits => self.word(args[0]),
            Pure::OfBits => self.get(args[0], F64),
            Pure::Both | Pure::Either => self.on(I8, pure, args),
            _ => self.on(pure.float_operands().map_or(I64, |_| F64), pure, args),
        }
    }

    /// The low 32 bits of `value`. If they follow from the low bits of its operands, its operation
    /// is done again on those, and Cranelift drops the wide one unless something else uses it.
    fn low_half(&mut self, value: ValueId) -> clif::Value {
        let op = &self.source[value];
        let is_short_shift = || {
            self.source
                .as_word(op.args[1])
                .is_some_and(|count| count < 32)
        };
        match op.code {
            Opcode::Pure(
                pure @ (Pure::Add | Pure::Sub | Pure::Mul | Pure::And | Pure::Or | Pure::Xor),
            ) => self.on(I32, pure, &op.args),
            Opcode::Pure(Pure::Shl) if is_short_shift() => self.on(I32, Pure::Shl, &op.args),
            _ => self.get(value, I32),
        }
    }

    pub fn lanes(&mut self, value: ValueId, pure: Pure, args: &[ValueId]) -> clif::Value {
        match pure {
            _ if self.source.type_of(value) == MachineType::FOUR => self.narrow_lanes(pure, args),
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
            _ => self.on(pure.float_operands().map_or(I64X2, |_| F64X2), pure, args),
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
    pub fn on(&mut self, ty: Type, pure: Pure, args: &[ValueId]) -> clif::Value {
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
            Pure::SignExtend(format) => {
                let low = ins.ireduce(Type::int(format.bits() as u16).expect("it is a size"), x);
                self.out.ins().sextend(I64, low)
            }
            Pure::SwapBytes => ins.bswap(x),
            Pure::CountOnes => ins.popcnt(x),
            Pure::LeadingZeros => ins.clz(x),
            Pure::TrailingZeros => ins.ctz(x),
            Pure::Cmp(cond) => ins.icmp(int_condition(cond), x, y),
            Pure::FloatCmp(cond) => ins.fcmp(float_condition(cond), x, y),
            Pure::FloatAdd => ins.fadd(x, y),
            Pure::FloatSub => ins.fsub(x, y),
            Pure::FloatMul => ins.fmul(x, y),
            Pure::FloatDiv => ins.fdiv(x, y),
            Pure::FloatNeg => ins.fneg(x),
            Pure::ToFloat => ins.fcvt_from_sint(F64, x),
            Pure::ToFloat32 => ins.fcvt_from_sint(F32, x),
            Pure::UnsignedToFloat => ins.fcvt_from_uint(F64, x),
            Pure::UnsignedToFloat32 => ins.fcvt_from_uint(F32, x),
            Pure::Promote => ins.fpromote(F64, x),
            Pure::Demote => ins.fdemote(F32, x),
            Pure::ToUnsigned => ins.fcvt_to_uint_sat(I64, x),
            Pure::ToInt => ins.fcvt_to_sint_sat(I64, x),
            Pure::Math1(Math1::Sqrt) => ins.sqrt(x),
            Pure::Math1(Math1::Abs) => ins.fabs(x),
            Pure::Math1(Math1::Floor) if rounds => ins.floor(x),
            Pure::Math1(Math1::Ceil) if rounds => ins.ceil(x),
            Pure::Math1(Math1::Trunc) if rounds => ins.trunc(x),
            Pure::Math2(Math2::Copysign) => ins.fcopysign(x, y),
            Pure::Math1(function) => self.math(Routine::Math1, function as Word, &[x]),
            Pure::Math2(function) => self.math(Routine::Math2, function as Word, &[x, y]),
            Pure::Div
            | Pure::Rem
            | Pure::UnsignedDiv
            | Pure::UnsignedRem
            | Pure::RotateLeft32
            | Pure::Select
            | Pure::Float32(_)
            | Pure::ToBits
            | Pure::OfBits
            | Pure::Float32OfBits => {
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
}

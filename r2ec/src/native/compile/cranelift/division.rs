//! Division of integers. A constant divisor becomes a multiplication.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder};

use super::translate::ClifTranslator;
use crate::native::compile::ir::{Pure, ValueId};
use crate::native::compile::optimise::ceiling;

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
    pub fn divide(&mut self, pure: Pure, dividend: ValueId, divisor: ValueId) -> clif::Value {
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

    pub fn divide_unsigned(
        &mut self,
        pure: Pure,
        dividend: ValueId,
        divisor: ValueId,
    ) -> clif::Value {
        let (x, y) = (self.word(dividend), self.word(divisor));
        let quotient = match self.source.as_word(divisor) {
            // Where both have 32 bits, the error of a 64-bit reciprocal never reaches the quotient.
            Some(constant @ 2..0x1_0000_0000)
                if ceiling(self.source, dividend).is_some_and(|most| most >> 32 == 0) =>
            {
                let factor = self.constant(u64::MAX / constant + 1);
                self.out.ins().umulhi(x, factor)
            }
            Some(constant @ 2..) => self.divide_unsigned_by_constant(x, constant),
            _ if pure == Pure::UnsignedRem => return self.out.ins().urem(x, y),
            _ => self.out.ins().udiv(x, y),
        };
        if pure == Pure::UnsignedDiv {
            return quotient;
        }
        let multiple = self.out.ins().imul(quotient, y);
        self.out.ins().isub(x, multiple)
    }

    /// The multiplier has 65 bits. Its top bit stands for adding `x`, which is done as an average
    /// so that it cannot overflow.
    fn divide_unsigned_by_constant(&mut self, x: clif::Value, divisor: u64) -> clif::Value {
        let (shift, wide) = ((divisor - 1).ilog2(), u128::from(divisor));
        let factor = self.constant(((((2 << shift) - wide) << 64) / wide + 1) as u64);
        let high = self.out.ins().umulhi(x, factor);
        let gap = self.out.ins().isub(x, high);
        let half = self.out.ins().ushr_imm_s(gap, 1);
        let average = self.out.ins().iadd(half, high);
        self.out.ins().ushr_imm_s(average, i64::from(shift))
    }
}

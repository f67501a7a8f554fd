//! Four iterations at a time, in lanes of 32 bits.
//!
//! A lane has only the low half of an integer. That is all that a sum, a product or a store needs.
//! A comparison or a shift to the right needs the whole number, so the number must be known to fit:
//!
//! ```text
//! x = element.packed.i16 a, i      -32768 ..= 32767
//! y = mul x, 300                   -9830400 ..= 9830100, which fits
//! z = sar y, 8                     so this can be done in a lane
//! ```

use super::Vectoriser;
use crate::native::compile::ir::{
    Comparison, ElementWidth, Function, MachineType, NumberFormat, Opcode, Pure, ValueId,
};
use crate::native::compile::optimise::fold::{OpBuilder, ceiling};

/// The least and the greatest that an integer can be.
type Interval = (i64, i64);

/// How many operations deep an interval is looked for.
const DEPTH: u32 = 10;

/// The format in which four elements of this width are accessed.
pub fn narrow_format(width: ElementWidth) -> Option<NumberFormat> {
    match width {
        ElementWidth::Byte | ElementWidth::Bool => Some(NumberFormat::U8),
        ElementWidth::Packed(format) => Some(format).filter(|format| format.bytes() <= 4),
        ElementWidth::Word
        | ElementWidth::Vector
        | ElementWidth::Unaligned(_)
        | ElementWidth::Four(_) => None,
    }
}

fn interval_of(format: NumberFormat) -> Option<Interval> {
    let count = 1_i64.checked_shl(format.bits())?;
    Some(if format.is_signed() {
        (-count / 2, count / 2 - 1)
    } else {
        (0, count - 1)
    })
}

fn interval(function: &Function, value: ValueId, depth: u32) -> Option<Interval> {
    let args = &function[value].args;
    let of = |index: usize| interval(function, args[index], depth.checked_sub(1)?);
    let count = || function.as_word(args[1]).filter(|&count| count < 32);
    // Each of these operations is extreme where its operands are.
    let corners = |combine: fn(i64, i64) -> Option<i64>, (a, b): Interval, (c, d): Interval| {
        let ends = [
            combine(a, c)?,
            combine(a, d)?,
            combine(b, c)?,
            combine(b, d)?,
        ];
        Some((ends.into_iter().min()?, ends.into_iter().max()?))
    };
    let computed = || match function[value].code {
        Opcode::Const(word) => Some((word.cast_signed(), word.cast_signed())),
        Opcode::Element(width) => interval_of(width.format()?),
        Opcode::Pure(Pure::SignExtend(format)) => interval_of(format),
        Opcode::Pure(Pure::Add) => corners(i64::checked_add, of(0)?, of(1)?),
        Opcode::Pure(Pure::Sub) => corners(i64::checked_sub, of(0)?, of(1)?),
        Opcode::Pure(Pure::Mul) => corners(i64::checked_mul, of(0)?, of(1)?),
        Opcode::Pure(Pure::Shl) => {
            corners(i64::checked_mul, of(0)?, (1 << count()?, 1 << count()?))
        }
        Opcode::Pure(Pure::Sar) => of(0)
            .zip(count())
            .map(|((a, b), count)| (a >> count, b >> count)),
        Opcode::Pure(Pure::Shr) => {
            let ((a, b), count) = (of(0).filter(|&(least, _)| least >= 0)?, count()?);
            Some((a >> count, b >> count))
        }
        Opcode::Pure(Pure::Select) => of(1)
            .zip(of(2))
            .map(|((a, b), (c, d))| (a.min(c), b.max(d))),
        _ => None,
    };
    computed().or_else(|| Some((0, ceiling(function, value)?)))
}

impl Vectoriser<'_, '_> {
    /// `pure` on four narrow lanes, if that gives the low bits of its result.
    pub(super) fn narrow(&mut self, pure: Pure, args: &[ValueId]) -> Option<ValueId> {
        let constant = args
            .get(1)
            .and_then(|&arg| self.guard.function.as_word(arg));
        let in_lanes = match pure {
            Pure::SignExtend(NumberFormat::I32) | Pure::Float32OfBits => {
                return self.numbers(args[0]);
            }
            Pure::ToBits if self.guard.function.type_of(args[0]) == MachineType::F32 => {
                return self.numbers(args[0]);
            }
            Pure::And if constant == Some(u32::MAX.into()) => return self.numbers(args[0]),
            Pure::Add | Pure::Sub | Pure::Mul | Pure::And | Pure::Or | Pure::Xor => pure,
            Pure::Both | Pure::Either | Pure::Not | Pure::Select | Pure::Float32(_) => pure,
            Pure::Shl if constant? < 32 => pure,
            Pure::Shr | Pure::Sar
                if constant? < 32 && self.all_fit(&args[..1], NumberFormat::U32) =>
            {
                Pure::Shr
            }
            Pure::Sar if constant? < 32 && self.all_fit(&args[..1], NumberFormat::I32) => pure,
            Pure::ToFloat32 if self.all_fit(args, NumberFormat::I32) => pure,
            // Extending the sign keeps the order of unsigned numbers too.
            Pure::Cmp(_) if self.all_fit(args, NumberFormat::I32) => pure,
            Pure::Cmp(cond) if self.all_fit(args, NumberFormat::U32) => Pure::Cmp(cond.unsigned()),
            _ => return None,
        };
        self.pure(in_lanes, args)
    }

    /// Whether each of `values` is a number of this format. If so, the guard has tested those of
    /// which nothing was known.
    fn all_fit(&mut self, values: &[ValueId], format: NumberFormat) -> bool {
        let (least, most) = interval_of(format).expect("a narrow format has few values");
        let mut unknown = Vec::new();
        for &value in values {
            match (
                interval(self.guard.function, value, DEPTH),
                self.guard.invariant(value),
            ) {
                (Some((low, high)), _) if least <= low && high <= most => {}
                (None, Some(fixed)) => unknown.push(fixed),
                _ => return false,
            }
        }
        for fixed in unknown {
            let distance = self.guard.with(Pure::Sub, fixed, least);
            self.guard
                .require_of(distance, Comparison::BelowEq, most - least);
        }
        true
    }
}

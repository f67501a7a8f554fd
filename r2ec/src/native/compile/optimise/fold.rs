//! Constant folding and algebra, applied as each operation is built.
//!
//! ```text
//! a = add x, 1
//! b = add a, 2       =>      c = add x, 3
//! c = mul b, 1
//! ```
//!
//! Floats are only ever computed, never rearranged.

use crate::native::abi::{ADDRESSES, Word, sequence};
use crate::native::compile::ir::{
    BlockId, Comparison, ElementWidth, Function, HostOp, MachineType, NumberFormat, Opcode, Pure,
    ValueId,
};

/// Somewhere to put operations.
pub trait OpBuilder: Sized {
    fn function(&mut self) -> &mut Function;

    /// Adds an operation as it stands.
    fn add(&mut self, code: Opcode, args: &[ValueId]) -> ValueId;

    /// Adds an operation whose result is known to be a `ty`.
    fn add_as(&mut self, ty: MachineType, code: Opcode, args: &[ValueId]) -> ValueId {
        let first_new = ValueId::new(self.function().value_count());
        let value = self.add(code, args);
        if value >= first_new {
            self.function().narrow(value, ty);
        } else {
            self.function().widen(value, ty);
        }
        value
    }

    /// A `ty` that is one of two values, as `[condition, then, otherwise]` says.
    fn select(&mut self, ty: MachineType, args: &[ValueId]) -> ValueId {
        selection(self, ty, args[0], args[1], args[2])
            .unwrap_or_else(|| self.add_as(ty, Opcode::Pure(Pure::Select), args))
    }

    /// Adds an operation, or finds something simpler with the same value.
    fn pure(&mut self, pure: Pure, args: &[ValueId]) -> ValueId {
        let function = self.function();
        if let Some(word) = evaluate(function, pure, args) {
            return function.word(word);
        }
        let simpler = match (pure, args) {
            (Pure::Not, &[x]) => negation(self, x),
            (Pure::ToBits, &[x]) => function.type_of(x).is_integer().then_some(x),
            (Pure::Select, _) => Some(self.select(MachineType::Word, args)),
            (Pure::Div | Pure::Rem, &[x, y, _]) => function
                .as_int(y)
                .filter(|&divisor| divisor != 0)
                .map(|divisor| self.divide(pure, x, divisor)),
            (Pure::UnsignedDiv | Pure::UnsignedRem, &[x, y, _]) => function
                .as_word(y)
                .filter(|&divisor| divisor != 0)
                .map(|divisor| unsigned_division(self, pure, x, divisor)),
            (Pure::SignExtend(format), &[x]) => sign_extension(self, format, x),
            (_, &[x, y]) => binary(self, pure, x, y),
            _ => None,
        };
        simpler.unwrap_or_else(|| self.add(Opcode::Pure(pure), args))
    }

    /// The quotient or the remainder of `x` and a constant other than zero.
    fn divide(&mut self, pure: Pure, x: ValueId, divisor: i64) -> ValueId {
        cheaper_division(self, pure, x, divisor).unwrap_or_else(|| {
            let args = [
                x,
                self.function().int(divisor),
                self.function().trivial_proof(),
            ];
            self.add(Opcode::Pure(pure), &args)
        })
    }

    /// The integer of this format that has the low bits of `value`.
    fn extend(&mut self, format: NumberFormat, value: ValueId) -> ValueId {
        match format {
            NumberFormat::I8 | NumberFormat::I16 | NumberFormat::I32 => {
                self.pure(Pure::SignExtend(format), &[value])
            }
            NumberFormat::U8 | NumberFormat::U16 | NumberFormat::U32 => {
                self.with(Pure::And, value, format.extend(Word::MAX) as i64)
            }
            NumberFormat::I64 | NumberFormat::F32 | NumberFormat::F64 => value,
        }
    }

    /// What `load` gives from a place where `stored` has been put.
    fn read_back(&mut self, load: Opcode, stored: ValueId) -> ValueId {
        match load {
            Opcode::Element(ElementWidth::Byte) => self.with(Pure::And, stored, 255),
            Opcode::Element(width) if let Some(format) = width.format() => {
                self.extend(format, stored)
            }
            _ => stored,
        }
    }

    /// `value` combined with a constant.
    fn with(&mut self, pure: Pure, value: ValueId, constant: i64) -> ValueId {
        let constant = self.function().int(constant);
        self.pure(pure, &[value, constant])
    }
}

/// Builds at the end of a block.
pub struct BlockEnd<'f>(pub &'f mut Function, pub BlockId);

impl OpBuilder for BlockEnd<'_> {
    fn function(&mut self) -> &mut Function {
        self.0
    }

    fn add(&mut self, code: Opcode, args: &[ValueId]) -> ValueId {
        self.0.push(self.1, code, args)
    }
}

fn evaluate(function: &Function, pure: Pure, args: &[ValueId]) -> Option<Word> {
    let second = args.get(1).unwrap_or(&args[0]);
    pure.evaluate(function.as_word(args[0])?, function.as_word(*second)?)
}

/// The most that `value` can be, if it is known not to be negative.
pub fn ceiling(function: &Function, value: ValueId) -> Option<i64> {
    ceiling_within(function, value, 3)
}

fn ceiling_within(function: &Function, value: ValueId, depth: u32) -> Option<i64> {
    let args = &function[value].args;
    let of = |index: usize| ceiling_within(function, args[index], depth.checked_sub(1)?);
    let constant = || function.as_int(args[1]).filter(|&constant| constant > 0);
    match function[value].code {
        Opcode::Const(word) => word.try_into().ok(),
        _ if let Some(largest) = function.type_of(value).largest() => Some(largest),
        Opcode::Header(sequence::LENGTH | sequence::WRITABLE) => Some(ADDRESSES.end as i64),
        Opcode::Element(width) => match width.format()? {
            NumberFormat::U16 => Some(u16::MAX.into()),
            NumberFormat::U32 => Some(u32::MAX.into()),
            _ => None,
        },
        Opcode::Pure(Pure::RotateLeft32) => Some(u32::MAX.into()),
        Opcode::Pure(Pure::CountOnes | Pure::LeadingZeros | Pure::TrailingZeros) => {
            Some(Word::BITS.into())
        }
        Opcode::Pure(Pure::UnsignedRem) => Some(constant()? - 1),
        Opcode::Host(HostOp::ReadLength) => Some(ADDRESSES.end as i64),
        Opcode::Pure(Pure::And) => [of(0), of(1)].into_iter().flatten().min(),
        Opcode::Pure(Pure::Or | Pure::Xor) => {
            Some(i64::MAX >> ((of(0)? | of(1)? | 1).leading_zeros() - 1))
        }
        Opcode::Pure(Pure::Add) => of(0)?.checked_add(of(1)?),
        Opcode::Pure(Pure::Mul) => of(0)?.checked_mul(of(1)?),
        Opcode::Pure(Pure::Shl) => of(0)?.checked_mul(1 << constant().filter(|&count| count < 63)?),
        Opcode::Pure(Pure::Shr) => Some(
            (of(0).map_or(Word::MAX, |most| most as Word)
                >> constant().filter(|&count| count < 64)?) as i64,
        ),
        Opcode::Pure(Pure::Div) => Some(of(0)? / constant()?),
        Opcode::Pure(Pure::Rem) => Some(of(0)?.min(constant()? - 1)),
        Opcode::Pure(Pure::Select) => Some(of(1)?.max(of(2)?)),
        _ => None,
    }
}

/// Whether `value` is a constant `bool`, or one that a comparison or logic has just computed.
pub fn is_bool(function: &Function, value: ValueId) -> bool {
    match function[value].code {
        Opcode::Pure(pure) => pure.gives_bool(),
        code => matches!(code, Opcode::Const(0 | 1)),
    }
}

fn negation(out: &mut impl OpBuilder, x: ValueId) -> Option<ValueId> {
    let op = out.function()[x].clone();
    match op.code {
        Opcode::Pure(Pure::Not) => Some(op.args[0]),
        Opcode::Pure(Pure::Cmp(cond)) => Some(out.pure(Pure::Cmp(cond.negated()), &op.args)),
        _ => None,
    }
}

fn binary(out: &mut impl OpBuilder, pure: Pure, x: ValueId, y: ValueId) -> Option<ValueId> {
    let function = out.function();
    if let Some(constant) = function.as_int(y) {
        return match pure {
            Pure::Cmp(cond) => comparison(out, cond, x, constant),
            _ => with_constant(out, pure, x, constant),
        };
    }
    match pure {
        Pure::Cmp(cond) if function.as_word(x).is_some() => {
            Some(out.pure(Pure::Cmp(cond.swapped()), &[y, x]))
        }
        _ if function.as_word(x).is_some() && pure.neutral().is_some() => {
            Some(out.pure(pure, &[y, x]))
        }
        Pure::Cmp(cond) if x == y => Some(function.word(cond.of_words(0, 0).into())),
        Pure::Sub | Pure::Xor if x == y => Some(function.word(0)),
        Pure::And | Pure::Or | Pure::Both | Pure::Either if x == y => Some(x),
        Pure::Sub => function
            .as_binary(x, Pure::Add)
            .and_then(|(a, b)| (a == y).then_some(b).or((b == y).then_some(a))),
        _ => None,
    }
}

fn with_constant(
    out: &mut impl OpBuilder,
    pure: Pure,
    x: ValueId,
    constant: i64,
) -> Option<ValueId> {
    let function = out.function();
    // An operation with a neutral element is associative, so two constants in a row can be merged.
    if let Some(neutral) = pure.neutral() {
        if neutral == constant as Word {
            return Some(x);
        }
        if let Some((base, inner)) = function
            .as_binary(x, pure)
            .filter(|&(_, inner)| function.as_word(inner).is_some())
        {
            let merged = out.with(pure, inner, constant);
            return Some(out.pure(pure, &[base, merged]));
        }
    }
    let is_mask = constant > 0 && constant & constant.wrapping_add(1) == 0;
    match (pure, constant) {
        (Pure::Sub, _) => Some(out.with(Pure::Add, x, constant.wrapping_neg())),
        (Pure::Mul | Pure::And | Pure::Both, 0) | (Pure::Or, -1) | (Pure::Either, 1) => {
            Some(function.int(constant))
        }
        (Pure::Mul, -1) => {
            let zero = function.word(0);
            Some(out.pure(Pure::Sub, &[zero, x]))
        }
        (Pure::Mul, 2..) if constant.count_ones() == 1 => {
            Some(out.with(Pure::Shl, x, constant.ilog2().into()))
        }
        (Pure::And, _) if is_mask && ceiling(function, x).is_some_and(|most| most <= constant) => {
            Some(x)
        }
        (Pure::Shl | Pure::Shr | Pure::Sar, _) if constant % 64 == 0 => Some(x),
        (Pure::FloatDiv, _) => {
            // The reciprocal of a power of two is exact.
            let divisor = f64::from_bits(constant as Word);
            let exact = constant << 12 == 0 && divisor.is_normal() && divisor.recip().is_normal();
            exact.then(|| out.with(Pure::FloatMul, x, divisor.recip().to_bits() as i64))
        }
        _ => None,
    }
}

fn cheaper_division(
    out: &mut impl OpBuilder,
    pure: Pure,
    x: ValueId,
    divisor: i64,
) -> Option<ValueId> {
    // Division rounds toward zero and a shift rounds down, so they agree unless `x` is negative.
    let shifts = divisor > 0 && divisor.count_ones() == 1 && ceiling(out.function(), x).is_some();
    match pure {
        Pure::Div if divisor.unsigned_abs() == 1 => Some(out.with(Pure::Mul, x, divisor)),
        _ if divisor.unsigned_abs() == 1 => Some(out.function().word(0)),
        Pure::Div if shifts => Some(out.with(Pure::Shr, x, divisor.ilog2().into())),
        _ => shifts.then(|| out.with(Pure::And, x, divisor - 1)),
    }
}

/// The unsigned quotient or remainder of `x` and a constant other than zero.
fn unsigned_division(out: &mut impl OpBuilder, pure: Pure, x: ValueId, divisor: Word) -> ValueId {
    let is_quotient = pure == Pure::UnsignedDiv;
    match (divisor.is_power_of_two(), is_quotient) {
        (true, true) => out.with(Pure::Shr, x, divisor.ilog2().into()),
        (true, false) => out.with(Pure::And, x, (divisor - 1) as i64),
        (false, _) => {
            let args = [
                x,
                out.function().word(divisor),
                out.function().trivial_proof(),
            ];
            out.add(Opcode::Pure(pure), &args)
        }
    }
}

fn sign_extension(out: &mut impl OpBuilder, format: NumberFormat, x: ValueId) -> Option<ValueId> {
    let function = out.function();
    let own = match function[x].code {
        Opcode::Element(width) => width.format(),
        Opcode::Pure(Pure::SignExtend(own)) => Some(own),
        _ => None,
    };
    let fits = own.is_some_and(|own| own.is_signed() && own.bits() <= format.bits())
        || ceiling(function, x).is_some_and(|most| most >> (format.bits() - 1) == 0);
    fits.then_some(x)
}

fn comparison(
    out: &mut impl OpBuilder,
    cond: Comparison,
    x: ValueId,
    constant: i64,
) -> Option<ValueId> {
    let (function, is_equality) = (
        out.function(),
        matches!(cond, Comparison::Eq | Comparison::Ne),
    );
    if matches!(function[x].code, Opcode::Alloc { .. }) && (constant as Word) < ADDRESSES.start {
        return Some(function.word(cond.of_words(ADDRESSES.start, constant as Word).into()));
    }
    // If both ends of the range of `x` compare alike, then so does all that lies between them.
    if let Some(most) = ceiling(function, x) {
        let [least, greatest] = [0, most].map(|end| cond.of_words(end as Word, constant as Word));
        if least == greatest && !(is_equality && (0..=most).contains(&constant)) {
            return Some(function.word(least.into()));
        }
    }
    if is_equality && is_bool(function, x) {
        return Some(if (cond == Comparison::Eq) == (constant == 1) {
            x
        } else {
            out.pure(Pure::Not, &[x])
        });
    }
    if (cond, constant) == (Comparison::Below, 1) {
        return Some(out.with(Pure::Cmp(Comparison::Eq), x, 0));
    }
    // Whether `x mod 8` is zero does not depend on the sign of `x`, so its low bits tell.
    let (dividend, divisor) = function
        .as_binary(x, Pure::Rem)
        .filter(|_| is_equality && constant == 0)?;
    let divisor = function
        .as_int(divisor)
        .filter(|&divisor| divisor > 0 && divisor.count_ones() == 1)?;
    let low_bits = out.with(Pure::And, dividend, divisor - 1);
    Some(out.with(Pure::Cmp(cond), low_bits, 0))
}

fn selection(
    out: &mut impl OpBuilder,
    ty: MachineType,
    condition: ValueId,
    then: ValueId,
    otherwise: ValueId,
) -> Option<ValueId> {
    let function = out.function();
    if let Some(known) = function
        .as_word(condition)
        .or((then == otherwise).then_some(1))
    {
        return Some(if known == 0 { otherwise } else { then });
    }
    // `if c then b else false` is `c && b`, and so on. The constants 0 and 1 may also be floats or
    // constructors, so two of them count only if the type says that they are integers.
    let is_integer =
        ty.is_integer() || !(function.is_constant(then) && function.is_constant(otherwise));
    if is_integer && is_bool(function, then) && is_bool(function, otherwise) {
        let (logic, negated, other) = match (function.as_word(then), function.as_word(otherwise)) {
            (_, Some(0)) => (Pure::Both, false, then),
            (Some(1), _) => (Pure::Either, false, otherwise),
            (Some(0), _) => (Pure::Both, true, otherwise),
            (_, Some(1)) => (Pure::Either, true, then),
            _ => return None,
        };
        let condition = if negated {
            out.pure(Pure::Not, &[condition])
        } else {
            condition
        };
        return Some(out.pure(logic, &[condition, other]));
    }
    // Choosing what to add keeps the choice off the path from one sum to the next.
    let addend = |sum: ValueId, base: ValueId| {
        function
            .as_binary(sum, Pure::Add)
            .filter(|&(x, _)| x == base)
            .map(|(_, y)| y)
    };
    let (base, addends) = match (addend(then, otherwise), addend(otherwise, then)) {
        (Some(addend), _) => (otherwise, [addend, function.word(0)]),
        (_, Some(addend)) => (then, [function.word(0), addend]),
        _ => return None,
    };
    let addend = out.select(MachineType::I64, &[condition, addends[0], addends[1]]);
    Some(out.pure(Pure::Add, &[base, addend]))
}

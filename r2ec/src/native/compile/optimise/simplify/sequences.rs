//! What the simplifier knows of strings and tables: their lengths, and their elements if they are
//! constants.
//!
//! ```text
//! s = "POST"      leaf.same_bytes (data s), (data "POST"), 0, 4
//!           =>    cmp.eq (element.unaligned.u32 (data s), 0), 0x54534f50
//! ```

use super::Simplifier;
use crate::native::abi::{Helper, WORD, Word, sequence};
use crate::native::compile::ir::{
    Comparison, ElementWidth, MachineType, NumberFormat, Opcode, Pure, ValueId,
};
use crate::native::compile::optimise::fold::OpBuilder;

/// The most bytes that are compared in line.
const SHORT_TEXT: Word = 48;

impl Simplifier<'_, '_> {
    /// Word `index` of the header of `sequence`, which is one of its lengths, if it is known.
    pub(super) fn length(&mut self, sequence: ValueId, index: usize) -> Option<ValueId> {
        match self.function[sequence].code {
            Opcode::NewArray(length) => Some(self.function.word(length.into())),
            Opcode::Helper(Helper::ArrayMake | Helper::BytesMake | Helper::PackedMake) => {
                Some(self.function[sequence].args[1])
            }
            Opcode::Const(word) => Some(self.function.word(self.unit.linker.header(word, index)?)),
            _ => None,
        }
    }

    /// What `[data, index]` reads, if both are constants and the sequence never changes.
    pub(super) fn constant_element(
        &mut self,
        width: ElementWidth,
        args: &[ValueId],
    ) -> Option<ValueId> {
        let (data, index) = (&self.function[args[0]], self.function.as_word(args[1])?);
        if data.code != Opcode::Header(sequence::DATA)
            || matches!(width, ElementWidth::Vector | ElementWidth::Four(_))
        {
            return None;
        }
        let (header, linker) = (self.function.as_word(data.args[0])?, &mut self.unit.linker);
        // A read that is out of bounds stands behind a check that fails.
        if index.checked_add(width.extent() as Word)? > linker.header(header, sequence::LENGTH)? {
            return None;
        }
        let start = linker.header(header, sequence::DATA)?;
        let (offset, size) = ((index as usize).checked_mul(width.stride())?, width.bytes());
        let (first, skipped) = (offset / WORD, offset % WORD);
        let mut bits = u128::from(linker.load(start, first)?);
        if skipped + size > WORD {
            bits |= u128::from(linker.load(start, first + 1)?) << Word::BITS;
        }
        let word = (bits >> (8 * skipped) & ((1 << (8 * size)) - 1)) as Word;
        Some(
            self.function
                .word(width.format().map_or(word, |format| format.extend(word))),
        )
    }

    /// [`Leaf::SameBytes`](crate::native::abi::Leaf::SameBytes) as a few wide loads, if the count
    /// is known and small. The last load overlaps the one before, so that it ends at the last byte.
    pub(super) fn same_bytes(&mut self, args: &[ValueId]) -> Option<ValueId> {
        let (part, text, start) = (args[0], args[1], args[2]);
        let count = self
            .known_word(args[3])
            .filter(|&count| count <= SHORT_TEXT)? as usize;
        let width = match count {
            0 => return Some(self.function.word(1)),
            1 => ElementWidth::Byte,
            2..4 => ElementWidth::Unaligned(NumberFormat::U16),
            4..8 => ElementWidth::Unaligned(NumberFormat::U32),
            _ => ElementWidth::Unaligned(NumberFormat::I64),
        };
        // The leaf stood here, below the tests that make these reads safe.
        let (proof, size) = (self.add(Opcode::Anchor, &[]), width.bytes());
        let mut read = |offset: usize| {
            let offset = self.function.word(offset.min(count - size) as Word);
            let place = self.pure(Pure::Add, &[start, offset]);
            [[part, offset, proof], [text, place, proof]]
                .map(|args| self.op(MachineType::I64, Opcode::Element(width), &args))
        };
        let pairs: Vec<_> = (0..count).step_by(size).map(&mut read).collect();
        if let [only] = pairs[..] {
            return Some(self.pure(Pure::Cmp(Comparison::Eq), &only));
        }
        let differences = pairs.iter().fold(self.function.word(0), |so_far, pair| {
            let difference = self.pure(Pure::Xor, pair);
            self.pure(Pure::Or, &[so_far, difference])
        });
        Some(self.with(Pure::Cmp(Comparison::Eq), differences, 0))
    }
}

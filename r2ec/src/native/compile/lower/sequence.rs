//! Reading, writing and copying the elements of arrays, strings and `bytes`.
//!
//! ```text
//! Bytes.get_int32_be b i      proof = check.span.4 i, (length b)
//!                             raw = element.unaligned.i32 (data b), i given proof
//!                             sar (swap_bytes raw), 32
//! ```

use r2ec_core::internal::prim::{self, ByteOrder};
use r2ec_core::internal::source::Span;
use r2ec_core::internal::types::PackedKind;

use super::Lowering;
use crate::native::abi::{Helper, Leaf, sequence};
use crate::native::compile::ir::{
    Check, Comparison, ElementWidth, MachineType, NumberFormat, Opcode, Pure, ValueId,
};

/// Which end of a string is compared with another string.
#[derive(Clone, Copy)]
pub enum Affix {
    Prefix,
    Suffix,
}

pub fn packed_width(kind: PackedKind) -> ElementWidth {
    ElementWidth::Packed(match kind {
        PackedKind::Int8 => NumberFormat::I8,
        PackedKind::Int16 => NumberFormat::I16,
        PackedKind::Uint16 => NumberFormat::U16,
        PackedKind::Int32 => NumberFormat::I32,
        PackedKind::Uint32 => NumberFormat::U32,
        PackedKind::Float32 => NumberFormat::F32,
        PackedKind::Bool => return ElementWidth::Bool,
    })
}

pub fn number_format(format: prim::NumberFormat) -> NumberFormat {
    match format {
        prim::NumberFormat::Int16 => NumberFormat::I16,
        prim::NumberFormat::Uint16 => NumberFormat::U16,
        prim::NumberFormat::Int32 => NumberFormat::I32,
        prim::NumberFormat::Uint32 => NumberFormat::U32,
        prim::NumberFormat::Int64 | prim::NumberFormat::Uint64 => NumberFormat::I64,
        prim::NumberFormat::Float32 => NumberFormat::F32,
        prim::NumberFormat::Float => NumberFormat::F64,
    }
}

/// The integer format in which the bytes of a number are reversed.
fn as_integer(format: NumberFormat) -> NumberFormat {
    match format {
        NumberFormat::F32 => NumberFormat::U32,
        NumberFormat::F64 => NumberFormat::I64,
        integer => integer,
    }
}

impl Lowering<'_, '_> {
    /// Reads from `[sequence, index]`.
    pub(super) fn get(&mut self, width: ElementWidth, args: &[ValueId], span: &Span) -> ValueId {
        let (_, data, proof) = self.checked_data(width, args, span);
        self.push(Opcode::Element(width), &[data, args[1], proof])
    }

    /// Carries out `[sequence, index, value]`.
    pub(super) fn set(&mut self, width: ElementWidth, args: &[ValueId], span: &Span) -> ValueId {
        let (site, data, _) = self.checked_data(width, args, span);
        let writable = self.header(args[0], sequence::WRITABLE);
        self.push(Opcode::Check(Check::Writable), &[site, writable]);
        self.push(Opcode::SetElement(width), &[data, args[1], args[2]]);
        self.word(0)
    }

    /// Checks `[sequence, index]`, and gives the site, the address of the elements and the proof.
    fn checked_data(
        &mut self,
        width: ElementWidth,
        args: &[ValueId],
        span: &Span,
    ) -> (ValueId, ValueId, ValueId) {
        let (site, length) = (
            self.fault_site(span),
            self.header(args[0], sequence::LENGTH),
        );
        let proof = self.push(
            Opcode::Check(Check::before(width)),
            &[site, args[1], length],
        );
        (site, self.header(args[0], sequence::DATA), proof)
    }

    pub(super) fn load_number(
        &mut self,
        format: NumberFormat,
        order: ByteOrder,
        args: &[ValueId],
        span: &Span,
    ) -> ValueId {
        if order == ByteOrder::Little {
            return self.get(ElementWidth::Unaligned(format), args, span);
        }
        let raw = self.get(ElementWidth::Unaligned(as_integer(format)), args, span);
        let bits = self.swap_bytes(raw, format.bits(), format.is_signed());
        match format {
            NumberFormat::F32 => self.pure(Pure::Float32OfBits, &[bits]),
            NumberFormat::F64 => self.pure(Pure::OfBits, &[bits]),
            _ => bits,
        }
    }

    pub(super) fn store_number(
        &mut self,
        format: NumberFormat,
        order: ByteOrder,
        args: &[ValueId],
        span: &Span,
    ) -> ValueId {
        if order == ByteOrder::Little {
            return self.set(ElementWidth::Unaligned(format), args, span);
        }
        let bits = self.pure(Pure::ToBits, &[args[2]]);
        let raw = self.swap_bytes(bits, format.bits(), false);
        self.set(
            ElementWidth::Unaligned(as_integer(format)),
            &[args[0], args[1], raw],
            span,
        )
    }

    /// Whether the string `text` starts or ends with `part`.
    pub(super) fn has_affix(&mut self, affix: Affix, part: ValueId, text: ValueId) -> ValueId {
        self.joined(MachineType::Bool, |this, join| {
            let [count, length] = [part, text].map(|string| this.header(string, sequence::LENGTH));
            let (fits, too_long) = (
                this.pure(Pure::Cmp(Comparison::Le), &[count, length]),
                this.block(),
            );
            this.require(fits, too_long);
            let start = match affix {
                Affix::Prefix => this.word(0),
                Affix::Suffix => this.pure(Pure::Sub, &[length, count]),
            };
            let [part, text] = [part, text].map(|string| this.header(string, sequence::DATA));
            let same = this.push(Opcode::Leaf(Leaf::SameBytes), &[part, text, start, count]);
            this.deliver(same, join);
            this.enter(too_long);
            let no = this.word(0);
            this.deliver(no, join);
        })
    }

    /// A copy of `[sequence, start, count]`, or of all of `[sequence]`.
    pub(super) fn piece(
        &mut self,
        leaf: Leaf,
        helper: Helper,
        site: ValueId,
        args: &[ValueId],
    ) -> ValueId {
        let [data, length] = self.bytes_of(args[0]);
        let [start, count] = match *args {
            [_, start, count] => [start, count],
            _ => [self.word(0), length],
        };
        let quick = self.push(Opcode::Leaf(leaf), &[data, length, start, count]);
        self.or_helper(quick, helper, site, &[args[0], start, count])
    }

    /// The two strings of `args`, joined.
    pub(super) fn append(&mut self, site: ValueId, args: &[ValueId]) -> ValueId {
        let bytes = [args[0], args[1]].map(|string| self.bytes_of(string));
        let quick = self.push(Opcode::Leaf(Leaf::AppendText), bytes.as_flattened());
        self.or_helper(quick, Helper::StringAppend, site, args)
    }

    fn bytes_of(&mut self, sequence: ValueId) -> [ValueId; 2] {
        [sequence::DATA, sequence::LENGTH].map(|word| self.header(sequence, word))
    }

    /// The sequence `quick` that a leaf has made, or if it gave up, the result of `helper`.
    fn or_helper(
        &mut self,
        quick: ValueId,
        helper: Helper,
        site: ValueId,
        args: &[ValueId],
    ) -> ValueId {
        self.joined(MachineType::Ref, |this, join| {
            let (is_made, given_up) = (this.compare_word(Comparison::Ne, quick, 0), this.block());
            this.require(is_made, given_up);
            this.deliver(quick, join);
            this.enter(given_up);
            let slow = this.helper(helper, site, args);
            this.deliver(slow, join);
        })
    }
}

//! The primitives.
//!
//! [`method`] has an arm for each row of the table of primitives, and no catch-all. Most arms name
//! one operation, or one helper of the run-time system.

use r2ec_core::internal::erased::TypeRep;
use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::prim::{ByteOrder, Float32Op, IntOp, NumberKind, PackedOp, Prim};
use r2ec_core::internal::source::Span;

use super::Lowering;
use super::sequence::{Affix, number_format, packed_width};
use crate::native::abi::{Helper, Leaf, Raise, Space, Word, sequence};
use crate::native::compile::ir::{
    CallPosition, Comparison, ElementWidth, FieldSlot, NumberFormat, Opcode, Pure, ValueId,
};

/// How a primitive is carried out.
enum PrimMethod {
    Pure(Pure),
    Divide(Pure),
    Integer(IntKind, IntOp),
    Float32(Float32Op),
    Convert(NumberKind, NumberKind),
    Relate(Comparison),
    Get(ElementWidth),
    Set(ElementWidth),
    Load(NumberFormat, ByteOrder),
    Store(NumberFormat, ByteOrder),
    /// Makes a packed array.
    Zeros(ElementWidth),
    HasAffix(Affix),
    /// Copies some bytes, by the leaf if they are few and otherwise by the helper.
    Piece(Leaf, Helper),
    Append,
    Helper(Helper),
    /// A helper that some arguments make fail.
    Fallible(Helper),
    Raise(Raise),
    /// The helper that closes the locus.
    Locus(Helper),
    Compare,
    Hash,
    Lift,
    Length,
    Ref,
    Deref,
    Assign,
    Identity,
    LowByte,
    Print {
        helper: Helper,
        is_error: bool,
    },
    Genrec,
}

fn method(prim: Prim) -> PrimMethod {
    match prim {
        Prim::Add => PrimMethod::Pure(Pure::Add),
        Prim::Sub => PrimMethod::Pure(Pure::Sub),
        Prim::Mul => PrimMethod::Pure(Pure::Mul),
        Prim::Div => PrimMethod::Divide(Pure::Div),
        Prim::Mod => PrimMethod::Divide(Pure::Rem),
        Prim::Neg => PrimMethod::Integer(IntKind::Int64, IntOp::Neg),
        Prim::Land => PrimMethod::Pure(Pure::And),
        Prim::Lor => PrimMethod::Pure(Pure::Or),
        Prim::Lxor => PrimMethod::Pure(Pure::Xor),
        Prim::Lsl => PrimMethod::Pure(Pure::Shl),
        Prim::Lsr => PrimMethod::Pure(Pure::Shr),
        Prim::Asr => PrimMethod::Pure(Pure::Sar),
        Prim::RotateLeft => PrimMethod::Pure(Pure::RotateLeft),
        Prim::RotateRight => PrimMethod::Integer(IntKind::Int64, IntOp::RotateRight),
        Prim::Popcount => PrimMethod::Pure(Pure::CountOnes),
        Prim::LeadingZeros => PrimMethod::Pure(Pure::LeadingZeros),
        Prim::TrailingZeros => PrimMethod::Pure(Pure::TrailingZeros),
        Prim::SwapBytes => PrimMethod::Pure(Pure::SwapBytes),
        Prim::Sized(kind, op) => PrimMethod::Integer(kind, op),
        Prim::Float32(op) => PrimMethod::Float32(op),
        Prim::Convert(from, to) => PrimMethod::Convert(from, to),
        Prim::FloatAdd => PrimMethod::Pure(Pure::FloatAdd),
        Prim::FloatSub => PrimMethod::Pure(Pure::FloatSub),
        Prim::FloatMul => PrimMethod::Pure(Pure::FloatMul),
        Prim::FloatDiv => PrimMethod::Pure(Pure::FloatDiv),
        Prim::FloatNeg => PrimMethod::Pure(Pure::FloatNeg),
        Prim::FloatOfInt => PrimMethod::Pure(Pure::ToFloat),
        Prim::IntOfFloat => PrimMethod::Pure(Pure::ToInt),
        Prim::FloatOfBits => PrimMethod::Pure(Pure::OfBits),
        Prim::FloatToBits => PrimMethod::Pure(Pure::ToBits),
        Prim::Math1(function) => PrimMethod::Pure(Pure::Math1(function)),
        Prim::Math2(function) => PrimMethod::Pure(Pure::Math2(function)),
        Prim::Not => PrimMethod::Pure(Pure::Not),
        Prim::Equal => PrimMethod::Relate(Comparison::Eq),
        Prim::NotEqual => PrimMethod::Relate(Comparison::Ne),
        Prim::Less => PrimMethod::Relate(Comparison::Lt),
        Prim::LessEqual => PrimMethod::Relate(Comparison::Le),
        Prim::Greater => PrimMethod::Relate(Comparison::Gt),
        Prim::GreaterEqual => PrimMethod::Relate(Comparison::Ge),
        Prim::Compare => PrimMethod::Compare,
        Prim::Hash => PrimMethod::Hash,
        Prim::Lift => PrimMethod::Lift,
        Prim::Ref => PrimMethod::Ref,
        Prim::Deref => PrimMethod::Deref,
        Prim::Assign => PrimMethod::Assign,
        Prim::ArrayMake => PrimMethod::Fallible(Helper::ArrayMake),
        Prim::BytesMake => PrimMethod::Fallible(Helper::BytesMake),
        Prim::IarrayOfArray => PrimMethod::Helper(Helper::Freeze),
        Prim::StringSub => PrimMethod::Piece(Leaf::CopyText, Helper::StringSub),
        Prim::BytesToString | Prim::BytesSubString => {
            PrimMethod::Piece(Leaf::DecodeBytes, Helper::BytesToString)
        }
        Prim::BytesOfString | Prim::BytesSub => {
            PrimMethod::Piece(Leaf::CopyBytes, Helper::BytesSub)
        }
        Prim::StringStartsWith => PrimMethod::HasAffix(Affix::Prefix),
        Prim::StringEndsWith => PrimMethod::HasAffix(Affix::Suffix),
        Prim::ArrayLength | Prim::IarrayLength | Prim::StringLength | Prim::BytesLength => {
            PrimMethod::Length
        }
        Prim::Packed(_, PackedOp::Length) => PrimMethod::Length,
        Prim::Packed(kind, PackedOp::Create) => PrimMethod::Zeros(packed_width(kind)),
        Prim::Packed(kind, PackedOp::Get) => PrimMethod::Get(packed_width(kind)),
        Prim::Packed(kind, PackedOp::Set) => PrimMethod::Set(packed_width(kind)),
        Prim::Load(_, format, order) => PrimMethod::Load(number_format(format), order),
        Prim::Store(format, order) => PrimMethod::Store(number_format(format), order),
        Prim::ArrayGet | Prim::IarrayGet => PrimMethod::Get(ElementWidth::Word),
        Prim::ArraySet => PrimMethod::Set(ElementWidth::Word),
        Prim::StringGet | Prim::BytesGet | Prim::BytesGetUint8 => {
            PrimMethod::Get(ElementWidth::Byte)
        }
        Prim::BytesSet | Prim::BytesSetUint8 => PrimMethod::Set(ElementWidth::Byte),
        Prim::CharCode => PrimMethod::Identity,
        Prim::CharOfByte => PrimMethod::LowByte,
        Prim::StringAppend => PrimMethod::Append,
        Prim::StringOfInt => PrimMethod::Helper(Helper::StringOfInt),
        Prim::StringOfFloat => PrimMethod::Helper(Helper::StringOfFloat),
        Prim::IntOfStringOpt => PrimMethod::Helper(Helper::IntOfStringOpt),
        Prim::FloatOfStringOpt => PrimMethod::Helper(Helper::FloatOfStringOpt),
        Prim::StringOfFloat32 => PrimMethod::Helper(Helper::StringOfFloat32),
        Prim::Float32OfStringOpt => PrimMethod::Helper(Helper::Float32OfStringOpt),
        Prim::Failwith => PrimMethod::Raise(Raise::Failure),
        Prim::OutOfBounds => PrimMethod::Raise(Raise::OutOfBounds),
        Prim::Print => PrimMethod::Print {
            helper: Helper::Print,
            is_error: false,
        },
        Prim::PrintError => PrimMethod::Print {
            helper: Helper::Print,
            is_error: true,
        },
        Prim::PrintByte => PrimMethod::Print {
            helper: Helper::PrintByte,
            is_error: false,
        },
        Prim::PrintErrorByte => PrimMethod::Print {
            helper: Helper::PrintByte,
            is_error: true,
        },
        Prim::WithLocus => PrimMethod::Locus(Helper::CloseLocus),
        Prim::WithLocusRec => PrimMethod::Locus(Helper::CloseLocusRec),
        Prim::Genlet => PrimMethod::Helper(Helper::Genlet),
        Prim::Genrec => PrimMethod::Genrec,
    }
}

impl Lowering<'_, '_> {
    /// Applies `prim` to as many arguments as it takes.
    pub(super) fn prim(
        &mut self,
        prim: Prim,
        rep: Option<&TypeRep>,
        args: &[ValueId],
        span: &Span,
    ) -> ValueId {
        match method(prim) {
            PrimMethod::Pure(pure) => self.pure(pure, args),
            PrimMethod::Divide(pure) => self.divide(pure, args, span),
            PrimMethod::Integer(kind, op) => self.integer(kind, op, args, span),
            PrimMethod::Float32(op) => self.float32(op, args),
            PrimMethod::Convert(from, to) => self.convert(from, to, args[0]),
            PrimMethod::Relate(cond) => self.relate(cond, rep, args, span),
            PrimMethod::Compare => self.compare(rep, args, span),
            PrimMethod::Get(width) => self.get(width, args, span),
            PrimMethod::Set(width) => self.set(width, args, span),
            PrimMethod::Load(format, order) => self.load_number(format, order, args, span),
            PrimMethod::Store(format, order) => self.store_number(format, order, args, span),
            PrimMethod::Zeros(width) => {
                let (site, size) = (self.fault_site(span), self.word(width.bytes() as Word));
                self.helper(Helper::PackedMake, site, &[args[0], size])
            }
            PrimMethod::HasAffix(affix) => self.has_affix(affix, args[0], args[1]),
            PrimMethod::Piece(leaf, helper) => {
                let site = match prim {
                    Prim::BytesOfString => self.call_site(span),
                    _ => self.fault_site(span),
                };
                self.piece(leaf, helper, site, args)
            }
            PrimMethod::Append => {
                let site = self.call_site(span);
                self.append(site, args)
            }
            PrimMethod::Helper(helper) => {
                let site = self.call_site(span);
                self.helper(helper, site, args)
            }
            PrimMethod::Fallible(helper) => {
                let site = self.fault_site(span);
                self.helper(helper, site, args)
            }
            PrimMethod::Hash => self.hash(rep, args[0], span),
            PrimMethod::Lift => {
                let (site, descriptor) = (self.call_site(span), self.optional_descriptor(rep));
                self.helper(Helper::Lift, site, &[descriptor, args[0]])
            }
            PrimMethod::Raise(raise) => self.raise(raise, span, args),
            PrimMethod::Locus(close) => {
                let site = self.call_site(span);
                let locus = self.helper(Helper::NewLocus, site, &[]);
                let body = self.apply_values(args[0], &[locus], span, CallPosition::Inner);
                self.helper(close, site, &[locus, body])
            }
            PrimMethod::Genrec => {
                let site = self.fault_site(span);
                let name = self.helper(Helper::DeclareRec, site, &[args[0], site]);
                let definition = self.apply_values(args[1], &[name], span, CallPosition::Inner);
                self.helper(Helper::DefineRec, site, &[args[0], name, definition])
            }
            PrimMethod::Length => self.header(args[0], sequence::LENGTH),
            PrimMethod::Ref => self.object(Space::Mutable, 0, args),
            PrimMethod::Deref => {
                let proof = self.function().trivial_proof();
                self.push(Opcode::Load(FieldSlot::common(0)), &[args[0], proof])
            }
            PrimMethod::Assign => {
                self.push(Opcode::Store(0), args);
                self.word(0)
            }
            PrimMethod::Identity => args[0],
            PrimMethod::LowByte => self.with_word(Pure::And, args[0], 255),
            PrimMethod::Print { helper, is_error } => {
                let (site, is_error) = (self.fault_site(span), self.word(Word::from(is_error)));
                self.helper(helper, site, &[is_error, args[0]]);
                self.word(0)
            }
        }
    }
}

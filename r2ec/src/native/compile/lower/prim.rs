//! The primitives.
//!
//! [`method`] has an arm for each row of the table of primitives, and no catch-all. Most arms name
//! one operation, or one helper of the run-time system.

use r2ec_core::internal::erased::TypeRep;
use r2ec_core::internal::prim::Prim;
use r2ec_core::internal::source::Span;

use super::Lowering;
use crate::native::abi::{Helper, Raise, Space, Word, sequence};
use crate::native::compile::ir::{
    CallPosition, Check, Comparison, ElementWidth, FieldSlot, Opcode, Pure, ValueId,
};

/// How a primitive is carried out.
enum PrimMethod {
    Pure(Pure),
    Divide(Pure),
    Relate(Comparison),
    Get(ElementWidth),
    Set(ElementWidth),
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
    Negate,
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
        Prim::Neg => PrimMethod::Negate,
        Prim::Land => PrimMethod::Pure(Pure::And),
        Prim::Lor => PrimMethod::Pure(Pure::Or),
        Prim::Lxor => PrimMethod::Pure(Pure::Xor),
        Prim::Lsl => PrimMethod::Pure(Pure::Shl),
        Prim::Lsr => PrimMethod::Pure(Pure::Shr),
        Prim::Asr => PrimMethod::Pure(Pure::Sar),
        Prim::RotateLeft => PrimMethod::Pure(Pure::RotateLeft),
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
        Prim::StringSub => PrimMethod::Fallible(Helper::StringSub),
        Prim::BytesToString => PrimMethod::Fallible(Helper::BytesToString),
        Prim::ArrayLength | Prim::StringLength | Prim::BytesLength => PrimMethod::Length,
        Prim::ArrayGet => PrimMethod::Get(ElementWidth::Word),
        Prim::ArraySet => PrimMethod::Set(ElementWidth::Word),
        Prim::StringGet | Prim::BytesGet | Prim::BytesGetUint8 => {
            PrimMethod::Get(ElementWidth::Byte)
        }
        Prim::BytesSet | Prim::BytesSetUint8 => PrimMethod::Set(ElementWidth::Byte),
        Prim::CharCode => PrimMethod::Identity,
        Prim::CharOfByte => PrimMethod::LowByte,
        Prim::StringAppend => PrimMethod::Helper(Helper::StringAppend),
        Prim::BytesOfString => PrimMethod::Helper(Helper::BytesOfString),
        Prim::StringOfInt => PrimMethod::Helper(Helper::StringOfInt),
        Prim::StringOfFloat => PrimMethod::Helper(Helper::StringOfFloat),
        Prim::IntOfStringOpt => PrimMethod::Helper(Helper::IntOfStringOpt),
        Prim::FloatOfStringOpt => PrimMethod::Helper(Helper::FloatOfStringOpt),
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
        _ => todo!(),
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
            PrimMethod::Divide(pure) => {
                let check = [self.fault_site(span), args[1]];
                let proof = self.push(Opcode::Check(Check::Divisor), &check);
                self.pure(pure, &[args[0], args[1], proof])
            }
            PrimMethod::Relate(cond) => self.relate(cond, rep, args, span),
            PrimMethod::Compare => self.compare(rep, args, span),
            PrimMethod::Get(width) => {
                let (_, data, proof) = self.checked_data(args[0], args[1], span);
                self.push(Opcode::Element(width), &[data, args[1], proof])
            }
            PrimMethod::Set(width) => {
                let (site, data, _) = self.checked_data(args[0], args[1], span);
                let writable = self.header(args[0], sequence::WRITABLE);
                self.push(Opcode::Check(Check::Writable), &[site, writable]);
                self.push(Opcode::SetElement(width), &[data, args[1], args[2]]);
                self.word(0)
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
            PrimMethod::Negate => {
                let zero = self.word(0);
                self.pure(Pure::Sub, &[zero, args[0]])
            }
            PrimMethod::Print { helper, is_error } => {
                let (site, is_error) = (self.fault_site(span), self.word(Word::from(is_error)));
                self.helper(helper, site, &[is_error, args[0]]);
                self.word(0)
            }
        }
    }

    /// Checks an index, and gives the site, the address of the elements and the proof.
    fn checked_data(
        &mut self,
        sequence: ValueId,
        index: ValueId,
        span: &Span,
    ) -> (ValueId, ValueId, ValueId) {
        let (site, length) = (
            self.fault_site(span),
            self.header(sequence, sequence::LENGTH),
        );
        let proof = self.push(Opcode::Check(Check::Bounds), &[site, index, length]);
        (site, self.header(sequence, sequence::DATA), proof)
    }
}

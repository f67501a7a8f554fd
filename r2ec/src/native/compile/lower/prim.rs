//! The primitives.
//!
//! [`method`] has an arm for each row of the table of primitives, and no catch-all. Most arms name one
//! operation, or one helper of the run-time system.

use r2ec_core::internal::erased::TypeRep;
use r2ec_core::internal::prim::Prim;
use r2ec_core::internal::source::Span;

use super::Lowering;
use crate::native::abi::{Helper, Raise, Space, Word, sequence};
use crate::native::compile::ir::{Check, Cond, Opcode, Position, Pure, Slot, Value, Width};

/// How a primitive is carried out.
enum Method {
    Pure(Pure),
    Divide(Pure),
    Relate(Cond),
    Get(Width),
    Set(Width),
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

fn method(prim: Prim) -> Method {
    match prim {
        Prim::Add => Method::Pure(Pure::Add),
        Prim::Sub => Method::Pure(Pure::Sub),
        Prim::Mul => Method::Pure(Pure::Mul),
        Prim::Div => Method::Divide(Pure::Div),
        Prim::Mod => Method::Divide(Pure::Rem),
        Prim::Neg => Method::Negate,
        Prim::Land => Method::Pure(Pure::And),
        Prim::Lor => Method::Pure(Pure::Or),
        Prim::Lxor => Method::Pure(Pure::Xor),
        Prim::Lsl => Method::Pure(Pure::Shl),
        Prim::Lsr => Method::Pure(Pure::Shr),
        Prim::Asr => Method::Pure(Pure::Sar),
        Prim::FloatAdd => Method::Pure(Pure::FloatAdd),
        Prim::FloatSub => Method::Pure(Pure::FloatSub),
        Prim::FloatMul => Method::Pure(Pure::FloatMul),
        Prim::FloatDiv => Method::Pure(Pure::FloatDiv),
        Prim::FloatNeg => Method::Pure(Pure::FloatNeg),
        Prim::FloatOfInt => Method::Pure(Pure::ToFloat),
        Prim::IntOfFloat => Method::Pure(Pure::ToInt),
        Prim::Math1(function) => Method::Pure(Pure::Math1(function)),
        Prim::Math2(function) => Method::Pure(Pure::Math2(function)),
        Prim::Not => Method::Pure(Pure::Not),
        Prim::Equal => Method::Relate(Cond::Eq),
        Prim::NotEqual => Method::Relate(Cond::Ne),
        Prim::Less => Method::Relate(Cond::Lt),
        Prim::LessEqual => Method::Relate(Cond::Le),
        Prim::Greater => Method::Relate(Cond::Gt),
        Prim::GreaterEqual => Method::Relate(Cond::Ge),
        Prim::Compare => Method::Compare,
        Prim::Hash => Method::Hash,
        Prim::Lift => Method::Lift,
        Prim::Ref => Method::Ref,
        Prim::Deref => Method::Deref,
        Prim::Assign => Method::Assign,
        Prim::ArrayMake => Method::Fallible(Helper::ArrayMake),
        Prim::BytesMake => Method::Fallible(Helper::BytesMake),
        Prim::StringSub => Method::Fallible(Helper::StringSub),
        Prim::BytesToString => Method::Fallible(Helper::BytesToString),
        Prim::ArrayLength | Prim::StringLength | Prim::BytesLength => Method::Length,
        Prim::ArrayGet => Method::Get(Width::Word),
        Prim::ArraySet => Method::Set(Width::Word),
        Prim::StringGet | Prim::BytesGet | Prim::BytesGetUint8 => Method::Get(Width::Byte),
        Prim::BytesSet | Prim::BytesSetUint8 => Method::Set(Width::Byte),
        Prim::CharCode => Method::Identity,
        Prim::CharOfByte => Method::LowByte,
        Prim::StringAppend => Method::Helper(Helper::StringAppend),
        Prim::BytesOfString => Method::Helper(Helper::BytesOfString),
        Prim::StringOfInt => Method::Helper(Helper::StringOfInt),
        Prim::StringOfFloat => Method::Helper(Helper::StringOfFloat),
        Prim::IntOfStringOpt => Method::Helper(Helper::IntOfStringOpt),
        Prim::FloatOfStringOpt => Method::Helper(Helper::FloatOfStringOpt),
        Prim::Failwith => Method::Raise(Raise::Failure),
        Prim::OutOfBounds => Method::Raise(Raise::OutOfBounds),
        Prim::Print => Method::Print { helper: Helper::Print, is_error: false },
        Prim::PrintError => Method::Print { helper: Helper::Print, is_error: true },
        Prim::PrintByte => Method::Print { helper: Helper::PrintByte, is_error: false },
        Prim::PrintErrorByte => Method::Print { helper: Helper::PrintByte, is_error: true },
        Prim::WithLocus => Method::Locus(Helper::CloseLocus),
        Prim::WithLocusRec => Method::Locus(Helper::CloseLocusRec),
        Prim::Genlet => Method::Helper(Helper::Genlet),
        Prim::Genrec => Method::Genrec,
    }
}

impl Lowering<'_, '_> {
    /// Applies `prim` to as many arguments as it takes.
    pub(super) fn prim(&mut self, prim: Prim, rep: Option<&TypeRep>, args: &[Value], span: &Span) -> Value {
        match method(prim) {
            Method::Pure(pure) => self.pure(pure, args),
            Method::Divide(pure) => {
                let check = [self.fault_site(span), args[1]];
                let proof = self.push(Opcode::Check(Check::Divisor), &check);
                self.pure(pure, &[args[0], args[1], proof])
            }
            Method::Relate(cond) => self.relate(cond, rep, args, span),
            Method::Compare => self.compare(rep, args, span),
            Method::Get(width) => {
                let (_, data, proof) = self.checked_data(args[0], args[1], span);
                self.push(Opcode::Element(width), &[data, args[1], proof])
            }
            Method::Set(width) => {
                let (site, data, _) = self.checked_data(args[0], args[1], span);
                let writable = self.header(args[0], sequence::WRITABLE);
                self.push(Opcode::Check(Check::Writable), &[site, writable]);
                self.push(Opcode::SetElement(width), &[data, args[1], args[2]]);
                self.word(0)
            }
            Method::Helper(helper) => {
                let site = self.call_site(span);
                self.helper(helper, site, args)
            }
            Method::Fallible(helper) => {
                let site = self.fault_site(span);
                self.helper(helper, site, args)
            }
            Method::Hash => self.hash(rep, args[0], span),
            Method::Lift => {
                let (site, descriptor) = (self.call_site(span), self.optional_descriptor(rep));
                self.helper(Helper::Lift, site, &[descriptor, args[0]])
            }
            Method::Raise(raise) => self.raise(raise, span, args),
            Method::Locus(close) => {
                let site = self.call_site(span);
                let locus = self.helper(Helper::NewLocus, site, &[]);
                let body = self.apply_values(args[0], &[locus], span, Position::Inner);
                self.helper(close, site, &[locus, body])
            }
            Method::Genrec => {
                let site = self.fault_site(span);
                let name = self.helper(Helper::DeclareRec, site, &[args[0], site]);
                let definition = self.apply_values(args[1], &[name], span, Position::Inner);
                self.helper(Helper::DefineRec, site, &[args[0], name, definition])
            }
            Method::Length => self.header(args[0], sequence::LENGTH),
            Method::Ref => self.object(Space::Mutable, 0, args),
            Method::Deref => {
                let proof = self.function().trivial_proof();
                self.push(Opcode::Load(Slot::common(0)), &[args[0], proof])
            }
            Method::Assign => {
                self.push(Opcode::Store(0), args);
                self.word(0)
            }
            Method::Identity => args[0],
            Method::LowByte => self.with_word(Pure::And, args[0], 255),
            Method::Negate => {
                let zero = self.word(0);
                self.pure(Pure::Sub, &[zero, args[0]])
            }
            Method::Print { helper, is_error } => {
                let (site, is_error) = (self.fault_site(span), self.word(Word::from(is_error)));
                self.helper(helper, site, &[is_error, args[0]]);
                self.word(0)
            }
        }
    }

    /// Checks an index, and gives the site, the address of the elements and the proof.
    fn checked_data(&mut self, sequence: Value, index: Value, span: &Span) -> (Value, Value, Value) {
        let (site, length) = (self.fault_site(span), self.header(sequence, sequence::LENGTH));
        let proof = self.push(Opcode::Check(Check::Bounds), &[site, index, length]);
        (site, self.header(sequence, sequence::DATA), proof)
    }
}

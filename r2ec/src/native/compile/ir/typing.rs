//! The typing rules: what each operation demands of its operands, and what it gives.
//!
//! No match here has a catch-all arm, so a new operation does not compile until it has its rule.

use super::{Check, ElementWidth, Function, Lane, MachineType, Opcode, ValueId};
use crate::native::abi::{Helper, Leaf, sequence};

/// What an operation accepts as one operand. A [`MachineType::Word`] meets any demand for a scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OperandDemand {
    Bool,
    Integer,
    Float,
    Float32,
    Ref,
    /// An integer or a reference. The words of a variant are compared to tell its cases apart.
    Comparable,
    Scalar,
    Vector,
    /// A scalar or a vector.
    Data,
    Proof,
}

impl OperandDemand {
    pub fn accepts(self, ty: MachineType) -> bool {
        match self {
            Self::Bool => ty.fits(MachineType::Bool),
            Self::Integer => ty.fits(MachineType::I64),
            Self::Float => ty.fits(MachineType::F64),
            Self::Float32 => ty.fits(MachineType::F32),
            Self::Ref => ty.fits(MachineType::Ref),
            Self::Comparable => ty.fits(MachineType::I64) || ty == MachineType::Ref,
            Self::Scalar => ty.is_scalar(),
            Self::Vector => ty.is_vector(),
            Self::Data => ty.is_scalar() || ty.is_vector(),
            Self::Proof => ty == MachineType::Proof,
        }
    }
}

/// What an operation demands of its first operands, and of each further one if it takes any more.
pub fn demands(code: Opcode) -> (&'static [OperandDemand], Option<OperandDemand>) {
    use OperandDemand::{Bool, Data, Float, Float32, Integer, Proof, Ref, Scalar, Vector};
    // A site is a word that only the run-time system can read.
    const SITE: OperandDemand = Scalar;
    let exactly = |operands| (operands, None);
    match code {
        Opcode::Param | Opcode::Const(_) | Opcode::Trivial | Opcode::Code(_) | Opcode::Piece(_) => {
            exactly(&[][..])
        }
        Opcode::NewArray(_) | Opcode::Hole | Opcode::Area(_) | Opcode::Anchor | Opcode::Get(_) => {
            exactly(&[])
        }
        Opcode::FreshNames(_) | Opcode::StackPointer | Opcode::LoadFuel => exactly(&[]),
        Opcode::Alias | Opcode::Set(_) | Opcode::Copy => exactly(&[Data]),
        Opcode::Assign => exactly(&[Data, Data]),
        Opcode::Pin => exactly(&[Scalar]),
        Opcode::Pure(pure) => exactly(
            pure.signature()
                .map_or(&[Bool, Scalar, Scalar], |(operands, _)| operands),
        ),
        // The count of a shift is the same for both lanes, and stays a scalar.
        Opcode::Lanes(_) => (&[Vector], Some(Data)),
        Opcode::Pair => exactly(&[Scalar, Scalar]),
        Opcode::Splat => exactly(&[Scalar]),
        Opcode::Lane(_) => exactly(&[Vector]),
        Opcode::Cast(_) => exactly(&[Scalar, Scalar, Proof]),
        Opcode::Alloc { .. } | Opcode::AllocOpen => (&[Scalar], Some(Scalar)),
        Opcode::Field(_) | Opcode::Load(_) => exactly(&[Ref, Proof]),
        Opcode::Store(_) | Opcode::Fill => exactly(&[Ref, Scalar]),
        Opcode::Header(_) | Opcode::WordAddress(_) | Opcode::Filled => exactly(&[Ref]),
        Opcode::Element(_) => exactly(&[Ref, Integer, Proof]),
        Opcode::SetElement(ElementWidth::Byte) => exactly(&[Ref, Integer, Integer]),
        Opcode::SetElement(ElementWidth::Bool) => exactly(&[Ref, Integer, Bool]),
        Opcode::SetElement(ElementWidth::Packed(format) | ElementWidth::Unaligned(format)) => {
            exactly(match format.machine_type() {
                MachineType::F32 => &[Ref, Integer, Float32],
                MachineType::F64 => &[Ref, Integer, Float],
                _ => &[Ref, Integer, Integer],
            })
        }
        Opcode::SetElement(ElementWidth::Word) => exactly(&[Ref, Integer, Scalar]),
        Opcode::SetElement(ElementWidth::Vector | ElementWidth::Four(_)) => {
            exactly(&[Ref, Integer, Vector])
        }
        Opcode::Check(Check::Bounds | Check::Span(_)) => exactly(&[SITE, Integer, Integer]),
        Opcode::Check(Check::Writable | Check::Divisor | Check::Depth) => exactly(&[SITE, Integer]),
        Opcode::Call(..) => (&[SITE, Scalar, Ref], Some(Scalar)),
        Opcode::Apply(_) | Opcode::Partial => (&[SITE, Ref, Scalar], Some(Scalar)),
        Opcode::Helper(_) => (&[SITE], Some(Scalar)),
        Opcode::Leaf(Leaf::SameBytes) => exactly(&[Ref, Ref, Integer, Integer]),
        Opcode::Leaf(Leaf::CompareBytes | Leaf::AppendText) => {
            exactly(&[Ref, Integer, Ref, Integer])
        }
        Opcode::Leaf(Leaf::CopyBytes | Leaf::DecodeBytes | Leaf::CopyText) => {
            exactly(&[Ref, Integer, Integer, Integer])
        }
        Opcode::Check(Check::Fits) => (&[SITE, Bool], Some(Scalar)),
        Opcode::Host(op) => exactly(op.demands()),
        Opcode::LeaveSite => exactly(&[SITE]),
        Opcode::StoreFuel | Opcode::Tick => exactly(&[Integer]),
    }
}

/// The type that an operation gives. It is only a word, or a vector of them, where that depends on
/// what is read or called: whoever knows more [narrows](Function::narrow) it.
pub fn result_type(function: &Function, code: Opcode, args: &[ValueId]) -> MachineType {
    use MachineType::{Bool, I8, I64, Nothing, Proof, Ref, Vector, Word};
    match code {
        Opcode::Pure(pure) => pure
            .signature()
            .map_or_else(|| either(function, args[1], args[2]), |(_, result)| result),
        Opcode::Lanes(_) if function.type_of(args[0]) == MachineType::FOUR => MachineType::FOUR,
        Opcode::Splat | Opcode::Element(ElementWidth::Four(_)) => MachineType::FOUR,
        Opcode::Lanes(pure) => pure.signature().map_or_else(
            || either(function, args[1], args[2]),
            |(_, result)| result.paired(),
        ),
        Opcode::Pair => either(function, args[0], args[1]).paired(),
        Opcode::Host(op) => op.result_type(),
        Opcode::Lane(_) => function.type_of(args[0]).lane(),
        Opcode::Alias | Opcode::Copy => function.type_of(args[0]),
        Opcode::Element(ElementWidth::Byte) => I8,
        Opcode::Element(ElementWidth::Bool) => Bool,
        Opcode::Element(ElementWidth::Packed(format) | ElementWidth::Unaligned(format)) => {
            format.machine_type()
        }
        Opcode::Element(ElementWidth::Vector) => Vector(Lane::Word),
        Opcode::Alloc { .. } | Opcode::AllocOpen | Opcode::NewArray(_) | Opcode::Partial => Ref,
        Opcode::Header(sequence::DATA)
        | Opcode::WordAddress(_)
        | Opcode::Hole
        | Opcode::Area(_)
        | Opcode::Filled => Ref,
        Opcode::Header(_)
        | Opcode::FreshNames(_)
        | Opcode::StackPointer
        | Opcode::LoadFuel
        | Opcode::Tick => I64,
        Opcode::Helper(
            Helper::Compare | Helper::Order | Helper::Hash | Helper::Print | Helper::PrintByte,
        ) => I64,
        // If a new helper gives a number, this is only a needless root.
        Opcode::Helper(_) => Ref,
        Opcode::Leaf(Leaf::SameBytes) => Bool,
        Opcode::Leaf(Leaf::CompareBytes) => I64,
        Opcode::Leaf(Leaf::CopyBytes | Leaf::DecodeBytes | Leaf::CopyText | Leaf::AppendText) => {
            Ref
        }
        Opcode::Param
        | Opcode::Const(_)
        | Opcode::Code(_)
        | Opcode::Piece(_)
        | Opcode::Get(_)
        | Opcode::Pin
        | Opcode::Cast(_) => Word,
        Opcode::Field(_)
        | Opcode::Load(_)
        | Opcode::Element(ElementWidth::Word)
        | Opcode::Call(..)
        | Opcode::Apply(_) => Word,
        Opcode::Trivial | Opcode::Check(_) | Opcode::Anchor => Proof,
        Opcode::Store(_)
        | Opcode::SetElement(_)
        | Opcode::Fill
        | Opcode::StoreFuel
        | Opcode::LeaveSite => Nothing,
        Opcode::Set(_) | Opcode::Assign => Nothing,
    }
}

/// The type of a value that is one of these two. A constant takes the type of the other, widened if
/// it is too large for that.
fn either(function: &Function, first: ValueId, second: ValueId) -> MachineType {
    let beside = |constant: ValueId, other: ValueId| {
        let (word, ty) = (function.as_word(constant)?, function.type_of(other));
        Some(
            if ty.largest().is_some_and(|largest| word > largest as u64) {
                MachineType::I64
            } else {
                ty
            },
        )
    };
    let with_constant = beside(first, second).or_else(|| beside(second, first));
    with_constant.unwrap_or_else(|| function.type_of(first).join(function.type_of(second)))
}

//! Operations on the host's memory. Only [stubs](crate::native::compile::stub) have them.
//!
//! What they read cannot change while a call lasts, so they may be shared and moved as arithmetic
//! is. A read needs no proof of its own: an address that is valid only after some test comes from
//! an operation that takes the proof.

use super::MachineType;
use super::typing::OperandDemand;
use crate::in_place::HostScalar;

/// What an [`Opcode::Host`](super::Opcode::Host) does. The operands are in brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum HostOp {
    /// `[address, bytes, proof]`: their sum. The proof is that a value lies there.
    Offset,
    /// `[accessor, address, proof]`: what the Rust function gives for the value at the address.
    Access,
    /// `[address]`: the scalar that lies there.
    Read(HostScalar),
    /// `[address]`: the `f32` that lies there, as a `float`.
    ReadWidened,
    /// `[address]`: the address that lies there.
    ReadAddress,
    /// `[address]`: the length of a sequence, which lies there.
    ReadLength,
    /// `[address, length]`: the address, as the data of a sequence of that length.
    Data,
}

impl HostOp {
    pub fn takes_proof(self) -> bool {
        matches!(self, Self::Offset | Self::Access)
    }

    pub(super) fn demands(self) -> &'static [OperandDemand] {
        use OperandDemand::{Integer, Proof};
        match self {
            Self::Offset | Self::Access => &[Integer, Integer, Proof],
            Self::Read(_) | Self::ReadWidened | Self::ReadAddress | Self::ReadLength => &[Integer],
            Self::Data => &[Integer, Integer],
        }
    }

    pub(super) fn result_type(self) -> MachineType {
        match self {
            Self::Read(HostScalar::Bool) => MachineType::Bool,
            Self::Read(HostScalar::U8) => MachineType::I8,
            Self::Read(HostScalar::F32) => MachineType::F32,
            Self::Read(HostScalar::F64) | Self::ReadWidened => MachineType::F64,
            // The collector has no use for an address of the host's, so it is only a number.
            Self::Read(_) | Self::Offset | Self::Access | Self::ReadAddress | Self::ReadLength => {
                MachineType::I64
            }
            Self::Data => MachineType::Ref,
        }
    }
}

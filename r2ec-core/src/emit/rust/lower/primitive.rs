//! Primitives. Those on `bytes` and packed arrays become the ones on arrays.
//!
//! ```text
//! Int16_array.set a i n      { t = cast(n); array_set(a, i, t) }
//! ```

use super::AnfLowering;
use crate::emit::rust::ir::{AnfExpr, AnfOp, Atom};
use crate::emit::rust::refusal::{Refusal, Result};
use crate::emit::rust::types::MonoType;
use crate::prim::{Effect, PackedOp, Prim};

impl AnfLowering<'_> {
    /// Applies `prim` to all its operands, which gives a `result`.
    pub(super) fn primitive(
        &mut self,
        prim: Prim,
        mut operands: Vec<Atom>,
        result: MonoType,
    ) -> Result<Atom> {
        let prim = match prim {
            Prim::BytesMake => Prim::ArrayMake,
            Prim::Packed(kind, PackedOp::Create) => {
                let zero = kind.element().literal(0);
                let zero = zero.ok_or(Refusal::Internal("a packed array has no zero"))?;
                operands.push(self.cast(Atom::Literal(zero), MonoType::stored_in(kind)));
                Prim::ArrayMake
            }
            Prim::BytesLength | Prim::Packed(_, PackedOp::Length) => Prim::ArrayLength,
            Prim::BytesGet | Prim::BytesGetUint8 | Prim::Packed(_, PackedOp::Get) => {
                let element = self.prim(self.stored_in(&operands[0]), Prim::ArrayGet, operands);
                return Ok(self.cast(element, result));
            }
            Prim::BytesSet | Prim::BytesSetUint8 | Prim::Packed(_, PackedOp::Set) => {
                operands[2] = self.cast(operands[2].clone(), self.stored_in(&operands[0]));
                Prim::ArraySet
            }
            // `int` and `int64` are one type in Rust.
            Prim::Convert(from, to) if from.rust_type() == to.rust_type() => {
                return Ok(operands.remove(0));
            }
            _ if prim.effect() == Effect::Stages => return Err(Refusal::Staged),
            other => other,
        };
        Ok(self.prim(result, prim, operands))
    }

    fn stored_in(&self, array: &Atom) -> MonoType {
        self.program.types.element(self.program.type_of(array))
    }

    fn cast(&mut self, value: Atom, ty: MonoType) -> Atom {
        if self.program.type_of(&value) == ty {
            value
        } else {
            self.emit(ty, AnfExpr::Op(AnfOp::Cast, vec![value]))
        }
    }
}

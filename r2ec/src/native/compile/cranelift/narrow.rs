//! Vectors of four narrow lanes. Numbers of 8 or 16 bits are widened as they are loaded, and cut
//! down as they are stored.

use cranelift_codegen::ir::types::{F32, F32X4, I8X16, I32, I32X4, I64X2};
use cranelift_codegen::ir::{self as clif, Endianness, InstBuilder, MemFlagsData, Type};

use super::memory::FLAGS;
use super::translate::ClifTranslator;
use crate::native::compile::ir::{NumberFormat, Pure, ValueId};

impl ClifTranslator<'_> {
    pub fn splat(&mut self, scalar: ValueId) -> clif::Value {
        if let Some(word) = self.source.as_word(scalar) {
            let bytes = [(word as u32).to_le_bytes(); 4];
            let constants = &mut self.out.func.dfg.constants;
            let constant = constants.insert(bytes.as_flattened().into());
            return self.out.ins().vconst(I32X4, constant);
        }
        let ty = if self.register_of(scalar) == Some(F32) {
            F32X4
        } else {
            I32X4
        };
        let lane = self.get(scalar, ty.lane_type());
        self.out.ins().splat(ty, lane)
    }

    pub fn narrow_lanes(&mut self, pure: Pure, args: &[ValueId]) -> clif::Value {
        match pure {
            Pure::Select => {
                let [mask, then, otherwise] = [0, 1, 2].map(|index| self.get(args[index], I32X4));
                self.out.ins().bitselect(mask, then, otherwise)
            }
            Pure::ToFloat32 => {
                let integers = self.get(args[0], I32X4);
                self.out.ins().fcvt_from_sint(F32X4, integers)
            }
            Pure::Float32(op) => self.on(F32X4, op.on_f64(), args),
            _ => self.on(I32X4, pure, args),
        }
    }

    pub fn load_four(
        &mut self,
        format: NumberFormat,
        address: clif::Value,
        offset: i32,
    ) -> clif::Value {
        let ins = self.out.ins();
        match format {
            NumberFormat::F32 => ins.load(F32X4, FLAGS, address, offset),
            NumberFormat::I32 | NumberFormat::U32 => ins.load(I32X4, FLAGS, address, offset),
            NumberFormat::I16 => ins.sload16x4(FLAGS, address, offset),
            NumberFormat::U16 => ins.uload16x4(FLAGS, address, offset),
            NumberFormat::I8 | NumberFormat::U8 => {
                let bytes = ins.load(I32, FLAGS, address, offset);
                let vector = self.out.ins().scalar_to_vector(I32X4, bytes);
                let bytes = self.regrouped(vector, I8X16);
                (0..2).fold(bytes, |lanes, _| match format.is_signed() {
                    true => self.out.ins().swiden_low(lanes),
                    false => self.out.ins().uwiden_low(lanes),
                })
            }
            NumberFormat::I64 | NumberFormat::F64 => unreachable!("it does not fit a narrow lane"),
        }
    }

    /// The low bytes of each lane of `vector`, side by side as they are to be stored.
    pub fn packed_four(&mut self, format: NumberFormat, vector: ValueId) -> clif::Value {
        let (lanes, size) = (self.get(vector, I32X4), format.bytes());
        if size == I32.bytes() as usize {
            return lanes;
        }
        let order: [u8; 16] = std::array::from_fn(|at| ((at / size * 4 + at % size) % 16) as u8);
        let order = self.out.func.dfg.immediates.push(order.as_slice().into());
        let bytes = self.regrouped(lanes, I8X16);
        let gathered = self.out.ins().shuffle(bytes, bytes, order);
        let groups = self.regrouped(gathered, if size == 1 { I32X4 } else { I64X2 });
        self.out.ins().extractlane(groups, 0)
    }

    /// The same bytes as a vector with another number of lanes.
    fn regrouped(&mut self, vector: clif::Value, ty: Type) -> clif::Value {
        let flags = MemFlagsData::new().with_endianness(Endianness::Little);
        self.out.ins().bitcast(ty, flags, vector)
    }
}

//! Reading the host's memory.

use cranelift_codegen::ir::types::{F32, F64, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData};

use super::calls::CallKind;
use super::translate::ClifTranslator;
use crate::in_place::HostScalar;
use crate::native::compile::ir::{HostOp, ValueId};

const FLAGS: MemFlagsData = MemFlagsData::new().with_notrap();

impl ClifTranslator<'_> {
    pub fn host(&mut self, op: HostOp, args: &[ValueId]) -> clif::Value {
        match op {
            HostOp::Offset => match self.source.as_word(args[1]) {
                Some(0) => self.word(args[0]),
                _ => {
                    let (address, bytes) = (self.word(args[0]), self.word(args[1]));
                    self.out.ins().iadd(address, bytes)
                }
            },
            HostOp::Access => {
                let (accessor, address) = (self.word(args[0]), self.word(args[1]));
                let signature = self.signature(CallKind::Helper(1));
                let call = self
                    .out
                    .ins()
                    .call_indirect(signature, accessor, &[address]);
                self.out.func.dfg.first_result(call)
            }
            HostOp::Read(scalar) => self.host_scalar(scalar, args[0]),
            HostOp::ReadWidened => {
                let narrow = self.host_scalar(HostScalar::F32, args[0]);
                self.out.ins().fpromote(F64, narrow)
            }
            HostOp::ReadAddress | HostOp::ReadLength => self.host_scalar(HostScalar::U64, args[0]),
            HostOp::Data => self.word(args[0]),
        }
    }

    fn host_scalar(&mut self, scalar: HostScalar, address: ValueId) -> clif::Value {
        let (base, offset) = match self.source.split_offset(address) {
            (Some(base), offset) => (self.word(base), offset as i32),
            (None, _) => (self.word(address), 0),
        };
        let out = self.out.ins();
        match scalar {
            HostScalar::Unit => out.iconst(I64, 0),
            HostScalar::Bool | HostScalar::U8 => out.uload8(I64, FLAGS, base, offset),
            HostScalar::I8 => out.sload8(I64, FLAGS, base, offset),
            HostScalar::U16 => out.uload16(I64, FLAGS, base, offset),
            HostScalar::I16 => out.sload16(I64, FLAGS, base, offset),
            HostScalar::U32 | HostScalar::Char => out.uload32(FLAGS, base, offset),
            HostScalar::I32 => out.sload32(FLAGS, base, offset),
            HostScalar::I64 | HostScalar::U64 => out.load(I64, FLAGS, base, offset),
            HostScalar::F32 => out.load(F32, FLAGS, base, offset),
            HostScalar::F64 => out.load(F64, FLAGS, base, offset),
        }
    }
}

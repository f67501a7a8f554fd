//! Allocation, loads and stores.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F32, I8, I16, I32, I64, I64X2};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, Type};

use super::calls::CallKind;
use super::translate::ClifTranslator;
use crate::native::abi::{Helper, Routine, Space, WORD, Word, context, sequence};
use crate::native::compile::ir::{ElementWidth, MachineType, NumberFormat, Opcode, ValueId};

/// Nothing traps. Vectors are aligned only as words are.
pub const FLAGS: MemFlagsData = MemFlagsData::new().with_notrap();

fn offset(index: usize) -> i32 {
    (index * WORD) as i32
}

impl ClifTranslator<'_> {
    pub fn memory(
        &mut self,
        value: ValueId,
        code: Opcode,
        args: &[ValueId],
    ) -> Option<clif::Value> {
        Some(match code {
            Opcode::Alloc { .. } | Opcode::AllocOpen => {
                let space = if let Opcode::Alloc { space, .. } = code {
                    space
                } else {
                    Space::Frozen
                };
                let object = self.allocate(space, args.len());
                args.iter()
                    .enumerate()
                    .for_each(|(index, &field)| self.store(field, object, offset(index)));
                object
            }
            Opcode::NewArray(length) => self.new_array(length as usize),
            Opcode::Field(slot) | Opcode::Load(slot) => {
                self.read(value, args[0], slot.index as usize)
            }
            Opcode::Header(index) => self.read(value, args[0], index),
            Opcode::WordAddress(index) => {
                let object = self.word(args[0]);
                self.out
                    .ins()
                    .iadd_imm_s(object, i64::from(offset(index as usize)))
            }
            Opcode::Filled => self.read(value, args[0], 0),
            Opcode::Element(width) => self.load_element(value, width, args),
            Opcode::Hole | Opcode::Area(_) => self.cleared(value),
            Opcode::FreshNames(count) => {
                let first = self.load_context(context::NEXT_NAME);
                let next = self.out.ins().iadd_imm_s(first, count as i64);
                self.store_context(context::NEXT_NAME, next);
                first
            }
            Opcode::LoadFuel => self.load_context(context::FUEL),
            _ => {
                self.write(code, args);
                return None;
            }
        })
    }

    fn write(&mut self, code: Opcode, args: &[ValueId]) {
        match code {
            Opcode::Store(index) => {
                let object = self.word(args[0]);
                if self.source.type_of(args[1]) == MachineType::F32 {
                    // The word holds an `f32` already, so its upper half is zero.
                    let float = self.get(args[1], F32);
                    self.out
                        .ins()
                        .store(FLAGS, float, object, offset(index as usize));
                } else {
                    self.store(args[1], object, offset(index as usize));
                }
            }
            Opcode::Fill => {
                let address = self.word(args[0]);
                self.store(args[1], address, 0);
            }
            Opcode::SetElement(width) => self.store_element(width, args),
            Opcode::StoreFuel | Opcode::LeaveSite => {
                let word = self.word(args[0]);
                self.store_context(
                    if code == Opcode::StoreFuel {
                        context::FUEL
                    } else {
                        context::SITE
                    },
                    word,
                );
            }
            other => unreachable!("`{other}` does not survive the optimiser"),
        }
    }

    fn read(&mut self, result: ValueId, object: ValueId, index: usize) -> clif::Value {
        let object = self.word(object);
        self.load(self.scalar_type(result), object, index)
    }

    pub fn load(&mut self, ty: Type, object: clif::Value, index: usize) -> clif::Value {
        self.out.ins().load(ty, FLAGS, object, offset(index))
    }

    fn store(&mut self, value: ValueId, address: clif::Value, offset: i32) {
        let value = self.get(
            value,
            self.register_of(value)
                .filter(|ty| ty.bytes() >= WORD as u32)
                .unwrap_or(I64),
        );
        self.out.ins().store(FLAGS, value, address, offset);
    }

    pub fn load_context(&mut self, offset: i32) -> clif::Value {
        let context = self.out.ins().get_pinned_reg(I64);
        self.out.ins().load(I64, FLAGS, context, offset)
    }

    pub fn store_context(&mut self, offset: i32, value: clif::Value) {
        let context = self.out.ins().get_pinned_reg(I64);
        self.out.ins().store(FLAGS, value, context, offset);
    }

    fn load_element(
        &mut self,
        result: ValueId,
        width: ElementWidth,
        args: &[ValueId],
    ) -> clif::Value {
        let (address, offset) = self.element(width, args[0], args[1]);
        let (scalar, vector) = (self.scalar_type(result), self.vector_type(result));
        let ins = self.out.ins();
        match width {
            ElementWidth::Byte | ElementWidth::Bool => ins.uload8(I64, FLAGS, address, offset),
            ElementWidth::Word => ins.load(scalar, FLAGS, address, offset),
            ElementWidth::Vector => ins.load(vector, FLAGS, address, offset),
            ElementWidth::Four(format) => self.load_four(format, address, offset),
            ElementWidth::Packed(format) | ElementWidth::Unaligned(format) => match format {
                NumberFormat::I8 => ins.sload8(I64, FLAGS, address, offset),
                NumberFormat::U8 => ins.uload8(I64, FLAGS, address, offset),
                NumberFormat::I16 => ins.sload16(I64, FLAGS, address, offset),
                NumberFormat::U16 => ins.uload16(I64, FLAGS, address, offset),
                NumberFormat::I32 => ins.sload32(FLAGS, address, offset),
                NumberFormat::U32 => ins.uload32(FLAGS, address, offset),
                NumberFormat::F32 => ins.load(F32, FLAGS, address, offset),
                NumberFormat::I64 | NumberFormat::F64 => ins.load(scalar, FLAGS, address, offset),
            },
        }
    }

    fn store_element(&mut self, width: ElementWidth, args: &[ValueId]) {
        let (address, offset) = self.element(width, args[0], args[1]);
        let value = match (width, width.bytes()) {
            (ElementWidth::Four(format), _) => self.packed_four(format, args[2]),
            _ if width.format() == Some(NumberFormat::F32) => self.get(args[2], F32),
            (_, 1) => self.get(args[2], I8),
            (_, 2) => self.get(args[2], I16),
            (_, 4) => self.get(args[2], I32),
            _ => return self.store(args[2], address, offset),
        };
        self.out.ins().store(FLAGS, value, address, offset);
    }

    /// The sum is made afresh for each access, so that it becomes an addressing mode.
    fn element(
        &mut self,
        width: ElementWidth,
        data: ValueId,
        index: ValueId,
    ) -> (clif::Value, i32) {
        let (data, (base, elements)) = (self.word(data), self.source.split_offset(index));
        let shift = width.stride().ilog2();
        let address = base.map_or(data, |base| {
            let base = self.word(base);
            let scaled = if shift == 0 {
                base
            } else {
                self.out.ins().ishl_imm_s(base, i64::from(shift))
            };
            self.out.ins().iadd(data, scaled)
        });
        (address, (elements << shift) as i32)
    }

    /// The address of the words that `value` reserves. The collector may look at them before they
    /// are filled.
    fn cleared(&mut self, value: ValueId) -> clif::Value {
        /// The words that one turn of the loop clears.
        const STRIDE: usize = 16;
        let (start, words) = self.reserved(value);
        let (looped, zero) = (words - words % STRIDE, self.constant(0));
        (looped..words)
            .for_each(|index| _ = self.out.ins().store(FLAGS, zero, start, offset(index)));
        if looped == 0 {
            return start;
        }
        let (end, zeros) = (
            self.out.ins().iadd_imm_s(start, i64::from(offset(looped))),
            self.out.ins().splat(I64X2, zero),
        );
        let (clear, done) = (
            self.out.func.dfg.make_block(),
            self.out.func.dfg.make_block(),
        );
        let address = self.out.func.dfg.append_block_param(clear, I64);
        self.out.ins().jump(clear, &[start.into()]);
        self.enter(clear);
        (0..STRIDE)
            .step_by(2)
            .for_each(|index| _ = self.out.ins().store(FLAGS, zeros, address, offset(index)));
        let next = self
            .out
            .ins()
            .iadd_imm_s(address, i64::from(offset(STRIDE)));
        let more = self.out.ins().icmp(IntCC::NotEqual, next, end);
        self.out.ins().brif(more, clear, &[next.into()], done, &[]);
        self.enter(done);
        start
    }

    fn new_array(&mut self, length: usize) -> clif::Value {
        let array = self.allocate(Space::Mutable, sequence::HEADER + length);
        // Just past an empty array lies another object, which this one must not seem to reach.
        let first = if length == 0 { 0 } else { sequence::HEADER };
        let data = self.out.ins().iadd_imm_s(array, i64::from(offset(first)));
        let length = self.constant(length as Word);
        for (index, word) in [
            (sequence::DATA, data),
            (sequence::LENGTH, length),
            (sequence::WRITABLE, length),
        ] {
            self.out.ins().store(FLAGS, word, array, offset(index));
        }
        array
    }

    /// An object whose words are yet to be stored, as [`context::class`] prescribes.
    fn allocate(&mut self, space: Space, words: usize) -> clif::Value {
        if words > context::MAX_INLINE_WORDS {
            let args =
                [self.source.site, space as Word, words as Word].map(|word| self.constant(word));
            return self.helper(Helper::Allocate, &args);
        }
        let class = context::class(space, words);
        let take = |this: &mut Self| {
            let object = this.load_context(context::cursor(class));
            [
                object,
                this.out.ins().iadd_imm_s(object, i64::from(offset(words))),
            ]
        };
        let (taken, limit) = (take(self), self.load_context(context::limit(class)));
        let fits = self
            .out
            .ins()
            .icmp(IntCC::UnsignedLessThanOrEqual, taken[1], limit);
        let taken = self.unless(fits, &taken, |this, next| {
            let args = [this.source.site, class as Word].map(|word| this.constant(word));
            this.routine(Routine::Refill, CallKind::Preserving(2), &args);
            let taken = take(this).map(Into::into);
            this.out.ins().jump(next, &taken);
        });
        let (object, end) = (taken[0], taken[1]);
        self.store_context(context::cursor(class), end);
        object
    }
}

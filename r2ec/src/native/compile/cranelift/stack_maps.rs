//! Writing [roots](crate::native::compile::roots) to the frame, and asking Cranelift where it put
//! them.

use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    self as clif, InstBuilder, StackSlotData, StackSlotKind, Type, UserStackMapEntry,
};
use rustc_hash::FxHashMap;

use super::translate::ClifTranslator;
use crate::native::abi::{StackMap, WORD};
use crate::native::compile::ir::{Function, Opcode, ValueId};
use crate::native::compile::roots::{RootSlot, Roots};

/// The parts of a frame that hold roots.
pub struct RootFrame {
    roots: Roots,
    /// By their slot and the number of words in the value.
    copies: FxHashMap<(RootSlot, u32), clif::StackSlot>,
    /// The words that each [`Opcode::Hole`] and [`Opcode::Area`] stands for.
    reserved: FxHashMap<ValueId, (clif::StackSlot, u32)>,
    /// Those of them that are roots at every call, because they are reached by copies of their
    /// address.
    always: Vec<ValueId>,
}

impl RootFrame {
    pub fn new(source: &Function, out: &mut clif::Function) -> Self {
        // Once a hole's address has been through the area or a parameter, its uses no longer name
        // it.
        let is_hole = |value: ValueId| source[value].code == Opcode::Hole;
        let loses_holes = source
            .placed()
            .any(|value| source[value].code == Opcode::Filled && !is_hole(source[value].args[0]));
        let holes = Vec::from_iter(source.placed().filter(|&value| is_hole(value)));
        let mut reserved: FxHashMap<_, _> = holes
            .iter()
            .map(|&hole| (hole, (new_slot(out, 1), 1)))
            .collect();
        let mut always = if loses_holes { holes } else { Vec::new() };
        for value in source.placed() {
            if let Opcode::Area(words) = source[value].code {
                reserved.insert(value, (new_slot(out, words), words));
                always.push(value);
            }
        }
        Self {
            roots: Roots::of(source),
            copies: FxHashMap::default(),
            reserved,
            always,
        }
    }
}

pub fn new_slot(function: &mut clif::Function, words: u32) -> clif::StackSlot {
    let slot = StackSlotData::new(
        StackSlotKind::ExplicitSlot,
        words * WORD as u32,
        WORD.ilog2() as u8,
    );
    function.create_sized_stack_slot(slot)
}

impl ClifTranslator<'_> {
    /// The address of the words that `value` reserves in the frame, and their number.
    pub fn reserved(&mut self, value: ValueId) -> (clif::Value, usize) {
        let (slot, words) = self.root_frame.reserved[&value];
        (self.out.ins().stack_addr(I64, slot, 0), words as usize)
    }

    /// Copies `value`, which has just been made, if it is a root that is copied at once.
    pub fn root_if_due(&mut self, value: ValueId) {
        if self.root_frame.roots.is_copied_at_once(value) {
            self.copy_root(value);
        }
    }

    /// Surrounds `call`, which `emit` translates, with its roots.
    pub fn with_roots(
        &mut self,
        call: ValueId,
        emit: impl FnOnce(&mut Self) -> Option<clif::Value>,
    ) -> Option<clif::Value> {
        let roots = self.root_frame.roots.take(call);
        roots.copies.iter().for_each(|&value| self.copy_root(value));
        let result = emit(self)?;
        let instruction = self.out.func.dfg.value_def(result).unwrap_inst();
        for value in roots.live.into_iter().chain(self.root_frame.always.clone()) {
            let (slot, words) = self.root_words(value);
            let entries = (0..words).map(|index| UserStackMapEntry {
                ty: I64,
                slot,
                offset: index * WORD as u32,
            });
            entries.for_each(|entry| {
                self.out
                    .func
                    .dfg
                    .append_user_stack_map_entry(instruction, entry)
            });
        }
        Some(result)
    }

    fn copy_root(&mut self, value: ValueId) {
        let word = self.get(
            value,
            self.register_of(value)
                .filter(|ty| ty.bytes() >= WORD as u32)
                .unwrap_or(I64),
        );
        let (slot, _) = self.root_words(value);
        self.out.ins().stack_store(I64, word, slot, 0);
    }

    /// Where the collector finds `value`, and how many words it has.
    fn root_words(&mut self, value: ValueId) -> (clif::StackSlot, u32) {
        let Some(slot) = self.root_frame.roots.slot(value) else {
            return self.root_frame.reserved[&value];
        };
        let words = if self.register_of(value).is_some_and(Type::is_vector) {
            2
        } else {
            1
        };
        (
            *self
                .root_frame
                .copies
                .entry((slot, words))
                .or_insert_with(|| new_slot(self.out.func, words)),
            words,
        )
    }
}

/// Cranelift counts up from the stack pointer, and the collector down from the frame pointer.
pub fn stack_maps(compiled: &CompiledCode) -> Vec<StackMap> {
    let frame = compiled
        .buffer
        .frame_layout()
        .map_or(0, |layout| layout.frame_to_fp_offset);
    let maps = compiled
        .buffer
        .user_stack_maps()
        .iter()
        .map(|(return_offset, _, map)| StackMap {
            return_offset: *return_offset as usize,
            roots: map
                .entries()
                .map(|(_, offset)| (frame - offset) / WORD as u32)
                .collect(),
        });
    maps.collect()
}

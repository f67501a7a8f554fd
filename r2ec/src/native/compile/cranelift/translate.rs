//! The walk over a function: its blocks, its exits, and moves between kinds of register.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::{F32, F64, F64X2, I8, I16, I32, I32X4, I64, I64X2};
use cranelift_codegen::ir::{
    self as clif, BlockArg, InstBuilder, JumpTableData, MemFlagsData, Type,
};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::calls::{CallKind, param_type, register_type, result_type, signature};
use super::registers::register_kinds;
use super::spills::Spills;
use super::stack_maps::{RootFrame, new_slot};
use crate::native::abi::{Linker, Word};
use crate::native::compile::generator::Symbol;
use crate::native::compile::ir::{
    BlockId, Convention, Edge, Function, MachineType, Opcode, RegisterKind, TerminatorKind, ValueId,
};

pub struct ClifTranslator<'t> {
    pub linker: &'t dyn Linker,
    pub source: &'t Function,
    pub out: FuncCursor<'t>,
    pub signatures: FxHashMap<CallKind, clif::SigRef>,
    pub callees: FxHashMap<(Symbol, CallKind), clif::FuncRef>,
    pub root_frame: RootFrame,
    /// The kind of register that each value belongs in.
    kinds: Vec<RegisterKind>,
    /// What each value has become. Constants and proofs have nothing.
    values: Vec<Option<clif::Value>>,
    blocks: Vec<clif::Block>,
    spills: Spills,
    /// The block that is being translated.
    current: BlockId,
}

pub fn translate(source: &Function, linker: &dyn Linker, out: &mut clif::Function) {
    out.signature = signature(CallKind::Generated(
        source.params().len(),
        source.convention,
    ));
    let blocks = source.block_ids().map(|_| out.dfg.make_block()).collect();
    let root_frame = RootFrame::new(source, out);
    let kinds = register_kinds(source);
    let spills = Spills::of(source, &kinds, || new_slot(out, 1));
    let (values, out) = (vec![None; source.value_count()], FuncCursor::new(out));
    let (signatures, callees) = Default::default();
    let mut translator = ClifTranslator {
        linker,
        source,
        out,
        signatures,
        callees,
        root_frame,
        kinds,
        values,
        blocks,
        spills,
        current: BlockId::ENTRY,
    };
    for (index, &param) in source.params().iter().enumerate() {
        translator.add_param(BlockId::ENTRY, param, param_type(source.convention, index));
    }
    for block in source.block_ids().skip(1) {
        for &param in &source[block].params {
            let is_vector = source.type_of(param).is_vector();
            translator.add_param(
                block,
                param,
                if is_vector {
                    translator.vector_type(param)
                } else {
                    translator.scalar_type(param)
                },
            );
        }
    }
    source.block_ids().for_each(|block| translator.block(block));
}

impl ClifTranslator<'_> {
    fn block(&mut self, block: BlockId) {
        let (data, label) = (&self.source[block], self.blocks[block.index()]);
        self.enter(label);
        self.current = block;
        if matches!(
            data.terminator.kind,
            TerminatorKind::Raise(_) | TerminatorKind::Unreachable
        ) && block != BlockId::ENTRY
        {
            self.out.func.layout.set_cold(label);
        }
        if block == BlockId::ENTRY {
            self.check_stack();
        }
        data.params
            .iter()
            .for_each(|&param| self.store_if_due(param));
        for &value in &data.ops {
            self.values[value.index()] = self.op(value);
            self.store_if_due(value);
        }
        if !data
            .ops
            .last()
            .is_some_and(|&last| self.source[last].code.is_tail_call())
        {
            self.terminator(block);
        }
    }

    /// Copies a value that has just been made to the slots that must have it.
    fn store_if_due(&mut self, value: ValueId) {
        self.root_if_due(value);
        if let (Some(slot), Some(made)) = (self.spills.slot(value), self.values[value.index()]) {
            let word = self.moved(made, I64);
            self.out.ins().stack_store(I64, word, slot, 0);
        }
    }

    fn op(&mut self, value: ValueId) -> Option<clif::Value> {
        let args = &self.source[value].args[..];
        Some(match self.source[value].code {
            Opcode::Pure(pure) => self.pure(value, pure, args),
            Opcode::Lanes(pure) => self.lanes(value, pure, args),
            Opcode::Pin | Opcode::Cast(_) => self.get(args[0], self.scalar_type(value)),
            Opcode::Host(op) => self.host(op, args),
            Opcode::Anchor => return None,
            Opcode::Pair => self.pair(value, args[0], args[1]),
            Opcode::Splat => self.splat(args[0]),
            Opcode::StackPointer => self.out.ins().get_stack_pointer(I64),
            Opcode::Lane(lane) => {
                let vector = self.get(args[0], self.vector_type(value));
                self.out.ins().extractlane(vector, lane)
            }
            Opcode::Check(check) => {
                self.check(check, args);
                return None;
            }
            Opcode::Call(position, convention) => {
                return self.with_roots(value, |this| this.call(args, position, convention));
            }
            Opcode::Apply(position) => {
                return self.with_roots(value, |this| this.apply(args, position));
            }
            Opcode::Partial => return self.partial(args),
            Opcode::Helper(helper) => {
                let args = self.words(args);
                self.helper(helper, &args)
            }
            Opcode::Leaf(leaf) => self.leaf(leaf, args),
            Opcode::Tick => self.tick(args[0]),
            code => return self.memory(value, code, args),
        })
    }

    fn terminator(&mut self, block: BlockId) {
        let terminator = &self.source[block].terminator;
        let edges: SmallVec<[_; 2]> = terminator
            .edges
            .iter()
            .map(|edge| self.edge(edge))
            .collect();
        match terminator.kind {
            TerminatorKind::Jump => _ = self.out.ins().jump(edges[0].0, &edges[0].1),
            TerminatorKind::Branch => {
                let condition = self.condition(terminator.args[0]);
                self.out
                    .ins()
                    .brif(condition, edges[0].0, &edges[0].1, edges[1].0, &edges[1].1);
            }
            TerminatorKind::Switch => {
                let index = self.word(terminator.args[0]);
                let index = self.out.ins().ireduce(I32, index);
                let calls: Vec<_> = edges
                    .iter()
                    .map(|(to, args)| self.out.func.dfg.block_call(*to, args))
                    .collect();
                let (&last, others) = calls.split_last().expect("a switch has edges");
                let table = self
                    .out
                    .func
                    .create_jump_table(JumpTableData::new(last, others));
                self.out.ins().br_table(index, table);
            }
            TerminatorKind::Return => {
                let result = self.get(terminator.args[0], result_type(self.source.convention));
                self.out.ins().return_(&[result]);
            }
            TerminatorKind::Raise(raise) => {
                let args = self.words(&terminator.args);
                self.raise(raise, args[0], &args[1..]);
            }
            TerminatorKind::Unreachable => self.unreachable(),
        }
    }

    fn edge(&mut self, edge: &Edge) -> (clif::Block, SmallVec<[BlockArg; 4]>) {
        let params = &self.source[edge.to].params;
        let pass = |(&param, &arg): (&ValueId, &ValueId)| {
            BlockArg::Value(self.get(arg, self.register_of(param).unwrap_or(I64)))
        };
        let args = params.iter().zip(&edge.args).map(pass).collect();
        (self.blocks[edge.to.index()], args)
    }

    fn add_param(&mut self, block: BlockId, param: ValueId, ty: Type) {
        self.values[param.index()] = Some(
            self.out
                .func
                .dfg
                .append_block_param(self.blocks[block.index()], ty),
        );
    }

    pub fn enter(&mut self, block: clif::Block) {
        self.out.func.layout.append_block(block);
        self.out.goto_bottom(block);
    }

    /// Runs `rare`, which must end its block, unless `condition` holds. Goes on in a block that is
    /// passed `usual`, and that `rare` may jump to.
    pub fn unless(
        &mut self,
        condition: clif::Value,
        usual: &[clif::Value],
        rare: impl FnOnce(&mut Self, clif::Block),
    ) -> &[clif::Value] {
        let (cold, next) = (
            self.out.func.dfg.make_block(),
            self.out.func.dfg.make_block(),
        );
        usual
            .iter()
            .for_each(|_| _ = self.out.func.dfg.append_block_param(next, I64));
        let args: SmallVec<[_; 2]> = usual.iter().copied().map(BlockArg::Value).collect();
        self.out.ins().brif(condition, next, &args, cold, &[]);
        self.enter(cold);
        self.out.func.layout.set_cold(cold);
        rare(self, next);
        self.enter(next);
        self.out.func.dfg.block_params(next)
    }

    pub fn scalar_type(&self, value: ValueId) -> Type {
        register_type(self.kinds[value.index()])
    }

    pub fn vector_type(&self, value: ValueId) -> Type {
        if self.source.type_of(value) == MachineType::FOUR {
            I32X4
        } else if self.kinds[value.index()] == RegisterKind::F64 {
            F64X2
        } else {
            I64X2
        }
    }

    /// The kind of register that `value` was made in. A constant has none.
    pub fn register_of(&self, value: ValueId) -> Option<Type> {
        self.values[value.index()].map(|made| self.out.func.dfg.value_type(made))
    }

    /// `value` in a register of type `ty`. A constant is made afresh for each use.
    pub fn get(&mut self, value: ValueId, ty: Type) -> clif::Value {
        let made = match (self.values[value.index()], self.source[value].code) {
            (Some(made), _) => match self.spills.source(self.current, value) {
                Some(slot) => self.out.ins().stack_load(I64, I64, slot, 0),
                None => made,
            },
            (None, Opcode::Code(id)) => {
                // An address has no use for a signature.
                let callee = self.callee(
                    Symbol::Function(id),
                    CallKind::Generated(0, Convention::WORDS),
                );
                self.out.ins().func_addr(I64, callee)
            }
            (None, Opcode::Const(word)) if ty == F64 => {
                self.out.ins().f64const(f64::from_bits(word))
            }
            (None, Opcode::Const(word)) if ty == F32 => {
                self.out.ins().f32const(f32::from_bits(word as u32))
            }
            (None, Opcode::Const(word)) if ty == I32 => {
                self.out.ins().iconst(I32, i64::from(word as u32))
            }
            (None, Opcode::Const(word)) => self.constant(word),
            (None, code) => unreachable!("{value}, a `{code}`, is used before it is made"),
        };
        self.moved(made, ty)
    }

    /// The bits of `made` in a register of type `ty`. A narrower type has the low bits of a wider
    /// one. Cranelift's comparisons give an `I8`.
    pub fn moved(&mut self, made: clif::Value, ty: Type) -> clif::Value {
        match (self.out.func.dfg.value_type(made), ty) {
            (from, to) if from == to => made,
            (from, to) if from.bits() == to.bits() => {
                self.out.ins().bitcast(ty, MemFlagsData::new(), made)
            }
            (I8 | I32, I64) => self.out.ins().uextend(I64, made),
            (I64, I32) if let Some(half) = self.before_extension(made) => half,
            (I64, I8 | I16 | I32) => self.out.ins().ireduce(ty, made),
            (F32, _) | (I64, F32) => {
                let half = self.moved(made, I32);
                self.moved(half, ty)
            }
            _ => {
                let word = self.moved(made, I64);
                self.moved(word, ty)
            }
        }
    }

    /// The 32 bits that `word` was extended from. Cranelift drops an extension that nothing uses,
    /// so a chain of 32-bit operations has one only at its end.
    fn before_extension(&self, word: clif::Value) -> Option<clif::Value> {
        let dfg = &self.out.func.dfg;
        match dfg.insts[dfg.value_def(word).inst()?] {
            clif::InstructionData::Unary {
                opcode: clif::Opcode::Uextend | clif::Opcode::Sextend,
                arg,
            } if dfg.value_type(arg) == I32 => Some(arg),
            _ => None,
        }
    }

    pub fn word(&mut self, value: ValueId) -> clif::Value {
        self.get(value, I64)
    }

    pub fn words(&mut self, values: &[ValueId]) -> SmallVec<[clif::Value; 8]> {
        values.iter().map(|&value| self.word(value)).collect()
    }

    /// A `bool`, as a comparison where it is one, so that a branch can use the flags.
    pub fn condition(&mut self, value: ValueId) -> clif::Value {
        self.get(
            value,
            if self.register_of(value) == Some(I8) {
                I8
            } else {
                I64
            },
        )
    }

    pub fn constant(&mut self, word: Word) -> clif::Value {
        self.out.ins().iconst(I64, word as i64)
    }
}

//! A function: its blocks, and the operation and type of each value.

use std::ops::{Index, IndexMut};

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::typing::result_type;
use super::{
    BasicBlock, BlockId, Convention, Lane, MachineType, Opcode, Operands, Operation, Pure,
    Terminator, ValueId,
};
use crate::native::abi::Word;
use crate::native::budget::{allocation, table_memory};

/// A function. Between passes its blocks are all reachable and in reverse postorder.
#[derive(Clone, Debug, Default)]
pub struct Function {
    /// Where it was written: the site of the faults that have no better one.
    pub site: Word,
    /// Whether it builds code.
    pub quotes: bool,
    /// The type of what it returns.
    pub result: MachineType,
    /// Where its callers put the arguments and find the result.
    pub convention: Convention,
    pub blocks: Vec<BasicBlock>,
    ops: Vec<Operation>,
    types: Vec<MachineType>,
    constants: FxHashMap<Opcode, ValueId>,
    /// The bytes of the lists of operands that are too long to be held in line.
    long_operands: usize,
}

impl Function {
    /// A function with an empty entry block. It takes an environment and then the `arguments`.
    pub fn new(arguments: &[MachineType], result: MachineType, site: Word) -> Self {
        let mut function = Self {
            site,
            result,
            ..Self::default()
        };
        function.add_block_with([MachineType::Ref].iter().chain(arguments).copied());
        function
    }

    /// The environment, then the arguments.
    pub fn params(&self) -> &[ValueId] {
        &self[BlockId::ENTRY].params
    }

    pub fn type_of(&self, value: ValueId) -> MachineType {
        self.types[value.index()]
    }

    pub fn types_of(&self, values: &[ValueId]) -> Vec<MachineType> {
        values.iter().map(|&value| self.type_of(value)).collect()
    }

    /// Says what `value` holds, if so far it was only known to be a word. A constant stays a word,
    /// because all the uses of one bit pattern share it.
    pub fn narrow(&mut self, value: ValueId, ty: MachineType) {
        let is_unknown = matches!(
            self.type_of(value),
            MachineType::Word | MachineType::Vector(Lane::Word)
        );
        if is_unknown && !self.is_constant(value) {
            self.types[value.index()] = ty;
        }
    }

    /// Lets `value` also stand for an equal one of the type `ty`. Two values can have the same bits
    /// and different types: both may choose between the same constants, or read the same element of
    /// a polymorphic `[||]`.
    pub fn widen(&mut self, value: ValueId, ty: MachineType) {
        self.types[value.index()] = self.type_of(value).join(ty);
    }

    pub fn block_ids(&self) -> impl DoubleEndedIterator<Item = BlockId> + use<> {
        (0..self.blocks.len()).map(BlockId::new)
    }

    /// Every operation that is in a block.
    pub fn placed(&self) -> impl Iterator<Item = ValueId> {
        self.blocks.iter().flat_map(|block| &block.ops).copied()
    }

    /// Every operand in `block`.
    pub fn operands(&self, block: BlockId) -> impl Iterator<Item = ValueId> {
        let of_ops = self[block]
            .ops
            .iter()
            .flat_map(|&value| &self[value].args)
            .copied();
        of_ops.chain(self[block].terminator.operands())
    }

    /// More than the index of any value.
    pub fn value_count(&self) -> usize {
        self.ops.len()
    }

    /// The number of operations and edges.
    pub fn size(&self) -> usize {
        self.blocks
            .iter()
            .map(|block| block.ops.len() + block.terminator.edges.len().max(1))
            .sum()
    }

    /// About how many bytes it takes. It does not look at each operation, so it can be asked often.
    pub fn memory(&self) -> usize {
        const PER_VALUE: usize =
            size_of::<Operation>() + size_of::<MachineType>() + size_of::<ValueId>();
        // The spare capacity of a large vector has no pages yet.
        let used = |length: usize, capacity: usize| capacity.min(length + 64);
        let ops = used(self.ops.len(), self.ops.capacity()) * PER_VALUE;
        let blocks = used(self.blocks.len(), self.blocks.capacity()) * size_of::<BasicBlock>();
        let constants = table_memory::<(Opcode, ValueId)>(self.constants.capacity());
        size_of::<Self>()
            + ops
            + blocks
            + (self.blocks.len() + 4) * allocation(1)
            + constants
            + self.long_operands
    }

    /// A copy that has no unused values and no spare capacity. It is only fit to be copied from.
    pub fn compacted(&self) -> Self {
        let (mut ops, mut types, mut renamed) =
            (Vec::new(), Vec::new(), vec![None; self.value_count()]);
        let mut rename = |ops: &mut Vec<Operation>, value: &mut ValueId| {
            *value = *renamed[value.index()].get_or_insert_with(|| {
                ops.push(self[*value].clone());
                types.push(self.type_of(*value));
                ValueId::new(ops.len() - 1)
            });
        };
        let mut blocks = self.blocks.clone();
        for BasicBlock {
            params,
            ops: placed,
            terminator,
            ..
        } in &mut blocks
        {
            params
                .iter_mut()
                .chain(placed)
                .chain(terminator.operands_mut())
                .for_each(|value| rename(&mut ops, value));
        }
        // Only constants are added from here on, and they have no operands.
        for index in 0..ops.len() {
            let mut args = std::mem::take(&mut ops[index].args);
            args.iter_mut().for_each(|arg| rename(&mut ops, arg));
            ops[index].args = args;
        }
        ops.shrink_to_fit();
        types.shrink_to_fit();
        let long_operands = ops.iter().map(|op| spilled_memory(&op.args)).sum();
        Self {
            blocks,
            ops,
            types,
            constants: FxHashMap::default(),
            long_operands,
            ..*self
        }
    }

    /// Whether any edge goes backwards.
    pub fn has_cycle(&self) -> bool {
        self.block_ids().any(|block| {
            self[block]
                .terminator
                .edges
                .iter()
                .any(|edge| edge.to <= block)
        })
    }

    /// An empty block without parameters.
    pub fn add_block(&mut self) -> BlockId {
        self.add_block_with([])
    }

    /// An empty block with parameters of these types.
    pub fn add_block_with(&mut self, types: impl IntoIterator<Item = MachineType>) -> BlockId {
        let params = types
            .into_iter()
            .map(|ty| self.define_as(ty, Opcode::Param, &[]))
            .collect();
        self.blocks.push(BasicBlock {
            params,
            ..BasicBlock::default()
        });
        BlockId::new(self.blocks.len() - 1)
    }

    pub fn add_param(&mut self, block: BlockId, ty: MachineType) -> ValueId {
        let param = self.define_as(ty, Opcode::Param, &[]);
        self[block].params.push(param);
        param
    }

    /// A new value, not yet in any block. It has the type that its operation gives, which is only
    /// [`MachineType::Word`] for a read or a call.
    pub fn define(&mut self, code: Opcode, args: &[ValueId]) -> ValueId {
        self.define_as(result_type(self, code, args), code, args)
    }

    /// A new value of a known type, not yet in any block.
    pub fn define_as(&mut self, ty: MachineType, code: Opcode, args: &[ValueId]) -> ValueId {
        let args = Operands::from_slice(args);
        self.long_operands += spilled_memory(&args);
        self.ops.push(Operation { code, args });
        self.types.push(ty);
        ValueId::new(self.ops.len() - 1)
    }

    /// Adds an operation to the end of `block`.
    pub fn push(&mut self, block: BlockId, code: Opcode, args: &[ValueId]) -> ValueId {
        self.push_as(block, result_type(self, code, args), code, args)
    }

    /// Adds an operation whose result has a known type to the end of `block`.
    pub fn push_as(
        &mut self,
        block: BlockId,
        ty: MachineType,
        code: Opcode,
        args: &[ValueId],
    ) -> ValueId {
        let value = self.define_as(ty, code, args);
        self[block].ops.push(value);
        value
    }

    /// The one value for a [constant](Self::is_constant).
    pub fn intern(&mut self, code: Opcode) -> ValueId {
        *self.constants.entry(code).or_insert_with(|| {
            self.ops.push(Operation {
                code,
                args: Operands::new(),
            });
            self.types.push(if code == Opcode::Trivial {
                MachineType::Proof
            } else {
                MachineType::Word
            });
            ValueId::new(self.ops.len() - 1)
        })
    }

    /// The proof for an operation that is safe wherever its other operands are defined.
    pub fn trivial_proof(&mut self) -> ValueId {
        self.intern(Opcode::Trivial)
    }

    /// The proof that `value` depends on, unless it needs none.
    pub fn proof_of(&self, value: ValueId) -> Option<ValueId> {
        let op = &self[value];
        op.args
            .last()
            .copied()
            .filter(|&proof| op.code.takes_proof() && self[proof].code != Opcode::Trivial)
    }

    pub fn word(&mut self, word: Word) -> ValueId {
        self.intern(Opcode::Const(word))
    }

    pub fn int(&mut self, int: i64) -> ValueId {
        self.word(int as Word)
    }

    pub fn as_word(&self, value: ValueId) -> Option<Word> {
        self[value].code.word()
    }

    pub fn as_int(&self, value: ValueId) -> Option<i64> {
        self.as_word(value).map(|word| word as i64)
    }

    /// The operands of `value`, if it is this operation on two.
    pub fn as_binary(&self, value: ValueId, pure: Pure) -> Option<(ValueId, ValueId)> {
        let op = &self[value];
        (op.code == Opcode::Pure(pure)).then(|| (op.args[0], op.args[1]))
    }

    /// Whether `value` is in no block, and so can be used anywhere.
    pub fn is_constant(&self, value: ValueId) -> bool {
        matches!(
            self[value].code,
            Opcode::Const(_) | Opcode::Code(_) | Opcode::Piece(_) | Opcode::Trivial
        )
    }

    /// The site that a call with these operands must store first. A constant callee may be the
    /// library's or the host's, which report limits at the latest site.
    pub fn site_to_leave(&self, call: &[ValueId]) -> Option<ValueId> {
        (self.as_word(call[1]).is_some() && self.as_word(call[0]) != Some(0)).then_some(call[0])
    }

    /// `value` as a base, absent for a constant, plus an offset small enough not to overflow when
    /// scaled.
    pub fn split_offset(&self, value: ValueId) -> (Option<ValueId>, i64) {
        let small = |value| {
            self.as_int(value)
                .filter(|int| int.unsigned_abs() < 1 << 27)
        };
        match self.as_binary(value, Pure::Add) {
            Some((base, offset)) => {
                small(offset).map_or((Some(value), 0), |offset| (Some(base), offset))
            }
            None => small(value).map_or((Some(value), 0), |offset| (None, offset)),
        }
    }

    /// Makes `value` another name for `target`. The caller takes it out of its block.
    pub fn alias(&mut self, value: ValueId, target: ValueId) {
        self[value] = Operation {
            code: Opcode::Alias,
            args: smallvec![target],
        };
    }

    /// What `value` is another name for.
    pub fn resolve(&mut self, value: ValueId) -> ValueId {
        let mut target = value;
        while matches!(self[target].code, Opcode::Alias) {
            target = self[target].args[0];
        }
        let mut link = value;
        while link != target {
            link = std::mem::replace(&mut self[link].args[0], target);
        }
        target
    }

    /// Replaces each operand in `block`.
    pub fn map_operands(
        &mut self,
        block: BlockId,
        mut map: impl FnMut(&mut Self, ValueId) -> ValueId,
    ) {
        for at in 0..self[block].ops.len() {
            let value = self[block].ops[at];
            for index in 0..self[value].args.len() {
                self[value].args[index] = map(self, self[value].args[index]);
            }
        }
        let mut terminator = std::mem::take(&mut self[block].terminator);
        terminator
            .operands_mut()
            .for_each(|operand| *operand = map(self, *operand));
        self[block].terminator = terminator;
    }

    /// Puts an empty block on an edge.
    pub fn split_edge(&mut self, from: BlockId, edge: usize) -> BlockId {
        let middle = self.add_block();
        self[middle].terminator = Terminator::jump(std::mem::replace(
            &mut self[from].terminator.edges[edge],
            middle.into(),
        ));
        middle
    }

    /// The block that defines each value: the entry for a constant.
    pub fn homes(&self) -> Vec<BlockId> {
        let mut homes = vec![BlockId::ENTRY; self.value_count()];
        for block in self.block_ids() {
            self[block]
                .params
                .iter()
                .chain(&self[block].ops)
                .for_each(|value| homes[value.index()] = block);
        }
        homes
    }
}

fn spilled_memory(args: &Operands) -> usize {
    if args.spilled() {
        allocation(size_of_val(&args[..]))
    } else {
        0
    }
}

macro_rules! index {
    ($index:ty => $field:ident: $output:ty) => {
        impl Index<$index> for Function {
            type Output = $output;

            fn index(&self, at: $index) -> &$output {
                &self.$field[at.index()]
            }
        }

        impl IndexMut<$index> for Function {
            fn index_mut(&mut self, at: $index) -> &mut $output {
                &mut self.$field[at.index()]
            }
        }
    };
}

index!(ValueId => ops: Operation);
index!(BlockId => blocks: BasicBlock);

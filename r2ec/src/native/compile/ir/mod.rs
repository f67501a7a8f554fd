//! The intermediate form: SSA with block parameters, on untyped words.
//!
//! Closures, tuples and cells are all plain objects, so one set of passes removes all three. A check is
//! an operation rather than a branch, so the body of a loop over arrays is still one block.

mod graph;
mod loops;
mod op;
mod print;
mod verify;

use std::ops::{Index, IndexMut};

pub use graph::{Dominators, Predecessors, components, renumber, reorder};
pub use loops::{Loop, Loops};
pub use op::{Args, Check, Cond, Op, Opcode, Position, Pure, Slot, Width};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
pub use verify::verify;

use crate::native::abi::{Raise, Word};
use crate::native::budget::{allocation, table_memory};

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

indices! {
    /// The result of an operation.
    Value,
    /// A basic block.
    Block,
    /// A function of the unit that is being compiled.
    FunctionId,
    /// A piece of a function that has been split.
    PieceId,
}

/// See [`Opcode::Get`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variable(u32);

impl Variable {
    pub const fn new(index: usize) -> Self {
        Self(index as u32)
    }
}

impl Value {
    /// A function's first parameter, which holds what it captures.
    pub const ENVIRONMENT: Self = Self(0);
}

impl Block {
    /// Where a function starts. Nothing jumps to it.
    pub const ENTRY: Self = Self(0);
}

/// A function. Between passes its blocks are all reachable and in reverse postorder.
#[derive(Clone, Debug, Default)]
pub struct Function {
    /// Where it was written: the site of the faults that have no better one.
    pub site: Word,
    /// Whether it builds code.
    pub quotes: bool,
    /// Whether it starts with a switch that tells the types of its parameters. That must stay a switch and out of
    /// loops, or reads through them would be moved above it.
    pub dispatches: bool,
    pub blocks: Vec<BlockData>,
    ops: Vec<Op>,
    constants: FxHashMap<Opcode, Value>,
    /// The bytes of the lists of operands that are too long to be held in line.
    long_operands: usize,
}

#[derive(Clone, Debug, Default)]
pub struct BlockData {
    pub params: Args,
    pub ops: Vec<Value>,
    pub exit: Exit,
    pub role: Role,
}

/// What a pass has found out about the loop that a block starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Plain,
    /// A copy without checks. Its exit leads to the original, which can take over at any iteration.
    Shortcut,
    /// The original of a shortcut.
    Remainder,
}

/// How a block ends.
#[derive(Clone, Debug, Default)]
pub struct Exit {
    pub kind: ExitKind,
    pub args: Args,
    pub edges: SmallVec<[Edge; 2]>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ExitKind {
    Jump,
    /// `[condition]` chooses the first edge if it is 1, and the second if it is 0.
    Branch,
    /// `[index]` chooses an edge. It is in range.
    Switch,
    /// `[value]`
    Return,
    /// `[site, operands...]`
    Raise(Raise),
    #[default]
    Unreachable,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    pub to: Block,
    pub args: Args,
}

impl Edge {
    pub fn new(to: Block, args: &[Value]) -> Self {
        Self { to, args: args.into() }
    }
}

impl From<Block> for Edge {
    fn from(to: Block) -> Self {
        Self::new(to, &[])
    }
}

impl Exit {
    pub fn jump(edge: impl Into<Edge>) -> Self {
        Self { kind: ExitKind::Jump, args: Args::new(), edges: smallvec![edge.into()] }
    }

    pub fn branch(condition: Value, then: impl Into<Edge>, otherwise: impl Into<Edge>) -> Self {
        Self { kind: ExitKind::Branch, args: smallvec![condition], edges: smallvec![then.into(), otherwise.into()] }
    }

    pub fn switch(index: Value, edges: impl IntoIterator<Item = Edge>) -> Self {
        Self { kind: ExitKind::Switch, args: smallvec![index], edges: edges.into_iter().collect() }
    }

    pub fn leave(kind: ExitKind, args: &[Value]) -> Self {
        Self { kind, args: args.into(), edges: SmallVec::new() }
    }

    /// Every operand, those of the edges included.
    pub fn operands(&self) -> impl Iterator<Item = Value> {
        self.args.iter().chain(self.edges.iter().flat_map(|edge| &edge.args)).copied()
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.args.iter_mut().chain(self.edges.iter_mut().flat_map(|edge| &mut edge.args))
    }
}

impl Function {
    /// A function of an environment and `arity` more parameters, with an empty entry block.
    pub fn new(arity: usize, site: Word) -> Self {
        let mut function = Self { site, ..Self::default() };
        function.add_block(arity + 1);
        function
    }

    /// The environment, then the arguments.
    pub fn params(&self) -> &[Value] {
        &self[Block::ENTRY].params
    }

    pub fn block_ids(&self) -> impl DoubleEndedIterator<Item = Block> + use<> {
        (0..self.blocks.len()).map(Block::new)
    }

    /// Every operation that is in a block.
    pub fn placed(&self) -> impl Iterator<Item = Value> {
        self.blocks.iter().flat_map(|block| &block.ops).copied()
    }

    /// Every operand in `block`.
    pub fn operands(&self, block: Block) -> impl Iterator<Item = Value> {
        let of_ops = self[block].ops.iter().flat_map(|&value| &self[value].args).copied();
        of_ops.chain(self[block].exit.operands())
    }

    /// More than the index of any value.
    pub fn value_count(&self) -> usize {
        self.ops.len()
    }

    /// The number of operations and edges.
    pub fn size(&self) -> usize {
        self.blocks.iter().map(|block| block.ops.len() + block.exit.edges.len().max(1)).sum()
    }

    /// About how many bytes it takes. It does not look at each operation, so it can be asked often.
    pub fn memory(&self) -> usize {
        // The spare capacity of a large vector has no pages yet.
        let used = |length: usize, capacity: usize| capacity.min(length + 64);
        let ops = used(self.ops.len(), self.ops.capacity()) * (size_of::<Op>() + size_of::<Value>());
        let blocks = used(self.blocks.len(), self.blocks.capacity()) * size_of::<BlockData>();
        let constants = table_memory::<(Opcode, Value)>(self.constants.capacity());
        size_of::<Self>() + ops + blocks + (self.blocks.len() + 3) * allocation(1) + constants + self.long_operands
    }

    /// A copy that has no unused values and no spare capacity. It is only fit to be copied from.
    pub fn compacted(&self) -> Self {
        let (mut ops, mut renamed) = (Vec::new(), vec![None; self.value_count()]);
        let mut rename = |ops: &mut Vec<Op>, value: &mut Value| {
            *value = *renamed[value.index()].get_or_insert_with(|| {
                ops.push(self[*value].clone());
                Value::new(ops.len() - 1)
            });
        };
        let mut blocks = self.blocks.clone();
        for BlockData { params, ops: placed, exit, .. } in &mut blocks {
            params.iter_mut().chain(placed).chain(exit.operands_mut()).for_each(|value| rename(&mut ops, value));
        }
        // Only constants are added from here on, and they have no operands.
        for index in 0..ops.len() {
            let mut args = std::mem::take(&mut ops[index].args);
            args.iter_mut().for_each(|arg| rename(&mut ops, arg));
            ops[index].args = args;
        }
        ops.shrink_to_fit();
        let long_operands = ops.iter().map(|op| spilled_memory(&op.args)).sum();
        Self { blocks, ops, constants: FxHashMap::default(), long_operands, ..*self }
    }

    /// Whether any edge goes backwards.
    pub fn has_cycle(&self) -> bool {
        self.block_ids().any(|block| self[block].exit.edges.iter().any(|edge| edge.to <= block))
    }

    pub fn add_block(&mut self, params: usize) -> Block {
        let params = (0..params).map(|_| self.define(Opcode::Param, &[])).collect();
        self.blocks.push(BlockData { params, ..BlockData::default() });
        Block::new(self.blocks.len() - 1)
    }

    pub fn add_param(&mut self, block: Block) -> Value {
        let param = self.define(Opcode::Param, &[]);
        self[block].params.push(param);
        param
    }

    /// A new value, not yet in any block.
    pub fn define(&mut self, code: Opcode, args: &[Value]) -> Value {
        let args = Args::from(args);
        self.long_operands += spilled_memory(&args);
        self.ops.push(Op { code, args });
        Value::new(self.ops.len() - 1)
    }

    /// Adds an operation to the end of `block`.
    pub fn push(&mut self, block: Block, code: Opcode, args: &[Value]) -> Value {
        let value = self.define(code, args);
        self[block].ops.push(value);
        value
    }

    /// The one value for a [constant](Self::is_constant).
    pub fn intern(&mut self, code: Opcode) -> Value {
        *self.constants.entry(code).or_insert_with(|| {
            self.ops.push(Op { code, args: Args::new() });
            Value::new(self.ops.len() - 1)
        })
    }

    pub fn word(&mut self, word: Word) -> Value {
        self.intern(Opcode::Const(word))
    }

    pub fn int(&mut self, int: i64) -> Value {
        self.word(int as Word)
    }

    pub fn as_word(&self, value: Value) -> Option<Word> {
        self[value].code.word()
    }

    pub fn as_int(&self, value: Value) -> Option<i64> {
        self.as_word(value).map(|word| word as i64)
    }

    /// The operands of `value`, if it is this operation on two.
    pub fn as_binary(&self, value: Value, pure: Pure) -> Option<(Value, Value)> {
        let op = &self[value];
        (op.code == Opcode::Pure(pure)).then(|| (op.args[0], op.args[1]))
    }

    /// Whether `value` is in no block, and so can be used anywhere.
    pub fn is_constant(&self, value: Value) -> bool {
        matches!(self[value].code, Opcode::Const(_) | Opcode::Code(_) | Opcode::Piece(_))
    }

    /// The site that a call with these operands must store first. A constant callee may be the library's or the host's,
    /// which report limits at the latest site.
    pub fn site_to_leave(&self, call: &[Value]) -> Option<Value> {
        (self.as_word(call[1]).is_some() && self.as_word(call[0]) != Some(0)).then_some(call[0])
    }

    /// `value` as a base, absent for a constant, plus an offset small enough not to overflow when scaled.
    pub fn split_offset(&self, value: Value) -> (Option<Value>, i64) {
        let small = |value| self.as_int(value).filter(|int| int.unsigned_abs() < 1 << 27);
        match self.as_binary(value, Pure::Add) {
            Some((base, offset)) => small(offset).map_or((Some(value), 0), |offset| (Some(base), offset)),
            None => small(value).map_or((Some(value), 0), |offset| (None, offset)),
        }
    }

    /// Whether `value` can be computed anywhere that its operands are defined, with the same result.
    pub fn is_movable(&self, value: Value) -> bool {
        let op = &self[value];
        match op.code {
            Opcode::Pure(Pure::Div | Pure::Rem) => self.as_word(op.args[1]).is_some_and(|divisor| divisor != 0),
            Opcode::Field(slot) => slot.always,
            code => code.is_repeatable(),
        }
    }

    /// Makes `value` another name for `target`. The caller takes it out of its block.
    pub fn alias(&mut self, value: Value, target: Value) {
        self[value] = Op { code: Opcode::Alias, args: smallvec![target] };
    }

    /// What `value` is another name for.
    pub fn resolve(&mut self, value: Value) -> Value {
        let mut target = value;
        while self[target].code == Opcode::Alias {
            target = self[target].args[0];
        }
        let mut link = value;
        while link != target {
            link = std::mem::replace(&mut self[link].args[0], target);
        }
        target
    }

    /// Replaces each operand in `block`.
    pub fn map_operands(&mut self, block: Block, mut map: impl FnMut(&mut Self, Value) -> Value) {
        for at in 0..self[block].ops.len() {
            let value = self[block].ops[at];
            for index in 0..self[value].args.len() {
                self[value].args[index] = map(self, self[value].args[index]);
            }
        }
        let mut exit = std::mem::take(&mut self[block].exit);
        exit.operands_mut().for_each(|operand| *operand = map(self, *operand));
        self[block].exit = exit;
    }

    /// Puts an empty block on an edge.
    pub fn split_edge(&mut self, from: Block, edge: usize) -> Block {
        let middle = self.add_block(0);
        self[middle].exit = Exit::jump(std::mem::replace(&mut self[from].exit.edges[edge], middle.into()));
        middle
    }

    /// The block that defines each value: the entry for a constant.
    pub fn homes(&self) -> Vec<Block> {
        let mut homes = vec![Block::ENTRY; self.value_count()];
        for block in self.block_ids() {
            self[block].params.iter().chain(&self[block].ops).for_each(|value| homes[value.index()] = block);
        }
        homes
    }
}

fn spilled_memory(args: &Args) -> usize {
    if args.spilled() { allocation(size_of_val(&args[..])) } else { 0 }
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

index!(Value => ops: Op);
index!(Block => blocks: BlockData);

//! Basic blocks, and the edges between them.

use smallvec::{SmallVec, smallvec};

use super::{Args, Block, Value};
use crate::native::abi::Raise;

/// Operations that run in order, and then a terminator. The parameters take the place of phi nodes.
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
    /// It is a copy without checks. It ends by jumping to the original, which can take over at any
    /// iteration.
    Shortcut,
    /// It is the original of a shortcut.
    Remainder,
}

/// How a block ends.
#[derive(Clone, Debug, Default)]
pub struct Exit {
    pub kind: ExitKind,
    pub args: Args,
    pub edges: SmallVec<[Edge; 2]>,
}

/// What a terminator does. The operands are in brackets.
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

/// A way to a block, with an argument for each of its parameters.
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

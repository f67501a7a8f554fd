//! Basic blocks, and the edges between them.

use smallvec::{SmallVec, smallvec};

use super::{BlockId, Operands, ValueId};
use crate::native::abi::Raise;

/// Operations that run in order, and then a terminator. The parameters take the place of phi nodes.
#[derive(Clone, Debug, Default)]
pub struct BasicBlock {
    pub params: Operands,
    pub ops: Vec<ValueId>,
    pub terminator: Terminator,
    pub role: LoopRole,
}

/// What a pass has found out about the loop that a block starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LoopRole {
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
pub struct Terminator {
    pub kind: TerminatorKind,
    pub args: Operands,
    pub edges: SmallVec<[Edge; 2]>,
}

/// What a terminator does. The operands are in brackets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TerminatorKind {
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
    pub to: BlockId,
    pub args: Operands,
}

impl Edge {
    pub fn new(to: BlockId, args: &[ValueId]) -> Self {
        Self {
            to,
            args: Operands::from_slice(args),
        }
    }
}

impl From<BlockId> for Edge {
    fn from(to: BlockId) -> Self {
        Self::new(to, &[])
    }
}

impl Terminator {
    pub fn jump(edge: impl Into<Edge>) -> Self {
        Self {
            kind: TerminatorKind::Jump,
            args: Operands::new(),
            edges: smallvec![edge.into()],
        }
    }

    pub fn branch(condition: ValueId, then: impl Into<Edge>, otherwise: impl Into<Edge>) -> Self {
        Self {
            kind: TerminatorKind::Branch,
            args: smallvec![condition],
            edges: smallvec![then.into(), otherwise.into()],
        }
    }

    pub fn switch(index: ValueId, edges: impl IntoIterator<Item = Edge>) -> Self {
        Self {
            kind: TerminatorKind::Switch,
            args: smallvec![index],
            edges: edges.into_iter().collect(),
        }
    }

    pub fn leave(kind: TerminatorKind, args: &[ValueId]) -> Self {
        Self {
            kind,
            args: Operands::from_slice(args),
            edges: SmallVec::new(),
        }
    }

    /// Every operand, those of the edges included.
    pub fn operands(&self) -> impl Iterator<Item = ValueId> {
        self.args
            .iter()
            .chain(self.edges.iter().flat_map(|edge| &edge.args))
            .copied()
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut ValueId> {
        self.args
            .iter_mut()
            .chain(self.edges.iter_mut().flat_map(|edge| &mut edge.args))
    }
}

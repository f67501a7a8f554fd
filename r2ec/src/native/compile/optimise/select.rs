//! Branch-free code.
//!
//! ```text
//! branch c, block1, block2                  a = add x, 1
//! block1: a = add x, 1; return a     =>     r = select c, a, x
//! block2: return x                          return r
//! ```
//!
//! Where both ways from a branch are cheap and have no effect, both are computed and one result is
//! chosen. Likewise a chain of cheap tests becomes one test. A branch on data is mispredicted often
//! enough to cost more than that.
//!
//! A block that has a check or an anchor is never run on the wrong way. So a read in such a block
//! is safe to run early: its proof lies above the branch.

use super::fold::{BlockEnd, OpBuilder, is_bool};
use super::prune::prune;
use crate::native::compile::ir::{
    BlockId, Edge, Function, Opcode, Operands, Predecessors, Pure, Terminator, TerminatorKind,
    ValueId,
};

/// The most work that may be wasted to choose between values.
const FOR_VALUES: usize = 10;
/// The most work that may be wasted to combine conditions, each of which would be a branch.
const FOR_CONDITIONS: usize = 64;

pub fn remove_branches(function: &mut Function) -> bool {
    let predecessors = Predecessors::of(function);
    let arrivals = function
        .block_ids()
        .map(|block| predecessors[block].len())
        .collect();
    let (mut converter, mut any) = (IfConverter { function, arrivals }, false);
    for block in converter.function.block_ids().rev() {
        while converter.function[block].terminator.kind == TerminatorKind::Branch
            && (converter.choose_values(block)
                || converter.combine(block, 0)
                || converter.combine(block, 1))
        {
            any = true;
        }
    }
    if any {
        prune(function);
    }
    any
}

struct IfConverter<'f> {
    function: &'f mut Function,
    /// How many edges lead to each block.
    arrivals: Vec<usize>,
}

/// One way out of a branch.
struct BranchWay {
    /// A block that could be run whichever way is taken, and what that costs.
    through: Option<(BlockId, usize)>,
    terminator: Terminator,
}

impl IfConverter<'_> {
    /// The way along an edge, through its target if that is cheap and `ends` accepts its exit.
    fn way(
        &mut self,
        block: BlockId,
        edge: usize,
        ends: impl Fn(TerminatorKind) -> bool,
    ) -> BranchWay {
        let edge = self.function[block].terminator.edges[edge].clone();
        let target = &self.function[edge.to];
        let cost_of = |&value: &ValueId| match self.function[value].code {
            // Only a division by a constant becomes a multiplication.
            Opcode::Pure(pure) if pure.divides() && self.function.proof_of(value).is_some() => None,
            Opcode::Pure(pure) => Some(pure.cost()),
            code => (code.is_movable() || matches!(code, Opcode::Element(_))).then_some(1),
        };
        let is_private = self.arrivals[edge.to.index()] == 1
            && edge.args.is_empty()
            && ends(target.terminator.kind);
        let cost: Option<usize> = (is_private && target.ops.len() <= FOR_CONDITIONS)
            .then(|| target.ops.iter().map(cost_of).sum())
            .flatten();
        let mut way = match cost {
            Some(cost) => BranchWay {
                through: Some((edge.to, cost)),
                terminator: target.terminator.clone(),
            },
            None => BranchWay {
                through: None,
                terminator: Terminator::jump(edge),
            },
        };
        way.terminator
            .operands_mut()
            .for_each(|operand| *operand = self.function.resolve(*operand));
        way
    }

    fn absorb(&mut self, block: BlockId, other: BlockId) {
        let ops = std::mem::take(&mut self.function[other]).ops;
        self.function[block].ops.extend(ops);
    }

    fn condition(&mut self, block: BlockId) -> ValueId {
        self.function
            .resolve(self.function[block].terminator.args[0])
    }

    /// Two ways that meet again, or that both return.
    fn choose_values(&mut self, block: BlockId) -> bool {
        let ends = |kind| matches!(kind, TerminatorKind::Jump | TerminatorKind::Return);
        let [then, otherwise] = [0, 1].map(|edge| self.way(block, edge, ends));
        let target = |way: &BranchWay| way.terminator.edges.first().map(|edge| edge.to);
        let pairs: Vec<_> = then
            .terminator
            .operands()
            .zip(otherwise.terminator.operands())
            .collect();
        let differing = pairs.iter().filter(|(a, b)| a != b);
        let is_logic = differing
            .clone()
            .all(|&(a, b)| is_bool(self.function, a) && is_bool(self.function, b));
        let cost = differing.count()
            + [&then, &otherwise]
                .iter()
                .flat_map(|way| way.through)
                .map(|(_, cost)| cost)
                .sum::<usize>();
        if target(&then) != target(&otherwise)
            || cost > if is_logic { FOR_CONDITIONS } else { FOR_VALUES }
        {
            return false;
        }
        [then.through, otherwise.through]
            .into_iter()
            .flatten()
            .for_each(|(other, _)| self.absorb(block, other));
        let types = match target(&then) {
            Some(join) => self.function.types_of(&self.function[join].params),
            None => vec![self.function.result],
        };
        let (condition, mut out) = (self.condition(block), BlockEnd(self.function, block));
        let chosen: Operands = pairs
            .into_iter()
            .zip(types)
            .map(|((a, b), ty)| out.select(ty, &[condition, a, b]))
            .collect();
        self.function[block].terminator = match target(&then) {
            Some(join) => self.go_on(block, join, chosen),
            None => Terminator::leave(TerminatorKind::Return, &chosen),
        };
        true
    }

    /// The exit of `block`, now that one edge to `join` stands for two.
    fn go_on(&mut self, block: BlockId, join: BlockId, args: Operands) -> Terminator {
        self.arrivals[join.index()] -= 1;
        // A long block is left for pruning, or a sequence of `if`s would move it once for each.
        if self.arrivals[join.index()] > 1 || self.function[join].ops.len() > FOR_CONDITIONS {
            return Terminator::jump(Edge { to: join, args });
        }
        for (param, arg) in self.function[join].params.clone().into_iter().zip(args) {
            self.function.alias(param, arg);
        }
        let terminator = std::mem::take(&mut self.function[join].terminator);
        self.absorb(block, join);
        terminator
    }

    /// A second test along `edge` that shares an outcome with the first.
    fn combine(&mut self, block: BlockId, edge: usize) -> bool {
        let (second, direct) = (
            self.way(block, edge, |kind| kind == TerminatorKind::Branch),
            self.way(block, 1 - edge, |_| false),
        );
        let Some((test, ..=FOR_CONDITIONS)) = second.through else {
            return false;
        };
        let Some(shared) = second
            .terminator
            .edges
            .iter()
            .position(|edge| *edge == direct.terminator.edges[0])
        else {
            return false;
        };
        self.absorb(block, test);
        let (first, mut out) = (self.condition(block), BlockEnd(self.function, block));
        // Both conditions are put so that they send control the same way to the shared outcome.
        let first = if shared == edge {
            out.pure(Pure::Not, &[first])
        } else {
            first
        };
        let both = out.pure(
            if shared == 0 {
                Pure::Either
            } else {
                Pure::Both
            },
            &[first, second.terminator.args[0]],
        );
        self.arrivals[second.terminator.edges[shared].to.index()] -= 1;
        self.function[block].terminator = second.terminator;
        self.function[block].terminator.args[0] = both;
        true
    }
}

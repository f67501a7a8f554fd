//! Skipping tests whose outcome an earlier test has shown.
//!
//! Generated code asks the same question again and again. In a list of rules that all begin with
//! `r.method_ = "POST"`, a rule that fails later on can go straight to the next rule's second test:
//!
//! ```text
//! block1: branch post, block2, block3            block1: branch post, block2, block5
//! block2: branch a, done, block3          =>     block2: branch a, done, block4
//! block3: branch post, block4, block5
//! block4: branch b, done, block5                 block4: branch b, done, block5
//! ```
//!
//! Simplifying cannot do this, since no test dominates the next with one outcome. Here one pass
//! carries the outcomes along each edge, and moves the edge past the blocks that they decide. Two
//! tests are the same if they compute the same thing from the same values.

use r2ec_core::internal::stack::grow;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::prune::prune;
use crate::native::compile::ir::{
    BlockId, Edge, Function, HostOp, Opcode, Operands, Operation, TerminatorKind, ValueId,
};

/// A function with fewer blocks has too little to gain.
const FEWEST_BLOCKS: usize = 8;
/// The most outcomes that are remembered on one edge.
const MOST_OUTCOMES: usize = 16;
/// Every edge may skip this many blocks. Longer ways draw on an allowance of as many for each
/// block of the function, so that time stays in proportion to size.
const STEPS: usize = 8;

/// Tests, each known by the first value that computes it, and how they came out.
type Outcomes = SmallVec<[(ValueId, bool); 4]>;

pub fn skip_repeated_tests(function: &mut Function) -> bool {
    if function.blocks.len() < FEWEST_BLOCKS {
        return false;
    }
    let tests = Tests::of(function);
    if tests.of_block.iter().all(Option::is_none) {
        return false;
    }
    let mut skipper = Skipper {
        allowance: STEPS * function.blocks.len(),
        is_skippable: tests.skippable_blocks(function),
        is_skipped: vec![false; function.blocks.len()],
        tests: &tests,
    };
    let mut arrivals: Vec<Option<Outcomes>> = vec![None; function.blocks.len()];
    arrivals[BlockId::ENTRY.index()] = Some(Outcomes::new());
    for block in function.block_ids() {
        let mut known = match arrivals[block.index()].take() {
            // The edges that lead back to it have not been seen yet.
            _ if tests.starts_loop[block.index()] => Outcomes::new(),
            Some(known) => known,
            None => continue,
        };
        if tests.writes[block.index()] {
            known.retain(|(test, _)| !tests.reads_memory[test.index()]);
        }
        for index in 0..function[block].terminator.edges.len() {
            let mut known = known.clone();
            if let Some(test) = tests.of_block[block.index()] {
                learn(&mut known, test, index == 0);
            }
            let edge = skipper.follow(function, block, index, &known);
            match &mut arrivals[edge.to.index()] {
                _ if edge.to <= block => {}
                Some(common) => common.retain(|outcome| known.contains(outcome)),
                none => *none = Some(known),
            }
            function[block].terminator.edges[index] = edge;
        }
    }
    let changed = skipper.is_skipped.contains(&true);
    if changed {
        tests.hoist_shared_values(function, &skipper.is_skipped);
        prune(function);
    }
    changed
}

fn learn(known: &mut Outcomes, test: ValueId, outcome: bool) {
    known.retain(|(other, _)| *other != test);
    if known.len() == MOST_OUTCOMES {
        known.remove(0);
    }
    known.push((test, outcome));
}

/// What the branches of a function test.
struct Tests {
    /// For each value, the first that is computed in the same way.
    first: Vec<ValueId>,
    /// For each such first value, whether it depends on what a sequence holds.
    reads_memory: Vec<bool>,
    /// Whether a value is cheap, and could be computed on entry to the function.
    is_early: Vec<bool>,
    /// Whether a value is used outside its block, or passed on by it.
    is_shared: Vec<bool>,
    /// What each block tests, if some other block tests it too.
    of_block: Vec<Option<ValueId>>,
    /// Whether a block may write to a sequence.
    writes: Vec<bool>,
    starts_loop: Vec<bool>,
}

impl Tests {
    fn of(function: &Function) -> Self {
        let (values, blocks) = (function.value_count(), function.blocks.len());
        let may_write = |&value: &ValueId| {
            let code = function[value].code;
            code.writes_anything() || matches!(code, Opcode::SetElement(_))
        };
        let mut tests = Self {
            first: (0..values).map(ValueId::new).collect(),
            reads_memory: vec![false; values],
            is_early: (0..values)
                .map(|index| function.is_constant(ValueId::new(index)))
                .collect(),
            is_shared: vec![false; values],
            of_block: Vec::with_capacity(blocks),
            writes: (function.blocks.iter())
                .map(|block| block.ops.iter().any(may_write))
                .collect(),
            starts_loop: vec![false; blocks],
        };
        for param in function.params() {
            tests.is_early[param.index()] = true;
        }
        let (homes, mut known) = (function.homes(), FxHashMap::default());
        for block in function.block_ids() {
            tests.add_block(function, block, &homes, &mut known);
        }
        let mut counts = vec![0_u8; values];
        for test in tests.of_block.iter().flatten() {
            counts[test.index()] = counts[test.index()].saturating_add(1);
        }
        for test in &mut tests.of_block {
            test.take_if(|test| counts[test.index()] < 2);
        }
        tests
    }

    fn add_block(
        &mut self,
        function: &Function,
        block: BlockId,
        homes: &[BlockId],
        known: &mut FxHashMap<Operation, ValueId>,
    ) {
        for &value in &function[block].ops {
            let Operation { code, args } = &function[value];
            let is_read = matches!(code, Opcode::Element(_));
            if !(code.is_movable() || (is_read && !self.writes[block.index()])) {
                continue;
            }
            let operands = &args[..args.len() - usize::from(code.takes_proof())];
            let operands = operands.iter().map(|&arg| self.name(arg, block, homes));
            let Some(key) = operands.collect::<Option<Operands>>() else {
                continue;
            };
            let reads_memory = is_read || key.iter().any(|arg| self.reads_memory[arg.index()]);
            let operation = Operation {
                code: *code,
                args: key,
            };
            let first = *known.entry(operation).or_insert(value);
            (self.first[value.index()], self.reads_memory[first.index()]) = (first, reads_memory);
            self.is_early[value.index()] =
                !is_read && is_cheap(*code) && args.iter().all(|arg| self.is_early[arg.index()]);
        }
        let terminator = &function[block].terminator;
        for operand in function.operands(block) {
            self.is_shared[operand.index()] |= homes[operand.index()] != block;
        }
        for edge in &terminator.edges {
            self.starts_loop[edge.to.index()] |= edge.to <= block;
            for arg in &edge.args {
                self.is_shared[arg.index()] = true;
            }
        }
        let is_branch = terminator.kind == TerminatorKind::Branch;
        let test = is_branch.then(|| self.name(terminator.args[0], block, homes));
        self.of_block.push(test.flatten());
    }

    /// The first value that is computed as `value` is, for a use in `block`. There is none if it
    /// was read from a sequence in another block, since the sequence may have changed meanwhile.
    fn name(&self, value: ValueId, block: BlockId, homes: &[BlockId]) -> Option<ValueId> {
        let first = self.first[value.index()];
        (homes[value.index()] == block || !self.reads_memory[first.index()]).then_some(first)
    }

    /// The blocks that do nothing but test, and whose values can be had without them.
    fn skippable_blocks(&self, function: &Function) -> Vec<bool> {
        let is_skippable = |block: BlockId| {
            let is_dispensable = |&value: &ValueId| {
                let code = function[value].code;
                (code.is_repeatable() || matches!(code, Opcode::Element(_)))
                    && (self.is_early[value.index()] || !self.is_shared[value.index()])
            };
            !self.starts_loop[block.index()]
                && function[block].params.is_empty()
                && function[block].ops.iter().all(is_dispensable)
        };
        function.block_ids().map(is_skippable).collect()
    }

    /// Computes on entry the values of skipped blocks that later blocks use.
    fn hoist_shared_values(&self, function: &mut Function, is_skipped: &[bool]) {
        let mut hoisted = FxHashMap::default();
        let (mut early, mut replaced) = (Vec::new(), Vec::new());
        for block in function
            .block_ids()
            .filter(|block| is_skipped[block.index()])
        {
            for value in function[block].ops.clone() {
                if self.is_shared[value.index()] {
                    let copy = self.hoist(function, value, &mut hoisted, &mut early);
                    replaced.push((block, value, copy));
                }
            }
        }
        for (block, value, copy) in replaced {
            function[block].ops.retain(|&own| own != value);
            function.alias(value, copy);
        }
        function[BlockId::ENTRY].ops.splice(..0, early);
    }

    /// The copy of an early value, which is added to `early` after those that it needs.
    fn hoist(
        &self,
        function: &mut Function,
        value: ValueId,
        hoisted: &mut FxHashMap<ValueId, ValueId>,
        early: &mut Vec<ValueId>,
    ) -> ValueId {
        let (Operation { code, mut args }, ty) = (function[value].clone(), function.type_of(value));
        if code == Opcode::Param || function.is_constant(value) {
            return value;
        }
        if let Some(&copy) = hoisted.get(&self.first[value.index()]) {
            function.widen(copy, ty);
            return copy;
        }
        for arg in &mut args {
            *arg = grow(|| self.hoist(function, *arg, hoisted, early));
        }
        let copy = function.define_as(ty, code, &args);
        hoisted.insert(self.first[value.index()], copy);
        early.push(copy);
        copy
    }
}

fn is_cheap(code: Opcode) -> bool {
    match code {
        Opcode::Pure(pure) => pure.cost() == 1,
        code => code != Opcode::Host(HostOp::Access),
    }
}

struct Skipper<'t> {
    tests: &'t Tests,
    is_skippable: Vec<bool>,
    is_skipped: Vec<bool>,
    /// How many more blocks may be skipped beyond each edge's own [`STEPS`].
    allowance: usize,
}

impl Skipper<'_> {
    /// The edge number `index` of `from`, moved past each block whose test is `known`.
    fn follow(
        &mut self,
        function: &Function,
        from: BlockId,
        index: usize,
        known: &Outcomes,
    ) -> Edge {
        let mut edge = &function[from].terminator.edges[index];
        for step in 0.. {
            let block = edge.to;
            let test = self.tests.of_block[block.index()];
            let outcome = known.iter().find(|&&(own, _)| Some(own) == test);
            let Some(&(_, outcome)) = outcome.filter(|_| self.is_skippable[block.index()]) else {
                break;
            };
            if step >= STEPS {
                let Some(left) = self.allowance.checked_sub(1) else {
                    break;
                };
                self.allowance = left;
            }
            self.is_skipped[block.index()] = true;
            edge = &function[block].terminator.edges[usize::from(!outcome)];
        }
        edge.clone()
    }
}

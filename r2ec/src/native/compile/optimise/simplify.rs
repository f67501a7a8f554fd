//! One walk down the dominator tree that rebuilds each operation from what is known above it.
//!
//! ```text
//! pair = alloc a, i                        p = check.bounds i, n
//! j = field.1 pair                         x = element a, i given p
//! p = check.bounds i, n            =>      return add x, x
//! x = element a, i given p
//! q = check.bounds j, n
//! y = element a, j given q
//! return add x, y
//! ```
//!
//! It folds constants and branches, shares equal computations, reads fields out of objects in
//! sight, forwards stores to loads, and makes calls direct. A check that an earlier one implies is
//! replaced by that one, which then serves as the proof.

mod sequences;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::fold::{OpBuilder, ceiling};
use super::memory::{KnownMemory, MemoryLocation};
use super::order::order_in_line;
use super::prune::prune;
use crate::native::abi::{Helper, Leaf, Space, Word, closure, sequence};
use crate::native::compile::ir::{
    BlockId, CallPosition, Check, Comparison, Dominators, FieldSlot, Function, MachineType, Opcode,
    Operands, Operation, Predecessors, Pure, Terminator, TerminatorKind, ValueId,
};
use crate::native::compile::unit::Unit;

pub fn simplify(unit: &mut Unit<'_>, function: &mut Function) {
    let predecessors = Predecessors::of(function);
    let dominators = Dominators::of(function, &predecessors);
    let order = dominators.preorder();
    let mut simplifier = Simplifier {
        unit,
        known: FxHashMap::with_capacity_and_hasher(function.size(), Default::default()),
        checked: FxHashMap::default(),
        arrivals: vec![SmallVec::new(); order.len()],
        departures: vec![KnownMemory::default(); order.len()],
        contents: KnownMemory::default(),
        block: BlockId::ENTRY,
        reusable: None,
        dominators,
        function,
    };
    for block in order {
        simplifier.block(block, &predecessors[block]);
    }
    prune(function);
}

/// The key under which a constant that equals `value` is known.
fn value_of(value: ValueId) -> Operation {
    Operation {
        code: Opcode::Alias,
        args: smallvec![value],
    }
}

/// A base, absent for constants, and a length.
type Indexing = (Option<ValueId>, ValueId);

/// The offsets from a base that are in bounds in the blocks that `home` dominates.
#[derive(Clone, Copy)]
struct InBounds {
    home: BlockId,
    lowest: i64,
    highest: i64,
    /// The latest of the checks that show it. The others dominate it.
    proof: ValueId,
}

struct Simplifier<'s, 'a> {
    unit: &'s mut Unit<'a>,
    function: &'s mut Function,
    dominators: Dominators,
    /// The value of each operation, in the blocks that one block dominates.
    known: FxHashMap<Operation, (BlockId, ValueId)>,
    checked: FxHashMap<Indexing, SmallVec<[InBounds; 1]>>,
    /// The edges into each block that have turned out to be possible.
    arrivals: Vec<SmallVec<[(BlockId, usize); 2]>>,
    /// What memory is known to hold at the end of each block, and at this point.
    departures: Vec<KnownMemory>,
    contents: KnownMemory,
    block: BlockId,
    /// The operation that is being rebuilt, which is kept if it comes out the same.
    reusable: Option<ValueId>,
}

impl OpBuilder for Simplifier<'_, '_> {
    fn function(&mut self) -> &mut Function {
        self.function
    }

    fn add(&mut self, code: Opcode, args: &[ValueId]) -> ValueId {
        // A proof only says where an operation may go. One that has been computed already will do
        // whatever its proof.
        let key = code.is_movable().then(|| Operation {
            code,
            args: Operands::from_slice(&args[..args.len() - usize::from(code.takes_proof())]),
        });
        if let Some(known) = key.as_ref().and_then(|key| self.recall(key)) {
            return known;
        }
        let same = self.reusable.take_if(|value| {
            self.function[*value].code == code && self.function[*value].args[..] == *args
        });
        let value = same.unwrap_or_else(|| self.function.define(code, args));
        self.function[self.block].ops.push(value);
        if let Some(key) = key {
            self.known.insert(key, (self.block, value));
        } else if code.writes_anything() {
            self.contents = KnownMemory::default();
        }
        value
    }
}

impl Simplifier<'_, '_> {
    fn recall(&self, op: &Operation) -> Option<ValueId> {
        self.known
            .get(op)
            .filter(|(home, _)| self.dominators.dominates(*home, self.block))
            .map(|&(_, value)| value)
    }

    fn block(&mut self, block: BlockId, predecessors: &[(BlockId, usize)]) {
        self.block = block;
        let mut later = predecessors
            .iter()
            .filter(|&&(from, _)| from >= block)
            .peekable();
        let (arrivals, is_header) = (
            std::mem::take(&mut self.arrivals[block.index()]),
            later.peek().is_some(),
        );
        // The block is dead if no earlier edge can reach it, and the later ones all start inside
        // it.
        if arrivals.is_empty()
            && block != BlockId::ENTRY
            && later.all(|&(from, _)| self.dominators.dominates(block, from))
        {
            self.function[block].terminator = Terminator::default();
            return;
        }
        self.contents = KnownMemory::default();
        if !is_header {
            self.arrive(&arrivals);
        }
        for value in std::mem::take(&mut self.function[block].ops) {
            for index in 0..self.function[value].args.len() {
                self.function[value].args[index] =
                    self.function.resolve(self.function[value].args[index]);
            }
            let args = Operands::from_slice(&self.function[value].args);
            self.reusable = Some(value);
            let first_new = ValueId::new(self.function.value_count());
            let result = self.op(
                self.function.type_of(value),
                self.function[value].code,
                &args,
            );
            if result >= first_new {
                self.function.narrow(result, self.function.type_of(value));
            }
            if result != value {
                self.function.alias(value, result);
            }
        }
        self.reusable = None;
        self.terminator();
        self.departures[block.index()] = std::mem::take(&mut self.contents);
    }

    /// Learns what holds on every edge into the block.
    fn arrive(&mut self, arrivals: &[(BlockId, usize)]) {
        let [(from, edge), ref others @ ..] = *arrivals else {
            return;
        };
        self.contents = self.departures[from.index()].clone();
        others
            .iter()
            .for_each(|(from, _)| self.contents.meet(&self.departures[from.index()]));
        if !others.is_empty() {
            return;
        }
        let terminator = &self.function[from].terminator;
        let (args, condition) = (
            terminator.edges[edge].args.clone(),
            (terminator.kind == TerminatorKind::Branch).then(|| terminator.args[0]),
        );
        for (index, arg) in args.into_iter().enumerate() {
            self.function
                .alias(self.function[self.block].params[index], arg);
        }
        if let Some(condition) = condition {
            self.assume(condition, edge == 0);
        }
    }

    /// Records what a branch has found, so that the same test folds further down.
    fn assume(&mut self, condition: ValueId, holds: bool) {
        let (truth, falsehood) = (
            self.function.word(holds.into()),
            self.function.word((!holds).into()),
        );
        let mut learn = |code, args, value| {
            self.known.insert(
                Operation {
                    code: Opcode::Pure(code),
                    args,
                },
                (self.block, value),
            )
        };
        learn(Pure::Not, smallvec![condition], falsehood);
        if let Operation {
            code: Opcode::Pure(Pure::Cmp(cond)),
            args,
        } = &self.function[condition]
        {
            learn(Pure::Cmp(*cond), args.clone(), truth);
            learn(Pure::Cmp(cond.negated()), args.clone(), falsehood);
            let fact = if holds { *cond } else { cond.negated() };
            if fact == Comparison::Eq && self.function.as_word(args[1]).is_some() {
                self.known.insert(value_of(args[0]), (self.block, args[1]));
            }
        }
    }

    /// The constant that `value` is, or that a branch above has found it to equal.
    fn known_word(&self, value: ValueId) -> Option<Word> {
        self.function
            .as_word(self.recall(&value_of(value)).unwrap_or(value))
    }

    fn terminator(&mut self) {
        let mut terminator = std::mem::take(&mut self.function[self.block].terminator);
        terminator
            .operands_mut()
            .for_each(|operand| *operand = self.function.resolve(*operand));
        if let Some(branch) = self.as_bit_test(&terminator) {
            terminator = branch;
        }
        if terminator.kind == TerminatorKind::Branch
            && self.function[terminator.args[0]].code == Opcode::Pure(Pure::Not)
        {
            terminator.args[0] = self.function[terminator.args[0]].args[0];
            terminator.edges.swap(0, 1);
        }
        let taken = match terminator.kind {
            TerminatorKind::Branch => {
                let negation = self.recall(&Operation {
                    code: Opcode::Pure(Pure::Not),
                    args: terminator.args.clone(),
                });
                let known = self
                    .function
                    .as_word(terminator.args[0])
                    .map(|condition| Word::from(condition == 0));
                known.or_else(|| self.function.as_word(negation?))
            }
            TerminatorKind::Switch => self.function.as_word(terminator.args[0]),
            _ => None,
        };
        if let Some(edge) = taken.and_then(|taken| terminator.edges.get(taken as usize)) {
            terminator = Terminator::jump(edge.clone());
        }
        for (index, edge) in terminator.edges.iter().enumerate() {
            self.arrivals[edge.to.index()].push((self.block, index));
        }
        self.function[self.block].terminator = terminator;
    }

    /// A jump table with only two outcomes, such as a class of characters, is a test of one bit.
    fn as_bit_test(&mut self, terminator: &Terminator) -> Option<Terminator> {
        let [first, rest @ ..] = &terminator.edges[..] else {
            return None;
        };
        let second = rest.iter().find(|&edge| edge != first)?;
        if !(3..=Word::BITS as usize).contains(&terminator.edges.len())
            || rest.iter().any(|edge| edge != first && edge != second)
        {
            return None;
        }
        let bits = terminator
            .edges
            .iter()
            .rfold(0, |bits, edge| bits << 1 | Word::from(edge == first));
        let bits = self.function.word(bits);
        let shifted = self.pure(Pure::Shr, &[bits, terminator.args[0]]);
        let bit = self.with(Pure::And, shifted, 1);
        Some(Terminator::branch(
            self.with(Pure::Cmp(Comparison::Ne), bit, 0),
            first.clone(),
            second.clone(),
        ))
    }

    /// Rebuilds an operation whose result is a `ty`.
    fn op(&mut self, ty: MachineType, code: Opcode, args: &[ValueId]) -> ValueId {
        let simpler = match code {
            Opcode::Pure(Pure::Cmp(Comparison::Below))
                if self.proof_of_bounds(args[0], 1, args[1]).is_some() =>
            {
                Some(self.function.word(1))
            }
            Opcode::Pure(Pure::Select) => Some(self.select(ty, args)),
            Opcode::Pure(pure) => Some(self.pure(pure, args)),
            Opcode::Field(slot) => self.field(args[0], slot),
            Opcode::Cast(selected) => self
                .function
                .as_word(args[1])
                .is_some_and(|known| selected.contains(known))
                .then_some(args[0]),
            Opcode::Header(index @ (sequence::LENGTH | sequence::WRITABLE)) => {
                self.length(args[0], index)
            }
            Opcode::Alloc {
                space: Space::Frozen,
                ..
            } if !self.unit.options.is_stub => {
                let words: Option<_> = args.iter().map(|&arg| self.function.as_word(arg)).collect();
                words.map(|words| self.function.word(self.unit.object(words)))
            }
            Opcode::Element(width) if let Some(known) = self.constant_element(width, args) => {
                Some(known)
            }
            Opcode::Leaf(Leaf::SameBytes) => self.same_bytes(args),
            Opcode::Helper(helper @ (Helper::Compare | Helper::Order)) => {
                order_in_line(self, helper, &args[1..])
            }
            Opcode::Check(check) => Some(self.check(check, args)),
            Opcode::Apply(position) => self.apply(position, args),
            _ => MemoryLocation::of(self.function, code, args)
                .map(|location| self.access(location, ty, code, args)),
        };
        simpler.unwrap_or_else(|| self.add_as(ty, code, args))
    }

    fn field(&mut self, object: ValueId, slot: FieldSlot) -> Option<ValueId> {
        let index = slot.index as usize;
        match self.function[object].code {
            Opcode::Alloc { case, .. } if slot.is_of(case) => {
                self.function[object].args.get(index).copied()
            }
            Opcode::Const(word) => Some(self.function.intern(self.unit.load(word, index)?)),
            _ => None,
        }
    }

    /// A load or a store. A load of what is known to be there is not made.
    fn access(
        &mut self,
        location: MemoryLocation,
        ty: MachineType,
        code: Opcode,
        args: &[ValueId],
    ) -> ValueId {
        if code.has_effect() {
            self.contents
                .write(location, args[args.len() - 1], self.function);
            return self.add(code, args);
        }
        match self.contents.get(location) {
            // An earlier load may have had another type.
            Some(loaded) if self.function[loaded].code == code => {
                self.function.widen(loaded, ty);
                loaded
            }
            Some(stored) => self.read_back(code, stored),
            None => {
                let loaded = self.add(code, args);
                self.contents.learn(location, loaded);
                loaded
            }
        }
    }

    /// Adds a check unless it is sure to pass, and gives the proof.
    fn check(&mut self, check: Check, args: &[ValueId]) -> ValueId {
        let not_zero = |check, operand| Operation {
            code: Opcode::Check(check),
            args: smallvec![operand],
        };
        if let Some(extent) = check.extent() {
            let (index, length) = (args[1], args[2]);
            let proof = self
                .proof_of_bounds(index, extent, length)
                .unwrap_or_else(|| {
                    let proof = self.add(Opcode::Check(check), args);
                    self.note_in_bounds(index, extent, length, proof);
                    proof
                });
            // A sequence made in sight has its length as its writable length, and that is not zero.
            if self.recall(&not_zero(Check::Writable, length)).is_none() {
                self.known
                    .insert(not_zero(Check::Writable, length), (self.block, proof));
            }
            return proof;
        }
        if self.function.as_word(args[1]).is_some_and(|word| word != 0) {
            return self.function.trivial_proof();
        }
        self.recall(&not_zero(check, args[1])).unwrap_or_else(|| {
            let proof = self.add(Opcode::Check(check), args);
            self.known
                .insert(not_zero(check, args[1]), (self.block, proof));
            proof
        })
    }

    /// The proof that the `extent` indices from `index` on are below `length`, if that is known
    /// here.
    fn proof_of_bounds(
        &mut self,
        index: ValueId,
        extent: usize,
        length: ValueId,
    ) -> Option<ValueId> {
        let beyond = extent as i64 - 1;
        if ceiling(self.function, index)
            .zip(self.function.as_int(length))
            .is_some_and(|(most, length)| most < length.saturating_sub(beyond))
        {
            return Some(self.function.trivial_proof());
        }
        let (base, offset) = self.function.split_offset(index);
        let known = self.checked_range((base, length))?;
        (known.lowest..=known.highest - beyond)
            .contains(&offset)
            .then_some(known.proof)
    }

    /// Whatever lies between two indices that are in bounds is too. For a constant, 0 is one of
    /// them.
    fn note_in_bounds(&mut self, index: ValueId, extent: usize, length: ValueId, proof: ValueId) {
        let (base, offset) = self.function.split_offset(index);
        let last = offset + extent as i64 - 1;
        let (lowest, highest) = match self.checked_range((base, length)) {
            Some(known) => (known.lowest.min(offset), known.highest.max(last)),
            None => (
                if base.is_none() {
                    offset.min(0)
                } else {
                    offset
                },
                last,
            ),
        };
        self.checked
            .entry((base, length))
            .or_default()
            .push(InBounds {
                home: self.block,
                lowest,
                highest,
                proof,
            });
    }

    fn checked_range(&mut self, indexing: Indexing) -> Option<InBounds> {
        let ranges = self.checked.get_mut(&indexing)?;
        // The walk never comes back under a block that it has left.
        while ranges
            .last()
            .is_some_and(|known| !self.dominators.dominates(known.home, self.block))
        {
            ranges.pop();
        }
        ranges.last().copied()
    }

    /// An application of a closure whose arity is known.
    fn apply(&mut self, position: CallPosition, args: &[ValueId]) -> Option<ValueId> {
        let (site, mut closure, mut given) = (args[0], args[1], Operands::from(&args[2..]));
        if let Operation {
            code: Opcode::Partial,
            args: earlier,
        } = &self.function[closure]
        {
            given.insert_from_slice(0, &earlier[2..]);
            closure = earlier[1];
        }
        let (arity, code) = (
            self.field(closure, FieldSlot::common(closure::ARITY))?,
            self.field(closure, FieldSlot::common(closure::CODE))?,
        );
        let arity = self.function.as_word(arity)? as usize;
        let Some((now, later)) = given.split_at_checked(arity) else {
            return Some(self.add(Opcode::Partial, &[&[site, closure], &given[..]].concat()));
        };
        let call = Opcode::call(if later.is_empty() {
            position
        } else {
            CallPosition::Inner
        });
        let result = self.add(call, &[&[site, code, closure], now].concat());
        Some(if later.is_empty() {
            result
        } else {
            self.add(Opcode::Apply(position), &[&[site, result], later].concat())
        })
    }
}

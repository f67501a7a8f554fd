//! One walk down the dominator tree that rebuilds each operation from what is known above it.
//!
//! It folds constants and branches, shares equal computations, reads fields out of objects in sight,
//! forwards stores to loads, drops checks that earlier ones imply, and makes calls direct.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::fold::{Build, ceiling};
use super::memory::{Contents, Location};
use super::prune::prune;
use crate::native::abi::{Helper, Space, Word, closure, sequence};
use crate::native::compile::ir::{
    Args, Block, Check, Cond, Dominators, Exit, ExitKind, Function, Op, Opcode, Position, Predecessors, Pure, Value,
    Width,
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
        departures: vec![Contents::default(); order.len()],
        contents: Contents::default(),
        block: Block::ENTRY,
        reusable: None,
        dominators,
        function,
    };
    for block in order {
        simplifier.block(block, &predecessors[block]);
    }
    prune(function);
}

/// A base, absent for constants, and a length.
type Indexing = (Option<Value>, Value);

/// The lowest and highest offsets that are in bounds in the blocks that one block dominates.
type InBounds = (Block, i64, i64);

struct Simplifier<'s, 'a> {
    unit: &'s mut Unit<'a>,
    function: &'s mut Function,
    dominators: Dominators,
    /// The value of each operation, in the blocks that one block dominates.
    known: FxHashMap<Op, (Block, Value)>,
    checked: FxHashMap<Indexing, SmallVec<[InBounds; 1]>>,
    /// The edges into each block that have turned out to be possible.
    arrivals: Vec<SmallVec<[(Block, usize); 2]>>,
    departures: Vec<Contents>,
    contents: Contents,
    block: Block,
    /// The operation that is being rebuilt, which is kept if it comes out the same.
    reusable: Option<Value>,
}

impl Build for Simplifier<'_, '_> {
    fn function(&mut self) -> &mut Function {
        self.function
    }

    fn add(&mut self, code: Opcode, args: &[Value]) -> Value {
        let op = Op { code, args: args.into() };
        if let Some(known) = code.is_repeatable().then(|| self.recall(&op)).flatten() {
            return known;
        }
        let same = self.reusable.take_if(|value| self.function[*value] == op);
        let value = same.unwrap_or_else(|| self.function.define(code, args));
        self.function[self.block].ops.push(value);
        if code.is_repeatable() {
            self.known.insert(op, (self.block, value));
        } else if code.writes_anything() {
            self.contents = Contents::default();
        }
        value
    }
}

impl Simplifier<'_, '_> {
    fn recall(&self, op: &Op) -> Option<Value> {
        self.known.get(op).filter(|(home, _)| self.dominators.dominates(*home, self.block)).map(|&(_, value)| value)
    }

    fn block(&mut self, block: Block, predecessors: &[(Block, usize)]) {
        self.block = block;
        let mut later = predecessors.iter().filter(|&&(from, _)| from >= block).peekable();
        let (arrivals, is_header) = (std::mem::take(&mut self.arrivals[block.index()]), later.peek().is_some());
        if arrivals.is_empty()
            && block != Block::ENTRY
            && later.all(|&(from, _)| self.dominators.dominates(block, from))
        {
            self.function[block].exit = Exit::default();
            return;
        }
        self.contents = Contents::default();
        if !is_header {
            self.arrive(&arrivals);
        }
        for value in std::mem::take(&mut self.function[block].ops) {
            let mut args = std::mem::take(&mut self.function[value].args);
            args.iter_mut().for_each(|arg| *arg = self.function.resolve(*arg));
            self.function[value].args = args.clone();
            self.reusable = Some(value);
            let result = self.op(self.function[value].code, &args);
            if result != value {
                self.function.alias(value, result);
            }
        }
        self.reusable = None;
        self.exit();
        self.departures[block.index()] = std::mem::take(&mut self.contents);
    }

    /// Learns what holds on every edge into the block.
    fn arrive(&mut self, arrivals: &[(Block, usize)]) {
        let [(from, edge), ref others @ ..] = *arrivals else { return };
        self.contents = self.departures[from.index()].clone();
        others.iter().for_each(|(from, _)| self.contents.meet(&self.departures[from.index()]));
        if !others.is_empty() {
            return;
        }
        let exit = &self.function[from].exit;
        let (args, condition) = (exit.edges[edge].args.clone(), (exit.kind == ExitKind::Branch).then(|| exit.args[0]));
        for (index, arg) in args.into_iter().enumerate() {
            self.function.alias(self.function[self.block].params[index], arg);
        }
        if let Some(condition) = condition {
            self.assume(condition, edge == 0);
        }
    }

    fn assume(&mut self, condition: Value, holds: bool) {
        let (truth, falsehood) = (self.function.word(holds.into()), self.function.word((!holds).into()));
        let mut learn =
            |code, args, value| self.known.insert(Op { code: Opcode::Pure(code), args }, (self.block, value));
        learn(Pure::Not, smallvec![condition], falsehood);
        if let Op { code: Opcode::Pure(Pure::Cmp(cond)), args } = &self.function[condition] {
            learn(Pure::Cmp(*cond), args.clone(), truth);
            learn(Pure::Cmp(cond.negated()), args.clone(), falsehood);
        }
    }

    fn exit(&mut self) {
        let mut exit = std::mem::take(&mut self.function[self.block].exit);
        exit.operands_mut().for_each(|operand| *operand = self.function.resolve(*operand));
        if let Some(branch) = self.as_bit_test(&exit) {
            exit = branch;
        }
        if exit.kind == ExitKind::Branch && self.function[exit.args[0]].code == Opcode::Pure(Pure::Not) {
            exit.args[0] = self.function[exit.args[0]].args[0];
            exit.edges.swap(0, 1);
        }
        let taken = match exit.kind {
            ExitKind::Branch => {
                let negation = self.recall(&Op { code: Opcode::Pure(Pure::Not), args: exit.args.clone() });
                let known = self.function.as_word(exit.args[0]).map(|condition| Word::from(condition == 0));
                known.or_else(|| self.function.as_word(negation?))
            }
            ExitKind::Switch => self.function.as_word(exit.args[0]),
            _ => None,
        };
        if let Some(edge) = taken.and_then(|taken| exit.edges.get(taken as usize)) {
            exit = Exit::jump(edge.clone());
        }
        for (index, edge) in exit.edges.iter().enumerate() {
            self.arrivals[edge.to.index()].push((self.block, index));
        }
        self.function[self.block].exit = exit;
    }

    /// A jump table with only two outcomes, such as a class of characters, is a test of one bit.
    fn as_bit_test(&mut self, exit: &Exit) -> Option<Exit> {
        let [first, rest @ ..] = &exit.edges[..] else { return None };
        let second = rest.iter().find(|&edge| edge != first)?;
        if !(3..=Word::BITS as usize).contains(&exit.edges.len())
            || (self.function.dispatches && self.block == Block::ENTRY)
            || rest.iter().any(|edge| edge != first && edge != second)
        {
            return None;
        }
        let bits = exit.edges.iter().rfold(0, |bits, edge| bits << 1 | Word::from(edge == first));
        let bits = self.function.word(bits);
        let shifted = self.pure(Pure::Shr, &[bits, exit.args[0]]);
        let bit = self.with(Pure::And, shifted, 1);
        Some(Exit::branch(self.with(Pure::Cmp(Cond::Ne), bit, 0), first.clone(), second.clone()))
    }

    fn op(&mut self, code: Opcode, args: &[Value]) -> Value {
        let simpler = match code {
            Opcode::Pure(Pure::Cmp(Cond::Below)) if self.is_in_bounds(args[0], args[1]) => Some(self.function.word(1)),
            Opcode::Pure(pure) => Some(self.pure(pure, args)),
            Opcode::Field(slot) => self.field(args[0], slot.index as usize),
            Opcode::Header(index @ (sequence::LENGTH | sequence::WRITABLE)) => self.length(args[0], index),
            Opcode::Alloc { space: Space::Frozen, .. } => {
                let words: Option<_> = args.iter().map(|&arg| self.function.as_word(arg)).collect();
                words.map(|words| self.function.word(self.unit.object(words)))
            }
            Opcode::Check(check) => self.is_implied(check, &args[1..]).then(|| self.function.word(0)),
            Opcode::Apply(position) => self.apply(position, args),
            _ => Location::of(self.function, code, args).map(|location| self.access(location, code, args)),
        };
        simpler.unwrap_or_else(|| self.add(code, args))
    }

    fn field(&mut self, object: Value, index: usize) -> Option<Value> {
        match self.function[object].code {
            Opcode::Alloc { .. } => self.function[object].args.get(index).copied(),
            Opcode::Const(word) => Some(self.function.intern(self.unit.load(word, index)?)),
            _ => None,
        }
    }

    fn length(&mut self, sequence: Value, index: usize) -> Option<Value> {
        match self.function[sequence].code {
            Opcode::NewArray(length) => Some(self.function.word(length.into())),
            Opcode::Helper(Helper::ArrayMake | Helper::BytesMake) => Some(self.function[sequence].args[1]),
            Opcode::Const(word) => Some(self.function.word(self.unit.linker.header(word, index)?)),
            _ => None,
        }
    }

    fn access(&mut self, location: Location, code: Opcode, args: &[Value]) -> Value {
        let is_byte = matches!(location, Location::Element { width: Width::Byte, .. });
        if code.has_effect() {
            self.contents.write(location, args[args.len() - 1], self.function);
            return self.add(code, args);
        }
        match self.contents.get(location) {
            Some(stored) if is_byte => self.with(Pure::And, stored, 255),
            Some(stored) => stored,
            None => {
                let loaded = self.add(code, args);
                self.contents.learn(location, loaded);
                loaded
            }
        }
    }

    /// Whether a check is sure to pass. Either way, it is from here on.
    fn is_implied(&mut self, check: Check, operands: &[Value]) -> bool {
        if check == Check::Bounds {
            // A sequence made in sight has its length as its writable length.
            self.is_implied(Check::Writable, &operands[1..]);
            let implied = self.is_in_bounds(operands[0], operands[1]);
            if !implied {
                self.note_in_bounds(operands[0], operands[1]);
            }
            return implied;
        }
        let op = Op { code: Opcode::Check(check), args: operands.into() };
        let implied = self.recall(&op).is_some() || self.function.as_word(operands[0]).is_some_and(|word| word != 0);
        if !implied {
            self.known.insert(op, (self.block, operands[0]));
        }
        implied
    }

    fn is_in_bounds(&mut self, index: Value, length: Value) -> bool {
        let (base, offset) = self.function.split_offset(index);
        ceiling(self.function, index).zip(self.function.as_int(length)).is_some_and(|(most, length)| most < length)
            || self.checked_range((base, length)).is_some_and(|(lowest, highest)| (lowest..=highest).contains(&offset))
    }

    /// Whatever lies between two indices that are in bounds is too.
    fn note_in_bounds(&mut self, index: Value, length: Value) {
        let (base, offset) = self.function.split_offset(index);
        let (lowest, highest) =
            self.checked_range((base, length)).unwrap_or((if base.is_none() { 0 } else { offset }, offset));
        self.checked.entry((base, length)).or_default().push((self.block, lowest.min(offset), highest.max(offset)));
    }

    fn checked_range(&mut self, indexing: Indexing) -> Option<(i64, i64)> {
        let ranges = self.checked.get_mut(&indexing)?;
        while ranges.last().is_some_and(|&(home, ..)| !self.dominators.dominates(home, self.block)) {
            ranges.pop();
        }
        ranges.last().map(|&(_, lowest, highest)| (lowest, highest))
    }

    /// An application of a closure whose arity is known.
    fn apply(&mut self, position: Position, args: &[Value]) -> Option<Value> {
        let (site, mut closure, mut given) = (args[0], args[1], Args::from(&args[2..]));
        if let Op { code: Opcode::Partial, args: earlier } = &self.function[closure] {
            given.insert_from_slice(0, &earlier[2..]);
            closure = earlier[1];
        }
        let (arity, code) = (self.field(closure, closure::ARITY)?, self.field(closure, closure::CODE)?);
        let arity = self.function.as_word(arity)? as usize;
        let Some((now, later)) = given.split_at_checked(arity) else {
            return Some(self.add(Opcode::Partial, &[&[site, closure], &given[..]].concat()));
        };
        let call = Opcode::Call(if later.is_empty() { position } else { Position::Inner });
        let result = self.add(call, &[&[site, code, closure], now].concat());
        Some(if later.is_empty() {
            result
        } else {
            self.add(Opcode::Apply(position), &[&[site, result], later].concat())
        })
    }
}

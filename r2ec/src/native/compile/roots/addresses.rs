//! Which words may be addresses, and which uses need the object there.
//!
//! Words are untyped, so this goes by how they are made and used. The result of arithmetic is a number, unless it is
//! then read or written through. A word that is only computed with or compared needs no object, whatever it is.

use crate::native::abi::sequence;
use crate::native::compile::ir::{Block, ExitKind, Function, Opcode, Pure, Value, Width};

/// What is done with a word, from the least to the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Usage {
    Number,
    /// It is stored, passed or returned, so it may be an address.
    Kept,
    /// It is read or written through, so it is one.
    Followed,
}

pub struct Addresses<'f> {
    function: &'f Function,
    usages: Vec<Usage>,
    may_be_address: Vec<bool>,
}

impl<'f> Addresses<'f> {
    pub fn of(function: &'f Function) -> Self {
        let count = function.value_count();
        let mut this = Self { function, usages: vec![Usage::Number; count], may_be_address: vec![false; count] };
        // Each pair is an operand and a value that may be a copy of it, or a sum with it.
        let mut flows = Vec::new();
        function.params().iter().for_each(|param| this.may_be_address[param.index()] = true);
        for value in function.placed() {
            let op = &function[value];
            this.may_be_address[value.index()] = makes_address(op.code);
            for (index, &operand) in op.args.iter().enumerate() {
                this.raise(operand, this.usage_by(value, index));
                flows
                    .extend((copies(op.code, index) || op.code == Opcode::Pure(Pure::Add)).then_some((operand, value)));
            }
        }
        for exit in function.blocks.iter().map(|block| &block.exit) {
            exit.args.iter().filter(|_| passes_on(exit.kind)).for_each(|&operand| _ = this.raise(operand, Usage::Kept));
            for edge in &exit.edges {
                flows.extend(edge.args.iter().copied().zip(function[edge.to].params.iter().copied()));
            }
        }
        flows.sort_unstable_by_key(|&(_, value)| value);
        while flows.iter().rev().chain(&flows).fold(false, |changed, &flow| this.propagate(flow) | changed) {}
        this
    }

    /// Whether `value` may be an address that has to keep its object alive. Its unit does that for a constant.
    pub fn has(&self, value: Value) -> bool {
        !self.function.is_constant(value)
            && match self.usages[value.index()] {
                Usage::Number => false,
                Usage::Kept => self.may_be_address[value.index()],
                Usage::Followed => true,
            }
    }

    /// The operands of `value` whose objects it needs.
    pub fn needed_by(&self, value: Value) -> impl Iterator<Item = Value> {
        let operands = self.function[value].args.iter().copied().enumerate();
        let needed = move |&(index, operand): &_| self.has(operand) && self.usage_by(value, index) != Usage::Number;
        operands.filter(needed).map(|(_, operand)| operand)
    }

    /// The same for the exit of `block`.
    pub fn needed_by_exit(&self, block: Block) -> impl Iterator<Item = Value> {
        let exit = &self.function[block].exit;
        let passed = exit.edges.iter().flat_map(|edge| edge.args.iter().zip(&self.function[edge.to].params));
        let passed = passed.filter(|(_, param)| self.usages[param.index()] != Usage::Number).map(|(arg, _)| arg);
        exit.args.iter().filter(|_| passes_on(exit.kind)).chain(passed).copied().filter(|&operand| self.has(operand))
    }

    /// What `value` does with its operand at `index`, as far as is known of `value` itself.
    fn usage_by(&self, value: Value, index: usize) -> Usage {
        use Opcode::*;
        match (self.function[value].code, index) {
            (code, _) if copies(code, index) => self.usages[value.index()],
            (Pure(self::Pure::Add), _) if self.usages[value.index()] == Usage::Followed => Usage::Followed,
            (Pure(_) | Lanes(_) | Pin | Tick | StoreFuel, _) => Usage::Number,
            (Field(_) | Load(_) | Store(_) | Header(_) | Fill | Filled, 0) => Usage::Followed,
            (Element(_) | SafeElement(_) | SetElement(_), 0) => Usage::Followed,
            (Element(_) | SafeElement(_) | SetElement(_), 1) | (SetElement(Width::Byte), _) => Usage::Number,
            (Check(_), 1..) => Usage::Number,
            _ => Usage::Kept,
        }
    }

    /// Tells whether that is more than was known.
    fn raise(&mut self, value: Value, usage: Usage) -> bool {
        let known = &mut self.usages[value.index()];
        std::mem::replace(known, usage.max(*known)) < usage
    }

    /// Passes usage back along a flow, and being an address forward. It tells whether anything changed.
    fn propagate(&mut self, (operand, value): (Value, Value)) -> bool {
        let usage = self.usages[value.index()];
        if self.function[value].code == Opcode::Pure(Pure::Add) {
            return usage == Usage::Followed && self.raise(operand, usage);
        }
        let spreads = self.may_be_address[operand.index()] && !self.may_be_address[value.index()];
        self.may_be_address[value.index()] |= spreads;
        self.raise(operand, usage) | spreads
    }
}

/// Whether the result may be, or hold, the operand at `index`.
fn copies(code: Opcode, index: usize) -> bool {
    use Opcode::*;
    matches!((code, index), (Pure(self::Pure::Select) | Lanes(self::Pure::Select), 1..) | (Pair | Lane(_), _))
}

/// Whether the result may be an address that is not a copy of an operand.
fn makes_address(code: Opcode) -> bool {
    use Opcode::*;
    !matches!(code, Pure(_) | Lanes(_) | Pair | Lane(_) | Pin | FreshNames(_) | StackPointer | LoadFuel | Tick)
        && !matches!(
            code,
            Element(Width::Byte) | SafeElement(Width::Byte) | Header(sequence::LENGTH | sequence::WRITABLE)
        )
}

fn passes_on(exit: ExitKind) -> bool {
    matches!(exit, ExitKind::Return | ExitKind::Raise(_))
}

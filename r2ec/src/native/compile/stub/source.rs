//! The functions that are in place already, as their archives have them.

use std::sync::Arc;

use crate::native::abi::{Linker, StubCallee, Word, closure};
use crate::native::compile::archive::Note;
use crate::native::compile::ir::{
    BlockId, CallPosition, Convention, Function, FunctionId, MachineType, Opcode, Terminator,
    TerminatorKind, ValueId,
};
use crate::native::compile::optimise::{graft, prune, simplify, substitute};
use crate::native::compile::unit::Unit;

/// The function whose machine code starts at some address.
#[derive(Clone)]
pub struct SourceFunction {
    address: Word,
    note: Arc<Note>,
}

impl SourceFunction {
    pub fn at(linker: &dyn Linker, address: Word) -> Option<Self> {
        let note = linker.note_at(address)?.downcast().ok()?;
        Some(Self { address, note })
    }

    /// How its machine code is called.
    pub fn convention(&self) -> Convention {
        self.note.convention
    }

    /// Its body, if that was kept. It names the functions of its own unit by their ids.
    pub fn body(&self) -> Option<&Function> {
        self.note.archive.functions.get(&self.note.id)
    }

    /// The address of another function of its unit.
    pub fn address_of(&self, linker: &dyn Linker, id: FunctionId) -> Word {
        linker.function_beside(self.address, self.note.archive.positions[&id])
    }

    /// A copy of its body that names every function by its address. So a closure that the copy
    /// makes has the original code, and may outlive the copy.
    pub fn copy(&self, linker: &dyn Linker) -> Option<Function> {
        let (body, mut copy) = (self.body()?, Function::default());
        graft(&mut copy, body, |constant| match constant {
            Opcode::Code(id) => Opcode::Const(self.address_of(linker, id)),
            other => other,
        });
        (copy.site, copy.result) = (body.site, body.result);
        Some(copy)
    }

    /// A function of `count` parameters that applies `callee` to them, with the closure's code in
    /// line and what it captures as constants.
    ///
    /// A function that takes its arguments in several stages makes a closure at each. Every stage
    /// that is known goes in line, and so those closures disappear.
    pub fn applied(unit: &mut Unit<'_>, callee: &StubCallee, count: usize) -> Option<Function> {
        let site = Self::at(unit.linker, callee.code)?.body()?.site;
        let mut call = Function::new(&vec![MachineType::Word; count], MachineType::Word, site);
        let mut args: Vec<_> = callee.held.iter().map(|&word| call.word(word)).collect();
        args.extend(&call.params()[1..]);
        let (first, rest) = args.split_at_checked(callee.arity)?;
        let mut later = rest.chunks(closure::MAX_ARITY);
        let position = |calls_left| match calls_left {
            0 => CallPosition::Tail,
            _ => CallPosition::Inner,
        };
        let head = [site, callee.code, callee.closure].map(|word| call.word(word));
        let code = Opcode::call(position(later.len()));
        let mut result = call.push(BlockId::ENTRY, code, &[&head, first].concat());
        while let Some(args) = later.next() {
            let code = Opcode::Apply(position(later.len()));
            result = call.push(BlockId::ENTRY, code, &[&[head[0], result], args].concat());
        }
        call[BlockId::ENTRY].terminator = Terminator::leave(TerminatorKind::Return, &[result]);
        for _ in 0..=args.len() {
            simplify(unit, &mut call);
            if !inline_stage(unit.linker, &mut call) {
                break;
            }
        }
        simplify(unit, &mut call);
        Some(call)
    }
}

/// Puts the next stage of `call` in line, and tells whether there was one.
///
/// That is a known call whose result is applied, or a known tail call in a function that does
/// little else.
fn inline_stage(linker: &dyn Linker, call: &mut Function) -> bool {
    /// A function that only gathers arguments and passes them on is no larger than this.
    const GATHERING: usize = 24;
    let applied: Vec<_> = call
        .placed()
        .filter(|&value| matches!(call[value].code, Opcode::Apply(_)))
        .map(|value| call[value].args[1])
        .collect();
    let placed = call
        .block_ids()
        .flat_map(|block| call[block].ops.iter().map(move |&value| (block, value)));
    let is_stage = |value: ValueId| {
        let code = call[value].code;
        matches!(code, Opcode::Call(..))
            && (applied.contains(&value) || (code.is_tail_call() && call.size() <= GATHERING))
    };
    let mut stages = placed.filter(|&(_, value)| is_stage(value));
    let Some((block, value, body)) = stages.find_map(|(block, value)| {
        let callee = SourceFunction::at(linker, call.as_word(call[value].args[1])?)?;
        Some((block, value, callee.copy(linker)?))
    }) else {
        return false;
    };
    substitute(call, block, value, &body);
    prune(call);
    true
}

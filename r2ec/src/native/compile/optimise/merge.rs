//! Merging the members of a `let rec` that call each other in tail position, such as the states of
//! an automaton, into one function in which those calls are jumps.
//!
//! ```text
//! let rec even n = ... odd (n - 1)            merged(env, x, entry):
//! and odd n = ... even (n - 1)         =>       switch entry, even(cast x), odd(cast x)
//!                                               even(n): ... jump odd(n - 1)
//!                                               odd(n):  ... jump even(n - 1)
//! ```
//!
//! If several members are called from outside, each becomes a stub that passes on its arguments and
//! its number. One parameter of the merged function may then be an integer for one member and an
//! address for another. Each member gets it through a cast that is anchored below the switch, so
//! nothing is read through it before its type is known.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::copy::graft;
use super::prune::prune;
use super::recursion::{call_to_jump, tail_callee};
use crate::native::compile::ir::{
    BlockId, CallPosition, Edge, Function, FunctionId, MachineType, Opcode, Operands,
    SelectorRange, Terminator, TerminatorKind, ValueId, components,
};
use crate::native::compile::unit::Unit;

/// Functions that call each other are not merged into one larger than this.
const LARGEST_MERGED: usize = 5000;

/// Says whether it found any cycle.
pub fn merge_tail_cycles(unit: &mut Unit<'_>) -> bool {
    // The functions that one tail-calls with its own environment, or with none.
    let siblings = |function: &Function| -> SmallVec<[usize; 2]> {
        let sibling = |block: BlockId| {
            let callee = tail_callee(function, block)?;
            let environment = function[*function[block].ops.last()?].args[2];
            (environment == ValueId::ENVIRONMENT || function.as_word(environment) == Some(0))
                .then_some(callee.index())
        };
        function.block_ids().filter_map(sibling).collect()
    };
    let calls: Vec<_> = unit.functions.iter().map(siblings).collect();
    let mut cycles = components(&calls);
    cycles.retain(|cycle| {
        cycle.len() > 1
            && cycle
                .iter()
                .map(|&id| unit.functions[id].size())
                .sum::<usize>()
                <= LARGEST_MERGED
    });
    if cycles.is_empty() {
        return false;
    }
    let mut mentions = vec![0; calls.len()];
    for function in &unit.functions {
        for operand in function
            .block_ids()
            .flat_map(|block| function.operands(block))
        {
            if let Opcode::Code(id) = function[operand].code {
                mentions[id.index()] += 1;
            }
        }
    }
    // A member is an entry if anything mentions it besides the tail calls of its cycle.
    for cycle in cycles {
        let members: Vec<_> = cycle.iter().map(|&index| FunctionId::new(index)).collect();
        cycle
            .iter()
            .flat_map(|&index| &calls[index])
            .filter(|callee| cycle.contains(callee))
            .for_each(|&callee| mentions[callee] -= 1);
        let entries: Vec<_> = members
            .iter()
            .copied()
            .filter(|id| mentions[id.index()] > 0)
            .collect();
        if !entries.is_empty() {
            merge(unit, &members, &entries);
        }
    }
    true
}

fn merge(unit: &mut Unit<'_>, members: &[FunctionId], entries: &[FunctionId]) {
    let of = |id: &FunctionId| &unit.functions[id.index()];
    let signatures: Vec<_> = entries
        .iter()
        .map(of)
        .map(|entry| entry.types_of(&entry.params()[1..]))
        .collect();
    let result = members
        .iter()
        .map(|id| of(id).result)
        .reduce(MachineType::join)
        .unwrap_or_default();
    let arguments = match &signatures[..] {
        [only] => only.clone(),
        several => {
            let widest = several.iter().map(Vec::len).max().unwrap_or(0);
            [vec![MachineType::Word; widest], vec![MachineType::I64]].concat()
        }
    };
    let site = of(&entries[0]).site;
    let mut merged = Function::new(&arguments, result, site);
    let starts: FxHashMap<_, _> = members
        .iter()
        .map(|id| (*id, graft(&mut merged, of(id), |constant| constant)))
        .collect();
    for block in merged.block_ids() {
        if let Some(&start) = tail_callee(&merged, block).and_then(|callee| starts.get(&callee)) {
            call_to_jump(&mut merged, block, start);
        }
    }
    merged[BlockId::ENTRY].terminator = match entries {
        [only] => Terminator::jump(Edge::new(starts[only], merged.params())),
        _ => dispatch(&mut merged, entries.iter().map(|id| starts[id])),
    };
    prune(&mut merged);
    members
        .iter()
        .for_each(|&id| _ = unit.replace(id, Function::new(&[], MachineType::Word, 0)));
    if let [only] = entries {
        unit.replace(*only, merged);
        return;
    }
    let merged = unit.add(merged);
    for ((id, signature), number) in entries.iter().zip(signatures).zip(0..) {
        let mut stub = Function::new(&signature, result, site);
        let mut args = vec![stub.word(site), stub.intern(Opcode::Code(merged))];
        args.extend(stub.params());
        // The site, the code and the environment come before the arguments, the last of which is
        // the number.
        args.resize(2 + arguments.len(), stub.word(0));
        args.push(stub.word(number));
        let result = stub.push(BlockId::ENTRY, Opcode::call(CallPosition::Tail), &args);
        stub[BlockId::ENTRY].terminator = Terminator::leave(TerminatorKind::Return, &[result]);
        unit.replace(*id, stub);
    }
}

/// A switch on the last parameter of `merged`, which casts the others to what each start takes.
fn dispatch(merged: &mut Function, starts: impl Iterator<Item = BlockId>) -> Terminator {
    let params = Operands::from(merged.params());
    let selector = params[params.len() - 1];
    let enter = |(start, number): (BlockId, u32)| {
        let (block, cast) = (
            merged.add_block(),
            Opcode::Cast(SelectorRange {
                lowest: number,
                highest: number,
            }),
        );
        let (proof, types) = (
            merged.push(block, Opcode::Anchor, &[]),
            merged.types_of(&merged[start].params),
        );
        // The members share their environment, so it needs no cast.
        let casts = params
            .iter()
            .zip(types)
            .skip(1)
            .map(|(&param, ty)| merged.push_as(block, ty, cast, &[param, selector, proof]));
        let args = [params[0]].into_iter().chain(casts).collect();
        merged[block].terminator = Terminator::jump(Edge { to: start, args });
        Edge::from(block)
    };
    Terminator::switch(selector, starts.zip(0..).map(enter))
}

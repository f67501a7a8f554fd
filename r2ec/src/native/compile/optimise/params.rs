//! Keeping tuples and constructors off the heap where they meet at a join.
//!
//! ```text
//! block1: t = alloc a, b; jump block3(t)           block1: jump block3(a)
//! block2: jump block3(u)                     =>    block2: jump block3(field.0 u)
//! block3(p): return field.0 p                      block3(first): return first
//! ```
//!
//! A tuple is split into its fields if at least one predecessor builds it. A constructor is split
//! only if all of them build that same case, since otherwise reading its field would need a test.
//! Reading a field straight from its allocation is left to simplifying.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::prune::prune;
use crate::native::abi::Space;
use crate::native::compile::ir::{
    BlockId, FieldSlot, Function, MachineType, Opcode, Predecessors, ValueId,
};

/// Passes the fields that are read from a block's parameter as parameters of their own, where it
/// may be a new object. If nothing else needs the object, it is then never made.
pub fn split_params(function: &mut Function) -> bool {
    let reads_param = |&value: &ValueId| {
        let op = &function[value];
        matches!(op.code, Opcode::Field(_))
            && function[op.args[0]].code == Opcode::Param
            && !function.params().contains(&op.args[0])
    };
    let reads: Vec<_> = function.placed().filter(reads_param).collect();
    if reads.is_empty() {
        return false;
    }
    let predecessors = Predecessors::of(function);
    let (fresh, parts, unfilled) = (
        fresh_params(function, &predecessors),
        FxHashMap::default(),
        VecDeque::new(),
    );
    let mut splitter = ParamSplitter {
        function,
        fresh,
        parts,
        unfilled,
    };
    let mut replaced = Vec::new();
    for read in reads {
        let function = &*splitter.function;
        let (Opcode::Field(slot), object) = (function[read].code, function[read].args[0]) else {
            continue;
        };
        let field = FieldRead {
            slot,
            ty: function.type_of(read),
            needs_test: function.proof_of(read).is_some(),
        };
        replaced.extend(splitter.part(object, field).map(|part| (read, part)));
    }
    // Each new parameter needs an argument on every edge, which may call for more new parameters.
    while let Some((FreshParam { block, index, .. }, field)) = splitter.unfilled.pop_front() {
        for &(from, edge) in &predecessors[block] {
            let object = splitter.function[from].terminator.edges[edge].args[index];
            let part = splitter.part(object, field).unwrap_or_else(|| {
                let args = [object, splitter.function.trivial_proof()];
                splitter
                    .function
                    .push_as(from, field.ty, Opcode::Field(field.slot), &args)
            });
            splitter.function[from].terminator.edges[edge]
                .args
                .push(part);
        }
    }
    if replaced.is_empty() {
        return false;
    }
    replaced
        .into_iter()
        .for_each(|(read, part)| function.alias(read, part));
    prune(function);
    true
}

/// A parameter that may be a new object.
#[derive(Clone, Copy)]
struct FreshParam {
    block: BlockId,
    index: usize,
    /// Its case and size, if it is always a new object of that case.
    case: Option<(u32, usize)>,
}

#[derive(Clone, Copy)]
struct FieldRead {
    slot: FieldSlot,
    ty: MachineType,
    /// Whether some values of the object's type lack the field.
    needs_test: bool,
}

struct ParamSplitter<'f> {
    function: &'f mut Function,
    fresh: FxHashMap<ValueId, FreshParam>,
    /// The new parameter for each word of each old one.
    parts: FxHashMap<(ValueId, u32), ValueId>,
    /// The new parameters that have no arguments yet, in the order of their making.
    unfilled: VecDeque<(FreshParam, FieldRead)>,
}

impl ParamSplitter<'_> {
    /// The field of `object`, if it can be had without reading memory.
    fn part(&mut self, object: ValueId, field: FieldRead) -> Option<ValueId> {
        let FieldRead {
            slot,
            ty,
            needs_test,
        } = field;
        if let Opcode::Alloc { case, .. } = self.function[object].code {
            return self.function[object]
                .args
                .get(slot.index as usize)
                .copied()
                .filter(|_| slot.is_of(case));
        }
        let fresh = *self.fresh.get(&object)?;
        let always_has_it = fresh
            .case
            .is_some_and(|(case, size)| slot.is_of(case) && (slot.index as usize) < size);
        (!needs_test || always_has_it).then(|| {
            *self.parts.entry((object, slot.index)).or_insert_with(|| {
                self.unfilled.push_back((fresh, field));
                self.function.add_param(fresh.block, ty)
            })
        })
    }
}

fn fresh_params(
    function: &Function,
    predecessors: &Predecessors,
) -> FxHashMap<ValueId, FreshParam> {
    let mut found: FxHashMap<ValueId, FreshParam> = FxHashMap::default();
    // The second sweep follows objects round loops.
    for block in function.block_ids().chain(function.block_ids()) {
        for (index, &param) in function[block].params.iter().enumerate() {
            let case_of = |&(from, edge): &(BlockId, usize)| {
                let arg = function[from].terminator.edges[edge].args[index];
                match function[arg].code {
                    Opcode::Alloc {
                        space: Space::Frozen,
                        case,
                    } => Some(Some((case, function[arg].args.len()))),
                    _ => found.get(&arg).map(|fresh| fresh.case),
                }
            };
            let edges = &predecessors[block];
            if let Some(first) = edges.iter().find_map(case_of) {
                let case = first.filter(|_| edges.iter().all(|edge| case_of(edge) == Some(first)));
                found.insert(param, FreshParam { block, index, case });
            }
        }
    }
    found
}

//! Keeping objects off the heap. Reading a field straight from its allocation is left to simplifying;
//! these passes handle objects that are written to, and objects that meet at a join.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::prune::prune;
use super::variables::eliminate_variables;
use crate::native::abi::Space;
use crate::native::compile::ir::{Block, ExitKind, Function, Opcode, Predecessors, Slot, Value, Variable};

/// Repairing SSA form takes time for each block in which each variable is live. This is how many of those a
/// function may still have.
pub struct Allowance(usize);

impl Allowance {
    /// The bytes of a parameter, its arguments, and its place in the tables.
    const BYTES_EACH: usize = 160;

    /// It uses at most a quarter of `memory`, because splitting the function may need as much again.
    pub fn of(function: &Function, memory: usize) -> Self {
        Self(((1 << 16) + 8 * function.size()).min(memory / 4 / Self::BYTES_EACH))
    }
}

/// Turns the cells and records that are only read and written into variables.
pub fn promote_cells(function: &mut Function, allowance: &mut Allowance) -> bool {
    let firsts = private_objects(function, allowance);
    if firsts.is_empty() {
        return false;
    }
    for block in function.block_ids() {
        for value in std::mem::take(&mut function[block].ops) {
            let op = function[value].clone();
            if let Some(first) = firsts.get(&value) {
                for (index, &field) in op.args.iter().enumerate() {
                    function.push(block, Opcode::Set(Variable::new(first + index)), &[field]);
                }
                continue;
            }
            if let Some((index, first)) =
                accessed_word(op.code).and_then(|index| Some((index, firsts.get(&op.args[0])?)))
            {
                let (variable, op) = (Variable::new(first + index), &mut function[value]);
                op.args.remove(0);
                op.code = if op.args.is_empty() { Opcode::Get(variable) } else { Opcode::Set(variable) };
            }
            function[block].ops.push(value);
        }
    }
    eliminate_variables(function);
    true
}

fn accessed_word(code: Opcode) -> Option<usize> {
    match code {
        Opcode::Load(Slot { index, .. }) | Opcode::Field(Slot { index, .. }) | Opcode::Store(index) => {
            Some(index as usize)
        }
        _ => None,
    }
}

/// The mutable objects whose addresses go nowhere, with the first variable for each.
fn private_objects(function: &Function, Allowance(budget): &mut Allowance) -> FxHashMap<Value, usize> {
    let is_mutable = |&value: &Value| matches!(function[value].code, Opcode::Alloc { space: Space::Mutable, .. });
    let objects: Vec<_> = function.placed().filter(is_mutable).collect();
    if objects.is_empty() {
        return FxHashMap::default();
    }
    // The last block that accesses each object, unless it escapes.
    let mut reach = vec![Some(Block::ENTRY); function.value_count()];
    for block in function.block_ids() {
        for op in function[block].ops.iter().map(|&value| &function[value]) {
            let accesses = accessed_word(op.code).is_some_and(|index| index < function[op.args[0]].args.len());
            let (address, others) = op.args.split_at(usize::from(accesses));
            address.iter().for_each(|object| reach[object.index()] = reach[object.index()].and(Some(block)));
            others.iter().for_each(|arg| reach[arg.index()] = None);
        }
        function[block].exit.operands().for_each(|operand| reach[operand.index()] = None);
    }
    let (homes, places, mut variables) = (function.homes(), places(function), 0);
    let place = |block: Block| places[block.index()];
    let admit = |object: Value| {
        let (words, last) = (function[object].args.len(), reach[object.index()]?);
        *budget = budget.checked_sub(words * place(last).saturating_sub(place(homes[object.index()])))?;
        variables += words;
        Some((object, variables - words))
    };
    objects.into_iter().filter_map(admit).collect()
}

/// How many blocks come before each block. An edge that repeats another of its switch counts as one more, since it needs
/// its own list of arguments.
fn places(function: &Function) -> Vec<usize> {
    let (mut latest_source, mut next) = (vec![None; function.blocks.len()], 0);
    let place = |block: Block| {
        let edges = function[block].exit.edges.iter();
        let repeats = edges.filter(|edge| latest_source[edge.to.index()].replace(block) == Some(block)).count();
        next += 1 + repeats;
        next - 1 - repeats
    };
    function.block_ids().map(place).collect()
}

/// Passes the fields that are read from a block's parameter as parameters of their own, where it may
/// be a new object. If nothing else needs the object, it is then never made.
pub fn split_params(function: &mut Function) -> bool {
    let reads_param = |&value: &Value| {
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
    let (fresh, parts, unfilled) = (fresh_params(function, &predecessors), FxHashMap::default(), VecDeque::new());
    let mut splitter = Splitter { function, fresh, parts, unfilled };
    let mut replaced = Vec::new();
    for read in reads {
        let (Opcode::Field(slot), object) = (splitter.function[read].code, splitter.function[read].args[0]) else {
            continue;
        };
        replaced.extend(splitter.part(object, slot).map(|part| (read, part)));
    }
    while let Some((Fresh { block, index, .. }, slot)) = splitter.unfilled.pop_front() {
        for &(from, edge) in &predecessors[block] {
            let object = splitter.function[from].exit.edges[edge].args[index];
            let part = splitter
                .part(object, slot)
                .unwrap_or_else(|| splitter.function.push(from, Opcode::Field(slot), &[object]));
            splitter.function[from].exit.edges[edge].args.push(part);
        }
    }
    if replaced.is_empty() {
        return false;
    }
    replaced.into_iter().for_each(|(read, part)| function.alias(read, part));
    prune(function);
    true
}

/// A parameter that may be a new object.
#[derive(Clone, Copy)]
struct Fresh {
    block: Block,
    index: usize,
    /// Its case and size, if it is always a new object of that case.
    case: Option<(u32, usize)>,
}

struct Splitter<'f> {
    function: &'f mut Function,
    fresh: FxHashMap<Value, Fresh>,
    parts: FxHashMap<(Value, u32), Value>,
    unfilled: VecDeque<(Fresh, Slot)>,
}

impl Splitter<'_> {
    fn part(&mut self, object: Value, slot: Slot) -> Option<Value> {
        if let Opcode::Alloc { case, .. } = self.function[object].code {
            return self.function[object].args.get(slot.index as usize).copied().filter(|_| slot.is_of(case));
        }
        let fresh = *self.fresh.get(&object)?;
        (slot.always || fresh.case.is_some_and(|(case, size)| slot.is_of(case) && (slot.index as usize) < size)).then(
            || {
                *self.parts.entry((object, slot.index)).or_insert_with(|| {
                    self.unfilled.push_back((fresh, slot));
                    self.function.add_param(fresh.block)
                })
            },
        )
    }
}

fn fresh_params(function: &Function, predecessors: &Predecessors) -> FxHashMap<Value, Fresh> {
    let mut found: FxHashMap<Value, Fresh> = FxHashMap::default();
    // The second sweep follows objects round loops.
    for block in function.block_ids().chain(function.block_ids()) {
        for (index, &param) in function[block].params.iter().enumerate() {
            let case_of = |&(from, edge): &(Block, usize)| {
                let arg = function[from].exit.edges[edge].args[index];
                match function[arg].code {
                    Opcode::Alloc { space: Space::Frozen, case } => Some(Some((case, function[arg].args.len()))),
                    _ => found.get(&arg).map(|fresh| fresh.case),
                }
            };
            let edges = &predecessors[block];
            // A switch may be what tells the type of a word, so nothing can be read before it.
            let is_opaque =
                |edge: &(Block, usize)| function[edge.0].exit.kind == ExitKind::Switch && case_of(edge).is_none();
            if let Some(first) = edges.iter().find_map(case_of).filter(|_| !edges.iter().any(is_opaque)) {
                let case = first.filter(|_| edges.iter().all(|edge| case_of(edge) == Some(first)));
                found.insert(param, Fresh { block, index, case });
            }
        }
    }
    found
}

//! Keeping cells and mutable records in registers.
//!
//! ```text
//! cell = alloc.mutable 0             block1(sum):
//! block1:                               next = add sum, x
//!   sum = load.0 cell          =>       jump block1(next)
//!   store.0 cell, (add sum, x)
//!   jump block1
//! ```
//!
//! An object whose address goes nowhere cannot be seen by anything else. Each of its words becomes
//! a [variable](super::variables).

use rustc_hash::FxHashMap;

use super::variables::eliminate_variables;
use crate::native::abi::Space;
use crate::native::compile::ir::{
    BlockId, FieldSlot, Function, Opcode, Operands, ValueId, Variable,
};

/// Repairing SSA form takes time for each pair of a variable and a block in which it is live. This
/// is how many more such pairs a function may have.
pub struct PromotionAllowance(usize);

impl PromotionAllowance {
    /// The bytes of a parameter, its arguments, and its place in the tables.
    const BYTES_EACH: usize = 160;

    /// It uses at most a quarter of `memory`, because splitting the function may need as much
    /// again.
    pub fn of(function: &Function, memory: usize) -> Self {
        Self(((1 << 16) + 8 * function.size()).min(memory / 4 / Self::BYTES_EACH))
    }
}

/// Turns the cells and records that are only read and written into variables.
pub fn promote_cells(function: &mut Function, allowance: &mut PromotionAllowance) -> bool {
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
                (op.code, op.args) = match op.code {
                    Opcode::Store(_) => (Opcode::Set(variable), op.args[1..].into()),
                    _ => (Opcode::Get(variable), Operands::new()),
                };
            }
            function[block].ops.push(value);
        }
    }
    eliminate_variables(function);
    true
}

fn accessed_word(code: Opcode) -> Option<usize> {
    match code {
        Opcode::Load(FieldSlot { index, .. })
        | Opcode::Field(FieldSlot { index, .. })
        | Opcode::Store(index) => Some(index as usize),
        _ => None,
    }
}

/// The mutable objects whose addresses go nowhere, with the first variable for each.
fn private_objects(
    function: &Function,
    PromotionAllowance(budget): &mut PromotionAllowance,
) -> FxHashMap<ValueId, usize> {
    let is_mutable = |&value: &ValueId| {
        matches!(
            function[value].code,
            Opcode::Alloc {
                space: Space::Mutable,
                ..
            }
        )
    };
    let objects: Vec<_> = function.placed().filter(is_mutable).collect();
    if objects.is_empty() {
        return FxHashMap::default();
    }
    // The last block that accesses each object, unless it escapes.
    let mut reach = vec![Some(BlockId::ENTRY); function.value_count()];
    for block in function.block_ids() {
        for op in function[block].ops.iter().map(|&value| &function[value]) {
            let accesses =
                accessed_word(op.code).is_some_and(|index| index < function[op.args[0]].args.len());
            let (address, others) = op.args.split_at(usize::from(accesses));
            address
                .iter()
                .for_each(|object| reach[object.index()] = reach[object.index()].and(Some(block)));
            others.iter().for_each(|arg| reach[arg.index()] = None);
        }
        function[block]
            .terminator
            .operands()
            .for_each(|operand| reach[operand.index()] = None);
    }
    let (homes, places, mut variables) = (function.homes(), places(function), 0);
    let place = |block: BlockId| places[block.index()];
    let admit = |object: ValueId| {
        let (words, last) = (function[object].args.len(), reach[object.index()]?);
        *budget =
            budget.checked_sub(words * place(last).saturating_sub(place(homes[object.index()])))?;
        variables += words;
        Some((object, variables - words))
    };
    objects.into_iter().filter_map(admit).collect()
}

/// How many blocks come before each block. An edge that repeats another of its switch counts as one
/// more, since it needs its own list of arguments.
fn places(function: &Function) -> Vec<usize> {
    let (mut latest_source, mut next) = (vec![None; function.blocks.len()], 0);
    let place = |block: BlockId| {
        let edges = function[block].terminator.edges.iter();
        let repeats = edges
            .filter(|edge| latest_source[edge.to.index()].replace(block) == Some(block))
            .count();
        next += 1 + repeats;
        next - 1 - repeats
    };
    function.block_ids().map(place).collect()
}

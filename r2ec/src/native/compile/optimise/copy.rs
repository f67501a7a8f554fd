//! Copying blocks, from another function or within one.
//!
//! A copy within a function gives each value a second definition. A use further on must then see
//! whichever ran, so it gets the value as a parameter:
//!
//! ```text
//! block1: x = f a; jump block2         block1:    x = f a;  jump block2(x)
//! block2: return x               =>    block1':   x' = f a; jump block2(x')
//!                                      block2(y): return y
//! ```

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::variables::eliminate_variables;
use crate::native::compile::ir::{
    BasicBlock, BlockId, Function, MachineType, Opcode, ValueId, Variable,
};

/// What stands for each value or block in a copy.
pub type Renaming<T> = FxHashMap<T, T>;

/// Copies `blocks`, which are in order, leaving out the operations that `values` already has. Edges
/// among the blocks are redirected to the copies.
fn copy_blocks(
    function: &mut Function,
    source: Option<&Function>,
    blocks: &[BlockId],
    values: &mut Renaming<ValueId>,
) -> Renaming<BlockId> {
    let copies: Renaming<BlockId> = blocks
        .iter()
        .map(|&block| (block, function.add_block()))
        .collect();
    for &block in blocks {
        let (
            BasicBlock {
                params,
                ops,
                mut terminator,
                role,
            },
            copy,
        ) = (source.unwrap_or(function)[block].clone(), copies[&block]);
        for param in params {
            values.insert(
                param,
                function.add_param(copy, source.unwrap_or(function).type_of(param)),
            );
        }
        for value in ops {
            if !values.contains_key(&value) {
                let (mut op, ty) = (
                    source.unwrap_or(function)[value].clone(),
                    source.unwrap_or(function).type_of(value),
                );
                op.args
                    .iter_mut()
                    .for_each(|arg| *arg = values.get(arg).copied().unwrap_or(*arg));
                values.insert(value, function.push_as(copy, ty, op.code, &op.args));
            }
        }
        terminator
            .operands_mut()
            .for_each(|operand| *operand = values.get(operand).copied().unwrap_or(*operand));
        terminator
            .edges
            .iter_mut()
            .for_each(|edge| edge.to = copies.get(&edge.to).copied().unwrap_or(edge.to));
        (function[copy].terminator, function[copy].role) = (terminator, role);
    }
    copies
}

/// Adds the blocks of `source` to the end of `function`, and gives the first. `constant` translates
/// its constants.
pub fn graft(
    function: &mut Function,
    source: &Function,
    mut constant: impl FnMut(Opcode) -> Opcode,
) -> BlockId {
    let (blocks, mut values): (Vec<_>, _) = (source.block_ids().collect(), Renaming::default());
    values.reserve(source.size());
    for operand in blocks
        .iter()
        .flat_map(|&block| source.operands(block))
        .filter(|&operand| source.is_constant(operand))
    {
        values
            .entry(operand)
            .or_insert_with(|| function.intern(constant(source[operand].code)));
    }
    function.quotes |= source.quotes;
    copy_blocks(function, Some(source), &blocks, &mut values)[&BlockId::ENTRY]
}

/// Copies regions of a function, each entered only at its first block, and then repairs SSA form.
#[derive(Default)]
pub struct Duplicator {
    /// The first block of the region that a block is in.
    regions: Renaming<BlockId>,
    /// The other definitions of each value that has been copied.
    other_definitions: FxHashMap<ValueId, SmallVec<[(BlockId, ValueId); 1]>>,
}

impl Duplicator {
    /// `values` has the operations to leave out and what replaces them, and gains the rest.
    pub fn copy(
        &mut self,
        function: &mut Function,
        region: &[BlockId],
        values: &mut Renaming<ValueId>,
    ) -> Renaming<BlockId> {
        let copies = copy_blocks(function, None, region, values);
        for &block in region {
            self.regions.insert(block, region[0]);
            for &value in function[block].params.iter().chain(&function[block].ops) {
                self.other_definitions
                    .entry(value)
                    .or_default()
                    .push((copies[&block], values[&value]));
            }
        }
        copies
    }

    /// Makes each use outside a region see whichever definition ran last. Says whether anything was
    /// copied.
    pub fn finish(self, function: &mut Function) -> bool {
        if self.regions.is_empty() {
            return false;
        }
        let homes = function.homes();
        let (mut escapes, mut escaping) = (vec![false; homes.len()], Vec::new());
        for block in function.block_ids() {
            let (here, mut reads) = (self.regions.get(&block), Vec::new());
            function.map_operands(block, |function, value| {
                if self
                    .regions
                    .get(&homes[value.index()])
                    .is_none_or(|region| Some(region) == here)
                {
                    return value;
                }
                let ty = function.type_of(value);
                // Every way here has passed some copy of the test, so this block is itself the
                // proof.
                let code = if ty == MachineType::Proof {
                    Opcode::Anchor
                } else {
                    escaping.extend(
                        (!std::mem::replace(&mut escapes[value.index()], true)).then_some(value),
                    );
                    Opcode::Get(Variable::new(value.index()))
                };
                reads.push(function.define_as(ty, code, &[]));
                reads[reads.len() - 1]
            });
            function[block].ops.splice(..0, reads);
        }
        for value in escaping {
            for &(block, definition) in self.other_definitions[&value]
                .iter()
                .chain([&(homes[value.index()], value)])
            {
                function.push(
                    block,
                    Opcode::Set(Variable::new(value.index())),
                    &[definition],
                );
            }
        }
        eliminate_variables(function);
        true
    }
}

//! Moving work that does not change out of loops.
//!
//! ```text
//! for j = 0 to n do                     let row = i * width in
//!   a.(i * width + j) <- 0       =>     for j = 0 to n do a.(row + j) <- 0 done
//! done
//! ```
//!
//! An operation goes as far out as its operands allow. One that is safe only after a test has the
//! proof among its operands, so it never passes that test.

use rustc_hash::FxHashMap;

use crate::native::compile::ir::{
    BlockId, Function, LoopRole, Loops, MachineType, Opcode, ValueId,
};

/// Nothing moves out through more loops than this.
const LEVELS: usize = 6;

/// The preheader of the outermost loop around `block` that starts after `defined`, which dominates
/// `block`.
fn landing(loops: &Loops, block: BlockId, defined: BlockId) -> Option<BlockId> {
    let nest = std::iter::successors(loops.around[block.index()], |&inner| {
        loops.loops[inner].parent
    })
    .take(LEVELS);
    nest.map(|index| &loops.loops[index])
        .take_while(|around| around.header > defined)
        .last()
        .map(|around| around.preheader)
}

pub fn hoist_invariants(function: &mut Function, loops: &Loops) {
    let mut homes = function.homes();
    // Two sides of a branch may hoist the same operation. One copy serves both.
    let (mut landed, mut has_aliases) = (FxHashMap::default(), false);
    for block in function
        .block_ids()
        .filter(|block| loops.around[block.index()].is_some())
    {
        for value in std::mem::take(&mut function[block].ops) {
            for index in 0..function[value].args.len() {
                function[value].args[index] = function.resolve(function[value].args[index]);
            }
            let defined = function[value]
                .args
                .iter()
                .map(|arg| homes[arg.index()])
                .max()
                .unwrap_or(BlockId::ENTRY);
            let home = landing(loops, block, defined).filter(|_| function[value].code.is_movable());
            let first = home.map_or(value, |home| {
                *landed
                    .entry((home, function[value].clone()))
                    .or_insert(value)
            });
            if first == value {
                homes[value.index()] = home.unwrap_or(block);
                function[home.unwrap_or(block)].ops.push(value);
            } else {
                function.widen(first, function.type_of(value));
                function.alias(value, first);
                has_aliases = true;
            }
        }
    }
    for block in function.block_ids().filter(|_| has_aliases) {
        function.map_operands(block, Function::resolve);
    }
}

/// Loads the float constants of each loop before it. Other constants cost next to nothing where
/// they are used.
pub fn pin_floats(function: &mut Function, loops: &Loops) {
    let mut pinned: FxHashMap<(BlockId, ValueId, MachineType), ValueId> = FxHashMap::default();
    for block in function.block_ids() {
        let is_hot =
            |&index: &usize| function[loops.loops[index].header].role != LoopRole::Remainder;
        let Some(around) = loops.around[block.index()].filter(is_hot) else {
            continue;
        };
        let preheader = loops.loops[around].preheader;
        for value in function[block].ops.clone() {
            let Opcode::Pure(pure) = function[value].code else {
                continue;
            };
            let Some(ty) = pure.float_operands() else {
                continue;
            };
            for index in 0..function[value].args.len() {
                let arg = function[value].args[index];
                if function.as_word(arg).is_some_and(|bits| bits != 0) {
                    let pin = *pinned
                        .entry((preheader, arg, ty))
                        .or_insert_with(|| function.push_as(preheader, ty, Opcode::Pin, &[arg]));
                    function[value].args[index] = pin;
                }
            }
        }
    }
}

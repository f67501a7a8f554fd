//! Which values go in float registers.
//!
//! The type decides, unless it is only a word. Inlining leaves such values next to float
//! arithmetic:
//!
//! ```text
//! block1(sum: word):                      from `Array.fold_left (+.)`
//!   x: word = element.word data, i
//!   next: f64 = float_add sum, x
//!   jump block1(next)
//! ```
//!
//! A word goes in a float register if any value that it flows from or into is a float, or is used
//! as one. This does not change its type, so the collector is still told of it, and a wrong choice
//! would only cost a move between registers.

use crate::native::compile::ir::{Function, MachineType, Opcode, Pure, ValueId};

/// Whether each value goes in a float register, or in a vector of floats.
pub fn float_registers(function: &Function) -> Vec<bool> {
    let lane = |index: usize| function.type_of(ValueId::new(index)).lane();
    let mut sets = DisjointSets((0..function.value_count()).collect());
    let mut floats: Vec<_> = (0..function.value_count())
        .filter(|&index| lane(index) == MachineType::F64)
        .collect();
    let mut join = |a: ValueId, b: ValueId| {
        if !function.is_constant(b) {
            let (a, b) = (sets.find(a.index()), sets.find(b.index()));
            sets.0[a] = b;
        }
    };
    for value in function.placed() {
        let args = &function[value].args;
        match function[value].code {
            Opcode::Pure(Pure::Select) | Opcode::Lanes(Pure::Select) => {
                args[1..].iter().for_each(|&arg| join(value, arg))
            }
            Opcode::Pair | Opcode::Lane(_) => args.iter().for_each(|&arg| join(value, arg)),
            Opcode::Pure(pure) | Opcode::Lanes(pure) if pure.takes_floats() => {
                floats.extend(args.iter().map(|arg| arg.index()))
            }
            _ => {}
        }
    }
    for edge in function
        .blocks
        .iter()
        .flat_map(|block| &block.terminator.edges)
    {
        function[edge.to]
            .params
            .iter()
            .zip(&edge.args)
            .for_each(|(&param, &arg)| join(param, arg));
    }
    let mut has_float = vec![false; function.value_count()];
    floats
        .into_iter()
        .for_each(|index| has_float[sets.find(index)] = true);
    let is_float = |index| {
        lane(index) == MachineType::F64
            || (lane(index) == MachineType::Word && has_float[sets.find(index)])
    };
    (0..has_float.len()).map(is_float).collect()
}

/// Union-find with path halving.
struct DisjointSets(Vec<usize>);

impl DisjointSets {
    fn find(&mut self, mut index: usize) -> usize {
        while self.0[index] != index {
            self.0[index] = self.0[self.0[index]];
            index = self.0[index];
        }
        index
    }
}

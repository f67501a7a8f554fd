//! Which values belong in float registers.
//!
//! Words are untyped, so a load, a parameter or a choice is a float if any value that it flows from or
//! into is made or used by float arithmetic. A wrong guess would only cost a move between registers.

use crate::native::compile::ir::{Function, Opcode, Pure, Value};

/// Whether each value is a float, or a vector of them.
pub fn floats(function: &Function) -> Vec<bool> {
    let mut sets = Sets((0..function.value_count()).collect());
    let mut known = Vec::new();
    let mut join = |a: Value, b: Value| {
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
            Opcode::Pure(pure) | Opcode::Lanes(pure) => {
                known.extend(pure.gives_float().then_some(value));
                known.extend(args.iter().filter(|_| pure.takes_floats()));
            }
            _ => {}
        }
    }
    for edge in function.blocks.iter().flat_map(|block| &block.exit.edges) {
        function[edge.to].params.iter().zip(&edge.args).for_each(|(&param, &arg)| join(param, arg));
    }
    let mut floats = vec![false; function.value_count()];
    known.into_iter().for_each(|value: Value| floats[sets.find(value.index())] = true);
    (0..floats.len()).map(|index| floats[sets.find(index)]).collect()
}

/// Union-find with path halving.
struct Sets(Vec<usize>);

impl Sets {
    fn find(&mut self, mut index: usize) -> usize {
        while self.0[index] != index {
            self.0[index] = self.0[self.0[index]];
            index = self.0[index];
        }
        index
    }
}

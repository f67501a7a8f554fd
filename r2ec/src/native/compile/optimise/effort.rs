//! Whether a function can afford Cranelift's better register allocator, whose time grows faster than
//! the size of a function, and faster still with the number of values that are live at once.

use crate::native::compile::ir::{Function, Value};

/// The most that the square of the number of live values may be, on average over a function's operations.
const MEAN_SQUARE: usize = 100 * 100;

/// Whether many values are live through much of `function`. Loops are taken to run once.
pub fn is_crowded(function: &Function) -> bool {
    let (mut wanted, mut live) = (vec![false; function.value_count()], 0usize);
    let (mut squares, mut points) = (0, 0);
    for data in function.blocks.iter().rev() {
        let mut step = |defined: &[Value], operands: &mut dyn Iterator<Item = Value>| {
            for operand in operands.filter(|&operand| !function.is_constant(operand)) {
                live += usize::from(!std::mem::replace(&mut wanted[operand.index()], true));
            }
            live -= defined.iter().filter(|value| wanted[value.index()]).count();
            (squares, points) = (squares + live * live, points + 1);
        };
        step(&[], &mut data.exit.operands());
        data.ops.iter().rev().for_each(|&value| step(&[value], &mut function[value].args.iter().copied()));
        step(&data.params, &mut std::iter::empty());
    }
    squares > MEAN_SQUARE * points.max(1000)
}

//! Which values of a large function are kept on the stack from the start.
//!
//! The one-pass register allocator visits every live value at the end of every block. A value that we store
//! where it is made, and load where it is used, is live nowhere, so the allocator's time stays linear.

use crate::native::compile::ir::{Function, Value};

/// A value is distant if it is used more than this many operations after it is made.
const NEARBY: usize = 200;

/// Whether each value is distant.
pub fn distant(function: &Function) -> Vec<bool> {
    let (mut made, mut distant) = (vec![0; function.value_count()], vec![false; function.value_count()]);
    let mut now = 0;
    let mut step = |defined: &[Value], operands: &mut dyn Iterator<Item = Value>| {
        now += 1;
        operands.for_each(|operand| distant[operand.index()] |= now - made[operand.index()] > NEARBY);
        defined.iter().for_each(|value| made[value.index()] = now);
    };
    for data in &function.blocks {
        step(&data.params, &mut std::iter::empty());
        data.ops.iter().for_each(|&value| step(&[value], &mut function[value].args.iter().copied()));
        step(&[], &mut data.exit.operands());
    }
    distant
}

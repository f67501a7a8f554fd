//! Which values of a function stay views.
//!
//! A block's parameter is a view if every edge brings the same shape. That is assumed until an edge
//! disagrees, so a loop over a list stays in the host's memory:
//!
//! ```text
//! block0(l: a view):  jump block1(l)
//! block1(rest):       ...; tail = field.1 rest; jump block1(tail)        rest is a view too
//! ```

use super::shape::{Shape, Shapes};
use crate::native::compile::ir::Function;

/// After this many passes over a function, its blocks take only real values. Each level of nested
/// loops can need a pass.
const MOST_PASSES: usize = 16;

/// The shape of each value of `function`, given those of its parameters.
pub fn shapes_in(function: &Function, params: &[Shape], shapes: &mut Shapes<'_>) -> Vec<Shape> {
    let mut found: Vec<Option<Shape>> = vec![None; function.value_count()];
    for (param, &shape) in function.params().iter().zip(params) {
        found[param.index()] = Some(shape);
    }
    for pass in 0.. {
        if pass == MOST_PASSES {
            let later = function.blocks[1..].iter().flat_map(|block| &block.params);
            later.for_each(|param| found[param.index()] = Some(Shape::Real));
        }
        if !propagate(function, &mut found, shapes) {
            break;
        }
    }
    let real = |shape: Option<Shape>| shape.unwrap_or(Shape::Real);
    found.into_iter().map(real).collect()
}

/// Makes one pass, and tells whether it changed a parameter that it had already gone by.
fn propagate(function: &Function, found: &mut [Option<Shape>], shapes: &mut Shapes<'_>) -> bool {
    let mut is_stale = false;
    for block in function.block_ids() {
        for &value in &function[block].ops {
            let step = shapes.step(function, value, |arg| {
                found[arg.index()].unwrap_or(Shape::Real)
            });
            found[value.index()] = step.map(|(_, shape)| shape);
        }
        for edge in &function[block].terminator.edges {
            for (param, arg) in function[edge.to].params.iter().zip(&edge.args) {
                let brought = found[arg.index()].unwrap_or(Shape::Real);
                let before = found[param.index()];
                let joined = if before.is_none_or(|before| before == brought) {
                    brought
                } else {
                    Shape::Real
                };
                found[param.index()] = Some(joined);
                is_stale |= edge.to <= block && before != Some(joined);
            }
        }
    }
    is_stale
}

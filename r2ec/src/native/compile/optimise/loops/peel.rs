//! Unrolling a short loop of known length completely.
//!
//! ```text
//! for i = 0 to 2 do f a.(i) done      =>      f a.(0); f a.(1); f a.(2)
//! ```
//!
//! Its counter becomes constants, and the loop around it becomes innermost.

use super::GROWTH;
use super::guard::{LoopGuard, ops_of};
use crate::native::compile::ir::{BlockId, Function, Loop, Loops};
use crate::native::compile::optimise::copy::{Duplicator, Renaming};

const MOST_ITERATIONS: usize = 16;
const LARGEST_UNROLLED: usize = 320;

/// The copies still test for the end. Simplifying folds those tests, and finds the loop
/// unreachable.
pub fn unroll_short_loops(function: &mut Function, loops: &Loops) -> bool {
    let (mut duplicator, mut budget, blocks) =
        (Duplicator::default(), GROWTH, function.blocks.len());
    let mut chosen = Vec::new();
    for subject in loops.loops.iter().filter(|subject| subject.is_innermost) {
        let ops = ops_of(function, subject);
        let size = ops.len() + subject.blocks.len();
        let starts_known = subject
            .entry_edge(function)
            .args
            .iter()
            .any(|&start| function.is_constant(start));
        if !starts_known
            || size > LARGEST_UNROLLED / 2
            || ops.iter().any(|&value| function[value].code.is_call())
        {
            continue;
        }
        let mut guard = LoopGuard::new(function, subject);
        ops.into_iter().for_each(|value| guard.analyse(value));
        let count = guard
            .count(&loops.dominators)
            .filter(|_| guard.tests == Some(0));
        // The last copy takes the exit. A loop that tests first may need one more to see that it
        // should.
        let copies = |stays| stays + if subject.blocks.len() == 1 { 1 } else { 2 };
        let copies = count
            .and_then(|count| function.as_word(count.iterations))
            .map(|stays| copies(stays as usize));
        if let Some(copies) = copies.filter(|&copies| {
            copies <= MOST_ITERATIONS && copies * size <= LARGEST_UNROLLED.min(budget)
        }) {
            budget -= copies * size;
            chosen.push((subject, copies));
        }
    }
    // The guards were only a means of counting.
    function.blocks.truncate(blocks);
    for (subject, copies) in chosen {
        peel(function, subject, copies, &mut duplicator);
    }
    duplicator.finish(function)
}

/// Puts `times` copies of the body in front of the loop, each leading to the next.
fn peel(function: &mut Function, subject: &Loop, times: usize, duplicator: &mut Duplicator) {
    let redirect = |function: &mut Function, (from, old): (BlockId, BlockId), new: BlockId| {
        function[from]
            .terminator
            .edges
            .iter_mut()
            .filter(|edge| edge.to == old)
            .for_each(|edge| edge.to = new);
    };
    let mut way_in = (subject.preheader, subject.header);
    for _ in 0..times {
        let copies = duplicator.copy(function, &subject.blocks, &mut Renaming::default());
        redirect(function, way_in, copies[&subject.header]);
        way_in = (copies[&subject.latch], copies[&subject.header]);
    }
    redirect(function, way_in, subject.header);
}

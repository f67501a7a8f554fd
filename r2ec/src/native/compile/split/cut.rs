//! Choosing the cuts.
//!
//! The blocks are put in an order that keeps each loop together, and a piece is a run of them. A
//! long block is divided. A small loop is never cut, nor parted from its preheader, so its
//! variables stay in registers.
//!
//! ```text
//! block0 (cost 2000), block1 (20), loop of block2 and block3 (400)       with pieces of 1500
//!
//! piece0: the first 1500 of block0
//! piece1: the rest of block0, block1, block2, block3
//! ```

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::size::{Bounds, block_cost, op_cost, terminator_cost};
use crate::native::compile::ir::{BlockId, Function, Loops, PieceId, Terminator, renumber};

/// Where a function is cut.
pub struct Cuts {
    /// The indices of the blocks of each piece.
    pub pieces: Vec<Range<usize>>,
    /// The piece of each block.
    pub owners: Vec<PieceId>,
    /// For each block of a loop that was kept whole, the preheader of the outermost such loop.
    pub preheaders: Vec<Option<BlockId>>,
}

impl Cuts {
    pub fn blocks(&self, piece: PieceId) -> impl Iterator<Item = BlockId> + use<> {
        self.pieces[piece.index()].clone().map(BlockId::new)
    }
}

/// The size of a loop, with those inside it.
#[derive(Clone, Copy, Default)]
struct LoopExtent {
    blocks: usize,
    cost: usize,
}

/// Renumbers the blocks. Each still comes after its dominators, and after at least one predecessor.
pub fn cut(function: &mut Function, bounds: Bounds) -> Cuts {
    let (order, loops) = loops_together(function);
    let mut cutter = Cutter {
        function,
        most: bounds.piece,
        filled: 0,
        order: Vec::new(),
        starts: vec![0],
    };
    let (mut order, mut preheaders) = (order.into_iter(), Vec::new());
    while let Some(block) = order.next() {
        let whole = loops
            .get(&block)
            .copied()
            .filter(|extent| extent.cost <= bounds.whole_loop)
            .unwrap_or_default();
        cutter.add(block, whole.cost);
        let preheader = BlockId::new(cutter.order.len() - 1);
        preheaders.resize(cutter.order.len(), None);
        cutter.order.extend(order.by_ref().take(whole.blocks));
        preheaders.resize(cutter.order.len(), Some(preheader));
    }
    let Cutter {
        order, mut starts, ..
    } = cutter;
    renumber(function, &order);
    starts.push(order.len());
    let pieces: Vec<_> = starts.windows(2).map(|pair| pair[0]..pair[1]).collect();
    let owners = pieces
        .iter()
        .enumerate()
        .flat_map(|(index, blocks)| blocks.clone().map(move |_| PieceId::new(index)));
    Cuts {
        owners: owners.collect(),
        pieces,
        preheaders,
    }
}

/// Reverse postorder, but with each loop in one run. With it comes the loop that directly follows
/// each preheader.
fn loops_together(function: &mut Function) -> (Vec<BlockId>, FxHashMap<BlockId, LoopExtent>) {
    if !function.has_cycle() {
        return (function.block_ids().collect(), FxHashMap::default());
    }
    let Loops { loops, around, .. } = Loops::prepare(function);
    // The whole function stands as one more loop, around the others.
    let outermost = loops.len();
    let mut extents = vec![LoopExtent::default(); outermost + 1];
    for (index, subject) in loops.iter().enumerate() {
        extents[index].blocks += subject.blocks.len();
        extents[index].cost += subject
            .blocks
            .iter()
            .map(|&block| block_cost(function, block))
            .sum::<usize>();
        let (own, parent) = (
            extents[index],
            &mut extents[subject.parent.unwrap_or(outermost)],
        );
        *parent = LoopExtent {
            blocks: parent.blocks + own.blocks,
            cost: parent.cost + own.cost,
        };
    }
    let (mut order, mut following) = (vec![BlockId::ENTRY; around.len()], FxHashMap::default());
    let mut next_place = vec![0; outermost + 1];
    for block in function.block_ids() {
        let index = around[block.index()].unwrap_or(outermost);
        if let Some(subject) = loops.get(index).filter(|subject| subject.header == block) {
            let parent = subject.parent.unwrap_or(outermost);
            next_place[index] = next_place[parent];
            next_place[parent] += extents[index].blocks;
            if order[next_place[index] - 1] == subject.preheader {
                following.insert(subject.preheader, extents[index]);
            }
        }
        order[next_place[index]] = block;
        next_place[index] += 1;
    }
    (order, following)
}

struct Cutter<'f> {
    function: &'f mut Function,
    most: usize,
    /// The cost of the last piece so far.
    filled: usize,
    order: Vec<BlockId>,
    /// Where each piece starts in `order`.
    starts: Vec<usize>,
}

impl Cutter<'_> {
    /// Places `block`. Its exit goes in the same piece as the code after it that costs `following`.
    fn add(&mut self, block: BlockId, following: usize) {
        let (ops, terminator) = (
            std::mem::take(&mut self.function[block].ops),
            std::mem::take(&mut self.function[block].terminator),
        );
        self.order.push(block);
        let mut current = block;
        for &value in &ops {
            current = self.make_room(current, op_cost(&self.function[value]));
            self.function[current].ops.push(value);
        }
        if !ops
            .last()
            .is_some_and(|&last| self.function[last].code.is_tail_call())
        {
            current = self.make_room(current, terminator_cost(&terminator) + following);
        }
        self.function[current].terminator = terminator;
    }

    /// The block for code of this cost: `current`, or its continuation in a new piece.
    fn make_room(&mut self, mut current: BlockId, cost: usize) -> BlockId {
        if self.filled > 0 && self.filled + cost > self.most {
            if !self.function[current].ops.is_empty() {
                let rest = self.function.add_block();
                self.function[current].terminator = Terminator::jump(rest);
                self.order.push(rest);
                current = rest;
            }
            self.starts.push(self.order.len() - 1);
            self.filled = 0;
        }
        self.filled += cost;
        current
    }
}

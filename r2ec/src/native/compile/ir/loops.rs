//! Natural loops and how they nest.
//!
//! ```text
//! block0:    jump block1(0)                  the preheader
//! block1(i): branch done, block3, block2     the header
//! block2:    jump block1(next)               the latch
//! block3:    return
//! ```
//!
//! A loop with several edges into its header, from outside or from inside, is first given a block
//! that gathers them, so that the passes over loops can count on this shape.

use super::{
    BlockId, Dominators, Edge, Function, Predecessors, Terminator, TerminatorKind, reorder,
};

/// A cycle that is entered only through its header.
pub struct Loop {
    pub header: BlockId,
    /// The only way in, which ends in a jump.
    pub preheader: BlockId,
    /// The only way back, which has one edge to the header.
    pub latch: BlockId,
    /// The index of the loop around it, which is higher than its own.
    pub parent: Option<usize>,
    /// Its blocks in order, without those of inner loops.
    pub blocks: Vec<BlockId>,
    pub is_innermost: bool,
}

/// The loops of a function, inner ones first.
pub struct Loops {
    pub loops: Vec<Loop>,
    /// The innermost loop around each block.
    pub around: Vec<Option<usize>>,
    pub dominators: Dominators,
}

impl Loops {
    /// Finds the loops, after giving each a preheader and a latch.
    pub fn prepare(function: &mut Function) -> Self {
        let mut predecessors = Predecessors::of(function);
        let mut dominators = Dominators::of(function, &predecessors);
        if add_landings(function, &predecessors, &dominators) {
            reorder(function);
            predecessors = Predecessors::of(function);
            dominators = Dominators::of(function, &predecessors);
        }
        let mut found = Self {
            loops: Vec::new(),
            around: vec![None; function.blocks.len()],
            dominators,
        };
        for header in function.block_ids().rev() {
            if let [(preheader, _), (latch, _)] = predecessors[header]
                && found.dominators.dominates(header, latch)
            {
                found.add(
                    Loop {
                        header,
                        preheader,
                        latch,
                        parent: None,
                        blocks: Vec::new(),
                        is_innermost: true,
                    },
                    &predecessors,
                );
            }
        }
        for block in function.block_ids() {
            if let Some(index) = found.around[block.index()] {
                found.loops[index].blocks.push(block);
            }
        }
        found
    }

    /// Claims the blocks from which the latch is reached, stepping over inner loops.
    fn add(&mut self, mut new: Loop, predecessors: &Predecessors) {
        let index = self.loops.len();
        self.around[new.header.index()] = Some(index);
        let mut pending = vec![new.latch];
        while let Some(block) = pending.pop() {
            let Some(mut inner) = self.around[block.index()] else {
                self.around[block.index()] = Some(index);
                pending.extend(predecessors[block].iter().map(|&(from, _)| from));
                continue;
            };
            while let Some(parent) = self.loops.get(inner).and_then(|inner| inner.parent) {
                inner = parent;
            }
            if inner != index {
                self.loops[inner].parent = Some(index);
                new.is_innermost = false;
                pending.push(self.loops[inner].preheader);
            }
        }
        self.loops.push(new);
    }
}

impl Loop {
    /// Whether `block` is one of [`Loop::blocks`].
    pub fn has(&self, block: BlockId) -> bool {
        self.blocks.binary_search(&block).is_ok()
    }

    pub fn entry_edge<'a>(&self, function: &'a Function) -> &'a Edge {
        &function[self.preheader].terminator.edges[0]
    }

    pub fn back_edge<'a>(&self, function: &'a Function) -> &'a Edge {
        let mut edges = function[self.latch].terminator.edges.iter();
        edges
            .find(|edge| edge.to == self.header)
            .expect("a latch leads to its header")
    }
}

/// Gathers the edges into each header, so that there is one from outside and one from inside.
fn add_landings(
    function: &mut Function,
    predecessors: &Predecessors,
    dominators: &Dominators,
) -> bool {
    let count = function.blocks.len();
    for header in function.block_ids() {
        let edges = &predecessors[header];
        if edges.last().is_none_or(|&(from, _)| from < header) {
            continue;
        }
        let (back, entering): (Vec<_>, Vec<_>) = edges
            .iter()
            .partition(|(from, _)| dominators.dominates(header, *from));
        if back.len() > 1 {
            gather(function, header, &back);
        }
        if !back.is_empty()
            && (entering.len() > 1
                || function[entering[0].0].terminator.kind != TerminatorKind::Jump)
        {
            gather(function, header, &entering);
        }
    }
    function.blocks.len() > count
}

fn gather(function: &mut Function, header: BlockId, edges: &[(BlockId, usize)]) {
    if let [(from, edge)] = *edges {
        function.split_edge(from, edge);
        return;
    }
    let landing = function.add_block_with(function.types_of(&function[header].params));
    function[landing].terminator = Terminator::jump(Edge::new(header, &function[landing].params));
    edges
        .iter()
        .for_each(|&(from, edge)| function[from].terminator.edges[edge].to = landing);
}

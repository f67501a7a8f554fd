//! The shape of control flow: block order, predecessors, dominators and cycles.

use std::ops::Index;

use smallvec::SmallVec;

use super::{BlockId, Function};

/// Drops unreachable blocks, and renumbers the rest in reverse postorder.
pub fn reorder(function: &mut Function) {
    let mut seen = vec![false; function.blocks.len()];
    let mut order = Vec::with_capacity(seen.len());
    let mut path = vec![(BlockId::ENTRY, 0)];
    while let Some((block, visited)) = path.last_mut() {
        // Visiting the last edge first puts the first edge's target first.
        match function[*block].terminator.edges.iter().nth_back(*visited) {
            Some(edge) => {
                *visited += 1;
                if !std::mem::replace(&mut seen[edge.to.index()], true) {
                    path.push((edge.to, 0));
                }
            }
            None => order.extend(path.pop().map(|(block, _)| block)),
        }
    }
    order.reverse();
    if order.iter().copied().eq(function.block_ids()) {
        return;
    }
    renumber(function, &order);
}

/// Keeps only the blocks of `order`, in that order.
pub fn renumber(function: &mut Function, order: &[BlockId]) {
    let mut renamed = vec![BlockId::ENTRY; function.blocks.len()];
    order
        .iter()
        .enumerate()
        .for_each(|(index, old)| renamed[old.index()] = BlockId::new(index));
    function.blocks = order
        .iter()
        .map(|&old| std::mem::take(&mut function[old]))
        .collect();
    for edge in function
        .blocks
        .iter_mut()
        .flat_map(|block| &mut block.terminator.edges)
    {
        edge.to = renamed[edge.to.index()];
    }
}

/// The edges into each block, as the block they leave and their index there, in block order.
pub struct Predecessors(Vec<SmallVec<[(BlockId, usize); 2]>>);

impl Predecessors {
    pub fn of(function: &Function) -> Self {
        let mut lists = vec![SmallVec::new(); function.blocks.len()];
        for block in function.block_ids() {
            for (index, edge) in function[block].terminator.edges.iter().enumerate() {
                lists[edge.to.index()].push((block, index));
            }
        }
        Self(lists)
    }
}

impl Index<BlockId> for Predecessors {
    type Output = [(BlockId, usize)];

    fn index(&self, block: BlockId) -> &Self::Output {
        &self.0[block.index()]
    }
}

/// The dominator tree, by the iteration of Cooper, Harvey and Kennedy.
pub struct Dominators {
    /// Each block's place in preorder, and the size of its subtree.
    spans: Vec<(u32, u32)>,
}

impl Dominators {
    pub fn of(function: &Function, predecessors: &Predecessors) -> Self {
        let parents = immediate_dominators(function, predecessors);
        let mut spans = vec![(0, 1); parents.len()];
        for index in (1..parents.len()).rev() {
            spans[parents[index].index()].1 += spans[index].1;
        }
        let mut next = vec![1; parents.len()];
        for index in 1..parents.len() {
            let free = &mut next[parents[index].index()];
            spans[index].0 = *free;
            *free += spans[index].1;
            next[index] = spans[index].0 + 1;
        }
        Self { spans }
    }

    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        let (start, size) = self.spans[above.index()];
        (start..start + size).contains(&self.spans[below.index()].0)
    }

    /// The blocks in preorder. Each comes after every predecessor that reaches it by a forward
    /// edge.
    pub fn preorder(&self) -> Vec<BlockId> {
        let mut order = vec![BlockId::ENTRY; self.spans.len()];
        self.spans
            .iter()
            .enumerate()
            .for_each(|(index, span)| order[span.0 as usize] = BlockId::new(index));
        order
    }
}

fn immediate_dominators(function: &Function, predecessors: &Predecessors) -> Vec<BlockId> {
    let mut parents = vec![BlockId::ENTRY; function.blocks.len()];
    // Marks the blocks already climbed through for this join, so that a long `if` chain is climbed
    // once.
    let (mut marks, mut join) = (vec![0u32; parents.len()], 0);
    let (mut first, mut changed) = (true, true);
    while std::mem::take(&mut changed) {
        for block in function.block_ids().skip(1) {
            join += 1;
            let mut common = predecessors[block][0].0;
            for &(mut other, _) in predecessors[block][1..]
                .iter()
                .filter(|(from, _)| !first || *from < block)
            {
                while other != common && marks[other.index()] != join {
                    let lower = if other > common {
                        &mut other
                    } else {
                        &mut common
                    };
                    marks[lower.index()] = join;
                    *lower = parents[lower.index()];
                }
            }
            changed |= std::mem::replace(&mut parents[block.index()], common) != common;
        }
        changed &= !std::mem::take(&mut first) || function.has_cycle();
    }
    parents
}

/// The strongly connected components that hold a cycle, by Tarjan's algorithm without recursion.
pub fn components(successors: &[SmallVec<[usize; 2]>]) -> Vec<Vec<usize>> {
    const DONE: usize = usize::MAX;
    let mut lowest = vec![0; successors.len()];
    let (mut found, mut open, mut path) = (Vec::new(), Vec::new(), Vec::new());
    for root in 0..successors.len() {
        let mut entering = (lowest[root] == 0).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                open.push(node);
                lowest[node] = open.len();
                path.push((node, 0, open.len()));
            }
            let Some((node, visited, height)) = path.last_mut() else {
                break;
            };
            match successors[*node].get(*visited) {
                Some(&next) if lowest[next] == 0 => entering = Some(next),
                Some(&next) => {
                    lowest[*node] = lowest[*node].min(lowest[next]);
                    *visited += 1;
                }
                None => {
                    if lowest[*node] == *height {
                        let members = open.split_off(*height - 1);
                        members.iter().for_each(|&member| lowest[member] = DONE);
                        found.extend(
                            (members.len() > 1 || successors[*node].contains(node))
                                .then_some(members),
                        );
                    }
                    path.pop();
                }
            }
        }
    }
    found
}

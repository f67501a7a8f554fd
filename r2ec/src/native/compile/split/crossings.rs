//! Which uses of a value cross a cut.
//!
//! Being in one piece is not enough for a use to find its value in a register, since control may
//! have left the piece and come back by another entry. So each piece is divided into *regions*,
//! which are entered only at their first block. A use in the region of its definition is direct,
//! and any other reads the area.
//!
//! ```text
//! piece0:  block0: x = ...; branch c, block1, block3
//!          block1: use x; jump block2       direct: the only way here is from block0
//!          block2: use x                    from the area: it is also entered from piece1
//! piece1:  block3: jump block2
//! ```

use super::cut::Cuts;
use crate::native::compile::ir::{BlockId, Function, Predecessors, ValueId};

pub struct Crossings {
    /// The blocks at which each piece is entered, in order. Their parameters live in the area.
    pub entries: Vec<Vec<BlockId>>,
    /// The place of each of those blocks in its list.
    pub entry_numbers: Vec<Option<u32>>,
    /// The first block of the region of each block.
    regions: Vec<BlockId>,
    /// The region that has each value in a register. A value that lives in the area has none.
    holders: Vec<Option<BlockId>>,
}

impl Crossings {
    pub fn of(function: &Function, cuts: &Cuts) -> Self {
        let predecessors = Predecessors::of(function);
        let (mut entries, mut entry_numbers) = (vec![Vec::new(); cuts.pieces.len()], Vec::new());
        for block in function.block_ids() {
            let piece = cuts.owners[block.index()];
            let is_entry = block == BlockId::ENTRY
                || predecessors[block]
                    .iter()
                    .any(|(from, _)| cuts.owners[from.index()] != piece);
            entry_numbers.push(is_entry.then(|| entries[piece.index()].len() as u32));
            entries[piece.index()].extend(is_entry.then_some(block));
        }
        let regions = regions(
            cuts,
            &predecessors,
            entry_numbers.iter().map(Option::is_some).collect(),
        );
        let mut holders = vec![None; function.value_count()];
        for block in function.block_ids() {
            let params = if entry_numbers[block.index()].is_some() {
                &[]
            } else {
                &function[block].params[..]
            };
            for value in params.iter().chain(&function[block].ops) {
                holders[value.index()] = Some(regions[block.index()]);
            }
        }
        Self {
            entries,
            entry_numbers,
            regions,
            holders,
        }
    }

    pub fn is_entry(&self, block: BlockId) -> bool {
        self.entry_numbers[block.index()].is_some()
    }

    /// Whether a use in `block` of `value`, which is not a constant, has to read the area.
    pub fn crosses(&self, value: ValueId, block: BlockId) -> bool {
        self.holders[value.index()] != Some(self.regions[block.index()])
    }
}

/// A block starts a region if it is an entry, or if its predecessors are in different regions.
/// Edges that go backwards are taken to agree until they are seen not to.
fn regions(cuts: &Cuts, predecessors: &Predecessors, mut starts_region: Vec<bool>) -> Vec<BlockId> {
    let mut regions = vec![BlockId::ENTRY; starts_region.len()];
    for piece in &cuts.pieces {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for block in piece.clone().map(BlockId::new) {
                let earlier = predecessors[block]
                    .iter()
                    .filter(|&&(from, _)| from < block);
                let mut incoming = earlier.map(|(from, _)| regions[from.index()]);
                let common = incoming
                    .next()
                    .filter(|&first| incoming.all(|other| other == first));
                regions[block.index()] = common
                    .filter(|_| !starts_region[block.index()])
                    .unwrap_or(block);
            }
            for block in piece.clone().map(BlockId::new) {
                let region = regions[block.index()];
                if region != block
                    && predecessors[block]
                        .iter()
                        .any(|(from, _)| regions[from.index()] != region)
                {
                    (starts_region[block.index()], changed) = (true, true);
                }
            }
        }
    }
    regions
}

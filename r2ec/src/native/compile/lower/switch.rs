//! Choosing among integers: a jump table where they are dense, and binary search where they are
//! not.
//!
//! ```text
//! 1 | 2 | 3 | 5 | 1000 | 2000 | 3000 | 4000      if n < 1000 then switch (n - 1), 5 edges
//!                                                else if n < 3000 then ... else ...
//! ```

use super::Lowering;
use crate::native::abi::Word;
use crate::native::compile::ir::{BlockId, Comparison, Edge, Pure, Terminator, ValueId};

/// Up to this many cases are tested one by one.
const FEW: usize = 3;
/// A table may have this many entries for each case.
const SPARSENESS: u64 = 8;

impl Lowering<'_, '_> {
    /// Ends the block with a jump to the case for `subject`. Without a default, there is always
    /// one.
    pub(super) fn switch(
        &mut self,
        subject: ValueId,
        cases: &mut [(i64, BlockId)],
        default: Option<BlockId>,
    ) {
        cases.sort_unstable();
        self.search(subject, cases, default);
    }

    fn search(&mut self, subject: ValueId, cases: &[(i64, BlockId)], default: Option<BlockId>) {
        if cases.len() <= FEW {
            return self.one_by_one(subject, cases, default);
        }
        let (lowest, (highest, last)) = (cases[0].0, cases[cases.len() - 1]);
        let span = highest.abs_diff(lowest);
        if span / SPARSENESS >= cases.len() as u64 {
            let (below, above) = cases.split_at(cases.len() / 2);
            let (is_below, otherwise) = (
                self.compare_word(Comparison::Lt, subject, above[0].0 as Word),
                self.block(),
            );
            self.require(is_below, otherwise);
            self.search(subject, below, default);
            self.enter(otherwise);
            return self.search(subject, above, default);
        }
        let index = self.with_word(Pure::Sub, subject, lowest as Word);
        if let Some(default) = default {
            let within = self.compare_word(Comparison::BelowEq, index, span);
            self.require(within, default);
        }
        let mut table = vec![default.unwrap_or(last); span as usize + 1];
        cases
            .iter()
            .for_each(|&(key, block)| table[key.abs_diff(lowest) as usize] = block);
        self.end(Terminator::switch(index, table.into_iter().map(Edge::from)));
    }

    fn one_by_one(&mut self, subject: ValueId, cases: &[(i64, BlockId)], default: Option<BlockId>) {
        let (tested, last) = match (default, cases) {
            (Some(default), _) => (cases, default),
            (None, [tested @ .., (_, last)]) => (tested, *last),
            (None, []) => return self.end(Terminator::default()),
        };
        for &(key, block) in tested {
            let differs = self.compare_word(Comparison::Ne, subject, key as Word);
            self.require(differs, block);
        }
        self.end(Terminator::jump(last));
    }
}

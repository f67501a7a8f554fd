//! What the analyses compute: the variables that can be reached from some seeds.
//!
//! ```text
//! seeds: a      spreads: a to b, b to c, d to a      holds of: a, b, c
//! ```

use rustc_hash::FxHashMap;

use super::ir::Local;

/// A property of variables: where it holds outright, and where it spreads.
#[derive(Default)]
pub(super) struct FlowFact {
    pub seeds: Vec<Local>,
    edges: FxHashMap<Local, Vec<Local>>,
}

impl FlowFact {
    pub fn spreads(&mut self, from: Local, to: Local) {
        self.edges.entry(from).or_default().push(to);
    }

    pub fn solve(mut self, count: usize) -> Vec<bool> {
        let mut holds = vec![false; count];
        while let Some(var) = self.seeds.pop() {
            holds[var.0] = true;
            self.seeds
                .extend(self.edges.remove(&var).unwrap_or_default());
        }
        holds
    }
}

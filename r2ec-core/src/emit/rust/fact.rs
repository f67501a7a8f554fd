//! What the analyses compute: the variables that can be reached from some seeds.

use rustc_hash::FxHashMap;

use super::ir::Var;

/// A property of variables: where it holds outright, and where it spreads.
#[derive(Default)]
pub(super) struct Fact {
    pub seeds: Vec<Var>,
    edges: FxHashMap<Var, Vec<Var>>,
}

impl Fact {
    pub fn spreads(&mut self, from: Var, to: Var) {
        self.edges.entry(from).or_default().push(to);
    }

    pub fn solve(mut self, count: usize) -> Vec<bool> {
        let mut holds = vec![false; count];
        while let Some(var) = self.seeds.pop() {
            holds[var.0] = true;
            self.seeds.extend(self.edges.remove(&var).unwrap_or_default());
        }
        holds
    }
}

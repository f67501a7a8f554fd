//! Strongly connected components, by Tarjan's algorithm.
//!
//! ```text
//! edges: 0 to 1, 1 to 0, 1 to 2      components: {0, 1} and {2}
//! ```

use crate::stack::grow;

/// For each node, a node that stands for all those on a cycle with it.
pub(super) fn components(edges: &[Vec<usize>]) -> Vec<usize> {
    let mut search = ComponentSearch {
        edges,
        place: vec![None; edges.len()],
        path: Vec::new(),
        root: vec![0; edges.len()],
    };
    for node in 0..edges.len() {
        search.visit(node);
    }
    search.root
}

struct ComponentSearch<'a> {
    edges: &'a [Vec<usize>],
    /// Each visited node's place on the path, or `usize::MAX` once it has its root.
    place: Vec<Option<usize>>,
    path: Vec<usize>,
    root: Vec<usize>,
}

impl ComponentSearch<'_> {
    /// Returns the earliest place on the path that `node` reaches.
    fn visit(&mut self, node: usize) -> usize {
        if let Some(place) = self.place[node] {
            return place;
        }
        let place = self.path.len();
        self.place[node] = Some(place);
        self.path.push(node);
        let earliest = self.edges[node]
            .iter()
            .fold(place, |least, &next| least.min(grow(|| self.visit(next))));
        if earliest == place {
            for member in self.path.drain(place..) {
                (self.place[member], self.root[member]) = (Some(usize::MAX), node);
            }
        }
        earliest
    }
}

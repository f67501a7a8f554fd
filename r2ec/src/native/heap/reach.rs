//! What one value can reach, for lending and sharing.

use std::collections::BTreeMap;
use std::sync::Arc;

use r2ec_core::internal::machine::Config;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Heap, Island, Kind, Object};
use crate::native::abi::Word;

/// The mutable state that a value can reach. Since only mutable objects change, an answer other than `Cells` holds
/// for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    None,
    /// Only bytes and numbers, in which no value can be stored.
    Buffers,
    Cells,
}

/// The words still to look at, and the objects and code already seen.
struct Search {
    pending: Vec<Word>,
    seen: FxHashSet<Word>,
}

impl Search {
    fn from(root: Word) -> Self {
        Self { pending: vec![root], seen: FxHashSet::default() }
    }

    fn expand(&mut self, heap: &Heap, object: Object) {
        if object.kind.holds_addresses() && self.seen.insert(object.start) {
            self.pending.extend_from_slice(heap.memory.slice(object.start, object.words));
        }
    }
}

impl Heap {
    /// The state that using `root` can reach. It assumes the worst after looking at `effort` words.
    pub fn state(&self, root: Word, effort: usize) -> State {
        let (mut search, mut state) = (Search::from(root), State::None);
        for _ in 0..effort {
            let Some(word) = search.pending.pop() else { return state };
            match self.find(word) {
                Some(Object { kind: Kind::Mutable, .. }) => break,
                Some(Object { kind: Kind::Buffer, .. }) => state = State::Buffers,
                Some(object) => {
                    if self.memory.is_lent(object.start) {
                        state = State::Buffers;
                    }
                    search.expand(self, object);
                }
                None => {
                    let function = self.unit(word).and_then(|unit| unit.function_at(word));
                    if let Some(function) = function.filter(|_| search.seen.insert(word)) {
                        search.pending.extend_from_slice(&function.uses);
                    }
                }
            }
        }
        State::Cells
    }

    /// Gathers the resources and code of a value that reaches no mutable state. The caller keeps `root` alive.
    pub fn island(&self, root: Word, config: Arc<Config>) -> Island {
        let (mut resources, mut units) = (FxHashMap::default(), BTreeMap::new());
        let mut search = Search::from(root);
        while let Some(word) = search.pending.pop() {
            match self.find(word) {
                Some(Object { kind: Kind::Text, start, .. }) => {
                    resources.extend(self.resources.get(&start).map(|resource| (start, resource.clone())));
                }
                Some(object @ Object { kind: Kind::Frozen, .. }) => search.expand(self, object),
                // Only other functions of the same units can get here.
                Some(_) => {}
                None => {
                    if let Some(unit) = self.unit(word)
                        && units.insert(unit.addresses().start, Arc::clone(unit)).is_none()
                    {
                        search.pending.extend_from_slice(&unit.keeps);
                    }
                }
            }
        }
        Island { config, region: self.memory.region(), resources, units: units.into_values().collect() }
    }
}

//! What one value can reach, for lending and sharing.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::memory::Region;
use super::{Heap, Kind, Object, Resource, Unit};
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

/// All that a value needs besides its objects, so that it can be used from another heap.
pub struct Island {
    region: Region,
    pub(super) resources: FxHashMap<Word, Resource>,
    units: FxHashMap<Word, Arc<Unit>>,
}

impl Island {
    pub(super) fn region(&self) -> Region {
        self.region.clone()
    }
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
    pub fn island(&self, root: Word) -> Island {
        let mut island =
            Island { region: self.memory.region(), resources: FxHashMap::default(), units: FxHashMap::default() };
        let mut search = Search::from(root);
        while let Some(word) = search.pending.pop() {
            match self.find(word) {
                Some(Object { kind: Kind::Text, start, .. }) => {
                    island.resources.extend(self.resources.get(&start).map(|resource| (start, resource.clone())));
                }
                Some(object @ Object { kind: Kind::Frozen, .. }) => search.expand(self, object),
                // Only other functions of the same units can get here.
                Some(_) => {}
                None => {
                    if let Some(unit) = self.unit(word)
                        && island.units.insert(unit.addresses().start, Arc::clone(unit)).is_none()
                    {
                        search.pending.extend_from_slice(&unit.keeps);
                    }
                }
            }
        }
        island
    }
}

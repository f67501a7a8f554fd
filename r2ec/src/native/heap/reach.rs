//! What one value can reach, for lending, sharing and moving.
//!
//! | Value | Reaches |
//! |---|---|
//! | `fun x -> x + 1` | [`ReachableState::None`], so threads may share it |
//! | `let b = Bytes.make 9 'a' in fun i -> Bytes.get b i` | [`ReachableState::Buffers`], so it cannot keep a lent slice |
//! | `let r = ref [] in fun x -> r := [x]` | [`ReachableState::Cells`] |

use std::collections::BTreeMap;
use std::sync::Arc;

use r2ec_core::internal::machine::Config;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Heap, HeapObject, Island, ObjectKind};
use crate::native::abi::Word;

/// The mutable state that a value can reach. Since only mutable objects change, an answer other
/// than `Cells` holds for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ReachableState {
    None,
    /// Only bytes and numbers, in which no value can be stored.
    Buffers,
    Cells,
}

/// The words still to look at, and the objects and code already seen.
struct ReachSearch {
    pending: Vec<Word>,
    seen: FxHashSet<Word>,
}

impl ReachSearch {
    fn from(roots: Vec<Word>) -> Self {
        Self {
            pending: roots,
            seen: FxHashSet::default(),
        }
    }

    fn expand(&mut self, heap: &Heap, object: HeapObject) {
        if object.kind.holds_addresses() && self.seen.insert(object.start) {
            self.pending
                .extend_from_slice(heap.memory.slice(object.start, object.words));
        }
    }

    fn expand_code(&mut self, heap: &Heap, word: Word) {
        if let Some(uses) = heap.uses_at(word).filter(|_| self.seen.insert(word)) {
            self.pending.extend_from_slice(uses);
        }
    }
}

impl Heap {
    /// The state that using `root` can reach. It assumes the worst after looking at `effort` words.
    pub fn state(&self, root: Word, effort: usize) -> ReachableState {
        let (mut search, mut state) = (ReachSearch::from(vec![root]), ReachableState::None);
        for _ in 0..effort {
            let Some(word) = search.pending.pop() else {
                return state;
            };
            match self.find(word) {
                Some(HeapObject {
                    kind: ObjectKind::Mutable,
                    ..
                }) => break,
                Some(HeapObject {
                    kind: ObjectKind::Buffer,
                    ..
                }) => state = ReachableState::Buffers,
                Some(object) => {
                    if self.memory.is_lent(object.start) {
                        state = ReachableState::Buffers;
                    }
                    search.expand(self, object);
                }
                None => search.expand_code(self, word),
            }
        }
        ReachableState::Cells
    }

    /// What the function whose code starts at `word` can reach directly.
    pub(super) fn uses_at(&self, word: Word) -> Option<&[Word]> {
        Some(&self.any_unit(word)?.function_at(word)?.uses)
    }

    /// Every object that using `roots` can reach, once each.
    pub(super) fn reachable(&self, roots: Vec<Word>) -> Vec<HeapObject> {
        let (mut search, mut objects) = (ReachSearch::from(roots), Vec::new());
        while let Some(word) = search.pending.pop() {
            match self.find(word) {
                Some(object) if search.seen.contains(&object.start) => {}
                Some(object) => {
                    search.expand(self, object);
                    search.seen.insert(object.start);
                    objects.push(object);
                }
                None => search.expand_code(self, word),
            }
        }
        objects
    }

    /// Gathers the resources and code that `roots` reach through immutable objects. The caller keeps
    /// them alive.
    pub fn island(&self, roots: Vec<Word>, config: Arc<Config>) -> Island {
        let (mut resources, mut units) = (FxHashMap::default(), BTreeMap::new());
        let mut search = ReachSearch::from(roots);
        while let Some(word) = search.pending.pop() {
            match self.find(word) {
                Some(HeapObject {
                    kind: ObjectKind::Text,
                    start,
                    ..
                }) => {
                    resources.extend(
                        self.resources
                            .get(&start)
                            .map(|resource| (start, resource.clone())),
                    );
                }
                Some(
                    object @ HeapObject {
                        kind: ObjectKind::Frozen,
                        ..
                    },
                ) => search.expand(self, object),
                // Either all that it holds is among the roots, or it is a constant of another
                // function in one of the units, which is never called.
                Some(_) => {}
                None => {
                    if let Some(unit) = self.unit(word)
                        && units
                            .insert(unit.addresses().start, Arc::clone(unit))
                            .is_none()
                    {
                        search.pending.extend_from_slice(&unit.keeps);
                    }
                }
            }
        }
        Island {
            config,
            region: self.memory.region(),
            resources,
            units: units.into_values().collect(),
            handover: None,
        }
    }
}

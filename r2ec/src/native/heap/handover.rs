//! Giving a function's mutable objects to another machine, without moving them.
//!
//! Compiled code has the addresses of its constants built in, so the objects stay in the range of
//! the heap that made them. What changes is who may touch them:
//!
//! | Objects that the function reaches | The old heap | The new heap |
//! |---|---|---|
//! | mutable | keeps them, and never reads them | reads and writes them, and scans them as roots |
//! | immutable | keeps them, and reads them | reads them |
//!
//! From then on the mutable objects may point into the new heap. They can never point at any other
//! object of the old one, because the function had no way to reach that. So the old heap keeps a
//! fixed set of objects, and the two collectors need never meet.

use std::sync::Arc;

use r2ec_core::internal::machine::{Config, StateHolder};
use rustc_hash::FxHashSet;

use super::block::{BLOCK, BlockRole};
use super::{Heap, HeapObject, Island, field};
use crate::native::abi::{WORD, Word};

/// Threads that write to the same stretch of this many bytes slow each other down.
const CACHE_LINES: usize = 128;

/// All the objects that a function reached when it left its machine. Both heaps hold it, and the
/// old one takes the objects back when the new one has gone.
pub struct Handover {
    /// In order of address.
    objects: Box<[HeapObject]>,
    /// The mutable ones among them.
    state: Box<[HeapObject]>,
}

impl Handover {
    pub(super) fn objects(&self) -> &[HeapObject] {
        &self.objects
    }

    pub(super) fn state(&self) -> &[HeapObject] {
        &self.state
    }

    /// The object that `word` points into.
    pub(super) fn find(&self, word: Word) -> Option<HeapObject> {
        let after = self.objects.partition_point(|object| object.start <= word);
        let object = *self.objects[..after].last()?;
        (word < field(object.start, object.words)).then_some(object)
    }
}

/// What a heap has handed over.
#[derive(Default)]
pub struct Handovers {
    all: Vec<Arc<Handover>>,
    /// Where each of their mutable objects starts.
    state: FxHashSet<Word>,
}

impl Handovers {
    /// Whether another machine may be writing to `object`.
    #[inline]
    pub fn has(&self, object: &HeapObject) -> bool {
        !self.state.is_empty() && self.state.contains(&object.start)
    }

    /// Those whose machines are still there. The objects of the rest are this heap's again.
    pub fn in_force(&mut self) -> &[Arc<Handover>] {
        // `get_mut` synchronises with the drop on another thread, so that thread's writes come
        // before any reuse.
        for ended in self.all.extract_if(.., |own| Arc::get_mut(own).is_some()) {
            for object in &ended.state {
                self.state.remove(&object.start);
            }
        }
        &self.all
    }
}

impl Heap {
    /// What another machine needs to run `function` as its own. Nothing changes until
    /// [`Heap::hand_over`]. It fails if `others` reach any of the function's mutable state.
    pub fn prepare_handover(
        &self,
        function: Word,
        others: Vec<Word>,
        config: Arc<Config>,
    ) -> Result<Island, Vec<StateHolder>> {
        let mut objects = self.reachable(vec![function]);
        objects.sort_unstable_by_key(|object| object.start);
        let state = objects.iter().filter(|object| object.kind.is_mutable());
        let state = Box::from_iter(state.copied());
        if !state.is_empty() {
            let held = self.reachable(others).into_iter();
            let held = held.filter(|object| object.kind.is_mutable());
            let held = FxHashSet::from_iter(held.map(|object| object.start));
            if state.iter().any(|object| held.contains(&object.start)) {
                return Err(self.holders(function, |start| held.contains(&start)));
            }
        }
        let roots = objects.iter().map(|object| object.start).collect();
        let objects = objects.into();
        Ok(Island {
            handover: Some(Arc::new(Handover { objects, state })),
            ..self.island(roots, config)
        })
    }

    /// Gives up the mutable objects of an island from [`Heap::prepare_handover`].
    ///
    /// The heap must be collected before it allocates again. An integer that looks like an address
    /// may have led to a free slot, and only a collection takes that out of use.
    pub fn hand_over(&mut self, island: &Island) {
        let Handovers { all, state } = &mut self.handovers;
        for handover in island.handover.iter() {
            state.extend(handover.state.iter().map(|object| object.start));
            all.push(Arc::clone(handover));
        }
    }

    /// Whether another machine still has any of its objects.
    pub fn has_handed_over(&mut self) -> bool {
        !self.handovers.in_force().is_empty()
    }

    /// Marks the slots beside `object`, so that the state of the next function is not put in the
    /// same cache line. This must follow all other marking, since it scans nothing.
    pub(super) fn keep_neighbours(&mut self, object: &HeapObject) {
        let block = &mut self.blocks[object.block];
        if let BlockRole::Small { .. } = block.role {
            let size = object.words * WORD;
            let (start, end) = (object.slot * size, (object.slot + 1) * size);
            let first = (start - start % CACHE_LINES) / size;
            let last = end.next_multiple_of(CACHE_LINES).div_ceil(size);
            // A large neighbour would waste more than it saves.
            for slot in (first..last.min(BLOCK / size)).filter(|_| size <= 2 * CACHE_LINES) {
                block.marks.set(slot);
            }
        }
    }
}

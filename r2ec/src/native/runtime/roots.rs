//! The values that Rust holds on to, which the collector cannot find on the program's stack.
//!
//! | Root | Lasts |
//! |---|---|
//! | a handle's slot | until the host drops the handle |
//! | a [`RootScope`] | for one step of the run-time system, such as a compilation |
//! | a library value | as long as the machine |
//! | a pin | until the last clone of a shared function is dropped, on any thread |

use std::cell::RefCell;
use std::sync::Arc;

use r2ec_core::internal::name::Name;
use rustc_hash::FxHashMap;

use crate::native::abi::Word;
use crate::native::heap::Marker;

/// Every root but the program's stack.
#[derive(Default)]
pub struct Roots {
    handles: RefCell<HandleTable>,
    /// What the open [`RootScope`]s keep.
    scoped: RefCell<Vec<Word>>,
    /// The library values that have been compiled.
    pub globals: RefCell<FxHashMap<Name, Word>>,
    pins: RefCell<Vec<Arc<Word>>>,
}

#[derive(Default)]
struct HandleTable {
    words: Vec<Word>,
    unused: Vec<usize>,
}

impl Roots {
    /// Keeps `word` until the slot that is returned is released.
    pub fn hold(&self, word: Word) -> usize {
        let HandleTable { words, unused } = &mut *self.handles.borrow_mut();
        let slot = unused.pop().unwrap_or_else(|| {
            words.push(0);
            words.len() - 1
        });
        words[slot] = word;
        slot
    }

    pub fn release(&self, slot: usize) {
        let mut handles = self.handles.borrow_mut();
        handles.words[slot] = 0;
        handles.unused.push(slot);
    }

    /// Scopes must end in the opposite order to that in which they began.
    pub fn scope(&self) -> RootScope<'_> {
        RootScope {
            scoped: &self.scoped,
            first: self.scoped.borrow().len(),
        }
    }

    /// Keeps `word` until the result and its clones are dropped, which any thread may do.
    pub fn pin(&self, word: Word) -> Arc<Word> {
        let (pin, mut pins) = (Arc::new(word), self.pins.borrow_mut());
        // Clearing out dropped pins only when the vector is full takes constant time on average.
        if pins.len() == pins.capacity() {
            pins.retain_mut(is_held);
        }
        pins.push(Arc::clone(&pin));
        pin
    }

    pub fn has_pins(&self) -> bool {
        self.pins.borrow_mut().iter_mut().any(is_held)
    }

    pub fn mark_pins(&self, marker: &mut Marker<'_>) {
        self.for_each_pin(|word| marker.root(word));
    }

    fn for_each_pin(&self, mut visit: impl FnMut(Word)) {
        let mut pins = self.pins.borrow_mut();
        pins.retain_mut(is_held);
        pins.iter().for_each(|pin| visit(**pin));
    }

    pub fn mark(&self, marker: &mut Marker<'_>) {
        self.for_each(|word| marker.root(word));
    }

    pub fn all(&self) -> Vec<Word> {
        let mut words = Vec::new();
        self.for_each(|word| words.push(word));
        words
    }

    fn for_each(&self, mut visit: impl FnMut(Word)) {
        let (handles, scoped, globals) = (
            self.handles.borrow(),
            self.scoped.borrow(),
            self.globals.borrow(),
        );
        let words = handles.words.iter().chain(&*scoped).chain(globals.values());
        words.for_each(|&word| visit(word));
        self.for_each_pin(visit);
    }
}

/// `get_mut` synchronises with the drop on another thread, so that thread's reads come before any
/// reuse.
fn is_held(pin: &mut Arc<Word>) -> bool {
    Arc::get_mut(pin).is_none()
}

/// Keeps words alive until it is dropped.
pub struct RootScope<'r> {
    scoped: &'r RefCell<Vec<Word>>,
    first: usize,
}

impl RootScope<'_> {
    pub fn keep(&self, word: Word) -> Word {
        self.scoped.borrow_mut().push(word);
        word
    }

    pub fn keep_all(&self, words: &[Word]) {
        self.scoped.borrow_mut().extend_from_slice(words);
    }

    /// All that it keeps.
    pub fn kept(&self) -> Vec<Word> {
        self.scoped.borrow()[self.first..].to_vec()
    }
}

impl Drop for RootScope<'_> {
    fn drop(&mut self) {
        self.scoped.borrow_mut().truncate(self.first);
    }
}

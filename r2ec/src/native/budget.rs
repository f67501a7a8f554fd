//! The working memory of one compilation.
//!
//! Each step says what it keeps and what it is about to need, from unfolding a code value to
//! Cranelift. Once that is more than the budget, the budget is *spent* for good: every step gives
//! up as soon as it can, and its results are thrown away. The counts come from the sizes of the
//! data, because a library cannot watch the host's allocator.

use std::cell::Cell;
use std::hint::black_box;

use r2ec_core::internal::stack::grow;

/// Up to this size, a compilation does not ask whether the system has memory.
const UNCHECKED: usize = 4 << 20;
/// The system must have this much to spare. It is also too much for an allocator to keep once it
/// has been freed.
const SPARE: usize = 40 << 20;
/// Two calls that are further apart than this are on different segments of the stack.
const LARGEST_STEP: usize = 256 << 10;

/// Why a budget is spent.
#[derive(Clone, Copy, Debug)]
pub enum Shortage {
    /// The compilation wanted more than the limit.
    Limit,
    /// The system would not give what it wanted.
    System,
    /// It has failed for another reason.
    Abandoned,
}

pub struct Budget {
    limit: usize,
    held: Cell<usize>,
    /// The total that the system was last seen to have room for.
    available: Cell<usize>,
    /// The address of the latest frame of [`Budget::descend`].
    stack: Cell<usize>,
    shortage: Cell<Option<Shortage>>,
}

impl Budget {
    pub fn new(limit: usize) -> Self {
        let (held, stack, shortage) = Default::default();
        Self {
            limit,
            held,
            available: Cell::new(UNCHECKED.min(limit)),
            stack,
            shortage,
        }
    }

    pub fn held(&self) -> usize {
        self.held.get()
    }

    pub fn left(&self) -> usize {
        self.limit.saturating_sub(self.held())
    }

    pub fn shortage(&self) -> Option<Shortage> {
        self.shortage.get()
    }

    pub fn is_spent(&self) -> bool {
        self.shortage().is_some()
    }

    pub fn abandon(&self) {
        self.shortage
            .set(self.shortage().or(Some(Shortage::Abandoned)));
    }

    /// Whether there is room for `bytes` more for a while. If not, the budget is spent.
    #[inline]
    pub fn allows(&self, bytes: usize) -> bool {
        if self.held().saturating_add(bytes) > self.available.get() {
            self.extend(bytes);
        }
        !self.is_spent()
    }

    /// As [`Budget::allows`], for work that can be left out. A refusal does not spend the budget.
    pub fn can_spare(&self, bytes: usize) -> bool {
        let before = self.shortage();
        let allows = self.allows(bytes);
        self.shortage.set(before);
        allows
    }

    /// Counts bytes that have been taken.
    #[inline]
    pub fn charge(&self, bytes: usize) {
        self.allows(bytes);
        self.held.set(self.held().saturating_add(bytes));
    }

    /// Counts bytes that have been freed.
    #[inline]
    pub fn refund(&self, bytes: usize) {
        self.held.set(self.held().saturating_sub(bytes));
    }

    /// Counts something that has changed in size.
    #[inline]
    pub fn resize(&self, before: usize, after: usize) {
        self.refund(before);
        self.charge(after);
    }

    /// As [`grow`], and counts the stack that has been used since the enclosing call.
    #[inline]
    pub fn descend<R>(&self, work: impl FnOnce() -> R) -> R {
        grow(|| {
            let local = 0u8;
            let here = (&raw const local).addr();
            let above = self.stack.replace(here);
            let used = Some(above.wrapping_sub(here))
                .filter(|&used| used < LARGEST_STEP)
                .unwrap_or(0);
            self.charge(used);
            let result = work();
            self.refund(used);
            self.stack.set(above);
            result
        })
    }

    /// A failed allocation would abort the process. So from time to time we ask the system for what
    /// the next stretch of work may take, vectors that double included, and give it straight back.
    #[cold]
    fn extend(&self, bytes: usize) {
        let wanted = self.held().saturating_add(bytes);
        let system_has = |bytes| {
            black_box(&mut Vec::<u8>::new())
                .try_reserve_exact(bytes)
                .is_ok()
        };
        if self.is_spent() {
            return;
        }
        if wanted > self.limit {
            self.shortage.set(Some(Shortage::Limit));
        } else if !system_has(bytes.saturating_add(wanted / 2 + SPARE)) {
            self.shortage.set(Some(Shortage::System));
        } else {
            self.available
                .set(wanted.saturating_add(wanted / 8).min(self.limit));
        }
    }
}

/// What the allocator takes for this many bytes.
pub const fn allocation(bytes: usize) -> usize {
    match bytes {
        0 => 0,
        1..=24 => 32,
        _ => (bytes + size_of::<usize>()).next_multiple_of(16),
    }
}

/// What the elements of a vector take.
pub fn vector_memory<T>(vector: &Vec<T>) -> usize {
    allocation(vector.capacity() * size_of::<T>())
}

/// What a hash table with room for `capacity` entries takes.
pub const fn table_memory<Entry>(capacity: usize) -> usize {
    allocation(capacity * (size_of::<Entry>() + 1) * 8 / 7)
}

/// What one entry adds to a hash table, which is between half full and full.
pub const fn entry_memory<Entry>() -> usize {
    2 * size_of::<Entry>()
}

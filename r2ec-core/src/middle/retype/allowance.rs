//! Limits on inference. Each polymorphic `let` can double the size of a type, so a small term could
//! otherwise take any amount of time and memory.

/// Why the types of a term were not recovered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RetypeError {
    /// Inference needed more time or memory than it was allowed.
    TooLarge,
    /// Two types that must be equal are not, so the kernel cannot have accepted the term.
    Clash,
}

pub(super) type Result<T> = std::result::Result<T, RetypeError>;

/// The steps and the bytes that inference may still use.
pub(super) struct Allowance {
    steps: u64,
    bytes: usize,
}

impl Allowance {
    pub fn new(steps: u64, bytes: usize) -> Self {
        // Every table is indexed by `u32`, and no entry of one is charged less than four bytes.
        Self {
            steps,
            bytes: bytes.min((u32::MAX as usize).saturating_mul(4)),
        }
    }

    #[inline]
    pub fn step(&mut self) -> Result<()> {
        self.steps = self.steps.checked_sub(1).ok_or(RetypeError::TooLarge)?;
        Ok(())
    }

    #[inline]
    pub fn take(&mut self, bytes: usize) -> Result<()> {
        self.bytes = self.bytes.checked_sub(bytes).ok_or(RetypeError::TooLarge)?;
        Ok(())
    }

    /// Pushes `item`, and pays for the vector's growth if it is full.
    #[inline]
    pub fn push<T>(&mut self, items: &mut Vec<T>, item: T) -> Result<()> {
        if items.len() == items.capacity() {
            self.enlarge(items)?;
        }
        items.push(item);
        Ok(())
    }

    #[cold]
    fn enlarge<T>(&mut self, items: &mut Vec<T>) -> Result<()> {
        let more = items.len().max(32);
        self.take(more * size_of::<T>())?;
        items.reserve_exact(more);
        Ok(())
    }
}

/// The most bytes that an entry takes in a hash table, which is at least 7/16 full.
pub(super) const fn table_entry<T>() -> usize {
    (size_of::<T>() + 1) * 16 / 7 + 1
}

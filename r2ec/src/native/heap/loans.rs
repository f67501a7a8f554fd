//! The host's slices that a program can see, and finding one among many.

use rustc_hash::{FxHashMap, FxHashSet};

use super::ObjectKind;
use crate::native::abi::Word;

/// This many loans are searched one by one. Only a call with more, such as the rows of a matrix,
/// pays for an index.
const FEW: usize = 16;

/// A slice of the host's that a program can see.
#[derive(Clone, Copy)]
pub struct Loan {
    /// The sequence that points at it.
    pub header: Word,
    pub address: Word,
    pub bytes: usize,
    /// What a copy of it would be.
    pub kind: ObjectKind,
}

impl Loan {
    fn holds(&self, address: Word, bytes: usize) -> bool {
        lies_within(address, bytes, self.address, self.bytes)
    }
}

#[inline]
pub fn lies_within(address: Word, bytes: usize, start: Word, size: usize) -> bool {
    size.checked_sub(bytes)
        .is_some_and(|last| address.wrapping_sub(start) <= last as Word)
}

/// A stack of loans.
#[derive(Default)]
pub struct Loans {
    all: Vec<Loan>,
    /// These two index all the loans but the first `FEW`. `starts` gives the oldest that starts at
    /// each address.
    headers: FxHashSet<Word>,
    starts: FxHashMap<Word, usize>,
}

impl Loans {
    /// Oldest first.
    pub fn all(&self) -> &[Loan] {
        &self.all
    }

    pub fn extend(&mut self, loans: &[Loan]) {
        let first = self.all.len().max(FEW);
        self.all.extend_from_slice(loans);
        for (index, loan) in self.all.iter().enumerate().skip(first) {
            self.headers.insert(loan.header);
            self.starts.entry(loan.address).or_insert(index);
        }
    }

    pub fn truncate(&mut self, count: usize) {
        for (index, loan) in self.all.iter().enumerate().skip(count.max(FEW)) {
            self.headers.remove(&loan.header);
            if self.starts.get(&loan.address) == Some(&index) {
                self.starts.remove(&loan.address);
            }
        }
        self.all.truncate(count);
    }

    pub fn has_header(&self, header: Word) -> bool {
        self.all.iter().take(FEW).any(|loan| loan.header == header)
            || self.headers.contains(&header)
    }

    /// Whether these bytes lie in one slice.
    pub fn hold(&self, address: Word, bytes: usize) -> bool {
        let likely = self.starts.get(&address).map(|&index| &self.all[index]);
        likely
            .into_iter()
            .chain(&self.all)
            .any(|loan| loan.holds(address, bytes))
    }
}

//! The host's slices that a program can see and might keep.

use rustc_hash::FxHashSet;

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
    /// What the header of a slice is, if a copy of the slice would be of this `kind`. It counts as
    /// mutable state if the copy would.
    pub fn header_kind(kind: ObjectKind) -> ObjectKind {
        match kind {
            ObjectKind::Text | ObjectKind::Frozen => ObjectKind::Frozen,
            ObjectKind::Buffer | ObjectKind::Mutable => ObjectKind::Mutable,
        }
    }
}

/// A stack of loans.
#[derive(Default)]
pub struct Loans {
    all: Vec<Loan>,
    /// The headers of all the loans but the first `FEW`.
    headers: FxHashSet<Word>,
}

impl Loans {
    /// Oldest first.
    pub fn all(&self) -> &[Loan] {
        &self.all
    }

    pub fn extend(&mut self, loans: &[Loan]) {
        let first = self.all.len().max(FEW);
        self.all.extend_from_slice(loans);
        let later = self.all.iter().skip(first);
        self.headers.extend(later.map(|loan| loan.header));
    }

    pub fn truncate(&mut self, count: usize) {
        for loan in self.all.iter().skip(count.max(FEW)) {
            self.headers.remove(&loan.header);
        }
        self.all.truncate(count);
    }

    pub fn has_header(&self, header: Word) -> bool {
        self.all.iter().take(FEW).any(|loan| loan.header == header)
            || self.headers.contains(&header)
    }
}

//! An immutable array that was lifted into code.

use super::Term;
use crate::stack::Shared;
use crate::types::Base;

/// The constant that `lift` makes of an `iarray`. Cheap to clone.
///
/// A back end builds its value once, however often the code runs. Its elements are not children of
/// the node that holds it, so walks over code do not pay for them.
#[derive(Clone, Debug)]
pub struct Table(Shared<Contents>);

#[derive(Debug)]
struct Contents {
    elements: Elements,
    written_size: u64,
}

/// What a [`Table`] holds.
#[derive(Debug)]
pub enum Elements {
    /// Scalars of one type, each as the word that [`Base::literal`] reads. There is at least one.
    Words(Base, Box<[u64]>),
    /// Terms made only of literals, tuples, constructors, whole records and tables. They may share
    /// nodes, so a walk over them must remember what it has seen.
    Terms(Box<[Term]>),
}

impl Table {
    /// How many of its nodes count as one towards the size of code.
    pub const NODES_PER_UNIT: u64 = 1024;

    /// A table of scalars of the type `base`.
    pub fn of_words(base: Base, words: Box<[u64]>) -> Self {
        if words.is_empty() {
            return Self::of_terms(Box::default());
        }
        Self(Shared::new(Contents {
            written_size: 1 + words.len() as u64,
            elements: Elements::Words(base, words),
        }))
    }

    /// A table of any constants. [`Table::of_words`] takes far less memory for scalars.
    pub fn of_terms(terms: Box<[Term]>) -> Self {
        let sizes = terms.iter().map(Term::written_size);
        Self(Shared::new(Contents {
            written_size: sizes.fold(1, u64::saturating_add),
            elements: Elements::Terms(terms),
        }))
    }

    /// What it holds.
    pub fn elements(&self) -> &Elements {
        &self.0.elements
    }

    /// How many elements it has.
    pub fn len(&self) -> usize {
        match self.elements() {
            Elements::Words(_, words) => words.len(),
            Elements::Terms(terms) => terms.len(),
        }
    }

    /// Whether it has no elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of nodes that it takes to write out. It saturates.
    pub fn written_size(&self) -> u64 {
        self.0.written_size
    }

    /// The nodes that it counts as in code. Sharing can make its written form exponentially larger
    /// than its memory, so it cannot count as nothing.
    pub fn size(&self) -> u64 {
        1 + self.written_size() / Self::NODES_PER_UNIT
    }

    /// Identifies it and its clones for as long as one of them lives.
    pub fn address(&self) -> usize {
        self.0.address()
    }
}

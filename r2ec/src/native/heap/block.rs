//! The heap's range is cut into blocks. A block holds objects of one kind and size, or part of one large object.

use std::ops::Range;

use crate::native::abi::{self, Space, WORD};
use crate::native::context::CLASSES;

/// The size of a block in bytes.
pub const BLOCK: usize = 16 << 10;

/// The sizes of small objects, in words. Those that generated code allocates are exact, so it leaves no padding unset.
const SIZES: [usize; CLASSES / 4] = [
    1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 20, 24, 28, 32, 40, 48, 56, 64, 80, 96, 112, 128, 146, 170,
    204, 227, 256, 292, 341, 409, 512, 682, 1023, 1024,
];

/// Whether an object can change, and whether it can hold addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Immutable, with addresses.
    Frozen,
    /// Mutable, with addresses.
    Mutable,
    /// Immutable, without.
    Text,
    /// Mutable, without.
    Buffer,
}

impl Kind {
    /// Whether the collector looks inside.
    #[inline]
    pub fn holds_addresses(self) -> bool {
        matches!(self, Self::Frozen | Self::Mutable)
    }
}

impl From<Space> for Kind {
    fn from(space: Space) -> Self {
        match space {
            Space::Frozen => Self::Frozen,
            Space::Mutable => Self::Mutable,
        }
    }
}

/// A kind and a size: an index into the context's runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Class(pub usize);

const _: () = assert!(abi::context::class(Space::Mutable, 3) == 5 && SIZES[abi::context::MAX_INLINE_WORDS - 1] == 16);

impl Class {
    /// The class for objects of this many words, unless they are large.
    #[inline]
    pub fn of(kind: Kind, words: usize) -> Option<Self> {
        let size = match words {
            1..=abi::context::MAX_INLINE_WORDS => words - 1,
            _ => Some(SIZES.partition_point(|&size| size < words)).filter(|&size| size < SIZES.len())?,
        };
        Some(Self(kind as usize / 2 * (CLASSES / 2) + size * 2 + kind as usize % 2))
    }

    pub fn kind(self) -> Kind {
        [Kind::Frozen, Kind::Mutable, Kind::Text, Kind::Buffer][self.0 / (CLASSES / 2) * 2 + self.0 % 2]
    }

    /// The size of its objects in bytes.
    #[inline]
    pub fn size(self) -> usize {
        SIZES[self.0 % (CLASSES / 2) / 2] * WORD
    }
}

/// What a block is used for.
#[derive(Clone, Copy)]
pub enum Role {
    Free,
    /// Slots of `size` bytes. Multiplying by `inverse` divides by that.
    Small {
        class: Class,
        kind: Kind,
        size: u32,
        inverse: u32,
    },
    /// The start of an object of `size` bytes.
    Large {
        kind: Kind,
        size: usize,
    },
    /// More of the object that starts in block `first`.
    Continued {
        first: usize,
    },
}

impl Role {
    pub fn small(class: Class) -> Self {
        let size = class.size() as u32;
        Self::Small { class, kind: class.kind(), size, inverse: u32::MAX / size + 1 }
    }
}

/// What the heap knows of a block.
#[derive(Clone)]
pub struct Block {
    pub role: Role,
    /// Whether its pages may hold anything but zeros.
    pub dirty: bool,
    /// The slots that the last collection found alive.
    pub marks: Marks,
}

impl Block {
    pub const UNUSED: Self = Self { role: Role::Free, dirty: false, marks: Marks::NONE };
}

/// A bit for each slot of a block.
#[derive(Clone)]
pub struct Marks([u64; BLOCK / WORD / 64]);

impl Marks {
    pub const NONE: Self = Self([0; _]);

    #[inline]
    pub fn has(&self, slot: usize) -> bool {
        self.0[slot / 64] >> (slot % 64) & 1 != 0
    }

    /// Marks a slot, and tells whether it was unmarked.
    #[inline]
    pub fn set(&mut self, slot: usize) -> bool {
        let (word, bit) = (&mut self.0[slot / 64], 1 << (slot % 64));
        let fresh = *word & bit == 0;
        *word |= bit;
        fresh
    }

    pub fn count(&self) -> usize {
        self.0.iter().filter(|&&word| word != 0).map(|word| word.count_ones() as usize).sum()
    }

    /// The first stretch of unmarked slots within `slots`.
    pub fn gap(&self, slots: Range<usize>) -> Option<Range<usize>> {
        let start = self.first(slots.clone(), u64::MAX);
        (start < slots.end).then(|| start..self.first(start..slots.end, 0))
    }

    /// The first of `slots` whose bit differs from `skipped`'s, or their end.
    fn first(&self, slots: Range<usize>, skipped: u64) -> usize {
        let mut slot = slots.start;
        while slot < slots.end {
            match (self.0[slot / 64] ^ skipped) >> (slot % 64) {
                0 => slot = (slot / 64 + 1) * 64,
                rest => return slots.end.min(slot + rest.trailing_zeros() as usize),
            }
        }
        slots.end
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn classes_keep_their_kind_and_fit_their_objects() {
        for kind in [Kind::Frozen, Kind::Mutable, Kind::Text, Kind::Buffer] {
            for words in 1..=1024 {
                let class = Class::of(kind, words).unwrap();
                assert!(class.0 < CLASSES && class.kind() == kind && class.size() >= words * WORD);
            }
            assert_eq!(Class::of(kind, 1025), None);
        }
    }

    #[test]
    fn the_inverse_divides_exactly() {
        for class in (0..CLASSES / 2).step_by(2) {
            let Role::Small { size, inverse, .. } = Role::small(Class(class)) else { unreachable!() };
            assert!((0..BLOCK as u64).all(|offset| (offset * u64::from(inverse)) >> 32 == offset / u64::from(size)));
        }
    }

    #[test]
    fn gaps_lie_between_marks() {
        let mut marks = Marks::NONE;
        assert!((0..70).chain([200]).all(|slot| marks.set(slot)) && !marks.set(200));
        assert_eq!(marks.gap(0..300), Some(70..200));
        assert_eq!(marks.gap(200..300), Some(201..300));
        assert_eq!(marks.gap(0..70), None);
    }
}

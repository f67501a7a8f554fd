//! The heap's range is cut into blocks. A block holds objects of one kind and size, or part of one
//! large object.
//!
//! That is what lets objects do without headers. Take the address 16,424 bytes into the heap. It
//! lies 40 bytes into block 1. If the table says that block 1 holds frozen objects of 16 bytes,
//! then the address is inside slot 2, whose object starts at byte 32 and has bit 2 of the block's
//! marks.

use std::ops::Range;

use crate::native::abi::{self, Space, WORD};
use crate::native::context::CLASSES;

/// The size of a block in bytes.
pub const BLOCK: usize = 16 << 10;

/// The sizes of small objects, in words. Every size that generated code allocates has a class of
/// its own, because that code would leave padding unset and the collector would read it.
const SIZES: [usize; CLASSES / 4] = [
    1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 20, 24, 28, 32, 40, 48, 56, 64, 80, 96,
    112, 128, 146, 170, 204, 227, 256, 292, 341, 409, 512, 682, 1023, 1024,
];

/// Whether an object can change, and whether it can hold addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObjectKind {
    /// Immutable, with addresses.
    Frozen,
    /// Mutable, with addresses.
    Mutable,
    /// Immutable, without.
    Text,
    /// Mutable, without.
    Buffer,
}

impl ObjectKind {
    /// Whether the collector looks inside.
    #[inline]
    pub fn holds_addresses(self) -> bool {
        matches!(self, Self::Frozen | Self::Mutable)
    }

    pub fn is_mutable(self) -> bool {
        matches!(self, Self::Mutable | Self::Buffer)
    }
}

impl From<Space> for ObjectKind {
    fn from(space: Space) -> Self {
        match space {
            Space::Frozen => Self::Frozen,
            Space::Mutable => Self::Mutable,
        }
    }
}

/// A kind and a size, as an index into the context's runs. The first half of the indices is for
/// kinds that hold addresses, and within each half the immutable and the mutable kind alternate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SizeClass(pub usize);

const _: () = assert!(
    abi::context::class(Space::Mutable, 3) == 5 && SIZES[abi::context::MAX_INLINE_WORDS - 1] == 16
);

impl SizeClass {
    /// The class for objects of this many words, unless they are large.
    #[inline]
    pub fn of(kind: ObjectKind, words: usize) -> Option<Self> {
        let size = match words {
            1..=abi::context::MAX_INLINE_WORDS => words - 1,
            _ => Some(SIZES.partition_point(|&size| size < words))
                .filter(|&size| size < SIZES.len())?,
        };
        Some(Self(
            kind as usize / 2 * (CLASSES / 2) + size * 2 + kind as usize % 2,
        ))
    }

    pub fn kind(self) -> ObjectKind {
        [
            ObjectKind::Frozen,
            ObjectKind::Mutable,
            ObjectKind::Text,
            ObjectKind::Buffer,
        ][self.0 / (CLASSES / 2) * 2 + self.0 % 2]
    }

    /// The size of its objects in bytes.
    #[inline]
    pub fn size(self) -> usize {
        SIZES[self.0 % (CLASSES / 2) / 2] * WORD
    }
}

/// What a block is used for.
#[derive(Clone, Copy)]
pub enum BlockRole {
    Free,
    /// Slots of `size` bytes. Multiplying by `inverse` divides by that.
    Small {
        class: SizeClass,
        kind: ObjectKind,
        size: u32,
        inverse: u32,
    },
    /// The start of an object of `size` bytes.
    Large {
        kind: ObjectKind,
        size: usize,
    },
    /// More of the object that starts in block `first`.
    Continued {
        first: usize,
    },
}

impl BlockRole {
    pub fn small(class: SizeClass) -> Self {
        let size = class.size() as u32;
        Self::Small {
            class,
            kind: class.kind(),
            size,
            inverse: u32::MAX / size + 1,
        }
    }
}

/// What the heap knows of a block.
#[derive(Clone)]
pub struct BlockInfo {
    pub role: BlockRole,
    /// Whether its pages may hold anything but zeros.
    pub dirty: bool,
    /// The slots that the last collection found alive.
    pub marks: Marks,
}

impl BlockInfo {
    pub const UNUSED: Self = Self {
        role: BlockRole::Free,
        dirty: false,
        marks: Marks::NONE,
    };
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
        self.0
            .iter()
            .filter(|&&word| word != 0)
            .map(|word| word.count_ones() as usize)
            .sum()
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
        for kind in [
            ObjectKind::Frozen,
            ObjectKind::Mutable,
            ObjectKind::Text,
            ObjectKind::Buffer,
        ] {
            for words in 1..=1024 {
                let class = SizeClass::of(kind, words).unwrap();
                assert!(class.0 < CLASSES && class.kind() == kind && class.size() >= words * WORD);
            }
            assert_eq!(SizeClass::of(kind, 1025), None);
        }
    }

    #[test]
    fn the_inverse_divides_exactly() {
        for class in (0..CLASSES / 2).step_by(2) {
            let BlockRole::Small { size, inverse, .. } = BlockRole::small(SizeClass(class)) else {
                unreachable!()
            };
            assert!(
                (0..BLOCK as u64)
                    .all(|offset| (offset * u64::from(inverse)) >> 32 == offset / u64::from(size))
            );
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

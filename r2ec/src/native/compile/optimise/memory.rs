//! What is known to be in cells and sequences at one point of a function.
//!
//! After `a.(i) <- x; a.(i + 1) <- y`, both elements are known, so reading `a.(i)` gives `x`. After
//! `b.(j) <- z` neither is, since `b` may be `a` and `j` may be either index.

use crate::native::compile::ir::{ElementWidth, Function, Opcode, ValueId};

/// More would hold too many registers.
const CAPACITY: usize = 12;

/// Somewhere that a program can write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MemoryLocation {
    Word {
        object: ValueId,
        index: u32,
    },
    Element {
        width: ElementWidth,
        data: ValueId,
        base: Option<ValueId>,
        offset: i64,
    },
}

impl MemoryLocation {
    /// What an operation reads or writes.
    pub fn of(function: &Function, code: Opcode, args: &[ValueId]) -> Option<Self> {
        match code {
            Opcode::Load(slot) => Some(Self::Word {
                object: args[0],
                index: slot.index,
            }),
            Opcode::Store(index) => Some(Self::Word {
                object: args[0],
                index,
            }),
            Opcode::Element(width) | Opcode::SetElement(width) => {
                let (base, offset) = function.split_offset(args[1]);
                Some(Self::Element {
                    width,
                    data: args[0],
                    base,
                    offset,
                })
            }
            _ => None,
        }
    }

    /// The object, or the elements of the sequence.
    pub fn holder(self) -> ValueId {
        match self {
            Self::Word { object, .. } => object,
            Self::Element { data, .. } => data,
        }
    }

    /// Sequences that can be written either coincide or are apart, so two accesses meet only if
    /// they have an index in common.
    pub fn may_be(self, other: Self, function: &Function) -> bool {
        match (self, other) {
            (
                Self::Word {
                    object: a,
                    index: i,
                },
                Self::Word {
                    object: b,
                    index: j,
                },
            ) => {
                let is_named = |object: ValueId| {
                    matches!(
                        function[object].code,
                        Opcode::Alloc { .. } | Opcode::Const(_)
                    )
                };
                i == j && (a == b || !(is_named(a) && is_named(b)))
            }
            (
                Self::Element {
                    width: v,
                    base: a,
                    offset: i,
                    ..
                },
                Self::Element {
                    width: w,
                    base: b,
                    offset: j,
                    ..
                },
            ) => {
                let overlap = i < j + w.extent() as i64 && j < i + v.extent() as i64;
                v.may_meet(w) && (a != b || overlap)
            }
            _ => false,
        }
    }
}

/// The latest values read or written.
#[derive(Clone, Default)]
pub struct KnownMemory(Vec<(MemoryLocation, ValueId)>);

impl KnownMemory {
    pub fn get(&self, location: MemoryLocation) -> Option<ValueId> {
        self.0
            .iter()
            .find(|(known, _)| *known == location)
            .map(|&(_, value)| value)
    }

    pub fn learn(&mut self, location: MemoryLocation, value: ValueId) {
        if self.0.len() == CAPACITY {
            self.0.remove(0);
        }
        self.0.push((location, value));
    }

    pub fn write(&mut self, location: MemoryLocation, value: ValueId, function: &Function) {
        self.0
            .retain(|(known, _)| !known.may_be(location, function));
        self.learn(location, value);
    }

    /// Keeps only what `other` knows too.
    pub fn meet(&mut self, other: &Self) {
        self.0.retain(|fact| other.0.contains(fact));
    }
}

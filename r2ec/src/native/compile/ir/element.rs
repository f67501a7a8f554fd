//! How the elements of a sequence lie in memory.
//!
//! | Access | Width | Reads the bytes |
//! |---|---|---|
//! | `a.(3)` | `word` | 24 to 31 |
//! | `Int16_array.get a 3` | `packed.i16` | 6 and 7 |
//! | `Bytes.get_int16_le b 3` | `unaligned.i16` | 3 and 4 |

use super::MachineType;
use crate::native::abi::{WORD, Word};

/// How much of a sequence one access covers. A store keeps the low bits of an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ElementWidth {
    /// An unsigned byte.
    Byte,
    /// A byte that is 0 or 1.
    Bool,
    Word,
    /// Two words, from an index that counts words.
    Vector,
    /// One of a row of such numbers, which the index counts.
    Packed(NumberFormat),
    /// A number at any place among bytes, which the index counts.
    Unaligned(NumberFormat),
    /// Four neighbours in a row of such numbers, each in a [narrow lane](super::Lane::Narrow).
    Four(NumberFormat),
}

/// A number in memory, with its least significant byte first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NumberFormat {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    F32,
    F64,
}

impl NumberFormat {
    pub fn bytes(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::F64 => 8,
        }
    }

    pub fn bits(self) -> u32 {
        self.bytes() as u32 * u8::BITS
    }

    /// Whether a word that holds it has copies of its sign above it, rather than zeros.
    pub fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    pub fn machine_type(self) -> MachineType {
        match self {
            Self::I8 | Self::U8 | Self::I16 | Self::U16 | Self::I32 | Self::U32 | Self::I64 => {
                MachineType::I64
            }
            Self::F32 => MachineType::F32,
            Self::F64 => MachineType::F64,
        }
    }

    /// The word that holds the number in the low bits of `word`.
    pub fn extend(self, word: Word) -> Word {
        let spare = Word::BITS - self.bits();
        if self.is_signed() {
            ((word << spare).cast_signed() >> spare).cast_unsigned()
        } else {
            word << spare >> spare
        }
    }
}

impl ElementWidth {
    /// The format of the one number that it covers, unless that is a plain byte or word.
    pub fn format(self) -> Option<NumberFormat> {
        match self {
            Self::Packed(format) | Self::Unaligned(format) => Some(format),
            Self::Byte | Self::Bool | Self::Word | Self::Vector | Self::Four(_) => None,
        }
    }

    /// The bytes from one index to the next.
    pub fn stride(self) -> usize {
        match self {
            Self::Byte | Self::Bool | Self::Unaligned(_) => 1,
            Self::Word | Self::Vector => WORD,
            Self::Packed(format) | Self::Four(format) => format.bytes(),
        }
    }

    /// How many indices one access covers.
    pub fn extent(self) -> usize {
        match self {
            Self::Byte | Self::Bool | Self::Word | Self::Packed(_) => 1,
            Self::Vector => 2,
            Self::Four(_) => 4,
            Self::Unaligned(format) => format.bytes(),
        }
    }

    /// How many bytes one access covers.
    pub fn bytes(self) -> usize {
        self.stride() * self.extent()
    }

    /// Whether one sequence may be accessed at both widths.
    pub fn may_meet(self, other: Self) -> bool {
        match (self, other) {
            (Self::Four(_), _) | (_, Self::Four(_)) => true,
            (Self::Byte | Self::Unaligned(_), Self::Byte | Self::Unaligned(_)) => true,
            (Self::Word | Self::Vector, Self::Word | Self::Vector) => true,
            _ => self == other,
        }
    }
}

//! The types that have no other type inside them.

use crate::literal::{IntKind, Literal};

/// A type with nothing inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "named after the types")]
pub enum Base {
    Unit,
    Bool,
    Int,
    Float,
    Char,
    String,
    Bytes,
    Float32,
    /// `int32`, `uint32`, `int64` or `uint64`.
    Sized(IntKind),
    /// `Int8_array.t` and the like.
    Packed(PackedKind),
}

/// What a packed array stores. Its elements take only the bytes that they need, as in a Rust slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "named after the modules")]
pub enum PackedKind {
    Int8,
    Int16,
    Uint16,
    Int32,
    Uint32,
    Float32,
    Bool,
}

const PLAIN: [Base; 8] = [
    Base::Unit,
    Base::Bool,
    Base::Int,
    Base::Float,
    Base::Char,
    Base::String,
    Base::Bytes,
    Base::Float32,
];

impl Base {
    /// Every one, each at its [`Base::index`].
    pub const ALL: [Self; PLAIN.len() + IntKind::ALL.len() + PackedKind::ALL.len()] = {
        let mut all = [Self::Unit; _];
        let mut index = 0;
        while index < all.len() {
            all[index] = match index.checked_sub(PLAIN.len()) {
                None => PLAIN[index],
                Some(rest) if rest < IntKind::ALL.len() => Self::Sized(IntKind::ALL[rest]),
                Some(rest) => Self::Packed(PackedKind::ALL[rest - IntKind::ALL.len()]),
            };
            index += 1;
        }
        all
    };

    /// Its place in [`Base::ALL`].
    pub const fn index(self) -> usize {
        match self {
            Self::Unit => 0,
            Self::Bool => 1,
            Self::Int => 2,
            Self::Float => 3,
            Self::Char => 4,
            Self::String => 5,
            Self::Bytes => 6,
            Self::Float32 => 7,
            Self::Sized(kind) => PLAIN.len() + kind as usize,
            Self::Packed(kind) => PLAIN.len() + IntKind::ALL.len() + kind as usize,
        }
    }

    /// Its name in programs.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Unit => "unit",
            Self::Bool => "bool",
            Self::Int => "int",
            Self::Float => "float",
            Self::Char => "char",
            Self::String => "string",
            Self::Bytes => "bytes",
            Self::Float32 => "float32",
            Self::Sized(kind) => kind.name(),
            Self::Packed(kind) => kind.type_name(),
        }
    }

    /// Whether its values can be lifted and compared.
    pub const fn is_data(self) -> bool {
        self.is_scalar() || matches!(self, Self::String)
    }

    /// Whether each value is a word that refers to nothing.
    pub const fn is_scalar(self) -> bool {
        match self {
            Self::Unit
            | Self::Bool
            | Self::Int
            | Self::Float
            | Self::Char
            | Self::Float32
            | Self::Sized(_) => true,
            Self::String | Self::Bytes | Self::Packed(_) => false,
        }
    }

    /// The type of a constant.
    pub fn of_literal(literal: &Literal) -> Self {
        match literal {
            Literal::Unit => Self::Unit,
            Literal::Bool(_) => Self::Bool,
            Literal::Int(_) => Self::Int,
            Literal::Float(_) => Self::Float,
            Literal::Char(_) => Self::Char,
            Literal::String(_) => Self::String,
            Literal::Sized(kind, _) => Self::Sized(*kind),
            Literal::Float32(_) => Self::Float32,
        }
    }

    /// The constant that `word` holds, if this type is a scalar. It undoes [`Literal::to_word`].
    pub fn literal(self, word: u64) -> Option<Literal> {
        Some(match self {
            Self::Unit => Literal::Unit,
            Self::Bool => Literal::Bool(word != 0),
            Self::Int => Literal::Int(word.cast_signed()),
            Self::Float => Literal::Float(f64::from_bits(word)),
            Self::Char => Literal::Char(word as u8),
            Self::Float32 => Literal::Float32(f32::from_bits(word as u32)),
            Self::Sized(kind) => Literal::Sized(kind, kind.wrap(word)),
            Self::String | Self::Bytes | Self::Packed(_) => return None,
        })
    }
}

impl PackedKind {
    /// Every one, in order of declaration.
    pub const ALL: [Self; 7] = [
        Self::Int8,
        Self::Int16,
        Self::Uint16,
        Self::Int32,
        Self::Uint32,
        Self::Float32,
        Self::Bool,
    ];

    /// The type of an element, as programs see it.
    pub const fn element(self) -> Base {
        match self {
            Self::Int8 | Self::Int16 | Self::Uint16 => Base::Int,
            Self::Int32 => Base::Sized(IntKind::Int32),
            Self::Uint32 => Base::Sized(IntKind::Uint32),
            Self::Float32 => Base::Float32,
            Self::Bool => Base::Bool,
        }
    }

    /// The bytes that an element takes.
    pub const fn width(self) -> usize {
        match self {
            Self::Int8 | Self::Bool => 1,
            Self::Int16 | Self::Uint16 => 2,
            Self::Int32 | Self::Uint32 | Self::Float32 => 4,
        }
    }

    /// Whether an element is sign-extended to make its word.
    pub const fn is_signed(self) -> bool {
        matches!(self, Self::Int8 | Self::Int16 | Self::Int32)
    }

    /// The array's type, such as `Int8_array.t`.
    pub const fn type_name(self) -> &'static str {
        match self {
            Self::Int8 => "Int8_array.t",
            Self::Int16 => "Int16_array.t",
            Self::Uint16 => "Uint16_array.t",
            Self::Int32 => "Int32_array.t",
            Self::Uint32 => "Uint32_array.t",
            Self::Float32 => "Float32_array.t",
            Self::Bool => "Bool_array.t",
        }
    }

    /// The library's module for it, such as `Int8_array`.
    pub fn module(self) -> &'static str {
        self.type_name().trim_end_matches(".t")
    }

    /// The Rust type of an element, such as `i8`.
    pub const fn rust_type(self) -> &'static str {
        ["i8", "i16", "u16", "i32", "u32", "f32", "bool"][self as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_base_type_stands_at_its_index() {
        for (index, base) in Base::ALL.into_iter().enumerate() {
            assert_eq!(base.index(), index, "{base:?}");
        }
    }
}

//! What a Rust type says about the language's type that it stands for.

use std::any::{TypeId, type_name};
use std::fmt;
use std::hash::{Hash, Hasher};

use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::types::{Base, Type};
use typeid::ConstTypeId;

use super::problem::{without_paths, written};
use super::sequence_type::lent_array;
use crate::in_place::HostScalar;

/// A description of a Rust type. It is a constant, so it cannot change between a check and a use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RustShape {
    /// Exactly this type.
    Base(Base),
    /// `char` or `int`.
    Byte,
    /// `int` or `float`, or else the type of this number's own size.
    Number(HostScalar),
    /// A list, an array or an `iarray`. It is also `bytes` or a packed array, if that holds these.
    Sequence(&'static RustShape),
    /// An array.
    Array(&'static RustShape),
    /// An `iarray`.
    Iarray(&'static RustShape),
    /// The packed array that holds these.
    Packed(&'static RustShape),
    /// What is behind a `&mut`, which writes must reach.
    Mutable(&'static RustShape),
    /// An option.
    Option(&'static RustShape),
    /// A `result`, or any variant with the same two constructors.
    Result(&'static RustShape, &'static RustShape),
    /// A tuple.
    Tuple(&'static [RustShape]),
    /// A variant or record with the names of this Rust type.
    Derived(&'static Derived),
    /// The declared type whose name has this digest.
    Declared(u32),
    /// An opaque type, whose values stand for contexts of this Rust type.
    Opaque(&'static ContextType),
    /// A curried function.
    Function(&'static [RustShape], &'static RustShape),
    /// Code.
    Code(&'static RustShape),
    /// A cell.
    Ref(&'static RustShape),
    /// Any type.
    Dynamic,
}

/// A type with `#[derive(Data)]` or `#[derive(Borrowed)]`.
#[derive(Debug)]
pub struct Derived {
    /// Its name, without path or arguments.
    pub name: &'static str,
    /// Its identity, which leaves out lifetimes.
    pub id: ConstTypeId,
    /// Whether it can also be made from a program's value.
    pub is_data: bool,
    /// Its type arguments.
    pub arguments: &'static [RustShape],
    /// Whether it is a struct with named fields.
    pub is_record: bool,
    /// Its variants, or itself if it is a struct. A function, because types are recursive.
    pub cases: fn() -> Vec<RustCase>,
}

/// The name of a variant, and the name and shape of each field.
pub type RustCase = (&'static str, Vec<(&'static str, RustShape)>);

impl PartialEq for Derived {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Derived {}

impl Hash for Derived {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

/// The Rust type of a context.
#[derive(Debug)]
pub struct ContextType {
    id: TypeId,
    name: fn() -> &'static str,
}

impl ContextType {
    pub(crate) const fn of<T: 'static>() -> Self {
        Self {
            id: TypeId::of::<T>(),
            name: type_name::<T>,
        }
    }

    #[inline(always)]
    pub(crate) fn id(&self) -> TypeId {
        self.id
    }
}

impl PartialEq for ContextType {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for ContextType {}

impl Hash for ContextType {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

impl fmt::Display for ContextType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&without_paths((self.name)()))
    }
}

impl RustShape {
    /// Whether its values are copied out whole, as opposed to holding handles.
    pub(crate) fn is_copied(&self) -> bool {
        match self {
            Self::Base(_) | Self::Byte | Self::Number(_) | Self::Packed(_) => true,
            Self::Derived(derived) => derived.is_data,
            Self::Sequence(inner)
            | Self::Array(inner)
            | Self::Iarray(inner)
            | Self::Mutable(inner)
            | Self::Option(inner) => inner.is_copied(),
            Self::Result(value, error) => value.is_copied() && error.is_copied(),
            Self::Tuple(parts) => parts.iter().all(Self::is_copied),
            Self::Declared(..)
            | Self::Opaque(_)
            | Self::Function(..)
            | Self::Code(_)
            | Self::Ref(_)
            | Self::Dynamic => false,
        }
    }

    /// Whether it stands for a type with a variant or a record in it.
    pub(crate) fn has_declared(&self) -> bool {
        match self {
            Self::Derived(_) | Self::Declared(_) | Self::Opaque(_) => true,
            Self::Base(_) | Self::Byte | Self::Number(_) | Self::Packed(_) | Self::Dynamic => false,
            Self::Result(value, error) => value.has_declared() || error.has_declared(),
            Self::Sequence(inner)
            | Self::Iarray(inner)
            | Self::Mutable(inner)
            | Self::Array(inner)
            | Self::Option(inner)
            | Self::Code(inner)
            | Self::Ref(inner) => inner.has_declared(),
            Self::Tuple(parts) => parts.iter().any(Self::has_declared),
            Self::Function(params, result) => {
                params.iter().any(Self::has_declared) || result.has_declared()
            }
        }
    }

    /// The type that it stands for when nothing else decides, if its values fit in a register.
    pub(crate) const fn scalar(self) -> Option<Base> {
        match self {
            Self::Base(Base::String | Base::Bytes | Base::Packed(_)) => None,
            Self::Base(base) => Some(base),
            Self::Byte => Some(Base::Char),
            Self::Number(HostScalar::F32) => Some(Base::Float),
            Self::Number(_) => Some(Base::Int),
            _ => None,
        }
    }

    /// Whether it matches this type, and is not a sequence that does.
    pub(crate) fn stands_for(self, base: Base) -> bool {
        let other = match self {
            Self::Base(own) => own,
            Self::Byte => Base::Int,
            Self::Number(HostScalar::I32) => Base::Sized(IntKind::Int32),
            Self::Number(HostScalar::U32) => Base::Sized(IntKind::Uint32),
            Self::Number(HostScalar::I64) => Base::Sized(IntKind::Int64),
            Self::Number(HostScalar::U64) => Base::Sized(IntKind::Uint64),
            Self::Number(HostScalar::F32) => Base::Float32,
            _ => return self.scalar() == Some(base),
        };
        other == base || self.scalar() == Some(base)
    }

    /// The type of array that can write to it, if it is a sequence of numbers.
    pub(super) fn lent_array(self) -> Option<Type> {
        match self {
            Self::Sequence(element) | Self::Packed(element) => lent_array(*element),
            _ => None,
        }
    }

    /// Its name in Rust, if it is a number whose size the language's syntax would not show.
    pub(super) fn number_name(self) -> Option<&'static str> {
        Some(match self {
            Self::Byte => "u8",
            Self::Number(HostScalar::I8) => "i8",
            Self::Number(HostScalar::I16) => "i16",
            Self::Number(HostScalar::U16) => "u16",
            Self::Number(HostScalar::I32) => "i32",
            Self::Number(HostScalar::U32) => "u32",
            Self::Number(HostScalar::I64) => "i64",
            Self::Number(HostScalar::U64) => "u64",
            Self::Number(HostScalar::F32) => "f32",
            _ => return None,
        })
    }

    /// Writes it as an operand of an operator that binds as tightly as `level`.
    fn write(&self, level: TypePrecedence, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let own = match self {
            Self::Function(..) => TypePrecedence::Arrow,
            Self::Tuple(_) => TypePrecedence::Star,
            _ => TypePrecedence::Atom,
        };
        if own < level {
            return write!(f, "({self})");
        }
        match *self {
            Self::Base(base) => f.write_str(&written(&Type::base(base))),
            Self::Byte => f.write_str("char"),
            Self::Number(HostScalar::F32) => f.write_str("float"),
            Self::Number(_) => f.write_str("int"),
            Self::Packed(_) => match self.lent_array() {
                Some(array) => f.write_str(&written(&array)),
                None => f.write_str("_"),
            },
            Self::Mutable(inner) => match inner.lent_array() {
                Some(array) => f.write_str(&written(&array)),
                None => inner.write(level, f),
            },
            Self::Iarray(inner) => applied(&[*inner], "iarray", f),
            Self::Result(value, error) => applied(&[*value, *error], "result", f),
            Self::Sequence(inner) => applied(&[*inner], "list", f),
            Self::Array(inner) => applied(&[*inner], "array", f),
            Self::Option(inner) => applied(&[*inner], "option", f),
            Self::Ref(inner) => applied(&[*inner], "ref", f),
            Self::Derived(derived) => applied(derived.arguments, derived.name, f),
            Self::Opaque(context) => write!(f, "&{context}"),
            Self::Declared(..) | Self::Dynamic => f.write_str("_"),
            Self::Code(inner) => write!(f, "<{inner}>"),
            Self::Tuple(parts) => separated(parts, " * ", TypePrecedence::Atom, f),
            Self::Function(params, result) => {
                separated(params, " -> ", TypePrecedence::Star, f)?;
                write!(f, " -> {result}")
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum TypePrecedence {
    Arrow,
    Star,
    Atom,
}

fn separated(
    parts: &[RustShape],
    separator: &str,
    level: TypePrecedence,
    f: &mut fmt::Formatter<'_>,
) -> fmt::Result {
    parts.iter().enumerate().try_for_each(|(index, part)| {
        f.write_str(if index == 0 { "" } else { separator })?;
        part.write(level, f)
    })
}

fn applied(arguments: &[RustShape], name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match arguments {
        [] => f.write_str(name),
        [only] => only
            .write(TypePrecedence::Atom, f)
            .and_then(|()| write!(f, " {name}")),
        _ => {
            f.write_str("(")?;
            separated(arguments, ", ", TypePrecedence::Arrow, f)?;
            write!(f, ") {name}")
        }
    }
}

/// In the language's syntax.
impl fmt::Display for RustShape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(TypePrecedence::Arrow, f)
    }
}

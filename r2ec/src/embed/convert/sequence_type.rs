//! The language's kinds of sequence, and which Rust slices each of them can use in place.

use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::types::{Base, Decl, PackedKind, Type, TypeKind};

use super::rust_shape::RustShape;
use crate::in_place::HostScalar;

/// A type that a Rust sequence can stand for.
#[derive(Clone, Copy)]
pub(crate) enum SequenceType<'a> {
    List(&'a Type),
    Iarray(&'a Type),
    Array(&'a Type),
    Bytes,
    Packed(PackedKind),
}

impl<'a> SequenceType<'a> {
    pub(crate) fn of(ty: &'a Type) -> Option<Self> {
        Some(match ty.kind() {
            TypeKind::Array(element) => Self::Array(element),
            TypeKind::Base(Base::Bytes) => Self::Bytes,
            TypeKind::Base(Base::Packed(kind)) => Self::Packed(*kind),
            TypeKind::Declared(decl, args, _) if *decl == Decl::list() => Self::List(&args[0]),
            TypeKind::Declared(decl, args, _) if *decl == Decl::iarray() => Self::Iarray(&args[0]),
            _ => return None,
        })
    }

    pub(crate) fn element(self) -> Type {
        match self {
            Self::List(element) | Self::Iarray(element) | Self::Array(element) => element.clone(),
            Self::Bytes => Type::base(Base::Char),
            Self::Packed(kind) => Type::base(kind.element()),
        }
    }

    /// Whether its elements lie in memory as those of a Rust slice of `element` do.
    pub(crate) fn is_lent(self, element: RustShape) -> bool {
        match self {
            Self::List(_) => false,
            Self::Bytes => element == RustShape::Byte,
            Self::Packed(kind) => element == packed_element(kind),
            Self::Iarray(ty) | Self::Array(ty) => matches!(
                (element, ty.kind()),
                (
                    RustShape::Number(HostScalar::I64),
                    TypeKind::Base(Base::Int | Base::Sized(IntKind::Int64))
                ) | (
                    RustShape::Number(HostScalar::U64),
                    TypeKind::Base(Base::Sized(IntKind::Uint64))
                ) | (RustShape::Base(Base::Float), TypeKind::Base(Base::Float))
            ),
        }
    }
}

/// The shape of the Rust type that a packed array holds.
fn packed_element(kind: PackedKind) -> RustShape {
    RustShape::Number(match kind {
        PackedKind::Bool => return RustShape::Base(Base::Bool),
        PackedKind::Int8 => HostScalar::I8,
        PackedKind::Int16 => HostScalar::I16,
        PackedKind::Uint16 => HostScalar::U16,
        PackedKind::Int32 => HostScalar::I32,
        PackedKind::Uint32 => HostScalar::U32,
        PackedKind::Float32 => HostScalar::F32,
    })
}

/// The type of array that can write to a Rust slice of `element`, if there is one.
pub(super) fn lent_array(element: RustShape) -> Option<Type> {
    let words = [Base::Int, Base::Sized(IntKind::Uint64), Base::Float];
    let arrays = words.map(|base| Type::new(TypeKind::Array(Type::base(base))));
    let packed = PackedKind::ALL.map(|kind| Type::base(Base::Packed(kind)));
    (arrays.into_iter().chain(packed))
        .chain([Type::base(Base::Bytes)])
        .find(|ty| SequenceType::of(ty).is_some_and(|sequence| sequence.is_lent(element)))
}

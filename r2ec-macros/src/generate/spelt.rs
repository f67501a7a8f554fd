//! Rust types as a macro sees them, which is only by their spelling.

use r2ec_core::internal::library;
use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::types::{Base, PackedKind, Type, TypeKind};
use syn::{GenericArgument, PathArguments, ReturnType, TypeParamBound};

/// Rust's own types that no type of the language becomes.
const FOREIGN: [&str; 5] = ["i128", "isize", "u128", "usize", "char"];

/// A Rust type, as far as its spelling tells.
pub enum SpeltType {
    Base(Base),
    /// A number that is only ever an element of this kind of packed array.
    Narrow(PackedKind),
    /// A slice, array or `Vec`.
    Sequence(Box<SpeltType>),
    Option(Box<SpeltType>),
    Result(Box<[SpeltType; 2]>),
    Tuple(Vec<SpeltType>),
    Function(Vec<SpeltType>, Box<SpeltType>),
    Reference(Box<SpeltType>),
    Foreign,
    Unknown,
}

impl SpeltType {
    pub fn of(ty: &syn::Type) -> Self {
        match ty {
            syn::Type::Group(group) => Self::of(&group.elem),
            syn::Type::Paren(paren) => Self::of(&paren.elem),
            syn::Type::Reference(reference) => Self::Reference(Self::of(&reference.elem).into()),
            syn::Type::Slice(slice) => Self::Sequence(Self::of(&slice.elem).into()),
            syn::Type::Array(array) => Self::Sequence(Self::of(&array.elem).into()),
            syn::Type::Tuple(tuple) if tuple.elems.is_empty() => Self::Base(Base::Unit),
            syn::Type::Tuple(tuple) => Self::Tuple(tuple.elems.iter().map(Self::of).collect()),
            syn::Type::FnPtr(function) => {
                Self::function(function.inputs.iter().map(|arg| &arg.ty), &function.output)
            }
            syn::Type::ImplTrait(syn::TypeImplTrait { bounds, .. })
            | syn::Type::TraitObject(syn::TypeTraitObject { bounds, .. }) => match bounds.first() {
                Some(TypeParamBound::Trait(bound)) => Self::of_path(&bound.path),
                _ => Self::Unknown,
            },
            syn::Type::Path(path) if path.qself.is_none() => Self::of_path(&path.path),
            _ => Self::Unknown,
        }
    }

    fn of_path(path: &syn::Path) -> Self {
        let is_standard = |first: &syn::PathSegment| {
            ["std", "core", "alloc"]
                .iter()
                .any(|name| first.ident == name)
        };
        let Some(last) = path.segments.last() else {
            return Self::Unknown;
        };
        let argument = |index| match &last.arguments {
            PathArguments::AngleBracketed(list)
                if let Some(GenericArgument::Type(ty)) = list.args.iter().nth(index) =>
            {
                Self::of(ty)
            }
            _ => Self::Unknown,
        };
        match (&last.ident.to_string()[..], &last.arguments) {
            // Many modules have an alias of this name, as in `io::Result<T>`.
            ("Result", PathArguments::AngleBracketed(_)) => {
                Self::Result([0, 1].map(argument).into())
            }
            _ if path.segments.len() > 1 && !is_standard(&path.segments[0]) => Self::Unknown,
            ("i8", _) => Self::Narrow(PackedKind::Int8),
            ("i16", _) => Self::Narrow(PackedKind::Int16),
            ("u16", _) => Self::Narrow(PackedKind::Uint16),
            ("i32", _) => Self::Base(Base::Sized(IntKind::Int32)),
            ("u32", _) => Self::Base(Base::Sized(IntKind::Uint32)),
            ("u64", _) => Self::Base(Base::Sized(IntKind::Uint64)),
            ("f32", _) => Self::Base(Base::Float32),
            ("i64", _) => Self::Base(Base::Int),
            ("f64", _) => Self::Base(Base::Float),
            ("bool", _) => Self::Base(Base::Bool),
            ("u8", _) => Self::Base(Base::Char),
            ("str" | "String", _) => Self::Base(Base::String),
            ("Vec", _) => Self::Sequence(argument(0).into()),
            ("Option", _) => Self::Option(argument(0).into()),
            (_, PathArguments::Parenthesized(list)) => {
                Self::function(list.inputs.iter().map(|arg| &arg.ty), &list.output)
            }
            (name, _) if FOREIGN.contains(&name) => Self::Foreign,
            _ => Self::Unknown,
        }
    }

    fn function<'a>(params: impl Iterator<Item = &'a syn::Type>, result: &ReturnType) -> Self {
        let mut params: Vec<_> = params.map(Self::of).collect();
        params.extend(params.is_empty().then_some(Self::Base(Base::Unit)));
        Self::Function(params, Self::of_result(result).into())
    }

    pub fn of_result(result: &ReturnType) -> Self {
        match result {
            ReturnType::Default => Self::Base(Base::Unit),
            ReturnType::Type(_, ty) => Self::of(ty),
        }
    }

    pub fn pointee(&self) -> &Self {
        if let Self::Reference(inner) = self {
            inner
        } else {
            self
        }
    }

    /// The packed array whose elements Rust has as this type.
    pub fn packed(&self) -> Option<PackedKind> {
        match self {
            Self::Narrow(kind) => Some(*kind),
            Self::Base(Base::Sized(IntKind::Int32)) => Some(PackedKind::Int32),
            Self::Base(Base::Sized(IntKind::Uint32)) => Some(PackedKind::Uint32),
            Self::Base(Base::Float32) => Some(PackedKind::Float32),
            Self::Base(Base::Bool) => Some(PackedKind::Bool),
            _ => None,
        }
    }

    /// The type that it most naturally stands for.
    pub fn to_type(&self) -> Option<Type> {
        Some(match self {
            Self::Base(base) => Type::base(*base),
            Self::Sequence(element) => element.array_type()?,
            Self::Result(sides) => {
                let sides = sides.iter().map(Self::to_type).collect::<Option<_>>()?;
                Type::new(TypeKind::Declared(library::result(), sides, None))
            }
            Self::Option(content) => Type::option(content.to_type()?),
            Self::Tuple(parts) => Type::new(TypeKind::Tuple(
                parts.iter().map(Self::to_type).collect::<Option<_>>()?,
            )),
            Self::Reference(inner) => inner.to_type()?,
            Self::Function(params, result) => {
                params.iter().try_rfold(result.to_type()?, |rest, param| {
                    Some(Type::fun(param.to_type()?, rest))
                })?
            }
            Self::Narrow(_) | Self::Foreign | Self::Unknown => return None,
        })
    }

    /// The type that a slice of it most naturally stands for.
    pub fn array_type(&self) -> Option<Type> {
        Some(if let Self::Narrow(kind) = self {
            Type::base(Base::Packed(*kind))
        } else {
            Type::new(TypeKind::Array(self.to_type()?))
        })
    }

    /// Whether it is a `Result`, or has one inside.
    pub fn has_result(&self) -> bool {
        match self {
            Self::Result(_) => true,
            Self::Sequence(inner) | Self::Option(inner) | Self::Reference(inner) => {
                inner.has_result()
            }
            Self::Tuple(parts) => parts.iter().any(Self::has_result),
            Self::Function(params, result) => {
                params.iter().any(Self::has_result) || result.has_result()
            }
            Self::Base(_) | Self::Narrow(_) | Self::Foreign | Self::Unknown => false,
        }
    }
}

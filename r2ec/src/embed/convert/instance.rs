//! Chooses the instance of a polymorphic type that a Rust type asks for.
//!
//! For `List.rev : 'a list -> 'a list` and the Rust type `fn(Vec<f64>) -> Vec<f64>`, it proposes
//! `float list -> float list`.

use r2ec_core::Checked;
use r2ec_core::internal::explicit::Item;
use r2ec_core::internal::library;
use r2ec_core::internal::mirror::same_name;
use r2ec_core::internal::stack::grow;
use r2ec_core::internal::types::{Classifier, Decl, Type, TypeKind, TypeVar};

use super::matching::{arrows, opened, pair_up};
use super::rust_shape::{Derived, RustShape};

/// Stands where the Rust type says nothing.
fn unknown() -> Type {
    Type::var(TypeVar(u32::MAX))
}

/// `ty` with each type variable replaced by what `shape` has in its place. The result is only a
/// proposal: one variable may have been given two types, and the checker has the last word.
pub(crate) fn instance(shape: RustShape, ty: &Type, program: &Checked) -> Type {
    if !ty.has_var() {
        return ty.clone();
    }
    let ty = opened(ty);
    let parts: Vec<RustShape> = match (shape, ty.kind()) {
        (_, TypeKind::Var(_)) => return natural(shape, program),
        (RustShape::Function(params, result), _)
            if let Some((types, rest)) = arrows(&ty, params.len()) =>
        {
            let params = params
                .iter()
                .zip(&types)
                .map(|(shape, ty)| instance(*shape, ty, program));
            return params.rfold(instance(*result, &rest, program), |result, param| {
                Type::fun(param, result)
            });
        }
        (RustShape::Mutable(inner), _) => return instance(*inner, &ty, program),
        (RustShape::Sequence(inner) | RustShape::Array(inner) | RustShape::Iarray(inner), _)
        | (RustShape::Option(inner), _) => vec![*inner],
        (RustShape::Result(value, error), _) => vec![*value, *error],
        (RustShape::Code(inner) | RustShape::Ref(inner), _) => vec![*inner],
        (RustShape::Tuple(parts), _) => parts.to_vec(),
        (RustShape::Derived(derived), _) => derived.arguments.to_vec(),
        _ => Vec::new(),
    };
    let mut parts = parts.into_iter();
    let child = |child: &Type| {
        grow(|| instance(parts.next().unwrap_or(RustShape::Dynamic), child, program))
    };
    Type::new(ty.kind().map(child, |own| own))
}

/// The type that `shape` stands for when nothing else decides.
fn natural(shape: RustShape, program: &Checked) -> Type {
    let of = |shape: &RustShape| natural(*shape, program);
    let declared = |decl, args| Type::new(TypeKind::Declared(decl, args, None));
    match shape {
        RustShape::Base(base) => Type::base(base),
        RustShape::Byte | RustShape::Number(_) => shape.scalar().map_or_else(unknown, Type::base),
        RustShape::Packed(_) => shape.lent_array().unwrap_or_else(unknown),
        RustShape::Mutable(inner) => of(inner),
        RustShape::Iarray(inner) => declared(Decl::iarray(), vec![of(inner)]),
        RustShape::Result(value, error) => declared(library::result(), vec![of(value), of(error)]),
        RustShape::Sequence(inner) => Type::list(of(inner)),
        RustShape::Option(inner) => Type::option(of(inner)),
        RustShape::Array(inner) => Type::new(TypeKind::Array(of(inner))),
        RustShape::Ref(inner) => Type::new(TypeKind::Ref(of(inner))),
        RustShape::Code(inner) => Type::code(of(inner), Classifier::Hole),
        RustShape::Tuple(parts) => Type::new(TypeKind::Tuple(parts.iter().map(of).collect())),
        RustShape::Function(params, result) => params
            .iter()
            .rfold(of(result), |result, param| Type::fun(of(param), result)),
        RustShape::Derived(derived) => declaration(derived, program).map_or_else(unknown, |decl| {
            let args = derived
                .arguments
                .iter()
                .map(of)
                .chain(std::iter::repeat_with(unknown));
            let args = args.take(decl.definition().params.len()).collect();
            declared(decl, args)
        }),
        RustShape::Declared(..) | RustShape::Opaque(_) | RustShape::Dynamic => unknown(),
    }
}

/// The program's last type with the name of `derived`, or else with its constructors or fields.
fn declaration(derived: &'static Derived, program: &Checked) -> Option<Decl> {
    let items = program.explicit().items.iter().rev();
    let mut decls = items.flat_map(|item| {
        if let Item::Types(decls) = item {
            &decls[..]
        } else {
            &[]
        }
    });
    let named = decls
        .clone()
        .find(|decl| same_name(&decl.definition().name, derived.name));
    named
        .or_else(|| decls.find(|decl| pair_up(derived, decl).is_ok()))
        .cloned()
}

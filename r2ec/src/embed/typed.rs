//! Makes a checked program have the type that a Rust type mirrors.

use r2ec_core::internal::stack::grow;
use r2ec_core::internal::syntax::{Expr, ExprKind, Ident, TypeExpr, TypeExprKind};
use r2ec_core::internal::types::{Type, TypeKind};
use r2ec_core::{Checked, Error, check};

use super::convert::{RustType, Subject, instance, plan};
use super::output::Mirror;

/// The program at the type `T`.
///
/// A polymorphic program is checked again with `T` as an annotation. Choosing its type variables
/// after it has run would be unsound: one may be the type of a cell, or of values that are
/// compared.
pub(crate) fn at_instance<T: Mirror>(program: Checked) -> Result<Checked, Error> {
    let (ty, span) = (program.ty().raw(), program.erased().result.span());
    let Err(mismatch) =
        RustType::mirror::<T>().fit(Subject::Program, ty, span, |_| program.ty().to_string())
    else {
        return Ok(program);
    };
    let Some(expr) = program.expr().filter(|_| ty.has_var()) else {
        return Err(mismatch);
    };
    let wanted = instance(T::MIRROR, ty, &program);
    RustType::mirror::<T>().fit(Subject::Program, &wanted, span, |_| {
        program.ty().to_string()
    })?;
    let annotated = check(&annotate(expr, annotation(&wanted, ty))).ok();
    annotated
        .filter(|annotated| plan(T::MIRROR, annotated.ty().raw()).is_ok())
        .ok_or(mismatch)
}

fn annotate(expr: &Expr, ty: TypeExpr) -> Expr {
    let kind = match expr.kind() {
        ExprKind::Program(items, result) => ExprKind::Program(items.clone(), annotate(result, ty)),
        _ => ExprKind::Annotate(expr.clone(), ty),
    };
    Expr::at(kind, expr.span().clone())
}

/// `wanted` as written, with `_` wherever `known` has the same, since its names may have been
/// shadowed.
fn annotation(wanted: &Type, known: &Type) -> TypeExpr {
    let (wanted, known) = (wanted.shape(), known.shape());
    let mut known_parts = known.kind().children();
    let parts = wanted
        .kind()
        .children()
        .map(|part| grow(|| annotation(part, known_parts.next().unwrap_or(&known))));
    let mut parts: Vec<TypeExpr> = if wanted == known {
        Vec::new()
    } else {
        parts.collect()
    };
    let named = |name: &str, parts| TypeExprKind::Named(Ident::new(name), parts, None);
    TypeExpr::new(match wanted.kind() {
        _ if wanted == known => TypeExprKind::Any,
        TypeKind::Base(_) => named(&super::convert::written(&wanted), parts),
        TypeKind::Declared(decl, ..) => named(&decl.definition().name, parts),
        TypeKind::Ref(_) => named("ref", parts),
        TypeKind::Array(_) => named("array", parts),
        TypeKind::Tuple(_) => TypeExprKind::Tuple(parts),
        TypeKind::Code(..) => TypeExprKind::Code(parts.remove(0), None),
        TypeKind::Fun(..) => TypeExprKind::Fun(parts.remove(0), parts.remove(0)),
        TypeKind::Var(_) | TypeKind::Locus(..) | TypeKind::Forall(..) => TypeExprKind::Any,
    })
}

//! Turns a type that generated code has kept into one that means something in a program.
//!
//! The type is the generator's, so it mentions scopes that the program does not have, or has many
//! copies of. No scope needs a name, though: once inference knows where a type is polymorphic, the
//! rest are constraints with a least solution. So only the `Forall`s that the user wrote stay.
//!
//! ```text
//! [h :> !](<'a@h> -> <int@x>) -> <int@x>      becomes      [h :> !](<_@h> -> <int>) -> <int>
//! ```
//!
//! The bound of a `Forall` cannot be left out in an annotation, but the classifier of an alias can.
//! So `[h :> x](<'a@h> -> unit)` is written `_ polymorphic`, after the declaration
//! `type 'a polymorphic@g = [h :> g](<'a@h> -> unit)`.

use crate::stack::grow;
use crate::types::{Classifier, Type, TypeKind};

/// `ty` with the user's `Forall`s and no others. A classifier that cannot be named is a hole, or
/// [`Classifier::Own`] where it is a bound.
pub(super) fn portable(ty: &Type) -> Type {
    portable_under(ty, &mut Vec::new())
}

/// Whether a [`portable`] type must be written as an alias.
pub(super) fn needs_alias(ty: &Type) -> bool {
    ty.mentions(Classifier::Own)
}

/// `kept` tells, for each `Forall` around `ty` from the outermost, whether it stays.
fn portable_under(ty: &Type, kept: &mut Vec<bool>) -> Type {
    if !ty.has_classifier() {
        return ty.clone();
    }
    grow(|| match ty.kind() {
        TypeKind::Forall(bounds, body) => {
            // One whose parameters are unused says nothing, and would only take the holes under it.
            let stays = bounds.iter().any(|bound| bound.name.is_some()) && body.open(&[]) != *body;
            kept.push(stays);
            let body = portable_under(body, kept);
            kept.pop();
            // A hole in the body, a bound with no name, or the code in a type variable may stand
            // for an outer scope. The bound must then be free to rise to that scope.
            let is_exact =
                !body.mentions(Classifier::Hole) && !needs_alias(&body) && !body.has_var();
            let bound = |at| match at {
                Classifier::Top if is_exact => at,
                _ => parameter(at, kept).unwrap_or(Classifier::Own),
            };
            if stays {
                ty.map(|_| body.clone(), bound)
            } else {
                body
            }
        }
        kind => {
            let own = kind.classifiers().next().and_then(|at| match at {
                // Elsewhere it is more likely to be inferred, and would only tie inference's hands.
                Classifier::Top if kept.contains(&true) => Some(at),
                _ => parameter(at, kept),
            });
            ty.map(
                |child| portable_under(child, kept),
                |_| own.unwrap_or(Classifier::Hole),
            )
        }
    })
}

/// `at`, counting only the `Forall`s that stay, if it is a parameter of one of them.
fn parameter(at: Classifier, kept: &[bool]) -> Option<Classifier> {
    let Classifier::Bound { depth, index } = at else {
        return None;
    };
    let (&stays, inner) = kept[kept.len().checked_sub(depth as usize + 1)?..].split_first()?;
    let depth = inner.iter().filter(|&&stays| stays).count() as u32;
    stays.then_some(Classifier::Bound { depth, index })
}

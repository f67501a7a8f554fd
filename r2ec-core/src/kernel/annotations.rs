//! Chooses the types that erasure leaves on quoted terms. Nothing here bears on what is accepted.
//!
//! The paper shows that generated code has a type, but not that inference can find it. Inference
//! needs to be told two things: which types are polymorphic in a classifier, and which type
//! variables of a function that passes code to a continuation stand for code. So a type is kept
//! where the user wrote it, and where it crosses between a quotation and its generator:
//!
//! ```text
//! let rule : <[h :> !](<int@h> -> <int@h>)@!> = .< fun c -> c >.
//! ```
//!
//! makes the code `(fun c -> c : [h :> !](<int@h> -> <int@h>))`.

use rustc_hash::FxHashMap;

use crate::explicit::{Kind, Term};
use crate::stack::grow;
use crate::types::{Type, TypeKind};

/// The type of each quoted term that has a classifier, which only programs of three or more stages
/// have. Terms are known by the address of their boxed form, which moving a program does not
/// change.
#[derive(Default)]
pub struct QuotedTypes(FxHashMap<usize, Type>);

/// Where a term stands.
#[derive(Clone, Copy, PartialEq)]
pub enum TermRole {
    /// Directly inside a quotation, where the generator may have chosen its type.
    QuotationBody,
    /// As the value of a `let` or `let rec`.
    Definition,
    /// Anywhere else.
    Other,
}

fn address(term: &Term) -> usize {
    std::ptr::from_ref::<Kind>(&term.kind).addr()
}

impl QuotedTypes {
    pub fn record(&mut self, term: &Term, ty: &Type) {
        if ty.has_classifier() {
            self.0.insert(address(term), ty.clone());
        }
    }

    /// The types to leave on what `term` erases to, the innermost first.
    pub fn kept(&self, term: &Term, role: TermRole) -> Vec<Type> {
        if self.0.is_empty() {
            return Vec::new();
        }
        let mut kept = Vec::new();
        if let Some(ty) = self.0.get(&address(term)) {
            let is_needed = match role {
                TermRole::QuotationBody => is_hard_to_infer(ty),
                // A splice keeps a definition from being generalised, but only until it is filled.
                TermRole::Definition => takes_continuation(ty) && !term.can_generalise(),
                TermRole::Other => false,
            };
            kept.extend(is_needed.then(|| ty.clone()));
        }
        let mut layer = Some(term);
        // In `[g :> !] [h :> g] e`, only the type of the whole can say where `g` goes.
        let mut is_under_abstraction = false;
        while let Some(term) = layer {
            let ty = self.0.get(&address(term));
            let is_needed;
            (is_needed, layer) = match &*term.kind {
                Kind::Annotate(inner, _) => (!is_under_abstraction, Some(inner)),
                Kind::Abstract(_, _, inner) => (
                    is_written(term, inner) && !is_under_abstraction,
                    Some(inner),
                ),
                Kind::Instantiate(inner, _) | Kind::Coerce(inner, _) => (false, Some(inner)),
                Kind::Splice(1.., ..) => (ty.is_some_and(is_hard_to_infer), None),
                _ => (false, None),
            };
            is_under_abstraction |=
                matches!(*term.kind, Kind::Abstract(..)) && (is_needed || !kept.is_empty());
            kept.extend(ty.filter(|_| is_needed).cloned());
        }
        kept.reverse();
        kept
    }
}

/// An abstraction that inference adds has the position of its `body`. One that was built without
/// any position may be the user's.
fn is_written(abstraction: &Term, body: &Term) -> bool {
    abstraction.span.range().is_empty() || abstraction.span.range() != body.span.range()
}

fn is_hard_to_infer(ty: &Type) -> bool {
    has_written_forall(ty) || takes_continuation(ty)
}

/// Only the user's `Forall`s have names for their parameters.
fn has_written_forall(ty: &Type) -> bool {
    any_part(
        ty,
        &|kind| matches!(kind, TypeKind::Forall(bounds, _) if bounds.iter().any(|bound| bound.name.is_some())),
    )
}

/// Whether it has a function whose parameter holds another function on code.
fn takes_continuation(ty: &Type) -> bool {
    let is_function = |kind: &TypeKind| matches!(kind, TypeKind::Fun(..));
    any_part(
        ty,
        &|kind| matches!(kind, TypeKind::Fun(param, _) if any_part(param, &is_function)),
    )
}

/// Whether `test` holds of any part of `ty` that has a classifier.
fn any_part(ty: &Type, test: &dyn Fn(&TypeKind) -> bool) -> bool {
    ty.has_classifier()
        && (test(ty.kind()) || grow(|| ty.kind().children().any(|part| any_part(part, test))))
}

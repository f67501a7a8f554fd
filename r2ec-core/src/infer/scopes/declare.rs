//! Classifiers for declared types.
//!
//! A type that holds code gets one classifier of its own. Its functions are polymorphic, so that a value can be
//! used under binders that it has never heard of. The exception is a function that only consumes code: if it
//! were polymorphic, it could do nothing with it.

use super::layout::{Arrow, Choice, Policy, Positions, lay_out};
use super::ty::Ty;
use crate::stack::grow;
use crate::types::{Classifier, Decl, Definition, Type, TypeKind};

/// Declares a group of types. Their fields have a `Hole` for each classifier that the user left out,
/// references to siblings have a classifier only if the user wrote one, and `classified` is set only
/// where the user named the type's classifier.
pub fn declare(mut members: Vec<Definition>) -> Vec<Decl> {
    let classified = classified(&members);
    let mut positions = Positions::default();
    for (member, own) in members.iter_mut().zip(&classified) {
        member.classified = *own;
        for field in member.cases.iter_mut().flat_map(|case| &mut case.fields) {
            let skeleton = lay_out(&with_holes(&field.ty, &classified), &Fields, &mut positions);
            field.ty = Ty::new(&skeleton, 0).spell(|classifier| match classifier {
                Classifier::Scope(index) => match positions.all[index.0 as usize].choice {
                    Choice::Free => Classifier::Own,
                    Choice::Written(written) => written,
                    Choice::Bound { depth, index } => Classifier::Bound { depth, index },
                },
                other => other,
            });
        }
    }
    Decl::group(members)
}

struct Fields;

impl Policy for Fields {
    fn opens(&self, arrow: &Arrow) -> bool {
        !arrow.consumes
    }

    fn keeps(&self, _: Classifier) -> bool {
        true
    }
}

/// Which members need a classifier: those with a hole, and those that hold one that needs it.
fn classified(members: &[Definition]) -> Vec<bool> {
    let mut holders = vec![Vec::new(); members.len()];
    let mut found = Vec::new();
    for (index, member) in members.iter().enumerate() {
        let mut parts: Vec<_> = member
            .cases
            .iter()
            .flat_map(|case| &case.fields)
            .map(|field| &field.ty)
            .collect();
        if member.classified || parts.iter().any(|ty| ty.mentions(Classifier::Hole)) {
            found.push(index);
        }
        while let Some(part) = parts.pop() {
            if let TypeKind::Declared(decl, _, None) = part.kind()
                && let Some(held) = decl.sibling_index().and_then(|held| holders.get_mut(held))
            {
                held.push(index);
            }
            parts.extend(part.kind().children().filter(|child| child.has_sibling()));
        }
    }
    let mut classified = vec![false; members.len()];
    while let Some(index) = found.pop() {
        classified[index] = true;
        found.append(&mut holders[index]);
    }
    classified
}

/// Gives each reference to a sibling a classifier exactly if the sibling takes one.
fn with_holes(ty: &Type, classified: &[bool]) -> Type {
    if !ty.has_sibling() {
        return ty.clone();
    }
    let mut kind = grow(|| {
        ty.kind()
            .map(|part| with_holes(part, classified), |own| own)
    });
    if let TypeKind::Declared(decl, _, at) = &mut kind
        && let Some(index) = decl.sibling_index()
    {
        *at = (classified.get(index) == Some(&true)).then(|| at.unwrap_or(Classifier::Hole));
    }
    Type::new(kind)
}

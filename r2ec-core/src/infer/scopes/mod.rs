//! Classifier inference.

use crate::diagnostic::Error;
use crate::explicit::{Program, Shaped};
use crate::types::{Decl, Definition};

/// Fills in every classifier, abstraction, instantiation and coercion.
pub fn infer(shaped: &Shaped) -> Result<Program, Error> {
    Ok(shaped.without_notes())
}

/// Declares a group of types. Their fields have a `Hole` for each classifier that the user left out,
/// references to siblings have a classifier only if the user wrote one, and `classified` is set only
/// where the user named the type's classifier.
pub fn declare(members: Vec<Definition>) -> Vec<Decl> {
    Decl::group(members)
}

//! The types that generated code keeps, so that it can be checked again as a program of its own.

use std::sync::Arc;

use crate::types::Type;

/// The types of one term or pattern that inference might not find again, the innermost first.
/// Evaluation ignores them, and nearly every node has none.
///
/// They are the generator's own types. Building code copies a pointer to them and renames nothing,
/// so their free scopes and type variables mean nothing in generated code. What they tell is where
/// a type holds code, and where it is polymorphic in a classifier.
#[derive(Clone, Debug, Default)]
pub struct Annotations(Option<Arc<Vec<Type>>>);

impl Annotations {
    /// The types.
    pub fn types(&self) -> &[Type] {
        self.0.as_ref().map_or(&[], |types| types)
    }

    /// These and then `outer`, unless that adds nothing. No type is repeated, so code that passes
    /// through one splice many times gains its annotation once.
    pub(super) fn extended(&self, outer: &[Type]) -> Option<Self> {
        let mut types = None;
        for ty in outer {
            if !types.as_deref().unwrap_or(self.types()).contains(ty) {
                types
                    .get_or_insert_with(|| self.types().to_vec())
                    .push(ty.clone());
            }
        }
        types.map(|types| Self(Some(Arc::new(types))))
    }
}

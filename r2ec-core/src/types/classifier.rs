//! Classifiers: the names of scopes.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHashMap;

use crate::name::Name;

/// A scope opened by a binder, a splice or a classifier abstraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ScopeId(pub u32);

/// What scopes are called in messages: the user's `@g`, or else the variable that opens them.
pub type ScopeNames = FxHashMap<ScopeId, Name>;

/// A classifier position in a type or term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Classifier {
    /// `!`
    Top,
    /// A scope of the context.
    Scope(ScopeId),
    /// Parameter `index` of the `Forall` that is `depth` binders out. Bound classifiers have no
    /// names, so substitution cannot capture and equality of types is structural.
    Bound {
        /// 0 is the innermost `Forall`.
        depth: u32,
        /// Which of its parameters.
        index: u32,
    },
    /// In a type declaration, the declared type's own classifier.
    Own,
    /// Not inferred yet. The kernel refuses it.
    Hole,
}

/// Tables are keyed by scopes, so one word is enough.
impl Hash for Classifier {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(if let Self::Scope(scope) = self {
            scope.0
        } else {
            u32::MAX / 2
        });
    }
}

/// `scope :> bound` in a classifier abstraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScopeParam {
    /// The classifier declared.
    pub scope: ScopeId,
    /// What it can reach.
    pub bound: Classifier,
}

//! The variables that patterns bind, before they come into scope.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::store::StoreType;
use crate::explicit::Binder;
use crate::name::Name;
use crate::syntax::Ident;

/// A variable that a pattern binds, and that is not in scope yet.
#[derive(Clone)]
pub struct PatternVariable<'e> {
    pub binder: Binder,
    pub scope_name: Option<&'e Ident>,
    pub ty: StoreType,
}

/// Variables of distinct names, in order. Nearly always there is one, which needs no allocation.
#[derive(Clone, Default)]
pub struct PatternVariables<'e> {
    all: SmallVec<[PatternVariable<'e>; 1]>,
    /// The places of all but the first [`SCANNED`].
    places: FxHashMap<Name, usize>,
}

const SCANNED: usize = 8;

impl<'e> PatternVariables<'e> {
    pub fn all(&self) -> &[PatternVariable<'e>] {
        &self.all
    }

    pub fn into_all(self) -> impl Iterator<Item = PatternVariable<'e>> {
        self.all.into_iter()
    }

    fn place(&self, name: &Name) -> Option<usize> {
        let scanned = self
            .all
            .iter()
            .take(SCANNED)
            .position(|bound| bound.binder.name == *name);
        scanned.or_else(|| self.places.get(name).copied())
    }

    pub fn get(&self, name: &Name) -> Option<&PatternVariable<'e>> {
        self.place(name).map(|place| &self.all[place])
    }

    /// Adds a variable at the end, or in place of the one of that name.
    pub fn insert(&mut self, bound: PatternVariable<'e>) {
        if let Some(place) = self.place(&bound.binder.name) {
            self.all[place] = bound;
            return;
        }
        if self.all.len() >= SCANNED {
            self.places
                .insert(bound.binder.name.clone(), self.all.len());
        }
        self.all.push(bound);
    }

    /// Takes out all but the first `count`.
    pub fn split_off(&mut self, count: usize) -> Self {
        let mut rest = Self::default();
        for bound in self.all.drain(count..) {
            self.places.remove(&bound.binder.name);
            rest.insert(bound);
        }
        rest
    }
}

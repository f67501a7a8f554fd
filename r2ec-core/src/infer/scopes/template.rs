//! Templates: shapes given classifiers.

use super::Inference;
use super::graph::{PlaceId, Slot, Target, Time};
use super::layout::{Arrow, Choice, Key, Level, Policy, Position, lay_out};
use super::plan::{Plan, Site};
use super::tree::{Scope, Spot, Tree};
use crate::stack::grow;
use crate::types::{Classifier, Type, TypeKind};

/// Which arrows a template opens before any failure asks it to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// None.
    Plain,
    /// The outermost, because a `let` is about to name the value.
    Definition,
    /// All that are not in a cell or in code, because the value is a combinator that passes code under binders.
    Combinator,
}

/// Which further arrows templates open, because opening them one attempt at a time is taking too long.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Haste {
    None,
    /// Those of the functions that definitions give out.
    Results,
    All,
}

/// A classifier position of a template.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub site: Site<'a>,
    pub style: Style,
    pub built: Time,
    pub position: Position,
}

struct Planned<'p, 'a> {
    plan: Option<&'p Plan<'a>>,
    style: Style,
    haste: Haste,
    tree: &'p Tree<'a>,
    spot: Spot,
}

impl Policy for Planned<'_, '_> {
    fn opens(&self, arrow: &Arrow) -> bool {
        let by_style = match (self.style, self.haste) {
            (Style::Combinator, _) | (_, Haste::All) => true,
            (Style::Definition, Haste::Results) => !arrow.negative,
            (Style::Definition, Haste::None) => arrow.outermost,
            (Style::Plain, _) => false,
        };
        (by_style && arrow.exposed) || self.plan.is_some_and(|plan| plan.open.contains(&arrow.node))
    }

    /// A sketch may name a scope from inside its term. As a hole, it is found to escape.
    fn keeps(&self, written: Classifier) -> bool {
        self.tree.find(written, self.spot).is_some()
    }

    fn ceiling(&self, key: Key) -> Option<Level> {
        Some(self.plan?.pins.get(&key)?.ceiling)
    }

    fn depth(&self, key: Key) -> Option<u32> {
        self.plan?.depths.get(&key).copied()
    }
}

impl<'a> Inference<'a> {
    /// A well-formed type at `spot` that agrees with `sketch`.
    pub(super) fn template(&mut self, sketch: &Type, site: Site<'a>, style: Style, spot: Spot) -> Type {
        if !sketch.has_classifier() {
            return sketch.clone();
        }
        let sketch = &self.twins.translate(sketch);
        let policy = Planned { plan: self.plans.get(&site), style, haste: self.haste, tree: &self.graph.tree, spot };
        let (ty, positions) = lay_out(sketch, self.graph.slot_count(), &policy);
        let built = self.now();
        for position in positions {
            let target = match position.choice {
                Choice::Free => self.graph.unknown(spot.innermost, spot.stage + position.depth),
                Choice::Written(written) => Target::Rigid(self.graph.tree.find(written, spot).unwrap_or(Scope::TOP)),
                Choice::Bound { depth, index } => Target::Bound { depth, index },
            };
            self.graph.add(Slot { place: Some(PlaceId(self.places.len() as u32)), ..Slot::new(target) });
            self.places.push(Place { site, style, built, position });
        }
        self.well_formed_at(&ty, spot, site.term.0);
        ty
    }

    /// `ty` with its `Forall`s as they are, and a new unknown at `spot` for every free classifier.
    pub(super) fn loosen(&mut self, ty: &Type, spot: Spot) -> Type {
        if !ty.has_classifier() {
            return ty.clone();
        }
        let own = ty.kind().map(Type::clone, |classifier| match self.graph.slot(classifier) {
            Slot { target: Target::Bound { .. }, .. } => classifier,
            slot => {
                let target = self.graph.unknown(spot.innermost, spot.stage + 1);
                self.graph.add(Slot { target, ..slot })
            }
        });
        let inside = Spot { stage: spot.stage + u32::from(matches!(own, TypeKind::Code(..))), ..spot };
        Type::new(grow(|| own.map(|part| self.loosen(part, inside), |classifier| classifier)))
    }

    pub(super) fn place(&self, classifier: Classifier) -> Option<&Place<'a>> {
        self.graph.slot(classifier).place.map(|place| &self.places[place.0 as usize])
    }
}

//! Templates: shapes given classifiers.

use super::Inference;
use super::graph::{PlaceId, Slot, Target, Time};
use super::layout::{Arrow, Choice, Key, Level, Policy, Position, lay_out};
use super::plan::{Plan, Site};
use super::tree::{Scope, Spot, Tree};
use super::ty::{Ty, TyBuf};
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
        (by_style && arrow.exposed)
            || self
                .plan
                .is_some_and(|plan| plan.open.contains(&arrow.node))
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
    pub(super) fn template(
        &mut self,
        sketch: &Type,
        site: Site<'a>,
        style: Style,
        spot: Spot,
    ) -> TyBuf {
        if !sketch.has_classifier() {
            return self.graph.load(sketch).to_buf();
        }
        let sketch = &self.twins.translate(sketch);
        let policy = Planned {
            plan: self.plans.get(&site),
            style,
            haste: self.haste,
            tree: &self.graph.tree,
            spot,
        };
        let ty = TyBuf::new(
            lay_out(sketch, &policy, &mut self.positions),
            self.graph.slot_count(),
        );
        let built = self.now();
        for &position in &self.positions.all {
            let target = match position.choice {
                Choice::Free => self
                    .graph
                    .unknown(spot.innermost, spot.stage + position.depth),
                Choice::Written(written) => {
                    Target::Rigid(self.graph.tree.find(written, spot).unwrap_or(Scope::TOP))
                }
                Choice::Bound { depth, index } => Target::Bound { depth, index },
            };
            self.graph.add(Slot {
                place: Some(PlaceId::new(self.places.len())),
                ..Slot::new(target)
            });
            self.places.push(Place {
                site,
                style,
                built,
                position,
            });
        }
        self.well_formed_at(ty.get(), spot, site.term.0);
        ty
    }

    /// `ty` with its `Forall`s as they are, and a new unknown at `spot` for every free classifier.
    pub(super) fn loosen<'t>(&mut self, ty: Ty<'t>, spot: Spot) -> Ty<'t> {
        let loosened = self.graph.duplicate(ty);
        self.make_unknown(loosened, spot);
        loosened
    }

    fn make_unknown(&mut self, ty: Ty<'_>, spot: Spot) {
        for classifier in ty.own().iter() {
            let slot = self.graph.slot(classifier);
            if !matches!(slot.target, Target::Bound { .. }) {
                let target = self.graph.unknown(spot.innermost, spot.stage + 1);
                self.graph.set(classifier, Slot { target, ..slot });
            }
        }
        let inside = Spot {
            stage: spot.stage + u32::from(matches!(ty.skeleton.kind(), TypeKind::Code(..))),
            ..spot
        };
        grow(|| {
            ty.parts()
                .filter(|part| part.has_classifier())
                .for_each(|part| self.make_unknown(part, inside))
        });
    }

    pub(super) fn place(&self, classifier: Classifier) -> Option<&Place<'a>> {
        self.graph
            .slot(classifier)
            .place
            .map(|place| &self.places[place.index()])
    }
}

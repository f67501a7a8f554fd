//! Constraints from types: subtyping, equality, instantiation and well-formedness.

use smallvec::SmallVec;

use super::graph::{Slot, Target};
use super::mistake::Mistake;
use super::tree::{Opener, Spot};
use super::{Inference, Node};
use crate::explicit::{Coercion, Kind, Term};
use crate::stack::{Deep, grow};
use crate::types::{Bound, Classifier, ScopeId, ScopeParam, Type, TypeKind};

/// The inside of a `Forall`, whose scopes are open until the caller leaves them.
pub struct Opened {
    pub params: Vec<ScopeParam>,
    pub scope: ScopeId,
    pub body: Type,
    args: Vec<Classifier>,
}

impl<'a> Inference<'a> {
    /// `term`, which has the type `from`, at the type `to`.
    pub(super) fn coerce(&mut self, term: Term, from: &Type, to: &Type, why: &'a Node) -> Term {
        coerced(term, self.subtype(from, to, why))
    }

    fn subtype(&mut self, from: &Type, to: &Type, why: &'a Node) -> Coercion {
        if !from.has_classifier() && !to.has_classifier() {
            return Coercion::Refl;
        }
        let spot = self.graph.tree.spot();
        let coercion = grow(|| match (from.kind(), to.kind()) {
            (_, TypeKind::Forall(bounds, body)) => {
                let Opened { params, scope, body, .. } = self.open(bounds, body, None, why);
                Coercion::Abstract(params, scope, Deep::new(self.subtype(from, &body, why)))
            }
            (TypeKind::Forall(bounds, body), _) => {
                let (args, instance) = self.instantiate(bounds, body, why);
                Coercion::Then(Deep::new(Coercion::Instantiate(args)), Deep::new(self.subtype(&instance, to, why)))
            }
            (TypeKind::Code(from, old), TypeKind::Code(to, new)) => {
                self.graph.reach(*old, *new, why);
                if from.has_classifier() || to.has_classifier() {
                    self.graph.tree.enter_quote(*new, why);
                }
                match self.subtype(from, to, why) {
                    Coercion::Refl if self.graph.target(*old) == self.graph.target(*new) => Coercion::Refl,
                    inner => Coercion::Code(Deep::new(inner), *new),
                }
            }
            (TypeKind::Fun(old_param, old_result), TypeKind::Fun(new_param, new_result)) => {
                match (self.subtype(new_param, old_param, why), self.subtype(old_result, new_result, why)) {
                    (Coercion::Refl, Coercion::Refl) => Coercion::Refl,
                    (param, result) => Coercion::Fun(new_param.clone(), Deep::new(param), Deep::new(result)),
                }
            }
            (TypeKind::Tuple(old), TypeKind::Tuple(new)) => {
                Coercion::Tuple(Deep::new(old.iter().zip(new).map(|(old, new)| self.subtype(old, new, why)).collect()))
            }
            (TypeKind::Declared(decl, old_args, old), TypeKind::Declared(other, new_args, new)) if decl == other => {
                if let (Some(old), Some(new)) = (*old, *new) {
                    self.graph.reach(old, new, why);
                    if !decl.is_covariant_in_classifier() {
                        self.graph.reach(new, old, why);
                    }
                }
                let each = old_args.iter().zip(new_args).enumerate().map(|(index, (old, new))| {
                    if decl.is_covariant_in(index) {
                        self.subtype(old, new, why)
                    } else {
                        self.invariant(old, new, why)
                    }
                });
                Coercion::Declared(Deep::new(each.collect()), *new)
            }
            _ => self.invariant(from, to, why),
        });
        self.graph.tree.leave(spot);
        coercion
    }

    fn invariant(&mut self, from: &Type, to: &Type, why: &'a Node) -> Coercion {
        self.equate(from, to, why);
        Coercion::Refl
    }

    /// Demands that two types of one shape are the same.
    pub(super) fn equate(&mut self, left: &Type, right: &Type, why: &'a Node) {
        if !left.has_classifier() && !right.has_classifier() {
            return;
        }
        let spot = self.graph.tree.spot();
        let same_classifiers = |this: &mut Self| {
            for (left, right) in left.kind().classifiers().zip(right.kind().classifiers()) {
                this.graph.reach(left, right, why);
                this.graph.reach(right, left, why);
            }
        };
        grow(|| match (left.kind(), right.kind()) {
            (TypeKind::Forall(bounds, left), TypeKind::Forall(others, right)) if bounds.len() == others.len() => {
                same_classifiers(self);
                let opened = self.open(bounds, left, None, why);
                let right = self.substitute(right, &opened.args, 0);
                self.equate(&opened.body, &right, why);
            }
            // The parameter fails to get into the other type, and the repair of that makes the two alike.
            (TypeKind::Forall(bounds, body), other) | (other, TypeKind::Forall(bounds, body)) => {
                self.mistakes.push(Mistake::UnlikePolymorphism(&why.span));
                let opened = self.open(bounds, body, None, why);
                self.equate(&opened.body, &Type::new(other.clone()), why);
            }
            (TypeKind::Declared(decl, ..), TypeKind::Declared(other, ..)) if decl != other => self.twins.clashed = true,
            (left, right) => {
                same_classifiers(self);
                left.children().zip(right.children()).for_each(|(left, right)| self.equate(left, right, why));
            }
        });
        self.graph.tree.leave(spot);
    }

    /// Opens the scopes of a `Forall`, under the ids of the user's abstraction if there is one.
    pub(super) fn open(
        &mut self,
        bounds: &[Bound],
        body: &Type,
        written: Option<(&[ScopeParam], ScopeId)>,
        term: &'a Node,
    ) -> Opened {
        let mut declared = Vec::with_capacity(bounds.len());
        for (index, bound) in bounds.iter().enumerate() {
            declared.push((written.map_or_else(|| self.ids.scope(), |(params, _)| params[index].scope), bound.lower));
        }
        let locus = matches!(body.kind(), TypeKind::Fun(param, _) if matches!(param.kind(), TypeKind::Locus(..)));
        for (&(id, _), bound) in declared.iter().zip(bounds).filter(|_| !locus && written.is_none()) {
            self.ids.names.extend(bound.name.clone().map(|name| (id, name)));
        }
        let scopes = self.graph.tree.declare(&declared, Opener::Parameter { term, locus });
        let args: Vec<_> = scopes.into_iter().map(|scope| self.graph.rigid(scope)).collect();
        let scope = written.map_or_else(|| self.ids.scope(), |(_, scope)| scope);
        self.graph.tree.enter(scope, Opener::Construct(term));
        let params = declared.into_iter().map(|(scope, bound)| ScopeParam { scope, bound }).collect();
        Opened { params, scope, body: self.substitute(body, &args, 0), args }
    }

    /// Like [`Type::open`], but each occurrence remembers its place.
    fn substitute(&mut self, body: &Type, args: &[Classifier], here: u32) -> Type {
        if !body.has_classifier() {
            return body.clone();
        }
        let mut replace = |classifier| match self.graph.slot(classifier) {
            slot @ Slot { target: Target::Bound { depth, index }, .. } if depth == here => {
                self.graph.add(Slot { target: self.graph.target(args[index as usize]), ..slot })
            }
            _ => classifier,
        };
        let own: SmallVec<[Classifier; 2]> = body.kind().classifiers().map(&mut replace).collect();
        let (mut own, inside) = (own.into_iter(), here + u32::from(matches!(body.kind(), TypeKind::Forall(..))));
        Type::new(grow(|| body.kind().map(|part| self.substitute(part, args, inside), |old| own.next().unwrap_or(old))))
    }

    /// An instance of a `Forall` at new unknowns.
    pub(super) fn instantiate(&mut self, bounds: &[Bound], body: &Type, why: &'a Node) -> (Vec<Classifier>, Type) {
        let spot = self.graph.tree.spot();
        let stages = (spot.stage + 1..).take(bounds.len());
        let unknowns: Vec<_> = stages.map(|stage| self.graph.unknown(spot.innermost, stage)).collect();
        let args: Vec<_> = unknowns.into_iter().map(|unknown| self.graph.occurrence(unknown)).collect();
        let instance = self.instance(bounds, body, &args, why);
        (args, instance)
    }

    /// T-Appcls
    pub(super) fn instance(&mut self, bounds: &[Bound], body: &Type, args: &[Classifier], why: &'a Node) -> Type {
        bounds.iter().zip(args).for_each(|(bound, &arg)| self.graph.reach(bound.lower, arg, why));
        let viewer = self.viewer(self.graph.tree.spot());
        self.see_in_turn(args.iter().copied(), viewer, why);
        self.substitute(body, args, 0)
    }

    /// `term` with every outer `Forall` of its type instantiated.
    pub(super) fn monomorphic(&mut self, mut term: Term, mut ty: Type, why: &'a Node) -> (Term, Type) {
        while let TypeKind::Forall(bounds, body) = ty.kind() {
            let (args, instance) = self.instantiate(bounds, body, why);
            (term, ty) = (coerced(term, Coercion::Instantiate(args)), instance);
        }
        (term, ty)
    }

    /// The current scope at `spot`, unless it sees every scope that is open there.
    fn viewer(&mut self, spot: Spot) -> Option<Classifier> {
        (!self.graph.tree.sees_all(spot.here)).then(|| self.graph.rigid(spot.here))
    }

    fn see_in_turn(&mut self, seen: impl Iterator<Item = Classifier>, mut viewer: Option<Classifier>, why: &'a Node) {
        for seen in seen {
            if let Some(viewer) = viewer.replace(seen) {
                self.graph.see(seen, viewer, why);
            }
        }
    }

    pub(super) fn well_formed(&mut self, ty: &Type, why: &'a Node) {
        self.well_formed_at(ty, self.graph.tree.spot(), why);
    }

    pub(super) fn well_formed_at(&mut self, ty: &Type, spot: Spot, why: &'a Node) {
        if ty.has_classifier() {
            let viewer = self.viewer(spot);
            if viewer.is_some() || spans_stages(ty) {
                self.visible(ty, viewer, why);
            }
        }
    }

    fn visible(&mut self, ty: &Type, viewer: Option<Classifier>, why: &'a Node) {
        if !ty.has_classifier() {
            return;
        }
        self.see_in_turn(ty.kind().classifiers(), viewer, why);
        grow(|| match ty.kind() {
            TypeKind::Code(body, at) => self.visible(body, Some(*at), why),
            TypeKind::Forall(bounds, body) => {
                let spot = self.graph.tree.spot();
                viewer.into_iter().for_each(|viewer| self.graph.tree.enter_quote(viewer, why));
                let opened = self.open(bounds, body, None, why);
                let viewer = viewer.map(|_| self.graph.rigid(self.graph.tree.spot().here));
                self.visible(&opened.body, viewer, why);
                self.graph.tree.leave(spot);
            }
            kind => kind.children().for_each(|part| self.visible(part, viewer, why)),
        });
    }
}

/// Whether one of its classifiers must be visible from another.
fn spans_stages(ty: &Type) -> bool {
    ty.has_classifier()
        && match ty.kind() {
            TypeKind::Code(body, _) => body.has_classifier(),
            TypeKind::Forall(bounds, _) if bounds.len() > 1 => true,
            kind => grow(|| kind.children().any(spans_stages)),
        }
}

fn coerced(term: Term, coercion: Coercion) -> Term {
    if matches!(coercion, Coercion::Refl) {
        return term;
    }
    let span = term.span.clone();
    Term::new(Kind::Coerce(term, coercion), span)
}

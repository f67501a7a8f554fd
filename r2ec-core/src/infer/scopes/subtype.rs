//! Constraints from types: subtyping, equality, instantiation and well-formedness.

use smallvec::SmallVec;

use super::draft::{Op, Step};
use super::graph::Run;
use super::mistake::Mistake;
use super::tree::{Abstraction, Spot};
use super::ty::{Forall, Form, Ty};
use super::{Inference, Node};
use crate::stack::grow;
use crate::types::{Classifier, ScopeId, ScopeParam, Type, TypeKind};

/// The inside of a `Forall`, whose scopes are open until the caller leaves them.
pub struct Opened<'t> {
    pub scopes: Abstraction,
    pub body: Ty<'t>,
    args: Run,
}

impl<'a> Inference<'a> {
    /// Gives the last term drafted, which has the type `from`, the type `to`.
    pub(super) fn coerce(&mut self, from: Ty<'_>, to: Ty<'_>, why: &'a Node) {
        let start = self.draft.len();
        if self.subtype(from, to, why) {
            self.draft.push(Op::Coerce)
        } else {
            self.draft.truncate(start)
        }
    }

    /// Drafts a coercion, and tells whether it is more than `Refl`.
    fn subtype(&mut self, from: Ty<'_>, to: Ty<'_>, why: &'a Node) -> bool {
        let mut step = Step::Refl;
        if from.has_classifier() || to.has_classifier() {
            let (spot, start) = (self.graph.tree.spot(), self.draft.len());
            step = grow(|| self.subtype_parts(from, to, why));
            self.graph.tree.leave(spot);
            if let Step::Refl = step {
                self.draft.truncate(start);
            }
        }
        let changes = !matches!(step, Step::Refl);
        self.draft.push(Op::Coercion(step));
        changes
    }

    /// Drafts the parts of a coercion, and gives its form.
    fn subtype_parts(&mut self, from: Ty<'_>, to: Ty<'_>, why: &'a Node) -> Step {
        match (from.form(), to.form()) {
            (_, Form::Forall(forall)) => {
                let Opened { scopes, body, .. } = self.open(forall, None, why);
                self.subtype(from, body, why);
                Step::Abstract(scopes)
            }
            (Form::Forall(forall), _) => {
                let (args, instance) = self.instantiate(forall, why);
                self.draft.push(Op::Coercion(Step::Instantiate(args)));
                self.subtype(instance, to, why);
                Step::Then
            }
            (Form::Code(from, old), Form::Code(to, new)) => {
                self.graph.reach(old, new, why);
                if from.has_classifier() || to.has_classifier() {
                    self.graph.tree.enter_quote(new, why);
                }
                let changes =
                    self.subtype(from, to, why) || self.graph.target(old) != self.graph.target(new);
                if changes { Step::Code(new) } else { Step::Refl }
            }
            (Form::Fun(old_param, old_result), Form::Fun(new_param, new_result)) => {
                let (param, result) = (
                    self.subtype(new_param, old_param, why),
                    self.subtype(old_result, new_result, why),
                );
                if !param && !result {
                    return Step::Refl;
                }
                self.draft.push(Op::Type(new_param.to_buf()));
                Step::Fun
            }
            (Form::Tuple, Form::Tuple) => {
                let mut count = 0;
                for (old, new) in from.parts().zip(to.parts()) {
                    self.subtype(old, new, why);
                    count += 1;
                }
                Step::Tuple(count)
            }
            (Form::Declared(decl, old), Form::Declared(other, new)) if decl == other => {
                if let (Some(old), Some(new)) = (old, new) {
                    self.graph.reach(old, new, why);
                    if !decl.is_covariant_in_classifier() {
                        self.graph.reach(new, old, why);
                    }
                }
                let mut count = 0;
                for (old, new) in from.parts().zip(to.parts()) {
                    if decl.is_covariant_in(count as usize) {
                        self.subtype(old, new, why);
                    } else {
                        self.equate(old, new, why);
                        self.draft.push(Op::Coercion(Step::Refl));
                    }
                    count += 1;
                }
                Step::Declared(count, new)
            }
            _ => {
                self.equate(from, to, why);
                Step::Refl
            }
        }
    }

    /// Demands that two types of one shape are the same.
    pub(super) fn equate(&mut self, left: Ty<'_>, right: Ty<'_>, why: &'a Node) {
        if !left.has_classifier() && !right.has_classifier() {
            return;
        }
        let spot = self.graph.tree.spot();
        let same_classifiers = |this: &mut Self| {
            for (left, right) in left.own().iter().zip(right.own().iter()) {
                this.graph.reach(left, right, why);
                this.graph.reach(right, left, why);
            }
        };
        grow(|| match (left.form(), right.form()) {
            (Form::Forall(left), Form::Forall(right)) if left.bounds.len == right.bounds.len => {
                same_classifiers(self);
                let opened = self.open(left, None, why);
                let right = self.graph.open(right.body, opened.args);
                self.equate(opened.body, right, why);
            }
            (Form::Forall(forall), _) => self.equate_unlike(forall, right, why),
            (_, Form::Forall(forall)) => self.equate_unlike(forall, left, why),
            (Form::Declared(decl, _), Form::Declared(other, _)) if decl != other => {
                self.twins.clashed = true
            }
            _ => {
                same_classifiers(self);
                left.parts()
                    .zip(right.parts())
                    .for_each(|(left, right)| self.equate(left, right, why));
            }
        });
        self.graph.tree.leave(spot);
    }

    /// The parameter fails to get into the other type, and the repair of that makes the two alike.
    fn equate_unlike(&mut self, forall: Forall<'_>, other: Ty<'_>, why: &'a Node) {
        self.mistakes.push(Mistake::UnlikePolymorphism(&why.span));
        let opened = self.open(forall, None, why);
        self.equate(opened.body, other, why);
    }

    /// Opens the scopes of a `Forall`, under the ids of the user's abstraction if there is one.
    pub(super) fn open<'t>(
        &mut self,
        Forall {
            params,
            bounds,
            body,
        }: Forall<'t>,
        written: Option<(&[ScopeParam], ScopeId)>,
        term: &'a Node,
    ) -> Opened<'t> {
        let locus = matches!(body.skeleton.kind(), TypeKind::Fun(param, _) if matches!(param.kind(), TypeKind::Locus(..)));
        let mut declared = SmallVec::<[ScopeParam; 2]>::new();
        for (index, bound) in bounds.iter().enumerate() {
            let scope = written.map_or_else(|| self.ids.scope(), |(params, _)| params[index].scope);
            if let Some(name) = params[index]
                .name
                .as_ref()
                .filter(|_| !locus && written.is_none())
            {
                self.ids.names.insert(scope, name.clone());
            }
            declared.push(ScopeParam { scope, bound });
        }
        let own = written.map_or_else(|| self.ids.scope(), |(_, scope)| scope);
        let scopes = self
            .graph
            .tree
            .enter_abstraction(&declared, own, term, locus);
        let args = self
            .graph
            .run(|graph| scopes.params().for_each(|scope| _ = graph.rigid(scope)));
        Opened {
            scopes,
            body: self.graph.open(body, args),
            args,
        }
    }

    /// An instance of a `Forall` at new unknowns.
    pub(super) fn instantiate<'t>(&mut self, forall: Forall<'t>, why: &'a Node) -> (Run, Ty<'t>) {
        let spot = self.graph.tree.spot();
        let args = self.graph.run(|graph| {
            for ahead in 0..forall.bounds.len {
                let unknown = graph.unknown(spot.innermost, spot.stage + 1 + ahead);
                graph.occurrence(unknown);
            }
        });
        (args, self.instance(forall, args, why))
    }

    /// T-Appcls
    pub(super) fn instance<'t>(&mut self, forall: Forall<'t>, args: Run, why: &'a Node) -> Ty<'t> {
        forall
            .bounds
            .iter()
            .zip(args.iter())
            .for_each(|(bound, arg)| self.graph.reach(bound, arg, why));
        let viewer = self.viewer(self.graph.tree.spot());
        self.see_in_turn(args, viewer, why);
        self.graph.open(forall.body, args)
    }

    /// Instantiates every outer `Forall` of `ty`, which is the type of the last term drafted.
    pub(super) fn monomorphic<'t>(&mut self, mut ty: Ty<'t>, why: &'a Node) -> Ty<'t> {
        while let Form::Forall(forall) = ty.form() {
            let (args, instance) = self.instantiate(forall, why);
            self.draft.push(Op::Coercion(Step::Instantiate(args)));
            self.draft.push(Op::Coerce);
            ty = instance;
        }
        ty
    }

    /// The current scope at `spot`, unless it sees every scope that is open there.
    fn viewer(&mut self, spot: Spot) -> Option<Classifier> {
        (!self.graph.tree.sees_all(spot.here)).then(|| self.graph.rigid(spot.here))
    }

    fn see_in_turn(&mut self, seen: Run, mut viewer: Option<Classifier>, why: &'a Node) {
        for seen in seen.iter() {
            if let Some(viewer) = viewer.replace(seen) {
                self.graph.see(seen, viewer, why);
            }
        }
    }

    pub(super) fn well_formed(&mut self, ty: Ty<'_>, why: &'a Node) {
        self.well_formed_at(ty, self.graph.tree.spot(), why);
    }

    pub(super) fn well_formed_at(&mut self, ty: Ty<'_>, spot: Spot, why: &'a Node) {
        if ty.has_classifier() {
            let viewer = self.viewer(spot);
            if viewer.is_some() || spans_stages(ty.skeleton) {
                self.visible(ty, viewer, why);
            }
        }
    }

    fn visible(&mut self, ty: Ty<'_>, viewer: Option<Classifier>, why: &'a Node) {
        if !ty.has_classifier() {
            return;
        }
        self.see_in_turn(ty.own(), viewer, why);
        grow(|| match ty.form() {
            Form::Code(body, at) => self.visible(body, Some(at), why),
            Form::Forall(forall) => {
                let spot = self.graph.tree.spot();
                viewer
                    .into_iter()
                    .for_each(|viewer| self.graph.tree.enter_quote(viewer, why));
                let opened = self.open(forall, None, why);
                let viewer = viewer.map(|_| self.graph.rigid(self.graph.tree.spot().here));
                self.visible(opened.body, viewer, why);
                self.graph.tree.leave(spot);
            }
            _ => ty.parts().for_each(|part| self.visible(part, viewer, why)),
        });
    }
}

/// Whether one of its classifiers must be visible from another.
fn spans_stages(ty: &Type) -> bool {
    ty.classifier_count() > 1
        && match ty.kind() {
            TypeKind::Code(body, _) => body.has_classifier(),
            TypeKind::Forall(bounds, _) if bounds.len() > 1 => true,
            kind => grow(|| kind.children().any(spans_stages)),
        }
}

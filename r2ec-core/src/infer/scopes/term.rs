//! The walk over terms. Types are pushed into the forms that build a value, and come out of those that use one.
//! Each function that walks a term drafts it.

use super::draft::Op;
use super::mistake::Mistake;
use super::plan::{Purpose, Site};
use super::sketch::is_written;
use super::subtype::Opened;
use super::template::Style;
use super::tree::Spot;
use super::ty::{Form, Ty, TyBuf};
use super::{Inference, Node};
use crate::explicit::Kind;
use crate::stack::grow;
use crate::types::{Classifier, ScopeId, Type, TypeKind};

/// The type that a term must have. If the context has no wish, the first value in tail position decides it.
pub struct Goal<'a> {
    ty: Option<TyBuf>,
    /// The term that takes the value, or else the whole term that gives it.
    why: &'a Node,
    /// Where the type must be well formed.
    spot: Spot,
    style: Style,
    /// Whether several branches share it.
    shared: bool,
}

impl<'a> Inference<'a> {
    pub(super) fn goal(&self, ty: Option<TyBuf>, why: &'a Node, style: Style) -> Goal<'a> {
        Goal {
            ty,
            why,
            spot: self.graph.tree.spot(),
            style,
            shared: false,
        }
    }

    /// `term` at exactly the type `ty`, which `why` wants.
    pub(super) fn check(&mut self, term: &'a Node, ty: Ty<'_>, why: &'a Node) {
        self.term(term, &mut self.goal(Some(ty.to_buf()), why, Style::Plain));
    }

    /// Likewise, at its shape if there is no `ty`.
    pub(super) fn check_or_shape(&mut self, term: &'a Node, ty: Option<TyBuf>, why: &'a Node) {
        let ty = self.or_shape(ty, term);
        self.term(term, &mut self.goal(Some(ty), why, Style::Plain));
    }

    fn or_shape(&mut self, ty: Option<TyBuf>, term: &Node) -> TyBuf {
        ty.unwrap_or_else(|| self.graph.load(&term.note).to_buf())
    }

    /// `term`, whose type holds no code or does not matter.
    fn plain(&mut self, term: &'a Node) {
        if term.note.has_classifier() {
            self.apart(|this| this.infer(term, Style::Plain));
        } else {
            self.check_or_shape(term, None, term);
        }
    }

    pub(super) fn infer(&mut self, term: &'a Node, style: Style) -> TyBuf {
        let term = self.current(term);
        let style = self.copies.style(term).unwrap_or(style);
        if let Some(found) = grow(|| self.synthesise(term, style)) {
            return found;
        }
        let mut goal = self.goal(None, term, style);
        self.term(term, &mut goal);
        self.or_shape(goal.ty, term)
    }

    pub(super) fn term(&mut self, term: &'a Node, goal: &mut Goal<'a>) {
        let term = self.current(term);
        self.graph.work += 1;
        grow(|| {
            let spot = self.graph.tree.spot();
            if self.pass_on(term, goal) {
                self.graph.tree.leave(spot);
                return self.draft.push(Op::Term(term));
            }
            let undecided = goal.ty.is_none();
            self.apart(|this| {
                if undecided {
                    goal.ty = None;
                }
                // An earlier attempt may have replaced this very term.
                if this.copies.is_replaced(term) {
                    this.term(term, goal)
                } else {
                    this.meet(term, goal)
                }
            });
        });
    }

    /// The parts of `term`, if it is one of the forms whose value is that of a part.
    fn pass_on(&mut self, term: &'a Node, goal: &mut Goal<'a>) -> bool {
        match &*term.kind {
            Kind::Let(bindings, body) => {
                self.bindings(bindings);
                self.term(body, goal);
            }
            Kind::LetRec(group, body) => {
                self.group(group);
                self.term(body, goal);
            }
            Kind::Seq(first, second) => {
                self.plain(first);
                self.term(second, goal);
            }
            Kind::If(condition, then, Some(otherwise)) => {
                goal.shared = true;
                self.plain(condition);
                self.term(then, goal);
                self.term(otherwise, goal);
            }
            Kind::Match(subject, arms) => {
                goal.shared |= arms.len() > 1;
                let ty = self.subject(subject, arms.iter().map(|arm| &arm.pattern), Style::Plain);
                self.arms(arms, ty.get(), subject, goal);
            }
            Kind::Annotate(inner, written)
                if goal
                    .ty
                    .as_ref()
                    .map_or_else(|| !is_written(written), |ty| self.agrees(written, ty.get())) =>
            {
                self.term(inner, goal);
                let ty = self.or_shape(goal.ty.clone(), term);
                self.draft.push(Op::Type(ty));
            }
            _ => return false,
        }
        true
    }

    /// A value in tail position.
    fn meet(&mut self, term: &'a Node, goal: &mut Goal<'a>) {
        let site = Site::new(goal.why, Purpose::Outside);
        let found = if matches!(*term.kind, Kind::Tuple(_)) {
            None
        } else {
            self.synthesise(term, Style::Plain)
        };
        let Some(found) = found else {
            let ty = goal.ty.get_or_insert_with(|| {
                let sketch = if goal.shared {
                    self.shared_sketch(term)
                } else {
                    self.sketch(term)
                };
                self.template(&sketch, site, goal.style, goal.spot)
            });
            return self.introduce(term, ty.get(), goal.why);
        };
        let ty = goal.ty.get_or_insert_with(|| {
            if !has_written_forall(&found.skeleton) {
                // Only a value that is built here can be made more polymorphic than it is found to be.
                let style = if goal.style == Style::Definition {
                    Style::Plain
                } else {
                    goal.style
                };
                return self.template(&term.note, site, style, goal.spot);
            }
            let ty = self.loosen(found.get(), goal.spot);
            self.well_formed_at(ty, goal.spot, goal.why);
            ty.to_buf()
        });
        self.coerce(found.get(), ty.get(), goal.why);
    }

    /// A form that builds a value, at the type `ty`.
    fn introduce(&mut self, term: &'a Node, ty: Ty<'_>, why: &'a Node) {
        let fits = match (&*term.kind, ty.form()) {
            (Kind::Abstract(params, ..), Form::Forall(forall)) => {
                params.len() == forall.params.len()
                    && params
                        .iter()
                        .zip(forall.bounds.iter())
                        .all(|(param, bound)| self.is(param.bound, bound))
            }
            (Kind::Fun(..) | Kind::Quote(..), Form::Forall(forall)) => {
                let spot = self.graph.tree.spot();
                let Opened { scopes, body, .. } = self.open(forall, None, term);
                grow(|| self.introduce(term, body, why));
                self.graph.tree.leave(spot);
                return self.draft.push(Op::Abstract(term, scopes));
            }
            (Kind::Abstract(..), _) | (_, Form::Forall(_)) => false,
            (Kind::Quote(written, _), Form::Code(_, at)) => {
                *written == Classifier::Hole || self.is(*written, at)
            }
            (Kind::Fun(declared, arms), Form::Fun(param, _)) => {
                self.agrees(declared, param)
                    && self
                        .retyped(arms.iter().map(|arm| &arm.pattern), declared, Some(param))
                        .is_none()
            }
            _ => true,
        };
        if fits {
            return self.build(term, ty, why);
        }
        let site = Site::new(term, Purpose::Inside);
        let own = self.template(
            &self.sketch(term),
            site,
            Style::Plain,
            self.graph.tree.spot(),
        );
        self.build(term, own.get(), term);
        self.coerce(own.get(), ty, why);
    }

    /// A form that builds a value, at a type that fits its annotations.
    fn build(&mut self, term: &'a Node, ty: Ty<'_>, why: &'a Node) {
        let spot = self.graph.tree.spot();
        match (&*term.kind, ty.form()) {
            (Kind::Abstract(params, scope, inner), Form::Forall(forall)) => {
                params
                    .iter()
                    .for_each(|param| _ = self.written(param.bound, &term.span));
                let Opened { scopes, body, .. } = self.open(forall, Some((params, *scope)), term);
                self.check(inner, body, why);
                if !self.draft.ends_in_introduction_form() {
                    self.mistakes
                        .push(Mistake::NotIntroductionForm(&inner.span));
                }
                self.draft.push(Op::Abstract(term, scopes));
            }
            // Its own template has become polymorphic.
            (_, Form::Forall(forall)) => {
                let Opened { scopes, body, .. } = self.open(forall, None, term);
                self.build(term, body, why);
                self.draft.push(Op::Abstract(term, scopes));
            }
            (Kind::Fun(_, arms), Form::Fun(param, result)) => {
                self.arms(
                    arms,
                    param,
                    term,
                    &mut self.goal(Some(result.to_buf()), why, Style::Plain),
                );
                self.draft.typed(Op::Term(term), param);
            }
            (Kind::Quote(written, inner), Form::Code(body, at)) => {
                self.written(*written, &term.span);
                self.graph.tree.enter_quote(at, why);
                self.check(inner, body, why);
                self.draft.push(Op::Quote(term, at));
            }
            (Kind::Ref(value), Form::Ref(contents)) => {
                self.check(value, contents, why);
                self.draft.push(Op::Term(term));
            }
            (Kind::Tuple(parts), Form::Tuple) => {
                parts
                    .iter()
                    .zip(ty.parts())
                    .for_each(|(part, ty)| self.check(part, ty, why));
                self.draft.push(Op::Term(term));
            }
            (Kind::Array(_, parts), Form::Array(element)) => {
                parts.iter().for_each(|part| self.check(part, element, why));
                self.draft.typed(Op::Term(term), element);
            }
            (Kind::Construct(_, ctor, values), _) => {
                self.variant(ctor, values, ty, why);
                self.draft.typed(Op::Term(term), ty);
            }
            (Kind::Record(_, base, values), Form::Declared(decl, _))
                if let Some(ctor) = decl.ctor(0) =>
            {
                self.record(term, &ctor, base.as_ref(), values, ty, why);
                self.draft.typed(Op::Term(term), ty);
            }
            _ => self.draft.push(Op::SameTerm(term)),
        }
        self.graph.tree.leave(spot);
    }

    /// The forms whose type follows from their parts.
    fn synthesise(&mut self, term: &'a Node, style: Style) -> Option<TyBuf> {
        let ty = match &*term.kind {
            Kind::Var(..) | Kind::Global(..) => return Some(self.name(term)),
            Kind::Apply(..) | Kind::Pipe(..) => return Some(self.application(term)),
            Kind::Instantiate(inner, args) => {
                return Some(self.explicit_instance(term, inner, args));
            }
            Kind::Splice(depth, scope, code) => self.splice(term, *depth, *scope, code),
            Kind::Annotate(inner, written) if is_written(written) => {
                self.require_open(written, &term.span);
                let ty = self.template(
                    written,
                    Site::new(term, Purpose::Inside),
                    style,
                    self.graph.tree.spot(),
                );
                self.check(inner, ty.get(), term);
                self.draft.push(Op::Type(ty.clone()));
                ty
            }
            Kind::Tuple(parts) => {
                let types: Vec<_> = parts.iter().map(|part| self.infer(part, style)).collect();
                self.graph.tuple(&types)
            }
            Kind::Deref(cell) => self.cell(cell),
            Kind::Field(record, ctor, index) => {
                let (whole, ty) = self.field(record, ctor, *index);
                self.draft.push(Op::Type(whole));
                self.or_shape(ty, term)
            }
            _ if self.statement(term) => self.or_shape(None, term),
            _ => return None,
        };
        self.draft.push(Op::Term(term));
        Some(ty)
    }

    /// The parts of `term`, if it is one of the forms whose type holds no code.
    fn statement(&mut self, term: &'a Node) -> bool {
        match &*term.kind {
            Kind::Literal(_) | Kind::External(_) => {}
            Kind::If(first, second, None)
            | Kind::And(first, second)
            | Kind::Or(first, second)
            | Kind::While(first, second) => {
                self.plain(first);
                self.plain(second);
            }
            Kind::For(index, first, _, last, body) => {
                let spot = self.graph.tree.spot();
                self.plain(first);
                self.plain(last);
                if let Some(index) = index {
                    let ty = self.or_shape(None, first);
                    self.bind(index, &[], ty, false);
                }
                self.plain(body);
                self.graph.tree.leave(spot);
            }
            Kind::Assign(cell, value) => {
                let contents = self.cell(cell);
                self.check(value, contents.get(), term);
            }
            Kind::SetField(record, ctor, index, value) => {
                let (whole, ty) = self.field(record, ctor, *index);
                self.check_or_shape(value, ty, term);
                self.draft.push(Op::Type(whole));
            }
            _ => return false,
        }
        true
    }

    /// `term`, at a type that is not a `Forall`.
    pub(super) fn eliminated(&mut self, term: &'a Node) -> TyBuf {
        let ty = self.infer(term, Style::Plain);
        self.monomorphic(ty.get(), term).to_buf()
    }

    /// Gives the type of its contents.
    fn cell(&mut self, cell: &'a Node) -> TyBuf {
        let ty = self.eliminated(cell);
        ty.get().parts().next().unwrap_or(ty.get()).to_buf()
    }

    /// The code inside a splice. Gives the type of the splice.
    fn splice(&mut self, term: &'a Node, depth: u32, scope: ScopeId, code: &'a Node) -> TyBuf {
        let spot = self.graph.tree.spot();
        if depth > spot.stage {
            self.mistakes.push(Mistake::SpliceLevel(&term.span));
        }
        let here = self.graph.run(|graph| _ = graph.rigid(spot.here));
        let entered = self
            .graph
            .tree
            .enter_splice(depth.min(spot.stage), scope, term);
        let mut ty = None;
        if term.note.has_classifier() {
            let found = self.eliminated(code);
            if let Form::Code(body, at) = found.get().form() {
                self.graph.reach(at, here.at(0), term);
                ty = Some(body.to_buf());
            }
        } else {
            self.check(code, Ty::new(&code.note, here.first), term);
        }
        self.graph.tree.leave_splice(entered);
        self.or_shape(ty, term)
    }
}

fn has_written_forall(ty: &Type) -> bool {
    ty.has_forall()
        && (matches!(ty.kind(), TypeKind::Forall(bounds, _) if bounds.iter().any(|bound| bound.name.is_some()))
            || grow(|| ty.kind().children().any(has_written_forall)))
}

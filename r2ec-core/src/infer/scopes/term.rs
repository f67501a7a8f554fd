//! The walk over terms. Types are pushed into the forms that build a value, and come out of those that use one.

use super::mistake::Mistake;
use super::plan::{Purpose, Site};
use super::sketch::is_written;
use super::subtype::Opened;
use super::template::Style;
use super::tree::Spot;
use super::{Inference, Node};
use crate::explicit::{Kind, Term};
use crate::stack::grow;
use crate::types::{Classifier, ScopeId, Type, TypeKind};

/// The type that a term must have. If the context has no wish, the first value in tail position decides it.
pub struct Goal<'a> {
    ty: Option<Type>,
    /// The term that takes the value, or else the whole term that gives it.
    why: &'a Node,
    /// Where the type must be well formed.
    spot: Spot,
    style: Style,
    /// Whether several branches share it.
    shared: bool,
}

impl<'a> Inference<'a> {
    pub(super) fn goal(&self, ty: Option<Type>, why: &'a Node, style: Style) -> Goal<'a> {
        Goal { ty, why, spot: self.graph.tree.spot(), style, shared: false }
    }

    /// `term` at exactly the type `ty`, which `why` wants.
    pub(super) fn check(&mut self, term: &'a Node, ty: &Type, why: &'a Node) -> Term {
        self.term(term, &mut self.goal(Some(ty.clone()), why, Style::Plain))
    }

    /// `term`, whose type holds no code or does not matter.
    fn plain(&mut self, term: &'a Node) -> Term {
        if term.note.has_classifier() {
            self.apart(|this| this.infer(term, Style::Plain).0)
        } else {
            self.check(term, &term.note, term)
        }
    }

    pub(super) fn infer(&mut self, term: &'a Node, style: Style) -> (Term, Type) {
        let term = self.current(term);
        let style = self.copies.style(term).unwrap_or(style);
        if let Some(found) = grow(|| self.synthesise(term, style)) {
            return found;
        }
        let mut goal = self.goal(None, term, style);
        let output = self.term(term, &mut goal);
        (output, goal.ty.unwrap_or_else(|| term.note.clone()))
    }

    pub(super) fn term(&mut self, term: &'a Node, goal: &mut Goal<'a>) -> Term {
        let term = self.current(term);
        self.graph.work += 1;
        grow(|| {
            let spot = self.graph.tree.spot();
            let passed = self.pass_on(term, goal);
            self.graph.tree.leave(spot);
            match passed {
                Some(kind) => Term::new(kind, term.span.clone()),
                None => {
                    let wanted = goal.ty.clone();
                    self.apart(|this| {
                        goal.ty.clone_from(&wanted);
                        // An earlier attempt may have replaced this very term.
                        if this.copies.is_replaced(term) { this.term(term, goal) } else { this.meet(term, goal) }
                    })
                }
            }
        })
    }

    /// The forms whose value is that of a part.
    fn pass_on(&mut self, term: &'a Node, goal: &mut Goal<'a>) -> Option<Kind> {
        Some(match &*term.kind {
            Kind::Let(bindings, body) => Kind::Let(self.bindings(bindings), self.term(body, goal)),
            Kind::LetRec(group, body) => Kind::LetRec(self.group(group), self.term(body, goal)),
            Kind::Seq(first, second) => Kind::Seq(self.plain(first), self.term(second, goal)),
            Kind::If(condition, then, Some(otherwise)) => {
                goal.shared = true;
                Kind::If(self.plain(condition), self.term(then, goal), Some(self.term(otherwise, goal)))
            }
            Kind::Match(subject, arms) => {
                goal.shared |= arms.len() > 1;
                let (output, ty) = self.subject(subject, arms.iter().map(|arm| &arm.pattern), Style::Plain);
                Kind::Match(output, self.arms(arms, &ty, subject, goal))
            }
            Kind::Annotate(inner, written)
                if goal.ty.as_ref().map_or_else(|| !is_written(written), |ty| self.agrees(written, ty)) =>
            {
                let inner = self.term(inner, goal);
                Kind::Annotate(inner, goal.ty.clone().unwrap_or_else(|| term.note.clone()))
            }
            _ => return None,
        })
    }

    /// A value in tail position.
    fn meet(&mut self, term: &'a Node, goal: &mut Goal<'a>) -> Term {
        let site = Site::new(goal.why, Purpose::Outside);
        let found = if matches!(*term.kind, Kind::Tuple(_)) { None } else { self.synthesise(term, Style::Plain) };
        let Some((output, found)) = found else {
            let ty = goal.ty.get_or_insert_with(|| {
                let sketch = if goal.shared { self.shared_sketch(term) } else { self.sketch(term) };
                self.template(&sketch, site, goal.style, goal.spot)
            });
            return self.introduce(term, ty, goal.why);
        };
        let ty = goal.ty.get_or_insert_with(|| {
            if !has_written_forall(&found) {
                // Only a value that is built here can be made more polymorphic than it is found to be.
                let style = if goal.style == Style::Definition { Style::Plain } else { goal.style };
                return self.template(&term.note, site, style, goal.spot);
            }
            let ty = self.loosen(&found, goal.spot);
            self.well_formed_at(&ty, goal.spot, goal.why);
            ty
        });
        self.coerce(output, &found, ty, goal.why)
    }

    /// A form that builds a value, at the type `ty`.
    fn introduce(&mut self, term: &'a Node, ty: &Type, why: &'a Node) -> Term {
        let fits = match (&*term.kind, ty.kind()) {
            (Kind::Abstract(params, ..), TypeKind::Forall(bounds, _)) => {
                params.len() == bounds.len()
                    && params.iter().zip(bounds).all(|(param, bound)| self.is(param.bound, bound.lower))
            }
            (Kind::Fun(..) | Kind::Quote(..), TypeKind::Forall(bounds, body)) => {
                let spot = self.graph.tree.spot();
                let Opened { params, scope, body, .. } = self.open(bounds, body, None, term);
                let body = grow(|| self.introduce(term, &body, why));
                self.graph.tree.leave(spot);
                return Term::new(Kind::Abstract(params, scope, body), term.span.clone());
            }
            (Kind::Abstract(..), _) | (_, TypeKind::Forall(..)) => false,
            (Kind::Quote(written, _), TypeKind::Code(_, at)) => *written == Classifier::Hole || self.is(*written, *at),
            (Kind::Fun(declared, arms), TypeKind::Fun(param, _)) => {
                self.agrees(declared, param)
                    && self.retyped(arms.iter().map(|arm| &arm.pattern), declared, param).is_none()
            }
            _ => true,
        };
        if fits {
            return self.build(term, ty, why);
        }
        let site = Site::new(term, Purpose::Inside);
        let own = self.template(&self.sketch(term), site, Style::Plain, self.graph.tree.spot());
        let output = self.build(term, &own, term);
        self.coerce(output, &own, ty, why)
    }

    /// A form that builds a value, at a type that fits its annotations.
    fn build(&mut self, term: &'a Node, ty: &Type, why: &'a Node) -> Term {
        let spot = self.graph.tree.spot();
        let kind = match (&*term.kind, ty.kind()) {
            (Kind::Abstract(params, scope, inner), TypeKind::Forall(bounds, body)) => {
                params.iter().for_each(|param| _ = self.written(param.bound, &term.span));
                let Opened { params, scope, body, .. } = self.open(bounds, body, Some((params, *scope)), term);
                let output = self.check(inner, &body, why);
                if !output.is_introduction_form() {
                    self.mistakes.push(Mistake::NotIntroductionForm(&inner.span));
                }
                Kind::Abstract(params, scope, output)
            }
            // Its own template has become polymorphic.
            (_, TypeKind::Forall(bounds, body)) => {
                let Opened { params, scope, body, .. } = self.open(bounds, body, None, term);
                Kind::Abstract(params, scope, self.build(term, &body, why))
            }
            (Kind::Fun(_, arms), TypeKind::Fun(param, result)) => {
                let mut goal = self.goal(Some(result.clone()), why, Style::Plain);
                Kind::Fun(param.clone(), self.arms(arms, param, term, &mut goal))
            }
            (Kind::Quote(written, inner), TypeKind::Code(body, at)) => {
                self.written(*written, &term.span);
                self.graph.tree.enter_quote(*at, why);
                Kind::Quote(*at, self.check(inner, body, why))
            }
            (Kind::Ref(value), TypeKind::Ref(contents)) => Kind::Ref(self.check(value, contents, why)),
            (Kind::Tuple(parts), TypeKind::Tuple(types)) => {
                Kind::Tuple(parts.iter().zip(types).map(|(part, ty)| self.check(part, ty, why)).collect())
            }
            (Kind::Array(_, parts), TypeKind::Array(element)) => {
                Kind::Array(element.clone(), parts.iter().map(|part| self.check(part, element, why)).collect())
            }
            (Kind::Construct(_, ctor, values), _) => self.variant(ctor, values, ty, why),
            (Kind::Record(_, base, values), TypeKind::Declared(decl, ..)) if let Some(ctor) = decl.ctor(0) => {
                self.record(term, &ctor, base.as_ref(), values, ty, why)
            }
            _ => term.without_notes().kind.into_inner(),
        };
        self.graph.tree.leave(spot);
        Term::new(kind, term.span.clone())
    }

    /// The forms whose type follows from their parts.
    fn synthesise(&mut self, term: &'a Node, style: Style) -> Option<(Term, Type)> {
        let (kind, ty) = match &*term.kind {
            Kind::Var(..) | Kind::Global(..) => return Some(self.name(term)),
            Kind::Apply(..) | Kind::Pipe(..) => return Some(self.application(term)),
            Kind::Instantiate(inner, args) => return Some(self.explicit_instance(term, inner, args)),
            Kind::Splice(depth, scope, code) => self.splice(term, *depth, *scope, code),
            Kind::Annotate(inner, written) if is_written(written) => {
                self.require_open(written, &term.span);
                let ty = self.template(written, Site::new(term, Purpose::Inside), style, self.graph.tree.spot());
                (Kind::Annotate(self.check(inner, &ty, term), ty.clone()), ty)
            }
            Kind::Tuple(parts) => {
                let (parts, types) = parts.iter().map(|part| self.infer(part, style)).unzip();
                (Kind::Tuple(parts), Type::new(TypeKind::Tuple(types)))
            }
            Kind::Deref(cell) => {
                let (cell, contents) = self.cell(cell);
                (Kind::Deref(cell), contents)
            }
            Kind::Field(record, ctor, index) => {
                let (record, ctor, ty) = self.field(record, ctor, *index);
                (Kind::Field(record, ctor, *index), ty.unwrap_or_else(|| term.note.clone()))
            }
            _ => (self.statement(term)?, term.note.clone()),
        };
        Some((Term::new(kind, term.span.clone()), ty))
    }

    /// The forms whose type holds no code.
    fn statement(&mut self, term: &'a Node) -> Option<Kind> {
        Some(match &*term.kind {
            Kind::Literal(literal) => Kind::Literal(literal.clone()),
            Kind::External(external) => Kind::External(external.clone()),
            Kind::If(condition, then, None) => Kind::If(self.plain(condition), self.plain(then), None),
            Kind::And(left, right) => Kind::And(self.plain(left), self.plain(right)),
            Kind::Or(left, right) => Kind::Or(self.plain(left), self.plain(right)),
            Kind::While(condition, body) => Kind::While(self.plain(condition), self.plain(body)),
            Kind::For(index, first, way, last, body) => {
                let (spot, from, to) = (self.graph.tree.spot(), self.plain(first), self.plain(last));
                index.iter().for_each(|index| self.bind(index, &[], first.note.clone(), false));
                let body = self.plain(body);
                self.graph.tree.leave(spot);
                Kind::For(index.clone(), from, *way, to, body)
            }
            Kind::Assign(cell, value) => {
                let (cell, contents) = self.cell(cell);
                Kind::Assign(cell, self.check(value, &contents, term))
            }
            Kind::SetField(record, ctor, index, value) => {
                let (record, ctor, ty) = self.field(record, ctor, *index);
                Kind::SetField(record, ctor, *index, self.check(value, ty.as_ref().unwrap_or(&value.note), term))
            }
            _ => return None,
        })
    }

    /// `term`, at a type that is not a `Forall`.
    pub(super) fn eliminated(&mut self, term: &'a Node) -> (Term, Type) {
        let (output, ty) = self.infer(term, Style::Plain);
        self.monomorphic(output, ty, term)
    }

    fn cell(&mut self, cell: &'a Node) -> (Term, Type) {
        let (output, ty) = self.eliminated(cell);
        let contents = ty.kind().children().next().unwrap_or(&ty).clone();
        (output, contents)
    }

    fn splice(&mut self, term: &'a Node, depth: u32, scope: ScopeId, code: &'a Node) -> (Kind, Type) {
        let spot = self.graph.tree.spot();
        if depth > spot.stage {
            self.mistakes.push(Mistake::SpliceLevel(&term.span));
        }
        let here = self.graph.rigid(spot.here);
        let entered = self.graph.tree.enter_splice(depth.min(spot.stage), scope, term);
        let mut ty = term.note.clone();
        let code = if ty.has_classifier() {
            let (code, found) = self.eliminated(code);
            if let TypeKind::Code(body, at) = found.kind() {
                self.graph.reach(*at, here, term);
                ty = body.clone();
            }
            code
        } else {
            self.check(code, &Type::code(ty.clone(), here), term)
        };
        self.graph.tree.leave_splice(entered);
        (Kind::Splice(depth, scope, code), ty)
    }
}

fn has_written_forall(ty: &Type) -> bool {
    ty.has_classifier()
        && (matches!(ty.kind(), TypeKind::Forall(bounds, _) if bounds.iter().any(|bound| bound.name.is_some()))
            || grow(|| ty.kind().children().any(has_written_forall)))
}

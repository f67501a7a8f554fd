//! Expressions, and the forms of control.

use super::problem::{Malformed, Problem, Sibling, Site, Why};
use super::store::{Head, Node, Ty};
use super::want::Want;
use super::{Checker, Note, Typed};
use crate::explicit::{self, Kind};
use crate::literal::{Direction, Literal};
use crate::source::Span;
use crate::stack::{Deep, grow};
use crate::syntax::{Arm, Expr, ExprKind, Pattern, PatternKind, TypeExpr};
use crate::types::{Base, Type};

/// A form and its type.
pub type Form = (Kind<Note>, Ty);

/// What stands for an expression that was reported as wrong.
pub fn broken() -> Form {
    (Kind::Literal(Literal::Unit), Ty::ERROR)
}

impl<'e> Checker<'e> {
    pub(super) fn infer(&mut self, expr: &'e Expr) -> Typed {
        let want = self.anything(Why::Free);
        self.check(expr, want)
    }

    pub(super) fn check(&mut self, expr: &'e Expr, want: Want<'e>) -> Typed {
        let want = self.reconsider(expr, want);
        let (kind, ty) = if self.step(expr.span()) { grow(|| self.form(expr, want)) } else { broken() };
        if let Kind::Var(var, args) = &kind
            && args.is_empty()
            && self.store.is_unknown(ty)
            && !self.store.is_unknown(want.ty)
        {
            self.decided.push((*var, expr.span()));
        }
        self.agree(ty, want, Site::Expr(expr));
        self.node((kind, ty), expr.span())
    }

    /// If an earlier branch gave a value and `expr` is a quotation, the earlier one is as likely to be wrong.
    /// Its type is then kept for this error alone, so that recursive calls inside `expr` add no others.
    fn reconsider(&mut self, expr: &Expr, want: Want<'e>) -> Want<'e> {
        let doubtful = matches!((want.why, expr.kind()), (Why::Like(..), ExprKind::Quote(..)))
            && matches!(self.store.node(want.ty), Node::Known(head, _) if head != Head::Code);
        if doubtful { Want { ty: self.store.retract(want.ty), ..want } } else { want }
    }

    /// Notes what [`explicit::Term::can_generalise`] would find, from the notes of the children.
    pub(super) fn node(&mut self, (kind, ty): Form, span: &Span) -> Typed {
        let (mut reach, mut values) = (0, true);
        kind.for_each_child(|child| (reach, values) = (child.note.reach().max(reach), values && child.note.is_value()));
        let value = match &kind {
            Kind::Literal(_) | Kind::Var(..) | Kind::Global(..) | Kind::External(_) | Kind::Fun(..) => true,
            Kind::Quote(..) => reach == 0,
            Kind::Tuple(_) | Kind::Construct(..) | Kind::Abstract(..) | Kind::Instantiate(..) | Kind::Annotate(..) => {
                values
            }
            Kind::Array(_, parts) => parts.is_empty(),
            Kind::LetRec(_, body) => body.note.is_value(),
            Kind::Let(bindings, _) => values && bindings.iter().all(|binding| binding.pattern.as_variable().is_some()),
            Kind::Record(_, None, _) if values => self.store.decl_of(ty).is_some_and(|decl| {
                decl.definition().cases.iter().flat_map(|case| &case.fields).all(|field| !field.mutable)
            }),
            _ => false,
        };
        let reach = match &kind {
            Kind::Quote(..) => reach.saturating_sub(1),
            Kind::Splice(depth, ..) => reach.saturating_add(*depth),
            _ => reach,
        };
        Typed { kind: Deep::new(kind), span: span.clone(), note: Note::new(ty, reach, value) }
    }

    /// The forms that programs chain by the thousand stay out of the large frame of the others.
    fn form(&mut self, expr: &'e Expr, want: Want<'e>) -> Form {
        match expr.kind() {
            ExprKind::Apply(..) => self.call(expr, want),
            ExprKind::Let(bindings, body) => self.let_in(bindings, body, want),
            _ => self.any_form(expr, want),
        }
    }

    #[inline(never)]
    fn any_form(&mut self, expr: &'e Expr, want: Want<'e>) -> Form {
        let span = expr.span();
        match expr.kind() {
            ExprKind::Program(..) => self.malformed(Malformed::NestedProgram, span),
            ExprKind::Literal(literal) => (Kind::Literal(literal.clone()), type_of(literal)),
            ExprKind::Var(name) => self.variable(name, span),
            ExprKind::Hole(index) => self.hole(*index, span),
            ExprKind::Fun(arms) | ExprKind::Match(_, arms) if arms.is_empty() => {
                self.malformed(Malformed::Empty("case"), span)
            }
            ExprKind::Fun(arms) => self.function(arms, want),
            ExprKind::Match(subject, arms) => self.match_on(subject, arms, want),
            ExprKind::Apply(..) => self.call(expr, want),
            ExprKind::Let(bindings, body) => self.let_in(bindings, body, want),
            ExprKind::LetRec(group, body) => self.let_rec_in(group, body, want),
            ExprKind::If(condition, then, Some(otherwise)) => self.if_else(condition, then, otherwise, want),
            ExprKind::If(condition, then, None) => self.if_then(expr, condition, then, want),
            ExprKind::And(a, b) => self.logical(Kind::And, "&&", a, b),
            ExprKind::Or(a, b) => self.logical(Kind::Or, "||", a, b),
            ExprKind::Seq(first, second) => self.sequence(first, second, want),
            ExprKind::While(condition, body) => self.while_loop(condition, body),
            ExprKind::For(index, first, way, last, body) => self.for_loop(index, first, *way, last, body),
            ExprKind::Tuple(parts) if parts.len() < 2 => self.malformed(Malformed::ShortTuple, span),
            ExprKind::Tuple(parts) => self.tuple(parts, want),
            ExprKind::Array(parts) => self.array(parts, want),
            ExprKind::Construct(name, argument) => self.construct(expr, name, argument.as_ref(), want),
            ExprKind::Record(_, fields) if fields.is_empty() => self.malformed(Malformed::Empty("field"), span),
            ExprKind::Record(base, fields) => self.record(base.as_ref(), fields, span, want),
            ExprKind::Field(record, label) => self.field(record, label, None),
            ExprKind::SetField(record, label, value) => self.field(record, label, Some(value)),
            ExprKind::Quote(at, body) => self.quote(at.as_ref(), body, want),
            ExprKind::Splice(depth, name, code) => self.splice(expr, *depth, name.as_ref(), code, want),
            ExprKind::Abstract(params, name, body) => self.abstraction(params, name.as_ref(), body, span, want),
            ExprKind::Instantiate(_, args) if args.is_empty() => self.malformed(Malformed::Empty("classifier"), span),
            ExprKind::Instantiate(inner, args) => self.instantiation(inner, args, want),
            ExprKind::Annotate(inner, annotation) => self.annotated(inner, annotation, want),
        }
    }

    pub(super) fn malformed(&mut self, how: Malformed, span: &Span) -> Form {
        self.report(Problem::Malformed(how, span.clone()));
        broken()
    }

    fn function(&mut self, arms: &'e [Arm], want: Want<'e>) -> Form {
        let (ty, parts) = self.split(want.ty, Head::Fun, 2);
        let arms = self.arms(arms, want.part(parts[0]), want.part(parts[1]));
        (Kind::Fun(self.blank.clone(), arms), ty)
    }

    fn match_on(&mut self, subject: &'e Expr, arms: &'e [Arm], want: Want<'e>) -> Form {
        let value = self.infer(subject);
        let arms = self.arms(arms, Want::new(value.note.ty, Why::Subject(subject)), want);
        (Kind::Match(value, arms), want.ty)
    }

    fn arms(&mut self, arms: &'e [Arm], subject: Want<'e>, want: Want<'e>) -> Vec<explicit::Arm<Note>> {
        let later = self.like(Sibling::Case, &arms[0].body, want);
        let depth = self.subjects.len();
        self.subjects.extend((arms.len() > 1 || subject.whole).then_some(subject.ty));
        let check = |(index, arm): (usize, &'e Arm)| {
            let mark = self.env.mark();
            let pattern = self.bind_pattern(&arm.pattern, subject);
            let guard = arm.guard.as_ref().map(|guard| self.condition(guard, "when"));
            let body = self.check(&arm.body, if index == 0 { want } else { later });
            self.env.restore(mark);
            explicit::Arm { pattern, guard, body }
        };
        let checked = arms.iter().enumerate().map(check).collect();
        self.subjects.truncate(depth);
        checked
    }

    /// What to want of those after `first`, which is yet to be checked and may be what decides the type.
    pub(super) fn like(&mut self, sibling: Sibling, first: &'e Expr, want: Want<'e>) -> Want<'e> {
        if self.store.is_unknown(want.ty) { Want::new(want.ty, Why::Like(sibling, first)) } else { want }
    }

    fn condition(&mut self, condition: &'e Expr, keyword: &'static str) -> Typed {
        self.check(condition, Want::base(Base::Bool, Why::Condition(keyword)))
    }

    fn statement(&mut self, statement: &'e Expr) -> Typed {
        let want = self.anything(Why::Statement);
        self.check(statement, want)
    }

    fn if_else(&mut self, condition: &'e Expr, then: &'e Expr, otherwise: &'e Expr, want: Want<'e>) -> Form {
        let condition = self.condition(condition, "if");
        let later = self.like(Sibling::Branch, then, want);
        (Kind::If(condition, self.check(then, want), Some(self.check(otherwise, later))), want.ty)
    }

    fn if_then(&mut self, whole: &'e Expr, condition: &'e Expr, then: &'e Expr, want: Want<'e>) -> Form {
        let condition = self.condition(condition, "if");
        let (unit, before) = (Ty::base(Base::Unit), self.problems.len());
        // If the context wants a value, the one mistake is that the whole `if` gives none.
        let wants_value = matches!(self.store.node(want.ty), Node::Known(head, _) if head != Head::Base(Base::Unit));
        let then = if wants_value { self.infer(then) } else { self.check(then, Want::new(unit, Why::NoElse(whole))) };
        (Kind::If(condition, then, None), if self.problems.len() > before { Ty::ERROR } else { unit })
    }

    fn logical(&mut self, form: fn(Typed, Typed) -> Kind<Note>, name: &'static str, a: &'e Expr, b: &'e Expr) -> Form {
        (form(self.condition(a, name), self.condition(b, name)), Ty::base(Base::Bool))
    }

    fn sequence(&mut self, first: &'e Expr, second: &'e Expr, want: Want<'e>) -> Form {
        (Kind::Seq(self.statement(first), self.check(second, want)), want.ty)
    }

    fn while_loop(&mut self, condition: &'e Expr, body: &'e Expr) -> Form {
        (Kind::While(self.condition(condition, "while"), self.statement(body)), Ty::base(Base::Unit))
    }

    fn for_loop(
        &mut self,
        index: &'e Pattern,
        first: &'e Expr,
        way: Direction,
        last: &'e Expr,
        body: &'e Expr,
    ) -> Form {
        if !matches!(index.kind(), PatternKind::Any | PatternKind::Var(..)) {
            return self.malformed(Malformed::LoopIndex, index.span());
        }
        let int = Want::base(Base::Int, Why::LoopBound);
        let (index, bound) = self.whole_pattern(index, int);
        let (first, last) = (self.check(first, int), self.check(last, int));
        let mark = self.env.mark();
        self.bind_all(bound, None);
        let body = self.statement(body);
        self.env.restore(mark);
        (Kind::For(index.as_variable().cloned().map(Box::new), first, way, last, body), Ty::base(Base::Unit))
    }

    fn annotated(&mut self, inner: &'e Expr, annotation: &'e TypeExpr, want: Want<'e>) -> Form {
        let (written, ty): (Type, Ty) = self.annotation(annotation);
        // Recursive calls inside can then rely on a result type. A failure is reported by `check`.
        _ = self.store.unify(ty, want.ty);
        (Kind::Annotate(self.check(inner, Want::new(ty, Why::Annotation(annotation.span()))), written), ty)
    }
}

pub fn type_of(literal: &Literal) -> Ty {
    Ty::base(match literal {
        Literal::Unit => Base::Unit,
        Literal::Bool(_) => Base::Bool,
        Literal::Int(_) => Base::Int,
        Literal::Float(_) => Base::Float,
        Literal::Char(_) => Base::Char,
        Literal::String(_) => Base::String,
    })
}

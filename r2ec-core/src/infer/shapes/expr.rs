//! Expressions, and the forms of control.

use super::expect::Expectation;
use super::problem::{ExpectationReason, Malformed, MismatchSite, Sibling, TypeProblem};
use super::store::{StoreNode, StoreType, TypeHead};
use super::{NodeFacts, PendingTerm, ShapeChecker};
use crate::explicit::{self, Kind};
use crate::literal::{Direction, Literal};
use crate::source::Span;
use crate::stack::{Deep, grow};
use crate::syntax::{Arm, Expr, ExprKind, Pattern, PatternKind, TypeExpr};
use crate::types::{Base, Type};

/// A form and its type.
pub type TypedKind = (Kind<NodeFacts>, StoreType);

/// What stands for an expression that was reported as wrong.
pub fn broken() -> TypedKind {
    (Kind::Literal(Literal::Unit), StoreType::ERROR)
}

impl<'e> ShapeChecker<'e> {
    pub(super) fn infer(&mut self, expr: &'e Expr) -> PendingTerm {
        let want = self.anything(ExpectationReason::Free);
        self.check(expr, want)
    }

    pub(super) fn check(&mut self, expr: &'e Expr, want: Expectation<'e>) -> PendingTerm {
        let want = self.reconsider(expr, want);
        let (kind, ty) = if self.step(expr.span()) {
            grow(|| self.form(expr, want))
        } else {
            broken()
        };
        if let Kind::Var(var, args) = &kind
            && args.is_empty()
            && self.store.is_unknown(ty)
            && !self.store.is_unknown(want.ty)
        {
            self.decided.push((*var, expr.span()));
        }
        self.agree(ty, want, MismatchSite::Expr(expr));
        self.node((kind, ty), expr.span())
    }

    /// If an earlier branch gave a value and `expr` is a quotation, the earlier one is as likely to
    /// be wrong. Its type is then kept for this error alone, so that recursive calls inside `expr`
    /// add no others.
    fn reconsider(&mut self, expr: &Expr, want: Expectation<'e>) -> Expectation<'e> {
        let doubtful = matches!(
            (want.why, expr.kind()),
            (ExpectationReason::Like(..), ExprKind::Quote(..))
        ) && matches!(self.store.node(want.ty), StoreNode::Known(head, _) if head != TypeHead::Code);
        if doubtful {
            Expectation {
                ty: self.store.retract(want.ty),
                ..want
            }
        } else {
            want
        }
    }

    /// Notes what [`explicit::Term::can_generalise`] would find, from the notes of the children.
    pub(super) fn node(&mut self, (kind, ty): TypedKind, span: &Span) -> PendingTerm {
        let (mut reach, mut values) = (0, true);
        kind.for_each_child(|child| {
            (reach, values) = (
                child.note.reach().max(reach),
                values && child.note.is_value(),
            )
        });
        let value = match &kind {
            Kind::Literal(_)
            | Kind::Var(..)
            | Kind::Global(..)
            | Kind::External(_)
            | Kind::Fun(..) => true,
            Kind::Quote(..) => reach == 0,
            Kind::Tuple(_)
            | Kind::Construct(..)
            | Kind::Abstract(..)
            | Kind::Instantiate(..)
            | Kind::Annotate(..) => values,
            Kind::Array(_, parts) => parts.is_empty(),
            Kind::LetRec(_, body) => body.note.is_value(),
            Kind::Let(bindings, _) => {
                values
                    && bindings
                        .iter()
                        .all(|binding| binding.pattern.as_variable().is_some())
            }
            Kind::Record(_, None, _) if values => self.store.decl_of(ty).is_some_and(|decl| {
                decl.definition()
                    .cases
                    .iter()
                    .flat_map(|case| &case.fields)
                    .all(|field| !field.mutable)
            }),
            _ => false,
        };
        let reach = match &kind {
            Kind::Quote(..) => reach.saturating_sub(1),
            Kind::Splice(depth, ..) => reach.saturating_add(*depth),
            _ => reach,
        };
        PendingTerm {
            kind: Deep::new(kind),
            span: span.clone(),
            note: NodeFacts::new(ty, reach, value),
        }
    }

    /// Checks the forms that programs nest thousands deep. The others are kept in a separate
    /// function, so that this one has a small stack frame.
    fn form(&mut self, expr: &'e Expr, want: Expectation<'e>) -> TypedKind {
        match expr.kind() {
            ExprKind::Apply(..) => self.call(expr, want),
            ExprKind::Let(bindings, body) => self.let_in(bindings, body, want),
            _ => self.any_form(expr, want),
        }
    }

    #[inline(never)]
    fn any_form(&mut self, expr: &'e Expr, want: Expectation<'e>) -> TypedKind {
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
            ExprKind::If(condition, then, Some(otherwise)) => {
                self.if_else(condition, then, otherwise, want)
            }
            ExprKind::If(condition, then, None) => self.if_then(expr, condition, then, want),
            ExprKind::And(a, b) => self.logical(Kind::And, "&&", a, b),
            ExprKind::Or(a, b) => self.logical(Kind::Or, "||", a, b),
            ExprKind::Seq(first, second) => self.sequence(first, second, want),
            ExprKind::While(condition, body) => self.while_loop(condition, body),
            ExprKind::For(index, first, way, last, body) => {
                self.for_loop(index, first, *way, last, body)
            }
            ExprKind::Tuple(parts) if parts.len() < 2 => {
                self.malformed(Malformed::ShortTuple, span)
            }
            ExprKind::Tuple(parts) => self.tuple(parts, want),
            ExprKind::Array(parts) => self.array(parts, want),
            ExprKind::Construct(name, argument) => {
                self.construct(expr, name, argument.as_ref(), want)
            }
            ExprKind::Record(_, fields) if fields.is_empty() => {
                self.malformed(Malformed::Empty("field"), span)
            }
            ExprKind::Record(base, fields) => self.record(base.as_ref(), fields, span, want),
            ExprKind::Field(record, label) => self.field(record, label, None),
            ExprKind::SetField(record, label, value) => self.field(record, label, Some(value)),
            ExprKind::Quote(at, body) => self.quote(at.as_ref(), body, want),
            ExprKind::Splice(depth, name, code) => {
                self.splice(expr, *depth, name.as_ref(), code, want)
            }
            ExprKind::Abstract(params, name, body) => {
                self.abstraction(params, name.as_ref(), body, span, want)
            }
            ExprKind::Instantiate(_, args) if args.is_empty() => {
                self.malformed(Malformed::Empty("classifier"), span)
            }
            ExprKind::Instantiate(inner, args) => self.instantiation(inner, args, want),
            ExprKind::Annotate(inner, annotation) => self.annotated(inner, annotation, want),
        }
    }

    pub(super) fn malformed(&mut self, how: Malformed, span: &Span) -> TypedKind {
        self.report(TypeProblem::Malformed(how, span.clone()));
        broken()
    }

    fn function(&mut self, arms: &'e [Arm], want: Expectation<'e>) -> TypedKind {
        let (ty, parts) = self.split(want.ty, TypeHead::Fun, 2);
        let arms = self.arms(arms, want.part(parts[0]), want.part(parts[1]));
        (Kind::Fun(self.blank.clone(), arms), ty)
    }

    fn match_on(&mut self, subject: &'e Expr, arms: &'e [Arm], want: Expectation<'e>) -> TypedKind {
        let value = self.infer(subject);
        let arms = self.arms(
            arms,
            Expectation::new(value.note.ty, ExpectationReason::Subject(subject)),
            want,
        );
        (Kind::Match(value, arms), want.ty)
    }

    fn arms(
        &mut self,
        arms: &'e [Arm],
        subject: Expectation<'e>,
        want: Expectation<'e>,
    ) -> Vec<explicit::Arm<NodeFacts>> {
        let later = self.like(Sibling::Case, &arms[0].body, want);
        let depth = self.subjects.len();
        self.subjects
            .extend((arms.len() > 1 || subject.whole).then_some(subject.ty));
        let check = |(index, arm): (usize, &'e Arm)| {
            let mark = self.env.mark();
            let pattern = self.bind_pattern(&arm.pattern, subject);
            let guard = arm
                .guard
                .as_ref()
                .map(|guard| self.condition(guard, "when"));
            let body = self.check(&arm.body, if index == 0 { want } else { later });
            self.env.restore(mark);
            explicit::Arm {
                pattern,
                guard,
                body,
            }
        };
        let checked = arms.iter().enumerate().map(check).collect();
        self.subjects.truncate(depth);
        checked
    }

    /// What to want of those after `first`, which is yet to be checked and may be what decides the
    /// type.
    pub(super) fn like(
        &mut self,
        sibling: Sibling,
        first: &'e Expr,
        want: Expectation<'e>,
    ) -> Expectation<'e> {
        if self.store.is_unknown(want.ty) {
            Expectation::new(want.ty, ExpectationReason::Like(sibling, first))
        } else {
            want
        }
    }

    fn condition(&mut self, condition: &'e Expr, keyword: &'static str) -> PendingTerm {
        self.check(
            condition,
            Expectation::base(Base::Bool, ExpectationReason::Condition(keyword)),
        )
    }

    fn statement(&mut self, statement: &'e Expr) -> PendingTerm {
        let want = self.anything(ExpectationReason::Statement);
        self.check(statement, want)
    }

    fn if_else(
        &mut self,
        condition: &'e Expr,
        then: &'e Expr,
        otherwise: &'e Expr,
        want: Expectation<'e>,
    ) -> TypedKind {
        let condition = self.condition(condition, "if");
        let later = self.like(Sibling::Branch, then, want);
        (
            Kind::If(
                condition,
                self.check(then, want),
                Some(self.check(otherwise, later)),
            ),
            want.ty,
        )
    }

    fn if_then(
        &mut self,
        whole: &'e Expr,
        condition: &'e Expr,
        then: &'e Expr,
        want: Expectation<'e>,
    ) -> TypedKind {
        let condition = self.condition(condition, "if");
        let (unit, before) = (StoreType::base(Base::Unit), self.problems.len());
        // If the context wants a value, the one mistake is that the whole `if` gives none.
        let wants_value = matches!(self.store.node(want.ty), StoreNode::Known(head, _) if head != TypeHead::Base(Base::Unit));
        let then = if wants_value {
            self.infer(then)
        } else {
            self.check(
                then,
                Expectation::new(unit, ExpectationReason::NoElse(whole)),
            )
        };
        (
            Kind::If(condition, then, None),
            if self.problems.len() > before {
                StoreType::ERROR
            } else {
                unit
            },
        )
    }

    fn logical(
        &mut self,
        form: fn(PendingTerm, PendingTerm) -> Kind<NodeFacts>,
        name: &'static str,
        a: &'e Expr,
        b: &'e Expr,
    ) -> TypedKind {
        (
            form(self.condition(a, name), self.condition(b, name)),
            StoreType::base(Base::Bool),
        )
    }

    fn sequence(&mut self, first: &'e Expr, second: &'e Expr, want: Expectation<'e>) -> TypedKind {
        (
            Kind::Seq(self.statement(first), self.check(second, want)),
            want.ty,
        )
    }

    fn while_loop(&mut self, condition: &'e Expr, body: &'e Expr) -> TypedKind {
        (
            Kind::While(self.condition(condition, "while"), self.statement(body)),
            StoreType::base(Base::Unit),
        )
    }

    fn for_loop(
        &mut self,
        index: &'e Pattern,
        first: &'e Expr,
        way: Direction,
        last: &'e Expr,
        body: &'e Expr,
    ) -> TypedKind {
        if !matches!(index.kind(), PatternKind::Any | PatternKind::Var(..)) {
            return self.malformed(Malformed::LoopIndex, index.span());
        }
        let int = Expectation::base(Base::Int, ExpectationReason::LoopBound);
        let (index, bound) = self.whole_pattern(index, int);
        let (first, last) = (self.check(first, int), self.check(last, int));
        let mark = self.env.mark();
        self.bind_all(bound, None);
        let body = self.statement(body);
        self.env.restore(mark);
        (
            Kind::For(
                index.as_variable().cloned().map(Box::new),
                first,
                way,
                last,
                body,
            ),
            StoreType::base(Base::Unit),
        )
    }

    fn annotated(
        &mut self,
        inner: &'e Expr,
        annotation: &'e TypeExpr,
        want: Expectation<'e>,
    ) -> TypedKind {
        let (written, ty): (Type, StoreType) = self.annotation(annotation);
        // Recursive calls inside can then rely on a result type. A failure is reported by `check`.
        _ = self.store.unify(ty, want.ty);
        (
            Kind::Annotate(
                self.check(
                    inner,
                    Expectation::new(ty, ExpectationReason::Annotation(annotation.span())),
                ),
                written,
            ),
            ty,
        )
    }
}

pub fn type_of(literal: &Literal) -> StoreType {
    StoreType::base(Base::of_literal(literal))
}

//! Quotations, splices and classifier abstractions. Only their shapes and depths are checked here.

use super::ShapeChecker;
use super::env::{NameEntry, NameMeaning, VariableInfo};
use super::expect::Expectation;
use super::expr::TypedKind;
use super::problem::{ExpectationReason, Malformed, Namespace, Suggestion, TypeProblem};
use super::store::{StoreType, TypeHead};
use crate::explicit::Kind;
use crate::name::Name;
use crate::source::Span;
use crate::syntax::{self, Expr, Ident};
use crate::types::{Classifier, ScopeId, ScopeParam};

/// `run .< ... >.`
pub(super) struct EnclosingRun {
    span: Span,
    stage: u32,
    /// The variables below this are bound outside it.
    var_count: u32,
}

impl EnclosingRun {
    /// The error for using `variable` at `stage`, if the use is directly inside this quotation and
    /// the variable has no value yet. An example is `x` in `.< fun x -> .~(run .< x >.) >.`.
    pub(super) fn forbids<'e>(
        &self,
        entry: &NameEntry,
        variable: &VariableInfo,
        stage: u32,
    ) -> Option<TypeProblem<'e>> {
        let is_premature =
            stage == self.stage + 1 && variable.stage == stage && variable.var.0 < self.var_count;
        is_premature.then(|| TypeProblem::PrematureRun {
            name: entry.name.clone(),
            run: self.span.clone(),
            bound: entry.span.clone(),
        })
    }
}

impl<'e> ShapeChecker<'e> {
    pub(super) fn quote(
        &mut self,
        at: Option<&Ident>,
        body: &'e Expr,
        want: Expectation<'e>,
    ) -> TypedKind {
        let at = at.map_or(Classifier::Hole, |at| self.classifier(&at.name, &at.span));
        let (ty, inner) = self.split(want.ty, TypeHead::Code, 1);
        self.stage += 1;
        let body = self.check(body, want.part(inner[0]));
        self.stage -= 1;
        (Kind::Quote(at, body), ty)
    }

    pub(super) fn splice(
        &mut self,
        splice: &'e Expr,
        depth: u32,
        name: Option<&Ident>,
        code: &'e Expr,
        want: Expectation<'e>,
    ) -> TypedKind {
        let (stage, mark) = (self.stage, self.env.mark());
        let scope = self.bind_scope(name);
        // The result is held to `want` afterwards, so that `.%x` at the wrong type is not blamed on
        // a hidden `lift`.
        let result = if depth > stage {
            StoreType::ERROR
        } else {
            self.store.unknown()
        };
        let wanted = if depth > stage {
            self.report(TypeProblem::SpliceLevel {
                splice,
                depth,
                stage,
            });
            StoreType::ERROR
        } else {
            self.store.known(TypeHead::Code, &[result])
        };
        let is_quotation = matches!(code.kind(), syntax::ExprKind::Quote(..));
        // A quotation hides nothing, so the expectation can go inside it and find a smaller
        // culprit.
        if is_quotation {
            _ = self.store.unify(result, want.ty);
        }
        let run = (is_quotation && depth == 0).then(|| EnclosingRun {
            span: splice.span().clone(),
            stage,
            var_count: self.var_count,
        });
        let outer = std::mem::replace(&mut self.running, run);
        self.stage = stage.saturating_sub(depth);
        let code = self.check(
            code,
            Expectation::new(wanted, ExpectationReason::Splice(splice)),
        );
        (self.stage, self.running) = (stage, outer);
        self.env.restore(mark);
        (Kind::Splice(depth, scope, code), result)
    }

    pub(super) fn abstraction(
        &mut self,
        params: &'e [syntax::ScopeParam],
        name: Option<&Ident>,
        body: &'e Expr,
        span: &Span,
        want: Expectation<'e>,
    ) -> TypedKind {
        let mark = self.env.mark();
        let declared = self.scope_params(params, span, |checker, bound| {
            checker.classifier(&bound.name, &bound.span)
        });
        for (param, declared) in params.iter().zip(&declared) {
            self.env.bind(
                &param.name.name,
                &param.name.span,
                NameMeaning::Classifier(declared.scope),
            );
        }
        let scope = self.bind_scope(name);
        let body = self.check(body, want);
        self.env.restore(mark);
        // A nested abstraction has made the same check.
        if !matches!(*body.kind, Kind::Abstract(..))
            && !body.is_introduction_form()
            && body.note.ty != StoreType::ERROR
        {
            self.report(TypeProblem::NotIntroductionForm {
                abstraction: span.clone(),
                body: body.span.clone(),
            });
        }
        (Kind::Abstract(declared, scope, body), want.ty)
    }

    /// Gives each parameter of a bracket a scope. Their bounds are outside the bracket.
    pub(super) fn scope_params(
        &mut self,
        params: &'e [syntax::ScopeParam],
        span: &Span,
        mut resolve: impl FnMut(&mut Self, &'e Ident) -> Classifier,
    ) -> Vec<ScopeParam> {
        if params.is_empty() {
            self.malformed(Malformed::Empty("classifier"), span);
        }
        self.distinct(
            Namespace::Classifier,
            params.iter().map(|param| &param.name),
        );
        let declare = |param: &'e syntax::ScopeParam| {
            let before = self.problems.len();
            let bound = resolve(self, &param.bound);
            if let Some(TypeProblem::Unbound { lead, .. }) = self.problems.get_mut(before)
                && params.iter().any(|other| other.name == param.bound)
            {
                *lead = Some(Suggestion::SameBracket);
            }
            ScopeParam {
                scope: self.named_scope(Some(&param.name), None),
                bound,
            }
        };
        params.iter().map(declare).collect()
    }

    pub(super) fn instantiation(
        &mut self,
        inner: &'e Expr,
        args: &[Ident],
        want: Expectation<'e>,
    ) -> TypedKind {
        let inner = self.check(inner, want);
        (
            Kind::Instantiate(
                inner,
                args.iter()
                    .map(|arg| self.classifier(&arg.name, &arg.span))
                    .collect(),
            ),
            want.ty,
        )
    }

    /// A new scope, which messages call by the user's `@name` or else by its variable.
    pub(super) fn named_scope(&mut self, name: Option<&Ident>, variable: Option<&Name>) -> ScopeId {
        if let Some(top) = name.filter(|name| &*name.name == "!") {
            self.malformed(Malformed::TopAsName, &top.span);
        }
        self.fresh_scope(name.map(|name| &name.name).or(variable))
    }

    fn bind_scope(&mut self, name: Option<&Ident>) -> ScopeId {
        let scope = self.named_scope(name, None);
        if let Some(name) = name {
            self.env
                .bind(&name.name, &name.span, NameMeaning::Classifier(scope));
        }
        scope
    }
}

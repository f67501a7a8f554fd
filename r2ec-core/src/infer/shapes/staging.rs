//! Quotations, splices and classifier abstractions. Only their shapes and depths are checked here.

use super::Checker;
use super::env::{Entry, Meaning, Variable};
use super::expr::Form;
use super::problem::{Lead, Malformed, Namespace, Problem, Why};
use super::store::{Head, Ty};
use super::want::Want;
use crate::explicit::Kind;
use crate::name::Name;
use crate::source::Span;
use crate::syntax::{self, Expr, Ident};
use crate::types::{Classifier, ScopeId, ScopeParam};

/// `run .< ... >.`
pub(super) struct Run {
    span: Span,
    stage: u32,
    /// The variables below this are bound outside it.
    var_count: u32,
}

impl Run {
    /// What is wrong with using `variable` at `stage`, if that is directly in the quotation and comes too early.
    pub(super) fn forbids<'e>(&self, entry: &Entry, variable: &Variable, stage: u32) -> Option<Problem<'e>> {
        let is_premature = stage == self.stage + 1 && variable.stage == stage && variable.var.0 < self.var_count;
        is_premature.then(|| Problem::PrematureRun {
            name: entry.name.clone(),
            run: self.span.clone(),
            bound: entry.span.clone(),
        })
    }
}

impl<'e> Checker<'e> {
    pub(super) fn quote(&mut self, at: Option<&Ident>, body: &'e Expr, want: Want<'e>) -> Form {
        let at = at.map_or(Classifier::Hole, |at| self.classifier(&at.name, &at.span));
        let (ty, inner) = self.split(want.ty, Head::Code, 1);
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
        want: Want<'e>,
    ) -> Form {
        let (stage, mark) = (self.stage, self.env.mark());
        let scope = self.bind_scope(name);
        // The result is held to `want` afterwards, so that `.%x` at the wrong type is not blamed on a hidden `lift`.
        let result = if depth > stage { Ty::ERROR } else { self.store.unknown() };
        let wanted = if depth > stage {
            self.report(Problem::SpliceLevel { splice, depth, stage });
            Ty::ERROR
        } else {
            self.store.known(Head::Code, &[result])
        };
        let is_quotation = matches!(code.kind(), syntax::ExprKind::Quote(..));
        if is_quotation {
            _ = self.store.unify(result, want.ty);
        }
        let run =
            (is_quotation && depth == 0).then(|| Run { span: splice.span().clone(), stage, var_count: self.var_count });
        let outer = std::mem::replace(&mut self.running, run);
        self.stage = stage.saturating_sub(depth);
        let code = self.check(code, Want::new(wanted, Why::Splice(splice)));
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
        want: Want<'e>,
    ) -> Form {
        let mark = self.env.mark();
        let declared = self.scope_params(params, span, |checker, bound| checker.classifier(&bound.name, &bound.span));
        for (param, declared) in params.iter().zip(&declared) {
            self.env.bind(&param.name.name, &param.name.span, Meaning::Classifier(declared.scope));
        }
        let scope = self.bind_scope(name);
        let body = self.check(body, want);
        self.env.restore(mark);
        // A nested abstraction has made the same check.
        if !matches!(*body.kind, Kind::Abstract(..)) && !body.is_introduction_form() && body.note.ty != Ty::ERROR {
            self.report(Problem::NotIntroductionForm { abstraction: span.clone(), body: body.span.clone() });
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
        self.distinct(Namespace::Classifier, params.iter().map(|param| &param.name));
        let declare = |param: &'e syntax::ScopeParam| {
            let before = self.problems.len();
            let bound = resolve(self, &param.bound);
            if let Some(Problem::Unbound { lead, .. }) = self.problems.get_mut(before)
                && params.iter().any(|other| other.name == param.bound)
            {
                *lead = Some(Lead::SameBracket);
            }
            ScopeParam { scope: self.named_scope(Some(&param.name), None), bound }
        };
        params.iter().map(declare).collect()
    }

    pub(super) fn instantiation(&mut self, inner: &'e Expr, args: &[Ident], want: Want<'e>) -> Form {
        let inner = self.check(inner, want);
        (Kind::Instantiate(inner, args.iter().map(|arg| self.classifier(&arg.name, &arg.span)).collect()), want.ty)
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
            self.env.bind(&name.name, &name.span, Meaning::Classifier(scope));
        }
        scope
    }
}

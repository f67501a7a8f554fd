//! Holding an expression or pattern to the type that its context expects.
//!
//! The expectation is passed down, so a mismatch is found at the smallest expression. In
//! `(if c then 1 else "a") + 2` it reaches `"a"`, which is then blamed for not being an `int`.

use std::rc::Rc;

use super::ShapeChecker;
use super::env::{NameEntry, NameMeaning, VariableInfo};
use super::problem::{
    Conflict, ExpectationReason, Limit, Mismatch, MismatchSite, TypeProblem, WeakVariable,
};
use super::store::{StoreNode, StoreType, StoreTypes, TypeHead};
use super::unify::Clash;
use crate::explicit::VarId;
use crate::source::Span;
use crate::syntax::{Expr, ExprKind};
use crate::types::{Base, Type};

/// How far into a call to look for a variable that explains a mismatch.
const SEARCH_DEPTH: u32 = 6;

/// The type that an expression must have, and the reason to give if it does not.
#[derive(Clone, Copy)]
pub struct Expectation<'e> {
    pub ty: StoreType,
    pub why: ExpectationReason<'e>,
    /// Whether `why` is about `ty` itself, not about a type that holds it.
    pub whole: bool,
}

impl<'e> Expectation<'e> {
    pub fn new(ty: StoreType, why: ExpectationReason<'e>) -> Self {
        Self {
            ty,
            why,
            whole: true,
        }
    }

    pub fn base(base: Base, why: ExpectationReason<'e>) -> Self {
        Self::new(StoreType::base(base), why)
    }

    /// A part of the type, wanted for the same reason.
    pub fn part(self, ty: StoreType) -> Self {
        Self {
            ty,
            why: self.why,
            whole: false,
        }
    }
}

impl<'e> ShapeChecker<'e> {
    pub(super) fn anything(&mut self, why: ExpectationReason<'e>) -> Expectation<'e> {
        Expectation::new(self.store.unknown(), why)
    }

    /// Takes `wanted` apart as a type with this head, and gives that type and its arguments. If
    /// `wanted` is some other type, the arguments are fresh unknowns. The caller then reports the
    /// mismatch through [`ShapeChecker::agree`], once they are known and the message can show them.
    pub(super) fn split(
        &mut self,
        wanted: StoreType,
        head: TypeHead,
        arity: usize,
    ) -> (StoreType, StoreTypes) {
        let node = self.store.node(wanted);
        if let StoreNode::Known(own, args) = node
            && own == head
            && args.len as usize == arity
        {
            return (wanted, self.store.args(args));
        }
        let fresh = |_| {
            if matches!(node, StoreNode::Error) {
                StoreType::ERROR
            } else {
                self.store.unknown()
            }
        };
        let args: StoreTypes = (0..arity).map(fresh).collect();
        let ty = self.store.known(head, &args);
        // A demand for data is left to `agree` as well, so that its error shows the whole type.
        if matches!(node, StoreNode::Unknown(None)) {
            _ = self.store.unify(ty, wanted);
        }
        (ty, args)
    }

    /// Makes `found` the wanted type, or reports why it cannot be.
    #[inline]
    pub(super) fn agree(
        &mut self,
        found: StoreType,
        want: Expectation<'e>,
        site: MismatchSite<'e>,
    ) {
        if let Err(clash) = self.store.unify(found, want.ty)
            && !self.halted
        {
            self.report_clash(clash, found, want, site);
        }
    }

    #[cold]
    fn report_clash(
        &mut self,
        clash: Clash,
        found: StoreType,
        want: Expectation<'e>,
        site: MismatchSite<'e>,
    ) {
        // The error is worded later, when the store has changed, so it gets copies of the types.
        let callee = match want.why {
            ExpectationReason::Argument(argument) => Some(self.store.snapshot(argument.callee)),
            _ => None,
        };
        let (found, expected) = (self.store.snapshot(found), self.store.snapshot(want.ty));
        let too_large = [&found, &expected]
            .into_iter()
            .chain(&callee)
            .any(|ty| ty.size() > Type::MAX_SIZE);
        let (conflict, weak) = match clash {
            Clash::Different(a, b) if !too_large => {
                let parts = Conflict::Different(self.store.snapshot(a), self.store.snapshot(b));
                (parts, self.weak_culprit(site, want.why, [a, b]))
            }
            Clash::Infinite if !too_large => (Conflict::Infinite, None),
            Clash::NotData(part, demand) if !too_large => {
                let demand = self.store.demand(demand).clone();
                let origin = demand
                    .origin
                    .map(|origin| self.store.demand(origin).clone());
                (
                    Conflict::NotData {
                        part: self.store.snapshot(part),
                        demand,
                        origin,
                    },
                    None,
                )
            }
            _ => return self.report(TypeProblem::Limit(Limit::Type, site.span().clone())),
        };
        let (Expectation { why, whole, .. }, quoted) = (want, self.stage > 0);
        // The rest gathers what the hints need: earlier uses that decided a type, and variables of
        // a later stage.
        let (mut later_variable, mut decided) = (false, None);
        if let MismatchSite::Expr(expr) = site {
            self.variables_in(expr, SEARCH_DEPTH, &mut |variable| {
                later_variable |= variable.stage > self.stage
            });
            self.variables_in(expr, 0, &mut |variable| {
                decided = last_use(&self.decided, variable)
            });
            decided = decided.filter(|earlier| earlier.range() != expr.span().range());
        }
        let mut first_call = None;
        if let ExpectationReason::Argument(argument) = why {
            self.variables_in(argument.function, 0, &mut |variable| {
                first_call = last_use(&self.called, variable)
            });
            first_call = first_call
                .filter(|first: &Span| first.range().end <= argument.call.span().range().start);
        }
        let outer_subject = self
            .subjects
            .iter()
            .nth_back(1)
            .copied()
            .map(|ty| self.store.snapshot(ty))
            .filter(|ty| ty.size() <= Type::MAX_SIZE);
        let mismatch = Mismatch {
            site,
            found,
            expected,
            why,
            whole,
            conflict,
            callee,
            weak,
            decided,
            first_call,
            outer_subject,
            quoted,
            later_variable,
        };
        self.report(TypeProblem::Mismatch(Box::new(mismatch)));
    }

    /// A variable near `site` that would be polymorphic but for the value restriction, and that an
    /// earlier use has fixed at one of the types that clash.
    fn weak_culprit(
        &mut self,
        site: MismatchSite<'e>,
        why: ExpectationReason<'e>,
        parts: [StoreType; 2],
    ) -> Option<Rc<WeakVariable>> {
        let mut near = match (why, site) {
            (ExpectationReason::Argument(argument), _) => self.weak_in(argument.call),
            (ExpectationReason::Subject(expr), _) | (_, MismatchSite::Expr(expr)) => {
                self.weak_in(expr)
            }
            _ => return None,
        };
        let parts = parts.map(|part| self.store.resolve(part).0);
        near.retain(|weak| {
            weak.unknowns
                .iter()
                .any(|&unknown| parts.contains(&self.store.resolve(unknown).0))
        });
        near.pop()
    }

    pub(super) fn weak_in(&self, expr: &Expr) -> Vec<Rc<WeakVariable>> {
        let mut found = Vec::new();
        self.variables_in(expr, SEARCH_DEPTH, &mut |variable| {
            found.extend(variable.weak.clone())
        });
        found
    }

    /// Visits the variables among the functions and arguments near the top of `expr`.
    fn variables_in(&self, expr: &Expr, depth: u32, visit: &mut impl FnMut(&VariableInfo)) {
        match expr.kind() {
            ExprKind::Apply(a, b) if depth > 0 => [a, b]
                .iter()
                .for_each(|part| self.variables_in(part, depth - 1, visit)),
            ExprKind::Field(record, _) if depth > 0 => self.variables_in(record, depth - 1, visit),
            ExprKind::Var(name) => {
                if let Some(NameEntry {
                    meaning: NameMeaning::Variable(variable),
                    ..
                }) = self.env.get(name)
                {
                    visit(variable);
                }
            }
            _ => {}
        }
    }
}

fn last_use(uses: &[(VarId, &Span)], variable: &VariableInfo) -> Option<Span> {
    uses.iter()
        .rfind(|(var, _)| *var == variable.var)
        .map(|&(_, span)| span.clone())
}

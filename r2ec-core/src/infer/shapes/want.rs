//! Holding an expression or pattern to the type that its context wants.

use super::Checker;
use super::env::{Entry, Meaning};
use super::problem::{Conflict, Limit, Mismatch, Problem, Site, WeakVariable, Why};
use super::store::{Head, Node, Ty, Tys};
use super::unify::Clash;
use crate::syntax::{Expr, ExprKind};
use crate::types::{Base, Type};

/// How far into a call to look for a variable that was not generalised.
const SEARCH_DEPTH: u32 = 6;

#[derive(Clone, Copy)]
pub struct Want<'e> {
    pub ty: Ty,
    pub why: Why<'e>,
    /// Whether `why` is about `ty` itself, not about a type that holds it.
    pub whole: bool,
}

impl<'e> Want<'e> {
    pub fn new(ty: Ty, why: Why<'e>) -> Self {
        Self { ty, why, whole: true }
    }

    pub fn base(base: Base, why: Why<'e>) -> Self {
        Self::new(Ty::base(base), why)
    }

    /// A part of the type, wanted for the same reason.
    pub fn part(self, ty: Ty) -> Self {
        Self { ty, why: self.why, whole: false }
    }
}

impl<'e> Checker<'e> {
    pub(super) fn anything(&mut self, why: Why<'e>) -> Want<'e> {
        Want::new(self.store.unknown(), why)
    }

    /// A type with this head and its arguments, taken from `wanted` if it can be such a type. If it cannot,
    /// the caller's [`Checker::agree`] says so once the arguments are known.
    pub(super) fn split(&mut self, wanted: Ty, head: Head, arity: usize) -> (Ty, Tys) {
        let node = self.store.node(wanted);
        if let Node::Known(own, args) = node
            && own == head
            && args.len as usize == arity
        {
            return (wanted, self.store.args(args));
        }
        let fresh = |_| if matches!(node, Node::Error) { Ty::ERROR } else { self.store.unknown() };
        let args: Tys = (0..arity).map(fresh).collect();
        let ty = self.store.known(head, &args);
        // A demand for data is left to `agree` as well, so that its error shows the whole type.
        if matches!(node, Node::Unknown(None)) {
            _ = self.store.unify(ty, wanted);
        }
        (ty, args)
    }

    /// Makes `found` the wanted type, or reports why it cannot be.
    pub(super) fn agree(&mut self, found: Ty, want: Want<'e>, site: Site<'e>) {
        let Err(clash) = self.store.unify(found, want.ty) else { return };
        if self.halted {
            return;
        }
        let callee = match want.why {
            Why::Argument(argument) => Some(self.store.snapshot(argument.callee)),
            _ => None,
        };
        let (found, expected) = (self.store.snapshot(found), self.store.snapshot(want.ty));
        let too_large = [&found, &expected].into_iter().chain(&callee).any(|ty| ty.size() > Type::MAX_SIZE);
        let (conflict, weak) = match clash {
            Clash::Different(a, b) if !too_large => {
                let parts = Conflict::Different(self.store.snapshot(a), self.store.snapshot(b));
                (parts, self.weak_culprit(site, want.why, [a, b]))
            }
            Clash::Infinite if !too_large => (Conflict::Infinite, None),
            Clash::NotData(part, demand) if !too_large => {
                let demand = self.store.demand(demand).clone();
                let origin = demand.origin.map(|origin| self.store.demand(origin).clone());
                (Conflict::NotData { part: self.store.snapshot(part), demand, origin }, None)
            }
            _ => return self.report(Problem::Limit(Limit::Type, site.span().clone())),
        };
        let (Want { why, whole, .. }, quoted) = (want, self.stage > 0);
        let later_variable = matches!(site, Site::Expr(expr) if self.mentions_later_variable(expr, SEARCH_DEPTH));
        let mismatch = Mismatch { site, found, expected, why, whole, conflict, callee, weak, quoted, later_variable };
        self.report(Problem::Mismatch(Box::new(mismatch)));
    }

    fn mentions_later_variable(&self, expr: &Expr, depth: u32) -> bool {
        match expr.kind() {
            ExprKind::Apply(a, b) if depth > 0 => {
                [a, b].iter().any(|part| self.mentions_later_variable(part, depth - 1))
            }
            ExprKind::Var(name) => {
                matches!(self.env.get(name), Some(Entry { meaning: Meaning::Variable(own), .. }) if own.stage > self.stage)
            }
            _ => false,
        }
    }

    /// A variable near `site` that would be polymorphic but for the value restriction, and that an earlier
    /// use has fixed at one of the types that clash.
    fn weak_culprit(&mut self, site: Site<'e>, why: Why<'e>, parts: [Ty; 2]) -> Option<WeakVariable> {
        match (why, site) {
            (Why::Argument(argument), _) => self.weak_in(argument.call, parts, SEARCH_DEPTH),
            (Why::Subject(expr), _) | (_, Site::Expr(expr)) => self.weak_in(expr, parts, SEARCH_DEPTH),
            _ => None,
        }
    }

    fn weak_in(&mut self, expr: &Expr, parts: [Ty; 2], depth: u32) -> Option<WeakVariable> {
        let depth = depth.checked_sub(1)?;
        match expr.kind() {
            ExprKind::Apply(a, b) => self.weak_in(a, parts, depth).or_else(|| self.weak_in(b, parts, depth)),
            ExprKind::Field(record, _) => self.weak_in(record, parts, depth),
            ExprKind::Var(name) => {
                let entry = self.env.get(name)?;
                let Meaning::Variable(variable) = &entry.meaning else { return None };
                let (unknowns, weakness) = &**variable.weak.as_ref()?;
                let parts = parts.map(|part| self.store.resolve(part).0);
                let fixed = unknowns.iter().any(|&unknown| parts.contains(&self.store.resolve(unknown).0));
                fixed.then(|| WeakVariable { name: name.clone(), span: entry.span.clone(), weakness: *weakness })
            }
            _ => None,
        }
    }
}

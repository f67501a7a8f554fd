//! Types. An arrow is at the loosest level, and a tuple at that of a product.

use super::{Break, SourcePrinter, spell};
use crate::syntax::operator::Precedence;
use crate::syntax::{TypeExpr, TypeExprKind};

impl SourcePrinter {
    /// ` : ty`
    pub(super) fn annotation(&mut self, ty: &TypeExpr) {
        self.operator(":", Break::Fill);
        self.ty(ty, Precedence::Sequence);
    }

    pub(super) fn ty(&mut self, ty: &TypeExpr, least: Precedence) {
        let level = match ty.kind() {
            TypeExprKind::Fun(..) | TypeExprKind::Forall(..) => Precedence::Sequence,
            TypeExprKind::Tuple(_) => Precedence::Product,
            _ => Precedence::Apply,
        };
        self.parenthesised_if(level < least, |printer| printer.bare_type(ty));
    }

    pub(super) fn factors(&mut self, factors: &[TypeExpr]) {
        self.separated(factors, " *", Break::Fill, |printer, factor, _| {
            printer.ty(factor, Precedence::Apply)
        });
    }

    fn bare_type(&mut self, mut ty: &TypeExpr) {
        match ty.kind() {
            TypeExprKind::Any => self.text("_"),
            TypeExprKind::Var(name) => self.text(&spell::type_variable(name)),
            TypeExprKind::Named(name, args, scope) => {
                self.type_arguments(args, Self::ty);
                self.text(&spell::type_name(&name.name));
                self.scope_use(scope.as_ref());
            }
            TypeExprKind::Fun(..) => {
                while let TypeExprKind::Fun(param, result) = ty.kind() {
                    self.ty(param, Precedence::Product);
                    self.text(" ->");
                    self.gap(Break::Fill, 0);
                    ty = result;
                }
                self.ty(ty, Precedence::Sequence);
            }
            TypeExprKind::Tuple(parts) => self.factors(parts),
            TypeExprKind::Code(body, scope) => self.enclosed("<", ">", |printer| {
                printer.parenthesised_if(scope.is_none() && ends_with_scope(body), |printer| {
                    printer.bare_type(body)
                });
                printer.scope_use(scope.as_ref());
            }),
            TypeExprKind::Forall(params, body) => {
                self.scope_params(params);
                self.gap(Break::Fill, 2);
                self.ty(body, Precedence::Sequence);
            }
        }
    }

    /// What comes before the name of a type, with the space after it.
    pub(super) fn type_arguments<T>(&mut self, args: &[T], arg: fn(&mut Self, &T, Precedence)) {
        match args {
            [] => return,
            [only] => arg(self, only, Precedence::Apply),
            _ => self.enclosed("(", ")", |printer| {
                printer.separated(args, ",", Break::Fill, |printer, each, _| {
                    arg(printer, each, Precedence::Sequence)
                });
            }),
        }
        self.gap(Break::Greedy, 2);
    }
}

/// Whether a `>` after it could make its last `@g` the code type's.
fn ends_with_scope(mut ty: &TypeExpr) -> bool {
    loop {
        ty = match ty.kind() {
            TypeExprKind::Fun(_, last) | TypeExprKind::Forall(_, last) => last,
            TypeExprKind::Tuple(parts) if !parts.is_empty() => &parts[parts.len() - 1],
            kind => return matches!(kind, TypeExprKind::Named(_, _, Some(_))),
        };
    }
}

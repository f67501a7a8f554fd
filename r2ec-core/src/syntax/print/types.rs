//! Types. An arrow is at the loosest level, and a tuple at that of a product.

use super::{Gap, Printer, spell};
use crate::syntax::operator::Level;
use crate::syntax::{TypeExpr, TypeExprKind};

impl Printer {
    /// ` : ty`
    pub(super) fn annotation(&mut self, ty: &TypeExpr) {
        self.operator(":", Gap::Fill);
        self.ty(ty, Level::Sequence);
    }

    pub(super) fn ty(&mut self, ty: &TypeExpr, least: Level) {
        let level = match ty.kind() {
            TypeExprKind::Fun(..) | TypeExprKind::Forall(..) => Level::Sequence,
            TypeExprKind::Tuple(_) => Level::Product,
            _ => Level::Apply,
        };
        self.parenthesised_if(level < least, |printer| printer.bare_type(ty));
    }

    pub(super) fn factors(&mut self, factors: &[TypeExpr]) {
        self.separated(factors, " *", Gap::Fill, |printer, factor, _| printer.ty(factor, Level::Apply));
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
                    self.ty(param, Level::Product);
                    self.text(" ->");
                    self.gap(Gap::Fill, 0);
                    ty = result;
                }
                self.ty(ty, Level::Sequence);
            }
            TypeExprKind::Tuple(parts) => self.factors(parts),
            TypeExprKind::Code(body, scope) => self.enclosed("<", ">", |printer| {
                printer.parenthesised_if(scope.is_none() && ends_with_scope(body), |printer| printer.bare_type(body));
                printer.scope_use(scope.as_ref());
            }),
            TypeExprKind::Forall(params, body) => {
                self.scope_params(params);
                self.gap(Gap::Fill, 2);
                self.ty(body, Level::Sequence);
            }
        }
    }

    /// What comes before the name of a type, with the space after it.
    pub(super) fn type_arguments<T>(&mut self, args: &[T], arg: fn(&mut Self, &T, Level)) {
        match args {
            [] => return,
            [only] => arg(self, only, Level::Apply),
            _ => self.enclosed("(", ")", |printer| {
                printer.separated(args, ",", Gap::Fill, |printer, each, _| arg(printer, each, Level::Sequence));
            }),
        }
        self.gap(Gap::Greedy, 2);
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

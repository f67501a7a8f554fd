//! Rebuilding a tree with some of its parts replaced.

use super::{Arm, Binding, Expr, ExprKind, Item};
use crate::stack::grow;

/// `expr` with `#n` replaced by `fillers[n]`. A filler with no position takes that of its hole.
pub fn fill_holes(expr: &Expr, fillers: &[Expr]) -> Expr {
    match expr.kind() {
        ExprKind::Hole(index) => match fillers.get(*index as usize) {
            Some(filler) => filler.clone().moved_to(filler.span().to(expr.span())),
            None => expr.clone(),
        },
        _ if fillers.is_empty() => expr.clone(),
        kind => Expr::at(
            grow(|| kind.map(&mut |child| fill_holes(child, fillers))),
            expr.span().clone(),
        ),
    }
}

type Replace<'a> = &'a mut dyn FnMut(&Expr) -> Expr;

impl ExprKind {
    /// The same form with each expression directly inside replaced, in written order.
    pub(crate) fn map(&self, f: Replace<'_>) -> Self {
        use ExprKind::*;
        match self {
            Literal(_) | Var(_) | Hole(_) => self.clone(),
            Program(items, result) => Program(
                items.iter().map(|item| map_item(item, f)).collect(),
                f(result),
            ),
            Fun(arms) => Fun(map_arms(arms, f)),
            Apply(function, argument) => Apply(f(function), f(argument)),
            Let(bindings, body) => Let(map_bindings(bindings, f), f(body)),
            LetRec(bindings, body) => LetRec(map_bindings(bindings, f), f(body)),
            If(condition, then, otherwise) => If(f(condition), f(then), otherwise.as_ref().map(f)),
            And(left, right) => And(f(left), f(right)),
            Or(left, right) => Or(f(left), f(right)),
            Seq(first, second) => Seq(f(first), f(second)),
            Match(subject, arms) => Match(f(subject), map_arms(arms, f)),
            While(condition, body) => While(f(condition), f(body)),
            For(index, first, direction, last, body) => {
                For(index.clone(), f(first), *direction, f(last), f(body))
            }
            Tuple(parts) => Tuple(parts.iter().map(f).collect()),
            Array(parts) => Array(parts.iter().map(f).collect()),
            Construct(name, argument) => Construct(name.clone(), argument.as_ref().map(f)),
            Record(base, fields) => Record(
                base.as_ref().map(&mut *f),
                fields
                    .iter()
                    .map(|(name, value)| (name.clone(), f(value)))
                    .collect(),
            ),
            Field(subject, name) => Field(f(subject), name.clone()),
            SetField(subject, name, value) => SetField(f(subject), name.clone(), f(value)),
            Quote(scope, body) => Quote(scope.clone(), f(body)),
            Splice(depth, scope, code) => Splice(*depth, scope.clone(), f(code)),
            Abstract(params, scope, body) => Abstract(params.clone(), scope.clone(), f(body)),
            Instantiate(function, scopes) => Instantiate(f(function), scopes.clone()),
            Annotate(inner, ty) => Annotate(f(inner), ty.clone()),
        }
    }
}

fn map_arms(arms: &[Arm], f: Replace<'_>) -> Vec<Arm> {
    arms.iter()
        .map(|arm| {
            Arm::new(
                arm.pattern.clone(),
                arm.guard.as_ref().map(&mut *f),
                f(&arm.body),
            )
        })
        .collect()
}

fn map_bindings(bindings: &[Binding], f: Replace<'_>) -> Vec<Binding> {
    bindings
        .iter()
        .map(|binding| Binding::new(binding.pattern.clone(), f(&binding.value)))
        .collect()
}

fn map_item(item: &Item, f: Replace<'_>) -> Item {
    match item {
        Item::Let(bindings) => Item::Let(map_bindings(bindings, f)),
        Item::LetRec(bindings) => Item::LetRec(map_bindings(bindings, f)),
        Item::Type(_) | Item::External(..) => item.clone(),
    }
}

//! Equality up to the names of bound variables: both sides are renamed in one fixed way, then
//! compared.
//!
//! Each variable is renamed to the number of variables in scope where it is bound. So
//! `fun x y -> x` and `fun a b -> a` both become `fun 0 1 -> 0`.

use rustc_hash::FxHashMap;

use super::{Arm, Binding, Expr, ExprKind, Ident, Item, Pattern, PatternKind, constant};
use crate::name::Name;
use crate::stack::grow;

/// Whether two expressions differ at most in the names of their variables, and in how they spell
/// library names (`Stdlib.abs` or `abs`, `deref` or `!`). The names of scopes must be the same.
pub fn alpha_equal(a: &Expr, b: &Expr) -> bool {
    Renamer::default().expr(a) == Renamer::default().expr(b)
}

impl Expr {
    /// Whether the two differ at most in the names of their variables.
    pub fn alpha_eq(&self, other: &Self) -> bool {
        alpha_equal(self, other)
    }
}

#[derive(Default)]
struct Renamer {
    /// The variables in scope, outermost first. Each is renamed after its place here.
    bound: Vec<Name>,
    places: FxHashMap<Name, Vec<usize>>,
}

fn numbered(place: usize) -> Name {
    place.to_string().into()
}

impl Renamer {
    fn expr(&mut self, expr: &Expr) -> Expr {
        Expr::new(grow(|| {
            self.scoped(|this| match expr.kind() {
                ExprKind::Var(name) => this.variable(name),
                ExprKind::Program(items, result) => ExprKind::Program(
                    items.iter().map(|item| this.item(item)).collect(),
                    this.expr(result),
                ),
                ExprKind::Fun(arms) => ExprKind::Fun(this.arms(arms)),
                ExprKind::Match(subject, arms) => {
                    ExprKind::Match(this.expr(subject), this.arms(arms))
                }
                ExprKind::Let(bindings, body) => {
                    ExprKind::Let(this.plain(bindings), this.expr(body))
                }
                ExprKind::LetRec(bindings, body) => {
                    ExprKind::LetRec(this.recursive(bindings), this.expr(body))
                }
                ExprKind::For(index, first, direction, last, body) => {
                    let (first, last) = (this.expr(first), this.expr(last));
                    ExprKind::For(this.bind(index), first, *direction, last, this.expr(body))
                }
                kind => kind.map(&mut |child| this.expr(child)),
            })
        }))
    }

    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.bound.len();
        let result = work(self);
        for name in self.bound.drain(outer..) {
            self.places.get_mut(&name).and_then(Vec::pop);
        }
        result
    }

    fn place(&self, name: &str) -> Option<usize> {
        self.places.get(name)?.last().copied()
    }

    fn variable(&self, name: &str) -> ExprKind {
        if let Some(place) = self.place(name) {
            return ExprKind::Var(numbered(place));
        }
        let name = name.strip_prefix("Stdlib.").unwrap_or(name);
        let float = constant::named_float(&format!("Stdlib.{name}"));
        float.map_or_else(
            || ExprKind::Var(if name == "deref" { "!" } else { name }.into()),
            ExprKind::Literal,
        )
    }

    fn item(&mut self, item: &Item) -> Item {
        match item {
            Item::Let(bindings) => Item::Let(self.plain(bindings)),
            Item::LetRec(bindings) => Item::LetRec(self.recursive(bindings)),
            Item::Type(_) | Item::External(..) => item.clone(),
        }
    }

    fn arms(&mut self, arms: &[Arm]) -> Vec<Arm> {
        let arm = |this: &mut Self, arm: &Arm| {
            Arm::new(
                this.bind(&arm.pattern),
                arm.guard.as_ref().map(|guard| this.expr(guard)),
                this.expr(&arm.body),
            )
        };
        arms.iter()
            .map(|each| self.scoped(|this| arm(this, each)))
            .collect()
    }

    fn plain(&mut self, bindings: &[Binding]) -> Vec<Binding> {
        let values: Vec<_> = bindings
            .iter()
            .map(|binding| self.expr(&binding.value))
            .collect();
        bindings
            .iter()
            .zip(values)
            .map(|(binding, value)| Binding::new(self.bind(&binding.pattern), value))
            .collect()
    }

    fn recursive(&mut self, bindings: &[Binding]) -> Vec<Binding> {
        let patterns: Vec<_> = bindings
            .iter()
            .map(|binding| self.bind(&binding.pattern))
            .collect();
        bindings
            .iter()
            .zip(patterns)
            .map(|(binding, pattern)| Binding::new(pattern, self.expr(&binding.value)))
            .collect()
    }

    fn bind(&mut self, pattern: &Pattern) -> Pattern {
        self.pattern(pattern, self.bound.len())
    }

    /// `first` is the place of the whole pattern's first variable.
    fn pattern(&mut self, pattern: &Pattern, first: usize) -> Pattern {
        use PatternKind::*;
        let mut part = |part: &Pattern| grow(|| self.pattern(part, first));
        Pattern::new(match pattern.kind() {
            Any | Literal(_) | CharRange(..) => return pattern.clone(),
            Tuple(parts) => Tuple(parts.iter().map(part).collect()),
            Array(parts) => Array(parts.iter().map(part).collect()),
            Construct(name, argument) => Construct(name.clone(), argument.as_ref().map(part)),
            Record(fields) => Record(
                fields
                    .iter()
                    .map(|(name, field)| (name.clone(), part(field)))
                    .collect(),
            ),
            Or(left, right) => Or(part(left), part(right)),
            Annotate(inner, ty) => Annotate(part(inner), ty.clone()),
            As(inner, name, scope) => As(part(inner), self.binder(name, first), scope.clone()),
            Var(name, scope) => Var(self.binder(name, first), scope.clone()),
        })
    }

    /// Both sides of `p | q` bind the same variables.
    fn binder(&mut self, Ident { name, .. }: &Ident, first: usize) -> Ident {
        let place = self
            .place(name)
            .filter(|place| *place >= first)
            .unwrap_or_else(|| {
                self.places
                    .entry(name.clone())
                    .or_default()
                    .push(self.bound.len());
                self.bound.push(name.clone());
                self.bound.len() - 1
            });
        Ident::new(numbered(place))
    }
}

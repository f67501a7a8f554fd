//! Running a program with no checking, to show what a rejected one would have done.
//!
//! Names are resolved and annotations dropped, and that is all. A variable with no binder is left
//! free, so it fails only if it is evaluated, as in the paper.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::declared::DeclaredNames;
use super::{Reference, TopLevel};
use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::erased::{Arm, Binding, External, Item, Kind, Pattern, PatternKind, Program, Term, Var};
use crate::infer::Prelude;
use crate::library::Library;
use crate::machine::{Config, display};
use crate::name::Name;
use crate::source::Span;
use crate::stack::grow;
use crate::syntax::{self, Expr, ExprKind, Ident, PatternKind as Written};
use crate::types::{Base, Ctor, Type};

/// Runs `expr` on the reference interpreter without checking it, and prints its value.
///
/// # Errors
///
/// `stuck` if it goes wrong, any other run-time error, or a rejection if it misuses a constructor
/// or field.
pub fn run_unchecked(expr: &Expr, config: Config) -> Result<String, Error> {
    // What a host function takes and gives is known only from types, so none is called.
    let config = Config {
        hosts: FxHashMap::default(),
        ..config
    };
    let (program, machine) = (Resolver::default().program(expr)?, Reference::new(config));
    display(
        &machine,
        &machine.run_program(&program, 0, &mut TopLevel::default())?,
    )
}

enum NameMeaning {
    Var(Var),
    Scope,
    /// `x@x`: a variable, and the scope that is named after it.
    Both(Var),
    External(Arc<External>),
}

#[derive(Default)]
struct Resolver {
    /// What each name means, the innermost last.
    meanings: FxHashMap<Name, Vec<NameMeaning>>,
    /// The names in scope, in the order that they were bound.
    bound: Vec<Name>,
    declared: DeclaredNames,
    variables: u64,
}

/// The variables of one pattern: the sides of an or-pattern share them.
type PatternVars = FxHashMap<Name, Var>;

fn malformed(message: &str, span: &Span) -> Error {
    Diagnostic::new(ErrorCode::Syntax, message)
        .label(span, "")
        .into()
}

impl Resolver {
    fn program(&mut self, expr: &Expr) -> Result<Program, Error> {
        let (written, result) = match expr.kind() {
            ExprKind::Program(items, result) => (&items[..], result),
            _ => (&[][..], expr),
        };
        let mut items = Vec::new();
        for item in written {
            match item {
                syntax::Item::Let(bindings) => items.push(Item::Let(self.bindings(bindings)?)),
                syntax::Item::LetRec(group) => items.push(Item::LetRec(self.group(group)?)),
                syntax::Item::Type(group) => group.iter().for_each(|decl| self.declared.add(decl)),
                syntax::Item::External(Ident { name, span }, _) => {
                    let external = External {
                        name: name.clone(),
                        ty: Type::base(Base::Unit),
                        span: span.clone(),
                    };
                    self.bind(name, NameMeaning::External(Arc::new(external)));
                }
            }
        }
        Ok(Program {
            externals: Vec::new(),
            items,
            result: self.term(result)?,
        })
    }

    fn bind(&mut self, name: &Name, meaning: NameMeaning) {
        self.meanings.entry(name.clone()).or_default().push(meaning);
        self.bound.push(name.clone());
    }

    fn bind_scopes<'a>(&mut self, names: impl IntoIterator<Item = &'a Ident>) {
        names
            .into_iter()
            .for_each(|scope| self.bind(&scope.name, NameMeaning::Scope));
    }

    fn meaning(&self, name: &Name) -> Option<&NameMeaning> {
        self.meanings.get(name)?.last()
    }

    fn fresh(&mut self, name: &Name) -> Var {
        self.variables += 1;
        Var {
            id: self.variables,
            name: name.clone(),
        }
    }

    /// Does `work`, then forgets the names that it bound.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, Error>) -> Result<T, Error> {
        let outer = self.bound.len();
        let result = grow(|| work(self));
        for name in self.bound.drain(outer..) {
            self.meanings.get_mut(&name).and_then(Vec::pop);
        }
        result
    }

    fn term(&mut self, expr: &Expr) -> Result<Term, Error> {
        self.scoped(|this| match expr.kind() {
            ExprKind::Annotate(inner, _) | ExprKind::Instantiate(inner, _) => this.term(inner),
            ExprKind::Apply(inner, list) if this.is_list_of_scopes(list) => this.term(inner),
            ExprKind::Abstract(params, own, inner) => {
                this.bind_scopes(params.iter().map(|param| &param.name).chain(own));
                this.term(inner)
            }
            _ => Ok(Term::new(this.kind(expr)?, expr.span().clone())),
        })
    }

    fn terms<'a>(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) -> Result<Vec<Term>, Error> {
        exprs.into_iter().map(|expr| self.term(expr)).collect()
    }

    fn optional(&mut self, expr: Option<&Expr>) -> Result<Option<Term>, Error> {
        expr.map(|expr| self.term(expr)).transpose()
    }

    /// Whether `[g]` or `[g, h]` is an instantiation.
    fn is_list_of_scopes(&self, list: &Expr) -> bool {
        let ExprKind::Construct(name, Some(cell)) = list.kind() else {
            return false;
        };
        let ("::", ExprKind::Tuple(cell)) = (&*name.name, cell.kind()) else {
            return false;
        };
        let is_scope = |expr: &Expr| match expr.kind() {
            ExprKind::Var(name) => matches!(
                self.meaning(name),
                Some(NameMeaning::Scope | NameMeaning::Both(_))
            ),
            _ => false,
        };
        match cell.as_slice() {
            [head, tail] if matches!(tail.kind(), ExprKind::Construct(_, None)) => {
                match head.kind() {
                    ExprKind::Tuple(names) => names.iter().any(is_scope),
                    _ => is_scope(head),
                }
            }
            _ => false,
        }
    }

    fn kind(&mut self, expr: &Expr) -> Result<Kind, Error> {
        Ok(match expr.kind() {
            ExprKind::Literal(literal) => Kind::Literal(literal.clone()),
            ExprKind::Var(name) => match self.meaning(name) {
                Some(NameMeaning::Var(var) | NameMeaning::Both(var)) => Kind::Var(var.clone()),
                Some(NameMeaning::External(external)) => Kind::External(Arc::clone(external)),
                _ => Library
                    .value(name)
                    .map_or_else(|| Kind::Var(self.fresh(name)), Kind::Global),
            },
            ExprKind::Fun(arms) => Kind::Fun(self.arms(arms)?),
            ExprKind::Apply(..) => self.application(expr)?,
            ExprKind::Let(bindings, body) => Kind::Let(self.bindings(bindings)?, self.term(body)?),
            ExprKind::LetRec(group, body) => Kind::LetRec(self.group(group)?, self.term(body)?),
            ExprKind::If(condition, then, otherwise) => Kind::If(
                self.term(condition)?,
                self.term(then)?,
                self.optional(otherwise.as_ref())?,
            ),
            ExprKind::And(left, right) => Kind::And(self.term(left)?, self.term(right)?),
            ExprKind::Or(left, right) => Kind::Or(self.term(left)?, self.term(right)?),
            ExprKind::Seq(first, second) => Kind::Seq(self.term(first)?, self.term(second)?),
            ExprKind::Match(subject, arms) => Kind::Match(self.term(subject)?, self.arms(arms)?),
            ExprKind::While(condition, body) => {
                Kind::While(self.term(condition)?, self.term(body)?)
            }
            ExprKind::For(index, first, way, last, body) => {
                let (first, last) = (self.term(first)?, self.term(last)?);
                let index = self
                    .pattern(index, &mut PatternVars::default())?
                    .vars()
                    .pop()
                    .cloned();
                Kind::For(index, first, *way, last, self.term(body)?)
            }
            ExprKind::Tuple(parts) => Kind::Tuple(self.terms(parts)?),
            ExprKind::Array(elements) => Kind::Array(self.terms(elements)?),
            ExprKind::Quote(_, body) => Kind::Quote(self.term(body)?),
            ExprKind::Splice(depth, scope, code) => {
                self.bind_scopes(scope);
                Kind::Splice(*depth, self.term(code)?)
            }
            ExprKind::Construct(name, argument) => {
                let parts = argument.as_ref().and_then(|own| {
                    if let ExprKind::Tuple(all) = own.kind() {
                        Some(all)
                    } else {
                        None
                    }
                });
                let (ctor, fields) = self.declared.constructor(name, argument.as_ref(), parts)?;
                Kind::Construct(ctor, self.terms(fields)?)
            }
            ExprKind::Record(base, fields) => {
                let (ctor, indices) = self
                    .declared
                    .record(fields.iter().map(|field| &field.0), expr.span())?;
                let (base, values) = (
                    self.optional(base.as_ref())?,
                    self.terms(fields.iter().map(|field| &field.1))?,
                );
                Kind::Record(ctor, base, indices.into_iter().zip(values).collect())
            }
            ExprKind::Field(record, label) => {
                let (ctor, index) = self.field(label)?;
                Kind::Field(self.term(record)?, ctor, index)
            }
            ExprKind::SetField(record, label, value) => {
                let (ctor, index) = self.field(label)?;
                Kind::SetField(self.term(record)?, ctor, index, self.term(value)?)
            }
            ExprKind::Annotate(..) | ExprKind::Instantiate(..) | ExprKind::Abstract(..) => {
                self.term(expr)?.kind().clone()
            }
            ExprKind::Program(..) | ExprKind::Hole(_) => {
                return Err(malformed(
                    "this cannot stand inside an expression",
                    expr.span(),
                ));
            }
        })
    }

    fn field(&self, label: &Ident) -> Result<(Ctor, usize), Error> {
        self.declared
            .record([label].into_iter(), &label.span)
            .map(|(ctor, indices)| (ctor, indices[0]))
    }

    fn application(&mut self, mut expr: &Expr) -> Result<Kind, Error> {
        let mut args = Vec::new();
        while let ExprKind::Apply(function, argument) = expr.kind() {
            args.extend(Some(argument).filter(|argument| !self.is_list_of_scopes(argument)));
            expr = function;
        }
        Ok(Kind::Apply(
            self.term(expr)?,
            self.terms(args.into_iter().rev())?,
        ))
    }

    fn arms(&mut self, arms: &[syntax::Arm]) -> Result<Vec<Arm>, Error> {
        let arm = |this: &mut Self, arm: &syntax::Arm| {
            let pattern = this.pattern(&arm.pattern, &mut PatternVars::default())?;
            Ok(Arm {
                pattern,
                guard: this.optional(arm.guard.as_ref())?,
                body: this.term(&arm.body)?,
            })
        };
        arms.iter()
            .map(|own| self.scoped(|this| arm(this, own)))
            .collect()
    }

    fn bindings(&mut self, bindings: &[syntax::Binding]) -> Result<Vec<Binding>, Error> {
        let values = self.terms(bindings.iter().map(|binding| &binding.value))?;
        let bind = |(own, value): (&syntax::Binding, _)| {
            Ok(Binding {
                pattern: self.pattern(&own.pattern, &mut PatternVars::default())?,
                value,
            })
        };
        bindings.iter().zip(values).map(bind).collect()
    }

    fn group(&mut self, group: &[syntax::Binding]) -> Result<Vec<(Var, Term)>, Error> {
        let name = |binding: &syntax::Binding| match self
            .pattern(&binding.pattern, &mut PatternVars::default())?
            .kind()
        {
            PatternKind::Var(var) => Ok(var.clone()),
            _ => Err(malformed(
                "`let rec` can only bind a name",
                binding.pattern.span(),
            )),
        };
        let vars = group.iter().map(name).collect::<Result<Vec<_>, _>>()?;
        Ok(vars
            .into_iter()
            .zip(self.terms(group.iter().map(|binding| &binding.value))?)
            .collect())
    }

    fn binder(&mut self, name: &Ident, scope: Option<&Ident>, own: &mut PatternVars) -> Var {
        let var = own
            .entry(name.name.clone())
            .or_insert_with(|| self.fresh(&name.name))
            .clone();
        self.bind_scopes(scope);
        self.bind(
            &name.name,
            if scope == Some(name) {
                NameMeaning::Both
            } else {
                NameMeaning::Var
            }(var.clone()),
        );
        var
    }

    fn patterns(
        &mut self,
        parts: &[syntax::Pattern],
        own: &mut PatternVars,
    ) -> Result<Vec<Pattern>, Error> {
        parts.iter().map(|part| self.pattern(part, own)).collect()
    }

    fn pattern(
        &mut self,
        pattern: &syntax::Pattern,
        own: &mut PatternVars,
    ) -> Result<Pattern, Error> {
        grow(|| {
            Ok(Pattern::new(match pattern.kind() {
                Written::Any => PatternKind::Any,
                Written::Var(name, scope) => {
                    PatternKind::Var(self.binder(name, scope.as_ref(), own))
                }
                Written::Literal(literal) => PatternKind::Literal(literal.clone()),
                Written::CharRange(a, b) => PatternKind::CharRange(*a.min(b), *a.max(b)),
                Written::Tuple(parts) => PatternKind::Tuple(self.patterns(parts, own)?),
                Written::Array(parts) => PatternKind::Array(self.patterns(parts, own)?),
                Written::Construct(name, argument) => {
                    self.constructor_pattern(name, argument.as_ref(), own)?
                }
                Written::Record(fields) => {
                    let (ctor, indices) = self
                        .declared
                        .record(fields.iter().map(|field| &field.0), pattern.span())?;
                    let mut parts = wildcards(&ctor);
                    for (index, (_, part)) in indices.into_iter().zip(fields) {
                        parts[index] = self.pattern(part, own)?;
                    }
                    PatternKind::Construct(ctor, parts)
                }
                Written::Or(first, second) => {
                    PatternKind::Or(self.pattern(first, own)?, self.pattern(second, own)?)
                }
                Written::As(inner, name, scope) => PatternKind::As(
                    self.pattern(inner, own)?,
                    self.binder(name, scope.as_ref(), own),
                ),
                Written::Annotate(inner, _) => return self.pattern(inner, own),
            }))
        })
    }

    fn constructor_pattern(
        &mut self,
        name: &Ident,
        argument: Option<&syntax::Pattern>,
        own: &mut PatternVars,
    ) -> Result<PatternKind, Error> {
        let parts = match argument.map(syntax::Pattern::kind) {
            Some(Written::Any) => {
                let ctor = self.declared.named(name)?;
                return Ok(PatternKind::Construct(ctor.clone(), wildcards(&ctor)));
            }
            Some(Written::Tuple(parts)) => Some(parts),
            _ => None,
        };
        let (ctor, fields) = self.declared.constructor(name, argument, parts)?;
        Ok(PatternKind::Construct(ctor, self.patterns(fields, own)?))
    }
}

fn wildcards(ctor: &Ctor) -> Vec<Pattern> {
    vec![Pattern::new(PatternKind::Any); ctor.case().fields.len()]
}

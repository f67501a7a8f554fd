//! Reads a fully annotated term of the paper's calculus. It resolves names and infers nothing.

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::erased::Global;
use crate::explicit::{
    Arm, Binder, Binding, Kind, Pattern, PatternKind, Program, RecBinding, Term, VarId,
};
use crate::literal::Literal;
use crate::name::Name;
use crate::prim::Prim;
use crate::source::Span;
use crate::stack::grow;
use crate::syntax::{self as ast, Expr, ExprKind, Ident, TypeExpr, TypeExprKind};
use crate::types::{Base, Classifier, Scheme, ScopeId, ScopeNames, ScopeParam, Type, TypeKind};

#[derive(Default)]
struct CalculusReader {
    /// What each name stands for: a scope, and the variable that opens it unless the name is only a
    /// classifier's.
    meanings: FxHashMap<Name, Vec<(ScopeId, Option<VarId>)>>,
    /// The names in scope, in order.
    declared: Vec<Name>,
    names: ScopeNames,
    count: u32,
}

pub fn read(expr: &Expr) -> Result<Program, Error> {
    let mut reader = CalculusReader::default();
    let result = reader.term(expr)?;
    let CalculusReader { names, count, .. } = reader;
    let (free, items) = (Vec::new(), Vec::new());
    Ok(Program {
        free,
        items,
        result,
        names,
        var_count: count,
        scope_count: count,
        type_var_count: 0,
    })
}

impl CalculusReader {
    fn term(&mut self, expr: &Expr) -> Result<Term, Error> {
        Ok(Term::new(
            self.scoped(|reader| reader.kind(expr))?,
            expr.span().clone(),
        ))
    }

    fn scoped<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let outside = self.declared.len();
        let result = grow(|| read(self));
        for name in self.declared.drain(outside..) {
            self.meanings.get_mut(&name).and_then(Vec::pop);
        }
        result
    }

    fn kind(&mut self, expr: &Expr) -> Result<Kind, Error> {
        let span = expr.span();
        Ok(match expr.kind() {
            ExprKind::Literal(literal @ (Literal::Unit | Literal::Bool(_) | Literal::Int(_))) => {
                Kind::Literal(literal.clone())
            }
            ExprKind::Var(name) => self.variable(name, span)?,
            ExprKind::Fun(arms) => {
                let (pattern, body) = plain_arm(arms, span)?;
                let param = self.param_type(pattern)?;
                Kind::Fun(
                    param,
                    vec![Arm {
                        pattern: self.pattern(pattern)?,
                        guard: None,
                        body: self.term(body)?,
                    }],
                )
            }
            ExprKind::Apply(function, argument) => self.application(function, argument)?,
            ExprKind::Let(bindings, body) if bindings.len() == 1 => {
                let value = self.term(&bindings[0].value)?;
                let binding = Binding {
                    generics: Vec::new(),
                    pattern: self.pattern(&bindings[0].pattern)?,
                    value,
                };
                Kind::Let(vec![binding], self.term(body)?)
            }
            ExprKind::LetRec(bindings, body) if bindings.len() == 1 => {
                Kind::LetRec(vec![self.recursive(&bindings[0])?], self.term(body)?)
            }
            ExprKind::If(condition, then, otherwise) => Kind::If(
                self.term(condition)?,
                self.term(then)?,
                otherwise.as_ref().map(|e| self.term(e)).transpose()?,
            ),
            ExprKind::And(left, right) => Kind::And(self.term(left)?, self.term(right)?),
            ExprKind::Or(left, right) => Kind::Or(self.term(left)?, self.term(right)?),
            ExprKind::Seq(first, second) => Kind::Seq(self.term(first)?, self.term(second)?),
            ExprKind::Quote(at, body) => Kind::Quote(
                self.written_classifier(at.as_ref(), span)?,
                self.term(body)?,
            ),
            ExprKind::Splice(depth, scope, code) => {
                Kind::Splice(*depth, self.open(scope.as_ref()), self.term(code)?)
            }
            ExprKind::Abstract(params, scope, body) => Kind::Abstract(
                self.params(params)?,
                self.open(scope.as_ref()),
                self.term(body)?,
            ),
            ExprKind::Instantiate(inner, args) => {
                let args = args
                    .iter()
                    .map(|arg| self.classifier(&arg.name, &arg.span))
                    .collect::<Result<_, _>>()?;
                Kind::Instantiate(self.term(inner)?, args)
            }
            ExprKind::Annotate(inner, ty) => Kind::Annotate(self.term(inner)?, self.ty(ty)?),
            _ => return Err(outside(span)),
        })
    }

    fn meaning(&self, name: &str) -> Option<(ScopeId, Option<VarId>)> {
        self.meanings.get(name)?.last().copied()
    }

    fn variable(&self, name: &Name, span: &Span) -> Result<Kind, Error> {
        use Prim::{
            Add, Div, Equal, Greater, GreaterEqual, Less, LessEqual, Mod, Mul, Neg, Not, NotEqual,
            Sub,
        };
        let operators = [
            Add,
            Sub,
            Mul,
            Div,
            Mod,
            Neg,
            Not,
            Equal,
            NotEqual,
            Less,
            LessEqual,
            Greater,
            GreaterEqual,
        ];
        match (
            self.meaning(name),
            operators.into_iter().find(|prim| prim.name() == &**name),
        ) {
            (Some((_, Some(var))), _) => Ok(Kind::Var(var, Vec::new())),
            (None, Some(prim)) => {
                let global = Global::of_prim(prim);
                let args = vec![Type::base(Base::Int); global.scheme().params.len()];
                Ok(Kind::Global(global, args))
            }
            _ => Err(unbound("variable", name, span)),
        }
    }

    fn application(&mut self, function: &Expr, argument: &Expr) -> Result<Kind, Error> {
        let is = |expr: &Expr, names: &[&str]| matches!(expr.kind(), ExprKind::Var(name) if names.contains(&&**name) && self.meaning(name).is_none());
        Ok(match (function.kind(), bracketed_names(argument)) {
            // The calculus has no lists, so `e [g]` is an instantiation.
            (_, Some(names)) => {
                let args = names
                    .into_iter()
                    .map(|(name, span)| self.classifier(name, span))
                    .collect::<Result<_, _>>()?;
                Kind::Instantiate(self.term(function)?, args)
            }
            _ if is(function, &["ref"]) => Kind::Ref(self.term(argument)?),
            _ if is(function, &["!", "deref"]) => Kind::Deref(self.term(argument)?),
            (ExprKind::Apply(operator, cell), _) if is(operator, &[":="]) => {
                Kind::Assign(self.term(cell)?, self.term(argument)?)
            }
            _ => Kind::Apply(self.term(function)?, self.term(argument)?),
        })
    }

    fn recursive(
        &mut self,
        ast::Binding { pattern, value }: &ast::Binding,
    ) -> Result<RecBinding, Error> {
        let (name, written) = match pattern.kind() {
            ast::PatternKind::Annotate(name, ty) => (name, Some(self.ty(ty)?)),
            _ => (pattern, None),
        };
        let ast::PatternKind::Var(name, scope) = name.kind() else {
            return Err(outside(pattern.span()));
        };
        let binder = self.binder(name, scope.as_ref());
        let ty = written.map_or_else(|| self.signature(value), Ok)?;
        Ok(RecBinding {
            binder,
            scheme: Scheme {
                params: Vec::new(),
                ty,
            },
            value: self.term(value)?,
        })
    }

    /// The type that a function's annotations spell out.
    fn signature(&mut self, function: &Expr) -> Result<Type, Error> {
        self.scoped(|reader| match function.kind() {
            ExprKind::Annotate(_, ty) => reader.ty(ty),
            ExprKind::Fun(arms) => {
                let (pattern, body) = plain_arm(arms, function.span())?;
                let param = reader.param_type(pattern)?;
                reader.pattern(pattern)?;
                Ok(Type::fun(param, reader.signature(body)?))
            }
            ExprKind::Abstract(params, scope, body) => {
                let params = reader.params(params)?;
                reader.open(scope.as_ref());
                let body = reader.signature(body)?;
                Ok(reader.forall(&params, &body))
            }
            _ => Err(missing("the type of this result", function.span())),
        })
    }

    fn param_type(&mut self, pattern: &ast::Pattern) -> Result<Type, Error> {
        match pattern.kind() {
            ast::PatternKind::Annotate(_, ty) => self.ty(ty),
            ast::PatternKind::Literal(Literal::Unit) => Ok(Type::base(Base::Unit)),
            _ => Err(missing("the type of this parameter", pattern.span())),
        }
    }

    fn pattern(&mut self, pattern: &ast::Pattern) -> Result<Pattern, Error> {
        let kind = match pattern.kind() {
            ast::PatternKind::Any => PatternKind::Any,
            ast::PatternKind::Literal(Literal::Unit) => PatternKind::Literal(Literal::Unit),
            ast::PatternKind::Var(name, scope) => {
                PatternKind::Var(self.binder(name, scope.as_ref()))
            }
            ast::PatternKind::Annotate(inner, ty) => {
                let ty = self.ty(ty)?;
                PatternKind::Annotate(grow(|| self.pattern(inner))?, ty)
            }
            _ => return Err(outside(pattern.span())),
        };
        Ok(Pattern::new(kind, pattern.span().clone()))
    }

    fn ty(&mut self, ty: &TypeExpr) -> Result<Type, Error> {
        self.scoped(|reader| {
            Ok(match ty.kind() {
                TypeExprKind::Named(name, args, None) => match (&*name.name, &args[..]) {
                    ("int", []) => Type::base(Base::Int),
                    ("bool", []) => Type::base(Base::Bool),
                    ("unit", []) => Type::base(Base::Unit),
                    ("ref", [contents]) => Type::new(TypeKind::Ref(reader.ty(contents)?)),
                    _ => return Err(outside(ty.span())),
                },
                TypeExprKind::Fun(param, result) => {
                    Type::fun(reader.ty(param)?, reader.ty(result)?)
                }
                TypeExprKind::Code(body, at) => Type::code(
                    reader.ty(body)?,
                    reader.written_classifier(at.as_ref(), ty.span())?,
                ),
                TypeExprKind::Forall(params, body) => {
                    let (params, body) = (reader.params(params)?, reader.ty(body)?);
                    reader.forall(&params, &body)
                }
                _ => return Err(outside(ty.span())),
            })
        })
    }

    fn forall(&self, params: &[ScopeParam], body: &Type) -> Type {
        Type::forall(params, |param| self.names.get(&param.scope).cloned(), body)
    }

    fn params(&mut self, params: &[ast::ScopeParam]) -> Result<Vec<ScopeParam>, Error> {
        let bounds = params
            .iter()
            .map(|param| self.classifier(&param.bound.name, &param.bound.span));
        let bounds = bounds.collect::<Result<Vec<_>, _>>()?;
        Ok(params
            .iter()
            .zip(bounds)
            .map(|(param, bound)| ScopeParam {
                scope: self.open(Some(&param.name)),
                bound,
            })
            .collect())
    }

    fn written_classifier(&self, at: Option<&Ident>, span: &Span) -> Result<Classifier, Error> {
        at.map_or_else(
            || Err(missing("a classifier here", span)),
            |at| self.classifier(&at.name, &at.span),
        )
    }

    fn classifier(&self, name: &Name, span: &Span) -> Result<Classifier, Error> {
        match self.meaning(name) {
            _ if &**name == "!" => Ok(Classifier::Top),
            Some((scope, _)) => Ok(Classifier::Scope(scope)),
            None => Err(unbound("classifier", name, span)),
        }
    }

    fn open(&mut self, name: Option<&Ident>) -> ScopeId {
        let scope = ScopeId(self.count);
        self.count += 1;
        if let Some(Ident { name, .. }) = name {
            self.names.insert(scope, name.clone());
            self.declare(name, scope, None);
        }
        scope
    }

    fn binder(&mut self, Ident { name, span }: &Ident, scope: Option<&Ident>) -> Binder {
        let scope = self.open(scope);
        let var = VarId(scope.0);
        self.names.entry(scope).or_insert_with(|| name.clone());
        self.declare(name, scope, Some(var));
        Binder {
            var,
            name: name.clone(),
            scope,
            span: span.clone(),
        }
    }

    fn declare(&mut self, name: &Name, scope: ScopeId, var: Option<VarId>) {
        self.meanings
            .entry(name.clone())
            .or_default()
            .push((scope, var));
        self.declared.push(name.clone());
    }
}

fn plain_arm<'a>(arms: &'a [ast::Arm], span: &Span) -> Result<(&'a ast::Pattern, &'a Expr), Error> {
    match arms {
        [
            ast::Arm {
                pattern,
                guard: None,
                body,
            },
        ] => Ok((pattern, body)),
        _ => Err(outside(span)),
    }
}

/// The names in `[g]` or `[g, h]`, which parse as lists.
fn bracketed_names(list: &Expr) -> Option<Vec<(&Name, &Span)>> {
    let ExprKind::Construct(_, Some(pair)) = list.kind() else {
        return None;
    };
    let ExprKind::Tuple(parts) = pair.kind() else {
        return None;
    };
    let [head, tail] = &parts[..] else {
        return None;
    };
    let names = match (head.kind(), tail.kind()) {
        (ExprKind::Tuple(names), ExprKind::Construct(_, None)) => names,
        (_, ExprKind::Construct(_, None)) => std::slice::from_ref(head),
        _ => return None,
    };
    names
        .iter()
        .map(|name| {
            if let ExprKind::Var(text) = name.kind() {
                Some((text, name.span()))
            } else {
                None
            }
        })
        .collect()
}

fn outside(span: &Span) -> Error {
    Diagnostic::new(
        ErrorCode::Unsupported,
        "this is not part of the paper's calculus",
    )
    .label(span, "")
    .into()
}

fn missing(what: &str, span: &Span) -> Error {
    Diagnostic::new(
        ErrorCode::Unsupported,
        format!("the kernel infers nothing: write {what}"),
    )
    .label(span, "")
    .into()
}

fn unbound(what: &str, name: &Name, span: &Span) -> Error {
    Diagnostic::new(
        ErrorCode::UnboundName,
        format!("there is no {what} `{name}` here"),
    )
    .label(span, "")
    .into()
}

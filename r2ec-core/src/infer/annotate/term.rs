//! Expressions.

use super::Annotator;
use crate::explicit::{self, Binder, Coercion, Kind, Term};
use crate::infer::shapes::only_element;
use crate::literal::Direction;
use crate::source::Span;
use crate::stack::grow;
use crate::syntax::{
    self, Arm, Expr, ExprKind, Ident, Pattern, PatternKind, TypeExpr, TypeExprKind,
};
use crate::types::{Base, Classifier, Ctor, Scheme, ScopeId, ScopeParam, Type, TypeKind};

/// A way to write the body of a function or abstraction.
type BodyWriter<'p> = fn(&mut Annotator<'p>, &Term) -> Expr;

impl<'p> Annotator<'p> {
    pub(super) fn term(&mut self, term: &Term) -> Expr {
        let mark = self.names.mark();
        let written = grow(|| self.form(&term.kind));
        self.names.close(mark);
        written
    }

    /// Writes a function with the type of its result after its last parameter.
    pub(super) fn with_result_type(&mut self, term: &Term) -> Expr {
        let mark = self.names.mark();
        let written = grow(|| match &*term.kind {
            Kind::Abstract(params, scope, body) => {
                self.abstraction(params, *scope, body, Self::with_result_type)
            }
            Kind::Fun(param, arms) if arms.len() == 1 => Expr::new(ExprKind::Fun(self.arms(
                param,
                arms,
                true,
                Self::with_result_type,
            ))),
            Kind::Annotate(..) => self.term(term),
            _ => self.with_type(term),
        });
        self.names.close(mark);
        written
    }

    fn with_type(&mut self, term: &Term) -> Expr {
        let written = self.term(term);
        let ty = self.typing.of(term);
        let ty = self.ty(&ty);
        if *ty.kind() == TypeExprKind::Any {
            written
        } else {
            Expr::new(ExprKind::Annotate(written, ty))
        }
    }

    fn form(&mut self, kind: &Kind) -> Expr {
        Expr::new(match kind {
            Kind::Literal(literal) => ExprKind::Literal(literal.clone()),
            Kind::Var(var, _) => ExprKind::Var(self.names.value(*var)),
            Kind::Global(global, _) => ExprKind::Var(self.names.library(global.name())),
            Kind::External(external) => match external
                .name
                .strip_prefix('#')
                .and_then(|index| index.parse().ok())
            {
                Some(index) => ExprKind::Hole(index),
                None => ExprKind::Var(self.names.external(&external.name)),
            },
            Kind::Fun(param, arms) => ExprKind::Fun(self.arms(param, arms, true, Self::term)),
            Kind::Apply(function, argument) => {
                ExprKind::Apply(self.term(function), self.argument(argument))
            }
            Kind::Pipe(pipe, argument, function) => {
                return self.library_call(pipe.name(), [argument, function]);
            }
            Kind::Let(bindings, body) => {
                ExprKind::Let(self.bindings(bindings, false), self.term(body))
            }
            Kind::LetRec(group, body) => {
                ExprKind::LetRec(self.rec_group(group, false), self.term(body))
            }
            Kind::If(condition, then, otherwise) => ExprKind::If(
                self.term(condition),
                self.term(then),
                otherwise.as_ref().map(|own| self.term(own)),
            ),
            Kind::And(a, b) => ExprKind::And(self.term(a), self.term(b)),
            Kind::Or(a, b) => ExprKind::Or(self.term(a), self.term(b)),
            Kind::Seq(a, b) => ExprKind::Seq(self.term(a), self.term(b)),
            Kind::Match(subject, arms) => {
                let (written, ty) = (self.term(subject), self.typing.of(subject));
                ExprKind::Match(written, self.arms(&ty, arms, false, Self::term))
            }
            Kind::While(condition, body) => ExprKind::While(self.term(condition), self.term(body)),
            Kind::For(index, first, way, last, body) => {
                self.for_loop(index.as_deref(), [first, last, body], *way)
            }
            Kind::Ref(value) => return self.library_call("ref", [value]),
            Kind::Deref(cell) => return self.library_call("!", [cell]),
            Kind::Assign(cell, value) => return self.library_call(":=", [cell, value]),
            Kind::Tuple(parts) => ExprKind::Tuple(self.terms(parts)),
            Kind::Array(_, parts) => ExprKind::Array(self.terms(parts)),
            Kind::Construct(_, ctor, parts) => {
                let mut parts = self.terms(parts);
                let argument = if parts.len() > 1 {
                    Some(Expr::new(ExprKind::Tuple(parts)))
                } else {
                    parts.pop()
                };
                ExprKind::Construct(Ident::new(ctor.case().name.clone()), argument)
            }
            Kind::Record(ty, base, fields) => self.record(ty, base.as_ref(), fields),
            Kind::Field(record, ctor, index) => {
                ExprKind::Field(self.term(record), label(ctor, *index))
            }
            Kind::SetField(record, ctor, index, value) => {
                ExprKind::SetField(self.term(record), label(ctor, *index), self.term(value))
            }
            Kind::Quote(at, body) => {
                ExprKind::Quote(Some(self.names.classifier(*at)), self.term(body))
            }
            Kind::Splice(depth, scope, code) => self.splice(*depth, *scope, code),
            Kind::Abstract(params, scope, body) => {
                return self.abstraction(params, *scope, body, Self::term);
            }
            Kind::Instantiate(inner, args) => self.instantiation(inner, args),
            Kind::Annotate(inner, ty) => ExprKind::Annotate(self.term(inner), self.ty(ty)),
            Kind::Coerce(inner, Coercion::Instantiate(args)) => self.instantiation(inner, args),
            Kind::Coerce(inner, _) => return self.term(inner),
        })
    }

    fn terms(&mut self, terms: &[Term]) -> Vec<Expr> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    /// Keeps a list `[x]` from being read as the scope of `x`, by giving it a type.
    fn argument(&mut self, argument: &Term) -> Expr {
        let written = self.term(argument);
        let parts = only_element(&written).map_or(&[][..], |element| match element.kind() {
            ExprKind::Tuple(parts) => parts,
            _ => std::slice::from_ref(element),
        });
        let is_scope = |part: &Expr| matches!(part.kind(), ExprKind::Var(name) if self.names.is_also_a_scope(name));
        if parts.iter().any(is_scope) {
            Expr::new(ExprKind::Annotate(
                written,
                TypeExpr::new(TypeExprKind::Any),
            ))
        } else {
            written
        }
    }

    fn library_call<const N: usize>(&mut self, name: &str, arguments: [&Term; N]) -> Expr {
        let function = Expr::new(ExprKind::Var(self.names.library(name)));
        function.call(
            arguments.map(|argument| self.argument(argument)),
            &Span::default(),
        )
    }

    /// The first pattern is given the type of the `subject` if `typed`.
    fn arms(
        &mut self,
        subject: &Type,
        arms: &[explicit::Arm],
        typed: bool,
        body: BodyWriter<'p>,
    ) -> Vec<Arm> {
        let write = |(index, arm): (usize, &explicit::Arm)| {
            let mark = self.names.mark();
            self.typing.bind(&arm.pattern, subject, &[]);
            let pattern =
                self.binding_pattern(&arm.pattern, Some(subject).filter(|_| typed && index == 0));
            arm.pattern
                .binders()
                .into_iter()
                .for_each(|binder| self.names.bind(binder));
            let written = Arm::new(
                pattern,
                arm.guard.as_ref().map(|guard| self.term(guard)),
                body(self, &arm.body),
            );
            self.names.close(mark);
            written
        };
        arms.iter().enumerate().map(write).collect()
    }

    fn for_loop(
        &mut self,
        index: Option<&Binder>,
        [first, last, body]: [&Term; 3],
        way: Direction,
    ) -> ExprKind {
        let (first, last) = (self.term(first), self.term(last));
        let index = index.map_or(Pattern::new(PatternKind::Any), |binder| {
            self.typing.define(
                binder.var,
                Scheme {
                    params: Vec::new(),
                    ty: Type::base(Base::Int),
                },
            );
            self.names.prepare(binder);
            self.names.bind(binder);
            self.binder(binder)
        });
        ExprKind::For(index, first, way, last, self.term(body))
    }

    fn record(&mut self, ty: &Type, base: Option<&Term>, fields: &[(usize, Term)]) -> ExprKind {
        let ctor = if let TypeKind::Declared(decl, ..) = ty.kind() {
            decl.ctor(0)
        } else {
            None
        };
        let base = base.map(|base| self.term(base));
        let fields = fields
            .iter()
            .filter_map(|(index, value)| Some((label(ctor.as_ref()?, *index), self.term(value))));
        ExprKind::Record(base, fields.collect())
    }

    fn splice(&mut self, depth: u32, scope: ScopeId, code: &Term) -> ExprKind {
        let (name, code) = (self.names.open_scope(scope, "s"), self.term(code));
        match code.kind() {
            ExprKind::Apply(lift, value)
                if depth == 1 && name.is_none() && *lift == Expr::var("lift", Span::default()) =>
            {
                ExprKind::Splice(
                    1,
                    None,
                    Expr::var("Stdlib.lift", Span::default())
                        .call([value.clone()], &Span::default()),
                )
            }
            _ => ExprKind::Splice(depth, name, code),
        }
    }

    fn abstraction(
        &mut self,
        params: &[ScopeParam],
        scope: ScopeId,
        inner: &Term,
        body: BodyWriter<'p>,
    ) -> Expr {
        let bounds: Vec<_> = params
            .iter()
            .map(|param| self.names.classifier(param.bound))
            .collect();
        let named = params.iter().zip(bounds).map(|(param, bound)| {
            syntax::ScopeParam::new(self.names.open_param(param.scope), bound)
        });
        Expr::new(ExprKind::Abstract(
            named.collect(),
            self.names.open_scope(scope, "s"),
            body(self, inner),
        ))
    }

    fn instantiation(&mut self, inner: &Term, args: &[Classifier]) -> ExprKind {
        // What a coercion made polymorphic needs its type, since the coercion itself is not
        // written.
        let coerced = matches!(&*inner.kind, Kind::Coerce(_, coercion) if !matches!(coercion, Coercion::Instantiate(_)));
        let inner = if coerced {
            self.with_type(inner)
        } else {
            self.term(inner)
        };
        ExprKind::Instantiate(
            inner,
            args.iter().map(|&arg| self.names.classifier(arg)).collect(),
        )
    }
}

fn label(record: &Ctor, index: usize) -> Ident {
    Ident::new(
        record.case().fields[index]
            .label
            .clone()
            .unwrap_or_else(|| "".into()),
    )
}

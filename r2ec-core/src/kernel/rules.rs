//! The paper's `Γ ⊢ e : A`, one function for each rule. Terms are explicit, so no rule has a choice
//! to make.

use super::context::Context;
use super::refusal::{Judgement, Problem, require};
use crate::explicit::{Arm, Binding, Kind, RecBinding, Term, VarId};
use crate::stack::grow;
use crate::types::{Base, Classifier, ScopeId, ScopeParam, Type, TypeKind};

impl Context {
    /// `Γ ⊢ term : ?`
    pub fn type_of(&mut self, term: &Term) -> Judgement<Type> {
        let judged = grow(|| self.rule(&term.kind));
        let bounded = judged
            .and_then(|ty| require(ty.size() <= Type::MAX_SIZE, || Problem::TooLarge).map(|()| ty));
        bounded
            .inspect(|ty| self.note(term, ty))
            .map_err(|refusal| refusal.within(&term.span))
    }

    /// `Γ ⊢ term : expected`
    pub fn expect(&mut self, term: &Term, expected: &Type) -> Judgement {
        same(expected, &self.type_of(term)?).map_err(|refusal| refusal.within(&term.span))
    }

    fn rule(&mut self, kind: &Kind) -> Judgement<Type> {
        match kind {
            // T-Int, and its like for the other constants.
            Kind::Literal(literal) => Ok(Type::of_literal(literal)),
            Kind::Var(_, args) | Kind::Global(_, args) => self.t_name(kind, !args.is_empty(), None),
            Kind::Fun(param, arms) => self.t_func(param, arms),
            Kind::Apply(function, argument) => self.t_app(function, argument),
            Kind::Let(bindings, body) => self.t_let(bindings, body),
            Kind::LetRec(group, body) => self.t_rec(group, body),
            Kind::If(condition, then, otherwise) => self.t_if(condition, then, otherwise.as_ref()),
            Kind::Seq(first, second) => self.type_of(first).and_then(|_| self.type_of(second)),
            Kind::Ref(value) => Ok(Type::new(TypeKind::Ref(self.type_of(value)?))),
            Kind::Deref(cell) => self.t_deref(cell),
            Kind::Assign(cell, value) => self.t_assign(cell, value),
            Kind::Quote(at, body) => self.t_quo(*at, body),
            Kind::Splice(depth, scope, code) => self.t_splice(*depth, *scope, code),
            Kind::Abstract(params, scope, body) => self.t_polycls(params, *scope, body),
            Kind::Instantiate(inner, args) => match &*inner.kind {
                name @ (Kind::Var(_, types) | Kind::Global(_, types)) => {
                    self.t_name(name, !types.is_empty(), Some(args))
                }
                _ => self.type_of(inner).and_then(|ty| self.t_appcls(&ty, args)),
            },
            Kind::Annotate(inner, ty) => self.expect(inner, ty).map(|()| ty.clone()),

            Kind::External(external) => self.external(external),
            Kind::Pipe(pipe, argument, function) => self.pipe(pipe, argument, function),
            Kind::And(left, right) | Kind::Or(left, right) => self.connective(left, right),
            Kind::Match(subject, arms) => self.type_of(subject).and_then(|ty| self.arms(&ty, arms)),
            Kind::While(condition, body) => self.while_loop(condition, body),
            Kind::For(index, first, _, last, body) => {
                self.for_loop(index.as_deref(), [first, last], body)
            }
            Kind::Tuple(parts) => self.tuple(parts),
            Kind::Array(element, parts) => self.array(element, parts),
            Kind::Construct(ty, ctor, fields) => self.construct(ty, ctor, fields),
            Kind::Record(ty, base, fields) => self.record(ty, base.as_ref(), fields),
            Kind::Field(record, ctor, index) => self.field(record, ctor, *index),
            Kind::SetField(record, ctor, index, value) => {
                self.set_field(record, ctor, *index, value)
            }
            Kind::Coerce(inner, coercion) => self
                .type_of(inner)
                .and_then(|ty| self.coerce(&ty, coercion)),
        }
    }

    /// T-Var. A variable of the paper's calculus has no type arguments.
    pub fn t_var(&mut self, var: VarId, args: &[Type]) -> Judgement<Type> {
        let (scheme, scope) = self.lookup(var)?.clone();
        self.reachable(Classifier::Scope(scope), self.here())?;
        self.instance(&scheme, args)
    }

    /// T-Func. [`Context::arms`] binds the parameter by WF-Ctx-Var and checks that its scope does
    /// not escape.
    fn t_func(&mut self, param: &Type, arms: &[Arm]) -> Judgement<Type> {
        self.wf(param)?;
        Ok(Type::fun(param.clone(), self.arms(param, arms)?))
    }

    /// T-App
    pub fn t_app(&mut self, function: &Term, argument: &Term) -> Judgement<Type> {
        let ty = self.type_of(function)?;
        let TypeKind::Fun(param, result) = ty.kind() else {
            return Err(Problem::NotA("a function", ty).into());
        };
        self.expect(argument, param)?;
        Ok(result.clone())
    }

    /// `let x = e in body` is `(fun x -> body) e`.
    fn t_let(&mut self, bindings: &[Binding], body: &Term) -> Judgement<Type> {
        self.extended(|context| {
            context
                .bind_all(bindings)
                .and_then(|()| context.type_of(body))
        })
    }

    /// T-Rec, which the paper leaves out. A function has its declared type inside its own body, so
    /// recursion is polymorphic.
    fn t_rec(&mut self, group: &[RecBinding], body: &Term) -> Judgement<Type> {
        self.extended(|context| {
            context
                .bind_group(group)
                .and_then(|()| context.type_of(body))
        })
    }

    /// T-If
    fn t_if(&mut self, condition: &Term, then: &Term, otherwise: Option<&Term>) -> Judgement<Type> {
        self.expect(condition, &Type::base(Base::Bool))?;
        let ty = self.type_of(then)?;
        match otherwise {
            Some(otherwise) => self.expect(otherwise, &ty)?,
            None => same(&Type::base(Base::Unit), &ty)?,
        }
        Ok(ty)
    }

    /// T-Deref
    fn t_deref(&mut self, cell: &Term) -> Judgement<Type> {
        let ty = self.type_of(cell)?;
        let TypeKind::Ref(contents) = ty.kind() else {
            return Err(Problem::NotA("a reference", ty).into());
        };
        Ok(contents.clone())
    }

    /// T-Assign
    fn t_assign(&mut self, cell: &Term, value: &Term) -> Judgement<Type> {
        let contents = self.t_deref(cell)?;
        self.expect(value, &contents)?;
        Ok(Type::base(Base::Unit))
    }

    /// T-Quo
    fn t_quo(&mut self, at: Classifier, body: &Term) -> Judgement<Type> {
        let ty = self.extended(|context| {
            context
                .wf_ctx_quote(at)
                .and_then(|()| context.type_of(body))
        })?;
        Ok(Type::code(ty, at))
    }

    /// T-Splice
    fn t_splice(&mut self, depth: u32, scope: ScopeId, code: &Term) -> Judgement<Type> {
        let ty = self.wf_ctx_splice(depth as usize, scope, |context| context.type_of(code))?;
        let TypeKind::Code(body, at) = ty.kind() else {
            return Err(Problem::NotA("code", ty).into());
        };
        self.reachable(*at, self.here())?;
        Ok(body.clone())
    }

    /// T-Polycls
    fn t_polycls(&mut self, params: &[ScopeParam], scope: ScopeId, body: &Term) -> Judgement<Type> {
        require(body.is_introduction_form(), || Problem::NotIntroductionForm)?;
        self.abstraction(params, scope, |context| context.type_of(body))
    }

    /// The premises of T-Polycls other than the introduction form.
    pub fn abstraction(
        &mut self,
        params: &[ScopeParam],
        scope: ScopeId,
        premise: impl FnOnce(&mut Self) -> Judgement<Type>,
    ) -> Judgement<Type> {
        self.extended(|context| {
            context.wf_ctx_polycls(params, scope)?;
            let body = premise(context)?;
            Ok(Type::forall(
                params,
                |param| context.names.get(&param.scope).cloned(),
                &body,
            ))
        })
    }

    /// T-Appcls, given the type of what is instantiated.
    pub fn t_appcls(&mut self, ty: &Type, args: &[Classifier]) -> Judgement<Type> {
        let TypeKind::Forall(bounds, body) = ty.kind() else {
            return Err(Problem::NotA("a classifier-polymorphic type", ty.clone()).into());
        };
        require(bounds.len() == args.len(), || {
            Problem::Malformed("the list of classifiers")
        })?;
        bounds
            .iter()
            .zip(args)
            .try_for_each(|(bound, &arg)| self.reachable(bound.lower, arg))?;
        self.visible_in_turn(args.iter().copied())?;
        Ok(body.open(args))
    }
}

pub fn same(expected: &Type, found: &Type) -> Judgement {
    require(expected == found, || Problem::Mismatch {
        expected: expected.clone(),
        found: found.clone(),
    })
}

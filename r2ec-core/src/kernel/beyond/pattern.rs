//! Patterns. Each variable opens a scope by WF-Ctx-Var, as if bound by its own `let`, and the type
//! of an arm mentions none of them.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::data::field_types;
use crate::explicit::{Arm, Binder, Pattern, PatternKind};
use crate::kernel::context::Context;
use crate::kernel::refusal::{Judgement, Problem, require};
use crate::kernel::rules::same;
use crate::stack::grow;
use crate::types::{Base, Scheme, Type, TypeKind, TypeParam};

type Bound<'a> = SmallVec<[(&'a Binder, Type); 2]>;

impl Context {
    /// The one type that all the arms have.
    pub fn arms(&mut self, subject: &Type, arms: &[Arm]) -> Judgement<Type> {
        let (first, rest) = arms.split_first().ok_or(Problem::Malformed("the match"))?;
        let ty = self.arm(subject, first)?;
        rest.iter()
            .try_for_each(|arm| same(&ty, &self.arm(subject, arm)?))?;
        Ok(ty)
    }

    fn arm(&mut self, subject: &Type, arm: &Arm) -> Judgement<Type> {
        self.extended(|context| {
            context.bind(&arm.pattern, subject, &[])?;
            arm.guard
                .iter()
                .try_for_each(|guard| context.expect(guard, &Type::base(Base::Bool)))?;
            context.type_of(&arm.body)
        })
    }

    /// Extends the context with the variables of `pattern`.
    pub fn bind(&mut self, pattern: &Pattern, subject: &Type, generics: &[TypeParam]) -> Judgement {
        let mut bound = Bound::new();
        self.generic(generics, |context| {
            context.pattern(pattern, subject, &mut bound)
        })?;
        bound.into_iter().try_for_each(|(binder, ty)| {
            self.wf_ctx_var(
                binder,
                Scheme {
                    params: generics.to_vec(),
                    ty,
                },
            )
        })
    }

    fn pattern<'a>(&mut self, pattern: &'a Pattern, ty: &Type, bound: &mut Bound<'a>) -> Judgement {
        let judged = grow(|| match (&*pattern.kind, ty.kind()) {
            (PatternKind::Any, _) => Ok(()),
            (PatternKind::Var(binder), _) => self.wf(ty).map(|()| bound.push((binder, ty.clone()))),
            (PatternKind::As(inner, binder), _) => {
                self.pattern(inner, ty, bound)?;
                self.wf(ty).map(|()| bound.push((binder, ty.clone())))
            }
            (PatternKind::Annotate(inner, written), _) => {
                same(written, ty).and_then(|()| self.pattern(inner, ty, bound))
            }
            (PatternKind::Literal(literal), _) => same(ty, &Type::of_literal(literal)),
            (PatternKind::CharRange(..), _) => same(ty, &Type::base(Base::Char)),
            (PatternKind::Tuple(parts), TypeKind::Tuple(types)) => self.parts(parts, types, bound),
            (PatternKind::Array(parts), TypeKind::Array(element)) => parts
                .iter()
                .try_for_each(|part| self.pattern(part, element, bound)),
            (PatternKind::Construct(ctor, parts), _) => {
                self.parts(parts, &field_types(ty, ctor)?, bound)
            }
            (PatternKind::Or(first, second), _) => self.alternatives(first, second, ty, bound),
            (PatternKind::Tuple(_) | PatternKind::Array(_), _) => {
                Err(Problem::Malformed("the pattern").into())
            }
        });
        judged.map_err(|refusal| refusal.within(&pattern.span))
    }

    fn parts<'a>(
        &mut self,
        parts: &'a [Pattern],
        types: &[Type],
        bound: &mut Bound<'a>,
    ) -> Judgement {
        require(parts.len() == types.len(), || {
            Problem::Malformed("the pattern")
        })?;
        parts
            .iter()
            .zip(types)
            .try_for_each(|(part, ty)| self.pattern(part, ty, bound))
    }

    fn alternatives<'a>(
        &mut self,
        first: &'a Pattern,
        second: &'a Pattern,
        ty: &Type,
        bound: &mut Bound<'a>,
    ) -> Judgement {
        let (start, mut other) = (bound.len(), Bound::new());
        self.pattern(first, ty, bound)?;
        self.pattern(second, ty, &mut other)?;
        let by_var = |side: &[(&Binder, Type)]| -> FxHashMap<_, _> {
            side.iter()
                .map(|(binder, ty)| (binder.var, ty.clone()))
                .collect()
        };
        let agree = other.len() == bound.len() - start && by_var(&other) == by_var(&bound[start..]);
        require(agree, || Problem::Malformed("the or-pattern"))
    }
}

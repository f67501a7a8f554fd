//! Subtyping.
//!
//! Each coercion stands for a term of the paper's calculus that evaluates to a copy of its
//! argument: `.<@b .~e >.` for code, and an eta-expansion for the rest. Nothing can tell the copy
//! from the original, so coercions are erased. A cell could tell, which is why cells, arrays,
//! mutable fields and loci have no coercion but `Refl`.

use crate::explicit::Coercion;
use crate::kernel::context::Context;
use crate::kernel::refusal::{Judgement, Problem, require};
use crate::kernel::rules::same;
use crate::stack::grow;
use crate::types::{Classifier, Decl, Type, TypeKind};

impl Context {
    /// The type that `coercion` gives a value of type `from`.
    pub fn coerce(&mut self, from: &Type, coercion: &Coercion) -> Judgement<Type> {
        grow(|| match (coercion, from.kind()) {
            (Coercion::Refl, _) => Ok(from.clone()),
            (Coercion::Then(first, second), _) => self
                .coerce(from, first)
                .and_then(|ty| self.coerce(&ty, second)),
            (Coercion::Instantiate(args), _) => self.t_appcls(from, args),
            // The value is computed outside the abstraction, so it needs no introduction form.
            (Coercion::Abstract(params, scope, inner), _) => {
                self.abstraction(params, *scope, |context| context.coerce(from, inner))
            }
            (Coercion::Code(inner, to), TypeKind::Code(body, at)) => {
                self.reachable(*at, *to)?;
                let body = self.extended(|context| {
                    context
                        .wf_ctx_quote(*to)
                        .and_then(|()| context.coerce(body, inner))
                })?;
                Ok(Type::code(body, *to))
            }
            (Coercion::Fun(new_param, argument, result), TypeKind::Fun(old_param, old_result)) => {
                self.wf(new_param)?;
                same(old_param, &self.coerce(new_param, argument)?)?;
                Ok(Type::fun(
                    new_param.clone(),
                    self.coerce(old_result, result)?,
                ))
            }
            (Coercion::Tuple(each), TypeKind::Tuple(parts)) => {
                Ok(Type::new(TypeKind::Tuple(self.each(parts, each)?)))
            }
            (Coercion::Declared(each, to), TypeKind::Declared(decl, args, at)) => {
                let new_args = self.each(args, each)?;
                for (index, (old, new)) in args.iter().zip(&new_args).enumerate() {
                    require(old == new || decl.is_covariant_in(index), || {
                        Problem::NotA("a covariant type", from.clone())
                    })?;
                }
                self.move_classifier(from, decl, *at, *to)?;
                Ok(Type::new(TypeKind::Declared(decl.clone(), new_args, *to)))
            }
            _ => Err(Problem::Malformed("the coercion").into()),
        })
    }

    fn each(&mut self, types: &[Type], coercions: &[Coercion]) -> Judgement<Vec<Type>> {
        require(types.len() == coercions.len(), || {
            Problem::Malformed("the coercion")
        })?;
        types
            .iter()
            .zip(coercions)
            .map(|(ty, coercion)| self.coerce(ty, coercion))
            .collect()
    }

    fn move_classifier(
        &self,
        ty: &Type,
        decl: &Decl,
        at: Option<Classifier>,
        to: Option<Classifier>,
    ) -> Judgement {
        match (at, to) {
            _ if at == to => Ok(()),
            (Some(at), Some(to)) => {
                require(decl.is_covariant_in_classifier(), || {
                    Problem::NotA("a covariant type", ty.clone())
                })?;
                self.reachable(at, to)?;
                self.visible(to, self.here())
            }
            _ => Err(Problem::Malformed("the coercion").into()),
        }
    }
}

//! Let-polymorphism over types.
//!
//! A generic definition cannot look inside a value of a variable type, and can keep one only where
//! its own type says so, because no outer cell's type mentions the variable. Code inside such a
//! value therefore goes only where the instantiated type shows it going. The value restriction
//! keeps one cell from being used at two types; it also excludes splices to an earlier stage, which
//! could put one inserted `let` behind every instance. Only data is lifted or compared, and data
//! holds no code. `genlet` is the one way to make a cell further out than its maker, so its type
//! holds no code either.

use crate::explicit::{Binding, Kind, RecBinding};
use crate::kernel::context::{Context, pop_to};
use crate::kernel::refusal::{Judgement, Problem, require};
use crate::types::{Classifier, Restriction, Scheme, Type, TypeParam};

impl Context {
    pub fn declare_type_vars(&mut self, params: &[TypeParam]) -> Judgement {
        params.iter().try_for_each(|param| {
            require(self.type_vars.insert(param.var, *param).is_none(), || {
                Problem::NotFresh
            })
        })
    }

    /// Judges `premise` with `params` in scope. Scopes that it opens stay open.
    pub fn generic<T>(
        &mut self,
        params: &[TypeParam],
        premise: impl FnOnce(&mut Self) -> Judgement<T>,
    ) -> Judgement<T> {
        let outside = self.type_vars.len();
        self.declare_type_vars(params)?;
        let judged = premise(self)?;
        pop_to(&mut self.type_vars, outside);
        Ok(judged)
    }

    /// A variable or library value, and the classifiers that it is directly applied to. Library
    /// values live at `!`.
    ///
    /// Type arguments may put one code type inside another, so the result is checked for
    /// well-formedness. That waits for the classifiers: `[h :> !] <'a@h>` has good instances where
    /// `'a` is not visible from `!`.
    pub fn t_name(
        &mut self,
        name: &Kind,
        generic: bool,
        classifiers: Option<&[Classifier]>,
    ) -> Judgement<Type> {
        let mut ty = match name {
            Kind::Var(var, args) => self.t_var(*var, args)?,
            Kind::Global(global, args) => self.instance(global.scheme(), args)?,
            _ => return Err(Problem::Malformed("the name").into()),
        };
        if let Some(classifiers) = classifiers {
            ty = self.t_appcls(&ty, classifiers)?;
        }
        if generic && ty.has_classifier() {
            self.wf(&ty)?;
        }
        Ok(ty)
    }

    pub fn instance(&mut self, scheme: &Scheme, args: &[Type]) -> Judgement<Type> {
        require(args.len() == scheme.params.len(), || {
            Problem::Malformed("the list of type arguments")
        })?;
        for (param, arg) in scheme.params.iter().zip(args) {
            self.wf(arg)?;
            let meets = |var| self.type_vars[&var].restriction >= param.restriction;
            match param.restriction {
                Restriction::Any => {}
                Restriction::Unclassified => {
                    let plain = !arg.has_classifier() && arg.all_vars(&meets);
                    require(plain, || Problem::NotA("a type without code", arg.clone()))?;
                }
                Restriction::Data => {
                    require(arg.is_data(&meets), || Problem::NotData(arg.clone()))?
                }
            }
        }
        Ok(scheme.instantiate(args))
    }

    /// `let ... and ...`: every value, then every pattern.
    pub fn bind_all(&mut self, bindings: &[Binding]) -> Judgement {
        let types = bindings
            .iter()
            .map(|binding| self.value(binding))
            .collect::<Judgement<Vec<_>>>()?;
        bindings
            .iter()
            .zip(types)
            .try_for_each(|(binding, ty)| self.bind(&binding.pattern, &ty, &binding.generics))
    }

    fn value(
        &mut self,
        Binding {
            generics,
            pattern,
            value,
        }: &Binding,
    ) -> Judgement<Type> {
        require(generics.is_empty() || value.can_generalise(), || {
            Problem::NotGeneralisable
        })?;
        // A value with data parameters is a function of their descriptions, which a pattern cannot
        // take apart.
        let described = generics.iter().any(TypeParam::is_data);
        require(!described || pattern.as_variable().is_some(), || {
            Problem::NotGeneralisable
        })?;
        self.generic(generics, |context| context.type_of(value))
    }

    /// `let rec ... and ...`: every type, then every name, then every value.
    pub fn bind_group(&mut self, group: &[RecBinding]) -> Judgement {
        for RecBinding { scheme, value, .. } in group {
            require(matches!(&*value.core().kind, Kind::Fun(..)), || {
                Problem::Malformed("the recursive function")
            })?;
            require(scheme.params.is_empty() || value.can_generalise(), || {
                Problem::NotGeneralisable
            })?;
            self.generic(&scheme.params, |context| context.wf(&scheme.ty))?;
        }
        group
            .iter()
            .try_for_each(|own| self.wf_ctx_var(&own.binder, own.scheme.clone()))?;
        group.iter().try_for_each(|own| {
            self.generic(&own.scheme.params, |context| {
                context.expect(&own.value, &own.scheme.ty)
            })
        })
    }
}

//! Names and applications: each use of a polymorphic name gets an instance of its type.

use super::{Inference, Observer, VariableType};

use crate::erased::{Global, Kind, Term, TypeRep};
use crate::middle::retype::allowance::Result;
use crate::middle::retype::store::{TypeHead, TypeId, TypeIds};
use crate::types::{Type, TypeKind, TypeParam};

impl<'t, O: Observer> Inference<'t, O> {
    /// A variable, global or external, and the types for its ghosts if it is given them.
    ///
    /// Until a definition that takes ghosts has them, it is a function of them whatever its type
    /// says. Nothing is claimed about such a use.
    pub(super) fn name(&mut self, term: &'t Term, reps: Option<&[TypeRep]>) -> Result<TypeId> {
        let reps = if O::READS_AS_PRINTED {
            Some(&[][..])
        } else {
            reps
        };
        match term.kind() {
            Kind::Var(var) => match self.scope.get(&var.id) {
                Some(meaning) if meaning.takes_ghosts && reps.is_none() => self.store.unknown(),
                Some(meaning) if meaning.parameters.len == 0 => Ok(meaning.ty),
                Some(&VariableType { ty, parameters, .. }) => {
                    self.observer
                        .instance(term, self.store.next(), parameters.len);
                    self.store.instantiate(ty, parameters)
                }
                None => self.store.unknown(),
            },
            Kind::Global(global) => {
                let scheme = global.scheme();
                let is_function = matches!(scheme.ty.kind(), TypeKind::Fun(..));
                if !is_function && reps.is_none() && scheme.params.iter().any(TypeParam::is_data) {
                    return self.store.unknown();
                }
                let args = self.type_arguments(global, reps.unwrap_or_default())?;
                self.part_of_scheme(&scheme.ty, global, &args)
            }
            Kind::External(external) => self.store.import(&external.ty, None, &|_| None),
            _ => self.type_of(term),
        }
    }

    pub(super) fn ghost_application(&mut self, name: &'t Term, reps: &[TypeRep]) -> Result<TypeId> {
        let ty = self.name(name, Some(reps))?;
        let function = self.store.known(TypeHead::Fun, &[TypeId::UNIT, ty])?;
        self.observe(name, function).map(|()| ty)
    }

    /// A type for each parameter of a global's scheme. `reps` has those of its data parameters.
    pub(super) fn type_arguments(&mut self, global: &Global, reps: &[TypeRep]) -> Result<TypeIds> {
        let (mut reps, mut args) = (reps.iter(), TypeIds::new());
        for param in &global.scheme().params {
            args.push(match param.is_data().then(|| reps.next()).flatten() {
                Some(rep) => self.store.import(&rep.ty, None, &|_| None)?,
                None => self.store.unknown()?,
            });
        }
        Ok(args)
    }

    #[inline]
    pub(super) fn part_of_scheme(
        &mut self,
        part: &Type,
        global: &Global,
        args: &[TypeId],
    ) -> Result<TypeId> {
        let params = &global.scheme().params;
        self.store.import(part, None, &|var| {
            Some(args[params.iter().position(|param| param.var == var)?])
        })
    }

    pub(super) fn application(
        &mut self,
        function: &'t Term,
        mut args: &'t [Term],
    ) -> Result<TypeId> {
        let mut ty = match function.kind() {
            // Most calls are of operators. Reading their schemes in place makes no type at all.
            Kind::Global(global) if !O::SEES_OPERATORS && global.prim().is_some() => {
                let (type_args, mut rest) =
                    (self.type_arguments(global, &[])?, &global.scheme().ty);
                while let (TypeKind::Fun(parameter, result), [arg, later @ ..]) =
                    (rest.kind(), args)
                {
                    let parameter = self.part_of_scheme(parameter, global, &type_args)?;
                    self.check(arg, parameter)?;
                    (rest, args) = (result, later);
                }
                self.part_of_scheme(rest, global, &type_args)?
            }
            _ => self.type_of(function)?,
        };
        for arg in args {
            let parts = self.store.expect(ty, TypeHead::Fun, 2)?;
            self.check(arg, parts[0])?;
            ty = parts[1];
        }
        Ok(ty)
    }
}

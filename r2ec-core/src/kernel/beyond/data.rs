//! Tuples, arrays, variants and records.
//!
//! A container's type mentions every classifier that its contents' types do: a declaration can
//! mention no scope, only `!`, its parameters and its own classifier. So the check that no scope
//! escapes in a type sees through containers, and a mutable field or array element is typed as a
//! cell is.

use crate::explicit::Term;
use crate::kernel::context::Context;
use crate::kernel::refusal::{Judgement, Problem, require};
use crate::kernel::rules::same;
use crate::stack::grow;
use crate::types::{Base, Classifier, Ctor, Decl, Definition, Form, Type, TypeKind, TypeVar};

impl Context {
    pub fn wf_declared(&mut self, decl: &Decl, args: &[Type], at: Option<Classifier>) -> Judgement {
        self.declaration(decl, args.len(), at.is_some())?;
        at.into_iter()
            .try_for_each(|at| self.visible(at, self.here()))?;
        args.iter().try_for_each(|arg| self.wf(arg))
    }

    /// `decl` takes these arguments, and its fields mention nothing else. Its form must be true as
    /// well, because the back ends choose a representation by that.
    fn declaration(&mut self, decl: &Decl, args: usize, classified: bool) -> Judgement {
        require(!decl.is_sibling(), || Problem::Unbound)?;
        let definition = decl.definition();
        let fits = definition.params.len() == args && definition.classified == classified;
        require(fits, || Problem::Malformed("the list of type arguments"))?;
        let has_its_form = match definition.form {
            Form::Variant | Form::Record => true,
            Form::Opaque => definition.cases.is_empty(),
            Form::Iarray => *decl == Decl::iarray(),
        };
        require(has_its_form, || Problem::Malformed("the declaration"))?;
        if self.declared.insert(decl.clone()) {
            let params: Vec<_> = (0..).map(TypeVar).map(Type::var).take(args).collect();
            for field in decl
                .ctors()
                .flat_map(|ctor| ctor.field_types(&params, Some(Classifier::Own)))
            {
                self.closed_field(&field, definition, &mut Vec::new())?;
            }
        }
        Ok(())
    }

    /// `binders` holds the number of parameters of each `Forall` around `ty`.
    fn closed_field(
        &mut self,
        ty: &Type,
        owner: &Definition,
        binders: &mut Vec<usize>,
    ) -> Judgement {
        require(ty.size() <= Type::MAX_SIZE, || Problem::TooLarge)?;
        let declared = |classifier| match classifier {
            Classifier::Top => true,
            Classifier::Own => owner.classified,
            Classifier::Bound { depth, index } => binders
                .iter()
                .nth_back(depth as usize)
                .is_some_and(|&count| (index as usize) < count),
            Classifier::Scope(_) | Classifier::Hole => false,
        };
        require(ty.kind().classifiers().all(declared), || Problem::Unbound)?;
        let outside = binders.len();
        match ty.kind() {
            TypeKind::Var(var) => {
                require((var.0 as usize) < owner.params.len(), || Problem::Unbound)?
            }
            TypeKind::Declared(decl, args, at) => {
                grow(|| self.declaration(decl, args.len(), at.is_some()))?
            }
            TypeKind::Forall(bounds, _) => binders.push(bounds.len()),
            _ => {}
        }
        grow(|| {
            ty.kind()
                .children()
                .try_for_each(|part| self.closed_field(part, owner, binders))
        })?;
        binders.truncate(outside);
        Ok(())
    }

    pub fn tuple(&mut self, parts: &[Term]) -> Judgement<Type> {
        Ok(Type::new(TypeKind::Tuple(
            parts
                .iter()
                .map(|part| self.type_of(part))
                .collect::<Judgement<_>>()?,
        )))
    }

    pub fn array(&mut self, element: &Type, parts: &[Term]) -> Judgement<Type> {
        self.wf(element)?;
        parts
            .iter()
            .try_for_each(|part| self.expect(part, element))?;
        Ok(Type::new(TypeKind::Array(element.clone())))
    }

    pub fn construct(&mut self, ty: &Type, ctor: &Ctor, values: &[Term]) -> Judgement<Type> {
        self.wf(ty)?;
        let fields = field_types(ty, ctor)?;
        // A constructor counts as a value, so it must make no cell.
        let fits =
            fields.len() == values.len() && ctor.case().fields.iter().all(|field| !field.mutable);
        require(fits, || Problem::Malformed("the constructor"))?;
        values
            .iter()
            .zip(&fields)
            .try_for_each(|(value, field)| self.expect(value, field))?;
        Ok(ty.clone())
    }

    pub fn record(
        &mut self,
        ty: &Type,
        base: Option<&Term>,
        values: &[(usize, Term)],
    ) -> Judgement<Type> {
        self.wf(ty)?;
        let ctor = only_case(ty)?;
        let mut missing: Vec<_> = field_types(ty, &ctor)?.into_iter().map(Some).collect();
        for (index, value) in values {
            let field = missing
                .get_mut(*index)
                .and_then(Option::take)
                .ok_or(Problem::Malformed("the record"))?;
            self.expect(value, &field)?;
        }
        match base {
            None => require(missing.iter().all(Option::is_none), || {
                Problem::Malformed("the record")
            })?,
            Some(base) => {
                for (field, kept) in missing
                    .iter()
                    .zip(field_types(&self.type_of(base)?, &ctor)?)
                {
                    field.iter().try_for_each(|field| same(field, &kept))?;
                }
            }
        }
        Ok(ty.clone())
    }

    pub fn field(&mut self, record: &Term, ctor: &Ctor, index: usize) -> Judgement<Type> {
        let ty = self.type_of(record)?;
        only_case(&ty)?;
        let (args, at) = arguments(&ty, ctor)?;
        Ok(ctor
            .field_type(index, args, at)
            .ok_or(Problem::Malformed("the field"))?)
    }

    pub fn set_field(
        &mut self,
        record: &Term,
        ctor: &Ctor,
        index: usize,
        value: &Term,
    ) -> Judgement<Type> {
        let field = self.field(record, ctor, index)?;
        require(ctor.case().fields[index].mutable, || {
            Problem::Malformed("the assignment")
        })?;
        self.expect(value, &field)?;
        Ok(Type::base(Base::Unit))
    }
}

fn only_case(ty: &Type) -> Judgement<Ctor> {
    let record = match ty.kind() {
        TypeKind::Declared(decl, ..) if decl.definition().form == Form::Record => decl.ctor(0),
        _ => None,
    };
    let record = record.ok_or_else(|| Problem::NotA("a record", ty.clone()))?;
    require(record.decl().ctor(1).is_none(), || {
        Problem::Malformed("the record")
    })?;
    Ok(record)
}

fn arguments<'a>(ty: &'a Type, ctor: &Ctor) -> Judgement<(&'a [Type], Option<Classifier>)> {
    let TypeKind::Declared(decl, args, at) = ty.kind() else {
        return Err(Problem::NotA("a declared type", ty.clone()).into());
    };
    require(decl == ctor.decl(), || {
        Problem::NotA("the constructor's type", ty.clone())
    })?;
    Ok((args, *at))
}

/// The types of `ctor`'s fields in a value of type `ty`.
pub fn field_types(ty: &Type, ctor: &Ctor) -> Judgement<Vec<Type>> {
    arguments(ty, ctor).map(|(args, at)| ctor.field_types(args, at))
}

//! Tuples, constructors and records.

use super::{CaseInstance, Inference, Inferred, Observer};
use smallvec::SmallVec;

use crate::erased::{Elements, Kind, Table, Term};
use crate::middle::retype::allowance::{Result, RetypeError};
use crate::middle::retype::store::{TypeHead, TypeId, TypeIds};
use crate::types::{Ctor, Decl};

impl<'t, O: Observer> Inference<'t, O> {
    pub(super) fn tuple(&mut self, parts: &'t [Term]) -> Result<Inferred> {
        let (mut types, mut is_value) = (TypeIds::new(), true);
        for part in parts {
            let inferred = self.infer(part)?;
            types.push(inferred.ty);
            is_value &= inferred.is_value;
        }
        Ok(Inferred {
            ty: self.store.known(TypeHead::Tuple, &types)?,
            is_value,
        })
    }

    /// A table's terms never run, so only those who write them out need them typed. For others the
    /// type of an element is left to the table's uses.
    pub(super) fn table(&mut self, table: &'t Table) -> Result<TypeId> {
        let element = match table.elements() {
            Elements::Words(base, _) => TypeId::base(*base),
            Elements::Terms(terms) => {
                let element = self.store.unknown()?;
                for term in terms.iter().filter(|_| O::SEES_TABLES) {
                    self.check(term, element)?;
                }
                element
            }
        };
        let iarray = self.store.declared(&Decl::iarray())?;
        self.store.known(TypeHead::Declared(iarray), &[element])
    }

    /// Requires `ty` to be the type that `ctor` belongs to.
    pub(super) fn case(&mut self, ctor: &'t Ctor, ty: TypeId) -> Result<CaseInstance<'t>> {
        let decl = self.store.declared(ctor.decl())?;
        let args = self.store.expect(
            ty,
            TypeHead::Declared(decl),
            ctor.decl().definition().params.len(),
        )?;
        Ok(CaseInstance { ctor, decl, args })
    }

    pub(super) fn field_type(&mut self, case: &CaseInstance<'_>, index: usize) -> Result<TypeId> {
        let field = case
            .ctor
            .case()
            .fields
            .get(index)
            .ok_or(RetypeError::Clash)?;
        self.store.import(&field.ty, Some(case.decl), &|var| {
            case.args.get(var.0 as usize).copied()
        })
    }

    /// A constructor. It loops along last fields, because a lifted list can be very long.
    pub(super) fn construct(
        &mut self,
        mut ctor: &'t Ctor,
        mut fields: &'t [Term],
    ) -> Result<Inferred> {
        let ty = self.store.unknown()?;
        let (mut expected, mut is_value) = (ty, true);
        loop {
            let case = self.case(ctor, expected)?;
            let Some((last, others)) = fields.split_last() else {
                break;
            };
            for (index, field) in others.iter().enumerate() {
                let field_type = self.field_type(&case, index)?;
                is_value &= self.check(field, field_type)?;
            }
            expected = self.field_type(&case, others.len())?;
            let Kind::Construct(next, next_fields) = last.kind() else {
                is_value &= self.check(last, expected)?;
                break;
            };
            self.observe(last, expected)?;
            (ctor, fields) = (next, next_fields);
        }
        Ok(Inferred { ty, is_value })
    }

    pub(super) fn record(
        &mut self,
        ctor: &'t Ctor,
        base: Option<&'t Term>,
        given: &'t [(usize, Term)],
    ) -> Result<Inferred> {
        let (ty, declared) = (self.store.unknown()?, &ctor.case().fields);
        let case = self.case(ctor, ty)?;
        let mut is_value = base.is_none() && declared.iter().all(|field| !field.mutable);
        let mut is_kept: SmallVec<[bool; 16]> = SmallVec::from_elem(true, declared.len());
        for (index, value) in given {
            let field_type = self.field_type(&case, *index)?;
            is_value &= self.check(value, field_type)?;
            is_kept[*index] = false;
        }
        if let Some(base) = base {
            // An update may change the type's arguments. Only the fields that it keeps must agree.
            let base = self.type_of(base)?;
            let base = self.case(ctor, base)?;
            for index in
                (0..declared.len()).filter(|&index| is_kept[index] && declared[index].ty.has_var())
            {
                let (old, new) = (
                    self.field_type(&base, index)?,
                    self.field_type(&case, index)?,
                );
                self.store.unify(old, new)?;
            }
        }
        Ok(Inferred { ty, is_value })
    }

    pub(super) fn field(
        &mut self,
        record: &'t Term,
        ctor: &'t Ctor,
        index: usize,
    ) -> Result<TypeId> {
        let record = self.type_of(record)?;
        let case = self.case(ctor, record)?;
        self.field_type(&case, index)
    }
}

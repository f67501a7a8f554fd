//! Variants and records.

use super::graph::{FieldId, Slot, Target};
use super::plan::{Purpose, Site};
use super::template::Style;
use super::{Inference, Node};
use crate::explicit::{Kind, Term};
use crate::types::{Classifier, Ctor, Type, TypeKind};

/// The same case of the declaration that `whole` has, which may be a twin.
pub fn case_of(whole: &Type, ctor: &Ctor) -> Ctor {
    let own = if let TypeKind::Declared(decl, ..) = whole.kind() { decl.ctor(ctor.index()) } else { None };
    own.unwrap_or_else(|| ctor.clone())
}

impl<'a> Inference<'a> {
    pub(super) fn variant(&mut self, ctor: &Ctor, values: &'a [Node], ty: &Type, why: &'a Node) -> Kind {
        let ctor = case_of(ty, ctor);
        let values = values.iter().enumerate().map(|(index, value)| self.field_value(value, ty, &ctor, index, why));
        let values = values.collect();
        Kind::Construct(ty.clone(), ctor, values)
    }

    pub(super) fn record(
        &mut self,
        term: &'a Node,
        ctor: &Ctor,
        base: Option<&'a Node>,
        values: &'a [(usize, Node)],
        ty: &Type,
        why: &'a Node,
    ) -> Kind {
        let base = base.map(|base| {
            let kept = (0..ctor.case().fields.len()).filter(|index| values.iter().all(|(new, _)| new != index));
            if base.note == term.note { self.check(base, ty, why) } else { self.other_base(base, kept, ty, ctor, why) }
        });
        let values = values.iter().map(|(index, value)| (*index, self.field_value(value, ty, ctor, *index, why)));
        Kind::Record(ty.clone(), base, values.collect())
    }

    /// The base of a `{ base with ... }` that changes a type argument.
    fn other_base(
        &mut self,
        base: &'a Node,
        kept: impl Iterator<Item = usize>,
        ty: &Type,
        ctor: &Ctor,
        why: &'a Node,
    ) -> Term {
        let own = self.template(&base.note, Site::new(base, Purpose::Subject), Style::Plain, self.graph.tree.spot());
        let own_ctor = case_of(&own, ctor);
        self.twins.clashed |= own_ctor != *ctor;
        for index in kept {
            if let Some(old) = self.field_type(&own, &own_ctor, index, why)
                && let Some(new) = self.field_type(ty, ctor, index, why)
            {
                self.equate(&old, &new, why);
            }
        }
        self.check(base, &own, why)
    }

    fn field_value(&mut self, value: &'a Node, whole: &Type, ctor: &Ctor, index: usize, why: &'a Node) -> Term {
        let ty = self.field_type(whole, ctor, index, why);
        self.check(value, ty.as_ref().unwrap_or(&value.note), why)
    }

    /// A record, its case, and the type of a field as [`Inference::field_type`] gives it.
    pub(super) fn field(&mut self, record: &'a Node, ctor: &Ctor, index: usize) -> (Term, Ctor, Option<Type>) {
        let (output, whole) = self.eliminated(record);
        let ctor = case_of(&whole, ctor);
        let ty = self.field_type(&whole, &ctor, index, record);
        (output, ctor, ty)
    }

    /// The type of a field in a value of type `whole`, unless it is bound to be its shape.
    pub(super) fn field_type(&mut self, whole: &Type, ctor: &Ctor, index: usize, why: &'a Node) -> Option<Type> {
        let TypeKind::Declared(_, args, at) = whole.kind() else { return None };
        if !whole.has_classifier() && !ctor.case().fields[index].ty.has_classifier() {
            return None;
        }
        let mut ty = ctor.field_type(index, args, *at)?;
        if ctor.case().fields[index].ty.has_classifier() {
            ty = ty.map_classifiers(&mut |classifier| {
                let Classifier::Bound { depth, index: param } = classifier else { return classifier };
                let field = FieldId(self.fields.insert_full((self.twins.original(ctor), index)).0 as u32);
                self.graph.add(Slot { field: Some(field), ..Slot::new(Target::Bound { depth, index: param }) })
            });
        }
        self.well_formed(&ty, why);
        Some(ty)
    }
}

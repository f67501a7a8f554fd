//! Variants and records.

use smallvec::SmallVec;

use super::graph::{FieldId, Slot, Target};
use super::plan::{Purpose, Site};
use super::template::Style;
use super::ty::{Form, Ty, TyBuf};
use super::{Inference, Node};
use crate::types::{Classifier, Ctor, Type, TypeKind};

/// The same case of the declaration that `whole` has, which may be a twin.
pub fn case_of(whole: &Type, ctor: &Ctor) -> Ctor {
    let own = if let TypeKind::Declared(decl, ..) = whole.kind() {
        decl.ctor(ctor.index())
    } else {
        None
    };
    own.unwrap_or_else(|| ctor.clone())
}

impl<'a> Inference<'a> {
    /// Drafts the fields of a variant.
    pub(super) fn variant(&mut self, ctor: &Ctor, values: &'a [Node], ty: Ty<'_>, why: &'a Node) {
        let ctor = case_of(ty.skeleton, ctor);
        values
            .iter()
            .enumerate()
            .for_each(|(index, value)| self.field_value(value, ty, &ctor, index, why));
    }

    /// Drafts the base and the fields of a record.
    pub(super) fn record(
        &mut self,
        term: &'a Node,
        ctor: &Ctor,
        base: Option<&'a Node>,
        values: &'a [(usize, Node)],
        ty: Ty<'_>,
        why: &'a Node,
    ) {
        if let Some(base) = base {
            let kept = (0..ctor.case().fields.len())
                .filter(|index| values.iter().all(|(new, _)| new != index));
            if base.note == term.note {
                self.check(base, ty, why)
            } else {
                self.other_base(base, kept, ty, ctor, why)
            }
        }
        values
            .iter()
            .for_each(|(index, value)| self.field_value(value, ty, ctor, *index, why));
    }

    /// The base of a `{ base with ... }` that changes a type argument.
    fn other_base(
        &mut self,
        base: &'a Node,
        kept: impl Iterator<Item = usize>,
        ty: Ty<'_>,
        ctor: &Ctor,
        why: &'a Node,
    ) {
        let own = self.template(
            &base.note,
            Site::new(base, Purpose::Subject),
            Style::Plain,
            self.graph.tree.spot(),
        );
        let own_ctor = case_of(&own.skeleton, ctor);
        self.twins.clashed |= own_ctor != *ctor;
        for index in kept {
            if let Some(old) = self.field_type(own.get(), &own_ctor, index, why)
                && let Some(new) = self.field_type(ty, ctor, index, why)
            {
                self.equate(old.get(), new.get(), why);
            }
        }
        self.check(base, own.get(), why);
    }

    fn field_value(
        &mut self,
        value: &'a Node,
        whole: Ty<'_>,
        ctor: &Ctor,
        index: usize,
        why: &'a Node,
    ) {
        let ty = self.field_type(whole, ctor, index, why);
        self.check_or_shape(value, ty, why);
    }

    /// Drafts a record. Gives its type, and that of a field as [`Inference::field_type`] gives it.
    pub(super) fn field(
        &mut self,
        record: &'a Node,
        ctor: &Ctor,
        index: usize,
    ) -> (TyBuf, Option<TyBuf>) {
        let whole = self.eliminated(record);
        let ty = self.field_type(whole.get(), &case_of(&whole.skeleton, ctor), index, record);
        (whole, ty)
    }

    /// The type of a field in a value of type `whole`, unless it is bound to be its shape.
    pub(super) fn field_type(
        &mut self,
        whole: Ty<'_>,
        ctor: &Ctor,
        index: usize,
        why: &'a Node,
    ) -> Option<TyBuf> {
        let Form::Declared(_, at) = whole.form() else {
            return None;
        };
        let declared = ctor.case().fields[index].ty.has_classifier();
        if !whole.has_classifier() && !declared {
            return None;
        }
        let args: SmallVec<[_; 2]> = whole.parts().map(|arg| arg.spell(|slot| slot)).collect();
        let mut ty = ctor.field_type(index, &args, at)?;
        if declared {
            ty = ty.map_classifiers(&mut |classifier| {
                let Classifier::Bound {
                    depth,
                    index: param,
                } = classifier
                else {
                    return classifier;
                };
                let field = FieldId::new(
                    self.fields
                        .insert_full((self.twins.original(ctor), index))
                        .0,
                );
                self.graph.add(Slot {
                    field: Some(field),
                    ..Slot::new(Target::Bound {
                        depth,
                        index: param,
                    })
                })
            });
        }
        let ty = self.graph.load(&ty);
        self.well_formed(ty, why);
        Some(ty.to_buf())
    }
}

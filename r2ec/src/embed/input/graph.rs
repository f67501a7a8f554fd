//! Pairs the layout of a Rust type with a program's type, which gives the [`HostGraph`] that
//! machine code follows.
//!
//! A hand-written [`Input`] may claim any shape, but it has no layout. So each layer is checked
//! against the program's type again here, by the shape of the very type that has that layer.

use std::any::TypeId;

use r2ec_core::internal::stack::grow;
use r2ec_core::internal::types::{Base, Type, TypeKind};
use rustc_hash::FxHashMap;

use super::Input;
use super::layout::{Contents, LayoutForm, PartType};
use crate::embed::convert::{Pairing, RustShape, SequenceType, pairings, plan};
use crate::in_place::{
    Access, Extent, HostCase, HostForm, HostGraph, HostNode, HostScalar, HostSequence, NodeId,
};

impl HostGraph {
    /// Describes an argument of the type `T` that is passed by value to a parameter of the type
    /// `ty`. Gives `None`, and adds nothing, if the types do not match or some part cannot be read
    /// in place.
    #[cfg_attr(
        not(feature = "native"),
        allow(dead_code, reason = "only machine code reads in place")
    )]
    pub(crate) fn add<T: Input>(&mut self, ty: &Type) -> Option<NodeId> {
        // The conversion that is tried next words the mismatch.
        plan(T::SHAPE, ty)
            .ok()
            .filter(|plan| !plan.loses_writes())?;
        let before = self.nodes.len();
        let mut builder = GraphBuilder {
            nodes: &mut self.nodes,
            known: FxHashMap::default(),
        };
        let root = builder.node(PartType::of::<T>(), &ty.shape(), Access::Owned);
        if root.is_none() {
            self.nodes.truncate(before);
        }
        root
    }
}

struct GraphBuilder<'a> {
    nodes: &'a mut Vec<HostNode>,
    known: FxHashMap<(TypeId, Type, Access), NodeId>,
}

impl Access {
    /// The access to what lies behind a layer that itself allows `layer`.
    fn through(self, layer: Self) -> Self {
        match (self, layer) {
            (Self::Shared, _) | (_, Self::Shared) => Self::Shared,
            (Self::Exclusive, _) | (_, Self::Exclusive) => Self::Exclusive,
            (Self::Owned, Self::Owned) => Self::Owned,
        }
    }
}

impl GraphBuilder<'_> {
    fn node(&mut self, rust: PartType, ty: &Type, access: Access) -> Option<NodeId> {
        let key = (rust.id, ty.clone(), access);
        if let Some(node) = self.known.get(&key) {
            return Some(*node);
        }
        // This reserves the node, which a recursive field may refer to before it is filled in.
        let node = NodeId(self.nodes.len());
        self.nodes.push(HostNode {
            form: HostForm::Scalar(HostScalar::Unit),
            ty: ty.clone(),
        });
        self.known.insert(key, node);
        self.nodes[node.0].form = grow(|| self.form(rust, ty, access))?;
        Some(node)
    }

    fn form(&mut self, rust: PartType, ty: &Type, access: Access) -> Option<HostForm> {
        Some(match ((rust.layout)()?, ty.kind()) {
            (LayoutForm::Scalar(scalar), TypeKind::Base(base)) if rust.shape.stands_for(*base) => {
                HostForm::Scalar(scalar)
            }
            (LayoutForm::Scalar(_) | LayoutForm::Unsized(..), _) => return None,
            (LayoutForm::Pointer(layer, skip, target), _) => HostForm::Pointer {
                target: self.node(target, ty, access.through(layer))?,
                skip,
            },
            (LayoutForm::Sequence(layer, extent, contents), _) => {
                HostForm::Sequence(self.sequence(extent, contents, ty, access.through(layer))?)
            }
            (LayoutForm::Fields(fields), TypeKind::Tuple(types)) => {
                (fields.len() == types.len()).then_some(())?;
                let fields = fields
                    .into_iter()
                    .zip(types)
                    .map(|((offset, field), ty)| Some((offset, self.node(field, ty, access)?)));
                HostForm::Fields(fields.collect::<Option<_>>()?)
            }
            (LayoutForm::Fields(fields), _) => {
                let (_, fields) = self.cases(rust.shape, vec![fields], ty, access)?.pop()?;
                HostForm::Fields(fields)
            }
            (LayoutForm::Cases(case_at, cases), _) => {
                let cases = self.cases(rust.shape, cases, ty, access)?.into_iter();
                let cases = cases.map(|(index, fields)| HostCase { index, fields });
                HostForm::Cases {
                    case_at,
                    cases: cases.collect(),
                }
            }
        })
    }

    fn sequence(
        &mut self,
        extent: Extent,
        contents: Contents,
        ty: &Type,
        access: Access,
    ) -> Option<HostSequence> {
        let Contents::Elements { element, stride } = contents else {
            (*ty == Type::base(Base::String)).then_some(())?;
            let byte = Type::base(Base::Char);
            return Some(HostSequence {
                extent,
                element: self.node(PartType::of::<u8>(), &byte, Access::Shared)?,
                stride: 1,
                access: Access::Shared,
            });
        };
        let sequence = SequenceType::of(ty)?;
        let node = self.node(element, &sequence.element(), access)?;
        let is_lent = matches!(self.nodes[node.0].form, HostForm::Scalar(_))
            && sequence.is_lent(element.shape);
        let own = match sequence {
            SequenceType::Bytes | SequenceType::Packed(_) if !is_lent => return None,
            SequenceType::List(_) | SequenceType::Iarray(_) => Access::Shared,
            // A write could not reach the host, and must not be lost.
            SequenceType::Array(_) if access == Access::Exclusive && !is_lent => Access::Shared,
            SequenceType::Bytes | SequenceType::Packed(_) | SequenceType::Array(_) => access,
        };
        Some(HostSequence {
            extent,
            element: node,
            stride,
            access: own,
        })
    }

    /// For each of Rust's variants, the index of the program's constructor, and its fields in the
    /// program's order. `Place` says where a field is.
    #[expect(clippy::type_complexity, reason = "described above")]
    fn cases<Place>(
        &mut self,
        shape: RustShape,
        cases: Vec<Vec<(Place, PartType)>>,
        ty: &Type,
        access: Access,
    ) -> Option<Vec<(usize, Vec<(Place, NodeId)>)>> {
        let TypeKind::Declared(decl, args, at) = ty.kind() else {
            return None;
        };
        let pairs = pairings(shape, decl, ty)?.ok()?;
        (pairs.len() == cases.len()).then_some(())?;
        let mut paired = Vec::new();
        for (fields, Pairing { ctor, positions }) in cases.into_iter().zip(pairs) {
            // A program writes to a `mutable` field of its own copy.
            let is_mutable = ctor.case().fields.iter().any(|field| field.mutable);
            (!is_mutable && fields.len() == positions.len()).then_some(())?;
            let mut fields: Vec<_> = positions.into_iter().zip(fields).collect();
            fields.sort_by_key(|(position, _)| *position);
            let fields = fields.into_iter().zip(ctor.field_types(args, *at)).map(
                |((_, (place, field)), ty)| Some((place, self.node(field, &ty.shape(), access)?)),
            );
            paired.push((ctor.index(), fields.collect::<Option<_>>()?));
        }
        Some(paired)
    }
}

#[cfg(test)]
mod tests;

//! Tuples, arrays, variants and records.
//!
//! A constructor or label belongs to the type that is already known, if that type has it. Otherwise
//! it belongs to the latest type that does, as in OCaml.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ShapeChecker;
use super::expect::Expectation;
use super::expr::{TypedKind, broken};
use super::problem::{
    ExpectationReason, MismatchSite, Namespace, Sibling, Suggestion, TypeProblem,
};
use super::store::{StoreNode, StoreType, StoreTypes, TypeHead};
use super::variable::{similar, similar_key};
use crate::explicit::Kind;
use crate::source::Span;
use crate::stack::grow;
use crate::syntax::{Expr, ExprKind, Ident};
use crate::types::{self, Base, Ctor, Decl, Type, TypeKind};

/// A case of a declared type, at some arguments.
pub struct CaseInstance {
    pub ty: StoreType,
    args: StoreTypes,
    fields: Rc<[Type]>,
}

impl<'e> ShapeChecker<'e> {
    pub(super) fn tuple(&mut self, parts: &'e [Expr], want: Expectation<'e>) -> TypedKind {
        let (ty, types) = self.split(want.ty, TypeHead::Tuple, parts.len());
        (
            Kind::Tuple(
                parts
                    .iter()
                    .zip(types)
                    .map(|(part, ty)| self.check(part, want.part(ty)))
                    .collect(),
            ),
            ty,
        )
    }

    pub(super) fn array(&mut self, parts: &'e [Expr], want: Expectation<'e>) -> TypedKind {
        let (ty, args) = self.split(want.ty, TypeHead::Array, 1);
        let (blank, first) = (self.blank.clone(), want.part(args[0]));
        let later = parts
            .first()
            .map_or(first, |part| self.like(Sibling::Element, part, first));
        let parts = parts
            .iter()
            .enumerate()
            .map(|(index, part)| self.check(part, if index == 0 { first } else { later }));
        (Kind::Array(blank, parts.collect()), ty)
    }

    pub(super) fn construct(
        &mut self,
        expr: &'e Expr,
        name: &'e Ident,
        argument: Option<&'e Expr>,
        want: Expectation<'e>,
    ) -> TypedKind {
        let Some(ctor) = self.constructor(name, want.ty) else {
            return self.broken_with(argument);
        };
        let arity = ctor.case().fields.len();
        let parts = match argument.map(Expr::kind) {
            Some(ExprKind::Tuple(parts)) if arity != 1 => &parts[..],
            _ => argument.map(std::slice::from_ref).unwrap_or_default(),
        };
        if parts.len() != arity {
            self.report(TypeProblem::CtorArity {
                ctor,
                given: parts.len(),
                site: MismatchSite::Expr(expr),
            });
            return self.broken_with(argument);
        }
        let instance = self.instance(&ctor, want.ty);
        let parts = if let [head, tail] = parts
            && *ctor.decl() == Decl::list()
        {
            let element = want.part(instance.args[0]);
            let rest = self.like(Sibling::Element, head, element).part(instance.ty);
            vec![self.check(head, element), self.check(tail, rest)]
        } else {
            let check = |(index, part)| {
                let want =
                    self.field_want(&instance, index, ExpectationReason::Constructor(name), want);
                self.check(part, want)
            };
            parts.iter().enumerate().map(check).collect()
        };
        (
            Kind::Construct(self.blank.clone(), ctor, parts),
            instance.ty,
        )
    }

    pub(super) fn record(
        &mut self,
        base: Option<&'e Expr>,
        fields: &'e [(Ident, Expr)],
        span: &Span,
        want: Expectation<'e>,
    ) -> TypedKind {
        let checked = base.map(|base| self.infer(base));
        let known = checked
            .as_ref()
            .map(|base| base.note.ty)
            .filter(|&ty| !self.store.is_unknown(ty));
        let labels: Vec<&Ident> = fields.iter().map(|(label, _)| label).collect();
        let Some((ctor, indices)) =
            self.record_type(&labels, known.unwrap_or(want.ty), base.is_none())
        else {
            return self.broken_with(fields.iter().map(|(_, value)| value));
        };
        let instance = self.instance(&ctor, want.ty);
        if let Some((base, checked)) = base.zip(checked.as_ref()) {
            let old = self.updated_from(&ctor, &instance, &indices);
            self.agree(
                checked.note.ty,
                Expectation::new(old, ExpectationReason::Owner(labels[0])),
                MismatchSite::Expr(base),
            );
        } else if indices.len() < ctor.case().fields.len() {
            let mut missing: Vec<_> = ctor
                .case()
                .fields
                .iter()
                .map(|field| field.label.clone())
                .collect();
            indices.iter().for_each(|&index| missing[index] = None);
            let missing = missing.into_iter().flatten().collect();
            self.report(TypeProblem::MissingFields {
                record: ctor,
                missing,
                span: span.clone(),
            });
        }
        let check = |(index, (label, value)): (usize, &'e (Ident, Expr))| {
            let want = self.field_want(&instance, index, ExpectationReason::Field(label), want);
            (index, self.check(value, want))
        };
        let fields = indices.into_iter().zip(fields).map(check).collect();
        (
            Kind::Record(self.blank.clone(), checked, fields),
            instance.ty,
        )
    }

    /// The type of a record that becomes `new` once the fields at `replaced` are. As in OCaml, it
    /// may differ in the parameters that no other field mentions.
    fn updated_from(&mut self, ctor: &Ctor, new: &CaseInstance, replaced: &[usize]) -> StoreType {
        if new.args.is_empty() {
            return new.ty;
        }
        let (replaced, mut kept) = (
            replaced.iter().collect::<FxHashSet<_>>(),
            vec![false; new.args.len()],
        );
        for (_, field) in new
            .fields
            .iter()
            .enumerate()
            .filter(|(index, _)| !replaced.contains(index))
        {
            mark_params(field, &mut kept);
        }
        let args: StoreTypes = new
            .args
            .iter()
            .zip(kept)
            .map(|(&arg, kept)| if kept { arg } else { self.store.unknown() })
            .collect();
        let head = self.store.head_of(ctor.decl());
        self.store.known(head, &args)
    }

    /// `record.label`, or `record.label <- value`.
    pub(super) fn field(
        &mut self,
        record: &'e Expr,
        label: &'e Ident,
        value: Option<&'e Expr>,
    ) -> TypedKind {
        let checked = self.infer(record);
        let Some((ctor, indices)) = self.record_type(&[label], checked.note.ty, false) else {
            return self.broken_with(value);
        };
        let (instance, index) = (self.instance(&ctor, checked.note.ty), indices[0]);
        self.agree(
            checked.note.ty,
            Expectation::new(instance.ty, ExpectationReason::Owner(label)),
            MismatchSite::Expr(record),
        );
        let ty = self.field_type(&instance, index);
        let Some(value) = value else {
            return (Kind::Field(checked, ctor, index), ty);
        };
        if !ctor.case().fields[index].mutable {
            self.report(TypeProblem::Immutable(label, ctor.clone()));
        }
        let value = self.check(value, Expectation::new(ty, ExpectationReason::Field(label)));
        (
            Kind::SetField(checked, ctor, index, value),
            StoreType::base(Base::Unit),
        )
    }

    /// Looks for independent errors in the parts of an expression that was reported as wrong.
    fn broken_with(&mut self, parts: impl IntoIterator<Item = &'e Expr>) -> TypedKind {
        for part in parts {
            self.check(
                part,
                Expectation::new(StoreType::ERROR, ExpectationReason::Free),
            );
        }
        broken()
    }

    pub(super) fn constructor(&mut self, name: &Ident, wanted: StoreType) -> Option<Ctor> {
        let Some(candidates) = self.tables.ctors.get(&name.name) else {
            let lead = |checker: &Self| similar_key(&name.name, checker.tables.ctors.keys());
            // The exception of a `raise`, which has been reported.
            if !(wanted == StoreType::ERROR
                && self.missed.contains(&(Namespace::Value, "raise".into())))
            {
                self.unbound(Namespace::Constructor, &name.name, &name.span, lead);
            }
            return None;
        };
        let known = if candidates.len() > 1 {
            self.store.decl_of(wanted)
        } else {
            None
        };
        known
            .and_then(|decl| candidates.iter().rfind(|ctor| *ctor.decl() == decl))
            .or(candidates.last())
            .cloned()
    }

    /// The record that `labels` belong to, and their places in it. They are all its labels if
    /// `complete`.
    pub(super) fn record_type(
        &mut self,
        labels: &[&'e Ident],
        wanted: StoreType,
        complete: bool,
    ) -> Option<(Ctor, Vec<usize>)> {
        let known = self
            .store
            .decl_of(wanted)
            .and_then(|decl| self.open_record(&decl));
        let Some(ctor) = known.or_else(|| self.latest_record(labels, complete)) else {
            let label = labels.first()?;
            let other = matches!(self.store.node(wanted), StoreNode::Known(..))
                .then_some(Suggestion::NotRecord);
            let lead = |checker: &Self| {
                other.or_else(|| similar_key(&label.name, checker.tables.labels.keys()))
            };
            self.unbound(Namespace::Field, &label.name, &label.span, lead);
            return None;
        };
        let (mut indices, mut seen) = (Vec::new(), FxHashMap::default());
        for &label in labels {
            let Some(index) = self.place_of(label, &ctor) else {
                let similar = similar(
                    &label.name,
                    ctor.case()
                        .fields
                        .iter()
                        .filter_map(|field| field.label.as_deref()),
                );
                self.report(TypeProblem::ForeignField {
                    label,
                    record: ctor,
                    similar,
                });
                return None;
            };
            if let Some(first) = seen.insert(index, label) {
                self.report(TypeProblem::Duplicate(
                    Namespace::Field,
                    label,
                    first.span.clone(),
                ));
                return None;
            }
            indices.push(index);
        }
        Some((ctor, indices))
    }

    /// The only case of `decl`, if it is a record whose fields programs may name.
    fn open_record(&self, decl: &Decl) -> Option<Ctor> {
        let ctor = decl
            .ctor(0)
            .filter(|_| decl.definition().form == types::Form::Record)?;
        let owners = self
            .tables
            .labels
            .get(ctor.case().fields.first()?.label.as_ref()?)?;
        owners.contains_key(&ctor).then_some(ctor)
    }

    fn latest_record(&self, labels: &[&Ident], complete: bool) -> Option<Ctor> {
        let owners = labels
            .iter()
            .filter_map(|label| self.tables.labels.get(&label.name))
            .min_by_key(|all| all.len())?;
        let latest = || owners.keys().rev();
        let has_all = |ctor: &&Ctor| {
            labels
                .iter()
                .all(|label| self.place_of(label, ctor).is_some())
        };
        let exact = latest()
            .filter(|ctor| !complete || ctor.case().fields.len() == labels.len())
            .find(has_all);
        exact
            .or_else(|| latest().find(has_all))
            .or_else(|| latest().next())
            .cloned()
    }

    fn place_of(&self, label: &Ident, record: &Ctor) -> Option<usize> {
        self.tables.labels.get(&label.name)?.get(record).copied()
    }

    pub(super) fn instance(&mut self, ctor: &Ctor, wanted: StoreType) -> CaseInstance {
        let head = self.store.head_of(ctor.decl());
        let (ty, args) = self.split(wanted, head, ctor.decl().definition().params.len());
        let fields = self
            .tables
            .fields
            .entry(ctor.clone())
            .or_insert_with(|| ctor.field_types(&[], None).into());
        CaseInstance {
            ty,
            args,
            fields: fields.clone(),
        }
    }

    fn field_type(&mut self, instance: &CaseInstance, index: usize) -> StoreType {
        let arg = |var: types::TypeVar| {
            instance
                .args
                .get(var.0 as usize)
                .copied()
                .unwrap_or(StoreType::ERROR)
        };
        self.store.import(&instance.fields[index], &arg)
    }

    /// What a field must be. That is up to the declaration, unless it is just a parameter of the
    /// `whole` type.
    pub(super) fn field_want(
        &mut self,
        instance: &CaseInstance,
        index: usize,
        why: ExpectationReason<'e>,
        whole: Expectation<'e>,
    ) -> Expectation<'e> {
        let ty = self.field_type(instance, index);
        if matches!(instance.fields[index].kind(), TypeKind::Var(_)) {
            whole.part(ty)
        } else {
            Expectation::new(ty, why)
        }
    }
}

/// Sets the flag of each parameter that the type of a field mentions.
fn mark_params(ty: &Type, mentioned: &mut [bool]) {
    match ty.kind() {
        TypeKind::Var(var) => mentioned
            .get_mut(var.0 as usize)
            .into_iter()
            .for_each(|flag| *flag = true),
        kind => kind
            .children()
            .for_each(|child| grow(|| mark_params(child, mentioned))),
    }
}

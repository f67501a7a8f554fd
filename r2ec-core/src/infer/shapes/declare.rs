//! `type` and `external` items.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ShapeChecker;
use super::annotation::AnnotationContext;
use super::convert::BROKEN;
use super::env::{NameMeaning, TypeName};
use super::problem::{Malformed, Namespace, TypeProblem};
use super::store::StoreScheme;
use crate::erased::External;
use crate::infer::scopes;
use crate::name::Name;
use crate::source::Span;
use crate::stack::grow;
use crate::syntax::{Ident, TypeBody, TypeDecl, TypeExpr, TypeExprKind};
use crate::types::{Case, Decl, Definition, Field, Form, Type, TypeKind};

/// The aliases of a group that are yet to be expanded, and whether that has begun.
type Waiting<'e> = FxHashMap<&'e Name, (&'e TypeDecl, &'e TypeExpr, bool)>;

impl<'e> ShapeChecker<'e> {
    pub(super) fn declare_types(&mut self, group: &'e [TypeDecl]) -> Vec<Decl> {
        if group.is_empty() {
            self.malformed(Malformed::Empty("type"), &Span::default());
        }
        let before = self.problems.len();
        self.distinct(Namespace::Type, group.iter().map(|member| &member.name));
        group
            .iter()
            .for_each(|member| self.check_declared_names(member));
        let members = || {
            group
                .iter()
                .filter(|member| !matches!(member.body, TypeBody::Alias(_)))
        };
        for (index, member) in members().enumerate() {
            self.tables.types.insert(
                member.name.name.clone(),
                TypeName::Sibling(index, member.params.len()),
            );
        }
        self.expand_aliases(group);
        let definitions: Vec<_> = members().map(|member| self.definition(member)).collect();
        if definitions.is_empty() {
            return Vec::new();
        }
        let decls = scopes::declare(definitions);
        decls.iter().for_each(|decl| self.tables.open(decl));

        // Only now do the members exist for aliases to mention, and is it known which may be given
        // an `@g`.
        let sound = self.problems.len() == before;
        let reported = self.problems.len();
        self.expand_aliases(group);
        members().for_each(|member| drop(self.definition(member)));
        if !sound && !self.halted {
            self.problems.truncate(reported);
        }
        decls
    }

    fn check_declared_names(&mut self, member: &'e TypeDecl) {
        self.distinct(Namespace::TypeVariable, member.params.iter());
        if let Some(top) = member.scope.as_ref().filter(|scope| &*scope.name == "!") {
            self.malformed(Malformed::TopAsName, &top.span);
        }
        match &member.body {
            TypeBody::Alias(_) | TypeBody::Opaque => {}
            TypeBody::Variant(cases) if cases.is_empty() => {
                drop(self.malformed(Malformed::Empty("constructor"), &member.name.span))
            }
            TypeBody::Record(fields) if fields.is_empty() => {
                drop(self.malformed(Malformed::Empty("field"), &member.name.span))
            }
            TypeBody::Variant(cases) => {
                self.distinct(Namespace::Constructor, cases.iter().map(|(name, _)| name))
            }
            TypeBody::Record(fields) => {
                self.distinct(Namespace::Field, fields.iter().map(|field| &field.name))
            }
        }
    }

    pub(super) fn distinct(
        &mut self,
        namespace: Namespace,
        names: impl Iterator<Item = &'e Ident>,
    ) {
        let mut seen = FxHashMap::default();
        for name in names {
            if let Some(first) = seen.insert(&name.name, &name.span) {
                self.report(TypeProblem::Duplicate(namespace, name, first.clone()));
            }
        }
    }

    fn definition(&mut self, member: &'e TypeDecl) -> Definition {
        let mut field = |label: Option<&Ident>, mutable, ty| Field {
            label: label.map(|label| label.name.clone()),
            mutable,
            ty: self.written_type(ty, &mut AnnotationContext::new(Some(member))),
        };
        let name = member.name.name.clone();
        let (form, cases) = match &member.body {
            TypeBody::Record(fields) => {
                let fields = fields
                    .iter()
                    .map(|own| field(Some(&own.name), own.mutable, &own.ty))
                    .collect();
                (
                    Form::Record,
                    vec![Case {
                        name: name.clone(),
                        fields,
                    }],
                )
            }
            TypeBody::Variant(cases) => {
                let case = |(name, types): &'e (Ident, Vec<TypeExpr>)| Case {
                    name: name.name.clone(),
                    fields: types.iter().map(|ty| field(None, false, ty)).collect(),
                };
                (Form::Variant, cases.iter().map(case).collect())
            }
            TypeBody::Opaque => (Form::Opaque, Vec::new()),
            TypeBody::Alias(_) => (Form::Variant, Vec::new()),
        };
        let params = member
            .params
            .iter()
            .map(|param| param.name.clone())
            .collect();
        Definition {
            name,
            params,
            classified: member.scope.is_some(),
            form,
            cases,
        }
    }

    /// Defines the aliases of a group, each after those that it mentions.
    fn expand_aliases(&mut self, group: &'e [TypeDecl]) {
        let aliases = group.iter().filter_map(|member| match &member.body {
            TypeBody::Alias(body) => Some((&member.name.name, (member, body, false))),
            _ => None,
        });
        let mut waiting: Waiting<'e> = aliases.collect();
        group
            .iter()
            .for_each(|member| self.expand_alias(&member.name.name, &mut waiting));
    }

    fn expand_alias(&mut self, name: &'e Name, waiting: &mut Waiting<'e>) {
        let Some((member, body, begun)) = waiting.get_mut(name) else {
            return;
        };
        let (member, body) = (*member, *body);
        let ty = if std::mem::replace(begun, true) {
            self.report(TypeProblem::CyclicAlias(&member.name));
            Type::var(BROKEN)
        } else {
            self.expand_mentioned(body, waiting);
            self.written_type(body, &mut AnnotationContext::new(Some(member)))
        };
        waiting.remove(name);
        self.tables
            .types
            .insert(name.clone(), TypeName::Alias(member.params.len(), ty));
    }

    fn expand_mentioned(&mut self, ty: &'e TypeExpr, waiting: &mut Waiting<'e>) {
        if !self.step(ty.span()) {
            return;
        }
        grow(|| match ty.kind() {
            TypeExprKind::Any | TypeExprKind::Var(_) => {}
            TypeExprKind::Named(name, args, _) => {
                self.expand_alias(&name.name, waiting);
                args.iter()
                    .for_each(|arg| self.expand_mentioned(arg, waiting));
            }
            TypeExprKind::Fun(a, b) => [a, b]
                .into_iter()
                .for_each(|part| self.expand_mentioned(part, waiting)),
            TypeExprKind::Tuple(parts) => parts
                .iter()
                .for_each(|part| self.expand_mentioned(part, waiting)),
            TypeExprKind::Code(inner, _) | TypeExprKind::Forall(_, inner) => {
                self.expand_mentioned(inner, waiting)
            }
        });
    }

    pub(super) fn declare_external(
        &mut self,
        name: &'e Ident,
        written: &'e TypeExpr,
    ) -> Arc<External> {
        let before = self.problems.len();
        if name.name.starts_with('#') {
            self.malformed(Malformed::HoleAsName, &name.span);
        }
        let (ty, shape) = self.annotation(written);
        if self.problems.len() == before
            && let Err(part) = check_signature(&ty)
        {
            self.report(TypeProblem::External {
                name,
                span: written.span().clone(),
                part,
            });
        }
        let external = Arc::new(External {
            name: name.name.clone(),
            ty,
            span: name.span.clone(),
        });
        let poly = StoreScheme {
            generics: None,
            ty: shape,
        };
        self.env.bind(
            &name.name,
            &name.span,
            NameMeaning::External(external.clone(), poly),
        );
        external
    }
}

/// Fails with the part of a host function's type that the host cannot handle, or with none if it is
/// no function.
fn check_signature(mut ty: &Type) -> Result<(), Option<Type>> {
    if !matches!(ty.kind(), TypeKind::Fun(..) | TypeKind::Forall(..)) {
        return Err(None);
    }
    let mut seen = FxHashSet::default();
    while let TypeKind::Fun(param, result) = ty.kind() {
        check_first_order(param, false, &mut seen)?;
        ty = result;
    }
    Ok(check_first_order(ty, false, &mut seen)?)
}

/// In a `field` of a declaration, variables stand for its arguments, which are checked apart.
fn check_first_order(ty: &Type, field: bool, seen: &mut FxHashSet<Decl>) -> Result<(), Type> {
    match ty.kind() {
        TypeKind::Var(_) if field => {}
        TypeKind::Var(_)
        | TypeKind::Fun(..)
        | TypeKind::Code(..)
        | TypeKind::Locus(..)
        | TypeKind::Forall(..) => {
            return Err(ty.clone());
        }
        TypeKind::Declared(decl, _, Some(_)) if seen.contains(decl) => return Err(ty.clone()),
        TypeKind::Declared(decl, _, at) if seen.insert(decl.clone()) => {
            let mut fields = decl.ctors().flat_map(|ctor| ctor.field_types(&[], None));
            fields.try_for_each(|own| grow(|| check_first_order(&own, true, seen)))?;
            if at.is_some() {
                return Err(ty.clone());
            }
        }
        _ => {}
    }
    ty.kind()
        .children()
        .try_for_each(|child| grow(|| check_first_order(child, field, seen)))
}

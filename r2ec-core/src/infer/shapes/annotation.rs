//! Types as written, with their names resolved and their aliases expanded.

use super::ShapeChecker;
use super::convert::BROKEN;
use super::env::TypeName;
use super::problem::{Limit, Malformed, Namespace, Suggestion, TypeProblem};
use super::store::StoreType;
use super::variable::{similar, similar_key};
use crate::name::Name;
use crate::source::Span;
use crate::stack::grow;
use crate::syntax::{Ident, ScopeParam, TypeDecl, TypeExpr, TypeExprKind};
use crate::types::{Classifier, Decl, ScopeId, Type, TypeKind, TypeVar};

/// Where a type is written.
pub struct AnnotationContext<'e> {
    declaration: Option<&'e TypeDecl>,
    /// The parameters of the brackets around it, outermost first.
    brackets: Vec<(&'e Name, ScopeId)>,
}

impl<'e> AnnotationContext<'e> {
    pub fn new(declaration: Option<&'e TypeDecl>) -> Self {
        Self {
            declaration,
            brackets: Vec::new(),
        }
    }
}

impl<'e> ShapeChecker<'e> {
    /// An annotation with its classifiers, and its shape.
    pub(super) fn annotation(&mut self, annotation: &'e TypeExpr) -> (Type, StoreType) {
        let written = self.written_type(annotation, &mut AnnotationContext::new(None));
        let ty = self.store.import(&written, &StoreType::of_pending);
        (written, ty)
    }

    pub(super) fn written_type(
        &mut self,
        written: &'e TypeExpr,
        place: &mut AnnotationContext<'e>,
    ) -> Type {
        let ty = if self.step(written.span()) {
            grow(|| self.type_form(written, place))
        } else {
            None
        };
        if ty.as_ref().is_some_and(|ty| ty.size() > Type::MAX_SIZE) {
            self.report(TypeProblem::Limit(Limit::Type, written.span().clone()));
        }
        ty.filter(|_| !self.halted)
            .unwrap_or_else(|| Type::var(BROKEN))
    }

    fn type_form(
        &mut self,
        written: &'e TypeExpr,
        place: &mut AnnotationContext<'e>,
    ) -> Option<Type> {
        let span = written.span();
        Some(match written.kind() {
            TypeExprKind::Any if place.declaration.is_some() => {
                return self.no_type(TypeProblem::Wildcard(span.clone()));
            }
            TypeExprKind::Any => self.store.unknown().pending(),
            TypeExprKind::Var(name) => return self.type_variable(name, span, place),
            TypeExprKind::Named(name, args, at) => {
                return self.named_type(name, args, at.as_ref(), place);
            }
            TypeExprKind::Fun(param, result) => Type::fun(
                self.written_type(param, place),
                self.written_type(result, place),
            ),
            TypeExprKind::Tuple(parts) if parts.len() < 2 => {
                return self.no_type(TypeProblem::Malformed(Malformed::ShortTuple, span.clone()));
            }
            TypeExprKind::Tuple(parts) => {
                Type::new(TypeKind::Tuple(self.written_types(parts, place)))
            }
            TypeExprKind::Code(body, at) => {
                let body = self.written_type(body, place);
                Type::code(
                    body,
                    at.as_ref()
                        .map_or(Classifier::Hole, |at| self.written_classifier(at, place)),
                )
            }
            TypeExprKind::Forall(params, body) => self.forall(params, body, span, place),
        })
    }

    fn no_type(&mut self, problem: TypeProblem<'e>) -> Option<Type> {
        self.report(problem);
        None
    }

    fn written_types(
        &mut self,
        types: &'e [TypeExpr],
        place: &mut AnnotationContext<'e>,
    ) -> Vec<Type> {
        types
            .iter()
            .map(|ty| self.written_type(ty, place))
            .collect()
    }

    fn type_variable(
        &mut self,
        name: &Name,
        span: &Span,
        place: &AnnotationContext<'e>,
    ) -> Option<Type> {
        let Some(declaration) = place.declaration else {
            let (named, level) = &mut self.type_names;
            return Some(
                named
                    .entry(name.clone())
                    .or_insert_with(|| self.store.unknown_at(*level, None))
                    .pending(),
            );
        };
        let index = declaration
            .params
            .iter()
            .position(|param| param.name == *name);
        if index.is_none() {
            let params = declaration.params.iter().map(|param| &*param.name);
            self.unbound(Namespace::TypeVariable, name, span, |_| {
                similar(name, params).map(Suggestion::Similar)
            });
        }
        Some(Type::var(TypeVar(index? as u32)))
    }

    fn forall(
        &mut self,
        params: &'e [ScopeParam],
        body: &'e TypeExpr,
        span: &Span,
        place: &mut AnnotationContext<'e>,
    ) -> Type {
        let declared = self.scope_params(params, span, |checker, bound| {
            checker.written_classifier(bound, place)
        });
        let outside = place.brackets.len();
        place.brackets.extend(
            params
                .iter()
                .zip(&declared)
                .map(|(param, declared)| (&param.name.name, declared.scope)),
        );
        let body = self.written_type(body, place);
        place.brackets.truncate(outside);
        Type::forall(
            &declared,
            |param| self.names.get(&param.scope).cloned(),
            &body,
        )
    }

    fn written_classifier(&mut self, at: &Ident, place: &AnnotationContext<'e>) -> Classifier {
        if let Some((_, scope)) = place.brackets.iter().rfind(|(name, _)| **name == at.name) {
            return Classifier::Scope(*scope);
        }
        match place.declaration {
            Some(_) if &*at.name == "!" => Classifier::Top,
            Some(declaration) if declaration.scope.as_ref() == Some(at) => Classifier::Own,
            Some(_) => {
                self.unbound(Namespace::Classifier, &at.name, &at.span, |_| {
                    Some(Suggestion::InDeclaration)
                });
                Classifier::Hole
            }
            None => self.classifier(&at.name, &at.span),
        }
    }

    fn named_type(
        &mut self,
        name: &'e Ident,
        args: &'e [TypeExpr],
        at: Option<&'e Ident>,
        place: &mut AnnotationContext<'e>,
    ) -> Option<Type> {
        let mut args = self.written_types(args, place);
        let meaning = self.type_name(name)?;
        let (takes, classified) = match &meaning {
            TypeName::Base(_) => (0, false),
            TypeName::Ref | TypeName::Array => (1, false),
            TypeName::Code => (1, true),
            TypeName::Locus(_) => (0, true),
            TypeName::Declared(decl) => {
                (decl.definition().params.len(), decl.definition().classified)
            }
            TypeName::Sibling(_, params) => (*params, true),
            TypeName::Alias(params, ty) => (*params, ty.has_classifier() || ty.has_sibling()),
        };
        if args.len() != takes {
            return self.no_type(TypeProblem::TypeArity {
                name,
                takes,
                given: args.len(),
            });
        }
        if let Some(at) = at.filter(|_| !classified) {
            return self.no_type(TypeProblem::NotClassified(name, at));
        }
        let written = at.map(|at| self.written_classifier(at, place));
        let at = written.unwrap_or(Classifier::Hole);
        Some(Type::new(match meaning {
            TypeName::Base(base) => TypeKind::Base(base),
            TypeName::Ref => TypeKind::Ref(args.remove(0)),
            TypeName::Array => TypeKind::Array(args.remove(0)),
            TypeName::Code => TypeKind::Code(args.remove(0), at),
            TypeName::Locus(kind) => TypeKind::Locus(kind, at),
            TypeName::Declared(decl) => TypeKind::Declared(decl, args, classified.then_some(at)),
            TypeName::Sibling(index, _) => TypeKind::Declared(Decl::sibling(index), args, written),
            TypeName::Alias(_, ty) => {
                let open = |own| matches!(own, Classifier::Own | Classifier::Hole);
                let ty = ty.map_classifiers(&mut |own| if open(own) { at } else { own });
                return Some(ty.substitute(&|var| args.get(var.0 as usize).cloned()));
            }
        }))
    }

    fn type_name(&mut self, name: &Ident) -> Option<TypeName> {
        let own = self.tables.types.get(&name.name).cloned();
        let meaning = own.or_else(|| {
            self.prelude
                .abstract_type(&name.name)
                .map(TypeName::Declared)
        });
        if meaning.is_none() {
            let lead = |checker: &Self| similar_key(&name.name, checker.tables.types.keys());
            self.unbound(Namespace::Type, &name.name, &name.span, lead);
        }
        meaning
    }
}

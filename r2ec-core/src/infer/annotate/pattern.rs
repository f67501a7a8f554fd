//! Patterns and bindings.

use super::Annotator;
use crate::explicit::{self, Binder, Binding, Kind, PatternKind as Explicit, RecBinding, Term};
use crate::literal::Literal;
use crate::stack::grow;
use crate::syntax::{self, Expr, Ident, Pattern, PatternKind, TypeExprKind};
use crate::types::{Ctor, Form, Type};

impl Annotator<'_> {
    /// Writes the bindings of a `let`, and leaves their variables in scope.
    pub(super) fn bindings(
        &mut self,
        bindings: &[Binding],
        top_level: bool,
    ) -> Vec<syntax::Binding> {
        let write = |Binding {
                         generics,
                         pattern,
                         value,
                     }: &Binding| {
            let is_function = matches!(*pattern.kind, Explicit::Var(_)) && has_parameters(value);
            let typed = !is_function && !matches!(*pattern.kind, Explicit::Any);
            // Elsewhere, a named type variable would belong to the whole phrase and not be
            // generalised.
            if top_level || typed {
                self.names.name_generics(generics);
            }
            let written = self.definition(value, is_function);
            let ty = self.typing.of(value);
            self.typing.bind(pattern, &ty, generics);
            syntax::Binding::new(self.binding_pattern(pattern, typed.then_some(&ty)), written)
        };
        let written = bindings.iter().map(write).collect();
        bindings
            .iter()
            .flat_map(|binding| binding.pattern.binders())
            .for_each(|binder| self.names.bind(binder));
        written
    }

    /// Writes the bindings of a `let rec`, and leaves their functions in scope.
    pub(super) fn rec_group(
        &mut self,
        group: &[RecBinding],
        top_level: bool,
    ) -> Vec<syntax::Binding> {
        if top_level || !group.iter().any(|own| has_parameters(&own.value)) {
            group
                .iter()
                .for_each(|own| self.names.name_generics(&own.scheme.params));
        }
        let head = |own: &RecBinding| {
            self.typing.define(own.binder.var, own.scheme.clone());
            self.names.prepare(&own.binder);
            let name = self.binder(&own.binder);
            if has_parameters(&own.value) {
                name
            } else {
                self.typed(name, &own.scheme.ty)
            }
        };
        let heads: Vec<_> = group.iter().map(head).collect();
        group.iter().for_each(|own| self.names.bind(&own.binder));
        let write = |(head, own): (Pattern, &RecBinding)| {
            syntax::Binding::new(
                head,
                self.definition(&own.value, has_parameters(&own.value)),
            )
        };
        heads.into_iter().zip(group).map(write).collect()
    }

    fn definition(&mut self, value: &Term, is_function: bool) -> Expr {
        if is_function {
            self.with_result_type(value)
        } else {
            self.term(value)
        }
    }

    /// Writes a pattern whose variables are about to come into scope, with its type if that says
    /// anything.
    pub(super) fn binding_pattern(
        &mut self,
        pattern: &explicit::Pattern,
        ty: Option<&Type>,
    ) -> Pattern {
        pattern
            .binders()
            .into_iter()
            .for_each(|binder| self.names.prepare(binder));
        let written = self.pattern(pattern);
        match ty {
            Some(ty)
                if !matches!(
                    *pattern.kind,
                    Explicit::Annotate(..) | Explicit::Literal(Literal::Unit)
                ) =>
            {
                self.typed(written, ty)
            }
            _ => written,
        }
    }

    fn typed(&mut self, pattern: Pattern, ty: &Type) -> Pattern {
        let ty = self.ty(ty);
        if *ty.kind() == TypeExprKind::Any {
            pattern
        } else {
            Pattern::new(PatternKind::Annotate(pattern, ty))
        }
    }

    pub(super) fn binder(&self, binder: &Binder) -> Pattern {
        Pattern::new(PatternKind::Var(
            Ident::new(self.names.name_of(binder.var)),
            self.names.scope_name(binder.scope),
        ))
    }

    fn pattern(&mut self, pattern: &explicit::Pattern) -> Pattern {
        grow(|| {
            Pattern::new(match &*pattern.kind {
                Explicit::Any => PatternKind::Any,
                Explicit::Var(binder) => return self.binder(binder),
                Explicit::Literal(literal) => PatternKind::Literal(literal.clone()),
                Explicit::CharRange(low, high) => PatternKind::CharRange(*low, *high),
                Explicit::Tuple(parts) => PatternKind::Tuple(self.patterns(parts)),
                Explicit::Array(parts) => PatternKind::Array(self.patterns(parts)),
                Explicit::Construct(ctor, parts) => self.case_pattern(pattern, ctor, parts),
                Explicit::Or(left, right) => {
                    PatternKind::Or(self.pattern(left), self.pattern(right))
                }
                Explicit::As(inner, binder) => PatternKind::As(
                    self.pattern(inner),
                    Ident::new(self.names.name_of(binder.var)),
                    self.names.scope_name(binder.scope),
                ),
                Explicit::Annotate(inner, ty) => {
                    PatternKind::Annotate(self.pattern(inner), self.ty(ty))
                }
            })
        })
    }

    fn patterns(&mut self, parts: &[explicit::Pattern]) -> Vec<Pattern> {
        parts.iter().map(|part| self.pattern(part)).collect()
    }

    fn case_pattern(
        &mut self,
        whole: &explicit::Pattern,
        ctor: &Ctor,
        parts: &[explicit::Pattern],
    ) -> PatternKind {
        let mut written = self.patterns(parts);
        if ctor.decl().definition().form == Form::Variant {
            let argument = if written.len() > 1 {
                Some(Pattern::new(PatternKind::Tuple(written)))
            } else {
                written.pop()
            };
            return PatternKind::Construct(Ident::new(ctor.case().name.clone()), argument);
        }
        // A field that the user left out has the position of the whole record.
        let omitted = |part: &explicit::Pattern| {
            !part.span.range().is_empty() && part.span.range() == whole.span.range()
        };
        let fields = ctor
            .case()
            .fields
            .iter()
            .zip(parts)
            .zip(written)
            .filter(|((_, part), _)| !omitted(part));
        PatternKind::Record(
            fields
                .filter_map(|((field, _), part)| Some((Ident::new(field.label.clone()?), part)))
                .collect(),
        )
    }
}

/// Whether `value` can be written as `let f [h :> g] x y = ...`, where the parameters spell out its
/// type.
fn has_parameters(mut value: &Term) -> bool {
    while let Kind::Abstract(_, _, body) = &*value.kind {
        value = body;
    }
    matches!(&*value.kind, Kind::Fun(_, arms) if matches!(&arms[..], [only] if only.guard.is_none()))
}

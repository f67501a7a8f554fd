//! Patterns.

use super::ShapeChecker;
use super::expect::Expectation;
use super::expr::type_of;
use super::pattern_variables::{PatternVariable, PatternVariables};
use super::problem::{ExpectationReason, Malformed, MismatchSite, Namespace, TypeProblem};
use super::store::{StoreType, TypeHead};
use crate::explicit::{self, Binder, PatternKind as Kind, VarId};
use crate::stack::grow;
use crate::syntax::{Ident, Pattern, PatternKind};
use crate::types::Base;

/// What a pattern has bound so far.
struct PatternState<'b, 'e> {
    bound: &'b mut PatternVariables<'e>,
    /// For each or-pattern whose right side is being checked, what its left side binds.
    alternatives: Vec<PatternVariables<'e>>,
}

impl<'e> ShapeChecker<'e> {
    /// Checks `pattern` and brings its variables into scope.
    pub(super) fn bind_pattern(
        &mut self,
        pattern: &'e Pattern,
        want: Expectation<'e>,
    ) -> explicit::Pattern {
        let (pattern, bound) = self.whole_pattern(pattern, want);
        let source = if let ExpectationReason::Subject(subject) = want.why {
            self.weak_in(subject).pop()
        } else {
            None
        };
        self.bind_all(bound, source.as_ref());
        pattern
    }

    pub(super) fn whole_pattern(
        &mut self,
        pattern: &'e Pattern,
        want: Expectation<'e>,
    ) -> (explicit::Pattern, PatternVariables<'e>) {
        let mut bound = PatternVariables::default();
        (self.pattern_into(pattern, want, &mut bound), bound)
    }

    /// Checks `pattern` and adds its variables to `bound`.
    pub(super) fn pattern_into(
        &mut self,
        pattern: &'e Pattern,
        want: Expectation<'e>,
        bound: &mut PatternVariables<'e>,
    ) -> explicit::Pattern {
        self.pattern(
            pattern,
            want,
            &mut PatternState {
                bound,
                alternatives: Vec::new(),
            },
        )
    }

    fn pattern(
        &mut self,
        pattern: &'e Pattern,
        want: Expectation<'e>,
        so_far: &mut PatternState<'_, 'e>,
    ) -> explicit::Pattern {
        if !self.step(pattern.span()) {
            return explicit::Pattern::new(Kind::Any, pattern.span().clone());
        }
        let (kind, ty) = grow(|| self.pattern_form(pattern, want, so_far));
        self.agree(ty, want, MismatchSite::Pattern(pattern));
        explicit::Pattern::new(kind, pattern.span().clone())
    }

    fn pattern_form(
        &mut self,
        pattern: &'e Pattern,
        want: Expectation<'e>,
        so_far: &mut PatternState<'_, 'e>,
    ) -> (Kind, StoreType) {
        match pattern.kind() {
            PatternKind::Any => (Kind::Any, want.ty),
            PatternKind::Var(name, scope) => (
                Kind::Var(self.binder(pattern, name, scope.as_ref(), want.ty, so_far)),
                want.ty,
            ),
            PatternKind::Literal(literal) => (Kind::Literal(literal.clone()), type_of(literal)),
            PatternKind::CharRange(a, b) => (
                Kind::CharRange(*a.min(b), *a.max(b)),
                StoreType::base(Base::Char),
            ),
            PatternKind::Tuple(parts) => {
                if parts.len() < 2 {
                    self.malformed(Malformed::ShortTuple, pattern.span());
                }
                let (ty, types) = self.split(want.ty, TypeHead::Tuple, parts.len());
                let parts = parts
                    .iter()
                    .zip(types)
                    .map(|(part, ty)| self.pattern(part, want.part(ty), so_far));
                (Kind::Tuple(parts.collect()), ty)
            }
            PatternKind::Array(parts) => {
                let (ty, element) = self.split(want.ty, TypeHead::Array, 1);
                (
                    Kind::Array(
                        parts
                            .iter()
                            .map(|part| self.pattern(part, want.part(element[0]), so_far))
                            .collect(),
                    ),
                    ty,
                )
            }
            PatternKind::Construct(name, argument) => {
                self.ctor_pattern(pattern, name, argument.as_ref(), want, so_far)
            }
            PatternKind::Record(fields) => self.record_pattern(pattern, fields, want, so_far),
            PatternKind::Or(left, right) => (self.or_pattern(left, right, want, so_far), want.ty),
            PatternKind::As(inner, name, scope) => {
                let inner = self.pattern(inner, want, so_far);
                (
                    Kind::As(
                        inner,
                        self.binder(pattern, name, scope.as_ref(), want.ty, so_far),
                    ),
                    want.ty,
                )
            }
            PatternKind::Annotate(inner, annotation) => {
                let (written, ty) = self.annotation(annotation);
                let inner = self.pattern(
                    inner,
                    Expectation::new(ty, ExpectationReason::Annotation(annotation.span())),
                    so_far,
                );
                (Kind::Annotate(inner, written), ty)
            }
        }
    }

    fn binder(
        &mut self,
        pattern: &'e Pattern,
        name: &'e Ident,
        scope_name: Option<&'e Ident>,
        ty: StoreType,
        so_far: &mut PatternState<'_, 'e>,
    ) -> Binder {
        if let Some(first) = so_far.bound.get(&name.name) {
            self.report(TypeProblem::Duplicate(
                Namespace::Value,
                name,
                first.binder.span.clone(),
            ));
            return first.binder.clone();
        }
        let bound = if let Some(twin) = so_far
            .alternatives
            .iter()
            .rev()
            .find_map(|left| left.get(&name.name))
        {
            self.agree(
                ty,
                Expectation::new(twin.ty, ExpectationReason::Alternative),
                MismatchSite::Pattern(pattern),
            );
            twin.clone()
        } else {
            let scope = self.named_scope(scope_name, Some(&name.name));
            self.var_count += 1;
            let binder = Binder {
                var: VarId(self.var_count - 1),
                name: name.name.clone(),
                scope,
                span: name.span.clone(),
            };
            PatternVariable {
                binder,
                scope_name,
                ty,
            }
        };
        let binder = bound.binder.clone();
        so_far.bound.insert(bound);
        binder
    }

    fn or_pattern(
        &mut self,
        left: &'e Pattern,
        right: &'e Pattern,
        want: Expectation<'e>,
        so_far: &mut PatternState<'_, 'e>,
    ) -> Kind {
        let start = so_far.bound.all().len();
        let first = self.pattern(left, want, so_far);
        so_far.alternatives.push(so_far.bound.split_off(start));
        let second = self.pattern(right, want, so_far);
        let (of_left, of_right) = (
            so_far.alternatives.pop().unwrap_or_default(),
            so_far.bound.split_off(start),
        );
        for (own, others, other) in [(&of_left, &of_right, right), (&of_right, &of_left, left)] {
            if let Some(PatternVariable { binder, .. }) = own
                .all()
                .iter()
                .find(|bound| others.get(&bound.binder.name).is_none())
            {
                let (name, span) = (binder.name.clone(), binder.span.clone());
                self.report(TypeProblem::OneSided {
                    name,
                    span,
                    other: other.span().clone(),
                });
                break;
            }
        }
        of_left
            .into_all()
            .chain(of_right.into_all())
            .for_each(|bound| so_far.bound.insert(bound));
        Kind::Or(first, second)
    }

    fn ctor_pattern(
        &mut self,
        pattern: &'e Pattern,
        name: &'e Ident,
        argument: Option<&'e Pattern>,
        want: Expectation<'e>,
        so_far: &mut PatternState<'_, 'e>,
    ) -> (Kind, StoreType) {
        let Some(ctor) = self.constructor(name, want.ty) else {
            return self.broken_pattern(argument, so_far);
        };
        let arity = ctor.case().fields.len();
        let parts: Vec<&Pattern> = match argument.map(|argument| (argument, argument.kind())) {
            Some((any, PatternKind::Any)) => vec![any; arity],
            Some((_, PatternKind::Tuple(parts))) if arity != 1 => parts.iter().collect(),
            _ => argument.into_iter().collect(),
        };
        if parts.len() != arity {
            self.report(TypeProblem::CtorArity {
                ctor,
                given: parts.len(),
                site: MismatchSite::Pattern(pattern),
            });
            return self.broken_pattern(argument, so_far);
        }
        let instance = self.instance(&ctor, want.ty);
        let check = |(index, part)| {
            let want =
                self.field_want(&instance, index, ExpectationReason::Constructor(name), want);
            self.pattern(part, want, so_far)
        };
        let parts = parts.into_iter().enumerate().map(check).collect();
        (Kind::Construct(ctor, parts), instance.ty)
    }

    fn record_pattern(
        &mut self,
        pattern: &'e Pattern,
        fields: &'e [(Ident, Pattern)],
        want: Expectation<'e>,
        so_far: &mut PatternState<'_, 'e>,
    ) -> (Kind, StoreType) {
        if fields.is_empty() {
            self.malformed(Malformed::Empty("field"), pattern.span());
        }
        let labels: Vec<&Ident> = fields.iter().map(|(label, _)| label).collect();
        let Some((ctor, indices)) = self.record_type(&labels, want.ty, false) else {
            return self.broken_pattern(fields.iter().map(|(_, part)| part), so_far);
        };
        let instance = self.instance(&ctor, want.ty);
        let mut parts = vec![
            explicit::Pattern::new(Kind::Any, pattern.span().clone());
            ctor.case().fields.len()
        ];
        // Scopes open in the order of the declaration, so that is the order in which they are
        // numbered.
        let mut written: Vec<_> = indices.into_iter().zip(fields).collect();
        written.sort_by_key(|(index, _)| *index);
        for (index, (label, part)) in written {
            let want = self.field_want(&instance, index, ExpectationReason::Field(label), want);
            parts[index] = self.pattern(part, want, so_far);
        }
        (Kind::Construct(ctor, parts), instance.ty)
    }

    /// Binds the variables inside a pattern that was reported as wrong.
    fn broken_pattern(
        &mut self,
        parts: impl IntoIterator<Item = &'e Pattern>,
        so_far: &mut PatternState<'_, 'e>,
    ) -> (Kind, StoreType) {
        for part in parts {
            self.pattern(
                part,
                Expectation::new(StoreType::ERROR, ExpectationReason::Free),
                so_far,
            );
        }
        (Kind::Any, StoreType::ERROR)
    }
}

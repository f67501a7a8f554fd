//! The second walk: replaces what stands for the store's types by their solutions.
//!
//! It takes the first tree apart as it builds the second, so that each node's memory is reused at
//! once.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::convert::Exporter;
use super::coverage::{self, MatchCase};
use super::problem::{Limit, TypeProblem};
use super::store::{LetLevel, StoreType, TypeStore};
use super::wording::Construct;
use super::{NodeFacts, PendingTerm, ShapeChecker, Shapes, wording};
use crate::diagnostic::{Diagnostic, Error};
use crate::erased::External;
use crate::explicit::{Arm, Binding, Item, Kind, Pattern, PatternKind, RecBinding, Shaped, Term};
use crate::name::Name;
use crate::source::Span;
use crate::stack::{Deep, grow};
use crate::types::{Type, TypeKind, TypeParam};

struct Finisher<'e> {
    checker: ShapeChecker<'e>,
    exporter: Exporter,
    free: Vec<TypeParam>,
    holes: FxHashMap<Name, Arc<External>>,
    warnings: Vec<Diagnostic>,
    spare_steps: usize,
    size: u64,
}

impl ShapeChecker<'_> {
    pub(super) fn finish(
        mut self,
        items: Vec<Item<NodeFacts>>,
        result: PendingTerm,
    ) -> Result<Shapes, Error> {
        let mut finisher = Finisher {
            exporter: Exporter::new(&mut self.store),
            checker: self,
            free: Vec::new(),
            holes: FxHashMap::default(),
            warnings: Vec::new(),
            spare_steps: coverage::SPARE_STEPS,
            size: 0,
        };
        let mut all = finisher.hole_items();
        all.extend(items.into_iter().map(|item| finisher.item(item)));
        let result = finisher.term(result);
        let Finisher {
            checker,
            free,
            mut warnings,
            size,
            ..
        } = finisher;
        if let Some(error) = wording::error(&checker.problems) {
            return Err(error);
        }
        warnings.sort_by_key(|warning| warning.span().map(|span| span.range().start));
        let ShapeChecker {
            names,
            var_count,
            scope_count,
            store,
            ..
        } = checker;
        let type_var_count = store.param_count();
        let shaped = Shaped {
            free,
            items: all,
            result,
            names,
            var_count,
            scope_count,
            type_var_count,
        };
        Ok(Shapes {
            shaped,
            size,
            warnings,
        })
    }
}

impl Finisher<'_> {
    fn hole_items(&mut self) -> Vec<Item<Type>> {
        let holes = std::mem::take(&mut self.checker.holes);
        let declare = |(index, (ty, span)): (u32, (StoreType, Span))| {
            let ty = self.solution(ty, &span);
            if ty.has_classifier() {
                self.checker
                    .report(TypeProblem::CodeFromHost(span.clone(), ty.clone()));
            }
            let external = Arc::new(External {
                name: format!("#{index}").into(),
                ty,
                span,
            });
            self.holes.insert(external.name.clone(), external.clone());
            Item::External(external)
        };
        holes.into_iter().map(declare).collect()
    }

    fn solution(&mut self, ty: StoreType, span: &Span) -> Type {
        let mut variable = |store: &mut TypeStore, unknown| {
            let param = store.param(unknown);
            if store.resolve(unknown).1.level != LetLevel::GENERIC {
                self.free.push(param);
            }
            param.var
        };
        let ty = self
            .exporter
            .export(&mut self.checker.store, ty, &mut variable);
        self.limited(ty, span)
    }

    fn limited(&mut self, ty: Type, span: &Span) -> Type {
        if ty.size() > Type::MAX_SIZE {
            self.checker
                .report(TypeProblem::Limit(Limit::Type, span.clone()));
        }
        ty
    }

    fn solved(&mut self, ty: &Type, span: &Span) -> Type {
        match ty.kind() {
            _ if !ty.has_var() => ty.clone(),
            TypeKind::Var(var) => self.solution(StoreType::of_pending(*var), span),
            kind => {
                let ty = Type::new(grow(|| {
                    kind.map(|child| self.solved(child, span), |classifier| classifier)
                }));
                self.limited(ty, span)
            }
        }
    }

    fn item(&mut self, item: Item<NodeFacts>) -> Item<Type> {
        match item {
            Item::Let(bindings) => Item::Let(self.bindings(bindings)),
            Item::LetRec(group) => Item::LetRec(self.rec_group(group)),
            Item::Types(decls) => Item::Types(decls),
            Item::External(external) => Item::External(external),
        }
    }

    fn term(&mut self, Term { kind, span, note }: PendingTerm) -> Term<Type> {
        self.size += 1;
        let note = self.solution(note.ty, &span);
        // Programs nest these two forms thousands deep, so they avoid the large stack frame of
        // `kind`.
        let kind = grow(|| match kind.into_inner() {
            Kind::Apply(a, b) => Deep::new(Kind::Apply(self.term(a), self.term(b))),
            Kind::Let(bindings, body) => {
                Deep::new(Kind::Let(self.bindings(bindings), self.term(body)))
            }
            kind => Deep::new(self.kind(kind, &note, &span)),
        });
        Term { kind, span, note }
    }

    fn terms(&mut self, terms: Vec<PendingTerm>) -> Vec<Term<Type>> {
        terms.into_iter().map(|term| self.term(term)).collect()
    }

    #[inline(never)]
    fn kind(&mut self, kind: Kind<NodeFacts>, ty: &Type, span: &Span) -> Kind<Type> {
        let first_part = || ty.kind().children().next().unwrap_or(ty).clone();
        match kind {
            Kind::Literal(literal) => Kind::Literal(literal),
            Kind::Var(var, args) if args.is_empty() => {
                let generics = self.checker.rec_generics.get(&var).into_iter().flatten();
                Kind::Var(var, generics.map(|param| Type::var(param.var)).collect())
            }
            Kind::Var(var, args) => Kind::Var(var, self.arguments(args, span)),
            Kind::Global(global, args) => Kind::Global(global, self.arguments(args, span)),
            Kind::External(external) => {
                Kind::External(self.holes.get(&external.name).cloned().unwrap_or(external))
            }
            Kind::Fun(_, arms) => {
                let is_parameter = matches!(&arms[..], [Arm { guard: None, .. }]);
                Kind::Fun(
                    first_part(),
                    self.arms(
                        arms,
                        if is_parameter {
                            Construct::Parameter
                        } else {
                            Construct::Match(span)
                        },
                    ),
                )
            }
            Kind::Apply(a, b) => Kind::Apply(self.term(a), self.term(b)),
            Kind::Pipe(pipe, a, b) => Kind::Pipe(pipe, self.term(a), self.term(b)),
            Kind::Let(bindings, body) => Kind::Let(self.bindings(bindings), self.term(body)),
            Kind::LetRec(group, body) => Kind::LetRec(self.rec_group(group), self.term(body)),
            Kind::If(a, b, c) => Kind::If(self.term(a), self.term(b), c.map(|c| self.term(c))),
            Kind::And(a, b) => Kind::And(self.term(a), self.term(b)),
            Kind::Or(a, b) => Kind::Or(self.term(a), self.term(b)),
            Kind::Seq(a, b) => Kind::Seq(self.term(a), self.term(b)),
            Kind::Match(subject, arms) => {
                let subject = self.term(subject);
                let arms = self.arms(arms, Construct::Match(&subject.span));
                Kind::Match(subject, arms)
            }
            Kind::While(a, b) => Kind::While(self.term(a), self.term(b)),
            Kind::For(index, a, way, b, body) => {
                Kind::For(index, self.term(a), way, self.term(b), self.term(body))
            }
            Kind::Ref(inner) => Kind::Ref(self.term(inner)),
            Kind::Deref(inner) => Kind::Deref(self.term(inner)),
            Kind::Assign(a, b) => Kind::Assign(self.term(a), self.term(b)),
            Kind::Tuple(parts) => Kind::Tuple(self.terms(parts)),
            Kind::Array(_, parts) => Kind::Array(first_part(), self.terms(parts)),
            Kind::Construct(_, ctor, parts) => Kind::Construct(ty.clone(), ctor, self.terms(parts)),
            Kind::Record(_, base, fields) => {
                let base = base.map(|base| self.term(base));
                Kind::Record(
                    ty.clone(),
                    base,
                    fields
                        .into_iter()
                        .map(|(at, value)| (at, self.term(value)))
                        .collect(),
                )
            }
            Kind::Field(record, ctor, index) => Kind::Field(self.term(record), ctor, index),
            Kind::SetField(record, ctor, index, value) => {
                Kind::SetField(self.term(record), ctor, index, self.term(value))
            }
            Kind::Quote(at, body) => Kind::Quote(at, self.term(body)),
            Kind::Splice(depth, scope, code) => Kind::Splice(depth, scope, self.term(code)),
            Kind::Abstract(params, scope, body) => Kind::Abstract(params, scope, self.term(body)),
            Kind::Instantiate(inner, args) => Kind::Instantiate(self.term(inner), args),
            Kind::Annotate(inner, written) => {
                Kind::Annotate(self.term(inner), self.solved(&written, span))
            }
            Kind::Coerce(inner, coercion) => Kind::Coerce(self.term(inner), coercion),
        }
    }

    fn arguments(&mut self, args: Vec<Type>, span: &Span) -> Vec<Type> {
        args.into_iter()
            .map(|arg| self.solved(&arg, span))
            .collect()
    }

    fn arms(&mut self, arms: Vec<Arm<NodeFacts>>, construct: Construct<'_>) -> Vec<Arm<Type>> {
        let cases = arms.iter().map(|arm| MatchCase {
            pattern: &arm.pattern,
            guarded: arm.guard.is_some(),
        });
        self.cover(&cases.collect::<SmallVec<[_; 2]>>(), construct);
        let finish = |Arm {
                          mut pattern,
                          guard,
                          body,
                      }| {
            self.pattern(&mut pattern);
            Arm {
                pattern,
                guard: guard.map(|guard| self.term(guard)),
                body: self.term(body),
            }
        };
        arms.into_iter().map(finish).collect()
    }

    #[inline(never)]
    fn bindings(&mut self, bindings: Vec<Binding<NodeFacts>>) -> Vec<Binding<Type>> {
        let finish = |Binding {
                          generics,
                          mut pattern,
                          value,
                      }| {
            self.pattern(&mut pattern);
            self.cover(
                &[MatchCase {
                    pattern: &pattern,
                    guarded: false,
                }],
                Construct::Let,
            );
            Binding {
                generics,
                pattern,
                value: self.term(value),
            }
        };
        bindings.into_iter().map(finish).collect()
    }

    fn rec_group(&mut self, group: Vec<RecBinding<NodeFacts>>) -> Vec<RecBinding<Type>> {
        let finish = |RecBinding {
                          binder,
                          mut scheme,
                          value,
                      }| {
            scheme.ty = self.solved(&scheme.ty, &binder.span);
            RecBinding {
                binder,
                scheme,
                value: self.term(value),
            }
        };
        group.into_iter().map(finish).collect()
    }

    fn cover(&mut self, cases: &[MatchCase<'_>], construct: Construct<'_>) {
        if let Some(gaps) = coverage::examine(cases, &mut self.spare_steps) {
            self.warnings
                .extend(wording::warnings(construct, cases, &gaps));
        }
    }

    fn pattern(&mut self, pattern: &mut Pattern) {
        grow(|| match &mut *pattern.kind {
            PatternKind::Any
            | PatternKind::Var(_)
            | PatternKind::Literal(_)
            | PatternKind::CharRange(..) => {}
            PatternKind::Tuple(parts)
            | PatternKind::Array(parts)
            | PatternKind::Construct(_, parts) => {
                parts.iter_mut().for_each(|part| self.pattern(part));
            }
            PatternKind::Or(left, right) => [left, right]
                .into_iter()
                .for_each(|side| self.pattern(side)),
            PatternKind::As(inner, _) => self.pattern(inner),
            PatternKind::Annotate(inner, ty) => {
                *ty = self.solved(ty, &pattern.span);
                self.pattern(inner);
            }
        });
    }
}

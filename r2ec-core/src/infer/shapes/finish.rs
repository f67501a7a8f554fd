//! The second walk: replaces what stands for the store's types by their solutions.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::convert::Exported;
use super::coverage::{self, Case};
use super::problem::{Limit, Problem};
use super::store::{Level, Store, Ty};
use super::wording::Construct;
use super::{Checker, Note, Typed, wording};
use crate::diagnostic::{Diagnostic, Error};
use crate::erased::External;
use crate::explicit::{Arm, Binding, Item, Kind, Pattern, PatternKind, RecBinding, Shaped, Term};
use crate::name::Name;
use crate::source::Span;
use crate::stack::{Deep, grow};
use crate::types::{Type, TypeKind, TypeParam};

struct Finisher<'e> {
    checker: Checker<'e>,
    exported: Exported,
    free: Vec<TypeParam>,
    holes: FxHashMap<Name, Arc<External>>,
    warnings: Vec<Diagnostic>,
    spare_steps: usize,
}

impl Checker<'_> {
    pub(super) fn finish(self, items: &[Item<Note>], result: &Typed) -> Result<(Shaped, Vec<Diagnostic>), Error> {
        let mut finisher = Finisher {
            checker: self,
            exported: Exported::default(),
            free: Vec::new(),
            holes: FxHashMap::default(),
            warnings: Vec::new(),
            spare_steps: coverage::SPARE_STEPS,
        };
        let mut all = finisher.hole_items();
        all.extend(items.iter().map(|item| finisher.item(item)));
        let result = finisher.term(result);
        let Finisher { checker, free, mut warnings, .. } = finisher;
        if let Some(error) = wording::error(&checker.problems) {
            return Err(error);
        }
        warnings.sort_by_key(|warning| warning.span().map(|span| span.range().start));
        let Checker { names, var_count, scope_count, store, .. } = checker;
        let type_var_count = store.param_count();
        Ok((Shaped { free, items: all, result, names, var_count, scope_count, type_var_count }, warnings))
    }
}

impl Finisher<'_> {
    fn hole_items(&mut self) -> Vec<Item<Type>> {
        let holes = std::mem::take(&mut self.checker.holes);
        let declare = |(index, (ty, span)): (u32, (Ty, Span))| {
            let ty = self.solution(ty, &span);
            if ty.has_classifier() {
                self.checker.report(Problem::CodeFromHost(span.clone(), ty.clone()));
            }
            let external = Arc::new(External { name: format!("#{index}").into(), ty, span });
            self.holes.insert(external.name.clone(), external.clone());
            Item::External(external)
        };
        holes.into_iter().map(declare).collect()
    }

    fn solution(&mut self, ty: Ty, span: &Span) -> Type {
        let mut variable = |store: &mut Store, unknown| {
            let param = store.param(unknown);
            if store.resolve(unknown).1.level != Level::GENERIC {
                self.free.push(param);
            }
            param.var
        };
        let ty = self.checker.store.export(ty, &mut self.exported, &mut variable);
        self.limited(ty, span)
    }

    fn limited(&mut self, ty: Type, span: &Span) -> Type {
        if ty.size() > Type::MAX_SIZE {
            self.checker.report(Problem::Limit(Limit::Type, span.clone()));
        }
        ty
    }

    fn solved(&mut self, ty: &Type, span: &Span) -> Type {
        match ty.kind() {
            _ if !ty.has_var() => ty.clone(),
            TypeKind::Var(var) => self.solution(Ty::of_pending(*var), span),
            kind => {
                let ty = Type::new(grow(|| kind.map(|child| self.solved(child, span), |classifier| classifier)));
                self.limited(ty, span)
            }
        }
    }

    fn solve(&mut self, ty: &mut Type, span: &Span) {
        *ty = self.solved(ty, span);
    }

    fn item(&mut self, item: &Item<Note>) -> Item<Type> {
        let mut item = item.map(&mut |term| self.term(term));
        match &mut item {
            Item::Let(bindings) => self.bindings(bindings),
            Item::LetRec(group) => self.rec_group(group),
            Item::Types(_) | Item::External(_) => {}
        }
        item
    }

    fn term(&mut self, term: &Typed) -> Term<Type> {
        let mut kind = grow(|| term.kind.map(&mut |child| self.term(child)));
        let span = &term.span;
        let note = self.solution(term.note.ty, span);
        match &mut kind {
            Kind::Var(var, args) if args.is_empty() => {
                let generics = self.checker.rec_generics.get(var).into_iter().flatten();
                args.extend(generics.map(|param| Type::var(param.var)));
            }
            Kind::Var(_, args) | Kind::Global(_, args) => args.iter_mut().for_each(|arg| self.solve(arg, span)),
            Kind::External(external) => *external = self.holes.get(&external.name).unwrap_or(external).clone(),
            Kind::Fun(param, arms) => {
                self.solve(param, span);
                let is_parameter = matches!(&arms[..], [Arm { guard: None, .. }]);
                self.arms(arms, if is_parameter { Construct::Parameter } else { Construct::Match(span) });
            }
            Kind::Match(subject, arms) => self.arms(arms, Construct::Match(&subject.span)),
            Kind::Let(bindings, _) => self.bindings(bindings),
            Kind::LetRec(group, _) => self.rec_group(group),
            Kind::Array(ty, _) | Kind::Construct(ty, ..) | Kind::Record(ty, ..) | Kind::Annotate(_, ty) => {
                self.solve(ty, span);
            }
            _ => {}
        }
        Term { kind: Deep::new(kind), span: span.clone(), note }
    }

    fn arms(&mut self, arms: &mut [Arm<Type>], construct: Construct<'_>) {
        arms.iter_mut().for_each(|arm| self.pattern(&mut arm.pattern));
        let cases: SmallVec<[_; 2]> =
            arms.iter().map(|arm| Case { pattern: &arm.pattern, guarded: arm.guard.is_some() }).collect();
        self.cover(&cases, construct);
    }

    fn bindings(&mut self, bindings: &mut [Binding<Type>]) {
        for binding in bindings {
            self.pattern(&mut binding.pattern);
            self.cover(&[Case { pattern: &binding.pattern, guarded: false }], Construct::Let);
        }
    }

    fn cover(&mut self, cases: &[Case<'_>], construct: Construct<'_>) {
        if let Some(gaps) = coverage::examine(cases, &mut self.spare_steps) {
            self.warnings.extend(wording::warnings(construct, cases, &gaps));
        }
    }

    fn rec_group(&mut self, group: &mut [RecBinding<Type>]) {
        group.iter_mut().for_each(|binding| self.solve(&mut binding.scheme.ty, &binding.binder.span));
    }

    fn pattern(&mut self, pattern: &mut Pattern) {
        grow(|| match &mut *pattern.kind {
            PatternKind::Any | PatternKind::Var(_) | PatternKind::Literal(_) | PatternKind::CharRange(..) => {}
            PatternKind::Tuple(parts) | PatternKind::Array(parts) | PatternKind::Construct(_, parts) => {
                parts.iter_mut().for_each(|part| self.pattern(part));
            }
            PatternKind::Or(left, right) => [left, right].into_iter().for_each(|side| self.pattern(side)),
            PatternKind::As(inner, _) => self.pattern(inner),
            PatternKind::Annotate(inner, ty) => {
                self.solve(ty, &pattern.span);
                self.pattern(inner);
            }
        });
    }
}

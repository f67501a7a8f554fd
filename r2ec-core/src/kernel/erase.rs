//! Removes types and classifiers from a program that the kernel has accepted.
//!
//! Two traces stay. Quoted terms keep a few types, which `annotations.rs` chooses. And a definition
//! with data parameters takes a ghost for each, and its uses describe the types:
//!
//! ```text
//! let same x = x = x in same 1
//! let same = GhostFun([t], fun x -> GhostApp(=, [t]) x x) in GhostApp(same, [int]) 1
//! ```

use std::sync::{Arc, LazyLock};

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::annotations::{QuotedTypes, TermRole};
use crate::erased::{self, External, Global, Kind, Term, TypeRep, Var};
use crate::explicit::{self, Binder, Kind as From, PatternKind, VarId};
use crate::prim::Prim;
use crate::source::Span;
use crate::stack::grow;
use crate::types::{Type, TypeKind, TypeParam, TypeVar};

struct Eraser<'a> {
    quoted: &'a QuotedTypes,
    /// Each variable and its type parameters, as last bound.
    vars: FxHashMap<VarId, (Var, Vec<TypeParam>)>,
    /// The type variables that have a ghost here.
    ghosts: FxHashSet<TypeVar>,
    /// By address. Every one that is used is listed, so the host links them all.
    externals: IndexMap<usize, Arc<External>>,
}

pub fn program(program: &explicit::Program, quoted: &QuotedTypes) -> erased::Program {
    let mut eraser = Eraser {
        quoted,
        vars: FxHashMap::default(),
        ghosts: FxHashSet::default(),
        externals: IndexMap::new(),
    };
    let items = program.items.iter().filter_map(|item| match item {
        explicit::Item::Let(bindings) => Some(erased::Item::Let(eraser.bindings(bindings))),
        explicit::Item::LetRec(group) => Some(erased::Item::LetRec(eraser.group(group))),
        explicit::Item::External(external) => {
            eraser.external(external);
            None
        }
        explicit::Item::Types(_) => None,
    });
    let items = items.collect();
    let result = eraser.term(&program.result);
    erased::Program {
        externals: eraser.externals.into_values().collect(),
        items,
        result,
    }
}

impl Eraser<'_> {
    fn term(&mut self, term: &explicit::Term) -> Term {
        self.term_as(term, TermRole::Other)
    }

    fn term_as(&mut self, term: &explicit::Term, role: TermRole) -> Term {
        let core = term.core();
        let bare = Term::new(grow(|| self.kind(core)), core.span.clone());
        bare.annotated(&self.quoted.kept(term, role))
            .unwrap_or(bare)
    }

    fn terms(&mut self, terms: &[explicit::Term]) -> Vec<Term> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    fn kind(&mut self, term: &explicit::Term) -> Kind {
        static CELLS: LazyLock<[Global; 3]> =
            LazyLock::new(|| [Prim::Ref, Prim::Deref, Prim::Assign].map(Global::of_prim));
        let [new_cell, read, write] = &*CELLS;
        let span = &term.span;
        let call = |global: &Global, args| {
            Kind::Apply(Term::new(Kind::Global(global.clone()), span.clone()), args)
        };
        match &*term.kind {
            From::Literal(literal) => Kind::Literal(literal.normalised()),
            From::Var(var, args) => {
                let (var, params) = &self.vars[var];
                self.describe(Kind::Var(var.clone()), params, args, span)
            }
            From::Global(global, args) => self.describe(
                Kind::Global(global.clone()),
                &global.scheme().params,
                args,
                span,
            ),
            From::External(external) => Kind::External(self.external(external)),
            From::Fun(_, arms) => Kind::Fun(self.arms(arms)),
            From::Apply(..) => self.application(term),
            From::Pipe(pipe, argument, function) => {
                call(pipe, vec![self.term(argument), self.term(function)])
            }
            From::Let(bindings, body) => Kind::Let(self.bindings(bindings), self.term(body)),
            From::LetRec(group, body) => Kind::LetRec(self.group(group), self.term(body)),
            From::If(condition, then, otherwise) => Kind::If(
                self.term(condition),
                self.term(then),
                otherwise.as_ref().map(|term| self.term(term)),
            ),
            From::And(left, right) => Kind::And(self.term(left), self.term(right)),
            From::Or(left, right) => Kind::Or(self.term(left), self.term(right)),
            From::Seq(first, second) => Kind::Seq(self.term(first), self.term(second)),
            From::Match(subject, arms) => Kind::Match(self.term(subject), self.arms(arms)),
            From::While(condition, body) => Kind::While(self.term(condition), self.term(body)),
            From::For(index, first, way, last, body) => {
                let (first, last) = (self.term(first), self.term(last));
                Kind::For(
                    index.as_ref().map(|index| self.bind(index, &[])),
                    first,
                    *way,
                    last,
                    self.term(body),
                )
            }
            From::Ref(value) => call(new_cell, vec![self.term(value)]),
            From::Deref(cell) => call(read, vec![self.term(cell)]),
            From::Assign(cell, value) => call(write, vec![self.term(cell), self.term(value)]),
            From::Tuple(parts) => Kind::Tuple(self.terms(parts)),
            From::Array(_, parts) => Kind::Array(self.terms(parts)),
            From::Construct(_, ctor, fields) => Kind::Construct(ctor.clone(), self.terms(fields)),
            From::Record(ty, base, fields) => {
                let TypeKind::Declared(decl, ..) = ty.kind() else {
                    unreachable!("the kernel found a record")
                };
                let (ctor, base) = (
                    decl.ctor(0).expect("a record has a case"),
                    base.as_ref().map(|base| self.term(base)),
                );
                Kind::Record(
                    ctor,
                    base,
                    fields
                        .iter()
                        .map(|(index, value)| (*index, self.term(value)))
                        .collect(),
                )
            }
            From::Field(record, ctor, index) => {
                Kind::Field(self.term(record), ctor.clone(), *index)
            }
            From::SetField(record, ctor, index, value) => {
                Kind::SetField(self.term(record), ctor.clone(), *index, self.term(value))
            }
            From::Quote(_, body) => Kind::Quote(self.term_as(body, TermRole::QuotationBody)),
            From::Splice(depth, _, code) => Kind::Splice(*depth, self.term(code)),
            From::Abstract(..) | From::Instantiate(..) | From::Annotate(..) | From::Coerce(..) => {
                self.kind(term.core())
            }
        }
    }

    fn application(&mut self, mut term: &explicit::Term) -> Kind {
        let mut args = Vec::new();
        // A partial application that keeps an annotation needs a node of its own.
        while let From::Apply(function, argument) = &*term.core().kind
            && (args.is_empty() || self.quoted.kept(term, TermRole::Other).is_empty())
        {
            args.push(argument);
            term = function;
        }
        Kind::Apply(
            self.term(term),
            args.into_iter()
                .rev()
                .map(|argument| self.term(argument))
                .collect(),
        )
    }

    fn external(&mut self, external: &Arc<External>) -> Arc<External> {
        Arc::clone(
            self.externals
                .entry(Arc::as_ptr(external).addr())
                .or_insert_with(|| Arc::clone(external)),
        )
    }

    fn arms(&mut self, arms: &[explicit::Arm]) -> Vec<erased::Arm> {
        let arm = |arm: &explicit::Arm| erased::Arm {
            pattern: self.pattern(&arm.pattern, &[]),
            guard: arm.guard.as_ref().map(|guard| self.term(guard)),
            body: self.term(&arm.body),
        };
        arms.iter().map(arm).collect()
    }

    fn bindings(&mut self, bindings: &[explicit::Binding]) -> Vec<erased::Binding> {
        let values: Vec<_> = bindings
            .iter()
            .map(|binding| self.generic(&binding.generics, &binding.value))
            .collect();
        let bind = |(binding, value): (&explicit::Binding, _)| erased::Binding {
            pattern: self.pattern(&binding.pattern, &binding.generics),
            value,
        };
        bindings.iter().zip(values).map(bind).collect()
    }

    fn group(&mut self, group: &[explicit::RecBinding]) -> Vec<(Var, Term)> {
        let vars: Vec<_> = group
            .iter()
            .map(|own| self.bind(&own.binder, &own.scheme.params))
            .collect();
        vars.into_iter()
            .zip(group)
            .map(|(var, own)| (var, self.generic(&own.scheme.params, &own.value)))
            .collect()
    }

    fn generic(&mut self, params: &[TypeParam], value: &explicit::Term) -> Term {
        let data: Vec<_> = params
            .iter()
            .filter(|param| param.is_data())
            .map(|param| param.var)
            .collect();
        self.ghosts.extend(&data);
        let body = self.term_as(value, TermRole::Definition);
        if data.is_empty() {
            return body;
        }
        let ghosts = data
            .iter()
            .filter_map(|var| self.ghosts.take(var))
            .map(Var::ghost)
            .collect();
        Term::new(Kind::GhostFun(ghosts, body), value.span.clone())
    }

    fn describe(&self, name: Kind, params: &[TypeParam], args: &[Type], span: &Span) -> Kind {
        let data = params.iter().zip(args).filter(|(param, _)| param.is_data());
        let reps: Vec<_> = data
            .map(|(_, ty)| TypeRep {
                ty: ty.clone(),
                ghosts: self.ghosts_in(ty),
            })
            .collect();
        if reps.is_empty() {
            name
        } else {
            Kind::GhostApp(Term::new(name, span.clone()), reps)
        }
    }

    fn ghosts_in(&self, ty: &Type) -> Vec<(TypeVar, Var)> {
        let (mut found, mut pending) = (Vec::new(), vec![ty]);
        while let Some(ty) = pending.pop() {
            match ty.kind() {
                TypeKind::Var(var) if self.ghosts.contains(var) && !found.contains(var) => {
                    found.push(*var)
                }
                kind => pending.extend(kind.children().filter(|part| part.has_var())),
            }
        }
        found
            .into_iter()
            .map(|var| (var, Var::ghost(var)))
            .collect()
    }

    fn bind(&mut self, binder: &Binder, params: &[TypeParam]) -> Var {
        let var = Var {
            id: binder.var.0.into(),
            name: binder.name.clone(),
        };
        self.vars.insert(binder.var, (var.clone(), params.to_vec()));
        var
    }

    fn pattern(&mut self, pattern: &explicit::Pattern, params: &[TypeParam]) -> erased::Pattern {
        use erased::PatternKind as To;
        let mut all = |parts: &[explicit::Pattern]| {
            grow(|| {
                parts
                    .iter()
                    .map(|part| self.pattern(part, params))
                    .collect()
            })
        };
        erased::Pattern::new(match &*pattern.kind {
            PatternKind::Any => To::Any,
            PatternKind::Literal(literal) => To::Literal(literal.normalised()),
            PatternKind::CharRange(low, high) => To::CharRange(*low, *high),
            PatternKind::Tuple(parts) => To::Tuple(all(parts)),
            PatternKind::Array(parts) => To::Array(all(parts)),
            PatternKind::Construct(ctor, parts) => To::Construct(ctor.clone(), all(parts)),
            PatternKind::Var(binder) => To::Var(self.bind(binder, params)),
            PatternKind::Or(first, second) => {
                grow(|| To::Or(self.pattern(first, params), self.pattern(second, params)))
            }
            PatternKind::As(inner, binder) => To::As(
                grow(|| self.pattern(inner, params)),
                self.bind(binder, params),
            ),
            PatternKind::Annotate(inner, ty) => {
                let bare = grow(|| self.pattern(inner, params));
                let kept = if ty.has_classifier() {
                    std::slice::from_ref(ty)
                } else {
                    &[]
                };
                return bare.annotated(kept).unwrap_or(bare);
            }
        })
    }
}

//! Copying a term with its variables replaced.

use crate::erased::{Arm, Binding, Kind, Pattern, PatternKind, Term, TypeRep, Var};
use crate::stack::grow;

/// What a construct binds.
pub enum Binders<'a> {
    /// One variable.
    Var(&'a Var),
    /// The variables of a pattern.
    Pattern(&'a Pattern),
}

/// A walk that goes through a term in written order and rebuilds it.
pub trait Rewrite: Sized {
    /// The replacement for a variable, at its binder or where it is used.
    fn var(&mut self, var: &Var) -> Var;

    /// The replacement for a term. For most it is made by [`rewrite_parts`], which calls this in
    /// turn, so this is what must guard the stack.
    fn term(&mut self, term: &Term) -> Term;

    /// Runs `inside` in the scope of `binders`.
    fn within<'a, T>(
        &mut self,
        binders: impl Iterator<Item = Binders<'a>>,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> T;
}

/// A node like `kind`, with its variables and the terms directly inside it replaced.
pub fn rewrite_parts(r: &mut impl Rewrite, kind: &Kind) -> Kind {
    match kind {
        Kind::Literal(_) | Kind::Table(_) | Kind::Global(_) | Kind::External(_) => kind.clone(),
        Kind::Var(var) => Kind::Var(r.var(var)),
        Kind::Fun(cases) => Kind::Fun(arms(r, cases)),
        Kind::Apply(function, args) => Kind::Apply(r.term(function), terms(r, args)),
        Kind::Let(bindings, body) => let_in(r, bindings, body),
        Kind::LetRec(group, body) => {
            r.within(group.iter().map(|(var, _)| Binders::Var(var)), |r| {
                Kind::LetRec(
                    group
                        .iter()
                        .map(|(var, value)| (r.var(var), r.term(value)))
                        .collect(),
                    r.term(body),
                )
            })
        }
        Kind::If(test, then, other) => Kind::If(
            r.term(test),
            r.term(then),
            other.as_ref().map(|term| r.term(term)),
        ),
        Kind::And(left, right) => Kind::And(r.term(left), r.term(right)),
        Kind::Or(left, right) => Kind::Or(r.term(left), r.term(right)),
        Kind::Seq(first, second) => Kind::Seq(r.term(first), r.term(second)),
        Kind::Match(subject, cases) => Kind::Match(r.term(subject), arms(r, cases)),
        Kind::While(test, body) => Kind::While(r.term(test), r.term(body)),
        Kind::For(index, first, direction, last, body) => {
            let (first, last) = (r.term(first), r.term(last));
            r.within(index.iter().map(Binders::Var), |r| {
                Kind::For(
                    index.as_ref().map(|var| r.var(var)),
                    first,
                    *direction,
                    last,
                    r.term(body),
                )
            })
        }
        Kind::Tuple(parts) => Kind::Tuple(terms(r, parts)),
        Kind::Array(parts) => Kind::Array(terms(r, parts)),
        Kind::Construct(ctor, parts) => Kind::Construct(ctor.clone(), terms(r, parts)),
        Kind::Record(ctor, base, fields) => {
            let base = base.as_ref().map(|base| r.term(base));
            Kind::Record(
                ctor.clone(),
                base,
                fields
                    .iter()
                    .map(|(index, value)| (*index, r.term(value)))
                    .collect(),
            )
        }
        Kind::Field(record, ctor, index) => Kind::Field(r.term(record), ctor.clone(), *index),
        Kind::SetField(record, ctor, index, value) => {
            Kind::SetField(r.term(record), ctor.clone(), *index, r.term(value))
        }
        Kind::Quote(body) => Kind::Quote(r.term(body)),
        Kind::Splice(depth, inner) => Kind::Splice(*depth, r.term(inner)),
        Kind::GhostFun(ghosts, body) => r.within(ghosts.iter().map(Binders::Var), |r| {
            Kind::GhostFun(
                ghosts.iter().map(|ghost| r.var(ghost)).collect(),
                r.term(body),
            )
        }),
        Kind::GhostApp(inner, reps) => Kind::GhostApp(
            r.term(inner),
            reps.iter().map(|rep| type_rep(r, rep)).collect(),
        ),
    }
}

fn terms(r: &mut impl Rewrite, terms: &[Term]) -> Vec<Term> {
    terms.iter().map(|term| r.term(term)).collect()
}

fn let_in(r: &mut impl Rewrite, bindings: &[Binding], body: &Term) -> Kind {
    let values: Vec<_> = bindings
        .iter()
        .map(|binding| r.term(&binding.value))
        .collect();
    r.within(
        bindings
            .iter()
            .map(|binding| Binders::Pattern(&binding.pattern)),
        |r| {
            let bindings = bindings.iter().zip(values).map(|(old, value)| Binding {
                pattern: pattern(r, &old.pattern),
                value,
            });
            Kind::Let(bindings.collect(), r.term(body))
        },
    )
}

fn arms(r: &mut impl Rewrite, arms: &[Arm]) -> Vec<Arm> {
    let arm = |arm: &Arm| {
        r.within([Binders::Pattern(&arm.pattern)].into_iter(), |r| Arm {
            pattern: pattern(r, &arm.pattern),
            guard: arm.guard.as_ref().map(|guard| r.term(guard)),
            body: r.term(&arm.body),
        })
    };
    arms.iter().map(arm).collect()
}

fn pattern<R: Rewrite>(r: &mut R, old: &Pattern) -> Pattern {
    let all = |r: &mut R, parts: &[Pattern]| parts.iter().map(|part| pattern(r, part)).collect();
    grow(|| {
        old.rebuilt(match old.kind() {
            PatternKind::Any | PatternKind::Literal(_) | PatternKind::CharRange(..) => {
                return old.clone();
            }
            PatternKind::Var(var) => PatternKind::Var(r.var(var)),
            PatternKind::Tuple(parts) => PatternKind::Tuple(all(r, parts)),
            PatternKind::Array(parts) => PatternKind::Array(all(r, parts)),
            PatternKind::Construct(ctor, parts) => {
                PatternKind::Construct(ctor.clone(), all(r, parts))
            }
            PatternKind::Or(left, right) => PatternKind::Or(pattern(r, left), pattern(r, right)),
            PatternKind::As(inner, var) => PatternKind::As(pattern(r, inner), r.var(var)),
        })
    })
}

fn type_rep(r: &mut impl Rewrite, rep: &TypeRep) -> TypeRep {
    TypeRep {
        ty: rep.ty.clone(),
        ghosts: rep
            .ghosts
            .iter()
            .map(|(var, ghost)| (*var, r.var(ghost)))
            .collect(),
    }
}

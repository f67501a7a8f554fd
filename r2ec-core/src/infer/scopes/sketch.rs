//! What the user's annotations say about a type, before any inference. A sketch is a shape with some
//! classifiers and `Forall`s written in.

use super::graph::Target;
use super::mistake::Mistake;
use super::tree::Scope;
use super::ty::{Form, Ty};
use super::{Inference, Node};
use crate::explicit::{Kind, Pattern, PatternKind};
use crate::source::Span;
use crate::stack::grow;
use crate::types::{Classifier, ScopeParam, Type, TypeKind};

/// Whether a sketch says more than its shape.
pub fn is_written(ty: &Type) -> bool {
    ty.has_filled()
}

/// The sketch that the first annotated pattern gives their subject.
pub fn of_patterns<'p>(
    mut patterns: impl Iterator<Item = &'p Pattern>,
    shape: &Type,
) -> Option<Type> {
    patterns.find_map(|pattern| of_pattern(pattern, shape))
}

fn of_pattern(pattern: &Pattern, shape: &Type) -> Option<Type> {
    grow(|| match (&*pattern.kind, shape.kind()) {
        (PatternKind::Annotate(_, ty), _) if is_written(ty) => Some(ty.clone()),
        (PatternKind::Annotate(inner, _) | PatternKind::As(inner, _), _) => {
            of_pattern(inner, shape)
        }
        (PatternKind::Tuple(parts), TypeKind::Tuple(shapes)) => {
            let sketches: Vec<_> = parts
                .iter()
                .zip(shapes)
                .map(|(part, shape)| of_pattern(part, shape))
                .collect();
            sketches.iter().any(Option::is_some).then(|| {
                let parts = sketches
                    .into_iter()
                    .zip(shapes)
                    .map(|(sketch, shape)| sketch.unwrap_or(shape.clone()));
                Type::new(TypeKind::Tuple(parts.collect()))
            })
        }
        _ => None,
    })
}

impl<'a> Inference<'a> {
    pub(super) fn sketch(&self, term: &Node) -> Type {
        self.annotations(term).unwrap_or_else(|| term.note.clone())
    }

    /// The sketch of a term that is one of several to share a type, so that only its `Forall`s bind the others.
    pub(super) fn shared_sketch(&self, term: &Node) -> Type {
        if matches!(*term.kind, Kind::Abstract(..)) {
            self.sketch(term)
        } else {
            term.note.clone()
        }
    }

    fn annotations(&self, term: &Node) -> Option<Type> {
        grow(|| match (&*term.kind, term.note.kind()) {
            (Kind::Annotate(_, ty), _) if is_written(ty) => Some(ty.clone()),
            (Kind::Annotate(inner, _), _) => self.annotations(inner),
            (Kind::Abstract(params, _, body), _) => {
                let name = |param: &ScopeParam| {
                    Some(
                        self.ids
                            .names
                            .get(&param.scope)
                            .map_or("h".into(), Clone::clone),
                    )
                };
                Some(Type::forall(params, name, &self.sketch(body)))
            }
            (Kind::Fun(declared, arms), TypeKind::Fun(param, result)) => {
                let written = of_patterns(arms.iter().map(|arm| &arm.pattern), param);
                let written = written.or_else(|| is_written(declared).then(|| declared.clone()));
                match (
                    written,
                    if let [only] = &arms[..] {
                        self.annotations(&only.body)
                    } else {
                        None
                    },
                ) {
                    (None, None) => None,
                    (written, body) => Some(Type::fun(
                        written.unwrap_or(param.clone()),
                        body.unwrap_or(result.clone()),
                    )),
                }
            }
            (Kind::Quote(at, body), _) => match self.annotations(body) {
                None if *at == Classifier::Hole => None,
                written => Some(Type::code(written.unwrap_or(body.note.clone()), *at)),
            },
            (Kind::Ref(value), _) if matches!(*value.kind, Kind::Abstract(..)) => {
                Some(Type::new(TypeKind::Ref(self.sketch(value))))
            }
            _ => None,
        })
    }

    /// Whether `ty` is already what `sketch` asks for.
    pub(super) fn agrees(&self, sketch: &Type, ty: Ty<'_>) -> bool {
        !is_written(sketch) || self.agrees_under(sketch, ty, &mut Vec::new())
    }

    /// `binders` tells, for each `Forall` around `ty`, whether the sketch has it too.
    fn agrees_under(&self, sketch: &Type, ty: Ty<'_>, binders: &mut Vec<bool>) -> bool {
        if !sketch.has_classifier() {
            return true;
        }
        let (wanted, body) = match (sketch.kind(), ty.form()) {
            (TypeKind::Forall(wanted, inner), Form::Forall(found))
                if wanted.len() == found.params.len() =>
            {
                (Some(inner), found.body)
            }
            (TypeKind::Forall(..), _) => return false,
            (_, Form::Forall(found)) if found.params.iter().any(|param| param.name.is_some()) => {
                return !is_written(sketch);
            }
            (_, Form::Forall(found)) => (None, found.body),
            (wanted, _) => {
                let mut parts = wanted.children().zip(ty.parts());
                return self.same_classifiers(sketch, ty, binders)
                    && grow(|| {
                        parts.all(|(wanted, found)| self.agrees_under(wanted, found, binders))
                    });
            }
        };
        let bounds_agree = wanted.is_none() || self.same_classifiers(sketch, ty, binders);
        binders.push(wanted.is_some());
        let agreed =
            bounds_agree && grow(|| self.agrees_under(wanted.unwrap_or(sketch), body, binders));
        binders.pop();
        agreed
    }

    fn same_classifiers(&self, sketch: &Type, ty: Ty<'_>, binders: &[bool]) -> bool {
        sketch
            .kind()
            .classifiers()
            .zip(ty.own().iter())
            .all(|(written, found)| match written {
                Classifier::Hole => true,
                Classifier::Bound { depth, index } => {
                    let mut shared = (0..)
                        .zip(binders.iter().rev())
                        .filter(|(_, shared)| **shared);
                    shared.nth(depth as usize).is_some_and(|(depth, _)| {
                        self.graph.target(found) == Target::Bound { depth, index }
                    })
                }
                _ => self.is(written, found),
            })
    }

    /// Whether `found` is the classifier that the program calls `written`.
    pub(super) fn is(&self, written: Classifier, found: Classifier) -> bool {
        let tree = &self.graph.tree;
        tree.find(written, tree.spot())
            .is_some_and(|scope| self.graph.target(found) == Target::Rigid(scope))
    }

    /// The scope that the program calls `written`. It is a mistake if that is not open.
    pub(super) fn written(&mut self, written: Classifier, span: &'a Span) -> Scope {
        let found = self.graph.tree.find(written, self.graph.tree.spot());
        if let (None, Classifier::Scope(scope)) = (found, written) {
            self.mistakes.push(Mistake::Unopened(scope, span));
        }
        found.unwrap_or(Scope::TOP)
    }

    /// Checks that an annotation names only open scopes.
    pub(super) fn require_open(&mut self, ty: &Type, span: &'a Span) {
        if ty.has_classifier() {
            for classifier in ty.kind().classifiers() {
                self.written(classifier, span);
            }
            grow(|| {
                ty.kind()
                    .children()
                    .for_each(|part| self.require_open(part, span))
            });
        }
    }
}

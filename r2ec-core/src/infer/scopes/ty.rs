//! Types while their classifiers are being inferred.
//!
//! Inference changes classifiers far more often than shapes. So a type here is a *skeleton*, a [`Type`] whose
//! own classifiers mean nothing, and a run of slots with one for each position, those of a node's parts first.
//! Substitution copies the run and keeps the skeleton, and so allocates nothing.

use std::cell::RefCell;

use super::graph::{Graph, Run, Slot, Target};
use crate::stack::grow;
use crate::types::{Bound, Classifier, Decl, Type, TypeKind, TypeVar};

/// A borrowed type.
#[derive(Clone, Copy)]
pub struct Ty<'t> {
    pub skeleton: &'t Type,
    first: u32,
}

/// An owned [`Ty`].
#[derive(Clone)]
pub struct TyBuf {
    pub skeleton: Type,
    first: u32,
}

/// The forms of [`Ty`]. [`Ty::parts`] gives what a form leaves out.
pub enum Form<'t> {
    Fun(Ty<'t>, Ty<'t>),
    Code(Ty<'t>, Classifier),
    Forall(Forall<'t>),
    Tuple,
    Ref(Ty<'t>),
    Array(Ty<'t>),
    Declared(&'t Decl, Option<Classifier>),
    Other,
}

#[derive(Clone, Copy)]
pub struct Forall<'t> {
    /// Only for their names.
    pub params: &'t [Bound],
    pub bounds: Run,
    pub body: Ty<'t>,
}

impl TyBuf {
    /// The type whose slots start at `first`.
    pub fn new(skeleton: Type, first: u32) -> Self {
        Self { skeleton, first }
    }

    pub fn get(&self) -> Ty<'_> {
        Ty::new(&self.skeleton, self.first)
    }
}

impl<'t> Ty<'t> {
    /// The type whose slots start at `first`.
    pub fn new(skeleton: &'t Type, first: u32) -> Self {
        Self { skeleton, first }
    }

    pub fn to_buf(self) -> TyBuf {
        TyBuf::new(self.skeleton.clone(), self.first)
    }

    pub fn has_classifier(self) -> bool {
        self.skeleton.has_classifier()
    }

    /// Every classifier in it.
    pub fn all(self) -> Run {
        Run {
            first: self.first,
            len: self.skeleton.classifier_count(),
        }
    }

    /// The classifiers of this node itself.
    #[inline]
    pub fn own(self) -> Run {
        let len = match self.skeleton.kind() {
            TypeKind::Code(..) | TypeKind::Locus(..) | TypeKind::Declared(_, _, Some(_)) => 1,
            TypeKind::Forall(bounds, _) => bounds.len() as u32,
            _ => 0,
        };
        Run {
            first: self.all().end() - len,
            len,
        }
    }

    /// The types directly inside, left to right.
    pub fn parts(self) -> impl Iterator<Item = Self> {
        let mut next = self.first;
        self.skeleton.kind().children().map(move |skeleton| {
            let part = Self::new(skeleton, next);
            next = part.all().end();
            part
        })
    }

    #[inline]
    pub fn form(self) -> Form<'t> {
        let first = |skeleton| Self::new(skeleton, self.first);
        match self.skeleton.kind() {
            TypeKind::Fun(param, result) => {
                Form::Fun(first(param), Self::new(result, first(param).all().end()))
            }
            TypeKind::Code(body, _) => Form::Code(first(body), self.own().at(0)),
            TypeKind::Forall(params, body) => Form::Forall(Forall {
                params,
                bounds: self.own(),
                body: first(body),
            }),
            TypeKind::Tuple(_) => Form::Tuple,
            TypeKind::Ref(contents) => Form::Ref(first(contents)),
            TypeKind::Array(element) => Form::Array(first(element)),
            TypeKind::Declared(decl, ..) => Form::Declared(decl, self.own().iter().next()),
            TypeKind::Base(_) | TypeKind::Var(_) | TypeKind::Locus(..) => Form::Other,
        }
    }

    /// The ordinary type that has what `classifier` gives for each slot.
    pub fn spell(self, classifier: impl FnMut(Classifier) -> Classifier) -> Type {
        self.spell_with(&RefCell::new(classifier))
    }

    fn spell_with(self, classifier: &RefCell<impl FnMut(Classifier) -> Classifier>) -> Type {
        if !self.has_classifier() {
            return self.skeleton.clone();
        }
        let (mut next, mut own) = (self.first, self.own().iter());
        let part = |skeleton: &Type| {
            let part = Ty::new(skeleton, next);
            next = part.all().end();
            part.spell_with(classifier)
        };
        grow(|| {
            self.skeleton.map(part, |old| {
                classifier.borrow_mut()(own.next().unwrap_or(old))
            })
        })
    }
}

impl Graph<'_> {
    /// An ordinary type, with the slots that its classifiers stand for.
    #[inline]
    pub fn load<'t>(&mut self, ty: &'t Type) -> Ty<'t> {
        let first = self.slot_count();
        if ty.has_classifier() {
            self.load_slots(ty);
        }
        Ty::new(ty, first)
    }

    fn load_slots(&mut self, ty: &Type) {
        for part in ty.kind().children().filter(|part| part.has_classifier()) {
            grow(|| self.load_slots(part));
        }
        ty.kind()
            .classifiers()
            .for_each(|classifier| self.push(self.slot(classifier)));
    }

    /// The same type, with slots of its own.
    pub fn duplicate<'t>(&mut self, ty: Ty<'t>) -> Ty<'t> {
        Ty::new(ty.skeleton, self.copy(ty.all()))
    }

    pub fn tuple(&mut self, parts: &[TyBuf]) -> TyBuf {
        let first = self.slot_count();
        let skeletons = parts
            .iter()
            .map(|part| self.duplicate(part.get()).skeleton.clone());
        TyBuf::new(Type::new(TypeKind::Tuple(skeletons.collect())), first)
    }

    /// Like [`Type::open`], but each occurrence remembers its place.
    pub fn open<'t>(&mut self, body: Ty<'t>, args: Run) -> Ty<'t> {
        let opened = self.duplicate(body);
        self.fill(opened, args, 0);
        opened
    }

    /// `here` is the number of `Forall`s between `ty` and the one that is being opened.
    fn fill(&mut self, mut ty: Ty<'_>, args: Run, mut here: u32) {
        while ty.skeleton.has_forall() {
            self.fill_run(ty.own(), args, here);
            match ty.form() {
                Form::Forall(forall) => (ty, here) = (forall.body, here + 1),
                Form::Fun(param, result) => {
                    grow(|| self.fill(param, args, here));
                    ty = result;
                }
                _ => return grow(|| ty.parts().for_each(|part| self.fill(part, args, here))),
            }
        }
        self.fill_run(ty.all(), args, here);
    }

    #[inline]
    fn fill_run(&mut self, run: Run, args: Run, here: u32) {
        for classifier in run.iter() {
            if let slot @ Slot {
                target: Target::Bound { depth, index },
                ..
            } = self.slot(classifier)
                && depth == here
            {
                self.set(
                    classifier,
                    Slot {
                        target: self.target(args.at(index)),
                        ..slot
                    },
                );
            }
        }
    }

    /// Adds the slots that `scheme` has once `argument` has replaced its variables.
    pub fn copy_instance<'t>(
        &mut self,
        scheme: Ty<'_>,
        argument: &impl Fn(TypeVar) -> Option<Ty<'t>>,
    ) {
        let own = match scheme.skeleton.kind() {
            _ if !scheme.skeleton.has_var() => scheme.all(),
            TypeKind::Var(var) => argument(*var).map_or(scheme.all(), Ty::all),
            _ => {
                grow(|| {
                    scheme
                        .parts()
                        .for_each(|part| self.copy_instance(part, argument))
                });
                scheme.own()
            }
        };
        self.copy(own);
    }
}

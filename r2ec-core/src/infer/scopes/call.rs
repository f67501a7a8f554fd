//! Names, applications and instantiations.

use smallvec::SmallVec;

use super::draft::Op;
use super::expand::arrays_read;
use super::graph::Slot;
use super::layout::Choice;
use super::mistake::Mistake;
use super::plan::{Purpose, Site};
use super::template::Style;
use super::tree::Spot;
use super::ty::{Form, Ty, TyBuf};
use super::{Inference, Node};
use crate::erased::Global;
use crate::explicit::{Kind, VarId};
use crate::stack::grow;
use crate::types::{Classifier, Type, TypeKind, TypeParam, TypeVar};

type Arguments = SmallVec<[TyBuf; 4]>;

/// The type of a name with its type arguments.
struct Named {
    ty: TyBuf,
    /// Whether type arguments may have made the type ill formed.
    unchecked: bool,
    /// Whether its `Forall`s can be read off the annotated program.
    evident: bool,
}

impl<'a> Inference<'a> {
    pub(super) fn name(&mut self, term: &'a Node) -> TyBuf {
        let named = self.named(term, Some(term));
        if named.unchecked {
            self.well_formed(named.ty.get(), term);
        }
        named.ty
    }

    /// T-Var. `whole` is what a copy would replace: the name, or a library function's application.
    #[inline]
    fn named(&mut self, term: &'a Node, whole: Option<&'a Node>) -> Named {
        match &*term.kind {
            Kind::Var(var, shapes) => self.variable_use(term, *var, shapes, whole),
            Kind::Global(global, shapes) => self.global_use(term, global, shapes, whole),
            _ => Named {
                ty: self.infer(term, Style::Plain),
                unchecked: false,
                evident: false,
            },
        }
    }

    fn variable_use(
        &mut self,
        term: &'a Node,
        var: VarId,
        shapes: &[Type],
        whole: Option<&'a Node>,
    ) -> Named {
        let variable = self
            .variable(var)
            .expect("shapes has resolved every variable");
        let via = whole.and(variable.definition).map(|_| term);
        let (params, scheme, scope, evident) = (
            variable.params,
            variable.ty.clone(),
            variable.scope,
            variable.evident,
        );
        let here = self.graph.tree.spot().here;
        if self.graph.tree[scope].head != self.graph.tree[here].head {
            let (from, to) = (self.graph.rigid(scope), self.graph.rigid(here));
            self.graph.reach(from, to, term);
        }
        Named {
            evident,
            ..self.use_of(term, params, scheme, shapes, via)
        }
    }

    fn global_use(
        &mut self,
        term: &'a Node,
        global: &Global,
        shapes: &[Type],
        whole: Option<&'a Node>,
    ) -> Named {
        let partial = whole.filter(|whole| matches!(whole.note.kind(), TypeKind::Fun(..)));
        let via = arrays_read(global).map_or(partial, |_| whole.and(Some(term)));
        let scheme = self.graph.load(&global.scheme().ty).to_buf();
        self.use_of(term, &global.scheme().params, scheme, shapes, via)
    }

    /// Drafts a name whose type is `scheme`, at type arguments of these `shapes`.
    fn use_of(
        &mut self,
        term: &'a Node,
        params: &[TypeParam],
        scheme: TyBuf,
        shapes: &[Type],
        via: Option<&'a Node>,
    ) -> Named {
        let unchecked = shapes.iter().any(Type::has_classifier);
        let ty = if unchecked || (!shapes.is_empty() && scheme.get().has_classifier()) {
            let args = self.type_arguments(term, params, &scheme.skeleton, shapes);
            let ty = self.specialise(term, params, scheme.get(), shapes, &args);
            let count = args.len();
            args.into_iter()
                .for_each(|arg| self.draft.push(Op::Type(arg)));
            self.draft.push(Op::Name(term, count));
            ty
        } else {
            self.draft.push(Op::Term(term));
            match via {
                _ if !shapes.is_empty() => self.graph.load(&term.note).to_buf(),
                Some(_) => self.graph.duplicate(scheme.get()).to_buf(),
                None => scheme,
            }
        };
        if let Some(via) = via.filter(|_| ty.get().has_classifier()) {
            let now = self.now();
            let via = (self.graph.tree.spot().stage == 0).then(|| self.graph.add_use(via, now));
            for classifier in ty.get().all().iter() {
                self.graph.set(
                    classifier,
                    Slot {
                        via,
                        ..self.graph.slot(classifier)
                    },
                );
            }
        }
        Named {
            ty,
            unchecked,
            evident: true,
        }
    }

    fn type_arguments(
        &mut self,
        term: &'a Node,
        params: &[TypeParam],
        scheme: &Type,
        shapes: &[Type],
    ) -> Arguments {
        let (spot, mut args) = (self.graph.tree.spot(), Arguments::new());
        for (index, (param, shape)) in params.iter().zip(shapes).enumerate() {
            let depth = shape
                .has_classifier()
                .then(|| least_depth(scheme, param.var))
                .flatten();
            let spot = Spot {
                stage: spot.stage + depth.unwrap_or(0),
                ..spot
            };
            args.push(self.template(
                shape,
                Site::new(term, Purpose::TypeArgument(index)),
                Style::Plain,
                spot,
            ));
        }
        args
    }

    /// The type of the name `term`: `scheme` with `args` for `params`, in slots of its own.
    fn specialise(
        &mut self,
        term: &Node,
        params: &[TypeParam],
        scheme: Ty<'_>,
        shapes: &[Type],
        args: &[TyBuf],
    ) -> TyBuf {
        let argument = |var| {
            args.get(params.iter().position(|param| param.var == var)?)
                .map(TyBuf::get)
        };
        let first = self.graph.slot_count();
        self.graph.copy_instance(scheme, &argument);
        let substitute =
            |ty: &Type| ty.substitute(&|var| argument(var).map(|arg| arg.skeleton.clone()));
        let like_shapes = self.twins.is_empty()
            && args
                .iter()
                .zip(shapes)
                .all(|(arg, shape)| arg.skeleton.is(shape));
        TyBuf::new(
            if like_shapes {
                with_foralls(&term.note, scheme.skeleton)
            } else {
                substitute(scheme.skeleton)
            },
            first,
        )
    }

    /// A function that is about to be applied.
    fn callee(&mut self, head: &'a Node, whole: &'a Node) -> TyBuf {
        let Named {
            ty: named,
            mut unchecked,
            evident,
        } = self.named(head, Some(whole));
        let mut ty = named.get();
        while let Form::Forall(forall) = ty.form()
            && (evident || unchecked)
        {
            let (args, instance) = self.instantiate(forall, head);
            self.draft.push(Op::Instantiate(head, args));
            ty = instance;
            if std::mem::take(&mut unchecked) {
                self.well_formed(ty, head);
            }
        }
        if unchecked {
            self.well_formed(ty, head);
        }
        ty.to_buf()
    }

    pub(super) fn application(&mut self, whole: &'a Node) -> TyBuf {
        // Each call, its argument, and the whole application that it is part of.
        let mut calls: SmallVec<[(&Node, &Node, &Node); 4]> = SmallVec::new();
        let (mut head, mut taker) = (whole, whole);
        while let Kind::Apply(function, argument) | Kind::Pipe(_, argument, function) = &*head.kind
        {
            let piped = matches!(*head.kind, Kind::Pipe(..));
            calls.push((head, argument, if piped { head } else { taker }));
            head = self.current(function);
            taker = if piped { head } else { taker };
        }
        let callee = self.callee(head, whole);
        let mut ty = callee.get();
        for &(call, argument, taker) in calls.iter().rev() {
            ty = self.monomorphic(ty, taker);
            let Form::Fun(param, result) = ty.form() else {
                break;
            };
            self.check(argument, param, taker);
            self.draft.push(Op::Term(call));
            ty = result;
        }
        ty.to_buf()
    }

    /// `inner [written]`
    pub(super) fn explicit_instance(
        &mut self,
        term: &'a Node,
        inner: &'a Node,
        written: &[Classifier],
    ) -> TyBuf {
        let Named {
            ty: named,
            unchecked,
            evident,
        } = self.named(inner, None);
        let scopes: Vec<_> = written
            .iter()
            .map(|&written| self.written(written, &term.span))
            .collect();
        let args = self
            .graph
            .run(|graph| scopes.into_iter().for_each(|scope| _ = graph.rigid(scope)));
        let mut ty = named.get();
        let forall = if let Form::Forall(forall) = ty.form() {
            Some(forall)
        } else {
            None
        };
        let takes = forall.map_or(0, |forall| forall.params.len());
        let settled = match forall.filter(|_| takes > 0) {
            Some(own) => {
                evident || own.params[0].name.is_some() || self.place(own.bounds.at(0)).is_none()
            }
            None => !self.is_adjustable(ty),
        };
        match forall {
            // The program does not say what its parameters are, so the arguments cannot be matched to them.
            _ if !settled => {}
            Some(forall) if takes == written.len() => {
                ty = self.instance(forall, args, term);
                self.draft.push(Op::Instantiate(term, args));
            }
            _ => self.mistakes.push(Mistake::Arity {
                takes,
                given: written.len(),
                span: &term.span,
            }),
        }
        if unchecked {
            self.well_formed(ty, term);
        }
        ty.to_buf()
    }

    /// Whether it is a function that inference could have made polymorphic.
    fn is_adjustable(&self, ty: Ty<'_>) -> bool {
        let mut places = ty
            .all()
            .iter()
            .filter_map(|classifier| self.place(classifier));
        matches!(ty.form(), Form::Fun(..) | Form::Forall(_))
            && places.any(|place| !matches!(place.position.choice, Choice::Written(_)))
    }
}

/// `shape`, which is that of an instance of `scheme`, with the `Forall`s of `scheme`. The rest of it is shared.
fn with_foralls(shape: &Type, scheme: &Type) -> Type {
    match scheme.kind() {
        _ if !scheme.has_forall() => shape.clone(),
        _ if !scheme.has_var() => scheme.clone(),
        kind => {
            let (whole, mut parts) = (
                matches!(kind, TypeKind::Forall(..)),
                shape.kind().children(),
            );
            let part = |own: &Type| {
                with_foralls(
                    if whole {
                        shape
                    } else {
                        parts.next().unwrap_or(own)
                    },
                    own,
                )
            };
            grow(|| scheme.map(part, |own| own))
        }
    }
}

/// The fewest code types around an occurrence of `var`.
fn least_depth(ty: &Type, var: TypeVar) -> Option<u32> {
    match ty.kind() {
        _ if !ty.has_var() => None,
        _ if !ty.has_classifier() => mentions(ty, var).then_some(0),
        kind => {
            let inside = grow(|| {
                kind.children()
                    .filter_map(|part| least_depth(part, var))
                    .min()
            })?;
            Some(inside + u32::from(matches!(kind, TypeKind::Code(..))))
        }
    }
}

pub fn mentions(ty: &Type, var: TypeVar) -> bool {
    ty.has_var()
        && (*ty.kind() == TypeKind::Var(var)
            || grow(|| ty.kind().children().any(|part| mentions(part, var))))
}

//! Names, applications and instantiations.

use smallvec::SmallVec;

use super::expand::arrays_read;
use super::graph::Slot;
use super::layout::Choice;
use super::mistake::Mistake;
use super::plan::{Purpose, Site};
use super::template::Style;
use super::tree::Spot;
use super::{Inference, Node};
use crate::explicit::{Kind, Term};
use crate::stack::grow;
use crate::types::{Classifier, Type, TypeKind, TypeParam, TypeVar};

/// A name with its type arguments.
struct Named {
    term: Term,
    ty: Type,
    /// Whether type arguments may have made the type ill formed.
    unchecked: bool,
    /// Whether its `Forall`s can be read off the annotated program.
    evident: bool,
}

impl<'a> Inference<'a> {
    pub(super) fn name(&mut self, term: &'a Node) -> (Term, Type) {
        let named = self.named(term, Some(term));
        if named.unchecked {
            self.well_formed(&named.ty, term);
        }
        (named.term, named.ty)
    }

    /// T-Var. `whole` is what a copy would replace: the name, or a library function's application.
    fn named(&mut self, term: &'a Node, whole: Option<&'a Node>) -> Named {
        let spot = self.graph.tree.spot();
        let (params, scheme, shapes, evident, via) = match &*term.kind {
            Kind::Var(var, shapes) => {
                let variable = &self.variables[var];
                let via = whole.and(variable.definition).map(|_| term);
                let found = (variable.params, variable.ty.clone(), shapes, variable.evident, via);
                let scope = variable.scope;
                if self.graph.tree[scope].head != self.graph.tree[spot.here].head {
                    let (from, to) = (self.graph.rigid(scope), self.graph.rigid(spot.here));
                    self.graph.reach(from, to, term);
                }
                found
            }
            Kind::Global(global, shapes) => {
                let partial = whole.filter(|whole| matches!(whole.note.kind(), TypeKind::Fun(..)));
                let via = arrays_read(global).map_or(partial, |_| whole.and(Some(term)));
                (&global.scheme().params[..], global.scheme().ty.clone(), shapes, true, via)
            }
            _ => {
                let (term, ty) = self.infer(term, Style::Plain);
                return Named { term, ty, unchecked: false, evident: false };
            }
        };
        let unchecked = shapes.iter().any(Type::has_classifier);
        let args = if unchecked { self.type_arguments(term, params, &scheme, shapes) } else { shapes.clone() };
        let mut ty = if args.is_empty() {
            scheme
        } else if unchecked || scheme.has_classifier() {
            scheme.substitute(&|var| args.get(params.iter().position(|param| param.var == var)?).cloned())
        } else {
            term.note.clone()
        };
        if let Some(via) = via.filter(|_| ty.has_classifier()) {
            let via = (spot.stage == 0).then_some((via, self.now()));
            ty = ty.map_classifiers(&mut |classifier| self.graph.add(Slot { via, ..self.graph.slot(classifier) }));
        }
        let kind = match &*term.kind {
            Kind::Global(global, _) => Kind::Global(global.clone(), args),
            Kind::Var(var, _) => Kind::Var(*var, args),
            _ => unreachable!("anything else has returned"),
        };
        Named { term: Term::new(kind, term.span.clone()), ty, unchecked, evident }
    }

    fn type_arguments(&mut self, term: &'a Node, params: &[TypeParam], scheme: &Type, shapes: &[Type]) -> Vec<Type> {
        let spot = self.graph.tree.spot();
        let each = params.iter().zip(shapes).enumerate().map(|(index, (param, shape))| {
            let spot = Spot { stage: spot.stage + least_depth(scheme, param.var).unwrap_or(0), ..spot };
            self.template(shape, Site::new(term, Purpose::TypeArgument(index)), Style::Plain, spot)
        });
        each.collect()
    }

    /// A function that is about to be applied.
    fn callee(&mut self, head: &'a Node, whole: &'a Node) -> (Term, Type) {
        let Named { mut term, mut ty, mut unchecked, evident } = self.named(head, Some(whole));
        while let TypeKind::Forall(bounds, body) = ty.kind()
            && (evident || unchecked)
        {
            let (args, instance) = self.instantiate(bounds, body, head);
            (term, ty) = (Term::new(Kind::Instantiate(term, args), head.span.clone()), instance);
            if std::mem::take(&mut unchecked) {
                self.well_formed(&ty, head);
            }
        }
        if unchecked {
            self.well_formed(&ty, head);
        }
        (term, ty)
    }

    pub(super) fn application(&mut self, whole: &'a Node) -> (Term, Type) {
        // Each call, its argument, and the whole application that it is part of.
        let mut calls: SmallVec<[(&Node, &Node, &Node); 4]> = SmallVec::new();
        let (mut head, mut taker) = (whole, whole);
        while let Kind::Apply(function, argument) | Kind::Pipe(_, argument, function) = &*head.kind {
            let piped = matches!(*head.kind, Kind::Pipe(..));
            calls.push((head, argument, if piped { head } else { taker }));
            head = self.current(function);
            taker = if piped { head } else { taker };
        }
        let (mut output, mut ty) = self.callee(head, whole);
        for (call, argument, taker) in calls.into_iter().rev() {
            (output, ty) = self.monomorphic(output, ty, taker);
            let TypeKind::Fun(param, result) = ty.kind() else { break };
            let argument = self.check(argument, param, taker);
            let kind = match &*call.kind {
                Kind::Pipe(pipe, ..) => Kind::Pipe(pipe.clone(), argument, output),
                _ => Kind::Apply(output, argument),
            };
            (output, ty) = (Term::new(kind, call.span.clone()), result.clone());
        }
        (output, ty)
    }

    /// `inner [written]`
    pub(super) fn explicit_instance(
        &mut self,
        term: &'a Node,
        inner: &'a Node,
        written: &[Classifier],
    ) -> (Term, Type) {
        let Named { term: mut output, mut ty, unchecked, evident } = self.named(inner, None);
        let scopes: Vec<_> = written.iter().map(|&written| self.written(written, &term.span)).collect();
        let args: Vec<_> = scopes.into_iter().map(|scope| self.graph.rigid(scope)).collect();
        let bounds = if let TypeKind::Forall(bounds, _) = ty.kind() { &bounds[..] } else { &[] };
        let settled = match bounds.first() {
            Some(first) => evident || first.name.is_some() || self.place(first.lower).is_none(),
            None => !self.is_adjustable(&ty),
        };
        match ty.kind() {
            // The program does not say what its parameters are, so the arguments cannot be matched to them.
            _ if !settled => {}
            TypeKind::Forall(bounds, body) if bounds.len() == args.len() => {
                ty = self.instance(bounds, body, &args, term);
                output = Term::new(Kind::Instantiate(output, args), term.span.clone());
            }
            _ => self.mistakes.push(Mistake::Arity { takes: bounds.len(), given: args.len(), span: &term.span }),
        }
        if unchecked {
            self.well_formed(&ty, term);
        }
        (output, ty)
    }

    /// Whether it is a function that inference could have made polymorphic.
    fn is_adjustable(&self, ty: &Type) -> bool {
        let mut inferred = false;
        ty.map_classifiers(&mut |classifier| {
            inferred |=
                self.place(classifier).is_some_and(|place| !matches!(place.position.choice, Choice::Written(_)));
            classifier
        });
        inferred && matches!(ty.kind(), TypeKind::Fun(..) | TypeKind::Forall(..))
    }
}

/// The fewest code types around an occurrence of `var`.
fn least_depth(ty: &Type, var: TypeVar) -> Option<u32> {
    match ty.kind() {
        _ if !ty.has_var() => None,
        _ if !ty.has_classifier() => mentions(ty, var).then_some(0),
        kind => {
            let inside = grow(|| kind.children().filter_map(|part| least_depth(part, var)).min())?;
            Some(inside + u32::from(matches!(kind, TypeKind::Code(..))))
        }
    }
}

pub fn mentions(ty: &Type, var: TypeVar) -> bool {
    ty.has_var() && (*ty.kind() == TypeKind::Var(var) || grow(|| ty.kind().children().any(|part| mentions(part, var))))
}

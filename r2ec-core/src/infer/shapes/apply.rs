//! Applications, taken a whole call at a time so that errors can speak of the function and its
//! arguments.

use smallvec::SmallVec;

use super::expect::Expectation;
use super::expr::{TypedKind, broken};
use super::problem::{CallPosition, ExpectationReason, Limit, MismatchSite, TypeProblem};
use super::store::{StoreNode, StoreType, TypeHead};
use super::{PendingTerm, ShapeChecker};
use crate::erased::Global;
use crate::explicit::Kind;
use crate::prim::Prim;
use crate::source::Span;
use crate::syntax::{Expr, ExprKind};
use crate::types::{Base, Classifier, Type};

/// Each argument of a call, with the application that it ends.
pub type Arguments<'e> = SmallVec<[(&'e Expr, &'e Expr); 4]>;

/// The function and arguments of `f a b ...`.
pub fn spine(call: &Expr) -> (&Expr, Arguments<'_>) {
    let (mut function, mut arguments) = (call, Arguments::new());
    while let ExprKind::Apply(inner, argument) = function.kind() {
        arguments.push((argument, function));
        function = inner;
    }
    arguments.reverse();
    (function, arguments)
}

/// The one element of a list written `[e]`.
pub fn only_element(list: &Expr) -> Option<&Expr> {
    let ExprKind::Construct(cons, Some(pair)) = list.kind() else {
        return None;
    };
    let ExprKind::Tuple(parts) = pair.kind() else {
        return None;
    };
    let [element, rest] = &parts[..] else {
        return None;
    };
    let ends = matches!(rest.kind(), ExprKind::Construct(nil, None) if &*nil.name == "[]");
    (&*cons.name == "::" && ends).then_some(element)
}

impl<'e> ShapeChecker<'e> {
    #[inline(never)]
    pub(super) fn call(&mut self, call: &'e Expr, want: Expectation<'e>) -> TypedKind {
        let (function, arguments) = spine(call);
        let statement = matches!(want.why, ExpectationReason::Statement)
            || matches!(
                self.store.node(want.ty),
                StoreNode::Known(TypeHead::Base(Base::Unit), _)
            );
        // `f @@ x` and `x |> f` are checked as calls of `f`, so that errors speak of `f` and not of
        // the operator.
        let (function, term, rest) = match &arguments[..] {
            [(inner, _), ..] if arguments.len() > 1 && self.operator(function, "@@").is_some() => {
                (*inner, self.infer(inner), &arguments[1..])
            }
            [(value, _), (inner, piped), rest @ ..]
                if let Some(pipe) = self.operator(function, "|>") =>
            {
                let form = self.pipe(pipe, value, inner, piped);
                (*piped, self.node(form, piped.span()), rest)
            }
            all => (function, self.infer(function), all),
        };
        if let Kind::Var(var, args) = &*term.kind
            && args.is_empty()
            && self.store.is_unknown(term.note.ty)
        {
            self.called.push((*var, call.span()));
        }
        let place = CallPosition {
            call,
            function,
            callee: term.note.ty,
            index: 0,
            given: rest.len() as u32,
            statement,
        };
        self.apply_all(term, rest, place)
    }

    /// The library's `symbol`, if that is what `function` is.
    fn operator(&mut self, function: &Expr, symbol: &str) -> Option<Global> {
        let ExprKind::Var(name) = function.kind() else {
            return None;
        };
        let named =
            name.strip_prefix("Stdlib.").unwrap_or(name) == symbol && self.env.get(name).is_none();
        named.then(|| self.global(name))?.map(|(global, _)| global)
    }

    fn apply_all(
        &mut self,
        mut term: PendingTerm,
        arguments: &[(&'e Expr, &'e Expr)],
        mut place: CallPosition<'e>,
    ) -> TypedKind {
        for (index, &(argument, application)) in arguments.iter().enumerate() {
            let form = if let Some(classifiers) = self.classifier_arguments(argument) {
                let ty = term.note.ty;
                place.given -= 1;
                (Kind::Instantiate(term, classifiers), ty)
            } else {
                let (param, result) = self.arrow(term.note.ty, place, argument);
                let before = self.problems.len();
                let argument = self.check(
                    argument,
                    Expectation::new(param, ExpectationReason::Argument(place)),
                );
                // One wrong argument often explains the others and the result, as with `1.0 + 2.0`.
                let failed = self.problems[before..]
                    .iter()
                    .any(|problem| blames(problem, place.call));
                place.index += 1;
                (
                    self.applied(term, argument),
                    if failed { StoreType::ERROR } else { result },
                )
            };
            if index + 1 == arguments.len() {
                return form;
            }
            term = self.node(form, application.span());
        }
        (term.kind.into_inner(), term.note.ty)
    }

    /// The parameter and result of `ty`, which is about to be applied to `argument`.
    fn arrow(
        &mut self,
        ty: StoreType,
        place: CallPosition<'e>,
        argument: &'e Expr,
    ) -> (StoreType, StoreType) {
        match self.store.node(ty) {
            StoreNode::Known(head, _) if head != TypeHead::Fun => {
                let callee = self.store.snapshot(place.callee);
                self.report(if callee.size() > Type::MAX_SIZE {
                    TypeProblem::Limit(Limit::Type, place.function.span().clone())
                } else {
                    TypeProblem::NotFunction(place, argument, callee)
                });
                (StoreType::ERROR, StoreType::ERROR)
            }
            _ => {
                let (arrow, parts) = self.split(ty, TypeHead::Fun, 2);
                self.agree(
                    arrow,
                    Expectation::new(ty, ExpectationReason::Free),
                    MismatchSite::Expr(place.function),
                );
                (parts[0], parts[1])
            }
        }
    }

    /// `function argument`, or the paper's own form if that completes an operation on a cell.
    fn applied(&self, function: PendingTerm, argument: PendingTerm) -> Kind<super::NodeFacts> {
        let prim = |term: &PendingTerm| {
            if let Kind::Global(global, _) = &*term.kind {
                global.prim()
            } else {
                None
            }
        };
        match (prim(&function), &*function.kind) {
            (Some(Prim::Ref), _) => Kind::Ref(argument),
            (Some(Prim::Deref), _) => Kind::Deref(argument),
            (_, Kind::Apply(operator, _)) if prim(operator) == Some(Prim::Assign) => {
                match function.kind.into_inner() {
                    Kind::Apply(_, cell) => Kind::Assign(cell, argument),
                    _ => broken().0,
                }
            }
            _ => Kind::Apply(function, argument),
        }
    }

    #[inline(never)]
    fn pipe(
        &mut self,
        pipe: Global,
        value: &'e Expr,
        function: &'e Expr,
        call: &'e Expr,
    ) -> TypedKind {
        let argument = self.infer(value);
        let want = self.anything(ExpectationReason::Subject(value));
        if let ExprKind::Fun(_) = function.kind() {
            let (_, parts) = self.split(want.ty, TypeHead::Fun, 2);
            self.agree(
                argument.note.ty,
                want.part(parts[0]),
                MismatchSite::Expr(value),
            );
        }
        let term = self.check(function, want);
        let place = CallPosition {
            call,
            function,
            callee: term.note.ty,
            index: 0,
            given: 1,
            statement: false,
        };
        let (param, result) = self.arrow(term.note.ty, place, value);
        self.agree(
            argument.note.ty,
            Expectation::new(param, ExpectationReason::Argument(place)),
            MismatchSite::Expr(value),
        );
        (Kind::Pipe(pipe, argument, term), result)
    }

    /// The parser takes `[g]` and `[g, h]` for lists. They are classifiers if any of the names is
    /// one.
    fn classifier_arguments(&mut self, argument: &Expr) -> Option<Vec<Classifier>> {
        let element = only_element(argument)?;
        let parts = if let ExprKind::Tuple(parts) = element.kind() {
            parts
        } else {
            std::slice::from_ref(element)
        };
        let name = |part: &Expr| {
            if let ExprKind::Var(name) = part.kind() {
                Some(name.clone())
            } else {
                None
            }
        };
        let names: Vec<(_, &Span)> = parts
            .iter()
            .map(|part| Some((name(part)?, part.span())))
            .collect::<Option<_>>()?;
        let is_classifier = |name| {
            self.env
                .get(name)
                .is_some_and(|entry| entry.meaning.is_classifier())
        };
        let instantiates = names.iter().any(|(name, _)| is_classifier(name));
        instantiates.then(|| {
            names
                .iter()
                .map(|(name, span)| self.classifier(name, span))
                .collect()
        })
    }
}

/// Whether `problem` is that an argument does not suit `call`.
fn blames(problem: &TypeProblem<'_>, call: &Expr) -> bool {
    let TypeProblem::Mismatch(mismatch) = problem else {
        return false;
    };
    matches!(mismatch.why, ExpectationReason::Argument(argument) if std::ptr::eq(argument.call, call))
}

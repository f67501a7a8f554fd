//! Stand-ins for terms that have no definition to copy: uses of library functions, and record updates.

use super::{Inference, Node};
use crate::erased::{self, Body, Global};
use crate::explicit::{Arm, Binder, Binding, Kind, Pattern, PatternKind, Term};
use crate::source::Span;
use crate::stack::Deep;
use crate::types::{Type, TypeKind};

/// If `global` only reads some arrays or a table to make a new one, how many it takes. They are its first
/// parameters. Its type makes their elements equal, though the new one could as well hold code of an inner scope.
pub fn arrays_read(global: &Global) -> Option<usize> {
    match &**global.name() {
        "Array.copy" | "Array.sub" | "Hashtbl.copy" => Some(1),
        "Array.append" => Some(2),
        _ => None,
    }
}

impl Inference<'_> {
    /// `fun x -> term x`, which can be polymorphic where the library's own types are not. Containers that are
    /// only read go through `map`, whose type lets their elements change scope.
    pub(super) fn expand(&mut self, term: &Node) -> Option<Node> {
        let arrays = if let Kind::Global(global, _) = &*term.kind {
            arrays_read(global)
        } else {
            None
        };
        let (mut lets, mut params) = (Vec::new(), Vec::new());
        let mut body = self.evaluate_first(term, &mut lets)?;
        for _ in 0..arrays.unwrap_or(1) {
            let TypeKind::Fun(param, _) = body.note.kind() else {
                return None;
            };
            let (binder, mut argument) = self.parameter(param, &term.span);
            params.push((binder, param.clone()));
            if arrays.is_some() {
                argument = self.through_map(argument)?;
            }
            body = apply(body, argument)?;
        }
        let function = params
            .into_iter()
            .rfold(body, |body, (binder, ty)| function(binder, ty, body));
        Some(
            lets.into_iter()
                .rfold(function, |body, (binder, value)| bind(binder, value, body)),
        )
    }

    /// `map (fun x -> x) container`, for an array or a table.
    fn through_map(&mut self, container: Node) -> Option<Node> {
        let (ty, span) = (container.note.clone(), container.span.clone());
        let (name, element, key) = match ty.kind() {
            TypeKind::Array(element) => ("Array.map", element, None),
            TypeKind::Declared(_, args, _) => ("Hashtbl.map", args.get(1)?, args.first()),
            _ => return None,
        };
        let (own, same) = self.parameter(element, &span);
        let same = function(own, element.clone(), same);
        let map = Kind::Global(
            self.prelude.value(name)?,
            [element, element].into_iter().chain(key).cloned().collect(),
        );
        let map = node(
            map,
            Type::fun(same.note.clone(), Type::fun(ty.clone(), ty.clone())),
            &span,
        );
        apply(apply(map, same)?, container)
    }

    /// An application with a variable for each argument that has to be computed. `lets` gets their values.
    fn evaluate_first(&mut self, term: &Node, lets: &mut Vec<(Binder, Node)>) -> Option<Node> {
        let Kind::Apply(function, argument) = &*term.kind else {
            return Some(term.clone());
        };
        let function = self.evaluate_first(function, lets)?;
        let mut argument = argument.clone();
        if !argument.can_generalise() {
            let (binder, name) = self.parameter(&argument.note, &argument.span);
            lets.push((binder, std::mem::replace(&mut argument, name)));
        }
        apply(function, argument)
    }

    /// `{ base with ... }` with every field written, for when the base and the result have different twins.
    pub(super) fn spell_out(&mut self, term: &Node) -> Option<Node> {
        let Kind::Record(ty, Some(base), given) = &*term.kind else {
            return None;
        };
        let TypeKind::Declared(decl, args, at) = base.note.kind() else {
            return None;
        };
        let (ctor, (binder, name), mut fields) = (
            decl.ctor(0)?,
            self.parameter(&base.note, &base.span),
            given.clone(),
        );
        for (index, ty) in ctor.field_types(args, *at).into_iter().enumerate() {
            if given.iter().all(|(own, _)| *own != index) {
                fields.push((
                    index,
                    node(
                        Kind::Field(name.clone(), ctor.clone(), index),
                        ty.shape(),
                        &base.span,
                    ),
                ));
            }
        }
        Some(bind(
            binder,
            base.clone(),
            node(
                Kind::Record(ty.clone(), None, fields),
                term.note.clone(),
                &term.span,
            ),
        ))
    }

    /// A new variable, and a use of it.
    fn parameter(&mut self, ty: &Type, span: &Span) -> (Binder, Node) {
        let (var, scope) = (self.ids.var(), self.ids.scope());
        (
            Binder {
                var,
                name: "x".into(),
                scope,
                span: span.clone(),
            },
            node(Kind::Var(var, Vec::new()), ty.clone(), span),
        )
    }
}

fn node(kind: Kind<Type>, note: Type, span: &Span) -> Node {
    Term {
        kind: Deep::new(kind),
        span: span.clone(),
        note,
    }
}

fn function(binder: Binder, param: Type, body: Node) -> Node {
    let (span, ty) = (
        body.span.clone(),
        Type::fun(param.clone(), body.note.clone()),
    );
    let pattern = Pattern::new(PatternKind::Var(binder), span.clone());
    node(
        Kind::Fun(
            param,
            vec![Arm {
                pattern,
                guard: None,
                body,
            }],
        ),
        ty,
        &span,
    )
}

fn bind(binder: Binder, value: Node, body: Node) -> Node {
    let (span, ty) = (body.span.clone(), body.note.clone());
    let pattern = Pattern::new(PatternKind::Var(binder), span.clone());
    node(
        Kind::Let(
            vec![Binding {
                generics: Vec::new(),
                pattern,
                value,
            }],
            body,
        ),
        ty,
        &span,
    )
}

fn apply(function: Node, argument: Node) -> Option<Node> {
    let TypeKind::Fun(_, result) = function.note.kind() else {
        return None;
    };
    let (result, span) = (result.clone(), function.span.clone());
    Some(node(Kind::Apply(function, argument), result, &span))
}

/// Whether it is a library function given too few arguments to do anything yet.
pub fn is_partial_application(mut term: &Node) -> bool {
    let mut given = 0;
    while let Kind::Apply(function, _) = &*term.kind {
        (term, given) = (function, given + 1);
    }
    matches!(&*term.kind, Kind::Global(global, _) if given == 0 || given < arity(global))
}

fn arity(global: &Global) -> usize {
    let mut term = match global.body() {
        Body::Prim(prim) => return prim.arity(),
        Body::Term(term) => term,
    };
    let mut count = 0;
    loop {
        term = match term.kind() {
            erased::Kind::LetRec(group, body) if matches!(body.kind(), erased::Kind::Var(_)) => {
                &group[0].1
            }
            erased::Kind::GhostFun(_, body) => body,
            erased::Kind::Fun(arms) => match &arms[..] {
                [only]
                    if only.guard.is_none()
                        && matches!(only.pattern.kind(), erased::PatternKind::Var(_)) =>
                {
                    count += 1;
                    &only.body
                }
                _ => return count + 1,
            },
            _ => return count,
        };
    }
}

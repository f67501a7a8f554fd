//! Stand-ins for uses of library functions, whose definitions are not there to copy.

use super::{Inference, Node};
use crate::erased::{self, Body, Global};
use crate::explicit::{Arm, Binder, Kind, Pattern, PatternKind, Term};
use crate::source::Span;
use crate::stack::Deep;
use crate::types::{Type, TypeKind};

/// If `global` only reads some arrays to make a new one, how many it takes. They are its first parameters.
/// Its type makes their elements equal, though the new array could as well hold code of an inner scope.
pub fn arrays_read(global: &Global) -> Option<usize> {
    match &**global.name() {
        "Array.copy" | "Array.sub" => Some(1),
        "Array.append" => Some(2),
        _ => None,
    }
}

impl Inference<'_> {
    /// `fun x -> term x`, which can be polymorphic where the library's own types are not. Arrays that are only
    /// read go through `Array.map`, whose type lets their elements change scope.
    pub(super) fn expand(&mut self, term: &Node) -> Option<Node> {
        let arrays = if let Kind::Global(global, _) = &*term.kind { arrays_read(global) } else { None };
        let (mut body, mut params) = (term.clone(), Vec::new());
        for _ in 0..arrays.unwrap_or(1) {
            let TypeKind::Fun(param, _) = body.note.kind() else { return None };
            let (binder, mut argument) = self.parameter(param, &term.span);
            params.push((binder, param.clone()));
            if let (TypeKind::Array(element), Some(_)) = (param.kind(), arrays) {
                let (own, same) = self.parameter(element, &term.span);
                let same = function(own, element.clone(), same);
                let map = Kind::Global(self.prelude.value("Array.map")?, vec![element.clone(); 2]);
                let map = node(map, Type::fun(same.note.clone(), Type::fun(param.clone(), param.clone())), &term.span);
                argument = apply(apply(map, same)?, argument)?;
            }
            body = apply(body, argument)?;
        }
        Some(params.into_iter().rfold(body, |body, (binder, ty)| function(binder, ty, body)))
    }

    /// A new variable, and a use of it.
    fn parameter(&mut self, ty: &Type, span: &Span) -> (Binder, Node) {
        let (var, scope) = (self.ids.var(), self.ids.scope());
        (
            Binder { var, name: "x".into(), scope, span: span.clone() },
            node(Kind::Var(var, Vec::new()), ty.clone(), span),
        )
    }
}

fn node(kind: Kind<Type>, note: Type, span: &Span) -> Node {
    Term { kind: Deep::new(kind), span: span.clone(), note }
}

fn function(binder: Binder, param: Type, body: Node) -> Node {
    let (span, ty) = (body.span.clone(), Type::fun(param.clone(), body.note.clone()));
    let pattern = Pattern::new(PatternKind::Var(binder), span.clone());
    node(Kind::Fun(param, vec![Arm { pattern, guard: None, body }]), ty, &span)
}

fn apply(function: Node, argument: Node) -> Option<Node> {
    let TypeKind::Fun(_, result) = function.note.kind() else { return None };
    let (result, span) = (result.clone(), function.span.clone());
    Some(node(Kind::Apply(function, argument), result, &span))
}

/// Whether it is a library function given too few values to do anything yet.
pub fn is_partial_application(mut term: &Node) -> bool {
    let mut given = 0;
    while let Kind::Apply(function, argument) = &*term.kind {
        if !argument.can_generalise() {
            return false;
        }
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
            erased::Kind::LetRec(group, body) if matches!(body.kind(), erased::Kind::Var(_)) => &group[0].1,
            erased::Kind::GhostFun(_, body) => body,
            erased::Kind::Fun(arms) => match &arms[..] {
                [only] if only.guard.is_none() && matches!(only.pattern.kind(), erased::PatternKind::Var(_)) => {
                    count += 1;
                    &only.body
                }
                _ => return count + 1,
            },
            _ => return count,
        };
    }
}

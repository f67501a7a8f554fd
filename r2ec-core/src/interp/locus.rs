//! Let-insertion. A locus collects bindings while its callback runs, then wraps them around the callback's code.

use super::evaluator::{Evaluator, Next, Step};
use super::heap::not_a;
use super::value::{Code, Env, Object, Value};
use crate::erased::{Arm, Binding, Kind, Pattern, PatternKind, Term, Var};
use crate::machine::Fault;
use crate::source::Span;
use crate::types::LocusKind;

impl Evaluator<'_> {
    pub fn with_locus(&mut self, kind: LocusKind, term: &Term, env: Env) -> Result<Next, Fault> {
        let (callback, locus) = (self.pop(), self.heap.alloc(Object::Locus(Vec::new())));
        self.push(locus);
        self.later(term, env, Step::CloseLocus(kind));
        self.call(callback, locus, term)
    }

    pub fn close_locus(&mut self, kind: LocusKind, term: &Term, env: Env) -> Result<Next, Fault> {
        let (body, locus) = (self.pop(), self.pop());
        let mut parts = std::mem::take(self.locus(locus)?);
        let (span, mut code) = (self.site(term, env), self.heap.to_quote(body)?.clone());
        let mut group = Vec::new();
        for pair in parts.chunks_exact(2) {
            let Kind::Var(var) = self.heap.to_quote(pair[0])?.kind() else { unreachable!("made by `variable`") };
            group.push((var.clone(), self.heap.to_quote(pair[1])?.clone()));
        }
        match kind {
            _ if group.is_empty() => return Ok(Next::Return(body)),
            LocusKind::Rec => code = Term::new(Kind::LetRec(group, code), span.clone()),
            LocusKind::Let => {
                for (var, value) in group.into_iter().rev() {
                    let pattern = Pattern::new(PatternKind::Var(var));
                    code = Term::new(Kind::Let(vec![Binding { pattern, value }], code), span.clone());
                }
            }
        }
        parts.push(body);
        Ok(Next::Return(self.heap.alloc(Object::Code(Code { term: code, nodes: parts.len(), parts: parts.into() }))))
    }

    pub fn genlet(&mut self, term: &Term, env: Env) -> Result<Next, Fault> {
        let (code, locus) = (self.pop(), self.pop());
        let name = self.variable("t", self.site(term, env).clone());
        self.insert(locus, name, code)
    }

    pub fn genrec(&mut self, term: &Term, env: Env) -> Result<Next, Fault> {
        let (callback, name) = (self.pop(), self.variable("f", self.site(term, env).clone()));
        self.push(name);
        self.later(term, env, Step::DefineRec);
        self.call(callback, name, term)
    }

    pub fn define_rec(&mut self, term: &Term, env: Env) -> Result<Next, Fault> {
        let (mut code, name, locus) = (self.pop(), self.pop(), self.pop());
        let function = self.heap.to_quote(code)?.clone();
        if !matches!(function.kind(), Kind::Fun(_)) {
            let parameter = Var { id: self.heap.gensym(), name: "x".into() };
            let node = |kind| Term::new(kind, self.site(term, env).clone());
            let body = node(Kind::Apply(function, vec![node(Kind::Var(parameter.clone()))]));
            let term =
                node(Kind::Fun(vec![Arm { pattern: Pattern::new(PatternKind::Var(parameter)), guard: None, body }]));
            code = self.heap.alloc(Object::Code(Code { term, parts: [code].into(), nodes: 4 }));
        }
        self.insert(locus, name, code)
    }

    /// A fresh variable, as code.
    fn variable(&mut self, name: &str, span: Span) -> Value {
        let var = Var { id: self.heap.gensym(), name: name.into() };
        self.heap.alloc_code(Term::new(Kind::Var(var), span), &[])
    }

    fn insert(&mut self, locus: Value, name: Value, code: Value) -> Result<Next, Fault> {
        self.heap.to_quote(code)?;
        self.locus(locus)?.extend([name, code]);
        self.heap.charge(2 * size_of::<Value>());
        Ok(Next::Return(name))
    }

    fn locus(&mut self, locus: Value) -> Result<&mut Vec<Value>, Fault> {
        match self.heap.object_mut(locus) {
            Some(Object::Locus(parts)) => Ok(parts),
            _ => Err(not_a("a locus")),
        }
    }
}

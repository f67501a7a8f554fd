//! Let-insertion. A locus collects bindings while its callback runs, then wraps them around the
//! callback's code.
//!
//! A fault can end a call from the host at any step, while a locus of an outer call stays open. So
//! the locus records a variable in the same step that gives it to the program. `genrec` does that
//! before the definition exists:
//!
//! ```text
//! genrec group (fun self -> kept := self; failwith "no")     (* in a nested call, which the host lets fail *)
//! .< .~(!kept) 1 >.                                          (* the body of the group *)
//! ```
//!
//! closes as `let rec f = fun _ -> failwith "..." in f 1`. If nothing mentions `f`, it is left out.

use rustc_hash::FxHashSet;

use super::evaluator::{EvalStep, Evaluator, StepOutcome};
use super::heap::not_a;
use super::mentions::Mentions;
use super::value::{CodeObject, Env, Locus, Object, RuntimeValue};
use crate::erased::{Arm, Binding, Kind, Pattern, PatternKind, Term, Var};
use crate::machine::{Fault, unfinished_function};
use crate::source::Span;
use crate::types::LocusKind;

impl Evaluator<'_> {
    pub fn with_locus(
        &mut self,
        kind: LocusKind,
        term: &Term,
        env: Env,
    ) -> Result<StepOutcome, Fault> {
        let (callback, locus) = (self.pop(), self.heap.alloc(Object::Locus(Box::default())));
        self.push(locus);
        self.later(term, env, EvalStep::CloseLocus(kind));
        self.call(callback, locus, term)
    }

    pub fn close_locus(
        &mut self,
        kind: LocusKind,
        term: &Term,
        env: Env,
    ) -> Result<StepOutcome, Fault> {
        let (body, locus) = (self.pop(), self.pop());
        let Locus { bindings, declared } = std::mem::take(self.locus(locus)?);
        let (span, mut code) = (
            self.site(term, env).clone(),
            self.heap.to_quote(body)?.clone(),
        );
        let mut group = Vec::new();
        for &[name, definition] in &bindings {
            group.push((
                var_of(self.heap.to_quote(name)?).clone(),
                self.heap.to_quote(definition)?.clone(),
            ));
        }
        let unfinished = self.unfinished(&declared, &group, &code)?;
        let own_nodes: u64 = unfinished.iter().map(|(_, function)| function.size()).sum();
        group.extend(unfinished);
        match kind {
            _ if group.is_empty() => return Ok(StepOutcome::Return(body)),
            LocusKind::Rec => code = Term::new(Kind::LetRec(group, code), span),
            LocusKind::Let => {
                for (var, value) in group.into_iter().rev() {
                    let pattern = Pattern::new(PatternKind::Var(var));
                    code = Term::new(
                        Kind::Let(vec![Binding { pattern, value }], code),
                        span.clone(),
                    );
                }
            }
        }
        let parts: Box<[RuntimeValue]> = bindings.into_iter().flatten().chain([body]).collect();
        let nodes = parts.len() + own_nodes as usize;
        Ok(StepOutcome::Return(self.heap.alloc(Object::Code(
            CodeObject {
                term: code,
                nodes,
                parts,
            },
        ))))
    }

    /// A binding for each of `declared` that is missing from `group`, and that the group or its
    /// `body` mentions.
    fn unfinished(
        &mut self,
        declared: &[RuntimeValue],
        group: &[(Var, Term)],
        body: &Term,
    ) -> Result<Vec<(Var, Term)>, Fault> {
        if declared.len() <= group.len() {
            return Ok(Vec::new());
        }
        let mentions = Mentions::of(group.iter().map(|(_, function)| function).chain([body]));
        self.spend(mentions.nodes as u64)?;
        let mut missing: FxHashSet<u64> = mentions.vars.iter().map(|(var, _)| var.id).collect();
        group
            .iter()
            .for_each(|(var, _)| _ = missing.remove(&var.id));
        let mut bindings = Vec::new();
        for &name in declared {
            let name = self.heap.to_quote(name)?;
            if missing.contains(&var_of(name).id) {
                bindings.push((var_of(name).clone(), unfinished_function(name.span())));
            }
        }
        Ok(bindings)
    }

    pub fn genlet(&mut self, term: &Term, env: Env) -> Result<StepOutcome, Fault> {
        let (code, locus) = (self.pop(), self.pop());
        let name = self.variable("t", self.site(term, env).clone());
        self.insert(locus, name, code)
    }

    pub fn genrec(&mut self, term: &Term, env: Env) -> Result<StepOutcome, Fault> {
        let (callback, locus) = (self.pop(), self.pop());
        let name = self.variable("f", self.site(term, env).clone());
        self.locus(locus)?.declared.push(name);
        self.heap.charge(size_of::<RuntimeValue>());
        self.stack.values.extend([locus, name]);
        self.later(term, env, EvalStep::DefineRec);
        self.call(callback, name, term)
    }

    pub fn define_rec(&mut self, term: &Term, env: Env) -> Result<StepOutcome, Fault> {
        let (mut code, name, locus) = (self.pop(), self.pop(), self.pop());
        let function = self.heap.to_quote(code)?.clone();
        if !matches!(function.kind(), Kind::Fun(_)) {
            let parameter = Var {
                id: self.heap.gensym(),
                name: "x".into(),
            };
            let node = |kind| Term::new(kind, self.site(term, env).clone());
            let body = node(Kind::Apply(
                function,
                vec![node(Kind::Var(parameter.clone()))],
            ));
            let term = node(Kind::Fun(vec![Arm {
                pattern: Pattern::new(PatternKind::Var(parameter)),
                guard: None,
                body,
            }]));
            code = self.heap.alloc(Object::Code(CodeObject {
                term,
                parts: [code].into(),
                nodes: 4,
            }));
        }
        self.insert(locus, name, code)
    }

    /// A fresh variable, as code.
    fn variable(&mut self, name: &str, span: Span) -> RuntimeValue {
        let var = Var {
            id: self.heap.gensym(),
            name: name.into(),
        };
        self.heap.alloc_code(Term::new(Kind::Var(var), span), &[])
    }

    fn insert(
        &mut self,
        locus: RuntimeValue,
        name: RuntimeValue,
        code: RuntimeValue,
    ) -> Result<StepOutcome, Fault> {
        self.heap.to_quote(code)?;
        self.locus(locus)?.bindings.push([name, code]);
        self.heap.charge(2 * size_of::<RuntimeValue>());
        Ok(StepOutcome::Return(name))
    }

    fn locus(&mut self, locus: RuntimeValue) -> Result<&mut Locus, Fault> {
        match self.heap.object_mut(locus) {
            Some(Object::Locus(locus)) => Ok(locus),
            _ => Err(not_a("a locus")),
        }
    }
}

fn var_of(name: &Term) -> &Var {
    let Kind::Var(var) = name.kind() else {
        unreachable!("made by `variable`")
    };
    var
}

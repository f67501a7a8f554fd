//! `V^fut`: evaluation inside a quotation, which renames variables and fills in splices.
//!
//! ```text
//! let c = .< 1 >. in .< fun x -> x + .~c >.      gives      .< fun x7 -> x7 + 1 >.
//! ```
//!
//! On the way down, a node gives its binders fresh names and leaves a frame for each child, with
//! the renaming that the child sees. On the way up, it is rebuilt from its children's code. Fresh
//! names are consecutive, so the first is enough to put the same ones on the new node's binders.

use rustc_hash::FxHashMap;

use super::evaluator::{EvalFrame, EvalStep, Evaluator, StepOutcome};
use super::runtime::without_ghosts;
use super::value::{CodeObject, Env, Object, RuntimeValue};
use crate::erased::{Arm, Binding, Kind, Pattern, PatternKind, Term, Var};
use crate::machine::Fault;
use crate::stack::grow;

impl Evaluator<'_> {
    /// `V^fut(level, term, env)`: the term stands `level + 1` quotations deep.
    pub fn future(&mut self, term: &Term, env: Env, level: u32) -> Result<StepOutcome, Fault> {
        let term = without_ghosts(term);
        let inside = match term.kind() {
            Kind::Var(var) => {
                let var = Var {
                    id: self.heap.rename(env, var),
                    name: var.name.clone(),
                };
                return Ok(StepOutcome::Return(
                    self.heap.alloc_code(term.rebuilt(Kind::Var(var)), &[]),
                ));
            }
            Kind::Splice(depth, code) if *depth == level + 1 => {
                self.later(term, env, EvalStep::Spliced);
                return Ok(StepOutcome::evaluate(code, env));
            }
            Kind::Splice(depth, _) => level.checked_sub(*depth).ok_or_else(too_deep)?,
            Kind::Quote(_) => level + 1,
            _ => level,
        };
        let first_name = self.heap.next_name();
        let children = self.children(term.kind(), env);
        let Some(((first, first_env), rest)) = children.split_first() else {
            return Ok(StepOutcome::Return(self.heap.alloc_code(term.clone(), &[])));
        };
        self.spend(self.heap.next_name() - first_name)?;
        self.push(RuntimeValue::Int(first_name.cast_signed()));
        self.later(term, env, EvalStep::Rebuild(children.len() as u32));
        // Splices run from left to right, so the last child waits deepest.
        for (child, env) in rest.iter().rev() {
            self.later(child, *env, EvalStep::Future(inside));
        }
        Ok(StepOutcome::Frame(EvalFrame {
            term: (*first).clone(),
            env: *first_env,
            step: EvalStep::Future(inside),
        }))
    }

    /// The children of a node in written order, each with the binders that it is under renamed.
    fn children<'t>(&mut self, kind: &'t Kind, env: Env) -> Vec<(&'t Term, Env)> {
        let mut under = |vars: Vec<&Var>| {
            vars.into_iter()
                .fold(env, |env, var| self.heap.bind_future(env, var))
        };
        let mut children = Vec::new();
        match kind {
            Kind::Fun(arms) | Kind::Match(_, arms) => {
                if let Kind::Match(subject, _) = kind {
                    children.push((subject, env));
                }
                for arm in arms {
                    let inner = under(arm.pattern.vars());
                    children.extend(
                        arm.guard
                            .iter()
                            .chain([&arm.body])
                            .map(|child| (child, inner)),
                    );
                }
            }
            Kind::Let(bindings, body) => {
                children.extend(bindings.iter().map(|binding| (&binding.value, env)));
                children.push((
                    body,
                    under(
                        bindings
                            .iter()
                            .flat_map(|binding| binding.pattern.vars())
                            .collect(),
                    ),
                ));
            }
            Kind::LetRec(group, _) => {
                let inner = under(group.iter().map(|(var, _)| var).collect());
                kind.for_each_child(|child| children.push((child, inner)));
            }
            Kind::For(index, first, _, last, body) => {
                children.extend([
                    (first, env),
                    (last, env),
                    (body, under(index.iter().collect())),
                ]);
            }
            // These bind nothing. Ghosts were taken off before.
            Kind::Literal(_)
            | Kind::Table(_)
            | Kind::Var(_)
            | Kind::Global(_)
            | Kind::External(_)
            | Kind::Apply(..)
            | Kind::If(..)
            | Kind::And(..)
            | Kind::Or(..)
            | Kind::Seq(..)
            | Kind::While(..)
            | Kind::Tuple(_)
            | Kind::Array(_)
            | Kind::Construct(..)
            | Kind::Record(..)
            | Kind::Field(..)
            | Kind::SetField(..)
            | Kind::Quote(_)
            | Kind::Splice(..)
            | Kind::GhostFun(..)
            | Kind::GhostApp(..) => kind.for_each_child(|child| children.push((child, env))),
        }
        children
    }

    /// Splicing is `toQuote` and nothing more, since the code has been renamed already. The code
    /// takes over any annotations of the `splice` that it replaces.
    pub fn spliced(&mut self, splice: &Term) -> Result<StepOutcome, Fault> {
        let code = self.pop();
        let Some(term) = self
            .heap
            .to_quote(code)?
            .annotated(splice.annotations().types())
        else {
            return Ok(StepOutcome::Return(code));
        };
        let mut nodes = 1;
        term.kind().for_each_child(|_| nodes += 1);
        self.spend(nodes as u64)?;
        Ok(StepOutcome::Return(self.heap.alloc(Object::Code(
            CodeObject {
                term,
                parts: [code].into(),
                nodes,
            },
        ))))
    }

    /// Makes code like `term` from the code of its children, which is on the stack.
    pub fn rebuild(&mut self, term: &Term, children: usize) -> Result<StepOutcome, Fault> {
        let parts = self.pop_many(children);
        let RuntimeValue::Int(first_name) = self.pop() else {
            unreachable!("pushed on the way down")
        };
        let terms: Result<Vec<Term>, Fault> = parts
            .iter()
            .map(|part| self.heap.to_quote(*part).cloned())
            .collect();
        let mut builder = Rebuilder {
            children: terms?.into_iter(),
            next_name: first_name.cast_unsigned(),
            nodes: 1,
        };
        let term = term.rebuilt(builder.kind(term.kind()));
        self.spend(builder.nodes as u64)?;
        Ok(StepOutcome::Return(self.heap.alloc(Object::Code(
            CodeObject {
                term,
                parts,
                nodes: builder.nodes,
            },
        ))))
    }
}

pub fn too_deep() -> Fault {
    Fault::Stuck("this splice has too few quotations around it".into())
}

/// Makes a node like another, with new children and new names for its binders.
struct Rebuilder {
    children: std::vec::IntoIter<Term>,
    next_name: u64,
    nodes: usize,
}

impl Rebuilder {
    fn kind(&mut self, kind: &Kind) -> Kind {
        match kind {
            Kind::Literal(_)
            | Kind::Table(_)
            | Kind::Var(_)
            | Kind::Global(_)
            | Kind::External(_) => kind.clone(),
            Kind::GhostFun(..) | Kind::GhostApp(..) => self.child().kind().clone(),
            Kind::Fun(arms) => Kind::Fun(self.arms(arms)),
            Kind::Apply(..) => Kind::Apply(self.child(), self.rest()),
            Kind::Let(bindings, _) => {
                let bind = |old: &Binding| Binding {
                    pattern: self.binders(&old.pattern),
                    value: self.child(),
                };
                Kind::Let(bindings.iter().map(bind).collect(), self.child())
            }
            Kind::LetRec(group, _) => Kind::LetRec(
                group
                    .iter()
                    .map(|(var, _)| (self.binder(var), self.child()))
                    .collect(),
                self.child(),
            ),
            Kind::If(..) => Kind::If(self.child(), self.child(), self.children.next()),
            Kind::And(..) => Kind::And(self.child(), self.child()),
            Kind::Or(..) => Kind::Or(self.child(), self.child()),
            Kind::Seq(..) => Kind::Seq(self.child(), self.child()),
            Kind::Match(_, arms) => Kind::Match(self.child(), self.arms(arms)),
            Kind::While(..) => Kind::While(self.child(), self.child()),
            Kind::For(index, _, way, ..) => Kind::For(
                index.as_ref().map(|var| self.binder(var)),
                self.child(),
                *way,
                self.child(),
                self.child(),
            ),
            Kind::Tuple(_) => Kind::Tuple(self.rest()),
            Kind::Array(_) => Kind::Array(self.rest()),
            Kind::Construct(ctor, _) => Kind::Construct(ctor.clone(), self.rest()),
            Kind::Record(ctor, base, fields) => {
                let base = base.as_ref().map(|_| self.child());
                Kind::Record(
                    ctor.clone(),
                    base,
                    fields
                        .iter()
                        .map(|(index, _)| (*index, self.child()))
                        .collect(),
                )
            }
            Kind::Field(_, ctor, index) => Kind::Field(self.child(), ctor.clone(), *index),
            Kind::SetField(_, ctor, index, _) => {
                Kind::SetField(self.child(), ctor.clone(), *index, self.child())
            }
            Kind::Quote(_) => Kind::Quote(self.child()),
            Kind::Splice(depth, _) => Kind::Splice(*depth, self.child()),
        }
    }

    fn child(&mut self) -> Term {
        self.children.next().expect("there is code for each child")
    }

    fn rest(&mut self) -> Vec<Term> {
        self.children.by_ref().collect()
    }

    fn arms(&mut self, arms: &[Arm]) -> Vec<Arm> {
        let arm = |old: &Arm| Arm {
            pattern: self.binders(&old.pattern),
            guard: old.guard.as_ref().map(|_| self.child()),
            body: self.child(),
        };
        arms.iter().map(arm).collect()
    }

    fn binder(&mut self, var: &Var) -> Var {
        self.next_name += 1;
        Var {
            id: self.next_name - 1,
            name: var.name.clone(),
        }
    }

    fn binders(&mut self, pattern: &Pattern) -> Pattern {
        let names = pattern
            .vars()
            .into_iter()
            .map(|var| (var.id, self.binder(var)))
            .collect();
        self.pattern(pattern, &names)
    }

    fn pattern(&mut self, pattern: &Pattern, names: &FxHashMap<u64, Var>) -> Pattern {
        self.nodes += 1;
        let renamed = |var: &Var| names.get(&var.id).unwrap_or(var).clone();
        let mut inner = |part: &Pattern| grow(|| self.pattern(part, names));
        pattern.rebuilt(match pattern.kind() {
            PatternKind::Any | PatternKind::Literal(_) | PatternKind::CharRange(..) => {
                return pattern.clone();
            }
            PatternKind::Var(var) => PatternKind::Var(renamed(var)),
            PatternKind::Tuple(parts) => PatternKind::Tuple(parts.iter().map(inner).collect()),
            PatternKind::Array(parts) => PatternKind::Array(parts.iter().map(inner).collect()),
            PatternKind::Construct(ctor, parts) => {
                PatternKind::Construct(ctor.clone(), parts.iter().map(inner).collect())
            }
            PatternKind::Or(first, second) => PatternKind::Or(inner(first), inner(second)),
            PatternKind::As(part, var) => PatternKind::As(inner(part), renamed(var)),
        })
    }
}

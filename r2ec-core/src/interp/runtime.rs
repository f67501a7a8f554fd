//! `V^rt`: evaluation at stage 0. A term's operands are evaluated left to right, then it is
//! reduced.
//!
//! For `if f x then 1 else 2`:
//!
//! | Step | Frames that wait | Values |
//! |---|---|---|
//! | `Evaluate(0)` of the `if` finds that its operand `f x` needs work | `Evaluate(1)` of the `if` | |
//! | the steps of `f x` | the same | `true` |
//! | `Evaluate(1)` has every operand, so it goes on with `1` as a tail call | | |

use super::evaluator::{EvalFrame, EvalStep, Evaluator, StepOutcome};
use super::future::too_deep;
use super::heap::not_a;
use super::value::{Address, Callee, Env, Object, RuntimeValue, Writability};
use crate::erased::{Arm, Body, Kind, PatternKind, Term, Var};
use crate::literal::Direction;
use crate::machine::Fault;
use crate::prim::Prim;
use crate::types::{Ctor, Field};

/// What is under any ghosts, which are for back ends whose values do not describe themselves.
pub fn without_ghosts(mut term: &Term) -> &Term {
    while let Kind::GhostFun(_, inner) | Kind::GhostApp(inner, _) = term.kind() {
        term = inner;
    }
    term
}

/// The part at `index` among those that are always evaluated before the term itself acts.
fn operand(kind: &Kind, index: usize) -> Option<&Term> {
    match kind {
        Kind::Tuple(parts) | Kind::Array(parts) | Kind::Construct(_, parts) => parts.get(index),
        Kind::Record(_, Some(base), _) if index == 0 => Some(base),
        Kind::Record(_, base, fields) => fields
            .get(index - usize::from(base.is_some()))
            .map(|field| &field.1),
        Kind::If(only, ..)
        | Kind::And(only, _)
        | Kind::Or(only, _)
        | Kind::Seq(only, _)
        | Kind::Match(only, _)
        | Kind::While(only, _)
        | Kind::Field(only, ..)
        | Kind::Splice(0, only) => (index == 0).then_some(only),
        Kind::For(_, first, _, second, _) | Kind::SetField(first, _, _, second) => {
            [first, second].get(index).copied()
        }
        Kind::Literal(_)
        | Kind::Table(_)
        | Kind::Var(_)
        | Kind::Global(_)
        | Kind::External(_)
        | Kind::Fun(_)
        | Kind::Apply(..)
        | Kind::Let(..)
        | Kind::LetRec(..)
        | Kind::Quote(_)
        | Kind::Splice(..)
        | Kind::GhostFun(..)
        | Kind::GhostApp(..) => None,
    }
}

impl Evaluator<'_> {
    /// Goes on with `term`, of whose operands `done` are on the stack.
    pub fn evaluate(&mut self, term: &Term, env: Env, mut done: u32) -> Result<StepOutcome, Fault> {
        let kind = term.kind();
        if let Kind::Apply(function, args) = kind {
            return self.application(term, env, function, args, done);
        }
        while let Some(operand) = operand(kind, done as usize) {
            done += 1;
            if let Some(next) = self.push_value_of(operand, term, env, EvalStep::Evaluate(done))? {
                return Ok(next);
            }
        }
        self.reduce(term, env, done as usize)
    }

    /// Pushes the value of `part` at once if it is a constant or a variable. Otherwise starts on
    /// it, and leaves `then` for `term`.
    fn push_value_of(
        &mut self,
        part: &Term,
        term: &Term,
        env: Env,
        then: EvalStep,
    ) -> Result<Option<StepOutcome>, Fault> {
        let value = match part.kind() {
            Kind::Literal(literal) => Some(self.heap.literal(literal)),
            Kind::Var(var) => self.heap.lookup(env, var),
            _ => None,
        };
        let Some(value) = value else {
            self.later(term, env, then);
            return Ok(Some(StepOutcome::evaluate(part, env)));
        };
        self.spend(1)?;
        self.push(value);
        Ok(None)
    }

    /// Takes the step of `term` itself. The values of its `operands` are on the stack.
    fn reduce(&mut self, term: &Term, env: Env, operands: usize) -> Result<StepOutcome, Fault> {
        let go = |part| StepOutcome::evaluate(part, env);
        Ok(match term.kind() {
            Kind::Literal(literal) => StepOutcome::Return(self.heap.literal(literal)),
            Kind::Table(table) => StepOutcome::Return(self.table(table)),
            Kind::Var(var) => {
                StepOutcome::Return(self.heap.lookup(env, var).ok_or_else(|| unbound(var))?)
            }
            Kind::Global(_) | Kind::External(_) => self.global(term, term, env),
            Kind::GhostFun(_, inner) | Kind::GhostApp(inner, _) => go(inner),
            Kind::Fun(_) => self.allocate(Object::Closure(term.clone(), env)),
            Kind::Apply(..) => unreachable!("an application evaluates its own operands"),

            Kind::Quote(body) => StepOutcome::Frame(EvalFrame {
                term: body.clone(),
                env,
                step: EvalStep::Future(0),
            }),
            Kind::Splice(0, _) => {
                let code = self.pop();
                self.run(code, env)?
            }
            Kind::Splice(..) => return Err(too_deep()),

            Kind::Tuple(_) => {
                let parts = self.pop_many(operands);
                self.allocate(Object::Tuple(parts))
            }
            Kind::Array(_) => {
                let elements = self.pop_many(operands);
                self.allocate(Object::Array(elements, Writability::Write))
            }
            Kind::Construct(ctor, _) => {
                let fields = self.pop_many(operands);
                self.allocate(Object::Case(ctor.clone(), fields))
            }
            Kind::Record(ctor, _, fields) => {
                let record = self.record(ctor, fields, operands)?;
                self.allocate(record)
            }
            Kind::Field(_, _, index) => StepOutcome::Return(*self.pop_field(*index, false)?),
            Kind::SetField(_, _, index, _) => {
                let value = self.pop();
                *self.pop_field(*index, true)? = value;
                StepOutcome::Return(RuntimeValue::Unit)
            }

            // A guard that fails here has still taken the condition off the stack.
            Kind::If(_, then, _) | Kind::And(_, then) if self.pop_bool()? => go(then),
            Kind::If(_, _, otherwise) => otherwise
                .as_ref()
                .map_or(StepOutcome::Return(RuntimeValue::Unit), go),
            Kind::And(..) => StepOutcome::Return(RuntimeValue::Bool(false)),
            Kind::Or(..) if self.pop_bool()? => StepOutcome::Return(RuntimeValue::Bool(true)),
            Kind::Or(_, second) => go(second),
            Kind::While(_, body) if self.pop_bool()? => {
                self.later(term, env, EvalStep::RepeatWhile);
                go(body)
            }
            Kind::While(..) => StepOutcome::Return(RuntimeValue::Unit),
            Kind::For(..) => self.start_for(term, env)?,
            Kind::Seq(_, second) => {
                self.pop();
                go(second)
            }

            Kind::Let(bindings, body) => match bindings.first() {
                Some(first) => match self.push_value_of(
                    &first.value,
                    term,
                    env,
                    EvalStep::Bind(0, env.last),
                )? {
                    Some(next) => next,
                    None => self.let_bindings(term, env, 0, env.last)?,
                },
                None => go(body),
            },
            Kind::LetRec(group, body) => StepOutcome::evaluate(body, self.let_rec(group, env)?),
            Kind::Match(..) => self.select(term, env, 0)?,
        })
    }

    fn allocate(&mut self, object: Object) -> StepOutcome {
        StepOutcome::Return(self.heap.alloc(object))
    }

    /// `$0{e}`: evaluates the code in the current value environment, under the identity renaming.
    pub fn run(&mut self, code: RuntimeValue, env: Env) -> Result<StepOutcome, Fault> {
        let term = self.whole_code(code)?;
        let origin = if let RuntimeValue::Object(address) = code {
            Some(address)
        } else {
            None
        };
        Ok(StepOutcome::evaluate(
            term,
            Env {
                origin,
                ..self.heap.with_identity(env)
            },
        ))
    }

    /// The value of a library name or a host function. All that it does is blamed on `user`.
    fn global(&mut self, name: &Term, user: &Term, env: Env) -> StepOutcome {
        let site = match env.origin {
            Some(site) if matches!(self.heap.at(site), Object::Site(_)) => site,
            _ => self.heap.place(Object::Site(user.span().clone())),
        };
        let callee = match name.kind() {
            Kind::Global(global) => match global.body() {
                Body::Prim(prim) => Callee::Prim(*prim),
                Body::Term(body) => {
                    return StepOutcome::evaluate(
                        body,
                        Env {
                            origin: Some(site),
                            ..Env::default()
                        },
                    );
                }
            },
            Kind::External(external) => Callee::Host(external.clone()),
            _ => return StepOutcome::evaluate(name, env),
        };
        StepOutcome::Return(
            self.heap
                .alloc(Object::Partial(callee, site, Box::default())),
        )
    }

    fn application(
        &mut self,
        term: &Term,
        env: Env,
        head: &Term,
        args: &[Term],
        done: u32,
    ) -> Result<StepOutcome, Fault> {
        let head = without_ghosts(head);
        if let Kind::Global(global) = head.kind()
            && let Body::Prim(prim) = global.body()
            && prim.arity() <= args.len()
        {
            return self.full_application(term, env, *prim, args, done);
        }
        if let Kind::Global(_) | Kind::External(_) = head.kind() {
            self.later(term, env, EvalStep::Argument(0));
            return Ok(self.global(head, term, env));
        }
        match self.push_value_of(head, term, env, EvalStep::Argument(0))? {
            Some(next) => Ok(next),
            None => self.argument(term, env, 0),
        }
    }

    /// A primitive does nothing until it has all its arguments, so it need not take them one by
    /// one.
    fn full_application(
        &mut self,
        term: &Term,
        env: Env,
        prim: Prim,
        args: &[Term],
        mut done: u32,
    ) -> Result<StepOutcome, Fault> {
        let arity = prim.arity();
        while (done as usize) < arity {
            done += 1;
            if let Some(next) = self.push_value_of(
                &args[done as usize - 1],
                term,
                env,
                EvalStep::Evaluate(done),
            )? {
                return Ok(next);
            }
        }
        if arity < args.len() {
            self.later(term, env, EvalStep::Argument(done));
        }
        self.primitive(prim, term, env)
    }

    /// Evaluates the argument at `index` of the application `term`, whose function is on the stack.
    pub fn argument(&mut self, term: &Term, env: Env, index: u32) -> Result<StepOutcome, Fault> {
        let Kind::Apply(_, args) = term.kind() else {
            unreachable!("only an application has arguments")
        };
        let Some(argument) = args.get(index as usize) else {
            return Ok(StepOutcome::Return(self.pop()));
        };
        match self.push_value_of(argument, term, env, EvalStep::Apply(index + 1))? {
            Some(next) => Ok(next),
            None => self.apply(term, env, index + 1),
        }
    }

    /// Applies the function on the stack to the value above it. The last call of `term` is a tail
    /// call.
    pub fn apply(&mut self, term: &Term, env: Env, next: u32) -> Result<StepOutcome, Fault> {
        if matches!(term.kind(), Kind::Apply(_, args) if (next as usize) < args.len()) {
            self.later(term, env, EvalStep::Argument(next));
        }
        let (argument, function) = (self.pop(), self.pop());
        self.call(function, argument, term)
    }

    /// Applies a function as the last thing that `caller` does.
    pub fn call(
        &mut self,
        function: RuntimeValue,
        argument: RuntimeValue,
        caller: &Term,
    ) -> Result<StepOutcome, Fault> {
        match self.heap.object(function) {
            Some(Object::Closure(function, env)) => {
                let (function, env) = (function.clone(), *env);
                // A mismatch is the function's fault, so it has a step of its own unless there can
                // be none.
                if let [
                    Arm {
                        pattern,
                        guard: None,
                        body,
                    },
                ] = arms_of(&function)
                    && let PatternKind::Var(parameter) = pattern.kind()
                {
                    return Ok(StepOutcome::evaluate(
                        body,
                        self.heap.bind(env, parameter, argument),
                    ));
                }
                self.push(argument);
                Ok(StepOutcome::Frame(EvalFrame {
                    term: function,
                    env,
                    step: EvalStep::Select,
                }))
            }
            Some(Object::Partial(callee, site, earlier)) => {
                let (callee, site, args) =
                    (callee.clone(), *site, [earlier, &[argument][..]].concat());
                let step = match &callee {
                    Callee::Prim(prim) if args.len() == prim.arity() => EvalStep::Primitive(*prim),
                    Callee::Host(external) if args.len() >= self.host(external)?.arity => {
                        EvalStep::CallHost
                    }
                    _ => {
                        return Ok(StepOutcome::Return(self.heap.alloc(Object::Partial(
                            callee,
                            site,
                            args.into(),
                        ))));
                    }
                };
                self.stack.values.extend(args);
                if let EvalStep::CallHost = step {
                    self.push(function);
                }
                let env = Env {
                    origin: Some(site),
                    ..Env::default()
                };
                Ok(StepOutcome::Frame(EvalFrame {
                    term: caller.clone(),
                    env,
                    step,
                }))
            }
            _ => Err(not_a("a function")),
        }
    }

    /// Goes on with the first arm of a `fun` or `match`, from `first`, that accepts the newest
    /// value.
    pub fn select(&mut self, term: &Term, env: Env, first: u32) -> Result<StepOutcome, Fault> {
        let (subject, arms, mut index) = (self.pop(), arms_of(term), first);
        while (index as usize) < arms.len() {
            let arm = &arms[index as usize];
            if let Some(inner) = self.matches(&arm.pattern, subject, env)? {
                let Some(guard) = &arm.guard else {
                    return Ok(StepOutcome::evaluate(&arm.body, inner));
                };
                self.push(subject);
                self.later(term, env, EvalStep::Guard(index, inner.last));
                return Ok(StepOutcome::evaluate(guard, inner));
            }
            index += 1;
        }
        Err(Fault::MatchFailure)
    }

    /// Takes the arm at `index` if its guard held, and otherwise tries the later ones.
    pub fn guard(
        &mut self,
        term: &Term,
        env: Env,
        index: u32,
        last: Option<Address>,
    ) -> Result<StepOutcome, Fault> {
        if !self.pop_bool()? {
            return self.select(term, env, index + 1);
        }
        self.pop();
        Ok(StepOutcome::evaluate(
            &arms_of(term)[index as usize].body,
            Env { last, ..env },
        ))
    }

    /// Matches the value of the binding at `index`. Each value sees only `env`, while the variables
    /// for the body pile up from the entry `last`.
    pub fn let_bindings(
        &mut self,
        term: &Term,
        env: Env,
        index: u32,
        last: Option<Address>,
    ) -> Result<StepOutcome, Fault> {
        let Kind::Let(bindings, body) = term.kind() else {
            unreachable!("only a `let` has bindings")
        };
        let value = self.pop();
        let inner = self.matches(
            &bindings[index as usize].pattern,
            value,
            Env { last, ..env },
        )?;
        let Some(inner) = inner else {
            return Err(Fault::MatchFailure);
        };
        let Some(next) = bindings.get(index as usize + 1) else {
            return Ok(StepOutcome::evaluate(body, inner));
        };
        self.later(term, env, EvalStep::Bind(index + 1, inner.last));
        Ok(StepOutcome::evaluate(&next.value, env))
    }

    /// The paper binds a recursive function to itself at each call. For a group, once is simpler.
    pub fn let_rec(&mut self, group: &[(Var, Term)], mut env: Env) -> Result<Env, Fault> {
        self.spend(group.len() as u64)?;
        for (var, _) in group {
            env = self.heap.bind(env, var, RuntimeValue::Unit);
        }
        for (var, function) in group {
            let function = without_ghosts(function);
            if !matches!(function.kind(), Kind::Fun(_)) {
                return Err(Fault::Stuck(format!(
                    "`{}` is recursive but is not a function",
                    var.name
                )));
            }
            let closure = self.heap.alloc(Object::Closure(function.clone(), env));
            self.heap.rebind(env, var, closure);
        }
        Ok(env)
    }

    fn start_for(&mut self, term: &Term, env: Env) -> Result<StepOutcome, Fault> {
        let (last, first) = (self.pop_int()?, self.pop_int()?);
        let empty = if counts_up(term) {
            first > last
        } else {
            first < last
        };
        Ok(if empty {
            StepOutcome::Return(RuntimeValue::Unit)
        } else {
            self.for_body(term, env, first, last)
        })
    }

    /// Compares before it counts, so that a loop may end at the largest `int`.
    pub fn repeat_for(&mut self, term: &Term, env: Env) -> Result<StepOutcome, Fault> {
        let (_, last, index) = (self.pop(), self.pop_int()?, self.pop_int()?);
        let step = if counts_up(term) { 1 } else { -1 };
        Ok(if index == last {
            StepOutcome::Return(RuntimeValue::Unit)
        } else {
            self.for_body(term, env, index + step, last)
        })
    }

    fn for_body(&mut self, term: &Term, env: Env, index: i64, last: i64) -> StepOutcome {
        let Kind::For(var, .., body) = term.kind() else {
            unreachable!("only a `for` has an index")
        };
        self.push(RuntimeValue::Int(index));
        self.push(RuntimeValue::Int(last));
        self.later(term, env, EvalStep::RepeatFor);
        StepOutcome::evaluate(
            body,
            var.as_ref().map_or(env, |var| {
                self.heap.bind(env, var, RuntimeValue::Int(index))
            }),
        )
    }

    fn record(
        &mut self,
        ctor: &Ctor,
        written: &[(usize, Term)],
        operands: usize,
    ) -> Result<Object, Fault> {
        let (values, count) = (self.pop_many(operands), ctor.case().fields.len());
        let (base, values) = values.split_at(operands - written.len());
        let mut fields: Box<[RuntimeValue]> = match base.first().map(|base| self.heap.object(*base))
        {
            None => vec![RuntimeValue::Unit; count].into(),
            Some(Some(Object::Case(_, fields))) if fields.len() == count => fields.clone(),
            Some(_) => return Err(not_a("a record")),
        };
        for ((index, _), value) in written.iter().zip(values) {
            fields[*index] = *value;
        }
        Ok(Object::Case(ctor.clone(), fields))
    }

    fn pop_field(&mut self, index: usize, to_write: bool) -> Result<&mut RuntimeValue, Fault> {
        let (record, allows) = (self.pop(), |field: &Field| {
            field.label.is_some() && (field.mutable || !to_write)
        });
        match self.heap.object_mut(record) {
            Some(Object::Case(ctor, fields))
                if ctor.case().fields.get(index).is_some_and(allows) =>
            {
                Ok(&mut fields[index])
            }
            _ => Err(not_a("a record with this field")),
        }
    }

    fn pop_bool(&mut self) -> Result<bool, Fault> {
        if let RuntimeValue::Bool(value) = self.pop() {
            Ok(value)
        } else {
            Err(not_a("a `bool`"))
        }
    }

    fn pop_int(&mut self) -> Result<i64, Fault> {
        if let RuntimeValue::Int(value) = self.pop() {
            Ok(value)
        } else {
            Err(not_a("an `int`"))
        }
    }
}

fn arms_of(term: &Term) -> &[Arm] {
    match term.kind() {
        Kind::Fun(arms) | Kind::Match(_, arms) => arms,
        _ => &[],
    }
}

fn counts_up(term: &Term) -> bool {
    matches!(term.kind(), Kind::For(_, _, Direction::Up, ..))
}

fn unbound(var: &Var) -> Fault {
    Fault::Stuck(format!(
        "`{}` has no value here: it is used outside its scope, or before its stage",
        var.name
    ))
}

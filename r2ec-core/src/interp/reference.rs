//! The interpreter as the host sees it.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::evaluator::{EvalFrame, EvalStep, HostRoot, StepOutcome};
use super::session::{HostSession, SharedState};
use super::value::{Env, Object, RuntimeValue};
use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::erased::{Item, Kind, Program, Term, Var};
use crate::kernel::Checked;
use crate::literal::Literal;
use crate::machine::{
    Arg, Config, Datum, Fault, Machine, MoveRefusal, StateHolder, View, conforms, split_arrows,
};
use crate::source::Span;
use crate::types::{Type, TypeKind};

/// The reference interpreter as a [`Machine`]. Clones share one store, and take turns with it.
#[derive(Clone)]
pub struct Reference(Arc<(Config, SharedState)>);

/// A value of a [`Reference`].
#[derive(Clone)]
pub struct Handle {
    root: Arc<HostRoot>,
    /// Needed only to apply a function, so unknown inside data and in unchecked programs.
    ty: Option<Type>,
    /// The result of the program that made it, for errors that have no better position.
    span: Span,
}

/// The top-level definitions that a [`Reference`] has run: the environment after each item.
#[derive(Clone, Default)]
pub struct TopLevel(Vec<Arc<HostRoot>>);

impl Reference {
    /// An interpreter with an empty store.
    pub fn new(config: Config) -> Self {
        Self(Arc::new((config, SharedState::default())))
    }

    fn session(&self) -> HostSession<'_> {
        HostSession::new(&self.0.1, &self.0.0)
    }

    pub(super) fn run_program(
        &self,
        program: &Program,
        first: usize,
        top: &mut TopLevel,
    ) -> Result<Handle, Error> {
        let mut session = self.session();
        top.0.truncate(first);
        let mut env = top.restore(&mut session, &program.items);
        for item in program.items.iter().skip(first) {
            env = define(&mut session, item, env)?;
            top.0.push(session.root(RuntimeValue::Unit, env));
        }
        let _alive = session.root(RuntimeValue::Unit, env);
        let value = session.finish(EvalFrame {
            term: program.result.clone(),
            env,
            step: EvalStep::Evaluate(0),
        })?;
        Ok(Handle {
            root: session.root(value, env),
            ty: None,
            span: program.result.span().clone(),
        })
    }
}

impl TopLevel {
    /// The same value environment, with a renaming from the variables of `items`: checking a
    /// program again may number them differently.
    fn restore(&self, session: &mut HostSession<'_>, items: &[Item]) -> Env {
        let (heap, mut entries) = (session.heap(), Vec::new());
        let mut next = self.0.last().and_then(|root| root.top.last);
        while let Some(entry) = next.map(|address| heap.entry(address)) {
            entries.push((entry.to, entry.value));
            next = entry.parent;
        }
        let vars = items.iter().flat_map(|item| -> Vec<&Var> {
            match item {
                Item::Let(bindings) => bindings
                    .iter()
                    .flat_map(|binding| binding.pattern.vars())
                    .collect(),
                Item::LetRec(group) => group.iter().map(|(var, _)| var).collect(),
            }
        });
        let entries = entries.into_iter().rev().zip(vars);
        entries.fold(Env::default(), |env, ((name, value), var)| {
            heap.extend(env, var, name, value)
        })
    }
}

/// `env` with the variables of `item`, in the order of
/// [`Pattern::vars`](crate::erased::Pattern::vars).
fn define(session: &mut HostSession<'_>, item: &Item, env: Env) -> Result<Env, Error> {
    let bindings = match item {
        Item::Let(bindings) => bindings,
        Item::LetRec(group) => {
            let span = group
                .first()
                .map(|(_, function)| function.span().clone())
                .unwrap_or_default();
            return session
                .evaluator()
                .let_rec(group, env)
                .map_err(|fault| fault.at(&span));
        }
    };
    let mut inner = env;
    for binding in bindings {
        let _alive = session.root(RuntimeValue::Unit, inner);
        let value = session.finish(EvalFrame {
            term: binding.value.clone(),
            env,
            step: EvalStep::Evaluate(0),
        })?;
        let matched = session
            .evaluator()
            .matches(&binding.pattern, value, Env::default());
        let matched = matched.and_then(|env| env.ok_or(Fault::MatchFailure));
        let (heap, matched) = (
            session.heap(),
            matched.map_err(|fault| fault.at(binding.value.span()))?,
        );
        for var in binding.pattern.vars() {
            let value = heap.lookup(matched, var).unwrap_or(RuntimeValue::Unit);
            inner = heap.bind(inner, var, value);
        }
    }
    Ok(inner)
}

impl Handle {
    /// A handle to another value of the same program.
    fn sibling(
        &self,
        session: &mut HostSession<'_>,
        value: RuntimeValue,
        ty: Option<Type>,
    ) -> Self {
        Self {
            root: session.root(value, self.root.top),
            ty,
            span: self.span.clone(),
        }
    }

    /// The types of the parts of a compound value, if they may be needed.
    fn part_types(&self, object: &Object) -> Vec<Type> {
        match (
            self.ty
                .as_ref()
                .filter(|ty| !ty.is_data(&|_| true))
                .map(Type::kind),
            object,
        ) {
            (Some(TypeKind::Declared(decl, args, _)), Object::Case(ctor, _)) => {
                let types = decl
                    .ctor(ctor.index())
                    .map(|ctor| ctor.field_types(args, None))
                    .unwrap_or_default();
                types.iter().map(Type::shape).collect()
            }
            (Some(kind), _) => kind.children().cloned().collect(),
            (None, _) => Vec::new(),
        }
    }

    fn mismatch(&self, message: &str) -> Error {
        Diagnostic::new(ErrorCode::TypeMismatch, message)
            .label(&self.span, "")
            .into()
    }
}

impl Machine for Reference {
    type Value = Handle;
    type TopLevel = TopLevel;

    fn run(&self, program: &Checked, first: usize, top: &mut TopLevel) -> Result<Handle, Error> {
        let result = self.run_program(program.erased(), first, top)?;
        Ok(Handle {
            ty: Some(program.ty().raw().shape()),
            ..result
        })
    }

    fn is_metered(&self) -> bool {
        self.0.0.is_metered()
    }

    fn count(top: &TopLevel) -> usize {
        top.0.len()
    }

    fn apply(&self, function: &Handle, args: &mut [Arg<'_, Handle>]) -> Result<Handle, Error> {
        let types = function
            .ty
            .as_ref()
            .and_then(|ty| split_arrows(ty, args.len()));
        let (params, result) =
            types.ok_or_else(|| function.mismatch("this value does not take so many arguments"))?;
        if args
            .iter()
            .zip(&params)
            .any(|(arg, ty)| matches!(arg, Arg::Datum(datum) if !conforms(datum, ty)))
        {
            return Err(
                function.mismatch("an argument does not have the type that this function takes")
            );
        }
        let (mut session, mut loans) = (self.session(), Vec::new());
        let values = args.iter_mut().zip(&params).map(|(arg, ty)| match arg {
            Arg::Value(handle) => handle.root.value,
            Arg::Datum(datum) => session.heap().import(datum, ty, &mut loans),
        });
        let values: Vec<RuntimeValue> = values.collect();
        session.stack.values.extend(
            values
                .iter()
                .copied()
                .chain(loans.iter().map(|loan| loan.0)),
        );
        let caller = Term::new(Kind::Literal(Literal::Unit), function.span.clone());
        let outcome = values
            .iter()
            .try_fold(function.root.value, |function, argument| {
                session.stack.values.extend([function, *argument]);
                session.finish(EvalFrame {
                    term: caller.clone(),
                    env: Env::default(),
                    step: EvalStep::Apply(0),
                })
            });
        loans
            .into_iter()
            .for_each(|loan| session.heap().end_loan(loan));
        Ok(function.sibling(&mut session, outcome?, Some(result)))
    }

    fn run_code(&self, code: &Handle) -> Result<Handle, Error> {
        let mut session = self.session();
        let start = session
            .evaluator()
            .run(code.root.value, code.root.top)
            .map_err(|fault| fault.at(&code.span))?;
        let StepOutcome::Frame(frame) = start else {
            unreachable!("running code starts with a frame")
        };
        let value = session.finish(frame)?;
        let ty = code
            .ty
            .as_ref()
            .and_then(|ty| ty.kind().children().next().cloned());
        Ok(code.sibling(&mut session, value, ty))
    }

    fn term(&self, code: &Handle) -> Result<Term, Error> {
        self.session()
            .evaluator()
            .whole_code(code.root.value)
            .cloned()
            .map_err(|fault| fault.at(&code.span))
    }

    fn view(&self, handle: &Handle) -> View<Handle> {
        let (mut session, value) = (self.session(), handle.root.value);
        let heap = session.heap();
        if let Some(literal) = heap.as_literal(value) {
            return View::Literal(literal);
        }
        if let RuntimeValue::Opaque(token) = value {
            return View::Opaque(token);
        }
        let Some(object) = heap.object(value) else {
            unreachable!("the other values are literals")
        };
        let (types, mut values) = (handle.part_types(object), heap.parts(value).to_vec());
        let mut view = match object {
            Object::Bytes(bytes, _) => return View::Bytes(bytes.clone()),
            Object::Packed(numbers, _) => return View::Packed(numbers.to_owned()),
            Object::Code(_) => return View::Code,
            Object::Locus(_) => return View::Locus,
            Object::Cell(contents) => {
                let contents = *contents;
                return View::Ref(handle.sibling(&mut session, contents, types.into_iter().next()));
            }
            Object::Tuple(_) => View::Tuple(Vec::new()),
            Object::Array(..) => View::Array(Vec::new()),
            Object::Iarray(_) => View::Iarray(Vec::new()),
            Object::Case(ctor, _) => View::Case(ctor.clone(), Vec::new()),
            Object::Closure(..) | Object::Partial(..) => return View::Function,
            Object::String(_) | Object::Entry(_) | Object::Site(_) | Object::Free => {
                unreachable!("a string is a literal, and the others are not values")
            }
        };
        if let View::Tuple(parts)
        | View::Array(parts)
        | View::Iarray(parts)
        | View::Case(_, parts) = &mut view
        {
            let mut types = types.iter().cycle();
            parts.extend(
                values
                    .drain(..)
                    .map(|value| handle.sibling(&mut session, value, types.next().cloned())),
            );
        }
        view
    }

    fn read(&self, handle: &Handle) -> Result<Datum<'static>, Error> {
        let copy = self.session().evaluator().export(&[handle.root.value]);
        copy.map(|(mut data, _)| data.swap_remove(0))
            .map_err(|fault| fault.at(&handle.span))
    }

    fn state(&self, value: &Handle) -> Vec<StateHolder> {
        let state = self.session().heap().state([&*value.root]);
        state.into_iter().map(|(_, holder)| holder).collect()
    }

    /// Any thread may use this machine, so the function stays in it. But machine code must refuse
    /// some functions, and this refuses the same ones.
    fn move_out(&self, function: Handle) -> Result<(Self, Handle), (Handle, MoveRefusal)> {
        let mut session = self.session();
        if session.is_nested() {
            return Err((function, MoveRefusal::Busy));
        }
        // With a root of its own, the old one is left only if another handle has it.
        let moved = function.sibling(&mut session, function.root.value, function.ty.clone());
        drop(function);
        let mut state = session.heap().state([&*moved.root]);
        if !state.is_empty() {
            let mut others = session.roots();
            others.retain(|root| !Arc::ptr_eq(root, &moved.root));
            let held = session.heap().state(others.iter().map(|root| &**root));
            let held = FxHashSet::from_iter(held.into_iter().map(|(address, _)| address));
            state.retain(|(address, _)| held.contains(address));
        }
        if state.is_empty() {
            return Ok((self.clone(), moved));
        }
        let holders = state.into_iter().map(|(_, holder)| holder).collect();
        Err((moved, MoveRefusal::HeldElsewhere(holders)))
    }

    fn address(&self, handle: &Handle) -> Option<usize> {
        let RuntimeValue::Object(address) = handle.root.value else {
            return None;
        };
        matches!(
            self.session().heap().at(address),
            Object::Cell(_) | Object::Array(..) | Object::Case(..)
        )
        .then_some(address.0.get() as usize)
    }
}

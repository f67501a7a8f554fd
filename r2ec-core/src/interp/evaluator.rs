//! The loop that takes steps, and the limits that it keeps to.

use std::cell::Cell;
use std::sync::{Arc, Weak};

use rustc_hash::FxHashMap;

use super::heap::Heap;
use super::value::{Address, Env, Object, RuntimeValue};
use crate::diagnostic::Error;
use crate::erased::{External, Term};
use crate::machine::{Config, Datum, Fault, Printer, RunningCall, Stream, check_interrupt};
use crate::prim::Prim;
use crate::source::Span;
use crate::types::LocusKind;

/// The most memory that is used whatever the limit, so that an [`Address`] fits 32 bits.
const MAX_MEMORY: u64 = 1 << 36;

/// How much fuel is spent between two looks at a call's own interrupt and deadline.
const RATION: u64 = 1 << 10;

/// How many steps a call takes before it lets another thread have the machine.
const TURN: usize = 1 << 12;

/// Work on a term. Values that it has been given so far are on top of [`EvalStack::values`].
pub struct EvalFrame {
    pub term: Term,
    pub env: Env,
    pub step: EvalStep,
}

/// What a [`EvalFrame`] does next, and the values that it has.
#[derive(Clone, Copy)]
pub enum EvalStep {
    /// `V^rt`, with this many of the term's operands.
    Evaluate(u32),
    /// Has a function: evaluates the argument at this index for it.
    Argument(u32),
    /// Has a function and an argument: applies it, then goes on from the argument at this index.
    Apply(u32),
    /// Has all the arguments of this primitive.
    Primitive(Prim),
    /// Has all the arguments of a host function, then the function as it was before the last.
    CallHost,
    /// Has the argument for the arms of a function.
    Select,
    /// Has the value of the binding at this index. The address is the last entry of those before
    /// it.
    Bind(u32, Option<Address>),
    /// Has a subject, and the value of the guard of the arm at this index, whose last entry is at
    /// the address.
    Guard(u32, Option<Address>),
    /// Has the value of the body of a `while`.
    RepeatWhile,
    /// Has the index and the last index of a `for`, and the value of its body.
    RepeatFor,
    /// `V^fut` at this level.
    Future(u32),
    /// Has the value of the operand of a splice.
    Spliced,
    /// Has the first name for the term's binders, and the code of this many children.
    Rebuild(u32),
    /// Has a locus of this kind and the code of its body.
    CloseLocus(LocusKind),
    /// Has a locus, the code of a function's name, and the code of the function.
    DefineRec,
}

/// How a step ends.
pub enum StepOutcome {
    /// With more to do before the frames on the stack: a tail call.
    Frame(EvalFrame),
    /// With a value for the newest frame.
    Return(RuntimeValue),
    /// With a request for the host, whose answer is for the newest frame.
    Ask(Box<HostRequest>),
}

/// What only the host can do.
pub enum HostRequest {
    Print(Stream, Vec<u8>),
    Call(Arc<External>, Vec<Datum<'static>>),
}

/// Why [`Evaluator::resume`] returned.
pub enum Pause {
    Done(RuntimeValue),
    Ask(HostRequest, Span),
    /// Other threads may have a turn. The newest frame is the one to go on with.
    TurnOver,
}

/// What is left to do in one call from the host.
#[derive(Default)]
pub struct EvalStack {
    pub frames: Vec<EvalFrame>,
    pub values: Vec<RuntimeValue>,
    /// The environment of the latest step.
    pub env: Env,
    /// Bytes of the stack limit taken by the calls that were waiting for the host when this one
    /// began.
    pub taken: usize,
    /// Identifies the thread that made the call.
    pub thread: usize,
}

/// A value that the host holds.
pub struct HostRoot {
    pub value: RuntimeValue,
    /// The environment at the top level of the program that made it.
    pub top: Env,
}

/// All that a machine keeps between calls.
#[derive(Default)]
pub struct MachineState {
    pub heap: Heap,
    pub roots: Vec<Weak<HostRoot>>,
    /// The calls that wait for their turn, or for a host function that may itself call the machine.
    pub waiting: FxHashMap<usize, EvalStack>,
    pub printer: Printer,
}

/// The fuel of one call from the host.
pub struct Fuel {
    left: u64,
    /// How much may be spent before the next look at the call's own interrupt and deadline.
    ration: Cell<u64>,
}

impl Fuel {
    pub fn new(units: Option<u64>) -> Self {
        Self {
            left: units.unwrap_or(u64::MAX),
            ration: Cell::new(RATION),
        }
    }
}

/// A call from the host while it has the machine to itself.
pub struct Evaluator<'a> {
    pub heap: &'a mut Heap,
    pub stack: &'a mut EvalStack,
    pub config: &'a Config,
    roots: &'a [Weak<HostRoot>],
    waiting: &'a FxHashMap<usize, EvalStack>,
    fuel: &'a mut Fuel,
}

impl StepOutcome {
    /// `V^rt(term, env)`
    pub fn evaluate(term: &Term, env: Env) -> Self {
        Self::Frame(EvalFrame {
            term: term.clone(),
            env,
            step: EvalStep::Evaluate(0),
        })
    }
}

impl EvalStack {
    /// Gives `value` to the newest frame, if there is one, and takes that off.
    pub fn deliver(&mut self, value: RuntimeValue) -> Option<EvalFrame> {
        let frame = self.frames.pop()?;
        self.values.push(value);
        Some(frame)
    }

    pub fn size(&self) -> usize {
        self.frames.len() * size_of::<EvalFrame>() + self.values.len() * size_of::<RuntimeValue>()
    }

    fn references(&self) -> impl Iterator<Item = RuntimeValue> {
        let bound = self.frames.iter().filter_map(|frame| match frame.step {
            EvalStep::Bind(_, last) | EvalStep::Guard(_, last) => last.map(RuntimeValue::Object),
            _ => None,
        });
        let envs = self.frames.iter().map(|frame| frame.env).chain([self.env]);
        envs.flat_map(Env::references)
            .chain(bound)
            .chain(self.values.iter().copied())
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(
        state: &'a mut MachineState,
        stack: &'a mut EvalStack,
        config: &'a Config,
        fuel: &'a mut Fuel,
    ) -> Self {
        Self {
            heap: &mut state.heap,
            stack,
            config,
            roots: &state.roots,
            waiting: &state.waiting,
            fuel,
        }
    }

    /// Takes steps until no frame is left, the host is needed, or the call's turn is over.
    pub fn resume(&mut self, mut frame: EvalFrame) -> Result<Pause, Error> {
        for _ in 0..TURN {
            frame = match self.step(&frame) {
                Ok(StepOutcome::Frame(frame)) => frame,
                Ok(StepOutcome::Return(value)) => match self.stack.deliver(value) {
                    Some(frame) => frame,
                    None => return Ok(Pause::Done(value)),
                },
                Ok(StepOutcome::Ask(request)) => {
                    return Ok(Pause::Ask(
                        *request,
                        self.site(&frame.term, frame.env).clone(),
                    ));
                }
                Err(fault) => return Err(fault.at(self.site(&frame.term, frame.env))),
            };
        }
        self.stack.frames.push(frame);
        Ok(Pause::TurnOver)
    }

    fn step(&mut self, frame: &EvalFrame) -> Result<StepOutcome, Fault> {
        let (term, env) = (&frame.term, frame.env);
        self.stack.env = env;
        self.spend(1)?;
        if self.stack.taken + self.stack.size() > self.config.limits.stack {
            return Err(Fault::StackOverflow);
        }
        if self.heap.is_due(0) {
            // The frame in hand is a root too.
            self.later(term, env, frame.step);
            self.collect(0)?;
            self.stack.frames.pop();
        }
        match frame.step {
            EvalStep::Evaluate(done) => self.evaluate(term, env, done),
            EvalStep::Argument(index) => self.argument(term, env, index),
            EvalStep::Apply(next) => self.apply(term, env, next),
            EvalStep::Primitive(prim) => self.primitive(prim, term, env),
            EvalStep::CallHost => self.call_host(),
            EvalStep::Select => self.select(term, env, 0),
            EvalStep::Bind(index, last) => self.let_bindings(term, env, index, last),
            EvalStep::Guard(index, last) => self.guard(term, env, index, last),
            EvalStep::RepeatWhile => {
                self.pop();
                Ok(StepOutcome::evaluate(term, env))
            }
            EvalStep::RepeatFor => self.repeat_for(term, env),
            EvalStep::Future(level) => self.future(term, env, level),
            EvalStep::Spliced => self.spliced(term),
            EvalStep::Rebuild(children) => self.rebuild(term, children as usize),
            EvalStep::CloseLocus(kind) => self.close_locus(kind, term, env),
            EvalStep::DefineRec => self.define_rec(term, env),
        }
    }

    /// The place in the user's program that is responsible for `term`.
    pub fn site<'t>(&'t self, term: &'t Term, env: Env) -> &'t Span {
        match env.origin.map(|origin| self.heap.at(origin)) {
            Some(Object::Site(span)) => span,
            _ => term.span(),
        }
    }

    /// Leaves `step` for when the next value comes back.
    pub fn later(&mut self, term: &Term, env: Env, step: EvalStep) {
        self.stack.frames.push(EvalFrame {
            term: term.clone(),
            env,
            step,
        });
    }

    pub fn push(&mut self, value: RuntimeValue) {
        self.stack.values.push(value);
    }

    pub fn pop(&mut self) -> RuntimeValue {
        self.stack
            .values
            .pop()
            .expect("each step has the values that it was promised")
    }

    /// Takes the newest `count` values, the oldest first.
    pub fn pop_many(&mut self, count: usize) -> Box<[RuntimeValue]> {
        let start = self.stack.values.len() - count;
        let taken = self.stack.values[start..].into();
        self.stack.values.truncate(start);
        taken
    }

    /// The paper's step limit. This is also where an interrupt is noticed.
    pub fn spend(&mut self, fuel: u64) -> Result<(), Fault> {
        self.fuel.left = self.fuel.left.checked_sub(fuel).ok_or(Fault::OutOfFuel)?;
        let ration = self.fuel.ration.get_mut();
        *ration = ration.saturating_sub(fuel);
        self.poll()
    }

    /// Stops if the host has interrupted, or the deadline has passed.
    pub fn poll(&self) -> Result<(), Fault> {
        check_interrupt(self.config.interrupt.as_ref())?;
        let ration = self.fuel.ration.get().checked_sub(1);
        self.fuel.ration.set(ration.unwrap_or(RATION));
        match ration {
            Some(_) => Ok(()),
            None => RunningCall::check(),
        }
    }

    /// Pays for going through `bytes` of memory.
    pub fn spend_on(&mut self, bytes: usize) -> Result<(), Fault> {
        self.spend(bytes as u64 / 64)
    }

    /// Makes room for `bytes`, and pays for filling them. This may collect, so the step must not
    /// have taken values off the stack that it still needs.
    pub fn reserve(&mut self, bytes: usize) -> Result<(), Fault> {
        if self.heap.is_due(bytes) {
            self.collect(bytes)?;
        }
        self.spend_on(bytes)
    }

    pub fn memory_limit(&self) -> usize {
        (self.config.limits.memory as u64).min(MAX_MEMORY) as usize
    }

    fn collect(&mut self, wanted: usize) -> Result<(), Fault> {
        let limit = self.memory_limit();
        let held = self
            .roots
            .iter()
            .filter_map(Weak::upgrade)
            .flat_map(|root| root.top.references().chain([root.value]));
        let roots = self
            .waiting
            .values()
            .chain([&*self.stack])
            .flat_map(EvalStack::references)
            .chain(held);
        let live = self.heap.collect(roots, limit, self.config.stress);
        if live.total.saturating_add(wanted) <= limit {
            return Ok(());
        }
        // Variables of unfinished calls are in the store here, and on the stack in machine code.
        let deep = self.stack.size() > limit / 1024 && self.stack.frames.len() > 1000;
        Err(if deep && live.environments > limit / 2 {
            Fault::StackOverflow
        } else {
            Fault::OutOfMemory
        })
    }

    /// The term in a code value, if it is small enough to run or to give out.
    pub fn whole_code(&self, code: RuntimeValue) -> Result<&Term, Fault> {
        let (term, limit) = (self.heap.to_quote(code)?, self.config.limits.code_size);
        if term.size() > limit {
            Err(Fault::CodeTooLarge(limit))
        } else {
            Ok(term)
        }
    }
}

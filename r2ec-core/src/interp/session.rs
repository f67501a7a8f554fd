//! One call from the host. It has the machine to itself, except while it waits for a host function
//! or gives another thread a turn.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use super::evaluator::{
    EvalFrame, EvalStack, Evaluator, Fuel, HostRequest, HostRoot, MachineState, Pause,
};
use super::heap::Heap;
use super::value::{Env, RuntimeValue};
use crate::diagnostic::Error;
use crate::machine::{Config, Datum, Fault, RunningCall, conforms};
use crate::stack::grow;

/// What a host function that calls the machine again is taken to use of the stack limit.
const HOST_FRAME: usize = 64 << 10;

/// A machine's state, which threads have in turns.
#[derive(Default)]
pub struct SharedState {
    state: Mutex<MachineState>,
    /// The thread that is next holds this while it waits. So one whose turn has just ended cannot
    /// take the state straight back, and an endless call does not keep others from running.
    next: Mutex<()>,
}

pub struct HostSession<'a> {
    machine: &'a SharedState,
    /// Absent only while the host is at work.
    state: Option<MutexGuard<'a, MachineState>>,
    config: &'a Config,
    fuel: Fuel,
    _call: RunningCall,
    pub stack: EvalStack,
}

impl<'a> HostSession<'a> {
    pub fn new(machine: &'a SharedState, config: &'a Config) -> Self {
        let call = RunningCall::start();
        let mut session = Self {
            machine,
            state: None,
            config,
            fuel: Fuel::new(call.fuel().or(config.limits.fuel)),
            _call: call,
            stack: EvalStack::default(),
        };
        session.stack.thread = this_thread();
        session.stack.taken = session
            .state()
            .waiting
            .values()
            .filter(|stack| stack.thread == this_thread())
            .map(|stack| HOST_FRAME + stack.size())
            .sum();
        session
    }

    fn state(&mut self) -> &mut MachineState {
        self.state.get_or_insert_with(|| lock(self.machine))
    }

    pub fn heap(&mut self) -> &mut Heap {
        &mut self.state().heap
    }

    pub fn evaluator(&mut self) -> Evaluator<'_> {
        let state = self.state.get_or_insert_with(|| lock(self.machine));
        Evaluator::new(state, &mut self.stack, self.config, &mut self.fuel)
    }

    /// Keeps a value and a top level alive for as long as the result is.
    pub fn root(&mut self, value: RuntimeValue, top: Env) -> Arc<HostRoot> {
        let (root, roots) = (Arc::new(HostRoot { value, top }), &mut self.state().roots);
        if roots.len() == roots.capacity() {
            roots.retain(|root| root.strong_count() > 0);
            roots.shrink_to(2 * roots.len() + 16);
            roots.reserve(roots.len());
        }
        roots.push(Arc::downgrade(&root));
        root
    }

    /// All that the host holds.
    pub fn roots(&mut self) -> Vec<Arc<HostRoot>> {
        self.state()
            .roots
            .iter()
            .filter_map(Weak::upgrade)
            .collect()
    }

    /// Whether it was started by a host function that another call of the machine waits for.
    pub fn is_nested(&self) -> bool {
        self.stack.taken > 0
    }

    /// Works on `frame` to the end.
    pub fn finish(&mut self, mut frame: EvalFrame) -> Result<RuntimeValue, Error> {
        loop {
            let answer = match self.evaluator().resume(frame)? {
                Pause::Done(value) => return Ok(value),
                Pause::Ask(request, site) => self.ask(request).map_err(|fault| fault.at(&site))?,
                Pause::TurnOver => {
                    self.outside(|| ());
                    frame = self.stack.frames.pop().expect("a turn ends with a frame");
                    continue;
                }
            };
            match self.stack.deliver(answer) {
                Some(next) => frame = next,
                None => return Ok(answer),
            }
        }
    }

    fn ask(&mut self, request: HostRequest) -> Result<RuntimeValue, Fault> {
        // The host may take far longer than the fuel for one step suggests.
        RunningCall::check()?;
        let config = self.config;
        match request {
            HostRequest::Print(stream, bytes) => {
                let text = self.state().printer.push(stream, &bytes);
                let printed = self.outside(|| (config.output)(stream, &text));
                printed
                    .map(|()| RuntimeValue::Unit)
                    .map_err(|cause| Fault::output(stream, cause))
            }
            HostRequest::Call(external, args) => {
                let host = self.evaluator().host(&external)?.clone();
                let result = self.outside(|| (host.call)(&external, args));
                let mut result: Datum<'_> =
                    result.map_err(|cause| Fault::Host(external.name.clone(), cause))?;
                let types = crate::machine::split_arrows(&external.ty, host.arity);
                let (_, ty) = types
                    .filter(|(_, ty)| conforms(&result, ty))
                    .ok_or_else(|| Fault::wrong_result(&external))?;
                let (heap, mut loans) = (self.heap(), Vec::new());
                let value = heap.import(&mut result, &ty, &mut loans);
                loans.into_iter().for_each(|loan| heap.end_loan(loan));
                Ok(value)
            }
        }
    }

    /// Lets go of the machine for `work`, leaving the stack where a collection will find it.
    fn outside<R>(&mut self, work: impl FnOnce() -> R) -> R {
        let (key, stack) = (
            std::ptr::from_ref(self).addr(),
            std::mem::take(&mut self.stack),
        );
        self.state().waiting.insert(key, stack);
        self.state = None;
        let result = grow(work);
        self.stack = self.state().waiting.remove(&key).unwrap_or_default();
        result
    }
}

/// Tells running threads apart. Unlike `thread::current`, it works while a thread is ending.
fn this_thread() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| std::ptr::from_ref(mark).addr())
}

/// A panic elsewhere cannot have left the store half changed in a way that matters to other calls.
fn lock(machine: &SharedState) -> MutexGuard<'_, MachineState> {
    let _next = machine.next.lock().unwrap_or_else(PoisonError::into_inner);
    machine.state.lock().unwrap_or_else(PoisonError::into_inner)
}

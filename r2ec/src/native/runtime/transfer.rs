//! Passing control to generated code, and taking its requests.
//!
//! Generated code trusts its arguments. So everything here relies on the rule that the rest of the back end keeps: a
//! word is only ever used at the type that the kernel gave it, and only while it is rooted.

#![allow(unsafe_code)]

use std::ptr;
use std::rc::Rc;

use r2ec_core::{Error, Span};

use super::{Runtime, Stop};
use crate::native::abi::Word;
use crate::native::abi::closure::{ARITY, CODE, MAX_ARITY};
use crate::native::context::{Context, Registers, Reply, Request};
use crate::native::platform::{apply_address, enter};
use crate::native::stack::Gauge;

/// What the gate calls. No panic gets past it.
pub extern "C" fn serve(context: &Context, code: u32, registers: &Registers) -> Reply {
    // SAFETY: `Runtime::new` stored the address, and generated code runs only while its runtime is borrowed.
    let runtime: &Runtime = unsafe { &*ptr::with_exposed_provenance(context.owner.get()) };
    match Stop::catching(|| runtime.serve(Request::of(code), registers)) {
        Ok(result) => Reply { result, failed: 0 },
        Err(stop) => {
            runtime.stop.set(Some(stop));
            Reply { result: 0, failed: 1 }
        }
    }
}

#[inline(always)]
fn registers(args: &[Word]) -> [Word; MAX_ARITY] {
    std::array::from_fn(|index| args.get(index).copied().unwrap_or(0))
}

/// The quickest way into a function of scalars.
#[derive(Clone)]
pub struct ScalarEntry {
    runtime: Rc<Runtime>,
    /// The runtime's, one load nearer.
    context: Rc<Context>,
    /// Absent if the function cannot go deep. Reading it can cost as much as the call.
    depth: Option<Gauge>,
    code: Word,
    closure: Word,
    /// The program's stack pointer when this way is open: that is, when nothing is running or has to be metered.
    open_at: Word,
}

impl Runtime {
    /// Applies a function to each argument in turn. The arguments must be rooted.
    pub(in crate::native) fn apply(&self, function: Word, args: &[Word]) -> Result<Word, Stop> {
        args.chunks(MAX_ARITY).try_fold(function, |function, args| {
            debug_assert!(self.heap.try_borrow_mut().is_ok());
            // SAFETY: see the module's rule. `self` owns the stack, and outlives the call.
            let result = unsafe { enter(&self.context, apply_address(args.len()), function, registers(args)) };
            result.ok_or_else(|| self.take_stop())
        })
    }

    fn take_stop(&self) -> Stop {
        self.stop.take().expect("the gate abandons a program only after `serve` has said why")
    }

    /// Prepares calls of `closure` with `count` arguments.
    pub(in crate::native) fn scalar_entry(self: &Rc<Self>, closure: Word, count: usize) -> ScalarEntry {
        let heap = self.heap();
        let is_exact = heap.memory.word(closure, ARITY) == count as Word;
        let code = if is_exact { heap.memory.word(closure, CODE) } else { apply_address(count.min(MAX_ARITY)) };
        let is_shallow =
            heap.unit(code).and_then(|unit| unit.function_at(code)).is_some_and(|placed| placed.is_shallow);
        ScalarEntry {
            runtime: Rc::clone(self),
            context: Rc::clone(&self.context),
            depth: (!is_shallow).then(|| self.stack.gauge()),
            code,
            closure,
            open_at: if self.meter.is_on() || count > MAX_ARITY { 0 } else { self.stack.top() },
        }
    }
}

impl ScalarEntry {
    /// Calls the function, which must be rooted, with as many scalars as this was made for.
    #[inline(always)]
    pub(in crate::native) fn call<const N: usize>(&self, args: [Word; N], span: &Span) -> Result<Word, Error> {
        if self.context.program_sp.get() != self.open_at {
            return self.call_in_session(args, span);
        }
        // SAFETY: as in `Runtime::apply`.
        let Some(result) = (unsafe { enter(&self.context, self.code, self.closure, registers(&args)) }) else {
            return Err(self.report_stop(span));
        };
        // SAFETY: `runtime` keeps its stack mapped.
        if self.depth.is_some_and(|depth| unsafe { depth.went_deep::<8>() }) {
            self.runtime.stack.shrink(&self.context);
        }
        Ok(result)
    }

    #[cold]
    fn report_stop(&self, span: &Span) -> Error {
        self.runtime.report(self.runtime.take_stop(), span)
    }

    #[inline(never)]
    fn call_in_session<const N: usize>(&self, args: [Word; N], span: &Span) -> Result<Word, Error> {
        self.runtime.session(span, || self.runtime.apply(self.closure, &args))
    }
}

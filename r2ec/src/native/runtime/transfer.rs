//! Passing control to generated code, and taking its requests.
//!
//! Generated code trusts its arguments. So everything here relies on the rule that the rest of the back end keeps: a
//! word is only ever used at the type that the kernel gave it, and only while it is rooted.

#![allow(unsafe_code)]

use std::ptr;

use r2ec_core::{Error, Span};

use super::{Runtime, Stop};
use crate::native::abi::closure::{ARITY, CODE, MAX_ARITY};
use crate::native::abi::{Routine, Word};
use crate::native::context::{Context, Registers, Reply, Request};
use crate::native::platform::arch::{Cpu, Processor};

/// What the gate calls. No panic gets past it.
pub extern "C" fn serve(context: &Context, code: u32, registers: &Registers) -> Reply {
    // SAFETY: `Runtime::new` stored the address, and generated code runs only while its runtime is borrowed.
    let runtime: &Runtime = unsafe { &*ptr::with_exposed_provenance(context.owner.get()) };
    let answer = || {
        let result = runtime.serve(Request::of(code), registers)?;
        Ok(runtime.check_code_can_run().map(|()| result)?)
    };
    match Stop::catching(answer) {
        Ok(result) => Reply { result, failed: 0 },
        Err(stop) => {
            runtime.stop.set(Some(stop));
            Reply { result: 0, failed: 1 }
        }
    }
}

/// The code that applies any closure to `count` arguments.
#[inline]
fn apply_address(count: usize) -> Word {
    Cpu::routine_address(Routine::Apply(count))
}

#[inline(always)]
fn registers(args: &[Word]) -> [Word; MAX_ARITY] {
    std::array::from_fn(|index| args.get(index).copied().unwrap_or(0))
}

/// The quickest way into a function of scalars.
#[derive(Clone, Copy)]
pub struct ScalarEntry {
    code: Word,
    closure: Word,
    /// Whether it needs little stack. Finding out afterwards can cost as much as the call.
    is_shallow: bool,
}

impl Runtime {
    /// Applies a function to each argument in turn. The arguments must be rooted.
    pub(in crate::native) fn apply(&self, function: Word, args: &[Word]) -> Result<Word, Stop> {
        args.chunks(MAX_ARITY).try_fold(function, |function, args| {
            debug_assert!(self.heap.try_borrow_mut().is_ok());
            self.check_code_can_run()?;
            // SAFETY: see the module's rule. `self` owns the stack, and outlives the call.
            let result = unsafe { Cpu::enter(&self.context, apply_address(args.len()), function, registers(args)) };
            result.ok_or_else(|| self.take_stop())
        })
    }

    fn take_stop(&self) -> Stop {
        self.stop.take().expect("the gate abandons a program only after `serve` has said why")
    }

    /// Prepares calls of `closure` with `count` arguments.
    pub(in crate::native) fn scalar_entry(&self, closure: Word, count: usize) -> ScalarEntry {
        let heap = self.heap();
        let is_exact = heap.memory.word(closure, ARITY) == count as Word;
        let code = if is_exact { heap.memory.word(closure, CODE) } else { apply_address(count.min(MAX_ARITY)) };
        let is_shallow =
            heap.unit(code).and_then(|unit| unit.function_at(code)).is_some_and(|placed| placed.is_shallow);
        ScalarEntry { code, closure, is_shallow }
    }

    /// Calls a function, which must be rooted, with as many scalars as `entry` was made for.
    #[inline(always)]
    pub(in crate::native) fn call_scalars<const N: usize>(
        &self,
        entry: &ScalarEntry,
        args: [Word; N],
        span: &Span,
    ) -> Result<Word, Error> {
        let context = &*self.context;
        if N > MAX_ARITY || context.program_sp.get() != context.direct_sp.get() {
            return self.call_in_session(entry.closure, args, span);
        }
        // SAFETY: as in `Runtime::apply`.
        let Some(result) = (unsafe { Cpu::enter(context, entry.code, entry.closure, registers(&args)) }) else {
            return Err(self.report_stop(span));
        };
        if !entry.is_shallow && self.stack.went_deep::<8>() {
            self.stack.shrink(context);
        }
        Ok(result)
    }

    #[cold]
    fn report_stop(&self, span: &Span) -> Error {
        self.report(self.take_stop(), span)
    }

    #[inline(never)]
    fn call_in_session<const N: usize>(&self, closure: Word, args: [Word; N], span: &Span) -> Result<Word, Error> {
        self.session(span, || self.apply(closure, &args))
    }
}

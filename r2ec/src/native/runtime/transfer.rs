//! Passing control to generated code, and taking its requests.
//!
//! A word does not say what type it has, and generated code trusts its arguments. So a function
//! that runs code, or reads a word in a way that only its type makes sound, is `unsafe`. Each asks
//! for the same thing, a *live value* of some type: a word that has the type which the kernel gave
//! it, and that has been reachable from a root at every collection since it was made.
//!
//! The chain of reasoning starts in `host`, where a checked program or a typed handle is the proof.
//! It continues through generated code, whose requests are well typed because its term was.

#![allow(unsafe_code)]

use std::ptr;

use r2ec_core::internal::machine::RunningCall;
use r2ec_core::{Error, Span};

use super::{Runtime, Stop};
use crate::native::abi::closure::{ARITY, CODE, MAX_ARITY};
use crate::native::abi::{Routine, Word};
use crate::native::context::{Context, Registers, Reply, Request};
use crate::native::platform::arch::{Cpu, Processor};

/// What the gate calls. No panic gets past it.
///
/// # Safety
///
/// Only the gate may call it, with a request from generated code that is running with `context`.
pub unsafe extern "C" fn serve(context: &Context, code: u32, registers: &Registers) -> Reply {
    // SAFETY: `Runtime::new` stored the address, and generated code runs only while its runtime is
    // borrowed.
    let runtime: &Runtime = unsafe { &*ptr::with_exposed_provenance(context.owner.get()) };
    // SAFETY: the caller vouches for the request.
    unsafe {
        if code == Request::Host.code() {
            reply::<true>(runtime, code, registers)
        } else {
            reply::<false>(runtime, code, registers)
        }
    }
}

/// Host functions have a copy of this to themselves, which spares them the large frame that the
/// helpers need.
///
/// # Safety
///
/// As for [`serve`].
#[inline(never)]
unsafe extern "C" fn reply<const IS_HOST: bool>(
    runtime: &Runtime,
    code: u32,
    registers: &Registers,
) -> Reply {
    let answer = || {
        let request = if IS_HOST {
            Request::Host
        } else {
            Request::of(code)
        };
        // SAFETY: the caller vouches for the request.
        let result = unsafe { runtime.serve(request, registers) }?;
        Ok(runtime.check_code_can_run().map(|()| result)?)
    };
    match Stop::catching(answer) {
        Ok(result) => Reply { result, failed: 0 },
        Err(stop) => {
            runtime.stop.set(Some(stop));
            Reply {
                result: 0,
                failed: 1,
            }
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
    /// Whether it is known to need little stack. Looking afterwards can cost as much as the call.
    is_shallow: bool,
}

impl ScalarEntry {
    pub(super) fn new(code: Word, closure: Word, is_shallow: bool) -> Self {
        Self {
            code,
            closure,
            is_shallow,
        }
    }
}

impl Runtime {
    /// Applies a function to each argument in turn. The result is not rooted.
    ///
    /// # Safety
    ///
    /// `function` and `args` must be live values of this machine or its guest, and stay rooted
    /// during the call. The function's type must accept those arguments. The heap must not be
    /// borrowed.
    pub(in crate::native) unsafe fn apply(
        &self,
        function: Word,
        args: &[Word],
    ) -> Result<Word, Stop> {
        self.meter.check_interrupt()?;
        args.chunks(MAX_ARITY).try_fold(function, |function, args| {
            debug_assert!(self.heap.try_borrow_mut().is_ok());
            self.check_code_can_run()?;
            // SAFETY: the caller vouches for the types, and each call but the last gives a function
            // for the next. `self` owns the stack and outlives the call.
            let result = unsafe {
                Cpu::enter(
                    &self.context,
                    apply_address(args.len()),
                    function,
                    registers(args),
                )
            };
            result.ok_or_else(|| self.take_stop())
        })
    }

    fn take_stop(&self) -> Stop {
        self.stop
            .take()
            .expect("the gate abandons a program only after `serve` has said why")
    }

    /// Prepares calls of `closure` with `count` arguments.
    pub(in crate::native) fn scalar_entry(&self, closure: Word, count: usize) -> ScalarEntry {
        let heap = self.heap();
        let first = count.min(MAX_ARITY);
        let is_exact = heap.memory.word(closure, ARITY) == first as Word;
        let code = if is_exact {
            heap.memory.word(closure, CODE)
        } else {
            apply_address(first)
        };
        let is_shallow = heap
            .any_unit(code)
            .and_then(|unit| unit.function_at(code))
            .is_some_and(|placed| placed.is_shallow && count == first);
        ScalarEntry {
            code,
            closure,
            is_shallow,
        }
    }

    /// Calls a function of scalars. When nothing else is running, it needs no session and only
    /// switches stacks.
    ///
    /// # Safety
    ///
    /// `entry` must have been made for `N` arguments. Its closure and `args` must be as
    /// [`Runtime::apply`] requires.
    #[inline(always)]
    pub(in crate::native) unsafe fn call_scalars<const N: usize>(
        &self,
        entry: &ScalarEntry,
        args: [Word; N],
        span: &Span,
    ) -> Result<Word, Error> {
        let context = &*self.context;
        // SAFETY: all three ways have the caller's contract, and the last two are taken only when
        // nothing else is running.
        unsafe {
            if context.program_sp.get() != context.direct_sp.get() {
                self.call_in_session(entry.closure, args, span)
            } else if self.meter.is_on() && !self.meter.start_quickly() {
                self.call_with_bounds(entry, args, span)
            } else {
                self.call_directly(entry, args, span)
            }
        }
    }

    /// # Safety
    ///
    /// As for [`Runtime::call_scalars`], and nothing else may be running.
    #[inline(always)]
    unsafe fn call_directly<const N: usize>(
        &self,
        entry: &ScalarEntry,
        args: [Word; N],
        span: &Span,
    ) -> Result<Word, Error> {
        let context = &*self.context;
        // SAFETY: the caller vouches for the types, and `scalar_entry` chose the code for the
        // arguments that fit in registers. `self` owns the stack and outlives the call.
        let mut result =
            unsafe { Cpu::enter(context, entry.code, entry.closure, registers(&args)) };
        for rest in args[N.min(MAX_ARITY)..].chunks(MAX_ARITY) {
            let Some(function) = result else { break };
            // SAFETY: the last call gave a function of the remaining arguments, and nothing has
            // been collected since.
            result = unsafe {
                Cpu::enter(
                    context,
                    apply_address(rest.len()),
                    function,
                    registers(rest),
                )
            };
        }
        let Some(result) = result else {
            return Err(self.report_stop(span));
        };
        if !entry.is_shallow && self.stack.went_deep::<8>() {
            self.stack.shrink(context);
        }
        Ok(result)
    }

    /// Makes a call that may have limits of its own, or for which an interrupt is waiting.
    ///
    /// # Safety
    ///
    /// As for [`Runtime::call_directly`].
    #[inline(never)]
    unsafe fn call_with_bounds<const N: usize>(
        &self,
        entry: &ScalarEntry,
        args: [Word; N],
        span: &Span,
    ) -> Result<Word, Error> {
        let call = RunningCall::start();
        self.meter.start(&call);
        self.meter
            .check_interrupt()
            .map_err(|fault| fault.at(span))?;
        // SAFETY: the two functions have the same contract.
        unsafe { self.call_directly(entry, args, span) }
    }

    #[cold]
    fn report_stop(&self, span: &Span) -> Error {
        self.report(self.take_stop(), span)
    }

    /// # Safety
    ///
    /// As for [`Runtime::apply`].
    #[cold]
    #[inline(never)]
    unsafe fn call_in_session<const N: usize>(
        &self,
        closure: Word,
        args: [Word; N],
        span: &Span,
    ) -> Result<Word, Error> {
        // SAFETY: the two functions have the same contract.
        self.session(span, || unsafe { self.apply(closure, &args) })
    }
}

//! Functions that many threads can call at once.
//!
//! The function's objects stay where they are, pinned in the heap that made them. They are all
//! immutable, so any thread may read them. Each call runs on the calling thread's worker: a machine
//! whose collector ignores addresses outside its own range. Nothing in a worker's heap is ever seen
//! by another heap, and results leave as copies.

#![allow(unsafe_code)]

use std::iter;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use r2ec_core::internal::machine::{Datum, Fault, Need};
use r2ec_core::internal::types::{Type, TypeKind};
use r2ec_core::{Error, Span};

use super::Value;
use super::direct::{Callee, DirectCall};
use super::function::{ScalarCall, not_scalars};
use super::value::{CallArguments, CallSignature, RootedWord, TOO_MANY};
use crate::native::abi::Word;
use crate::native::data::export;
use crate::native::heap::{Island, ReachableState};
use crate::native::runtime::{EngineId, Escape, NativeFailure, Runtime, with_worker};

/// A function that reaches no mutable state. It outlives its machine, and each thread has that
/// machine's limits.
#[derive(Clone)]
pub struct SharedFunction(Arc<SharedState>);

/// Every call reads it. The alignment keeps it off the cache lines of the reference counts, which
/// other threads write when they clone the function.
#[repr(align(128))]
struct SharedState {
    engine: EngineId,
    island: Island,
    /// Whether the island's code has been sealed. That waits for the first call, so that functions
    /// which are compiled and shared one after another still fill their pages.
    is_sealed: AtomicBool,
    closure: Arc<Word>,
    ty: Type,
    span: Span,
    /// The types in a call with all its arguments.
    signature: CallSignature,
    scalars: Option<ScalarCall>,
}

/// Makes a function callable from any thread, unless it can reach mutable state.
pub fn share(value: &Value) -> Result<SharedFunction, Error> {
    let RootedWord { runtime, word, .. } = value.root();
    let heap = runtime.heap();
    if heap.state(*word, usize::MAX) != ReachableState::None {
        return Err(Fault::NotShareable.at(value.span()));
    }
    let results = iter::successors(Some(value.ty()), |ty| match ty.kind() {
        TypeKind::Fun(_, result) => Some(result),
        _ => None,
    });
    let arity = results.count() - 1;
    Ok(SharedFunction(Arc::new(SharedState {
        engine: runtime.id,
        island: heap.island(vec![*word], Arc::clone(&runtime.own_config)),
        is_sealed: AtomicBool::new(false),
        closure: runtime.roots.pin(*word),
        ty: value.ty().clone(),
        span: value.span().clone(),
        signature: CallSignature::new(value.ty(), arity).ok_or(NativeFailure::Misuse(TOO_MANY))?,
        scalars: ScalarCall::new(value, arity),
    })))
}

impl SharedFunction {
    /// As [`Function::call_scalars`](super::Function::call_scalars).
    #[inline(always)]
    pub fn call_scalars<const N: usize>(&self, args: [u64; N]) -> Result<u64, Error> {
        let shared = &*self.0;
        let call = shared.scalars.as_ref().ok_or_else(not_scalars)?;
        // SAFETY: the function is pinned and is the worker's guest, and it reaches only immutable
        // objects.
        unsafe { shared.on_worker(|worker| call.on(worker, args, &shared.span)) }
    }

    /// Applies it to each argument in turn, lending what is borrowed, and copies the result.
    pub fn call(&self, args: &mut [Datum<'_>]) -> Result<Datum<'static>, Error> {
        let shared = &*self.0;
        let partial;
        let signature = if args.len() == shared.signature.params.len() {
            &shared.signature
        } else {
            partial = CallSignature::new(&shared.ty, args.len())
                .ok_or(NativeFailure::Misuse(TOO_MANY))?;
            &partial
        };
        let mut data = CallArguments::from_iter(signature.params.iter().zip(args));
        let mut run = |worker: &Runtime| {
            // SAFETY: the function is pinned and is the worker's guest. `lending` has checked the
            // arguments against its parameters, and roots them.
            let call = |words: &[Word]| unsafe { worker.apply(*shared.closure, words) };
            // SAFETY: the function reaches no cell, so it can leave an argument only in its result.
            let result =
                unsafe { worker.lending(&mut data, call, || Escape::Result(&signature.result)) }?;
            let mut room = worker.config().limits.memory;
            // SAFETY: this is the result's type, and nothing has been collected since `lending`
            // kept it.
            Ok(unsafe { export(&worker.heap(), signature.result.ty(), result, &mut room) }?)
        };
        // SAFETY: `run` reaches the function's heap only through the function.
        unsafe { shared.on_worker(|worker| worker.session(&shared.span, || run(worker))) }
    }
}

// SAFETY: the function is pinned, and `on_worker` makes it the guest of the worker.
unsafe impl Callee for SharedFunction {
    #[inline(always)]
    fn with_machine<T>(&self, work: impl FnOnce(&Runtime) -> Result<T, Error>) -> Result<T, Error> {
        // SAFETY: only a `DirectCall` gives work, and it has nothing of that heap but the function.
        unsafe { self.0.on_worker(work) }
    }
}

impl DirectCall<SharedFunction> {
    /// Shares `function`, for calls with `arity` arguments.
    pub(crate) fn shared(function: &Value, arity: usize) -> Result<Self, Error> {
        // SAFETY: the callee is made from this function.
        let call = unsafe { Self::new(share(function)?, function, arity) };
        call.ok_or_else(|| NativeFailure::Misuse(TOO_MANY).into())
    }
}

impl SharedState {
    /// # Safety
    ///
    /// Of the function's heap, `call` may use only what the function reaches.
    #[inline(always)]
    unsafe fn on_worker<T>(
        &self,
        call: impl FnOnce(&Runtime) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if !self.is_sealed.load(Ordering::Acquire) {
            self.seal()?;
        }
        // SAFETY: the island is sealed. `self.closure` pins all that the function reaches, and
        // `share` found it to be immutable.
        unsafe { with_worker(self.engine, &self.island, &self.span, call) }
    }

    #[cold]
    fn seal(&self) -> Result<(), Error> {
        self.island
            .seal()
            .map_err(|cause| Fault::from(cause.of(Need::MachineCode)).at(&self.span))?;
        self.is_sealed.store(true, Ordering::Release);
        Ok(())
    }
}

//! Functions that many threads can call at once.
//!
//! The function's objects stay where they are, pinned in the heap that made them. They are all immutable, so any
//! thread may read them. Each calling thread leases a worker: a machine of its own, whose collector ignores addresses
//! outside its range. Nothing in a worker's heap is ever seen by another heap, and results leave as copies.

#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::{iter, ptr};

use r2ec_core::internal::machine::{Config, Datum, Fault};
use r2ec_core::internal::types::{Type, TypeKind};
use r2ec_core::{Error, Span};

use super::function::not_scalars;
use super::value::Root;
use super::{Function, Value};
use crate::native::abi::Word;
use crate::native::heap::{Island, State};
use crate::native::runtime::Runtime;

/// A function that reaches no mutable state. It outlives its machine, and each thread has that machine's limits.
#[derive(Clone)]
pub struct SharedFunction(Arc<Shared>);

struct Shared {
    /// Never zero, and never used again.
    id: u64,
    pool: Mutex<Pool>,
    config: Config,
    ty: Type,
    span: Span,
    /// Above the ids in any code that the function holds.
    next_name: Word,
    island: Arc<Island>,
    closure: Arc<Word>,
}

/// The function owns its workers, so that dropping it frees them, whatever their threads are doing.
#[derive(Default)]
struct Pool {
    workers: Vec<Arc<Worker>>,
    idle: Vec<usize>,
}

struct Worker {
    value: Value,
    scalars: Option<Function>,
}

// SAFETY: every `Rc` to a worker's machine is inside the worker, or lives only for one call on it. It is used only by
// the thread that has leased it, leases change hands under the pool's lock, and it is dropped only with the function,
// when no call can be in progress.
unsafe impl Send for Worker {}
// SAFETY: as above.
unsafe impl Sync for Worker {}

/// A thread's right to a worker, until the thread ends.
struct Lease {
    id: u64,
    owner: Weak<Shared>,
    index: usize,
    worker: *const Worker,
}

impl Drop for Lease {
    fn drop(&mut self) {
        LATEST.set((0, ptr::null()));
        if let Some(shared) = self.owner.upgrade() {
            shared.pool().idle.push(self.index);
        }
    }
}

thread_local! {
    static LEASES: RefCell<Vec<Lease>> = const { RefCell::new(Vec::new()) };
    /// The id and worker of one of `LEASES`.
    static LATEST: Cell<(u64, *const Worker)> = const { Cell::new((0, ptr::null())) };
}

/// Makes a function callable from any thread, unless it can reach mutable state.
pub fn share(value: &Value) -> Result<SharedFunction, Error> {
    static NEXT_ID: AtomicU64 = AtomicU64::new(1);
    let Root { runtime, word, .. } = &*value.root;
    let heap = runtime.heap();
    if heap.state(*word, usize::MAX) != State::None {
        return Err(Fault::NotShareable.at(&value.span));
    }
    Ok(SharedFunction(Arc::new(Shared {
        id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
        pool: Mutex::default(),
        config: runtime.config.clone(),
        ty: value.ty.clone(),
        span: value.span.clone(),
        next_name: runtime.context.next_name.get(),
        island: Arc::new(heap.island(*word)),
        closure: runtime.roots.pin(*word),
    })))
}

impl Shared {
    fn pool(&self) -> MutexGuard<'_, Pool> {
        self.pool.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn new_worker(&self) -> Result<Worker, Error> {
        let runtime = Runtime::new(self.config.clone(), Some(Arc::clone(&self.island)))?;
        runtime.context.next_name.set(self.next_name);
        let value = Value { root: Root::new(&runtime, *self.closure), ty: self.ty.clone(), span: self.span.clone() };
        let results = iter::successors(Some(&self.ty), |ty| match ty.kind() {
            TypeKind::Fun(_, result) => Some(result),
            _ => None,
        });
        Ok(Worker { scalars: Function::new(&value, results.count() - 1), value })
    }

    fn lease(self: &Arc<Self>) -> Result<Lease, Error> {
        let mut pool = self.pool();
        let index = pool.idle.pop().unwrap_or(pool.workers.len());
        if index == pool.workers.len() {
            pool.workers.push(Arc::new(self.new_worker()?));
        }
        Ok(Lease { id: self.id, owner: Arc::downgrade(self), index, worker: Arc::as_ptr(&pool.workers[index]) })
    }
}

impl SharedFunction {
    /// As [`Function::call_scalars`].
    #[inline(always)]
    pub fn call_scalars<const N: usize>(&self, args: [u64; N]) -> Result<u64, Error> {
        self.with_worker(|worker| worker.scalars.as_ref().ok_or_else(not_scalars)?.call_scalars(args))
    }

    /// Applies it to each argument in turn, lending what is borrowed, and copies the result.
    pub fn call(&self, args: &mut [Datum<'_>]) -> Result<Datum<'static>, Error> {
        self.with_worker(|worker| worker.value.apply(&vec![None; args.len()], args.iter_mut().collect())?.read())
    }

    #[inline(always)]
    fn with_worker<T>(&self, call: impl FnOnce(&Worker) -> Result<T, Error>) -> Result<T, Error> {
        let (id, latest) = LATEST.get();
        let (worker, _lease) = if id == self.0.id { (latest, None) } else { self.find_worker()? };
        // SAFETY: this thread has a lease of the worker, which `self` keeps alive.
        call(unsafe { &*worker })
    }

    /// This thread's worker. A thread that is ending can keep no lease, and gets one for the call.
    #[inline(never)]
    fn find_worker(&self) -> Result<(*const Worker, Option<Box<Lease>>), Error> {
        let kept = LEASES.try_with(|leases| {
            let mut leases = leases.borrow_mut();
            if !leases.iter().any(|lease| lease.id == self.0.id) {
                leases.retain(|lease| lease.owner.strong_count() > 0);
                leases.push(self.0.lease()?);
            }
            let lease = leases.iter().find(|lease| lease.id == self.0.id).expect("it was just added");
            LATEST.set((lease.id, lease.worker));
            Ok((lease.worker, None))
        });
        kept.unwrap_or_else(|_| self.0.lease().map(|lease| (lease.worker, Some(Box::new(lease)))))
    }
}

//! The machines on which a thread runs shared functions.
//!
//! A shared function leaves nothing behind: it reaches no mutable state, and its result is copied
//! out. So one machine, a *worker*, serves all the shared functions that a thread calls, from any
//! engine. For each call it takes on the limits of the function's engine, and has the function's
//! [`Island`] as its guest.
//!
//! A thread needs a second worker only while a host function, called from one engine's shared
//! function, calls another engine's. Workers are freed when their thread ends.

#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::ptr;
use std::rc::Rc;

use r2ec_core::internal::machine::{Config, Denial, Fault, Limits};
use r2ec_core::{Error, Span};

use super::{EngineId, Runtime};
use crate::native::abi::Word;
use crate::native::heap::Island;

/// Workers number their variables from here. No engine ever gets this far, so they cannot clash
/// with those in a guest's code.
pub(super) const FIRST_NAME: Word = 1 << 62;

const NO_WORKER: (EngineId, *const Runtime) = (EngineId(0), ptr::null());

thread_local! {
    static WORKERS: RefCell<Vec<Worker>> = const { RefCell::new(Vec::new()) };
    /// The worker that was used last, and the engine that it is set up for. It is one of `WORKERS`.
    static LATEST: Cell<(EngineId, *const Runtime)> = const { Cell::new(NO_WORKER) };
}

struct Worker {
    runtime: Rc<Runtime>,
    /// Whose limits are in force.
    engine: EngineId,
    /// What the library values that it has compiled depend on.
    library: LibrarySettings,
}

#[derive(PartialEq)]
struct LibrarySettings {
    is_metered: bool,
    is_optimised: bool,
}

/// Runs `call` on one of this thread's workers, with `island`, which comes from `engine`, as its
/// guest. If there is no memory for a worker, the error is at `span`.
///
/// # Safety
///
/// The island must be sealed. Of its heap, `call` may use only immutable objects that stay pinned.
#[inline(always)]
pub unsafe fn with_worker<T>(
    engine: EngineId,
    island: &Island,
    span: &Span,
    call: impl FnOnce(&Runtime) -> Result<T, Error>,
) -> Result<T, Error> {
    let (latest, worker) = LATEST.get();
    let found;
    let runtime = if latest == engine {
        // SAFETY: no engine has the id in `NO_WORKER`, so this is one of `WORKERS`. Dropping a
        // worker clears `LATEST`, and never frees a runtime that has a guest.
        unsafe { &*worker }
    } else {
        found = find_worker(engine, &island.config, span)?;
        &*found
    };
    // SAFETY: what the guest gives is borrowed from the runtime, and `call` cannot keep that
    // borrow. The caller vouches for what `call` reads.
    let result = unsafe { runtime.guest.during(island, || call(runtime)) };
    if runtime.is_untidy.get() {
        runtime.tidy();
    }
    result
}

#[inline(never)]
fn find_worker(engine: EngineId, config: &Config, span: &Span) -> Result<Rc<Runtime>, Error> {
    let kept = WORKERS.try_with(|workers| {
        let runtime = choose(&mut workers.borrow_mut(), engine, config)?;
        LATEST.set((engine, Rc::as_ptr(&runtime)));
        Ok(runtime)
    });
    // A thread that is ending can keep no worker, and gets one for the call.
    kept.unwrap_or_else(|_| choose(&mut Vec::new(), engine, config))
        .map_err(|denial| Fault::from(denial).at(span))
}

fn choose(
    workers: &mut Vec<Worker>,
    engine: EngineId,
    config: &Config,
) -> Result<Rc<Runtime>, Denial> {
    // A nested call of the same engine shares the outer call's heap and stack, as it does when
    // nothing is shared.
    if let Some(worker) = workers.iter().find(|worker| worker.engine == engine) {
        return Ok(Rc::clone(&worker.runtime));
    }
    let idle = workers
        .iter()
        .position(|worker| worker.runtime.guest.island().is_none());
    let mut worker = match idle.map(|index| workers.remove(index)) {
        Some(worker) if worker.can_serve(config) => worker,
        unfit => Worker::new(
            engine,
            config,
            unfit.map(|worker| worker.runtime.own_config.limits),
        )?,
    };
    worker.set_up(engine, config);
    let runtime = Rc::clone(&worker.runtime);
    workers.insert(0, worker);
    Ok(runtime)
}

impl Worker {
    /// A worker that is as large as `config` needs, and as the one that it replaces. So a thread
    /// that takes turns between engines soon has one that serves them all.
    fn new(engine: EngineId, config: &Config, replaced: Option<Limits>) -> Result<Self, Denial> {
        let (wanted, old) = (config.limits, replaced.unwrap_or(config.limits));
        let limits = Limits {
            memory: wanted.memory.max(old.memory),
            stack: wanted.stack.max(old.stack),
            ..wanted
        };
        let runtime = Runtime::new(Config {
            limits,
            stress: config.stress,
            ..Config::default()
        })?;
        runtime.context.next_name.set(FIRST_NAME);
        Ok(Self {
            runtime,
            engine,
            library: LibrarySettings::of(config),
        })
    }

    fn can_serve(&self, config: &Config) -> bool {
        let own = &self.runtime.own_config;
        own.limits.memory >= config.limits.memory
            && own.limits.stack >= config.limits.stack
            && own.stress == config.stress
            && self.runtime.check_code_can_run().is_ok()
    }

    /// Forgets the engine that it served before.
    fn set_up(&mut self, engine: EngineId, config: &Config) {
        let (runtime, library) = (&self.runtime, LibrarySettings::of(config));
        if library != self.library {
            runtime.roots.globals.borrow_mut().clear();
        }
        runtime.set_limits(config);
        runtime.context.site.set(0);
        runtime.printer.take();
        (self.engine, self.library) = (engine, library);
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        LATEST.set(NO_WORKER);
        // `process::exit` drops a thread's locals, even from a host function that is borrowing a
        // string of this heap.
        if self.runtime.guest.island().is_some() {
            std::mem::forget(Rc::clone(&self.runtime));
        }
    }
}

impl LibrarySettings {
    fn of(config: &Config) -> Self {
        Self {
            is_metered: config.is_metered(),
            is_optimised: config.optimise,
        }
    }
}

impl Runtime {
    /// Makes a worker that is out of memory let go of the library values that it has compiled,
    /// perhaps for other engines. Code that uses one keeps it. This tells whether there were any.
    #[cold]
    pub(super) fn forget_library(&self) -> bool {
        self.guest.island().is_some() && !self.roots.globals.take().is_empty()
    }

    /// Frees what shared functions have left in a worker, since their thread may never call again.
    #[cold]
    fn tidy(&self) {
        if self.guest.island().is_none() {
            self.is_untidy.set(false);
            drop(self.collect(&mut self.heap.borrow_mut()));
        }
    }
}

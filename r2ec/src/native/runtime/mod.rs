//! One machine: its heap, its stack, and the calls between the host and generated code.

mod borrowed;
mod departure;
mod external;
mod helpers;
mod install;
mod leaves;
mod lend;
mod link;
mod roots;
mod stop;
mod stub;
mod transfer;
mod worker;

use std::cell::{Cell, Ref, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use r2ec_core::internal::erased::Var;
use r2ec_core::internal::machine::{Config, Denial, Fault, Need, Printer, RunningCall};
use r2ec_core::internal::stack::grow;
use r2ec_core::{Diagnostic, Error, ErrorCode, Span};

use super::context::Context;
use super::heap::{Guest, Heap, check_executable_memory};
use super::meter::Meter;
use super::platform::{SUPPORTED, check_room_for_engine};
use super::stack::Stack;
use borrowed::Imports;
pub use borrowed::{BorrowedData, Keeping};
pub(crate) use external::{HostBinder, HostCall, WordHost};
pub use lend::Escape;
use roots::Roots;
pub use stop::{MISFIT, NativeFailure, Stop};
pub use stub::Stub;
pub use transfer::ScalarEntry;
pub use worker::with_worker;

/// How deep host functions may call back in. Each level also takes the host's stack, which has no
/// limit of ours.
const MAX_NESTING: usize = 256;

/// A heap that has grown past this is worth collecting when a shared function returns.
const UNTIDY_HEAP: usize = 16 << 20;

/// Tells engines apart. It is never zero, and never used again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct EngineId(u64);

/// The machine of an engine, of a thread's [`worker`], or of a function that has [left](departure)
/// its engine.
pub struct Runtime {
    pub id: EngineId,
    pub context: Rc<Context>,
    /// What it was made with. A guest brings its own, so read [`Runtime::config`].
    pub own_config: Arc<Config>,
    pub roots: Roots,
    imports: Imports,
    guest: Rc<Guest>,
    /// Never borrowed while generated code or a host function runs.
    heap: RefCell<Heap>,
    stack: Stack,
    meter: Meter,
    printer: RefCell<Printer>,
    /// Why generated code was just abandoned.
    stop: Cell<Option<Stop>>,
    nesting: Cell<usize>,
    /// Whether the heap may hold much garbage, or a host function. Only a worker has to care.
    is_untidy: Cell<bool>,
    /// Set if a page of its code could not be made executable again. Any function might call into
    /// that page, so none may run.
    lost_code: Cell<Option<Denial>>,
}

impl Runtime {
    /// The machine of a new engine, if this process can run machine code.
    pub fn for_engine(config: Config) -> Result<Rc<Self>, Error> {
        if !SUPPORTED {
            return Err(NativeFailure::UnsupportedTarget.into());
        }
        let start = || {
            check_room_for_engine().map_err(|cause| cause.of(Need::Heap))?;
            check_executable_memory().map_err(|cause| cause.of(Need::MachineCode))?;
            Self::new(config)
        };
        start().map_err(|denial| Diagnostic::from(denial).into())
    }

    fn new(config: Config) -> Result<Rc<Self>, Denial> {
        Self::with_guest(config, Guest::default())
    }

    fn with_guest(config: Config, guest: Guest) -> Result<Rc<Self>, Denial> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let stack = Stack::new(config.limits.stack).map_err(|cause| cause.of(Need::Stack))?;
        let context = Rc::new(Context {
            stack_limit: Cell::new(0),
            fuel: Cell::new(0),
            site: Cell::new(0),
            next_name: Cell::new(Var::FIRST_FRESH),
            host_sp: Cell::new(0),
            program_sp: Cell::new(stack.top()),
            serve: transfer::serve,
            owner: Cell::new(0),
            runs: std::array::from_fn(|_| Default::default()),
            direct_sp: Cell::new(stack.top()),
            borrows: Cell::new(false),
        });
        let guest = Rc::new(guest);
        let heap = Heap::new(Rc::clone(&context), &config, Rc::clone(&guest))
            .map_err(|cause| cause.of(Need::Heap))?;
        let runtime = Rc::new(Self {
            id: EngineId(NEXT_ID.fetch_add(1, Ordering::Relaxed)),
            heap: RefCell::new(heap),
            meter: Meter::new(Rc::clone(&context)),
            context,
            own_config: Arc::new(config),
            roots: Roots::default(),
            imports: Imports::default(),
            guest,
            stack,
            printer: RefCell::default(),
            stop: Cell::new(None),
            nesting: Cell::new(0),
            is_untidy: Cell::new(false),
            lost_code: Cell::new(None),
        });
        runtime
            .context
            .owner
            .set(Rc::as_ptr(&runtime).expose_provenance());
        runtime.set_limits(&runtime.own_config);
        Ok(runtime)
    }

    /// Puts the limits of `config` in force. Nothing may be running.
    fn set_limits(&self, config: &Config) {
        self.heap.borrow_mut().limit = config.limits.memory;
        self.context
            .stack_limit
            .set(self.stack.limit(config.limits.stack));
        self.meter.configure(config);
    }

    /// The settings of the program that is running.
    #[inline]
    pub fn config(&self) -> &Config {
        self.guest
            .island()
            .map_or(&self.own_config, |island| &island.config)
    }

    #[inline]
    pub fn heap(&self) -> Ref<'_, Heap> {
        self.heap.borrow()
    }

    /// Runs `build`, collecting first if that is due. If it runs out of memory, collects and runs
    /// it again.
    ///
    /// Nothing is collected while `build` runs, so it need not root what it makes. But its inputs
    /// must be rooted, and its result must be rooted before the next allocation.
    #[inline]
    pub fn allocating<T>(
        &self,
        mut build: impl FnMut(&mut Heap) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let mut heap = self.heap.borrow_mut();
        let mut is_due = heap.is_due();
        loop {
            let collected = if is_due {
                self.collect(&mut heap)
            } else {
                Ok(())
            };
            match collected.and_then(|()| build(&mut heap)) {
                // After a collection has failed to help, a worker can still let go of the library.
                Err(Fault::OutOfMemory | Fault::Denied(_)) if !is_due || self.forget_library() => {
                    is_due = true
                }
                result => {
                    if heap.taken() > UNTIDY_HEAP {
                        self.is_untidy.set(true);
                    }
                    return result;
                }
            }
        }
    }

    fn collect(&self, heap: &mut Heap) -> Result<(), Fault> {
        heap.collect(|marker| {
            self.stack.scan(&self.context, |frame| marker.frame(frame));
            marker.root(self.context.site.get());
            self.roots.mark(marker);
        })
    }

    /// Runs `work` as one call from the host, with full fuel. An error with no better position is
    /// at `span`.
    pub fn session<T>(
        &self,
        span: &Span,
        work: impl FnOnce() -> Result<T, Stop>,
    ) -> Result<T, Error> {
        let nesting = self.nesting.get();
        if nesting == MAX_NESTING {
            return Err(Fault::StackOverflow.at(span));
        }
        let scope = self.roots.scope();
        // This may be a call from a host function. The outer call gets its site and fuel back
        // afterwards.
        let site = scope.keep(self.context.site.replace(0));
        let call = RunningCall::start();
        let outer_fuel = self.meter.start(&call);
        self.nesting.set(nesting + 1);
        let result = grow(|| Stop::catching(work));
        self.nesting.set(nesting);
        self.meter.set(outer_fuel);
        self.context.site.set(site);
        if self.stack.went_deep::<32>() {
            self.stack.shrink(&self.context);
        }
        result.map_err(|stop| self.report(stop, span))
    }

    /// The error for a call that stopped. What a runaway program took is given back.
    #[cold]
    fn report(&self, stop: Stop, span: &Span) -> Error {
        let error = stop.at(span);
        match error.code() {
            ErrorCode::OutOfMemory => drop(self.collect(&mut self.heap.borrow_mut())),
            ErrorCode::StackOverflow => self.stack.shrink(&self.context),
            _ => {}
        }
        error
    }
}

impl Drop for Runtime {
    /// Functions that were shared or have moved keep the heap's range mapped, so whatever they do
    /// not need is given back now.
    fn drop(&mut self) {
        let heap = self.heap.get_mut();
        if self.roots.has_pins() || heap.has_handed_over() {
            drop(heap.collect(|marker| self.roots.mark_pins(marker)));
            heap.release(0);
        }
    }
}

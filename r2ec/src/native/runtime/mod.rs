//! One machine: its heap, its stack, and the calls between the host and generated code.

mod external;
mod helpers;
mod install;
mod lend;
mod link;
mod roots;
mod stop;
mod transfer;

use std::cell::{Cell, Ref, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use r2ec_core::internal::erased::Var;
use r2ec_core::internal::machine::{Config, Fault, Printer};
use r2ec_core::internal::stack::grow;
use r2ec_core::{Error, ErrorCode, Span};

use super::context::Context;
use super::heap::{Heap, Island};
use super::meter::Meter;
use super::platform::SUPPORTED;
use super::stack::Stack;
pub use lend::Escape;
use roots::Roots;
pub use stop::{MISFIT, Refusal, Stop};
pub use transfer::ScalarEntry;

/// How deep host functions may call back in. Each level also takes the host's stack, which has no limit of ours.
const MAX_NESTING: usize = 256;

pub struct Runtime {
    pub context: Rc<Context>,
    pub config: Config,
    pub roots: Roots,
    /// Never borrowed while generated code or a host function runs.
    heap: RefCell<Heap>,
    stack: Stack,
    meter: Meter,
    printer: RefCell<Printer>,
    /// Why generated code was just abandoned.
    stop: Cell<Option<Stop>>,
    nesting: Cell<usize>,
}

impl Runtime {
    /// A machine, which can also run the function that `island` was made for.
    pub fn new(config: Config, island: Option<Arc<Island>>) -> Result<Rc<Self>, Error> {
        if !SUPPORTED {
            return Err(Refusal::UnsupportedTarget.into());
        }
        let stack = Stack::new(config.limits.stack).ok_or(Refusal::NoAddressSpace)?;
        let context = Rc::new(Context {
            stack_limit: stack.limit(),
            fuel: Cell::new(0),
            site: Cell::new(0),
            next_name: Cell::new(Var::FIRST_FRESH),
            host_sp: Cell::new(0),
            program_sp: Cell::new(stack.top()),
            serve: transfer::serve,
            owner: Cell::new(0),
            runs: std::array::from_fn(|_| Default::default()),
        });
        let runtime = Rc::new(Self {
            heap: RefCell::new(Heap::new(Rc::clone(&context), &config, island).ok_or(Refusal::NoAddressSpace)?),
            meter: Meter::new(Rc::clone(&context), &config),
            context,
            config,
            roots: Roots::default(),
            stack,
            printer: RefCell::default(),
            stop: Cell::new(None),
            nesting: Cell::new(0),
        });
        runtime.context.owner.set(Rc::as_ptr(&runtime).expose_provenance());
        Ok(runtime)
    }

    #[inline]
    pub fn heap(&self) -> Ref<'_, Heap> {
        self.heap.borrow()
    }

    /// Runs `build`, collecting first if that is due. If it runs out of memory, collects and runs it again.
    ///
    /// What it builds from must be rooted, and what it gives must be before anything else is allocated.
    #[inline]
    pub fn allocating<T>(&self, mut build: impl FnMut(&mut Heap) -> Result<T, Fault>) -> Result<T, Fault> {
        let mut heap = self.heap.borrow_mut();
        let mut is_due = heap.is_due();
        loop {
            if is_due {
                self.collect(&mut heap)?;
            }
            match build(&mut heap) {
                Err(Fault::OutOfMemory) if !is_due => is_due = true,
                result => return result,
            }
        }
    }

    fn collect(&self, heap: &mut Heap) -> Result<(), Fault> {
        heap.collect(|marker| {
            self.stack.scan(&self.context, |word| marker.frame_word(word));
            marker.root(self.context.site.get());
            self.roots.mark(marker);
        })
    }

    /// Runs `work` as one call from the host, with full fuel. An error with no better position is at `span`.
    pub fn session<T>(&self, span: &Span, work: impl FnOnce() -> Result<T, Stop>) -> Result<T, Error> {
        let nesting = self.nesting.get();
        if nesting == MAX_NESTING {
            return Err(Fault::StackOverflow.at(span));
        }
        let scope = self.roots.scope();
        let (site, tank) = (scope.keep(self.context.site.replace(0)), self.meter.swap(self.meter.full()));
        self.nesting.set(nesting + 1);
        let result = grow(|| Stop::catching(work));
        self.nesting.set(nesting);
        self.meter.swap(tank);
        self.context.site.set(site);
        if self.stack.went_deep() {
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
    /// Shared functions keep the heap's range mapped, so whatever they do not need is given back now.
    fn drop(&mut self) {
        if self.roots.has_pins() {
            let heap = self.heap.get_mut();
            drop(heap.collect(|marker| self.roots.mark_pins(marker)));
            heap.release(0);
        }
    }
}

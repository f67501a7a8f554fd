//! Limits that the host gives to one call.
//!
//! A call passes through many layers before it reaches a machine, and a shared function does not
//! even know which machine that will be. So its limits travel beside it, in a variable of the
//! calling thread. The machine takes them up when it starts the call, and a call that starts inside
//! that one finds that they are not for it:
//!
//! ```text
//! limits.impose(..)              Offered
//!   the machine starts the call    Running   `RunningCall::check` looks at the limits
//!     a host function calls back     Absent
//! ```

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::{Fault, Interrupt};

/// What one call may do, beyond the settings of its machine.
#[derive(Debug, Default)]
pub struct CallBounds {
    /// Takes the place of [`Limits::fuel`](super::Limits::fuel).
    pub fuel: Option<u64>,
    /// When it must stop.
    pub deadline: Option<Instant>,
    /// Stops it, as well as [`Config::interrupt`](super::Config::interrupt).
    pub interrupt: Option<Interrupt>,
}

/// Whom the thread's bounds are for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// Nobody.
    Absent,
    /// The next call that a machine starts.
    Offered,
    /// The innermost call that is running.
    Running,
}

// None of these has a destructor, so they are quick to reach, and work while a thread is ending.
// `impose` takes out whatever it puts in.
thread_local! {
    static PHASE: Cell<Phase> = const { Cell::new(Phase::Absent) };
    static FUEL: Cell<Option<u64>> = const { Cell::new(None) };
    static DEADLINE: Cell<Option<Instant>> = const { Cell::new(None) };
    static INTERRUPT: RefCell<ManuallyDrop<Option<Interrupt>>> =
        const { RefCell::new(ManuallyDrop::new(None)) };
}

impl CallBounds {
    /// Applies to the calls that `work` makes itself, and not to those that they lead to. The
    /// bounds end with `work`, even if it panics.
    #[inline(always)]
    pub fn impose<T>(self, work: impl FnOnce() -> T) -> T {
        struct Restore(Phase, CallBounds);
        impl Drop for Restore {
            #[inline(always)]
            fn drop(&mut self) {
                PHASE.set(self.0);
                self.1.swap_with_thread();
            }
        }
        let mut outer = Restore(PHASE.replace(Phase::Offered), self);
        outer.1.swap_with_thread();
        work()
    }

    #[inline(always)]
    fn swap_with_thread(&mut self) {
        self.fuel = FUEL.replace(self.fuel);
        self.deadline = DEADLINE.replace(self.deadline);
        INTERRUPT.with_borrow_mut(|flag| std::mem::swap(&mut **flag, &mut self.interrupt));
    }

    /// Whether it limits nothing.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.fuel.is_none() && self.deadline.is_none() && self.interrupt.is_none()
    }

    /// Fails if the interrupt is raised or the deadline has passed.
    #[inline]
    pub fn check(&self) -> Result<(), Fault> {
        check_interrupt(self.interrupt.as_ref())?;
        check_deadline(self.deadline)
    }
}

/// Marks a machine's call from the host, until it is dropped.
pub struct RunningCall {
    outer: Phase,
}

impl RunningCall {
    /// Whether any call on this thread has bounds. If none has, a call needs no `RunningCall`.
    #[inline(always)]
    pub fn is_needed() -> bool {
        PHASE.get() != Phase::Absent
    }

    /// Starts a call, which takes up any bounds that are offered.
    #[inline(always)]
    pub fn start() -> Self {
        let outer = PHASE.get();
        PHASE.set(match outer {
            Phase::Offered => Phase::Running,
            Phase::Absent | Phase::Running => Phase::Absent,
        });
        Self { outer }
    }

    /// The fuel that was given to this call alone.
    #[inline(always)]
    pub fn fuel(&self) -> Option<u64> {
        FUEL.get().filter(|_| self.outer == Phase::Offered)
    }

    /// [`CallBounds::check`] for the innermost call.
    #[inline]
    pub fn check() -> Result<(), Fault> {
        if PHASE.get() != Phase::Running {
            return Ok(());
        }
        INTERRUPT.with_borrow(|flag| check_interrupt(flag.as_ref()))?;
        check_deadline(DEADLINE.get())
    }
}

impl Drop for RunningCall {
    #[inline(always)]
    fn drop(&mut self) {
        PHASE.set(self.outer);
    }
}

/// Fails if `flag` is raised, and lowers it, so that it stops only one call.
#[inline]
pub fn check_interrupt(flag: Option<&Interrupt>) -> Result<(), Fault> {
    // Writing only to a raised flag keeps the threads that watch it from contending.
    let take =
        |flag: &Interrupt| flag.load(Ordering::Relaxed) && flag.swap(false, Ordering::Relaxed);
    if flag.is_some_and(take) {
        Err(Fault::Interrupted)
    } else {
        Ok(())
    }
}

#[inline]
fn check_deadline(deadline: Option<Instant>) -> Result<(), Fault> {
    if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
        Err(Fault::DeadlineExceeded)
    } else {
        Ok(())
    }
}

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

/// What a call looks at whenever it polls.
struct Watch {
    deadline: Option<Instant>,
    interrupt: Option<Interrupt>,
}

// None of these has a destructor, so they are quick to reach, and work while a thread is ending.
// `impose` takes out whatever it puts in. Fuel alone touches only single words, which is quickest.
thread_local! {
    static PHASE: Cell<Phase> = const { Cell::new(Phase::Absent) };
    /// One more than the fuel, or zero if the bounds have none.
    static FUEL: Cell<u64> = const { Cell::new(0) };
    /// Whether `WATCH` belongs to the bounds, and not to those of an outer call.
    static IS_WATCHED: Cell<bool> = const { Cell::new(false) };
    static WATCH: RefCell<ManuallyDrop<Watch>> = const {
        RefCell::new(ManuallyDrop::new(Watch { deadline: None, interrupt: None }))
    };
}

/// Puts back the words of the outer bounds.
struct OuterBounds {
    phase: Phase,
    fuel: u64,
    is_watched: bool,
}

impl Drop for OuterBounds {
    #[inline(always)]
    fn drop(&mut self) {
        PHASE.set(self.phase);
        FUEL.set(self.fuel);
        IS_WATCHED.set(self.is_watched);
    }
}

/// Puts back the outer [`Watch`].
struct OuterWatch(ManuallyDrop<Watch>);

impl Drop for OuterWatch {
    #[inline]
    fn drop(&mut self) {
        WATCH.with_borrow_mut(|watch| {
            watch.deadline = self.0.deadline;
            watch.interrupt = self.0.interrupt.take();
        });
    }
}

impl CallBounds {
    /// Applies to the calls that `work` makes itself, and not to those that they lead to. The
    /// bounds end with `work`, even if it panics.
    #[inline(always)]
    pub fn impose<T>(self, work: impl FnOnce() -> T) -> T {
        let Self {
            fuel,
            deadline,
            interrupt,
        } = self;
        let is_watched = deadline.is_some() || interrupt.is_some();
        // An `Option` would be dropped out of line, even where it is known to be empty.
        let _watch;
        if is_watched {
            _watch = OuterWatch(WATCH.replace(ManuallyDrop::new(Watch {
                deadline,
                interrupt,
            })));
        }
        let _outer = OuterBounds {
            phase: PHASE.replace(Phase::Offered),
            fuel: FUEL.replace(fuel.map_or(0, |units| units.saturating_add(1))),
            is_watched: IS_WATCHED.replace(is_watched),
        };
        work()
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
        FUEL.get()
            .checked_sub(1)
            .filter(|_| self.outer == Phase::Offered)
    }

    /// [`CallBounds::check`] for the innermost call.
    #[inline]
    pub fn check() -> Result<(), Fault> {
        if PHASE.get() != Phase::Running || !IS_WATCHED.get() {
            return Ok(());
        }
        WATCH.with_borrow(|watch| {
            check_interrupt(watch.interrupt.as_ref())?;
            check_deadline(watch.deadline)
        })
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

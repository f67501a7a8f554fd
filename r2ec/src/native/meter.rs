//! Fuel, deadlines and interruption.
//!
//! Generated code only counts down a small ration in the context. When that runs out it polls,
//! which looks at the interrupt flags and the clock, and draws the next ration from the reserve. So
//! all three cost one counter, and none costs anything unless the host asked for it.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::Ordering;

use r2ec_core::internal::machine::{Config, Fault, Interrupt, RunningCall, check_interrupt};

use super::context::Context;

/// The most fuel that is spent between two polls.
const RATION: u64 = 1 << 14;

/// The limits on time.
pub struct Meter {
    context: Rc<Context>,
    /// What a call starts with, unless it has fuel of its own.
    full: Cell<FuelLeft>,
    interrupt: RefCell<Option<Interrupt>>,
    is_on: Cell<bool>,
    reserve: Cell<u64>,
}

/// The fuel that a call has left.
#[derive(Clone, Copy)]
pub struct FuelLeft {
    ration: i64,
    reserve: u64,
}

impl FuelLeft {
    /// More than any call can use.
    const ENDLESS: Self = Self::new(u64::MAX);

    #[inline]
    const fn new(units: u64) -> Self {
        let ration = if units < RATION { units } else { RATION };
        Self {
            ration: ration.cast_signed(),
            reserve: units - ration,
        }
    }
}

impl Meter {
    /// A meter with no limits.
    pub fn new(context: Rc<Context>) -> Self {
        let (interrupt, is_on, reserve) = Default::default();
        Self {
            context,
            full: Cell::new(FuelLeft::ENDLESS),
            interrupt,
            is_on,
            reserve,
        }
    }

    pub fn configure(&self, config: &Config) {
        self.full
            .set(config.limits.fuel.map_or(FuelLeft::ENDLESS, FuelLeft::new));
        self.interrupt.borrow_mut().clone_from(&config.interrupt);
        self.is_on.set(config.is_metered());
    }

    /// Whether anything has to be counted.
    #[inline]
    pub fn is_on(&self) -> bool {
        self.is_on.get()
    }

    /// Fills up for a call, when no other is running. It refuses if the call may have limits of its
    /// own or an interrupt is waiting, and then the call needs [`Meter::start`].
    #[inline(always)]
    pub fn start_quickly(&self) -> bool {
        self.set(self.full.get());
        !RunningCall::is_needed() && !self.is_interrupted()
    }

    /// Fills up for `call`, and gives what the call around it had left.
    #[inline]
    pub fn start(&self, call: &RunningCall) -> FuelLeft {
        let outer = FuelLeft {
            ration: self.context.fuel.get(),
            reserve: self.reserve.get(),
        };
        self.set(call.fuel().map_or(self.full.get(), FuelLeft::new));
        outer
    }

    #[inline(always)]
    pub fn set(&self, fuel: FuelLeft) {
        self.context.fuel.set(fuel.ration);
        self.reserve.set(fuel.reserve);
    }

    /// Whether the engine's interrupt is raised.
    #[inline(always)]
    fn is_interrupted(&self) -> bool {
        let flag = self.interrupt.borrow();
        flag.as_ref()
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Fails if the engine's interrupt is raised.
    #[inline]
    pub fn check_interrupt(&self) -> Result<(), Fault> {
        check_interrupt(self.interrupt.borrow().as_ref())
    }

    /// The units that copying or comparing this many bytes costs.
    pub fn for_bytes(bytes: usize) -> u64 {
        1 + bytes as u64 / 64
    }

    /// Counts work done in Rust.
    #[inline]
    pub fn spend(&self, units: u64) -> Result<(), Fault> {
        if !self.is_on() {
            return Ok(());
        }
        let left = self.context.fuel.get().saturating_sub_unsigned(units);
        self.context.fuel.set(left);
        if left < 0 { self.poll() } else { Ok(()) }
    }

    /// Counts work that may take far longer than its units suggest, so an interrupt or a deadline
    /// should not wait for the ration.
    #[inline]
    pub fn spend_slowly(&self, units: u64) -> Result<(), Fault> {
        if !self.is_on() {
            return Ok(());
        }
        self.spend(units)?;
        self.check_interrupt()?;
        RunningCall::check()
    }

    /// Does what [`Meter::spend_slowly`] does, unless that might fail.
    #[inline(always)]
    pub fn spend_quickly(&self, units: u64) -> bool {
        if !self.is_on() {
            return true;
        }
        let left = self.context.fuel.get().saturating_sub_unsigned(units);
        let is_clear = left >= 0 && !RunningCall::is_needed() && !self.is_interrupted();
        if is_clear {
            self.context.fuel.set(left);
        }
        is_clear
    }

    /// Settles what the ration was overdrawn by, and draws the next.
    pub fn poll(&self) -> Result<(), Fault> {
        self.check_interrupt()?;
        RunningCall::check()?;
        let (ration, reserve) = (self.context.fuel.get(), self.reserve.get());
        let left = reserve.checked_add_signed(ration);
        self.set(FuelLeft::new(left.ok_or(Fault::OutOfFuel)?));
        Ok(())
    }
}

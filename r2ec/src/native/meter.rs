//! Fuel and interruption.
//!
//! Generated code only counts down a small ration in the context. When that runs out it polls,
//! which looks at the interrupt flag and draws the next ration from the reserve. So both cost one
//! counter, and neither costs anything unless the host asked for it.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::Ordering;

use r2ec_core::internal::machine::{Config, Fault, Interrupt};

use super::context::Context;

/// The most fuel that is spent between two polls.
const RATION: u64 = 1 << 14;

/// The limits on time.
pub struct Meter {
    context: Rc<Context>,
    fuel: Cell<Option<u64>>,
    interrupt: RefCell<Option<Interrupt>>,
    is_on: Cell<bool>,
    reserve: Cell<u64>,
}

/// The fuel that a call has left: what remains of its ration, and its reserve.
pub struct FuelLeft(i64, u64);

impl Meter {
    /// A meter with no limits.
    pub fn new(context: Rc<Context>) -> Self {
        let (fuel, interrupt, is_on, reserve) = Default::default();
        Self {
            context,
            fuel,
            interrupt,
            is_on,
            reserve,
        }
    }

    pub fn configure(&self, config: &Config) {
        self.fuel.set(config.limits.fuel);
        self.interrupt.borrow_mut().clone_from(&config.interrupt);
        self.is_on
            .set(config.limits.fuel.is_some() || config.interrupt.is_some());
    }

    /// Whether anything has to be counted.
    #[inline]
    pub fn is_on(&self) -> bool {
        self.is_on.get()
    }

    /// What a call from the host starts with. The first unit that it spends makes it poll.
    pub fn full(&self) -> FuelLeft {
        FuelLeft(0, self.fuel.get().unwrap_or(u64::MAX))
    }

    /// Puts `tank` in place of the present one.
    pub fn swap(&self, tank: FuelLeft) -> FuelLeft {
        FuelLeft(
            self.context.fuel.replace(tank.0),
            self.reserve.replace(tank.1),
        )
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

    /// Counts work that may take far longer than its units suggest, so an interrupt should not wait
    /// for the ration.
    pub fn spend_slowly(&self, units: u64) -> Result<(), Fault> {
        self.spend(units)?;
        if self.interrupt.borrow().is_some() {
            self.poll()
        } else {
            Ok(())
        }
    }

    /// Settles what the ration was overdrawn by, and draws the next.
    pub fn poll(&self) -> Result<(), Fault> {
        let is_raised =
            |flag: &Interrupt| flag.load(Ordering::Relaxed) && flag.swap(false, Ordering::Relaxed);
        if self.interrupt.borrow().as_ref().is_some_and(is_raised) {
            return Err(Fault::Interrupted);
        }
        let mut ration = RATION;
        if self.fuel.get().is_some() {
            let reserve = self
                .reserve
                .get()
                .checked_add_signed(self.context.fuel.get())
                .ok_or(Fault::OutOfFuel)?;
            ration = ration.min(reserve);
            self.reserve.set(reserve - ration);
        }
        self.context.fuel.set(ration.cast_signed());
        Ok(())
    }
}

//! Shares a function of the reference interpreter between threads, which take turns with its store.

use r2ec_core::Error;
use r2ec_core::internal::interp::{self, Reference};
use r2ec_core::internal::machine::{Arg, Datum, Machine};

use super::{Handle, MachineValue};

#[derive(Clone)]
pub(crate) struct ReferenceShare {
    machine: Reference,
    function: interp::Handle,
}

impl ReferenceShare {
    /// `None` if the function holds mutable state. That would be safe here, but native code must
    /// refuse it.
    pub(crate) fn of(function: &Handle) -> Option<Self> {
        let MachineValue { value, machine } = MachineValue::<Reference>::of(function)?;
        machine.state(value).is_empty().then(|| Self {
            machine: Reference::clone(machine),
            function: value.clone(),
        })
    }

    pub(crate) fn call(&self, args: Vec<Datum<'_>>) -> Result<Datum<'static>, Error> {
        let mut args = Vec::from_iter(args.into_iter().map(Arg::Datum));
        self.machine
            .read(&self.machine.apply(&self.function, &mut args)?)
    }
}

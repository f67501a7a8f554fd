//! What only the native back end can do. `no_native.rs` has the same items for builds without it.

use std::rc::Rc;

use r2ec_core::Error;
use r2ec_core::internal::machine::{Config, Datum};
use r2ec_core::internal::types::Type;

use super::{AnyMachine, Handle, MachineValue};
use crate::embed::convert::BoundaryError;
use crate::native::{Function, Listing, Native, SharedFunction, share};

pub(crate) const NATIVE_SUPPORTED: bool = Native::SUPPORTED;

/// A new native machine.
#[allow(unsafe_code)]
pub(crate) fn native(config: Config) -> Result<Rc<dyn AnyMachine>, Error> {
    // SAFETY: a `Runner` skips items only as a `Resumption` says, and making one carries the same
    // promise.
    Ok(Rc::new(unsafe { Native::resuming(config) }?))
}

pub(crate) fn optimised(code: &Handle) -> Result<String, Error> {
    listing(code, Listing::Optimised)
}

pub(crate) fn assembly(code: &Handle) -> Result<String, Error> {
    listing(code, Listing::Assembly)
}

fn listing(code: &Handle, listing: Listing) -> Result<String, Error> {
    let held = MachineValue::<Native>::of(code).ok_or(BoundaryError::NeedsNative("a listing"))?;
    held.machine.inspect(&held.value, listing)
}

/// The word of a native value whose type is `ty`, and how many bytes a copy of it may take.
pub(crate) fn native_word(value: &Handle, ty: &Type) -> Option<(u64, usize)> {
    MachineValue::<Native>::of(value)?.value.word_at(ty)
}

/// A direct way into a function of scalars.
#[derive(Clone)]
pub(crate) struct DirectEntry(Function);

impl DirectEntry {
    pub(crate) fn of(function: &Handle, arity: usize) -> Option<Self> {
        Function::new(&MachineValue::<Native>::of(function)?.value, arity).map(Self)
    }

    #[inline(always)]
    pub(crate) fn call_scalars<const N: usize>(&self, args: [u64; N]) -> Result<u64, Error> {
        self.0.call_scalars(args)
    }
}

/// A native function that any thread may call.
#[derive(Clone)]
pub(crate) struct NativeShare(SharedFunction);

impl NativeShare {
    /// `None` if the function is not native.
    pub(crate) fn of(function: &Handle) -> Option<Result<Self, Error>> {
        Some(share(&MachineValue::<Native>::of(function)?.value).map(Self))
    }

    #[inline(always)]
    pub(crate) fn call_scalars<const N: usize>(&self, args: [u64; N]) -> Result<u64, Error> {
        self.0.call_scalars(args)
    }

    pub(crate) fn call(&self, args: &mut [Datum<'_>]) -> Result<Datum<'static>, Error> {
        self.0.call(args)
    }
}

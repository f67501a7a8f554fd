//! What only the native back end can do. `no_native.rs` has the same items for builds without it.

use std::rc::Rc;

use r2ec_core::Error;
use r2ec_core::internal::machine::Config;
use r2ec_core::internal::types::Type;

use super::{AnyMachine, Handle, MachineValue};
use crate::embed::convert::BoundaryError;
use crate::native::{Listing, Native};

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

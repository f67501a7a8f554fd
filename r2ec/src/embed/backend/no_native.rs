//! Stands in for `native.rs` when the `native` feature is off.

use std::rc::Rc;

use r2ec_core::Error;
use r2ec_core::internal::machine::Config;
use r2ec_core::internal::types::Type;

use super::{AnyMachine, Handle};
use crate::embed::convert::BoundaryError;

pub(crate) const NATIVE_SUPPORTED: bool = false;

pub(crate) fn native(_: Config) -> Result<Rc<dyn AnyMachine>, Error> {
    Err(BoundaryError::NeedsNative("machine code").into())
}

pub(crate) fn optimised(_: &Handle) -> Result<String, Error> {
    Err(BoundaryError::NeedsNative("a listing").into())
}

pub(crate) use optimised as assembly;

pub(crate) fn native_word(_: &Handle, _: &Type) -> Option<(u64, usize)> {
    None
}

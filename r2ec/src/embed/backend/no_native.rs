//! Stands in for `native.rs` when the `native` feature is off.

use std::rc::Rc;

use r2ec_core::Error;
use r2ec_core::internal::machine::{Config, Datum};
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

#[derive(Clone)]
pub(crate) enum DirectEntry {}

impl DirectEntry {
    pub(crate) fn of(_: &Handle, _: usize) -> Option<Self> {
        None
    }

    pub(crate) fn call_scalars<const N: usize>(&self, _: [u64; N]) -> Result<u64, Error> {
        match *self {}
    }
}

#[derive(Clone)]
pub(crate) enum NativeShare {}

impl NativeShare {
    pub(crate) fn of(_: &Handle) -> Option<Result<Self, Error>> {
        None
    }

    pub(crate) fn call_scalars<const N: usize>(&self, _: [u64; N]) -> Result<u64, Error> {
        match *self {}
    }

    pub(crate) fn call(&self, _: &mut [Datum<'_>]) -> Result<Datum<'static>, Error> {
        match *self {}
    }
}

//! Stands in for `direct.rs` when the `native` feature is off.

use r2ec_core::Error;
use r2ec_core::internal::machine::Datum;

use super::Handle;
use crate::embed::arguments::Arguments;
use crate::embed::output::Mirror;
use crate::embed::signature::FunctionSignature;

type Outcome<R> = Option<Result<<R as Mirror>::Output, Error>>;

pub(crate) enum LocalEntry {}

pub(crate) enum SharedEntry {}

impl LocalEntry {
    pub(in crate::embed) fn of(_: &Handle, _: &FunctionSignature) -> Option<Self> {
        None
    }

    pub(in crate::embed) fn call_plain<R: Mirror, M, const N: usize>(
        &self,
        _: &mut impl Arguments<M, N>,
    ) -> Outcome<R> {
        match *self {}
    }

    pub(in crate::embed) fn call_in_place<R: Mirror, M, const N: usize>(
        &self,
        _: &mut impl Arguments<M, N>,
        _: impl FnOnce(Handle) -> Result<R::Output, Error>,
    ) -> Outcome<R> {
        match *self {}
    }
}

impl SharedEntry {
    pub(in crate::embed) fn share(
        _: &Handle,
        _: &FunctionSignature,
    ) -> Option<Result<Self, Error>> {
        None
    }

    pub(in crate::embed) fn call_plain<R: Mirror, M, const N: usize>(
        &self,
        _: &mut impl Arguments<M, N>,
    ) -> Outcome<R> {
        match *self {}
    }

    pub(in crate::embed) fn call_in_place<R: Mirror, M, const N: usize>(
        &self,
        _: &mut impl Arguments<M, N>,
    ) -> Outcome<R> {
        match *self {}
    }

    pub(crate) fn call_with_data(&self, _: &mut [Datum<'_>]) -> Result<Datum<'static>, Error> {
        match *self {}
    }
}

//! What a host function may return.

use std::sync::Arc;

use r2ec_core::internal::machine::{Datum, HostError};
use r2ec_core::internal::types::Type;

use super::shared;
use crate::embed::convert::{ConversionPlan, RustShape, plan};
use crate::embed::input::{Data, Input};

/// What a host function may return.
///
/// A `Result` is not [`Data`] because of this trait. Rust cannot tell one whose error is data from
/// one whose error is an error, since a `String` is both.
pub trait HostResult {
    type Returned: Input;

    /// The shape of a `result` of the value or the error's message, if there can be an error.
    const REPORTED: Option<&'static RustShape> = None;

    fn into_result(self) -> Result<Self::Returned, HostError>;
}

impl<T: Data> HostResult for T {
    type Returned = T;

    #[inline(always)]
    fn into_result(self) -> Result<T, HostError> {
        Ok(self)
    }
}

impl HostResult for &'static str {
    type Returned = Self;

    #[inline(always)]
    fn into_result(self) -> Result<Self, HostError> {
        Ok(self)
    }
}

impl<T, E> HostResult for Result<T, E>
where
    T: HostResult,
    E: Into<Box<dyn std::error::Error + Send + Sync>>,
{
    type Returned = T::Returned;
    const REPORTED: Option<&'static RustShape> = Some(&Result::<T::Returned, String>::SHAPE);

    #[inline(always)]
    fn into_result(self) -> Result<T::Returned, HostError> {
        self.map_err(|error| HostError::from(error.into()))?
            .into_result()
    }
}

/// How what a function returns converts to the type that is declared for it.
pub(super) struct ResultBinding {
    plan: Arc<ConversionPlan>,
    /// Whether an error goes to the program, as opposed to stopping it.
    is_reported: bool,
}

/// What the program is to get.
pub(super) enum Outcome<T> {
    Plain(T),
    Reported(Result<T, String>),
}

impl ResultBinding {
    pub(super) fn new<R: HostResult>(ty: &Type) -> Option<Self> {
        let (plan, is_reported) = match plan(R::Returned::SHAPE, ty) {
            Ok(plain) => (plain, false),
            Err(_) => (plan(*R::REPORTED?, ty).ok()?, true),
        };
        Some(Self { plan, is_reported })
    }

    /// The shape of what the program gets from an `R`.
    #[cfg(feature = "native")]
    pub(super) fn shape<R: HostResult>(&self) -> RustShape {
        let reported = R::REPORTED.filter(|_| self.is_reported);
        reported.copied().unwrap_or(R::Returned::SHAPE)
    }

    /// Fails if the function did, and the program is not to be told.
    #[inline(always)]
    pub(super) fn accept<R: HostResult>(
        &self,
        result: R,
    ) -> Result<Outcome<R::Returned>, HostError> {
        let result = result.into_result();
        if const { R::REPORTED.is_some() } && self.is_reported {
            Ok(Outcome::Reported(result.map_err(|cause| cause.to_string())))
        } else {
            result.map(Outcome::Plain)
        }
    }

    pub(super) fn datum<'a, T: Input>(
        &self,
        outcome: &'a mut Outcome<T>,
    ) -> Result<Datum<'a>, HostError> {
        let datum = match outcome {
            Outcome::Plain(value) => value.lend(),
            Outcome::Reported(result) => result.lend(),
        };
        datum
            .and_then(|datum| self.plan.inward(datum))
            .map_err(|error| shared(&error))
    }
}

//! Limits for one call.

use std::borrow::Borrow;
use std::time::{Duration, Instant};

use r2ec_core::Error;
use r2ec_core::internal::machine::CallBounds;

use super::convert::BoundaryError;
use super::function::for_each_arity;
use super::signature::FunctionSignature;
use super::{Argument, Function, InterruptHandle, Mirror, SendFunction, SharedFunction};

/// Fuel, a deadline and an interrupt for one call. Give them to [`Function::with`], or to the same
/// method of [`SharedFunction`] or [`SendFunction`].
///
/// They touch no other call, whether it runs on another thread or is made by a host function during
/// this one. The engine must be [`metered`](crate::EngineBuilder::metered).
///
/// ```
/// use std::time::Duration;
/// use r2ec::{CallLimits, Engine, ErrorCode, stage};
///
/// let engine = Engine::builder().metered(true).build()?;
/// let wait = engine.eval(&stage! { fun n -> while n > 0 do () done })?;
///
/// let limits = CallLimits::new().timeout(Duration::from_millis(5));
/// assert_eq!(wait.with(limits).call(1).unwrap_err().code(), ErrorCode::DeadlineExceeded);
/// wait.with(CallLimits::new().fuel(1000)).call(0)?;
/// # Ok::<(), r2ec::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "limits do nothing until they are given to a function's `with`"]
pub struct CallLimits {
    fuel: Option<u64>,
    deadline: Option<Instant>,
    timeout: Option<Duration>,
    interrupt: Option<InterruptHandle>,
}

impl CallLimits {
    /// No limits but the engine's.
    #[inline]
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops the call with `out-of-fuel` after this much work. It takes the place of the engine's
    /// [`fuel`](crate::EngineBuilder::fuel), and may be more or less.
    #[inline]
    pub fn fuel(mut self, units: u64) -> Self {
        self.fuel = Some(units);
        self
    }

    /// Stops the call with `deadline-exceeded` soon after this moment. If it has passed already,
    /// nothing runs.
    #[inline]
    pub fn deadline(mut self, moment: Instant) -> Self {
        self.deadline = Some(moment);
        self
    }

    /// Sets a [`deadline`](Self::deadline) this long after the call starts. If there are both, the
    /// earlier one applies.
    #[inline]
    pub fn timeout(mut self, duration: Duration) -> Self {
        self.timeout = Some(duration);
        self
    }

    /// Lets `handle` stop the call with `interrupted`. The engine's own handle still can too.
    #[inline]
    pub fn interrupt(mut self, handle: &InterruptHandle) -> Self {
        self.interrupt = Some(handle.clone());
        self
    }

    /// The limits of a call that starts now.
    #[inline(always)]
    fn bounds(&self) -> CallBounds {
        // A timeout that ends beyond the clock's range never ends.
        let end = self
            .timeout
            .and_then(|timeout| Instant::now().checked_add(timeout));
        CallBounds {
            fuel: self.fuel,
            deadline: match (self.deadline, end) {
                (Some(deadline), Some(end)) => Some(deadline.min(end)),
                (deadline, end) => deadline.or(end),
            },
            interrupt: self.interrupt.as_ref().map(InterruptHandle::flag),
        }
    }

    /// Makes `call`, of a function with this signature, within the limits.
    #[inline(always)]
    fn apply<T>(
        &self,
        signature: &FunctionSignature,
        call: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        let bounds = self.bounds();
        if !signature.is_metered && !bounds.is_empty() {
            return Err(BoundaryError::NotMetered.at(signature.span()));
        }
        bounds.check().map_err(|fault| fault.at(signature.span()))?;
        bounds.impose(call)
    }
}

/// A function together with [`CallLimits`]. Each of its calls has the limits to itself.
#[derive(Debug)]
#[must_use = "limits apply only to this value's `call`"]
pub struct Limited<'f, T> {
    function: &'f T,
    limits: CallLimits,
}

macro_rules! limited {
    ($($handle:ident)*) => {$(
        impl<F> $handle<F> {
            /// The function with limits for each call that is made through the result, as in
            /// `f.with(CallLimits::new().fuel(1000)).call(x)`.
            #[inline]
            pub fn with(&self, limits: impl Borrow<CallLimits>) -> Limited<'_, Self> {
                Limited {
                    function: self,
                    limits: limits.borrow().clone(),
                }
            }
        }
    )*};
}

limited!(Function SharedFunction SendFunction);

macro_rules! limited_call {
    ($handle:ident: $($param:ident $arg:ident)*) => {
        impl<$($param: Mirror,)* R: Mirror> Limited<'_, $handle<fn($($param),*) -> R>> {
            /// Calls the function within the limits.
            ///
            /// # Errors
            ///
            /// Before anything runs, `unsupported` if the engine is not
            /// [`metered`](crate::EngineBuilder::metered). Then `out-of-fuel`, `deadline-exceeded`,
            /// `interrupted`, or whatever else the function stops with.
            #[inline(always)]
            #[allow(clippy::too_many_arguments, reason = "as many as the function has")]
            pub fn call(&self, $($arg: impl Argument<$param>),*) -> Result<R::Output, Error> {
                self.limits.apply(self.function.signature(), move || self.function.call($($arg),*))
            }
        }
    };
    ($($params:ident)*) => {
        limited_call!(Function: $($params)*);
        limited_call!(SharedFunction: $($params)*);
        limited_call!(SendFunction: $($params)*);
    };
}

for_each_arity!(limited_call);

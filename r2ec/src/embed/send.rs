//! Functions that keep state, and move from thread to thread.

#![allow(unsafe_code)]

use std::fmt;

use r2ec_core::internal::machine::StateHolder;
use r2ec_core::{Error, ErrorCode, ValueType};

use super::convert::BoundaryError;
use super::function::for_each_arity;
use super::signature::FunctionSignature;
use super::{Argument, Function, Mirror, Value};

/// A [`Function`] that is `Send` and not `Sync`, from [`Function::into_send`].
///
/// It owns its mutable state, and keeps that from call to call on whichever thread has it. It takes
/// and returns data only. A call costs the same as one of a `Function`.
///
/// ```
/// let total = r2ec::stage! { .< let sum = ref 0 in fun n -> sum := !sum + n; !sum >. };
/// let total = r2ec::Engine::new().eval(&total)?.compile()?.into_send()?;
/// assert_eq!(total.call(1)?, 1);
/// assert_eq!(std::thread::spawn(move || total.call(2)).join().unwrap()?, 3);
/// # Ok::<(), r2ec::Error>(())
/// ```
///
/// Two threads cannot call it at once:
///
/// ```compile_fail,E0277
/// fn is_sync<T: Sync>() {}
/// is_sync::<r2ec::SendFunction<fn(i64) -> i64>>();
/// ```
pub struct SendFunction<F>(Function<F>);

// SAFETY: a `Function` is bound to its thread by the `Rc`s and cells of its machine and of its
// handles. Those of this one were all made for it by `try_into_send`, or are made by its calls, and
// they move together:
// - `move_out` gives a handle whose machine is new, and has in common with the old one only what is
//   safe for two threads. `take_apart` shows that the rest of the value is `Send` and `Sync`.
// - A `Function` keeps nothing that it takes from a thread-local variable, unless that is `Sync`.
// - No handle to the machine gets out. The `Function` is private and is never cloned, its results
//   are copied without being shown to a `Mirror`, and host functions are given only data.
unsafe impl<F> Send for SendFunction<F> {}

impl<F: Mirror> Function<F> {
    /// The same function, with the state that it has now, in a form that can move to another thread.
    ///
    /// The engine and its other handles stay usable. This takes time in proportion to the engine's
    /// live values.
    ///
    /// # Errors
    ///
    /// `not-shareable` if another handle can reach any of the function's mutable state, if its
    /// result is not data, or if its engine is in the middle of a call. `out-of-memory` if the
    /// system has no room for another engine. To keep the function in those cases, use
    /// [`try_into_send`](Self::try_into_send).
    pub fn into_send(self) -> Result<SendFunction<F>, Error> {
        self.try_into_send().map_err(|(_, error)| error)
    }

    /// As [`into_send`](Self::into_send), but gives the function back if it cannot move.
    ///
    /// # Errors
    ///
    /// As [`into_send`](Self::into_send). The function and its state are unchanged.
    pub fn try_into_send(self) -> Result<SendFunction<F>, (Self, Error)> {
        let signature = self.signature();
        if signature.result_plan.is_none() {
            let ty = signature.write(&signature.result);
            let error = BoundaryError::SharedResult(ty).at(signature.span());
            return Err((self, error));
        }
        // This drops the function, so that whatever still reaches its state is another handle.
        let (handle, rebuild) = Value::from(self).take_apart();
        let again = |value| Self::new(value).expect("the same type has fitted before");
        match handle.move_out() {
            Ok(handle) => Ok(SendFunction(again(rebuild(handle)))),
            Err((handle, refusal)) => {
                let value = rebuild(handle);
                let error = refusal.report(&value.program);
                Err((again(value), error))
            }
        }
    }
}

/// If `error` refuses to share `function` because of its state, one that names the state.
pub(super) fn name_state(error: Error, function: &Value) -> Error {
    if error.code() != ErrorCode::NotShareable {
        return error;
    }
    match &function.handle.state()[..] {
        [] => error,
        holders => StateHolder::not_shareable(holders, &function.program),
    }
}

impl<F> SendFunction<F> {
    /// Its type.
    #[must_use]
    pub fn ty(&self) -> &ValueType {
        self.0.ty()
    }

    pub(super) fn signature(&self) -> &FunctionSignature {
        self.0.signature()
    }
}

macro_rules! send_function {
    ($($param:ident $arg:ident)*) => {
        impl<$($param: Mirror,)* R: Mirror> SendFunction<fn($($param),*) -> R> {
            /// Calls the function on this thread, with its engine's limits and full fuel.
            ///
            /// # Errors
            ///
            /// Whatever error the function stops with. It can be called again afterwards.
            #[inline(always)]
            #[allow(clippy::too_many_arguments, reason = "as many as the function has")]
            pub fn call(&self, $($arg: impl Argument<$param>),*) -> Result<R::Output, Error> {
                self.0.call($($arg),*)
            }
        }
    };
}

for_each_arity!(send_function);

impl<F> fmt::Debug for SendFunction<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SendFunction").field(self.ty()).finish()
    }
}

//! Functions that any thread may call.

#![allow(unsafe_code)]

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use r2ec_core::internal::machine::{Arg, Fault};
use r2ec_core::{Error, ValueType};

use super::backend::{NativeShare, ReferenceShare};
use super::context::ContextLoans;
use super::convert::{BoundaryError, RustShape};
use super::function::{for_each_arity, outlined};
use super::input::Argument;
use super::output::{Mirror, malformed};
use super::signature::{FunctionSignature, PassedArgument, word};
use super::value::Value;

/// A [`Function`](crate::Function) that is `Send + Sync`. Cheap to clone.
///
/// It takes and returns data only. Native calls run in parallel, each thread with the engine's
/// limits to itself. On the reference back end they take turns.
///
/// ```
/// let square = r2ec::stage! { .< fun x -> x * x >. };
/// let square = r2ec::Engine::new().eval(&square)?.compile()?.share()?;
/// std::thread::scope(|scope| {
///     scope.spawn(|| assert_eq!(square.call(3).unwrap(), 9));
///     scope.spawn(|| assert_eq!(square.call(4).unwrap(), 16));
/// });
/// # Ok::<(), r2ec::Error>(())
/// ```
pub struct SharedFunction<F> {
    callee: SharedCallee,
    is_scalar: bool,
    signature: Arc<FunctionSignature>,
    mirror: PhantomData<fn() -> F>,
}

#[derive(Clone)]
enum SharedCallee {
    Native(NativeShare),
    Reference(ReferenceShare),
}

impl<F: Mirror> SharedFunction<F> {
    pub(super) fn new(function: &Value) -> Result<Self, Error> {
        let signature = FunctionSignature::new(function, F::MIRROR).ok_or_else(malformed::<F>)?;
        if !matches!(F::MIRROR, RustShape::Function(_, result) if result.is_copied()) {
            return Err(
                BoundaryError::SharedResult(signature.write(&signature.result)).at(function.span()),
            );
        }
        let callee = match NativeShare::of(&function.handle) {
            Some(shared) => SharedCallee::Native(shared?),
            None => SharedCallee::Reference(
                ReferenceShare::of(&function.handle)
                    .ok_or_else(|| Fault::NotShareable.at(function.span()))?,
            ),
        };
        Ok(Self {
            callee,
            is_scalar: signature.is_scalar,
            signature: Arc::new(signature),
            mirror: PhantomData,
        })
    }

    fn apply<R: Mirror>(&self, args: Vec<PassedArgument<'_>>) -> Result<R::Output, Error> {
        let signature = &*self.signature;
        let plan = signature.result_plan.as_ref().ok_or_else(malformed::<R>)?;
        plan.convert::<R>(ContextLoans::during(|loans| {
            let args = args.into_iter().enumerate().map(|(index, passed)| {
                match signature.accept(index, passed, loans)? {
                    Arg::Datum(datum) => Ok(datum),
                    Arg::Value(_) => Err(BoundaryError::SharedArgument.at(signature.span())),
                }
            });
            let mut args = args.collect::<Result<Vec<_>, Error>>()?;
            match &self.callee {
                SharedCallee::Native(function) => function.call(&mut args),
                SharedCallee::Reference(function) => function.call(args),
            }
        })?)
    }
}

impl<F> SharedFunction<F> {
    /// Its type.
    #[must_use]
    pub fn ty(&self) -> &ValueType {
        &self.signature.ty
    }

    pub(super) fn signature(&self) -> &FunctionSignature {
        &self.signature
    }
}

macro_rules! shared_function {
    ($($param:ident $arg:ident)*) => {
        impl<$($param: Mirror,)* R: Mirror> SharedFunction<fn($($param),*) -> R> {
            /// Calls the function on this thread.
            ///
            /// # Errors
            ///
            /// Whatever error the function stops with. It can be called again afterwards.
            #[inline(always)]
            #[allow(clippy::too_many_arguments, reason = "as many as the function has")]
            pub fn call(&self, $(mut $arg: impl Argument<$param>),*) -> Result<R::Output, Error> {
                if let (true, SharedCallee::Native(function), Some(plan), $(Some($arg),)*) =
                    (self.is_scalar, &self.callee, &self.signature.result_plan, $(word::<$param>(&$arg),)*)
                {
                    let result = function.call_scalars([$($arg),*])?;
                    // SAFETY: the plan is for the function's result, which is a scalar.
                    return unsafe { plan.read::<R>(result, usize::MAX) };
                }
                outlined(move || self.apply::<R>(vec![$(PassedArgument::new::<$param, _>(&mut $arg)?),*]))
            }
        }
    };
}

for_each_arity!(shared_function);

impl<F> Clone for SharedFunction<F> {
    fn clone(&self) -> Self {
        let signature = Arc::clone(&self.signature);
        Self {
            callee: self.callee.clone(),
            is_scalar: self.is_scalar,
            signature,
            mirror: PhantomData,
        }
    }
}

impl<F> fmt::Debug for SharedFunction<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SharedFunction").field(self.ty()).finish()
    }
}

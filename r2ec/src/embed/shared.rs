//! Functions that any thread may call.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use r2ec_core::internal::machine::{Arg, Fault};
use r2ec_core::{Error, ValueType};

use super::arguments::Arguments;
use super::backend::{ReferenceShare, SharedEntry};
use super::context::ContextLoans;
use super::convert::BoundaryError;
use super::function::{for_each_arity, outlined};
use super::input::Argument;
use super::output::{Mirror, malformed};
use super::signature::{FunctionSignature, PassedArgument};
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
    callee: Arc<SharedCallee>,
    mirror: PhantomData<fn() -> F>,
}

/// Every call reads it. The alignment keeps it off the cache line of the reference counts, which
/// other threads write when they clone the function.
#[repr(align(128))]
struct SharedCallee {
    code: SharedCode,
    signature: FunctionSignature,
}

#[allow(
    clippy::large_enum_variant,
    reason = "a box would cost each call a load"
)]
enum SharedCode {
    Native(SharedEntry),
    Reference(ReferenceShare),
}

impl<F: Mirror> SharedFunction<F> {
    pub(super) fn new(function: &Value) -> Result<Self, Error> {
        let signature = FunctionSignature::new(function, F::MIRROR).ok_or_else(malformed::<F>)?;
        if signature.result_plan.is_none() {
            return Err(
                BoundaryError::SharedResult(signature.write(&signature.result)).at(function.span()),
            );
        }
        let code = match SharedEntry::share(&function.handle, &signature) {
            Some(shared) => SharedCode::Native(shared?),
            None => SharedCode::Reference(
                ReferenceShare::of(&function.handle)
                    .ok_or_else(|| Fault::NotShareable.at(function.span()))?,
            ),
        };
        Ok(Self {
            callee: Arc::new(SharedCallee { code, signature }),
            mirror: PhantomData,
        })
    }
}

impl SharedCallee {
    #[inline(always)]
    fn call<R: Mirror, M, const N: usize>(
        &self,
        mut args: impl Arguments<M, N>,
    ) -> Result<R::Output, Error> {
        if let SharedCode::Native(entry) = &self.code
            && let Some(result) = entry.call_plain::<R, M, N>(&mut args)
        {
            return result;
        }
        outlined(move || {
            if let SharedCode::Native(entry) = &self.code
                && let Some(result) = entry.call_in_place::<R, M, N>(&mut args)
            {
                return result;
            }
            outlined(|| self.apply::<R>(args.passed()?))
        })
    }

    fn apply<R: Mirror>(&self, args: Vec<PassedArgument<'_>>) -> Result<R::Output, Error> {
        let signature = &self.signature;
        let plan = signature.result_plan.as_ref().ok_or_else(malformed::<R>)?;
        plan.convert::<R>(ContextLoans::during(|loans| {
            let args = args.into_iter().enumerate().map(|(index, passed)| {
                match signature.accept(index, passed, loans)? {
                    Arg::Datum(datum) => Ok(datum),
                    Arg::Value(_) => Err(BoundaryError::SharedArgument.at(signature.span())),
                }
            });
            let mut args = args.collect::<Result<Vec<_>, Error>>()?;
            match &self.code {
                SharedCode::Native(entry) => entry.call_with_data(&mut args),
                SharedCode::Reference(function) => function.call(args),
            }
        })?)
    }
}

impl<F> SharedFunction<F> {
    /// Its type.
    #[must_use]
    pub fn ty(&self) -> &ValueType {
        &self.callee.signature.ty
    }

    pub(super) fn signature(&self) -> &FunctionSignature {
        &self.callee.signature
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
            pub fn call(&self, $($arg: impl Argument<$param>),*) -> Result<R::Output, Error> {
                self.callee.call::<R, ($($param,)*), _>(($($arg,)*))
            }
        }
    };
}

for_each_arity!(shared_function);

impl<F> Clone for SharedFunction<F> {
    fn clone(&self) -> Self {
        Self {
            callee: Arc::clone(&self.callee),
            mirror: PhantomData,
        }
    }
}

impl<F> fmt::Debug for SharedFunction<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SharedFunction").field(self.ty()).finish()
    }
}

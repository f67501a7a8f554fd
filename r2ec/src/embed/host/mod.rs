//! Rust functions that programs call through `external`.
//!
//! A function is called in one of two ways. Native code passes words, which are read where they
//! lie. The reference back end passes a [`Datum`] for each argument. Both ways follow a [`Binding`]
//! of the function to its declaration.

#![allow(unsafe_code)]

#[cfg(feature = "native")]
mod direct;
#[cfg(feature = "native")]
mod flat;
pub(super) mod parameter;
mod result;

use std::any::{Any, type_name};
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice;
use std::sync::{Arc, Mutex, PoisonError};

use r2ec_core::Error;
use r2ec_core::internal::erased::External;
use r2ec_core::internal::machine::{Datum, DirectHost, Host, HostError};
use r2ec_core::internal::types::Type;

use super::context::ContextTypes;
use super::convert::{RustShape, RustType, Subject, arrows, owned, plan, written};
use super::function::for_each_arity;
use super::input::Input;
use super::output::{Mirror, ResultPlan, malformed};
use parameter::{Arguments, HostParameter, Passing, SliceCopy, SliceItem};
use result::{HostResult, ResultBinding};

/// A Rust function or closure that a program can call. See
/// [`EngineBuilder::host`](crate::EngineBuilder::host).
///
/// It is `Fn + Send + Sync + 'static` with at most eight parameters. With none it stands for
/// `unit -> R`. Each parameter is one of these:
///
/// - [`Data`](trait@crate::Data), or a `Result` of data;
/// - `&str`, or a `&` slice of `bool`, `f32`, `f64` or an integer type from `i8` to `u64`;
/// - a `&T` or `&mut T` of any sized type, which is a [context](crate::Opaque).
///
/// It returns data, or a `Result` of data whose error converts to `Box<dyn Error + Send + Sync>`.
/// An `Err` stops the program, unless the result is declared `(t, string) result`, in which case
/// the program gets `Error` and the message. To give it any other `result`, return a
/// `Box<Result<T, E>>`.
///
/// `Signature` is inferred. This trait cannot be implemented outside r2ec.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a host function",
    note = "its parameters need type annotations, and must be data, `&str`, a `&` slice of numbers, or a `&` or `&mut` to a sized context",
    note = "it must return data or a `Result` of data, and be `Fn + Send + Sync + 'static`",
    note = "if the `E` of a `Result<T, E>` is data and not an error type, return a `Box<Result<T, E>>`"
)]
pub trait HostFunction<Signature> {
    #[doc(hidden)]
    fn into_host(self) -> TypedHost;
}

/// A host function with its type. It has no public name, which seals [`HostFunction`].
#[derive(Clone)]
pub struct TypedHost {
    pub(crate) host: Host,
    pub(crate) direct: Option<DirectHost>,
    rust: RustType,
    /// Its shape where an `Err` goes to the program, if it returns a `Result`.
    reporting: Option<RustShape>,
}

/// A host function of any arity.
trait Callable: Send + Sync + 'static {
    type Result: HostResult;
    const PARAMS: &'static [RustShape];

    fn invoke<'a, A: Arguments<'a>>(&self, arguments: A) -> Result<Self::Result, A::Failure>;
}

/// How the arguments and the result of a function convert to and from the types that are declared
/// for it.
struct Binding {
    params: Box<[ResultPlan]>,
    result: ResultBinding,
}

impl Binding {
    fn new<F: Callable>(ty: &Type) -> Option<Self> {
        let (types, result) = arrows(ty, F::PARAMS.len())?;
        let params = F::PARAMS.iter().zip(&types);
        let params = params.map(|(shape, ty)| ResultPlan::of(*shape, ty));
        Some(Self {
            params: params.collect::<Option<_>>()?,
            result: ResultBinding::new::<F::Result>(&result)?,
        })
    }
}

impl TypedHost {
    fn new<F: Callable>(function: F) -> Self {
        let function = Arc::new(function);
        #[cfg(feature = "native")]
        let direct = Some(direct::host(Arc::clone(&function)));
        #[cfg(not(feature = "native"))]
        let direct = None;
        let latest = Mutex::new(None::<(Type, Arc<Binding>)>);
        let binding = move |ty: &Type| {
            let mut latest = latest.lock().unwrap_or_else(PoisonError::into_inner);
            if latest.as_ref().is_none_or(|(known, _)| known != ty) {
                *latest = Some((ty.clone(), Arc::new(Binding::new::<F>(ty)?)));
            }
            latest.as_ref().map(|(_, binding)| Arc::clone(binding))
        };
        let call = move |external: &External, mut args: Vec<Datum<'_>>| {
            contained(|| {
                let binding = binding(&external.ty).ok_or_else(|| shared(&malformed::<F>()))?;
                let result = function.invoke(CopiedArguments {
                    plans: binding.params.iter(),
                    data: args.iter_mut(),
                })?;
                let mut result = binding.result.accept(result)?;
                binding.result.datum(&mut result).map(owned)
            })
        };
        Self {
            host: Host {
                arity: F::PARAMS.len(),
                call: Arc::new(call),
            },
            direct,
            rust: RustType {
                shape: const {
                    RustShape::Function(F::PARAMS, &<F::Result as HostResult>::Returned::SHAPE)
                },
                name: type_name::<F::Result>(),
            },
            reporting: F::Result::REPORTED.map(|result| RustShape::Function(F::PARAMS, result)),
        }
    }

    /// Refuses a declaration whose type is not the function's, or whose opaque types the program's
    /// other host functions take as something else.
    pub(crate) fn check(
        &self,
        external: &External,
        contexts: &mut ContextTypes,
    ) -> Result<(), Error> {
        let External { name, ty, span, .. } = external;
        if self.reporting.is_none_or(|shape| plan(shape, ty).is_err()) {
            self.rust.fit(Subject::External(name), ty, span, written)?;
        }
        if let RustShape::Function(params, _) = self.rust.shape
            && let Some((types, _)) = arrows(ty, params.len())
        {
            for (shape, ty) in params.iter().zip(&types) {
                if let RustShape::Opaque(rust) = shape {
                    contexts.choose(external, ty, rust)?;
                }
            }
        }
        Ok(())
    }

    /// As [`Host::absent`]. It fits any declaration.
    #[cfg(feature = "cli")]
    pub(crate) fn absent(external: &External, reason: &str) -> Self {
        Self {
            host: Host::absent(external, reason),
            direct: None,
            rust: RustType::mirror::<r2ec_core::Dynamic>(),
            reporting: None,
        }
    }
}

/// Arguments that a back end has copied.
struct CopiedArguments<'a, 'd> {
    plans: slice::Iter<'a, ResultPlan>,
    data: slice::IterMut<'a, Datum<'d>>,
}

impl<'a> Arguments<'a> for CopiedArguments<'a, '_> {
    type Failure = HostError;

    fn copy<T: Mirror>(&mut self) -> Result<T::Output, HostError> {
        let next = self.plans.next().zip(self.data.next());
        next.ok_or_else(malformed::<T>)
            .and_then(|(plan, datum)| plan.convert::<T>(std::mem::replace(datum, Datum::Unit)))
            .map_err(|error| shared(&error))
    }

    fn text(&mut self) -> Result<&'a str, HostError> {
        match self.plans.next().and(self.data.next()) {
            Some(Datum::String(text)) => Ok(text),
            _ => Err(shared(&malformed::<str>())),
        }
    }

    fn slice<'k, T: SliceItem>(&mut self, copy: &'k mut SliceCopy<T>) -> Result<&'k [T], HostError>
    where
        'a: 'k,
    {
        Ok(copy.keep(self.copy::<Vec<T>>()?))
    }

    fn token(&mut self) -> Result<u64, HostError> {
        match self.plans.next().and(self.data.next()) {
            Some(Datum::Opaque(token)) => Ok(*token),
            _ => Err(from_text("an argument is not a context")),
        }
    }

    fn failure(&self, cause: HostError) -> HostError {
        cause
    }

    fn finish(self) -> Result<(), HostError> {
        Ok(())
    }
}

/// Our own error as the cause of a `host-error`, whose message has room for one line.
#[cold]
fn shared(error: &Error) -> HostError {
    from_text(error.diagnostics()[0].message())
}

fn from_text(message: &str) -> HostError {
    Box::<dyn std::error::Error + Send + Sync>::from(message).into()
}

/// Runs the host's code, and turns a panic into an error so that it never unwinds through machine
/// code.
pub(crate) fn contained<T>(work: impl FnOnce() -> Result<T, HostError>) -> Result<T, HostError> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| Err(panicked(payload)))
}

#[cold]
fn panicked(payload: Box<dyn Any + Send>) -> HostError {
    let message = payload
        .downcast_ref::<&str>()
        .copied()
        .or(payload.downcast_ref::<String>().map(String::as_str));
    let error = match message {
        Some(message) => from_text(&format!("it panicked: {message}")),
        None => from_text("it panicked"),
    };
    // Dropping the payload runs the host's code too.
    if let Err(second) = catch_unwind(AssertUnwindSafe(|| drop(payload))) {
        std::mem::forget(second);
    }
    error
}

impl<Callee: Fn() -> R + Send + Sync + 'static, R: HostResult + 'static> HostFunction<fn() -> R>
    for Callee
{
    fn into_host(self) -> TypedHost {
        HostFunction::<fn(()) -> R>::into_host(move |()| self())
    }
}

/// A function with the way in which each parameter is passed, and its result type.
struct Typed<Callee, Passings, R>(Callee, PhantomData<fn(Passings) -> R>);

// The first `Fn` bound lets Rust infer the parameters, and the second lends them for any lifetime.
macro_rules! host_function {
    ($($param:ident $arg:ident)*) => {
        impl<Callee, $($param: HostParameter,)* R: HostResult + 'static> HostFunction<fn($($param),*) -> R> for Callee
        where
            Callee: Fn($($param),*) -> R + Send + Sync + 'static,
            Callee: for<'a> Fn($(<$param::Passing as Passing>::Given<'a>),*) -> R,
        {
            fn into_host(self) -> TypedHost {
                TypedHost::new(Typed::<_, ($($param::Passing,)*), R>(self, PhantomData))
            }
        }

        impl<Callee, $($param: Passing,)* R: HostResult + 'static> Callable for Typed<Callee, ($($param,)*), R>
        where
            Callee: for<'a> Fn($($param::Given<'a>),*) -> R + Send + Sync + 'static,
        {
            type Result = R;
            const PARAMS: &'static [RustShape] = &[$($param::SHAPE),*];

            #[inline(always)]
            fn invoke<'a, Args: Arguments<'a>>(&self, mut arguments: Args) -> Result<R, Args::Failure> {
                let mut kept = ($($param::Kept::default(),)*);
                let ($($arg,)*) = &mut kept;
                // SAFETY: what is kept is a local of this function.
                $(let $arg = unsafe { $param::take(&mut arguments, $arg) }?;)*
                arguments.finish()?;
                Ok((self.0)($($arg),*))
            }
        }
    };
}

for_each_arity!(host_function);

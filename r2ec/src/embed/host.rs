//! Rust functions that programs call through `external`.

use std::any::{Any, type_name};
use std::borrow::Cow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use r2ec_core::Error;
use r2ec_core::internal::erased::External;
use r2ec_core::internal::machine::{Datum, Host, HostError};
use r2ec_core::internal::types::Type;

use super::convert::{RustShape, RustType, Subject, arrows, owned, written};
use super::function::for_each_arity;
use super::input::{Data, Input};
use super::output::{Mirror, malformed};

/// A Rust function or closure that a program can call. See
/// [`EngineBuilder::host`](crate::EngineBuilder::host).
///
/// It is `Fn + Send + Sync + 'static` with at most eight parameters. Each is [`Data`], or one of
/// `&str`, `&[u8]`, `&[i64]` and `&[f64]`. It returns [`Data`], or a `Result` of data whose error
/// converts to `Box<dyn Error + Send + Sync>`. With no parameters it stands for `unit -> R`.
///
/// `Signature` is inferred. This trait cannot be implemented outside r2ec.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a host function",
    note = "its parameters need type annotations, and must be data, `&str`, `&[u8]`, `&[i64]` or `&[f64]`",
    note = "it must return data or a `Result` of data, and be `Fn + Send + Sync + 'static`"
)]
pub trait HostFunction<Signature> {
    #[doc(hidden)]
    fn into_host(self) -> TypedHost;
}

/// A host function with its type. It has no public name, which seals [`HostFunction`].
#[derive(Clone)]
pub struct TypedHost {
    pub(crate) host: Host,
    rust: RustType,
}

impl TypedHost {
    /// Refuses a declaration whose type is not the function's.
    pub(crate) fn check(&self, external: &External) -> Result<(), Error> {
        self.rust
            .fit(
                Subject::External(&external.name),
                &external.ty,
                &external.span,
                written,
            )
            .map(drop)
    }

    /// As [`Host::absent`]. It fits any declaration.
    #[cfg(feature = "cli")]
    pub(crate) fn absent(external: &External, reason: &str) -> Self {
        Self {
            host: Host::absent(external, reason),
            rust: RustType::mirror::<r2ec_core::Dynamic>(),
        }
    }

    fn new<R: HostResult>(
        params: &'static [RustShape],
        shape: RustShape,
        call: impl Fn(Vec<Datum<'_>>) -> Result<R, Error> + Send + Sync + 'static,
    ) -> Self {
        let name = type_name::<R>();
        // Base types look the same on both sides, so most functions need no plan.
        let is_plain = params
            .iter()
            .chain([&R::Returned::SHAPE])
            .all(|shape| matches!(shape, RustShape::Base(_)));
        let convert =
            move |external: &External, args: Vec<Datum<'_>>| -> Result<Datum<'static>, HostError> {
                let invoke = |args| call(args).map_err(shared)?.into_result();
                if is_plain {
                    return invoke(args)?.lend().map(owned).map_err(shared);
                }
                let plan = |shape, ty: &Type| {
                    RustType { shape, name }.fit(Subject::Value, ty, &external.span, written)
                };
                let (types, result) =
                    arrows(&external.ty, params.len()).ok_or_else(|| shared(malformed::<R>()))?;
                let args = args.into_iter().zip(params.iter().zip(&types));
                let args = args.map(|(arg, (shape, ty))| Ok(plan(*shape, ty)?.outward(arg)));
                let mut value = invoke(args.collect::<Result<_, _>>().map_err(shared)?)?;
                let datum = value.lend().map_err(shared)?;
                Ok(owned(
                    plan(R::Returned::SHAPE, &result)
                        .map_err(shared)?
                        .inward(datum)
                        .map_err(shared)?,
                ))
            };
        let call = Arc::new(move |external: &External, args: Vec<Datum<'_>>| {
            contained(|| convert(external, args))
        });
        Self {
            host: Host {
                arity: params.len(),
                call,
            },
            rust: RustType { shape, name },
        }
    }
}

/// Our own error as the cause of a `host-error`, whose message has room for one line.
fn shared(error: Error) -> HostError {
    from_text(error.diagnostics()[0].message())
}

fn from_text(message: &str) -> HostError {
    Box::<dyn std::error::Error + Send + Sync>::from(message).into()
}

/// Runs the host's code, and turns a panic into an error so that it never unwinds through machine
/// code.
pub(crate) fn contained<T>(work: impl FnOnce() -> Result<T, HostError>) -> Result<T, HostError> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let error = from_text(&describe_panic(&*payload));
        // Dropping the payload runs the host's code too.
        if let Err(second) = catch_unwind(AssertUnwindSafe(|| drop(payload))) {
            std::mem::forget(second);
        }
        Err(error)
    })
}

fn describe_panic(payload: &(dyn Any + Send)) -> String {
    let message = payload
        .downcast_ref::<&str>()
        .copied()
        .or(payload.downcast_ref::<String>().map(String::as_str));
    message.map_or_else(
        || "it panicked".into(),
        |message| format!("it panicked: {message}"),
    )
}

/// What a host function may return.
pub trait HostResult {
    type Returned: Input;

    fn into_result(self) -> Result<Self::Returned, HostError>;
}

impl<T: Data> HostResult for T {
    type Returned = T;

    fn into_result(self) -> Result<T, HostError> {
        Ok(self)
    }
}

impl HostResult for &'static str {
    type Returned = Self;

    fn into_result(self) -> Result<Self, HostError> {
        Ok(self)
    }
}

impl<T: HostResult, E: Into<Box<dyn std::error::Error + Send + Sync>>> HostResult for Result<T, E> {
    type Returned = T::Returned;

    fn into_result(self) -> Result<T::Returned, HostError> {
        self.map_err(|error| HostError::from(error.into()))?
            .into_result()
    }
}

/// What a host function may take. A borrowed parameter borrows from a datum that outlives the call.
pub trait HostParameter {
    type Borrowed<'a>;
    const PARAMETER: RustShape;

    fn take<'a>(datum: &'a mut Datum<'_>) -> Result<Self::Borrowed<'a>, Error>;
}

impl<T: Data> HostParameter for T {
    type Borrowed<'a> = T;
    const PARAMETER: RustShape = T::MIRROR;

    fn take(datum: &mut Datum<'_>) -> Result<T, Error> {
        T::from_datum(std::mem::replace(datum, Datum::Unit))
    }
}

macro_rules! borrowed {
    ($($ty:ty: $owned:ty, $form:ident;)*) => {$(
        impl HostParameter for &$ty {
            type Borrowed<'a> = &'a $ty;
            const PARAMETER: RustShape = <$owned>::MIRROR;

            fn take<'a>(datum: &'a mut Datum<'_>) -> Result<&'a $ty, Error> {
                if !matches!(datum, Datum::$form(_)) {
                    *datum = Datum::$form(Cow::Owned(<$owned>::take(datum)?));
                }
                if let Datum::$form(items) = datum { Ok(items) } else { Err(malformed::<$owned>()) }
            }
        }
    )*};
}

borrowed! {
    str: String, String;
    [u8]: Vec<u8>, Bytes;
    [i64]: Vec<i64>, Ints;
    [f64]: Vec<f64>, Floats;
}

impl<Callee: Fn() -> R + Send + Sync + 'static, R: HostResult> HostFunction<fn() -> R> for Callee {
    fn into_host(self) -> TypedHost {
        HostFunction::<fn(()) -> R>::into_host(move |()| self())
    }
}

// The first `Fn` bound lets Rust infer the parameters, and the second lends them for any lifetime.
macro_rules! host_function {
    ($($param:ident $arg:ident)*) => {
        impl<Callee, $($param: HostParameter,)* R: HostResult> HostFunction<fn($($param),*) -> R> for Callee
        where
            Callee: Fn($($param),*) -> R + for<'a> Fn($($param::Borrowed<'a>),*) -> R + Send + Sync + 'static,
        {
            fn into_host(self) -> TypedHost {
                #[allow(clippy::too_many_arguments, reason = "as many as the function has")]
                fn invoke<$($param,)* R>(callee: impl Fn($($param),*) -> R, $($arg: $param),*) -> R {
                    callee($($arg),*)
                }
                let params = const { &[$($param::PARAMETER),*] };
                let shape = const { RustShape::Function(&[$($param::PARAMETER),*], &R::Returned::SHAPE) };
                TypedHost::new(params, shape, move |mut args| {
                    let [$($arg),*] = &mut args[..] else { return Err(malformed::<Callee>()) };
                    Ok(invoke(&self, $($param::take($arg)?),*))
                })
            }
        }
    };
}

for_each_arity!(host_function);

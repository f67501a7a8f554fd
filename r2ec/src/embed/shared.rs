//! Functions that any thread may call.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use r2ec_core::internal::emit;
use r2ec_core::internal::machine::Arg;
use r2ec_core::{Error, ValueType, check};

use super::backend::{NativeShare, Replay};
use super::convert::{Problem, RustType, Subject};
use super::function::{for_each_arity, outlined};
use super::signature::{Passed, Signature, word};
use super::traits::{Argument, Mirror, malformed};
use super::typed::at_instance;
use super::value::{Origin, Value};

/// A [`Function`](crate::Function) that is `Send + Sync`. Cheap to clone.
///
/// Calls run in parallel, each with the engine's limits to itself. It takes and returns data only.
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
    callee: Callee,
    is_scalar: bool,
    signature: Arc<Signature>,
    mirror: PhantomData<fn() -> F>,
}

#[derive(Clone)]
enum Callee {
    Native(NativeShare),
    Reference(Arc<Replay>),
}

impl<F: Mirror> SharedFunction<F> {
    pub(super) fn new(function: &Value) -> Result<Self, Error> {
        let signature = Signature::new(function, F::MIRROR).ok_or_else(malformed::<F>)?;
        if !matches!(F::MIRROR, super::convert::Shape::Function(_, result) if result.is_copied()) {
            return Err(Problem::SharedResult(signature.write(&signature.result)).at(function.span()));
        }
        let callee = match NativeShare::of(&function.handle) {
            Some(shared) => Callee::Native(shared?),
            None => Callee::Reference(Arc::new(replay::<F>(function)?)),
        };
        Ok(Self { callee, is_scalar: signature.is_scalar, signature: Arc::new(signature), mirror: PhantomData })
    }

    fn apply<R: Mirror>(&self, args: Vec<Passed<'_>>) -> Result<R::Output, Error> {
        let signature = &*self.signature;
        let args = args.into_iter().enumerate().map(|(index, passed)| match signature.accept(index, passed)? {
            Arg::Datum(datum) => Ok(datum),
            Arg::Value(_) => Err(Problem::SharedArgument.at(signature.span())),
        });
        let mut args = args.collect::<Result<Vec<_>, Error>>()?;
        let plan = RustType::mirror::<R>()
            .fit(Subject::Value, &signature.result, signature.span(), |ty| signature.write(ty))?;
        R::from_datum(plan.outward(match &self.callee {
            Callee::Native(function) => function.call(&mut args)?,
            Callee::Reference(function) => function.call(args)?,
        }))
    }
}

impl<F> SharedFunction<F> {
    /// Its type.
    #[must_use]
    pub fn ty(&self) -> &ValueType {
        &self.signature.ty
    }
}

fn replay<F: Mirror>(function: &Value) -> Result<Replay, Error> {
    let program = match &function.origin {
        Origin::Program => Some(function.program.clone()),
        Origin::Code(code) => match emit::program(&code.term()?, function.ty().raw()) {
            Ok(program) => Some(at_instance::<F>(check(&program)?)?),
            Err(_) => None,
        },
        Origin::Other => None,
    };
    let replay = program.and_then(|program| Replay::new(program, function.handle.config().clone()));
    replay.ok_or_else(|| Problem::NotShareable.at(function.span()))
}

macro_rules! shared_function {
    ($($param:ident $arg:ident)*) => {
        impl<$($param: Mirror,)* R: Mirror> SharedFunction<fn($($param),*) -> R> {
            /// Calls the function on this thread.
            ///
            /// # Errors
            ///
            /// Whatever error the function stops with. It can be called again afterwards.
            #[inline]
            #[allow(clippy::too_many_arguments, reason = "as many as the function has")]
            pub fn call(&self, $(mut $arg: impl Argument<$param>),*) -> Result<R::Output, Error> {
                if let (true, Callee::Native(function), $(Some($arg),)*) =
                    (self.is_scalar, &self.callee, $(word::<$param>(&$arg),)*)
                {
                    return R::from_word(function.call_scalars([$($arg),*])?);
                }
                outlined(move || self.apply::<R>(vec![$(Passed::new(&mut $arg)?),*]))
            }
        }
    };
}

for_each_arity!(shared_function);

impl<F> Clone for SharedFunction<F> {
    fn clone(&self) -> Self {
        let signature = Arc::clone(&self.signature);
        Self { callee: self.callee.clone(), is_scalar: self.is_scalar, signature, mirror: PhantomData }
    }
}

impl<F> fmt::Debug for SharedFunction<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SharedFunction").field(self.ty()).finish()
    }
}

//! Handles to functions.

use std::fmt;
use std::marker::PhantomData;
use std::rc::Rc;

use r2ec_core::{Error, ValueType};

use super::arguments::Arguments;
use super::backend::{Handle, LocalEntry};
use super::context::ContextLoans;
use super::convert::RustShape;
use super::input::Argument;
use super::output::{Mirror, malformed};
use super::send::name_state;
use super::shared::SharedFunction;
use super::signature::{FunctionSignature, PassedArgument};
use super::value::{Value, handle_input};

/// A function of a program, called with Rust values. `F` is its mirror, such as
/// `fn(i64, Array<f64>) -> f64`.
///
/// It owns its code and all that it captures, so it may outlive its engine. Cheap to clone. It
/// stays in its thread; [`share`](Self::share) and [`into_send`](Self::into_send) make ones that do
/// not.
///
/// ```
/// let scale = r2ec::stage! {
///     fun k xs -> for i = 0 to Array.length xs - 1 do xs.(i) <- k *. xs.(i) done
/// };
/// let scale = r2ec::Engine::new().eval(&scale)?;
/// let mut samples = [1.0, 2.5];
/// scale.call(2.0, &mut samples[..])?;
/// assert_eq!(samples, [2.0, 5.0]);
/// # Ok::<(), r2ec::Error>(())
/// ```
pub struct Function<F> {
    callee: Rc<Callee>,
    mirror: PhantomData<fn() -> F>,
}

/// A [`SendFunction`](super::SendFunction) takes this to another thread. So it must keep no `Rc`
/// that came from a thread-local variable or from an argument.
struct Callee {
    entry: Option<LocalEntry>,
    value: Value,
    signature: FunctionSignature,
}

impl Callee {
    #[inline(always)]
    fn call<R: Mirror, M, const N: usize>(
        &self,
        mut args: impl Arguments<M, N>,
    ) -> Result<R::Output, Error> {
        if let Some(entry) = &self.entry
            && let Some(result) = entry.call_plain::<R, M, N>(&mut args)
        {
            return result;
        }
        outlined(move || {
            let convert = |result| R::from_value(self.result(result));
            if let Some(entry) = &self.entry
                && let Some(result) = entry.call_in_place::<R, M, N>(&mut args, convert)
            {
                return result;
            }
            outlined(|| self.apply::<R>(args.passed()?))
        })
    }

    fn apply<R: Mirror>(&self, args: Vec<PassedArgument<'_>>) -> Result<R::Output, Error> {
        let result = self.result(ContextLoans::during(|loans| {
            let args = args.into_iter().enumerate();
            let args = args.map(|(index, passed)| self.signature.accept(index, passed, loans));
            self.value.handle.apply(args.collect::<Result<_, _>>()?)
        })?);
        match &self.signature.result_plan {
            Some(plan) => result.copied_by::<R>(plan),
            None => R::from_value(result),
        }
    }

    fn result(&self, result: Handle) -> Value {
        self.value.related(result, self.signature.result.clone())
    }
}

impl<F: Mirror> Function<F> {
    pub(super) fn new(value: Value) -> Result<Self, Error> {
        let signature = FunctionSignature::new(&value, F::MIRROR).ok_or_else(malformed::<F>)?;
        let entry = LocalEntry::of(&value.handle, &signature);
        Ok(Self {
            callee: Rc::new(Callee {
                entry,
                value,
                signature,
            }),
            mirror: PhantomData,
        })
    }

    /// The same function for any number of threads to call at once.
    ///
    /// # Errors
    ///
    /// `not-shareable` if it holds a cell, an array or other mutable state, or its result is not
    /// data.
    pub fn share(&self) -> Result<SharedFunction<F>, Error> {
        let value = &self.callee.value;
        SharedFunction::new(value).map_err(|error| name_state(error, value))
    }
}

impl<F> Function<F> {
    /// Its type.
    #[must_use]
    pub fn ty(&self) -> &ValueType {
        self.callee.value.ty()
    }

    pub(super) fn signature(&self) -> &FunctionSignature {
        &self.callee.signature
    }
}

macro_rules! function {
    ($($param:ident $arg:ident)*) => {
        impl<$($param: Mirror,)* R: Mirror> Mirror for fn($($param),*) -> R {
            type Output = Function<Self>;
            const MIRROR: RustShape = RustShape::Function(&[$($param::MIRROR),*], &R::MIRROR);

            fn from_value(value: Value) -> Result<Self::Output, Error> {
                Function::new(value)
            }
        }

        impl<$($param: Mirror,)* R: Mirror> Function<fn($($param),*) -> R> {
            /// Calls the function, with the engine's limits and full fuel.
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

/// Invokes `$each!` with a type parameter and a variable for each parameter of a function of each
/// arity.
macro_rules! for_each_arity {
    ($each:ident) => {
        $each!(A a);
        $each!(A a B b);
        $each!(A a B b C c);
        $each!(A a B b C c D d);
        $each!(A a B b C c D d E e);
        $each!(A a B b C c D d E e F f);
        $each!(A a B b C c D d E e F f G g);
        $each!(A a B b C c D d E e F f G g H h);
    };
}
pub(super) use for_each_arity;

for_each_arity!(function);

/// Keeps a slower way to make a call out of the code of a quicker one.
#[inline(never)]
pub(super) fn outlined<R>(work: impl FnOnce() -> R) -> R {
    work()
}

handle_input!(<F> Function<F>, |function| &function.callee.value);

#[diagnostic::do_not_recommend]
impl<F> Argument<F> for Function<F> {}

impl<F> From<Function<F>> for Value {
    fn from(function: Function<F>) -> Self {
        function.callee.value.clone()
    }
}

impl<F> Clone for Function<F> {
    fn clone(&self) -> Self {
        Self {
            callee: Rc::clone(&self.callee),
            mirror: PhantomData,
        }
    }
}

impl<F> fmt::Debug for Function<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Function").field(self.ty()).finish()
    }
}

//! Calls of host functions from native code, with arguments and scalar results as words.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use r2ec_core::internal::machine::{DirectHost, Fault, HostError};
use r2ec_core::{Error, ErrorCode};

use super::parameter::{Arguments, SliceCopy, SliceItem};
use super::result::Outcome;
use super::{Binding, Callable, panicked, shared};
use crate::embed::input::Input;
use crate::embed::output::{Elements, Mirror, ResultPlan, Source, Words, malformed};
use crate::native::{HostBinder, HostCall, WordHost};

pub(super) fn host<F: Callable>(function: Arc<F>) -> DirectHost {
    Arc::new(HostBinder(Box::new(move |ty| {
        Some(Box::new(BoundFunction {
            binding: Binding::new::<F>(ty)?,
            function: Arc::clone(&function),
        }))
    })))
}

struct BoundFunction<F> {
    function: Arc<F>,
    binding: Binding,
}

// SAFETY: a result is either a `Scalar` at the declared base type, or was checked by `import`.
unsafe impl<F: Callable> WordHost for BoundFunction<F> {
    unsafe fn call(&self, call: &HostCall<'_>, args: &[u64]) -> Result<u64, Box<Fault>> {
        let work = || {
            // Slicing here spares each argument its own checks.
            let count = F::PARAMS.len();
            let result = self.function.invoke(WordArguments {
                call,
                plans: &self.binding.params[..count],
                words: &args[..count],
                next: 0,
                spent: 0,
            })?;
            let outcome = self.binding.result.accept(result);
            let outcome = outcome.map_err(|cause| call.failure(cause))?;
            match self.binding.result.word(&outcome) {
                Some(word) => Ok(word),
                None => self.import(call, outcome),
            }
        };
        catch_unwind(AssertUnwindSafe(work))
            .unwrap_or_else(|payload| Err(call.failure(panicked(payload))))
    }
}

impl<F> BoundFunction<F> {
    #[inline(never)]
    fn import<T: Input>(
        &self,
        call: &HostCall<'_>,
        mut outcome: Outcome<T>,
    ) -> Result<u64, Box<Fault>> {
        let datum = self.binding.result.datum(&mut outcome);
        let word = call.import(datum.map_err(|cause| call.failure(cause))?)?;
        // The host's `Drop` may run the engine.
        call.keeping(word, || drop(outcome));
        Ok(word)
    }
}

/// Live values of the types of `plans`, which stay rooted for `'a`.
struct WordArguments<'a> {
    call: &'a HostCall<'a>,
    plans: &'a [ResultPlan],
    words: &'a [u64],
    next: usize,
    /// The bytes that have been copied.
    spent: usize,
}

impl<'a> WordArguments<'a> {
    /// Passes the next argument to `read`, which must run none of the host's code.
    #[inline(always)]
    fn read<T>(
        &mut self,
        read: impl FnOnce(&mut Words<'a>) -> Result<T, Error>,
    ) -> Result<T, Box<Fault>> {
        let (plan, word) = (&self.plans[self.next], self.words[self.next]);
        self.next += 1;
        // SAFETY: the word is a live value of the plan's type. Any slice that it reaches was lent
        // by a call that is further out.
        let mut source =
            unsafe { Words::new(plan, word, self.call.room().saturating_sub(self.spent)) };
        let value = read(&mut source).map_err(|error| refusal(self.call, &error))?;
        self.spent += source.spent();
        Ok(value)
    }
}

#[cold]
fn refusal(call: &HostCall<'_>, error: &Error) -> Box<Fault> {
    if error.code() == ErrorCode::OutOfMemory {
        Box::new(Fault::OutOfMemory)
    } else {
        call.failure(shared(error))
    }
}

impl<'a> Arguments<'a> for WordArguments<'a> {
    type Failure = Box<Fault>;

    #[inline(always)]
    fn copy<T: Mirror>(&mut self) -> Result<T::Output, Box<Fault>> {
        self.read(|source| source.read::<T>(source.root()))
    }

    #[inline(always)]
    fn text(&mut self) -> Result<&'a str, Box<Fault>> {
        // SAFETY: the string is rooted for `'a`, and any loan of it is further out.
        self.read(|source| unsafe { source.borrow_text() }.ok_or_else(malformed::<str>))
    }

    #[inline(always)]
    fn slice<'k, T: SliceItem>(&mut self, copy: &'k mut SliceCopy<T>) -> Result<&'k [T], Box<Fault>>
    where
        'a: 'k,
    {
        // SAFETY: the array is rooted for `'a`, and any loan of it is further out. Elements that
        // may change are copied at once.
        self.read(
            move |source| match unsafe { source.borrow_elements::<T>() } {
                Some(Elements::Constant(items)) => Ok(items),
                Some(Elements::Writable(items)) => {
                    source.charge::<T>(items.len())?;
                    Ok(copy.fill(items))
                }
                None => Ok(copy.keep(source.elements::<T>(source.root())?)),
            },
        )
    }

    #[inline(always)]
    fn token(&mut self) -> Result<u64, Box<Fault>> {
        self.read(|source| source.scalar(source.root()).ok_or_else(malformed::<u64>))
    }

    #[inline(always)]
    fn failure(&self, cause: HostError) -> Box<Fault> {
        self.call.failure(cause)
    }

    #[inline(always)]
    fn finish(self) -> Result<(), Box<Fault>> {
        self.call.spend(self.spent)
    }
}

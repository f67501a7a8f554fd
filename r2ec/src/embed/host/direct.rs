//! Calls of host functions from native code, with arguments and scalar results as words.

use std::mem::needs_drop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use r2ec_core::internal::machine::{DirectHost, Fault, HostError};
use r2ec_core::internal::types::{Base, TypeKind};
use r2ec_core::{Error, ErrorCode};

use super::flat::FlatResult;
use super::parameter::{Arguments, SliceCopy, SliceItem};
use super::result::Outcome;
use super::{Binding, Callable, panicked, shared};
use crate::embed::convert::arrows;
use crate::embed::input::Input;
use crate::embed::output::{Elements, Mirror, ResultPlan, Source, Words, malformed};
use crate::native::{HostBinder, HostCall, WordHost};

pub(super) fn host<F: Callable>(function: Arc<F>) -> DirectHost {
    Arc::new(HostBinder(Box::new(move |ty| {
        let binding = Binding::new::<F>(ty)?;
        let (_, result) = arrows(ty, F::PARAMS.len())?;
        let base = match result.kind() {
            TypeKind::Base(base) => Some(*base),
            _ => None,
        };
        let flat = FlatResult::new(binding.result.shape::<F::Result>(), &result);
        Some(Box::new(BoundFunction {
            function: Arc::clone(&function),
            binding,
            base,
            flat: flat.unwrap_or_default(),
        }))
    })))
}

struct BoundFunction<F> {
    function: Arc<F>,
    binding: Binding,
    /// The declared result, if it is a base type.
    base: Option<Base>,
    flat: FlatResult,
}

// SAFETY: `give` makes a word only by the declared type, and checks each part against that.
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
            self.give(call, outcome.map_err(|cause| call.failure(cause))?)
        };
        catch_unwind(AssertUnwindSafe(work))
            .unwrap_or_else(|payload| Err(call.failure(panicked(payload))))
    }
}

impl<F> BoundFunction<F> {
    /// The program's value for what the function returned.
    #[inline(always)]
    fn give<T: Input>(
        &self,
        call: &HostCall<'_>,
        mut outcome: Outcome<T>,
    ) -> Result<u64, Box<Fault>> {
        let written = match &outcome {
            Outcome::Plain(value) => match T::scalar(value).zip(self.base) {
                Some((scalar, base)) if let Some(word) = scalar.word_as(base) => return Ok(word),
                _ if let Some(text) =
                    T::shared_slice(value).filter(|_| self.base == Some(Base::String)) =>
                {
                    call.short_text(&text).map(Ok)
                }
                _ => self.flat.write(call, value),
            },
            Outcome::Reported(result) => self.flat.write(call, result),
        };
        let word = written.unwrap_or_else(|| self.import(call, &mut outcome))?;
        if needs_drop::<T>() {
            // The host's `Drop` may run the engine.
            call.keeping(word, || drop(outcome));
        }
        Ok(word)
    }

    #[inline(never)]
    fn import<T: Input>(
        &self,
        call: &HostCall<'_>,
        outcome: &mut Outcome<T>,
    ) -> Result<u64, Box<Fault>> {
        let datum = self.binding.result.datum(outcome);
        call.import(datum.map_err(|cause| call.failure(cause))?)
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
#[inline(never)]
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
        match self.read(|source| Ok(unsafe { source.borrow_elements::<T>() }))? {
            Some(Elements::Constant(items)) => Ok(items),
            Some(Elements::Writable(items)) => {
                self.spent += size_of_val(items);
                if self.spent > self.call.room() {
                    return Err(Box::new(Fault::OutOfMemory));
                }
                Ok(copy.fill(items))
            }
            None => {
                self.next -= 1;
                Ok(copy.keep(self.copy::<Vec<T>>()?))
            }
        }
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

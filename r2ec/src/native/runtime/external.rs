//! Calls to host functions.
//!
//! The compiler passes a host function all its arguments at once: in registers if they fit, and
//! otherwise as one tuple. Its closure is `[ code, arity, resource, address ]`.
//!
//! The resource keeps the function alive, and the address saves a call from looking it up. During a
//! call, the collector finds the closure and the arguments in the gate's frame.

#![allow(unsafe_code)]

use std::sync::Arc;
use std::{ptr, slice};

use r2ec_core::Error;
use r2ec_core::internal::erased::External;
use r2ec_core::internal::machine::{Datum, Fault, Host, HostError, split_arrows};
use r2ec_core::internal::types::Type;

use super::leaves::copy_text;
use super::{NativeFailure, Runtime, Stop};
use crate::in_place::{LentSlice, SliceKind};
use crate::native::abi::closure::{CAPTURES, MAX_ARITY};
use crate::native::abi::context::{MAX_INLINE_WORDS, class};
use crate::native::abi::{Space, Word, parameter_count};
use crate::native::context::Registers;
use crate::native::data::{Importer, TypeGraph};
use crate::native::heap::{ObjectKind, field};
use crate::native::meter::Meter;
use crate::native::platform::arch::{BuiltinClosure, Cpu, Processor};

/// Where the closure of a host function has the address of its [`BoundExternal`].
const ADDRESS: usize = CAPTURES + 1;

/// A host function that works on the words of one declared type.
///
/// # Safety
///
/// `call` must give a live value of the declared result type.
pub(crate) unsafe trait WordHost: Send + Sync {
    /// # Safety
    ///
    /// `args` must be live values of the declared types, and stay rooted during the call.
    unsafe fn call(&self, call: &HostCall<'_>, args: &[Word]) -> Result<Word, Box<Fault>>;
}

/// What this back end looks for in a [`DirectHost`](r2ec_core::internal::machine::DirectHost). It
/// makes a function for a declared type, if that fits.
pub(crate) struct HostBinder(pub Box<Bind>);

type Bind = dyn Fn(&Type) -> Option<Box<dyn WordHost>> + Send + Sync;

/// A declaration, joined to the host's function.
struct BoundExternal {
    external: Arc<External>,
    /// How many arguments the function takes, which is no more than are declared.
    arity: usize,
    is_tupled: bool,
    function: Box<dyn WordHost>,
    result: TypeGraph,
}

/// What a running host function may ask of the machine.
pub(crate) struct HostCall<'r> {
    runtime: &'r Runtime,
    bound: &'r BoundExternal,
}

impl HostCall<'_> {
    /// How many bytes the copies of its arguments may take.
    #[inline(always)]
    pub(crate) fn room(&self) -> usize {
        self.runtime.config().limits.memory
    }

    /// Counts the call, and the copying of this many bytes.
    #[inline(always)]
    pub(crate) fn spend(&self, bytes: usize) -> Result<(), Box<Fault>> {
        #[cold]
        #[inline(never)]
        fn counted(meter: &Meter, bytes: usize) -> Result<(), Box<Fault>> {
            Ok(meter.spend_slowly(Meter::for_bytes(bytes))?)
        }
        let meter = &self.runtime.meter;
        if meter.spend_quickly(Meter::for_bytes(bytes)) {
            Ok(())
        } else {
            counted(meter, bytes)
        }
    }

    #[cold]
    pub(crate) fn failure(&self, cause: HostError) -> Box<Fault> {
        Box::new(Fault::Host(self.bound.external.name.clone(), cause))
    }

    /// The value for a result, if it has the declared type. It is not rooted.
    pub(crate) fn import(&self, mut result: Datum<'_>) -> Result<Word, Box<Fault>> {
        let Self { runtime, bound } = self;
        let word = runtime
            .allocating(|heap| Importer { heap, loans: None }.import(&bound.result, &mut result))?;
        word.ok_or_else(|| Fault::wrong_result(&bound.external).into())
    }

    /// An object that holds these words, of which there may be from one to [`MAX_INLINE_WORDS`]. It
    /// is not rooted.
    #[inline(always)]
    pub(crate) fn object(&self, space: Space, words: &[Word]) -> Result<Word, Box<Fault>> {
        #[cold]
        fn refilling(runtime: &Runtime, space: Space, words: &[Word]) -> Result<Word, Box<Fault>> {
            Ok(runtime.allocating(|heap| heap.object(space.into(), words))?)
        }
        assert!((1..=MAX_INLINE_WORDS).contains(&words.len()));
        let run = &self.runtime.context.runs[class(space, words.len())];
        let (object, end) = (run.cursor.get(), field(run.cursor.get(), words.len()));
        if end > run.limit.get() {
            return refilling(self.runtime, space, words);
        }
        run.cursor.set(end);
        let slot = ptr::with_exposed_provenance_mut(object as usize);
        // SAFETY: the slot has just been taken from a run of free memory, as generated code takes
        // one, and nothing borrows the heap while a host function runs.
        unsafe { ptr::copy_nonoverlapping(words.as_ptr(), slot, words.len()) };
        Ok(object)
    }

    /// A copy of a string, if it is short and there is room at hand. It is not rooted.
    pub(crate) fn short_text(&self, text: &LentSlice<'_>) -> Option<Word> {
        let [data, length, _] = text.header();
        (text.kind() == SliceKind::Text)
            .then(|| {
                // SAFETY: these are the bytes of a `str` that is borrowed. Generated code is waiting on
                // this context, and nothing borrows the heap while a host function runs.
                unsafe { copy_text(&self.runtime.context, data, length, 0, length) }
            })
            .filter(|header| *header != 0)
    }

    /// Keeps `word` alive during `work`.
    #[inline]
    pub(crate) fn keeping(&self, word: Word, work: impl FnOnce()) {
        let scope = self.runtime.roots.scope();
        scope.keep(word);
        work();
    }
}

/// A host function that takes a [`Datum`] for each argument.
struct CopyingHost {
    host: Host,
    params: Vec<TypeGraph>,
}

// SAFETY: `import` checks the result against the declared type.
unsafe impl WordHost for CopyingHost {
    unsafe fn call(&self, call: &HostCall<'_>, args: &[Word]) -> Result<Word, Box<Fault>> {
        let host = |data: Vec<Datum<'_>>| (self.host.call)(&call.bound.external, data);
        // SAFETY: the caller vouches for the arguments.
        let result = unsafe { call.runtime.showing(&self.params, args, host) }?;
        call.import(result.map_err(|cause| call.failure(cause))?)
    }
}

impl Runtime {
    /// The closure for a declaration.
    pub(super) fn external(&self, external: &Arc<External>) -> Result<Word, Stop> {
        let missing =
            || NativeFailure::MissingExternal(external.name.to_string(), external.span.clone());
        let config = self.config();
        let host = config.hosts.get(&external.name);
        let host = host.filter(|host| host.arity > 0).ok_or_else(missing)?;
        let (params, result) = split_arrows(&external.ty, host.arity).ok_or_else(missing)?;
        let (params, result) = (
            Vec::from_iter(params.iter().map(TypeGraph::new)),
            TypeGraph::new(&result),
        );
        let weight = params.iter().chain([&result]).map(TypeGraph::weight).sum();
        let direct = config.direct_hosts.get(&external.name);
        let function = match direct.and_then(|direct| direct.downcast_ref::<HostBinder>()) {
            Some(HostBinder(bind)) => bind(&external.ty).ok_or_else(missing)?,
            None => Box::new(CopyingHost {
                host: host.clone(),
                params,
            }),
        };
        let declared = parameter_count(external);
        let is_tupled = declared > MAX_ARITY;
        let bound = Arc::new(BoundExternal {
            external: Arc::clone(external),
            arity: host.arity,
            is_tupled,
            function,
            result,
        });
        self.is_untidy.set(true);
        Ok(self.allocating(|heap| {
            let closure = [
                Cpu::closure_code(BuiltinClosure::Host),
                if is_tupled { 1 } else { declared as Word },
                heap.adopt(bound.clone(), weight)?,
                Arc::as_ptr(&bound).expose_provenance() as Word,
            ];
            heap.object(ObjectKind::Frozen, &closure)
        })?)
    }

    /// # Safety
    ///
    /// `registers` must be those of the gate's frame. They must hold a closure that
    /// [`Runtime::external`] made, and then its arguments as live values.
    #[inline(always)]
    pub(super) unsafe fn call_external(&self, registers: &Registers) -> Result<Word, Stop> {
        let [this, given @ ..] = registers;
        let this = ptr::with_exposed_provenance::<Word>(*this as usize);
        // SAFETY: the closure is rooted, so its resource keeps alive what its address points at.
        let bound: &BoundExternal =
            unsafe { &*ptr::with_exposed_provenance(this.add(ADDRESS).read() as usize) };
        let call = HostCall {
            runtime: self,
            bound,
        };
        let args = if bound.is_tupled {
            let tuple = ptr::with_exposed_provenance(given[0] as usize);
            // SAFETY: the tuple is frozen and rooted, and has a part for each parameter.
            unsafe { slice::from_raw_parts(tuple, bound.arity) }
        } else {
            &given[..bound.arity]
        };
        // SAFETY: the caller vouches for the arguments, and the gate's frame roots them.
        let result = unsafe { bound.function.call(&call, args) };
        Ok(result.map_err(|fault| self.place(*fault, bound))?)
    }

    /// Puts a fault at the program's call, or else at the declaration.
    #[cold]
    fn place(&self, fault: Fault, bound: &BoundExternal) -> Error {
        let span = self.span_of(0);
        fault.at(span.as_ref().unwrap_or(&bound.external.span))
    }
}

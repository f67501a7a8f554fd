//! Calls to host functions.
//!
//! A host function may take more arguments than one call of a closure can pass. So its closure
//! collects them, and the host is called only when it has them all. For a function of seven
//! parameters:
//!
//! ```text
//!               code     arity  resource  address  held  arguments
//! at first      [ host,  5,     r,        f,       0 ]
//! after a call  [ host,  2,     r,        f,       5,    a, b, c, d, e ]
//! ```
//!
//! The resource keeps the function alive, and the address saves a call from looking it up. During a
//! call, the collector finds the closure and the arguments in the gate's frame.

#![allow(unsafe_code)]

use std::sync::Arc;
use std::{ptr, slice};

use r2ec_core::internal::erased::External;
use r2ec_core::internal::machine::{Datum, Fault, Host, HostError, split_arrows};
use r2ec_core::internal::types::Type;
use smallvec::SmallVec;

use super::{NativeFailure, Runtime, Stop};
use crate::native::abi::Word;
use crate::native::abi::closure::{ARITY, CAPTURES, MAX_ARITY};
use crate::native::context::Registers;
use crate::native::data::{Importer, TypeGraph};
use crate::native::heap::{Heap, ObjectKind};
use crate::native::meter::Meter;
use crate::native::platform::arch::{BuiltinClosure, Cpu, Processor};

/// Word indices in the closure of a host function.
const RESOURCE: usize = CAPTURES;
const ADDRESS: usize = CAPTURES + 1;
const HELD: usize = CAPTURES + 2;
const ARGUMENTS: usize = CAPTURES + 3;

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
    arity: usize,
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
        Ok(self.runtime.meter.spend_slowly(Meter::for_bytes(bytes))?)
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

fn closure(
    heap: &mut Heap,
    resource: Word,
    bound: &BoundExternal,
    held: &[Word],
) -> Result<Word, Fault> {
    let mut words = SmallVec::<[Word; ARGUMENTS + MAX_ARITY]>::from_slice(&[
        Cpu::closure_code(BuiltinClosure::Host),
        MAX_ARITY.min(bound.arity - held.len()) as Word,
        resource,
        ptr::from_ref(bound).expose_provenance() as Word,
        held.len() as Word,
    ]);
    words.extend_from_slice(held);
    heap.object(ObjectKind::Frozen, &words)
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
        let bound = Arc::new(BoundExternal {
            external: Arc::clone(external),
            arity: host.arity,
            function,
            result,
        });
        self.is_untidy.set(true);
        Ok(self.allocating(|heap| {
            let resource = heap.adopt(bound.clone(), weight)?;
            closure(heap, resource, &bound, &[])
        })?)
    }

    /// # Safety
    ///
    /// `registers` must be those of the gate's frame. They must hold a closure that
    /// [`Runtime::external`] or this function made, and then live values of the types of its next
    /// parameters.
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
        // SAFETY: the caller vouches for the closure and the arguments, and the gate's frame roots
        // them.
        let result = unsafe {
            match given.get(..bound.arity) {
                Some(args) => bound.function.call(&call, args),
                None => self.collect_arguments(&call, this, given),
            }
        };
        result.map_err(|fault| self.place(*fault, bound))
    }

    /// Serves a function whose arguments come in several calls.
    ///
    /// # Safety
    ///
    /// `this` and `given` must be as [`Runtime::call_external`] requires of its registers.
    #[inline(never)]
    unsafe fn collect_arguments(
        &self,
        call: &HostCall<'_>,
        this: *const Word,
        given: &[Word; MAX_ARITY],
    ) -> Result<Word, Box<Fault>> {
        // SAFETY: a closure is frozen, and has as many arguments as it says.
        let (head, held) = unsafe {
            let head = slice::from_raw_parts(this, ARGUMENTS);
            (
                head,
                slice::from_raw_parts(this.add(ARGUMENTS), head[HELD] as usize),
            )
        };
        let mut args = SmallVec::<[Word; 2 * MAX_ARITY]>::from_slice(held);
        args.extend_from_slice(&given[..head[ARITY] as usize]);
        if args.len() < call.bound.arity {
            Ok(self.allocating(|heap| closure(heap, head[RESOURCE], call.bound, &args))?)
        } else {
            // SAFETY: these are all the arguments, and the closure roots the earlier ones.
            unsafe { call.bound.function.call(call, &args) }
        }
    }

    /// Puts a fault at the program's call, or else at the declaration.
    #[cold]
    fn place(&self, fault: Fault, bound: &BoundExternal) -> Stop {
        let span = self.span_of(0);
        fault
            .at(span.as_ref().unwrap_or(&bound.external.span))
            .into()
    }
}

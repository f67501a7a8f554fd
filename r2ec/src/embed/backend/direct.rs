//! Calls from Rust straight into machine code.
//!
//! A call takes the first of these ways that fits it:
//!
//! | Arguments | Way |
//! |---|---|
//! | Scalars, strings and slices of numbers that the function cannot keep | They go in registers. The header of a sequence is on the host's stack. |
//! | Anything else that has a layout | A stub, compiled at the first call with these Rust types, reads them in place. |
//! | The rest | They become data, as they do for the reference interpreter. |
//!
//! The first two allocate nothing, and copy the result straight out of the heap.

#![allow(unsafe_code)]

use std::any::TypeId;
use std::hint::cold_path;
use std::ptr;
use std::rc::Rc;
use std::sync::OnceLock;

use r2ec_core::Error;
use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::types::{Base, Type, TypeKind};

use super::{Handle, MachineValue};
use crate::embed::arguments::{Arguments, PlainArgument, StubArgument};
use crate::embed::context::{ContextLoans, LentContext};
use crate::embed::convert::{BoundaryError, ContextType};
use crate::embed::output::{Mirror, ResultPlan};
use crate::embed::signature::FunctionSignature;
use crate::in_place::{HostGraph, HostScalar, NodeId, SliceKind};
use crate::native::{Callee, DirectCall, LocalCallee, Native, SharedFunction, Stub};

/// The most arguments in one call.
const MOST_PARAMS: usize = 8;

/// Which argument a parameter takes as it is.
#[derive(Clone, Copy)]
enum PlainParam {
    Scalar(Base),
    Slice(SliceKind),
    /// A context of this type, or of any if no host function takes it.
    Context(Option<&'static ContextType>),
    None,
}

impl PlainParam {
    fn of(ty: &Type, signature: &FunctionSignature, may_keep: bool) -> Self {
        match (ty.kind(), SliceKind::lent_as(ty)) {
            (TypeKind::Base(base), _) if base.is_scalar() => Self::Scalar(*base),
            (_, Some(kind)) if !may_keep => Self::Slice(kind),
            (TypeKind::Declared(decl, ..), _) if decl.is_opaque() => {
                Self::Context(signature.context_taken(ty))
            }
            _ => Self::None,
        }
    }

    /// The token for `context`, if this parameter takes it.
    #[inline(always)]
    fn token<'a>(self, context: LentContext<'a>, loans: &ContextLoans<'a>) -> Option<u64> {
        matches!(self, Self::Context(taken) if taken.is_none_or(|taken| taken == context.ty()))
            .then(|| loans.lend(context))
    }
}

/// The stub for each tuple of Rust types that a function has been called with. There are few, and
/// most often one, so they are a list that is read without a lock.
#[derive(Default)]
struct Stubs(OnceLock<Box<StubEntry>>);

struct StubEntry {
    types: TypeId,
    /// Absent if these types must become data.
    stub: Option<Stub>,
    rest: Stubs,
}

impl Stubs {
    #[inline(always)]
    fn get(&self, types: TypeId) -> Option<&Option<Stub>> {
        let mut entry = self.0.get()?;
        while entry.types != types {
            entry = entry.rest.0.get()?;
        }
        Some(&entry.stub)
    }

    /// Adds a stub, unless another thread has just added one for the same types.
    fn insert(&self, types: TypeId, stub: Option<Stub>) -> &Option<Stub> {
        let (mut place, mut stub) = (self, stub);
        loop {
            let entry = place.0.get_or_init(|| {
                Box::new(StubEntry {
                    types,
                    stub: stub.take(),
                    rest: Self::default(),
                })
            });
            if entry.types == types {
                return &entry.stub;
            }
            place = &entry.rest;
        }
    }
}

/// The ways into one native function that need no data.
pub(crate) struct DirectEntry<C> {
    call: DirectCall<C>,
    params: [PlainParam; MOST_PARAMS],
    /// Absent if the result stays in the engine.
    result: Option<ResultPlan>,
    stubs: Stubs,
    param_types: Vec<Type>,
}

/// For a function that runs on its own machine.
pub(crate) struct LocalEntry {
    entry: DirectEntry<LocalCallee>,
    machine: Rc<Native>,
}

/// For a function that any thread may call.
pub(crate) type SharedEntry = DirectEntry<SharedFunction>;

impl LocalEntry {
    /// `None` if the function is not native, or gives code or another function. Making those takes
    /// far longer than converting any argument, and is seldom done twice.
    pub(in crate::embed) fn of(function: &Handle, signature: &FunctionSignature) -> Option<Self> {
        let MachineValue { value, machine } = MachineValue::<Native>::of(function)?;
        let result = &signature.result;
        if result.has_classifier() || matches!(result.kind(), TypeKind::Fun(..)) {
            return None;
        }
        let call = DirectCall::local(value, signature.params.len())?;
        Some(Self {
            entry: DirectEntry::new(call, signature),
            machine: Rc::clone(machine),
        })
    }

    /// As [`DirectEntry::call_plain`].
    #[inline(always)]
    pub(in crate::embed) fn call_plain<R: Mirror, M, const N: usize>(
        &self,
        args: &mut impl Arguments<M, N>,
    ) -> Option<Result<R::Output, Error>> {
        self.entry.call_plain::<R, M, N>(args)
    }

    /// As [`DirectEntry::call_in_place`]. `convert` gets a result that stays in the engine.
    #[inline(always)]
    pub(in crate::embed) fn call_in_place<R: Mirror, M, const N: usize>(
        &self,
        args: &mut impl Arguments<M, N>,
        convert: impl FnOnce(Handle) -> Result<R::Output, Error>,
    ) -> Option<Result<R::Output, Error>> {
        let entry = &self.entry;
        if entry.result.is_some() {
            return entry.call_in_place::<R, M, N>(args);
        }
        // SAFETY: the stub was made for a result that is held, and a handle runs nothing.
        let value = unsafe { entry.with_stub(args, |word, _| Ok(entry.call.hold(word))) }?;
        let machine = Rc::clone(&self.machine);
        Some(value.and_then(|value| convert(Rc::new(MachineValue { value, machine }))))
    }
}

impl SharedEntry {
    /// `None` if the function is not native.
    pub(in crate::embed) fn share(
        function: &Handle,
        signature: &FunctionSignature,
    ) -> Option<Result<Self, Error>> {
        let function = &MachineValue::<Native>::of(function)?.value;
        let call = DirectCall::shared(function, signature.params.len());
        Some(call.map(|call| Self::new(call, signature)))
    }

    pub(crate) fn call_with_data(&self, args: &mut [Datum<'_>]) -> Result<Datum<'static>, Error> {
        self.call.callee().call(args)
    }
}

impl<C: Callee> DirectEntry<C> {
    fn new(call: DirectCall<C>, signature: &FunctionSignature) -> Self {
        let param_types: Vec<_> = signature.params.iter().map(Type::shape).collect();
        let param = |index| {
            let ty = param_types.get(index);
            ty.map_or(PlainParam::None, |ty| {
                PlainParam::of(ty, signature, call.may_keep())
            })
        };
        Self {
            params: std::array::from_fn(param),
            result: signature.result_plan.clone(),
            stubs: Stubs::default(),
            param_types,
            call,
        }
    }

    /// Makes the call if each argument can go in a register, and the result is copied.
    #[inline(always)]
    pub(in crate::embed) fn call_plain<R: Mirror, M, const N: usize>(
        &self,
        args: &mut impl Arguments<M, N>,
    ) -> Option<Result<R::Output, Error>> {
        let plain = args.plain()?;
        let Some(result) = &self.result else {
            cold_path();
            return None;
        };
        ContextLoans::during(
            #[inline(always)]
            |loans| {
                let (mut words, mut headers, mut borrows) = ([0; N], [[0; 3]; N], false);
                for (index, argument) in plain.into_iter().enumerate() {
                    words[index] = match (argument, self.params[index]) {
                        (PlainArgument::Scalar(scalar), PlainParam::Scalar(base)) => {
                            scalar.word_as(base)?
                        }
                        (PlainArgument::Slice(slice), PlainParam::Slice(kind))
                            if slice.kind() == kind =>
                        {
                            (headers[index], borrows) = (slice.header(), true);
                            ptr::from_ref(&headers[index]).expose_provenance() as u64
                        }
                        (PlainArgument::Context(context), param) => param.token(context, loans)?,
                        _ => {
                            cold_path();
                            return None;
                        }
                    };
                }
                // SAFETY: `N` is the arity of the mirror that this was made for. Each word is of
                // its parameter's type, and a parameter takes a slice only if the function cannot
                // keep it. `args` stays borrowed, and `headers` stands, until the result has been
                // copied by the plan for its type.
                Some(unsafe {
                    self.call.call(
                        words,
                        borrows,
                        #[inline(always)]
                        |word, room| result.read::<R>(word, room),
                    )
                })
            },
        )
    }

    /// Makes the call if the arguments can be read in place, and the result is copied.
    #[inline(always)]
    pub(in crate::embed) fn call_in_place<R: Mirror, M, const N: usize>(
        &self,
        args: &mut impl Arguments<M, N>,
    ) -> Option<Result<R::Output, Error>> {
        let result = self.result.as_ref()?;
        // SAFETY: the result is only copied, by the plan for its type.
        unsafe { self.with_stub(args, |word, room| result.read::<R>(word, room)) }
    }

    /// Calls the stub for these arguments, if there is one.
    ///
    /// # Safety
    ///
    /// `read` must be as [`DirectCall::call_stub`] requires.
    #[inline(always)]
    unsafe fn with_stub<A: Arguments<M, N>, M, const N: usize, T>(
        &self,
        args: &mut A,
        read: impl FnOnce(u64, usize) -> Result<T, Error>,
    ) -> Option<Result<T, Error>> {
        let stub = match self.stubs.get(A::types()) {
            Some(known) => known,
            None => match self.add_stub::<A, M, N>() {
                Ok(added) => added,
                Err(error) => return Some(Err(error)),
            },
        };
        let (stub, args) = (stub.as_ref()?, args.for_stub()?);
        ContextLoans::during(
            #[inline(always)]
            |loans| {
                let mut words = [0; N];
                for (index, argument) in args.into_iter().enumerate() {
                    words[index] = match argument {
                        StubArgument::InPlace(address) => address as u64,
                        StubArgument::Context(context) => {
                            self.params[index].token(context, loans)?
                        }
                    };
                }
                // SAFETY: the stub was made from the layouts of these very types, and `args` is
                // borrowed exclusively until `read` has returned. Any word is a token.
                Some(unsafe { self.call.call_stub(stub, &words, read) })
            },
        )
    }

    #[cold]
    fn add_stub<A: Arguments<M, N>, M, const N: usize>(&self) -> Result<&Option<Stub>, Error> {
        let mut graph = HostGraph::default();
        // A slice costs nothing to lend as data unless it may be kept. A stub then lends it only in
        // a call that does store it.
        let is_worthwhile = |graph: &HostGraph, nodes: &[Option<NodeId>]| {
            self.call.may_keep() || !nodes.iter().flatten().all(|&node| graph.is_plain(node))
        };
        let nodes = A::describe(&mut graph, &self.param_types)
            .filter(|nodes| graph.is_readable() && is_worthwhile(&graph, nodes));
        let stub = match nodes {
            Some(nodes) => self
                .call
                .stub(graph, &nodes, self.result.is_none(), misfit)?,
            None => None,
        };
        Ok(self.stubs.insert(A::types(), stub))
    }
}

/// The error for a number of the host's that the program's type does not have.
fn misfit(scalar: HostScalar, word: u64) -> Error {
    match scalar {
        HostScalar::Char => BoundaryError::NotAscii(word).into(),
        _ => BoundaryError::OutOfRange(word.to_string(), "int").into(),
    }
}

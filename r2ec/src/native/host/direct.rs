//! Calls that pass words straight to machine code, with no handle and no allocation.
//!
//! The embedding API decides once how each Rust argument becomes a word. Here it only matters on
//! which machine the function runs, and whether it could keep what it is lent.

#![allow(unsafe_code)]

use std::rc::Rc;

use r2ec_core::internal::machine::split_arrows;
use r2ec_core::internal::types::Type;
use r2ec_core::{Error, Span};

use super::Value;
use crate::in_place::{HostGraph, HostScalar, NodeId};
use crate::native::abi::Word;
use crate::native::data::TypeGraph;
use crate::native::runtime::{BorrowedData, Keeping, Runtime, ScalarEntry, Stub};

/// A function, with the way to the machine that runs it.
///
/// # Safety
///
/// It must keep its function alive, and the machine that it gives must be the function's own or a
/// worker whose guest the function is.
pub(crate) unsafe trait Callee {
    fn with_machine<T>(&self, work: impl FnOnce(&Runtime) -> Result<T, Error>) -> Result<T, Error>;
}

/// A function that runs on its own machine.
pub(crate) struct LocalCallee {
    function: Value,
    /// The same as in `function`. Having it here saves each call a load.
    runtime: Rc<Runtime>,
}

// SAFETY: the handle roots the function, and this is the handle's machine.
unsafe impl Callee for LocalCallee {
    #[inline(always)]
    fn with_machine<T>(&self, work: impl FnOnce(&Runtime) -> Result<T, Error>) -> Result<T, Error> {
        work(&self.runtime)
    }
}

/// Calls of one function with a fixed number of arguments.
pub(crate) struct DirectCall<C> {
    callee: C,
    entry: ScalarEntry,
    closure: Word,
    span: Span,
    /// The most bytes that a copy of the result may take.
    room: usize,
    may_keep: bool,
    result: Type,
}

impl DirectCall<LocalCallee> {
    pub fn local(function: &Value, arity: usize) -> Option<Self> {
        let callee = LocalCallee {
            function: function.clone(),
            runtime: Rc::clone(&function.root().runtime),
        };
        // SAFETY: the callee was made from this function.
        unsafe { Self::new(callee, function, arity) }
    }

    /// A handle to a result.
    ///
    /// # Safety
    ///
    /// `word` must be a live value of the result's type, and lead to none of the host's memory.
    pub unsafe fn hold(&self, word: Word) -> Value {
        // SAFETY: the caller vouches for the word.
        unsafe { self.callee.function.with(word, &self.result) }
    }
}

impl<C: Callee> DirectCall<C> {
    /// # Safety
    ///
    /// `callee` must stand for `function`.
    pub(super) unsafe fn new(callee: C, function: &Value, arity: usize) -> Option<Self> {
        let (params, result) = split_arrows(function.ty(), arity)?;
        let root = function.root();
        Some(Self {
            callee,
            entry: root.runtime.scalar_entry(root.word, arity),
            closure: root.word,
            span: function.span().clone(),
            room: root.runtime.config().limits.memory,
            may_keep: root.may_keep(&params, &[]),
            result,
        })
    }

    pub fn callee(&self) -> &C {
        &self.callee
    }

    /// Whether the function could leave a sequence that it is lent anywhere but in its result.
    #[inline(always)]
    pub fn may_keep(&self) -> bool {
        self.may_keep
    }

    /// Calls the function. `read` gets the result, and the most bytes that a copy of it may take.
    ///
    /// # Safety
    ///
    /// There must be as many `args` as this was made for, and each must be a value of its
    /// parameter's type. If `borrows`, and only if the function [cannot keep](Self::may_keep) them,
    /// they may be headers that point at the host's memory. Nothing may use the result after `read`
    /// has returned, and `read` must not let the machine run.
    #[inline(always)]
    pub unsafe fn call<const N: usize, T>(
        &self,
        args: [Word; N],
        borrows: bool,
        read: impl FnOnce(Word, usize) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.callee.with_machine(
            #[inline(always)]
            |runtime| {
                // SAFETY: the callee vouches for the function, and the caller for its arguments.
                let result = unsafe {
                    if borrows {
                        runtime.call_borrowing(&self.entry, args, &self.span)
                    } else {
                        runtime.call_scalars(&self.entry, args, &self.span)
                    }
                };
                read(result?, self.room)
            },
        )
    }

    /// A stub that reads in place each argument that has a node of `graph`, if one can be made.
    /// `is_held` tells that the result will be a handle and not a copy.
    pub fn stub(
        &self,
        graph: HostGraph,
        params: &[Option<NodeId>],
        is_held: bool,
        misfit: fn(HostScalar, Word) -> Error,
    ) -> Result<Option<Stub>, Error> {
        let result = TypeGraph::new(&self.result);
        let keeping = if self.may_keep {
            Keeping::Anywhere
        } else if is_held && result.may_hold_sequences() {
            Keeping::InResult(result)
        } else {
            Keeping::Nothing
        };
        let data = BorrowedData {
            graph,
            keeping,
            misfit,
        };
        self.callee.with_machine(|runtime| {
            let stub = runtime.stub(self.closure, data, params);
            stub.map_err(|stop| stop.at(&self.span))
        })
    }

    /// As [`call`](Self::call), through a stub. If that was made for a result that is held, the
    /// result leads to none of the host's memory.
    ///
    /// # Safety
    ///
    /// `stub` must have come from this call's [`stub`](Self::stub). `args` must have a word for
    /// each argument: the address of a Rust value that its node describes, borrowed as the node
    /// says, or else a value of the parameter's type. Nothing may use the result after `read` has
    /// returned, unless `read` has made a handle, and `read` must not let the machine run.
    #[inline(always)]
    pub unsafe fn call_stub<T>(
        &self,
        stub: &Stub,
        args: &[Word],
        read: impl FnOnce(Word, usize) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.callee.with_machine(
            #[inline(always)]
            |runtime| {
                // SAFETY: the callee vouches for the function, and the caller for its arguments.
                // `stub` has told the stub where the function may keep them.
                let result = unsafe { runtime.call_stub(stub, args, &self.span) };
                read(result?, self.room)
            },
        )
    }
}

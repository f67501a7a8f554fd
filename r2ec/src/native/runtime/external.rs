//! Calls to host functions.
//!
//! A host function may take more arguments than one call of a closure can pass. So its closure
//! collects them, and the host is called only when it has them all. For a function of seven
//! parameters:
//!
//! ```text
//!               code     arity  function  held  arguments
//! at first      [ host,  5,     f,        0 ]
//! after a call  [ host,  2,     f,        5,    a, b, c, d, e ]
//! ```

#![allow(unsafe_code)]

use std::sync::Arc;

use r2ec_core::internal::erased::External;
use r2ec_core::internal::machine::{Fault, Host, split_arrows};
use smallvec::SmallVec;

use super::{NativeFailure, Runtime, Stop};
use crate::native::abi::Word;
use crate::native::abi::closure::{ARITY, CAPTURES, MAX_ARITY};
use crate::native::context::Registers;
use crate::native::data::{Importer, TypeGraph};
use crate::native::heap::{Heap, ObjectKind, field};
use crate::native::platform::arch::{BuiltinClosure, Cpu, Processor};

/// A declaration, joined to the host's function.
struct BoundExternal {
    external: Arc<External>,
    host: Host,
    params: Vec<TypeGraph>,
    result: TypeGraph,
}

fn closure(heap: &mut Heap, function: Word, arity: usize, held: &[Word]) -> Result<Word, Fault> {
    let code = Cpu::closure_code(BuiltinClosure::Host);
    let head = [
        code,
        MAX_ARITY.min(arity - held.len()) as Word,
        function,
        held.len() as Word,
    ];
    heap.object(ObjectKind::Frozen, &[&head, held].concat())
}

impl Runtime {
    /// The closure for a declaration.
    pub(super) fn external(&self, external: &Arc<External>) -> Result<Word, Stop> {
        let missing =
            || NativeFailure::MissingExternal(external.name.to_string(), external.span.clone());
        let host = self
            .config()
            .hosts
            .get(&external.name)
            .filter(|host| host.arity > 0)
            .ok_or_else(missing)?;
        let (params, result) = split_arrows(&external.ty, host.arity).ok_or_else(missing)?;
        let (params, result) = (
            Vec::from_iter(params.iter().map(TypeGraph::new)),
            TypeGraph::new(&result),
        );
        let weight = params.iter().chain([&result]).map(TypeGraph::weight).sum();
        // The heap only lends its resources. The inner `Arc` lets a call keep this one while the
        // heap is not borrowed.
        let bound = Arc::new(Arc::new(BoundExternal {
            external: Arc::clone(external),
            host: host.clone(),
            params,
            result,
        }));
        self.is_untidy.set(true);
        Ok(self.allocating(|heap| {
            let function = heap.adopt(bound.clone(), weight)?;
            closure(heap, function, host.arity, &[])
        })?)
    }

    /// # Safety
    ///
    /// `registers` must hold a closure that [`Runtime::external`] or this function made, and then
    /// live values of the types of its next parameters.
    pub(super) unsafe fn call_external(&self, registers: &Registers) -> Result<Word, Stop> {
        let [this, given @ ..] = registers;
        let heap = self.heap();
        let [function, held] = [0, 1].map(|index| heap.memory.word(*this, CAPTURES + index));
        let bound = Arc::clone(
            heap.resource::<Arc<BoundExternal>>(function)
                .expect("a host closure has its function"),
        );
        let mut args = SmallVec::<[Word; 8]>::from_slice(
            heap.memory.slice(field(*this, CAPTURES + 2), held as usize),
        );
        args.extend_from_slice(&given[..heap.memory.word(*this, ARITY) as usize]);
        // The host may call back in, and that may allocate and collect.
        drop(heap);
        let scope = self.roots.scope();
        scope.keep(function);
        scope.keep_all(&args);
        let result = if args.len() < bound.host.arity {
            self.allocating(|heap| closure(heap, function, bound.host.arity, &args))
        } else {
            // SAFETY: the arguments have the declared types, and `scope` roots them.
            unsafe { self.call_host(&bound, &args) }
        };
        result.map_err(|fault| {
            fault
                .at(&self
                    .span_of(0)
                    .unwrap_or_else(|| bound.external.span.clone()))
                .into()
        })
    }

    /// # Safety
    ///
    /// `args` must be live values of the declared types, and stay rooted during the call.
    unsafe fn call_host(&self, bound: &BoundExternal, args: &[Word]) -> Result<Word, Fault> {
        // SAFETY: the caller vouches for the arguments.
        let result = unsafe {
            self.showing(&bound.params, args, |data| {
                (bound.host.call)(&bound.external, data)
            })
        }?;
        let mut result = result.map_err(|cause| Fault::Host(bound.external.name.clone(), cause))?;
        let word = self
            .allocating(|heap| Importer { heap, loans: None }.import(&bound.result, &mut result))?;
        word.ok_or_else(|| Fault::wrong_result(&bound.external))
    }
}

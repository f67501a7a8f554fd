//! Making and calling [stubs](crate::native::compile::compile_stub), which read the host's data in
//! place.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ptr;
use std::sync::Arc;

use r2ec_core::{Error, Span};

use super::borrowed::{BorrowedData, Keeping};
use super::{Escape, Runtime, ScalarEntry, Stop};
use crate::in_place::NodeId;
use crate::native::abi::{LentArgument, Linker, MAX_FRAME, StubCallee, Word, closure};
use crate::native::budget::Budget;
use crate::native::compile::{CompiledStub, StubRequest, compile_stub, may_keep};
use crate::native::heap::{CodeImage, CodePages, CodeSpace, field, is_shallow};
use crate::native::platform::arch::{BuiltinClosure, Cpu, Processor};

/// The machine code of a stub, and all that it refers to outside any heap. Any thread may run it,
/// for as long as the function that it was made from is alive.
pub struct Stub {
    entry: ScalarEntry,
    /// The first operand of its requests to import a value.
    data: Box<BorrowedData>,
    /// The first words of a closure, since that is what the run-time system knows how to call.
    closure: Box<[Word; closure::CAPTURES]>,
    _tables: Vec<Box<[Word]>>,
    _pages: Arc<CodePages>,
}

/// Where a thread puts the stubs that it compiles. They outlive it, as their pages do.
#[derive(Default)]
struct StubSpace {
    code: CodeSpace,
    /// Its size when the pages of dropped stubs were last freed.
    swept: usize,
}

thread_local! {
    static STUB_SPACE: RefCell<StubSpace> = RefCell::default();
}

impl StubSpace {
    fn place(&mut self, image: &CodeImage) -> Option<(Arc<CodePages>, Word)> {
        // Sweeping only after the space has doubled takes constant time on average.
        if self.code.size() >= 2 * self.swept {
            self.code.sweep();
            self.swept = self.code.size();
        }
        let (pages, start) = self.code.place(&image.bytes).ok()?;
        pages.seal().ok()?;
        Cpu::publish_code();
        Some((pages, start))
    }
}

impl Runtime {
    /// The compiled closure inside a function, which may be a partial application.
    fn stub_callee(&self, mut closure: Word) -> StubCallee {
        let (heap, mut held) = (self.heap(), Vec::new());
        loop {
            let code = heap.memory.word(closure, closure::CODE);
            let is_partial = |&count: &_| code == Cpu::closure_code(BuiltinClosure::Partial(count));
            let Some(count) = (1..closure::MAX_ARITY).find(is_partial) else {
                return StubCallee {
                    closure,
                    code,
                    arity: heap.memory.word(closure, closure::ARITY) as usize,
                    held,
                };
            };
            let given = heap
                .memory
                .slice(field(closure, closure::CAPTURES + 1), count);
            held.splice(..0, given.iter().copied());
            closure = heap.memory.word(closure, closure::CAPTURES);
        }
    }

    /// Whether the rooted `function` could leave something that is lent in `args` anywhere but in
    /// its result, as far as its code tells.
    pub fn may_keep(&self, function: Word, args: &[LentArgument]) -> bool {
        let callee = self.stub_callee(function);
        let analyse = |linker: &mut dyn Linker, budget: &Budget, options| {
            Ok(may_keep(&callee, args, linker, budget, options))
        };
        self.with_stub_linker(analyse).unwrap_or(true)
    }

    /// A stub for the rooted `function`, with a node of `data` for each argument that it is to read
    /// in place. There is none if the function's source was not kept, or memory is short.
    pub fn stub(
        &self,
        function: Word,
        data: BorrowedData,
        params: &[Option<NodeId>],
    ) -> Result<Option<Stub>, Stop> {
        let (callee, data) = (self.stub_callee(function), Box::new(data));
        let request = StubRequest {
            callee: &callee,
            graph: &data.graph,
            params,
            importer: ptr::from_ref(&*data).expose_provenance() as Word,
            lends: data.lends(),
        };
        let compiled = self.with_stub_linker(|linker, budget, options| {
            Ok(compile_stub(&request, linker, budget, options)?)
        });
        match compiled {
            Ok(compiled) => Ok(compiled.and_then(|compiled| install(compiled, data))),
            // The call can do without a stub, so only a test wants to hear of the compiler's fault.
            Err(stop) if self.config().verify => Err(stop),
            Err(_) => Ok(None),
        }
    }

    /// Calls a stub. The result is not rooted, and it may lead to the host's memory if the stub was
    /// told of [`Keeping::Nothing`].
    ///
    /// # Safety
    ///
    /// The stub's function must be a live value of this machine or its guest, and the stub must
    /// have been told the truth about what it keeps. `args` must have a word for each argument: the
    /// address of a Rust value that its node describes, borrowed as the node says until the result
    /// has been used, or else a value of the parameter's type. The heap must not be borrowed.
    #[inline(always)]
    pub unsafe fn call_stub(&self, stub: &Stub, args: &[Word], span: &Span) -> Result<Word, Error> {
        let array = args.as_ptr().expose_provenance() as Word;
        // SAFETY: the stub takes the address of the array, and the caller vouches for the rest.
        unsafe {
            if stub.data.lends() {
                return self.call_lending_stub(stub, array, span);
            }
            self.forgetting_imports(|| self.call_borrowing(&stub.entry, [array], span))
        }
    }

    /// # Safety
    ///
    /// As for [`Runtime::call_stub`], where `array` is the address of the arguments.
    #[inline(never)]
    unsafe fn call_lending_stub(
        &self,
        stub: &Stub,
        array: Word,
        span: &Span,
    ) -> Result<Word, Error> {
        let closure = stub.closure.as_ptr().expose_provenance() as Word;
        let escape = || match &stub.data.keeping {
            Keeping::InResult(result) => Escape::Result(result),
            Keeping::Nothing | Keeping::Anywhere => Escape::Anywhere,
        };
        // SAFETY: the stub takes the address of the array, and the caller vouches for the rest.
        let call =
            |_: &[Word]| self.forgetting_imports(|| unsafe { self.apply(closure, &[array]) });
        // SAFETY: the caller vouches for what the stub was told.
        self.session(span, || unsafe { self.lending(&mut [], call, escape) })
    }

    /// Runs `call`, and then forgets what it has imported.
    #[inline(always)]
    fn forgetting_imports<T>(&self, call: impl FnOnce() -> T) -> T {
        let imported = self.imports.count();
        let result = call();
        if self.imports.count() != imported {
            self.imports.forget_since(imported, &self.roots);
        }
        result
    }

    /// As [`Runtime::call_scalars`], with arguments that lead to the host's memory.
    ///
    /// # Safety
    ///
    /// As for that, and the memory must stay valid during the call.
    #[inline(always)]
    pub unsafe fn call_borrowing<const N: usize>(
        &self,
        entry: &ScalarEntry,
        args: [Word; N],
        span: &Span,
    ) -> Result<Word, Error> {
        let outer = self.context.borrows.replace(true);
        // SAFETY: the caller vouches for the call, which never unwinds.
        let result = unsafe { self.call_scalars(entry, args, span) };
        self.context.borrows.set(outer);
        result
    }
}

fn install(compiled: CompiledStub, data: Box<BorrowedData>) -> Option<Stub> {
    let CompiledStub { functions, tables } = compiled;
    let fits = functions.iter().all(|function| function.frame <= MAX_FRAME);
    let image = CodeImage::link(&functions).filter(|_| fits)?;
    let (pages, code) = STUB_SPACE
        .try_with(|space| space.borrow_mut().place(&image))
        .ok()??;
    let closure = Box::new([code, 1]);
    let address = closure.as_ptr().expose_provenance() as Word;
    Some(Stub {
        entry: ScalarEntry::new(code, address, is_shallow(&functions[0])),
        data,
        closure,
        _tables: tables,
        _pages: pages,
    })
}

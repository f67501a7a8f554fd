//! Slices that cross between the host and a program without being copied.
//!
//! A program reaches a lent slice only through a header in the heap, so lending `&[1, 2, 3]`
//! allocates three words however long the slice is. When the call ends, no header may still point
//! at the host's memory. Each is either emptied, or pointed at a copy:
//!
//! ```text
//!                                        data          length  writable
//! during the call                      [ host's slice, 3,      0 ]
//! after `fun a -> a.(0)`               [ 0,            0,      0 ]
//! after `fun a -> saved := a; a.(0)`   [ heap copy,    3,      3 ]
//! ```
//!
//! Emptying needs a proof that the header is unreachable. The cheapest one that applies is used,
//! and without one the slice is copied:
//!
//! 1. If the function and its other arguments reach no cell, or its code shows that it stores
//!    nothing lent, only the result can hold a header. Its type usually says that it cannot, and
//!    otherwise a short walk over it tells.
//! 2. A collection tells, and is worth its cost if the live heap is smaller than the slices.
//!
//! Generated code caches a header's fields, but no frame that could see a header is left when its
//! loan ends.

#![allow(unsafe_code)]

use std::borrow::Cow;
use std::{ptr, slice};

use r2ec_core::internal::machine::{Datum, Fault};
use r2ec_core::internal::types::Base;
use smallvec::SmallVec;

use super::{MISFIT, NativeFailure, Runtime, Stop};
use crate::native::abi::{WORD, Word, sequence};
use crate::native::data::{Branch, Importer, RuntimeType, TypeGraph, ValueWalk, WalkEvent, export};
use crate::native::heap::{Element, Loan, Memory, field};
use crate::native::meter::Meter;

/// Copying this many bytes takes about as long as collecting an empty heap.
const COLLECTION_COST: usize = 32 << 10;
/// And this many as long as one step of a walk.
const STEP_COST: usize = 128;

/// Where a call can put an argument, so that it outlives the call.
pub enum Escape<'a> {
    /// Only in its result, which has this shape.
    Result(&'a TypeGraph),
    Anywhere,
}

/// Ends the loans however the call does. Headers that are still listed are emptied.
struct Lender<'r> {
    runtime: &'r Runtime,
    /// How many loans outer calls have made.
    outer: usize,
    /// Whether an outer call borrows.
    outer_borrows: bool,
    loans: Vec<Loan>,
}

impl Drop for Lender<'_> {
    fn drop(&mut self) {
        self.empty_unless(|_| false);
        self.runtime.heap.borrow_mut().memory.end_loans(self.outer);
        self.runtime.context.borrows.set(self.outer_borrows);
    }
}

impl Runtime {
    /// Imports `data`, lending what is borrowed, and passes the values to `call`. The result is not
    /// rooted.
    ///
    /// # Safety
    ///
    /// `escape` must tell the truth about where `call` can leave its arguments. Otherwise a program
    /// could keep a pointer to a slice after its loan has ended.
    pub unsafe fn lending<'s>(
        &self,
        data: &mut [(&TypeGraph, &mut Datum<'_>)],
        call: impl FnOnce(&[Word]) -> Result<Word, Stop>,
        escape: impl FnOnce() -> Escape<'s>,
    ) -> Result<Word, Stop> {
        let mut loans = Vec::new();
        let words = self.allocating(|heap| {
            // `allocating` may run this again after a collection, which frees the headers of the
            // first try.
            loans.clear();
            let mut importer = Importer {
                heap,
                loans: Some(&mut loans),
            };
            data.iter_mut()
                .map(|(shape, datum)| importer.import(shape, datum))
                .collect::<Result<Option<SmallVec<[_; 8]>>, _>>()
        })?;
        let words = words.ok_or(NativeFailure::Misuse(MISFIT))?;
        let mut lender = Lender {
            runtime: self,
            outer: self.heap().memory.loans().len(),
            outer_borrows: self.context.borrows.replace(true),
            loans,
        };
        // SAFETY: the slices are borrowed through `data`, which is not touched again, and `lender`
        // ends their loans before this function returns or unwinds.
        unsafe { self.heap.borrow_mut().memory.lend(&lender.loans) };
        let result = {
            let scope = self.roots.scope();
            scope.keep_all(&words);
            // A panic becomes an error here, so that slices which the program has kept are still
            // copied.
            Stop::catching(|| call(&words))
        };
        // A stub makes its loans as it goes.
        let made = lender.outer + lender.loans.len();
        let later = self.heap().memory.loans()[made..].to_vec();
        lender.loans.extend(later);
        if lender.loans.is_empty() {
            return result;
        }
        let copied = lender.settle(result.as_ref().ok().copied(), &escape());
        result.and_then(|result| Ok(copied.map(|()| result)?))
    }

    /// Passes values to `host`. Strings and shared slices are borrowed. The rest is copied, because
    /// the host may enter the machine again and change it.
    ///
    /// # Safety
    ///
    /// `values` must be live values of the types in `shapes`, and stay rooted during the call.
    pub(super) unsafe fn showing<R>(
        &self,
        shapes: &[TypeGraph],
        values: &[Word],
        host: impl for<'a> FnOnce(Vec<Datum<'a>>) -> R,
    ) -> Result<R, Fault> {
        let heap = self.heap();
        let memory = &heap.memory;
        let is_shared = |header| {
            memory.word(header, sequence::WRITABLE) < memory.word(header, sequence::LENGTH)
        };
        let mut room = self.config().limits.memory;
        let mut show = |(shape, &value): (&TypeGraph, &Word)| {
            if let ty @ RuntimeType::Base(
                Base::Unit | Base::Bool | Base::Int | Base::Float | Base::Char,
            ) = shape.ty()
            {
                // SAFETY: the caller vouches for the types.
                return unsafe { export(&heap, ty, value, &mut room) };
            }
            // SAFETY: the caller vouches for the types, so a string is UTF-8. `host` cannot keep
            // the data. While it runs the value stays rooted, any loan of it stays in force because
            // the call that made it is further out, and nothing can write to a string or a shared
            // slice.
            Ok(unsafe {
                match ValueWalk::new(&heap, shape.ty(), value).next() {
                    Some(WalkEvent::Base(Base::String, _)) => Datum::String(Cow::Borrowed(
                        str::from_utf8_unchecked(detach(memory, value)),
                    )),
                    Some(WalkEvent::Base(Base::Bytes, _)) if is_shared(value) => {
                        Datum::Bytes(detach(memory, value).into())
                    }
                    Some(WalkEvent::Scalars(Base::Int, _)) if is_shared(value) => {
                        Datum::Ints(detach(memory, value).into())
                    }
                    Some(WalkEvent::Scalars(Base::Float, _)) if is_shared(value) => {
                        Datum::Floats(detach(memory, value).into())
                    }
                    _ => export(&heap, shape.ty(), value, &mut room)?,
                }
            })
        };
        let mut data = Vec::with_capacity(values.len());
        for argument in shapes.iter().zip(values) {
            data.push(show(argument)?);
        }
        drop(heap);
        self.meter
            .spend_slowly(Meter::for_bytes(self.config().limits.memory - room))?;
        Ok(host(data))
    }
}

/// The elements of a sequence, without the borrow of the heap.
///
/// # Safety
///
/// They must stay valid and unchanged for `'a`.
unsafe fn detach<'a, T: Element>(memory: &Memory, header: Word) -> &'a [T] {
    let elements = memory.elements::<T>(header);
    // SAFETY: the caller vouches for it.
    unsafe { slice::from_raw_parts(ptr::from_ref(elements).cast(), elements.len()) }
}

impl Lender<'_> {
    /// Empties the headers that cannot have been kept, and forgets their loans.
    fn empty_unless(&mut self, may_be_kept: impl Fn(Word) -> bool) {
        let mut heap = self.runtime.heap.borrow_mut();
        for loan in self.loans.extract_if(.., |loan| !may_be_kept(loan.header)) {
            // SAFETY: the header is this loan's own, and the call that could read it has ended.
            unsafe { heap.memory.store(loan.header, &[0; sequence::HEADER]) };
        }
    }

    /// Gives the program a copy of each slice that it may have kept. If there is no room, it is
    /// left with empty ones.
    fn settle(&mut self, result: Option<Word>, escape: &Escape<'_>) -> Result<(), Fault> {
        let runtime = self.runtime;
        let scope = runtime.roots.scope();
        let result = result.map(|word| scope.keep(word));
        let bytes = self
            .loans
            .iter()
            .fold(0_usize, |sum, loan| sum.saturating_add(loan.bytes));
        let held = match (escape, result) {
            (Escape::Anywhere, _) => None,
            (Escape::Result(shape), Some(result)) if shape.may_hold_sequences() => {
                self.sequences_in(shape, result, 16 + bytes / STEP_COST)
            }
            (Escape::Result(_), _) => Some(Vec::new()),
        };
        if let Some(held) = held {
            self.empty_unless(|header| held.binary_search(&header).is_ok());
        } else if bytes > COLLECTION_COST + runtime.heap().live() {
            self.forget_unreachable();
        }
        // If the copies do not fit, a collection may show that some of them are not needed.
        self.copy_all().or_else(|_| {
            self.forget_unreachable();
            self.copy_all()
        })
    }

    /// The headers in a value, sorted, unless it hides some or has more than `steps` parts.
    fn sequences_in(&self, shape: &TypeGraph, value: Word, steps: usize) -> Option<Vec<Word>> {
        let (heap, mut headers) = (self.runtime.heap(), Vec::new());
        for (step, event) in ValueWalk::new(&heap, shape.ty(), value).enumerate() {
            match event {
                _ if step > steps => return None,
                WalkEvent::Opaque => return None,
                WalkEvent::Base(Base::String | Base::Bytes | Base::Packed(_), header)
                | WalkEvent::Scalars(_, header)
                | WalkEvent::Open(Branch::Array(header)) => headers.push(header),
                _ => {}
            }
        }
        headers.sort_unstable();
        Some(headers)
    }

    fn forget_unreachable(&mut self) {
        let mut heap = self.runtime.heap.borrow_mut();
        // A loan is a root, so these are suspended for the collection.
        heap.memory.end_loans(self.outer);
        drop(self.runtime.collect(&mut heap));
        self.loans.retain(|loan| heap.survived(loan.header));
        // SAFETY: they are some of those that `lending` made, and end with them.
        unsafe { heap.memory.lend(&self.loans) };
    }

    fn copy_all(&mut self) -> Result<(), Fault> {
        while let Some(&Loan {
            header,
            address,
            bytes,
            kind,
        }) = self.loans.last()
        {
            self.runtime.allocating(|heap| {
                let copy = heap.allocate(kind, bytes / WORD + 1)?;
                // SAFETY: the copy has just been allocated. The header is this loan's own, and the
                // call that could read it has ended.
                unsafe {
                    heap.memory.copy(address, copy, bytes);
                    heap.memory.store(field(header, sequence::DATA), &[copy]);
                    heap.memory.store(
                        field(header, sequence::WRITABLE),
                        &[heap.memory.length(header) as Word],
                    );
                }
                Ok(())
            })?;
            self.loans.pop();
        }
        Ok(())
    }
}

//! Building, in the heap, a value that a stub has been reading in the host's memory.
//!
//! A stub asks for this when it cannot go on reading in place, such as when it stores the value.
//! Each Rust value is imported at most once in a call. So asking again in a loop is cheap, and an
//! array that the program may change has one copy, whose changes the program sees.
//!
//! Strings and arrays of numbers are not copied. They get a header that points at the host's
//! memory, which is [on loan](super::lend) if the program may keep it.

#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::collections::hash_map::Entry;
use std::ptr;

use r2ec_core::Error;
use r2ec_core::internal::machine::Fault;
use r2ec_core::internal::types::{Base, Decl, TypeKind};
use rustc_hash::FxHashMap;

use super::roots::Roots;
use super::{Runtime, Stop};
use crate::in_place::{
    Access, Extent, HostForm, HostGraph, HostScalar, HostSequence, NodeId, SequenceRole,
};
use crate::native::abi::{CaseLayout, Space, WORD, Word, sequence};
use crate::native::data::TypeGraph;
use crate::native::heap::{Heap, Loan, ObjectKind, field};
use crate::native::meter::Meter;

/// A string of at most this many bytes is copied, where it would otherwise need a loan.
const SHORT_TEXT: usize = 64;
/// The tables of [`Imports`] keep room for this many values between calls.
const KEPT_ROOM: usize = 1024;

/// What the run-time system must know of the arguments of a stub.
pub struct BorrowedData {
    pub graph: HostGraph,
    pub keeping: Keeping,
    /// Words the error for a number that the program's type does not have.
    pub misfit: fn(HostScalar, Word) -> Error,
}

/// Where a slice may be when the call of a stub has ended.
pub enum Keeping {
    /// Nowhere. If the result has one, that is copied out before the borrow ends.
    Nothing,
    /// In the result, which has this type.
    InResult(TypeGraph),
    Anywhere,
}

impl BorrowedData {
    /// Whether each header must be on loan.
    pub fn lends(&self) -> bool {
        !matches!(self.keeping, Keeping::Nothing)
    }
}

/// A value in the host's memory. If it is a sequence, this is where its elements are.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct HostValue {
    node: NodeId,
    address: Word,
    length: usize,
}

/// A Rust value, and the call in which it was imported. A call is known by where it left the host's
/// stack.
type ImportKey = (Word, HostValue);

/// What has been imported by the calls that are in progress.
#[derive(Default)]
pub struct Imports {
    values: RefCell<FxHashMap<ImportKey, Word>>,
    /// Oldest first, each with the slot that roots its value.
    order: RefCell<Vec<(ImportKey, usize)>>,
    /// The length of `order`, which every call reads.
    count: Cell<usize>,
}

impl Imports {
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count.get()
    }

    /// Forgets all but the first `count`.
    #[cold]
    pub fn forget_since(&self, count: usize, roots: &Roots) {
        let (mut values, mut order) = (self.values.borrow_mut(), self.order.borrow_mut());
        for (key, slot) in order.drain(count..) {
            values.remove(&key);
            roots.release(slot);
        }
        values.shrink_to(KEPT_ROOM.max(2 * count));
        order.shrink_to(KEPT_ROOM.max(2 * count));
        self.count.set(count);
    }

    /// The value for `key`, or else the one that `make` gives, which is then remembered.
    fn get_or_make(
        &self,
        key: ImportKey,
        roots: &Roots,
        make: impl FnOnce() -> Result<Word, Fault>,
    ) -> Result<(Word, bool), Fault> {
        match self.values.borrow_mut().entry(key) {
            Entry::Occupied(known) => Ok((*known.get(), false)),
            Entry::Vacant(vacant) => {
                let word = *vacant.insert(make()?);
                self.order.borrow_mut().push((key, roots.hold(word)));
                self.count.set(self.count.get() + 1);
                Ok((word, true))
            }
        }
    }
}

impl Runtime {
    /// Serves [`Helper::Import`](crate::native::abi::Helper::Import).
    ///
    /// # Safety
    ///
    /// The operands must come from a stub that [`Runtime::call_stub`] is running.
    pub(super) unsafe fn import_borrowed(&self, operands: [Word; 4]) -> Result<Word, Stop> {
        let [data, node, address, length] = operands;
        // SAFETY: the stub owns what its first operand points at.
        let data: &BorrowedData = unsafe { &*ptr::with_exposed_provenance(data as usize) };
        let value = HostValue {
            node: NodeId(node as usize),
            address,
            length: length as usize,
        };
        let before = self.imports.count();
        let (outcome, bytes) = self.allocating(|heap| {
            let mut importer = BorrowedImporter {
                runtime: self,
                heap,
                data,
                pending: Vec::new(),
                bytes: 0,
            };
            // SAFETY: a stub asks only for values that it was given, or that lie inside those.
            let outcome = unsafe { importer.whole(value) };
            // What is half made must not be found again, by a second try or a later request.
            if outcome.is_err() {
                self.imports.forget_since(before, &self.roots);
            }
            match outcome {
                Err(Stop::Fault(fault)) => Err(fault),
                outcome => Ok((outcome, importer.bytes)),
            }
        })?;
        self.meter.spend(Meter::for_bytes(bytes))?;
        outcome
    }
}

/// Builds values from the top down: an object is made first, and its fields are filled later.
struct BorrowedImporter<'a> {
    runtime: &'a Runtime,
    heap: &'a mut Heap,
    data: &'a BorrowedData,
    /// The node and address of each Rust value still to be read, and the word that it goes in.
    pending: Vec<(NodeId, Word, Word)>,
    /// How much has been built.
    bytes: usize,
}

// Each `unsafe fn` here requires that its address holds what its node describes, and is borrowed
// for the call. That then holds of every address that the node leads to.
impl BorrowedImporter<'_> {
    /// # Safety
    ///
    /// See above.
    unsafe fn whole(&mut self, value: HostValue) -> Result<Word, Stop> {
        // SAFETY: the caller vouches for the value, and each pending one lies inside it. A slot is
        // in an object that this import is still making.
        unsafe {
            let whole = self.outermost(value)?;
            while let Some((node, address, slot)) = self.pending.pop() {
                let part = self.outermost(self.locate(node, address))?;
                self.heap.memory.store(slot, &[part]);
            }
            Ok(whole)
        }
    }

    /// Follows the pointers from `address` to the value that the program sees.
    ///
    /// # Safety
    ///
    /// See above.
    unsafe fn locate(&self, mut node: NodeId, mut address: Word) -> HostValue {
        // SAFETY: each word is read where the node says that there is one.
        let word =
            |address: Word, offset: usize| unsafe { read::<usize>(address + offset as Word) };
        while let HostForm::Pointer { target, skip } = self.data.graph[node].form {
            (node, address) = (target, (word(address, 0) + skip) as Word);
        }
        let (address, length) = match self.data.graph.sequence(node).map(|own| own.extent) {
            None => (address, 0),
            Some(Extent::Inline(length)) => (address, length),
            Some(Extent::Indirect {
                address: first,
                length,
                skip,
            }) => ((word(address, first) + skip) as Word, word(address, length)),
        };
        HostValue {
            node,
            address,
            length,
        }
    }

    /// The value, with the fields of its outermost object pending.
    ///
    /// # Safety
    ///
    /// See above.
    unsafe fn outermost(&mut self, value: HostValue) -> Result<Word, Stop> {
        let (data, address) = (self.data, value.address);
        let pointer = ptr::with_exposed_provenance::<u8>(address as usize);
        Ok(match &data.graph[value.node].form {
            // SAFETY: the caller vouches for the value.
            &HostForm::Scalar(scalar) => unsafe { self.scalar(scalar, value) }?,
            HostForm::Pointer { .. } => unreachable!("pointers have been followed"),
            &HostForm::Sequence(own) => self.sequence(own, value)?,
            HostForm::Fields(fields) => {
                let fields = fields.iter();
                let fields = fields.map(|&(offset, node)| (node, address + offset as Word));
                self.case(value, 0, fields)?
            }
            HostForm::Cases { case_at, cases } => {
                // SAFETY: the caller vouches that the enum lies there.
                let case = &cases[unsafe { case_at(pointer) }];
                let fields = case.fields.iter().map(|&(accessor, node)| {
                    // SAFETY: the enum is of the variant that has this field.
                    let address = unsafe { accessor(pointer) };
                    (node, address.expose_provenance() as Word)
                });
                self.case(value, case.index, fields)?
            }
        })
    }

    /// # Safety
    ///
    /// See above.
    unsafe fn scalar(&self, scalar: HostScalar, value: HostValue) -> Result<Word, Error> {
        let (graph, address) = (&self.data.graph, value.address);
        let is_float = *graph[value.node].ty.kind() == TypeKind::Base(Base::Float);
        // SAFETY: the caller vouches that a scalar of this type lies there.
        let word = unsafe {
            match scalar {
                HostScalar::Unit => 0,
                HostScalar::Bool | HostScalar::U8 => read::<u8>(address).into(),
                HostScalar::I8 => i64::from(read::<i8>(address)).cast_unsigned(),
                HostScalar::U16 => read::<u16>(address).into(),
                HostScalar::I16 => i64::from(read::<i16>(address)).cast_unsigned(),
                HostScalar::F32 if is_float => f64::from(read::<f32>(address)).to_bits(),
                HostScalar::U32 | HostScalar::F32 | HostScalar::Char => read::<u32>(address).into(),
                HostScalar::I32 => i64::from(read::<i32>(address)).cast_unsigned(),
                HostScalar::I64 | HostScalar::U64 | HostScalar::F64 => read::<u64>(address),
            }
        };
        match graph.largest_allowed(value.node) {
            Some(largest) if word > largest => Err((self.data.misfit)(scalar, word)),
            _ => Ok(word),
        }
    }

    /// The object that stands for `value`, and whether `make` has just made it.
    fn once(
        &mut self,
        value: HostValue,
        make: impl FnOnce(&mut Heap) -> Result<Word, Fault>,
    ) -> Result<(Word, bool), Fault> {
        let Runtime {
            imports,
            roots,
            context,
            ..
        } = self.runtime;
        self.bytes += sequence::HEADER * WORD;
        imports.get_or_make((context.host_sp.get(), value), roots, || make(self.heap))
    }

    /// A tuple, a record, or the constructor number `index` of a variant.
    fn case(
        &mut self,
        value: HostValue,
        index: usize,
        fields: impl ExactSizeIterator<Item = (NodeId, Word)>,
    ) -> Result<Word, Fault> {
        let layout = match self.data.graph[value.node].ty.kind() {
            TypeKind::Declared(decl, ..) => CaseLayout::all(decl).nth(index),
            _ => None,
        };
        let (tag, space) = match layout {
            Some(CaseLayout::Constant(rank)) => return Ok(rank),
            Some(CaseLayout::Object { tag, space }) => (tag, space),
            None => (None, Space::Frozen),
        };
        let (tag, count) = (tag.as_slice(), fields.len());
        let (object, is_new) =
            self.once(value, |heap| heap.allocate(space.into(), tag.len() + count))?;
        if is_new {
            // SAFETY: the object has just been allocated.
            unsafe { self.heap.memory.store(object, tag) };
            let slots = (tag.len()..).map(|index| field(object, index));
            let fields = fields.zip(slots);
            self.pending
                .extend(fields.map(|((node, address), slot)| (node, address, slot)));
        }
        Ok(object)
    }

    fn sequence(&mut self, own: HostSequence, value: HostValue) -> Result<Word, Fault> {
        let graph = &self.data.graph;
        let kind = match graph[value.node].ty.kind() {
            TypeKind::Base(Base::String) => ObjectKind::Text,
            TypeKind::Declared(decl, ..) if *decl == Decl::list() => return self.list(own, value),
            TypeKind::Declared(..) if graph.is_flat(value.node) => ObjectKind::Text,
            TypeKind::Declared(..) => ObjectKind::Frozen,
            _ if graph.is_flat(value.node) => ObjectKind::Buffer,
            _ => ObjectKind::Mutable,
        };
        let writable = match own.access {
            Access::Shared => 0,
            Access::Exclusive | Access::Owned => value.length,
        };
        if graph.is_flat(value.node) {
            let is_copied = graph.role(value.node) == Some(SequenceRole::Copied);
            return self.flat(kind, value, value.length * own.stride, writable, is_copied);
        }
        let (header, is_new) = self.once(value, |heap| {
            heap.sequence::<Word>(kind, value.length)
                .map(|(header, _)| header)
        })?;
        if is_new {
            let data = self.heap.memory.word(header, sequence::DATA);
            if kind == ObjectKind::Mutable && writable == 0 {
                let slot = field(header, sequence::WRITABLE);
                // SAFETY: the header has just been allocated.
                unsafe { self.heap.memory.store(slot, &[0]) };
                // It is on loan like any shared slice, so that it is writable if it is kept.
                self.lend(header, data, value.length * WORD, kind);
            }
            self.bytes += value.length * WORD;
            self.pending.extend((0..value.length).map(|index| {
                let address = value.address + (index * own.stride) as Word;
                (own.element, address, field(data, index))
            }));
        }
        Ok(header)
    }

    /// A sequence whose `bytes` the program can read as they are. A copy of it is of this `kind`.
    fn flat(
        &mut self,
        kind: ObjectKind,
        value: HostValue,
        bytes: usize,
        writable: usize,
        is_copied: bool,
    ) -> Result<Word, Fault> {
        let is_short_text = kind == ObjectKind::Text && bytes <= SHORT_TEXT;
        let is_copied = is_copied || (is_short_text && self.data.lends());
        let make = |heap: &mut Heap| {
            let mut header = [value.address, value.length as Word, writable as Word];
            if is_copied {
                header[sequence::DATA] = heap.allocate(kind, bytes / WORD + 1)?;
                // SAFETY: the copy has just been allocated.
                unsafe {
                    heap.memory
                        .copy(value.address, header[sequence::DATA], bytes)
                };
            }
            heap.object(Loan::header_kind(kind), &header)
        };
        let (header, is_new) = self.once(value, make)?;
        if is_new && !is_copied {
            self.lend(header, value.address, bytes, kind);
        }
        Ok(header)
    }

    /// Records a loan, if the program may keep the header.
    fn lend(&mut self, header: Word, address: Word, bytes: usize, kind: ObjectKind) {
        if self.data.lends() {
            let loan = Loan {
                header,
                address,
                bytes,
                kind,
            };
            // SAFETY: a stub that lends runs inside `lending`, which ends the loan before the borrow
            // of the slice does.
            unsafe { self.heap.memory.lend(&[loan]) };
        }
    }

    /// Each cell stands for the elements from its own on, so the list ends in any tail of it that
    /// has been imported already.
    fn list(&mut self, own: HostSequence, mut value: HostValue) -> Result<Word, Fault> {
        let (mut first, mut previous) = (0, None);
        while value.length > 0 {
            let (cell, is_new) = self.once(value, |heap| heap.allocate(ObjectKind::Frozen, 2))?;
            match previous {
                // SAFETY: that cell has just been allocated.
                Some(previous) => unsafe { self.heap.memory.store(field(previous, 1), &[cell]) },
                None => first = cell,
            }
            if !is_new {
                break;
            }
            self.pending.push((own.element, value.address, cell));
            (value.address, value.length) = (value.address + own.stride as Word, value.length - 1);
            previous = Some(cell);
        }
        Ok(first)
    }
}

/// # Safety
///
/// A `T` must lie at `address`.
unsafe fn read<T: Copy>(address: Word) -> T {
    // SAFETY: the caller vouches for it.
    unsafe { ptr::with_exposed_provenance::<T>(address as usize).read() }
}

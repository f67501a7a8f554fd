//! Bringing the host's data into the heap. It is checked against its type on the way, because
//! nothing is checked afterwards.
//!
//! At the type `int * int option`, the datum `Tuple[Int(1), Case(Some, [Int(2)])]` becomes two
//! objects:
//!
//! ```text
//! [ 1, ─]─▶ [ 2 ]
//! ```

#![allow(unsafe_code)]

use std::borrow::Cow;
use std::slice;

use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::machine::{Datum, Fault, Numbers, Slice};
use r2ec_core::internal::types::Base;
use r2ec_core::with_slice;

use super::type_graph::{ChildTypes, DeclLayout, RuntimeType, TypeCursor, TypeGraph, TypeLayer};
use crate::native::abi::{CaseLayout, WORD, Word, sequence};
use crate::native::heap::{Element, Heap, Loan, ObjectKind, field};

/// Reading part of a lent string searches all the loans, so strings past this many in one call are
/// copied. A program cannot tell the difference.
const MAX_LENT_STRINGS: usize = 16;

/// A Rust type whose slices a program can use as they are.
trait Plain: Sized {
    /// A type of the same size, of which any bits are a value.
    type Stored: Element;

    fn stored(elements: &[Self]) -> &[Self::Stored];
}

impl<T: Element> Plain for T {
    type Stored = T;

    fn stored(elements: &[T]) -> &[T] {
        elements
    }
}

/// A program stores only 0 and 1 in a `Bool_array.t`, so a slice stays valid while it is lent.
impl Plain for bool {
    type Stored = u8;

    fn stored(elements: &[bool]) -> &[u8] {
        // SAFETY: a `bool` is one initialised byte.
        unsafe { slice::from_raw_parts(elements.as_ptr().cast(), elements.len()) }
    }
}

/// Builds values from the top down: an object is made first, and its fields are filled from a stack
/// of their own.
pub struct Importer<'h> {
    pub heap: &'h mut Heap,
    /// Where borrowed slices are recorded. Without it they are copied.
    pub loans: Option<&'h mut Vec<Loan>>,
}

/// Data that is still to be stored.
struct PendingFields<'t, 'd, 'a> {
    data: slice::IterMut<'d, Datum<'a>>,
    parts: ChildTypes<'t>,
    /// The part that the next datum is, or `None` if all are elements.
    part: Option<usize>,
    /// Where it goes.
    address: Word,
    /// Whether it goes in a list cell, whose tail then says where the next does.
    linked: bool,
}

/// A value and its unfilled fields, or nothing if the datum does not have the type.
type Imported<'t, 'd, 'a> = Result<Option<(Word, Option<PendingFields<'t, 'd, 'a>>)>, Fault>;

impl Importer<'_> {
    /// The value for `datum`, or nothing if it does not have this type.
    pub fn import(
        &mut self,
        shape: &TypeGraph,
        datum: &mut Datum<'_>,
    ) -> Result<Option<Word>, Fault> {
        if let RuntimeType::Base(base) = shape.ty() {
            return self.base(base, datum);
        }
        let mut types = TypeCursor::default();
        let Some((root, first)) = self.layer(&mut types, shape.ty(), datum)? else {
            return Ok(None);
        };
        let mut stack = Vec::from_iter(first);
        while let Some(pending) = stack.last_mut() {
            let Some(datum) = pending.data.next() else {
                stack.pop();
                continue;
            };
            let (ty, address) = (
                types.part(&pending.parts, pending.part.unwrap_or(0)),
                pending.address,
            );
            pending.part = pending.part.map(|part| part + 1);
            pending.address = if pending.linked {
                self.heap.memory.word(address, 1)
            } else {
                field(address, 1)
            };
            let Some((value, inside)) = self.layer(&mut types, ty, datum)? else {
                return Ok(None);
            };
            // SAFETY: the address is in an object that this import is still making.
            unsafe { self.heap.memory.store(address, &[value]) };
            stack.extend(inside);
        }
        Ok(Some(root))
    }

    /// Makes the outermost object of `datum`, and says which data must still be stored in it.
    fn layer<'t, 'd, 'a>(
        &mut self,
        types: &mut TypeCursor<'t>,
        ty: RuntimeType<'t>,
        datum: &'d mut Datum<'a>,
    ) -> Imported<'t, 'd, 'a> {
        let elements = |data: &'d mut [Datum<'a>], parts, address, linked| {
            Some(PendingFields {
                data: data.iter_mut(),
                parts,
                part: None,
                address,
                linked,
            })
        };
        Ok(match (types.open(ty), datum) {
            (TypeLayer::Base(base), datum) => self.base(base, datum)?.map(|value| (value, None)),
            (TypeLayer::Tuple(parts), Datum::Tuple(data)) => {
                return self.fields(ObjectKind::Frozen, None, parts, data);
            }
            (TypeLayer::Ref(parts), Datum::Ref(datum)) => {
                return self.fields(
                    ObjectKind::Mutable,
                    None,
                    parts,
                    slice::from_mut(&mut **datum),
                );
            }
            (TypeLayer::Token, Datum::Opaque(token)) => Some((*token, None)),
            (TypeLayer::Array(parts), Datum::Array(data)) => {
                let (header, address) = self
                    .heap
                    .sequence::<Word>(ObjectKind::Mutable, data.len())?;
                Some((header, elements(data, parts, address, false)))
            }
            (TypeLayer::Array(parts), Datum::ReadOnly(data)) => {
                let (header, address) = self.read_only(data.len())?;
                Some((header, elements(data, parts, address, false)))
            }
            (TypeLayer::Iarray(parts), Datum::Array(data) | Datum::ReadOnly(data)) => {
                let kind = match types.part(&parts, 0) {
                    RuntimeType::Base(base) if base.is_scalar() => ObjectKind::Text,
                    _ => ObjectKind::Frozen,
                };
                let (header, address) = self.heap.sequence::<Word>(kind, data.len())?;
                Some((header, elements(data, parts, address, false)))
            }
            (TypeLayer::Array(parts), datum) => self
                .words(ObjectKind::Buffer, types.part(&parts, 0), datum)?
                .map(|value| (value, None)),
            (TypeLayer::Iarray(parts), datum) => self
                .words(ObjectKind::Text, types.part(&parts, 0), datum)?
                .map(|value| (value, None)),
            (TypeLayer::Declared(layout, parts), Datum::List(data)) if layout.is_list => {
                // All the cells are made first, so that a long list takes one entry of the stack.
                let list = (0..data.len()).try_fold(0, |rest, _| {
                    self.heap.object(ObjectKind::Frozen, &[0, rest])
                })?;
                Some((list, elements(data, parts.of_case(layout, 1), list, true)))
            }
            (TypeLayer::Declared(layout, parts), Datum::Case(case, data)) => {
                return self.case(layout, *case, parts, data);
            }
            _ => None,
        })
    }

    fn case<'t, 'd, 'a>(
        &mut self,
        layout: &DeclLayout,
        case: usize,
        parts: ChildTypes<'t>,
        data: &'d mut [Datum<'a>],
    ) -> Imported<'t, 'd, 'a> {
        match layout.case(case) {
            Some(CaseLayout::Constant(rank)) if data.is_empty() => Ok(Some((rank, None))),
            Some(CaseLayout::Object { tag, space }) => {
                self.fields(space.into(), tag, parts.of_case(layout, case), data)
            }
            _ => Ok(None),
        }
    }

    fn fields<'t, 'd, 'a>(
        &mut self,
        kind: ObjectKind,
        tag: Option<Word>,
        parts: ChildTypes<'t>,
        data: &'d mut [Datum<'a>],
    ) -> Imported<'t, 'd, 'a> {
        if data.len() != parts.count() {
            return Ok(None);
        }
        let tag = tag.as_slice();
        let object = self.heap.allocate(kind, tag.len() + data.len())?;
        // SAFETY: the object has just been allocated.
        unsafe { self.heap.memory.store(object, tag) };
        let address = field(object, tag.len());
        Ok(Some((
            object,
            Some(PendingFields {
                data: data.iter_mut(),
                parts,
                part: Some(0),
                address,
                linked: false,
            }),
        )))
    }

    fn base(&mut self, base: Base, datum: &mut Datum<'_>) -> Result<Option<Word>, Fault> {
        Ok(Some(match (base, datum) {
            (Base::Unit, Datum::Unit) => 0,
            (Base::Bool, Datum::Bool(value)) => Word::from(*value),
            (Base::Int, Datum::Int(value)) => value.cast_unsigned(),
            (Base::Float, Datum::Float(value)) => value.to_bits(),
            (Base::Char, Datum::Char(value)) => Word::from(*value),
            (Base::Float32, Datum::Float32(value)) => value.to_bits().into(),
            (Base::Sized(wanted), &mut Datum::Sized(kind, word))
                if kind == wanted && kind.wrap(word) == word =>
            {
                word
            }
            (Base::String, Datum::String(Cow::Borrowed(text)))
                if self
                    .loans
                    .as_ref()
                    .is_some_and(|loans| loans.len() < MAX_LENT_STRINGS) =>
            {
                self.shared(ObjectKind::Text, text.as_bytes())?
            }
            (Base::String, Datum::String(text)) => self.heap.string(text)?,
            (Base::Bytes, Datum::Bytes(bytes)) => {
                self.owned_or_shared(ObjectKind::Buffer, bytes)?
            }
            (Base::Bytes, Datum::BytesMut(bytes)) => self.exclusive(bytes)?,
            (Base::Packed(kind), Datum::Numbers(numbers)) if numbers.packed() == Some(kind) => {
                with_slice!(numbers, slice => self.slice(ObjectKind::Buffer, slice))?
            }
            _ => return Ok(None),
        }))
    }

    /// An `array` or `iarray` from a slice of words. `kind` is that of a copy, which tells the two
    /// apart.
    fn words(
        &mut self,
        kind: ObjectKind,
        element: RuntimeType<'_>,
        datum: &mut Datum<'_>,
    ) -> Result<Option<Word>, Fault> {
        let RuntimeType::Base(element) = element else {
            return Ok(None);
        };
        let (is_int, is_mutable) = (
            matches!(element, Base::Int | Base::Sized(IntKind::Int64)),
            kind == ObjectKind::Buffer,
        );
        Ok(Some(match (element, datum) {
            (_, Datum::Ints(ints)) if is_int => self.owned_or_shared(kind, ints)?,
            (_, Datum::IntsMut(ints)) if is_int && is_mutable => self.exclusive(ints)?,
            (Base::Float, Datum::Floats(floats)) => self.owned_or_shared(kind, floats)?,
            (Base::Float, Datum::FloatsMut(floats)) if is_mutable => self.exclusive(floats)?,
            (Base::Sized(IntKind::Uint64), Datum::Numbers(Numbers::Uint64(slice)))
                if is_mutable || !matches!(slice, Slice::Exclusive(_)) =>
            {
                self.slice(kind, slice)?
            }
            _ => return Ok(None),
        }))
    }

    /// An array that cannot be written during the call, and the address of its elements. It is on
    /// loan like any shared slice, so that the program gets a writable one if it keeps it.
    fn read_only(&mut self, length: usize) -> Result<(Word, Word), Fault> {
        let kind = ObjectKind::Mutable;
        let (header, address) = self.heap.sequence::<Word>(kind, length)?;
        if let Some(loans) = &mut self.loans {
            // SAFETY: the object has just been allocated.
            unsafe {
                self.heap
                    .memory
                    .store(field(header, sequence::WRITABLE), &[0])
            };
            loans.push(Loan {
                header,
                address,
                bytes: length * WORD,
                kind,
            });
        }
        Ok((header, address))
    }

    fn slice<T: Plain>(
        &mut self,
        kind: ObjectKind,
        slice: &mut Slice<'_, T>,
    ) -> Result<Word, Fault> {
        match slice {
            Slice::Owned(elements) => self.heap.sequence_of(kind, T::stored(elements)),
            Slice::Shared(elements) => self.shared(kind, elements),
            Slice::Exclusive(elements) => self.exclusive(elements),
        }
    }

    fn owned_or_shared<T: Element>(
        &mut self,
        kind: ObjectKind,
        elements: &mut Cow<'_, [T]>,
    ) -> Result<Word, Fault> {
        match elements {
            Cow::Owned(elements) => self.heap.sequence_of(kind, elements),
            Cow::Borrowed(elements) => self.shared(kind, elements),
        }
    }

    fn shared<T: Plain>(&mut self, kind: ObjectKind, elements: &[T]) -> Result<Word, Fault> {
        match self.loans {
            Some(_) => self.lend(kind, elements.as_ptr(), elements.len(), 0),
            None => self.heap.sequence_of(kind, T::stored(elements)),
        }
    }

    fn exclusive<T: Plain>(&mut self, elements: &mut [T]) -> Result<Word, Fault> {
        let (kind, length) = (ObjectKind::Buffer, elements.len());
        match self.loans {
            Some(_) => self.lend(kind, elements.as_mut_ptr(), length, length),
            None => self.heap.sequence_of(kind, T::stored(elements)),
        }
    }

    /// `kind` is that of the copy that the program gets if it keeps the slice.
    fn lend<T>(
        &mut self,
        kind: ObjectKind,
        start: *const T,
        length: usize,
        writable: usize,
    ) -> Result<Word, Fault> {
        let address = start.expose_provenance() as Word;
        let header = [address, length as Word, writable as Word];
        let header = self.heap.object(Loan::header_kind(kind), &header)?;
        if let Some(loans) = &mut self.loans {
            loans.push(Loan {
                header,
                address,
                bytes: length * size_of::<T>(),
                kind,
            });
        }
        Ok(header)
    }
}

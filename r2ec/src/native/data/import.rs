//! Bringing the host's data in. It is checked against its type on the way, since nothing is checked afterwards.

use std::borrow::Cow;
use std::slice;

use r2ec_core::internal::machine::{Datum, Fault};
use r2ec_core::internal::types::Base;

use super::shape::{Form, Layout, Parts, Shape, Ty, Types};
use crate::native::abi::{CaseLayout, Word};
use crate::native::heap::{Element, Heap, Kind, Loan, field};

/// Reading part of a lent string searches the loans, so further strings in one call are copied. No program can tell.
const MAX_LENT_STRINGS: usize = 16;

/// Builds values from the top down: an object is made first, and its fields are filled from a stack of their own.
pub struct Importer<'h> {
    pub heap: &'h mut Heap,
    /// Where borrowed slices are recorded. Without it they are copied.
    pub loans: Option<&'h mut Vec<Loan>>,
}

/// Data that is still to be stored.
struct Pending<'t, 'd, 'a> {
    data: slice::IterMut<'d, Datum<'a>>,
    parts: Parts<'t>,
    /// The part that the next datum is, or `None` if all are elements.
    part: Option<usize>,
    /// Where it goes.
    address: Word,
    /// Whether it goes in a list cell, whose tail then says where the next does.
    linked: bool,
}

type Imported<'t, 'd, 'a> = Result<Option<(Word, Option<Pending<'t, 'd, 'a>>)>, Fault>;

impl Importer<'_> {
    /// The value for `datum`, or nothing if it does not have this shape.
    pub fn import(&mut self, shape: &Shape, datum: &mut Datum<'_>) -> Result<Option<Word>, Fault> {
        if let Ty::Base(base) = shape.ty() {
            return self.base(base, datum);
        }
        let mut types = Types::default();
        let Some((root, first)) = self.layer(&mut types, shape.ty(), datum)? else { return Ok(None) };
        let mut stack = Vec::from_iter(first);
        while let Some(pending) = stack.last_mut() {
            let Some(datum) = pending.data.next() else {
                stack.pop();
                continue;
            };
            let (ty, address) = (types.part(&pending.parts, pending.part.unwrap_or(0)), pending.address);
            pending.part = pending.part.map(|part| part + 1);
            pending.address = if pending.linked { self.heap.memory.word(address, 1) } else { field(address, 1) };
            let Some((value, inside)) = self.layer(&mut types, ty, datum)? else { return Ok(None) };
            self.heap.memory.store(address, &[value]);
            stack.extend(inside);
        }
        Ok(Some(root))
    }

    fn layer<'t, 'd, 'a>(
        &mut self,
        types: &mut Types<'t>,
        ty: Ty<'t>,
        datum: &'d mut Datum<'a>,
    ) -> Imported<'t, 'd, 'a> {
        let elements = |data: &'d mut [Datum<'a>], parts, address, linked| {
            Some(Pending { data: data.iter_mut(), parts, part: None, address, linked })
        };
        Ok(match (types.open(ty), datum) {
            (Form::Base(base), datum) => self.base(base, datum)?.map(|value| (value, None)),
            (Form::Tuple(parts), Datum::Tuple(data)) => return self.fields(Kind::Frozen, None, parts, data),
            (Form::Ref(parts), Datum::Ref(datum)) => {
                return self.fields(Kind::Mutable, None, parts, slice::from_mut(&mut **datum));
            }
            (Form::Array(parts), Datum::Array(data)) => {
                let (header, address) = self.heap.sequence::<Word>(Kind::Mutable, data.len())?;
                Some((header, elements(data, parts, address, false)))
            }
            (Form::Array(parts), datum) => self.numbers(types.part(&parts, 0), datum)?.map(|value| (value, None)),
            (Form::Declared(layout, parts), Datum::List(data)) if layout.is_list => {
                let list = (0..data.len()).try_fold(0, |rest, _| self.heap.object(Kind::Frozen, &[0, rest]))?;
                Some((list, elements(data, parts.of_case(layout, 1), list, true)))
            }
            (Form::Declared(layout, parts), Datum::Case(case, data)) => return self.case(layout, *case, parts, data),
            _ => None,
        })
    }

    fn case<'t, 'd, 'a>(
        &mut self,
        layout: &Layout,
        case: usize,
        parts: Parts<'t>,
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
        kind: Kind,
        tag: Option<Word>,
        parts: Parts<'t>,
        data: &'d mut [Datum<'a>],
    ) -> Imported<'t, 'd, 'a> {
        if data.len() != parts.count() {
            return Ok(None);
        }
        let tag = tag.as_slice();
        let object = self.heap.allocate(kind, tag.len() + data.len())?;
        self.heap.memory.store(object, tag);
        let address = field(object, tag.len());
        Ok(Some((object, Some(Pending { data: data.iter_mut(), parts, part: Some(0), address, linked: false }))))
    }

    fn base(&mut self, base: Base, datum: &mut Datum<'_>) -> Result<Option<Word>, Fault> {
        Ok(Some(match (base, datum) {
            (Base::Unit, Datum::Unit) => 0,
            (Base::Bool, Datum::Bool(value)) => Word::from(*value),
            (Base::Int, Datum::Int(value)) => value.cast_unsigned(),
            (Base::Float, Datum::Float(value)) => value.to_bits(),
            (Base::Char, Datum::Char(value)) => Word::from(*value),
            (Base::String, Datum::String(Cow::Borrowed(text))) => self.shared(Kind::Text, text.as_bytes())?,
            (Base::String, Datum::String(Cow::Owned(text))) => self.heap.string(text)?,
            (Base::Bytes, Datum::Bytes(bytes)) => self.owned_or_shared(bytes)?,
            (Base::Bytes, Datum::BytesMut(bytes)) => self.exclusive(bytes)?,
            _ => return Ok(None),
        }))
    }

    fn numbers(&mut self, element: Ty<'_>, datum: &mut Datum<'_>) -> Result<Option<Word>, Fault> {
        Ok(Some(match (element, datum) {
            (Ty::Base(Base::Int), Datum::Ints(ints)) => self.owned_or_shared(ints)?,
            (Ty::Base(Base::Int), Datum::IntsMut(ints)) => self.exclusive(ints)?,
            (Ty::Base(Base::Float), Datum::Floats(floats)) => self.owned_or_shared(floats)?,
            (Ty::Base(Base::Float), Datum::FloatsMut(floats)) => self.exclusive(floats)?,
            _ => return Ok(None),
        }))
    }

    fn owned_or_shared<T: Element>(&mut self, elements: &mut Cow<'_, [T]>) -> Result<Word, Fault> {
        match elements {
            Cow::Owned(elements) => self.heap.sequence_of(Kind::Buffer, elements),
            Cow::Borrowed(elements) => self.shared(Kind::Buffer, elements),
        }
    }

    fn shared<T: Element>(&mut self, kind: Kind, elements: &[T]) -> Result<Word, Fault> {
        match &self.loans {
            Some(loans) if kind != Kind::Text || loans.len() < MAX_LENT_STRINGS => {
                self.lend(kind, elements.as_ptr(), elements.len(), 0)
            }
            _ => self.heap.sequence_of(kind, elements),
        }
    }

    fn exclusive<T: Element>(&mut self, elements: &mut [T]) -> Result<Word, Fault> {
        match self.loans {
            Some(_) => self.lend(Kind::Buffer, elements.as_mut_ptr(), elements.len(), elements.len()),
            None => self.heap.sequence_of(Kind::Buffer, elements),
        }
    }

    /// `kind` is that of the copy that the program gets if it keeps the slice.
    fn lend<T>(&mut self, kind: Kind, start: *const T, length: usize, writable: usize) -> Result<Word, Fault> {
        let address = start.expose_provenance() as Word;
        let header_kind = if kind == Kind::Text { Kind::Frozen } else { Kind::Mutable };
        let header = self.heap.object(header_kind, &[address, length as Word, writable as Word])?;
        if let Some(loans) = &mut self.loans {
            loans.push(Loan { header, address, bytes: length * size_of::<T>(), kind });
        }
        Ok(header)
    }
}

//! A value as a stream of events, left to right. It keeps its own stack, so values may be of any depth.

use r2ec_core::internal::machine::Fault;
use r2ec_core::internal::types::Base;
use smallvec::SmallVec;

use super::shape::{Form, Layout, Parts, Ty, Types};
use crate::native::abi::{Word, sequence};
use crate::native::heap::Heap;

/// A value with others inside.
#[derive(Clone, Copy)]
pub enum Branch<'a> {
    Tuple,
    Ref,
    /// The array with this header.
    Array(Word),
    /// A whole list, with its elements directly inside.
    List,
    Case(&'a Layout, usize),
}

#[derive(Clone, Copy)]
pub enum Event<'a> {
    Base(Base, Word),
    /// An array of ints or floats.
    Numbers(Base, Word),
    /// A function, code or a locus.
    Opaque,
    Open(Branch<'a>),
    /// The end of a branch, and how many values were in it.
    Close(Branch<'a>, usize),
}

struct Frame<'a> {
    branch: Branch<'a>,
    parts: Parts<'a>,
    /// The fields, the elements, or the rest of the list.
    address: Word,
    taken: usize,
}

pub struct Walk<'a> {
    heap: &'a Heap,
    types: Types<'a>,
    root: Option<(Ty<'a>, Word)>,
    frames: SmallVec<[Frame<'a>; 3]>,
}

impl<'a> Walk<'a> {
    #[inline]
    pub fn new(heap: &'a Heap, ty: Ty<'a>, value: Word) -> Self {
        Self { heap, types: Types::with_descriptors(heap), root: Some((ty, value)), frames: SmallVec::new() }
    }

    /// Builds a tree bottom up. `build` gets each event, with the results for what it closes, and gives a result for
    /// each but `Open`.
    pub fn fold<T>(self, mut build: impl FnMut(Event<'a>, Vec<T>) -> Result<Option<T>, Fault>) -> Result<T, Fault> {
        let mut results = Vec::new();
        for event in self {
            let inside = match event {
                Event::Close(_, count) => results.drain(results.len() - count..).collect(),
                _ => Vec::new(),
            };
            results.extend(build(event, inside)?);
        }
        Ok(results.pop().expect("a walk ends with its root"))
    }

    #[inline]
    fn visit(&mut self, ty: Ty<'a>, value: Word) -> Event<'a> {
        let memory = &self.heap.memory;
        let (branch, parts, address) = match self.types.open(ty) {
            Form::Base(base) => return Event::Base(base, value),
            Form::Opaque => return Event::Opaque,
            Form::Tuple(parts) => (Branch::Tuple, parts, value),
            Form::Ref(parts) => (Branch::Ref, parts, value),
            Form::Array(parts) => match self.types.part(&parts, 0) {
                Ty::Base(base @ (Base::Int | Base::Float)) => return Event::Numbers(base, value),
                _ => (Branch::Array(value), parts, memory.word(value, sequence::DATA)),
            },
            Form::Declared(layout, parts) if layout.is_list => (Branch::List, parts.of_case(layout, 1), value),
            Form::Declared(layout, parts) => {
                let (case, fields) = layout.open(memory, value);
                (Branch::Case(layout, case), parts.of_case(layout, case), fields)
            }
        };
        self.frames.push(Frame { branch, parts, address, taken: 0 });
        Event::Open(branch)
    }
}

impl<'a> Iterator for Walk<'a> {
    type Item = Event<'a>;

    #[inline]
    fn next(&mut self) -> Option<Event<'a>> {
        let Some(frame) = self.frames.last_mut() else {
            return self.root.take().map(|(ty, value)| self.visit(ty, value));
        };
        let (memory, address, taken) = (&self.heap.memory, frame.address, frame.taken);
        let (part, index) = match frame.branch {
            Branch::List if address != 0 => {
                frame.address = memory.word(address, 1);
                (0, 0)
            }
            Branch::Array(header) if taken < memory.length(header) => (0, taken),
            Branch::Tuple | Branch::Ref | Branch::Case(..) if taken < frame.parts.count() => (taken, taken),
            branch => {
                self.frames.pop();
                return Some(Event::Close(branch, taken));
            }
        };
        frame.taken += 1;
        let ty = self.types.part(&frame.parts, part);
        Some(self.visit(ty, memory.word(address, index)))
    }
}

//! Reads Rust values straight from the words of native code, laid out as `native/abi.rs` says.
//!
//! Addresses are not checked, since a value may lie in any heap, on the host's stack or in a slice
//! on loan. Instead, each [`Part`] that is made here pairs a live value with the node of its true
//! type, and an address is followed only where that node says that there is one.
//!
//! Most values are shallow, so the reader only counts what it allocates. The first time that it has
//! used [`STACK_STEP`] bytes of stack, it measures the whole value without building anything. That
//! refuses a cyclic or huge value before there is a deep half-built one to drop.

use std::alloc::{self, Layout};
use std::any::TypeId;
use std::{ptr, slice};

use r2ec_core::Error;
use r2ec_core::internal::stack::grow;
use r2ec_core::internal::types::Base;

use super::plan::{ArrayNode, CaseNode, CasesNode, FieldNode, Node, NodeId, Storage};
use super::{Mirror, Part, ResultPlan, Source, malformed};

/// How much of the host's stack is used between two looks at how much is left.
const STACK_STEP: usize = 16 << 10;

/// What measuring charges for each level that it is inside. A cyclic value never leaves one.
const LEVEL_WEIGHT: usize = 128;

const WORD: usize = size_of::<u64>();

/// The start of a string or an array.
#[derive(Clone, Copy)]
#[repr(C)]
struct Header {
    data: u64,
    length: u64,
    writable: u64,
}

#[cfg(feature = "native")]
const _: () = {
    use crate::native::sequence::{DATA, LENGTH, WRITABLE};
    assert!(std::mem::offset_of!(Header, data) == DATA * WORD);
    assert!(std::mem::offset_of!(Header, length) == LENGTH * WORD);
    assert!(std::mem::offset_of!(Header, writable) == WRITABLE * WORD);
};

/// The source for one native value. Only parts that it has made itself may be passed to it, which
/// holds because only [`Readable`](super::Readable) types ever see it.
pub(in crate::embed) struct Words<'p> {
    plan: &'p ResultPlan,
    root: u64,
    /// The bytes that have been allocated.
    spent: usize,
    /// The most that may be, until the value has been measured.
    room: usize,
    /// The address below which the stack needs a new look.
    floor: usize,
}

/// The fields of an object.
pub(in crate::embed) struct Object<'p> {
    /// That of the program's first field.
    address: u64,
    fields: &'p [FieldNode],
}

/// Element `index` of the `T`s at `address`.
///
/// # Safety
///
/// It must be there, in a live value.
#[inline(always)]
unsafe fn load<T>(address: u64, index: usize) -> T {
    // SAFETY: the caller vouches for the address.
    unsafe {
        ptr::with_exposed_provenance::<T>(address as usize)
            .add(index)
            .read()
    }
}

#[inline(always)]
fn stack_address() -> usize {
    let local = std::mem::MaybeUninit::<u8>::uninit();
    local.as_ptr().addr()
}

/// As `Vec::with_capacity`, which is a call that costs as much again as `malloc`.
#[inline(always)]
fn exact_vector<T>(capacity: usize) -> Vec<T> {
    match Layout::array::<T>(capacity) {
        Ok(layout) if layout.size() > 0 => {
            // SAFETY: the size is not zero.
            let memory = unsafe { alloc::alloc(layout) };
            if memory.is_null() {
                alloc::handle_alloc_error(layout);
            }
            // SAFETY: the global allocator has just given this memory for so many `T`s.
            unsafe { Vec::from_raw_parts(memory.cast(), 0, capacity) }
        }
        _ => Vec::with_capacity(capacity),
    }
}

impl Header {
    /// # Safety
    ///
    /// The elements must be `T`s, and stay live and unchanged for `'a`.
    #[inline(always)]
    unsafe fn elements<'a, T>(self) -> &'a [T] {
        // The address of an empty sequence may be null or unaligned.
        if self.length == 0 {
            return &[];
        }
        let data = ptr::with_exposed_provenance(self.data as usize);
        // SAFETY: the caller vouches for the elements.
        unsafe { slice::from_raw_parts(data, self.length as usize) }
    }
}

impl ArrayNode {
    /// # Safety
    ///
    /// `header` must be that of a live array of this type, and `index` below its length.
    #[inline(always)]
    unsafe fn element(&self, header: Header, index: usize) -> Part<u64> {
        // SAFETY: the caller vouches that the element is there, and `storage` is its type.
        let value = unsafe {
            match self.storage {
                Storage::Word => load::<u64>(header.data, index),
                Storage::I8 => i64::from(load::<i8>(header.data, index)).cast_unsigned(),
                Storage::U8 => load::<u8>(header.data, index).into(),
                Storage::I16 => i64::from(load::<i16>(header.data, index)).cast_unsigned(),
                Storage::U16 => load::<u16>(header.data, index).into(),
                Storage::I32 => i64::from(load::<i32>(header.data, index)).cast_unsigned(),
                Storage::U32 => load::<u32>(header.data, index).into(),
            }
        };
        Part {
            value,
            node: self.element,
        }
    }
}

impl CasesNode {
    /// The case of `value`, and the address of its fields.
    ///
    /// # Safety
    ///
    /// `value` must be a live value of this type.
    #[inline(always)]
    unsafe fn open(&self, value: u64) -> Option<(&CaseNode, u64)> {
        let (rank, address) = if value < self.constants as u64 {
            (value as usize, 0)
        } else if !self.is_tagged {
            (self.constants, value)
        } else {
            // SAFETY: when several cases have fields, each object starts with its rank among them.
            let tag = unsafe { load::<u64>(value, 0) };
            (self.constants + tag as usize, value + WORD as u64)
        };
        Some((self.cases.get(rank)?, address))
    }
}

impl Object<'_> {
    #[inline(always)]
    fn field(&self, index: usize) -> Option<Part<u64>> {
        let FieldNode { position, node } = *self.fields.get(index)?;
        // SAFETY: an `Object` is made only from a live value and the fields of its type.
        let value = unsafe { load(self.address, position) };
        Some(Part { value, node })
    }
}

/// The elements of a list.
#[derive(Clone)]
struct Cells {
    /// A live list whose elements are of the type `node`.
    rest: u64,
    node: NodeId,
}

impl Iterator for Cells {
    type Item = Part<u64>;

    #[inline(always)]
    fn next(&mut self) -> Option<Part<u64>> {
        // SAFETY: the empty list is 0, and any other is the address of its head and its tail.
        let [value, rest] = (self.rest != 0).then(|| unsafe { load(self.rest, 0) })?;
        self.rest = rest;
        Some(Part {
            value,
            node: self.node,
        })
    }
}

impl<'p> Words<'p> {
    /// The source for `word`, which may allocate `room` bytes.
    ///
    /// # Safety
    ///
    /// As for [`ResultPlan::read`], for as long as the source is used.
    #[inline(always)]
    pub unsafe fn new(plan: &'p ResultPlan, word: u64, room: usize) -> Self {
        Self {
            plan,
            root: word,
            spent: 0,
            room,
            floor: stack_address().saturating_sub(STACK_STEP),
        }
    }

    /// The part that is the whole value.
    #[inline(always)]
    pub fn root(&self) -> Part<u64> {
        Part {
            value: self.root,
            node: self.plan.root,
        }
    }

    /// Counts the memory of `count` values of the type `T`.
    #[inline(always)]
    fn charge<T>(&mut self, count: usize) -> Result<(), Error> {
        let bytes = count.saturating_mul(size_of::<T>().max(1));
        self.spent = self.spent.saturating_add(bytes);
        if self.spent > self.room {
            return Err(self.plan.too_large());
        }
        Ok(())
    }

    /// Runs `work` with another [`STACK_STEP`] to use.
    #[cold]
    #[inline(never)]
    fn deeper<R>(&mut self, work: impl FnOnce(&mut Self) -> Result<R, Error>) -> Result<R, Error> {
        if self.room != usize::MAX {
            self.measure().ok_or_else(|| self.plan.too_large())?;
            self.room = usize::MAX;
        }
        let outer = self.floor;
        let result = grow(|| {
            self.floor = stack_address().saturating_sub(STACK_STEP);
            work(self)
        });
        self.floor = outer;
        result
    }

    /// `None` if a copy of the whole value, at a word for each part, would not fit in the room.
    fn measure(&mut self) -> Option<()> {
        enum Level<'p> {
            List(Cells),
            Array(&'p ArrayNode, Header, usize),
            Object(Object<'p>, usize),
        }
        let (plan, mut room, mut levels) = (self.plan, self.room, Vec::new());
        let mut next = Some(self.root());
        loop {
            if let Some(part) = next {
                // SAFETY: this is used only for strings and arrays, which are addresses of headers.
                let header = || unsafe { load::<Header>(part.value, 0) };
                let mut bytes = WORD;
                match plan.node(part.node) {
                    Node::Scalar(_) | Node::Token => {}
                    Node::Text => bytes += header().length as usize,
                    Node::Array(array) if array.storage != Storage::Word => {
                        bytes += header().length as usize;
                    }
                    Node::Array(array) => levels.push(Level::Array(array, header(), 0)),
                    &Node::List(node) => levels.push(Level::List(Cells {
                        rest: part.value,
                        node,
                    })),
                    Node::Tuple(_) => levels.push(Level::Object(self.tuple(part)?, 0)),
                    Node::Cases(_) => levels.push(Level::Object(self.case(part)?.1, 0)),
                }
                room = room.checked_sub(bytes)?;
                room.checked_sub(levels.len() * LEVEL_WEIGHT)?;
            }
            let count = |index: &mut usize| std::mem::replace(index, *index + 1);
            next = match levels.last_mut() {
                None => return Some(()),
                Some(Level::List(cells)) => cells.next(),
                Some(Level::Object(object, index)) => object.field(count(index)),
                Some(Level::Array(array, header, index)) => (*index < header.length as usize)
                    // SAFETY: the header is this array's, and the index is below its length.
                    .then(|| unsafe { array.element(*header, count(index)) }),
            };
            if next.is_none() {
                levels.pop();
            }
        }
    }

    /// Copies the parts, of which there are `count`.
    #[inline(always)]
    fn collect<T: Mirror>(
        &mut self,
        count: usize,
        parts: impl Iterator<Item = Part<u64>>,
    ) -> Result<Vec<T::Output>, Error> {
        self.charge::<T::Output>(count)?;
        let mut items = exact_vector::<T::Output>(count);
        for (index, part) in (0..count).zip(parts) {
            let item = self.read::<T>(part)?;
            // SAFETY: the index is below the capacity, and the earlier items have been written.
            // `push` would build each item elsewhere first, in case the vector had to grow.
            unsafe {
                items.as_mut_ptr().add(index).write(item);
                items.set_len(index + 1);
            }
        }
        Ok(items)
    }

    #[inline(never)]
    fn array<T: Mirror>(
        &mut self,
        array: &ArrayNode,
        header: Header,
    ) -> Result<Vec<T::Output>, Error> {
        let count = header.length as usize;
        // SAFETY: the header is this array's, and the indices are below its length.
        let parts = (0..count).map(|index| unsafe { array.element(header, index) });
        self.collect::<T>(count, parts)
    }

    /// Copies elements whose bits are those of `T`s.
    ///
    /// # Safety
    ///
    /// `header` must be that of a live sequence of `T`s, and `T` a scalar type.
    #[inline(always)]
    unsafe fn verbatim<T>(&mut self, header: Header) -> Result<Vec<T>, Error> {
        // SAFETY: the caller vouches for the elements, and nothing runs while they are copied.
        let elements = unsafe { header.elements::<T>() };
        self.charge::<T>(elements.len())?;
        let mut items = exact_vector::<T>(elements.len());
        // SAFETY: the vector has room for them, and scalars may be copied.
        unsafe {
            ptr::copy_nonoverlapping(elements.as_ptr(), items.as_mut_ptr(), elements.len());
            items.set_len(elements.len());
        }
        Ok(items)
    }
}

impl<'p> Source for Words<'p> {
    type Value = u64;
    type Fields = Object<'p>;

    #[inline(always)]
    fn base(&self, part: &Part<u64>) -> Option<Base> {
        self.plan.base(part.node)
    }

    /// Any word may be taken for a number, so this needs no look at the plan.
    #[inline(always)]
    fn scalar(&mut self, part: Part<u64>) -> Option<u64> {
        Some(part.value)
    }

    #[inline(always)]
    fn text(&mut self, part: Part<u64>) -> Result<String, Error> {
        let Node::Text = self.plan.node(part.node) else {
            return Err(malformed::<String>());
        };
        // SAFETY: a string is the address of a header, and its bytes are UTF-8.
        unsafe {
            Ok(String::from_utf8_unchecked(
                self.verbatim(load(part.value, 0))?,
            ))
        }
    }

    #[inline(always)]
    fn tuple(&mut self, part: Part<u64>) -> Option<Object<'p>> {
        let Node::Tuple(fields) = self.plan.node(part.node) else {
            return None;
        };
        let address = part.value;
        Some(Object { address, fields })
    }

    #[inline(always)]
    fn case(&mut self, part: Part<u64>) -> Option<(usize, Object<'p>)> {
        let Node::Cases(node) = self.plan.node(part.node) else {
            return None;
        };
        // SAFETY: the part is a live value of its node's type.
        let (case, address) = unsafe { node.open(part.value) }?;
        let fields = &case.fields;
        Some((case.in_rust, Object { address, fields }))
    }

    #[inline(always)]
    fn take(&mut self, object: &mut Object<'p>, index: usize) -> Option<Part<u64>> {
        object.field(index)
    }

    #[inline(never)]
    fn elements<T: Mirror>(&mut self, part: Part<u64>) -> Result<Vec<T::Output>, Error> {
        if stack_address() < self.floor {
            return self.deeper(move |source| source.elements::<T>(part));
        }
        match self.plan.node(part.node) {
            &Node::List(node) => {
                let rest = part.value;
                let cells = Cells { rest, node };
                self.collect::<T>(cells.clone().count(), cells)
            }
            Node::Array(array) => {
                // SAFETY: an array is the address of a header.
                let header = unsafe { load::<Header>(part.value, 0) };
                let may_be_scalar = const { !std::mem::needs_drop::<T::Output>() };
                if may_be_scalar && array.verbatim == Some(TypeId::of::<T::Output>()) {
                    // SAFETY: the plan says that the elements are of this scalar type.
                    unsafe { self.verbatim(header) }
                } else {
                    self.array::<T>(array, header)
                }
            }
            Node::Scalar(_) | Node::Token | Node::Text | Node::Tuple(_) | Node::Cases(_) => {
                Err(malformed::<Vec<T>>())
            }
        }
    }

    fn boxed<T: Mirror>(&mut self, part: Part<u64>) -> Result<Box<T::Output>, Error> {
        if stack_address() < self.floor {
            return self.deeper(move |source| source.boxed::<T>(part));
        }
        self.charge::<T::Output>(1)?;
        self.read::<T>(part).map(Box::new)
    }
}

/// The elements of an array, where they lie.
#[cfg(feature = "native")]
pub(in crate::embed) enum Elements<'a, T> {
    /// Nothing can write to them.
    Constant(&'a [T]),
    /// They may change as soon as the program runs.
    Writable(&'a [T]),
}

/// What only the arguments of host functions need.
#[cfg(feature = "native")]
impl Words<'_> {
    /// The bytes that have been copied.
    #[inline(always)]
    pub fn spent(&self) -> usize {
        self.spent
    }

    /// The whole value, if it is a string.
    ///
    /// # Safety
    ///
    /// It must stay live, and on loan if it is lent, for `'a`.
    #[inline(always)]
    pub unsafe fn borrow_text<'a>(&self) -> Option<&'a str> {
        let Node::Text = self.plan.node(self.plan.root) else {
            return None;
        };
        // SAFETY: a string is the address of a header. Its bytes are UTF-8 and never change.
        Some(unsafe { str::from_utf8_unchecked(load::<Header>(self.root, 0).elements()) })
    }

    /// The whole value, if it is an array whose elements lie as those of a `[T]` do.
    ///
    /// # Safety
    ///
    /// As for [`borrow_text`](Self::borrow_text). Writable elements may be used only until the
    /// program runs.
    #[inline(always)]
    pub unsafe fn borrow_elements<'a, T: 'static>(&self) -> Option<Elements<'a, T>> {
        let Node::Array(array) = self.plan.node(self.plan.root) else {
            return None;
        };
        (array.verbatim == Some(TypeId::of::<T>())).then(|| {
            // SAFETY: an array is the address of a header.
            let header = unsafe { load::<Header>(self.root, 0) };
            // SAFETY: the plan says that the elements are `T`s, and the caller vouches for the rest.
            let items = unsafe { header.elements() };
            if header.writable == 0 || array.is_frozen {
                Elements::Constant(items)
            } else {
                Elements::Writable(items)
            }
        })
    }
}

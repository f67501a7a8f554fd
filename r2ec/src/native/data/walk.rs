//! A value as a stream of events, left to right. It keeps its own stack, so values may be of any
//! depth.
//!
//! The value `(1, ["a"])` gives:
//!
//! ```text
//! Open(Tuple)  Base(Int, 1)  Open(List)  Base(String, "a")  Close(List, 1)  Close(Tuple, 2)
//! ```
//!
//! Comparison, hashing, `lift` and copying to the host are all folds over this stream.

use r2ec_core::internal::machine::Fault;
use r2ec_core::internal::types::Base;
use smallvec::SmallVec;

use super::type_graph::{ChildTypes, DeclLayout, RuntimeType, TypeCursor, TypeLayer};
use crate::native::abi::{Word, sequence};
use crate::native::heap::Heap;

/// A value with others inside.
#[derive(Clone, Copy)]
pub enum Branch<'a> {
    Tuple,
    Ref,
    /// The `array` or `iarray` with this header.
    Array(Word),
    /// A whole list, with its elements directly inside.
    List,
    Case(&'a DeclLayout, usize),
}

#[derive(Clone, Copy)]
pub enum WalkEvent<'a> {
    Base(Base, Word),
    /// The header of an `array` or `iarray` of scalars of this type.
    Scalars(Base, Word),
    /// A value of an opaque type of the host's.
    Token(Word),
    /// A function, code or a locus.
    Opaque,
    Open(Branch<'a>),
    /// The end of a branch, and how many values were in it.
    Close(Branch<'a>, usize),
}

struct OpenBranch<'a> {
    branch: Branch<'a>,
    parts: ChildTypes<'a>,
    /// The fields, the elements, or the rest of the list.
    address: Word,
    taken: usize,
}

pub struct ValueWalk<'a> {
    heap: &'a Heap,
    types: TypeCursor<'a>,
    root: Option<(RuntimeType<'a>, Word)>,
    open: SmallVec<[OpenBranch<'a>; 3]>,
}

impl<'a> ValueWalk<'a> {
    #[inline]
    pub fn new(heap: &'a Heap, ty: RuntimeType<'a>, value: Word) -> Self {
        Self {
            heap,
            types: TypeCursor::with_descriptors(heap),
            root: Some((ty, value)),
            open: SmallVec::new(),
        }
    }

    /// Builds a tree bottom up. `build` gets each event, with the results for what it closes, and
    /// gives a result. It need not for `Open`: if it does, that stands for the whole branch.
    pub fn fold<T>(
        mut self,
        mut build: impl FnMut(WalkEvent<'a>, Vec<T>) -> Result<Option<T>, Fault>,
    ) -> Result<T, Fault> {
        let mut results = Vec::new();
        while let Some(event) = self.next() {
            let inside = match event {
                WalkEvent::Close(_, count) => results.drain(results.len() - count..).collect(),
                _ => Vec::new(),
            };
            let result = build(event, inside)?;
            if result.is_some() && matches!(event, WalkEvent::Open(_)) {
                self.skip_branch();
            }
            results.extend(result);
        }
        Ok(results.pop().expect("a walk ends with its root"))
    }

    /// Where the contents of the branch that has just been opened start. Two branches that start at
    /// one address have the same contents.
    pub fn start(&self) -> Word {
        self.open.last().map_or(0, |innermost| innermost.address)
    }

    /// Leaves the branch that has just been opened, with no event for its contents or its end.
    pub fn skip_branch(&mut self) {
        self.open.pop();
    }

    #[inline]
    fn visit(&mut self, ty: RuntimeType<'a>, value: Word) -> WalkEvent<'a> {
        let memory = &self.heap.memory;
        let (branch, parts, address) = match self.types.open(ty) {
            TypeLayer::Base(base) => return WalkEvent::Base(base, value),
            TypeLayer::Opaque => return WalkEvent::Opaque,
            TypeLayer::Token => return WalkEvent::Token(value),
            TypeLayer::Tuple(parts) => (Branch::Tuple, parts, value),
            TypeLayer::Ref(parts) => (Branch::Ref, parts, value),
            TypeLayer::Array(parts) | TypeLayer::Iarray(parts) => {
                match self.types.part(&parts, 0) {
                    RuntimeType::Base(base) if base.is_scalar() => {
                        return WalkEvent::Scalars(base, value);
                    }
                    _ => (
                        Branch::Array(value),
                        parts,
                        memory.word(value, sequence::DATA),
                    ),
                }
            }
            TypeLayer::Declared(layout, parts) if layout.is_list => {
                (Branch::List, parts.of_case(layout, 1), value)
            }
            TypeLayer::Declared(layout, parts) => {
                let (case, fields) = layout.open(memory, value);
                (
                    Branch::Case(layout, case),
                    parts.of_case(layout, case),
                    fields,
                )
            }
        };
        self.open.push(OpenBranch {
            branch,
            parts,
            address,
            taken: 0,
        });
        WalkEvent::Open(branch)
    }
}

impl<'a> Iterator for ValueWalk<'a> {
    type Item = WalkEvent<'a>;

    #[inline]
    fn next(&mut self) -> Option<WalkEvent<'a>> {
        let Some(innermost) = self.open.last_mut() else {
            return self.root.take().map(|(ty, value)| self.visit(ty, value));
        };
        let (memory, address, taken) = (&self.heap.memory, innermost.address, innermost.taken);
        let (part, index) = match innermost.branch {
            Branch::List if address != 0 => {
                innermost.address = memory.word(address, 1);
                (0, 0)
            }
            Branch::Array(header) if taken < memory.length(header) => (0, taken),
            Branch::Tuple | Branch::Ref | Branch::Case(..) if taken < innermost.parts.count() => {
                (taken, taken)
            }
            branch => {
                self.open.pop();
                return Some(WalkEvent::Close(branch, taken));
            }
        };
        innermost.taken += 1;
        let ty = self.types.part(&innermost.parts, part);
        Some(self.visit(ty, memory.word(address, index)))
    }
}

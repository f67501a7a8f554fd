//! Where the parts of a Rust value lie in memory, and what a program sees there.
//!
//! The embedding API makes a [`HostGraph`] once for a Rust type and a program's type. The native
//! back end follows it to read the host's data in place.
//!
//! ```text
//! Rust      struct Request { port: u16, path: String }
//! program   type request = { path : string; port : int }
//!
//! node 0    request   Fields [ path: node 1 at offset 0,  port: node 3 at offset 24 ]
//! node 1    string    Sequence of node 2, with its address at offset 8 and its length at 16
//! node 2    char      Scalar U8
//! node 3    int       Scalar U16
//! ```

#![cfg_attr(
    not(feature = "native"),
    allow(dead_code, reason = "only machine code reads in place")
)]

use std::marker::PhantomData;
use std::ops::Index;

use r2ec_core::internal::types::Type;

/// A Rust type that fits in a register. `isize` and `usize` count as the integers of their size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "named after the types")]
pub enum HostScalar {
    Unit,
    Bool,
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
    Char,
}

/// An index into a [`HostGraph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct NodeId(pub usize);

/// Rust types, each paired with the program's type that it stands for. It may have cycles.
#[derive(Default)]
pub(crate) struct HostGraph {
    pub nodes: Vec<HostNode>,
}

impl Index<NodeId> for HostGraph {
    type Output = HostNode;

    fn index(&self, node: NodeId) -> &HostNode {
        &self.nodes[node.0]
    }
}

pub(crate) struct HostNode {
    pub form: HostForm,
    /// The program's type, without classifiers.
    pub ty: Type,
}

/// What lies at the address of a Rust value.
pub(crate) enum HostForm {
    Scalar(HostScalar),
    /// The address of another value, as in `&T` and `Box<T>`. The program sees that value.
    Pointer(NodeId),
    /// Text, or the elements of any kind of list or array.
    Sequence(HostSequence),
    /// A tuple or a struct: the offset and the node of each field, in the program's order. The
    /// program's type is a tuple, a record, or a variant with one constructor.
    Fields(Vec<(usize, NodeId)>),
    /// An enum. Rust does not say how it is laid out, so it is read through functions.
    Cases {
        /// Gives an index into `cases`.
        case_at: CaseAccessor,
        /// In Rust's order.
        cases: Vec<HostCase>,
    },
}

#[derive(Clone, Copy)]
pub(crate) struct HostSequence {
    pub extent: Extent,
    pub element: NodeId,
    /// The size of an element in bytes.
    pub stride: usize,
    /// Whether the program may write to it, which it may not behind a `&` or inside an enum.
    pub access: Access,
}

/// Where the elements of a sequence are.
#[derive(Clone, Copy, Debug)]
pub enum Extent {
    /// Elsewhere, as in a `Vec` or a `&str`.
    Indirect {
        /// The offset of the word that holds the address of the first.
        address: usize,
        /// The offset of the word that holds their number.
        length: usize,
    },
    /// This many, at the address itself, as in `[T; N]`.
    Inline(usize),
}

/// What a write to a sequence does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Access {
    /// It is the error `read-only`.
    Shared,
    /// It must reach the host's memory, as with a `&mut` slice.
    Exclusive,
    /// It changes a copy that is the program's own. The host passed the sequence by value.
    Owned,
}

pub(crate) struct HostCase {
    /// Where the program has this constructor.
    pub index: usize,
    /// In the program's order.
    pub fields: Vec<(FieldAccessor, NodeId)>,
}

/// Tells which variant the enum at an address is. It runs on the program's stack, so it must call
/// nothing and must not panic.
pub type CaseAccessor = unsafe extern "C" fn(*const u8) -> usize;

/// Gives the address of one field of the enum at an address, which must be of that field's variant.
/// It runs as a [`CaseAccessor`] does.
pub type FieldAccessor = unsafe extern "C" fn(*const u8) -> *const u8;

/// What a [`LentSlice`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SliceKind {
    Text,
    Of(HostScalar),
}

/// A string or a slice of scalars that is borrowed for `'a`. It can only be made from one.
#[derive(Debug)]
pub struct LentSlice<'a> {
    kind: SliceKind,
    address: usize,
    length: usize,
    is_writable: bool,
    borrow: PhantomData<&'a mut ()>,
}

/// The Rust types that [`HostScalar`] names. It has no public name, so nothing else implements it.
pub trait SliceElement: Copy {
    /// Which one this is.
    const SCALAR: HostScalar;
}

macro_rules! slice_elements {
    ($($ty:ty: $scalar:ident),*) => {
        $(impl SliceElement for $ty { const SCALAR: HostScalar = HostScalar::$scalar; })*
    };
}

slice_elements!(
    bool: Bool, i8: I8, u8: U8, i16: I16, u16: U16, i32: I32, u32: U32, i64: I64, u64: U64,
    f32: F32, f64: F64
);

impl<'a> LentSlice<'a> {
    #[inline(always)]
    pub(crate) fn text(text: &'a str) -> Self {
        Self {
            kind: SliceKind::Text,
            ..Self::shared(text.as_bytes())
        }
    }

    #[inline(always)]
    pub(crate) fn shared<T: SliceElement>(items: &'a [T]) -> Self {
        Self {
            kind: SliceKind::Of(T::SCALAR),
            address: items.as_ptr().expose_provenance(),
            length: items.len(),
            is_writable: false,
            borrow: PhantomData,
        }
    }

    #[inline(always)]
    pub(crate) fn exclusive<T: SliceElement>(items: &'a mut [T]) -> Self {
        Self {
            kind: SliceKind::Of(T::SCALAR),
            address: items.as_mut_ptr().expose_provenance(),
            length: items.len(),
            is_writable: true,
            borrow: PhantomData,
        }
    }

    #[inline(always)]
    pub(crate) fn kind(&self) -> SliceKind {
        self.kind
    }

    /// The address of its elements, their number, and how many of them may be written.
    #[inline(always)]
    pub(crate) fn extent(&self) -> [usize; 3] {
        let writable = if self.is_writable { self.length } else { 0 };
        [self.address, self.length, writable]
    }
}

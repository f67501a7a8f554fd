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

use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::types::{Base, Decl, PackedKind, Type, TypeKind};

/// A Rust type that fits in a register. `isize` and `usize` count as the integers of their size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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

impl HostGraph {
    /// The node of the value that the program sees at `node`, which is behind any pointers.
    pub fn pointee(&self, mut node: NodeId) -> NodeId {
        while let HostForm::Pointer { target, .. } = self[node].form {
            node = target;
        }
        node
    }

    pub fn sequence(&self, node: NodeId) -> Option<HostSequence> {
        match self[node].form {
            HostForm::Sequence(sequence) => Some(sequence),
            _ => None,
        }
    }

    /// Whether `node` is a sequence whose elements lie as the program expects them to.
    pub fn is_flat(&self, node: NodeId) -> bool {
        let stored = SliceKind::lent_as(&self[node].ty).map(SliceKind::element);
        self.sequence(node).is_some_and(
            |own| matches!(self[own.element].form, HostForm::Scalar(scalar) if Some(scalar) == stored),
        )
    }

    /// How the program gets at the sequence at `node`, if it can.
    pub fn role(&self, node: NodeId) -> Option<SequenceRole> {
        let own = self.sequence(node).filter(|own| own.stride > 0)?;
        let is_writable = match self[node].ty.kind() {
            TypeKind::Declared(decl, ..) if *decl == Decl::list() => {
                return Some(SequenceRole::List);
            }
            TypeKind::Declared(..) | TypeKind::Base(Base::String) => false,
            _ => own.access != Access::Shared,
        };
        let is_owned = is_writable && own.access == Access::Owned;
        match (self.is_flat(node), own.extent, self[node].ty.kind()) {
            (true, Extent::Inline(_), _) if is_owned => Some(SequenceRole::Copied),
            (true, ..) => Some(SequenceRole::Flat),
            (false, _, TypeKind::Base(_)) => None,
            (false, ..) if is_owned => Some(SequenceRole::Copied),
            (false, ..) => (!is_writable).then_some(SequenceRole::Converted),
        }
    }

    /// Whether the program can get at every sequence in it.
    pub fn is_readable(&self) -> bool {
        let mut nodes = (0..self.nodes.len()).map(NodeId);
        nodes.all(|node| self.sequence(node).is_none() || self.role(node).is_some())
    }

    /// Whether `node` is a scalar or a flat sequence, so that passing it costs the same however it
    /// is done.
    pub fn is_plain(&self, node: NodeId) -> bool {
        let node = self.pointee(node);
        matches!(self[node].form, HostForm::Scalar(_)) || self.is_flat(node)
    }

    /// The largest word that the program's type has, if the scalar at `node` can be larger.
    pub fn largest_allowed(&self, node: NodeId) -> Option<u64> {
        match (&self[node].form, self[node].ty.kind()) {
            (HostForm::Scalar(HostScalar::U64), TypeKind::Base(Base::Int)) => Some(i64::MAX as u64),
            (HostForm::Scalar(HostScalar::Char), _) => Some(0x7f),
            _ => None,
        }
    }
}

/// How a program gets at a sequence of the host's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SequenceRole {
    /// It reads and writes the elements as they are, such as a `&[f64]` that is a `float array`.
    Flat,
    /// It is a list, whose tail is the rest of the elements.
    List,
    /// It is an array that is only read, and each element is converted as it is read.
    Converted,
    /// It is an array that the program may change, so the program needs a copy.
    Copied,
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
    Pointer {
        target: NodeId,
        /// How many bytes after the address the value is. An `Rc` has its counts there.
        skip: usize,
    },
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
    /// Whether the program may write to it, which it may not behind a `&`.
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
        /// How many bytes after that address the first is. An `Rc` has its counts there.
        skip: usize,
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

impl SliceKind {
    /// The slices that a program can use, as they are, at the type `ty`.
    pub fn lent_as(ty: &Type) -> Option<Self> {
        let element = match ty.kind() {
            TypeKind::Base(Base::String) => return Some(Self::Text),
            TypeKind::Base(Base::Bytes) => return Some(Self::Of(HostScalar::U8)),
            TypeKind::Base(Base::Packed(kind)) => return Some(Self::Of(HostScalar::of(*kind))),
            TypeKind::Array(element) => element,
            TypeKind::Declared(decl, args, _) if decl.is_iarray() => &args[0],
            _ => return None,
        };
        Some(Self::Of(match element.kind() {
            TypeKind::Base(Base::Int | Base::Sized(IntKind::Int64)) => HostScalar::I64,
            TypeKind::Base(Base::Sized(IntKind::Uint64)) => HostScalar::U64,
            TypeKind::Base(Base::Float) => HostScalar::F64,
            _ => return None,
        }))
    }

    fn element(self) -> HostScalar {
        match self {
            Self::Text => HostScalar::U8,
            Self::Of(scalar) => scalar,
        }
    }
}

impl HostScalar {
    fn of(kind: PackedKind) -> Self {
        match kind {
            PackedKind::Int8 => Self::I8,
            PackedKind::Int16 => Self::I16,
            PackedKind::Uint16 => Self::U16,
            PackedKind::Int32 => Self::I32,
            PackedKind::Uint32 => Self::U32,
            PackedKind::Float32 => Self::F32,
            PackedKind::Bool => Self::Bool,
        }
    }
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

    /// The header of the sequence that it is: the address of its elements, their number, and how
    /// many of them may be written.
    #[inline(always)]
    pub(crate) fn header(&self) -> [u64; 3] {
        let writable = if self.is_writable { self.length } else { 0 };
        [self.address as u64, self.length as u64, writable as u64]
    }
}

//! What has to be known to read a program's value as a Rust value, worked out once for two types.
//!
//! ```text
//! Rust      enum Tree { Node(Vec<Tree>, String), Leaf }
//! program   type tree = Leaf | Node of tree list * string
//!
//! node 0    Cases [ Leaf: Rust's variant 1;  Node: Rust's variant 0, with nodes 1 and 2 ]
//! node 1    List of node 0
//! node 2    Text
//! ```

use std::any::TypeId;
use std::ptr::NonNull;
use std::sync::Arc;

use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::machine::{Datum, Fault};
use r2ec_core::internal::stack::grow;
use r2ec_core::internal::types::{Base, PackedKind, Type, TypeKind};
use r2ec_core::{Error, Span};
use rustc_hash::FxHashMap;

use super::copies::Copies;
use super::words::Words;
use super::{Mirror, Part, Source};
use crate::embed::convert::{Pairing, RustShape, SequenceType, opened, pairings, plan};

/// A node of a [`ResultPlan`]. It is an address, so that following a plan takes few steps. One is
/// found only in its own plan, and in the parts that a source makes while it borrows that plan.
#[derive(Clone, Copy)]
pub(super) struct NodeId(NonNull<Node>);

// SAFETY: nodes are plain data, and never change once their plan has been made.
unsafe impl Send for NodeId {}
// SAFETY: as above.
unsafe impl Sync for NodeId {}

/// Owns nodes that may refer to each other.
#[derive(Default)]
struct Nodes(Vec<NodeId>);

impl Drop for Nodes {
    fn drop(&mut self) {
        for NodeId(node) in &self.0 {
            // SAFETY: each was leaked from a box, and is listed once.
            drop(unsafe { Box::from_raw(node.as_ptr()) });
        }
    }
}

/// How to copy the values of one type out of a program.
#[derive(Clone)]
pub(crate) struct ResultPlan {
    /// The node for the whole type.
    pub(super) root: NodeId,
    /// They are always true to the program's type, whatever the Rust type claims to be.
    _nodes: Arc<Nodes>,
    /// Without classifiers.
    ty: Type,
    span: Span,
}

/// One layer of a type.
pub(super) enum Node {
    Scalar(Base),
    /// A value of an opaque type.
    Token,
    Text,
    List(NodeId),
    Array(ArrayNode),
    Tuple(Box<[FieldNode]>),
    Cases(CasesNode),
}

/// Any kind of array, or `bytes`.
pub(super) struct ArrayNode {
    pub element: NodeId,
    pub storage: Storage,
    /// The Rust type whose slices have the same bits as the elements, if there is one.
    pub verbatim: Option<TypeId>,
    /// Whether it is an `iarray`.
    #[cfg_attr(
        not(feature = "native"),
        expect(dead_code, reason = "only words are borrowed")
    )]
    pub is_frozen: bool,
}

/// How native code stores the elements of an array.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Storage {
    Word,
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
}

/// A variant or a record.
pub(super) struct CasesNode {
    /// Those without fields come first. Within each kind they are in the program's order.
    pub cases: Box<[CaseNode]>,
    /// How many have no fields.
    pub constants: usize,
    /// Whether several have fields.
    pub is_tagged: bool,
}

pub(super) struct CaseNode {
    pub in_program: usize,
    pub in_rust: usize,
    /// In Rust's order.
    pub fields: Box<[FieldNode]>,
}

#[derive(Clone, Copy)]
pub(super) struct FieldNode {
    /// Where the program has it.
    pub position: usize,
    pub node: NodeId,
}

impl ResultPlan {
    /// `None` unless `shape` stands for `ty` and is copied out whole.
    pub(crate) fn new(shape: RustShape, ty: &Type) -> Option<Self> {
        shape.is_copied().then(|| Self::of(shape, ty))?
    }

    /// As [`new`](Self::new), for the parameter of a host function, which may also be a context.
    pub(in crate::embed) fn of(shape: RustShape, ty: &Type) -> Option<Self> {
        // Matching refuses a type that grows as it recurses, for which there is no finite plan.
        plan(shape, ty).ok()?;
        let mut planner = Planner::default();
        Some(Self {
            root: planner.add(shape, ty)?,
            _nodes: Arc::new(planner.nodes),
            ty: ty.shape(),
            span: Span::default(),
        })
    }

    /// The type that it reads, without classifiers.
    pub(crate) fn ty(&self) -> &Type {
        &self.ty
    }

    /// Gives a position to the error for a value that is too large.
    pub(crate) fn at(self, span: &Span) -> Self {
        Self {
            span: span.clone(),
            ..self
        }
    }

    /// Copies a native value, unless that would take more than `room` bytes.
    ///
    /// # Safety
    ///
    /// `word` must be a live value of the plan's type, and every slice that it reaches must still
    /// be on loan. It need not be rooted, because nothing can run an engine meanwhile.
    #[inline(always)]
    pub(crate) unsafe fn read<R: Mirror + ?Sized>(
        &self,
        word: u64,
        room: usize,
    ) -> Result<R::Output, Error> {
        // SAFETY: the contract is the same.
        let mut source = unsafe { Words::new(self, word, room) };
        source.read::<R>(source.root())
    }

    /// Converts a copy that a back end has made of a value of the plan's type.
    pub(crate) fn convert<R: Mirror + ?Sized>(&self, datum: Datum<'_>) -> Result<R::Output, Error> {
        Copies::new(self).read::<R>(Part {
            value: datum,
            node: self.root,
        })
    }

    #[inline(always)]
    pub(super) fn node(&self, id: NodeId) -> &Node {
        // SAFETY: an id is used only with its own plan, which owns the node.
        unsafe { id.0.as_ref() }
    }

    #[inline(always)]
    pub(super) fn base(&self, id: NodeId) -> Option<Base> {
        if let Node::Scalar(base) = self.node(id) {
            Some(*base)
        } else {
            None
        }
    }

    #[cold]
    pub(super) fn too_large(&self) -> Error {
        Fault::OutOfMemory.at(&self.span)
    }
}

#[derive(Default)]
struct Planner {
    nodes: Nodes,
    /// The node of each pair of types that has been met.
    known: FxHashMap<(RustShape, Type), NodeId>,
}

impl Planner {
    fn add(&mut self, shape: RustShape, ty: &Type) -> Option<NodeId> {
        let key = (shape, opened(ty));
        if let Some(known) = self.known.get(&key) {
            return Some(*known);
        }
        // This reserves the node, which a recursive field may refer to before it is filled in.
        let id = NodeId(Box::leak(Box::new(Node::Token)).into());
        self.nodes.0.push(id);
        self.known.insert(key.clone(), id);
        let node = grow(|| self.node(shape, &key.1))?;
        // SAFETY: the planner owns the node, and nothing reads one until the plan has been made.
        unsafe { *id.0.as_ptr() = node };
        Some(id)
    }

    fn node(&mut self, shape: RustShape, ty: &Type) -> Option<Node> {
        if let Some(sequence) = SequenceType::of(ty) {
            return self.sequence(shape, sequence);
        }
        Some(match (shape, ty.kind()) {
            (_, TypeKind::Base(Base::String)) => Node::Text,
            (_, TypeKind::Base(base)) => Node::Scalar(*base),
            (_, TypeKind::Declared(decl, ..)) if decl.is_opaque() => Node::Token,
            (RustShape::Tuple(shapes), TypeKind::Tuple(types)) => {
                Node::Tuple(self.fields(shapes.iter().copied().zip(0..), types)?)
            }
            _ => Node::Cases(self.cases(shape, ty)?),
        })
    }

    fn sequence(&mut self, shape: RustShape, sequence: SequenceType<'_>) -> Option<Node> {
        let element = match shape {
            RustShape::Base(Base::Bytes) => RustShape::Byte,
            RustShape::Sequence(element)
            | RustShape::Array(element)
            | RustShape::Iarray(element)
            | RustShape::Packed(element) => *element,
            _ => return None,
        };
        let element = self.add(element, &sequence.element())?;
        let (storage, verbatim) = match sequence {
            SequenceType::List(_) => return Some(Node::List(element)),
            SequenceType::Array(ty) | SequenceType::Iarray(ty) => (Storage::Word, word_type(ty)),
            SequenceType::Bytes => (Storage::U8, Some(TypeId::of::<u8>())),
            SequenceType::Packed(kind) => packed_storage(kind),
        };
        Some(Node::Array(ArrayNode {
            element,
            storage,
            verbatim,
            is_frozen: matches!(sequence, SequenceType::Iarray(_)),
        }))
    }

    fn cases(&mut self, shape: RustShape, ty: &Type) -> Option<CasesNode> {
        let TypeKind::Declared(decl, args, at) = ty.kind() else {
            return None;
        };
        let shapes = match shape {
            RustShape::Option(inner) => vec![vec![], vec![*inner]],
            RustShape::Result(value, error) => vec![vec![*value], vec![*error]],
            RustShape::Derived(derived) => {
                let cases = (derived.cases)().into_iter();
                cases
                    .map(|(_, fields)| fields.iter().map(|field| field.1).collect())
                    .collect()
            }
            _ => return None,
        };
        let cases = pairings(shape, decl, ty)?.ok()?.into_iter().zip(shapes);
        let mut nodes = Vec::new();
        for (in_rust, (Pairing { ctor, positions }, shapes)) in cases.enumerate() {
            let fields = shapes.into_iter().zip(positions);
            nodes.push(CaseNode {
                in_program: ctor.index(),
                in_rust,
                fields: self.fields(fields, &ctor.field_types(args, *at))?,
            });
        }
        nodes.sort_by_key(|case| (!case.fields.is_empty(), case.in_program));
        let constants = nodes.partition_point(|case| case.fields.is_empty());
        (nodes.len() == decl.ctors().len()).then(|| CasesNode {
            constants,
            is_tagged: nodes.len() > constants + 1,
            cases: nodes.into(),
        })
    }

    fn fields(
        &mut self,
        fields: impl Iterator<Item = (RustShape, usize)>,
        types: &[Type],
    ) -> Option<Box<[FieldNode]>> {
        let field = |(shape, position): (RustShape, usize)| {
            let node = self.add(shape, types.get(position)?)?;
            Some(FieldNode { position, node })
        };
        let fields: Box<[FieldNode]> = fields.map(field).collect::<Option<_>>()?;
        (fields.len() == types.len()).then_some(fields)
    }
}

/// The Rust type whose values have the same bits as the words of `ty`.
fn word_type(ty: &Type) -> Option<TypeId> {
    match ty.kind() {
        TypeKind::Base(Base::Int | Base::Sized(IntKind::Int64)) => Some(TypeId::of::<i64>()),
        TypeKind::Base(Base::Sized(IntKind::Uint64)) => Some(TypeId::of::<u64>()),
        TypeKind::Base(Base::Float) => Some(TypeId::of::<f64>()),
        _ => None,
    }
}

fn packed_storage(kind: PackedKind) -> (Storage, Option<TypeId>) {
    let (storage, element) = match kind {
        PackedKind::Bool => (Storage::U8, TypeId::of::<bool>()),
        PackedKind::Int8 => (Storage::I8, TypeId::of::<i8>()),
        PackedKind::Int16 => (Storage::I16, TypeId::of::<i16>()),
        PackedKind::Uint16 => (Storage::U16, TypeId::of::<u16>()),
        PackedKind::Int32 => (Storage::I32, TypeId::of::<i32>()),
        PackedKind::Uint32 => (Storage::U32, TypeId::of::<u32>()),
        PackedKind::Float32 => (Storage::U32, TypeId::of::<f32>()),
    };
    (storage, Some(element))
}

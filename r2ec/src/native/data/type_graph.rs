//! Types in a form that is quick to follow through a value.
//!
//! A [`TypeGraph`] is a flat table in which the children of a node are adjacent. The fields of a
//! declared type are kept in terms of its parameters. So `(int * string) list` becomes:
//!
//! ```text
//! 0  Declared { list, args: 1..2 }     the layout of `list`: `[]` has no fields, `::` has 2..4
//! 1  Tuple(4..6)
//! 2  Param(0)
//! 3  Declared { list, no args }
//! 4  Base(Int)
//! 5  Base(String)
//! ```
//!
//! A [`TypeCursor`] binds the arguments while a value is walked. Expanding them beforehand would
//! never end for a type such as `'a t = Leaf | Nest of ('a * 'a) t`.

use std::collections::VecDeque;
use std::ops::Range;

use r2ec_core::internal::types::{Base, Decl, Type, TypeKind, TypeVar};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::native::abi::{CaseLayout, WORD, Word, descriptor};
use crate::native::heap::{Heap, Memory, field};

/// A type, and every declaration that it mentions. The first node is the type itself.
#[derive(Default)]
pub struct TypeGraph {
    nodes: Vec<TypeNode>,
    layouts: Vec<DeclLayout>,
}

/// One type. The numbers and ranges are indices of other nodes.
enum TypeNode {
    Base(Base),
    Param(usize),
    Tuple(Range<usize>),
    Ref(usize),
    Array(usize),
    Iarray(usize),
    Token,
    /// It has no `args` if they are just the parameters in scope, as in the tail of a list.
    Declared {
        layout: usize,
        args: Range<usize>,
    },
    Opaque,
}

/// How the values of a declared type are represented.
pub struct DeclLayout {
    pub decl: Decl,
    pub is_list: bool,
    cases: Vec<(CaseLayout, Range<usize>)>,
    /// The cases without fields, and those with, by rank.
    constants: Vec<usize>,
    objects: Vec<usize>,
}

impl DeclLayout {
    /// The layout of `decl`, without the types of its fields.
    pub fn new(decl: &Decl) -> Self {
        let mut layout = Self {
            decl: decl.clone(),
            is_list: *decl == Decl::list(),
            cases: CaseLayout::all(decl).map(|case| (case, 0..0)).collect(),
            constants: Vec::new(),
            objects: Vec::new(),
        };
        (layout.constants, layout.objects) = (0..layout.cases.len())
            .partition(|&case| matches!(layout.cases[case].0, CaseLayout::Constant(_)));
        layout
    }

    /// How a case is represented, if there is one at this index.
    pub fn case(&self, case: usize) -> Option<CaseLayout> {
        Some(self.cases.get(case)?.0)
    }

    /// The case of `value`, and the address of its fields.
    #[inline]
    pub fn open(&self, memory: &Memory, value: Word) -> (usize, Word) {
        match self.objects[..] {
            _ if value < self.constants.len() as Word => (self.constants[value as usize], 0),
            [only] => (only, value),
            _ => (
                self.objects[memory.word(value, 0) as usize],
                field(value, 1),
            ),
        }
    }

    /// Orders the cases as `compare` does.
    pub fn rank(&self, case: usize) -> (bool, usize) {
        (
            matches!(self.cases[case].0, CaseLayout::Object { .. }),
            case,
        )
    }
}

/// Makes nodes in the order that they were queued, so that those of one parent are adjacent.
#[derive(Default)]
struct TypeGraphBuilder {
    shape: TypeGraph,
    /// Each type, and whether it is inside a declaration.
    queue: VecDeque<(Type, bool)>,
    queued: usize,
    known: FxHashMap<Decl, usize>,
}

impl TypeGraphBuilder {
    fn enqueue(&mut self, types: &[Type], declared: bool) -> Range<usize> {
        self.queue
            .extend(types.iter().map(|ty| (ty.clone(), declared)));
        self.queued += types.len();
        self.queued - types.len()..self.queued
    }

    fn node(&mut self, mut ty: &Type, declared: bool, params: &[TypeVar]) -> TypeNode {
        while let TypeKind::Forall(_, body) = ty.kind() {
            ty = body;
        }
        let param = |ty: &Type| match ty.kind() {
            TypeKind::Var(var) if declared => Some(var.0 as usize),
            TypeKind::Var(var) => params.iter().position(|param| param == var),
            _ => None,
        };
        match ty.kind() {
            TypeKind::Base(base) => TypeNode::Base(*base),
            TypeKind::Tuple(parts) => TypeNode::Tuple(self.enqueue(parts, declared)),
            TypeKind::Ref(inner) => {
                TypeNode::Ref(self.enqueue(std::slice::from_ref(inner), declared).start)
            }
            TypeKind::Array(inner) => {
                TypeNode::Array(self.enqueue(std::slice::from_ref(inner), declared).start)
            }
            TypeKind::Declared(decl, args, _) if decl.is_iarray() => {
                TypeNode::Iarray(self.enqueue(args, declared).start)
            }
            TypeKind::Declared(decl, ..) if decl.is_opaque() => TypeNode::Token,
            TypeKind::Declared(decl, args, _) => {
                // A type that passes on its own parameters binds nothing, so walking a long list
                // takes no space.
                let passes = args
                    .iter()
                    .enumerate()
                    .all(|(index, arg)| param(arg) == Some(index));
                let args = if passes {
                    0..0
                } else {
                    self.enqueue(args, declared)
                };
                TypeNode::Declared {
                    layout: self.layout(decl),
                    args,
                }
            }
            _ => param(ty).map_or(TypeNode::Opaque, TypeNode::Param),
        }
    }

    fn layout(&mut self, decl: &Decl) -> usize {
        // Each declaration is laid out once, which also ends the search for a recursive type.
        let index = *self
            .known
            .entry(decl.clone())
            .or_insert(self.shape.layouts.len());
        if index == self.shape.layouts.len() {
            let mut layout = DeclLayout::new(decl);
            for (ctor, (_, fields)) in decl.ctors().zip(&mut layout.cases) {
                *fields = self.enqueue(&ctor.field_types(&[], None), true);
            }
            self.shape.layouts.push(layout);
        }
        index
    }
}

impl TypeGraph {
    /// The graph of a type whose variables stand for no values.
    pub fn new(ty: &Type) -> Self {
        Self::generic(ty, &[])
    }

    /// The graph for a descriptor, whose later words describe each of `params`.
    pub fn generic(ty: &Type, params: &[TypeVar]) -> Self {
        let mut builder = TypeGraphBuilder::default();
        builder.enqueue(std::slice::from_ref(ty), false);
        while let Some((ty, declared)) = builder.queue.pop_front() {
            let node = builder.node(&ty, declared, params);
            builder.shape.nodes.push(node);
        }
        builder.shape
    }

    /// Roughly the bytes that it takes.
    pub fn weight(&self) -> usize {
        (self.nodes.len() * 4
            + self
                .layouts
                .iter()
                .map(|layout| 16 + layout.cases.len() * 6)
                .sum::<usize>())
            * WORD
    }

    /// Whether a string, bytes or an array can be anywhere inside its values.
    pub fn may_hold_sequences(&self) -> bool {
        let is_risky = |node: &TypeNode| match node {
            TypeNode::Base(base) => !base.is_scalar(),
            TypeNode::Array(_) | TypeNode::Iarray(_) | TypeNode::Opaque => true,
            TypeNode::Param(_)
            | TypeNode::Tuple(_)
            | TypeNode::Ref(_)
            | TypeNode::Token
            | TypeNode::Declared { .. } => false,
        };
        self.nodes.iter().any(is_risky)
    }

    /// The type at its root.
    #[inline]
    pub fn ty(&self) -> RuntimeType<'_> {
        if let TypeNode::Base(base) = self.nodes[0] {
            RuntimeType::Base(base)
        } else {
            RuntimeType::Node(self, 0, ParamSource::Bound(0))
        }
    }
}

/// Where the parameters in scope are described.
#[derive(Clone, Copy)]
pub enum ParamSource {
    /// In the words of this descriptor.
    Descriptor(Word),
    /// From this index of [`TypeCursor::bound`] on.
    Bound(usize),
}

/// A type that is met on the way through a value.
#[derive(Clone, Copy)]
pub enum RuntimeType<'a> {
    Base(Base),
    Node(&'a TypeGraph, usize, ParamSource),
}

impl<'a> RuntimeType<'a> {
    /// The type that a descriptor describes.
    #[inline]
    pub fn described(heap: &'a Heap, mut word: Word) -> Self {
        loop {
            if let Some(&base) = descriptor::BASES.get(word as usize) {
                return Self::Base(base);
            }
            let shape: &TypeGraph = heap
                .resource(heap.memory.word(word, 0))
                .expect("a descriptor has a shape");
            let TypeNode::Param(index) = shape.nodes[0] else {
                return Self::Node(shape, 0, ParamSource::Descriptor(word));
            };
            word = heap.memory.word(word, 1 + index);
        }
    }
}

/// The outermost layer of a type.
pub enum TypeLayer<'a> {
    Base(Base),
    Tuple(ChildTypes<'a>),
    Ref(ChildTypes<'a>),
    Array(ChildTypes<'a>),
    Iarray(ChildTypes<'a>),
    /// An opaque type of the host's.
    Token,
    /// The parts are empty until [`ChildTypes::of_case`] chooses.
    Declared(&'a DeclLayout, ChildTypes<'a>),
    /// A function, code, a locus or a type variable.
    Opaque,
}

/// The types directly inside another.
#[derive(Clone)]
pub struct ChildTypes<'a> {
    shape: &'a TypeGraph,
    nodes: Range<usize>,
    env: ParamSource,
    /// How many entries of [`TypeCursor::bound`] they can refer to.
    depth: usize,
}

impl ChildTypes<'_> {
    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    /// The fields of a case.
    #[inline]
    pub fn of_case(self, layout: &DeclLayout, case: usize) -> Self {
        Self {
            nodes: layout.cases[case].1.clone(),
            ..self
        }
    }
}

/// Follows types depth first, and keeps the arguments of the declared types that it is inside.
#[derive(Default)]
pub struct TypeCursor<'a> {
    /// Needed only to follow descriptors.
    heap: Option<&'a Heap>,
    /// The arguments of the declared types that are being walked.
    bound: SmallVec<[RuntimeType<'a>; 4]>,
}

impl<'a> TypeCursor<'a> {
    pub fn with_descriptors(heap: &'a Heap) -> Self {
        Self {
            heap: Some(heap),
            bound: SmallVec::new(),
        }
    }

    /// The outermost layer of `ty`.
    #[inline]
    pub fn open(&mut self, ty: RuntimeType<'a>) -> TypeLayer<'a> {
        let (shape, node, env) = match ty {
            RuntimeType::Base(base) => return TypeLayer::Base(base),
            RuntimeType::Node(shape, node, env) => (shape, node, env),
        };
        let depth = self.bound.len();
        let parts = |nodes| ChildTypes {
            shape,
            nodes,
            env,
            depth,
        };
        match &shape.nodes[node] {
            TypeNode::Base(base) => TypeLayer::Base(*base),
            TypeNode::Tuple(nodes) => TypeLayer::Tuple(parts(nodes.clone())),
            TypeNode::Ref(inner) => TypeLayer::Ref(parts(*inner..inner + 1)),
            TypeNode::Array(inner) => TypeLayer::Array(parts(*inner..inner + 1)),
            TypeNode::Iarray(inner) => TypeLayer::Iarray(parts(*inner..inner + 1)),
            TypeNode::Token => TypeLayer::Token,
            TypeNode::Declared { layout, args } => {
                for arg in args.clone() {
                    let arg = self.resolve(shape, arg, env);
                    self.bound.push(arg);
                }
                let env = if args.is_empty() {
                    env
                } else {
                    ParamSource::Bound(depth)
                };
                TypeLayer::Declared(
                    &shape.layouts[*layout],
                    ChildTypes {
                        shape,
                        nodes: 0..0,
                        env,
                        depth: self.bound.len(),
                    },
                )
            }
            TypeNode::Param(_) | TypeNode::Opaque => TypeLayer::Opaque,
        }
    }

    /// The type of child `index`. This drops the arguments of every type that was opened after
    /// `parts`, so the walk must have finished with those.
    #[inline]
    pub fn part(&mut self, parts: &ChildTypes<'a>, index: usize) -> RuntimeType<'a> {
        self.bound.truncate(parts.depth);
        self.resolve(parts.shape, parts.nodes.start + index, parts.env)
    }

    #[inline]
    fn resolve(&self, shape: &'a TypeGraph, node: usize, env: ParamSource) -> RuntimeType<'a> {
        match (&shape.nodes[node], env, self.heap) {
            (TypeNode::Base(base), ..) => RuntimeType::Base(*base),
            (TypeNode::Param(index), ParamSource::Bound(first), _) => self.bound[first + index],
            (TypeNode::Param(index), ParamSource::Descriptor(word), Some(heap)) => {
                RuntimeType::described(heap, heap.memory.word(word, 1 + index))
            }
            _ => RuntimeType::Node(shape, node, env),
        }
    }
}

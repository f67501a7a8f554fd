//! Types in a form that is quick to follow through a value.
//!
//! A declared type's fields are kept in terms of its parameters, and arguments are bound while a value is walked.
//! Expanding them beforehand would never end for a type such as `'a t = Leaf | Nest of ('a * 'a) t`.

use std::collections::VecDeque;
use std::ops::Range;

use r2ec_core::internal::types::{Base, Decl, Type, TypeKind, TypeVar};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::native::abi::{CaseLayout, WORD, Word, descriptor};
use crate::native::heap::{Heap, Memory, field};

/// A type, and every declaration that it mentions. The first node is the type itself.
#[derive(Default)]
pub struct Shape {
    nodes: Vec<Node>,
    layouts: Vec<Layout>,
}

/// The ranges are of other nodes.
enum Node {
    Base(Base),
    Param(usize),
    Tuple(Range<usize>),
    Ref(usize),
    Array(usize),
    /// It has no `args` if they are just the parameters in scope, as in the tail of a list.
    Declared {
        layout: usize,
        args: Range<usize>,
    },
    Opaque,
}

/// How the values of a declared type are represented.
pub struct Layout {
    pub decl: Decl,
    pub is_list: bool,
    cases: Vec<(CaseLayout, Range<usize>)>,
    /// The cases without fields, and those with, by rank.
    constants: Vec<usize>,
    objects: Vec<usize>,
}

impl Layout {
    /// The layout of `decl`, without the types of its fields.
    pub fn new(decl: &Decl) -> Self {
        let mut layout = Self {
            decl: decl.clone(),
            is_list: *decl == Decl::list(),
            cases: CaseLayout::all(decl).map(|case| (case, 0..0)).collect(),
            constants: Vec::new(),
            objects: Vec::new(),
        };
        (layout.constants, layout.objects) =
            (0..layout.cases.len()).partition(|&case| matches!(layout.cases[case].0, CaseLayout::Constant(_)));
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
            _ => (self.objects[memory.word(value, 0) as usize], field(value, 1)),
        }
    }

    /// Orders the cases as `compare` does.
    pub fn rank(&self, case: usize) -> (bool, usize) {
        (matches!(self.cases[case].0, CaseLayout::Object { .. }), case)
    }
}

/// Makes nodes in the order that they were queued, so that those of one parent are adjacent.
#[derive(Default)]
struct Builder {
    shape: Shape,
    /// Each type, and whether it is inside a declaration.
    queue: VecDeque<(Type, bool)>,
    queued: usize,
    known: FxHashMap<Decl, usize>,
}

impl Builder {
    fn enqueue(&mut self, types: &[Type], declared: bool) -> Range<usize> {
        self.queue.extend(types.iter().map(|ty| (ty.clone(), declared)));
        self.queued += types.len();
        self.queued - types.len()..self.queued
    }

    fn node(&mut self, mut ty: &Type, declared: bool, params: &[TypeVar]) -> Node {
        while let TypeKind::Forall(_, body) = ty.kind() {
            ty = body;
        }
        let param = |ty: &Type| match ty.kind() {
            TypeKind::Var(var) if declared => Some(var.0 as usize),
            TypeKind::Var(var) => params.iter().position(|param| param == var),
            _ => None,
        };
        match ty.kind() {
            TypeKind::Base(base) => Node::Base(*base),
            TypeKind::Tuple(parts) => Node::Tuple(self.enqueue(parts, declared)),
            TypeKind::Ref(inner) => Node::Ref(self.enqueue(std::slice::from_ref(inner), declared).start),
            TypeKind::Array(inner) => Node::Array(self.enqueue(std::slice::from_ref(inner), declared).start),
            TypeKind::Declared(decl, args, _) => {
                let passes = args.iter().enumerate().all(|(index, arg)| param(arg) == Some(index));
                let args = if passes { 0..0 } else { self.enqueue(args, declared) };
                Node::Declared { layout: self.layout(decl), args }
            }
            _ => param(ty).map_or(Node::Opaque, Node::Param),
        }
    }

    fn layout(&mut self, decl: &Decl) -> usize {
        let index = *self.known.entry(decl.clone()).or_insert(self.shape.layouts.len());
        if index == self.shape.layouts.len() {
            let mut layout = Layout::new(decl);
            for (ctor, (_, fields)) in decl.ctors().zip(&mut layout.cases) {
                *fields = self.enqueue(&ctor.field_types(&[], None), true);
            }
            self.shape.layouts.push(layout);
        }
        index
    }
}

impl Shape {
    /// The shape of a type whose variables stand for no values.
    pub fn new(ty: &Type) -> Self {
        Self::generic(ty, &[])
    }

    /// The shape for a descriptor, which goes on to describe each of `params`.
    pub fn generic(ty: &Type, params: &[TypeVar]) -> Self {
        let mut builder = Builder::default();
        builder.enqueue(std::slice::from_ref(ty), false);
        while let Some((ty, declared)) = builder.queue.pop_front() {
            let node = builder.node(&ty, declared, params);
            builder.shape.nodes.push(node);
        }
        builder.shape
    }

    /// Roughly the bytes that it takes.
    pub fn weight(&self) -> usize {
        (self.nodes.len() * 4 + self.layouts.iter().map(|layout| 16 + layout.cases.len() * 6).sum::<usize>()) * WORD
    }

    /// Whether a string, bytes or an array can be anywhere inside its values.
    pub fn may_hold_sequences(&self) -> bool {
        let is_risky =
            |node: &Node| matches!(node, Node::Base(Base::String | Base::Bytes) | Node::Array(_) | Node::Opaque);
        self.nodes.iter().any(is_risky)
    }

    /// The type that it is the shape of.
    #[inline]
    pub fn ty(&self) -> Ty<'_> {
        if let Node::Base(base) = self.nodes[0] { Ty::Base(base) } else { Ty::Node(self, 0, Env::Bound(0)) }
    }
}

/// Where the parameters in scope are described.
#[derive(Clone, Copy)]
pub enum Env {
    /// In the words of this descriptor.
    Descriptor(Word),
    /// From this index of [`Types::bound`] on.
    Bound(usize),
}

/// A type that is met on the way through a value.
#[derive(Clone, Copy)]
pub enum Ty<'a> {
    Base(Base),
    Node(&'a Shape, usize, Env),
}

impl<'a> Ty<'a> {
    /// The type that a descriptor describes.
    #[inline]
    pub fn described(heap: &'a Heap, mut word: Word) -> Self {
        loop {
            return Self::Base(match word {
                descriptor::UNIT => Base::Unit,
                descriptor::BOOL => Base::Bool,
                descriptor::CHAR => Base::Char,
                descriptor::INT => Base::Int,
                descriptor::FLOAT => Base::Float,
                descriptor::STRING => Base::String,
                _ => {
                    let shape: &Shape = heap.resource(heap.memory.word(word, 0)).expect("a descriptor has a shape");
                    let Node::Param(index) = shape.nodes[0] else { return Self::Node(shape, 0, Env::Descriptor(word)) };
                    word = heap.memory.word(word, 1 + index);
                    continue;
                }
            });
        }
    }
}

/// The outermost layer of a type.
pub enum Form<'a> {
    Base(Base),
    Tuple(Parts<'a>),
    Ref(Parts<'a>),
    Array(Parts<'a>),
    /// The parts are empty until [`Parts::of_case`] chooses.
    Declared(&'a Layout, Parts<'a>),
    /// A function, code, a locus or a type variable.
    Opaque,
}

/// The types directly inside another.
#[derive(Clone)]
pub struct Parts<'a> {
    shape: &'a Shape,
    nodes: Range<usize>,
    env: Env,
    /// How many bound arguments they can refer to.
    depth: usize,
}

impl Parts<'_> {
    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    /// The fields of a case.
    #[inline]
    pub fn of_case(self, layout: &Layout, case: usize) -> Self {
        Self { nodes: layout.cases[case].1.clone(), ..self }
    }
}

/// Follows types depth first.
#[derive(Default)]
pub struct Types<'a> {
    /// Needed only to follow descriptors.
    heap: Option<&'a Heap>,
    /// The arguments of the declared types that are being walked.
    bound: SmallVec<[Ty<'a>; 4]>,
}

impl<'a> Types<'a> {
    pub fn with_descriptors(heap: &'a Heap) -> Self {
        Self { heap: Some(heap), bound: SmallVec::new() }
    }

    #[inline]
    pub fn open(&mut self, ty: Ty<'a>) -> Form<'a> {
        let (shape, node, env) = match ty {
            Ty::Base(base) => return Form::Base(base),
            Ty::Node(shape, node, env) => (shape, node, env),
        };
        let depth = self.bound.len();
        let parts = |nodes| Parts { shape, nodes, env, depth };
        match &shape.nodes[node] {
            Node::Base(base) => Form::Base(*base),
            Node::Tuple(nodes) => Form::Tuple(parts(nodes.clone())),
            Node::Ref(inner) => Form::Ref(parts(*inner..inner + 1)),
            Node::Array(inner) => Form::Array(parts(*inner..inner + 1)),
            Node::Declared { layout, args } => {
                for arg in args.clone() {
                    let arg = self.resolve(shape, arg, env);
                    self.bound.push(arg);
                }
                let env = if args.is_empty() { env } else { Env::Bound(depth) };
                Form::Declared(&shape.layouts[*layout], Parts { shape, nodes: 0..0, env, depth: self.bound.len() })
            }
            Node::Param(_) | Node::Opaque => Form::Opaque,
        }
    }

    /// Part `index`. Whatever was opened since `parts` was must be finished with.
    #[inline]
    pub fn part(&mut self, parts: &Parts<'a>, index: usize) -> Ty<'a> {
        self.bound.truncate(parts.depth);
        self.resolve(parts.shape, parts.nodes.start + index, parts.env)
    }

    #[inline]
    fn resolve(&self, shape: &'a Shape, node: usize, env: Env) -> Ty<'a> {
        match (&shape.nodes[node], env, self.heap) {
            (Node::Base(base), ..) => Ty::Base(*base),
            (Node::Param(index), Env::Bound(first), _) => self.bound[first + index],
            (Node::Param(index), Env::Descriptor(word), Some(heap)) => {
                Ty::described(heap, heap.memory.word(word, 1 + index))
            }
            _ => Ty::Node(shape, node, env),
        }
    }
}

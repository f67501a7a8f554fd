//! Handles to values.

use std::cell::OnceCell;
use std::rc::Rc;

use r2ec_core::Span;
use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::machine::{View, split_arrows};
use r2ec_core::internal::types::{Base, Type, TypeKind};

use crate::native::abi::Word;
use crate::native::data::{Layout, Shape, literal};
use crate::native::heap::State;
use crate::native::runtime::Runtime;

/// How many words are looked at to find out whether a value reaches a cell.
const EFFORT: usize = 1 << 14;

/// Keeps a word and its machine alive.
pub(super) struct Root {
    pub runtime: Rc<Runtime>,
    pub word: Word,
    slot: usize,
    reaches_cells: OnceCell<bool>,
    /// From the first call, since later ones nearly always pass as many arguments.
    signature: OnceCell<Rc<Signature>>,
}

/// The types in a call of a function.
pub(super) struct Signature {
    pub params: Vec<Shape>,
    pub param_types: Vec<Type>,
    pub result: Shape,
    pub result_type: Type,
}

impl Signature {
    /// The types in a call of a function of type `ty` with `count` arguments, if it takes so many.
    pub fn new(ty: &Type, count: usize) -> Option<Self> {
        let (param_types, result_type) = split_arrows(ty, count)?;
        let params = param_types.iter().map(Shape::new).collect();
        Some(Self { params, param_types, result: Shape::new(&result_type), result_type })
    }
}

impl Root {
    pub fn new(runtime: &Rc<Runtime>, word: Word) -> Rc<Self> {
        let slot = runtime.roots.hold(word);
        Rc::new(Self {
            runtime: Rc::clone(runtime),
            word,
            slot,
            reaches_cells: OnceCell::new(),
            signature: OnceCell::new(),
        })
    }

    /// Whether it may reach anything that a value can be stored in.
    pub fn reaches_cells(&self) -> bool {
        *self.reaches_cells.get_or_init(|| self.runtime.heap().state(self.word, EFFORT) == State::Cells)
    }
}

impl Drop for Root {
    fn drop(&mut self) {
        self.runtime.roots.release(self.slot);
    }
}

/// A value of a [`Native`](super::Native) machine, which it keeps alive.
#[derive(Clone)]
pub struct Value {
    pub(super) root: Rc<Root>,
    /// A shape.
    pub(super) ty: Type,
    /// The expression that it came from, for errors that have no better position.
    pub(super) span: Span,
}

impl Value {
    /// Another value of the same machine and origin.
    pub(super) fn with(&self, word: Word, ty: &Type) -> Self {
        Self { root: Root::new(&self.root.runtime, word), ty: ty.shape(), span: self.span.clone() }
    }

    /// The types in a call with `count` arguments, if it takes so many.
    pub(super) fn signature(&self, count: usize) -> Option<Rc<Signature>> {
        if let Some(known) = self.root.signature.get().filter(|known| known.params.len() == count) {
            return Some(Rc::clone(known));
        }
        let signature = Rc::new(Signature::new(&self.ty, count)?);
        self.root.signature.get_or_init(|| Rc::clone(&signature));
        Some(signature)
    }

    pub(super) fn view(&self) -> View<Self> {
        let (heap, word) = (self.root.runtime.heap(), self.root.word);
        let memory = &heap.memory;
        let fields = |address, types: &[Type]| {
            types.iter().enumerate().map(|(index, ty)| self.with(memory.word(address, index), ty)).collect()
        };
        match self.ty.kind() {
            TypeKind::Base(Base::Bytes) => View::Bytes(memory.elements(word).to_vec()),
            TypeKind::Base(base) => View::Literal(literal(memory, *base, word)),
            TypeKind::Tuple(parts) => View::Tuple(fields(word, parts)),
            TypeKind::Ref(inner) => View::Ref(self.with(memory.word(word, 0), inner)),
            TypeKind::Array(inner) => {
                View::Array(memory.elements(word).iter().map(|&word| self.with(word, inner)).collect())
            }
            TypeKind::Declared(decl, args, classifier) => {
                let (case, address) = Layout::new(decl).open(memory, word);
                let ctor = decl.ctor(case).expect("a value's case is one of its type's");
                let fields = fields(address, &ctor.field_types(args, *classifier));
                View::Case(ctor, fields)
            }
            TypeKind::Fun(..) => View::Function,
            TypeKind::Code(..) => View::Code,
            TypeKind::Locus(..) => View::Locus,
            // No value has the type of a variable, and a shape has no `Forall`.
            TypeKind::Var(_) | TypeKind::Forall(..) => View::Literal(Literal::Unit),
        }
    }

    pub(super) fn address(&self) -> Option<usize> {
        let has_identity = match self.ty.kind() {
            TypeKind::Ref(_) | TypeKind::Array(_) => true,
            // A case without fields is its rank.
            TypeKind::Declared(decl, ..) => self.root.word >= decl.definition().cases.len() as Word,
            _ => false,
        };
        has_identity.then_some(self.root.word as usize)
    }
}

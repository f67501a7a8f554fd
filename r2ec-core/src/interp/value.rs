//! Values, and the objects of the store that they refer to.

use std::num::NonZeroU32;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::erased::{External, Term};
use crate::literal::{IntKind, Literal};
use crate::machine::{Fault, Numbers};
use crate::prim::{Prim, Scalar};
use crate::source::Span;
use crate::types::{Base, Ctor, PackedKind};

/// A location in the store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address(pub NonZeroU32);

/// A value. It describes itself, so an operation on the wrong kind is noticed.
#[derive(Clone, Copy, Debug)]
pub enum RuntimeValue {
    Unit,
    Bool(bool),
    Int(i64),
    Float(f64),
    Char(u8),
    Sized(IntKind, u64),
    Float32(f32),
    /// The host's token.
    Opaque(u64),
    Object(Address),
}

/// What a location holds.
pub enum Object {
    String(Arc<str>),
    Bytes(Vec<u8>, Writability),
    Tuple(Box<[RuntimeValue]>),
    Array(Box<[RuntimeValue]>, Writability),
    Iarray(Box<[RuntimeValue]>),
    /// A packed array, whose elements it owns.
    Packed(Numbers<'static>, Writability),
    Cell(RuntimeValue),
    /// A list cell, option, variant or record.
    Case(Ctor, Box<[RuntimeValue]>),
    /// `clos(E, R, fun)`. A recursive function finds itself in its environment.
    Closure(Term, Env),
    /// A primitive or host function, the [`Object::Site`] that named it, and its arguments so far.
    Partial(Callee, Address, Box<[RuntimeValue]>),
    Code(CodeObject),
    Locus(Box<Locus>),
    Entry(EnvEntry),
    /// Where the user's program named a library value or a host function.
    Site(Span),
    /// Nothing: the location can be used again.
    Free,
}

/// Whether an array or bytes may be written to.
#[derive(Clone, Copy, PartialEq)]
pub enum Writability {
    Write,
    /// The copy of a shared slice, for as long as the call that lent it.
    Read,
}

impl Writability {
    pub fn require_write(self) -> Result<(), Fault> {
        match self {
            Self::Write => Ok(()),
            Self::Read => Err(Fault::ReadOnly),
        }
    }
}

/// A function that is not written in the language.
#[derive(Clone)]
pub enum Callee {
    Prim(Prim),
    Host(Arc<External>),
}

/// `⟨e⟩`. Terms live outside the store, so each generated one has an object that answers for its
/// memory.
pub struct CodeObject {
    pub term: Term,
    /// The values whose memory the term shares: mostly, the code of its children.
    pub parts: Box<[RuntimeValue]>,
    /// How many nodes of terms and patterns no part answers for.
    pub nodes: usize,
}

/// What `genlet` or `genrec` has inserted so far, the oldest first. All its values are code.
#[derive(Default)]
pub struct Locus {
    /// Each variable that has a definition, and that definition.
    pub bindings: Vec<[RuntimeValue; 2]>,
    /// Each variable that `genrec` has given to a callback, whether or not that returned.
    pub declared: Vec<RuntimeValue>,
}

/// The paper's `E` and `R` together. `env.rs` has their operations.
#[derive(Clone, Copy, Default)]
pub struct Env {
    /// The newest entry.
    pub last: Option<Address>,
    /// Entries no deeper than this are part of `E` only.
    pub renamed_above: u32,
    /// In the library, the [`Object::Site`] to blame for faults. In generated code, its
    /// [`Object::Code`].
    pub origin: Option<Address>,
}

/// `R, from := to`, and if there is a value, `E, to := value`.
pub struct EnvEntry {
    pub from: u64,
    pub to: u64,
    pub value: Option<RuntimeValue>,
    pub parent: Option<Address>,
    /// The length of the chain that ends here.
    pub depth: u32,
    /// How many searches have come past.
    pub visits: u32,
    pub index: Option<Box<EnvIndex>>,
}

/// A stretch of a chain of entries, by name.
pub struct EnvIndex {
    pub entries: FxHashMap<u64, Address>,
    /// Where the chain goes on.
    pub rest: Option<Address>,
}

impl From<Scalar> for RuntimeValue {
    fn from(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Bool(value) => Self::Bool(value),
            Scalar::Int(value) => Self::Int(value),
            Scalar::Float(value) => Self::Float(value),
            Scalar::Char(value) => Self::Char(value),
            Scalar::Sized(kind, word) => Self::Sized(kind, word),
            Scalar::Float32(value) => Self::Float32(value),
        }
    }
}

impl RuntimeValue {
    /// The scalar that it is, if any.
    pub fn scalar(self) -> Option<Scalar> {
        Some(match self {
            Self::Bool(value) => Scalar::Bool(value),
            Self::Int(value) => Scalar::Int(value),
            Self::Float(value) => Scalar::Float(value),
            Self::Char(value) => Scalar::Char(value),
            Self::Sized(kind, word) => Scalar::Sized(kind, word),
            Self::Float32(value) => Scalar::Float32(value),
            Self::Unit | Self::Opaque(_) | Self::Object(_) => return None,
        })
    }

    /// The value of the scalar type `base` that `word` holds.
    pub fn of_word(base: Base, word: u64) -> Self {
        let literal = base.literal(word).expect("the type is a scalar");
        Scalar::of_literal(&literal).map_or(Self::Unit, Self::from)
    }

    /// Its type and its word, if it is a scalar or `()`.
    pub fn typed_word(self) -> Option<(Base, u64)> {
        let literal = match self {
            Self::Unit => Literal::Unit,
            other => other.scalar()?.into(),
        };
        Some((Base::of_literal(&literal), literal.to_word()?))
    }

    /// Its word, if it has the scalar type `base`.
    pub fn word(self, base: Base) -> Option<u64> {
        let (own, word) = self.typed_word()?;
        (own == base).then_some(word)
    }
}

impl Env {
    /// The objects that it keeps alive.
    pub fn references(self) -> impl Iterator<Item = RuntimeValue> {
        self.last
            .into_iter()
            .chain(self.origin)
            .map(RuntimeValue::Object)
    }
}

impl Object {
    /// The memory that one node of a term takes, roughly.
    pub const NODE_SIZE: usize = 160;

    /// The memory that it holds beyond its own location.
    pub fn extra_size(&self) -> usize {
        const ALLOCATOR: usize = 16;
        ALLOCATOR
            + match self {
                Self::String(text) => text.len(),
                Self::Bytes(bytes, _) => bytes.len(),
                Self::Packed(numbers, _) => {
                    numbers.len() * numbers.packed().map_or(size_of::<u64>(), PackedKind::width)
                }
                Self::Tuple(parts)
                | Self::Iarray(parts)
                | Self::Array(parts, _)
                | Self::Case(_, parts)
                | Self::Partial(_, _, parts) => parts.len() * size_of::<RuntimeValue>(),
                Self::Code(code) => {
                    code.nodes * Self::NODE_SIZE + code.parts.len() * size_of::<RuntimeValue>()
                }
                Self::Locus(locus) => {
                    size_of::<Locus>()
                        + (2 * locus.bindings.capacity() + locus.declared.capacity())
                            * size_of::<RuntimeValue>()
                }
                Self::Entry(EnvEntry {
                    index: Some(index), ..
                }) => index.entries.capacity() * size_of::<(u64, Address)>(),
                Self::Cell(_) | Self::Closure(..) | Self::Entry(_) | Self::Site(_) | Self::Free => {
                    return 0;
                }
            }
    }

    /// Visits the values that it keeps alive.
    pub fn for_each_reference(&self, mut visit: impl FnMut(RuntimeValue)) {
        let (parts, other): (&[RuntimeValue], _) = match self {
            Self::String(_) | Self::Bytes(..) | Self::Packed(..) | Self::Site(_) | Self::Free => {
                return;
            }
            Self::Tuple(parts)
            | Self::Array(parts, _)
            | Self::Iarray(parts)
            | Self::Case(_, parts) => (parts, None),
            Self::Cell(contents) => return visit(*contents),
            Self::Closure(_, env) => return env.references().for_each(visit),
            Self::Partial(_, site, args) => (args, Some(*site)),
            Self::Code(code) => (&code.parts, None),
            Self::Locus(locus) => {
                return locus
                    .bindings
                    .iter()
                    .flatten()
                    .chain(&locus.declared)
                    .copied()
                    .for_each(visit);
            }
            Self::Entry(entry) => (entry.value.as_slice(), entry.parent),
        };
        for &part in parts {
            visit(part);
        }
        if let Some(address) = other {
            visit(RuntimeValue::Object(address));
        }
    }
}

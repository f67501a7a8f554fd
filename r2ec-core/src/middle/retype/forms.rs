//! The outermost form of each node's type, which is all that choosing a register needs.
//!
//! ```text
//! fun x -> if p x then x +. 1.0 else q      x and q: Float     p: Reference     p x: Bool
//! ```

use rustc_hash::FxHashMap;

use super::allowance::{Allowance, Result, RetypeError, table_entry};
use super::infer::{Inference, Observer};
use super::store::{TypeHead, TypeId};
use crate::erased::{Kind, Term, Var};
use crate::literal::IntKind;
use crate::types::{Base, Decl, TypeKind};

const STEPS_PER_NODE: u64 = 64;
const BYTES_PER_NODE: usize = 512;

/// A term counts as this many nodes larger, since its size leaves out patterns and library types.
const SPARE_NODES: u64 = 2048;

/// A function has two forms. Their keys are these bytes of its node, at which nothing else starts.
const PARAMETER: usize = 1;
const RESULT: usize = 2;

/// What the type of a node says of its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeForm<'a> {
    /// `unit`
    Unit,
    /// `bool`
    Bool,
    /// `char`
    Char,
    /// `int`
    Int,
    /// `float`
    Float,
    /// `int32`, `uint32`, `int64` or `uint64`.
    Sized(IntKind),
    /// `float32`
    Float32,
    /// A list, option, variant or record.
    Declared(&'a Decl),
    /// A tuple, function, string, array of any kind, cell, code value or locus.
    Reference,
    /// It may be anything: the type is a variable or opaque, or differs between the node's occurrences.
    Unknown,
}

/// The [`TypeForm`] of every node of a term that runs when the term does. That leaves out the
/// bodies of its quotations, but not the splices in them.
///
/// Nodes are identified by address, so the term must outlive this. The default knows only what each
/// node shows by itself, which makes it a sound stand-in when inference fails.
#[derive(Default)]
pub struct Forms {
    /// By the address of a node or a variable. Nodes that show their own form are left out.
    heads: FxHashMap<usize, Option<TypeHead>>,
    decls: Vec<Decl>,
}

impl Forms {
    /// Infers the forms in `term`, in time proportional to its size. It uses at most `most_bytes`
    /// of heap and stack, and at most [`Forms::memory_bound`]. Recording a form costs about as much as
    /// finding it, so only functions, patterns and the nodes that are `wanted` get one.
    ///
    /// # Errors
    ///
    /// If that is not enough, or the term is ill typed.
    pub fn infer(
        term: &Term,
        most_bytes: usize,
        wanted: impl Fn(&Term) -> bool,
    ) -> std::result::Result<Self, RetypeError> {
        let steps = term
            .size()
            .saturating_add(SPARE_NODES)
            .saturating_mul(STEPS_PER_NODE);
        let allowance = Allowance::new(steps, most_bytes.min(Self::memory_bound(term.size())));
        let mut inference = Inference::new(
            allowance,
            Occurrences {
                wanted,
                found: Vec::new(),
            },
        )?;
        inference.type_of(term)?;
        let Inference {
            mut store,
            observer: Occurrences {
                found: occurrences, ..
            },
            ..
        } = inference;

        store
            .allowance
            .take(occurrences.len() * table_entry::<(usize, Option<TypeHead>)>())?;
        let mut heads = FxHashMap::with_capacity_and_hasher(occurrences.len(), Default::default());
        for Occurrence { key, ty } in occurrences {
            let head = store.view(ty).map(|(head, _)| head);
            let entry = heads.entry(key).or_insert(head);
            if *entry != head {
                *entry = None;
            }
        }
        Ok(Self {
            heads,
            decls: store.into_decls(),
        })
    }

    /// The most bytes that [`Forms::infer`] ever holds for a term of this size, its result
    /// included. Ordinary code needs about a tenth of this.
    pub fn memory_bound(size: u64) -> usize {
        usize::try_from(size.saturating_add(SPARE_NODES))
            .unwrap_or(usize::MAX)
            .saturating_mul(BYTES_PER_NODE)
    }

    /// The bytes that it holds.
    pub fn memory(&self) -> usize {
        self.heads.capacity() * 8 / 7 * (size_of::<(usize, Option<TypeHead>)>() + 1)
            + self.decls.capacity() * size_of::<Decl>()
    }

    /// The form of every value that `term` can have.
    #[inline]
    pub fn of<'a>(&'a self, term: &'a Term) -> TypeForm<'a> {
        evident(term).unwrap_or_else(|| self.recorded(term.address()))
    }

    /// The form of every argument that the `Fun` node `function` can be given.
    #[inline]
    pub fn parameter(&self, function: &Term) -> TypeForm<'_> {
        self.recorded(function.address() + PARAMETER)
    }

    /// The form of every value that the `Fun` node `function` can return.
    #[inline]
    pub fn result(&self, function: &Term) -> TypeForm<'_> {
        self.recorded(function.address() + RESULT)
    }

    /// The form of every value that `var` can be bound to. It must be borrowed from its pattern. The
    /// `x` of a plain `let x = e` has none, since it has that of `e`.
    #[inline]
    pub fn binder(&self, var: &Var) -> TypeForm<'_> {
        self.recorded(std::ptr::from_ref(var).addr())
    }

    fn recorded(&self, key: usize) -> TypeForm<'_> {
        match self.heads.get(&key).copied().flatten() {
            None => TypeForm::Unknown,
            Some(TypeHead::Base(base)) => form_of_base(base),
            Some(TypeHead::Declared(id)) => match &self.decls[id.0 as usize] {
                decl if decl.is_iarray() => TypeForm::Reference,
                decl if decl.is_opaque() => TypeForm::Unknown,
                decl => TypeForm::Declared(decl),
            },
            Some(
                TypeHead::Fun
                | TypeHead::Tuple
                | TypeHead::Ref
                | TypeHead::Array
                | TypeHead::Code
                | TypeHead::Locus(_),
            ) => TypeForm::Reference,
        }
    }
}

fn form_of_base(base: Base) -> TypeForm<'static> {
    match base {
        Base::Unit => TypeForm::Unit,
        Base::Bool => TypeForm::Bool,
        Base::Char => TypeForm::Char,
        Base::Int => TypeForm::Int,
        Base::Float => TypeForm::Float,
        Base::Sized(kind) => TypeForm::Sized(kind),
        Base::Float32 => TypeForm::Float32,
        Base::String | Base::Bytes | Base::Packed(_) => TypeForm::Reference,
    }
}

/// The form of a node that shows it without any inference.
#[inline]
fn evident(term: &Term) -> Option<TypeForm<'_>> {
    match term.kind() {
        Kind::Literal(literal) => Some(form_of_base(Base::of_literal(literal))),
        Kind::And(..) | Kind::Or(..) => Some(TypeForm::Bool),
        Kind::While(..) | Kind::For(..) | Kind::SetField(..) => Some(TypeForm::Unit),
        Kind::Construct(ctor, ..) | Kind::Record(ctor, ..) => Some(TypeForm::Declared(ctor.decl())),
        // A `GhostFun` is a function of its ghosts, whatever the type of its body.
        Kind::Fun(..)
        | Kind::GhostFun(..)
        | Kind::Tuple(..)
        | Kind::Array(..)
        | Kind::Table(..)
        | Kind::Quote(..) => Some(TypeForm::Reference),
        Kind::Global(global) => {
            matches!(global.scheme().ty.kind(), TypeKind::Fun(..)).then_some(TypeForm::Reference)
        }
        Kind::Var(..)
        | Kind::External(..)
        | Kind::Apply(..)
        | Kind::Let(..)
        | Kind::LetRec(..)
        | Kind::If(..)
        | Kind::Seq(..)
        | Kind::Match(..)
        | Kind::Field(..)
        | Kind::Splice(..)
        | Kind::GhostApp(..) => None,
    }
}

struct Occurrence {
    key: usize,
    ty: TypeId,
}

struct Occurrences<W> {
    wanted: W,
    found: Vec<Occurrence>,
}

impl<W: Fn(&Term) -> bool> Observer for Occurrences<W> {
    #[inline]
    fn node(&mut self, allowance: &mut Allowance, term: &Term, ty: TypeId) -> Result<()> {
        if (self.wanted)(term) && evident(term).is_none() {
            allowance.push(
                &mut self.found,
                Occurrence {
                    key: term.address(),
                    ty,
                },
            )?;
        }
        Ok(())
    }

    fn function(
        &mut self,
        allowance: &mut Allowance,
        term: &Term,
        [parameter, result]: [TypeId; 2],
    ) -> Result<()> {
        [(PARAMETER, parameter), (RESULT, result)]
            .into_iter()
            .try_for_each(|(offset, ty)| {
                allowance.push(
                    &mut self.found,
                    Occurrence {
                        key: term.address() + offset,
                        ty,
                    },
                )
            })
    }

    fn binder(&mut self, allowance: &mut Allowance, var: &Var, ty: TypeId) -> Result<()> {
        allowance.push(
            &mut self.found,
            Occurrence {
                key: std::ptr::from_ref(var).addr(),
                ty,
            },
        )
    }
}

//! Handles to values.

#![allow(unsafe_code)]

use std::cell::OnceCell;
use std::rc::Rc;

use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::machine::{Datum, View, split_arrows};
use r2ec_core::internal::types::{Base, Type, TypeKind};
use r2ec_core::{Error, Span};
use smallvec::SmallVec;

use crate::in_place::SliceKind;
use crate::native::abi::{LentArgument, Word};
use crate::native::data::{DeclLayout, RuntimeType, TypeGraph, export, literal, packed};
use crate::native::heap::ReachableState;
use crate::native::runtime::{Escape, MISFIT, NativeFailure, Runtime};

/// The arguments of one call.
pub(super) type CallArguments<T> = SmallVec<[T; 8]>;

pub(super) const TOO_MANY: &str = "this function takes fewer arguments";
pub(super) const FOREIGN: &str = "this value belongs to another engine";

/// How many words are looked at to find out whether a value reaches a cell.
const EFFORT: usize = 1 << 14;

/// Keeps a word and its machine alive.
pub(super) struct RootedWord {
    pub runtime: Rc<Runtime>,
    pub word: Word,
    slot: usize,
    reaches_cells: OnceCell<bool>,
    /// The number of arguments in the first call that asked, and whether its code may keep any.
    keeps: OnceCell<(usize, bool)>,
    /// The types in its first call. Later calls nearly always pass as many arguments.
    signature: OnceCell<Rc<CallSignature>>,
}

/// The types in a call of a function.
pub(super) struct CallSignature {
    pub params: Vec<TypeGraph>,
    pub param_types: Vec<Type>,
    pub result: TypeGraph,
    pub result_type: Type,
}

impl CallSignature {
    /// The types in a call of a function of type `ty` with `count` arguments, if it takes so many.
    pub fn new(ty: &Type, count: usize) -> Option<Self> {
        let (param_types, result_type) = split_arrows(ty, count)?;
        let params = param_types.iter().map(TypeGraph::new).collect();
        Some(Self {
            params,
            param_types,
            result: TypeGraph::new(&result_type),
            result_type,
        })
    }
}

impl RootedWord {
    pub fn new(runtime: &Rc<Runtime>, word: Word) -> Rc<Self> {
        let slot = runtime.roots.hold(word);
        Rc::new(Self {
            runtime: Rc::clone(runtime),
            word,
            slot,
            reaches_cells: OnceCell::new(),
            keeps: OnceCell::new(),
            signature: OnceCell::new(),
        })
    }

    /// Whether it may reach anything that a value can be stored in.
    fn reaches_cells(&self) -> bool {
        *self
            .reaches_cells
            .get_or_init(|| self.runtime.heap().state(self.word, EFFORT) == ReachableState::Cells)
    }

    /// Whether this function could leave a sequence that it is lent anywhere but in its result, in
    /// a call with arguments of the types `params`. `handles` are those that are in the machine.
    pub fn may_keep(&self, params: &[Type], handles: &[Option<&Value>]) -> bool {
        let lent = |ty: &Type| match ty.kind() {
            TypeKind::Base(base) if base.is_scalar() => LentArgument::No,
            TypeKind::Declared(decl, ..) if decl.is_opaque() => LentArgument::No,
            TypeKind::Fun(..) | TypeKind::Code(..) | TypeKind::Locus(..) => LentArgument::No,
            _ if SliceKind::lent_as(ty).is_some() => LentArgument::Itself,
            _ => LentArgument::Inside,
        };
        let args = CallArguments::from_iter(params.iter().map(lent));
        let mut roots = handles.iter().flatten().map(|value| value.root());
        if args.iter().all(|&arg| arg == LentArgument::No)
            || !(self.reaches_cells() || roots.any(Self::reaches_cells))
        {
            return false;
        }
        let analyse = || self.runtime.may_keep(self.word, &args);
        match *self.keeps.get_or_init(|| (args.len(), analyse())) {
            (count, may_keep) if count == args.len() => may_keep,
            _ => analyse(),
        }
    }
}

impl Drop for RootedWord {
    fn drop(&mut self) {
        self.runtime.roots.release(self.slot);
    }
}

/// A value of a [`Native`](super::Native) machine, which it keeps alive.
///
/// Its word is always a live value of its type. That is why using a handle is safe, and making one
/// is not.
#[derive(Clone)]
pub struct Value {
    root: Rc<RootedWord>,
    /// Its type, without classifiers.
    ty: Type,
    /// The expression that it came from, for errors that have no better position.
    span: Span,
}

impl Value {
    /// # Safety
    ///
    /// `root` must hold a live value of the type `ty`.
    pub(super) unsafe fn new(root: Rc<RootedWord>, ty: &Type, span: &Span) -> Self {
        Self {
            root,
            ty: ty.shape(),
            span: span.clone(),
        }
    }

    /// Another value of the same machine and origin.
    ///
    /// # Safety
    ///
    /// `word` must be a live value of the type `ty` in that machine.
    pub(super) unsafe fn with(&self, word: Word, ty: &Type) -> Self {
        // SAFETY: the caller vouches for the type.
        unsafe { Self::new(RootedWord::new(&self.root.runtime, word), ty, &self.span) }
    }

    pub(super) fn root(&self) -> &RootedWord {
        &self.root
    }

    pub(super) fn ty(&self) -> &Type {
        &self.ty
    }

    #[inline]
    pub(super) fn span(&self) -> &Span {
        &self.span
    }

    /// Whether it may be passed for a parameter of the type `param`.
    ///
    /// These types have no classifiers, so they cannot show that code inside a value is in the
    /// right scope. Only a code value by itself is accepted, because that is closed. No value has
    /// the type of a variable, so it does not matter which program a variable is from.
    fn fits(&self, param: &Type) -> bool {
        let inside = if let TypeKind::Code(body, _) = param.kind() {
            body
        } else {
            param
        };
        self.ty == *param && !inside.has_classifier()
    }

    /// Applies it to each argument in turn. Each `None` in `values` stands for the next of `data`.
    pub(super) fn apply(
        &self,
        values: &[Option<&Self>],
        data: CallArguments<&mut Datum<'_>>,
    ) -> Result<Self, Error> {
        let runtime = &self.root.runtime;
        runtime.session(&self.span, || {
            if values
                .iter()
                .flatten()
                .any(|value| !Rc::ptr_eq(&value.root.runtime, runtime))
            {
                return Err(NativeFailure::Misuse(FOREIGN).into());
            }
            let signature = self
                .signature(values.len())
                .ok_or(NativeFailure::Misuse(TOO_MANY))?;
            if signature
                .param_types
                .iter()
                .zip(values)
                .any(|(ty, value)| value.is_some_and(|value| !value.fits(ty)))
            {
                return Err(NativeFailure::Misuse(MISFIT).into());
            }
            let shapes = signature
                .params
                .iter()
                .zip(values)
                .filter(|(_, value)| value.is_none())
                .map(|(shape, _)| shape);
            let call = |imported: &[_]| {
                let mut imported = imported.iter().copied();
                let args = values.iter().filter_map(|value| {
                    value
                        .map(|value| value.root.word)
                        .or_else(|| imported.next())
                });
                // SAFETY: each handle was found to be this machine's and to fit its parameter, and
                // importing has checked the data. The handles and `lending` root them.
                unsafe { runtime.apply(self.root.word, &CallArguments::from_iter(args)) }
            };
            let escape = || match self.root.may_keep(&signature.param_types, values) {
                true => Escape::Anywhere,
                false => Escape::Result(&signature.result),
            };
            // SAFETY: `may_keep` is false only if the call can leave an argument nowhere but in its
            // result.
            let word = unsafe {
                runtime.lending(
                    &mut CallArguments::from_iter(shapes.zip(data)),
                    call,
                    escape,
                )
            }?;
            // SAFETY: this is the result's type, and nothing has been collected since `lending`
            // kept it.
            Ok(unsafe { self.with(word, &signature.result_type) })
        })
    }

    /// Its word, if its type is `ty`, and how many bytes a copy of it may take.
    pub(crate) fn word_at(&self, ty: &Type) -> Option<(Word, usize)> {
        (self.ty == *ty).then(|| (self.root.word, self.root.runtime.config().limits.memory))
    }

    pub(super) fn read(&self) -> Result<Datum<'static>, Error> {
        let (runtime, mut room) = (&self.root.runtime, self.root.runtime.config().limits.memory);
        // SAFETY: both uses pass the handle's own type.
        let mut copy =
            |ty: RuntimeType<'_>| unsafe { export(&runtime.heap(), ty, self.root.word, &mut room) };
        match *self.ty.kind() {
            TypeKind::Base(base) => {
                copy(RuntimeType::Base(base)).map_err(|fault| fault.at(&self.span))
            }
            _ => runtime.session(&self.span, || Ok(copy(TypeGraph::new(&self.ty).ty())?)),
        }
    }

    /// The types in a call with `count` arguments, if it takes so many.
    fn signature(&self, count: usize) -> Option<Rc<CallSignature>> {
        if let Some(known) = self
            .root
            .signature
            .get()
            .filter(|known| known.params.len() == count)
        {
            return Some(Rc::clone(known));
        }
        let signature = Rc::new(CallSignature::new(&self.ty, count)?);
        self.root.signature.get_or_init(|| Rc::clone(&signature));
        Some(signature)
    }

    pub(super) fn view(&self) -> View<Self> {
        let (heap, word) = (self.root.runtime.heap(), self.root.word);
        let memory = &heap.memory;
        // SAFETY: each use below reads a part of this value where its type says that the part lies.
        let part = |word, ty: &Type| unsafe { self.with(word, ty) };
        let fields = |address, types: &[Type]| {
            types
                .iter()
                .enumerate()
                .map(|(index, ty)| part(memory.word(address, index), ty))
                .collect()
        };
        let elements = |ty: &Type| {
            let words = memory.elements(word).iter();
            words.map(|&word| part(word, ty)).collect()
        };
        match self.ty.kind() {
            TypeKind::Base(Base::Bytes) => View::Bytes(memory.elements(word).to_vec()),
            TypeKind::Base(Base::Packed(kind)) => View::Packed(packed(memory, *kind, word)),
            TypeKind::Base(base) => View::Literal(literal(memory, *base, word)),
            TypeKind::Tuple(parts) => View::Tuple(fields(word, parts)),
            TypeKind::Ref(inner) => View::Ref(part(memory.word(word, 0), inner)),
            TypeKind::Array(inner) => View::Array(elements(inner)),
            TypeKind::Declared(decl, args, _) if decl.is_iarray() => {
                View::Iarray(elements(&args[0]))
            }
            TypeKind::Declared(decl, ..) if decl.is_opaque() => View::Opaque(word),
            TypeKind::Declared(decl, args, classifier) => {
                let (case, address) = DeclLayout::new(decl).open(memory, word);
                let ctor = decl
                    .ctor(case)
                    .expect("a value's case is one of its type's");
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

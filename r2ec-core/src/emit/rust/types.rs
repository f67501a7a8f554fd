//! Types with no variables left, interned.
//!
//! ```text
//! 'a list -> 'b      where 'a is float, and nothing chooses 'b      is      Fun(List(Float), Int)
//! ```

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::refusal::{Refusal, Result};
use crate::stack::grow;
use crate::types::{Base, Decl, Form, Type, TypeKind, TypeVar};

/// How many instances of one declaration may lie inside each other before it is taken to be
/// endless.
const MAX_SELF_NESTING: u32 = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct MonoType(usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum MonoKind {
    Unit,
    Bool,
    Int,
    Float,
    Char,
    String,
    /// `bytes` is an array of `char`.
    Array(MonoType),
    Ref(MonoType),
    List(MonoType),
    Option(MonoType),
    Tuple(Vec<MonoType>),
    Fun(MonoType, MonoType),
    Declared(Decl, Vec<MonoType>),
    /// A Rust function that takes all the arguments of this type at once.
    Host(MonoType),
}

/// What type variables stand for.
pub(super) type Substitution = FxHashMap<TypeVar, MonoType>;

pub(super) struct MonoTypes {
    kinds: IndexSet<MonoKind, FxBuildHasher>,
    sizes: Vec<u32>,
    /// The fields of each case of whatever has cases. A mutable field is a `Ref`.
    cases: Vec<Vec<Vec<MonoType>>>,
    open: FxHashMap<Decl, u32>,
}

impl MonoType {
    pub const UNIT: Self = Self(0);
    pub const BOOL: Self = Self(1);
    pub const INT: Self = Self(2);
    pub const FLOAT: Self = Self(3);
    pub const CHAR: Self = Self(4);
    pub const STRING: Self = Self(5);

    /// Its place in [`MonoTypes::all`].
    pub fn index(self) -> usize {
        self.0
    }
}

impl MonoTypes {
    pub fn new() -> Self {
        let kinds: IndexSet<_, _> = [
            MonoKind::Unit,
            MonoKind::Bool,
            MonoKind::Int,
            MonoKind::Float,
            MonoKind::Char,
            MonoKind::String,
        ]
        .into_iter()
        .collect();
        Self {
            sizes: vec![1; kinds.len()],
            cases: vec![Vec::new(); kinds.len()],
            kinds,
            open: FxHashMap::default(),
        }
    }

    pub fn kind(&self, ty: MonoType) -> &MonoKind {
        &self.kinds[ty.0]
    }

    pub fn all(&self) -> impl Iterator<Item = MonoType> + use<> {
        (0..self.kinds.len()).map(MonoType)
    }

    /// The fields of each case of a tuple, list, option or declared type.
    pub fn cases(&self, ty: MonoType) -> &[Vec<MonoType>] {
        &self.cases[ty.0]
    }

    /// The types that `ty` is written with.
    pub fn arguments(&self, ty: MonoType) -> Vec<MonoType> {
        arguments(self.kind(ty))
    }

    /// What an array, reference, list or option holds.
    pub fn element(&self, ty: MonoType) -> MonoType {
        self.arguments(ty)
            .first()
            .copied()
            .unwrap_or(MonoType::UNIT)
    }

    pub fn is_record(&self, ty: MonoType) -> bool {
        matches!(self.kind(ty), MonoKind::Declared(decl, _) if decl.definition().form == Form::Record)
    }

    /// Up to `most` parameters of a function type, and what is left of it.
    pub fn arrows(&self, mut ty: MonoType, most: usize) -> (Vec<MonoType>, MonoType) {
        let mut params = Vec::new();
        while let &MonoKind::Fun(param, result) = self.kind(ty)
            && params.len() < most
        {
            params.push(param);
            ty = result;
        }
        (params, ty)
    }

    /// `ty` under `given`. A variable that nothing determines is `int`.
    pub fn resolve(&mut self, ty: &Type, given: &Substitution) -> Result<MonoType> {
        let mut inner = |ty| grow(|| self.resolve(ty, given));
        let kind = match ty.kind() {
            TypeKind::Base(Base::Unit) => return Ok(MonoType::UNIT),
            TypeKind::Base(Base::Bool) => return Ok(MonoType::BOOL),
            TypeKind::Base(Base::Int) => return Ok(MonoType::INT),
            TypeKind::Base(Base::Float) => return Ok(MonoType::FLOAT),
            TypeKind::Base(Base::Char) => return Ok(MonoType::CHAR),
            TypeKind::Base(Base::String) => return Ok(MonoType::STRING),
            TypeKind::Base(Base::Bytes) => MonoKind::Array(MonoType::CHAR),
            TypeKind::Var(var) => return Ok(given.get(var).copied().unwrap_or(MonoType::INT)),
            TypeKind::Fun(param, result) => MonoKind::Fun(inner(param)?, inner(result)?),
            TypeKind::Tuple(parts) => {
                MonoKind::Tuple(parts.iter().map(inner).collect::<Result<_>>()?)
            }
            TypeKind::Ref(content) => MonoKind::Ref(inner(content)?),
            TypeKind::Array(element) => MonoKind::Array(inner(element)?),
            TypeKind::Declared(decl, args, _) if *decl == Decl::list() => {
                MonoKind::List(inner(&args[0])?)
            }
            TypeKind::Declared(decl, args, _) if *decl == Decl::option() => {
                MonoKind::Option(inner(&args[0])?)
            }
            TypeKind::Declared(decl, args, _) => {
                MonoKind::Declared(decl.clone(), args.iter().map(inner).collect::<Result<_>>()?)
            }
            TypeKind::Forall(_, body) => return inner(body),
            // No value has such a type, since quotations are refused, but an unused case may
            // mention one.
            TypeKind::Code(..) | TypeKind::Locus(..) => return Ok(MonoType::UNIT),
            _ => todo!(),
        };
        self.intern(kind)
    }

    /// Adds to `found` what makes `general` into its instance `ty`.
    pub fn deduce(&self, general: &Type, ty: MonoType, found: &mut Substitution) {
        if let TypeKind::Var(var) = general.kind() {
            found.insert(*var, ty);
        }
        for (general, ty) in general.kind().children().zip(self.arguments(ty)) {
            grow(|| self.deduce(general, ty, found));
        }
    }

    pub fn intern(&mut self, kind: MonoKind) -> Result<MonoType> {
        if let Some(index) = self.kinds.get_index_of(&kind) {
            return Ok(MonoType(index));
        }
        let size = arguments(&kind)
            .iter()
            .fold(1, |size: u32, part| size.saturating_add(self.sizes[part.0]));
        if size > Type::MAX_SIZE {
            return Err(Refusal::TooLarge);
        }
        let ty = MonoType(self.kinds.insert_full(kind.clone()).0);
        self.sizes.push(size);
        self.cases.push(Vec::new());
        self.cases[ty.0] = match kind {
            MonoKind::Tuple(parts) => vec![parts],
            MonoKind::List(element) => vec![Vec::new(), vec![element, ty]],
            MonoKind::Option(content) => vec![Vec::new(), vec![content]],
            MonoKind::Declared(decl, args) => self.declared_cases(&decl, args)?,
            _ => Vec::new(),
        };
        Ok(ty)
    }

    fn declared_cases(&mut self, decl: &Decl, args: Vec<MonoType>) -> Result<Vec<Vec<MonoType>>> {
        let open = self.open.entry(decl.clone()).or_default();
        *open += 1;
        if *open > MAX_SELF_NESTING {
            return Err(Refusal::EndlessType(decl.definition().name.clone()));
        }
        let given = (0..).map(TypeVar).zip(args).collect();
        let mut cases = Vec::new();
        for ctor in decl.ctors() {
            let mut fields = Vec::new();
            for (field, ty) in ctor.case().fields.iter().zip(ctor.field_types(&[], None)) {
                let ty = grow(|| self.resolve(&ty, &given))?;
                fields.push(if field.mutable {
                    self.intern(MonoKind::Ref(ty))?
                } else {
                    ty
                });
            }
            cases.push(fields);
        }
        *self.open.entry(decl.clone()).or_default() -= 1;
        Ok(cases)
    }
}

fn arguments(kind: &MonoKind) -> Vec<MonoType> {
    match kind {
        MonoKind::Unit
        | MonoKind::Bool
        | MonoKind::Int
        | MonoKind::Float
        | MonoKind::Char
        | MonoKind::String => Vec::new(),
        MonoKind::Array(ty)
        | MonoKind::Ref(ty)
        | MonoKind::List(ty)
        | MonoKind::Option(ty)
        | MonoKind::Host(ty) => {
            vec![*ty]
        }
        MonoKind::Fun(param, result) => vec![*param, *result],
        MonoKind::Tuple(parts) | MonoKind::Declared(_, parts) => parts.clone(),
    }
}

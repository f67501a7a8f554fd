//! Types with no variables left, interned.
//!
//! ```text
//! 'a list -> 'b      where 'a is float, and nothing chooses 'b      is      Fun(List(Float), Int)
//! ```

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::refusal::{Refusal, Result};
use crate::library;
use crate::literal::IntKind;
use crate::stack::grow;
use crate::types::{Base, Decl, Form, PackedKind, Type, TypeKind, TypeVar};

/// How many instances of one declaration may lie inside each other before it is taken to be
/// endless.
const MAX_SELF_NESTING: u32 = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct MonoType(usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum MonoKind {
    Unit,
    Bool,
    /// `int64` is this too.
    Int,
    Float,
    Char,
    String,
    Number(MachineNumber),
    /// `bytes` is an array of `char`, and a packed array is an array of what it stores.
    Array(MonoType),
    Iarray(MonoType),
    Ref(MonoType),
    List(MonoType),
    Option(MonoType),
    Tuple(Vec<MonoType>),
    Fun(MonoType, MonoType),
    Declared(Decl, Vec<MonoType>),
    /// A Rust function that takes all the arguments of this type at once.
    Host(MonoType),
}

/// Rust's numbers, other than those of `int`, `float` and `char`. The first three are found only in
/// packed arrays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum MachineNumber {
    I8,
    I16,
    U16,
    I32,
    U32,
    U64,
    F32,
}

impl MachineNumber {
    const ALL: [Self; 7] = [
        Self::I8,
        Self::I16,
        Self::U16,
        Self::I32,
        Self::U32,
        Self::U64,
        Self::F32,
    ];

    /// Its name in Rust.
    pub fn name(self) -> &'static str {
        ["i8", "i16", "u16", "i32", "u32", "u64", "f32"][self as usize]
    }

    /// Its name in programs.
    pub fn word(self) -> &'static str {
        [
            "int8", "int16", "uint16", "int32", "uint32", "uint64", "float32",
        ][self as usize]
    }
}

impl MonoKind {
    /// Whether Rust copies and compares it as the language does.
    pub fn is_scalar(&self) -> bool {
        matches!(
            self,
            Self::Unit | Self::Bool | Self::Int | Self::Float | Self::Char | Self::Number(_)
        )
    }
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
    pub const FLOAT32: Self = Self::number(MachineNumber::F32);

    const fn number(number: MachineNumber) -> Self {
        Self(Self::STRING.0 + 1 + number as usize)
    }

    pub fn sized(kind: IntKind) -> Self {
        match kind {
            IntKind::Int32 => Self::number(MachineNumber::I32),
            IntKind::Uint32 => Self::number(MachineNumber::U32),
            IntKind::Int64 => Self::INT,
            IntKind::Uint64 => Self::number(MachineNumber::U64),
        }
    }

    /// What a packed array holds, which may be narrower than what programs read from it.
    pub fn stored_in(kind: PackedKind) -> Self {
        match kind {
            PackedKind::Int8 => Self::number(MachineNumber::I8),
            PackedKind::Int16 => Self::number(MachineNumber::I16),
            PackedKind::Uint16 => Self::number(MachineNumber::U16),
            PackedKind::Int32 => Self::sized(IntKind::Int32),
            PackedKind::Uint32 => Self::sized(IntKind::Uint32),
            PackedKind::Float32 => Self::FLOAT32,
            PackedKind::Bool => Self::BOOL,
        }
    }

    pub fn is_float(self) -> bool {
        self == Self::FLOAT || self == Self::FLOAT32
    }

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
        .chain(MachineNumber::ALL.map(MonoKind::Number))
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

    /// Whether it is an instance of the library's `result`.
    pub fn is_result(&self, ty: MonoType) -> bool {
        matches!(self.kind(ty), MonoKind::Declared(decl, _) if *decl == library::result())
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
            TypeKind::Base(Base::Sized(kind)) => return Ok(MonoType::sized(*kind)),
            TypeKind::Base(Base::Float32) => return Ok(MonoType::FLOAT32),
            TypeKind::Base(Base::Packed(kind)) => MonoKind::Array(MonoType::stored_in(*kind)),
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
            TypeKind::Declared(decl, args, _) if decl.is_iarray() => {
                MonoKind::Iarray(inner(&args[0])?)
            }
            TypeKind::Declared(decl, ..) if decl.is_opaque() => {
                return Err(Refusal::Opaque(decl.definition().name.clone()));
            }
            TypeKind::Declared(decl, args, _) => {
                MonoKind::Declared(decl.clone(), args.iter().map(inner).collect::<Result<_>>()?)
            }
            TypeKind::Forall(_, body) => return inner(body),
            // No value has such a type, since quotations are refused, but an unused case may
            // mention one.
            TypeKind::Code(..) | TypeKind::Locus(..) => return Ok(MonoType::UNIT),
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
        | MonoKind::String
        | MonoKind::Number(_) => Vec::new(),
        MonoKind::Array(ty)
        | MonoKind::Iarray(ty)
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

//! Types with no variables left, interned.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::refusal::{Refusal, Result};
use crate::stack::grow;
use crate::types::{Base, Decl, Form, Type, TypeKind, TypeVar};

/// How many instances of one declaration may lie inside each other before it is taken to be endless.
const MAX_SELF_NESTING: u32 = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Ty(usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    Unit,
    Bool,
    Int,
    Float,
    Char,
    String,
    /// `bytes` is an array of `char`.
    Array(Ty),
    Ref(Ty),
    List(Ty),
    Option(Ty),
    Tuple(Vec<Ty>),
    Fun(Ty, Ty),
    Declared(Decl, Vec<Ty>),
    /// A Rust function that takes all the arguments of this type at once.
    Host(Ty),
}

/// What type variables stand for.
pub(super) type Substitution = FxHashMap<TypeVar, Ty>;

pub(super) struct Types {
    shapes: IndexSet<Shape, FxBuildHasher>,
    sizes: Vec<u32>,
    /// The fields of each case of whatever has cases. A mutable field is a `Ref`.
    cases: Vec<Vec<Vec<Ty>>>,
    open: FxHashMap<Decl, u32>,
}

impl Ty {
    pub const UNIT: Self = Self(0);
    pub const BOOL: Self = Self(1);
    pub const INT: Self = Self(2);
    pub const FLOAT: Self = Self(3);
    pub const CHAR: Self = Self(4);
    pub const STRING: Self = Self(5);

    /// Its place in [`Types::all`].
    pub fn index(self) -> usize {
        self.0
    }
}

impl Types {
    pub fn new() -> Self {
        let shapes: IndexSet<_, _> =
            [Shape::Unit, Shape::Bool, Shape::Int, Shape::Float, Shape::Char, Shape::String].into_iter().collect();
        Self { sizes: vec![1; shapes.len()], cases: vec![Vec::new(); shapes.len()], shapes, open: FxHashMap::default() }
    }

    pub fn shape(&self, ty: Ty) -> &Shape {
        &self.shapes[ty.0]
    }

    pub fn all(&self) -> impl Iterator<Item = Ty> + use<> {
        (0..self.shapes.len()).map(Ty)
    }

    /// The fields of each case of a tuple, list, option or declared type.
    pub fn cases(&self, ty: Ty) -> &[Vec<Ty>] {
        &self.cases[ty.0]
    }

    /// The types that `ty` is written with.
    pub fn arguments(&self, ty: Ty) -> Vec<Ty> {
        arguments(self.shape(ty))
    }

    /// What an array, reference, list or option holds.
    pub fn element(&self, ty: Ty) -> Ty {
        self.arguments(ty).first().copied().unwrap_or(Ty::UNIT)
    }

    pub fn is_record(&self, ty: Ty) -> bool {
        matches!(self.shape(ty), Shape::Declared(decl, _) if decl.definition().form == Form::Record)
    }

    /// Up to `most` parameters of a function type, and what is left of it.
    pub fn arrows(&self, mut ty: Ty, most: usize) -> (Vec<Ty>, Ty) {
        let mut params = Vec::new();
        while let &Shape::Fun(param, result) = self.shape(ty)
            && params.len() < most
        {
            params.push(param);
            ty = result;
        }
        (params, ty)
    }

    /// `ty` under `given`. A variable that nothing determines is `int`.
    pub fn resolve(&mut self, ty: &Type, given: &Substitution) -> Result<Ty> {
        let mut inner = |ty| grow(|| self.resolve(ty, given));
        let shape = match ty.kind() {
            TypeKind::Base(Base::Unit) => return Ok(Ty::UNIT),
            TypeKind::Base(Base::Bool) => return Ok(Ty::BOOL),
            TypeKind::Base(Base::Int) => return Ok(Ty::INT),
            TypeKind::Base(Base::Float) => return Ok(Ty::FLOAT),
            TypeKind::Base(Base::Char) => return Ok(Ty::CHAR),
            TypeKind::Base(Base::String) => return Ok(Ty::STRING),
            TypeKind::Base(Base::Bytes) => Shape::Array(Ty::CHAR),
            TypeKind::Var(var) => return Ok(given.get(var).copied().unwrap_or(Ty::INT)),
            TypeKind::Fun(param, result) => Shape::Fun(inner(param)?, inner(result)?),
            TypeKind::Tuple(parts) => Shape::Tuple(parts.iter().map(inner).collect::<Result<_>>()?),
            TypeKind::Ref(content) => Shape::Ref(inner(content)?),
            TypeKind::Array(element) => Shape::Array(inner(element)?),
            TypeKind::Declared(decl, args, _) if *decl == Decl::list() => Shape::List(inner(&args[0])?),
            TypeKind::Declared(decl, args, _) if *decl == Decl::option() => Shape::Option(inner(&args[0])?),
            TypeKind::Declared(decl, args, _) => {
                Shape::Declared(decl.clone(), args.iter().map(inner).collect::<Result<_>>()?)
            }
            TypeKind::Forall(_, body) => return inner(body),
            // No value has such a type, since quotations are refused, but an unused case may mention one.
            TypeKind::Code(..) | TypeKind::Locus(..) => return Ok(Ty::UNIT),
        };
        self.intern(shape)
    }

    /// Adds to `found` what makes `general` into its instance `ty`.
    pub fn deduce(&self, general: &Type, ty: Ty, found: &mut Substitution) {
        if let TypeKind::Var(var) = general.kind() {
            found.insert(*var, ty);
        }
        for (general, ty) in general.kind().children().zip(self.arguments(ty)) {
            grow(|| self.deduce(general, ty, found));
        }
    }

    pub fn intern(&mut self, shape: Shape) -> Result<Ty> {
        if let Some(index) = self.shapes.get_index_of(&shape) {
            return Ok(Ty(index));
        }
        let size = arguments(&shape).iter().fold(1, |size: u32, part| size.saturating_add(self.sizes[part.0]));
        if size > Type::MAX_SIZE {
            return Err(Refusal::TooLarge);
        }
        let ty = Ty(self.shapes.insert_full(shape.clone()).0);
        self.sizes.push(size);
        self.cases.push(Vec::new());
        self.cases[ty.0] = match shape {
            Shape::Tuple(parts) => vec![parts],
            Shape::List(element) => vec![Vec::new(), vec![element, ty]],
            Shape::Option(content) => vec![Vec::new(), vec![content]],
            Shape::Declared(decl, args) => self.declared_cases(&decl, args)?,
            _ => Vec::new(),
        };
        Ok(ty)
    }

    fn declared_cases(&mut self, decl: &Decl, args: Vec<Ty>) -> Result<Vec<Vec<Ty>>> {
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
                fields.push(if field.mutable { self.intern(Shape::Ref(ty))? } else { ty });
            }
            cases.push(fields);
        }
        *self.open.entry(decl.clone()).or_default() -= 1;
        Ok(cases)
    }
}

fn arguments(shape: &Shape) -> Vec<Ty> {
    match shape {
        Shape::Unit | Shape::Bool | Shape::Int | Shape::Float | Shape::Char | Shape::String => Vec::new(),
        Shape::Array(ty) | Shape::Ref(ty) | Shape::List(ty) | Shape::Option(ty) | Shape::Host(ty) => vec![*ty],
        Shape::Fun(param, result) => vec![*param, *result],
        Shape::Tuple(parts) | Shape::Declared(_, parts) => parts.clone(),
    }
}

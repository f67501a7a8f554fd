//! Types during inference: a union-find forest in one vector.
//!
//! Each unknown has a *level*, which is how many `let` values are around the outermost place that
//! can see it. A `let` generalises the unknowns that are deeper than itself. A compound type
//! records a level that none of its parts exceeds, so walks skip the parts that they cannot change.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::allowance::{Allowance, Result, RetypeError, table_entry};
use crate::stack::grow;
use crate::types::{Base, Decl, LocusKind, Type, TypeKind, TypeVar};

/// A type in a [`TypeStore`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct TypeId(pub u32);

pub(super) type TypeIds = SmallVec<[TypeId; 4]>;

/// A declared type in a [`TypeStore`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct DeclId(pub u32);

pub(super) type Level = u32;

/// The level of a type that holds a generalised variable.
const GENERIC: Level = Level::MAX;

/// A type constructor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TypeHead {
    Base(Base),
    Fun,
    Tuple,
    Ref,
    Array,
    Code,
    Locus(LocusKind),
    Declared(DeclId),
}

/// A run of entries in one of the store's vectors.
#[derive(Clone, Copy, Default)]
pub(super) struct IndexRun {
    start: u32,
    pub len: u32,
}

#[derive(Clone, Copy)]
enum TypeNode {
    Unknown(Level),
    /// The parameter at this position of the definition that generalised it.
    Parameter(u32),
    Link(TypeId),
    Compound(Compound),
}

#[derive(Clone, Copy)]
struct Compound {
    head: TypeHead,
    level: Level,
    parts: IndexRun,
    /// Its latest instance, so that a part that occurs twice in a scheme is copied once.
    copy: TypeId,
}

pub(super) struct TypeStore {
    pub allowance: Allowance,
    /// The level of new unknowns.
    pub level: Level,
    nodes: Vec<TypeNode>,
    parts: Vec<TypeId>,
    /// The parameters of every polymorphic definition.
    parameters: Vec<TypeId>,
    /// Each declared type, and the first of its group. A group's members are consecutive.
    decls: IndexMap<Decl, DeclId, FxBuildHasher>,
}

impl TypeId {
    pub const UNIT: Self = Self::base(Base::Unit);
    pub const BOOL: Self = Self::base(Base::Bool);
    pub const INT: Self = Self::base(Base::Int);

    pub const fn base(base: Base) -> Self {
        Self(base.index() as u32)
    }

    /// The type that was made `count` types after this one.
    pub fn plus(self, count: u32) -> Self {
        Self(self.0 + count)
    }
}

impl TypeStore {
    pub fn new(allowance: Allowance) -> Result<Self> {
        let (nodes, parts, parameters, decls) = Default::default();
        let mut store = Self {
            allowance,
            level: 0,
            nodes,
            parts,
            parameters,
            decls,
        };
        for base in Base::ALL {
            store.known(TypeHead::Base(base), &[])?;
        }
        Ok(store)
    }

    /// The id that the next new type will have.
    pub fn next(&self) -> TypeId {
        TypeId(self.nodes.len() as u32)
    }

    #[inline]
    fn add(&mut self, node: TypeNode) -> Result<TypeId> {
        let ty = self.next();
        self.allowance.push(&mut self.nodes, node)?;
        Ok(ty)
    }

    #[inline]
    fn node(&self, ty: TypeId) -> TypeNode {
        self.nodes[ty.0 as usize]
    }

    #[inline]
    fn set(&mut self, ty: TypeId, node: TypeNode) {
        self.nodes[ty.0 as usize] = node;
    }

    pub fn unknown(&mut self) -> Result<TypeId> {
        self.add(TypeNode::Unknown(self.level))
    }

    pub fn unknowns(&mut self, count: usize) -> Result<TypeIds> {
        (0..count).map(|_| self.unknown()).collect()
    }

    pub fn known(&mut self, head: TypeHead, parts: &[TypeId]) -> Result<TypeId> {
        let (start, mut level) = (self.parts.len() as u32, 0);
        for &part in parts {
            level = level.max(self.level_of(part));
            self.allowance.push(&mut self.parts, part)?;
        }
        let parts = IndexRun {
            start,
            len: parts.len() as u32,
        };
        self.add(TypeNode::Compound(Compound {
            head,
            level,
            parts,
            copy: TypeId::UNIT,
        }))
    }

    /// The representative of `ty`. It halves the path that it follows.
    #[inline]
    pub fn find(&mut self, mut ty: TypeId) -> TypeId {
        while let TypeNode::Link(parent) = self.node(ty) {
            let TypeNode::Link(grandparent) = self.node(parent) else {
                return parent;
            };
            self.set(ty, TypeNode::Link(grandparent));
            ty = grandparent;
        }
        ty
    }

    fn level_of(&mut self, ty: TypeId) -> Level {
        let ty = self.find(ty);
        match self.node(ty) {
            TypeNode::Unknown(level) | TypeNode::Compound(Compound { level, .. }) => level,
            TypeNode::Parameter(_) | TypeNode::Link(_) => GENERIC,
        }
    }

    /// The constructor of `ty` and its arguments, unless it is a variable.
    #[inline]
    pub fn view(&mut self, ty: TypeId) -> Option<(TypeHead, &[TypeId])> {
        let ty = self.find(ty);
        let TypeNode::Compound(Compound { head, parts, .. }) = self.node(ty) else {
            return None;
        };
        Some((
            head,
            &self.parts[parts.start as usize..][..parts.len as usize],
        ))
    }

    fn part(&self, parts: IndexRun, index: u32) -> TypeId {
        self.parts[(parts.start + index) as usize]
    }

    /// Requires `ty` to be `head` applied to `count` types, and gives those.
    #[inline]
    pub fn expect(&mut self, ty: TypeId, head: TypeHead, count: usize) -> Result<TypeIds> {
        match self.view(ty) {
            Some((found, parts)) if found == head && parts.len() == count => {
                Ok(TypeIds::from_slice(parts))
            }
            Some(_) => Err(RetypeError::Clash),
            None => {
                let parts = self.unknowns(count)?;
                let known = self.known(head, &parts)?;
                self.unify(ty, known).map(|()| parts)
            }
        }
    }

    #[inline]
    pub fn unify(&mut self, a: TypeId, b: TypeId) -> Result<()> {
        let (a, b) = (self.find(a), self.find(b));
        if a == b { Ok(()) } else { self.merge(a, b) }
    }

    fn merge(&mut self, a: TypeId, b: TypeId) -> Result<()> {
        self.allowance.step()?;
        match (self.node(a), self.node(b)) {
            (TypeNode::Unknown(level), _) => {
                self.set(a, TypeNode::Link(b));
                self.limit_level(b, level)
            }
            (_, TypeNode::Unknown(_)) => self.merge(b, a),
            (TypeNode::Compound(left), TypeNode::Compound(right))
                if left.head == right.head && left.parts.len == right.parts.len =>
            {
                // Linking first means that a pair of shared parts is compared only once.
                self.set(a, TypeNode::Link(b));
                self.set(
                    b,
                    TypeNode::Compound(Compound {
                        level: left.level.min(right.level),
                        ..right
                    }),
                );
                grow(|| {
                    (0..left.parts.len).try_for_each(|index| {
                        self.unify(self.part(left.parts, index), self.part(right.parts, index))
                    })
                })
            }
            _ => Err(RetypeError::Clash),
        }
    }

    /// Records that `ty` can be seen from `level`, so that no deeper `let` generalises its
    /// unknowns.
    pub fn limit_level(&mut self, ty: TypeId, level: Level) -> Result<()> {
        self.allowance.step()?;
        let ty = self.find(ty);
        match self.node(ty) {
            TypeNode::Unknown(own) if own > level => self.set(ty, TypeNode::Unknown(level)),
            TypeNode::Compound(known) if known.level > level => {
                self.set(ty, TypeNode::Compound(Compound { level, ..known }));
                for index in 0..known.parts.len {
                    grow(|| self.limit_level(self.part(known.parts, index), level))?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Turns the unknowns of `types` that are deeper than the current level into the parameters of
    /// one definition.
    pub fn generalise(&mut self, types: impl Iterator<Item = TypeId>) -> Result<IndexRun> {
        let start = self.parameters.len() as u32;
        for ty in types {
            self.generalise_part(ty, start)?;
        }
        Ok(IndexRun {
            start,
            len: self.parameters.len() as u32 - start,
        })
    }

    /// Gives the level that `ty` has afterwards.
    fn generalise_part(&mut self, ty: TypeId, first_parameter: u32) -> Result<Level> {
        self.allowance.step()?;
        let ty = self.find(ty);
        match self.node(ty) {
            TypeNode::Unknown(level) if level > self.level => {
                self.set(
                    ty,
                    TypeNode::Parameter(self.parameters.len() as u32 - first_parameter),
                );
                self.allowance.push(&mut self.parameters, ty)?;
                Ok(GENERIC)
            }
            TypeNode::Compound(known) if known.level > self.level && known.level != GENERIC => {
                // An ill-typed term can make a cycle, which this mark cuts.
                self.set(
                    ty,
                    TypeNode::Compound(Compound {
                        level: GENERIC,
                        ..known
                    }),
                );
                let mut level = 0;
                for index in 0..known.parts.len {
                    let part = self.part(known.parts, index);
                    level = level.max(grow(|| self.generalise_part(part, first_parameter))?);
                }
                self.set(ty, TypeNode::Compound(Compound { level, ..known }));
                Ok(level)
            }
            _ => Ok(self.level_of(ty)),
        }
    }

    pub fn parameters(&self, run: IndexRun) -> &[TypeId] {
        &self.parameters[run.start as usize..][..run.len as usize]
    }

    /// `ty` with a new unknown for each of `parameters`. Those are the next types to be made.
    pub fn instantiate(&mut self, ty: TypeId, parameters: IndexRun) -> Result<TypeId> {
        let first = self.next();
        for _ in 0..parameters.len {
            self.unknown()?;
        }
        self.copy(ty, first)
    }

    fn copy(&mut self, ty: TypeId, first_argument: TypeId) -> Result<TypeId> {
        self.allowance.step()?;
        let ty = self.find(ty);
        match self.node(ty) {
            TypeNode::Parameter(position) => Ok(first_argument.plus(position)),
            // Ids only grow, so a copy that is this recent belongs to the present instance.
            TypeNode::Compound(known)
                if known.level == GENERIC && known.copy.0 >= first_argument.0 =>
            {
                Ok(known.copy)
            }
            TypeNode::Compound(known) if known.level == GENERIC => {
                let copy = self.unknown()?;
                self.set(ty, TypeNode::Compound(Compound { copy, ..known }));
                let part =
                    |index| grow(|| self.copy(self.part(known.parts, index), first_argument));
                let parts = (0..known.parts.len)
                    .map(part)
                    .collect::<Result<TypeIds>>()?;
                // The copy had to have its id before its parts were made, in case of a cycle.
                self.known(known.head, &parts)?;
                self.nodes.swap_remove(copy.0 as usize);
                Ok(copy)
            }
            _ => Ok(ty),
        }
    }

    pub fn declared(&mut self, decl: &Decl) -> Result<DeclId> {
        if let Some(index) = self.decls.get_index_of(decl) {
            return Ok(DeclId(index as u32));
        }
        let first = DeclId(self.decls.len() as u32);
        self.allowance
            .take(decl.members().len() * table_entry::<(u64, Decl, DeclId, usize)>())?;
        self.decls
            .extend(decl.members().map(|member| (member, first)));
        self.declared(decl)
    }

    pub fn decl(&self, id: DeclId) -> &Decl {
        self.decls
            .get_index(id.0 as usize)
            .expect("ids come from `declared`")
            .0
    }

    /// Every declared type, in the order of their ids.
    pub fn into_decls(self) -> Vec<Decl> {
        self.decls.into_keys().collect()
    }

    /// A type of the kernel's, without its classifiers. A variable for which `argument` has nothing
    /// is a new unknown at each occurrence. `owner` is the declaration that `ty` is a field of.
    #[inline]
    pub fn import(
        &mut self,
        ty: &Type,
        owner: Option<DeclId>,
        argument: &impl Fn(TypeVar) -> Option<TypeId>,
    ) -> Result<TypeId> {
        match ty.kind() {
            TypeKind::Base(base) => Ok(TypeId::base(*base)),
            kind => grow(|| self.import_kind(kind, owner, argument)),
        }
    }

    fn import_kind(
        &mut self,
        kind: &TypeKind,
        owner: Option<DeclId>,
        argument: &impl Fn(TypeVar) -> Option<TypeId>,
    ) -> Result<TypeId> {
        let head = match kind {
            TypeKind::Base(base) => return Ok(TypeId::base(*base)),
            TypeKind::Var(var) => return argument(*var).map_or_else(|| self.unknown(), Ok),
            TypeKind::Forall(_, body) => return self.import(body, owner, argument),
            TypeKind::Fun(..) => TypeHead::Fun,
            TypeKind::Tuple(_) => TypeHead::Tuple,
            TypeKind::Ref(_) => TypeHead::Ref,
            TypeKind::Array(_) => TypeHead::Array,
            TypeKind::Code(..) => TypeHead::Code,
            TypeKind::Locus(kind, _) => TypeHead::Locus(*kind),
            TypeKind::Declared(decl, ..) => TypeHead::Declared(match decl.sibling_index() {
                Some(index) => {
                    DeclId(self.decls[owner.ok_or(RetypeError::Clash)?.0 as usize].0 + index as u32)
                }
                None => self.declared(decl)?,
            }),
        };
        let parts = kind
            .children()
            .map(|child| self.import(child, owner, argument))
            .collect::<Result<TypeIds>>()?;
        self.known(head, &parts)
    }
}

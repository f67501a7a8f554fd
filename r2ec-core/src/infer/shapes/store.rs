//! Types under inference: a union-find graph with levels.
//!
//! An unknown's level is the depth of the outermost `let` whose environment mentions it. A compound
//! type's level is at least that of every unknown inside it, so walks skip the parts they cannot
//! change. Walks visit a shared part once, and give up after [`Type::MAX_SIZE`] parts.
//!
//! In `fun y -> let f = fun x -> (x, y) in ...`, `y` gets an unknown of level 1 and `x` one of
//! level 2:
//!
//! ```text
//! f : ?x@2 -> ?x@2 * ?y@1      leaving the `let` generalises what is deeper than level 1
//! f : 'a -> 'a * ?y@1          each use copies only the parts that hold `'a`
//! ```
//!
//! Solving an unknown lowers the levels in its solution to its own. So if the body had unified `x`
//! with `y`, `?x` would be at level 1 and would not be generalised. No environment is ever
//! searched.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::name::Name;
use crate::source::Span;
use crate::stack::grow;
use crate::types::{Base, Decl, LocusKind, Restriction, Type, TypeParam, TypeVar};

/// Enough for any program within the limit on nodes, unless it copies huge types over and over.
const MAX_CELLS: usize = 24_000_000;

/// Enough for any program within the limit on nodes, unless it walks huge types over and over.
const MAX_VISITS: u64 = 100_000_000;

/// A type in the [`TypeStore`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StoreType(pub(super) u32);

pub type StoreTypes = SmallVec<[StoreType; 4]>;

impl StoreType {
    /// The type of whatever was reported as wrong. It agrees with every type.
    pub const ERROR: Self = Self(Base::ALL.len() as u32);

    pub fn base(base: Base) -> Self {
        Self(base.index() as u32)
    }
}

/// How many `let`s deep an unknown was made. See the module's documentation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LetLevel(u32);

impl LetLevel {
    /// Of a type with no unknown.
    const GROUND: Self = Self(0);
    /// Of unknowns that nothing generalises.
    pub const TOP: Self = Self(1);
    /// Of the parameters of a scheme, and the types that hold them.
    pub const GENERIC: Self = Self(u32::MAX);

    pub fn deeper(self) -> Self {
        Self(self.0 + 1)
    }
}

/// The outermost constructor of a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TypeHead {
    Base(Base),
    Fun,
    Tuple,
    Ref,
    Array,
    Code,
    Locus(LocusKind),
    Declared(DeclId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DeclId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DemandId(u32);

/// A use of a name, such as `=` or `lift`, that restricts what some unknown may stand for. It is
/// kept so that an error can point at it.
#[derive(Clone, Debug)]
pub struct Demand {
    pub restriction: Restriction,
    pub name: Name,
    pub span: Span,
    /// If the program defines the name, the comparison, lift or `genlet` behind it.
    pub origin: Option<DemandId>,
}

/// A run of [`TypeStore::args`].
#[derive(Clone, Copy, Debug)]
pub struct ArgRange {
    start: u32,
    pub len: u32,
}

#[derive(Clone, Copy, Debug)]
pub enum StoreNode {
    Unknown(Option<DemandId>),
    Link(StoreType),
    Known(TypeHead, ArgRange),
    Error,
}

#[derive(Clone, Copy, Debug)]
pub struct StoreCell {
    pub node: StoreNode,
    pub level: LetLevel,
    /// The last walk that came here, and what it found.
    walk: u32,
    found: u32,
}

/// A type with the parameters that each use replaces.
#[derive(Clone, Debug)]
pub struct StoreScheme {
    pub generics: Option<Rc<[StoreType]>>,
    pub ty: StoreType,
}

/// A walk met more parts than a type may have.
#[derive(Clone, Copy, Debug)]
pub struct TooLarge;

pub struct TypeStore {
    cells: Vec<StoreCell>,
    args: Vec<StoreType>,
    decls: IndexSet<Decl, FxBuildHasher>,
    demands: Vec<Demand>,
    /// The variables that unknowns have become, numbered in that order.
    params: FxHashMap<StoreType, TypeParam>,
    /// The level of new unknowns.
    pub level: LetLevel,
    walk: u32,
    /// The parts that this walk has met, and that all earlier ones did.
    visited: u32,
    visited_before: u64,
    /// Whether a unification is under way, and what it has overwritten.
    pub(super) unifying: bool,
    pub(super) trail: Vec<(StoreType, StoreCell)>,
}

impl TypeStore {
    pub fn new() -> Self {
        let bases = Base::ALL
            .map(|base| StoreNode::Known(TypeHead::Base(base), ArgRange { start: 0, len: 0 }));
        let nodes = bases.into_iter().chain([StoreNode::Error]);
        Self {
            cells: nodes
                .map(|node| StoreCell {
                    node,
                    level: LetLevel::GROUND,
                    walk: 0,
                    found: 0,
                })
                .collect(),
            args: Vec::new(),
            decls: IndexSet::default(),
            demands: Vec::new(),
            params: FxHashMap::default(),
            level: LetLevel::TOP,
            walk: 0,
            visited: 0,
            visited_before: 0,
            unifying: false,
            trail: Vec::new(),
        }
    }

    pub fn is_full(&self) -> bool {
        self.cells.len().max(self.args.len() / 2) > MAX_CELLS || self.visited_before > MAX_VISITS
    }

    fn push(&mut self, node: StoreNode, level: LetLevel) -> StoreType {
        self.cells.push(StoreCell {
            node,
            level,
            walk: 0,
            found: 0,
        });
        StoreType(self.cells.len() as u32 - 1)
    }

    pub fn unknown(&mut self) -> StoreType {
        self.unknown_at(self.level, None)
    }

    pub fn unknown_at(&mut self, level: LetLevel, demand: Option<DemandId>) -> StoreType {
        self.push(StoreNode::Unknown(demand), level)
    }

    pub fn known(&mut self, head: TypeHead, args: &[StoreType]) -> StoreType {
        let level = args
            .iter()
            .map(|&arg| self.resolve(arg).1.level)
            .max()
            .unwrap_or(LetLevel::GROUND);
        let run = ArgRange {
            start: self.args.len() as u32,
            len: args.len() as u32,
        };
        args.iter().for_each(|&arg| self.args.push(arg));
        self.push(StoreNode::Known(head, run), level)
    }

    pub fn head_of(&mut self, decl: &Decl) -> TypeHead {
        let index = self
            .decls
            .get_index_of(decl)
            .unwrap_or_else(|| self.decls.insert_full(decl.clone()).0);
        TypeHead::Declared(DeclId(index as u32))
    }

    pub fn decl(&self, id: DeclId) -> &Decl {
        &self.decls[id.0 as usize]
    }

    pub fn add_demand(&mut self, demand: Demand) -> DemandId {
        self.demands.push(demand);
        DemandId(self.demands.len() as u32 - 1)
    }

    pub fn demand(&self, id: DemandId) -> &Demand {
        &self.demands[id.0 as usize]
    }

    /// What `node` may stand for, if it is an unknown.
    pub(super) fn restriction(&self, node: StoreNode) -> Restriction {
        if let StoreNode::Unknown(Some(demand)) = node {
            self.demand(demand).restriction
        } else {
            Restriction::Any
        }
    }

    pub fn args(&self, args: ArgRange) -> StoreTypes {
        StoreTypes::from_slice(&self.args[args.start as usize..][..args.len as usize])
    }

    #[inline]
    pub fn arg(&self, args: ArgRange, index: u32) -> StoreType {
        self.args[(args.start + index) as usize]
    }

    #[inline]
    pub(super) fn update(&mut self, ty: StoreType, change: impl FnOnce(&mut StoreCell)) {
        let cell = &mut self.cells[ty.0 as usize];
        if self.unifying {
            self.trail.push((ty, *cell));
        }
        change(cell);
    }

    /// The representative of `ty`, which is not a link.
    #[inline(always)]
    pub fn resolve(&mut self, ty: StoreType) -> (StoreType, StoreCell) {
        let root = match self.cells[ty.0 as usize].node {
            StoreNode::Link(next)
                if matches!(self.cells[next.0 as usize].node, StoreNode::Link(_)) =>
            {
                self.compress(ty)
            }
            StoreNode::Link(next) => next,
            _ => ty,
        };
        (root, self.cells[root.0 as usize])
    }

    /// Finds the representative of `ty`, and points every link on the way straight at it.
    #[inline(never)]
    fn compress(&mut self, ty: StoreType) -> StoreType {
        let mut root = ty;
        while let StoreNode::Link(next) = self.cells[root.0 as usize].node {
            root = next;
        }
        let mut at = ty;
        while let StoreNode::Link(next) = self.cells[at.0 as usize].node
            && next != root
        {
            self.update(at, |cell| cell.node = StoreNode::Link(root));
            at = next;
        }
        root
    }

    #[inline]
    pub fn node(&mut self, ty: StoreType) -> StoreNode {
        self.resolve(ty).1.node
    }

    /// If `ty` is a solved unknown, forgets its solution and makes it agree with everything.
    /// Returns the solution.
    pub fn retract(&mut self, ty: StoreType) -> StoreType {
        let solution = self.resolve(ty).0;
        if solution != ty {
            self.update(ty, |cell| cell.node = StoreNode::Link(StoreType::ERROR));
        }
        solution
    }

    #[inline]
    pub fn is_unknown(&mut self, ty: StoreType) -> bool {
        matches!(self.node(ty), StoreNode::Unknown(_))
    }

    /// The declaration of `ty`, if that is known yet.
    pub fn decl_of(&mut self, ty: StoreType) -> Option<Decl> {
        match self.node(ty) {
            StoreNode::Known(TypeHead::Declared(id), _) => Some(self.decl(id).clone()),
            _ => None,
        }
    }

    pub(super) fn start_walk(&mut self) {
        self.walk += 1;
        self.visited_before += u64::from(std::mem::take(&mut self.visited));
    }

    /// Whether this walk is at the representative `ty` for the first time.
    pub(super) fn visit(&mut self, ty: StoreType) -> Result<bool, TooLarge> {
        let first = std::mem::replace(&mut self.cells[ty.0 as usize].walk, self.walk) != self.walk;
        self.visited += u32::from(first);
        if self.visited > Type::MAX_SIZE {
            Err(TooLarge)
        } else {
            Ok(first)
        }
    }

    pub(super) fn remember(&mut self, ty: StoreType, found: u32) {
        let cell = &mut self.cells[ty.0 as usize];
        (cell.walk, cell.found) = (self.walk, found);
    }

    /// What this walk found at `ty`, if it has been there.
    pub(super) fn recall(&self, ty: StoreType) -> Option<u32> {
        let cell = &self.cells[ty.0 as usize];
        (cell.walk == self.walk).then_some(cell.found)
    }

    /// Within a walk, gives each unknown of `ty` whose level is `from` or deeper the level that
    /// `choose` says.
    pub(super) fn relevel<E: From<TooLarge>>(
        &mut self,
        ty: StoreType,
        from: LetLevel,
        choose: &mut impl FnMut(StoreType, Restriction) -> Result<LetLevel, E>,
    ) -> Result<LetLevel, E> {
        let (ty, cell) = self.resolve(ty);
        if cell.level < from || !self.visit(ty)? {
            return Ok(cell.level);
        }
        let mut level = LetLevel::GROUND;
        if let StoreNode::Known(_, args) = cell.node {
            for index in 0..args.len {
                level = level.max(grow(|| self.relevel(self.arg(args, index), from, choose))?);
            }
        } else {
            level = choose(ty, self.restriction(cell.node))?;
        }
        if level != cell.level {
            self.update(ty, |cell| cell.level = level);
        }
        Ok(level)
    }

    /// Generalises `types` after leaving a `let`. It looks at the unknowns that are deeper than the
    /// current level, and asks `allow` about each, telling it whether the unknown must be data.
    /// Those that it accepts become parameters, and the others move to the current level. Returns
    /// both lists.
    pub fn generalise(
        &mut self,
        types: &[StoreType],
        allow: impl Fn(bool) -> bool,
    ) -> Result<(StoreTypes, StoreTypes), TooLarge> {
        let (mut generics, mut weak, outer) = (StoreTypes::new(), StoreTypes::new(), self.level);
        self.start_walk();
        for &ty in types {
            self.visited = 0;
            self.relevel(ty, outer.deeper(), &mut |unknown, restriction| {
                let generic = allow(restriction == Restriction::Data);
                if generic { &mut generics } else { &mut weak }.push(unknown);
                Ok(if generic { LetLevel::GENERIC } else { outer })
            })?;
        }
        Ok((generics, weak))
    }

    /// The variable that an unknown is, now that nothing more can be learnt about it.
    pub fn param(&mut self, unknown: StoreType) -> TypeParam {
        let node = self.node(unknown);
        let next = TypeParam {
            var: TypeVar(self.param_count()),
            restriction: self.restriction(node),
        };
        *self.params.entry(unknown).or_insert(next)
    }

    pub fn param_count(&self) -> u32 {
        self.params.len() as u32
    }

    /// The type for a use of `name` at `span`, and what stands for each parameter.
    pub fn instantiate(
        &mut self,
        poly: &StoreScheme,
        name: &Name,
        span: &Span,
    ) -> (StoreType, StoreTypes) {
        let Some(generics) = &poly.generics else {
            return (poly.ty, StoreTypes::new());
        };
        let mut args = StoreTypes::new();
        self.start_walk();
        for &generic in generics.iter() {
            let arg = self.instance_of(generic, name, span);
            self.remember(generic, arg.0);
            args.push(arg);
        }
        (self.copy(poly.ty), args)
    }

    fn instance_of(&mut self, generic: StoreType, name: &Name, span: &Span) -> StoreType {
        let StoreNode::Unknown(Some(inner)) = self.node(generic) else {
            return self.unknown();
        };
        let Demand {
            restriction,
            origin,
            ..
        } = *self.demand(inner);
        let origin = Some(origin.unwrap_or(inner));
        let demand = self.add_demand(Demand {
            restriction,
            name: name.clone(),
            span: span.clone(),
            origin,
        });
        self.unknown_at(self.level, Some(demand))
    }

    /// Copies the generic parts of `ty`, and shares the rest. The current walk remembers each copy,
    /// so a shared part is copied once.
    fn copy(&mut self, ty: StoreType) -> StoreType {
        let (ty, cell) = self.resolve(ty);
        if cell.level != LetLevel::GENERIC {
            return ty;
        }
        if let Some(copy) = self.recall(ty) {
            return StoreType(copy);
        }
        let StoreNode::Known(head, args) = cell.node else {
            return ty;
        };
        let mut copies = StoreTypes::new();
        grow(|| (0..args.len).for_each(|index| copies.push(self.copy(self.arg(args, index)))));
        let copy = self.known(head, &copies);
        self.remember(ty, copy.0);
        copy
    }
}

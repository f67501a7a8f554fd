//! Types under inference: a union-find graph with levels.
//!
//! An unknown's level is the depth of the outermost `let` whose environment mentions it. A compound
//! type's level is at least that of every unknown inside it, so walks skip the parts they cannot change.
//! Walks visit a shared part once, and give up after [`Type::MAX_SIZE`] parts.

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

/// Likewise, unless it walks huge types over and over.
const MAX_VISITS: u64 = 100_000_000;

/// A type in the [`Store`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ty(pub(super) u32);

pub type Tys = SmallVec<[Ty; 4]>;

impl Ty {
    /// The type of whatever was reported as wrong. It agrees with every type.
    pub const ERROR: Self = Self(Base::ALL.len() as u32);

    pub fn base(base: Base) -> Self {
        Self(base as u32)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(u32);

impl Level {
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
pub enum Head {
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

/// A use of a name that restricts some type.
#[derive(Clone, Debug)]
pub struct Demand {
    pub restriction: Restriction,
    pub name: Name,
    pub span: Span,
    /// If the program defines the name, the comparison, lift or `genlet` behind it.
    pub origin: Option<DemandId>,
}

/// A run of [`Store::args`].
#[derive(Clone, Copy, Debug)]
pub struct Args {
    start: u32,
    pub len: u32,
}

#[derive(Clone, Copy, Debug)]
pub enum Node {
    Unknown(Option<DemandId>),
    Link(Ty),
    Known(Head, Args),
    Error,
}

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub node: Node,
    pub level: Level,
    /// The last walk that came here, and what it found.
    walk: u32,
    found: u32,
}

/// A type with the parameters that each use replaces.
#[derive(Clone, Debug)]
pub struct Poly {
    pub generics: Option<Rc<[Ty]>>,
    pub ty: Ty,
}

/// A walk met more parts than a type may have.
#[derive(Clone, Copy, Debug)]
pub struct TooLarge;

pub struct Store {
    cells: Vec<Cell>,
    args: Vec<Ty>,
    decls: IndexSet<Decl, FxBuildHasher>,
    demands: Vec<Demand>,
    /// The variables that unknowns have become, numbered in that order.
    params: FxHashMap<Ty, TypeParam>,
    /// The level of new unknowns.
    pub level: Level,
    walk: u32,
    /// The parts that this walk has met, and that all earlier ones did.
    visited: u32,
    visited_before: u64,
    /// Whether a unification is under way, and what it has overwritten.
    pub(super) unifying: bool,
    pub(super) trail: Vec<(Ty, Cell)>,
}

impl Store {
    pub fn new() -> Self {
        let bases = Base::ALL.map(|base| Node::Known(Head::Base(base), Args { start: 0, len: 0 }));
        let nodes = bases.into_iter().chain([Node::Error]);
        Self {
            cells: nodes.map(|node| Cell { node, level: Level::GROUND, walk: 0, found: 0 }).collect(),
            args: Vec::new(),
            decls: IndexSet::default(),
            demands: Vec::new(),
            params: FxHashMap::default(),
            level: Level::TOP,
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

    fn push(&mut self, node: Node, level: Level) -> Ty {
        self.cells.push(Cell { node, level, walk: 0, found: 0 });
        Ty(self.cells.len() as u32 - 1)
    }

    pub fn unknown(&mut self) -> Ty {
        self.unknown_at(self.level, None)
    }

    pub fn unknown_at(&mut self, level: Level, demand: Option<DemandId>) -> Ty {
        self.push(Node::Unknown(demand), level)
    }

    pub fn known(&mut self, head: Head, args: &[Ty]) -> Ty {
        let level = args.iter().map(|&arg| self.resolve(arg).1.level).max().unwrap_or(Level::GROUND);
        let run = Args { start: self.args.len() as u32, len: args.len() as u32 };
        args.iter().for_each(|&arg| self.args.push(arg));
        self.push(Node::Known(head, run), level)
    }

    pub fn head_of(&mut self, decl: &Decl) -> Head {
        let index = self.decls.get_index_of(decl).unwrap_or_else(|| self.decls.insert_full(decl.clone()).0);
        Head::Declared(DeclId(index as u32))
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
    pub(super) fn restriction(&self, node: Node) -> Restriction {
        if let Node::Unknown(Some(demand)) = node { self.demand(demand).restriction } else { Restriction::Any }
    }

    pub fn args(&self, args: Args) -> Tys {
        Tys::from_slice(&self.args[args.start as usize..][..args.len as usize])
    }

    #[inline]
    pub fn arg(&self, args: Args, index: u32) -> Ty {
        self.args[(args.start + index) as usize]
    }

    #[inline]
    pub(super) fn update(&mut self, ty: Ty, change: impl FnOnce(&mut Cell)) {
        let cell = &mut self.cells[ty.0 as usize];
        if self.unifying {
            self.trail.push((ty, *cell));
        }
        change(cell);
    }

    /// The representative of `ty`, which is not a link.
    #[inline(always)]
    pub fn resolve(&mut self, ty: Ty) -> (Ty, Cell) {
        let root = match self.cells[ty.0 as usize].node {
            Node::Link(next) if matches!(self.cells[next.0 as usize].node, Node::Link(_)) => self.compress(ty),
            Node::Link(next) => next,
            _ => ty,
        };
        (root, self.cells[root.0 as usize])
    }

    #[inline(never)]
    fn compress(&mut self, ty: Ty) -> Ty {
        let mut root = ty;
        while let Node::Link(next) = self.cells[root.0 as usize].node {
            root = next;
        }
        let mut at = ty;
        while let Node::Link(next) = self.cells[at.0 as usize].node
            && next != root
        {
            self.update(at, |cell| cell.node = Node::Link(root));
            at = next;
        }
        root
    }

    #[inline]
    pub fn node(&mut self, ty: Ty) -> Node {
        self.resolve(ty).1.node
    }

    /// If `ty` is a solved unknown, makes it agree with everything from now on. Returns what it was.
    pub fn retract(&mut self, ty: Ty) -> Ty {
        let solution = self.resolve(ty).0;
        if solution != ty {
            self.update(ty, |cell| cell.node = Node::Link(Ty::ERROR));
        }
        solution
    }

    #[inline]
    pub fn is_unknown(&mut self, ty: Ty) -> bool {
        matches!(self.node(ty), Node::Unknown(_))
    }

    /// The declaration of `ty`, if that is known yet.
    pub fn decl_of(&mut self, ty: Ty) -> Option<Decl> {
        match self.node(ty) {
            Node::Known(Head::Declared(id), _) => Some(self.decl(id).clone()),
            _ => None,
        }
    }

    pub(super) fn start_walk(&mut self) {
        self.walk += 1;
        self.visited_before += u64::from(std::mem::take(&mut self.visited));
    }

    /// Whether this walk is at the representative `ty` for the first time.
    pub(super) fn visit(&mut self, ty: Ty) -> Result<bool, TooLarge> {
        let first = std::mem::replace(&mut self.cells[ty.0 as usize].walk, self.walk) != self.walk;
        self.visited += u32::from(first);
        if self.visited > Type::MAX_SIZE { Err(TooLarge) } else { Ok(first) }
    }

    pub(super) fn remember(&mut self, ty: Ty, found: u32) {
        let cell = &mut self.cells[ty.0 as usize];
        (cell.walk, cell.found) = (self.walk, found);
    }

    /// What this walk found at `ty`, if it has been there.
    pub(super) fn recall(&self, ty: Ty) -> Option<u32> {
        let cell = &self.cells[ty.0 as usize];
        (cell.walk == self.walk).then_some(cell.found)
    }

    /// Within a walk, gives each unknown of `ty` whose level is `from` or deeper the level that `choose` says.
    pub(super) fn relevel<E: From<TooLarge>>(
        &mut self,
        ty: Ty,
        from: Level,
        choose: &mut impl FnMut(Ty, Restriction) -> Result<Level, E>,
    ) -> Result<Level, E> {
        let (ty, cell) = self.resolve(ty);
        if cell.level < from || !self.visit(ty)? {
            return Ok(cell.level);
        }
        let mut level = Level::GROUND;
        if let Node::Known(_, args) = cell.node {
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

    /// Settles the unknowns of `types` that only the `let` just left can see. Those that `allow` accepts,
    /// given whether they are for data, become parameters. Returns the parameters and the others.
    pub fn generalise(&mut self, types: &[Ty], allow: impl Fn(bool) -> bool) -> Result<(Tys, Tys), TooLarge> {
        let (mut generics, mut weak, outer) = (Tys::new(), Tys::new(), self.level);
        self.start_walk();
        for &ty in types {
            self.visited = 0;
            self.relevel(ty, outer.deeper(), &mut |unknown, restriction| {
                let generic = allow(restriction == Restriction::Data);
                if generic { &mut generics } else { &mut weak }.push(unknown);
                Ok(if generic { Level::GENERIC } else { outer })
            })?;
        }
        Ok((generics, weak))
    }

    /// The variable that an unknown is, now that nothing more can be learnt about it.
    pub fn param(&mut self, unknown: Ty) -> TypeParam {
        let node = self.node(unknown);
        let next = TypeParam { var: TypeVar(self.param_count()), restriction: self.restriction(node) };
        *self.params.entry(unknown).or_insert(next)
    }

    pub fn param_count(&self) -> u32 {
        self.params.len() as u32
    }

    /// The type for a use of `name` at `span`, and what stands for each parameter.
    pub fn instantiate(&mut self, poly: &Poly, name: &Name, span: &Span) -> (Ty, Tys) {
        let Some(generics) = &poly.generics else { return (poly.ty, Tys::new()) };
        let mut args = Tys::new();
        self.start_walk();
        for &generic in generics.iter() {
            let arg = self.instance_of(generic, name, span);
            self.remember(generic, arg.0);
            args.push(arg);
        }
        (self.copy(poly.ty), args)
    }

    fn instance_of(&mut self, generic: Ty, name: &Name, span: &Span) -> Ty {
        let Node::Unknown(Some(inner)) = self.node(generic) else { return self.unknown() };
        let Demand { restriction, origin, .. } = *self.demand(inner);
        let origin = Some(origin.unwrap_or(inner));
        let demand = self.add_demand(Demand { restriction, name: name.clone(), span: span.clone(), origin });
        self.unknown_at(self.level, Some(demand))
    }

    /// Within a walk, which remembers the copy of each part.
    fn copy(&mut self, ty: Ty) -> Ty {
        let (ty, cell) = self.resolve(ty);
        if cell.level != Level::GENERIC {
            return ty;
        }
        if let Some(copy) = self.recall(ty) {
            return Ty(copy);
        }
        let Node::Known(head, args) = cell.node else { return ty };
        let mut copies = Tys::new();
        grow(|| (0..args.len).for_each(|index| copies.push(self.copy(self.arg(args, index)))));
        let copy = self.known(head, &copies);
        self.remember(ty, copy.0);
        copy
    }
}

//! Where a shape gets its `Forall`s, and which of them each classifier position uses.
//!
//! An arrow is either *open* or not. An open arrow is polymorphic, with a parameter for each depth of code,
//! and every hole inside it uses the innermost such parameter, as do the bounds of inner `Forall`s. With every
//! arrow open this is the Kripke reading of a function type, "at any later scope", under which every value
//! may be used under further binders. Holes that no arrow takes are free.
//!
//! Cells and loci cannot follow their function under a binder, so an open arrow gives them a parameter of
//! their own, `g` in `[g :> b] [h :> g] (locus@g -> <int@h> -> <int@h>)`. A `Forall` that would bind no input
//! says nothing, and is left out.

use std::borrow::Cow;

use smallvec::{SmallVec, smallvec};

use crate::stack::grow;
use crate::types::{Base, Bound, Classifier, Type, TypeKind};

/// A node of a shape that holds code, numbered in preorder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId(u32);

/// Names a position the same way in every layout of one shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Own(NodeId),
    Bound(NodeId, Level, u32),
}

/// Orders the `Forall`s that could surround a position, the outermost first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Level(u32);

/// What a policy may know of an arrow.
pub struct Arrow {
    pub node: NodeId,
    /// No arrow or `Forall` is around it.
    pub outermost: bool,
    /// The value takes such a function in, and does not give it out.
    pub negative: bool,
    /// No cell or code type is around it.
    pub exposed: bool,
    /// It ends in `unit` and hands no code on, so it can only store what it is given.
    pub consumes: bool,
}

/// The decisions that a layout leaves to its caller.
pub trait Policy {
    fn opens(&self, arrow: &Arrow) -> bool;

    /// Whether a classifier in the shape stays. If not, it counts as a hole.
    fn keeps(&self, written: Classifier) -> bool;

    /// The position uses no `Forall` at this level or further in.
    fn ceiling(&self, _key: Key) -> Option<Level> {
        None
    }

    /// The depth of code whose parameter the position uses, if not its own.
    fn depth(&self, _key: Key) -> Option<u32> {
        None
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Choice {
    Free,
    Written(Classifier),
    Bound { depth: u32, index: u32 },
}

#[derive(Clone, Copy)]
pub struct Position {
    pub key: Key,
    pub choice: Choice,
    /// How many stages ahead its code is.
    pub depth: u32,
    /// The `Forall` that took it, if it was a hole.
    pub level: Option<Level>,
    /// The innermost arrow that is not open and would take it as an input.
    pub opening: Option<NodeId>,
}

/// The positions of the last shape that was laid out. One of these serves many shapes, to save allocating.
#[derive(Default)]
pub struct Positions {
    /// In the order of the slots of a [`Ty`](super::ty::Ty).
    pub all: Vec<Position>,
    loose: Vec<Loose>,
}

/// The skeleton of a type of this shape.
pub fn lay_out(
    shape: &Type,
    policy: &impl Policy,
    Positions { all, loose }: &mut Positions,
) -> Type {
    all.clear();
    loose.clear();
    Layout {
        policy,
        nodes: 0,
        positions: all,
        loose,
    }
    .walk(shape, Around::default())
    .into_owned()
}

struct Layout<'p, P> {
    policy: &'p P,
    nodes: u32,
    positions: &'p mut Vec<Position>,
    /// The positions so far that a `Forall` further out may yet bind.
    loose: &'p mut Vec<Loose>,
}

#[derive(Clone, Copy)]
struct Loose {
    position: usize,
    around: Around,
    ceiling: Option<Level>,
    /// How many `Forall`s it has come out of.
    crossed: u32,
    /// For a written bound classifier, how many written `Forall`s are still between it and its own, and its index.
    written: Option<(u32, u32)>,
}

/// What is between the root of the shape and a node.
#[derive(Clone, Copy, Default)]
struct Around {
    codes: u32,
    cells: u32,
    binders: u32,
    negative: bool,
}

impl Around {
    fn unless(self, covariant: bool) -> Self {
        Self {
            cells: self.cells + u32::from(!covariant),
            ..self
        }
    }

    /// The levels for the cells and for the other positions of an arrow here.
    fn levels(self) -> (Level, Level) {
        (Level(2 * self.binders), Level(2 * self.binders + 1))
    }
}

impl Loose {
    fn is_cell_of(&self, arrow: Around) -> bool {
        self.around.cells > arrow.cells
    }

    fn is_argument_of(&self, arrow: Around) -> bool {
        self.around.negative != arrow.negative && !self.is_cell_of(arrow)
    }
}

impl<P: Policy> Layout<'_, P> {
    /// Only the parts that get a new `Forall` are built again.
    fn walk<'t>(&mut self, ty: &'t Type, around: Around) -> Cow<'t, Type> {
        if !ty.has_classifier() {
            return Cow::Borrowed(ty);
        }
        self.nodes += 1;
        let (node, start) = (NodeId(self.nodes), self.loose.len());
        let inside = Around {
            binders: around.binders + 1,
            ..around
        };
        grow(|| match ty.kind() {
            TypeKind::Code(body, at) => {
                let body = self.walk(
                    body,
                    Around {
                        codes: around.codes + 1,
                        ..around
                    },
                );
                self.position(Key::Own(node), *at, around, 0);
                with_parts(ty, &[body])
            }
            TypeKind::Locus(_, at) => {
                self.position(Key::Own(node), *at, around.unless(false), 0);
                Cow::Borrowed(ty)
            }
            TypeKind::Declared(decl, args, at) => {
                let covariant = |index| decl.is_sibling() || decl.is_covariant_in(index);
                let args = args
                    .iter()
                    .enumerate()
                    .map(|(index, arg)| self.walk(arg, around.unless(covariant(index))));
                let args: SmallVec<[_; 2]> = args.collect();
                if let Some(at) = *at {
                    let covariant = decl.is_sibling() || decl.is_covariant_in_classifier();
                    self.position(Key::Own(node), at, around.unless(covariant), 0);
                }
                with_parts(ty, &args)
            }
            TypeKind::Fun(param, result) => {
                let param = self.walk(
                    param,
                    Around {
                        negative: !around.negative,
                        ..inside
                    },
                );
                let arrow = with_parts(ty, &[param, self.walk(result, inside)]);
                self.arrow(arrow, node, start, around)
            }
            TypeKind::Forall(bounds, body) => {
                let body = self.walk(body, inside);
                self.written_forall(bounds, node, start, around);
                with_parts(ty, &[body])
            }
            kind => {
                let around = around.unless(matches!(kind, TypeKind::Tuple(_)));
                with_parts(
                    ty,
                    &kind
                        .children()
                        .map(|part| self.walk(part, around))
                        .collect::<SmallVec<[_; 2]>>(),
                )
            }
        })
    }

    fn position(&mut self, key: Key, found: Classifier, around: Around, index: u32) {
        let position = self.positions.len();
        let written = if let Classifier::Bound { depth, index } = found {
            Some((depth, index))
        } else {
            None
        };
        let kept = written.is_none() && found != Classifier::Hole && self.policy.keeps(found);
        let depth = self.policy.depth(key).unwrap_or(around.codes + 1 + index);
        let choice = if kept {
            Choice::Written(found)
        } else {
            Choice::Free
        };
        self.positions.push(Position {
            key,
            choice,
            depth,
            level: None,
            opening: None,
        });
        if !kept {
            self.loose.push(Loose {
                position,
                around,
                ceiling: self.policy.ceiling(key),
                crossed: 0,
                written,
            });
        }
    }

    /// The parameter that a `Forall` at `level` would give a hole.
    fn index(&self, loose: &Loose, level: Level, around: Around) -> Option<u32> {
        let allowed =
            loose.written.is_none() && loose.ceiling.is_none_or(|ceiling| level < ceiling);
        self.positions[loose.position]
            .depth
            .checked_sub(around.codes + 1)
            .filter(|_| allowed)
    }

    /// Puts a `Forall` around the loose positions from `start`. `pick` says which it binds, and to what parameter.
    fn bind(
        &mut self,
        start: usize,
        level: Level,
        pick: impl Fn(&Self, &mut Loose) -> Option<u32>,
    ) -> u32 {
        let (mut count, mut kept) = (0, start);
        for next in start..self.loose.len() {
            let mut loose = self.loose[next];
            let Some(index) = pick(self, &mut loose) else {
                self.loose[kept] = Loose {
                    crossed: loose.crossed + 1,
                    ..loose
                };
                kept += 1;
                continue;
            };
            let position = &mut self.positions[loose.position];
            position.choice = Choice::Bound {
                depth: loose.crossed,
                index,
            };
            position.level = loose.written.is_none().then_some(level);
            count = count.max(index + 1);
        }
        self.loose.truncate(kept);
        count
    }

    fn arrow<'t>(
        &mut self,
        mut ty: Cow<'t, Type>,
        node: NodeId,
        start: usize,
        around: Around,
    ) -> Cow<'t, Type> {
        let (for_cells, for_rest) = around.levels();
        let (outermost, exposed) = (around.binders == 0, around.cells + around.codes == 0);
        let consumes = self.loose[start..]
            .iter()
            .all(|loose| loose.is_argument_of(around))
            && ends_in_unit(&ty);
        if !self.policy.opens(&Arrow {
            node,
            outermost,
            negative: around.negative,
            exposed,
            consumes,
        }) {
            for loose in &self.loose[start..] {
                let input = loose.is_argument_of(around) || loose.is_cell_of(around);
                if input && self.index(loose, for_cells, around).is_some() {
                    self.positions[loose.position].opening.get_or_insert(node);
                }
            }
            return ty;
        }
        for (level, cells) in [(for_rest, false), (for_cells, true)] {
            let pick = |layout: &Self, loose: &Loose| {
                layout
                    .index(loose, level, around)
                    .filter(|_| cells || !loose.is_cell_of(around))
            };
            let input = |loose: &Loose| {
                if cells {
                    loose.is_cell_of(around)
                } else {
                    loose.is_argument_of(around)
                }
            };
            if self.loose[start..]
                .iter()
                .any(|loose| input(loose) && pick(self, loose).is_some())
            {
                let count = self.bind(start, level, |layout, loose| pick(layout, loose));
                (0..count).for_each(|index| {
                    self.position(
                        Key::Bound(node, level, index),
                        Classifier::Hole,
                        around,
                        index,
                    )
                });
                let bounds =
                    smallvec![Bound { name: None, lower: Classifier::Hole }; count as usize];
                ty = Cow::Owned(Type::new(TypeKind::Forall(bounds, ty.into_owned())));
            }
        }
        ty
    }

    fn written_forall(&mut self, bounds: &[Bound], node: NodeId, start: usize, around: Around) {
        let (_, level) = around.levels();
        self.bind(start, level, |layout, loose| match &mut loose.written {
            Some((0, index)) => Some(*index),
            Some((between, _)) => {
                *between -= 1;
                None
            }
            None => layout
                .index(loose, level, around)
                .filter(|&index| (index as usize) < bounds.len()),
        });
        for (index, bound) in (0..).zip(bounds) {
            self.position(Key::Bound(node, level, index), bound.lower, around, index);
        }
    }
}

/// `ty` with `parts` for its children.
#[inline]
fn with_parts<'t>(ty: &'t Type, parts: &[Cow<'_, Type>]) -> Cow<'t, Type> {
    if parts.iter().all(|part| matches!(part, Cow::Borrowed(_))) {
        return Cow::Borrowed(ty);
    }
    let mut parts = parts.iter();
    Cow::Owned(ty.map(|old| parts.next().map_or(old, |new| new).clone(), |own| own))
}

fn ends_in_unit(mut ty: &Type) -> bool {
    while let TypeKind::Fun(_, result) = ty.kind() {
        ty = result;
    }
    *ty.kind() == TypeKind::Base(Base::Unit)
}

//! The decisions that outlive an attempt: all that one attempt learns for the next.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Node;
use super::graph::Time;
use super::layout::{Key, Level, NodeId};
use super::mistake::Ending;
use crate::explicit::Pattern;

/// A term of the program or of a copy, known by its address.
#[derive(Clone, Copy)]
pub struct At<'a>(pub &'a Node);

impl PartialEq for At<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for At<'_> {}

impl Hash for At<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::ptr::hash(self.0, state);
    }
}

/// Names a template the same way in every attempt.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Site<'a> {
    pub term: At<'a>,
    pub purpose: Purpose,
}

/// What a template is the type of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// The term, as its context sees it.
    Outside,
    /// The term, where its annotations do not fit what its context wants.
    Inside,
    /// The term, as patterns or a `let rec` see it.
    Subject,
    /// The annotated pattern at this address.
    Pattern(*const Pattern),
    /// A type parameter of the name.
    TypeArgument(usize),
}

impl<'a> Site<'a> {
    pub fn new(term: &'a Node, purpose: Purpose) -> Self {
        Self {
            term: At(term),
            purpose,
        }
    }
}

/// How a template differs from its default.
#[derive(Default)]
pub struct Plan<'a> {
    pub open: FxHashSet<NodeId>,
    pub pins: FxHashMap<Key, Pin<'a>>,
    /// How often each position's pin has been pulled out.
    pub pulls: FxHashMap<Key, u32>,
    pub depths: FxHashMap<Key, u32>,
    pub changed: Time,
}

/// Keeps a position outside the `Forall` at `ceiling`.
pub struct Pin<'a> {
    pub ceiling: Level,
    pub reason: Rc<Reason<'a>>,
}

/// The failure that a pin mended.
pub struct Reason<'a> {
    /// What else might have mended it, or the failures behind the pins that it met.
    pub alternatives: Vec<Offer<'a>>,
    /// Those pins, and when their templates were built.
    pub pins: Vec<(Site<'a>, Key, Time)>,
    /// Whether the position leads straight to something older than its definition, as it would in any copy.
    pub definite: bool,
    /// Where code that gets into the position ends up.
    pub ending: Ending<'a>,
}

/// A change of plan.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Repair<'a> {
    /// Make an arrow polymorphic.
    Open(Site<'a>, NodeId),
    /// Give a position the parameter for another depth of code.
    Redirect(Site<'a>, Key, u32),
    /// Move a position out of a `Forall`.
    Lower(Site<'a>, Key, Level),
    /// Check a definition again at this use.
    Copy(At<'a>),
}

/// How promising a repair is, the best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// Opening the arrow at which the scope got stuck.
    OpenEnd,
    /// Copying a generic definition, at whose type argument it got stuck.
    CopyGeneric,
    /// Opening an arrow that it went through.
    OpenWay,
    Redirect,
    /// Lowering the position that the scope came from.
    LowerSource,
    /// Lowering a position by which it came out of a call.
    LowerExit,
    /// Copying the use at which it got stuck.
    CopyEnd,
    /// Copying a use that it went through.
    CopyWay,
    /// Lowering in a finished definition, which may harm its other uses.
    LowerShared,
}

/// A repair that a failure suggests.
#[derive(Clone, Copy)]
pub struct Offer<'a> {
    pub repair: Repair<'a>,
    pub rank: Rank,
    /// When the part of the program that it changes was checked.
    pub built: Time,
    /// When the failure happened.
    pub made: Time,
}

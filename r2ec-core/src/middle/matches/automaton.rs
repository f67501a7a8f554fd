//! What the match compiler makes.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::erased::Var;
use crate::literal::IntKind;
use crate::types::Ctor;

/// A tree of states. Running a state either reaches an arm or *fails*. If the first state fails,
/// nothing matches.
pub struct Automaton<'t> {
    pub(super) states: Vec<MatchState<'t>>,
    pub(super) register_count: usize,
}

/// A state of an [`Automaton`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StateId(pub(super) usize);

/// Holds the subject or a part of it. It is set in one place, which is above all its uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Register(pub(super) usize);

/// Consecutive registers.
#[derive(Clone, Copy, Debug)]
pub struct Registers {
    pub(super) first: usize,
    pub(super) count: usize,
}

/// What a state does.
#[derive(Debug)]
pub enum MatchState<'t> {
    /// Runs each state until one does not fail. Those after one that cannot fail are unreachable.
    Attempts(Vec<StateId>),
    /// Tests a register.
    Switch(Switch<'t>),
    /// Runs the first state, inside which a [`MatchState::Jump`] goes to one of the labels. This is
    /// how the alternatives of an or-pattern meet again. If a label's state fails, so does the
    /// whole.
    Join(StateId, Vec<Label>),
    /// Goes to the label with this state, and gives it the value of each variable, in the order of
    /// its parameters.
    Jump(StateId, Vec<(&'t Var, Register)>),
    /// Binds the variables of the arm with this index, and takes that arm unless its guard is
    /// false, in which case it fails. An arm has at most one such state.
    Accept(usize, Vec<(&'t Var, Register)>),
}

/// Goes on with the case that has a key for the value in `subject`, and fails if there is none.
#[derive(Debug)]
pub struct Switch<'t> {
    /// What is tested.
    pub subject: Register,
    /// There is at least one, and no value fits two.
    pub cases: Vec<MatchCase<'t>>,
    /// Whether every value fits one.
    pub is_exhaustive: bool,
}

/// A case of a [`Switch`].
#[derive(Debug)]
pub struct MatchCase<'t> {
    /// There is at least one, and they are all different. Ranges may overlap each other.
    pub keys: SmallVec<[Key<'t>; 1]>,
    /// On entry, these are set to the value's fields or elements. With several keys there are none.
    pub fields: Registers,
    /// What to run then.
    pub next: StateId,
}

/// What the outermost layer of a pattern demands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key<'t> {
    /// A tuple of this many parts.
    Tuple(usize),
    /// A constructor, or the only case of a record.
    Case(&'t Ctor),
    /// An array of this length.
    Length(usize),
    /// This truth value.
    Bool(bool),
    /// This integer.
    Int(i64),
    /// A character from the first to the second, both included.
    Chars(u8, u8),
    /// A float that is `=` to the one with these bits, which is not `-0.0`. A NaN fits nothing.
    Float(u64),
    /// A `float32`, likewise.
    Float32(u32),
    /// The sized integer that has this word.
    Sized(IntKind, u64),
    /// This string.
    String(&'t Arc<str>),
}

/// Where the jumps of a [`MatchState::Join`] go.
#[derive(Clone, Copy, Debug)]
pub struct Label {
    /// What the jump sets.
    pub params: Registers,
    /// What to run then. It also identifies the label.
    pub next: StateId,
}

impl<'t> Automaton<'t> {
    /// The state to run first.
    pub const START: StateId = StateId(0);

    /// What `state` does.
    pub fn state(&self, state: StateId) -> &MatchState<'t> {
        &self.states[state.0]
    }

    /// No register has an index as large as this.
    pub fn register_count(&self) -> usize {
        self.register_count
    }

    /// The bytes that it holds.
    pub fn memory(&self) -> usize {
        let inside = |state: &MatchState<'_>| match state {
            MatchState::Attempts(states) => size_of_val(&states[..]),
            MatchState::Switch(Switch { cases, .. }) => cases
                .iter()
                .map(|case| size_of_val(case) + size_of_val(&case.keys[1..]))
                .sum(),
            MatchState::Join(_, labels) => size_of_val(&labels[..]),
            MatchState::Jump(_, bindings) | MatchState::Accept(_, bindings) => {
                size_of_val(&bindings[..])
            }
        };
        self.states.capacity() * size_of::<MatchState<'_>>()
            + self.states.iter().map(inside).sum::<usize>()
    }
}

impl Register {
    /// The value that is matched.
    pub const SUBJECT: Self = Self(0);

    /// Its place in a table of all the registers.
    pub fn index(self) -> usize {
        self.0
    }
}

impl Registers {
    /// Each in turn.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Register> + ExactSizeIterator {
        (self.first..self.first + self.count).map(Register)
    }
}

impl Key<'_> {
    /// Whether every value of its type fits it, so that a switch only has to read the fields.
    pub fn always_fits(self) -> bool {
        match self {
            Self::Tuple(_) => true,
            Self::Case(ctor) => ctor.decl().definition().cases.len() == 1,
            Self::Length(_)
            | Self::Bool(_)
            | Self::Int(_)
            | Self::Chars(..)
            | Self::Float(_)
            | Self::Float32(_)
            | Self::Sized(..)
            | Self::String(_) => false,
        }
    }

    pub(super) fn field_count(self) -> usize {
        match self {
            Self::Tuple(count) | Self::Length(count) => count,
            Self::Case(ctor) => ctor.case().fields.len(),
            Self::Bool(_)
            | Self::Int(_)
            | Self::Chars(..)
            | Self::Float(_)
            | Self::Float32(_)
            | Self::Sized(..)
            | Self::String(_) => 0,
        }
    }

    /// How many keys it takes to cover its type, each character counting as one, if that can be
    /// done.
    pub(super) fn possibilities(self) -> Option<usize> {
        match self {
            Self::Tuple(_) => Some(1),
            Self::Case(ctor) => Some(ctor.decl().definition().cases.len()),
            Self::Bool(_) => Some(2),
            Self::Chars(..) => Some(256),
            Self::Length(_)
            | Self::Int(_)
            | Self::Float(_)
            | Self::Float32(_)
            | Self::Sized(..)
            | Self::String(_) => None,
        }
    }
}

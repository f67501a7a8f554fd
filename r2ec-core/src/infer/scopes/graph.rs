//! Unknown classifiers and the constraints between them.
//!
//! While inference runs, a `Classifier::Scope` is the index of a [`Slot`], which says
//! what the classifier is and which decision put it there. [`Graph::resolve`] gives the kernel's classifier.

use std::num::NonZeroU32;

use super::Node;
use super::solve::Agenda;
use super::tree::{Opener, Scope, Tree};
use crate::explicit::Kind;
use crate::types::{Classifier, ScopeId};

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct $name(NonZeroU32);

        // Counting from 1 inside leaves room for `None`.
        impl $name {
            pub fn new(index: usize) -> Self {
                Self(NonZeroU32::MIN.saturating_add(index as u32))
            }

            pub fn index(self) -> usize {
                self.0.get() as usize - 1
            }
        }
    )*};
}

indices! {
    UnknownId
    FlowId
    StepId
    /// A classifier position of a template.
    PlaceId
    /// A field of a declared type.
    FieldId
    /// A use of a definition.
    UseId
}

/// Slots that are next to each other.
#[derive(Clone, Copy)]
pub struct Run {
    pub first: u32,
    pub len: u32,
}

impl Run {
    pub fn end(self) -> u32 {
        self.first + self.len
    }

    pub fn at(self, index: u32) -> Classifier {
        Classifier::Scope(ScopeId(self.first + index))
    }

    pub fn iter(self) -> impl Iterator<Item = Classifier> {
        (0..self.len).map(move |index| self.at(index))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Rigid(Scope),
    Unknown(UnknownId),
    Bound { depth: u32, index: u32 },
}

/// One occurrence of a classifier.
#[derive(Clone, Copy)]
pub struct Slot {
    pub target: Target,
    pub place: Option<PlaceId>,
    /// The use of a definition whose type it is part of.
    pub via: Option<UseId>,
    /// The field whose declaration put it there.
    pub field: Option<FieldId>,
}

impl Slot {
    pub fn new(target: Target) -> Self {
        Self {
            target,
            place: None,
            via: None,
            field: None,
        }
    }
}

/// Orders attempts and decisions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(pub u64);

pub struct Unknown {
    /// The least value found so far.
    pub value: Scope,
    /// How the value got here.
    pub cause: Option<StepId>,
    /// Only scopes that enclose this one may be its value.
    pub home: Scope,
    /// The stage of the code that it classifies.
    pub stage: u32,
    /// The last of the flows out of it.
    pub flows: Option<FlowId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    /// `⪯`
    Reach,
    /// `⊆`
    See,
}

/// A constraint, and the term that needs it.
#[derive(Clone, Copy)]
pub struct Flow<'a> {
    pub from: Classifier,
    pub relation: Relation,
    pub to: Classifier,
    pub why: &'a Node,
    /// The flow before it out of the same unknown.
    pub sibling: Option<FlowId>,
}

/// A scope's move from one classifier position to another.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub before: Option<StepId>,
    pub left: Classifier,
    pub entered: Classifier,
    pub relation: Relation,
    pub why: &'a Node,
}

pub struct Graph<'a> {
    pub tree: Tree<'a>,
    slots: Vec<Slot>,
    /// Each use, and when it was checked.
    uses: Vec<(&'a Node, Time)>,
    pub unknowns: Vec<Unknown>,
    pub flows: Vec<Flow<'a>>,
    pub steps: Vec<Step<'a>>,
    /// Flows that the solver has not seen.
    pub pending: Vec<FlowId>,
    /// Earlier values and causes, for [`Graph::undo`].
    pub trail: Vec<(UnknownId, Scope, Option<StepId>)>,
    /// Counts everything done, undone or not.
    pub work: u64,
    pub agenda: Agenda<'a>,
}

/// A state to go back to.
pub struct Snapshot {
    scope: Scope,
    slots: usize,
    uses: usize,
    unknowns: usize,
    flows: usize,
    steps: usize,
    trail: usize,
}

impl<'a> Graph<'a> {
    pub fn new() -> Self {
        Self {
            tree: Tree::new(),
            slots: Vec::new(),
            uses: Vec::new(),
            unknowns: Vec::new(),
            flows: Vec::new(),
            steps: Vec::new(),
            pending: Vec::new(),
            trail: Vec::new(),
            work: 0,
            agenda: Agenda::default(),
        }
    }

    pub fn slot_count(&self) -> u32 {
        self.slots.len() as u32
    }

    pub fn add(&mut self, slot: Slot) -> Classifier {
        self.work += 1;
        self.slots.push(slot);
        Classifier::Scope(ScopeId(self.slot_count() - 1))
    }

    /// Adds a slot that says nothing new, and so is no work.
    pub fn push(&mut self, slot: Slot) {
        self.slots.push(slot);
    }

    /// Likewise for copies of `run`. Gives the first.
    pub fn copy(&mut self, run: Run) -> u32 {
        let first = self.slot_count();
        if run.len > 0 {
            self.slots
                .extend_from_within(run.first as usize..run.end() as usize);
        }
        first
    }

    /// Changes a slot that nothing has read yet.
    pub fn set(&mut self, classifier: Classifier, slot: Slot) {
        self.work += 1;
        if let Classifier::Scope(ScopeId(index)) = classifier {
            self.slots[index as usize] = slot;
        }
    }

    /// The slots that `add` adds.
    pub fn run(&mut self, add: impl FnOnce(&mut Self)) -> Run {
        let first = self.slot_count();
        add(self);
        Run {
            first,
            len: self.slot_count() - first,
        }
    }

    pub fn add_use(&mut self, term: &'a Node, time: Time) -> UseId {
        self.uses.push((term, time));
        UseId::new(self.uses.len() - 1)
    }

    /// The use of a definition whose type `classifier` is part of, and when that was checked.
    pub fn via(&self, classifier: Classifier) -> Option<(&'a Node, Time)> {
        self.slot(classifier).via.map(|via| self.uses[via.index()])
    }

    /// The types of library values and of fields hold `!` and bound classifiers as they are.
    #[inline]
    pub fn slot(&self, classifier: Classifier) -> Slot {
        let target = match classifier {
            Classifier::Scope(ScopeId(index)) => return self.slots[index as usize],
            Classifier::Bound { depth, index } => Target::Bound { depth, index },
            Classifier::Top | Classifier::Own | Classifier::Hole => Target::Rigid(Scope::TOP),
        };
        Slot::new(target)
    }

    #[inline]
    pub fn target(&self, classifier: Classifier) -> Target {
        self.slot(classifier).target
    }

    pub fn occurrence(&mut self, target: Target) -> Classifier {
        self.add(Slot::new(target))
    }

    pub fn rigid(&mut self, scope: Scope) -> Classifier {
        self.occurrence(Target::Rigid(scope))
    }

    pub fn unknown(&mut self, home: Scope, stage: u32) -> Target {
        // The operand of a `run` belongs to the stage that runs it, though it may see variables of the next.
        let at = &self.tree[home];
        let is_run = matches!(at.opener, Opener::Construct(term) if matches!(*term.kind, Kind::Splice(0, ..)));
        let stage = if is_run && stage == at.stage + 1 {
            at.stage
        } else {
            stage
        };
        self.unknowns.push(Unknown {
            value: Scope::TOP,
            cause: None,
            home,
            stage,
            flows: None,
        });
        Target::Unknown(UnknownId::new(self.unknowns.len() - 1))
    }

    /// Demands `from ⪯ to`.
    pub fn reach(&mut self, from: Classifier, to: Classifier, why: &'a Node) {
        self.demand(from, Relation::Reach, to, why);
    }

    /// Demands `from ⊆ to`.
    pub fn see(&mut self, from: Classifier, to: Classifier, why: &'a Node) {
        self.demand(from, Relation::See, to, why);
    }

    fn demand(&mut self, from: Classifier, relation: Relation, to: Classifier, why: &'a Node) {
        let source = self.target(from);
        if source == Target::Rigid(Scope::TOP) || source == self.target(to) {
            return;
        }
        let id = FlowId::new(self.flows.len());
        let sibling = match source {
            Target::Unknown(unknown) => self.unknowns[unknown.index()].flows.replace(id),
            _ => None,
        };
        self.flows.push(Flow {
            from,
            relation,
            to,
            why,
            sibling,
        });
        self.pending.push(id);
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            scope: self.tree.next(),
            slots: self.slots.len(),
            uses: self.uses.len(),
            unknowns: self.unknowns.len(),
            flows: self.flows.len(),
            steps: self.steps.len(),
            trail: self.trail.len(),
        }
    }

    /// Goes back to `snapshot`. Scopes opened since must be closed, and nothing since may be pending.
    pub fn undo(&mut self, snapshot: &Snapshot) {
        for (unknown, value, cause) in self.trail.drain(snapshot.trail..).rev() {
            let unknown = &mut self.unknowns[unknown.index()];
            (unknown.value, unknown.cause) = (value, cause);
        }
        for index in (snapshot.flows..self.flows.len()).rev() {
            let flow = self.flows[index];
            if let Target::Unknown(unknown) = self.target(flow.from) {
                self.unknowns[unknown.index()].flows = flow.sibling;
            }
        }
        self.flows.truncate(snapshot.flows);
        self.tree.forget(snapshot.scope);
        self.slots.truncate(snapshot.slots);
        self.uses.truncate(snapshot.uses);
        self.unknowns.truncate(snapshot.unknowns);
        self.steps.truncate(snapshot.steps);
    }

    /// Frees all that [`Graph::resolve`] does not need.
    pub fn forget_constraints(&mut self) {
        (self.uses, self.flows, self.steps, self.trail) = Default::default();
    }

    /// What the kernel should see for `classifier`.
    pub fn resolve(&mut self, classifier: Classifier) -> Classifier {
        let mut target = self.target(classifier);
        while let Target::Rigid(scope) = target
            && let Opener::Quote(_) = self.tree[scope].opener
        {
            target = self.target(self.tree[scope].base);
        }
        // Quotations nest, and each stands for the one around it: remember the answer for those inside.
        if let Classifier::Scope(ScopeId(index)) = classifier {
            self.slots[index as usize].target = target;
        }
        let scope = match target {
            Target::Bound { depth, index } => return Classifier::Bound { depth, index },
            Target::Unknown(unknown) => self.unknowns[unknown.index()].value,
            Target::Rigid(scope) => scope,
        };
        self.tree[scope]
            .id
            .map_or(Classifier::Top, Classifier::Scope)
    }
}

//! Unknown classifiers and the constraints between them.
//!
//! While inference runs, a `Classifier::Scope` in a type or term is the index of a [`Slot`], which says
//! what the classifier is and which decision put it there. [`Graph::resolve`] gives the kernel's classifier.

use super::Node;
use super::tree::{Opener, Scope, Tree};
use crate::types::{Classifier, ScopeId};

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct $name(pub u32);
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
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Rigid(Scope),
    Unknown(UnknownId),
    Bound { depth: u32, index: u32 },
}

/// One occurrence of a classifier.
#[derive(Clone, Copy)]
pub struct Slot<'a> {
    pub target: Target,
    pub place: Option<PlaceId>,
    /// The use of a definition whose type it is part of, and when that was checked.
    pub via: Option<(&'a Node, Time)>,
    /// The field whose declaration put it there.
    pub field: Option<FieldId>,
}

impl Slot<'_> {
    pub fn new(target: Target) -> Self {
        Self { target, place: None, via: None, field: None }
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
    slots: Vec<Slot<'a>>,
    pub unknowns: Vec<Unknown>,
    pub flows: Vec<Flow<'a>>,
    pub steps: Vec<Step<'a>>,
    /// Flows that the solver has not seen.
    pub pending: Vec<FlowId>,
    /// Earlier values and causes, for [`Graph::undo`].
    pub trail: Vec<(UnknownId, Scope, Option<StepId>)>,
    /// Counts everything done, undone or not.
    pub work: u64,
}

/// A state to go back to.
pub struct Snapshot {
    scope: Scope,
    slots: usize,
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
            unknowns: Vec::new(),
            flows: Vec::new(),
            steps: Vec::new(),
            pending: Vec::new(),
            trail: Vec::new(),
            work: 0,
        }
    }

    pub fn slot_count(&self) -> u32 {
        self.slots.len() as u32
    }

    pub fn add(&mut self, slot: Slot<'a>) -> Classifier {
        self.work += 1;
        self.slots.push(slot);
        Classifier::Scope(ScopeId(self.slot_count() - 1))
    }

    /// The types of library values and of fields hold `!` and bound classifiers as they are.
    pub fn slot(&self, classifier: Classifier) -> Slot<'a> {
        let target = match classifier {
            Classifier::Scope(ScopeId(index)) => return self.slots[index as usize],
            Classifier::Bound { depth, index } => Target::Bound { depth, index },
            Classifier::Top | Classifier::Own | Classifier::Hole => Target::Rigid(Scope::TOP),
        };
        Slot::new(target)
    }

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
        self.unknowns.push(Unknown { value: Scope::TOP, cause: None, home, stage, flows: None });
        Target::Unknown(UnknownId(self.unknowns.len() as u32 - 1))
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
        let id = FlowId(self.flows.len() as u32);
        let sibling = match source {
            Target::Unknown(unknown) => self.unknowns[unknown.0 as usize].flows.replace(id),
            _ => None,
        };
        self.flows.push(Flow { from, relation, to, why, sibling });
        self.pending.push(id);
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            scope: self.tree.next(),
            slots: self.slots.len(),
            unknowns: self.unknowns.len(),
            flows: self.flows.len(),
            steps: self.steps.len(),
            trail: self.trail.len(),
        }
    }

    /// Goes back to `snapshot`. Scopes opened since must be closed, and nothing may be pending.
    pub fn undo(&mut self, snapshot: &Snapshot) {
        for (unknown, value, cause) in self.trail.drain(snapshot.trail..).rev() {
            let unknown = &mut self.unknowns[unknown.0 as usize];
            (unknown.value, unknown.cause) = (value, cause);
        }
        for flow in self.flows.split_off(snapshot.flows).into_iter().rev() {
            if let Target::Unknown(unknown) = self.target(flow.from) {
                self.unknowns[unknown.0 as usize].flows = flow.sibling;
            }
        }
        self.tree.forget(snapshot.scope);
        self.slots.truncate(snapshot.slots);
        self.unknowns.truncate(snapshot.unknowns);
        self.steps.truncate(snapshot.steps);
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
            Target::Unknown(unknown) => self.unknowns[unknown.0 as usize].value,
            Target::Rigid(scope) => scope,
        };
        self.tree[scope].id.map_or(Classifier::Top, Classifier::Scope)
    }
}

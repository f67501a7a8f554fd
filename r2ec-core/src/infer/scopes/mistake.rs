//! What went wrong, as data.

use std::collections::VecDeque;

use super::graph::{FieldId, FlowId, Relation, Target};
use super::layout::Choice;
use super::plan::Site;
use super::repair::Trace;
use super::tree::{Opener, Scope};
use super::{Inference, Node};
use crate::explicit::Kind;
use crate::source::Span;
use crate::types::{Classifier, ScopeId};

pub enum Mistake<'a> {
    Leak(Box<Leak<'a>>),
    /// An annotation names a scope that is not open there.
    Unopened(ScopeId, &'a Span),
    NotIntroductionForm(&'a Span),
    SpliceLevel(&'a Span),
    /// An instantiation with the wrong number of classifiers.
    Arity {
        takes: usize,
        given: usize,
        span: &'a Span,
    },
    /// Two types that must be equal differ in a `Forall`.
    UnlikePolymorphism(&'a Span),
    /// A pattern takes apart a polymorphic part of a value.
    PolymorphicSubject(&'a Span),
}

impl Mistake<'_> {
    /// Whether it is a leak that shows no store, splice or locus to blame.
    pub fn is_vague(&self) -> bool {
        let Self::Leak(leak) = self else { return false };
        let Ending {
            taker, obstacle, ..
        } = leak.ending;
        !is_store(taker)
            && !matches!(*taker.kind, Kind::Splice(..))
            && !matches!(obstacle, Obstacle::Locus(_))
    }

    /// The field whose polymorphism is at fault.
    pub fn field(&self) -> Option<FieldId> {
        if let Self::Leak(leak) = self {
            leak.field
        } else {
            None
        }
    }
}

/// A scope gets somewhere that it must not.
pub struct Leak<'a> {
    pub culprit: Scope,
    /// The field of a declared type whose `Forall` opened it.
    pub field: Option<FieldId>,
    /// The use of the variable that put it into code, and the stage of that use.
    pub mention: Option<(&'a Node, u32)>,
    /// The last call that took the code on its way there.
    pub handed: Option<&'a Node>,
    pub ending: Ending<'a>,
}

/// Where code ends up.
#[derive(Clone, Copy)]
pub struct Ending<'a> {
    /// The term that takes it there.
    pub taker: &'a Node,
    pub obstacle: Obstacle<'a>,
    /// Whether the code only had to see the scope, as the code of an earlier stage that holds a quotation does.
    pub nested: bool,
}

/// Why it cannot be there.
#[derive(Clone, Copy)]
pub enum Obstacle<'a> {
    /// The term whose type this is was made outside the scope.
    Outlives(Site<'a>),
    /// The user wrote another classifier here: `!`, or this one.
    Written(&'a Node, Option<ScopeId>),
    /// It must be valid at the locus that this function takes.
    Locus(&'a Node),
    /// It must be valid wherever the caller of this term chooses.
    Parameter(Site<'a>),
    /// Only the taker is known.
    Taker,
}

impl<'a> Inference<'a> {
    fn rigid_of(&self, classifier: Classifier) -> Option<Scope> {
        if let Target::Rigid(scope) = self.graph.target(classifier) {
            Some(scope)
        } else {
            None
        }
    }

    pub(super) fn ending(&self, Trace { failure, path, .. }: &Trace<'a>) -> Ending<'a> {
        let last = self.graph.steps[failure.last.index()];
        let final_steps = || {
            path.iter()
                .rev()
                .take_while(|step| std::ptr::eq(step.why, last.why))
        };
        if let Some(pin) = final_steps().find_map(|step| self.pin(step.entered)) {
            return pin.reason.ending;
        }
        let tree = &self.graph.tree;
        let entered = path
            .iter()
            .rev()
            .filter_map(|step| self.rigid_of(step.entered));
        let locus = entered
            .map(|scope| tree[scope].opener)
            .find_map(|opener| match opener {
                Opener::Parameter { term, locus: true } => Some(term),
                _ => None,
            });
        let place = self.place(last.entered);
        let obstacle = match (place, failure.barrier.map(|barrier| tree[barrier].id)) {
            (Some(place), Some(id))
                if matches!(place.position.choice, Choice::Written(_))
                    || place.position.level.is_none() =>
            {
                Obstacle::Written(place.site.term.0, id)
            }
            (_, Some(id)) if matches!(*last.why.kind, Kind::Instantiate(..)) => {
                Obstacle::Written(last.why, id)
            }
            (_, Some(_)) if let Some(callback) = locus => Obstacle::Locus(callback),
            (Some(place), None) => Obstacle::Outlives(
                self.container(last.entered, failure.scope)
                    .unwrap_or(place.site),
            ),
            (Some(place), Some(_)) => Obstacle::Parameter(place.site),
            (None, _) => Obstacle::Taker,
        };
        // A cell's type is shared by all who hold it, so the way on from the store is of no interest.
        let store = path
            .iter()
            .rev()
            .map(|step| step.why)
            .find(|why| is_store(why));
        let taker = store.filter(|_| {
            !matches!(*last.why.kind, Kind::Splice(..) | Kind::Fun(..)) && locus.is_none()
        });
        let nested = last.relation == Relation::See;
        Ending {
            taker: taker.unwrap_or(last.why),
            obstacle,
            nested,
        }
    }

    /// A cell, array or table outside `scope` that what enters `stuck` would soon get into.
    fn container(&self, stuck: Classifier, scope: Scope) -> Option<Site<'a>> {
        let mut pending = VecDeque::from([stuck]);
        for _ in 0..LOOKAHEAD {
            let next = pending.pop_front()?;
            let Target::Unknown(id) = self.graph.target(next) else {
                continue;
            };
            let unknown = &self.graph.unknowns[id.index()];
            if let Some(place) = self.place(next)
                && makes_container(place.site.term.0)
                && !self.graph.tree.encloses(scope, unknown.home)
            {
                return Some(place.site);
            }
            let flow = |id: FlowId| self.graph.flows[id.index()];
            let flows =
                std::iter::successors(unknown.flows.map(flow), |later| later.sibling.map(flow));
            pending.extend(flows.take(LOOKAHEAD).map(|flow| flow.to));
        }
        None
    }

    /// Records a failure that nothing can mend.
    pub(super) fn blame(&mut self, Trace { failure, path, .. }: &Trace<'a>, ending: Ending<'a>) {
        let first = path.first();
        let source = first
            .and_then(|step| self.rigid_of(step.left))
            .filter(|&scope| scope != Scope::TOP);
        let culprit = source.unwrap_or(failure.scope);
        let mention = first.and_then(|step| {
            let Kind::Var(var, _) = &*step.why.kind else {
                return None;
            };
            let stage = self.graph.tree[self.rigid_of(step.entered)?].stage;
            (self.variable(*var)?.scope == culprit).then_some((step.why, stage))
        });
        let before = path
            .iter()
            .map(|step| step.why)
            .take_while(|&why| !std::ptr::eq(why, ending.taker));
        let handed = before
            .filter(|why| matches!(*why.kind, Kind::Apply(..) | Kind::Pipe(..)))
            .last();
        let written = self.graph.tree[culprit]
            .id
            .is_some_and(|id| self.ids.names.contains_key(&id));
        let inferred = matches!(
            self.graph.tree[culprit].opener,
            Opener::Parameter { locus: false, .. }
        ) && !written;
        let field = first
            .and_then(|step| self.graph.slot(step.left).field)
            .filter(|_| inferred);
        self.mistakes.push(Mistake::Leak(Box::new(Leak {
            culprit,
            field,
            mention,
            handed,
            ending,
        })));
    }
}

/// How many unknowns are searched for a container.
const LOOKAHEAD: usize = 16;

fn makes_container(term: &Node) -> bool {
    match &*term.kind {
        Kind::Global(global, _) => matches!(
            &**global.name(),
            "Array.make" | "Array.init" | "Hashtbl.create"
        ),
        Kind::Record(_, None, _) | Kind::Ref(_) | Kind::Array(..) => true,
        _ => false,
    }
}

/// Whether it writes to a cell, field, array or table.
pub fn is_store(mut term: &Node) -> bool {
    while let Kind::Apply(function, _) = &*term.kind {
        term = function;
    }
    match &*term.kind {
        Kind::Global(global, _) => {
            matches!(
                &**global.name(),
                ":=" | "Array.set" | "Array.fill" | "Hashtbl.add" | "Hashtbl.replace"
            )
        }
        kind => matches!(kind, Kind::Assign(..) | Kind::SetField(..)),
    }
}

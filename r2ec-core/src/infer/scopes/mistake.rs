//! What went wrong, as data.

use super::graph::{Relation, Target};
use super::layout::Choice;
use super::plan::{Purpose, Site};
use super::repair::Trace;
use super::tree::{Opener, Scope};
use super::{Inference, Node};
use crate::explicit::Kind;
use crate::source::Span;
use crate::types::ScopeId;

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

/// A scope gets somewhere that it must not.
pub struct Leak<'a> {
    pub culprit: Opener<'a>,
    pub id: Option<ScopeId>,
    /// The stage that the culprit belongs to.
    pub stage: u32,
    /// The use of the variable that put it into code, and the stage of that use.
    pub mention: Option<(&'a Node, u32)>,
    /// The last term that moved the code, if that is not where it ends up.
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
    /// It must be valid in the scope that this opens.
    Scope(Opener<'a>),
    /// Only the taker is known.
    Taker,
}

impl<'a> Inference<'a> {
    pub(super) fn ending(&self, Trace { failure, path, .. }: &Trace<'a>) -> Ending<'a> {
        let last = self.graph.steps[failure.last.0 as usize];
        let placed = path.iter().rev().take_while(|step| std::ptr::eq(step.why, last.why));
        if let Some(pin) = placed.map(|step| step.entered).find_map(|entered| self.pin(entered)) {
            return pin.reason.ending;
        }
        let tree = &self.graph.tree;
        let passed_locus = path.iter().rev().find_map(|step| match self.graph.target(step.entered) {
            Target::Rigid(scope) => {
                Some(tree[scope].opener).filter(|o| matches!(o, Opener::Parameter { locus: true, .. }))
            }
            _ => None,
        });
        let obstacle = match (self.place(last.entered), failure.barrier) {
            (Some(place), Some(barrier)) if matches!(place.position.choice, Choice::Written(_)) => {
                Obstacle::Written(place.site.term.0, tree[barrier].id)
            }
            (_, Some(barrier)) if matches!(*last.why.kind, Kind::Instantiate(..)) => {
                Obstacle::Written(last.why, tree[barrier].id)
            }
            (_, Some(_)) if let Some(locus) = passed_locus => Obstacle::Scope(locus),
            (Some(place), None) => Obstacle::Outlives(place.site),
            (Some(place), Some(_)) if matches!(place.site.purpose, Purpose::TypeArgument(_)) => {
                Obstacle::Outlives(place.site)
            }
            (_, Some(barrier)) => Obstacle::Scope(tree[barrier].opener),
            (None, None) => Obstacle::Taker,
        };
        Ending { taker: last.why, obstacle, nested: path.iter().any(|step| step.relation == Relation::See) }
    }

    /// Records a failure that nothing can mend.
    pub(super) fn blame(&mut self, Trace { failure, path, .. }: &Trace<'a>, ending: Ending<'a>) {
        let rigid =
            |classifier| if let Target::Rigid(scope) = self.graph.target(classifier) { Some(scope) } else { None };
        let tree = &self.graph.tree;
        let first = path.first();
        let scope =
            first.and_then(|step| rigid(step.left)).filter(|&scope| scope != Scope::TOP).unwrap_or(failure.scope);
        let mention = first.and_then(|step| {
            let Kind::Var(var, _) = &*step.why.kind else { return None };
            (self.variables.get(var)?.scope == scope).then_some((step.why, tree[rigid(step.entered)?].stage))
        });
        let handed = path.last().map(|step| step.why).filter(|&why| !std::ptr::eq(why, ending.taker));
        let entry = &tree[scope];
        let leak = Leak { culprit: entry.opener, id: entry.id, stage: entry.stage, mention, handed, ending };
        self.mistakes.push(Mistake::Leak(Box::new(leak)));
    }
}

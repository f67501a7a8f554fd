//! The least solution of the pending constraints.
//!
//! Unknowns start at `!` and only rise. `⪯` is a tree whose ancestors open first, so of two scopes that
//! must both reach an unknown, the later is its value and the earlier must reach the later: there is no
//! choice to make. Later scopes move first, which raises each unknown once. `⊆` does leave a choice, so it
//! waits until `⪯` has settled, and then takes the earliest scope that will do.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::graph::{Flow, Graph, Relation, Step, StepId, Target, UnknownId};
use super::tree::{Opener, Scope};
use crate::types::Classifier;

/// A scope that could not get where it had to.
#[derive(Clone, Copy)]
pub struct Failure {
    pub scope: Scope,
    pub last: StepId,
    /// The way taken by the value of an unknown that it met.
    pub rival: Option<StepId>,
    /// The rigid classifier that stopped it, unless that was an unknown made outside it.
    pub barrier: Option<Scope>,
}

/// `scope` is about to take `step`.
#[derive(Clone, Copy)]
struct Task<'a> {
    scope: Scope,
    step: Step<'a>,
    rival: Option<StepId>,
}

/// What the solver has yet to do. It is kept between calls only for its memory.
#[derive(Default)]
pub struct Agenda<'a> {
    tasks: Vec<Task<'a>>,
    /// `⪯` before `⊆`, later scopes first, and then in order of arrival, so that paths are short.
    queue: BinaryHeap<(bool, Scope, Reverse<usize>)>,
}

struct Solver<'g, 'a> {
    graph: &'g mut Graph<'a>,
    failures: Vec<Failure>,
}

/// Where a walk goes from a rigid classifier.
enum Next {
    Arrived,
    Blocked,
    /// To the base of this head.
    Through(Scope),
}

impl Graph<'_> {
    /// Enforces what is pending, but for the first `waiting`. A constraint that fails is left unmet.
    pub fn solve(&mut self, waiting: usize) -> Vec<Failure> {
        let mut solver = Solver {
            graph: self,
            failures: Vec::new(),
        };
        for index in waiting..solver.graph.pending.len() {
            solver.follow(solver.graph.flows[solver.graph.pending[index].index()]);
        }
        while let Some((_, _, Reverse(task))) = solver.graph.agenda.queue.pop() {
            solver.walk(solver.graph.agenda.tasks[task]);
        }
        solver.graph.pending.truncate(waiting);
        solver.graph.agenda.tasks.clear();
        solver.failures
    }
}

impl<'a> Solver<'_, 'a> {
    fn follow(&mut self, flow: Flow<'a>) {
        let (scope, before) = match self.graph.target(flow.from) {
            Target::Rigid(scope) => (scope, None),
            Target::Unknown(unknown) => {
                let unknown = &self.graph.unknowns[unknown.index()];
                (unknown.value, unknown.cause)
            }
            Target::Bound { .. } => return,
        };
        let step = Step {
            before,
            left: flow.from,
            entered: flow.to,
            relation: flow.relation,
            why: flow.why,
        };
        self.schedule(Task {
            scope,
            step,
            rival: None,
        });
    }

    fn schedule(&mut self, task: Task<'a>) {
        if task.scope != Scope::TOP {
            let Agenda { tasks, queue } = &mut self.graph.agenda;
            queue.push((
                task.step.relation == Relation::Reach,
                task.scope,
                Reverse(tasks.len()),
            ));
            tasks.push(task);
        }
    }

    fn record(&mut self, step: Step<'a>) -> StepId {
        self.graph.work += 1;
        self.graph.steps.push(step);
        StepId::new(self.graph.steps.len() - 1)
    }

    /// Goes up `⪯` from where the task enters, until it finds the scope or an unknown to raise.
    fn walk(
        &mut self,
        Task {
            scope,
            mut step,
            mut rival,
        }: Task<'a>,
    ) {
        let recorded = self.graph.steps.len();
        loop {
            let last = self.record(step);
            let at = match self.graph.target(step.entered) {
                Target::Bound { .. } => return,
                Target::Rigid(at) => at,
                Target::Unknown(id) => {
                    let unknown = &self.graph.unknowns[id.index()];
                    if !self.graph.tree.encloses(scope, unknown.home) {
                        return self.failures.push(Failure {
                            scope,
                            last,
                            rival: None,
                            barrier: None,
                        });
                    } else if unknown.value < scope {
                        return self.raise(id, scope, last);
                    }
                    rival = unknown.cause;
                    unknown.value
                }
            };
            let head = match self.next(scope, step.relation, at) {
                Next::Arrived => return self.graph.steps.truncate(recorded),
                Next::Blocked => {
                    return self.failures.push(Failure {
                        scope,
                        last,
                        rival,
                        barrier: Some(at),
                    });
                }
                Next::Through(head) => &self.graph.tree[head],
            };
            let why = if let Opener::Quote(taker) = head.opener {
                taker
            } else {
                step.why
            };
            step = Step {
                before: Some(last),
                left: Classifier::Top,
                entered: head.base,
                why,
                ..step
            };
        }
    }

    fn next(&self, scope: Scope, relation: Relation, at: Scope) -> Next {
        let tree = &self.graph.tree;
        let head = tree[at].head;
        match relation {
            _ if scope > at => Next::Blocked,
            _ if scope < tree[head].first => Next::Through(head),
            Relation::Reach if tree[scope].head == head => Next::Arrived,
            Relation::Reach => Next::Blocked,
            Relation::See => tree
                .hidden_behind(scope, at)
                .map_or(Next::Arrived, Next::Through),
        }
    }

    fn raise(&mut self, id: UnknownId, scope: Scope, last: StepId) {
        let step = self.graph.steps[last.index()];
        let unknown = &mut self.graph.unknowns[id.index()];
        let value = match step.relation {
            Relation::Reach => scope,
            Relation::See => self
                .graph
                .tree
                .first_to_see(scope, unknown.home, unknown.stage),
        };
        let (old, old_cause, mut next) = (unknown.value, unknown.cause, unknown.flows);
        (unknown.value, unknown.cause) = (value, Some(last));
        self.graph.trail.push((id, old, old_cause));
        if old != Scope::TOP || value != scope {
            let onward = Step {
                left: Classifier::Top,
                entered: self.graph.rigid(value),
                ..step
            };
            let step = Step {
                before: old_cause,
                relation: Relation::Reach,
                ..onward
            };
            self.schedule(Task {
                scope: old,
                step,
                rival: Some(last),
            });
            self.schedule(Task {
                scope,
                step: Step {
                    before: Some(last),
                    ..onward
                },
                rival: None,
            });
        }
        while let Some(flow) = next {
            let flow = self.graph.flows[flow.index()];
            self.follow(flow);
            next = flow.sibling;
        }
    }
}

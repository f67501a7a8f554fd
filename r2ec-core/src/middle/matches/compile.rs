//! From rows to states.
//!
//! The first row chooses what to test. The rows after it share that switch for as long as they test
//! the same register, and each case goes on with its own rows. The others make the next attempt.
//! Work waits on a list rather than on the stack, since patterns may nest to any depth.

use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::{
    Automaton, Key, Label, MatchCase, MatchState, Register, Registers, StateId, Switch,
};
use super::row::{Keys, PatternRow, PendingTest, RowGoal};
use crate::erased::{Arm, Pattern, PatternKind};
use crate::middle::visit::{reads_state, subpatterns};

/// How the alternatives in an arm's pattern may reach that arm.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ArmEntries {
    /// Each may jump to it from a switch that other arms share. That suits a back end with `goto`.
    Several,
    /// They meet first, so every [`MatchState::Join`] has one label and serves one or-pattern.
    One,
}

impl<'t> Automaton<'t> {
    /// Takes the first of `arms` that matches.
    pub fn of_arms(arms: &'t [Arm], entries: ArmEntries) -> Self {
        let has_label = |arm: &Arm| {
            entries == ArmEntries::Several
                && subpatterns(&arm.pattern).any(|part| matches!(part.kind(), PatternKind::Or(..)))
        };
        // Arms share tests in runs. A guard ends a run if it could change what the run has read, or
        // if it stands at a label, from where failing leads past all of the run.
        let is_stateful = arms.iter().any(|arm| arm.guard.is_some())
            && arms.iter().any(|arm| reads_state(&arm.pattern));
        let runs =
            arms.split_inclusive(|arm| arm.guard.is_some() && (is_stateful || has_label(arm)));

        let (mut compiler, mut indices, mut attempts) = (MatchCompiler::new(), 0.., Vec::new());
        for run in runs {
            let (mut rows, mut labels) = (Vec::with_capacity(run.len()), Vec::new());
            for (arm, index) in run.iter().zip(&mut indices) {
                let (test, mut goal) = (
                    PendingTest {
                        subject: Register::SUBJECT,
                        pattern: &arm.pattern,
                    },
                    RowGoal::Arm(index),
                );
                if has_label(arm) {
                    let label = compiler.label(&arm.pattern, PatternRow::done(Vec::new(), goal));
                    goal = RowGoal::Label(label.next);
                    labels.push(label);
                }
                rows.push(PatternRow::new(test, goal));
            }
            let first = compiler.later(rows);
            attempts.push(if labels.is_empty() {
                first
            } else {
                compiler.add(MatchState::Join(first, labels))
            });
        }
        compiler.finish(attempts)
    }

    /// Matches the pattern of a `let`, as the arm with the index 0.
    pub fn of_pattern(pattern: &'t Pattern) -> Self {
        let mut compiler = MatchCompiler::new();
        let first = compiler.later(vec![PatternRow::new(
            PendingTest {
                subject: Register::SUBJECT,
                pattern,
            },
            RowGoal::Arm(0),
        )]);
        compiler.finish(vec![first])
    }
}

struct MatchCompiler<'t> {
    automaton: Automaton<'t>,
    /// The states that are still to be made, each with its rows in order.
    pending: Vec<(StateId, Vec<PatternRow<'t>>)>,
}

/// The rows that one case of a switch goes on with.
struct CaseRows<'t> {
    keys: Keys<'t>,
    /// How many keys that is, when each character counts as one.
    width: usize,
    fields: Registers,
    rows: Vec<PatternRow<'t>>,
}

impl<'t> MatchCompiler<'t> {
    fn new() -> Self {
        let automaton = Automaton {
            states: vec![MatchState::Attempts(Vec::new())],
            register_count: 1,
        };
        Self {
            automaton,
            pending: Vec::new(),
        }
    }

    fn finish(mut self, attempts: Vec<StateId>) -> Automaton<'t> {
        while let Some((state, rows)) = self.pending.pop() {
            self.automaton.states[state.0] = self.attempts(rows);
        }
        let states = &mut self.automaton.states;
        match attempts[..] {
            [only] => states.swap(Automaton::START.0, only.0),
            _ => states[Automaton::START.0] = MatchState::Attempts(attempts),
        }
        self.automaton
    }

    fn add(&mut self, state: MatchState<'t>) -> StateId {
        self.automaton.states.push(state);
        StateId(self.automaton.states.len() - 1)
    }

    /// The state that will try `rows`.
    fn later(&mut self, rows: Vec<PatternRow<'t>>) -> StateId {
        let state = self.add(MatchState::Attempts(Vec::new()));
        self.pending.push((state, rows));
        state
    }

    fn registers(&mut self, count: usize) -> Registers {
        let first = self.automaton.register_count;
        self.automaton.register_count += count;
        Registers { first, count }
    }

    /// A label that takes the variables of `pattern`, and goes on with `row`. Alternatives may bind
    /// the variables in any order, so labels and jumps both list them by id.
    fn label(&mut self, pattern: &'t Pattern, mut row: PatternRow<'t>) -> Label {
        let mut vars = pattern.vars();
        vars.sort_unstable_by_key(|var| var.id);
        let params = self.registers(vars.len());
        row.bound.extend(vars.into_iter().zip(params.iter()));
        Label {
            params,
            next: self.later(vec![row]),
        }
    }

    fn attempts(&mut self, rows: Vec<PatternRow<'t>>) -> MatchState<'t> {
        let mut stack = Vec::with_capacity(rows.len());
        rows.into_iter()
            .rev()
            .for_each(|row| row.push_spread(&mut stack));
        let mut attempts = Vec::new();
        while let Some(first) = stack.pop() {
            let attempt = self.attempt(first, &mut stack);
            if attempts.is_empty() && stack.is_empty() {
                return attempt;
            }
            attempts.push(self.add(attempt));
        }
        MatchState::Attempts(attempts)
    }

    /// Tries `first`, and with it as many rows from the top of `stack` as can share its test.
    fn attempt(
        &mut self,
        mut first: PatternRow<'t>,
        stack: &mut Vec<PatternRow<'t>>,
    ) -> MatchState<'t> {
        let Some(test) = first.next_test() else {
            return match first.goal {
                RowGoal::Arm(index) => MatchState::Accept(index, first.bound),
                RowGoal::Label(label) => {
                    first.bound.sort_unstable_by_key(|(var, _)| var.id);
                    MatchState::Jump(label, first.bound)
                }
            };
        };
        let Some(keys) = test.keys() else {
            // The or-pattern is matched by itself, and the rest of the row waits at a label.
            first.remove(test);
            let label = self.label(test.pattern, first);
            return MatchState::Join(
                self.later(vec![PatternRow::new(test, RowGoal::Label(label.next))]),
                vec![label],
            );
        };
        stack.push(first);
        let key = keys[0];
        let cases = if key.always_fits() {
            vec![self.unpack(test.subject, keys, stack)]
        } else {
            self.partition(test.subject, stack)
        };
        let is_exhaustive = key.possibilities() == Some(cases.iter().map(|case| case.width).sum());
        let case = |CaseRows {
                        keys, fields, rows, ..
                    }| MatchCase {
            keys,
            fields,
            next: self.later(rows),
        };
        MatchState::Switch(Switch {
            subject: test.subject,
            cases: cases.into_iter().map(case).collect(),
            is_exhaustive,
        })
    }

    /// Takes a tuple or record apart. That cannot fail, so it serves every row.
    fn unpack(
        &mut self,
        subject: Register,
        keys: Keys<'t>,
        stack: &mut Vec<PatternRow<'t>>,
    ) -> CaseRows<'t> {
        let (fields, mut rows) = (self.registers(keys[0].field_count()), std::mem::take(stack));
        rows.reverse();
        for row in &mut rows {
            if let Some(test) = row.simple_test_of(subject) {
                row.remove(test);
                row.add_parts(test.pattern, fields);
            }
        }
        CaseRows {
            keys,
            width: 1,
            fields,
            rows,
        }
    }

    /// Takes rows for as long as they test `subject` for sets of keys that are the same or
    /// disjoint.
    fn partition(
        &mut self,
        subject: Register,
        stack: &mut Vec<PatternRow<'t>>,
    ) -> Vec<CaseRows<'t>> {
        let (mut cases, mut case_of) = (Vec::<CaseRows<'t>>::new(), FxHashMap::default());
        while let Some(test) = stack.last().and_then(|row| row.test_of(subject))
            && let Some(keys) = test.keys()
        {
            let singles = single_keys(&keys);
            let known = case_of.get(&singles[0]).copied();
            if singles[1..]
                .iter()
                .any(|key| case_of.get(key).copied() != known)
                || known.is_some_and(|index: usize| cases[index].width != singles.len())
            {
                break;
            }
            let index = known.unwrap_or_else(|| {
                case_of.extend(singles.iter().map(|&key| (key, cases.len())));
                let fields = self.registers(if let [only] = keys[..] {
                    only.field_count()
                } else {
                    0
                });
                cases.push(CaseRows {
                    keys,
                    width: singles.len(),
                    fields,
                    rows: Vec::with_capacity(1),
                });
                cases.len() - 1
            });
            let Some(mut row) = stack.pop() else { break };
            row.remove(test);
            row.add_parts(test.pattern, cases[index].fields);
            cases[index].rows.push(row);
        }
        cases
    }
}

/// The same set of values, with a key for each character, so that different keys never overlap.
fn single_keys<'t>(keys: &Keys<'t>) -> Keys<'t> {
    let mut singles = Keys::new();
    for &key in keys {
        match key {
            Key::Chars(low, high) => {
                singles.extend((low..=high).map(|char| Key::Chars(char, char)))
            }
            _ => singles.push(key),
        }
    }
    if keys.len() > 1 && singles.len() > keys.len() {
        let mut seen = FxHashSet::default();
        singles.retain(|key| seen.insert(*key));
    }
    singles
}

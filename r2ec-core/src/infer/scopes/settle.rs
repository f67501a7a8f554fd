//! Attempts: checking a part of the program until no repair changes it.

use super::Inference;
use super::graph::Time;
use super::template::Haste;

/// A part of the program that can be checked again by itself.
pub struct Unit {
    start: Time,
    /// Whether a repair has changed something that this attempt has already passed.
    outdated: bool,
}

impl<'a> Inference<'a> {
    pub(super) fn now(&mut self) -> Time {
        self.clock.0 += 1;
        self.clock
    }

    /// Runs `attempt` and solves its constraints, again for as long as that leads to repairs inside it. A repair
    /// further out waits until the unit around it is finished, so that one more attempt serves all of those.
    pub(super) fn settle<T>(&mut self, mut attempt: impl FnMut(&mut Self) -> T) -> T {
        let (waiting, drafted) = (self.graph.pending.len(), self.draft.len());
        let (spot, snapshot) = (self.graph.tree.spot(), self.graph.snapshot());
        let (places, mistakes, start) = (self.places.len(), self.mistakes.len(), self.now());
        let (mut attempts, mut wasted) = (0, 0);
        loop {
            let (work, patience) = (self.graph.work, self.patience);
            self.units.push(Unit {
                start,
                outdated: false,
            });
            let output = attempt(self);
            if self.graph.pending.len() > waiting {
                let failures = self.graph.solve(waiting);
                self.repair(&failures);
            }
            if self.units.pop().is_some_and(|unit| !unit.outdated) || self.patience == 0 {
                return output;
            }
            (attempts, wasted) = (attempts + 1, wasted + self.graph.work - work);
            self.patience = patience.saturating_sub(self.graph.work - work);
            self.haste = self.haste.max(haste(attempts, wasted));
            self.graph.tree.leave(spot);
            self.graph.undo(&snapshot);
            self.draft.truncate(drafted);
            self.places.truncate(places);
            self.mistakes.truncate(mistakes);
        }
    }

    /// Runs `attempt` as a unit if the only one around it is the whole program.
    pub(super) fn apart<T>(&mut self, mut attempt: impl FnMut(&mut Self) -> T) -> T {
        if self.units.len() == 1 {
            self.settle(attempt)
        } else {
            attempt(self)
        }
    }

    /// Asks for another attempt at the smallest unfinished unit that covers what was checked at `time`.
    pub(super) fn outdate(&mut self, time: Time) {
        let covering = self.units.partition_point(|unit| unit.start <= time);
        if let Some(unit) = self.units.get_mut(covering.saturating_sub(1)) {
            unit.outdated = true;
        }
    }
}

/// A need for polymorphism can pass back along a chain of definitions, by one in each attempt.
fn haste(attempts: u32, wasted: u64) -> Haste {
    match attempts {
        _ if wasted < 100_000 => Haste::None,
        ..5 => Haste::None,
        5..10 => Haste::Results,
        10.. => Haste::All,
    }
}

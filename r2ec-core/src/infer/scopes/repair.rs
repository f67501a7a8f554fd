//! From a failed constraint to a change of plan, or to a mistake.
//!
//! A failure comes with the positions that the scope went through, and each suggests repairs. Opening an arrow
//! only makes room, and a copy only forgets what other uses need. Lowering a position is the one repair that can
//! shut out something else, so it leaves a pin that says what else was on offer. A later failure that has no
//! offer of its own takes one from the pins in its way, and pulls them out.

use std::rc::Rc;

use super::Inference;
use super::graph::{Step, StepId, Target, Time};
use super::layout::Key;
use super::plan::{At, Offer, Pin, Plan, Purpose, Rank, Reason, Repair, Site};
use super::solve::Failure;
use super::template::{Place, Style};
use super::tree::Opener;
use crate::explicit::Kind;
use crate::types::Classifier;

/// A failure with its paths written out, the first step first.
pub struct Trace<'a> {
    pub failure: Failure,
    pub path: Vec<Step<'a>>,
    rival: Vec<Step<'a>>,
    /// The best first.
    offers: Vec<Offer<'a>>,
}

impl Trace<'_> {
    fn rank(&self) -> Option<Rank> {
        self.offers.first().map(|offer| offer.rank)
    }

    fn classifiers(&self) -> impl Iterator<Item = Classifier> {
        self.path
            .iter()
            .chain(&self.rival)
            .flat_map(|step| [step.left, step.entered])
    }
}

impl<'a> Inference<'a> {
    pub(super) fn repair(&mut self, failures: &[Failure]) {
        let mut traces = Vec::new();
        for &failure in failures {
            // Many failures may share one long path. Those left out come back in the next attempt.
            let before = self.graph.work;
            traces.push(self.trace(failure));
            self.patience = self
                .patience
                .saturating_sub((self.graph.work - before).saturating_sub(FREE_STEPS));
            if self.patience == 0 {
                break;
            }
        }
        traces.sort_by_key(|trace| (trace.rank().is_none(), trace.rank()));
        for batch in traces.chunk_by(|a, b| a.rank() == b.rank()) {
            // A better repair has changed the way that the others took, so they may not fail again.
            let current = batch.iter().filter(|trace| !self.is_stale(trace));
            let reasons = current.map(|trace| (trace, self.reason(trace)));
            let decided: Vec<_> = reasons
                .map(|(trace, reason)| (trace, self.second_thought(&reason), reason))
                .collect();
            decided
                .into_iter()
                .for_each(|(trace, inherited, reason)| self.mend(trace, inherited, &reason));
        }
    }

    fn trace(&mut self, failure: Failure) -> Trace<'a> {
        let (path, rival) = (self.path(Some(failure.last)), self.path(failure.rival));
        let mut trace = Trace {
            failure,
            path,
            rival,
            offers: Vec::new(),
        };
        let (mut offers, made) = (self.redirections(&trace), self.now());
        for path in [&trace.path, &trace.rival] {
            for (index, step) in path.iter().enumerate().rev() {
                self.offers_of(step, index == 0, &mut offers);
            }
        }
        trace.offers = self.ranked(&trace, offers, made);
        trace
    }

    /// The offers worth keeping, the best first. Those at the position where the scope got stuck go up in rank.
    fn ranked(
        &self,
        trace: &Trace<'a>,
        offers: Vec<(Repair<'a>, Rank, Time)>,
        made: Time,
    ) -> Vec<Offer<'a>> {
        let end = self.graph.steps[trace.failure.last.index()].entered;
        let (via, place) = (
            self.graph.via(end).map(|(term, _)| At(term)),
            self.place(end),
        );
        let opening =
            place.and_then(|place| Some(Repair::Open(place.site, place.position.opening?)));
        let generic =
            place.is_some_and(|place| matches!(place.site.purpose, Purpose::TypeArgument(_)));
        let definite = self.pin(end).is_some_and(|pin| pin.reason.definite);
        let detours = self
            .detours
            .get(&At(self.ending(trace).taker))
            .map_or(0, |&(count, _)| count);
        let mut ranked: Vec<Offer<'a>> = Vec::new();
        for (repair, rank, built) in offers {
            let rank = match repair {
                Repair::Copy(term) if Some(term) == via && definite => continue,
                Repair::Open(..) if Some(repair) == opening => Rank::OpenEnd,
                Repair::Copy(term) if Some(term) == via && generic => Rank::CopyGeneric,
                Repair::Copy(term) if Some(term) == via => Rank::CopyEnd,
                _ if rank >= Rank::CopyWay && detours >= DETOURS => continue,
                // A copy has one use, so there are no calls to tell apart.
                Repair::Open(..) if detours > 0 => continue,
                _ => rank,
            };
            if ranked.last().is_none_or(|last| last.repair != repair) {
                ranked.push(Offer {
                    repair,
                    rank,
                    built,
                    made,
                });
            }
        }
        ranked.sort_by_key(|offer| offer.rank);
        ranked
    }

    fn path(&mut self, last: Option<StepId>) -> Vec<Step<'a>> {
        let step = |id: StepId| self.graph.steps[id.index()];
        let mut path: Vec<_> =
            std::iter::successors(last.map(step), |later| later.before.map(step)).collect();
        self.graph.work += path.len() as u64;
        path.reverse();
        path
    }

    fn offers_of(
        &mut self,
        step: &Step<'a>,
        first: bool,
        offers: &mut Vec<(Repair<'a>, Rank, Time)>,
    ) {
        if let Some(place) = self.place(step.entered)
            && let Some(arrow) = place.position.opening
        {
            offers.push((Repair::Open(place.site, arrow), Rank::OpenWay, place.built));
        }
        if let Some(place) = self.place(step.left)
            && let Some(level) = place.position.level
        {
            let shared = place.style == Style::Definition && self.graph.via(step.left).is_some();
            let rank = match (shared, first) {
                (true, _) => Rank::LowerShared,
                (false, true) => Rank::LowerSource,
                (false, false) => Rank::LowerExit,
            };
            offers.push((
                Repair::Lower(place.site, place.position.key, level),
                rank,
                place.built,
            ));
        }
        for (term, built) in [step.entered, step.left]
            .map(|end| self.graph.via(end))
            .into_iter()
            .flatten()
        {
            if self.copy_size(term).is_some() {
                offers.push((Repair::Copy(At(term)), Rank::CopyWay, built));
            }
        }
    }

    /// If one parameter of an abstraction had to reach another, either end could use the other's.
    fn redirections(
        &self,
        Trace { failure, path, .. }: &Trace<'a>,
    ) -> Vec<(Repair<'a>, Rank, Time)> {
        let tree = &self.graph.tree;
        let fellow = |&other: &_| {
            matches!(tree[other].opener, Opener::Parameter { .. })
                && tree[other].first == tree[failure.scope].first
        };
        let (Some(other), Some(first), Some(last)) =
            (failure.barrier.filter(fellow), path.first(), path.last())
        else {
            return Vec::new();
        };
        let deeper = failure.scope.since(other);
        let ends = [
            (first.left, failure.scope, deeper),
            (last.entered, other, -deeper),
        ];
        let redirect = |(end, scope, deeper): (Classifier, _, i64)| {
            let Place {
                site,
                position,
                built,
                ..
            } = *self.place(end)?;
            let depth = u32::try_from(i64::from(position.depth) + deeper).ok()?;
            let untried = self
                .plans
                .get(&site)
                .is_none_or(|plan| !plan.depths.contains_key(&position.key));
            (untried && position.level.is_some() && self.graph.target(end) == Target::Rigid(scope))
                .then_some((
                    Repair::Redirect(site, position.key, depth),
                    Rank::Redirect,
                    built,
                ))
        };
        ends.into_iter().filter_map(redirect).collect()
    }

    fn is_stale(&self, trace: &Trace<'a>) -> bool {
        trace.classifiers().any(|classifier| {
            let changed = |place: &Place<'a>| {
                self.plans
                    .get(&place.site)
                    .is_some_and(|plan| plan.changed > place.built)
            };
            self.place(classifier).is_some_and(changed)
                || self
                    .graph
                    .via(classifier)
                    .is_some_and(|(term, _)| self.copies.is_replaced(term))
        })
    }

    pub(super) fn pin(&self, classifier: Classifier) -> Option<&Pin<'a>> {
        let place = self.place(classifier)?;
        self.plans.get(&place.site)?.pins.get(&place.position.key)
    }

    fn reason(&self, trace: &Trace<'a>) -> Rc<Reason<'a>> {
        let end = self.graph.steps[trace.failure.last.index()].entered;
        let older = match (self.pin(end), self.place(end)) {
            (Some(pin), _) => pin.reason.definite,
            (None, place) => {
                place.is_some_and(|place| matches!(*place.site.term.0.kind, Kind::Ref(_)))
            }
        };
        let definite = older && trace.failure.barrier.is_none() && trace.offers.len() == 1;
        let mut reason = Reason {
            alternatives: Vec::new(),
            pins: Vec::new(),
            definite,
            ending: self.ending(trace),
        };
        if trace.rank().is_some_and(|rank| rank <= Rank::Redirect) {
            return Rc::new(reason);
        }
        reason
            .alternatives
            .extend(trace.offers.iter().skip(1).take(REMEMBERED));
        for classifier in trace.classifiers() {
            if let (Some(place), Some(pin)) = (self.place(classifier), self.pin(classifier)) {
                for &own in [(place.site, place.position.key, place.built)]
                    .iter()
                    .chain(&pin.reason.pins)
                {
                    if reason.pins.len() < REMEMBERED
                        && reason
                            .pins
                            .iter()
                            .all(|&(site, key, _)| (site, key) != (own.0, own.1))
                    {
                        reason.pins.push(own);
                    }
                }
                for offer in &pin.reason.alternatives {
                    let known = reason
                        .alternatives
                        .iter()
                        .any(|known| known.repair == offer.repair);
                    reason.alternatives.extend(
                        (!known && reason.alternatives.len() < 2 * REMEMBERED).then_some(offer),
                    );
                }
            }
        }
        reason.alternatives.sort_by_key(|offer| offer.rank);
        Rc::new(reason)
    }

    /// What to try in place of the pins in the way.
    fn second_thought(&self, reason: &Reason<'a>) -> Option<Offer<'a>> {
        let pulls = |(site, key, _): &(_, _, _)| {
            self.plans
                .get(site)
                .and_then(|plan| plan.pulls.get(key))
                .copied()
        };
        if reason.pins.is_empty() || reason.pins.iter().any(|pin| pulls(pin) >= Some(PULLS)) {
            return None;
        }
        // An offer that another failure has taken since is as good as new: the pins were made without it.
        let fresh = |offer: &&Offer<'a>| {
            self.taken
                .get(&offer.repair)
                .is_none_or(|&taken| taken > offer.made)
        };
        reason.alternatives.iter().find(fresh).copied()
    }

    fn mend(&mut self, trace: &Trace<'a>, inherited: Option<Offer<'a>>, reason: &Rc<Reason<'a>>) {
        let harmful = |own: &Offer| {
            own.rank == Rank::LowerShared && inherited.is_some_and(|other| other.rank < own.rank)
        };
        match (trace.offers.first().filter(|own| !harmful(own)), inherited) {
            (Some(own), _) if own.rank == Rank::CopyWay => {
                let now = self.now();
                let (count, last) = self.detours.entry(At(reason.ending.taker)).or_default();
                (*count, *last) = (*count + u32::from(*last < own.made), now);
                trace
                    .offers
                    .iter()
                    .filter(|offer| offer.rank == own.rank)
                    .for_each(|offer| self.take(offer, reason));
            }
            (Some(own), _) => self.take(own, reason),
            (None, Some(inherited)) => {
                reason
                    .pins
                    .iter()
                    .for_each(|&(site, key, built)| self.unpin(site, key, built));
                self.taken.insert(inherited.repair, Time::default());
                self.take(&inherited, reason);
            }
            (None, None) => self.blame(trace, reason.ending),
        }
    }

    fn plan(&mut self, site: Site<'a>) -> &mut Plan<'a> {
        let now = self.now();
        let plan = self.plans.entry(site).or_default();
        plan.changed = now;
        plan
    }

    fn unpin(&mut self, site: Site<'a>, key: Key, built: Time) {
        let plan = self.plan(site);
        *plan.pulls.entry(key).or_default() += u32::from(plan.pins.remove(&key).is_some());
        self.outdate(built);
    }

    fn take(&mut self, offer: &Offer<'a>, reason: &Rc<Reason<'a>>) {
        let now = self.now();
        self.taken.entry(offer.repair).or_insert(now);
        self.outdate(offer.built);
        match offer.repair {
            Repair::Open(site, arrow) => _ = self.plan(site).open.insert(arrow),
            Repair::Redirect(site, key, depth) => {
                _ = self.plan(site).depths.entry(key).or_insert(depth)
            }
            Repair::Copy(At(term)) => {
                self.copy(
                    term,
                    if offer.rank == Rank::CopyGeneric {
                        Style::Combinator
                    } else {
                        Style::Plain
                    },
                );
            }
            Repair::Lower(site, key, ceiling) => {
                let pins = &mut self.plan(site).pins;
                if pins.get(&key).is_none_or(|pin| ceiling < pin.ceiling) {
                    pins.insert(
                        key,
                        Pin {
                            ceiling,
                            reason: Rc::clone(reason),
                        },
                    );
                }
            }
        }
    }
}

/// How many layers of calls are copied in search of a way round. A real leak goes through every copy.
const DETOURS: u32 = 4;

/// How often a pin may be pulled out, which is what makes the search end.
const PULLS: u32 = 4;

/// How many offers and pins a reason keeps, so that a long chain of them stays linear.
const REMEMBERED: usize = 32;

/// Reading a path this long costs no patience.
const FREE_STEPS: u64 = 64;

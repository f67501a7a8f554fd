//! The paper's context, less its types: every scope opened so far, and which are still open.
//!
//! Scopes are numbered in order of opening. A *run* is a line of scopes each directly inside the last,
//! such as the binders of one quotation. Only a run's head has a parent that may be unknown, so a walk
//! up `⪯` skips a whole run in one step.

use smallvec::SmallVec;

use super::Node;
use crate::explicit::Binder;
use crate::types::{Classifier, ScopeId, ScopeParam};

/// A rigid classifier, or the inside of a quotation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scope(u32);

impl Scope {
    pub const TOP: Self = Self(0);

    /// How many scopes were opened from `other` to this one.
    pub fn since(self, other: Self) -> i64 {
        i64::from(self.0) - i64::from(other.0)
    }
}

/// What opened a scope.
#[derive(Clone, Copy)]
pub enum Opener<'a> {
    Top,
    Variable(&'a Binder),
    /// A splice or a classifier abstraction.
    Construct(&'a Node),
    /// Not a classifier: it stands for its base, and remembers the term that takes the quotation.
    Quote(&'a Node),
    /// A parameter of an abstraction. `locus` tells that the abstracted function takes a locus.
    Parameter {
        term: &'a Node,
        locus: bool,
    },
}

pub struct Entry<'a> {
    /// What the kernel calls it. `!` and quotations have no id.
    pub id: Option<ScopeId>,
    pub opener: Opener<'a>,
    /// The stage of the variables that it is meant for.
    pub stage: u32,
    pub head: Scope,
    /// For a head, its parent in `⪯`.
    pub base: Classifier,
    /// For a head, the first scope that it sees without its base: itself, or a fellow parameter.
    pub first: Scope,
    /// The scope that was innermost when it opened.
    outer: Scope,
    /// The first scope opened after it closed.
    end: Scope,
    /// The nearest scope around it, or itself, that is of an earlier stage than its `outer`.
    turn: Scope,
    /// The nearest deep splice around it, or itself.
    deep: Option<Scope>,
    /// For a deep splice, the heads of the first quotation that it skips and of the one that it stands in.
    skipped: Option<(Scope, Scope)>,
}

/// A point of the program.
#[derive(Clone, Copy)]
pub struct Spot {
    /// The last scope opened, of any stage.
    pub innermost: Scope,
    /// The top of the classifier stack.
    pub here: Scope,
    pub stage: u32,
}

/// The scope of an abstraction, which opens right after its parameters.
#[derive(Clone, Copy)]
pub struct Abstraction {
    pub own: Scope,
    count: u32,
}

impl Abstraction {
    /// In written order.
    pub fn params(self) -> impl Iterator<Item = Scope> {
        (0..self.count).map(move |index| Scope(self.own.0 - 1 - index))
    }
}

type Stages = SmallVec<[Scope; 4]>;

pub struct Tree<'a> {
    entries: Vec<Entry<'a>>,
    /// The classifier stack.
    stages: Vec<Scope>,
    innermost: Scope,
    /// The scope that last had each id, unless that has been forgotten.
    by_id: Vec<Scope>,
}

const NEVER: Scope = Scope(u32::MAX);

impl<'a> std::ops::Index<Scope> for Tree<'a> {
    type Output = Entry<'a>;

    fn index(&self, scope: Scope) -> &Entry<'a> {
        &self.entries[scope.0 as usize]
    }
}

impl<'a> Tree<'a> {
    pub fn new() -> Self {
        let top = Scope::TOP;
        let entry = Entry {
            id: None,
            opener: Opener::Top,
            stage: 0,
            head: top,
            base: Classifier::Top,
            first: top,
            outer: top,
            end: NEVER,
            turn: top,
            deep: None,
            skipped: None,
        };
        Self {
            entries: vec![entry],
            stages: vec![top],
            innermost: top,
            by_id: Vec::new(),
        }
    }

    #[inline]
    pub fn spot(&self) -> Spot {
        let stage = self.stages.len() - 1;
        Spot {
            innermost: self.innermost,
            here: self.stages[stage],
            stage: stage as u32,
        }
    }

    /// The scope that will be opened next.
    pub fn next(&self) -> Scope {
        Scope(self.entries.len() as u32)
    }

    /// Opens the head of a run.
    fn open(
        &mut self,
        id: Option<ScopeId>,
        opener: Opener<'a>,
        stage: u32,
        base: Classifier,
    ) -> &mut Entry<'a> {
        let (own, outer) = (self.next(), self.innermost);
        let turn = if stage < self[outer].stage {
            own
        } else {
            self[outer].turn
        };
        let deep = self[outer].deep;
        if let Some(index) = id.map(|id| id.0 as usize) {
            if self.by_id.len() <= index {
                self.by_id.resize(2 * index + 1, NEVER);
            }
            self.by_id[index] = own;
        }
        self.innermost = own;
        let (head, first) = (own, own);
        self.entries.push(Entry {
            id,
            opener,
            stage,
            head,
            base,
            first,
            outer,
            end: NEVER,
            turn,
            deep,
            skipped: None,
        });
        &mut self.entries[own.0 as usize]
    }

    /// Opens a scope directly inside the current one.
    pub fn enter(&mut self, id: ScopeId, opener: Opener<'a>) -> Scope {
        let Spot { here, stage, .. } = self.spot();
        self.open(Some(id), opener, stage, Classifier::Top).head = self[here].head;
        self.stages[stage as usize] = self.innermost;
        self.innermost
    }

    pub fn enter_quote(&mut self, base: Classifier, taker: &'a Node) {
        self.open(None, Opener::Quote(taker), self.stages.len() as u32, base);
        self.stages.push(self.innermost);
    }

    /// Goes back `depth` stages, which must exist. Give the result to [`Tree::leave_splice`].
    pub fn enter_splice(&mut self, depth: u32, id: ScopeId, splice: &'a Node) -> (Spot, Stages) {
        let kept = self.stages.len() - depth as usize;
        let left = Stages::from_slice(&self.stages[kept..]);
        self.stages.truncate(kept);
        let spot = self.spot();
        let own = self.enter(id, Opener::Construct(splice));
        if let [first, .., last] = left[..] {
            let skipped = Some((self[first].head, self[last].head));
            let entry = &mut self.entries[own.0 as usize];
            (entry.deep, entry.skipped) = (Some(own), skipped);
        }
        (spot, left)
    }

    pub fn leave_splice(&mut self, (spot, left): (Spot, Stages)) {
        self.leave(spot);
        self.stages.extend_from_slice(&left);
    }

    /// Opens the parameters of an abstraction, each with its bound, and then its own scope. The last parameter
    /// is opened first, as each sees the next.
    pub fn enter_abstraction(
        &mut self,
        params: &[ScopeParam],
        id: ScopeId,
        term: &'a Node,
        locus: bool,
    ) -> Abstraction {
        let (first, stage) = (self.next(), self.spot().stage);
        for (index, param) in params.iter().enumerate().rev() {
            let opener = Opener::Parameter { term, locus };
            self.open(
                Some(param.scope),
                opener,
                stage + 1 + index as u32,
                param.bound,
            )
            .first = first;
        }
        Abstraction {
            own: self.enter(id, Opener::Construct(term)),
            count: params.len() as u32,
        }
    }

    /// What the kernel calls a scope of an abstraction.
    pub fn id(&self, scope: Scope) -> ScopeId {
        self[scope].id.expect("only `!` and quotations have no id")
    }

    /// Closes every scope opened since `spot`.
    #[inline]
    pub fn leave(&mut self, spot: Spot) {
        let end = self.next();
        while self.innermost != spot.innermost {
            let entry = &mut self.entries[self.innermost.0 as usize];
            (entry.end, self.innermost) = (end, entry.outer);
        }
        self.stages.truncate(spot.stage as usize);
        self.stages.push(spot.here);
    }

    /// Forgets `first` and every later scope. They must be closed.
    pub fn forget(&mut self, first: Scope) {
        self.entries.truncate(first.0 as usize);
    }

    /// Whether `scope` was open when `inner` was the innermost.
    pub fn encloses(&self, scope: Scope, inner: Scope) -> bool {
        scope <= inner && inner < self[scope].end
    }

    /// The scope that the program calls `written`, if it is open at `spot`.
    pub fn find(&self, written: Classifier, spot: Spot) -> Option<Scope> {
        let Classifier::Scope(id) = written else {
            return (written == Classifier::Top).then_some(Scope::TOP);
        };
        let scope = *self.by_id.get(id.0 as usize)?;
        (scope < self.next() && self[scope].id == Some(id) && self.encloses(scope, spot.innermost))
            .then_some(scope)
    }

    /// Whether every open scope is visible from `here`.
    pub fn sees_all(&self, here: Scope) -> bool {
        self[here].head == Scope::TOP && self[here].deep.is_none()
    }

    /// If a deep splice hides `seen` from `viewer`, the head of the quotation that the splice stands in.
    pub fn hidden_behind(&self, seen: Scope, viewer: Scope) -> Option<Scope> {
        let splices =
            std::iter::successors(self[viewer].deep, |&splice| self[self[splice].outer].deep);
        let mut skips = splices
            .take_while(|&splice| splice > seen)
            .filter_map(|splice| self[splice].skipped);
        skips
            .find(|&(first, last)| first <= seen && seen < last)
            .map(|(_, last)| last)
    }

    /// The first scope from `seen` to `inner` that is meant for `stage` or an earlier one.
    pub fn first_to_see(&self, seen: Scope, inner: Scope, stage: u32) -> Scope {
        if self[seen].stage <= stage {
            return seen;
        }
        let turns = std::iter::successors(Some(self[inner].turn), |&turn| {
            Some(self[self[turn].outer].turn)
        });
        let usable = |&turn: &Scope| self[turn].stage <= stage && self[turn].id.is_some();
        turns
            .take_while(|&turn| turn > seen)
            .filter(usable)
            .last()
            .unwrap_or(seen)
    }
}

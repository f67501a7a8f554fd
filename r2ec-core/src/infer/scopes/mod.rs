//! Classifier inference: from a program whose shapes are known to one that the kernel accepts.
//!
//! Once it is decided which function types are polymorphic, and which parameter each code type in them uses,
//! what remains is a set of constraints `a ⪯ b` and `a ⊆ b` with a least solution. Those decisions have no best
//! answer, though: a continuation must be polymorphic to be called under a binder, and must not be if it stores
//! its argument. So inference starts with as little polymorphism as is usual, and lets failures ask for more.
//!
//! 1. **Decorate** (`term`, `call`, `binding`). Walk the program with the paper's context (`tree`). Where a type
//!    is needed, make a *template* from the shape and the user's annotations (`sketch`, `layout`, `template`).
//!    Its free classifiers are unknowns, which can only become scopes that are open there: that is the rule
//!    that no scope escapes. No unknown stands for a bound classifier, so instantiation is substitution.
//!    Where two types meet, emit a coercion and its constraints (`subtype`).
//! 2. **Solve** (`graph`, `solve`). Raise unknowns from `!` as far as they must go, remembering the way that
//!    each scope took.
//! 3. **Repair** (`repair`, `plan`). A scope that gets stuck has a path, and the path suggests changes, in this
//!    order. *Open* an arrow that it entered as an argument: this finds the higher-rank types of continuations.
//!    *Redirect* a position to the parameter for another depth of code. *Lower* a position out of its `Forall`:
//!    this lets an argument be stored or run. *Copy* a definition to the use that the path crossed (`copy`).
//!    With nothing left to try, the path is the error message (`mistake`, `report`).
//! 4. **Retry** (`settle`). The value of each `let` is solved as soon as it has been walked, and only the
//!    smallest enclosing value that a repair touches is walked again. Repairs are kept and made in batches,
//!    so the time is close to linear. Copying and retrying both have a budget in proportion to the program.

mod binding;
mod call;
mod copy;
mod declare;
mod graph;
mod layout;
mod mistake;
mod plan;
mod repair;
mod report;
mod rewrite;
mod settle;
mod sketch;
mod solve;
mod subtype;
mod template;
mod term;
mod tree;

pub use declare::declare;
use rustc_hash::FxHashMap;
use typed_arena::Arena;

use self::binding::Variable;
use self::copy::Copies;
use self::graph::{Graph, Time};
use self::mistake::Mistake;
use self::plan::{Plan, Repair, Site};
use self::rewrite::Rewrite;
use self::settle::Unit;
use self::template::{Place, Style};
use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::explicit::{Item, Program, Shaped, Term, VarId};
use crate::types::{Classifier, ScopeId, ScopeNames, Type};

/// A term whose shape is known.
type Node = Term<Type>;

/// How much work may be thrown away, and how many nodes copied: so much, and so much more for each node.
const PATIENCE: (u64, u64) = (3_000_000, 300);
const COPYING: (u64, u64) = (20_000, 10);

struct Inference<'a> {
    graph: Graph<'a>,
    places: Vec<Place<'a>>,
    variables: FxHashMap<VarId, Variable<'a>>,
    mistakes: Vec<Mistake<'a>>,
    /// The unfinished units, the outermost first.
    units: Vec<Unit>,

    // The rest is never undone.
    plans: FxHashMap<Site<'a>, Plan<'a>>,
    copies: Copies<'a>,
    /// When each repair was first made.
    taken: FxHashMap<Repair<'a>, Time>,
    ids: Ids,
    clock: Time,
    /// How much more work may be thrown away.
    patience: u64,
}

/// The supply of new variables and scopes.
struct Ids {
    vars: u32,
    scopes: u32,
    names: ScopeNames,
}

impl Ids {
    fn var(&mut self) -> VarId {
        self.vars += 1;
        VarId(self.vars - 1)
    }

    fn scope(&mut self) -> ScopeId {
        self.scopes += 1;
        ScopeId(self.scopes - 1)
    }
}

/// Fills in every classifier, abstraction, instantiation and coercion.
pub fn infer(shaped: &Shaped) -> Result<Program, Error> {
    let arena = Arena::with_capacity(0);
    let mut inference = Inference::new(shaped, &arena);
    let (mut items, mut result) = inference.settle(|this| {
        let items: Vec<_> = shaped.items.iter().map(|item| this.item(item)).collect();
        // As a goal rather than a definition, so that the host gets a type with no `Forall` but the user's.
        (items, this.term(&shaped.result, &mut this.goal(None, &shaped.result, Style::Plain)))
    });
    if inference.patience == 0 {
        return Err(Diagnostic::new(ErrorCode::Limit, "inferring the scopes of this program takes too long")
            .label(&shaped.result.span, "")
            .hint("annotate the functions that take continuations, as in `(k : [h :> !](<int@h> -> <int@h>))`")
            .into());
    }
    if let Some(error) = inference.report() {
        return Err(error);
    }
    let Inference { mut graph, ids, .. } = inference;
    if graph.slot_count() > 0 {
        items.iter_mut().for_each(|item| rewrite::item(item, &mut graph));
        rewrite::term(&mut result, 0, &mut graph);
    }
    let (free, type_var_count) = (shaped.free.clone(), shaped.type_var_count);
    Ok(Program { free, items, result, names: ids.names, var_count: ids.vars, scope_count: ids.scopes, type_var_count })
}

impl<'a> Inference<'a> {
    fn new(shaped: &'a Shaped, arena: &'a Arena<Node>) -> Self {
        let mut values = vec![&shaped.result];
        for item in &shaped.items {
            match item {
                Item::Let(bindings) => values.extend(bindings.iter().map(|binding| &binding.value)),
                Item::LetRec(group) => values.extend(group.iter().map(|own| &own.value)),
                Item::Types(_) | Item::External(_) => {}
            }
        }
        let mut size = 0;
        for_each_node(values, |_| size += 1);
        Self {
            graph: Graph::new(),
            places: Vec::new(),
            variables: FxHashMap::default(),
            mistakes: Vec::new(),
            units: Vec::new(),
            plans: FxHashMap::default(),
            copies: Copies::new(arena, COPYING.0 + COPYING.1 * size),
            taken: FxHashMap::default(),
            ids: Ids { vars: shaped.var_count, scopes: shaped.scope_count, names: shaped.names.clone() },
            clock: Time::default(),
            patience: PATIENCE.0 + PATIENCE.1 * size,
        }
    }
}

impl Rewrite<()> for Graph<'_> {
    fn classifier(&mut self, classifier: Classifier) -> Classifier {
        self.resolve(classifier)
    }
}

/// Visits these terms and all inside them, in no particular order.
fn for_each_node<'t>(terms: impl IntoIterator<Item = &'t Node>, mut visit: impl FnMut(&'t Node)) {
    let mut pending: Vec<_> = terms.into_iter().collect();
    while let Some(node) = pending.pop() {
        visit(node);
        node.kind.for_each_child(|child| pending.push(child));
    }
}

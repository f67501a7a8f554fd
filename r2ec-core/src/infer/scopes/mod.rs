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
//!    Where two types meet, emit a coercion and its constraints (`subtype`). Types (`ty`) and the output (`draft`)
//!    are kept in flat tables, so that an attempt is cheap to make and to throw away.
//! 2. **Solve** (`graph`, `solve`). Raise unknowns from `!` as far as they must go, remembering the way that
//!    each scope took.
//! 3. **Repair** (`repair`, `plan`). A scope that gets stuck has a path, and the path suggests changes, in this
//!    order. *Open* an arrow that it entered as an argument: this finds the higher-rank types of continuations.
//!    *Redirect* a position to the parameter for another depth of code. *Lower* a position out of its `Forall`:
//!    this lets an argument be stored or run. *Copy* a definition to the use that the path crossed (`copy`).
//!    With nothing left to try, the path is the error message (`mistake`, `explain`).
//! 4. **Retry** (`settle`). The value of each `let` is solved as soon as it has been walked, and only the
//!    smallest enclosing value that a repair touches is walked again. Repairs are kept and made in batches,
//!    so the time is close to linear. Copying and retrying both have a budget in proportion to the program.
//!
//! Declared types are laid out once, before any use is known (`declare`). A program that is rejected gets a few
//! more tries with other layouts of them (`twin`).

mod binding;
mod call;
mod copy;
mod data;
mod declare;
mod draft;
mod expand;
mod explain;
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
mod twin;
mod ty;

pub use declare::declare;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use typed_arena::Arena;

use self::binding::Variable;
use self::copy::Copies;
use self::draft::Draft;
use self::graph::{Graph, Time};
use self::layout::Positions;
use self::mistake::Mistake;
use self::plan::{At, Plan, Repair, Site};
use self::settle::Unit;
use self::template::{Haste, Place, Style};
use self::twin::{Field, Twins};
use super::Prelude;
use crate::diagnostic::{Error, ErrorCode};
use crate::explicit::{Item, Program, Shaped, Term, VarId};
use crate::types::{ScopeId, ScopeNames, Type};

/// A term whose shape is known.
type Node = Term<Type>;

/// How much work may be thrown away, and how many nodes copied: so much, and so much more for each node.
const PATIENCE: (u64, u64) = (1_000_000, 200);
const COPYING: (u64, u64) = (20_000, 10);

/// How often the whole program may be checked again with twins for its declared types.
const REDECLARATIONS: usize = 4;

struct Inference<'a> {
    prelude: &'a dyn Prelude,
    graph: Graph<'a>,
    places: Vec<Place<'a>>,
    draft: Draft<'a>,
    /// By id, as last bound.
    variables: Vec<Option<Variable<'a>>>,
    mistakes: Vec<Mistake<'a>>,
    /// The unfinished units, the outermost first.
    units: Vec<Unit>,

    // The rest is never undone.
    plans: FxHashMap<Site<'a>, Plan<'a>>,
    copies: Copies<'a>,
    twins: Twins,
    fields: IndexSet<Field, FxBuildHasher>,
    /// When each repair was first made.
    taken: FxHashMap<Repair<'a>, Time>,
    /// How often, and when last, copies were made on the way to each term that takes code.
    detours: FxHashMap<At<'a>, (u32, Time)>,
    ids: Ids,
    clock: Time,
    /// How much more work may be thrown away.
    patience: u64,
    haste: Haste,
    positions: Positions,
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

/// Fills in every classifier, abstraction, instantiation and coercion. `size` is the number of terms.
pub fn infer(shaped: &Shaped, size: u64, prelude: &dyn Prelude) -> Result<Program, Error> {
    let mut best = match attempt(shaped, size, prelude, Twins::default()) {
        Ok(program) => return Ok(program),
        Err(rejection) if rejection.error.code() == ErrorCode::Limit => return Err(rejection.error),
        Err(rejection) => rejection,
    };
    let decls = || {
        shaped.items.iter().flat_map(|item| {
            if let Item::Types(decls) = item {
                &decls[..]
            } else {
                &[]
            }
        })
    };
    let (twins, mut generic) = (Twins::new(decls(), FxHashSet::default()), false);
    for_each_node(values(shaped), |node| {
        generic = generic
            || (node.note.has_classifier() && twins.passes_code(&node.note, &Type::has_classifier));
    });
    let (mut tied, mut blamed) = (FxHashSet::default(), best.fields.clone());
    for _ in 0..REDECLARATIONS {
        // Twins alone may be enough, and a tie takes polymorphism away.
        if !std::mem::take(&mut generic) {
            if blamed.iter().all(|field| tied.contains(field)) {
                break;
            }
            tied.extend(blamed.drain(..));
        }
        match attempt(shaped, size, prelude, Twins::new(decls(), tied.clone())) {
            Ok(program) => return Ok(program),
            Err(later) if later.error.code() == ErrorCode::Limit => {}
            Err(later) => {
                blamed.clone_from(&later.fields);
                best.learn_from(&later);
                best = std::cmp::min_by_key(later, best, |one| {
                    (one.vague, one.error.diagnostics().len())
                });
            }
        }
    }
    Err(best.error)
}

struct Rejection {
    error: Error,
    /// How many of the mistakes are [vague](Mistake::is_vague). Another layout of the types may show more.
    vague: usize,
    /// The fields whose polymorphism some of them run into.
    fields: Vec<Field>,
}

impl Rejection {
    /// A field's polymorphism hides which variable leaks. An attempt without it knows.
    fn learn_from(&mut self, later: &Self) {
        if let ([own], [other], [_], []) = (
            self.error.diagnostics(),
            later.error.diagnostics(),
            &self.fields[..],
            &later.fields[..],
        ) && let Some(span) = other.span()
        {
            self.error = own
                .clone()
                .label(span, format!("so here, {}", other.message()))
                .into();
        }
    }
}

fn attempt(
    shaped: &Shaped,
    size: u64,
    prelude: &dyn Prelude,
    twins: Twins,
) -> Result<Program, Rejection> {
    let arena = Arena::with_capacity(0);
    let mut inference = Inference::new(shaped, size, prelude, &arena, twins);
    inference.settle(|this| {
        shaped.items.iter().for_each(|item| this.item(item));
        // As a goal rather than a definition, so that the host gets a type with no `Forall` but the user's.
        this.term(
            &shaped.result,
            &mut this.goal(None, &shaped.result, Style::Plain),
        );
    });
    if inference.patience == 0 || inference.twins.clashed {
        return Err(Rejection {
            error: report::limit(&shaped.result.span),
            vague: 0,
            fields: Vec::new(),
        });
    }
    if let Some(error) = inference.report(&shaped.result) {
        let fields = inference.mistakes.iter().filter_map(Mistake::field);
        let fields = fields
            .map(|field| inference.fields[field.index()].clone())
            .collect();
        let vague = inference
            .mistakes
            .iter()
            .filter(|mistake| mistake.is_vague())
            .count();
        return Err(Rejection {
            error,
            vague,
            fields,
        });
    }
    let Inference {
        mut graph,
        draft,
        ids,
        twins,
        places,
        variables,
        ..
    } = inference;
    // Building the output is the peak of memory.
    drop((places, variables));
    graph.forget_constraints();
    let (mut items, result) = draft.finish(&mut graph);
    let declared = items.iter_mut().flat_map(|item| {
        if let Item::Types(decls) = item {
            &mut decls[..]
        } else {
            &mut []
        }
    });
    twins.keep_nameable(declared.collect());
    let (free, type_var_count) = (shaped.free.clone(), shaped.type_var_count);
    Ok(Program {
        free,
        items,
        result,
        names: ids.names,
        var_count: ids.vars,
        scope_count: ids.scopes,
        type_var_count,
    })
}

impl<'a> Inference<'a> {
    fn new(
        shaped: &'a Shaped,
        size: u64,
        prelude: &'a dyn Prelude,
        arena: &'a Arena<Node>,
        twins: Twins,
    ) -> Self {
        Self {
            prelude,
            graph: Graph::new(),
            places: Vec::new(),
            draft: Draft::default(),
            variables: Vec::with_capacity(shaped.var_count as usize),
            mistakes: Vec::new(),
            units: Vec::new(),
            plans: FxHashMap::default(),
            copies: Copies::new(arena, COPYING.0 + COPYING.1 * size),
            twins,
            fields: IndexSet::default(),
            taken: FxHashMap::default(),
            detours: FxHashMap::default(),
            ids: Ids {
                vars: shaped.var_count,
                scopes: shaped.scope_count,
                names: shaped.names.clone(),
            },
            clock: Time::default(),
            patience: PATIENCE.0 + PATIENCE.1 * size,
            haste: Haste::None,
            positions: Positions::default(),
        }
    }
}

/// The terms at the top of a program.
fn values(shaped: &Shaped) -> Vec<&Node> {
    let mut values = vec![&shaped.result];
    for item in &shaped.items {
        match item {
            Item::Let(bindings) => values.extend(bindings.iter().map(|binding| &binding.value)),
            Item::LetRec(group) => values.extend(group.iter().map(|own| &own.value)),
            Item::Types(_) | Item::External(_) => {}
        }
    }
    values
}

/// Visits these terms and all inside them, in no particular order.
fn for_each_node<'t>(terms: impl IntoIterator<Item = &'t Node>, mut visit: impl FnMut(&'t Node)) {
    let mut pending: Vec<_> = terms.into_iter().collect();
    while let Some(node) = pending.pop() {
        visit(node);
        node.kind.for_each_child(|child| pending.push(child));
    }
}

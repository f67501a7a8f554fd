//! Name resolution and Hindley-Milner inference, with classifiers erased.
//!
//! One walk resolves names and unifies. It hands each expression the type that its context wants,
//! and why, so a mismatch is found at the smallest expression and constructors and fields can be
//! chosen by type. Types live in a union-find `store`, whose levels make generalisation cost no
//! more than the type generalised. Each node notes whether it is a value and how far its splices
//! reach, so the value restriction needs no second look. A second walk, `finish`, writes the
//! solution into the tree.
//!
//! An expression that is wrong gets a type that agrees with everything, and checking goes on.
//!
//! A *shape* is a type whose classifiers are all holes. For `fun x -> .< .~x + 1 >.` this pass
//! finds `<int@_> -> <int@_>`, and writes a shape on every node. Scope inference then fills the
//! holes.

mod annotation;
mod apply;
mod binding;
mod convert;
mod coverage;
mod data;
mod declare;
mod env;
mod expect;
mod expr;
mod finish;
mod pattern;
mod pattern_variables;
mod problem;
mod staging;
mod store;
mod unify;
mod variable;
mod wording;

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub(super) use self::apply::only_element;
use self::env::{NameEnv, Tables};
use self::problem::{Limit, Namespace, TypeProblem};
use self::store::{LetLevel, StoreType, TypeStore};

use super::Prelude;
use crate::diagnostic::{Diagnostic, Error};
use crate::explicit::{self, Shaped, VarId};
use crate::name::Name;
use crate::source::Span;
use crate::syntax::{self, Expr, ExprKind};
use crate::types::{ScopeId, ScopeNames, Type, TypeParam};

/// More errors than this help nobody, and finding hints for each takes time.
const MAX_PROBLEMS: usize = 50;

/// A built expression can share its parts, and so unfold to any size.
const MAX_NODES: usize = 4_000_000;

/// Resolves names and gives every node its shape. Also returns the warnings.
pub fn infer(expr: &Expr, prelude: &dyn Prelude) -> Result<(Shaped, Vec<Diagnostic>), Error> {
    infer_in_full(expr, prelude).map(|shapes| (shapes.shaped, shapes.warnings))
}

/// All that is found out about a program.
pub(super) struct Shapes {
    pub shaped: Shaped,
    /// The number of its terms.
    pub size: u64,
    pub warnings: Vec<Diagnostic>,
}

pub(super) fn infer_in_full(expr: &Expr, prelude: &dyn Prelude) -> Result<Shapes, Error> {
    let (items, result) = match expr.kind() {
        ExprKind::Program(items, result) => (&items[..], result),
        _ => (&[][..], expr),
    };
    let mut checker = ShapeChecker::new(prelude, items);
    let items: Vec<_> = items.iter().filter_map(|item| checker.item(item)).collect();
    checker.start_phrase(LetLevel::TOP);
    let result = checker.infer(result);
    // Scope inference reports a premature `run` better, but it does not run on a program with other
    // errors. So the error is added here only in that case.
    if !checker.problems.is_empty() {
        checker.problems.splice(..0, checker.premature.take());
    }
    match wording::error(&checker.problems) {
        Some(error) => Err(error),
        None => checker.finish(items, result),
    }
}

/// A term whose types are still in the store. Inside it, `TypeVar(n)` stands for the store's n-th
/// type.
type PendingTerm = explicit::Term<NodeFacts>;

/// What the first walk knows of a node. It is laid out like a `Type`, so that `finish` can reuse
/// each node's memory.
#[derive(Clone, Copy, Debug)]
struct NodeFacts {
    ty: StoreType,
    /// Bit 0 is always set, bit 1 is [`Self::is_value`], and the rest is [`Self::reach`].
    facts: NonZeroU32,
}

impl NodeFacts {
    fn new(ty: StoreType, reach: u32, value: bool) -> Self {
        Self {
            ty,
            facts: NonZeroU32::MIN | (u32::from(value) << 1) | (reach.min(u32::MAX >> 2) << 2),
        }
    }

    /// How many stages before its own its splices go back. Such a term has an effect at that stage,
    /// so it cannot be generalised.
    fn reach(self) -> u32 {
        self.facts.get() >> 2
    }

    /// Whether it is a syntactic value.
    fn is_value(self) -> bool {
        self.facts.get() & 2 != 0
    }
}

/// The state of the first walk.
struct ShapeChecker<'e> {
    prelude: &'e dyn Prelude,
    items: &'e [syntax::Item],
    store: TypeStore,
    /// A placeholder for a type inside a term that `finish` can derive from the type of the term
    /// itself.
    blank: Type,
    env: NameEnv,
    tables: Tables,
    /// The number of quotations around the expression in hand, less splices.
    stage: u32,
    /// The innermost splice, if it is a `run` applied directly to a quotation.
    running: Option<staging::EnclosingRun>,
    /// The first such `run` that is sure to meet a variable with no value.
    premature: Option<TypeProblem<'e>>,
    /// The `'a`s of this top-level phrase, and the level at which they are made.
    type_names: (IndexMap<Name, StoreType, FxBuildHasher>, LetLevel),
    /// The bindings without `rec` whose values are being checked.
    defining: Vec<&'e [syntax::Binding]>,
    /// What the recursive uses of a function are instantiated at.
    rec_generics: FxHashMap<VarId, Vec<TypeParam>>,
    /// Each use that decided the type of a variable. Only errors look them up.
    decided: Vec<(VarId, &'e Span)>,
    /// Each call that decided the type of a parameter. Only errors look them up.
    called: Vec<(VarId, &'e Span)>,
    /// The types matched by the `match`es and `function`s around the expression in hand.
    subjects: Vec<StoreType>,
    holes: BTreeMap<u32, (StoreType, Span)>,
    names: ScopeNames,
    var_count: u32,
    scope_count: u32,
    node_count: usize,
    problems: Vec<TypeProblem<'e>>,
    /// The unbound names reported so far.
    missed: FxHashSet<(Namespace, Name)>,
    halted: bool,
}

impl<'e> ShapeChecker<'e> {
    fn new(prelude: &'e dyn Prelude, items: &'e [syntax::Item]) -> Self {
        Self {
            prelude,
            items,
            store: TypeStore::new(),
            blank: StoreType::ERROR.pending(),
            env: NameEnv::default(),
            tables: Tables::new(prelude),
            stage: 0,
            running: None,
            premature: None,
            type_names: (IndexMap::default(), LetLevel::TOP),
            defining: Vec::new(),
            rec_generics: FxHashMap::default(),
            decided: Vec::new(),
            called: Vec::new(),
            subjects: Vec::new(),
            holes: BTreeMap::new(),
            names: ScopeNames::default(),
            var_count: 0,
            scope_count: 0,
            node_count: 0,
            problems: Vec::new(),
            missed: FxHashSet::default(),
            halted: false,
        }
    }

    fn item(&mut self, item: &'e syntax::Item) -> Option<explicit::Item<NodeFacts>> {
        self.start_phrase(LetLevel::TOP.deeper());
        match item {
            syntax::Item::Let(bindings) => Some(explicit::Item::Let(self.bindings(bindings, true))),
            syntax::Item::LetRec(group) => Some(explicit::Item::LetRec(self.rec_group(group))),
            syntax::Item::Type(group) => Some(self.declare_types(group))
                .filter(|decls| !decls.is_empty())
                .map(explicit::Item::Types),
            syntax::Item::External(name, ty) => {
                Some(explicit::Item::External(self.declare_external(name, ty)))
            }
        }
    }

    /// As in OCaml, `'a` means one type throughout a top-level phrase.
    fn start_phrase(&mut self, level: LetLevel) {
        self.type_names = (IndexMap::default(), level);
        self.env.forget_ended();
    }

    fn report(&mut self, problem: TypeProblem<'e>) {
        if !self.halted {
            self.halted = matches!(problem, TypeProblem::Limit(..))
                || self.problems.len() + 1 >= MAX_PROBLEMS;
            self.problems.push(problem);
        }
    }

    /// Counts a node, and says whether to go on. Checking stops at a limit, or after too many
    /// errors.
    fn step(&mut self, span: &Span) -> bool {
        self.steps(1, span)
    }

    /// Counts `count` nodes, such as the type arguments of a variable, and says whether to go on.
    fn steps(&mut self, count: usize, span: &Span) -> bool {
        self.node_count = self.node_count.saturating_add(count);
        if self.node_count > MAX_NODES || self.store.is_full() {
            self.report(TypeProblem::Limit(Limit::Program, span.clone()));
        }
        !self.halted
    }

    fn fresh_scope(&mut self, name: Option<&Name>) -> ScopeId {
        let scope = ScopeId(self.scope_count);
        self.scope_count += 1;
        self.names.extend(name.map(|name| (scope, name.clone())));
        scope
    }
}

//! The optimiser: which passes run on each function, and in what order.
//!
//! A function is first *prepared*: simplified, with its callees inlined and its objects taken off
//! the heap, until little changes. That is the form that other functions inline. It is then
//! *finished*: its loops and branches are rewritten for the machine. Everything that copies code
//! draws on a budget, so time stays in proportion to the size of the term.
//!
//! A pass is a function that rewrites a [`Function`] and says whether it changed anything. Each is
//! run through [`Verifier::after`], so that in tests the first broken rule names the pass that
//! broke it.

mod cells;
mod copy;
mod floats;
mod fold;
mod import;
mod inline;
mod loops;
mod memory;
mod merge;
mod meter;
mod order;
mod params;
mod prune;
mod recursion;
mod retest;
mod select;
mod simplify;
mod thread;
mod variables;

use std::cell::RefCell;

pub use self::copy::graft;
pub use self::floats::pass_floats_in_registers;
pub use self::fold::ceiling;
use self::import::Imports;
pub use self::inline::substitute;
pub use self::prune::prune;
pub use self::recursion::direct_call;
pub use self::simplify::simplify;
use super::ir::{Function, FunctionId, Loops, Opcode, verify};
use super::unit::Unit;

/// Each round can see through one more layer of higher-order functions.
const ROUNDS: usize = 12;
/// A function larger than this gets two rounds, and nothing is done to its loops.
const LARGE: usize = 20_000;
/// Inlining may copy this much, and a few times the size of the unit.
const INLINING_BUDGET: usize = 20_000;

/// Checks the rules of the intermediate form, if the engine asks for that.
pub struct Verifier {
    is_on: bool,
    /// The first broken rule. It is in a cell because passes nest: inlining prepares the callee.
    broken: RefCell<Option<String>>,
}

impl Verifier {
    pub fn new(is_on: bool) -> Self {
        Self {
            is_on,
            broken: RefCell::new(None),
        }
    }

    /// Checks `function` as the step that is named has left it.
    pub fn check(&self, step: &str, function: &Function) {
        if self.is_on && self.broken.borrow().is_none() {
            self.broken.replace(
                verify(function)
                    .err()
                    .map(|reason| format!("after {step}, {reason}\n{function}")),
            );
        }
    }

    /// Runs a pass, checks what it leaves, and gives the pass's own result.
    fn after<R>(
        &self,
        name: &str,
        function: &mut Function,
        pass: impl FnOnce(&mut Function) -> R,
    ) -> R {
        let result = pass(function);
        self.check(name, function);
        result
    }

    /// The first rule that has been broken, if any.
    pub fn verdict(&self) -> Result<(), String> {
        self.broken.take().map_or(Ok(()), Err)
    }
}

/// What is kept from one function of a unit to the next.
pub struct Optimiser<'v> {
    /// The function that evaluates the term, and so runs once.
    entry: Option<FunctionId>,
    facts: Vec<FunctionFacts>,
    imports: Imports,
    /// How many more operations inlining may copy.
    budget: usize,
    verifier: &'v Verifier,
}

#[derive(Clone, Default)]
struct FunctionFacts {
    is_started: bool,
    is_imported: bool,
    /// How many other functions call it by name, plus how often it has been inlined.
    calls: usize,
    /// This and the rest are known once it has been prepared.
    can_be_inlined: bool,
    size: usize,
    /// Whether it calls an unknown function.
    applies: bool,
    /// Whether it is straight code without effects, such as makes a closure.
    is_trivial: bool,
    /// The parameter that describes a type, if it chooses what to do by one.
    descriptor: Option<usize>,
}

impl<'v> Optimiser<'v> {
    pub fn new(unit: &mut Unit<'_>, entry: FunctionId, verifier: &'v Verifier) -> Self {
        for function in &mut unit.functions {
            prune(function);
            verifier.check("lowering", function);
        }
        if unit.options.optimise && merge::merge_tail_cycles(unit) {
            unit.functions
                .iter()
                .for_each(|function| verifier.check("merging tail cycles", function));
        }
        let mut facts = vec![FunctionFacts::default(); unit.functions.len()];
        for (index, function) in unit.functions.iter().enumerate() {
            let callees = function
                .placed()
                .filter_map(|value| direct_call(function, value));
            callees
                .filter(|(callee, _)| callee.index() != index)
                .for_each(|(callee, _)| facts[callee.index()].calls += 1);
        }
        // A function that is only ever used as a value gets one free inlining too.
        facts
            .iter_mut()
            .for_each(|facts| facts.calls = facts.calls.max(1));
        let budget = INLINING_BUDGET + 2 * unit.functions.iter().map(Function::size).sum::<usize>();
        Self {
            entry: Some(entry),
            facts,
            imports: Imports::default(),
            budget,
            verifier,
        }
    }

    /// An optimiser for a unit of copies of prepared functions. They need only be finished.
    pub fn for_copies(unit: &mut Unit<'_>, verifier: &'v Verifier) -> Self {
        let optimiser = Self {
            entry: None,
            facts: Vec::new(),
            imports: Imports::default(),
            budget: 0,
            verifier,
        };
        for id in (0..unit.functions.len()).map(FunctionId::new) {
            let mut function = unit.take(id);
            verifier.check("copying", &function);
            optimiser.simplify(unit, &mut function);
            unit.replace(id, function);
        }
        optimiser
    }

    /// Brings a function to the form in which it can be inlined, unless that is done or under way.
    pub fn prepare(&mut self, unit: &mut Unit<'_>, id: FunctionId) {
        self.facts.resize(
            unit.functions.len(),
            FunctionFacts {
                is_imported: true,
                ..FunctionFacts::default()
            },
        );
        if std::mem::replace(&mut self.facts[id.index()].is_started, true) || !unit.options.optimise
        {
            return;
        }
        // It stays charged while it is out, because its callees are prepared meanwhile.
        let (mut function, budget) = (std::mem::take(&mut unit.functions[id.index()]), unit.budget);
        if !self.facts[id.index()].is_imported {
            let mut charged = function.memory();
            budget.descend(|| self.improve(unit, &mut function, id, &mut charged));
            budget.resize(charged, function.memory());
        }
        let is_recursive = function
            .placed()
            .any(|value| direct_call(&function, value).is_some_and(|(callee, _)| callee == id));
        let facts = &mut self.facts[id.index()];
        (facts.can_be_inlined, facts.size) = (!is_recursive, function.size());
        facts.applies = function
            .placed()
            .any(|value| matches!(function[value].code, Opcode::Apply(_)));
        facts.descriptor = function.placed().find_map(|value| {
            let op = Some(&function[value]).filter(|op| matches!(op.code, Opcode::Cast(_)))?;
            function
                .params()
                .iter()
                .position(|&param| param == op.args[1])
        });
        facts.is_trivial = function.blocks.len() == 1
            && !function
                .placed()
                .any(|value| function[value].code.has_effect());
        unit.functions[id.index()] = function;
    }

    fn improve(
        &mut self,
        unit: &mut Unit<'_>,
        function: &mut Function,
        id: FunctionId,
        charged: &mut usize,
    ) {
        let (budget, verifier) = (unit.budget, self.verifier);
        let mut has_room = |function: &Function| {
            budget.resize(std::mem::replace(charged, function.memory()), *charged);
            budget.allows(pass_memory(function))
        };
        if !has_room(function) {
            return;
        }
        let mut allowance = cells::PromotionAllowance::of(function, budget.left());
        let mut promote_cells = |function: &mut Function| {
            verifier.after("promoting cells", function, |function| {
                cells::promote_cells(function, &mut allowance)
            })
        };
        promote_cells(function);
        let mut is_settled = false;
        for _ in 0..if function.size() > LARGE { 2 } else { ROUNDS } {
            if !has_room(function) {
                return;
            }
            self.simplify(unit, function);
            let changed = verifier.after("looping tail calls", function, |function| {
                recursion::loop_tail_calls(function, id)
            }) | promote_cells(function)
                | verifier.after("testing lengths first", function, order::test_lengths_first)
                | verifier.after("splitting parameters", function, params::split_params)
                | verifier.after("threading jumps", function, thread::thread_jumps);
            // The passes that grow a function, or fix its shape, wait until the others have no more
            // to do.
            is_settled = !(changed
                || verifier.after("inlining", function, |function| {
                    self.inline_calls(unit, function, id)
                })
                || verifier.after("looping pending calls", function, |function| {
                    recursion::loop_pending_calls(function, id)
                }));
            if is_settled {
                break;
            }
        }
        let is_unfolded = !function.quotes
            && verifier.after("unfolding recursion", function, |function| {
                inline::unfold_recursion(function, id)
            });
        // A branch that has only just become dead may take a constant for an address, so it goes
        // before anything is moved.
        if is_unfolded || (!is_settled && function.size() <= LARGE) {
            self.simplify(unit, function);
        }
    }

    /// Takes a prepared function out of the unit, ready for the code generator unless the budget is
    /// spent.
    pub fn finish(&self, unit: &mut Unit<'_>, id: FunctionId) -> Function {
        let mut function = unit.take(id);
        if !unit
            .budget
            .allows(function.memory() + pass_memory(&function))
        {
            return function;
        }
        self.verifier.check("choosing conventions", &function);
        let runs_once = Some(id) == self.entry || function.quotes;
        if unit.options.optimise && !runs_once {
            self.verifier.after(
                "skipping repeated tests",
                &mut function,
                retest::skip_repeated_tests,
            );
        }
        if unit.options.optimise && function.size() <= LARGE {
            if function.has_cycle() && !function.quotes {
                self.improve_loops(unit, &mut function);
            } else if !runs_once {
                self.remove_branches(unit, &mut function);
            }
        }
        if unit.options.metered {
            meter::meter(&mut function);
            prune(&mut function);
            self.verifier.check("counting fuel", &function);
        }
        function
    }

    fn improve_loops(&self, unit: &mut Unit<'_>, function: &mut Function) {
        let (verifier, generator) = (self.verifier, unit.generator);
        let mut nest = Loops::prepare(function);
        // Unrolling an innermost loop may leave the one around it short enough too.
        for _ in 0..2 {
            if !verifier.after("unrolling short loops", function, |function| {
                loops::unroll_short_loops(function, &nest)
            }) {
                break;
            }
            self.simplify(unit, function);
            nest = Loops::prepare(function);
        }
        verifier.after("hoisting", function, |function| {
            loops::hoist_invariants(function, &nest)
        });
        if verifier.after("versioning loops", function, |function| {
            loops::version_loops(function, &nest)
        }) {
            self.simplify(unit, function);
        }
        self.remove_branches(unit, function);
        nest = Loops::prepare(function);
        verifier.after("hoisting", function, |function| {
            loops::hoist_invariants(function, &nest)
        });
        if verifier.after("widening loops", function, |function| {
            loops::widen_loops(function, &nest, generator)
        }) {
            nest = Loops::prepare(function);
        }
        verifier.after("pinning floats", function, |function| {
            loops::pin_floats(function, &nest)
        });
    }

    fn remove_branches(&self, unit: &mut Unit<'_>, function: &mut Function) {
        if self
            .verifier
            .after("removing branches", function, select::remove_branches)
        {
            self.simplify(unit, function);
        }
    }

    fn simplify(&self, unit: &mut Unit<'_>, function: &mut Function) {
        simplify(unit, function);
        self.verifier.check("simplifying", function);
    }
}

/// About how many bytes the tables of a pass take.
fn pass_memory(function: &Function) -> usize {
    24 * function.value_count() + 72 * function.size() + 160 * function.blocks.len()
}

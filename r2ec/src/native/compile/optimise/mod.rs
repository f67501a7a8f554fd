//! The optimiser: which passes run on each function, and in what order.
//!
//! A function is first *prepared*: simplified, with its callees inlined and its objects taken off the
//! heap, until little changes. That is the form that other functions inline. It is then *finished*:
//! its loops and branches are rewritten for the machine. Everything that copies code draws on a
//! budget, so time stays in proportion to the size of the term.

mod copy;
mod fold;
mod import;
mod inline;
mod loops;
mod memory;
mod meter;
mod objects;
mod prune;
mod recursion;
mod select;
mod simplify;
mod thread;
mod variables;

use self::import::Imports;
use self::prune::prune;
use self::recursion::direct_call;
use self::simplify::simplify;
use super::ir::{Function, FunctionId, Loops, Opcode, verify};
use super::unit::Unit;

/// Each round can see through one more layer of higher-order functions.
const ROUNDS: usize = 12;
/// A function larger than this gets two rounds, and nothing is done to its loops.
const LARGE: usize = 20_000;
/// Inlining may copy this much, and a few times the size of the unit.
const INLINING_BUDGET: usize = 20_000;

pub struct Optimiser {
    entry: FunctionId,
    facts: Vec<Facts>,
    imports: Imports,
    budget: usize,
    /// The first broken rule that verifying has found.
    pub broken: Option<String>,
}

/// What is known about a function.
#[derive(Clone, Default)]
struct Facts {
    is_started: bool,
    is_imported: bool,
    /// How many other functions call it by name, plus how often it has been inlined.
    calls: usize,
    /// The rest is known once it has been prepared.
    can_be_inlined: bool,
    size: usize,
    /// Whether it calls an unknown function.
    applies: bool,
    /// Whether it is straight code without effects, such as makes a closure.
    is_trivial: bool,
}

impl Optimiser {
    pub fn new(unit: &mut Unit<'_>, entry: FunctionId) -> Self {
        unit.functions.iter_mut().for_each(prune);
        if unit.options.optimise {
            recursion::merge_tail_cycles(unit);
        }
        let mut facts = vec![Facts::default(); unit.functions.len()];
        for (index, function) in unit.functions.iter().enumerate() {
            let callees = function.placed().filter_map(|value| direct_call(function, value));
            callees
                .filter(|(callee, _)| callee.index() != index)
                .for_each(|(callee, _)| facts[callee.index()].calls += 1);
        }
        // A function that is only ever used as a value gets one free inlining too.
        facts.iter_mut().for_each(|facts| facts.calls = facts.calls.max(1));
        let budget = INLINING_BUDGET + 2 * unit.functions.iter().map(Function::size).sum::<usize>();
        Self { entry, facts, imports: Imports::default(), budget, broken: None }
    }

    pub fn prepare(&mut self, unit: &mut Unit<'_>, id: FunctionId) {
        self.facts.resize(unit.functions.len(), Facts { is_imported: true, ..Facts::default() });
        if std::mem::replace(&mut self.facts[id.index()].is_started, true) || !unit.options.optimise {
            return;
        }
        // It stays charged while it is out, because its callees are prepared meanwhile.
        let (mut function, budget) = (std::mem::take(&mut unit.functions[id.index()]), unit.budget);
        if !self.facts[id.index()].is_imported {
            let mut charged = function.memory();
            budget.descend(|| self.improve(unit, &mut function, id, &mut charged));
            budget.resize(charged, function.memory());
        }
        let mut codes = function.placed().map(|value| function[value].code);
        let is_recursive =
            function.placed().any(|value| direct_call(&function, value).is_some_and(|(callee, _)| callee == id));
        let facts = &mut self.facts[id.index()];
        (facts.can_be_inlined, facts.size) = (!is_recursive, function.size());
        facts.applies = function.placed().any(|value| matches!(function[value].code, Opcode::Apply(_)));
        facts.is_trivial = function.blocks.len() == 1 && !codes.any(Opcode::has_effect);
        drop(codes);
        unit.functions[id.index()] = function;
    }

    fn improve(&mut self, unit: &mut Unit<'_>, function: &mut Function, id: FunctionId, charged: &mut usize) {
        let budget = unit.budget;
        let mut has_room = |function: &Function| {
            budget.resize(std::mem::replace(charged, function.memory()), *charged);
            budget.allows(pass_memory(function))
        };
        if !has_room(function) {
            return;
        }
        let mut allowance = objects::Allowance::of(function, budget.left());
        objects::promote_cells(function, &mut allowance);
        let mut is_settled = false;
        for _ in 0..if function.size() > LARGE { 2 } else { ROUNDS } {
            if !has_room(function) {
                return;
            }
            self.simplify(unit, function);
            let changed = recursion::loop_tail_calls(function, id)
                | objects::promote_cells(function, &mut allowance)
                | objects::split_params(function)
                | thread::thread_jumps(function);
            self.verify(unit, function, "taking objects off the heap");
            is_settled =
                !(changed || self.inline_calls(unit, function, id) || recursion::loop_pending_calls(function, id));
            if is_settled {
                break;
            }
        }
        let is_unfolded = !function.quotes && inline::unfold_recursion(function, id);
        // A branch that has only just become dead may take a number for an address, so it goes before anything is moved.
        if is_unfolded || (!is_settled && function.size() <= LARGE) {
            self.simplify(unit, function);
        }
    }

    /// Takes a prepared function out of the unit, ready to be emitted unless the budget is spent.
    pub fn finish(&mut self, unit: &mut Unit<'_>, id: FunctionId) -> Function {
        let mut function = unit.take(id);
        if !unit.budget.allows(function.memory() + pass_memory(&function)) {
            return function;
        }
        let runs_once = id == self.entry || function.quotes;
        if unit.options.optimise && function.size() <= LARGE {
            if function.has_cycle() && !function.quotes {
                self.improve_loops(unit, &mut function);
            } else if !runs_once && select::remove_branches(&mut function) {
                self.simplify(unit, &mut function);
            }
        }
        if unit.options.metered {
            meter::meter(&mut function);
            prune(&mut function);
        }
        self.verify(unit, &function, "finishing");
        function
    }

    fn improve_loops(&mut self, unit: &mut Unit<'_>, function: &mut Function) {
        let mut nest = Loops::prepare(function);
        for _ in 0..2 {
            if !loops::unroll_short_loops(function, &nest) {
                break;
            }
            self.simplify(unit, function);
            nest = Loops::prepare(function);
        }
        loops::hoist_invariants(function, &nest);
        if loops::version_loops(function, &nest) {
            self.simplify(unit, function);
        }
        if select::remove_branches(function) {
            self.simplify(unit, function);
        }
        nest = Loops::prepare(function);
        loops::hoist_invariants(function, &nest);
        if loops::widen_loops(function, &nest) {
            nest = Loops::prepare(function);
        }
        loops::pin_floats(function, &nest);
    }

    fn simplify(&mut self, unit: &mut Unit<'_>, function: &mut Function) {
        self.verify(unit, function, "the pass before simplifying");
        simplify(unit, function);
        self.verify(unit, function, "simplifying");
    }

    fn verify(&mut self, unit: &Unit<'_>, function: &Function, pass: &str) {
        if unit.options.verify && self.broken.is_none() {
            self.broken = verify(function).err().map(|reason| format!("after {pass}, {reason}\n{function}"));
        }
    }
}

/// About how many bytes the tables of a pass take.
fn pass_memory(function: &Function) -> usize {
    24 * function.value_count() + 72 * function.size() + 160 * function.blocks.len()
}

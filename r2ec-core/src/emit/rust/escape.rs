//! Decides which references, arrays, tables, strings and Rust functions need an `Rc`.
//!
//! ```text
//! let sum = ref 0 in add_to sum 1; !sum      `sum` is a `let mut`, and `add_to` takes `&mut i64`
//! let n = ref 0 in [fun () -> incr n]        `n` is an `rt::Ref`, because a closure keeps it
//! ```
//!
//! A cell that is only read, written, lent to known functions and returned by the function that
//! made it is a plain Rust value, and those functions borrow it. Anything else shares it, and so
//! does a loan that Rust would refuse: of one cell twice in a call that writes to it, or of a local
//! across a jump. A borrowed parameter therefore never aliases another that is written. Each fact
//! is the set of variables reachable from its seeds, so the whole analysis is linear.

use rustc_hash::{FxHashMap, FxHashSet};

use super::fact::FlowFact;
use super::ir::{AnfBlock, AnfExpr, AnfOp, AnfProgram, Atom, FnId, Local};
use super::types::{MonoKind, MonoType};
use crate::prim::{Effect, Prim};
use crate::stack::grow;

/// How a variable holds its value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ownership {
    /// A value that can be cloned. For a cell, that is a pointer to it.
    Value,
    /// The content of a cell: a `let mut` or a `Vec`.
    Owned,
    /// A Rust reference.
    Borrowed,
}

pub(super) struct OwnershipTable {
    ownerships: Vec<Ownership>,
    written: Vec<bool>,
    leaked: Vec<bool>,
    /// The types of the cells that are written after being read out of other values.
    written_elsewhere: FxHashSet<MonoType>,
}

impl OwnershipTable {
    pub fn of(&self, var: Local) -> Ownership {
        self.ownerships[var.0]
    }

    /// Whether the cell is written through this variable, here or in a function that it is passed
    /// to.
    pub fn is_written(&self, var: Local) -> bool {
        self.written[var.0]
    }

    /// Whether a cell of this type that is stored inside another value may be written.
    pub fn is_written_elsewhere(&self, ty: MonoType) -> bool {
        self.written_elsewhere.contains(&ty)
    }

    /// Whether the cell in `var`, a `ty`, may be written under any name.
    pub fn may_change(&self, var: Local, ty: MonoType) -> bool {
        self.is_written(var) || (self.leaked[var.0] && self.is_written_elsewhere(ty))
    }
}

struct EscapeAnalysis<'a> {
    program: &'a AnfProgram,
    is_param: Vec<bool>,
    shared: FlowFact,
    written: FlowFact,
    /// Stored, captured or given a second name.
    leaked: FlowFact,
    /// Perhaps another name for a leaked cell.
    foreign: FlowFact,
    /// Parameters that one call gives the same cell.
    aliases: Vec<(Local, Local)>,
}

pub(super) fn analyse(program: &AnfProgram, live: &[FnId]) -> OwnershipTable {
    let count = program.vars.len();
    let [shared, written, leaked, foreign] = std::array::from_fn(|_| FlowFact::default());
    let mut analysis = EscapeAnalysis {
        program,
        is_param: vec![false; count],
        shared,
        written,
        leaked,
        foreign,
        aliases: Vec::new(),
    };
    let functions = || live.iter().map(|&id| program.function(id));
    functions()
        .flat_map(|function| &function.params)
        .for_each(|param| analysis.is_param[param.0] = true);
    functions().for_each(|function| analysis.block(&function.body, function.result, true));

    let EscapeAnalysis {
        is_param,
        mut shared,
        written,
        leaked,
        foreign,
        aliases,
        ..
    } = analysis;
    // Writes are solved first, because two names for one value need an `Rc` only if one is written.
    let written = written.solve(count);
    shared
        .seeds
        .extend(leaked.seeds.iter().chain(&foreign.seeds));
    shared.seeds.extend(
        aliases
            .iter()
            .filter(|(a, b)| written[a.0] || written[b.0])
            .map(|(a, _)| *a),
    );
    let (shared, leaked, foreign) = (
        shared.solve(count),
        leaked.solve(count),
        foreign.solve(count),
    );
    let ownership = |index: usize| match program.types.kind(program.ty(Local(index))) {
        _ if shared[index] => Ownership::Value,
        MonoKind::Ref(_)
        | MonoKind::Array(_)
        | MonoKind::Iarray(_)
        | MonoKind::Host(_)
        | MonoKind::String
            if is_param[index] =>
        {
            Ownership::Borrowed
        }
        MonoKind::Ref(_) | MonoKind::Array(_) => Ownership::Owned,
        _ => Ownership::Value,
    };
    let written_elsewhere = (0..count).filter(|&index| foreign[index] && written[index]);
    let written_elsewhere = written_elsewhere
        .map(|index| program.ty(Local(index)))
        .collect();
    OwnershipTable {
        ownerships: (0..count).map(ownership).collect(),
        written,
        leaked,
        written_elsewhere,
    }
}

impl EscapeAnalysis<'_> {
    fn is_cell(&self, var: Local) -> bool {
        matches!(
            self.program.types.kind(self.program.ty(var)),
            MonoKind::Ref(_) | MonoKind::Array(_) | MonoKind::Host(_)
        )
    }

    /// The block's value goes to `target`, which is the function's result if `is_tail`.
    fn block(&mut self, block: &AnfBlock, target: Local, is_tail: bool) {
        for (var, expr) in block.exprs() {
            grow(|| self.expr(expr, var.unwrap_or(target), is_tail && var.is_none()));
        }
    }

    fn expr(&mut self, expr: &AnfExpr, target: Local, is_tail: bool) {
        match expr {
            &AnfExpr::Atom(Atom::Var(var)) if is_tail && !self.is_param[var.0] => {
                self.together(var, target);
                self.foreign.spreads(var, target);
            }
            &AnfExpr::Atom(Atom::Var(var)) => {
                self.leaked.seeds.push(var);
                self.foreign.seeds.push(target);
            }
            AnfExpr::Op(op, operands) => self.op(*op, operands, target),
            _ => {
                self.foreign.seeds.extend(expr.binders());
                expr.blocks()
                    .into_iter()
                    .for_each(|block| self.block(block, target, is_tail && !expr.is_loop()));
            }
        }
    }

    fn together(&mut self, a: Local, b: Local) {
        self.shared.spreads(a, b);
        self.shared.spreads(b, a);
    }

    fn op(&mut self, op: AnfOp, operands: &[Atom], target: Local) {
        if let Some(callee) = op.function() {
            return self.call(op, callee, operands, target);
        }
        if !op.allocates() && op != AnfOp::NoMatch && op.effect() != Some(Effect::AlwaysFails) {
            self.foreign.seeds.push(target);
        }
        let vars = operands
            .iter()
            .enumerate()
            .filter_map(|(index, operand)| Some((index, operand.var()?)));
        for (index, var) in vars {
            let stored = match op {
                AnfOp::Prim(prim) if prim.effect().writes() && index == 0 => {
                    self.written.seeds.push(var);
                    false
                }
                // The first two copy what they are given, and the last needs the `Rc` of a string.
                AnfOp::Prim(Prim::BytesOfString | Prim::BytesSub) => false,
                AnfOp::Prim(Prim::Hash) => true,
                AnfOp::Prim(prim) => prim.effect().writes() || prim.effect().allocates(),
                AnfOp::Host => matches!(
                    self.program.types.kind(self.program.ty(var)),
                    MonoKind::Ref(_)
                ),
                _ => true,
            };
            if stored {
                self.leaked.seeds.push(var);
            }
        }
    }

    fn call(&mut self, op: AnfOp, callee: FnId, args: &[Atom], target: Local) {
        let callee = self.program.function(callee);
        let mut first_use = FxHashMap::default();
        for (arg, &param) in args.iter().zip(&callee.params) {
            let Some(arg) = arg.var() else { continue };
            self.shared.spreads(param, arg);
            self.written.spreads(param, arg);
            self.leaked.spreads(param, arg);
            if let AnfOp::Jump(_) = op {
                self.shared.spreads(arg, param);
                self.shared
                    .seeds
                    .extend((!self.is_param[arg.0]).then_some(param));
            }
            // A string or a table can be lent out of its `Rc`, but a cell cannot.
            if self.is_cell(arg) {
                self.shared.spreads(arg, param);
                self.aliases
                    .extend(first_use.insert(arg, param).map(|earlier| (earlier, param)));
            }
        }
        if let AnfOp::Closure(_) = op {
            self.shared
                .seeds
                .extend(args.iter().filter_map(Atom::var).chain([callee.result]));
            self.foreign.seeds.extend(callee.params.last());
            return;
        }
        self.shared.spreads(callee.result, target);
        self.foreign.spreads(callee.result, target);
        if let AnfOp::Jump(_) = op {
            self.shared.spreads(target, callee.result);
        }
    }
}

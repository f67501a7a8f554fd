//! Removes what is never used, which Rust would warn of, and which would make a cell seem to
//! escape.
//!
//! The division in this example stays, because it can fail.
//!
//! ```text
//! { t = mul(x, x); u = div(x, y); x }      becomes      { u = div(x, y); x }
//! ```

use super::ir::{AnfBlock, AnfExpr, AnfProgram, Atom, FnId};
use super::types::MonoType;
use crate::stack::grow;

struct Pruner<'a> {
    program: &'a mut AnfProgram,
    used: Vec<bool>,
    seen: Vec<bool>,
}

/// Returns the functions that the entry can reach, in order. Afterwards no variable of type `unit`
/// is used.
pub(super) fn prune(program: &mut AnfProgram) -> Vec<FnId> {
    let (used, seen, entry) = (
        vec![false; program.vars.len()],
        vec![false; program.functions.len()],
        program.entry,
    );
    let mut pruner = Pruner {
        program,
        used,
        seen,
    };
    pruner.function(entry);
    (0..pruner.seen.len())
        .filter(|&index| pruner.seen[index])
        .map(FnId)
        .collect()
}

fn is_harmless(expr: &AnfExpr) -> bool {
    matches!(expr, AnfExpr::Op(op, _) if op.is_harmless())
}

// The walk goes backwards and enters a function where it is named, so it meets every use of a
// variable, in any function, before its definition.
impl Pruner<'_> {
    fn function(&mut self, id: FnId) {
        if !std::mem::replace(&mut self.seen[id.0], true) {
            let mut body = self.program.take_body(id);
            self.block(&mut body, self.program.ty(self.program.function(id).result));
            self.program.functions[id.0].body = body;
        }
    }

    fn block(&mut self, block: &mut AnfBlock, ty: MonoType) {
        if ty == MonoType::UNIT && is_harmless(&block.end) {
            block.end = AnfExpr::Atom(Atom::UNIT);
        }
        grow(|| {
            self.expr(&mut block.end, ty);
            block.lets.reverse();
            block.lets.retain_mut(|(var, expr)| {
                let keep = self.used[var.0] || !is_harmless(expr);
                if keep {
                    self.expr(expr, self.program.ty(*var));
                }
                keep
            });
            block.lets.reverse();
        });
    }

    fn expr(&mut self, expr: &mut AnfExpr, ty: MonoType) {
        for operand in expr.operands_mut() {
            match operand.var() {
                Some(var) if self.program.ty(var) == MonoType::UNIT => *operand = Atom::UNIT,
                Some(var) => self.used[var.0] = true,
                None => {}
            }
        }
        match expr {
            AnfExpr::Op(op, _) => op.function().into_iter().for_each(|id| self.function(id)),
            _ => expr
                .blocks_mut()
                .into_iter()
                .for_each(|block| self.block(block, ty)),
        }
    }
}

//! How often variables are used, which decides between a move and a clone, and which names Rust
//! would warn of.
//!
//! ```text
//! { a = f(s); b = g(l); h(a, b, l) }      `s` is used once and moves, and `l` is cloned
//! ```

use crate::emit::rust::ir::{AnfBlock, AnfExpr, AnfOp, AnfProgram, Atom, FnId, Local};
use crate::prim::Prim;
use crate::stack::grow;

#[derive(Clone, Copy, Default)]
pub(super) struct LocalUsage {
    /// Whether anything but `:=` mentions it.
    pub is_read: bool,
    pub is_assigned: bool,
    /// Whether it is the value of some block.
    pub is_result: bool,
    /// Whether a jump gives this parameter another value.
    pub is_replaced: bool,
    /// Uses, where one that may happen again counts twice.
    count: u8,
    /// How many loops are around its definition.
    loops: u32,
}

impl LocalUsage {
    pub fn is_used(self) -> bool {
        self.is_read || self.is_assigned
    }

    pub fn is_used_once(self) -> bool {
        self.count == 1
    }
}

struct UsageCounter<'a> {
    usage: &'a mut [LocalUsage],
    /// The parameters, if a jump assigns to them.
    params: &'a [Local],
}

/// `is_alone` tells the functions whose jumps are all to themselves.
pub(super) fn count(
    program: &AnfProgram,
    live: &[FnId],
    is_alone: impl Fn(FnId) -> bool,
) -> Vec<LocalUsage> {
    let mut usage = vec![LocalUsage::default(); program.vars.len()];
    for &id in live {
        let function = program.function(id);
        let params = if is_alone(id) {
            &function.params[..]
        } else {
            &[]
        };
        UsageCounter {
            usage: &mut usage,
            params,
        }
        .block(&function.body, 0);
    }
    usage
}

impl UsageCounter<'_> {
    fn block(&mut self, block: &AnfBlock, loops: u32) {
        for (var, expr) in block.exprs() {
            for (index, operand) in expr.operands().into_iter().enumerate() {
                self.operand(expr, index, operand, loops);
            }
            let inside = loops + u32::from(expr.is_loop());
            var.into_iter()
                .for_each(|var| self.usage[var.0].loops = loops);
            expr.binders()
                .into_iter()
                .for_each(|var| self.usage[var.0].loops = inside);
            expr.blocks()
                .into_iter()
                .for_each(|block| grow(|| self.block(block, inside)));
        }
    }

    fn operand(&mut self, expr: &AnfExpr, index: usize, operand: &Atom, loops: u32) {
        let param = self
            .params
            .get(index)
            .filter(|_| matches!(expr, AnfExpr::Op(AnfOp::Jump(_), _)))
            .copied();
        if let Some(param) = param {
            if operand.var() == Some(param) {
                // It stays as it is for the next round, so nothing may move it.
                self.usage[param.0].count = u8::MAX;
                return;
            }
            self.usage[param.0].is_replaced = true;
        }
        let Some(var) = operand.var() else { return };
        let usage = &mut self.usage[var.0];
        usage.count = usage
            .count
            .saturating_add(if usage.loops == loops { 1 } else { 2 });
        usage.is_result |= matches!(expr, AnfExpr::Atom(_));
        if index == 0 && matches!(expr, AnfExpr::Op(AnfOp::Prim(Prim::Assign), _)) {
            usage.is_assigned = true;
        } else {
            usage.is_read = true;
        }
    }
}

/// Whether Rust may find that every path through `block` calls `id`.
pub(super) fn always_calls(block: &AnfBlock, id: &impl Fn(FnId) -> bool) -> bool {
    block.exprs().any(|(_, expr)| {
        let mut inner = expr
            .blocks()
            .into_iter()
            .map(|block| grow(|| always_calls(block, id)));
        match expr {
            AnfExpr::Op(AnfOp::Call(callee), _) => id(*callee),
            AnfExpr::Op(AnfOp::Jump(_), _) | AnfExpr::Fall => true,
            AnfExpr::Atom(_) | AnfExpr::Op(..) | AnfExpr::For(..) => false,
            AnfExpr::If(..) | AnfExpr::Switch(..) => inner.all(|calls| calls),
            AnfExpr::Try(_) | AnfExpr::While(..) => inner.any(|calls| calls),
        }
    })
}

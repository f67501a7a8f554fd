//! How often variables are used, which decides between a move and a clone, and which names Rust would warn of.

use crate::emit::rust::ir::{Atom, Block, Expr, FnId, Op, Program, Var};
use crate::prim::Prim;
use crate::stack::grow;

#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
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

impl Usage {
    pub fn is_used(self) -> bool {
        self.is_read || self.is_assigned
    }

    pub fn is_used_once(self) -> bool {
        self.count == 1
    }
}

struct Counter<'a> {
    usage: &'a mut [Usage],
    /// The parameters, if a jump assigns to them.
    params: &'a [Var],
}

/// `is_alone` tells the functions whose jumps are all to themselves.
pub(super) fn count(program: &Program, live: &[FnId], is_alone: impl Fn(FnId) -> bool) -> Vec<Usage> {
    let mut usage = vec![Usage::default(); program.vars.len()];
    for &id in live {
        let function = program.function(id);
        let params = if is_alone(id) { &function.params[..] } else { &[] };
        Counter { usage: &mut usage, params }.block(&function.body, 0);
    }
    usage
}

impl Counter<'_> {
    fn block(&mut self, block: &Block, loops: u32) {
        for (var, expr) in block.exprs() {
            for (index, operand) in expr.operands().into_iter().enumerate() {
                self.operand(expr, index, operand, loops);
            }
            let inside = loops + u32::from(expr.is_loop());
            var.into_iter().for_each(|var| self.usage[var.0].loops = loops);
            expr.binders().into_iter().for_each(|var| self.usage[var.0].loops = inside);
            expr.blocks().into_iter().for_each(|block| grow(|| self.block(block, inside)));
        }
    }

    fn operand(&mut self, expr: &Expr, index: usize, operand: &Atom, loops: u32) {
        let param = self.params.get(index).filter(|_| matches!(expr, Expr::Op(Op::Jump(_), _))).copied();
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
        usage.count = usage.count.saturating_add(if usage.loops == loops { 1 } else { 2 });
        usage.is_result |= matches!(expr, Expr::Atom(_));
        if index == 0 && matches!(expr, Expr::Op(Op::Prim(Prim::Assign), _)) {
            usage.is_assigned = true;
        } else {
            usage.is_read = true;
        }
    }
}

/// Whether Rust may find that every path through `block` calls `id`.
pub(super) fn always_calls(block: &Block, id: &impl Fn(FnId) -> bool) -> bool {
    block.exprs().any(|(_, expr)| {
        let mut inner = expr.blocks().into_iter().map(|block| grow(|| always_calls(block, id)));
        match expr {
            Expr::Op(Op::Call(callee), _) => id(*callee),
            Expr::Op(Op::Jump(_), _) | Expr::Fall => true,
            Expr::Atom(_) | Expr::Op(..) | Expr::For(..) => false,
            Expr::If(..) | Expr::Switch(..) => inner.all(|calls| calls),
            Expr::Try(_) | Expr::While(..) => inner.any(|calls| calls),
        }
    })
}

//! Closes every function: the variables that it captures become its first parameters.
//!
//! This is lambda lifting. The functions on the left become those on the right.
//!
//! ```text
//! run(n) = step(0)                  run(n) = step(n, 0)
//! step(i) = add(i, n)               step(n, i) = add(i, n)
//! ```

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::ir::{AnfExpr, AnfOp, AnfProgram, Atom, FnId, Local};
use super::refusal::{Refusal, Result};

/// The most arguments that may be added, for each variable of the program and besides.
const GROWTH: (usize, usize) = (16, 1 << 20);

pub(super) fn lift(program: &mut AnfProgram, live: &[FnId]) -> Result<()> {
    let captures = captures(program, live)?;
    for &id in live {
        let mut renamed = FxHashMap::default();
        let mut params = Vec::new();
        for &var in &captures[id.0] {
            let param = program.fresh(program.vars[var.0].name.clone(), program.ty(var));
            renamed.insert(var, param);
            params.push(param);
        }
        let function = &mut program.functions[id.0];
        function.params.splice(..0, params);
        function.body.walk_mut(&mut |expr| {
            if let AnfExpr::Op(op, operands) = expr
                && let Some(callee) = op.function()
            {
                operands.splice(..0, captures[callee.0].iter().copied().map(Atom::Var));
            }
            for operand in expr.operands_mut() {
                if let Some(&param) = operand.var().and_then(|var| renamed.get(&var)) {
                    *operand = Atom::Var(param);
                }
            }
        });
    }
    Ok(())
}

/// A function captures what it, or any function that it names, uses and it does not bind.
fn captures(program: &AnfProgram, live: &[FnId]) -> Result<Vec<BTreeSet<Local>>> {
    let mut owner = vec![None; program.vars.len()];
    let mut callers = vec![Vec::new(); program.functions.len()];
    let mut needs = Vec::new();
    for &id in live {
        let function = program.function(id);
        function
            .params
            .iter()
            .for_each(|param| owner[param.0] = Some(id));
        function.body.walk(&mut |var, expr| {
            var.into_iter()
                .chain(expr.binders())
                .for_each(|var| owner[var.0] = Some(id));
            needs.extend(
                expr.operands()
                    .into_iter()
                    .filter_map(Atom::var)
                    .map(|var| (id, var)),
            );
            if let AnfExpr::Op(op, _) = expr {
                op.function()
                    .into_iter()
                    .for_each(|callee| callers[callee.0].push(id));
            }
        });
    }
    let mut captures = vec![BTreeSet::new(); program.functions.len()];
    let mut room = program.vars.len() * GROWTH.0 + GROWTH.1;
    while let Some((id, var)) = needs.pop() {
        if owner[var.0] != Some(id) && captures[id.0].insert(var) {
            room = room
                .checked_sub(callers[id.0].len())
                .ok_or(Refusal::TooLarge)?;
            needs.extend(callers[id.0].iter().map(|&caller| (caller, var)));
        }
    }
    if captures[program.entry.0].is_empty() {
        Ok(captures)
    } else {
        Err(Refusal::Internal("a variable left its scope"))
    }
}

/// If the entry only passes its parameters on to a function that `can_enter`, makes that function
/// the entry.
pub(super) fn skip_entry(
    program: &mut AnfProgram,
    live: &mut Vec<FnId>,
    can_enter: impl Fn(FnId) -> bool,
) {
    let entry = program.function(program.entry);
    let AnfExpr::Op(AnfOp::Call(callee), args) = &entry.body.end else {
        return;
    };
    let passed: FxHashMap<_, _> = args
        .iter()
        .map(Atom::var)
        .zip(&program.function(*callee).params)
        .collect();
    let inputs: Option<Vec<Local>> = program
        .inputs
        .iter()
        .map(|input| passed.get(&Some(*input)).map(|v| **v))
        .collect();
    if let Some(inputs) = inputs
        && inputs.len() == args.len()
        && entry.body.lets.is_empty()
        && can_enter(*callee)
    {
        live.retain(|id| *id != program.entry);
        (program.entry, program.inputs) = (*callee, inputs);
    }
}

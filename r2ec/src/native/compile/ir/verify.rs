//! The rules of the intermediate form, checked in tests after every pass.

use super::{Block, Dominators, ExitKind, Function, Opcode, Predecessors};

/// Says which rule `function` breaks, if any.
pub fn verify(function: &Function) -> Result<(), String> {
    let predecessors = Predecessors::of(function);
    if let Some(block) = function
        .block_ids()
        .find(|&block| predecessors[block].first().map_or(block != Block::ENTRY, |&(from, _)| from >= block))
    {
        return Err(format!("{block} is out of order"));
    }
    let (dominators, homes) = (Dominators::of(function, &predecessors), function.homes());
    let mut defined = vec![false; function.value_count()];
    for block in function.block_ids() {
        let data = &function[block];
        let check = |defined: &[bool], operand: super::Value| {
            let visible = defined[operand.index()] && dominators.dominates(homes[operand.index()], block);
            (visible || function.is_constant(operand))
                .then_some(())
                .ok_or_else(|| format!("{block} cannot see {operand}"))
        };
        for &value in data.params.iter().chain(&data.ops) {
            let op = &function[value];
            op.args.iter().try_for_each(|&operand| check(&defined, operand))?;
            if std::mem::replace(&mut defined[value.index()], true) || op.code == Opcode::Alias {
                return Err(format!("{value} is misplaced"));
            }
            let returned = data.ops.last() == Some(&value) && data.exit.kind == ExitKind::Return;
            if op.code.is_tail_call() && !(returned && data.exit.args[0] == value) {
                return Err(format!("{value} is not in tail position"));
            }
        }
        data.exit.operands().try_for_each(|operand| check(&defined, operand))?;
        if data.exit.edges.iter().any(|edge| edge.args.len() != function[edge.to].params.len()) {
            return Err(format!("{block} passes the wrong number of arguments"));
        }
    }
    Ok(())
}

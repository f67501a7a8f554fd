//! The rules of the intermediate form, checked in tests after every pass.
//!
//! - The blocks are in reverse postorder, and a definition dominates each of its uses. As a proof
//!   is an operand, this is also what keeps a read below its test.
//! - Every operand, argument and result has a type that [fits](MachineType::fits).
//! - The field of one case among several is read only with a proof, and so is a divisor that could
//!   be zero. A proof is never passed to a block.
//! - A tail call is the last thing that its block does, and returns as the function itself does.

#[cfg(test)]
mod tests;

use super::typing::{OperandDemand, demands, result_type};
use super::{
    BlockId, Convention, Dominators, Function, MachineType, Opcode, Predecessors, Pure,
    TerminatorKind, ValueId,
};

/// Which rule is broken, and where.
type Verdict = Result<(), String>;

/// Says which rule `function` breaks, if any.
pub fn verify(function: &Function) -> Verdict {
    let predecessors = Predecessors::of(function);
    for block in function.block_ids() {
        let is_in_order = predecessors[block]
            .first()
            .map_or(block == BlockId::ENTRY, |&(from, _)| from < block);
        require(is_in_order, || format!("{block} is out of order"))?;
    }
    verify_dominance(function, &Dominators::of(function, &predecessors))?;
    for block in function.block_ids() {
        for &value in &function[block].ops {
            verify_types(function, value)?;
            verify_proof(function, value)?;
            verify_tail_call(function, block, value)?;
        }
        verify_terminator(function, block)?;
    }
    Ok(())
}

fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(otherwise()) }
}

fn verify_dominance(function: &Function, dominators: &Dominators) -> Verdict {
    let (homes, mut defined) = (function.homes(), vec![false; function.value_count()]);
    for block in function.block_ids() {
        let data = &function[block];
        let sees = |defined: &[bool], operand: ValueId| {
            let is_above =
                defined[operand.index()] && dominators.dominates(homes[operand.index()], block);
            require(
                is_above || function.is_constant(operand),
                || match function.type_of(operand) {
                    MachineType::Proof => {
                        format!("{block} has an operation that is not below its test, {operand}")
                    }
                    _ => format!("{block} cannot see {operand}"),
                },
            )
        };
        for &value in data.params.iter().chain(&data.ops) {
            function[value]
                .args
                .iter()
                .try_for_each(|&operand| sees(&defined, operand))?;
            let is_repeated = std::mem::replace(&mut defined[value.index()], true);
            require(
                !is_repeated && function[value].code != Opcode::Alias,
                || format!("{value} is misplaced"),
            )?;
        }
        data.terminator
            .operands()
            .try_for_each(|operand| sees(&defined, operand))?;
    }
    Ok(())
}

fn meets(
    function: &Function,
    operand: ValueId,
    demand: OperandDemand,
    user: impl std::fmt::Display,
) -> Verdict {
    let ty = function.type_of(operand);
    require(demand.accepts(ty), || {
        format!("{user} needs {demand:?}, but {operand} is {ty}")
    })
}

fn verify_types(function: &Function, value: ValueId) -> Verdict {
    let (op, ty) = (&function[value], function.type_of(value));
    let (first, further) = demands(op.code);
    let is_right_count =
        op.args.len() == first.len() || (op.args.len() > first.len() && further.is_some());
    require(is_right_count, || {
        format!("{value} has the wrong number of operands")
    })?;
    for (&operand, &demand) in op
        .args
        .iter()
        .zip(first.iter().chain(further.iter().cycle()))
    {
        meets(function, operand, demand, value)?;
    }
    if let Opcode::Lanes(pure) = op.code
        && pure != Pure::Select
    {
        let lane = pure.float_operands().unwrap_or(MachineType::I64);
        let all_fit = op
            .args
            .iter()
            .all(|&operand| function.type_of(operand).lane().fits(lane));
        require(all_fit, || format!("{value} needs lanes of {lane}"))?;
    }
    let given = result_type(function, op.code, &op.args);
    require(given == ty || given.fits(ty), || {
        format!("{value} gives {given}, but is declared {ty}")
    })
}

fn verify_proof(function: &Function, value: ValueId) -> Verdict {
    let op = &function[value];
    let needs_test = match op.code {
        Opcode::Field(slot) | Opcode::Load(slot) => slot.case.is_some(),
        Opcode::Pure(pure) if pure.divides() => function
            .as_word(op.args[1])
            .is_none_or(|divisor| divisor == 0),
        Opcode::Cast(_) => true,
        _ => false,
    };
    require(!needs_test || function.proof_of(value).is_some(), || {
        format!("{value} is not tied to a test")
    })
}

fn verify_tail_call(function: &Function, block: BlockId, value: ValueId) -> Verdict {
    let (data, code) = (&function[block], function[value].code);
    if !code.is_tail_call() {
        return Ok(());
    }
    let is_returned = data.ops.last() == Some(&value)
        && data.terminator.kind == TerminatorKind::Return
        && data.terminator.args[0] == value;
    require(is_returned, || format!("{value} is not in tail position"))?;
    let callee = if let Opcode::Call(_, convention) = code {
        convention
    } else {
        Convention::WORDS
    };
    require(callee.result() == function.convention.result(), || {
        format!("{value} returns in another register than its caller")
    })
}

fn verify_terminator(function: &Function, block: BlockId) -> Verdict {
    let terminator = &function[block].terminator;
    let fits = |&value: &ValueId, wanted: MachineType| {
        let ty = function.type_of(value);
        require(ty.fits(wanted), || {
            format!("{block} passes {value}, which is {ty}, as {wanted}")
        })
    };
    match terminator.kind {
        TerminatorKind::Branch => meets(function, terminator.args[0], OperandDemand::Bool, block)?,
        TerminatorKind::Switch => {
            meets(function, terminator.args[0], OperandDemand::Integer, block)?
        }
        TerminatorKind::Return => fits(&terminator.args[0], function.result)?,
        TerminatorKind::Raise(_) => terminator
            .args
            .iter()
            .try_for_each(|&operand| meets(function, operand, OperandDemand::Scalar, block))?,
        TerminatorKind::Jump | TerminatorKind::Unreachable => {}
    }
    for edge in &terminator.edges {
        let params = &function[edge.to].params;
        require(edge.args.len() == params.len(), || {
            format!("{block} passes the wrong number of arguments")
        })?;
        edge.args
            .iter()
            .zip(params)
            .try_for_each(|(arg, &param)| fits(arg, function.type_of(param)))?;
    }
    Ok(())
}

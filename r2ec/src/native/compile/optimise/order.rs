//! Comparisons whose type is known, perhaps only after inlining, and that then need no helper.
//!
//! ```text
//! compare key "id" = 0      order = helper.compare STRING, key, "id";  cmp.eq order, 0
//!                     =>    order = leaf.compare_bytes (data key), ...;  cmp.eq order, 0
//!                     =>    length key = 2 && leaf.same_bytes (data key), ...
//! ```
//!
//! The simplifier takes the first step, and [`test_lengths_first`] the second.

use super::fold::{BlockEnd, OpBuilder};
use super::prune::prune;
use crate::native::abi::{Helper, Leaf, UNORDERED, descriptor, sequence};
use crate::native::compile::ir::{
    BlockId, Comparison, Edge, Float32Op, Function, MachineType, Opcode, Pure, Terminator, ValueId,
};

/// What [`Helper::Compare`] or [`Helper::Order`] gives for `[descriptor, left, right]`.
pub fn order_in_line(
    out: &mut impl OpBuilder,
    helper: Helper,
    args: &[ValueId],
) -> Option<ValueId> {
    let operands = [args[1], args[2]];
    Some(match out.function().as_word(args[0])? {
        descriptor::UINT64 => sign(out, |cond| Pure::Cmp(cond.unsigned()), operands),
        descriptor::FLOAT32 => {
            let compare = |cond| Pure::Float32(Float32Op::Cmp(cond));
            let order = sign(out, compare, operands);
            let [left_is_nan, right_is_nan] =
                operands.map(|operand| out.pure(compare(Comparison::Ne), &[operand, operand]));
            let by_nan = if helper == Helper::Compare {
                out.pure(Pure::Sub, &[right_is_nan, left_is_nan])
            } else {
                let either = out.pure(Pure::Either, &[left_is_nan, right_is_nan]);
                out.with(Pure::Mul, either, UNORDERED)
            };
            out.pure(Pure::Add, &[order, by_nan])
        }
        descriptor::STRING => {
            let headers = operands.map(|string| {
                [sequence::DATA, sequence::LENGTH]
                    .map(|word| out.add(Opcode::Header(word), &[string]))
            });
            out.add(Opcode::Leaf(Leaf::CompareBytes), headers.as_flattened())
        }
        _ => return None,
    })
}

/// 1 if the first operand is greater, -1 if it is less, and otherwise 0.
fn sign(
    out: &mut impl OpBuilder,
    compare: fn(Comparison) -> Pure,
    operands: [ValueId; 2],
) -> ValueId {
    let signs = [Comparison::Gt, Comparison::Lt].map(|cond| out.pure(compare(cond), &operands));
    out.pure(Pure::Sub, &signs)
}

/// Where the order of two strings is only tested for zero, looks at their bytes only if their
/// lengths are equal.
pub fn test_lengths_first(function: &mut Function) -> bool {
    let mut any = false;
    for block in function.block_ids() {
        for at in (0..function[block].ops.len()).rev() {
            let op = &function[function[block].ops[at]];
            if let Opcode::Pure(Pure::Cmp(cond @ (Comparison::Eq | Comparison::Ne))) = op.code
                && function[op.args[0]].code == Opcode::Leaf(Leaf::CompareBytes)
                && function.as_word(op.args[1]) == Some(0)
            {
                branch_on_lengths(function, block, at, cond);
                any = true;
            }
        }
    }
    if any {
        prune(function);
    }
    any
}

/// Ends `block` at the test that stands `at` this place. The rest goes on from a join.
fn branch_on_lengths(function: &mut Function, block: BlockId, at: usize, cond: Comparison) {
    let test = function[block].ops[at];
    let strings = function[function[test].args[0]].args.clone();
    let (left, left_length, right, right_length) = (strings[0], strings[1], strings[2], strings[3]);
    let (bytes, join) = (
        function.add_block(),
        function.add_block_with([MachineType::Bool]),
    );
    function[join].ops = function[block].ops.drain(at..).skip(1).collect();
    function.alias(test, function[join].params[0]);

    let (start, unequal) = (
        function.word(0),
        function.word((cond == Comparison::Ne).into()),
    );
    let mut result = function.push(
        bytes,
        Opcode::Leaf(Leaf::SameBytes),
        &[left, right, start, left_length],
    );
    if cond == Comparison::Ne {
        result = function.push(bytes, Opcode::Pure(Pure::Not), &[result]);
    }
    function[bytes].terminator = Terminator::jump(Edge::new(join, &[result]));

    let as_long =
        BlockEnd(function, block).pure(Pure::Cmp(Comparison::Eq), &[left_length, right_length]);
    let branch = Terminator::branch(as_long, bytes, Edge::new(join, &[unequal]));
    function[join].terminator = std::mem::replace(&mut function[block].terminator, branch);
}

//! The verifier accepts a right function, and notices each mistake that a pass could make in it.

use super::*;
use crate::native::abi::sequence;
use crate::native::compile::ir::{
    CallPosition, Check, Comparison, Edge, ElementWidth, FieldSlot, RegisterKind, Terminator,
};

const SOME: BlockId = BlockId::new(1);
const NONE: BlockId = BlockId::new(2);

/// `fun a i -> match a.(i) with Some x -> x +. x | None -> 0.0`
struct Sample {
    function: Function,
    index: ValueId,
    check: ValueId,
    element: ValueId,
    field: ValueId,
    sum: ValueId,
}

fn sample() -> Sample {
    let mut function = Function::new(&[MachineType::Ref, MachineType::I64], MachineType::F64, 0);
    let (array, index, zero) = (function.params()[1], function.params()[2], function.word(0));
    let length = function.push(BlockId::ENTRY, Opcode::Header(sequence::LENGTH), &[array]);
    let data = function.push(BlockId::ENTRY, Opcode::Header(sequence::DATA), &[array]);
    let check = function.push(
        BlockId::ENTRY,
        Opcode::Check(Check::Bounds),
        &[zero, index, length],
    );
    let element = function.push_as(
        BlockId::ENTRY,
        MachineType::Ref,
        Opcode::Element(ElementWidth::Word),
        &[data, index, check],
    );
    let is_some = function.push(
        BlockId::ENTRY,
        Opcode::Pure(Pure::Cmp(Comparison::Ne)),
        &[element, zero],
    );
    function[BlockId::ENTRY].terminator =
        Terminator::branch(is_some, function.add_block(), function.add_block());
    let anchor = function.push(SOME, Opcode::Anchor, &[]);
    let field = function.push_as(
        SOME,
        MachineType::F64,
        Opcode::Field(FieldSlot {
            index: 0,
            case: Some(1),
        }),
        &[element, anchor],
    );
    let sum = function.push(SOME, Opcode::Pure(Pure::FloatAdd), &[field, field]);
    function[SOME].terminator = Terminator::leave(TerminatorKind::Return, &[sum]);
    function[NONE].terminator = Terminator::leave(TerminatorKind::Return, &[zero]);
    Sample {
        function,
        index,
        check,
        element,
        field,
        sum,
    }
}

#[track_caller]
fn refuses(complaint: &str, mistake: impl FnOnce(&mut Sample)) {
    let mut sample = sample();
    assert_eq!(verify(&sample.function), Ok(()));
    mistake(&mut sample);
    let reason = verify(&sample.function).unwrap_err();
    assert!(reason.contains(complaint), "{reason}");
}

#[test]
fn an_element_read_before_its_bounds_check() {
    refuses(
        "not below its test",
        |Sample {
             function,
             check,
             element,
             ..
         }| {
            let ops = &mut function[BlockId::ENTRY].ops;
            let [check, element] =
                [check, element].map(|value| ops.iter().position(|op| op == value).unwrap());
            ops.swap(check, element);
        },
    );
}

#[test]
fn a_field_hoisted_above_the_test_of_its_case() {
    refuses(
        "not below its test",
        |Sample {
             function, field, ..
         }| {
            function[SOME].ops.retain(|op| op != field);
            function[BlockId::ENTRY].ops.push(*field);
        },
    );
}

#[test]
fn a_field_that_has_lost_its_proof() {
    refuses(
        "not tied to a test",
        |Sample {
             function, field, ..
         }| function[*field].args[1] = function.trivial_proof(),
    );
}

#[test]
fn a_division_by_what_may_be_zero() {
    refuses(
        "not tied to a test",
        |Sample {
             function, index, ..
         }| {
            let args = [*index, *index, function.trivial_proof()];
            function.push(NONE, Opcode::Pure(Pure::Div), &args);
        },
    );
}

#[test]
fn an_operand_of_another_type() {
    refuses(
        "needs Float",
        |Sample {
             function,
             sum,
             index,
             ..
         }| function[*sum].args[0] = *index,
    );
    refuses(
        "needs Ref",
        |Sample {
             function,
             field,
             index,
             ..
         }| function[*field].args[0] = *index,
    );
    refuses(
        "needs Bool",
        |Sample {
             function, index, ..
         }| function[BlockId::ENTRY].terminator.args[0] = *index,
    );
}

#[test]
fn an_address_passed_or_returned_as_a_number() {
    refuses(
        "ref, as f64",
        |Sample {
             function, element, ..
         }| function[NONE].terminator.args[0] = *element,
    );
    refuses(
        "ref, as i64",
        |Sample {
             function, element, ..
         }| {
            function.add_param(NONE, MachineType::I64);
            function[BlockId::ENTRY].terminator.edges[1] = Edge::new(NONE, &[*element]);
        },
    );
}

#[test]
fn a_tail_call_that_returns_in_another_register() {
    refuses(
        "another register",
        |Sample {
             function,
             element,
             index,
             ..
         }| {
            let site = function.word(0);
            function[NONE].terminator.args[0] = function.push(
                NONE,
                Opcode::Apply(CallPosition::Tail),
                &[site, *element, *index],
            );
            function.convention = Convention::new(&[], RegisterKind::F64);
        },
    );
}

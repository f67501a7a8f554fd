//! Machine numbers, tables and tokens cross to and from both back ends alike.

use r2ec::{Error, ErrorCode};
use r2ec_core::internal::interp::Reference;
use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::machine::{Arg, Config, Datum, Machine, Numbers, Slice, display};
use r2ec_core::internal::stack::Deep;

use crate::support::plain;

fn apply<M: Machine>(machine: &M, function: &str, argument: Datum<'_>) -> Result<M::Value, Error> {
    let checked = r2ec::check(&r2ec::parse(function)?)?;
    let function = machine.run(&checked, 0, &mut M::TopLevel::default())?;
    machine.apply(&function, &mut [Arg::Datum(argument)])
}

/// Each type, and a value of it in the form that back ends give.
fn samples() -> [(&'static str, Datum<'static>); 12] {
    let numbers = Datum::Numbers;
    [
        ("int32", Datum::Sized(IntKind::Int32, u64::MAX)),
        ("uint64", Datum::Sized(IntKind::Uint64, u64::MAX)),
        ("float32", Datum::Float32(-0.1)),
        ("db", Datum::Opaque(7)),
        (
            "Int8_array.t",
            numbers(Numbers::Int8(Slice::Owned(vec![-1, 2]))),
        ),
        (
            "Bool_array.t",
            numbers(Numbers::Bool(Slice::Owned(Vec::new()))),
        ),
        (
            "Float32_array.t",
            numbers(Numbers::Float32(Slice::Owned(vec![0.5]))),
        ),
        (
            "uint64 array",
            numbers(Numbers::Uint64(Slice::Owned(vec![u64::MAX]))),
        ),
        (
            "uint64 iarray",
            numbers(Numbers::Uint64(Slice::Owned(vec![1]))),
        ),
        ("int64 array", Datum::Ints(vec![-1].into())),
        ("float iarray", Datum::Floats(vec![0.5].into())),
        (
            "string iarray",
            Datum::Array(Deep::new(vec![Datum::String("a".into())])),
        ),
    ]
}

fn values_come_back(machine: &impl Machine) {
    for ((ty, given), (_, expected)) in samples().into_iter().zip(samples()) {
        let result = apply(machine, &format!("type db ;; fun (x : {ty}) -> x"), given).unwrap();
        assert_eq!(machine.read(&result).unwrap(), expected, "{ty}");
    }
    let token = apply(
        machine,
        "type db ;; fun (x : db) -> Some x",
        Datum::Opaque(7),
    )
    .unwrap();
    assert_eq!(display(machine, &token).unwrap(), "Some <abstr>");
}

fn writes_reach_the_host(machine: &impl Machine) {
    let (mut samples, mut hashes) = ([1_i16, 2], [1_u64]);
    let lent = Datum::Numbers(Numbers::Int16(Slice::Exclusive(&mut samples)));
    apply(machine, "fun a -> Int16_array.set a 1 (-3)", lent).unwrap();
    let lent = Datum::Numbers(Numbers::Uint64(Slice::Exclusive(&mut hashes)));
    apply(machine, "fun a -> a.(0) <- Uint64.max_int", lent).unwrap();
    assert_eq!((samples, hashes), ([1, -3], [u64::MAX]));
}

fn shared_slices_refuse_writes(machine: &impl Machine) {
    let writes = [
        (
            "fun a -> Int32_array.set a 0 2l",
            Datum::Numbers(Numbers::Int32(Slice::Shared(&[1]))),
        ),
        (
            "fun a -> a.(0) <- 2UL",
            Datum::Numbers(Numbers::Uint64(Slice::Shared(&[1]))),
        ),
        (
            "fun a -> a.(0) <- 2",
            Datum::ReadOnly(Deep::new(vec![Datum::Int(1)])),
        ),
        (
            "fun b -> Bytes.set_int16_le b 0 2",
            Datum::Bytes([0, 0][..].into()),
        ),
    ];
    for (function, shared) in writes {
        let error = apply(machine, function, shared).err();
        assert_eq!(
            error.map(|error| error.code()),
            Some(ErrorCode::ReadOnly),
            "{function}"
        );
    }
}

fn all_hold(machine: &impl Machine) {
    values_come_back(machine);
    writes_reach_the_host(machine);
    shared_slices_refuse_writes(machine);
}

#[test]
fn on_the_interpreter() {
    all_hold(&Reference::new(Config::default()));
}

#[test]
fn as_machine_code() {
    all_hold(&plain());
}

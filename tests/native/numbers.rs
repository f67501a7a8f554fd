//! Machine numbers, packed arrays and tables on their way between the host and a program.

use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::machine::{Number, Numbers, Slice};

use crate::support::*;

fn shared<T: Number>(elements: &[T]) -> Datum<'_> {
    Datum::Numbers(T::wrap(Slice::Shared(elements)))
}

fn exclusive<T: Number>(elements: &mut [T]) -> Datum<'_> {
    Datum::Numbers(T::wrap(Slice::Exclusive(elements)))
}

/// Lends `elements` to functions of `module`, in each way.
fn lend_each_way<T: Number + PartialEq + std::fmt::Debug>(module: &str, elements: [T; 3]) {
    for machine in calm_and_stressed(|_| {}) {
        let swap = format!(
            "fun a -> let x = {module}.get a 0 in {module}.set a 0 ({module}.get a 2); {module}.set a 2 x"
        );
        let (swap, mut lent) = (eval(&machine, &swap), elements);
        let refused = error_of(try_call(&machine, &swap, [shared(&lent)]));
        assert_eq!(refused.code(), ErrorCode::ReadOnly);
        call(&machine, &swap, [exclusive(&mut lent)]);
        assert_eq!(lent, [elements[2], elements[1], elements[0]]);

        // A slice that the program keeps is its own afterwards.
        let keep = eval(&machine, &format!("fun a -> ({module}.length a, Some a)"));
        let kept = try_call(&machine, &keep, [shared(&lent)]).unwrap();
        lent.fill(T::default());
        churn(&machine);
        let [_, kept] = parts(&machine, &kept);
        let expected = [elements[2], elements[1], elements[0]];
        let expected = Datum::Case(1, Deep::new(vec![shared(&expected)]));
        assert_eq!(machine.read(&kept).unwrap(), expected);
    }
}

#[test]
fn every_packed_array_is_lent_in_place() {
    lend_each_way("Int8_array", [i8::MIN, 2, -1]);
    lend_each_way("Int16_array", [i16::MIN, 2, -1]);
    lend_each_way("Uint16_array", [u16::MAX, 2, 1]);
    lend_each_way("Int32_array", [i32::MIN, 2, -1]);
    lend_each_way("Uint32_array", [u32::MAX, 2, 1]);
    lend_each_way("Float32_array", [f32::MIN, 2.5, -1.0]);
    lend_each_way("Bool_array", [true, true, false]);
}

#[test]
fn a_bool_is_stored_as_0_or_1() {
    let machine = plain();
    let mark = "fun a n -> for i = 0 to Bool_array.length a - 1 do
        Bool_array.set a i (not (i * n > 300) || (Bool_array.get a i && i land 2 <> 0)) done";
    let mut flags = [true; 8];
    call(
        &machine,
        &eval(&machine, mark),
        [exclusive(&mut flags), Datum::Int(256)],
    );
    assert_eq!(flags.map(u8::from), [1, 1, 1, 1, 0, 0, 1, 1]);
}

#[test]
fn data_of_another_width_or_range_is_refused() {
    let machine = plain();
    let refuses = |ty: &str, datum: Datum<'_>| {
        let function = eval(&machine, &format!("fun (x : {ty}) -> ()"));
        error_of(try_call(&machine, &function, [datum]));
    };
    refuses("Int32_array.t", shared(&[1_i16]));
    refuses("Bool_array.t", shared(&[2_i8]));
    refuses("int array", shared(&[1_u64]));
    refuses("uint64 iarray", exclusive(&mut [1_u64]));
    refuses("int iarray", Datum::IntsMut(&mut [1]));
    refuses("int32 array", ints(&[1 << 40]));
    refuses("int32", Datum::Sized(IntKind::Int32, 1 << 31));
    refuses("int32", Datum::Sized(IntKind::Uint32, 1));
}

#[test]
fn scalars_and_their_arrays_come_back_as_they_went() {
    let machine = plain();
    let array = |datum| Datum::Array(Deep::new(vec![datum]));
    let cases: [(&str, &dyn Fn() -> Datum<'static>); 7] = [
        ("uint64", &|| Datum::Sized(IntKind::Uint64, u64::MAX)),
        ("int32 array", &|| {
            array(Datum::Sized(IntKind::Int32, u64::MAX))
        }),
        ("float32 iarray", &|| array(Datum::Float32(-0.5))),
        ("string iarray", &|| array(text("a"))),
        ("int64 array", &|| ints(&[-1, 2])),
        ("uint64 iarray", &|| {
            Datum::Numbers(Numbers::Uint64(Slice::Shared(&[u64::MAX])))
        }),
        ("db array", &|| array(Datum::Opaque(77))),
    ];
    for (ty, datum) in cases {
        let same = eval(&machine, &format!("type db ;; fun (x : {ty}) -> x"));
        assert_eq!(call(&machine, &same, [datum()]), datum(), "{ty}");
    }
}

#[test]
fn a_read_only_array_is_writable_only_once_it_has_been_kept() {
    for machine in calm_and_stressed(|_| {}) {
        let words = || Datum::ReadOnly(Deep::new(vec![text("a"), text("b")]));
        let write = eval(&machine, "fun a -> a.(0) <- \"c\"");
        assert_eq!(
            error_of(try_call(&machine, &write, [words()])).code(),
            ErrorCode::ReadOnly
        );
        let keep = eval(
            &machine,
            "fun a -> let b = a.(1) in fun () -> a.(1) <- b ^ b; a.(0) ^ a.(1)",
        );
        let kept = try_call(&machine, &keep, [words()]).unwrap();
        churn(&machine);
        assert_eq!(call(&machine, &kept, [Datum::Unit]), text("abb"));
    }
}

#[test]
fn a_lent_table_that_is_kept_is_a_frozen_copy() {
    for machine in calm_and_stressed(|_| {}) {
        let stage = eval(
            &machine,
            "fun (t : int iarray) -> run .< fun i -> Iarray.get .%t i + Iarray.get .%t 0 >.",
        );
        let mut table = vec![10, 20, 30];
        let lookup = try_call(&machine, &stage, [ints(&table)]).unwrap();
        table.fill(0);
        churn(&machine);
        assert_eq!(call(&machine, &lookup, [Datum::Int(2)]), Datum::Int(40));
        assert!(share(&lookup).is_ok());
    }
}

#[test]
fn a_large_table_counts_little_towards_the_size_of_code() {
    let machine = machine(|config| config.limits.code_size = 2000);
    let program =
        "let t = Iarray.init 1000000 (fun i -> i) ;; (run .< fun i -> Iarray.get .%t i >.) 999999";
    assert_eq!(result_of(&machine, program), Datum::Int(999_999));
    // Sharing makes this one's written form huge, which must be noticed without writing it.
    let shared = "type tree = Leaf | Node of tree iarray
        let rec grow n = if n = 0 then Leaf else Node (Iarray.make 2 (grow (n - 1)))
        ;; run (lift (grow 80))";
    assert_stops(&machine, shared, ErrorCode::CodeTooLarge);
}

#[test]
fn comparing_long_strings_spends_fuel() {
    let machine = machine(|config| config.limits.fuel = Some(1000));
    let (long, short) = ("a".repeat(1 << 20), "a".repeat(1 << 10));
    for test in ["a = b", "a <= b", "String.ends_with a b"] {
        let test = eval(&machine, &format!("fun (a : string) b -> {test}"));
        assert_eq!(
            call(&machine, &test, [text(&short), text(&short)]),
            Datum::Bool(true)
        );
        let error = error_of(try_call(&machine, &test, [text(&long), text(&long)]));
        assert_eq!(error.code(), ErrorCode::OutOfFuel);
    }
}

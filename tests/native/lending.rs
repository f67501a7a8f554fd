//! Slices that the host lends.

use crate::support::*;
use Datum::{Int, IntsMut, Unit};

/// Short slices are copied when in doubt, and long ones are worth a collection.
const LENGTHS: [usize; 3] = [1, 100, 200_000];

#[test]
fn a_program_sees_the_hosts_own_memory() {
    let machine = machine(|config| {
        add_host(config, "address", 1, |args| match &args[0] {
            Datum::Ints(ints) => Ok(Int(ints.as_ptr().addr() as i64)),
            Datum::String(text) => Ok(Int(text.as_ptr().addr() as i64)),
            _ => unreachable!(),
        });
    });
    let (numbers, words) = ([1, 2, 3], "abc");
    let of_ints = eval(&machine, "external address : int array -> int ;; address");
    assert_eq!(
        call(&machine, &of_ints, [ints(&numbers)]),
        Int(numbers.as_ptr().addr() as i64)
    );
    let of_text = eval(&machine, "external address : string -> int ;; address");
    assert_eq!(
        call(&machine, &of_text, [text(words)]),
        Int(words.as_ptr().addr() as i64)
    );
}

#[test]
fn only_exclusive_slices_can_be_written() {
    let machine = plain();
    let set = eval(&machine, "fun a i -> a.(i) <- 9");
    let mut numbers = [1, 2];
    call(&machine, &set, [IntsMut(&mut numbers), Int(1)]);
    assert_eq!(
        error_of(try_call(&machine, &set, [ints(&numbers), Int(0)])).code(),
        ErrorCode::ReadOnly
    );
    assert_eq!(
        error_of(try_call(&machine, &set, [ints(&numbers), Int(2)])).code(),
        ErrorCode::IndexOutOfBounds
    );
    assert_eq!(numbers, [1, 9]);
    let fill = eval(
        &machine,
        "fun b -> for i = 0 to Bytes.length b - 1 do Bytes.set_uint8 b i 1 done",
    );
    assert_eq!(
        error_of(try_call(
            &machine,
            &fill,
            [Datum::Bytes(b"literal"[..].into())]
        ))
        .code(),
        ErrorCode::ReadOnly
    );
}

#[test]
fn a_slice_that_cannot_escape_is_never_copied() {
    // There is no room for a copy.
    let machine = machine(|config| config.limits.memory = MIB);
    let numbers = vec![1; 1_000_000];
    let programs = [
        "fun a -> Array.length a + a.(0)",
        "let calls = ref 0 ;; fun a -> incr calls; Array.length a + a.(0)",
        "fun a -> [| Array.length a + a.(0) |]",
        "fun a -> let n = Array.length a + a.(0) in fun () -> n",
    ];
    for function in programs.map(|program| eval(&machine, program)) {
        assert!((0..20).all(|_| try_call(&machine, &function, [ints(&numbers)]).is_ok()));
    }
}

/// `program` gives a function that keeps its argument, and one that finds it again from the first
/// one's result.
fn assert_keeps_a_copy(program: &str) {
    for machine in calm_and_stressed(|_| {}) {
        let [keep, find] = parts(&machine, &eval(&machine, program));
        for (length, exclusive) in LENGTHS
            .into_iter()
            .flat_map(|length| [(length, false), (length, true)])
        {
            let mut numbers = vec![5; length];
            let lent = if exclusive {
                IntsMut(&mut numbers)
            } else {
                ints(&numbers)
            };
            let result = try_call(&machine, &keep, [lent]).unwrap_or_else(|_| eval(&machine, "()"));
            numbers.fill(6);
            churn(&machine);
            let kept = machine.apply(&find, &mut [Arg::Value(result)]).unwrap();
            machine
                .apply(
                    &eval(&machine, "fun a -> a.(0) <- a.(0) + 0"),
                    &mut [Arg::Value(kept.clone())],
                )
                .unwrap();
            assert!(
                machine.read(&kept).unwrap() == ints(&vec![5; length]),
                "{length} {exclusive}"
            );
        }
    }
}

#[test]
fn a_slice_in_the_result_is_copied() {
    assert_keeps_a_copy("((fun (a : int array) -> a), fun (a : int array) -> a)");
    assert_keeps_a_copy(
        "((fun (a : int array) -> [ref (Some a)]), fun l -> (Option.get !(List.hd l) : int array))",
    );
}

#[test]
fn a_slice_in_a_closure_or_compiled_code_is_copied() {
    assert_keeps_a_copy(
        "((fun (a : int array) -> ignore a.(0); fun () -> a), fun f -> (f () : int array))",
    );
    let compiled = "run .< fun () -> Array.init (Array.length a) (fun i -> a.(i)) >.";
    assert_keeps_a_copy(&format!(
        "((fun (a : int array) -> {compiled}), fun f -> (f () : int array))"
    ));
}

#[test]
fn a_slice_in_a_cell_is_copied_even_after_an_error() {
    assert_keeps_a_copy("let cell = ref [|0|] ;; ((fun a -> cell := a), fun () -> !cell)");
    assert_keeps_a_copy(
        "let cell = ref [|0|] ;; ((fun a -> cell := a; ignore (1 / 0)), fun () -> !cell)",
    );
}

#[test]
fn a_slice_stored_through_another_argument_is_copied() {
    let machine = plain();
    let (cell, store) = (
        eval(&machine, "ref \"\""),
        eval(&machine, "fun cell (s : string) -> cell := s"),
    );
    let mut words = "kept".to_owned();
    machine
        .apply(
            &store,
            &mut [Arg::Value(cell.clone()), Arg::Datum(text(&words))],
        )
        .unwrap();
    words.make_ascii_uppercase();
    assert_eq!(
        machine.read(&cell).unwrap(),
        Datum::Ref(Deep::new(text("kept")))
    );
}

#[test]
fn a_slice_in_a_cell_that_the_function_then_forgets_is_copied() {
    assert_keeps_a_copy(
        "let old = ref (ref [|0|]) ;; let current = ref !old ;;
         ((fun a -> !current := a; current := ref [||]), fun () -> current := !old; !(!old))",
    );
}

#[test]
fn a_lifted_string_is_copied() {
    let machine = plain();
    let mut words = "kept".to_owned();
    let code = try_call(
        &machine,
        &eval(&machine, "fun (s : string) -> lift s"),
        [text(&words)],
    )
    .unwrap();
    words.make_ascii_uppercase();
    assert_eq!(
        machine.read(&machine.run_code(&code).unwrap()).unwrap(),
        text("kept")
    );
}

#[test]
fn a_slice_that_is_kept_without_room_for_it_becomes_empty() {
    let machine = machine(|config| config.limits.memory = MIB);
    let [keep, length] = parts(
        &machine,
        &eval(
            &machine,
            "let cell = ref [|0|] ;; ((fun a -> cell := a), fun () -> Array.length !cell)",
        ),
    );
    assert_eq!(
        error_of(try_call(&machine, &keep, [ints(&vec![1; 1_000_000])])).code(),
        ErrorCode::OutOfMemory
    );
    assert_eq!(call(&machine, &length, [Unit]), Int(0));
}

#[test]
fn a_nested_call_sees_the_outer_loan() {
    for machine in calm_and_stressed(add_back) {
        let program = "external back : int -> int ;; let cell = ref [|0|] ;;
            ((fun a -> cell := a; a.(0) <- 1; let seen = back 2 in seen * 10 + a.(0)),
             (fun n -> let old = !cell.(0) in !cell.(0) <- n; old))";
        let [outer, inner] = parts(&machine, &eval(&machine, program));
        call_back(&machine, &inner);
        let mut numbers = [0];
        assert_eq!(call(&machine, &outer, [IntsMut(&mut numbers)]), Int(12));
        assert_eq!(call(&machine, &inner, [Int(3)]), Int(2));
        assert_eq!(numbers, [2]);
    }
}

#[test]
fn many_strings_can_be_passed_at_once() {
    let machine = plain();
    let words = Vec::from_iter((0..50_000).map(|n| n.to_string()));
    let list = || Datum::List(Deep::new(words.iter().map(|word| text(word)).collect()));
    assert!(
        call(
            &machine,
            &eval(&machine, "fun (l : string list) -> l"),
            [list()]
        ) == list()
    );
}

#[test]
fn many_slices_can_be_kept_at_once() {
    let machine = plain();
    // Searching the loans for each row would take minutes.
    let numbers = Vec::from_iter(0..200_000);
    let rows = || Datum::Array(Deep::new(numbers.chunks(1).map(ints).collect()));
    let kept = try_call(
        &machine,
        &eval(&machine, "fun (rows : int array array) -> rows"),
        [rows()],
    )
    .unwrap();
    assert!(machine.read(&kept).unwrap() == rows());
}

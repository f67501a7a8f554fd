//! Long programs, deep code, deep recursion and deep values.

use r2ec::ErrorCode;
use r2ec_core::internal::machine::{Arg, Datum, Limits, display};
use r2ec_core::internal::stack::Deep;
use r2ec_core::internal::syntax::MAX_NESTING;

use crate::{Backend, MIB, on_a_small_stack};

on_both! {
    many_lets,
    a_long_sum,
    deep_code,
    deep_recursion,
    a_long_list,
    a_deep_value,
    a_chain_of_closures,
    list_functions_on_a_long_list,
    tail_calls_use_no_stack_or_memory,
    cyclic_values,
    endless_recursion,
}

/// Each variable is used long after it is bound, so a search that is linear would take hours.
fn many_lets<M: Backend>() {
    let lets: String = (1..100_000)
        .map(|i| format!("let x{i} = x{} + 1 in\n", i / 2))
        .collect();
    M::unlimited().gives(
        &format!("let x0 = int_of_string \"0\" in {lets} x99999"),
        "17",
    );
}

fn a_long_sum<M: Backend>() {
    M::unlimited().gives(
        &format!("let x = int_of_string \"1\" in x{}", " + x".repeat(99_999)),
        "100000",
    );
}

fn deep_code<M: Backend>() {
    let machine = M::unlimited();
    let code = machine.value(
        "let rec chain n x = if n = 0 then x else .< let y = .~x + 1 in .~(chain (n - 1) .< y >.) >. in
         .< fun x -> .~(chain 100000 .< x >.) >.",
    );
    assert_eq!(
        display(&machine, &code).unwrap().matches("let ").count(),
        100_000
    );
    let result = machine
        .apply(
            &machine.run_code(&code).unwrap(),
            &mut [Arg::Datum(Datum::Int(1))],
        )
        .unwrap();
    assert_eq!(machine.read(&result).unwrap(), Datum::Int(100_001));
}

fn deep_recursion<M: Backend>() {
    M::unlimited().gives(
        "let rec f n = if n = 0 then 0 else n - f (n - 1) in f 1000000",
        "500000",
    );
}

fn a_long_list<M: Backend>() {
    let machine = M::unlimited();
    let long = || Datum::List(Deep::new((0..1_000_000).map(|_| Datum::Int(7)).collect()));
    let apply = |text, args: &mut [_]| machine.apply(&machine.value(text), args).unwrap();
    let list = apply("fun (l : int list) -> l", &mut [Arg::Datum(long())]);
    assert!(machine.read(&list).unwrap() == long());
    assert_eq!(display(&machine, &list).unwrap().len(), 3_000_000);
    let order = apply(
        "fun (a : int list) b -> compare a (7 :: b)",
        &mut [Arg::Datum(long()), Arg::Value(list.clone())],
    );
    assert_eq!(machine.read(&order).unwrap(), Datum::Int(-1));
    let code = apply("fun (l : int list) -> lift l", &mut [Arg::Value(list)]);
    assert_eq!(machine.term(&code).unwrap().size(), 2_000_001);
}

/// It is deep on the left, where no loop over tails helps.
fn a_deep_value<M: Backend>() {
    let machine = M::unlimited();
    let value = machine.value(
        "type t = End | Snoc of t * int ;;
         let rec build n t = if n = 0 then t else build (n - 1) (Snoc (t, 0)) in
         let t = build 100000 End and table = Hashtbl.create 1 in
         Hashtbl.add table t (lift t);
         if t < Snoc (t, 0) && Hashtbl.mem table t then t else End",
    );
    assert_eq!(
        display(&machine, &value).unwrap().matches("Snoc").count(),
        100_000
    );
    assert!(matches!(machine.read(&value).unwrap(), Datum::Case(1, _)));
}

fn a_chain_of_closures<M: Backend>() {
    let text = "let rec chain n k = if n = 0 then k else chain (n - 1) (fun x -> k x + 1) in chain 100000 Fun.id 0";
    M::unlimited().gives(text, "100000");
}

/// The reference interpreter counts depth, and never recurses, so for it a short list shows as
/// much.
fn list_functions_on_a_long_list<M: Backend>() {
    let is_slow = cfg!(debug_assertions) && std::any::type_name::<M>().ends_with("Reference");
    let length = if is_slow { 2000 } else { 1_000_000 };
    let text = format!(
        "let l = List.init {length} Fun.id in
         let pairs = List.combine l l and yes _ = true in
         List.map List.length
           [List.map succ l; List.mapi max l; List.filter yes l; List.filter_map Option.some l; l @ [];
            List.concat [l]; List.fold_right List.cons l []; List.sort_uniq compare l; List.merge compare l [];
            List.map2 max l l; fst (List.split (List.remove_assoc (-1) pairs)); fst (List.partition yes l);
            List.take max_int l; Array.to_list (Array.of_list l)]
         |> List.for_all (( = ) {length})"
    );
    M::unlimited().gives(&text, "true");
}

fn tail_calls_use_no_stack_or_memory<M: Backend>() {
    let text = "let rec even n = match n with 0 -> true | n when n < 0 -> false | _ -> let m = n - 1 in m |> odd
                and odd n = n <> 0 && (ignore (ref n); false || even @@ n - 1) in even 100000";
    M::limited(Limits {
        stack: MIB,
        memory: MIB,
        ..Limits::default()
    })
    .gives(text, "true");
}

fn cyclic_values<M: Backend>() {
    let machine = M::limited(Limits {
        memory: 8 * MIB,
        ..Limits::default()
    });
    let ring = machine.value(
        "type ring = { mutable next : ring list } ;;
         let first = { next = [] } in
         first.next <- [{ next = [first; first] }];
         first",
    );
    assert_eq!(
        display(&machine, &ring).unwrap(),
        "{ next = [{ next = [<cycle>; <cycle>] }] }"
    );
    machine.stopped(machine.read(&ring), ErrorCode::OutOfMemory);
}

fn endless_recursion<M: Backend>() {
    let machine = M::limited(Limits {
        stack: 2 * MIB,
        ..Limits::default()
    });
    for text in [
        "let rec f n = n - f (n + 1) in f 0",
        "run .< let rec f x = sqrt (f (x +. 1.0)) in f 0.0 >.",
        "let rec f n = .< 1 + .~(f (n + 1)) >. in f 0",
        "let rec f l = List.map (fun x -> List.length (f [x])) l in f [0]",
        "let rec f n = with_locus (fun _ -> f (n + 1)) in (f 0 : int code)",
        "let next = ref (fun () -> 0) in next := run .< fun () -> 1 - !next () >.; !next ()",
    ] {
        machine.stops(text, ErrorCode::StackOverflow);
    }
}

fn is_past_a_limit(text: &str) -> bool {
    r2ec::parse(text)
        .and_then(|program| r2ec::check(&program))
        .is_err_and(|error| error.code() == ErrorCode::Limit)
}

#[test]
fn source_nested_past_the_limit() {
    on_a_small_stack(|| {
        assert!(is_past_a_limit(
            &("(".repeat(MAX_NESTING + 1) + "1" + &")".repeat(MAX_NESTING + 1))
        ))
    });
}

#[test]
fn types_that_grow_exponentially() {
    on_a_small_stack(|| {
        assert!(is_past_a_limit(&format!(
            "let x = 0 in {} x",
            "let x = (x, x) in ".repeat(60)
        )));
        assert!(is_past_a_limit(&format!(
            "let f x = (x, x) in {} f",
            "let f x = f (f x) in ".repeat(60)
        )));
    });
}

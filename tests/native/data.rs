//! Walks over values that are long, deep or oddly typed.

use crate::support::*;
use Datum::{Bool, Int};

const TREE: &str = "type t = Leaf | Node of t * int ;;
    let rec grow n t = if n = 0 then t else grow (n - 1) (Node (t, n)) ;;";

#[test]
fn long_lists_are_compared_hashed_and_read() {
    let machine = plain();
    let program =
        "let a = List.init 1000000 (fun i -> i) ;; let b = List.init 1000001 (fun i -> i) ;;
        let table = Hashtbl.create 1 ;; Hashtbl.add table a (); (a < b && Hashtbl.mem table a, a)";
    let [holds, list] = parts(&machine, &eval(&machine, program));
    assert_eq!(machine.read(&holds).unwrap(), Bool(true));
    assert!(
        machine.read(&list).unwrap() == Datum::List(Deep::new((0..1_000_000).map(Int).collect()))
    );
}

#[test]
fn deep_trees_are_compared_lifted_read_and_given_back() {
    let machine = plain();
    let program = format!("{TREE} let t = grow 100000 Leaf ;; (t, lift t, fun u -> u = t)");
    let [tree, code, is_same] = parts(&machine, &eval(&machine, &program));
    assert_eq!(machine.term(&code).unwrap().size(), 200_001);
    assert_eq!(
        call(&machine, &is_same, [machine.read(&tree).unwrap()]),
        Bool(true)
    );
}

#[test]
fn type_arguments_are_followed_when_they_grow_or_swap() {
    let program = "type 'a nest = One of 'a | More of ('a * 'a) nest
        type ('a, 'b) swap = End | Step of 'a * ('b, 'a) swap ;;
        let less a b = [a] < [b] ;;
        less (More (More (One ((1.0, 2.0), (3.0, -5.0))))) (More (More (One ((1.0, 2.0), (3.0, -4.0)))))
        && less (Step (\"a\", Step (-2.0, Step (\"z\", End)))) (Step (\"a\", Step (-1.0, End)))
        && not (less (Step (\"b\", End)) (Step (\"a\" ^ \"\", End)))";
    for machine in calm_and_stressed(|_| {}) {
        assert_eq!(result_of(&machine, program), Bool(true));
    }
}

#[test]
fn keys_that_compare_equal_hash_alike() {
    let program = "let table = Hashtbl.create 64 ;; Hashtbl.add table (0.0, nan, \"ab\") ();
        Hashtbl.mem table (-0.0, -. nan, \"a\" ^ \"b\")";
    assert_eq!(result_of(&plain(), program), Bool(true));
}

#[test]
fn every_kind_of_datum_goes_in_and_comes_back() {
    let datum = || {
        let case = |index, fields| Datum::Case(index, Deep::new(fields));
        let record = case(
            0,
            vec![
                Datum::Ref(Deep::new(Datum::Char(7))),
                Datum::Floats(vec![0.5].into()),
            ],
        );
        let cases = vec![
            case(0, vec![Datum::Bytes(vec![1].into())]),
            case(1, vec![]),
            case(2, vec![record, text("é")]),
        ];
        let rows = Datum::Array(Deep::new(vec![
            Datum::Ints(vec![1, 2].into()),
            Datum::Array(Deep::new(vec![])),
        ]));
        Datum::Tuple(Deep::new(vec![
            Datum::List(Deep::new(cases)),
            rows,
            Datum::Unit,
        ]))
    };
    let program =
        "type 'a r = { mutable a : 'a ref; b : float array } type t = A of bytes | B | C of char r * string ;;
        fun (x : t list * int array array * unit) -> x";
    for machine in calm_and_stressed(|_| {}) {
        assert_eq!(call(&machine, &eval(&machine, program), [datum()]), datum());
    }
}

#[test]
fn reading_a_cyclic_value_fails() {
    let machine = machine(|config| config.limits.memory = 4 * MIB);
    let value = eval(
        &machine,
        "type t = { mutable next : t option } ;; let t = { next = None } ;; t.next <- Some t; t",
    );
    assert_eq!(
        error_of(machine.read(&value)).code(),
        ErrorCode::OutOfMemory
    );
}

#[test]
fn deep_code_is_built_and_unfolded() {
    let program = "let rec chain n c = if n = 0 then c else chain (n - 1) .< let x = 1 in x + .~c >. ;; chain 100000 .< 0 >.";
    let machine = plain();
    assert_eq!(
        machine.term(&eval(&machine, program)).unwrap().size(),
        500_001
    );
}

//! Immutable arrays as Rust.

use r2ec::{ErrorCode, generate};

use crate::calls::assert_calls;
use crate::{agree, emit};

#[test]
fn a_table_of_scalars_is_one_static() {
    let program = "let squares = Iarray.init 4 (fun i -> Uint32.of_int (i * i)) ;;
                   .< fun i -> Uint32.add (Iarray.get .%squares i) (Iarray.get .%squares 1) >.";
    let rust = emit(program, "f").unwrap();
    assert_eq!(rust.matches("static TABLE").count(), 1, "{rust}");
    assert!(rust.contains(": &[u32] = &[u32::MIN, 1, 4, 9];"), "{rust}");
}

#[test]
fn tables_of_any_data_agree() {
    let declarations = "type tree = Leaf | Node of tree * int * tree | Many of tree iarray
                        type point = { x : float32; y : char option } ;;
                        let table l = Iarray.of_array (Array.of_list l) ;;";
    let programs = [
        ".< fun i -> (Iarray.get .%(table [nan; 1.5; -0.0]) i, .%(table [(); ()]), .%(table [true]), .%(table [-1L])) >.",
        ".< fun i -> Iarray.get .%(Iarray.init 3 (fun i -> ({ x = Float32.of_int i; y = None }, Some i))) i >.",
        r#".< fun i -> Iarray.get .%(table [("a", [1; 2]); ("[", []); ("c", [3])]) i >."#,
        ".< .%(table [Leaf; Node (Leaf, 1, Many (table [Leaf; Leaf])); Many (table [])]) >.",
        ".< fun i -> Iarray.get (Iarray.get .%(Iarray.init 3 (fun n -> Iarray.init n succ)) i) 1 >.",
        // Nothing but its elements gives this table a type.
        r#".< Iarray.length .%(table [(None, "a"); (Some 1.0, "b")]) >."#,
        ".< fun a -> [compare a .%(table [9]); compare a a; compare .%(table [1; 2]) .%(table [1; 3])] >.",
        ".< (.%(table [nan]) = .%(table [nan]), .%(table [Many (table [Leaf])]) < .%(table [Many (table [])])) >.",
        ".< fun a -> let frozen = Iarray.of_array a in a.(0) <- 1; (Iarray.get frozen 0, a.(0)) >.",
        ".< fun (a : int iarray) -> let seen = Hashtbl.create 1 in Hashtbl.add seen a 1; Hashtbl.find_opt seen (Iarray.map Fun.id a) >.",
        ".< fun a -> let rec go n t = if n = 0 then Iarray.get t 0 else go (n - 1) (if n = 2 then .%(table [7]) else t) in go 3 a >.",
        ".< fun a -> List.map (fun f -> f 1) [Iarray.get a; Iarray.get .%(table [4; 5])] >.",
        ".< fun i -> Iarray.get .%(table [1; 2]) i >.",
        ".< Iarray.get .%(table [1; 2]) 5 >.",
    ];
    let trial = |program: &&str| {
        agree::trial("table", &format!("{declarations} {program}"))
            .unwrap_or_else(|| panic!("{program}"))
    };
    agree::assert_all("tables", &Vec::from_iter(programs.iter().map(trial)));
}

#[test]
fn callers_pass_tables_as_slices() {
    assert_calls(
        "table_calls",
        &[
            (
                // A write to an array of the same elements does not make the table `&mut`.
                ".< fun t a -> (List.hd [a]).(0) <- Iarray.get (List.hd [t]) 0 + 1 >.",
                "let f: fn(&[i64], &mut [i64]) = f; let mut a = [0]; f(&[4], &mut a); assert_eq!(a, [5]);",
            ),
            (
                ".< fun t -> Iarray.map (fun s -> s ^ \"!\") t >.",
                r#"assert_eq!(f(&["a", "b"]), ["a!", "b!"]);"#,
            ),
            (
                ".< fun rows -> (Iarray.get rows 0).(0) <- 2 >.",
                "let mut rows = [vec![1]]; f(&mut rows); assert_eq!(rows, [[2]]);",
            ),
            (
                ".< fun t g -> g t + g .%(Iarray.init 3 succ) + 0 >.",
                "assert_eq!(f(&[10], |t| t.iter().sum()), 16);",
            ),
            (
                "type row = { cells : int iarray } ;; .< fun r -> Iarray.get r.cells 1 >.",
                "assert_eq!(f(f::Row { cells: f::rt::Iarray::new(vec![1, 2]) }), 2);",
            ),
            (
                // The same string comes back each time, so the table is not built again.
                r#"type word = { text : string } ;; .< fun i -> Iarray.get .%(Iarray.of_array [|{ text = "a" }|]) i >."#,
                "assert!(std::rc::Rc::ptr_eq(&f(0).text, &f(0).text));",
            ),
        ],
    );
}

generate! {
    fn crc32(text: &[u8]) -> u32 {
        let rec entry bits c =
          if bits = 0 then c
          else entry (bits - 1) (Uint32.logxor (Uint32.shift_right c 1) (Uint32.mul (Uint32.logand c 1ul) 0xedb88320ul))
        let table = Iarray.init 256 (fun i -> entry 8 (Uint32.of_int i)) ;;
        .< fun text ->
             let step c byte =
               Uint32.logxor (Iarray.get .%table ((Uint32.to_int c lxor Char.code byte) land 255)) (Uint32.shift_right c 8) in
             Uint32.lognot (Bytes.fold_left step 0xfffffffful text) >.
    }

    fn last(table: &[f32]) -> f32 { .< fun t -> Iarray.get t (Iarray.length t - 1) >. }
}

#[test]
fn a_generator_builds_its_table_while_compiling() {
    assert_eq!((crc32(b"123456789"), last(&[1.0, 2.0])), (0xcbf4_3926, 2.0));
}

#[test]
fn an_element_that_nests_too_deeply_is_a_limit() {
    let program = "type t = End | Link of t * int
                   let rec chain n = if n = 0 then End else Link (chain (n - 1), n) ;;
                   .< .%(Iarray.of_array [|chain 2000|]) >.";
    assert_eq!(emit(program, "f").unwrap_err().code(), ErrorCode::Limit);
}

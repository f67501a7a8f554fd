//! Emitted functions as Rust callers see them.

use crate::emit;
use crate::rustc::{self, Piece};

/// Each program becomes `f`, which the Rust beside it calls on a small stack.
const CALLS: &[(&str, &str)] = &[
    // Signatures.
    (".< 6 * 7 >.", "let f: fn() -> i64 = f; assert_eq!(f(), 42);"),
    (".< fun () -> 'a' >.", "let f: fn() -> u8 = f; assert_eq!(f(), b'a');"),
    (".< fun x -> x >.", "let f: fn(i64) -> i64 = f; assert_eq!(f(1), 1);"),
    (".< fun a -> print_int a; fun () b -> a + b >.", "assert_eq!(f(1, (), 2), 3);"),
    (".< (+) >.", "assert_eq!(f(i64::MAX, 1), i64::MIN);"),
    (
        ".< fun a b -> for i = 0 to Array.length a - 1 do b.(i) <- a.(i) *. 2.0 done >.",
        "let f: fn(&[f64], &mut [f64]) = f; let mut b = [0.0; 2]; f(&[1.0, 2.0], &mut b); assert_eq!(b, [2.0, 4.0]);",
    ),
    (
        ".< fun b s -> Bytes.set_uint8 b 0 257; s ^ Bytes.to_string b >.",
        r#"let f: fn(&mut [u8], &str) -> String = f; assert_eq!(f(&mut [0, 98], "é"), "é\x01b");"#,
    ),
    (
        ".< fun l o -> (List.map (fun (n, s) -> (s ^ \"!\", n + 1)) l, Option.map (fun s -> [| s ^ s |]) o) >.",
        r#"assert_eq!(f(&[(1, "a".into())], Some("b".into())), (vec![("a!".into(), 2)], Some(vec!["bb".into()])));"#,
    ),
    (".< fun r s -> r := !r + !s >.", "let f: fn(&mut i64, &i64) = f; let mut r = 1; f(&mut r, &2); assert_eq!(r, 3);"),
    (".< fun r -> r := !r ^ \"!\"; [r] >.", r#"let mut r = String::from("a"); assert_eq!(f(&mut r).len(), 1); assert_eq!(r, "a!");"#),
    (".< fun n -> ref (n + 1) >.", "let r = f(1); r.set(r.get() + 1); assert_eq!(r.get(), 3);"),
    (".< fun n -> Array.init n (fun i -> i * i) >.", "let f: fn(i64) -> Vec<i64> = f; assert_eq!(f(3), [0, 1, 4]);"),
    (".< fun a -> Array.sort compare a; a.(0) + 0 >.", "let mut a = [3, 1, 2]; assert_eq!(f(&mut a), 1); assert_eq!(a, [1, 2, 3]);"),
    // Slices that are copied.
    (".< fun a -> let all = [a] in (List.hd all).(0) + 1 >.", "let f: fn(&[i64]) -> i64 = f; assert_eq!(f(&[1]), 2);"),
    (
        ".< fun c a b -> (if c then a else b).(0) <- 7 >.",
        "let (mut a, mut b) = ([0], [0]); f(false, &mut a, &mut b); assert_eq!((a, b), ([0], [7]));",
    ),
    (".< fun m -> m.(1).(0) + 1 >.", "assert_eq!(f(&[vec![1], vec![2]]), 3); assert_eq!(f(&[&[1][..], &[4, 5]]), 5);"),
    (".< fun m -> m.(1).(0) <- 9 >.", "let mut m = [vec![1], vec![2]]; f(&mut m); assert_eq!(m, [[1], [9]]);"),
    (".< fun words -> String.concat \"-\" words >.", r#"assert_eq!(f(&["a", "b"]), "a-b"); assert_eq!(f(&[String::new()]), "");"#),
    (".< fun a -> a.(0) <- a.(1) ^ \"!\" >.", r#"let mut a = ["a", "b"].map(String::from); f(&mut a); assert_eq!(a, ["b!", "b"]);"#),
    (".< fun (a, s) -> a.(0) + String.length s >.", r#"assert_eq!(f((vec![1], "ab".into())), 3);"#),
    (".< let odd = [|1; 3; 5|] in fun i -> Array.fold_left (+) odd.(i) odd >.", "assert_eq!(f(2), 14);"),
    // Declared types.
    (
        "type 'a tree = Leaf | Node of 'a tree * 'a * 'a tree
         type point = { x : int; mutable seen : bool; name : string } ;;
         .< fun t p -> p.seen <- true; match t with Leaf -> Node (t, p.x, t) | Node (l, _, _) -> l >.",
        r#"let p = f::Point { x: 4, seen: f::rt::Ref::new(false), name: "p".into() };
           let node = f(f::TreeInt::Leaf, p.clone());
           assert!(p.seen.get());
           assert_eq!(format!("{node:?}"), "Node(Leaf, 4, Leaf)");
           assert_eq!(f(node, p), f::TreeInt::Leaf);"#,
    ),
    // Functions in both directions.
    (".< fun g x -> g (g x 1) 2 + 0 >.", "let step = 10; let step = &step; assert_eq!(f(|a, b| a * step + b, 3), 312);"),
    (".< fun g -> [(fun s -> g (s ^ \"!\") + 1)] >.", r#"assert_eq!(f(|s| s.len() as i64)[0].call("ab".into()), 4);"#),
    (".< fun n -> (n, fun a b -> a * n + b) >.", "assert_eq!(f(10).1.call(1).call(2), 12);"),
    (
        "external sum : int array -> string -> int list
         external now : unit -> int
         external loop : int -> unit ;;
         .< fun a -> List.iter loop (sum a \"xy\"); List.map (fun g -> g ()) [now] >.",
        "assert_eq!(f(&[1, 2]), [5]); }
         fn sum(a: &[i64], s: &str) -> Vec<i64> { vec![a.iter().sum(), s.len() as i64] }
         fn now() -> i64 { 5 }
         fn r#loop(n: i64) { assert!(n == 3 || n == 2);",
    ),
    // The user's scope has no say.
    (
        ".< fun n -> let half = Some n in let t = [half; None] in List.length (List.map (fun x -> (x, t)) t) >.",
        "assert_eq!(f(1), 2); }
         #[allow(dead_code, nonstandard_style)] const half: u8 = 0;
         #[allow(dead_code, nonstandard_style)] struct t;
         #[allow(dead_code)] struct Some;
         #[allow(dead_code)] struct Vec;
         mod rt {} mod generated {} mod std {",
    ),
    // Depth.
    (
        ".< let rec even n = n = 0 || odd (n - 1) and odd n = n <> 0 && even (n - 1) in even >.",
        "assert!(f(1_000_000));",
    ),
    (
        ".< fun n -> let sum = ref 0 in
            let rec outer i = if i < n then let rec inner j = if j < 2 then (incr sum; inner (j + 1)) else outer (i + 1) in inner 0 in
            outer 0; !sum >.",
        "assert_eq!(f(500_000), 1_000_000);",
    ),
    (
        ".< fun n -> let l = List.init n (fun i -> i) in let m = List.map (fun i -> i + 0) l in (l = m, compare (l @ [1]) m) >.",
        "assert_eq!(f(1_000_000), (true, 1));",
    ),
    (
        "type t = End | Left of t * int | Many of t list | Cell of t ref | Thunk of (unit -> t) | Row of t array ;;
         .< fun n -> let rec nest wrap i t = if i = 0 then t else nest wrap (i - 1) (wrap t) in
            List.iter (fun wrap -> ignore (nest wrap n End))
              [(fun t -> Left (t, 1)); (fun t -> Many [t]); (fun t -> Cell (ref t)); (fun t -> Thunk (fun () -> t)); (fun t -> Row [|t|])] >.",
        "f(100_000);",
    ),
    (
        "type t = End | Left of t * int ;;
         .< fun n -> let rec nest i t = if i = 0 then t else nest (i - 1) (Left (t, i)) in nest n End < nest (n + 1) End >.",
        "assert!(f(200_000));",
    ),
    (
        "let rec sum n x = if n = 0 then x else .< .~(sum (n - 1) x) + .~x * .%n >. ;; .< fun x -> .~(sum 3000 .< x >.) >.",
        "assert_eq!(f(1), 4_501_501);",
    ),
    (
        "let rec lets n x = if n = 0 then x else .< let y = .~x + 1 in .~(lets (n - 1) .< y >.) >. ;; .< fun x -> .~(lets 8000 .< x >.) >.",
        "assert_eq!(f(1), 8001);",
    ),
    (
        "let rec find n x = if n = 0 then .< 0 >. else .< if .~x = .%n then .%(n * 2) else .~(find (n - 1) x) >.
         let rec all n x = if n = 0 then .< true >. else .< .~x <> .%n && .~(all (n - 1) x) >.
         let rec drop n l = if n = 0 then .< 0 >. else .< match .~l with [] -> .%n | _ :: rest -> .~(drop (n - 1) .< rest >.) >. ;;
         .< fun x -> (.~(find 1000 .< x >.), .~(all 1000 .< x >.), .~(drop 500 .< [x; x] >.)) >.",
        "assert_eq!(f(7), (14, false, 498)); assert_eq!(f(-1), (0, true, 498));",
    ),
];

#[test]
fn callers_get_what_they_expect() {
    assert_calls("calls", CALLS);
}

/// Makes each program the function `f`, and runs the Rust beside it.
pub fn assert_calls(batch: &str, calls: &[(&str, &str)]) {
    let piece = |(index, (program, test)): (usize, &(&str, &str))| {
        let items = emit(program, "f").unwrap_or_else(|error| panic!("{error}"));
        Piece {
            name: index.to_string(),
            items,
            test: (*test).into(),
            stack: 256 << 10,
        }
    };
    let runs = rustc::run(
        batch,
        &calls.iter().enumerate().map(piece).collect::<Vec<_>>(),
    );
    assert_eq!(runs.len(), calls.len());
    for ((program, _), run) in calls.iter().zip(runs) {
        assert_eq!(run.panic, None, "{program}");
    }
}

#[test]
fn only_what_escapes_is_shared() {
    let local = [
        ".< fun a -> let sum = ref 0 in Array.iter (fun x -> sum := !sum + x) a; !sum >.",
        ".< fun n -> let a = Array.init n (fun i -> i) in Array.fill a 0 1 5; Array.map (fun x -> x + 1) a >.",
        ".< fun s -> let rec even i = i = String.length s || odd (i + 1) and odd i = s.[i] = 'a' && even (i + 1) in even 0 >.",
        "type t = { mutable n : int } ;; .< fun k -> let t = { n = 0 } in for i = 1 to k do t.n <- t.n + i done; t.n >.",
        include_str!("../../benches/workloads/power.r2ec"),
        include_str!("../../benches/workloads/fir.r2ec"),
        include_str!("../../benches/workloads/filter.r2ec"),
        include_str!("../../benches/workloads/bf.r2ec"),
    ];
    for program in local {
        let rust = emit(program, "f").unwrap();
        assert!(
            !rust.contains("Shared") && !rust.contains(".clone()"),
            "{rust}"
        );
    }
    assert!(
        emit(".< fun () -> let n = ref 0 in [fun () -> incr n] >.", "f")
            .unwrap()
            .contains("rt::Ref::new(0")
    );
}

#[test]
fn simple_code_reads_simply() {
    let rust = emit(
        ".< fun n -> let sum = ref 0 in while !sum < n do sum := !sum * 2 + 1 done; !sum >.",
        "ones",
    );
    let expected = "\
/// Generated by r2ec.
pub fn ones(n: i64) -> i64 {
    mod generated {
        #[allow(unused_assignments)]
        pub(super) fn run(n: i64) -> i64 {
            let mut sum = 0_i64;
            while sum < n {
                sum = sum.wrapping_mul(2).wrapping_add(1);
            }
            sum
        }
    }

    generated::run(n)
}
";
    assert_eq!(rust.unwrap(), expected);
}

/// Each program writes and then fails. Beside it are the caller's variables, the call, and what
/// must then hold.
const PANICS: &[(&str, &str, &str, &str)] = &[
    (
        ".< fun (a : int array) (i : int) -> let rows = [|a|] in rows.(0).(0) <- 7; a.(i) >.",
        "let mut a = [0, 1];",
        "f(&mut a, 2)",
        "a == [7, 1]",
    ),
    (
        ".< fun m -> m.(1).(0) <- 9; 1 / m.(0).(0) >.",
        "let mut m = [vec![0], vec![2]];",
        "f(&mut m)",
        "m == [[0], [9]]",
    ),
    (
        r#".< fun a r -> a.(0) <- "x"; r := !r ^ "y"; print_int (failwith "no") >."#,
        "let (mut a, mut r) = ([String::new()], String::new());",
        "f(&mut a, &mut r)",
        r#"a == ["x"] && r == "y""#,
    ),
    (
        ".< fun r b g -> List.iter (fun h -> h ()) [(fun () -> incr r; Bytes.set_uint8 b 0 5); (fun () -> g ())] >.",
        "let (mut r, mut b) = (1, [0]);",
        r#"f(&mut r, &mut b, || panic!("host"))"#,
        "(r, b) == (2, [5])",
    ),
];

#[test]
fn callers_see_the_writes_of_a_call_that_panics() {
    let piece = |(index, (program, before, call, after)): (usize, &(&str, &str, &str, &str))| {
        let test = format!(
            "{before} let failed = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {call})).is_err();
             print!(\"{{}}\", failed && {after});"
        );
        Piece {
            name: index.to_string(),
            items: emit(program, "f").unwrap(),
            test,
            stack: 256 << 10,
        }
    };
    let runs = rustc::run(
        "panics",
        &PANICS.iter().enumerate().map(piece).collect::<Vec<_>>(),
    );
    assert_eq!(
        Vec::from_iter(runs.iter().map(|run| &run.out)),
        ["true"; PANICS.len()]
    );
}

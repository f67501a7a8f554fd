//! Programs that would take too much.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use crate::support::*;
use Datum::Int;

const SHARED_TREE: &str = "type t = Leaf | Node of t * t ;;
    let rec double n t = if n = 0 then t else double (n - 1) (Node (t, t)) ;; let huge = double 60 Leaf ;;";

/// Programs that never end, in generated code or in the run-time system.
fn endless() -> [String; 6] {
    [
        "while true do () done".into(),
        "let rec f x = f x ;; f 0".into(),
        "let r = ref (fun (x : int) -> x) ;; r := (fun x -> !r x); !r 0".into(),
        "let rec f n = f (run .< .%n + 1 >.) ;; f 0".into(),
        format!("{SHARED_TREE} huge = double 60 Leaf"),
        format!("{SHARED_TREE} Hashtbl.add (Hashtbl.create 1) huge ()"),
    ]
}

#[test]
fn recursion_goes_a_million_deep() {
    let program = "let rec f n = if n = 0 then 0 else 1 lxor (3 * f (n - 1)) land 255 ;; f 1000000";
    assert_eq!(
        result_of(&plain(), program),
        Int((0..1_000_000).fold(0, |below, _| (1 ^ (3 * below)) & 255))
    );
}

#[test]
fn endless_recursion_overflows_the_stack() {
    for stack in [64 << 10, 16 * MIB] {
        let machine = machine(|config| config.limits.stack = stack);
        for program in [
            "let rec f n = f (n + 1) / 2 ;; f 0",
            "let rec f n = List.length (List.map f [n]) ;; f 0",
            "let r = ref (fun a b -> a + b) ;; r := (fun a -> let n = !r a a in fun b -> n + b); !r 1 2",
        ] {
            assert_stops(&machine, program, ErrorCode::StackOverflow);
        }
    }
}

#[test]
fn endless_allocation_runs_out_of_memory() {
    let machine = machine(|config| config.limits.memory = 4 * MIB);
    for program in [
        "let rec f n l = if n < 0 then l else f (n + 1) (n :: l) ;; f 0 []",
        "let rec f s = f (s ^ s) ;; f \"a\"",
        "let all = ref [] ;; while true do all := Array.make 3000 0 :: !all done",
        "let rec f n c = if n < 0 then c else f (n + 1) .< 1 + .~c >. ;; f 0 .< 0 >.",
        "let rec f l = f ((run .< fun x -> x + .%(List.length l) >.) :: l) ;; f []",
    ] {
        assert_stops(&machine, program, ErrorCode::OutOfMemory);
    }
}

#[test]
fn absurd_sizes_run_out_of_memory_under_any_limit() {
    let unlimited =
        machine(|config| (config.limits.memory, config.limits.stack) = (usize::MAX, usize::MAX));
    for machine in [plain(), unlimited] {
        for length in ["max_int", "(1 lsl 61)", "(1 lsl 61 - 1)", "(1 lsl 45)"] {
            assert_stops(
                &machine,
                &format!("Array.make {length} 1"),
                ErrorCode::OutOfMemory,
            );
            assert_stops(
                &machine,
                &format!("Bytes.make {length} 'a'"),
                ErrorCode::OutOfMemory,
            );
        }
    }
}

#[test]
fn the_limit_counts_only_what_is_alive() {
    let machine = machine(|config| config.limits.memory = 8 * MIB);
    let program = "let kept = Array.make 900000 1 ;; let sink = ref [] ;;
        for i = 1 to 500000 do sink := [i] done; Array.length kept";
    assert_eq!(result_of(&machine, program), Int(900_000));
    assert_stops(&machine, "Array.make 1100000 1", ErrorCode::OutOfMemory);
}

#[test]
fn exponential_code_is_too_large() {
    let machine = machine(|config| config.limits.code_size = 100_000);
    let doubled = "let rec double n c = if n = 0 then c else double (n - 1) .< .~c + .~c >. ;;";
    assert_stops(
        &machine,
        &format!("{doubled} run (double 200 .< 1 >.)"),
        ErrorCode::CodeTooLarge,
    );
    assert_stops(
        &machine,
        &format!("{SHARED_TREE} run (lift huge)"),
        ErrorCode::CodeTooLarge,
    );
    let code = eval(&machine, &format!("{doubled} double 60 .< 1 >."));
    assert_eq!(
        error_of(machine.term(&code)).code(),
        ErrorCode::CodeTooLarge
    );
}

#[test]
fn copying_for_a_host_function_takes_fuel() {
    let machine = machine(|config| {
        config.limits.fuel = Some(100_000);
        add_host(config, "look", 1, |_| Ok(Int(0)));
    });
    let start = "external look : int array -> int ;; let a = Array.make 100000 0 ;;";
    assert_eq!(
        result_of(&machine, &format!("{start} look a + look a")),
        Int(0)
    );
    assert_stops(
        &machine,
        &format!("{start} for i = 1 to 100 do look a done"),
        ErrorCode::OutOfFuel,
    );
}

#[test]
fn memory_can_run_out_in_the_middle_of_compiling() {
    let machine = machine(|config| config.limits.memory = MIB);
    let program = "let s = String.make 500000 'a' ;;
        run .< let long = [.%s; .%s; .%s; .%s; .%s] in
               let rec even n = n = 0 || odd (n - 1) and odd n = n <> 0 && even (n - 1) in
               (List.map (fun t -> (t, [1; 2]) < (\"b\", [])) long, even, .< fun x -> Some x >.) >.";
    assert_stops(&machine, program, ErrorCode::OutOfMemory);
}

#[test]
fn fuel_stops_everything() {
    let machine = machine(|config| config.limits.fuel = Some(1000));
    endless()
        .iter()
        .for_each(|program| assert_stops(&machine, program, ErrorCode::OutOfFuel));
    assert_stops(
        &machine,
        &format!("{SHARED_TREE} lift huge"),
        ErrorCode::OutOfFuel,
    );
}

#[test]
fn each_call_has_all_the_fuel() {
    let machine = machine(|config| config.limits.fuel = Some(1_000_000));
    let value = eval(
        &machine,
        "fun n -> let r = ref 1 in for i = 1 to n do r := !r * 3 + i done; !r",
    );
    let function = Function::new(&value, 1).unwrap();
    assert!((0..50).all(|_| function.call_scalars([100_000]).is_ok()));
    assert_eq!(
        error_of(function.call_scalars([100_000_000])).code(),
        ErrorCode::OutOfFuel
    );
}

#[test]
fn an_interrupt_stops_everything_and_is_cleared() {
    let flag = Arc::new(AtomicBool::new(false));
    let machine = machine(|config| config.interrupt = Some(Arc::clone(&flag)));
    for program in endless() {
        thread::scope(|scope| {
            scope.spawn(|| {
                thread::sleep(Duration::from_millis(100));
                flag.store(true, Ordering::Relaxed);
            });
            assert_stops(&machine, &program, ErrorCode::Interrupted);
        });
    }
}

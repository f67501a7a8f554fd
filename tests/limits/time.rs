//! Programs that never end.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};

use r2ec::ErrorCode;
use r2ec_core::internal::machine::{Arg, Config, Datum, Limits};

use crate::{Backend, SHARED_TREE};

on_both! {
    fuel_runs_out,
    each_call_has_full_fuel,
    another_thread_interrupts,
}

const ENDLESS: [&str; 10] = [
    "while true do () done",
    "for i = 0 to max_int do () done",
    "let rec f x = f x in f 0",
    "let rec f x = g x and g x = f x in f 0",
    "let next = ref ignore in next := (fun () -> !next ()); !next ()",
    "let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2) in fib 90",
    "run .< while true do () done >.",
    ".< 1 + .~(while true do () done; .< 1 >.) >.",
    "let l = List.init 100 Fun.id in let rec nest n = List.iter (fun _ -> if n > 0 then nest (n - 1)) l in nest 10",
    "tree 60 = tree 60",
];

fn with_fuel<M: Backend>() -> M {
    M::limited(Limits {
        fuel: Some(20_000),
        ..Limits::default()
    })
}

fn fuel_runs_out<M: Backend>() {
    let machine: M = with_fuel();
    for text in ENDLESS {
        machine.stops(&format!("{SHARED_TREE} {text}"), ErrorCode::OutOfFuel);
    }
    let hashing = "let table = Hashtbl.create 1 in Hashtbl.add table (tree 60) 0; Hashtbl.mem table (tree 60)";
    machine.stops(&format!("{SHARED_TREE} {hashing}"), ErrorCode::OutOfFuel);
}

fn each_call_has_full_fuel<M: Backend>() {
    let machine: M = with_fuel();
    let count = machine.value("let rec count n = if n <= 0 then 0 else count (n - 1) in count");
    let call = |n| machine.apply(&count, &mut [Arg::Datum(Datum::Int(n))]);
    for _ in 0..100 {
        call(500).unwrap();
    }
    machine.stopped(call(1 << 40), ErrorCode::OutOfFuel);
}

/// The program prints when it has begun, so the interrupt finds it running.
fn another_thread_interrupts<M: Backend>() {
    let (flag, (begun, signals)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
    let output = Arc::new(move |_, _: &str| {
        begun.send(()).unwrap();
        Ok(())
    });
    let machine = M::with(Config {
        interrupt: Some(Arc::clone(&flag)),
        output,
        ..Config::default()
    });
    std::thread::spawn(move || {
        for () in signals {
            std::thread::sleep(std::time::Duration::from_millis(5));
            flag.store(true, Ordering::Relaxed);
        }
    });
    for text in ENDLESS {
        machine.stops(
            &format!("{SHARED_TREE} print_newline (); {text}"),
            ErrorCode::Interrupted,
        );
    }
}

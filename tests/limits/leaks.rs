//! Memory stays flat however many times code is made, run and dropped.
//!
//! This is measured as the resident size of a process that runs one test alone, which only Linux
//! tells.

#![cfg(target_os = "linux")]

use r2ec_core::internal::machine::{Arg, Datum, Limits};

use crate::process::{alone, status};
use crate::{Backend, MIB, checked};

on_both! {
    running_code_in_a_loop,
    compiling_and_dropping_in_the_host,
    dropping_a_machine_frees_its_cycles,
}

/// A debug build compiles too slowly for the full count. Two kilobytes lost on each cycle still
/// show.
const CYCLES: i64 = if cfg!(debug_assertions) {
    4000
} else {
    200_000
};

/// Checks that doing `work` for `count` cycles, once it has warmed up, takes no more memory.
fn stays_flat(count: i64, mut work: impl FnMut(i64)) {
    alone(|| {
        work(count / 4);
        let before = status("VmRSS");
        work(count);
        let gained = status("VmRSS").saturating_sub(before);
        assert!(gained < 8 * MIB, "{gained} bytes more after {count} cycles");
    });
}

fn with_little_memory<M: Backend>() -> M {
    M::limited(Limits {
        memory: 4 * MIB,
        ..Limits::default()
    })
}

fn running_code_in_a_loop<M: Backend>() {
    let machine: M = with_little_memory();
    stays_flat(CYCLES, |count| {
        let text = format!(
            "let rec go i sum = if i = 0 then sum else go (i - 1) (run .< fun x -> x + .%i >. sum) in go {count} 0"
        );
        machine.gives(&text, &(count * (count + 1) / 2).to_string());
    });
}

fn compiling_and_dropping_in_the_host<M: Backend>() {
    let machine: M = with_little_memory();
    let generator = machine.value("fun n -> .< fun x -> x * .%(n + 0) >.");
    let apply = |function: &M::Value, n| {
        machine
            .apply(function, &mut [Arg::Datum(Datum::Int(n))])
            .unwrap()
    };
    stays_flat(CYCLES, |count| {
        for n in 0..count {
            let function = machine.run_code(&apply(&generator, n)).unwrap();
            assert_eq!(
                machine.read(&apply(&function, 2)).unwrap(),
                Datum::Int(2 * n)
            );
        }
    });
}

fn dropping_a_machine_frees_its_cycles<M: Backend>() {
    let program = checked(
        "let load = Bytes.make 1000000 'a' and knot = ref (fun () -> 0) in
         knot := (fun () -> !knot () + Bytes.length load);
         knot",
    );
    stays_flat(100, |count| {
        for _ in 0..count {
            M::unlimited()
                .run(&program, 0, &mut Default::default())
                .unwrap();
        }
    });
}

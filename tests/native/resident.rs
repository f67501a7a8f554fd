//! The memory of the whole process.

use crate::process::{alone, status};
use crate::support::*;
use Datum::Int;

/// Asserts that `work` leaves the process at most `slack` bytes larger.
#[track_caller]
fn assert_flat(slack: usize, work: impl FnOnce()) {
    let before = status("RssAnon");
    work();
    let after = status("RssAnon");
    assert!(
        after < before + slack,
        "grew from {before} to {after} bytes"
    );
}

#[test]
fn short_lived_cells_take_little() {
    alone(|| {
        eval(
            &plain(),
            "let sink = ref (ref 0) ;; for i = 1 to 100000000 do sink := ref i done",
        );
        assert!(status("VmHWM") < 64 * MIB);
    });
}

#[test]
fn compiling_and_dropping_is_flat() {
    alone(|| {
        let machine = plain();
        let cycles = eval(
            &machine,
            "fun n -> for i = 1 to n do ignore ((run .< fun x -> [x / .%i] >.) 1) done",
        );
        call(&machine, &cycles, [Int(500)]);
        assert_flat(MIB, || drop(call(&machine, &cycles, [Int(2500)])));
    });
}

#[test]
fn dropping_machines_and_shared_functions_frees_everything() {
    alone(|| {
        let cycle = |_| {
            let function =
                share(&eval(&plain(), "fun n -> Array.length (Array.make n 1)")).unwrap();
            assert_eq!(function.call_scalars([100_000]).unwrap(), 100_000);
        };
        (0..10).for_each(cycle);
        let reserved = status("VmSize");
        assert_flat(MIB, || (0..200).for_each(cycle));
        assert!(status("VmSize") < reserved + 64 * MIB);
    });
}

#[test]
fn a_deep_stack_is_given_back() {
    alone(|| {
        let machine = plain();
        let value = eval(
            &machine,
            "let rec f n = if n = 0 then 0 else f (n - 1) / 2 + n ;; f",
        );
        assert_flat(12 * MIB, || drop(call(&machine, &value, [Int(4_000_000)])));
        assert_flat(4 * MIB, || {
            assert!(
                Function::new(&value, 1)
                    .unwrap()
                    .call_scalars([4_000_000])
                    .is_ok()
            )
        });
    });
}

#[test]
fn a_runaway_heap_is_given_back() {
    alone(|| {
        let machine = machine(|config| config.limits.memory = 128 * MIB);
        let program = "let all = ref [] ;; while true do all := Bytes.make 100000 'a' :: !all done";
        assert_flat(32 * MIB, || {
            assert_stops(&machine, program, ErrorCode::OutOfMemory)
        });
    });
}

#[test]
fn a_shared_function_does_not_keep_the_rest_of_its_heap() {
    alone(|| {
        let mut function = None;
        assert_flat(8 * MIB, || {
            let machine = plain();
            let large = eval(&machine, "Bytes.make 50000000 'a'");
            function = share(&eval(&machine, "fun n -> n + 1")).ok();
            drop(large);
        });
        assert_eq!(function.unwrap().call_scalars([1]).unwrap(), 2);
    });
}

#[test]
fn a_thread_keeps_little_of_what_a_shared_function_took() {
    alone(|| {
        let function = share(&eval(&plain(), "fun n -> Bytes.length (Bytes.make n 'a')")).unwrap();
        assert_flat(20 * MIB, || {
            assert_eq!(function.call_scalars([100_000_000]).unwrap(), 100_000_000)
        });
    });
}

//! Code and values that are larger than memory.

use r2ec::ErrorCode;
use r2ec_core::internal::machine::{Limits, display};

use crate::{Backend, MIB, SHARED_TREE};

on_both! {
    a_fragment_spliced_into_itself,
    endless_allocation,
    absurd_lengths,
    garbage_does_not_count,
    an_exponentially_shared_value,
}

fn with_little_memory<M: Backend>() -> M {
    M::limited(Limits {
        memory: 4 * MIB,
        ..Limits::default()
    })
}

fn a_fragment_spliced_into_itself<M: Backend>() {
    let double = "let rec double n c = if n = 0 then c else double (n - 1) .< .~c + .~c >. in";
    let machine = M::unlimited();
    machine.gives(
        &format!("{double} ignore (double 100 .< 1 >.); run (double 5 .< 1 >.)"),
        "32",
    );
    machine.stops(
        &format!("{double} run (double 60 .< 1 >.)"),
        ErrorCode::CodeTooLarge,
    );
    let code = machine.value(&format!("{double} double 60 .< 1 >."));
    machine.stopped(display(&machine, &code), ErrorCode::CodeTooLarge);
    machine.stopped(machine.run_code(&code), ErrorCode::CodeTooLarge);
}

fn endless_allocation<M: Backend>() {
    let machine: M = with_little_memory();
    for text in [
        "let rec f l = f (0 :: l) in f []",
        "let rec f l = f (Array.make 1000 0.0 :: l) in f []",
        "let rec f s = f (s ^ s) in f \"a\"",
        "let rec f k = f (fun () -> k () + 1) in f (fun () -> 0)",
        "let rec f c = f .< .~c + 1 >. in f .< 0 >.",
        "let rec f l = f (lift (String.make 10000 'a') :: l) in f []",
        "with_locus (fun top -> while true do ignore (genlet top .< 0 >.) done; .< 0 >.)",
        "let table = Hashtbl.create 1 in while true do Hashtbl.add table 0 0 done",
    ] {
        machine.stops(text, ErrorCode::OutOfMemory);
    }
}

fn absurd_lengths<M: Backend>() {
    let machine = M::unlimited();
    for length in ["max_int", "(1 lsl 61)", "(1 lsl 40)", "(1 lsl 31)"] {
        for make in [
            "Array.make $ 0",
            "Bytes.create $",
            "String.make $ 'a'",
            "Array.init $ float",
        ] {
            machine.stops(&make.replace('$', length), ErrorCode::OutOfMemory);
        }
    }
}

fn garbage_does_not_count<M: Backend>() {
    let text = "type node = { mutable next : node option; load : bytes } ;;
        let total = ref 0 in
        for i = 1 to 5000 do
          let node = { next = None; load = Bytes.create 10000 } in
          node.next <- Some node;
          total := !total + Bytes.length node.load
        done;
        !total";
    with_little_memory::<M>().gives(text, "50000000");
}

fn an_exponentially_shared_value<M: Backend>() {
    let machine: M = with_little_memory();
    let tree = machine.value(&format!("{SHARED_TREE} tree 60"));
    machine.stopped(display(&machine, &tree), ErrorCode::OutOfMemory);
    machine.stopped(machine.read(&tree), ErrorCode::OutOfMemory);
    machine.stops(
        &format!("{SHARED_TREE} run (lift (tree 60))"),
        ErrorCode::CodeTooLarge,
    );
}

//! Large code that fits its limits compiles. `tests/native/compiling.rs` has the code that does not.

use r2ec_core::internal::machine::{Limits, display};

use crate::{Backend, MIB};

on_both! { a_long_list_literal, small_code_under_a_small_limit, garbage_leaves_room_to_compile }

fn list_literal(length: usize) -> String {
    format!(
        "let rec t i x c = if i = 0 then c else t (i - 1) x .< (.~x + .%i) :: .~c >. in
         List.length ((run .< fun x -> .~(t {length} .< x >. .< [] >.) >.) 1)"
    )
}

/// A debug build has a twentieth of the length, and of the default limit.
fn a_long_list_literal<M: Backend>() {
    let scale = if cfg!(debug_assertions) { 20 } else { 1 };
    let (length, memory) = (200_000 / scale, Limits::default().memory / scale);
    M::limited(Limits { memory, ..Limits::default() }).gives(&list_literal(length), &length.to_string());
}

fn small_code_under_a_small_limit<M: Backend>() {
    M::limited(Limits { memory: MIB, ..Limits::default() }).gives(&list_literal(100), "100");
}

fn garbage_leaves_room_to_compile<M: Backend>() {
    let machine = M::limited(Limits { memory: 64 * MIB, ..Limits::default() });
    let code = machine.value(".< List.length .%(List.init 60000 Fun.id) >.");
    // The last collection sees this alive.
    let large = machine.value("Bytes.create 50000000");
    machine.gives("Bytes.length (Bytes.create 100) + List.length (List.init 10 succ)", "110");
    drop(large);
    let result = machine.run_code(&code).unwrap();
    assert_eq!(display(&machine, &result).unwrap(), "60000");
}

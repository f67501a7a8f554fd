//! Large code that fits its limits compiles. `tests/native/compiling.rs` has the code that does
//! not.

use r2ec_core::internal::machine::Limits;

use crate::{Backend, MIB};

on_both! { a_long_list_literal, small_code_under_a_small_limit }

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
    M::limited(Limits {
        memory,
        ..Limits::default()
    })
    .gives(&list_literal(length), &length.to_string());
}

fn small_code_under_a_small_limit<M: Backend>() {
    M::limited(Limits {
        memory: MIB,
        ..Limits::default()
    })
    .gives(&list_literal(100), "100");
}

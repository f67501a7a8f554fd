//! Values have types, reads name their tests, and floats cross calls in float registers.

use r2ec::Dynamic;

use crate::{generated, optimised};

/// The line of `listing` that has `sign`.
#[track_caller]
fn line_with<'l>(listing: &'l str, sign: &str) -> &'l str {
    listing
        .lines()
        .find(|line| line.contains(sign))
        .unwrap_or_else(|| panic!("no `{sign}` in\n{listing}"))
        .trim()
}

#[test]
fn parameters_have_the_types_of_the_source() {
    let source = "type colour = Red | Green ;; .< fun b c n x s -> (not b, Char.code c + n, x +. 1.0, s = Red) >.";
    assert_eq!(
        line_with(&optimised(source), "block0"),
        "block0(v0: ref, v1: bool, v2: i8, v3: i64, v4: f64, v5: i64):"
    );
    let listing =
        optimised(".< fun list any -> if List.length list > 1 then Some any else None >.");
    assert_eq!(
        line_with(&listing, "block0"),
        "block0(v0: ref, v1: ref, v2: word):"
    );
}

#[test]
fn a_read_names_its_check() {
    let listing = optimised(".< fun a i -> a.(i) +. 1.0 >.");
    let (proof, _) = line_with(&listing, "check.bounds").split_once(':').unwrap();
    let read = line_with(&listing, "element.word");
    assert!(
        read.contains(": f64 =") && read.ends_with(&format!("given {proof}")),
        "{listing}"
    );
}

#[test]
fn the_field_of_a_case_stays_below_its_test() {
    let listing = optimised(
        ".< fun o f -> for i = 1 to 100 do match o with Some x -> f (x + i) | None -> () done >.",
    );
    let (proof, _) = line_with(&listing, "= anchor").split_once(':').unwrap();
    assert!(
        line_with(&listing, "= field.0").ends_with(&format!("given {proof}")),
        "{listing}"
    );
}

#[test]
fn a_narrow_index_needs_no_check() {
    let listing = optimised("let table = Array.make 256 1 ;; .< fun c -> table.(Char.code c) >.");
    assert!(!listing.contains("check"), "{listing}");
}

#[test]
#[cfg(target_arch = "x86_64")]
fn floats_cross_known_calls_without_leaving_their_registers() {
    let walk = "let rec walk n x y = if n < 2 then x *. y else walk (n - 1) (x +. y) y -. walk (n - 2) y x";
    let assembly = generated::<Dynamic>(&format!(".< {walk} in walk >."))
        .assembly()
        .unwrap();
    let moves_bits = |function: &&str| {
        function
            .lines()
            .any(|line| line.contains("movq") && line.contains("%xmm"))
    };
    let functions: Vec<_> = assembly.split("function").skip(1).collect();
    // The closure's own code converts words for the worker, and the worker only calls itself.
    assert_eq!(
        functions.iter().map(moves_bits).collect::<Vec<_>>(),
        [true, false],
        "{assembly}"
    );
}

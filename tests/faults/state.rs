//! Cells, arrays, lists, closures and stacks after a fault.

use std::collections::BTreeSet;

use r2ec::ErrorCode;
use r2ec_core::internal::machine::Limits;

use crate::rig::{FAULTS, LIMITS, Resource, Rig, gives, sweep};
use crate::support::nested::Handicap;

#[test]
fn every_store_before_a_fault_is_seen_and_none_after() {
    for (fault, ending) in FAULTS {
        let body = format!(
            "let sum = ref 0 and squares = Array.make 6 0 in
             let ending = catch (fun () ->
               for i = 0 to 5 do sum := !sum + i; if i = 3 then {fault}; squares.(i) <- i * i done) in
             (ending, !sum, squares)"
        );
        gives(&body, &format!("(\"{ending}\", 6, [|0; 1; 4; 0; 0; 0|])"));
    }
}

#[test]
fn a_loop_sees_what_failed_nested_calls_stored() {
    let body = "let shared = ref 0 and own = ref 0 in
        for i = 1 to 4 do
          shared := !shared + 1;
          ignore (catch (fun () -> shared := !shared * 10; failwith \"no\"));
          own := !own + !shared
        done;
        (!shared, !own)";
    gives(body, "(11110, 12340)");
}

#[test]
fn a_loop_that_runs_out_of_fuel_has_done_whole_iterations_in_order() {
    let body = "let count = ref 0 and cells = Array.make 40 0 and ones = Array.make 40 1 in
        ignore (catch (fun () -> print_string \"!\"; for i = 0 to 39 do cells.(i) <- ones.(i); incr count done));
        let written = Array.fold_left ( + ) 0 cells in
        (Array.for_all (( = ) 1) (Array.sub cells 0 written) && written - !count <= 1 && written >= !count, !count)";
    for (back_end, values) in sweep(body, Resource::Fuel) {
        assert!(
            values.len() > 2 && values.iter().all(|value| value.starts_with("(true")),
            "{back_end}: {values:?}"
        );
    }
}

#[test]
fn what_is_half_built_is_never_seen() {
    let built = [
        ("Array.to_list (Array.init 4 string_of_int)", "Array.init"),
        (
            "Array.to_list (Array.map string_of_int [| 0; 1; 2; 3 |])",
            "Array.map",
        ),
        (
            "List.map string_of_int (List.init 2 Fun.id @ [2; 3])",
            "lists filled in place",
        ),
        (
            "let rec up n = if n > last then [] else let text = string_of_int n in text :: over n
             and over n = up (n + 1) in up 0",
            "closures that hold each other",
        ),
    ];
    for (expression, what) in built {
        let body = format!(
            "let kept = ref [] and last = String.length (string_of_int 100) in
             ignore (catch (fun () -> print_string \"!\"; kept := {expression}));
             !kept"
        );
        let whole_or_nothing =
            BTreeSet::from(["[]".to_owned(), r#"["0"; "1"; "2"; "3"]"#.to_owned()]);
        for resource in [Resource::Fuel, Resource::Stack] {
            for (back_end, values) in sweep(&body, resource) {
                assert_eq!(values, whole_or_nothing, "{what}, {resource:?}, {back_end}");
            }
        }
    }
}

#[test]
fn a_library_function_works_after_a_fault_in_its_first_use() {
    // Machine code for the library is made, and takes memory, when the `run` that first needs it is
    // compiled.
    let body =
        "let code = .< String.concat \"\" (List.map String.uppercase_ascii (List.sort compare [\"b\"; \"a\"])) >. in
        let result = ref \"\" in
        ignore (catch (fun () -> print_string \"!\"; result := run code));
        !result";
    let memory = 1 << 20;
    for rig in Rig::all(body, Limits { memory, ..LIMITS }) {
        let mut failures = 0;
        let finished = (0..memory).rev().step_by(4 << 10).find_map(|bytes| {
            let (outcome, caught) = (rig.run)(Handicap {
                bytes,
                ..Handicap::default()
            });
            failures +=
                usize::from(!outcome.printed.is_empty() && caught == [ErrorCode::OutOfMemory]);
            caught.is_empty().then(|| outcome.result.unwrap())
        });
        assert_eq!(finished.unwrap(), "\"AB\"", "{}", rig.name);
        // Only a machine that collects all the time notices so small an excess.
        assert!(
            failures > 0 || rig.name != "Stress",
            "no compilation failed"
        );
    }
}

#[test]
fn operands_that_wait_for_a_failed_nested_call_are_kept() {
    for (fault, ending) in FAULTS {
        let body = format!(
            "let rec nest n = if n = 0 then [catch (fun () -> ignore (ref 1, [2.5], {fault}))]
                              else let text = string_of_int n in List.append [text ^ \"a\"] (nest (n - 1)) @ [text] in
             nest 2"
        );
        gives(&body, &format!(r#"["2a"; "1a"; "{ending}"; "1"; "2"]"#));
    }
}

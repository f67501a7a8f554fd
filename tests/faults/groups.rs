//! A `genrec` that fails after it has given out the name of its function.

use std::collections::BTreeSet;

use r2ec::ErrorCode;
use r2ec_core::internal::machine::Limits;

use crate::rig::{FAULTS, LIMITS, Resource, Rig, checked, gives, outcome, sweep};
use crate::support::nested::Handicap;

const UNFINISHED: &str = "fun _ -> failwith \"the `genrec` of this function did not finish\"";

/// A group whose `body` can use `!kept`: the name from a `genrec` that stopped at `fault`.
fn after(fault: &str, body: &str) -> String {
    format!(
        "with_locus_rec (fun group ->
           let kept = ref .< fun (n : int) -> n >. in
           let ending = catch (fun () -> ignore (genrec group (fun self -> kept := self; {fault}; .< succ >.))) in
           {body})"
    )
}

#[test]
fn the_name_is_bound_after_every_kind_of_fault() {
    for (fault, ending) in FAULTS {
        let expected = format!(".< let rec f1 = {UNFINISHED} in (\"{ending}\", f1) >.");
        gives(&after(fault, ".< (.%ending, .~(!kept)) >."), &expected);
    }
}

#[test]
fn calling_the_function_fails_at_its_genrec() {
    let group = after(
        "failwith \"no\"",
        ".< print_string \"before\"; .~(!kept) 1 >.",
    );
    let through = |callee| {
        group
            .replace("genrec group", callee)
            .replace("let kept", "let insert = genrec in let kept")
    };
    let cases = [
        (through("genrec group"), "genrec group (fun self"),
        (through("insert group"), "genrec"),
        (through("List.hd (List.map genrec [group])"), "genrec"),
    ];
    for (group, place) in cases {
        let outcome = outcome(&format!("run ({group})"));
        assert_eq!(outcome.printed[0].1, "before");
        let error = outcome.result.unwrap_err();
        assert_eq!(error.code(), ErrorCode::Failure);
        assert_eq!(
            error.diagnostics()[0].message(),
            "the `genrec` of this function did not finish"
        );
        let text = error.diagnostics()[0].span().unwrap().text().unwrap();
        assert!(text.trim_start_matches('(').starts_with(place), "{error}");
    }
}

#[test]
fn code_that_does_not_mention_the_name_shows_no_trace_of_it() {
    gives(&after("failwith \"no\"", ".< 1 + 2 >."), ".< 1 + 2 >.");
    gives(
        &after("failwith \"no\"", "ignore .< .~(!kept) 1 >.; .< 3 >."),
        ".< 3 >.",
    );
    let retry = ".< .~(genrec group (fun _ -> .< fun n -> n * 2 >.)) 21 >.";
    gives(
        &after("failwith \"no\"", retry),
        ".< let rec f1 = fun n2 -> n2 * 2 in f1 21 >.",
    );
}

#[test]
fn a_finished_member_may_mention_an_unfinished_one() {
    let group = "with_locus_rec (fun group ->
        let even = ref .< fun (n : int) -> true >. in
        ignore (catch (fun () -> ignore (genrec group (fun odd ->
          even := genrec group (fun _ -> .< fun n -> n = 0 || .~odd (n - 1) >.);
          failwith \"no\"))));
        !even)";
    gives(
        group,
        &format!(".< let rec f1 = fun n3 -> n3 = 0 || f2 (n3 - 1) and f2 = {UNFINISHED} in f1 >."),
    );
    gives(
        &format!("let even = run ({group}) in (even 0, catch (fun () -> ignore (even 1)))"),
        "(true, \"failure\")",
    );
}

#[test]
fn finished_members_keep_the_order_in_which_they_finished() {
    let group = "with_locus_rec (fun group ->
        let constant k = genrec group (fun _ -> .< fun () -> .%k >.) in
        let kept = ref [] in
        let fail inside = ignore (catch (fun () ->
          ignore (genrec group (fun self -> kept := self :: !kept; inside (); failwith \"no\")))) in
        let outer = genrec group (fun _ ->
          fail (fun () -> ignore (constant 1); fail (fun () -> ignore (constant 2)));
          .< fun () -> 3 >.) in
        ignore (constant 4);
        List.fold_left (fun rest f -> .< .~f :: .~rest >.) .< [.~outer] >. !kept)";
    let finished =
        "f1 = fun () -> 1 and f2 = fun () -> 2 and f3 = fun () -> 3 and f4 = fun () -> 4";
    gives(
        group,
        &format!(
            ".< let rec {finished} and f5 = {UNFINISHED} and f6 = {UNFINISHED} in [f5; f6; f3] >."
        ),
    );
}

#[test]
fn the_name_is_found_wherever_it_is_mentioned() {
    let bodies = [
        // In a `let` further in, in another group, and in code that a `run` has built.
        "with_locus (fun top -> ignore (genlet top !kept); .< 0 >.)",
        "with_locus_rec (fun inner -> ignore (genrec inner (fun _ -> !kept)); .< 0 >.)",
        "let name = !kept in run .< .< ignore .~2(name); 0 >. >.",
    ];
    for body in bodies {
        let code = outcome(&after("failwith \"no\"", body)).result.unwrap();
        assert_eq!(checked(&code).ty().to_string(), "<int@!>");
        gives(&format!("run ({})", after("failwith \"no\"", body)), "0");
    }
}

#[test]
fn code_that_shares_its_parts_is_searched_quickly() {
    let body = "let rec big n = if n = 0 then .< 1 >. else let c = big (n - 1) in .< .~c + .~c >. in big 60";
    gives(
        &format!("ignore ({}); 1", after("failwith \"no\"", body)),
        "1",
    );
}

/// Five functions, of which number `k` adds `k` and calls the one before. The result has all whose
/// names were given out.
const CHAIN: &str = "with_locus (fun top -> with_locus_rec (fun group ->
    let given = ref [] in
    let rec define k = genrec group (fun self ->
      given := self :: !given;
      if k = 0 then .< fun n -> n >.
      else let step = genlet top (lift k) in let next = define (k - 1) in .< fun n -> .~next (n + .~step) >.) in
    ignore (catch (fun () -> print_string \"!\"; ignore (define 4)));
    List.fold_left (fun rest f -> .< .~f :: .~rest >.) .< [] >. !given))";

#[test]
fn a_limit_at_any_point_leaves_closed_code_that_works_or_fails_clearly() {
    for resource in [Resource::Fuel, Resource::Stack] {
        let mut all = BTreeSet::new();
        for (back_end, codes) in sweep(CHAIN, resource) {
            let partial = codes
                .iter()
                .filter(|code| code.contains("did not finish"))
                .count();
            assert!(
                partial >= 4,
                "{resource:?} stopped {back_end} in only {partial} ways"
            );
            all.extend(codes);
        }
        for code in all {
            assert!(
                checked(&code).ty().to_string().ends_with(" list@!>"),
                "{code}"
            );
            let calls = format!(
                "let try_out f = let result = ref 0 in if catch (fun () -> result := f 0) = \"failure\" then -1 else !result in
                 List.map try_out (run {code})"
            );
            let results = outcome(&calls).result.unwrap();
            for (result, right) in results
                .trim_matches(['[', ']'])
                .split_terminator("; ")
                .zip(["10", "6", "3", "1", "0"])
            {
                assert!(
                    result == right || (result == "-1" && code.contains("did not finish")),
                    "{code} gives {results}"
                );
            }
        }
    }
}

#[test]
fn running_out_of_memory_inside_genrec_leaves_closed_code() {
    // The loop allocates little but what `genrec` does, so that is where memory runs out.
    let body = "with_locus_rec (fun group ->
        let last = ref .< succ >. and definition = .< fun (n : int) -> n >. in
        let define self = last := self; definition in
        ignore (catch (fun () -> while true do ignore (genrec group define) done));
        !last)";
    let memory = 2 << 20;
    // The reference interpreter looks at its memory only between steps, and fuel has stopped it at
    // each of those.
    let native = Rig::all(
        body,
        Limits {
            fuel: None,
            memory,
            ..LIMITS
        },
    )
    .split_off(1);
    let is_unfinished = |rig: &Rig, room: usize| {
        let (outcome, caught) = (rig.run)(Handicap {
            bytes: memory - room,
            ..Handicap::default()
        });
        assert_eq!(caught, [ErrorCode::OutOfMemory], "{}", rig.name);
        let code = outcome.result.unwrap();
        // Checking thousands of functions is slow, and only the name at the end can be unbound.
        let last = code.split_whitespace().nth_back(1).unwrap();
        assert!(
            code.contains(&format!("and {last} ")),
            "{}: `{last}` is unbound",
            rig.name
        );
        code.contains("did not finish")
    };
    let mut rooms = (128 << 10..).step_by(5000).take(20);
    let stopped_before_recording =
        |room| native.iter().filter(|rig| is_unfinished(rig, room)).count() > 0;
    assert!(native.is_empty() || rooms.any(stopped_before_recording));
}

//! The compiler's working memory, against the memory of the whole process.

use crate::process::{alone, status};
use crate::support::*;
use crate::system::limit;
use Datum::Int;

const DOUBLE: &str =
    "let rec double n join c = if n = 0 then c else double (n - 1) join (join c) ;;";

fn list_literal(length: usize) -> String {
    format!(
        "let rec t i x c = if i = 0 then c else t (i - 1) x .< (.~x + .%i) :: .~c >. in
         List.length ((run .< fun x -> .~(t {length} .< x >. .< [] >.) >.) 1)"
    )
}

/// A machine that has compiled something, and the resident size of the process after that.
fn warm(memory: usize) -> (Native, usize) {
    let machine = machine(|config| (config.limits.memory, config.verify) = (memory, false));
    assert_eq!(result_of(&machine, &list_literal(3)), Int(3));
    (machine, status("VmRSS"))
}

#[track_caller]
fn assert_refused(machine: &Native, program: &str, cause: &str) {
    let error = error_of(try_eval(machine, program));
    let (message, span) = (
        error.diagnostics()[0].message(),
        error.diagnostics()[0].span(),
    );
    assert!(
        message.starts_with("compiling this code") && message.contains(cause),
        "{error}"
    );
    assert!(
        span.and_then(|span| span.text())
            .is_some_and(|text| text.contains("run")),
        "{error}"
    );
    assert_eq!(error.code(), ErrorCode::OutOfMemory);
    assert_eq!(result_of(machine, &list_literal(3)), Int(3));
}

/// Asserts that the program is refused before the process has grown by much more than the limit.
fn assert_refused_in_time(memory: usize, program: &str) {
    alone(|| {
        let (machine, before) = warm(memory);
        assert_refused(&machine, program, "the memory limit leaves");
        let growth = status("VmHWM") - before;
        assert!(growth < memory + memory / 2, "it grew by {growth} bytes");
    });
}

#[test]
fn a_long_list_is_refused() {
    assert_refused_in_time(64 * MIB, &list_literal(200_000));
}

#[test]
fn shared_code_is_refused() {
    let code = ".< fun x -> .~(double 19 (fun c -> .< .~c / .~c >.) .< x >.) >.";
    assert_refused_in_time(16 * MIB, &format!("{DOUBLE} run {code}"));
}

#[test]
fn shared_conditions_are_refused() {
    let code = ".< fun x -> if .~(double 20 (fun c -> .< .~c || .~c >.) .< x >.) then 1 else 2 >.";
    assert_refused_in_time(16 * MIB, &format!("{DOUBLE} run {code}"));
}

#[test]
fn shared_functions_are_refused() {
    let code = "(double 18 (fun c -> .< fun x -> .~c (.~c x) >.) .< succ >.)";
    assert_refused_in_time(16 * MIB, &format!("{DOUBLE} run {code}"));
}

#[test]
fn a_template_of_shared_code_is_refused() {
    let code =
        ".< fun x -> .< .~(.~(double 18 (fun c -> .< .< .~(.~c) + .~(.~c) >. >.) .< x >.)) >. >.";
    assert_refused_in_time(16 * MIB, &format!("{DOUBLE} run {code}"));
}

#[test]
fn lifted_data_is_refused() {
    let tree = "type t = Leaf | Node of t * t ;;";
    assert_refused_in_time(
        16 * MIB,
        &format!("{tree} {DOUBLE} run (lift (double 18 (fun t -> Node (t, t)) Leaf))"),
    );
}

/// The term alone would fit. The stack that lowering it takes does not.
#[test]
fn deep_code_is_refused() {
    let code = ".< fun x -> .~(double 100000 (fun c -> .< succ .~c >.) .< x >.) >.";
    assert_refused_in_time(32 * MIB, &format!("{DOUBLE} run {code}"));
}

/// Each function captures the parameters of all those around it, so the code is quadratic in the
/// term.
#[test]
fn nested_closures_are_refused() {
    let program = "let keep = ref (fun (f : int -> int) -> f 1) ;;
        let rec nest n sum = if n = 0 then sum else .< !keep (fun x -> .~(nest (n - 1) .< x + .~sum >.)) >. ;;
        run (nest 2500 .< 0 >.)";
    assert_refused_in_time(32 * MIB, program);
}

#[test]
fn wide_tuples_are_refused() {
    let tuple = vec!["x"; 1500].join(", ");
    let code =
        format!(".< fun x -> .~(double 9 (fun c -> .< .~c; .~c >.) .< !keep ({tuple}) >.) >.");
    assert_refused_in_time(
        32 * MIB,
        &format!("{DOUBLE} let keep = ref ignore in run {code}"),
    );
}

/// Asserts that a small program, whose code could grow as a product of its parts, runs in little
/// memory.
fn assert_stays_small(program: &str, expected: i64) {
    alone(|| {
        let (machine, before) = warm(32 * MIB);
        assert_eq!(result_of(&machine, program), Int(expected));
        let growth = status("VmHWM") - before;
        assert!(growth < 48 * MIB, "it grew by {growth} bytes");
    });
}

fn each(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    Vec::from_iter((0..count).map(item)).join(separator)
}

#[test]
fn many_cells_cross_a_jump_table() {
    let cells = each(400, " ", |i| format!("let r{i} = ref k in"));
    let (constants, writes) = (
        each(2000, " | ", |i| i.to_string()),
        each(400, "; ", |i| format!("incr r{i}")),
    );
    let sum = each(400, " + ", |i| format!("!r{i}"));
    let function =
        format!("fun k -> {cells} (match k with {constants} -> () | _ -> {writes}); {sum}");
    assert_stays_small(
        &format!("let f = ref ({function}) ;; !f 1 + !f 3000"),
        400 + 400 * 3001,
    );
}

#[test]
fn many_variables_come_before_many_alternatives() {
    let (names, constants) = (
        each(3000, ", ", |i| format!("x{i}")),
        each(5000, " | ", |i| i.to_string()),
    );
    let function = format!("function ({names}, ({constants})) -> x7 | _ -> 0");
    assert_stays_small(
        &format!(
            "let f = ref ({function}) ;; !f ({}, 3)",
            each(3000, ", ", |i| i.to_string())
        ),
        7,
    );
}

#[test]
fn a_run_inside_a_run_is_refused() {
    let code = ".< fun x -> .~(double 19 (fun c -> .< .~c / .~c >.) .< x >.) >.";
    assert_refused_in_time(
        16 * MIB,
        &format!("{DOUBLE} run .< run .< run {code} >. >."),
    );
}

#[test]
fn live_values_take_room_from_the_compiler_but_garbage_does_not() {
    let machine = machine(|config| (config.limits.memory, config.verify) = (32 * MIB, false));
    let program = "List.length (run (lift (List.init 30000 Fun.id)))";
    let large = eval(&machine, "Bytes.create 24000000");
    assert_refused(&machine, program, "the memory limit leaves");
    drop(large);
    assert_eq!(result_of(&machine, program), Int(30_000));
}

#[test]
fn the_charge_is_close_to_the_truth() {
    alone(|| {
        let (machine, before) = warm(16 * MIB);
        assert_eq!(
            result_of(
                &machine,
                "List.length (run (lift (List.init 20000 Fun.id)))"
            ),
            Int(20_000)
        );
        let growth = status("VmHWM") - before;
        assert!(
            (6 * MIB..24 * MIB).contains(&growth),
            "it grew by {growth} bytes"
        );
    });
}

#[test]
fn templates_weigh_what_they_take() {
    alone(|| {
        let (machine, before) = warm(64 * MIB);
        let sum = "let (y, z) = (x, [x]) in y + ".repeat(100);
        let program = format!("let rec f l = f (run .< .< fun x -> {sum} 0 >. >. :: l) ;; f []");
        assert_stops(&machine, &program, ErrorCode::OutOfMemory);
        let growth = status("VmHWM") - before;
        assert!(
            (48 * MIB..85 * MIB).contains(&growth),
            "it grew by {growth} bytes"
        );
    });
}

#[test]
fn a_limit_on_address_space_is_an_error() {
    alone(|| {
        let (machine, _) = warm(1 << 30);
        limit(libc::RLIMIT_AS, status("VmSize") + 80 * MIB);
        assert_refused(&machine, &list_literal(200_000), "the system refused");
    });
}

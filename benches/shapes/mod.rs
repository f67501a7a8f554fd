//! Large functions of many shapes, for the benchmark of compiling and the tests of splitting.

/// Makes a program that gives the code of a function from `int` to `int`, of about this many nodes.
pub type Shape = fn(usize) -> String;

pub const SHAPES: [(&str, Shape); 18] = [
    ("chain", chain),
    ("sum", sum),
    ("sequence", sequence),
    ("branches", branches),
    ("cells", cells),
    ("loop", one_loop),
    ("loops", many_loops),
    ("nest", nested_loops),
    ("match", one_match),
    ("alternatives", alternatives),
    ("dispatch", dispatch),
    ("list", list),
    ("array", array),
    ("record", record),
    ("live", live),
    ("calls", calls),
    ("closures", closures),
    ("states", states),
];

fn function(generators: &str, body: &str) -> String {
    format!("{generators} ;; .< fun x -> {body} >.")
}

fn each(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

fn chain(nodes: usize) -> String {
    function(
        "let rec chain n x = if n <= 0 then x else .< let y = .~x * .~x + .%n in .~(chain (n - 8) .< y >.) >.",
        &format!(".~(chain {nodes} .< x >.)"),
    )
}

fn sum(nodes: usize) -> String {
    function(
        "let rec sum low high x =
           if high - low <= 1 then .< .~x lxor .%low >.
           else .< .~(sum low ((low + high) / 2) x) + .~(sum ((low + high) / 2) high x) >.",
        &format!(".~(sum 0 {} .< x >.)", nodes / 6),
    )
}

fn sequence(nodes: usize) -> String {
    function(
        "let rec steps n a =
           if n <= 0 then .< () >. else .< (.~a).(.%(n mod 7)) <- (.~a).(.%(n mod 5)) + 1; .~(steps (n - 12) a) >.",
        &format!("let a = Array.make x 0 in .~(steps {nodes} .< a >.); a.(0)"),
    )
}

fn branches(nodes: usize) -> String {
    function(
        "let rec cases n x = if n <= 0 then x else .< if .~x * .~x = .%n then .%(n * 3) else .~(cases (n - 10) x) >.",
        &format!(".~(cases {nodes} .< x >.)"),
    )
}

/// References that are all live across branches.
fn cells(nodes: usize) -> String {
    function(
        "let count x sum cell = .< if .~x > 0 then incr .~cell; .~sum + !(.~cell) >. ;;
         let rec cells n x all =
           if n <= 0 then List.fold_left (count x) x all
           else .< let c = ref .~x in .~(cells (n - 20) x (.< c >. :: all)) >.",
        &format!(".~(cells {nodes} .< x >. [])"),
    )
}

fn one_loop(nodes: usize) -> String {
    function(
        "let rec steps n a i =
           if n <= 0 then .< () >.
           else .< if (.~a).((.~i + .%n) mod 7) > 3 then (.~a).(.%(n mod 7)) <- .~i; .~(steps (n - 20) a i) >.",
        &format!("let a = Array.make x 5 in for i = 0 to x do .~(steps {nodes} .< a >. .< i >.) done; a.(0)"),
    )
}

fn many_loops(nodes: usize) -> String {
    function(
        "let rec loops n s x =
           if n <= 0 then .< () >.
           else .< for i = 0 to .~x do .~s := !(.~s) * .%(n + 1) + i done; .~(loops (n - 16) s x) >.",
        &format!("let s = ref 0 in .~(loops {nodes} .< s >. .< x >.); !s"),
    )
}

/// Each runs once.
fn nested_loops(nodes: usize) -> String {
    function(
        "let rec nest n s x =
           if n <= 0 then .< incr .~s >. else .< for i = .~x to .~x land 255 do .~(nest (n - 8) s x) done >.",
        &format!("let s = ref x in .~(nest {nodes} .< s >. .< x >.); !s"),
    )
}

fn one_match(nodes: usize) -> String {
    let cases = each(nodes / 8, " ", |i| {
        format!("| {i} -> x * x * x / {}", i + 3)
    });
    function("()", &format!("match x with {cases} | _ -> 0"))
}

/// One or-pattern, too sparse for a jump table.
fn alternatives(nodes: usize) -> String {
    function(
        "()",
        &format!(
            "match x with {} -> 1 | _ -> 0",
            each(nodes / 3, " | ", |i| (10 * i).to_string())
        ),
    )
}

/// An interpreter's loop, with as many registers as cases.
fn dispatch(nodes: usize) -> String {
    let count = nodes / 20;
    let registers = each(count, " ", |i| format!("let r{i} = ref x in"));
    let cases = each(count, " ", |i| {
        format!("| {i} -> r{i} := !r{} + i", (i + 1) % count)
    });
    let sum = each(count, " + ", |i| format!("!r{i}"));
    function(
        "()",
        &format!("{registers} for i = 0 to x do match i with {cases} | _ -> () done; {sum}"),
    )
}

fn list(nodes: usize) -> String {
    function(
        "let rec list n x rest = if n <= 0 then rest else list (n - 5) x .< (.~x + .%n) :: .~rest >.",
        &format!("List.fold_left (fun sum y -> 3 * sum + y) 0 .~(list {nodes} .< x >. .< [] >.)"),
    )
}

fn array(nodes: usize) -> String {
    function(
        "()",
        &format!(
            "[| {} |].(x)",
            each(nodes / 4, "; ", |i| format!("x * {i}"))
        ),
    )
}

fn record(nodes: usize) -> String {
    let [types, fields] = [|i| format!("f{i} : int"), |i| format!("f{i} = x * {i}")]
        .map(|f| each(nodes / 4, "; ", f));
    function(
        &format!("type wide = {{ {types} }}"),
        &format!("[| {{ {fields} }} |].(x / 256).f{}", nodes / 8),
    )
}

/// Values that are all computed before any is used.
fn live(nodes: usize) -> String {
    function(
        "let rec live n x all =
           if n <= 0 then List.fold_left (fun sum y -> .< .~sum lxor .~y >.) x all
           else .< let y = .~x * .%n in .~(live (n - 8) x (.< y >. :: all)) >.",
        &format!(".~(live {nodes} .< x >. [])"),
    )
}

/// The last is a tail call.
fn calls(nodes: usize) -> String {
    function(
        "let unknown = ref succ ;; let rec calls n x = if n <= 0 then x else calls (n - 4) .< !unknown .~x >.",
        &format!(".~(calls {nodes} .< x >.)"),
    )
}

fn closures(nodes: usize) -> String {
    function(
        "let rec closures n x rest = if n <= 0 then rest else closures (n - 9) x .< (fun y -> y * .~x + .%n) :: .~rest >.",
        &format!("List.fold_left (fun y f -> f y) 1 .~(closures {nodes} .< x >. .< [] >.)"),
    )
}

/// One `let rec` of many functions.
fn states(nodes: usize) -> String {
    let count = nodes / 12;
    let states = each(count, " and ", |i| {
        format!(
            "f{i} y = if y <= 0 then x + {i} else f{} (y - 1)",
            (i + 1) % count
        )
    });
    function("()", &format!("let rec {states} in f0 x"))
}

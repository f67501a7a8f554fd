//! The error for a function that cannot be shared names its mutable state, alike on both back ends.

use r2ec::{Backend, Engine, Error, ErrorCode, stage};

use crate::{checked, fails};

type Unary = fn(i64) -> i64;

/// Each program, with the variable that its error points at in `«»`, and what the error says.
const CASES: &[(&str, &str)] = &[
    ("let «n» = ref 0 in fun k -> n := k; k", "`n` is a `ref`"),
    ("let «t» = [|1; 2|] ;; fun i -> t.(i)", "`t` is an array"),
    (
        "let «b» = Bytes.make 3 'a' ;; fun i -> Bytes.get_uint8 b i",
        "`b` is a `bytes` value",
    ),
    (
        "let «p» = Int16_array.make 3 0 in fun i -> Int16_array.get p i",
        "`p` is a packed array",
    ),
    (
        "let «h» = Hashtbl.create 1 in fun k -> Hashtbl.find h k + 1",
        "`h` is a hash table",
    ),
    (
        "type r = { mutable x : int } ;; let «r» = { x = 0 } in fun k -> r.x + k",
        "`r` is a mutable record",
    ),
    (
        "let «all» = [(1, [|2|])] ;; fun k -> (List.assoc k all).(0)",
        "`all` holds an array",
    ),
    (
        "type r = { cell : int ref } ;; let «r» = { cell = ref 0 } ;; fun k -> !(r.cell) + k",
        "`r` holds a `ref`",
    ),
    (
        "let («a», _) = (ref 0, ref 1) in fun k -> !a + k",
        "`a` is a `ref`",
    ),
    (
        "let «t» = [|1|] ;; let get i = t.(i) ;; fun i -> get i + 1",
        "`t` is an array",
    ),
    (
        "let make () = let «n» = ref 0 in fun k -> incr n; !n + k ;; make ()",
        "`n` is a `ref`",
    ),
    (
        "let make () = let «n» = ref 0 in fun k -> incr n; !n + k ;; let next = make () ;; fun k -> next k + 1",
        "`n` is a `ref`",
    ),
    (
        "let n = ref 1 in let «n» = ref !n in fun k -> !n + k",
        "`n` is a `ref`",
    ),
    (
        "let «n» = ref 0 in let rec a k = if k = 0 then !n else b (k - 1) and b k = a k + 1 in a",
        "`n` is a `ref`",
    ),
    (
        "let «n» = ref 0 in let f a b c d e g = !n + a + b + c + d + e + g in fun k -> f k k k k k k",
        "`n` is a `ref`",
    ),
    (
        "let add c = .< fun k -> .~c := k; k >. ;; run .< let «s» = ref 0 in .~(add .< s >.) >.",
        "`s` is a `ref`",
    ),
    (
        "let «r» = ref 0 ;; run .< fun k -> r := k; k >.",
        "`r` is a `ref`",
    ),
    (
        "let «r» = ref 0 ;; fun k -> run .< !r + .%k >.",
        "`r` is a `ref`",
    ),
    (
        "let get k «taps» i = taps.(i) + k ;; get 1 [|1|]",
        "`taps` is an array",
    ),
];

fn refusal(backend: Backend, optimise: bool, text: &str) -> Error {
    let builder = Engine::builder().backend(backend).optimise(optimise);
    let function = builder.build().unwrap().run_as::<Unary>(&checked(text));
    function.unwrap().share().unwrap_err()
}

#[test]
fn the_variable_and_its_kind_are_named() {
    let mut wrong = Vec::new();
    for (marked, words) in CASES {
        let (text, start) = (marked.replace(['«', '»'], ""), marked.find('«').unwrap());
        for (backend, optimise) in [
            (Backend::default(), true),
            (Backend::default(), false),
            (Backend::Reference, true),
        ] {
            let error = refusal(backend, optimise, &text);
            let diagnostic = &error.diagnostics()[0];
            let labels = diagnostic.labels().iter();
            let starts: Vec<_> = labels.map(|label| label.span().range().start).collect();
            if !diagnostic.message().ends_with(words) || starts != [start] {
                wrong.push(format!("{backend:?}, optimise: {optimise}\n{error}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

on_both! {
    fn the_hints_fit_the_state(builder) {
        let engine = builder.build()?;
        let lookup = engine.eval(&stage! { .< let squares = Array.init 9 (fun i -> i * i) in fun i -> squares.(i) >. })?;
        fails(lookup.compile()?.share(), ErrorCode::NotShareable, &["`squares` is an array", "Iarray.of_array", "into_send"]);
        let count = engine.eval(&stage! { let a = ref 0 and b = ref 0 in fun () -> incr b; incr a })?;
        let error = count.share().unwrap_err().to_string();
        assert!(error.contains("because `a` is a `ref`") && error.contains("`b` is a `ref`") && !error.contains("Iarray"), "{error}");
    }

    fn an_array_that_the_host_passed_is_named_by_its_parameter(builder) {
        let term = stage! { fun (taps : int array) i -> taps.(i) };
        let lookup = builder.build()?.eval(&term.cast::<fn(r2ec::Array<i64>) -> Unary>())?.call(vec![1, 2])?;
        fails(lookup.share(), ErrorCode::NotShareable, &["`taps` is an array"]);
    }

    fn state_that_only_the_library_holds_is_reported_without_a_name(builder) {
        let find = builder.build()?.run_as::<Unary>(&checked("Hashtbl.find (Hashtbl.create 1)"))?;
        fails(find.share(), ErrorCode::NotShareable, &["it holds mutable state"]);
    }

    fn every_kind_of_array_is_told_of_tables(builder) {
        let engine = builder.build()?;
        for (make, length) in [("Array.make 4 0", "Array"), ("Int16_array.create 4", "Int16_array"), ("Bytes.create 4", "Bytes")] {
            let program = checked(&format!("let table = {make} in fun i -> i + {length}.length table"));
            fails(engine.run_as::<Unary>(&program)?.share(), ErrorCode::NotShareable, &["make it a table", "`Iarray."]);
        }
    }

    fn a_table_does_not_stop_sharing(builder) {
        let engine = builder.build()?;
        for text in [
            "let t = Iarray.of_array (Array.init 9 (fun i -> i * i)) ;; fun i -> Iarray.get t i",
            "let t = Iarray.init 9 (fun i -> [i * i]) in fun i -> List.hd (Iarray.get t i)",
            "let t = Iarray.of_list [0; 1; 4; 9] in run .< fun i -> Iarray.get .%t i >.",
        ] {
            let shared = engine.run_as::<Unary>(&checked(text))?.share()?;
            assert_eq!(std::thread::spawn(move || shared.call(3)).join().unwrap()?, 9, "{text}");
        }
        let cells = engine.run_as::<Unary>(&checked("let t = Iarray.init 2 ref in fun i -> !(Iarray.get t i)"))?;
        fails(cells.share(), ErrorCode::NotShareable, &["`t` holds a `ref`"]);
    }
}

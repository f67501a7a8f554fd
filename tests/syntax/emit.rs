//! Generated code as text and as standalone programs.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use r2ec::ast::{ExprKind, Item};
use r2ec::{Backend, Code, Dynamic, Engine, Error, Expr, Generated, check};
use r2ec_core::internal::infer::annotate;

use crate::depth::on_a_small_stack;
use crate::parse;

fn engine() -> Engine {
    let builder = Engine::builder()
        .backend(Backend::Reference)
        .host("twice", |n: i64| 2 * n);
    builder
        .output(|_| Ok(()))
        .error_output(|_| Ok(()))
        .build()
        .unwrap()
}

fn generate(generator: &Expr) -> Result<Generated<Dynamic>, Error> {
    engine().run(&check(generator)?)?.get::<Code<Dynamic>>()
}

fn printed(generator: &str) -> String {
    generate(&parse(generator)).unwrap().to_string()
}

/// The type and the value.
fn outcome(program: &Expr) -> Result<(String, String), Error> {
    let checked = check(program)?;
    Ok((
        checked.ty().to_string(),
        engine().run(&checked)?.to_string(),
    ))
}

#[test]
fn binders_are_numbered_once() {
    let text = printed(".< fun x _y ( + ) γ' _1 -> fun x -> x + _y >.");
    assert_eq!(
        text,
        ".< fun x_1 -> fun _y_2 -> fun op_3 -> fun γ'_4 -> fun x_5 -> fun x_6 -> op_3 x_6 _y_2 >."
    );
    assert_eq!(printed(&text), text);
}

#[test]
fn nothing_is_captured() {
    let pairs = [
        (
            "let x_1 = 5 ;; .< fun x -> x + x_1 >.",
            ".< fun x_2 -> x_2 + x_1 >.",
        ),
        (
            "let c = .< abs 1 + 2 >. let abs = 3 ;; .< .~c * abs >.",
            ".< (Stdlib.abs 1 + 2) * abs >.",
        ),
        (
            "let c = .< 1 + 2 >. let ( + ) = max ;; .< .~c + 3 >.",
            ".< Stdlib.( + ) 1 2 + 3 >.",
        ),
        (
            "let c = lift (0. /. 0.) let nan = 1.0 ;; .< (.~c, nan) >.",
            ".< (Stdlib.nan, nan) >.",
        ),
        (
            ".< (.%(1. /. 0.), .%(-0.), .%min_int) >.",
            ".< (infinity, -0.0, -9223372036854775808) >.",
        ),
        (
            ".< fun n -> .< .%(n + 1) >. >.",
            ".< fun n_1 -> .< .%(n_1 + 1) >. >.",
        ),
        (
            "let f = .< fun x -> x >. in .< .~f .~f 1 >.",
            ".< (fun x_1 -> x_1) (fun x_2 -> x_2) 1 >.",
        ),
    ];
    for (generator, code) in pairs {
        assert_eq!(printed(generator), code);
    }
}

#[test]
fn programs_declare_what_they_need() {
    let generators = [
        "type unused = U type leaf = { mutable n : int } type 'a tree = Leaf of leaf | Fork of 'a forest
         and 'a forest = Trees of 'a * 'a tree list external twice : int -> int ;; .< Leaf { n = twice 2 } >.",
        "type t = A | B of r and r = { x : int } let old = .< B { x = 1 } >.
         type t = B | A and r = { x : bool } ;; .< (match .~old with _ -> A), { x = true } >.",
        "let some = .< Some 1 >. type int = Some | None ;; .< (.~some, None) >.",
        "type gen = Gen of (int code -> int code) | Closed of <int@!> ;; .< Gen (fun c -> .< .~c + 1 >.) >.",
        ".< fun (x : int) -> x >.",
        ".< (Hashtbl.create 1 : (int, string) Hashtbl.t) >.",
        "let one = 1 and two = 2 ;; .< one + two + one >.",
    ];
    let mut report = String::new();
    for generator in generators {
        match generate(&parse(generator)).unwrap().emit() {
            Ok(text) => writeln!(
                report,
                "{text}\n==> {:?}\n",
                outcome(&parse(&text)).unwrap()
            ),
            Err(error) => writeln!(report, "{error}\n"),
        }
        .unwrap();
    }
    insta::assert_snapshot!(report);
}

/// Generators whose code needs annotations to check, or must not be given the wrong ones.
const ANNOTATED: [&str; 14] = [
    // On a pattern.
    ".< let rules = ref [] in
        let register (rule : [h :> !](<int@h> -> <int@h>)) = rules := rule :: !rules in
        register (fun c -> .< .~c + 1 >.);
        .< fun x -> .~(List.hd !rules .< x >.) >. >.",
    // Only in the generator, where it types a quotation and a splice.
    "let cell : <([h :> !](<int@h> -> <int@h>)) list ref> = .< ref [] >. in
     .< let rules = .~cell in
        let register rule = rules := rule :: !rules in
        register (fun c -> .< .~c + 1 >.);
        .< fun x -> .~(List.hd !rules .< x >.) >. >.",
    // With a bound that is a variable of the code.
    ".< .< fun y@g -> .~(let rules = ref [] in
                         let register (rule : [h :> g](<int@h> -> <int@h>)) = rules := rule :: !rules in
                         register (fun c -> .< .~c + y >.);
                         .< fun x -> .~(List.hd !rules .< x >.) >.) >. >.",
    // With a variable of the code in the body of a polymorphic type.
    ".< .< fun y@g -> .~(let ignoring [h :> !] (k : unit -> <int@h>) : <int@g> = .< y >. in
                         .< fun x -> .~(ignoring (fun () -> .< x >.)) >.) >. >.",
    // Copies of one fragment nest, and each bound is the outer copy's variable.
    "let rec nest n inner = if n = 0 then inner else
       .< fun (y@g : int) -> .~(nest (n - 1)
            .< let twice (k : [h :> g](<int@h> -> <int@h>)) = run .< (fun x -> .~(k (k .< x >.))) y >. in
               twice (fun c -> .< .~c + y >.) + .~inner >.) >. |> fun f -> .< .~f .%n >. in
     nest 2 .< 0 >.",
    // With a type variable of the generator, used at two types.
    "let twice (x : 'a code) =
       .< let go (k : [h :> !](<'a@h> -> <'a@h>)) = .< fun y -> .~(k (k .< y >.)) >. in
          (run (go (fun c -> c))) .~x >. ;;
     .< (.~(twice .< 1 >.), .~(twice .< true >.)) >.",
    // Nested abstractions, and an instantiation.
    ".< let guard [g :> !] [h :> g] (checks : <bool@g> list ref) (d : <int@g>) (n : <int@h>) : <int@h> =
          checks := .< .~d = 0 >. :: !checks; .< .~n / .~d >. in
        .< fun d@d -> .~(let checks = ref [] in .< fun n@n -> .~(guard [d] [n] checks .< d >. .< n >.) >.) >. >.",
    // Annotations that only say what is code, in a combinator that cannot be copied.
    ".< .< let bind m f (k : 'b code -> 'r code) : 'r code = m (fun (v : 'a code) -> (f v k : 'r code)) in
           let share e k = .< let t = .~e in .~(k .< t >.) >. in
           bind (share .< 1 + 2 >.) (fun a k -> k .< .~a * .~a >.) (fun r -> r) >. >.",
    // No annotation at all: it is the splice that keeps `bind` at one type.
    "let bind = .< fun m f k -> m (fun v -> f v k) >. in
     .< .< let bind = .~2(bind) in
           let share e k = .< let t = .~e in .~(k .< t >.) >. in
           bind (share .< 1 + 2 >.) (fun a k -> k .< .~a * .~a >.) (fun r -> r) >. >.",
    // The annotation outlives a `run`, and is on a splice that is passed through many times.
    "let rec wrap n c = if n = 0 then c else wrap (n - 1) .< (.~c : int code) >. in
     run .< .< (.~2(wrap 1000 .< .< 1 >. >.), fun (k : [h :> !](<int@h> -> <int@h>)) -> k) >. >.",
    // A bound must be free to rise to that of a `Forall` inside it.
    ".< .< fun (x@g : int) ->
             .~(let f : [a :> !](<int@a> -> [b :> g](<int@b> -> <int@b>)) = fun c d -> .< x >. in
                f .< 1 >. .< x >.) >. >.",
    // So must one whose body has a type variable of the generator, which may stand for code.
    "let make x = .< let f [h :> !] (c : <int@h>) = .~x in f .< 1 >. >. ;;
     .< .< fun y -> .~(.~(make .< .< y >. >.)) >. >.",
    // Native code knows the type of this comparison, but the text does not.
    ".< fun (x : int) -> x = x >.",
    // Nothing is lost, so nothing is added.
    ".< fun (x : int) -> .< fun y -> y + .%x >. >.",
];

#[test]
fn programs_keep_the_annotations_that_they_need() {
    let mut report = String::new();
    for generator in ANNOTATED {
        let checked = check(&parse(generator)).unwrap_or_else(|error| panic!("{error}"));
        let [code, by_default] = [engine(), Engine::new()].map(|engine| {
            engine
                .run(&checked)
                .unwrap()
                .get::<Code<Dynamic>>()
                .unwrap()
        });
        let text = code.emit().unwrap();
        assert_eq!(text, by_default.emit().unwrap(), "the back ends differ");
        let (_, value) = outcome(&parse(&text)).unwrap_or_else(|error| panic!("{text}{error}"));
        assert_eq!(value, code.compile().unwrap().to_string(), "{text}");
        assert!(
            !code.to_string().contains(" : "),
            "a listing has no annotations: {code}"
        );
        writeln!(report, "{text}").unwrap();
    }
    insta::assert_snapshot!(report);
}

/// `program` with its definitions and result inside one quotation. `None` if a declaration follows
/// a definition.
fn quoted(program: &Expr) -> Option<Expr> {
    let quote = |body| Expr::new(ExprKind::Quote(None, body));
    let ExprKind::Program(items, result) = program.kind() else {
        return Some(quote(program.clone()));
    };
    let (declarations, definitions) = items.split_at(
        items
            .iter()
            .take_while(|item| matches!(item, Item::Type(_)))
            .count(),
    );
    let body = definitions
        .iter()
        .try_rfold(result.clone(), |body, item| match item {
            Item::Let(bindings) => Some(Expr::new(ExprKind::Let(bindings.clone(), body))),
            Item::LetRec(bindings) => Some(Expr::new(ExprKind::LetRec(bindings.clone(), body))),
            _ => None,
        })?;
    Some(Expr::new(ExprKind::Program(
        declarations.to_vec(),
        quote(body),
    )))
}

/// The cases about these topics that soon give a value, each with its path.
fn cases(topics: &[&str]) -> Vec<(PathBuf, Expr)> {
    let folders = topics.iter().map(|topic| {
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/cases")
            .join(topic)
    });
    let read = |path: PathBuf| {
        let text = std::fs::read_to_string(&path).unwrap();
        let gives_value = text.contains("(*@ value:") || text.contains("(*@ code:");
        (gives_value && !text.contains("1000000")).then(|| (path, parse(&text)))
    };
    folders
        .flat_map(|folder| folder.read_dir().unwrap())
        .filter_map(|entry| read(entry.unwrap().path()))
        .collect()
}

/// What the program emitted for the quotation of `case` gives, if `case` can be quoted. A result
/// that mentions a top-level definition cannot leave a `let ... in`.
fn outcome_once_emitted(path: &Path, case: &Expr) -> Option<(String, String)> {
    let code = generate(&quoted(case)?).ok()?;
    Some(
        code.emit()
            .and_then(|text| outcome(&parse(&text)))
            .unwrap_or_else(|error| panic!("{path:?}: {error}")),
    )
}

/// Each case becomes generated code, and the program emitted for that must behave as the case does.
#[test]
fn cases_survive_being_emitted() {
    let mut survivors = 0;
    for (path, case) in cases(&[
        "calculus",
        "inference",
        "language",
        "paper",
        "programs",
        "syntax",
    ]) {
        let Some(emitted) = outcome_once_emitted(&path, &case) else {
            continue;
        };
        assert_eq!(emitted, outcome(&case).unwrap(), "{path:?}");
        survivors += 1;
    }
    assert!(survivors > 90, "{survivors}");
}

/// With all that was inferred written out, the code is full of annotations that name its scopes.
#[test]
fn annotated_cases_survive_being_emitted() {
    let mut survivors = 0;
    for (path, case) in cases(&["generators", "inference", "paper"]) {
        let Some((_, value)) = outcome_once_emitted(&path, &annotate(&check(&case).unwrap()))
        else {
            continue;
        };
        assert_eq!(value, outcome(&case).unwrap().1, "{path:?}");
        survivors += 1;
    }
    assert!(survivors > 50, "{survivors}");
}

#[test]
fn deep_code_is_printed_and_read_back() {
    on_a_small_stack(|| {
        let generator =
            "let rec power n x = if n = 0 then .< 1 >. else .< .~x * .~(power (n - 1) x) >. in
                         .< fun x -> .~(power 100000 .< x >.) >.";
        let expected = format!(
            ".< fun x -> {}1{} >.",
            "x * (".repeat(100_000),
            ")".repeat(100_000)
        );
        assert!(parse(&printed(generator)).alpha_eq(&parse(&expected)));
    });
}

#[test]
fn annotations_stay_in_proportion_to_the_code() {
    let wide = vec!["int code"; 1000].join(" * ");
    let generator = format!(
        "let rec copies n = if n = 0 then .< ignore (fun (a : ({wide}) option) -> ()) >.
                            else let c = copies (n - 1) in .< .~c; .~c >. ;; copies 10"
    );
    let text = generate(&parse(&generator)).unwrap().emit().unwrap();
    assert!(text.len() < 2_000_000, "{} bytes", text.len());
    assert_eq!(outcome(&parse(&text)).unwrap().1, "()");
}

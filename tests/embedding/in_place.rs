//! Native code reads the host's data where it lies, and gives what it would give for a copy.

use r2ec::ErrorCode::{OutOfMemory, ReadOnly, TypeMismatch};
use r2ec::{Backend, Data, Engine, EngineBuilder, Error, stage};

use crate::{checked, fails};

#[derive(Data, Clone, Debug, PartialEq)]
enum Tree {
    Fork(Box<Tree>, i32, Box<Tree>),
    Leaf,
    Label(String),
    Gap,
}

#[derive(Data, Clone, Copy, Debug, PartialEq)]
enum Colour {
    Blue,
    Red,
    Green,
}

#[derive(Data, Clone, Debug, PartialEq)]
struct Item {
    name: String,
    price: f32,
    count: usize,
    colour: Colour,
    note: Option<String>,
}

#[derive(Data, Clone)]
struct Order {
    id: u16,
    owner: String,
    items: Vec<Item>,
    rows: Vec<Item>,
    pairs: Vec<(String, i8)>,
    weights: Vec<f64>,
    sizes: Vec<i16>,
    corner: [i64; 2],
    tree: Tree,
    best: Option<Box<Item>>,
    /// No program reads it, and a copy of it would not fit in the engine.
    ballast: Vec<String>,
}

const TYPES: &str = "
    type tree = Leaf | Gap | Label of string | Fork of tree * int * tree
    type colour = Red | Green | Blue
    type item = { colour : colour; count : int; name : string; note : string option; price : float }
    type order = {
      ballast : string list; best : item option; corner : int array; id : int; items : item list;
      owner : string; pairs : (string * int) list; rows : item array; sizes : int array;
      tree : tree; weights : float array }
    let rec depth = function Fork (l, n, r) -> n + max (depth l) (depth r) | Label s -> String.length s | Gap -> 7 | Leaf -> 0
    let rec even l = match l with [] -> 1 | i :: l -> i.count + odd l
    and odd l = match l with [] -> 2 | i :: l -> String.length i.name * even l
    let rec scale x l = match l with [] -> x | i :: l -> i.price +. scale (x *. 0.5) l *. 0.25
    let rec times f n = if n = 0 then 0 else f n + times f (n - 1) * 2
    let spare = { colour = Red; count = 9; name = \"spare\"; note = None; price = 1.0 }
    ";

/// A program's parts, by type. `INT`, `TEXT`, `ITEM`, `LIST` and `TREE` stand for others, and the
/// first few of each have none inside.
const FORMS: &[(&str, usize, &[&str])] = &[
    (
        "INT",
        6,
        &[
            "o.id",
            "o.corner.(1)",
            "Array.length o.rows",
            "Array.fold_left (+) 0 o.sizes",
            "o.sizes.(2)",
            "int_of_float (Array.fold_left (+.) 0.0 o.weights)",
            "INT + INT",
            "if INT > INT then INT else INT",
            "String.length TEXT",
            "ITEM.count",
            "List.length LIST",
            "depth TREE",
            "even LIST",
            "int_of_float (scale 64.0 LIST)",
            "compare ITEM ITEM",
            "compare TREE TREE",
            "Bool.to_int (TEXT = TEXT)",
            "Bool.to_int (ITEM.note = Some TEXT)",
            "Bool.to_int (ITEM.note = ITEM.note)",
            "Bool.to_int (LIST = [])",
            "Bool.to_int (TREE = Gap)",
            "Bool.to_int (String.starts_with \"a\" TEXT)",
            "match ITEM.colour with Red -> 1 | Green -> INT | Blue -> 3",
            "match TREE with Leaf -> 1 | Gap -> 2 | Label s -> String.length s | Fork (_, n, _) -> n",
            "Option.value (List.assoc_opt TEXT o.pairs) INT",
            "List.fold_left (fun n i -> n + i.count + INT) 0 LIST",
            "times (fun n -> n + INT) 3",
            "let rec go k = if k = 0 then INT else 2 * go (k - 1) + go 0 in go 2",
            "let i = ITEM in times (fun n -> times (fun m -> m + i.count + o.id) n) 2",
            "let n = ref 0 in for k = 0 to Array.length o.rows - 1 do n := !n + o.rows.(k).count + INT done; !n",
            "let t = Hashtbl.create 2 in Hashtbl.add t TEXT 1; Hashtbl.add t TEXT 2; Option.value (Hashtbl.find_opt t TEXT) 0",
            "Array.length (Array.append o.sizes (if INT > 3 then o.corner else [|1|]))",
            "(hide (fun a -> a.(0))) (if INT > 2 then o.sizes else o.corner)",
        ],
    ),
    (
        "TEXT",
        2,
        &[
            "o.owner",
            "\"ab\"",
            "ITEM.name",
            "TEXT ^ TEXT",
            "if INT > 4 then TEXT else TEXT",
            "hide TEXT",
            "Option.value ITEM.note TEXT",
            "match o.pairs with _ :: (key, _) :: _ -> key | _ -> TEXT",
            "match TREE with Label s -> s | _ -> TEXT",
            "let r = ref TEXT in List.iter (fun i -> r := i.name) LIST; !r",
        ],
    ),
    (
        "ITEM",
        3,
        &[
            "o.rows.(1)",
            "spare",
            "Option.get o.best",
            "match LIST with i :: _ -> i | [] -> ITEM",
            "hide ITEM",
            "if INT > 3 then ITEM else ITEM",
            "{ ITEM with count = abs INT }",
            "fst (ITEM, TEXT)",
            "Option.value (List.find_opt (fun i -> i.name = TEXT) LIST) ITEM",
            "o.rows.(abs INT mod 2)",
        ],
    ),
    (
        "LIST",
        2,
        &[
            "o.items",
            "Array.to_list o.rows",
            "ITEM :: LIST",
            "List.rev LIST",
            "List.drop 1 LIST",
            "hide LIST",
            "List.filter (fun i -> i.count > INT) LIST",
            "if INT > 2 then LIST else []",
            "List.sort compare LIST",
        ],
    ),
    (
        "TREE",
        2,
        &[
            "o.tree",
            "Leaf",
            "match TREE with Fork (l, _, _) -> l | t -> t",
            "match TREE with Fork (_, _, r) -> r | t -> t",
            "Fork (TREE, INT, TREE)",
            "Label TEXT",
            "hide TREE",
        ],
    ),
];

/// Replaces each name of a part in `text` with a random form, nested up to `depth` deep.
fn expand(text: &str, depth: usize, random: &mut fastrand::Rng) -> String {
    let first = FORMS
        .iter()
        .filter_map(|form| Some((text.find(form.0)?, form)))
        .min_by_key(|&(at, _)| at);
    let Some((at, &(name, leaves, forms))) = first else {
        return text.to_owned();
    };
    let form = forms[random.usize(..if depth == 0 { leaves } else { forms.len() })];
    let inner = expand(form, depth.saturating_sub(1), random);
    let rest = expand(&text[at + name.len()..], depth, random);
    format!("{}({inner}){rest}", &text[..at])
}

fn order(ballast: usize) -> Order {
    let item = |name: &str, count, colour, note: Option<&str>| Item {
        name: name.into(),
        price: 2.5,
        count,
        colour,
        note: note.map(String::from),
    };
    let items = vec![
        item("ab", 3, Colour::Blue, None),
        item(
            "a longer name, which is too long to be copied instead of being lent to a program",
            5,
            Colour::Green,
            Some("ab"),
        ),
        item("", 0, Colour::Red, Some("")),
    ];
    let fork = |left, n, right| Tree::Fork(Box::new(left), n, Box::new(right));
    Order {
        id: 4,
        owner: "ada".into(),
        rows: items[1..].to_vec(),
        best: Some(Box::new(items[0].clone())),
        items,
        pairs: vec![("ada".into(), -2), ("ab".into(), 6)],
        weights: vec![1.5, 2.5],
        sizes: vec![-300, 2, 5],
        corner: [8, 1],
        tree: fork(Tree::Label("ab".into()), 2, fork(Tree::Gap, -1, Tree::Leaf)),
        ballast: vec![String::new(); ballast],
    }
}

/// An engine that has no room for a copy of a large argument.
fn cramped() -> EngineBuilder {
    let builder = Engine::builder().backend(Backend::Native).verify(true);
    builder.memory_limit(4 << 20)
}

/// More strings than fit in a [`cramped`] engine.
const BALLAST: usize = 400_000;

#[test]
fn random_programs_agree_with_the_interpreter_and_never_copy_what_they_do_not_read()
-> Result<(), Error> {
    type Summary = fn(Order) -> (i64, String, Item, Tree);
    let cases = std::env::var("R2EC_CASES").map_or(60, |cases| cases.parse().unwrap());
    let (light, heavy) = (order(0), order(BALLAST));
    let reference = Engine::builder().backend(Backend::Reference).build()?;
    let engines = [cramped(), cramped().stress(true), cramped().fuel(1 << 30)];
    let engines = engines.map(|builder| builder.build().unwrap());
    for seed in 0..cases {
        let mut random = fastrand::Rng::with_seed(seed);
        // Every other program keeps a part of its argument.
        let (state, keep) = match seed % 2 {
            0 => ("", ""),
            _ => ("let kept = ref []", "kept := LIST;"),
        };
        let body = expand(&format!("{keep} (INT, TEXT, ITEM, TREE)"), 3, &mut random);
        // The optimiser cannot see what `hide` gives.
        let text = format!(
            "{TYPES} let hide x = (Array.make 2 x).(1) {state} ;; fun (o : order) -> {body}"
        );
        let program = checked(&text);
        let expected = reference.run_as::<Summary>(&program)?.call(&light)?;
        let function = engines[random.usize(..engines.len())].run_as::<Summary>(&program)?;
        let mut results = vec![
            function.call(&heavy),
            function.call(&heavy),
            function.call(light.clone()),
        ];
        results.extend(function.share().map(|shared| shared.call(&heavy)));
        for result in results {
            assert_eq!(
                result.map_err(|error| error.to_string()),
                Ok(expected.clone()),
                "seed {seed}: {body}"
            );
        }
    }
    Ok(())
}

#[test]
fn only_a_program_that_needs_all_of_a_large_argument_copies_it() -> Result<(), Error> {
    let (engine, order) = (cramped().build()?, order(BALLAST));
    let call = |body: &str| {
        let program = checked(&format!(
            "{TYPES} let cell = ref [] ;; fun (o : order) -> {body}"
        ));
        engine.run_as::<fn(Order) -> usize>(&program)?.call(&order)
    };
    assert_eq!(call("List.length o.ballast")?, BALLAST);
    assert_eq!(
        call("cell := [List.nth o.ballast 9]; if o.id = 0 then cell := o.ballast; 1")?,
        1
    );
    fails(call("cell := o.ballast; 1"), OutOfMemory, &[]);
    assert_eq!(call("o.id")?, 4);
    Ok(())
}

#[test]
fn functions_of_every_form_read_in_place() -> Result<(), Error> {
    let (engine, names) = (cramped().build()?, vec![String::from("abc"); BALLAST]);
    let many = engine.eval(&stage! { fun a b c d e f (names : string array) h -> a + b + c + d + e + f + String.length names.(h) })?;
    assert_eq!(many.call(1, 2, 3, 4, 5, 6, &names, 7)?, 24);
    assert_eq!(many.share()?.call(1, 2, 3, 4, 5, 6, &names, 7)?, 24);

    let staged = stage! { fun k -> let twice = 2 * k in fun (names : string array) -> twice + Array.length names };
    assert_eq!(engine.eval(&staged)?.call(1, &names)?, 400_002);
    let partial =
        stage! { fun k (names : string array) -> k + Array.length names }.cast::<fn(
            i64,
        ) -> fn(
            Vec<String>,
        ) -> i64>();
    assert_eq!(
        engine.eval(&partial)?.call(5)?.share()?.call(&names)?,
        400_005
    );

    let held = engine
        .eval(&stage! { type found = Found of string | Missing ;; fun names -> Found names.(1) })?;
    let found = held.call(&names)?;
    drop(names);
    assert_eq!(found.to_string(), "Found \"abc\"");
    Ok(())
}

#[test]
fn a_function_with_state_borrows_a_slice_that_it_does_not_store() -> Result<(), Error> {
    // A slice that might have been kept is copied if it is smaller than the heap, and here the two
    // do not fit together.
    let (engine, numbers) = (cramped().build()?, vec![1_i64; 200_000]);
    let state = "let heap = Array.make 380000 [] let counts = Hashtbl.create 8 let log = ref [] let copy = Array.make 4 0 let saved = ref copy";
    for body in [
        "log := a.(0) :: !log; heap.(0) <- !log",
        "Hashtbl.replace counts a.(0) (Array.length a)",
        "Array.blit a 0 copy 0 4",
        "let rows = [|a; copy|] in log := [rows.(a.(0) - 1).(0)]",
        "if a.(0) = 0 then saved := a",
        "log := Array.to_list (Array.sub a 0 3)",
        "let rec sum i = if i = 0 then 0 else a.(i) + sum (i - 1) in log := [sum 5; sum 6]",
        "Hashtbl.add counts 1 1; Hashtbl.iter (fun k v -> log := [a.(k) + v]) counts",
    ] {
        let program = checked(&format!(
            "{state} ;; fun (a : int array) -> {body}; Array.length heap"
        ));
        let function = engine.run_as::<fn(Vec<i64>) -> i64>(&program)?;
        assert_eq!(function.call(&numbers)?, 380_000, "{body}");
    }
    Ok(())
}

on_both! {
    fn what_a_program_keeps_of_a_struct_outlives_it(builder) {
        let engine = builder.stress(true).build()?;
        for keep in [
            "cell := (fun () -> (o.weights, o.items))",
            "let w = o.weights and l = o.items in cell := (fun () -> (w, l))",
            "let rec store n pair = if n = 0 then cell := (fun () -> pair) else (store (n - 1) pair; ignore (1 / n)) in store 3 (o.weights, o.items)",
            "let w = o.weights and l = o.items in cell := run .< fun () -> (w, l) >.",
            "!later (o.weights, o.items)",
            "let store () = cell := (let p = (o.weights, o.items) in fun () -> p) in (Array.make 2 store).(1) ()",
        ] {
            let program = checked(&format!(
                "{TYPES} let cell = ref (fun () -> ([|0.0|], [spare])) let later = ref (fun pair -> cell := (fun () -> pair))
                 ;; ((fun (o : order) -> {keep}), fun () -> !cell ())"
            ));
            let (keep, kept) = engine.run_as::<(fn(Order), fn(()) -> (Vec<f64>, Vec<Item>))>(&program)?;
            let mut lent = order(0);
            keep.call(&lent)?;
            lent.weights.fill(0.0);
            lent.items.iter_mut().for_each(|item| item.name.make_ascii_uppercase());
            assert_eq!(kept.call(())?, (order(0).weights, order(0).items));
        }
    }

    fn a_slice_is_kept_by_any_route(builder) {
        let engine = builder.stress(true).build()?;
        for keep in [
            "cell := a",
            "List.iter (fun a -> cell := a) (List.map (fun (_, a) -> a) [(1, a); (2, a)])",
            "let rec pick n = if n = 0 then Some a else (match pick (n - 1) with Some a -> Some a | None -> None) in cell := Option.get (pick 3)",
            "cell := (Array.make 2 a).(1)",
            "let get = if a.(0) > 0 then (fun () -> a) else (fun () -> [|a.(0)|]) in cell := get ()",
            "let put = if a.(0) > 0 then (fun () -> cell := a) else (fun () -> cell := Array.copy a) in put ()",
            "let r = ref [||] in for i = 1 to 3 do cell := !r; r := a done",
            "run .< cell := a >.",
            "let put = ( := ) cell in put a",
            "let rows = [|[||]; [||]|] in for i = 0 to 1 do cell := rows.(0); rows.(i) <- a done",
            "let t = Hashtbl.create 2 in Hashtbl.add t 1 a; cell := Hashtbl.find t 1",
        ] {
            let program = checked(&format!("let cell = ref [|0|] ;; ((fun (a : int array) -> {keep}), fun () -> !cell)"));
            let (function, kept) = engine.run_as::<(fn(Vec<i64>), fn(()) -> Vec<i64>)>(&program)?;
            let mut numbers = vec![1, 2];
            function.call(&numbers)?;
            numbers.fill(0);
            assert_eq!(kept.call(())?, [1, 2], "{keep}");
        }
    }

    fn a_record_with_a_mutable_field_has_one_copy_for_the_call(builder) {
        #[derive(Data)]
        struct Counter {
            hits: i64,
        }
        let bump = builder.build()?.eval(&stage! {
            type counter = { mutable hits : int } ;;
            fun all -> for _ = 1 to 3 do Array.iter (fun c -> c.hits <- c.hits + 1) all done; all.(1).hits
        })?;
        let counters = [Counter { hits: 0 }, Counter { hits: 10 }];
        assert_eq!((bump.call(&counters)?, bump.call(&counters)?, counters[1].hits), (13, 13, 10));
    }

    fn bad_fields_and_writes_are_errors(builder) {
        let engine = builder.build()?;
        let call = |body: &str, order: &Order| {
            engine.run_as::<fn(Order) -> i64>(&checked(&format!("{TYPES} ;; fun (o : order) -> {body}")))?.call(order)
        };
        let mut order = order(0);
        for write in ["o.sizes.(0) <- 1", "o.weights.(0) <- 1.0", "o.corner.(0) <- 1", "o.rows.(0) <- spare", "(Array.make 2 o.sizes).(1).(0) <- 1"] {
            fails(call(&format!("{write}; 0"), &order), ReadOnly, &[]);
        }
        order.rows[0].count = usize::MAX;
        for read in ["o.rows.(0).count", "compare o.rows.(0) spare"] {
            fails(call(read, &order), TypeMismatch, &["18446744073709551615 does not fit in `int`"]);
        }
    }
}

//! Rust data in and out.

use std::fmt::Debug;

use r2ec::ErrorCode::{OutOfMemory, TypeMismatch};
use r2ec::{Data, Engine, Error, stage};

use crate::{checked, fails};

#[derive(Data, Clone, Debug, PartialEq)]
enum Tree<T> {
    Leaf,
    Node(Box<Tree<T>>, T, Box<Tree<T>>),
}

#[derive(Data, Clone, Debug, PartialEq)]
struct Order {
    r#type: Kind,
    to: String,
    prices: Vec<f64>,
    notes: Vec<Option<(u8, usize)>>,
    digest: Vec<u8>,
}

#[derive(Data, Clone, Debug, PartialEq)]
enum Kind {
    InStore,
    Posted { weight: Grams, days: i32 },
}

#[derive(Data, Clone, Debug, PartialEq)]
struct Grams(u32);

#[derive(Data)]
enum Chain {
    End,
    Link(Box<Chain>),
}

/// Sends `value` through a program that has the declarations `items` and takes it as a `ty`.
fn round_trip<T: Data + Clone + Debug + PartialEq>(
    engine: &Engine,
    items: &str,
    ty: &str,
    value: &T,
) -> Result<(), Error> {
    let identity =
        engine.run_as::<fn(T) -> T>(&checked(&format!("{items} fun (x : {ty}) -> x")))?;
    assert_eq!(&identity.call(value)?, value);
    assert_eq!(&identity.call(value.clone())?, value);
    Ok(())
}

on_both! {
    fn standard_types_cross_both_ways(builder) {
        let engine = builder.stress(true).build()?;
        round_trip(&engine, "", "int * float * bool * unit * char", &(i64::MIN, -0.5, true, (), b'x'))?;
        round_trip(&engine, "", "string option list", &vec![Some("γ".to_owned()), None, Some(String::new())])?;
        round_trip(&engine, "", "int * float * int", &(u32::MAX, 0.25_f32, Box::new(-7_i8)))?;
        for ty in ["int list list", "int array list", "int list array", "int array array"] {
            round_trip(&engine, "", ty, &vec![vec![1_i64, 2], vec![]])?;
            round_trip(&engine, "", ty, &vec![vec![1_u8, 255], vec![]])?;
            round_trip(&engine, "", ty, &vec![vec![1_usize], vec![]])?;
        }
        round_trip(&engine, "", "char * float array", &('a', [1.0, 2.0]))?;
        for ty in ["bytes", "char array", "char list"] {
            round_trip(&engine, "", ty, &vec![0_u8, 200])?;
        }
    }

    fn numbers_out_of_range_are_errors(builder) {
        let (engine, negate) = (builder.build()?, checked("fun n -> 0 - n"));
        fails(engine.run_as::<fn(u64) -> i64>(&negate)?.call(u64::MAX), TypeMismatch, &["18446744073709551615", "`int`"]);
        fails(engine.run_as::<fn(i64) -> usize>(&negate)?.call(1), TypeMismatch, &["-1", "`usize`"]);
        fails(engine.run_as::<fn(i64) -> u8>(&negate)?.call(-256), TypeMismatch, &["256", "`u8`"]);
        fails(engine.eval(&stage! { Char.code })?.call('é'), TypeMismatch, &["not ASCII"]);
        fails(engine.run_as::<char>(&checked("Char.chr 200")), TypeMismatch, &["not ASCII"]);
        fails(engine.run_as::<[i64; 2]>(&checked("[1]")), TypeMismatch, &["2 elements"]);
    }

    fn derived_types_match_by_name_in_any_order(builder) {
        let items = "type grams = Grams of int and kind = Posted of grams * int | In_store
            type order = { digest : bytes; notes : (int * int) option list; mutable prices : float array; to_ : string; type_ : kind } ;;";
        let kind = Kind::Posted { weight: Grams(250), days: 3 };
        let order = Order { r#type: kind, to: "Ada".into(), prices: vec![1.5], notes: vec![None, Some((1, 2))], digest: vec![255] };
        let engine = builder.stress(true).build()?;
        round_trip(&engine, items, "order", &order)?;
        round_trip(&engine, items, "kind", &Kind::InStore)?;

        let summary = format!("{items} fun o -> o.prices.(0) <- 2.0; (o.to_, o.prices, match o.type_ with Posted (Grams g, d) -> g + d | In_store -> 0)");
        let summary = engine.run_as::<fn(Order) -> (String, Vec<f64>, i64)>(&checked(&summary))?;
        assert_eq!(summary.call(order)?, ("Ada".into(), vec![2.0], 253));
    }

    fn a_block_takes_the_derived_type_of_the_same_name(builder) {
        let insert = builder.build()?.eval(&stage! {
            type 'a tree = Node of 'a tree * 'a * 'a tree | Leaf
            let rec insert (x : int) = function
              | Leaf -> Node (Leaf, x, Leaf)
              | Node (l, y, r) -> if x < y then Node (insert x l, y, r) else Node (l, y, insert x r)
            ;; insert
        })?;
        let single = |x| Tree::Node(Box::new(Tree::Leaf), x, Box::new(Tree::Leaf));
        let tree = insert.call(1, single(2))?;
        assert_eq!(tree.get::<Tree<i64>>()?, Tree::Node(Box::new(single(1)), 2, Box::new(Tree::Leaf)));
        assert_eq!(insert.call(3, &tree)?.to_string(), "Node (Node (Leaf, 1, Leaf), 2, Node (Leaf, 3, Leaf))");
    }

    fn any_declaration_can_be_derived(builder) {
        #[derive(Data, Clone, Debug, PartialEq)]
        enum Awkward<A: Copy = i64, const N: usize = 1>
        where
            A: Default,
        {
            Output,
            Natural(A),
            Ok([A; N]),
            Some { inner: Vec<Self> },
        }
        let value: Awkward = Awkward::Some { inner: vec![Awkward::Output, Awkward::Natural(1), Awkward::Ok([2])] };
        round_trip(&builder.build()?, "type t = Output | Natural of int | Ok of int list | Some of t list ;;", "t", &value)?;
    }

    fn a_mismatch_names_the_constructor_or_field(builder) {
        let engine = builder.build()?;
        for (declaration, reason) in [
            ("End", "Rust's `Chain` has `Link`, but the type `t` does not"),
            ("End | Link of t | Loop", "the type `t` has `Loop`, but Rust's `Chain` does not"),
            ("End | Link of t * t", "fields of `Link` is 2 in the program and 1 in `Chain`"),
            ("End | Link of int", "has `int` where Rust has `Chain`"),
            ("{ next : t option }", "`t` is a record"),
        ] {
            let program = checked(&format!("type t = {declaration} ;; fun (x : t) -> 0"));
            fails(engine.run_as::<fn(Chain) -> i64>(&program), TypeMismatch, &[reason]);
        }
    }

    fn the_message_itself_names_the_difference(builder) {
        let engine = builder.build()?;
        let count = engine.eval(&stage! { type chain = End | Link of int ;; function End -> 0 | Link n -> n })?;
        let error = count.call(Chain::End).unwrap_err();
        assert_eq!(
            error.diagnostics()[0].message(),
            "parameter 1 has type `chain`, which does not match Rust's `Chain`: \
             in field 1 of `Link`, the program has `int` where Rust has `Chain`"
        );
        assert_eq!(error.diagnostics()[0].hints(), ["give that field the same type in `Chain` and in `type chain`"]);

        let program = checked("type t = A ;; fun (x : t) -> 0");
        let wrong = engine.run_as::<fn(r2ec::Declared<770_990_835>) -> i64>(&program);
        fails(wrong, TypeMismatch, &["`fn(Declared<..>) -> i64`", "a type of another name"]);
        let _: r2ec::Term<r2ec::Declared<2_646_858_022>> = stage! { type shape = Dot ;; Dot };
    }

    fn a_type_that_grows_as_it_recurses_is_refused(builder) {
        let program = checked("type 'a t = End | Link of ('a * 'a) t ;; fun (x : int t) -> 0");
        fails(builder.build()?.run_as::<fn(Chain) -> i64>(&program), TypeMismatch, &[]);
    }

    fn deep_and_long_values_do_not_overflow_the_stack(builder) {
        /// Takes it apart link by link, since the derived drop recurses.
        fn length(mut chain: Chain) -> usize {
            let mut links = 0;
            while let Chain::Link(next) = chain {
                (chain, links) = (*next, links + 1);
            }
            links
        }
        let engine = builder.build()?;
        let extend = engine.run_as::<fn(Chain) -> Chain>(&checked("type t = Link of t | End ;; fun c -> Link c"))?;
        let chain = (0..100_000).fold(Chain::End, |chain, _| Chain::Link(Box::new(chain)));
        assert_eq!((length(extend.call(&chain)?), length(chain)), (100_001, 100_000));
        round_trip(&engine, "", "int list", &(0..200_000).collect::<Vec<i64>>())?;
    }

    fn a_cyclic_value_cannot_be_copied(builder) {
        #[derive(Data)]
        struct Ring {
            next: Vec<Ring>,
        }
        let ring = checked("type ring = { mutable next : ring list } ;; let r = { next = [] } in r.next <- [r]; r");
        fails(builder.memory_limit(1 << 20).build()?.run_as::<Ring>(&ring), OutOfMemory, &[]);
    }
}

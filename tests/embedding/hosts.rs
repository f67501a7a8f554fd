//! Rust functions that programs call.

use std::num::ParseIntError;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use r2ec::ErrorCode::{HostError, MissingExternal, TypeMismatch};
use r2ec::{Data, stage};

use crate::{checked, fails};

#[derive(Data)]
enum Turn {
    Left,
    Right(i64),
}

fn mean(samples: &[f64]) -> f64 {
    samples.iter().sum::<f64>() / 2.0
}

on_both! {
    fn generators_and_generated_code_call_the_host(builder) {
        let counter = Arc::new(AtomicI64::new(0));
        let engine = builder.host("next", move || counter.fetch_add(1, Ordering::Relaxed)).host("hypot", f64::hypot).build()?;
        let code = engine.eval(&stage! {
            external next : unit -> int
            external hypot : float -> float -> float
            ;; .< fun () -> (.%(next ()), next (), List.map (hypot 3.0) [4.0]) >.
        })?;
        let function = code.compile()?;
        assert_eq!((function.call(())?, function.call(())?), ((0, 1, vec![5.0]), (0, 2, vec![5.0])));
    }

    fn parameters_may_be_borrowed(builder) {
        let join = |text: &str, bytes: &[u8], numbers: &[i64]| format!("{text}{bytes:?}{numbers:?}");
        let engine = builder.host("mean", mean).host("join", join).host("name", || "r2ec").build()?;
        let result = engine.eval(&stage! {
            external mean : float array -> float
            external join : string -> bytes -> int list -> string
            external name : unit -> string
            ;; (mean [|1.0; 2.0|], mean [||], join (name ()) (Bytes.make 1 'a') [1; 2])
        })?;
        assert_eq!(result, (1.5, 0.0, "r2ec[97][1, 2]".into()));
    }

    fn each_program_declares_the_types_its_own_way(builder) {
        let flip = |turn: Turn| match turn {
            Turn::Left => vec![Turn::Right(1)],
            Turn::Right(_) => vec![Turn::Left],
        };
        let engine = builder.host("flip", flip).build()?;
        let one = checked("type t = Left | Right of int external flip : t -> t list ;; flip Left");
        let other = checked("type t = Right of int | Left external flip : t -> t array ;; flip Left");
        assert_eq!([engine.run(&one)?.to_string(), engine.run(&other)?.to_string()], ["[Right 1]", "[|Right 1|]"]);
    }

    fn missing_and_mistyped_functions_are_reported_before_anything_runs(builder) {
        let engine = builder.host("half", |x: f64| x / 2.0).output(|_| unreachable!("nothing runs")).build()?;
        let run = |external: &str| engine.run(&checked(&format!("let () = print_int 1 external {external} ;; ()")));
        fails(run("other : int -> int"), MissingExternal, &["`other`"]);
        fails(run("half : int -> int"), TypeMismatch, &["`half`", "`int -> int`", "`float -> float`"]);
        fails(run("half : float -> float -> float"), TypeMismatch, &[]);
    }

    fn an_error_comes_back_with_its_cause(builder) {
        let engine = builder.host("parse", |text: &str| text.parse::<i64>()).host("index", |n: usize| n).build()?;
        let parse = engine.eval(&stage! { external parse : string -> int ;; fun text -> 1 + parse text })?;
        let error = parse.call("x").unwrap_err();
        assert!(error.host_error().is_some_and(<dyn std::error::Error + Send + Sync>::is::<ParseIntError>));
        fails(Err::<(), _>(error), HostError, &["`parse`", "invalid digit"]);
        assert_eq!(parse.call("41")?, 42);
        fails(engine.eval(&stage! { external index : int -> int ;; index (-1) }), HostError, &["`usize`"]);
    }

    fn a_panic_comes_back_as_an_error(builder) {
        struct Spiteful;
        impl Drop for Spiteful {
            fn drop(&mut self) {
                panic!("again");
            }
        }
        let explode = |n: i64| match n {
            0 => panic!("at {n}"),
            1 => std::panic::panic_any(Spiteful),
            _ => n,
        };
        let call = builder.host("explode", explode).build()?.eval(&stage! {
            external explode : int -> int ;; fun n -> List.map explode [2; n]
        })?;
        fails(call.call(0), HostError, &["`explode`", "panicked: at 0"]);
        fails(call.call(1), HostError, &["panicked"]);
        assert_eq!(call.call(3)?, [2, 3]);
    }

    fn a_host_function_may_lend_on_what_it_borrows_and_drop_the_engine(builder) {
        type Inner = (r2ec::Engine, r2ec::Function<fn(String, Vec<i64>) -> String>);
        thread_local!(static INNER: std::cell::Cell<Option<Inner>> = const { std::cell::Cell::new(None) });
        let pass_on = |text: &str, numbers: &[i64]| {
            let (_engine, keep) = INNER.take().expect("it is called once");
            keep.call(text, numbers).map(|longer| format!("{text} {numbers:?} {longer}"))
        };
        let engine = builder.stress(true).host("pass_on", pass_on).build()?;
        let (keep, outer, kept) = engine.eval(&stage! {
            external pass_on : string -> int array -> string
            let cell = ref ("", [|0|]) ;;
            ((fun text numbers -> cell := (text, numbers); text ^ text),
             (fun n numbers -> pass_on (string_of_int n) numbers),
             (fun () -> !cell))
        }.cast::<(fn(String, Vec<i64>) -> String, fn(i64, Vec<i64>) -> String, fn(()) -> (String, Vec<i64>))>())?;
        INNER.set(Some((engine, keep)));
        let numbers = vec![1, 2];
        assert_eq!(outer.call(7, &numbers)?, "7 [1, 2] 77");
        drop((numbers, outer));
        assert_eq!(kept.call(())?, ("7".into(), vec![1, 2]));
    }

    fn a_host_function_may_run_another_engine(builder) {
        let inner = builder.clone();
        let engine = builder.host("eval", move |text: &str| inner.clone().build()?.run_as::<i64>(&checked(text))).build()?;
        assert_eq!(engine.eval(&stage! { external eval : string -> int ;; 1 + eval "run .< 6 * 7 >." })?, 43);
    }
}

//! Functions that take their state to another thread.

use std::cell::RefCell;
use std::sync::{Arc, Barrier};
use std::thread;

use r2ec::ErrorCode::{DivisionByZero, NotShareable, OutOfFuel, OutOfMemory, Unsupported};
use r2ec::{CallLimits, Code, Engine, Error, Function, SendFunction, Term, stage};

use crate::{checked, fails};

type Counter = fn(i64) -> i64;

/// Given a start, generates a running total.
fn totals() -> Term<fn(i64) -> Code<Counter>> {
    stage! { fun start -> .< let sum = ref .%start in fun n -> sum := !sum + n; !sum >. }
}

fn compiled(engine: &Engine, text: &str) -> Result<Function<Counter>, Error> {
    engine.run_as::<Code<Counter>>(&checked(text))?.compile()
}

fn elsewhere<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| scope.spawn(work).join().unwrap())
}

/// Keeps a history in every kind of state, which comes to point at values of the new machine. The
/// result after the calls `1..=n` is `history(n)`.
const HISTORY: &str = "
    type log = { mutable lines : string list; names : string list } ;;
    let label n = \"#\" ^ string_of_int n ;;
    .< let log = { lines = [label 0]; names = List.init 3 label } in
       let slots = Array.make 4 [] and table = Hashtbl.create 1 and seen = Bytes.make 1 '\\000' in
       let last = ref (fun () -> 0) and none : int array = [||] in
       fun n ->
         let before = !last () in
         let padding = List.init 20 (fun i -> i + n) in
         last := (fun () -> List.hd padding);
         log.lines <- label n :: log.lines;
         slots.(n mod 4) <- (n, label n) :: slots.(n mod 4);
         Hashtbl.replace table (label (n mod 8)) padding;
         Bytes.set_uint8 seen 0 n;
         assert (List.nth log.lines 1 = label before && List.nth log.names 2 = \"#2\");
         assert (Array.for_all (List.for_all (fun (k, text) -> text = label k)) slots);
         assert (Hashtbl.fold (fun _ list ok -> ok && List.length list = 20) table true);
         List.length log.lines + Bytes.get_uint8 seen 0 + Array.length none >.";

fn history(n: i64) -> i64 {
    n + 1 + n % 256
}

on_both! {
    fn state_is_kept_across_moves(builder) {
        let total = builder.build()?.eval(&totals())?.call(100)?.compile()?;
        assert_eq!(total.call(1)?, 101);
        let mut total = total.into_send()?;
        for expected in [103, 105, 107] {
            total = elsewhere(move || {
                assert_eq!(total.call(2).unwrap(), expected);
                total
            });
        }
        assert_eq!((total.call(0)?, total.ty().to_string()), (107, "int -> int".into()));
    }

    fn one_engine_gives_many_while_its_handles_stay_in_use(builder) {
        let engine = builder.build()?;
        let generator = engine.eval(&totals())?;
        let code = generator.call(10)?;
        let staying = code.compile()?;
        let mut moved = vec![code.compile()?.into_send()?, code.compile()?.into_send()?];
        moved.push(engine.eval(&totals())?.call(10)?.compile()?.into_send()?);
        thread::scope(|scope| {
            for (step, total) in (1..).zip(moved) {
                scope.spawn(move || (1..200).for_each(|n| assert_eq!(total.call(step).unwrap(), 10 + n * step)));
            }
            assert_eq!(generator.call(5).unwrap().compile().unwrap().call(1).unwrap(), 6);
        });
        assert_eq!(staying.call(1)?, 11);
    }

    fn both_heaps_collect_at_once(builder) {
        let engine = builder.stress(true).build()?;
        let (barrier, rounds) = (Barrier::new(3), 60);
        let [first, second] = [(); 2].map(|()| compiled(&engine, HISTORY).unwrap());
        assert_eq!((first.call(1)?, second.call(1)?), (history(1), history(1)));
        let moved = [first.into_send()?, second.into_send()?];
        let churn = engine.eval(&stage! { fun n -> List.length (List.init n (fun i -> (ref i, [|string_of_int i|]))) })?;
        thread::scope(|scope| {
            for function in moved {
                let barrier = &barrier;
                scope.spawn(move || {
                    barrier.wait();
                    (2..rounds).for_each(|n| assert_eq!(function.call(n).unwrap(), history(n)));
                });
            }
            barrier.wait();
            (0..rounds).for_each(|_| assert_eq!(churn.call(40).unwrap(), 40));
        });
        // The engine has the objects of those two back, and uses their slots again.
        let again = compiled(&engine, HISTORY)?.into_send()?;
        assert_eq!((churn.call(400)?, again.call(1)?), (400, history(1)));
    }

    fn it_outlives_its_engine_and_frees_its_host_functions(builder) {
        let token = Arc::new(7);
        let held = Arc::clone(&token);
        let engine = builder.stress(true).host("seven", move || *held).build()?;
        let function = compiled(&engine, "external seven : unit -> int ;; .< let all = ref [1] in fun n -> all := seven () / n :: !all; List.fold_left (+) 0 !all >.")?;
        let function = function.into_send()?;
        drop(engine);
        elsewhere(move || {
            assert_eq!(function.call(1).unwrap(), 8);
            fails(function.call(0), DivisionByZero, &["seven () / n"]);
            assert_eq!(function.call(7).unwrap(), 9);
        });
        assert_eq!(Arc::strong_count(&token), 1);
    }

    fn it_keeps_copies_of_slices_from_before_and_after_the_move(builder) {
        let term = stage! {
            .< let kept = ref [||] in fun (next : int array) -> let old = !kept in kept := next; Array.to_list old >.
        };
        let swap = builder.stress(true).build()?.eval(&term)?.compile()?;
        swap.call(&vec![1, 2][..])?;
        let swap = swap.into_send()?;
        elsewhere(move || {
            assert_eq!(swap.call(&vec![3, 4, 5][..]).unwrap(), [1, 2]);
            assert_eq!(swap.call(&mut vec![6][..]).unwrap(), [3, 4, 5]);
            assert_eq!(swap.call(&[7][..]).unwrap(), [6]);
        });
    }

    fn a_slice_that_is_stored_in_a_constant_of_the_code_is_copied(builder) {
        let term = stage! { let kept = ref "" ;; fun next -> let old = !kept in kept := next; old };
        let swap = builder.build()?.eval(&term)?.into_send()?;
        let mut text = "a".repeat(100);
        swap.call(&text)?;
        text.make_ascii_uppercase();
        assert_eq!(swap.call("")?, "a".repeat(100));
    }

    fn it_can_compile_code_that_uses_its_state(builder) {
        let term = stage! {
            let sum = ref 0 ;; let add n = sum := !sum + n ;;
            fun n -> run .< List.iter add [.%n; 1]; !sum >.
        };
        let total = builder.stress(true).build()?.eval(&term)?.into_send()?;
        elsewhere(move || assert_eq!([1, 2, 3].map(|n| total.call(n).unwrap()), [2, 5, 9]));
    }

    fn functions_that_were_compiled_together_part_with_their_own_state(builder) {
        let engine = builder.stress(true).build()?;
        let text = "
            let a = ref [1] ;; let b = ref [2] ;;
            ((fun n -> a := n :: !a; List.length !a), (fun n -> b := n :: n :: !b; List.length !b))";
        let pair = engine.run(&checked(text))?;
        let r2ec::View::Tuple(parts) = pair.view() else { panic!("not a tuple") };
        let [first, second] = [0, 1].map(|index| parts[index].get::<Counter>().unwrap());
        drop((pair, parts));
        let first = first.into_send()?;
        thread::scope(|scope| {
            scope.spawn(move || (1..100).for_each(|n| assert_eq!(first.call(n).unwrap(), n + 1)));
            (1..100).for_each(|n| assert_eq!(second.call(n).unwrap(), 2 * n + 1));
        });
        assert_eq!(second.into_send()?.call(0)?, 201);
    }

    fn state_that_another_handle_reaches_stays(builder) {
        let engine = builder.build()?;
        let code = engine.eval(&stage! {
            let calls = [|0|] ;;
            .< let sum = ref 0 in fun n -> calls.(0) <- calls.(0) + 1; sum := !sum + n; !sum * calls.(0) >.
        })?;
        let total = code.compile()?;
        assert_eq!(total.call(3)?, 3);
        let (total, error) = total.try_into_send().unwrap_err();
        assert_eq!(error.diagnostics()[0].labels().len(), 1, "{error}");
        fails(Err::<(), _>(error), NotShareable, &["`calls` is an array that another handle"]);
        assert_eq!(total.call(1)?, 8);
        drop(code);

        let clone = total.clone();
        fails(total.into_send(), NotShareable, &["`calls` is an array", "`sum` is a `ref`"]);
        assert_eq!(clone.into_send()?.call(1)?, 15);
    }

    fn a_function_without_state_may_also_stay(builder) {
        let double = builder.build()?.eval(&stage! { let two = [2] ;; fun n -> n * List.hd two })?;
        let moved = double.clone().into_send()?;
        assert_eq!((elsewhere(move || moved.call(2))?, double.call(3)?), (4, 6));
    }

    fn only_data_goes_in_and_out(builder) {
        let engine = builder.build()?;
        let (generator, error) = engine.eval(&totals())?.try_into_send().unwrap_err();
        fails(Err::<(), _>(error), NotShareable, &["return"]);
        generator.call(1)?;
        let apply = engine.eval(&stage! { fun f -> f 1 + 1 })?.into_send()?;
        fails(apply.call(engine.eval(&stage! { succ })?), Unsupported, &["another engine"]);
    }

    fn nothing_moves_during_a_call(builder) {
        thread_local!(static WAITING: RefCell<Option<Function<Counter>>> = const { RefCell::new(None) });
        let attempt = || {
            let (function, error) = WAITING.take().unwrap().try_into_send().unwrap_err();
            WAITING.set(Some(function));
            error.to_string()
        };
        let engine = builder.host("attempt", attempt).build()?;
        WAITING.set(Some(engine.eval(&totals())?.call(1)?.compile()?));
        assert!(engine.eval(&stage! { external attempt : unit -> string ;; attempt () })?.contains("is running"));
        assert_eq!(WAITING.take().unwrap().into_send()?.call(1)?, 2);
    }

    fn it_has_its_engines_limits_and_those_of_a_call(builder) {
        let engine = builder.metered(true).memory_limit(4 << 20).build()?;
        let grow: SendFunction<Counter> = compiled(&engine, "
            .< let all = ref [] in fun n -> all := []; for i = 1 to n do all := Array.make 1000 i :: !all done; List.length !all >.
        ")?.into_send()?;
        elsewhere(move || {
            fails(grow.with(CallLimits::new().fuel(100)).call(100), OutOfFuel, &[]);
            assert_eq!(grow.call(100).unwrap(), 100);
            fails(grow.call(10_000), OutOfMemory, &[]);
        });
    }
}

#[test]
fn an_engine_gets_back_the_memory_of_a_function_that_has_gone() -> Result<(), Error> {
    let engine = Engine::builder().memory_limit(4 << 20).build()?;
    let code = engine.eval(&stage! { .< let big = Array.make 100000 1 in fun n -> big.(n) >. })?;
    for _ in 0..20 {
        let function = code.compile()?.into_send()?;
        assert_eq!(elsewhere(move || function.call(5))?, 1);
    }
    Ok(())
}

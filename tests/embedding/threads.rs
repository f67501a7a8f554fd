//! What may cross between threads.

use std::thread;

use r2ec::ErrorCode::{DivisionByZero, NotShareable};
use r2ec::{Checked, Code, EngineBuilder, Error, InterruptHandle, SharedFunction, Term, stage};

use crate::fails;

const _: () = {
    const fn is_shareable<T: Send + Sync + Clone + std::fmt::Debug + 'static>() {}
    is_shareable::<(Error, Checked, EngineBuilder, InterruptHandle)>();
    is_shareable::<(Term<Code<i64>>, SharedFunction<fn(i64) -> i64>)>();
};

on_both! {
    fn many_threads_call_a_function_whose_engine_is_gone(builder) {
        let generator = stage! {
            external offset : unit -> int ;;
            fun k -> .< fun xs n -> List.init (12 / n) (fun i -> .%k * xs.(i) + offset ()) >.
        };
        let shared = builder.host("offset", || 1).build()?.eval(&generator)?.call(10)?.compile()?.share()?;
        let work = |id: i64| {
            for _ in 0..50 {
                assert_eq!(shared.call(&[id, 2][..], 6).unwrap(), [10 * id + 1, 21]);
                fails(shared.call(&[id][..], 0), DivisionByZero, &[]);
            }
        };
        thread::scope(|scope| (0..4).for_each(|id| drop(scope.spawn(move || work(id)))));
    }

    fn a_shared_function_moves_and_is_dropped_elsewhere(builder) {
        let shared = builder.build()?.eval(&stage! { let twice x = 2 * x ;; fun x -> twice x + 1 })?.share()?;
        assert_eq!(thread::spawn(move || shared.call(20)).join().unwrap()?, 41);
    }

    fn what_a_function_computed_or_does_not_mention_is_no_obstacle(builder) {
        let term = stage! { let scratch = [|2; 3|] in let factors = Array.to_list scratch in fun k x -> k * x * List.hd factors };
        let partial = builder.build()?.eval(&term.cast::<fn(i64) -> fn(i64) -> i64>())?.call(3)?;
        assert_eq!(partial.share()?.call(7)?, 42);
    }

    fn mutable_state_and_handles_are_not_shared(builder) {
        let engine = builder.build()?;
        let counter = engine.eval(&stage! { .< let n = ref 0 in fun () -> incr n; !n >. })?.compile()?;
        fails(counter.share(), NotShareable, &[]);
        let table = engine.eval(&stage! { let table = [|1|] ;; .< fun i -> table.(i) <- 2 >. })?.compile()?;
        fails(table.share(), NotShareable, &[]);
        fails(engine.eval(&stage! { fun n -> .< .%n + 1 >. })?.share(), NotShareable, &["return"]);
        let apply = engine.eval(&stage! { fun f -> f 1 + 1 })?.share()?;
        fails(apply.call(engine.eval(&stage! { succ })?), NotShareable, &[]);
    }
}

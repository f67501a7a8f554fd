//! Functions, code and cells held by the host, and passed back.

use r2ec::ErrorCode::{DivisionByZero, NotClosed, TypeMismatch, Unsupported};
use r2ec::{Code, Dynamic, Value, stage};

use crate::{checked, fails};

on_both! {
    fn handles_outlive_their_engine_in_any_order(builder) {
        for first in 0..3 {
            let engine = builder.clone().stress(true).build()?;
            let generator = engine.eval(&stage! { let table = [|5; 6|] ;; fun k -> .< fun i -> [table.(i) * .%k] >. })?;
            let code = generator.call(7)?;
            let function = code.compile()?;
            let mut others: Vec<Box<dyn std::any::Any>> = vec![Box::new(engine), Box::new(generator), Box::new(code)];
            others.rotate_left(first);
            for other in others {
                drop(other);
                assert_eq!(function.call(1)?, [42]);
            }
        }
    }

    fn a_function_keeps_its_state_and_survives_errors(builder) {
        let add = builder.build()?.eval(&stage! { let sum = ref 0 in fun n -> sum := !sum + 12 / n; !sum })?;
        assert_eq!(add.call(4)?, 3);
        fails(add.call(0), DivisionByZero, &[]);
        assert_eq!(add.clone().call(1)?, 15);
    }

    fn scalars_of_every_kind_cross_in_one_call(builder) {
        let pick = builder.build()?.eval(&stage! {
            fun () yes c n x a b d -> if yes && c = 'a' then float_of_int (n + a + b + d) else x
        })?;
        assert_eq!(pick.call((), true, b'a', 1 << 40, 0.5, 1, 2, -3)?, 2.0_f64.powi(40));
        assert_eq!(pick.call((), false, b'a', 0, 0.5, 0, 0, 0)?, 0.5);
    }

    fn handles_come_out_of_data(builder) {
        let (next, codes, last) = builder.build()?.eval(&stage! { (succ, [.< 1 >.; .< 2 >.], Some [|not|]) })?;
        assert_eq!(next.call(codes[1].compile()?)?, 3);
        assert!(last.unwrap()[0].call(false)?);
    }

    fn handles_go_back_in(builder) {
        let engine = builder.build()?;
        let (twice, cell) = (engine.eval(&stage! { fun f (x : int) -> f (f x) })?, engine.eval(&stage! { ref 1 })?);
        assert_eq!(twice.call(engine.eval(&stage! { fun x -> x * 3 })?, 2)?, 18);
        engine.eval(&stage! { fun cell -> incr cell })?.call(&cell)?;
        assert_eq!(cell.to_string(), engine.eval(&stage! { ref 2 })?.to_string());

        let square = engine.eval(&stage! { fun c -> .< let x = .~c in x * x >. })?;
        assert_eq!(square.call(square.call(engine.eval(&stage! { .< 3 >. })?)?)?.compile()?, 81);
    }

    fn a_handle_must_have_the_type_and_engine_of_its_parameter(builder) {
        let (engine, other) = (builder.clone().build()?, builder.build()?);
        let length = engine.eval(&stage! { fun text -> String.length text })?;
        assert_eq!(length.call(engine.run(&checked("\"abc\""))?)?, 3);
        fails(length.call(engine.run(&checked("12"))?), TypeMismatch, &["`string`", "`int`"]);
        fails(length.call(other.run(&checked("\"abc\""))?), Unsupported, &["another engine"]);
        fails(engine.eval(&stage! { fun (l : int list) -> l })?.call([engine.run(&checked("1"))?]), Unsupported, &[]);
    }

    fn declared_types_and_variables_of_two_programs_differ(builder) {
        let engine = builder.build()?;
        let (one, read) = engine.eval(&stage! { type t = A of int ;; (A 1, fun (A n) -> n) })?;
        assert_eq!(read.call(&one)?, 1);
        fails(read.call(engine.eval(&stage! { type t = A of string ;; A "x" })?), TypeMismatch, &["different programs"]);

        let takes = engine.run(&checked("fun cell -> List.length !cell"))?.get::<fn(Dynamic) -> i64>()?;
        fails(takes.call(engine.run(&checked("ref []"))?), TypeMismatch, &[]);
    }

    fn code_that_may_be_open_is_not_an_argument(builder) {
        let engine = builder.build()?;
        let evaluate = engine.eval(&stage! { fun (c : <int@!>) -> run c })?;
        fails(evaluate.call(engine.eval(&stage! { let secret = 1 ;; .< secret >. })?), NotClosed, &["`secret`"]);

        let under_binder = engine.eval(&stage! { fun f -> .< fun (x : int) -> .~(f .< x >.) + 1 >. })?;
        let stash = "let cell = ref .< 0 >. ;; fun c -> cell := c; c";
        let stash = engine.run_as::<fn(Code<i64>) -> Code<i64>>(&checked(stash))?;
        fails(under_binder.call(&stash), Unsupported, &["holds code"]);

        let store = engine.eval(&stage! { fun cell -> cell := .< 1 >. })?;
        let cell: Value = engine.eval(&stage! { ref .< 0 >. })?;
        fails(store.call(cell), Unsupported, &["holds code"]);
    }
}

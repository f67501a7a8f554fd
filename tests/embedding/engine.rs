//! Limits, interruption, output and dynamic values.

use std::io;
use std::sync::{Arc, Mutex};

use r2ec::ErrorCode::{
    CodeTooLarge, HostError, Interrupted, NotClosed, OutOfFuel, OutOfMemory, StackOverflow,
};
use r2ec::{Backend, Code, Dynamic, Engine, ErrorCode, InterruptHandle, Term, View, stage};

use crate::{checked, fails};

on_both! {
    fn specialises_and_compiles(builder) {
        type Power = Term<fn(i64) -> Code<fn(i64) -> i64>>;
        let power: Power = stage! {
            let rec times n x = if n = 0 then .< 1 >. else .< .~x * .~(times (n - 1) x) >. ;;
            fun n -> .< fun x -> .~(times n .< x >.) >.
        };
        let engine = builder.build()?;
        assert_eq!(engine.eval(&power)?.call(2)?.to_string(), ".< fun x_1 -> x_1 * (x_1 * 1) >.");
        assert_eq!(engine.eval(&power)?.call(10)?.compile()?.call(2)?, 1024);
        assert_eq!(engine.run(&r2ec::check(&power)?)?.to_string(), "<fun>");
    }

    fn each_limit_stops_a_call_and_leaves_the_engine_usable(builder) {
        let cases = [
            (builder.clone().fuel(10_000), "while true do () done; 0", OutOfFuel),
            (builder.clone().memory_limit(1 << 20), "let l = ref [] in for i = 1 to 1000000 do l := i :: !l done; !l", OutOfMemory),
            (builder.clone().stack_limit(1 << 20), "let rec f n = f (n + 1) + f n in f 0", StackOverflow),
            (builder.code_size_limit(5), "run .< 1 + 2 + 3 + 4 + 5 + 6 >.", CodeTooLarge),
        ];
        for (builder, text, code) in cases {
            let engine = builder.build()?;
            fails(engine.run(&checked(text)), code, &[]);
            assert_eq!(engine.eval(&stage! { 1 + 1 })?, 2);
        }
    }

    fn every_call_starts_with_full_fuel(builder) {
        let count = builder.fuel(100_000).build()?.eval(&stage! {
            fun n -> let x = ref 1 in for i = 1 to n do x := !x * 3 + i done; !x
        })?;
        for _ in 0..200 {
            count.call(1000)?;
        }
        fails(count.call(1_000_000), OutOfFuel, &[]);
    }

    fn another_thread_interrupts_a_running_program(builder) {
        let (handle, (started, wait)) = (InterruptHandle::new(), std::sync::mpsc::channel());
        let engine = builder.interrupt(&handle).host("started", move || started.send(())).build()?;
        handle.interrupt();
        handle.reset();
        std::thread::spawn(move || wait.recv().map(|()| handle.interrupt()));
        let endless = stage! { external started : unit -> unit ;; started (); while true do () done };
        fails(engine.eval(&endless), Interrupted, &[]);
        assert_eq!(engine.eval(&stage! { List.length (List.init 1000 (fun i -> i)) })?, 1000);
    }

    fn printing_goes_where_the_host_says(builder) {
        let log = Arc::new(Mutex::new(String::new()));
        let sink = |tag: &'static str| {
            let log = Arc::clone(&log);
            move |text: &str| {
                log.lock().unwrap().extend([tag, text]);
                Ok(())
            }
        };
        let engine = builder.output(sink("out:")).error_output(sink("err:")).build()?;
        engine.eval(&stage! { print_int 1; prerr_string "two" })?;
        assert_eq!(*log.lock().unwrap(), "out:1err:two");
    }

    fn output_that_fails_is_an_error(builder) {
        let closed = builder.clone().output(|_| Err(io::ErrorKind::BrokenPipe.into())).build()?;
        let error = closed.eval(&stage! { print_int 1 }).unwrap_err();
        let cause = error.host_error().and_then(|cause| cause.downcast_ref::<io::Error>());
        assert_eq!(cause.map(io::Error::kind), Some(io::ErrorKind::BrokenPipe));
        fails(builder.output(|_| panic!("full")).build()?.eval(&stage! { print_int 1 }), HostError, &["full"]);
    }

    fn code_too_large_to_print_does_not_panic(builder) {
        let value = builder.build()?.run(&checked("let rec f n c = if n = 0 then c else f (n - 1) .< .~c + .~c >. in f 60 .< 1 >."))?;
        assert_eq!(value.to_string(), "<code-too-large>");
        fails(value.to_text(), CodeTooLarge, &[]);
        let code = value.get::<Code<i64>>()?;
        fails(code.compile(), CodeTooLarge, &[]);
        fails(code.to_expr(), CodeTooLarge, &[]);
        fails(code.emit(), CodeTooLarge, &[]);
    }

    fn a_value_can_be_inspected_without_knowing_its_type(builder) {
        fn describe(value: &r2ec::Value) -> String {
            let all = |parts: &[r2ec::Value]| parts.iter().map(describe).collect::<Vec<_>>().join(",");
            match value.view() {
                View::Tuple(parts) => all(&parts),
                View::List(items) => format!("list({})", all(&items)),
                View::Array(items) => format!("array({})", all(&items)),
                View::Ref(content) => format!("ref({})", describe(&content)),
                View::Variant(name, fields) => format!("{name}({})", all(&fields)),
                View::Record(fields) => format!("{}={}", fields[0].0, describe(&fields[0].1)),
                View::Code(code) => describe(&code.compile().unwrap()),
                other => format!("{other:?}:{}", value.ty()),
            }
        }
        let text = "type r = { x : float } ;; \
            ([1; 2], [|'a'|], ref \"s\", Some { x = 0.5 }, .< not true >., succ, (Hashtbl.create 1 : (int, int) Hashtbl.t))";
        assert_eq!(
            describe(&builder.build()?.run(&checked(text))?),
            "list(Int(1):int,Int(2):int),array(Char(97):char),ref(String(\"s\"):string),Some(x=Float(0.5):float),\
             Bool(false):bool,Function:int -> int,Abstract:(int, int) Hashtbl.t"
        );
    }

    fn code_is_emitted_as_a_program_and_as_rust(builder) {
        let engine = builder.build()?;
        let code = engine.run(&checked("type t = A of int ;; .< match A 20 with A n -> n + .%(1 + 1) >."))?;
        let code = code.get::<Code<Dynamic>>()?;
        assert_eq!(engine.run_as::<i64>(&checked(&code.emit()?))?, 22);
        assert!(code.emit_rust("answer")?.contains("pub fn answer() -> i64"));
        assert_eq!(engine.eval(&stage! { .< 1 + .%(1 + 1) >. })?.to_expr()?, r2ec::parse("1 + 2")?);

        let open = engine.eval(&stage! { let base = 40 ;; .< base + 2 >. })?;
        assert_eq!(open.compile()?, 42);
        fails(open.emit(), NotClosed, &["`base`"]);
    }

    fn only_native_code_has_listings(builder) {
        let engine = builder.build()?;
        let code = engine.eval(&stage! { .< fun x -> x * (12000 + 345) >. })?;
        if engine.backend() == Backend::Native {
            assert!(code.optimised()?.contains("12345"), "{}", code.optimised()?);
            assert!(code.assembly()?.contains("mul"), "{}", code.assembly()?);
        } else {
            fails(code.assembly(), ErrorCode::Unsupported, &["native"]);
        }
    }
}

#[test]
fn the_default_engine_has_the_default_back_end() {
    assert_eq!(Engine::new().backend(), Backend::default());
}

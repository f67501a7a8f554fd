//! What host functions take and return.

use std::cell::RefCell;

use r2ec::ErrorCode::{HostError, OutOfFuel, OutOfMemory, TypeMismatch};
use r2ec::{Data, Function, stage};

use crate::{checked, fails};

#[derive(Data, Debug, PartialEq)]
enum Refusal {
    Negative,
    TooLarge(i64),
}

type Callback = Function<fn(()) -> ()>;

thread_local! {
    static CALLBACK: RefCell<Option<Callback>> = const { RefCell::new(None) };
}

fn call_back() {
    CALLBACK
        .with_borrow(Clone::clone)
        .unwrap()
        .call(())
        .unwrap();
}

on_both! {
    fn every_number_crosses_both_ways(builder) {
        let engine = builder
            .host("mix", |a: i32, b: u32, c: i64, d: u64, e: f32| format!("{a} {b} {c} {d} {e}"))
            .host("top", || u64::MAX)
            .host("third", || 1.0_f32 / 3.0)
            .host("low", || -1_i32)
            .build()?;
        let run = |program: &str| engine.run(&checked(program)).map(|value| value.to_string());
        let sized = "external mix : int32 -> uint32 -> int64 -> uint64 -> float32 -> string
            external top : unit -> uint64 external third : unit -> float32 external low : unit -> int32
            ;; mix (low ()) 4294967295ul (-2L) (top ()) (third ())";
        assert_eq!(run(sized)?, "\"-1 4294967295 -2 18446744073709551615 0.33333334\"");
        let plain = "external mix : int -> int -> int -> int -> float -> string
            external third : unit -> float external low : unit -> int ;; mix (low ()) 2 3 4 (third ())";
        assert_eq!(run(plain)?, "\"-1 2 3 4 0.33333334\"");
        fails(run("external top : unit -> int ;; top ()"), HostError, &["`top`", "does not fit in `int`"]);
    }

    fn slices_of_every_number_are_borrowed(builder) {
        let show = |a: &[i8], b: &[i16], c: &[u16], d: &[i32], e: &[u32], f: &[u64], g: &[f32], h: &[bool]| {
            format!("{a:?}{b:?}{c:?}{d:?}{e:?}{f:?}{g:?}{h:?}")
        };
        let engine = builder.stress(true).host("show", show).build()?;
        let show = engine.eval(&stage! {
            external show : Int8_array.t -> Int16_array.t -> int list -> Int32_array.t -> uint32 array
              -> uint64 iarray -> Float32_array.t -> Bool_array.t -> string
            ;; fun lent written ->
              show (Int8_array.make 1 (-1)) lent [3] (Int32_array.make 0 0l) [|5ul|] (Iarray.init 1 (fun _ -> 6UL))
                written (Bool_array.make 2 true)
        })?;
        let shown = show.call(&[-2_i16][..], &mut [0.5_f32][..])?;
        assert_eq!(shown, "[-1][-2][3][][5][6][0.5][true, true]");
    }

    fn arguments_survive_a_nested_call(builder) {
        let look = |a: &str, b: &[i64], c: &str, d: &[f64], e: &str, f: &[u8], g: &str| {
            call_back();
            format!("{a} {b:?} {c} {d:?} {e} {f:?} {g}")
        };
        let engine = builder.stress(true).host("look", look).build()?;
        let (spoil, run) = engine.eval(&stage! {
            external look : string -> int array -> string -> float iarray -> string -> bytes -> string -> string
            let numbers = [|1; 2|]
            let sink = ref [] ;;
            ((fun () -> numbers.(0) <- 9; for i = 1 to 300 do sink := [string_of_int i] done),
             fun n ->
               let text k = string_of_int (n + k) in
               look (text 0) numbers (text 1) (Iarray.init 1 float_of_int) (text 2) (Bytes.make 1 'a') (text 3))
        })?;
        CALLBACK.set(Some(spoil));
        assert_eq!(run.call(10)?, "10 [1, 2] 11 [0.0] 12 [97] 13");
        assert_eq!(run.call(20)?, "20 [9, 2] 21 [0.0] 22 [97] 23");
        CALLBACK.take();
    }

    fn a_result_survives_a_nested_call_from_its_drop(builder) {
        #[derive(Data)]
        struct Note {
            text: String,
        }
        impl Drop for Note {
            fn drop(&mut self) {
                call_back();
            }
        }
        let engine = builder.stress(true).host("note", || Note { text: "kept".into() }).build()?;
        let (churn, run) = engine.eval(&stage! {
            type note = { text : string }
            external note : unit -> note
            let sink = ref { text = "" } ;;
            ((fun () -> for i = 1 to 300 do sink := { text = string_of_int i } done), fun () -> (note ()).text)
        })?;
        CALLBACK.set(Some(churn));
        assert_eq!(run.call(())?, "kept");
        CALLBACK.take();
    }

    fn many_arguments_may_come_in_any_groups(builder) {
        let digits = |a: i64, b: i64, c: i64, d: i64, e: i64, f: i64, g: i64, h: i64| {
            [a, b, c, d, e, f, g, h].iter().fold(0, |number, digit| number * 10 + digit)
        };
        let results = builder.stress(true).host("digits", digits).build()?.eval(&stage! {
            external digits : int -> int -> int -> int -> int -> int -> int -> int -> int
            ;; [digits 1 2 3 4 5 6 7 8] @ List.map (digits 1 2 3 4 5 6 7) [9]
               @ List.map (fun f -> f 3 4 5 6 7 0) [digits 1 2]
        })?;
        assert_eq!(results, [12_345_678, 12_345_679, 12_345_670]);
    }

    fn the_declaration_says_who_gets_an_error(builder) {
        let engine = builder.host("parse", |text: &str| text.parse::<i64>()).build()?;
        let run = |ty: &str| engine.run(&checked(&format!(r#"external parse : string -> {ty} ;; (parse "4", parse "")"#)));
        let both = r#"(Ok 4, Error "cannot parse integer from empty string")"#;
        assert_eq!(run("(int, string) result")?.to_string(), both);
        fails(run("int"), HostError, &["`parse`", "empty string"]);
        fails(run("(int, int) result"), TypeMismatch, &["`string -> (int, int) result`", "`string -> int`"]);
    }

    fn options_and_tuples_of_numbers_are_checked(builder) {
        let engine = builder
            .stress(true)
            .host("half", |n: u64| n.is_multiple_of(2).then_some(u64::MAX - n))
            .host("pair", |n: i32| (n, 0.5_f32, true))
            .build()?;
        let run = |program: &str| engine.run(&checked(program)).map(|value| value.to_string());
        let halves = "external half : int -> uint64 option ;; (half 0, half 1)";
        assert_eq!(run(halves)?, "(Some 18446744073709551615UL, None)");
        fails(run("external half : int -> int option ;; half 0"), HostError, &["does not fit in `int`"]);
        assert_eq!(run("external pair : int -> int * float * bool ;; pair (-1)")?, "(-1, 0.5, true)");
        assert_eq!(run("external pair : int -> int32 * float32 * bool ;; pair (-1)")?, "(-1l, 0.5s, true)");
    }

    fn strings_of_any_length_come_back(builder) {
        let engine = builder.host("repeat", |n: usize| "é".repeat(n)).build()?;
        let all = engine.eval(&stage! { external repeat : int -> string ;; List.init 200 repeat })?;
        assert_eq!(all, (0..200).map(|n| "é".repeat(n)).collect::<Vec<_>>());
    }

    fn a_boxed_result_is_data(builder) {
        let narrow = |n: i64| {
            assert_ne!(n, 13, "unlucky");
            Box::new(u8::try_from(n).map_err(|_| if n < 0 { Refusal::Negative } else { Refusal::TooLarge(n) }))
        };
        let or_zero = |result: Result<i64, Refusal>| result.unwrap_or(0);
        let engine = builder.host("narrow", narrow).host("or_zero", or_zero).build()?;
        let narrow = engine.eval(&stage! {
            type refusal = Too_large of int | Negative
            external narrow : int -> (int, refusal) result
            external or_zero : (int, refusal) result -> int
            ;; fun n -> (narrow n, or_zero (narrow n))
        }.cast::<fn(i64) -> (Result<i64, Refusal>, i64)>())?;
        assert_eq!(narrow.call(7)?, (Ok(7), 7));
        assert_eq!(narrow.call(256)?, (Err(Refusal::TooLarge(256)), 0));
        assert_eq!(narrow.call(-1)?, (Err(Refusal::Negative), 0));
        fails(narrow.call(13), HostError, &["unlucky"]);
    }

    fn copying_arguments_takes_fuel_and_memory(builder) {
        let builder = builder.host("count", |rows: Vec<Vec<i64>>| rows.len()).host("length", |row: &[i64]| row.len());
        let rows = checked("external count : int array array -> int ;; count (Array.make 1000 (Array.make 1000 0))");
        fails(builder.clone().memory_limit(1 << 20).build()?.run(&rows), OutOfMemory, &[]);
        let repeat = checked(
            "external length : int array -> int
             ;; let row = Array.make 10000 0 in fun n -> for i = 1 to n do ignore (length row) done",
        );
        let repeat = builder.fuel(100_000).build()?.run_as::<fn(i64) -> ()>(&repeat)?;
        repeat.call(10)?;
        fails(repeat.call(1000), OutOfFuel, &[]);
    }
}

//! Calls from the host, to the host, and back in.

use std::sync::Arc;

use crate::support::*;
use Datum::Int;

#[test]
fn arguments_can_be_given_in_any_grouping() {
    let definitions = [
        "fun a b c d e f g -> (((((a * 10 + b) * 10 + c) * 10 + d) * 10 + e) * 10 + f) * 10 + g",
        "let r = ref 0 ;; let add n = r := !r * 10 + n ;;
         fun a -> r := a; fun b c -> add b; add c; fun d -> add d; fun e f g -> add e; add f; add g; !r",
    ];
    for machine in calm_and_stressed(|_| {}) {
        for function in definitions.map(|text| eval(&machine, text)) {
            for cuts in 0..64 {
                let (mut value, mut args) = (function.clone(), Vec::new());
                for digit in 1..=7 {
                    args.push(Arg::Datum(Int(digit)));
                    if digit == 7 || cuts >> (digit - 1) & 1 == 1 {
                        value = machine
                            .apply(&value, &mut std::mem::take(&mut args))
                            .unwrap();
                    }
                }
                assert_eq!(machine.read(&value).unwrap(), Int(1_234_567), "{cuts:06b}");
            }
        }
    }
}

#[test]
fn scalar_calls_take_every_scalar_type() {
    let value = eval(
        &plain(),
        "fun () b c n x -> if b then float_of_int (Char.code c + n) +. x else 0.0",
    );
    let function = Function::new(&value, 5).unwrap();
    assert_eq!(
        function
            .call_scalars([0, 1, 65, 5, 0.5_f64.to_bits()])
            .unwrap(),
        70.5_f64.to_bits()
    );
    // Stray bits cannot make an invalid `bool` or `char`.
    assert_eq!(
        function.call_scalars([9, 3, 0x141, 5, 0]).unwrap(),
        70.0_f64.to_bits()
    );
    assert_eq!(
        error_of(function.call_scalars([0])).code(),
        ErrorCode::TypeMismatch
    );
    assert!(
        [0, 4, 6]
            .iter()
            .all(|&arity| Function::new(&value, arity).is_none())
    );
    assert!(Function::new(&eval(&plain(), "String.length"), 1).is_none());
}

#[test]
fn scalar_calls_survive_faults_and_take_many_arguments() {
    for machine in [plain(), machine(|config| config.limits.fuel = Some(1000))] {
        let divide = Function::new(&eval(&machine, "fun a b -> a / b"), 2).unwrap();
        let error = error_of(divide.call_scalars([1, 0]));
        assert_eq!(error.diagnostics()[0].span().unwrap().text(), Some("a / b"));
        assert!((0..2000).all(|n| divide.call_scalars([n * 7, 7]).unwrap() == n));
        let sum = Function::new(
            &eval(&machine, "fun a b c d e f g -> a + b + c + d + e + f - g"),
            7,
        )
        .unwrap();
        assert_eq!(sum.call_scalars([1, 2, 3, 4, 5, 6, 7]).unwrap(), 14);
    }
}

#[test]
fn arguments_of_the_wrong_type_or_machine_are_refused() {
    let (machine, other) = (plain(), plain());
    let function = eval(
        &machine,
        "type t = A | B of int * string ;; function A -> 0 | B (n, _) -> n",
    );
    let case = |index, fields| Datum::Case(index, Deep::new(fields));
    assert_eq!(
        call(&machine, &function, [case(1, vec![Int(4), text("")])]),
        Int(4)
    );
    for wrong in [
        Int(1),
        case(2, vec![]),
        case(0, vec![Int(1)]),
        case(1, vec![Int(1)]),
        case(1, vec![Int(1), Int(1)]),
    ] {
        assert_eq!(
            error_of(try_call(&machine, &function, [wrong])).code(),
            ErrorCode::TypeMismatch
        );
    }
    let (length, foreign) = (eval(&machine, "String.length"), eval(&other, "\"abc\""));
    assert!(foreign.belongs_to(&other) && !foreign.belongs_to(&machine));
    assert_eq!(
        error_of(machine.apply(&length, &mut [Arg::Value(foreign)])).code(),
        ErrorCode::TypeMismatch
    );
    assert_eq!(
        error_of(machine.run_code(&length)).code(),
        ErrorCode::TypeMismatch
    );
}

#[test]
fn host_functions_are_curried_and_their_results_checked() {
    let configure = |config: &mut Config| {
        add_host(config, "show", 7, |args| {
            Ok(Datum::String(format!("{args:?}").into()))
        });
        add_host(config, "wrong", 1, |_| Ok(Int(1)));
    };
    for machine in calm_and_stressed(configure) {
        let program =
            "external show : int -> int -> string -> int -> int -> bool -> int list -> string ;;
                       let f = show 1 2 (\"a\" ^ \"b\") ;; let g = f 4 5 true ;; g []";
        let shown = r#"[Int(1), Int(2), String("ab"), Int(4), Int(5), Bool(true), List([])]"#;
        assert_eq!(result_of(&machine, program), text(shown));
        assert_stops(
            &machine,
            "external wrong : int -> string ;; wrong 1",
            ErrorCode::HostError,
        );
    }
}

#[test]
fn a_panic_in_the_host_does_not_cross_generated_frames() {
    let machine = machine(|config| {
        add_host(config, "boom", 1, |_| {
            std::panic::resume_unwind(Box::new("boom"))
        })
    });
    let program = "external boom : int -> int ;; let rec f n = if n = 0 then boom 0 else f (n - 1) * 2 ;; f 100";
    assert_eq!(
        error_of(try_eval(&machine, program)).code(),
        ErrorCode::Internal
    );
    assert_eq!(result_of(&machine, "1 + 1"), Int(2));
}

#[test]
fn outer_frames_survive_collections_in_a_nested_call() {
    for machine in calm_and_stressed(add_back) {
        let program = "external back : int -> int ;;
            fun n -> if n = 0 then 0 else
              let mine = List.init 2000 (fun i -> string_of_int (i + n)) in
              let below = back (n - 1) in
              below + List.fold_left (fun sum s -> sum + int_of_string s) 0 mine";
        let function = eval(&machine, program);
        call_back(&machine, &function);
        let expected: i64 = (1..=12)
            .map(|n| (0..2000).map(|i| i + n).sum::<i64>())
            .sum();
        assert_eq!(call(&machine, &function, [Int(12)]), Int(expected));
        assert_eq!(
            Function::new(&function, 1)
                .unwrap()
                .call_scalars([12])
                .unwrap(),
            expected as u64
        );
    }
}

#[test]
fn a_nested_fault_stops_only_the_nested_call() {
    let machine = machine(|config| {
        add_back(config);
        let back = config.hosts["back"].clone();
        let call =
            move |external: &_, args: Vec<Datum<'_>>| (back.call)(external, args).or(Ok(Int(-1)));
        config.hosts.insert(
            "back".into(),
            Host {
                arity: 1,
                call: Arc::new(call),
            },
        );
    });
    call_back(&machine, &eval(&machine, "fun n -> 100 / n"));
    assert_eq!(
        result_of(
            &machine,
            "external back : int -> int ;; back 5 + back 0 + back 4"
        ),
        Int(44)
    );
}

#[test]
fn endless_recursion_through_the_host_ends() {
    let machine = machine(add_back);
    let function = eval(
        &machine,
        "external back : int -> int ;; fun n -> 1 + back n",
    );
    call_back(&machine, &function);
    assert_eq!(
        error_of(try_call(&machine, &function, [Int(0)])).code(),
        ErrorCode::HostError
    );
    assert_eq!(result_of(&machine, "1 + 1"), Int(2));
}

#[test]
fn handles_outlive_their_machine_in_any_order() {
    for first in 0..3 {
        let witness = Arc::new(());
        let held = Arc::clone(&witness);
        let machine = machine(|config| {
            add_host(config, "unused", 1, move |_| {
                Ok(Int(Arc::strong_count(&held) as i64))
            })
        });
        let value = eval(
            &machine,
            "let xs = [1; 2; 3] ;; run .< fun n -> n + List.length xs >.",
        );
        let function = Function::new(&value, 1).unwrap();
        let mut users: Vec<Box<dyn Fn() -> bool>> = vec![
            Box::new(move || result_of(&machine, "4") == Int(4)),
            Box::new(move || Function::new(&value, 1).unwrap().call_scalars([1]).unwrap() == 4),
            Box::new(move || function.call_scalars([1]).unwrap() == 4),
        ];
        users.rotate_left(first);
        while users.pop().is_some() {
            assert!(users.iter().all(|user| user()));
            assert_eq!(
                Arc::strong_count(&witness),
                if users.is_empty() { 1 } else { 2 }
            );
        }
    }
}

#[test]
fn a_program_cannot_be_resumed_on_the_definitions_of_another() {
    let (machine, mut top) = (plain(), TopLevel::default());
    let check = |text: &str| r2ec::check(&r2ec::parse(text).unwrap()).unwrap();
    machine.run(&check("let p = 5 ;; ()"), 0, &mut top).unwrap();
    let resumed = machine.run(&check("let p = ref 1 ;; !p"), 1, &mut top);
    assert_eq!(error_of(resumed).code(), ErrorCode::TypeMismatch);
}

#[test]
fn handles_of_the_wrong_type_or_scope_are_refused() {
    let machine = plain();
    let apply = |function, argument| {
        machine.apply(
            &eval(&machine, function),
            &mut [Arg::Value(eval(&machine, argument))],
        )
    };
    assert_eq!(
        error_of(apply("String.length", "5")).code(),
        ErrorCode::TypeMismatch
    );
    // The shapes agree, but the argument would run code that is open.
    let (under_a_binder, runs) = (
        "fun (f : [h :> !] (<int@h> -> <int@h>)) -> .< fun x -> .~(f .< x >.) >.",
        "fun (c : <int@!>) -> lift (run c)",
    );
    assert_eq!(
        error_of(apply(under_a_binder, runs)).code(),
        ErrorCode::TypeMismatch
    );
    assert_eq!(
        machine
            .read(&apply("fun (c : <int@!>) -> run c", ".< 4 >.").unwrap())
            .unwrap(),
        Int(4)
    );
}

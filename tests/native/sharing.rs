//! Functions called from many threads.

use std::cell::RefCell;
use std::sync::mpsc;
use std::thread;

use r2ec::native::SharedFunction;

use crate::support::*;
use Datum::Int;

/// It uses captured data, descriptors, templates, persisted values, the compiler and the collector.
const BUSY: &str = "let names = List.init 50 (fun i -> (string_of_int i, i)) ;;
    let twice = .< fun x -> x + x >. ;;
    fun n -> let found = List.assoc (string_of_int (n mod 50)) names in
      let garbage = List.init 3000 (fun i -> [i]) in
      (run .< fun y -> .~twice y + .%found + List.length names >.) (List.length garbage)";

fn assert_busy_works(function: &SharedFunction) {
    for n in 0..20 {
        assert_eq!(function.call_scalars([n]).unwrap(), 6050 + n);
    }
}

#[test]
fn threads_call_at_once_while_the_machine_collects() {
    for machine in calm_and_stressed(|_| {}) {
        let function = share(&eval(&machine, BUSY)).unwrap();
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| assert_busy_works(&function));
            }
            (0..5).for_each(|_| churn(&machine));
        });
        assert_busy_works(&function);
    }
}

#[test]
fn a_shared_function_outlives_its_machine_and_thread() {
    let make = || share(&eval(&machine(|config| config.stress = true), BUSY)).unwrap();
    let function = thread::spawn(make).join().unwrap();
    assert_busy_works(&function);
    thread::spawn(move || assert_busy_works(&function))
        .join()
        .unwrap();
}

#[test]
fn mutable_state_is_refused_however_it_is_reached() {
    let machine = plain();
    for program in [
        "let r = ref 0 ;; fun n -> !r + n",
        "let r = ref 0 in fun n -> !r + n",
        "let a = [(1, Array.make 5000 0)] ;; fun n -> (List.assoc n a).(0)",
        "let b = Bytes.make 3 'a' ;; fun n -> Bytes.get_uint8 b n",
        "type t = { mutable x : int } ;; let t = { x = 0 } ;; fun n -> t.x <- n",
        "let r = ref 0 ;; let rec g n = if n = 0 then !r else g (n - 1) / 2 ;; fun n -> g n + 1",
        "let r = ref 0 ;; let c = .< incr r >. ;; fun () -> run c",
        "let r = ref 0 ;; run .< fun n -> r := n >.",
        "let t = Hashtbl.create 1 ;; Hashtbl.add t 1 2; Hashtbl.find t",
    ] {
        assert_eq!(
            error_of(share(&eval(&machine, program))).code(),
            ErrorCode::NotShareable,
            "{program}"
        );
    }
}

#[test]
fn state_that_is_local_or_out_of_reach_is_allowed() {
    let machine = plain();
    for program in [
        "fun n -> let a = Array.make n 1 in let r = ref 0 in Array.iter (fun x -> r := !r + x) a; !r",
        "let r = ref 0 ;; let k = !r in fun n -> n + k",
        "let a = [|0|] ;; run .< fun n -> n + .%(a.(0)) >.",
    ] {
        assert_eq!(
            share(&eval(&machine, program))
                .unwrap()
                .call_scalars([5])
                .unwrap(),
            5,
            "{program}"
        );
    }
}

#[test]
fn a_string_that_was_lent_can_be_shared_afterwards() {
    let machine = plain();
    let make = eval(&machine, "fun s -> ignore s.[0]; fun i -> s.[i]");
    let function = share(&try_call(&machine, &make, [text(&String::from("ab"))]).unwrap()).unwrap();
    assert_eq!(function.call_scalars([1]).unwrap(), u64::from(b'b'));
}

#[test]
fn threads_lend_slices_and_get_errors_with_positions() {
    let program =
        "fun input output -> Array.iteri (fun i x -> output.(i) <- 60 / x) input; \"done\"";
    let function = share(&eval(&plain(), program)).unwrap();
    let (input, mut output) = ([1, 2, 3, 4], [0; 4]);
    thread::scope(|scope| {
        for (input, output) in input.chunks(2).zip(output.chunks_mut(2)) {
            scope.spawn(|| {
                assert_eq!(
                    function
                        .call(&mut [ints(input), Datum::IntsMut(output)])
                        .unwrap(),
                    text("done")
                )
            });
        }
    });
    assert_eq!(output, [60, 30, 20, 15]);
    let error = error_of(function.call(&mut [ints(&[0]), Datum::IntsMut(&mut output)]));
    assert_eq!(
        error.diagnostics()[0].span().unwrap().text(),
        Some("60 / x")
    );
}

#[test]
fn a_thread_can_take_turns_between_functions() {
    let machine = plain();
    let make = eval(&machine, "fun k -> let k = k * 2 in fun n -> n + k");
    let shared = |k| share(&try_call(&machine, &make, [Int(k)]).unwrap()).unwrap();
    let kept = shared(0);
    for k in 1..50 {
        assert_eq!(shared(k).call_scalars([1]).unwrap(), 1 + 2 * k as u64);
        assert_eq!(kept.call_scalars([1]).unwrap(), 1);
    }
}

#[test]
fn a_thread_can_call_while_it_ends() {
    struct Farewell(SharedFunction, mpsc::Sender<u64>);
    impl Drop for Farewell {
        fn drop(&mut self) {
            self.1.send(self.0.call_scalars([1]).unwrap()).unwrap();
        }
    }
    thread_local!(static FAREWELL: RefCell<Option<Farewell>> = const { RefCell::new(None) });

    let (function, (sender, receiver)) = (
        share(&eval(&plain(), "fun n -> n + 1")).unwrap(),
        mpsc::channel(),
    );
    thread::spawn(move || {
        FAREWELL.set(Some(Farewell(function.clone(), sender)));
        function.call_scalars([0]).unwrap();
    });
    assert_eq!(receiver.recv().unwrap(), 2);
}

#[test]
fn each_call_has_the_limits_and_hosts_of_its_own_machine() {
    let program = "external tag : int -> int ;;
        let rec deep n = if n = 0 then 0 else deep (n - 1) / 2 + 1 ;;
        fun cells depth turns ->
          let sum = ref (Array.length (Array.make cells 1) + deep depth) in
          for i = 1 to turns do sum := !sum * 3 + i done;
          (run .< List.length (List.init 2 tag) + tag 0 >.) + min 0 (max 0 !sum)";
    let shared = |tag: i64, limit: fn(&mut Config)| {
        let machine = machine(|config| {
            add_host(config, "tag", 1, move |_| Ok(Int(tag)));
            limit(config);
        });
        share(&eval(&machine, program)).unwrap()
    };
    let functions = [
        (
            shared(0, |config| config.limits.memory = MIB),
            Some((0, ErrorCode::OutOfMemory)),
        ),
        (
            shared(1, |config| config.limits.stack = 1 << 16),
            Some((1, ErrorCode::StackOverflow)),
        ),
        (
            shared(2, |config| config.limits.fuel = Some(500_000)),
            Some((2, ErrorCode::OutOfFuel)),
        ),
        (shared(3, |_| {}), None),
    ];
    for demand in [0, 1, 2, 0, 1, 2] {
        let mut args = [1; 3];
        args[demand] = [1_000_000, 100_000, 10_000_000][demand];
        for (tag, (function, limit)) in (0..).zip(&functions) {
            let expected = limit
                .filter(|&(index, _)| index == demand)
                .map_or(Ok(2 + tag), |(_, code)| Err(code));
            assert_eq!(
                function.call_scalars(args).map_err(|error| error.code()),
                expected
            );
        }
    }
}

#[test]
fn shared_functions_can_call_each_other_through_the_host() {
    let program = "external next : int -> int ;; let names = List.init 9 string_of_int ;;
        let rec go depth n = let own = List.init 50 (fun i -> (i, List.nth names n)) in
          let inner = if depth > 0 then go (depth - 1) n else if n = 0 then 0 else next (n - 1) in
          inner + int_of_string (List.assoc 49 own) ;;
        fun n -> go 1 n";
    let all = std::sync::Arc::new(std::sync::OnceLock::<Vec<SharedFunction>>::new());
    let machines = [(); 2].map(|()| {
        let all = std::sync::Arc::downgrade(&all);
        machine(|config| {
            config.stress = true;
            add_host(config, "next", 1, move |args| {
                let [Int(n)] = args[..] else { panic!() };
                Ok(Int(all.upgrade().unwrap().get().unwrap()[n as usize % 3]
                    .call_scalars([n as u64])
                    .unwrap() as i64))
            });
        })
    });
    let functions = all.get_or_init(|| {
        Vec::from_iter([0, 0, 1].map(|at| share(&eval(&machines[at], program)).unwrap()))
    });
    assert_eq!(functions[2].call_scalars([8]).unwrap(), 2 * 36);
}

#[test]
fn a_thread_keeps_no_host_function_once_a_call_has_ended() {
    let held = std::sync::Arc::new(());
    let machine = machine(|config| {
        let held = std::sync::Arc::clone(&held);
        add_host(config, "count", 1, move |_| {
            Ok(Int(std::sync::Arc::strong_count(&held) as i64))
        });
    });
    let function = share(&eval(
        &machine,
        "external count : int -> int ;; fun n -> run .< count .%n >.",
    ))
    .unwrap();
    assert_eq!(function.call_scalars([0]).unwrap(), 2);
    drop((machine, function));
    assert_eq!(std::sync::Arc::strong_count(&held), 1);
}

#[test]
fn what_a_thread_compiled_for_others_takes_none_of_the_limit() {
    let shared = |program| {
        share(&eval(
            &machine(|config| config.limits.memory = MIB),
            program,
        ))
        .unwrap()
    };
    let filler = shared("fun n -> Array.length (Array.make n 1)");
    let sorter = shared(
        "fun (_ : int) -> run .< List.length (List.sort compare (String.split_on_char ' ' \"a b\")) >.",
    );
    let most = (MIB / 8 - 1000) as u64;
    for _ in 0..2 {
        assert_eq!(sorter.call_scalars([0]).unwrap(), 2);
        assert_eq!(filler.call_scalars([most]).unwrap(), most);
    }
}

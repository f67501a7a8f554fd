//! What the collector frees and what it keeps. A small memory limit turns a leak into an error.

use std::sync::Arc;

use crate::support::*;
use Datum::Int;

fn small() -> Native {
    machine(|config| config.limits.memory = 2 * MIB)
}

#[test]
fn short_lived_cells_are_freed() {
    let program = "let sink = ref (ref 0) ;; for i = 1 to 10000000 do sink := ref i done; !(!sink)";
    assert_eq!(result_of(&small(), program), Int(10_000_000));
}

#[test]
fn cycles_are_freed() {
    let program = "type node = { mutable next : node option; mutable act : unit -> int } ;;
        let sink = ref None ;;
        for i = 1 to 1000000 do
          let a = { next = None; act = (fun () -> 0) } in
          let b = { next = Some a; act = (fun () -> a.act () + i) } in
          a.next <- Some b; sink := Some b
        done;
        match !sink with Some b -> b.act () | None -> 0";
    assert_eq!(result_of(&small(), program), Int(1_000_000));
}

#[test]
fn objects_of_every_size_are_freed_and_their_neighbours_kept() {
    let program = "let kept = Array.make 16 ([||], Bytes.make 0 'a') ;; let good = ref 0 ;;
        for i = 1 to 600 do
          let (old, bytes) = kept.(i mod 16) in
          let last = Array.length old - 1 in
          if (i <= 16 || old.(0) = string_of_int (i - 16) && old.(last) = old.(0)) && Bytes.length bytes = Array.length old
             && (i <= 16 || Bytes.get_uint8 bytes (Bytes.length bytes - 1) = (i - 16) mod 256) then incr good;
          let n = 1 + i * i * 37 mod (if i mod 2 = 0 then 150 else 9000) in
          kept.(i mod 16) <- (Array.make n (string_of_int i), Bytes.make n (Char.chr (i mod 256)))
        done; !good";
    for machine in calm_and_stressed(|config| config.limits.memory = 4 * MIB) {
        assert_eq!(result_of(&machine, program), Int(600));
    }
}

#[test]
fn reused_memory_starts_as_zeros() {
    let program = "let sum = ref 0 ;;
        for i = 1 to 300 do
          let a = Array.make (i * 97) 0 in
          sum := Array.fold_left (+) !sum a; Array.fill a 0 (i * 97) 1
        done; !sum";
    for machine in calm_and_stressed(|_| {}) {
        assert_eq!(result_of(&machine, program), Int(0));
    }
}

#[test]
fn values_in_deep_frames_and_registers_are_kept() {
    let program = "let rec go n x = if n = 0 then 0 else
          let mine = [string_of_int n] and y = x +. 1.0 in
          let below = go (n - 1) y in
          if y = x +. 1.0 then below + int_of_string (List.hd mine) else 0 ;; go 100000 0.0";
    for machine in calm_and_stressed(|_| {}) {
        assert_eq!(result_of(&machine, program), Int(5_000_050_000));
    }
}

#[test]
fn handles_keep_values_and_dropping_them_frees() {
    let machine = small();
    let make = eval(&machine, "fun n -> Array.make 50000 (n + 0)");
    let kept = try_call(&machine, &make, [Int(7)]).unwrap();
    (0..100).for_each(|n| drop(try_call(&machine, &make, [Int(n)]).unwrap()));
    assert_eq!(machine.read(&kept).unwrap(), ints(&[7; 50_000]));
    let hoard: Result<Vec<_>, _> = (0..100)
        .map(|n| try_call(&machine, &make, [Int(n)]))
        .collect();
    assert_eq!(error_of(hoard).code(), ErrorCode::OutOfMemory);
    assert!(try_call(&machine, &make, [Int(0)]).is_ok());
}

#[test]
fn code_that_is_run_in_a_loop_is_freed() {
    let program = "let sum = ref 0 ;; let last = ref (fun x -> x) ;;
        for i = 1 to 1500 do last := run .< fun x -> x + .%i >.; sum := !last !sum done; !sum";
    assert_eq!(result_of(&small(), program), Int(1500 * 1501 / 2));
}

#[test]
fn code_does_not_keep_the_code_that_it_was_computed_from() {
    let program = "let rec go n f = if n = 0 then f 0 else go (n - 1) (run .< let v = f 1 in fun x -> x + v >.) ;;
        go 1000 (fun x -> x)";
    assert_eq!(result_of(&small(), program), Int(1000));
}

#[test]
fn code_that_the_host_drops_is_freed() {
    let machine = small();
    let generator = eval(&machine, "fun n -> .< fun x -> x + .%n >.");
    for n in 0..1500 {
        let function = machine
            .run_code(&try_call(&machine, &generator, [Int(n)]).unwrap())
            .unwrap();
        assert_eq!(call(&machine, &function, [Int(1)]), Int(n + 1));
    }
}

#[test]
fn code_lets_go_of_its_host_functions() {
    let mut config = Config::default();
    add_host(&mut config, "one", 1, |_| Ok(Int(1)));
    let host = Arc::clone(&config.hosts["one"].call);
    let machine = Native::new(config).unwrap();
    let before = Arc::strong_count(&host);
    let function = eval(
        &machine,
        "external one : unit -> int ;; fun n -> one () + n",
    );
    churn(&machine);
    assert!(Arc::strong_count(&host) > before);
    assert_eq!(call(&machine, &function, [Int(1)]), Int(2));
    drop(function);
    churn(&machine);
    assert_eq!(Arc::strong_count(&host), before);
}

#[test]
fn code_that_is_only_being_returned_to_is_kept() {
    let program = "let sink = ref [||] ;;
        let rec nest n = if n = 0 then (for i = 1 to 50 do sink := Array.make 20000 i done; 0)
          else run .< let below = nest (.%n - 1) in below + String.length (\"ab\" ^ string_of_int below) >. ;;
        nest 3";
    for machine in calm_and_stressed(|_| {}) {
        assert_eq!(result_of(&machine, program), Int(9));
    }
}

#[test]
fn code_values_keep_their_templates_and_what_persists_in_them() {
    for machine in calm_and_stressed(|_| {}) {
        let code = eval(
            &machine,
            "let xs = List.init 3 string_of_int ;; run .< .< (xs, .%([(1.5, \"a\")])) >. >.",
        );
        churn(&machine);
        let [names, lifted] = parts(&machine, &machine.run_code(&code).unwrap());
        assert_eq!(
            machine.read(&names).unwrap(),
            Datum::List(Deep::new(vec![text("0"), text("1"), text("2")]))
        );
        let pair = Datum::Tuple(Deep::new(vec![Datum::Float(1.5), text("a")]));
        assert_eq!(
            machine.read(&lifted).unwrap(),
            Datum::List(Deep::new(vec![pair]))
        );
    }
}

#[test]
fn many_machines_can_exist_at_once() {
    let machines = Vec::from_iter((0..2000).map(|_| plain()));
    for machine in machines.iter().step_by(100) {
        assert_eq!(
            result_of(machine, "String.length (string_of_int 100)"),
            Int(3)
        );
    }
}

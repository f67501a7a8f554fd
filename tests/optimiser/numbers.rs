//! Machine numbers, packed arrays and tables: every primitive against the interpreter, and what the
//! optimiser makes of them.

use r2ec_core::internal::prim::{ByteOrder, Effect, NumberFormat, Prim};
use r2ec_core::internal::types::{Base, PackedKind, Type, TypeKind};

use crate::{OVERHEAD, agree, lists, optimised};

/// Expressions for the values of `base` at which operations are most likely to go wrong.
fn edges(base: Base) -> Vec<String> {
    const INTS: &str = "0 1 -1 7 31 32 -33 0x7fffffff 0x80000000 0x123456789abcdef min_int";
    const FLOATS: &str = "0.0 -0.0 2.5 -0.75 16777217.0 3e9 -3e9 1e19 1e-42 infinity nan";
    let (values, maker) = match base {
        Base::Int => (INTS, String::new()),
        Base::Sized(kind) => (INTS, format!("{}.of_int", kind.module())),
        Base::Float => (FLOATS, String::new()),
        Base::Float32 => (FLOATS, "Float32.of_float".into()),
        Base::Bool => ("true false", String::new()),
        other => panic!("{other:?} is not a number"),
    };
    let make = |value| format!("({maker} ({value}))");
    values.split(' ').map(make).collect()
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", Vec::from_iter(items).join("; "))
}

fn parameters(ty: &Type) -> Vec<Base> {
    match ty.kind() {
        TypeKind::Fun(param, result) if let TypeKind::Base(base) = param.kind() => {
            [vec![*base], parameters(result)].concat()
        }
        _ => Vec::new(),
    }
}

/// `function` on all pairs: with both unknown, with the second a constant, and with both constants.
fn on_pairs(function: &str, firsts: &[String], seconds: &[String]) -> String {
    let row = |first: &str| {
        list(
            seconds
                .iter()
                .map(|second| format!("{function} {first} {second}")),
        )
    };
    let (all_firsts, all_seconds) = (list(firsts.to_vec()), list(seconds.to_vec()));
    format!(
        "(List.map (fun a -> List.map (fun b -> {function} a b) {all_seconds}) {all_firsts},
          List.map (fun a -> {}) {all_firsts}, {})",
        row("a"),
        list(firsts.iter().map(|first| row(first)))
    )
}

#[test]
fn every_operation_on_numbers_agrees_with_the_interpreter() {
    let is_on_numbers = |prim: &Prim| {
        matches!(prim, Prim::Sized(..) | Prim::Float32(_) | Prim::Convert(..))
            || (prim.is_scalar() && prim.name().starts_with("Int."))
    };
    let uses: Vec<_> = Prim::all()
        .filter(is_on_numbers)
        .map(|prim| {
            let (name, params) = (prim.name(), parameters(&prim.scheme().ty));
            let firsts = edges(params[0]);
            let Some(&second) = params.get(1) else {
                let folded = list(firsts.iter().map(|first| format!("{name} {first}")));
                return format!("(List.map (fun a -> {name} a) {}, {folded})", list(firsts));
            };
            let mut seconds = edges(second);
            if prim.effect() == Effect::MayFail {
                // These divisors are zero in 32 bits.
                seconds.retain(|edge| !edge.contains("(0)") && !edge.contains("min_int"));
            }
            on_pairs(name, &firsts, &seconds)
        })
        .collect();
    assert!(uses.len() > 120);
    for some in uses.chunks(16) {
        agree(&format!("({}, ())", some.join(",\n"))).unwrap();
    }
}

#[test]
fn numbers_compare_alike_however_late_their_type_is_known() {
    for base in Base::ALL {
        if !matches!(base, Base::Sized(_) | Base::Float32) {
            continue;
        }
        let values = list(edges(base));
        let all = "(compare a b, a = b, a <> b, a < b, a <= b, a > b, a >= b)";
        agree(&format!(
            "let values = {values}
             let pairs f = List.map (fun a -> List.map (f a) values) values
             let all a b = {all}
             let order a b = compare a b and below a b = a < b and at_least a b = a >= b
             let table = Hashtbl.create 4
             ;; List.iteri (fun i key -> Hashtbl.replace table key i) values;
                (pairs (fun (a : {ty}) b -> {all}), pairs all, pairs (fun a b -> all [a] [b]),
                 pairs (fun a b -> (a, Some b) = (b, Some a)),
                 pairs (run .< fun (a : {ty}) b -> (order a b, below a b, at_least a b) >.),
                 List.map (fun key -> Hashtbl.find_opt table key) values)",
            ty = base.name()
        ))
        .unwrap();
    }
    lists(
        "let below a b = a < b ;; .< fun x y -> below x 1.5s && below y 3UL >.",
        &["float32.cmp", "cmp.below"],
        OVERHEAD,
    );
}

#[test]
fn numbers_among_bytes_agree_at_every_offset() {
    for format in NumberFormat::ALL {
        for order in ByteOrder::ALL {
            let name = format!("{}_{}", format.name(), order.suffix());
            let (values, last) = (list(edges(format.base())), 11 - format.width());
            agree(&format!(
                "let fresh () = Bytes.init 11 (fun i -> Char.chr (i * 37 land 255))
                 let text = \"\\xc3\\xa9abcdefghi\"
                 let put x i = let b = fresh () in Bytes.set_{name} b i x; (Bytes.get_{name} b i, b)
                 ;; (List.init ({last} + 1) (fun i -> (Bytes.get_{name} (fresh ()) i, String.get_{name} text i)),
                     List.map (fun x -> (put x 0, put x 1, put x {last})) {values},
                     run .< (String.get_{name} text 0, String.get_{name} text {last}) >.)"
            ))
            .unwrap();
        }
    }
}

#[test]
fn a_number_that_is_partly_outside_fails_as_in_the_interpreter() {
    for offset in [
        "(-4)", "(-3)", "(-1)", "7", "9", "10", "11", "max_int", "min_int",
    ] {
        for access in [
            "ignore (Bytes.get_int32_le b i)",
            "Bytes.set_float32_be b i 1.0s",
        ] {
            agree(&format!(
                "let f b i = {access} ;; f (Bytes.create 10) {offset}"
            ))
            .unwrap_err();
        }
    }
    // The loop without checks must stop before the first number that does not fit.
    let sum =
        "fun b n -> let s = ref 0 in for i = 0 to n do s := !s + Bytes.get_int16_le b i done; !s";
    agree(&format!("(run .< {sum} >.) (Bytes.make 40 'a') 38")).unwrap();
    agree(&format!("(run .< {sum} >.) (Bytes.make 40 'a') 39")).unwrap_err();
    // A check of a narrow number does not cover a wide one.
    agree("(run .< fun b i -> Bytes.get_uint8 b i + Bytes.get_int16_le b i >.) (Bytes.create 3) 2")
        .unwrap_err();
}

#[test]
fn a_store_is_seen_by_every_load_that_overlaps_it() {
    let widths = ["uint8", "int16_le", "uint16_be"];
    let cases = widths
        .iter()
        .flat_map(|read| widths.map(|write| (read, write)))
        .flat_map(|(read, write)| {
            (2..7).map(move |at| {
                format!(
                    "(fun b i ->
                   let before = Bytes.get_{read} b (i + 4) and wide = Bytes.get_int64_le b i in
                   Bytes.set_{write} b (i + {at}) (before * 259 + 77);
                   let sum = ref 0 in
                   for k = 1 to i + 20 do
                     sum := !sum + Bytes.get_{read} b 4; Bytes.set_{write} b {at} (!sum * 131)
                   done;
                   (before, wide, Bytes.get_{read} b (i + 4), Bytes.get_int64_le b i, !sum))"
                )
            })
        });
    agree(&format!(
        "List.map (fun f -> f (Bytes.init 12 (fun i -> Char.chr (200 + i))) 0) {}",
        list(cases)
    ))
    .unwrap();
}

#[test]
fn packed_arrays_keep_the_low_bits_of_what_is_stored() {
    for kind in PackedKind::ALL {
        let (module, values) = (kind.module(), list(edges(kind.element())));
        agree(&format!(
            "let a = {module}.create 13
             ;; (List.mapi (fun i x -> {module}.set a (i + 1) x; {module}.get a (i + 1)) {values},
                 List.init 13 ({module}.get a))"
        ))
        .unwrap();
        agree(&format!("{module}.get ({module}.create 3) 3")).unwrap_err();
        agree(&format!("{module}.create (-1)")).unwrap_err();
    }
}

#[test]
fn an_f32_survives_every_place_that_holds_words() {
    let value = agree(
        "let rec sum n (x : float32) y = if n = 0 then x else Float32.add x (sum (n - 1) (Float32.of_float y) (Float32.to_float x))
         let rec even n x = if n = 0 then Float32.to_int x else odd (n - 1) [Float32.to_int x]
         and odd n l = if n = 0 then List.length l else even (n - 1) (Float32.of_int n)
         let cell = ref 1.5s
         let bump x = cell := Float32.add !cell x
         ;; List.iter bump [1.0s; -8.0s];
            (sum 5 1.5s 2.0, even 4 2.0s, odd 3 [], [!cell] = [-5.5s], [|!cell|],
             Array.fold_left (fun m x -> if x > m then x else m) 0.0s [|1.0s; 4.0s; 2.0s|],
             match !cell with 0.0s -> 0 | -5.5s -> 1 | _ -> 2)",
    );
    assert!(value.unwrap().ends_with("true, [|-5.5s|], 4.0s, 1)"));
}

#[test]
fn a_wide_load_has_one_check_that_covers_its_bytes() {
    let listing = optimised(
        ".< fun b i -> Int64.to_int (Bytes.get_int64_be b i) + Bytes.get_uint16_le b (i + 6) + Bytes.get_uint8 b (i + 3) >.",
    );
    assert_eq!(listing.matches("check").count(), 1, "{listing}");
    assert_eq!(listing.matches("element").count(), 3, "{listing}");
}

#[test]
fn loops_over_packed_arrays_lose_their_checks() {
    lists(
        ".< fun a b -> for i = 0 to Int16_array.length a - 1 do
              Float32_array.set b i (Float32.mul 0.5s (Float32.of_int (Int16_array.get a i))) done >.",
        &["remainder", "packed.i16", "packed.f32"],
        OVERHEAD,
    );
}

#[test]
fn a_chain_of_32_bit_operations_is_extended_once() {
    let code = ".< fun a b -> Int32.logxor (Int32.rotate_left (Int32.mul (Int32.add a b) 31l) 5) (Int32.sub b a) >.";
    let assembly = crate::generated::<r2ec::Dynamic>(code).assembly().unwrap();
    assert_eq!(assembly.matches("movs").count(), 1, "{assembly}");
}

#[test]
fn a_loop_with_more_invariants_than_registers_reads_some_from_the_stack() {
    let each = |part: &dyn Fn(i64) -> String| (0..12).map(part).collect::<String>();
    let program = format!(
        "let f = run .< fun (columns : int array array) limit -> {}
           let sum = ref 0 in
           for round = 1 to 3 do
             let is_even = round land 1 = 0 and least = limit + round in
             for row = 0 to 99 do
               if {} least < row then sum := if is_even then !sum + row / round else 3 * !sum + least
             done
           done; !sum >. in
         f (Array.init 12 (fun c -> Array.init 100 (fun row -> row mod (c + 20)))) 90",
        each(&|c| format!("let c{c} = columns.({c}) in ")),
        each(&|c| format!("c{c}.(row) > 0 && ")),
    );
    let mut sum = 0_i64;
    for round in 1..=3 {
        let least = 90 + round;
        for row in (least + 1..100).filter(|row| (20..32).all(|c| row % c > 0)) {
            sum = if round == 2 {
                sum + row / round
            } else {
                3 * sum + least
            };
        }
    }
    assert_eq!(crate::agree(&program).unwrap(), sum.to_string());
}

#[test]
fn a_table_is_a_constant() {
    let table = "let t = Iarray.init 100000 (fun i -> (i * i, string_of_int i))";
    lists(
        &format!(
            "{table} ;; .< fun x -> let (n, name) = Iarray.get .%t 12 in x + n + String.length name >."
        ),
        &["add v1, 146"],
        &["element", "check"],
    );
    lists(
        &format!("{table} ;; .< fun x -> fst (Iarray.get .%t (x land 4095)) >."),
        &["element"],
        &["alloc", "check", "helper"],
    );
}

#[test]
fn tables_are_lifted_compared_and_hashed_as_in_the_interpreter() {
    agree(
        "let tables = List.map Iarray.of_list [[]; [2.0s]; [Float32.nan]; [1.0s; 0.0s]; [1.0s; -0.0s]]
         let nested = List.map (fun t -> Iarray.of_list [(t, \"a\"); (t, \"b\")]) tables
         let orders l = List.map (fun a -> List.map (fun b -> (compare a b, a = b, a < b)) l) l
         let places l =
           let seen = Hashtbl.create 4 in
           List.iteri (fun i key -> Hashtbl.replace seen key i) l; List.map (Hashtbl.find seen) l
         ;; (orders tables, orders nested, places tables, places nested, lift nested, run (lift nested))",
    )
    .unwrap();
}

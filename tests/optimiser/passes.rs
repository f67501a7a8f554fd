//! Each pass leaves its mark on the listing of a small program.

use r2ec::{Array, Dynamic, ErrorCode};

use crate::{OVERHEAD, generated, lists, optimised};

#[test]
fn constants_fold() {
    lists(
        ".< fun x -> let k = 6 * 7 in if k > 40 then x * (k - 41) + k / 2 else 0 >.",
        &["add v1, 21"],
        &["branch", "mul"],
    );
}

#[test]
fn a_cell_captured_by_an_inlined_function_is_a_register() {
    lists(
        ".< fun list -> let sum = ref 0 in List.iter (fun v -> sum := !sum + v) list; !sum >.",
        &[],
        OVERHEAD,
    );
}

#[test]
fn persisted_closures_are_inlined() {
    lists(
        "let scale k = let j = k + 1 in fun x -> x * j let triple = scale 2 ;; .< fun x -> triple x >.",
        &["mul v1, 3"],
        OVERHEAD,
    );
}

#[test]
fn polymorphic_comparison_is_specialised() {
    lists(
        "let least a b = if a < b then a else b ;; .< fun x -> least x 1.5 >.",
        &["float_cmp"],
        OVERHEAD,
    );
}

#[test]
fn partial_applications_are_completed() {
    lists(
        ".< fun list -> let add k a b = k * a + b in List.fold_left (add 3) 0 list >.",
        &[],
        OVERHEAD,
    );
}

#[test]
fn tuples_and_options_stay_off_the_heap() {
    lists(
        ".< fun list -> let (a, b) = List.fold_left (fun (a, b) v -> (b + v, a)) (0, 1) list in a - b >.",
        &[],
        OVERHEAD,
    );
    let search =
        "let rec find i = if i = 0 then None else if i * i < n then Some i else find (i - 1)";
    lists(
        &format!(".< fun n -> {search} in match find n with Some i -> i | None -> -1 >."),
        &[],
        OVERHEAD,
    );
}

#[test]
fn the_states_of_an_automaton_are_blocks() {
    let states = "let rec a i = if text.[i] = 'x' then b (i + 1) else c (i + 1)
                  and b i = if text.[i] = 'y' then c (i + 1) else a (i + 1)
                  and c i = if text.[i] = 'z' then i else if text.[i] = 'w' then b (i + 1) else a (i + 1)";
    lists(&format!(".< fun text -> {states} in a 0 >."), &[], OVERHEAD);
}

#[test]
fn recursion_under_a_sum_or_a_constructor_is_a_loop() {
    lists(
        ".< let rec sum n = if n = 0 then 0 else n + sum (n - 1) in sum >.",
        &["check.depth"],
        &["call"],
    );
    lists(
        ".< fun list -> List.map (fun v -> v + 1) list >.",
        &["alloc_open"],
        &["call", "apply"],
    );
}

#[test]
fn cheap_conditions_have_no_branches() {
    lists(
        ".< fun a b -> if (a > 1 && b < 5) || a = b then a else b + 1 >.",
        &["select"],
        &["branch"],
    );
}

#[test]
fn a_dense_match_is_a_jump_table() {
    lists(
        ".< fun f n -> match n with 1 -> f 4 | 2 -> f 9 | 3 -> f 2 | 5 -> f 1 | _ -> 0 >.",
        &["switch"],
        &[],
    );
}

#[test]
fn implied_checks_are_dropped() {
    let listing = optimised(".< fun a i -> a.(i) + a.(i + 3) + a.(i + 1) + a.(i + 2) >.");
    assert_eq!(listing.matches("check.bounds").count(), 2, "{listing}");
    lists(
        "let table = Array.make 256 1 ;; .< fun x -> table.(x land 255) >.",
        &[],
        &["check"],
    );
}

#[test]
fn short_loops_disappear() {
    lists(
        ".< fun x -> let p = ref 1 in for i = 1 to 4 do p := !p * x + i done; !p >.",
        &[],
        &["branch"],
    );
}

#[test]
fn element_wise_loops_use_vectors() {
    let rows = ".< fun c b k i -> for j = 0 to 99 do c.(i).(j) <- c.(i).(j) +. k *. b.(j) done >.";
    lists(
        rows,
        &["set_element.vector", "lanes.float_mul", "remainder"],
        &[],
    );
    lists(
        ".< fun a -> Array.fold_left (+) 0 a >.",
        &["lanes.add"],
        &[],
    );
}

#[test]
fn sums_of_floats_and_recurrences_do_not() {
    lists(".< fun a -> Array.fold_left (+.) 0.0 a >.", &[], &["lanes"]);
    lists(
        ".< fun a n -> for i = 1 to n do a.(i) <- a.(i - 1) * 3 done >.",
        &[],
        &["lanes"],
    );
}

#[test]
fn a_loop_without_checks_still_respects_a_shared_slice() {
    let fill = generated::<fn(Array<i64>) -> ()>(
        ".< fun a -> for i = 0 to Array.length a - 1 do a.(i) <- i done >.",
    );
    let shared = [7i64; 64];
    assert_eq!(
        fill.compile()
            .unwrap()
            .call(&shared[..])
            .unwrap_err()
            .code(),
        ErrorCode::ReadOnly
    );
    assert_eq!(shared, [7; 64]);
}

#[test]
fn division_by_any_constant_is_exact() {
    let powers = (1..63)
        .flat_map(|bit| [(1i64 << bit) - 1, 1 << bit, (1 << bit) + 1])
        .step_by(2);
    let divisors: Vec<_> = (1..30)
        .chain(powers)
        .flat_map(|divisor| [divisor, -divisor])
        .chain([i64::MAX, i64::MIN])
        .collect();
    for chunk in divisors.chunks(32) {
        let results: Vec<_> = chunk
            .iter()
            .map(|divisor| format!("x / ({divisor}); x mod ({divisor})"))
            .collect();
        let divide =
            generated::<fn(i64) -> Vec<i64>>(&format!(".< fun x -> [{}] >.", results.join("; ")))
                .compile()
                .unwrap();
        let edges = chunk
            .iter()
            .flat_map(|&divisor| [divisor, i64::MAX / divisor * divisor])
            .chain([0, i64::MAX, i64::MIN]);
        for x in edges
            .flat_map(|x| [x, x.wrapping_neg()])
            .flat_map(|x| [x.wrapping_sub(1), x, x.wrapping_add(1)])
        {
            let expected: Vec<_> = chunk
                .iter()
                .flat_map(|&divisor| [x.wrapping_div(divisor), x.wrapping_rem(divisor)])
                .collect();
            assert_eq!(divide.call(x).unwrap(), expected, "{x} by {chunk:?}");
        }
    }
}

#[test]
fn the_assembly_can_be_listed() {
    let assembly = generated::<Dynamic>(".< fun x y -> x * y >.")
        .assembly()
        .unwrap();
    assert!(assembly.contains("imul"), "{assembly}");
}

#[test]
fn equality_at_small_types_is_in_line() {
    lists(
        ".< fun a b -> (a + 1, Some b) = (b, Some 3) >.",
        &[],
        OVERHEAD,
    );
    lists(
        ".< fun name -> name = \"alpha\" || (match name with \"beta\" -> true | _ -> false) >.",
        &[],
        OVERHEAD,
    );
    lists(".< fun (a : int list) b -> a = b >.", &["helper"], &[]);
}

#[test]
fn a_class_of_characters_is_a_bit_test() {
    lists(
        ".< fun c -> match c with 'a' | 'e' | 'i' | 'o' | 'u' -> 5 | _ -> 7 >.",
        &["shr"],
        &["switch"],
    );
}

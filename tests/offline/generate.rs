//! `generate!`. Its errors are in `tests/ui`.

use r2ec::generate;

generate! {
    /// Several functions may share an invocation, and several invocations a module.
    #[inline]
    pub(crate) fn pow10(base: i64) -> i64 {
        let rec times n x = if n = 0 then .< 1 >. else .< .~x * .~(times (n - 1) x) >. ;;
        .< fun x -> .~(times 10 .< x >.) >.
    }

    fn answer() -> i64 { .< .%(6 * 7) >. }

    fn from_unit() -> bool { .< fun () -> true >. }
}

generate! { fn fib(n: i64) -> i64 { include!("benches/workloads/fib.r2ec") } }
generate! { fn lists(rounds: i64, length: i64) -> i64 { include!("benches/workloads/lists.r2ec") } }

#[test]
fn generators_run_while_compiling() {
    assert_eq!(
        (pow10(2), answer(), from_unit(), fib(20), lists(2, 3)),
        (1024, 42, true, 6765, 45)
    );
}

generate! {
    fn largest_float(all: &[f64]) -> f64 { .< fun a -> Array.fold_left max a.(0) a >. }
    fn largest_word(all: &[&str]) -> String { .< fun a -> Array.fold_left max a.(0) a >. }
    fn swap((a, b): (u8, Vec<bool>)) -> (Vec<bool>, u8) { .< fun (a, b) -> (b, a) >. }
}

#[test]
fn the_signature_chooses_the_types_of_polymorphic_code() {
    assert_eq!(largest_float(&[1.5, 2.5]), 2.5);
    assert_eq!(largest_word(&["b", "c", "a"]), "c");
    assert_eq!(swap((1, vec![true])), (vec![true], 1));
}

type Samples<'a> = &'a mut [i64];

generate! {
    fn first_of_mut(a: &mut [i64], _: ()) -> i64 { .< fun a () -> a.(0) >. }
    fn first_of_vec(a: Vec<i64>, s: String) -> i64 { .< fun a s -> a.(0) + String.length s >. }
    fn bump_vec(a: Vec<i64>) -> Vec<i64> { .< fun a -> a.(0) <- a.(0) + 1; a >. }
    fn bump_array(a: &mut [i64; 2]) { .< fun a -> a.(0) <- a.(0) + 1 >. }
    fn bump_alias(a: Samples<'_>) { .< fun a -> a.(0) <- a.(0) + 1 >. }
}

#[test]
fn arrays_are_passed_as_the_signature_says() {
    assert_eq!(
        (
            first_of_mut(&mut [1], ()),
            first_of_vec(vec![2], "a".into()),
            bump_vec(vec![3])
        ),
        (1, 3, vec![4])
    );
    let mut pair = [0, 0];
    bump_array(&mut pair);
    bump_alias(&mut pair);
    assert_eq!(pair, [2, 0]);
}

generate! {
    fn grow(shape: &grow::Shape) -> grow::Shape {
        type shape = Dot | Circle of float ;;
        .< function Dot -> Circle 1.0 | Circle r -> Circle (r *. 2.0) >.
    }

    fn is_dot(shape: is_dot::Shape) -> bool {
        type shape = Dot | Line ;;
        .< fun shape -> shape = Dot >.
    }
}

#[test]
fn each_function_has_its_own_types() {
    assert_eq!(grow(&grow(&grow::Shape::Dot)), grow::Shape::Circle(2.0));
    assert!(is_dot(is_dot::Shape::Dot) && !is_dot(is_dot::Shape::Line));
}

#[test]
fn externals_and_function_parameters_call_rust() {
    fn shout(text: &str) -> String {
        text.to_uppercase()
    }
    generate! {
        fn greet(name: &str, count: impl Fn(&str) -> i64) -> (String, i64) {
            external shout : string -> string ;;
            .< fun name count -> let text = shout ("hi " ^ name) in (text, count text) >.
        }
    }
    assert_eq!(greet("you", |text| text.len() as i64), ("HI YOU".into(), 6));
}

struct Table;

impl Table {
    generate! {
        #[fuel(10_000)]
        fn count(words: &[String]) -> Vec<(String, i64)> {
            .< fun words ->
                 let seen = Hashtbl.create 4 in
                 List.iter (fun w -> Hashtbl.replace seen w (1 + Option.value (Hashtbl.find_opt seen w) 0)) words;
                 List.sort compare (Hashtbl.fold (fun w n all -> (w, n) :: all) seen []) >.
        }
    }
}

#[test]
fn it_makes_associated_functions_too() {
    assert_eq!(
        Table::count(&["b", "a", "b"].map(String::from)),
        [("a".into(), 1), ("b".into(), 2)]
    );
}

#[test]
#[should_panic = "index out of bounds"]
fn errors_panic() {
    largest_float(&[]);
}

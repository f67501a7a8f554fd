//! Typed handles for programs that arrive at run time, and mirrors that lie.

use r2ec::ErrorCode::TypeMismatch;
use r2ec::{Argument, Array, Code, Data, Term, stage};

use crate::{checked, fails};

#[derive(Data, Debug, PartialEq)]
enum Shape {
    Dot,
    Square(f64),
}

/// Safe Rust may claim anything.
impl Argument<i64> for Shape {}

on_both! {
    fn a_parsed_program_gives_typed_handles(builder) {
        let (engine, program) = (builder.build()?, checked("fun k -> .< fun x y -> .%k * x + y >."));
        let generator = engine.run(&program)?.get::<fn(i64) -> Code<fn(i64, i64) -> i64>>()?;
        assert_eq!(generator.call(10)?.compile()?.call(4, 2)?, 42);
        let curried = engine.run_as::<fn(u32) -> Code<fn(i64) -> fn(i64) -> i64>>(&program)?;
        assert_eq!(curried.call(10)?.compile()?.call(4)?.call(2)?, 42);
    }

    fn a_mismatch_shows_both_types(builder) {
        let value = builder.build()?.run(&checked("fun x -> [x + 1]"))?;
        let both = ["`int -> int list`", "`fn(i64) -> Vec<String>`", "`int -> string list`", "has `int` where Rust has `string`"];
        fails(value.get::<fn(i64) -> Vec<String>>(), TypeMismatch, &both);
        fails(value.get::<fn(i64) -> Array<i64>>(), TypeMismatch, &[]);
        fails(value.get::<fn(i64, i64) -> Vec<i64>>(), TypeMismatch, &[]);
    }

    fn a_mismatch_names_numbers_as_rust_does(builder) {
        let engine = builder.build()?;
        let negate = checked("Int64.neg");
        fails(engine.run_as::<fn(u64) -> i64>(&negate), TypeMismatch, &["has `int64` where Rust has `u64`", "only Rust's `i64`"]);
        fails(engine.run_as::<fn(usize) -> u64>(&checked("Uint64.succ")), TypeMismatch, &["only Rust's `u64` matches `uint64`"]);
        fails(engine.run_as::<fn(f64) -> f32>(&checked("Float32.neg")), TypeMismatch, &["only Rust's `f32`"]);
        fails(engine.run_as::<fn(Vec<u8>) -> i64>(&checked("String.length")), TypeMismatch, &["has a sequence of `u8`"]);
    }

    fn a_mismatch_shows_that_a_host_function_takes_a_reference(builder) {
        let engine = builder.host("length", |text: &String| text.len()).build()?;
        let program = checked("external length : string -> int ;; ()");
        fails(engine.run(&program), TypeMismatch, &["`&String -> int`", "has `string` where Rust has `&String`"]);
    }

    fn a_forged_term_is_refused_before_it_runs(builder) {
        let engine = builder.output(|_| unreachable!("nothing runs")).build()?;
        let term = stage! { print_int 1; fun text -> String.length text };
        fails(engine.eval(&term.clone().cast::<fn(i64) -> i64>()), TypeMismatch, &["`string -> int`"]);
        fails(engine.eval(&Term::<String>::new(term.into())), TypeMismatch, &[]);
    }

    fn a_checked_term_is_checked_again_after_a_cast(builder) {
        let (engine, term) = (builder.build()?, stage! { 1 });
        assert_eq!(engine.eval(&term)?, 1);
        fails(engine.eval(&term.cast::<f64>()), TypeMismatch, &[]);
    }

    fn a_false_argument_impl_is_an_error(builder) {
        fails(builder.build()?.eval(&stage! { fun n -> n + 1 })?.call(Shape::Dot), TypeMismatch, &["parameter 1", "`Shape`"]);
    }

    fn a_polymorphic_program_runs_at_an_instance(builder) {
        let (engine, larger) = (builder.build()?, checked("fun a b -> if a < b then b else a"));
        assert_eq!(engine.run_as::<fn(f64, f64) -> f64>(&larger)?.call(-1.0, -2.0)?, -1.0);
        assert_eq!(engine.run_as::<fn(String, String) -> String>(&larger)?.call("b", "a")?, "b");
        fails(engine.run_as::<fn(i64, f64) -> f64>(&larger), TypeMismatch, &["`int -> float -> float`"]);
        fails(engine.run_as::<fn(Array<i64>, Array<i64>) -> Array<i64>>(&larger), TypeMismatch, &[]);

        let swap = stage! { .< fun (a, b) -> ([b], a) >. }.cast::<Code<fn((i64, bool)) -> (Vec<bool>, i64)>>();
        assert_eq!(engine.eval(&swap)?.compile()?.call((1, true))?, (vec![true], 1));
    }

    fn an_instance_may_be_a_declared_type(builder) {
        let (engine, declared) = (builder.build()?, checked("type figure = Square of float | Dot ;; List.rev"));
        let reverse = engine.run_as::<fn(Vec<Shape>) -> Vec<Shape>>(&declared)?;
        assert_eq!(reverse.call([Shape::Dot, Shape::Square(1.0)])?, [Shape::Square(1.0), Shape::Dot]);
        fails(engine.run_as::<fn(Vec<Shape>) -> Vec<Shape>>(&checked("List.rev")), TypeMismatch, &["`type` declaration"]);
    }

    fn a_deep_polymorphic_type_is_only_a_mismatch(builder) {
        let deep = checked(&format!("let f (x : 'a{}) = 0 ;; f", " ref".repeat(9000)));
        let engine = builder.build()?;
        fails(engine.run_as::<i64>(&deep), TypeMismatch, &[]);
        fails(engine.run_as::<fn(i64) -> i64>(&deep), TypeMismatch, &[]);
        fails(engine.run(&deep)?.get::<i64>(), TypeMismatch, &[]);
    }

    fn a_value_converts_only_at_its_exact_type(builder) {
        let swap = builder.build()?.run(&checked("let cell = ref [] ;; fun l -> let old = !cell in cell := l; old"))?;
        fails(swap.get::<fn(Vec<i64>) -> Vec<i64>>(), TypeMismatch, &["run_as"]);
    }
}

#[test]
fn a_guessed_name_for_a_function_on_numbers_leads_to_the_real_one() {
    for (guess, real) in [
        ("Bytes.get_float64_le", "`Bytes.get_float_le`"),
        ("Uint64.xor", "`logxor`"),
    ] {
        let checked = r2ec::check(&r2ec::parse(guess).unwrap());
        fails(checked, r2ec::ErrorCode::UnboundName, &[real]);
    }
}

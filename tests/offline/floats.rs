//! Floats have the interpreter's bits in optimised Rust, in standalone programs and on the native
//! back end.

use r2ec::{Backend, Code, Engine, Term, generate, stage};
use r2ec_core::internal::prim::{Math1, Math2};

use crate::rustc::{self, Piece};

type Generator = Term<Code<fn(f64) -> Vec<f64>>>;

fn engines() -> [Engine; 2] {
    [
        Engine::builder()
            .backend(Backend::Reference)
            .build()
            .unwrap(),
        Engine::new(),
    ]
}

fn inputs() -> impl Iterator<Item = f64> {
    (-100..400).map(|step| f64::from(step) / 7.0).chain([
        -0.0,
        f64::INFINITY,
        f64::NEG_INFINITY,
        5e-324,
    ])
}

/// The expressions in `x` that LLVM is known to rewrite, and every function on constants, which it
/// folds.
fn expressions() -> Vec<String> {
    let mut all = Vec::from_iter(
        [
            "sin x +. cos x",
            "exp x *. exp x",
            "Float.min x 0.0",
            "Float.max x (-0.0)",
            "snd (modf x)",
            "0.0 /. 0.0",
            "infinity -. 1.0 /. 0.0",
            "sqrt (-1.0)",
            "Float.of_bits (Float.to_bits x lxor 1)",
            "float (Float.to_bits ((x -. x) /. (x -. x) *. -1.0) asr 60)",
            "copysign x (0.0 /. 0.0)",
            "copysign x (-. (0.0 *. infinity))",
            "copysign 1.0 ((x -. x) /. (x -. x) *. -1.0)",
            "copysign 1.0 (sqrt x *. sqrt x)",
            "(let sum = ref 0.0 in for _ = 1 to 2 do sum := !sum /. !sum done; copysign x !sum)",
            "(let mean a = Array.fold_left (+.) 0.0 a /. float (Array.length a) in copysign x (mean [||]))",
            "(let z = [|0.0|] in z.(0) <- z.(0) /. z.(0); copysign x z.(0))",
            "(match List.map (fun z -> Some (z /. z)) [0.0] with [Some q] -> copysign x q | _ -> x)",
            "List.hd (List.map (fun f -> copysign x (f 0.0)) [fun z -> z /. z])",
        ]
        .map(String::from),
    );
    for constant in ["10.0", "8.0", "2.0", "0.5", "(-1.0)", "(-0.5)", "3.0"] {
        for name in Math2::ALL
            .iter()
            .map(|function| function.name().replace("**", "Float.pow"))
        {
            all.extend([
                format!("{name} {constant} x"),
                format!("{name} x {constant}"),
            ]);
        }
    }
    for name in Math1::ALL.iter().map(|function| function.name()) {
        all.extend(["x", "0.7", "(-2.3)", "infinity"].map(|operand| format!("{name} {operand}")));
    }
    all
}

/// Floats that have no plain constant, on their own and inside data.
fn constants() -> Generator {
    let [signed, payload] = [0xfff8 << 48, 0xfff8 << 48 | 0xbeef].map(f64::from_bits);
    let term = stage! {
        type point = { at : float; steps : int }
        let all = [infinity; neg_infinity; nan; -. nan; -0.0; 5e-324; max_float; #signed; #payload]
        let (infinity, nan) = (1.0, 2.0) ;;
        .< fun x ->
             let neg_infinity = x and (pair, point) = .%((List.hd all, -0.0), { at = List.nth all 3; steps = min_int }) in
             .%all @ [fst pair; snd pair; point.at; float point.steps; neg_infinity; .%(infinity +. nan); #payload] >.
    };
    term.cast()
}

fn bits(values: Vec<f64>) -> Vec<u64> {
    values.into_iter().map(f64::to_bits).collect()
}

#[test]
fn optimised_rust_and_native_code_give_the_bits_of_the_interpreter() {
    let expressions = expressions();
    let text = format!(".< fun x -> [{}] >.", expressions.join("; "));
    let generators = [Term::new(r2ec::parse(&text).unwrap()), constants()];
    let [reference, native] = engines();
    let piece = |generator: &Generator| Piece {
        name: "floats".into(),
        items: reference.eval(generator).unwrap().emit_rust("f").unwrap(),
        test: format!(
            r#"for x in {:?} {{ for y in f(f64::from_bits(x)) {{ println!("{{}}", y.to_bits()); }} }}"#,
            bits(inputs().collect())
        ),
        stack: 1 << 20,
    };
    let runs = rustc::run_optimised("floats", &generators.each_ref().map(piece));
    for (generator, run) in generators.iter().zip(runs) {
        let [reference, native] =
            [&reference, &native].map(|engine| engine.eval(generator).unwrap().compile().unwrap());
        let mut rust = run.out.lines().map(|line| line.parse::<u64>().unwrap());
        for x in inputs() {
            let [expected, native] =
                [&reference, &native].map(|function| bits(function.call(x).unwrap()));
            for (index, (expected, native)) in expected.into_iter().zip(native).enumerate() {
                assert_eq!(
                    (rust.next(), native),
                    (Some(expected), expected),
                    "{index}: {} at {x}",
                    expressions[index]
                );
            }
        }
    }
}

#[test]
fn a_standalone_program_keeps_every_bit_of_every_float() {
    for engine in engines() {
        let code = engine.eval(&constants()).unwrap();
        let program = r2ec::check(&r2ec::parse(&code.emit().unwrap()).unwrap()).unwrap();
        let again = engine
            .run_as::<fn(f64) -> Vec<f64>>(&program)
            .unwrap()
            .call(3.0)
            .unwrap();
        assert_eq!(
            bits(again),
            bits(code.compile().unwrap().call(3.0).unwrap())
        );
    }
}

#[test]
fn externals_may_have_the_names_of_floats() {
    fn infinity() -> f64 {
        1.0
    }
    generate! {
        fn limits() -> (f64, f64, f64) {
            let limit = infinity
            external infinity : unit -> float ;;
            .< (infinity (), .%limit, .%(-. nan)) >.
        }
    }
    let (own, limit, signed) = limits();
    assert_eq!(
        bits(vec![own, limit, signed]),
        bits(vec![1.0, f64::INFINITY, -f64::NAN])
    );
}

#[test]
fn plain_arithmetic_is_left_to_the_optimiser() {
    let program = ".< fun a b -> Float.max 0.0 (a *. b +. sqrt a) -. copysign (a /. b) (abs_float (a -. b)) >.";
    let rust = crate::emit(program, "f").unwrap();
    assert!(!rust.contains("rt::"), "{rust}");
}

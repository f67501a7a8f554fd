//! A test that an earlier one has decided is skipped, and no other.

use r2ec::{Backend, Bytes, Engine, Error};

use crate::optimised;

#[test]
fn a_condition_that_every_rule_has_is_tested_once() {
    let listing = optimised(
        "let rec rules kind n i =
           if i = 30 then .< 0 >.
           else .< if .~kind = \"POST\" && .~n mod 31 = .%i then (print_int .%i; 1) else .~(rules kind n (i + 1)) >. ;;
         .< fun kind n -> .~(rules .< kind >. .< n >. 0) >.",
    );
    assert_eq!(listing.matches("element").count(), 1, "{listing}");
}

/// Statements that test the same few things over and over, while changing some of them.
fn statements(depth: usize, random: &mut fastrand::Rng) -> String {
    const TESTS: [&str; 6] = [
        "fst p > 1",
        "snd p = \"ab\"",
        "Bytes.get b 0 = 'a'",
        "Bytes.get b 1 = Bytes.get b 0",
        "early = 'a'",
        "!n land 1 = 0",
    ];
    let statement = |random: &mut fastrand::Rng| {
        let [first, second] = [(); 2].map(|()| TESTS[random.usize(..TESTS.len())]);
        let form = random.u8(..if depth == 0 { 3 } else { 10 });
        let step = format!("n := 3 * !n + {}", random.u8(..));
        let mut inner = || statements(depth - 1, random);
        match form {
            0 => "Bytes.set b 0 (if Bytes.get b 0 = 'a' then 'b' else 'a')".to_owned(),
            1 | 2 => step,
            3 => format!("for _ = 1 to fst p do {} done", inner()),
            4 | 5 => format!("if {first} || {second} then ({})", inner()),
            6 | 7 => format!("if {first} && {second} then ({})", inner()),
            _ => format!("if {first} then ({}) else ({})", inner(), inner()),
        }
    };
    let count = random.usize(1..=1 + 2 * depth);
    let all: Vec<_> = (0..count).map(|_| statement(random)).collect();
    all.join("; ")
}

#[test]
fn repeated_tests_of_changing_data_agree_with_the_interpreter() -> Result<(), Error> {
    let engines = [Backend::Native, Backend::Reference].map(|backend| {
        Engine::builder()
            .backend(backend)
            .verify(true)
            .build()
            .unwrap()
    });
    for seed in 0..60 {
        let body = statements(2, &mut fastrand::Rng::with_seed(seed));
        let text = format!(
            "fun (p : int * string) b -> let n = ref 0 and early = Bytes.get b 0 in {body}; !n"
        );
        let program = r2ec::check(&r2ec::parse(&text)?)?;
        let [native, reference] = engines.each_ref().map(|engine| {
            let function = engine.run_as::<fn((i64, String), Bytes) -> i64>(&program);
            let function = function.unwrap();
            let inputs = (0..16).map(|bits: usize| {
                let pair = ([1, 3][bits & 1], ["ab", "ba"][bits >> 1 & 1]);
                function.call(pair, *[b"aa", b"ab", b"ba", b"bb"][bits >> 2])
            });
            inputs.map(Result::unwrap).collect::<Vec<_>>()
        });
        assert_eq!(native, reference, "{text}");
    }
    Ok(())
}

//! Makes a term with the builders alone: a polynomial, specialised to its coefficients by Horner's
//! rule.
//!
//! `cargo run --release --example builders`

use r2ec::build::{float, fun, fun2, let_rec, lift, matching, pattern, quote, splice};
use r2ec::{Code, Engine, Error, Term};

/// From coefficients, lowest power first, to the code of their polynomial.
type Generator = fn(Vec<f64>) -> Code<fn(f64) -> f64>;
/// The same, given the code of the argument.
type Horner = fn(Vec<f64>, Code<f64>) -> Code<f64>;

fn generator() -> Term<Generator> {
    let_rec(
        |horner: &Term<Horner>| {
            fun2(|coefficients, x| {
                matching(coefficients, |cases| {
                    cases.case(pattern::nil(), |()| quote(float(0.0))).case(
                        pattern::cons(pattern::var(), pattern::var()),
                        |(lowest, rest)| {
                            quote(splice(lift(lowest)) + splice(x) * splice(horner.apply2(rest, x)))
                        },
                    )
                })
            })
        },
        |horner| fun(|coefficients| quote(fun(|x| splice(horner.apply2(coefficients, quote(x)))))),
    )
}

fn main() -> Result<(), Error> {
    let generator = generator();
    println!("{generator}\n");

    let coefficients = vec![1.0, -3.0, 0.5, 2.0];
    let code = Engine::new().eval(&generator)?.call(coefficients.clone())?;
    println!("{code}\n");

    let polynomial = code.compile()?;
    for x in [-1.5, 0.0, 2.0] {
        let value = polynomial.call(x)?;
        assert_eq!(
            value,
            coefficients
                .iter()
                .rfold(0.0, |rest, lowest| lowest + x * rest)
        );
        println!("p({x}) = {value}");
    }
    Ok(())
}

#[test]
fn agrees_with_rust() -> Result<(), Error> {
    main()
}

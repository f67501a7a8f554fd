//! Specialises a power function to an exponent that is read at run time.
//!
//! `cargo run --release --example power -- 30`

use std::error::Error;
use std::hint::black_box;
use std::time::{Duration, Instant};

use r2ec::{Engine, stage};

fn main() -> Result<(), Box<dyn Error>> {
    let argument = std::env::args().nth(1).unwrap_or_else(|| "30".into());
    let exponent = argument.parse().map_err(|_| format!("the exponent must be a whole number, not `{argument}`"))?;
    compare(exponent)
}

fn compare(exponent: u32) -> Result<(), Box<dyn Error>> {
    let generator = stage! {
        let rec power n x =
          if n = 0 then .< 1 >.
          else if n = 1 then x
          else if n mod 2 = 1 then .< .~x * .~(power (n - 1) x) >.
          else .< let square = .~x * .~x in .~(power (n / 2) .< square >.) >.
        ;;
        fun n -> .< fun x -> .~(power n .< x >.) >.
    };

    let started = Instant::now();
    let code = Engine::new().eval(&generator)?.call(i64::from(exponent))?;
    let specialised = code.compile()?;
    let compiling = started.elapsed();
    println!("{code}\n\nchecked, generated and compiled in {compiling:.2?}");

    let (staged_sum, staged_time) = time(|x| specialised.call(x))?;
    let (plain_sum, plain_time) = time(|x| Ok(power(black_box(exponent), x)))?;
    assert_eq!(staged_sum, plain_sum);
    println!("{CALLS} calls: {staged_time:.2?} specialised, {plain_time:.2?} in the Rust loop");
    Ok(())
}

/// The same algorithm, unspecialised.
fn power(mut exponent: u32, mut x: i64) -> i64 {
    let mut product = 1_i64;
    while exponent > 0 {
        if exponent % 2 == 1 {
            product = product.wrapping_mul(x);
        }
        x = x.wrapping_mul(x);
        exponent /= 2;
    }
    product
}

const CALLS: i64 = if cfg!(debug_assertions) { 100_000 } else { 10_000_000 };

/// The sum of `function` over many arguments, and how long that took.
fn time(function: impl Fn(i64) -> Result<i64, r2ec::Error>) -> Result<(i64, Duration), r2ec::Error> {
    let (started, mut sum) = (Instant::now(), 0_i64);
    for x in 0..CALLS {
        sum = sum.wrapping_add(function(black_box(x))?);
    }
    Ok((sum, started.elapsed()))
}

#[test]
fn agrees_with_rust() -> Result<(), Box<dyn Error>> {
    [0, 1, 30, u32::MAX].into_iter().try_for_each(compare)
}

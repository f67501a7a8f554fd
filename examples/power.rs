//! Specialises a power function to an exponent that is read at run time.
//!
//! `cargo run --release --example power -- 30`

use std::error::Error;
use std::time::{Duration, Instant};

use r2ec::{Engine, stage};

const LAST: i64 = if cfg!(debug_assertions) {
    100_000
} else {
    10_000_000
};

fn main() -> Result<(), Box<dyn Error>> {
    let argument = std::env::args().nth(1).unwrap_or_else(|| "30".into());
    let exponent = argument
        .parse()
        .map_err(|_| format!("the exponent must be a whole number, not `{argument}`"))?;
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
        // The loop is generated too, so that the time is that of the arithmetic and not of calls
        // from Rust.
        fun n -> .<
          let power x = .~(power n .< x >.) in
          fun last ->
            let sum = ref 0 in
            for x = 1 to last do sum := !sum + power x done;
            !sum
        >.
    };

    let started = Instant::now();
    let code = Engine::new().eval(&generator)?.call(i64::from(exponent))?;
    let specialised = code.compile()?;
    let compiling = started.elapsed();
    println!("{code}\n\nchecked, generated and compiled in {compiling:.2?}");

    let (staged_sum, staged_time) = time(|| specialised.call(LAST));
    let (plain_sum, plain_time) = time(|| {
        (1..=LAST)
            .map(|x| power(exponent, x))
            .fold(0, i64::wrapping_add)
    });
    assert_eq!(staged_sum?, plain_sum);
    println!(
        "the sum of {LAST} powers: {staged_time:.2?} specialised, {plain_time:.2?} in the Rust loop"
    );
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

fn time<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let started = Instant::now();
    (work(), started.elapsed())
}

#[test]
fn agrees_with_rust() -> Result<(), Box<dyn Error>> {
    [0, 1, 30, u32::MAX].into_iter().try_for_each(compare)
}

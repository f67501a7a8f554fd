//! What it costs to cross between Rust and compiled code, beside a Rust call that is not inlined.
//!
//! `cargo bench --bench calls`

use std::hint::black_box;
use std::time::Instant;

use r2ec::{Data, Engine, Error, stage};

#[derive(Data)]
struct Point {
    x: f64,
    y: f64,
}

/// The best of several rounds, in nanoseconds a call.
fn time(calls: u32, mut call: impl FnMut(i64) -> Result<i64, Error>) -> Result<f64, Error> {
    let mut best = f64::INFINITY;
    for _ in 0..15 {
        let started = Instant::now();
        for argument in 0..calls {
            black_box(call(argument.into())?);
        }
        best = best.min(started.elapsed().as_secs_f64() * 1e9 / f64::from(calls));
    }
    Ok(best)
}

fn main() -> Result<(), Error> {
    // `cargo test --benches` passes no `--bench`, and only wants to see it run.
    let many = if std::env::args().any(|argument| argument == "--bench") {
        1_000_000
    } else {
        100
    };
    let few = many / 20;

    let engine = Engine::builder().host("twice", |n: i64| n * 2).build()?;
    let add = stage! { .< fun a b -> a + b >. };
    let (add, metered) = (
        engine.eval(&add)?.compile()?,
        Engine::builder()
            .fuel(1000)
            .build()?
            .eval(&add)?
            .compile()?,
    );
    let shared = add.share()?;
    let first = engine.eval(&stage! { fun (xs : int array) -> xs.(0) })?;
    let length = engine.eval(&stage! { fun text -> String.length text })?;
    let area = engine.eval(
        &stage! { type point = { x : float; y : float } ;; fun p -> int_of_float (p.x *. p.y) },
    )?;
    let twice = engine.eval(&stage! { external twice : int -> int ;; fun n -> twice n })?;
    let (numbers, text, point) = (
        vec![1; 1 << 20],
        "a".repeat(1 << 20),
        Point { x: 2.0, y: 3.0 },
    );

    let pointer: fn(i64, i64) -> i64 = black_box(|a, b| a + b);
    let rust = time(many, |n| Ok(pointer(n, 1)))?;
    let rows = [
        ("Rust function pointer", rust),
        ("two integers", time(many, |n| add.call(n, 1))?),
        (
            "two integers, with fuel",
            time(many, |n| metered.call(n, 1))?,
        ),
        (
            "two integers, shared function",
            time(many, |n| shared.call(n, 1))?,
        ),
        (
            "slice of 2^20 integers",
            time(few, |_| first.call(&numbers[..]))?,
        ),
        ("string of 2^20 bytes", time(few, |_| length.call(&text))?),
        ("derived struct", time(few, |_| area.call(&point))?),
        (
            "one integer, calling the host",
            time(few, |n| twice.call(n))?,
        ),
    ];
    println!("| Call | ns | Ratio to Rust |\n|---|---|---|");
    for (name, nanoseconds) in rows {
        println!("| {name} | {nanoseconds:.1} | {:.1} |", nanoseconds / rust);
    }
    Ok(())
}

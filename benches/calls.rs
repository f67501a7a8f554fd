//! What it costs to cross between Rust and compiled code, beside a Rust call that is not inlined.
//!
//! `cargo bench --bench calls`

use std::hint::black_box;
use std::sync::Barrier;
use std::thread;
use std::time::Instant;

use r2ec::{Borrowed, CallLimits, Engine, EngineBuilder, Error, Opaque, stage};

#[derive(Borrowed)]
struct Request<'a> {
    port: u16,
    path: &'a str,
    /// Nothing reads it.
    body: &'a [String],
}

/// How many elements each slice and string has.
const LENGTH: usize = 1 << 20;
/// How many callbacks one call makes, so that the call's own cost hardly counts.
const CALLBACKS: u32 = 100;

/// Makes rounds of this many calls.
#[derive(Clone, Copy)]
struct Timer(u32);

impl Timer {
    /// The best of several rounds, in nanoseconds a call.
    #[inline(never)]
    fn time<T>(self, mut call: impl FnMut(i64) -> Result<T, Error>) -> Result<f64, Error> {
        let mut best = f64::INFINITY;
        for _ in 0..61 {
            let started = Instant::now();
            for argument in 0..self.0 {
                black_box(call(argument.into())?);
            }
            best = best.min(started.elapsed().as_secs_f64() * 1e9 / f64::from(self.0));
        }
        Ok(best)
    }
}

type Rows = Vec<(&'static str, f64)>;

fn calls(timer: Timer, engine: &Engine) -> Result<Rows, Error> {
    let (numbers, text) = (vec![1; LENGTH], "a".repeat(LENGTH));
    let (floats, mut frames) = (vec![1.0; LENGTH], vec![1.0_f32; LENGTH]);
    let body = vec![String::new(); LENGTH];
    let request = Request {
        port: 443,
        path: &text,
        body: &body,
    };

    let add = engine.eval(&stage! { fun a b -> a + b })?;
    let first = engine.eval(&stage! { fun (xs : int array) -> xs.(0) })?;
    let three = engine.eval(&stage! {
        fun a b out -> Float32_array.set out 0 (Float32.of_float (float a.(0) +. b.(0)))
    })?;
    let length = engine.eval(&stage! { fun text -> String.length text })?;
    let pair = engine.eval(&stage! { fun (n, text) -> n + String.length text })?;
    let route = engine.eval(&stage! {
        type request = { port : int; path : string; body : string list } ;;
        fun r -> r.port + String.length r.path
    })?;
    let divide = engine.eval(&stage! { fun n -> (n / 3, n mod 3) })?;
    let half = engine.eval(&stage! { fun n -> if n land 1 = 0 then Some (n / 2) else None })?;
    let stateful = engine.eval(&stage! {
        let table = Array.make #LENGTH [] and total = ref 0 ;;
        fun xs -> total := !total + xs.(0) + List.length table.(0)
    })?;
    let (shared_add, shared_route) = (add.share()?, route.share()?);
    Ok(vec![
        ("two integers", timer.time(|n| add.call(n, 1))?),
        ("a slice", timer.time(|_| first.call(&numbers))?),
        (
            "three slices",
            timer.time(|_| three.call(&numbers, &floats, &mut frames))?,
        ),
        ("a string", timer.time(|_| length.call(&text))?),
        ("a tuple", timer.time(|n| pair.call((n, &text)))?),
        ("a struct", timer.time(|_| route.call(&request))?),
        ("a tuple as the result", timer.time(|n| divide.call(n))?),
        ("an option as the result", timer.time(|n| half.call(n))?),
        (
            "a slice, to a function with 8 MiB of state",
            timer.time(|_| stateful.call(&numbers))?,
        ),
        (
            "two integers, shared",
            timer.time(|n| shared_add.call(n, 1))?,
        ),
        (
            "a struct, shared",
            timer.time(|_| shared_route.call(&request))?,
        ),
        (
            "a struct, shared by two threads at once",
            on_two_threads(timer, || shared_route.call(&request))?,
        ),
    ])
}

/// The slower thread's time.
fn on_two_threads<T>(
    timer: Timer,
    call: impl Fn() -> Result<T, Error> + Sync,
) -> Result<f64, Error> {
    let start = Barrier::new(2);
    let work = || {
        start.wait();
        timer.time(|_| call())
    };
    thread::scope(|scope| {
        let other = scope.spawn(work);
        Ok(work()?.max(other.join().expect("it does not panic")?))
    })
}

fn with_hosts(builder: EngineBuilder) -> Result<Engine, Error> {
    builder
        .host("twice", |n: i64| n * 2)
        .host("size", |text: &str| text.len())
        .host("count", |total: &mut i64, n: i64| *total += n)
        .build()
}

fn callbacks(timer: Timer, engine: &Engine) -> Result<Rows, Error> {
    let number = engine.eval(&stage! {
        external twice : int -> int ;; fun n -> for _ = 1 to #CALLBACKS do ignore (twice n) done
    })?;
    let string = engine.eval(&stage! {
        external size : string -> int ;; fun text -> for _ = 1 to #CALLBACKS do ignore (size text) done
    })?;
    let context = engine.eval(&stage! {
        type total external count : total -> int -> unit ;;
        fun total -> for i = 1 to #CALLBACKS do count total i done
    })?;
    let (timer, mut total) = (Timer(timer.0.div_ceil(CALLBACKS)), 0_i64);
    let rows = [
        ("a callback with a number", timer.time(|n| number.call(n))?),
        (
            "a callback with a string",
            timer.time(|_| string.call("text"))?,
        ),
        (
            "a callback with a context",
            timer.time(|_| context.call(Opaque(&mut total)))?,
        ),
    ];
    Ok(rows
        .map(|(name, all)| (name, all / f64::from(CALLBACKS)))
        .into())
}

fn main() -> Result<(), Error> {
    // `cargo test --benches` passes no `--bench`, and only wants to see it run.
    let is_bench = std::env::args().any(|argument| argument == "--bench");
    let timer = Timer(if is_bench { 100_000 } else { 2 });

    let pointer: fn(i64, i64) -> i64 = black_box(|a, b| a + b);
    let rust = timer.time(|n| Ok(pointer(n, 1)))?;
    let (plain, fuelled) = (
        with_hosts(Engine::builder())?,
        with_hosts(Engine::builder().fuel(1 << 20))?,
    );
    let all = |engine| Ok::<_, Error>([calls(timer, engine)?, callbacks(timer, engine)?].concat());

    println!(
        "| Call | ns | Ratio to Rust | With fuel, ns | Ratio to Rust |\n|---|---|---|---|---|"
    );
    println!("| Rust function pointer | {rust:.1} | 1.0 | | |");
    for ((name, plain), (_, fuelled)) in all(&plain)?.into_iter().zip(all(&fuelled)?) {
        let (plain_ratio, fuelled_ratio) = (plain / rust, fuelled / rust);
        println!("| {name} | {plain:.1} | {plain_ratio:.1} | {fuelled:.1} | {fuelled_ratio:.1} |");
    }
    let (add, limits) = (
        fuelled.eval(&stage! { fun a b -> a + b })?,
        CallLimits::new().fuel(100),
    );
    let limited = timer.time(|n| add.with(&limits).call(n, 1))?;
    println!(
        "| two integers, with fuel for this call | | | {limited:.1} | {:.1} |",
        limited / rust
    );
    Ok(())
}

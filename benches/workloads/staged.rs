//! The workloads' own programs, compiled at run time.

use r2ec::{Array, Bytes, Code, Dynamic, Engine, Term};

use crate::common::{median_ms, timed};
use crate::workload::{self, LIST_LENGTH, LIST_ROUNDS, Runner, Size, Workload};

fn source(workload: Workload) -> &'static str {
    match workload {
        Workload::Power => include_str!("power.r2ec"),
        Workload::Fir => include_str!("fir.r2ec"),
        Workload::Filter => include_str!("filter.r2ec"),
        Workload::Bf => include_str!("bf.r2ec"),
        Workload::Fib => include_str!("fib.r2ec"),
        Workload::Lists => include_str!("lists.r2ec"),
    }
}

fn term<T>(source: &str) -> Term<T> {
    Term::new(r2ec::parse(source).unwrap())
}

pub fn native(engine: &Engine, workload: Workload) -> Runner {
    macro_rules! compile {
        ($signature:ty) => {
            engine
                .eval(&term::<Code<$signature>>(source(workload)))
                .unwrap()
                .compile()
                .unwrap()
        };
    }
    type Column = Array<i64>;
    let size = Size::Full;
    match workload {
        Workload::Power | Workload::Fib => {
            let function = compile!(fn(i64) -> i64);
            let argument = if workload == Workload::Power {
                size.power_last()
            } else {
                size.fib_argument()
            };
            workload::scalar(move || function.call(argument).unwrap())
        }
        Workload::Fir => {
            let function = compile!(fn(Array<f64>, Array<f64>) -> ());
            workload::fir(size, move |input, output| {
                function.call(input, output).unwrap()
            })
        }
        Workload::Filter => {
            let function = compile!(fn(Column, Column, Column, Column) -> i64);
            workload::filter(size, move |[a, b, c, d]| function.call(a, b, c, d).unwrap())
        }
        Workload::Bf => {
            let function = compile!(fn(Bytes) -> ());
            workload::bf(move |tape| function.call(tape).unwrap())
        }
        Workload::Lists => {
            let function = compile!(fn(i64, i64) -> i64);
            workload::scalar(move || function.call(LIST_ROUNDS, LIST_LENGTH).unwrap())
        }
    }
}

/// Median milliseconds until there is a function to call.
pub struct Latency {
    /// From calling a generator that is already compiled.
    pub from_generator: f64,
    /// From the text and no engine: parsing, checking and compiling the generator as well.
    pub from_text: f64,
}

pub fn latency(workload: Workload) -> Latency {
    let text = source(workload);
    let (items, result) = text.rsplit_once(";;").unwrap_or(("", text));
    let delayed = term::<fn(()) -> Code<Dynamic>>(&format!("{items} ;; fun () -> {result}"));
    let generator = Engine::new().eval(&delayed).unwrap();
    let generate = || generator.call(()).unwrap().compile().unwrap();
    let from_text = || {
        Engine::new()
            .eval(&term::<Code<Dynamic>>(text))
            .unwrap()
            .compile()
            .unwrap()
    };
    Latency {
        from_generator: median_ms((0..101).map(|_| timed(generate).0)),
        from_text: median_ms((0..31).map(|_| timed(from_text).0)),
    }
}

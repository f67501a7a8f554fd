//! The six workloads, each beside its peers in one process. Prints run times as ratios to Rust
//! specialised by hand.
//!
//! `cargo bench --bench workloads [--features peers] [-- NAME...]`

#[path = "../common/mod.rs"]
mod common;

mod by_hand;
mod general;
mod offline;
mod staged;
mod workload;

#[cfg(feature = "peers")]
mod scripts;

use r2ec::{Engine, InterruptHandle};
use workload::{Runner, Size, Workload};

const ROUNDS: usize = 11;

/// One way to run the workloads. It may have no version of some.
struct Contender {
    name: &'static str,
    size: Size,
    prepare: Box<dyn Fn(Workload) -> Option<Runner>>,
}

fn contenders() -> Result<Vec<Contender>, r2ec::Error> {
    let full = |name, prepare| Contender {
        name,
        size: Size::Full,
        prepare,
    };
    let on = |engine: Engine| Box::new(move |workload| Some(staged::native(&engine, workload)));
    Ok(vec![
        full("r2ec", on(Engine::new()) as Box<dyn Fn(_) -> _>),
        full(
            "r2ec, with fuel",
            on(Engine::builder().fuel(u64::MAX >> 2).build()?),
        ),
        full(
            "r2ec, interruptible",
            on(Engine::builder()
                .interrupt(&InterruptHandle::new())
                .build()?),
        ),
        full("generate!", Box::new(offline::prepare)),
        full("Rust, not specialised", Box::new(general::prepare)),
        #[cfg(feature = "peers")]
        full("LuaJIT", Box::new(scripts::luajit)),
        #[cfg(feature = "peers")]
        Contender {
            name: "Rhai, at a smaller size",
            size: Size::Small,
            prepare: Box::new(scripts::rhai),
        },
    ])
}

/// The median times of Rust by hand and of `runner`. They take turns, so that both meet the same
/// load.
fn race(workload: Workload, contender: &Contender, mut runner: Runner) -> (f64, f64) {
    let mut baseline = by_hand::prepare(workload, contender.size);
    let rounds = if contender.size == Size::Full {
        ROUNDS
    } else {
        3
    };
    let (base, own): (Vec<_>, Vec<_>) = (0..rounds)
        .map(|_| {
            let ((base, expected), (own, found)) = (baseline(), runner());
            assert!(
                contender.size == Size::Small || expected == Some(workload.checksum()),
                "{workload} by hand"
            );
            assert!(
                found.is_none() || found == expected,
                "{workload} on {}: {found:?}",
                contender.name
            );
            (base, own)
        })
        .unzip();
    (common::median_ms(base), common::median_ms(own))
}

fn row(name: &str, cells: impl IntoIterator<Item = String>) {
    println!(
        "| {name:<34} |{}",
        cells
            .into_iter()
            .map(|cell| format!(" {cell:>7} |"))
            .collect::<String>()
    );
}

fn main() -> Result<(), r2ec::Error> {
    let chosen: Vec<_> = Workload::ALL
        .into_iter()
        .filter(|workload| common::is_chosen(&workload.to_string()))
        .collect();
    row(
        "Run time over Rust by hand",
        chosen.iter().map(ToString::to_string),
    );
    row("---", chosen.iter().map(|_| "---".into()));
    for (index, contender) in contenders()?.iter().enumerate() {
        let race = |&workload| {
            (contender.prepare)(workload).map(|runner| race(workload, contender, runner))
        };
        let times: Vec<_> = chosen.iter().map(race).collect();
        if index == 0 {
            row(
                "Rust by hand, in ms",
                times.iter().flatten().map(|(base, _)| format!("{base:.2}")),
            );
        }
        let ratio = |times: &Option<(f64, f64)>| {
            times.map_or(String::new(), |(base, own)| format!("{:.2}", own / base))
        };
        row(contender.name, times.iter().map(ratio));
    }
    let latencies: Vec<_> = chosen
        .iter()
        .map(|&workload| staged::latency(workload))
        .collect();
    row(
        "Generate and compile, in ms",
        latencies
            .iter()
            .map(|latency| format!("{:.2}", latency.from_generator)),
    );
    row(
        "The same from source text, in ms",
        latencies
            .iter()
            .map(|latency| format!("{:.2}", latency.from_text)),
    );
    Ok(())
}

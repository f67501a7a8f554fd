//! Times compiled code beside the plain Rust that it has to beat.

use std::fmt;
use std::hint::black_box;
use std::time::Instant;

/// The time that each side takes for one piece of work, in nanoseconds.
pub struct Contest {
    name: String,
    staged: f64,
    rust: f64,
}

impl Contest {
    /// The head of a table whose rows are contests.
    pub const HEADING: &str = "| Job | r2ec, ns | Rust, ns | Ratio |\n|---|---|---|---|";

    /// Gives each side its best round of `calls` calls. The two take turns, so that both meet the
    /// same noise. A `quick` contest only shows that they run.
    pub fn new<A, B>(
        name: impl Into<String>,
        quick: bool,
        calls: u32,
        mut staged: impl FnMut() -> A,
        mut rust: impl FnMut() -> B,
    ) -> Self {
        let (rounds, calls) = if quick { (1, 1) } else { (41, calls) };
        let mut contest = Self {
            name: name.into(),
            staged: f64::INFINITY,
            rust: f64::INFINITY,
        };
        for _ in 0..rounds {
            contest.staged = contest.staged.min(round(calls, &mut staged));
            contest.rust = contest.rust.min(round(calls, &mut rust));
        }
        contest
    }
}

#[inline(never)]
fn round<T>(calls: u32, work: &mut impl FnMut() -> T) -> f64 {
    let started = Instant::now();
    for _ in 0..calls {
        black_box(work());
    }
    started.elapsed().as_secs_f64() * 1e9 / f64::from(calls)
}

impl fmt::Display for Contest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, staged, rust } = self;
        let ratio = staged / rust;
        write!(f, "| {name} | {staged:.1} | {rust:.1} | {ratio:.2} |")
    }
}

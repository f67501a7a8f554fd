//! Four jobs on a host's own data, each beside the plain Rust that it has to beat. They are the
//! examples of the same names.
//!
//! `cargo bench --bench jobs --features arrow`

#![forbid(unsafe_code)]

#[path = "../examples/jobs/contest.rs"]
mod contest;
#[path = "../examples/jobs/decoder.rs"]
mod decoder;
#[cfg(feature = "arrow")]
#[path = "../examples/jobs/query.rs"]
mod query;
#[path = "../examples/jobs/rules.rs"]
mod rules;
#[path = "../examples/jobs/signal.rs"]
mod signal;

fn main() -> Result<(), r2ec::Error> {
    // `cargo test --benches` passes no `--bench`, and only wants to see it run.
    let quick = !std::env::args().any(|argument| argument == "--bench");
    let jobs = [
        rules::contests,
        decoder::contests,
        #[cfg(feature = "arrow")]
        query::contests,
        signal::contests,
    ];
    println!("{}", contest::Contest::HEADING);
    for contests in jobs {
        for contest in contests(quick)? {
            println!("{contest}");
        }
    }
    Ok(())
}

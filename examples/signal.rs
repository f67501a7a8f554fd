//! Compiles a chain of biquad filters and a gain for an audio callback, and times them beside Rust
//! that takes its coefficients at run time.
//!
//! `cargo run --release --example signal`

#![forbid(unsafe_code)]

#[path = "jobs/contest.rs"]
mod contest;
#[path = "jobs/signal.rs"]
mod signal;

fn main() -> Result<(), r2ec::Error> {
    println!("{}", contest::Contest::HEADING);
    for contest in signal::contests(cfg!(debug_assertions))? {
        println!("{contest}");
    }
    Ok(())
}

#[test]
fn agrees_with_rust() -> Result<(), r2ec::Error> {
    signal::contests(true).map(drop)
}

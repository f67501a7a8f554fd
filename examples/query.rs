//! Compiles queries for the schema of an Arrow record batch, and times them beside the same queries
//! written by hand.
//!
//! `cargo run --release --features arrow --example query`

#![forbid(unsafe_code)]

#[path = "jobs/contest.rs"]
mod contest;
#[path = "jobs/query.rs"]
mod query;

fn main() -> Result<(), r2ec::Error> {
    println!("{}", contest::Contest::HEADING);
    for contest in query::contests(cfg!(debug_assertions))? {
        println!("{contest}");
    }
    Ok(())
}

#[test]
fn agrees_with_rust() -> Result<(), r2ec::Error> {
    query::contests(true).map(drop)
}

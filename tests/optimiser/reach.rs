//! The random programs have the shapes that calling conventions and typed reads can get wrong.

use r2ec_core::internal::infer::annotate;

use crate::random::DEFAULT_CASES;
use crate::support::generate::{Profile, program};

/// Each entry is a feature, how many of `total` programs have it, and the percentage that must.
pub fn assert_rates(rates: &[(&str, usize, usize)], total: usize) {
    let report = |(feature, count, percent): &(&str, usize, usize)| format!("{feature}: {count} of {total}, wanted {percent}%");
    rates.iter().for_each(|rate| println!("{}", report(rate)));
    let rare: Vec<_> = rates.iter().filter(|(_, count, percent)| count * 100 < percent * total).map(report).collect();
    assert!(rare.is_empty(), "too rare: {rare:#?}");
}

#[test]
fn dump() {
    let name = std::env::var("P").unwrap_or_default();
    for profile in [Profile::KERNELS, Profile::VARIANTS, Profile::PURE, Profile::UNTYPED, Profile::PLAIN, Profile::ANNOTATED] {
        for seed in crate::support::generate::seeds(DEFAULT_CASES).filter(|_| profile.name == name) {
            let text = program(seed, profile);
            println!("=== {seed}\n{text}");
            if std::env::var("A").is_ok() {
                println!("{}", annotate(&r2ec::check(&r2ec::parse(&text).unwrap()).unwrap()));
            }
        }
    }
}

//! Random programs. `R2EC_CASES` sets how many, and `R2EC_SEED` the first seed.

use crate::agree;
use crate::support::generate::{Profile, program, seeds};

/// As many as one run of rustc takes.
const BATCH: usize = 100;

#[test]
fn random_programs_agree() {
    let profile = |seed: u64| {
        if seed.is_multiple_of(2) {
            Profile::QUOTED
        } else {
            Profile::PLAIN
        }
    };
    let seeds: Vec<u64> = seeds(40).collect();
    let count = seeds.len() as u64;
    let mut tried = 0;
    for seeds in seeds.chunks(BATCH) {
        let trials = seeds.iter().filter_map(|&seed| {
            agree::trial(&format!("seed {seed}"), &program(seed, profile(seed)))
        });
        let trials: Vec<_> = trials.collect();
        agree::assert_all("random", &trials);
        tried += trials.len() as u64;
    }
    println!("{tried} programs agree");
    assert!(
        tried * 2 >= count,
        "only {tried} of {count} programs are suitable"
    );
}

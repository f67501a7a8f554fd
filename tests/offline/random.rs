//! Random programs. `R2EC_CASES` sets how many, and `R2EC_SEED` the first seed.

use crate::agree;
use crate::support::generate::{Style, program};

/// As many as one run of rustc takes.
const BATCH: usize = 100;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

#[test]
fn random_programs_agree() {
    let (first, count) = (setting("R2EC_SEED", 0), setting("R2EC_CASES", 40));
    let style = |seed: u64| if seed.is_multiple_of(2) { Style::Quoted } else { Style::Plain };
    let seeds: Vec<u64> = (first..first + count).collect();
    let mut tried = 0;
    for seeds in seeds.chunks(BATCH) {
        let trials =
            seeds.iter().filter_map(|&seed| agree::trial(&format!("seed {seed}"), &program(seed, style(seed))));
        let trials: Vec<_> = trials.collect();
        agree::assert_all("random", &trials);
        tried += trials.len() as u64;
    }
    println!("{tried} programs agree");
    assert!(tried * 2 >= count, "only {tried} of {count} programs are suitable");
}

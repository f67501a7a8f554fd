//! The paper's two theorems, and the agreement of the back ends, tested on random programs.
//!
//! `R2EC_CASES` sets how many programs of each profile are tried, and `R2EC_SEED` the first seed.
//! `R2EC_NATIVE=0` leaves machine code out, which is faster when only the checker has changed. A
//! run of one program prints it. A failure shows its seed and the program made small. For a long
//! run:
//!
//! ```text
//! R2EC_CASES=250_000 cargo test --release --test soundness -- --nocapture
//! ```

mod alone;
mod faults;
mod properties;
#[path = "../support/mod.rs"]
mod support;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use properties::{Failure, Seen};
use support::generate::{self, Profile, setting};

/// Failures of this many kinds are reported before a run stops.
const MAX_FAILURES: usize = 4;

fn examine(text: &str, seed: u64, profile: Profile) -> Result<Vec<Seen>, Failure> {
    let accepted = if profile.name == Profile::FAULTY.name {
        faults::accepted
    } else {
        properties::accepted
    };
    catch_unwind(AssertUnwindSafe(|| {
        properties::examine(text, |program| accepted(program, seed))
    }))
    .unwrap_or_else(|panic| {
        let message = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        Err(Failure::new("nothing panics", message.unwrap_or_default()))
    })
}

/// How often each thing was seen, among how many programs.
struct Tally(BTreeMap<Seen, u64>, u64);

impl Tally {
    /// Fails if too few programs show something for the run to mean much. Short runs are excused.
    fn expect(&self, seen: Seen, percent: u64) {
        let count = self.0.get(&seen).copied().unwrap_or(0);
        assert!(
            self.1 < 60 || count * 100 >= self.1 * percent,
            "only {count} of {} programs: {seen:?}",
            self.1
        );
    }
}

fn survey(profile: Profile, default_count: u64) -> Tally {
    let seeds = generate::seeds(default_count);
    let (first, count) = (seeds.start, seeds.end - seeds.start);
    if count == 1 {
        println!("{}", generate::program(first, profile));
    }
    let (next, tally, failures) = (
        AtomicU64::new(0),
        Mutex::new(BTreeMap::new()),
        Mutex::new(BTreeMap::new()),
    );
    let work = |current: &AtomicU64| {
        let offsets = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for offset in offsets
            .take_while(|&offset| offset < count && failures.lock().unwrap().len() < MAX_FAILURES)
        {
            let seed = first + offset;
            current.store(seed, Ordering::Relaxed);
            match examine(&generate::program(seed, profile), seed, profile) {
                Ok(seen) => seen
                    .into_iter()
                    .for_each(|seen| *tally.lock().unwrap().entry(seen).or_insert(0) += 1),
                Err(failure) => {
                    failures
                        .lock()
                        .unwrap()
                        .entry(failure.kind())
                        .or_insert((seed, 0))
                        .1 += 1
                }
            }
        }
    };
    on_every_core(work);
    let (tally, failures) = (tally.into_inner().unwrap(), failures.into_inner().unwrap());
    println!(
        "{count} {} programs from seed {first}: {tally:?}",
        profile.name
    );
    let reports: Vec<String> = failures
        .iter()
        .map(|(kind, &(seed, times))| report(profile, seed, kind, times))
        .collect();
    assert!(reports.is_empty(), "{}", reports.join("\n\n"));
    Tally(tally, count)
}

/// Runs copies of `work`, each of which tells the seed it is at, and names any seed that seems to
/// hang.
fn on_every_core(work: impl Fn(&AtomicU64) + Sync) {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let seeds: Vec<_> = (0..cores).map(|_| AtomicU64::new(u64::MAX)).collect();
    let (alive, all_ended) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        for (seed, alive) in seeds.iter().zip(vec![alive; cores]) {
            let work = &work;
            scope.spawn(move || {
                work(seed);
                seed.store(u64::MAX, Ordering::Relaxed);
                drop(alive);
            });
        }
        let mut before = Vec::new();
        while all_ended.recv_timeout(Duration::from_secs(20))
            == Err(mpsc::RecvTimeoutError::Timeout)
        {
            let now: Vec<_> = seeds
                .iter()
                .map(|seed| seed.load(Ordering::Relaxed))
                .filter(|&seed| seed != u64::MAX)
                .collect();
            now.iter()
                .filter(|seed| before.contains(*seed))
                .for_each(|seed| println!("R2EC_SEED={seed} is still running"));
            before = now;
        }
    });
}

fn report(profile: Profile, seed: u64, kind: &str, times: u64) -> String {
    println!("Shrinking seed {seed}, for which it is not true that {kind}");
    let small = generate::shrink(seed, profile, |text| {
        examine(text, seed, profile).is_err_and(|failure| failure.kind() == kind)
    });
    let failure = examine(&small, seed, profile)
        .err()
        .map_or("it passed when tried again".into(), |failure| {
            failure.to_string()
        });
    format!(
        "{times} failed like R2EC_SEED={seed} R2EC_CASES=1, which shrinks to\n\n{small}\n\n{failure}"
    )
}

#[test]
fn plain_programs() {
    let tally = survey(Profile::PLAIN, 120);
    tally.expect(Seen::Accepted, 100);
    tally.expect(Seen::Value, 70);
}

#[test]
fn quoted_programs() {
    let tally = survey(Profile::QUOTED, 60);
    tally.expect(Seen::Accepted, 100);
    tally.expect(Seen::StandsAlone, 90);
}

#[test]
fn staged_programs() {
    let tally = survey(Profile::STAGED, 120);
    tally.expect(Seen::Accepted, 70);
    tally.expect(Seen::StandsAlone, 10);
}

#[test]
fn leaky_programs() {
    let tally = survey(Profile::LEAKY, 300);
    tally.expect(Seen::Accepted, 30);
    tally.expect(Seen::Rejected, 8);
    tally.expect(Seen::WrongUnchecked, 1);
}

#[test]
fn faulty_programs() {
    let tally = survey(Profile::FAULTY, 100);
    tally.expect(Seen::Accepted, 70);
    tally.expect(Seen::Caught, 25);
    tally.expect(Seen::CaughtOutOfFuel, 25);
    tally.expect(Seen::StandsAlone, 40);
    tally.expect(Seen::Unfinished, 4);
}

#[test]
fn shrinking_keeps_the_failure_and_drops_most_else() {
    let seed = (0..)
        .find(|&seed| generate::program(seed, Profile::PLAIN).contains("while"))
        .unwrap();
    let small = generate::shrink(seed, Profile::PLAIN, |text| text.contains("while"));
    let whole = generate::program(seed, Profile::PLAIN);
    assert!(
        small.contains("while") && small.len() * 2 < whole.len(),
        "{whole}\nshrinks only to\n{small}"
    );
}

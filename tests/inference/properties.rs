//! Properties of inference on random programs. `R2EC_CASES` sets how many each test tries.

use r2ec_core::internal::infer::annotate;
use r2ec_core::{Checked, ErrorCode};

use crate::check;
use crate::random::{Features, program};

const PURE: Features = Features { stages: 1, hazards: false, annotations: false };

/// Fails with the shortest program about which `judge` complains.
fn for_all(features: Features, mut judge: impl FnMut(&str) -> Result<(), String>) -> u64 {
    let count = std::env::var("R2EC_CASES").map_or(200, |count| count.parse().expect("R2EC_CASES is a number"));
    let programs = (0..count).map(|seed| (seed, program(seed, features)));
    let failures: Vec<_> = programs.filter_map(|(seed, text)| Some((judge(&text).err()?, seed, text))).collect();
    if let Some((complaint, seed, text)) = failures.iter().min_by_key(|(.., text)| text.len()) {
        let seeds: Vec<_> = failures.iter().map(|(complaint, seed, _)| (seed, complaint.lines().next())).collect();
        panic!("of {count} programs {seeds:?} failed, such as {seed}:\n{text}\n{complaint}");
    }
    count
}

fn checks_again(checked: &Checked) -> Result<(), String> {
    let text = annotate(checked).to_string();
    check(&text).map(drop).map_err(|error| format!("annotated as\n{text}\n{error}"))
}

/// Whatever is rejected is rejected by inference, for its scopes. Both verdicts must be common.
fn kernel_agrees(features: Features) {
    let mut accepted = 0;
    let count = for_all(features, |text| match check(text) {
        Ok(checked) => {
            accepted += 1;
            checks_again(&checked)
        }
        Err(error) if error.code().as_str().starts_with("scope-") => Ok(()),
        Err(error) if features.annotations && error.code() == ErrorCode::TypeMismatch => Ok(()),
        Err(error) => Err(error.to_string()),
    });
    assert!((count / 10..=count - count / 20).contains(&accepted), "{accepted} of {count} were accepted");
}

#[test]
fn pure_programs_of_two_levels_are_accepted() {
    for_all(PURE, |text| checks_again(&check(text).map_err(|error| error.to_string())?));
}

#[test]
fn the_kernel_agrees_about_programs_with_state() {
    kernel_agrees(Features { hazards: true, ..PURE });
}

#[test]
fn the_kernel_agrees_about_programs_of_four_levels() {
    kernel_agrees(Features { stages: 3, hazards: true, ..PURE });
}

#[test]
fn the_kernel_agrees_about_programs_with_arbitrary_annotations() {
    kernel_agrees(Features { stages: 2, hazards: true, annotations: true });
}

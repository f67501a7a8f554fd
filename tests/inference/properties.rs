//! Properties of inference on random programs. `R2EC_CASES` sets how many each test tries, and
//! `R2EC_SEED` the first seed.

use r2ec_core::internal::infer::annotate;
use r2ec_core::{Checked, ErrorCode};

use crate::check;
use crate::support::generate::{Profile, program, seeds, shrink};

/// Fails with the shortest program about which `judge` complains, made shorter still.
fn for_all(profile: Profile, mut judge: impl FnMut(&str) -> Result<(), String>) -> u64 {
    let count = seeds(200).count() as u64;
    let programs = seeds(200).map(|seed| (seed, program(seed, profile)));
    let failures: Vec<_> = programs
        .filter_map(|(seed, text)| Some((judge(&text).err()?, seed, text)))
        .collect();
    if let Some((complaint, seed, _)) = failures.iter().min_by_key(|(.., text)| text.len()) {
        let seeds: Vec<_> = failures
            .iter()
            .map(|(complaint, seed, _)| (seed, complaint.lines().next()))
            .collect();
        let is_alike = |other: String| other.lines().next() == complaint.lines().next();
        let text = shrink(*seed, profile, |text| judge(text).is_err_and(is_alike));
        let complaint = judge(&text).unwrap_err();
        panic!("of {count} programs {seeds:?} failed, such as {seed}:\n{text}\n{complaint}");
    }
    count
}

fn checks_again(checked: &Checked) -> Result<(), String> {
    let text = annotate(checked).to_string();
    check(&text)
        .map(drop)
        .map_err(|error| format!("annotated as\n{text}\n{error}"))
}

/// Whatever is rejected is rejected by inference, for its scopes. Both verdicts must be common.
fn kernel_agrees(profile: Profile) {
    let mut accepted = 0;
    let count = for_all(profile, |text| match check(text) {
        Ok(checked) => {
            accepted += 1;
            checks_again(&checked)
        }
        Err(error) if error.code().as_str().starts_with("scope-") => Ok(()),
        Err(error)
            if profile.name == Profile::ANNOTATED.name
                && error.code() == ErrorCode::TypeMismatch =>
        {
            Ok(())
        }
        Err(error) => Err(error.to_string()),
    });
    println!(
        "{accepted} of {count} {} programs were accepted",
        profile.name
    );
    assert!(
        (count / 10..=count - count / 20).contains(&accepted),
        "{accepted} of {count} were accepted"
    );
}

#[test]
fn pure_programs_of_two_levels_are_accepted() {
    for_all(Profile::PURE, |text| {
        checks_again(&check(text).map_err(|error| error.to_string())?)
    });
}

#[test]
fn the_kernel_agrees_about_programs_with_state() {
    kernel_agrees(Profile::HAZARDOUS);
}

#[test]
fn the_kernel_agrees_about_programs_of_four_levels() {
    kernel_agrees(Profile::FOUR_LEVELS);
}

#[test]
fn the_kernel_agrees_about_programs_with_arbitrary_annotations() {
    kernel_agrees(Profile::ANNOTATED);
}

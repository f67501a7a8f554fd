//! Every suitable program under `tests/cases`.

use std::fs;
use std::path::Path;

use crate::agree;
use crate::support::files::files;

/// Takes every other file, so that the two halves compile side by side.
fn agree_from(first: usize) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let mut trials = Vec::new();
    for path in files(&root, "r2ec").iter().skip(first).step_by(2) {
        let name = path.strip_prefix(&root).unwrap().to_string_lossy();
        let trial = fs::read_to_string(path)
            .ok()
            .and_then(|text| agree::trial(&name, &text));
        assert!(
            trial.is_some() || !name.starts_with("emit"),
            "{name} was written for this test, and is left out"
        );
        trials.extend(trial);
    }
    println!("{} programs", trials.len());
    assert!(
        trials.len() >= 50,
        "only {} programs are suitable",
        trials.len()
    );
    agree::assert_all(&format!("cases{first}"), &trials);
}

#[test]
fn half_of_the_cases_agree() {
    agree_from(0);
}

#[test]
fn the_other_half_agree() {
    agree_from(1);
}

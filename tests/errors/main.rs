//! What the checker tells users about each file under `tests/cases`.
//!
//! A case that is rejected or warned about has a snapshot of the program beside its messages. To
//! accept new or changed ones, run `INSTA_UPDATE=always cargo test --test errors` and read the
//! difference. A case that is accepted must check again with its inferred annotations written out.

mod annotated;
mod built;
mod scale;
#[path = "../support/mod.rs"]
mod support;

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use crate::support::files::files;
use libtest_mimic::{Arguments, Failed, Trial};
use r2ec_core::internal::source::Source;
use r2ec_core::internal::syntax::parse_source;

const SNAPSHOTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/errors/snapshots");
const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases");

fn main() -> std::process::ExitCode {
    let files = files(Path::new(CASES), "r2ec");
    let snapshots: HashSet<_> = files.iter().map(|path| snapshot_name(path)).collect();
    let mut trials = vec![Trial::test("every_snapshot_has_a_case", move || {
        no_strays(&snapshots)
    })];
    trials.extend(
        files
            .into_iter()
            .map(|path| Trial::test(snapshot_name(&path), move || case(&path))),
    );
    trials.push(Trial::test(
        "random_programs_check_again",
        annotated::random_programs_check_again,
    ));
    trials.extend(built::trials().into_iter().chain(scale::trials()));
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn snapshot_name(case: &Path) -> String {
    case.strip_prefix(CASES)
        .unwrap()
        .with_extension("")
        .to_string_lossy()
        .replace(['/', '\\'], "__")
}

fn no_strays(names: &HashSet<String>) -> Result<(), Failed> {
    let mut strays = files(Path::new(SNAPSHOTS), "snap");
    strays.retain(|path| !names.contains(&*path.file_stem().unwrap().to_string_lossy()));
    if strays.is_empty() {
        Ok(())
    } else {
        Err(format!("delete {strays:?}").into())
    }
}

fn case(path: &Path) -> Result<(), Failed> {
    let (name, text) = (snapshot_name(path), fs::read_to_string(path)?);
    let source = Source::new(path.file_name().unwrap().to_string_lossy(), &text);
    let messages = match parse_source(&source).and_then(|program| r2ec_core::check(&program)) {
        Err(error) => error.to_string(),
        Ok(program) => {
            annotated::checks_again(&program)?;
            program
                .warnings()
                .iter()
                .map(ToString::to_string)
                .collect::<Vec<_>>()
                .join("\n\n")
        }
    };
    if !messages.is_empty() || Path::new(SNAPSHOTS).join(format!("{name}.snap")).exists() {
        insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(name, format!("{}\n\n{messages}", text.trim_end()));
        });
    }
    Ok(())
}

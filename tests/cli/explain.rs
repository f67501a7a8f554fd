//! Each explanation's wrong program gives its code, and the right one does not. Those in Rust are
//! doctests.

use libtest_mimic::Trial;
use r2ec::ErrorCode;

use crate::process::{BACKENDS, r2ec};

const EXPLANATIONS: &str = include_str!("../../r2ec/src/cli/explanations.md");

pub fn trials() -> Vec<Trial> {
    ErrorCode::ALL
        .iter()
        .map(|&code| crate::trial(&format!("cli::explain::{code}"), move || test(code)))
        .collect()
}

fn test(code: ErrorCode) {
    let section = EXPLANATIONS
        .split("\n## ")
        .find_map(|section| section.strip_prefix(&format!("{code}\n\n")))
        .unwrap();
    let summary = section.lines().next().unwrap();
    assert!(
        r2ec(&format!("explain error[{code}]:"), "")
            .quiet()
            .contains(summary)
    );
    assert!(r2ec("explain", "").quiet().contains(summary));
    let blocks: Vec<_> = section
        .split("```")
        .skip(1)
        .step_by(2)
        .map(|block| block.split_once('\n').unwrap())
        .collect();
    let [(fence, wrong), (_, right)] = blocks[..] else {
        return assert_eq!(code, ErrorCode::Internal);
    };
    let Some(arguments) = fence.strip_prefix("text ") else {
        return assert!(wrong.contains(&format!("ErrorCode::{code:?}")));
    };
    for backend in BACKENDS
        .into_iter()
        .skip(usize::from(arguments.contains("--unchecked")))
    {
        let arguments = format!("{arguments} --backend {backend} -");
        let complaint = r2ec(&arguments, wrong).err;
        assert!(
            complaint.contains(&format!("[{code}]")),
            "{backend}: {complaint}"
        );
        r2ec(&arguments, right).quiet();
    }
}

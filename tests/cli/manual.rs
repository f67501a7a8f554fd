//! The errors and shell sessions that the manual shows are what the command really prints.
//!
//! | Fence | The block holds |
//! |---|---|
//! | `text error` | what `r2ec check -` says about the `r2ec` block before it |
//! | `text shell` | a line `$ echo 'INPUT' \| r2ec ARGUMENTS`, then what that prints |
//!
//! An error is shown either whole or as its first line alone.

use std::fs;
use std::path::Path;

use libtest_mimic::Trial;

use crate::process::{Finished, r2ec};

/// A fenced block of a page.
#[derive(Clone)]
struct Block {
    line: usize,
    /// The words after the opening backticks.
    fence: String,
    text: String,
}

pub fn trials() -> Vec<Trial> {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    let mut pages: Vec<_> = fs::read_dir(docs)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    pages.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.sort();

    let mut trials = Vec::new();
    for page in pages {
        let mut previous = None;
        for block in blocks(&fs::read_to_string(&page).unwrap()) {
            let name = format!(
                "cli::manual::{}:{}",
                page.file_name().unwrap().display(),
                block.line
            );
            let before = previous.replace(block.clone());
            match block.fence.as_str() {
                "text error" => {
                    trials.push(crate::trial(&name, move || test_error(before, &block.text)))
                }
                "text shell" => trials.push(crate::trial(&name, move || test_session(&block.text))),
                _ => {}
            }
        }
    }
    assert!(
        !trials.is_empty(),
        "the manual shows no error and no session"
    );
    trials
}

fn blocks(page: &str) -> Vec<Block> {
    let (mut lines, mut blocks) = ((1..).zip(page.lines()), Vec::new());
    while let Some((line, fence)) =
        lines.find_map(|(line, text)| Some((line, text.strip_prefix("```")?)))
    {
        let body = lines
            .by_ref()
            .map(|(_, text)| text)
            .take_while(|text| *text != "```");
        blocks.push(Block {
            line,
            fence: fence.to_owned(),
            text: body.flat_map(|text| [text, "\n"]).collect(),
        });
    }
    blocks
}

fn test_error(before: Option<Block>, shown: &str) {
    let program = before
        .filter(|block| block.fence == "r2ec")
        .expect("an error should follow its program");
    assert_error(&r2ec("check -", program.text), shown);
}

fn test_session(session: &str) {
    let (command, shown) = session.split_once('\n').unwrap();
    let parts = command
        .strip_prefix("$ echo '")
        .and_then(|rest| rest.split_once("' | r2ec "));
    let (input, arguments) = parts.expect("a session should start with `$ echo 'INPUT' | r2ec`");
    let finished = r2ec(arguments, input);
    if shown.starts_with("error") {
        assert_error(&finished, shown);
    } else {
        assert_eq!(finished.quiet().trim_end(), shown.trim_end());
    }
}

fn assert_error(finished: &Finished, shown: &str) {
    assert_ne!(finished.status, 0, "it was accepted");
    let (printed, shown) = (finished.err.trim_end(), shown.trim_end());
    let compared = if shown.contains('\n') {
        printed
    } else {
        printed.lines().next().unwrap_or_default()
    };
    assert_eq!(compared, shown);
}

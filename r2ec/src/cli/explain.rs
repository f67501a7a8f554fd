//! `r2ec explain`.

use super::failure::{CommandFailure, Outcome};
use crate::ErrorCode;

/// A section for each code. The tests run every program in it, with the command on its fence.
const EXPLANATIONS: &str = include_str!("explanations.md");

pub fn explain(code: Option<&str>) -> Outcome<String> {
    let Some(given) = code else {
        return Ok(summary());
    };
    // People paste the whole of `error[code]:`.
    let code = given
        .split(['[', ']'])
        .nth(1)
        .unwrap_or(given)
        .to_lowercase();
    let unknown = || {
        CommandFailure::Usage(format!(
            "`{given}` is not an error code; `r2ec explain` lists them"
        ))
    };
    Ok(format!(
        "{code}\n\n{}",
        plain_text(section(&code).ok_or_else(unknown)?)
    ))
}

fn section(code: &str) -> Option<&'static str> {
    let mut sections = EXPLANATIONS
        .split("\n## ")
        .skip(1)
        .filter_map(|section| section.split_once("\n\n"));
    sections
        .find(|(heading, _)| *heading == code)
        .map(|(_, body)| body)
}

fn summary() -> String {
    let first_line = |code: &ErrorCode| {
        section(code.as_str())
            .and_then(|body| body.lines().next())
            .unwrap_or_default()
    };
    ErrorCode::ALL
        .iter()
        .map(|code| format!("{code:<23}{}\n", first_line(code)))
        .collect()
}

/// Indents code blocks, in place of their fences, and drops the lines that only doctests need.
fn plain_text(markdown: &str) -> String {
    let (mut text, mut fenced) = (String::new(), false);
    for line in markdown.lines() {
        if line.starts_with("```") {
            fenced = !fenced;
        } else if !(fenced && line.starts_with("# ")) {
            text.extend([if fenced { "    " } else { "" }, line, "\n"]);
        }
    }
    text
}

//! Gathers lines into inputs.
//!
//! An input ends as soon as it parses, so `;;` is optional. The exception is one whose last line is
//! indented or is a case of a match: more may follow, so it waits for a line that does not continue
//! it.

use r2ec_core::internal::syntax::is_incomplete;

use super::lines::{Line, LineReader};
use crate::cli::failure::Outcome;

pub struct ReplInput {
    pub text: String,
    /// The number of its first line.
    pub line: usize,
}

pub struct InputReader {
    lines: LineReader,
    /// A line that ended one input by starting the next.
    held: Option<Line>,
    next_line: usize,
}

impl InputReader {
    pub fn new(lines: LineReader) -> Self {
        Self {
            lines,
            held: None,
            next_line: 1,
        }
    }

    pub fn next(&mut self) -> Outcome<Option<ReplInput>> {
        let mut text = String::new();
        loop {
            let prompt = if text.is_empty() { "r2ec> " } else { "  ... " };
            match self
                .held
                .take()
                .map_or_else(|| self.lines.read(prompt), Ok)?
            {
                Line::Cancel => text.clear(),
                Line::End if text.is_empty() => return Ok(None),
                Line::Text(line) if text.is_empty() && line.trim().is_empty() => {
                    self.next_line += 1
                }
                Line::Text(line) if text.is_empty() || continues(&line) || is_unfinished(&text) => {
                    let open_ended =
                        !text.is_empty() && continues(&line) && !line.trim_end().ends_with(";;");
                    text.extend([&line, "\n"]);
                    if !open_ended && !is_unfinished(&text) {
                        break;
                    }
                }
                next => {
                    self.held = Some(next);
                    break;
                }
            }
        }
        self.lines.remember(&text);
        let line = self.next_line;
        self.next_line += text.lines().count();
        Ok(Some(ReplInput { text, line }))
    }
}

/// The `:command` that starts an input, if any, and the rest.
pub fn split_command(text: &str) -> (&str, &str) {
    let start = text.trim_start();
    if !start.starts_with(':') {
        return ("", text);
    }
    start.split_at(
        start
            .find(|letter: char| letter.is_whitespace() || letter == ';')
            .unwrap_or(start.len()),
    )
}

fn is_unfinished(text: &str) -> bool {
    let (command, rest) = split_command(text);
    matches!(command, "" | ":type" | ":t" | ":annotate" | ":a") && is_incomplete(rest)
}

fn continues(line: &str) -> bool {
    let first_word = line.split_whitespace().next();
    first_word.is_some_and(|word| {
        line.starts_with([' ', '\t', '|'])
            || matches!(word, "and" | "in" | "then" | "else" | "with" | ";;")
    })
}

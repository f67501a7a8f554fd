//! Lines, from an editor on a terminal and plainly from a pipe.

use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;

use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use crate::cli::failure::{CommandFailure, Outcome};

pub enum Line {
    Text(String),
    /// Ctrl-C.
    Cancel,
    End,
}

pub struct LineReader {
    editor: Option<DefaultEditor>,
    history: Option<PathBuf>,
}

impl LineReader {
    pub fn open() -> Outcome<Self> {
        let mut editor = io::stdin()
            .is_terminal()
            .then(DefaultEditor::new)
            .transpose()
            .map_err(unreadable)?;
        let history = std::env::home_dir().map(|home| home.join(".r2ec_history"));
        if let (Some(editor), Some(history)) = (&mut editor, &history) {
            // There is none the first time.
            let _ = editor.load_history(history);
        }
        Ok(Self { editor, history })
    }

    pub fn is_interactive(&self) -> bool {
        self.editor.is_some()
    }

    pub fn read(&mut self, prompt: &str) -> Outcome<Line> {
        let Some(editor) = &mut self.editor else {
            let mut bytes = Vec::new();
            let count = io::stdin()
                .lock()
                .read_until(b'\n', &mut bytes)
                .map_err(|cause| unreadable(cause.into()))?;
            let text = String::from_utf8_lossy(&bytes);
            let text = text
                .trim_start_matches('\u{feff}')
                .trim_end_matches(['\r', '\n']);
            return Ok(if count == 0 {
                Line::End
            } else {
                Line::Text(text.into())
            });
        };
        match editor.readline(prompt) {
            Ok(text) => Ok(Line::Text(text)),
            Err(ReadlineError::Interrupted) => Ok(Line::Cancel),
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(cause) => Err(unreadable(cause)),
        }
    }

    /// History is a convenience: a home that cannot be written must not end the session.
    pub fn remember(&mut self, input: &str) {
        if let Some(editor) = &mut self.editor {
            let _ = editor.add_history_entry(input.trim_end());
            let _ = self
                .history
                .as_ref()
                .map(|history| editor.append_history(history));
        }
    }
}

fn unreadable(cause: ReadlineError) -> CommandFailure {
    CommandFailure::Unreadable("-".into(), io::Error::other(cause))
}

//! Standard output and standard error. Nothing here panics when they are closed.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::ColorChoice;
use r2ec_core::internal::diagnostic::{Colour, render};

use super::arguments::MessageFormat;
use super::failure::{CommandFailure, Outcome};
use super::json;
use crate::Diagnostic;

#[derive(Clone)]
pub struct Console {
    format: MessageFormat,
    colour: Colour,
    on_terminal: bool,
    /// Whether the program has printed part of a line.
    mid_line: Arc<AtomicBool>,
}

impl Console {
    pub fn new(format: MessageFormat, choice: ColorChoice) -> Self {
        let coloured = match choice {
            ColorChoice::Auto => {
                anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never
            }
            ColorChoice::Always => true,
            ColorChoice::Never => false,
        };
        let colour = if coloured {
            Colour::Always
        } else {
            Colour::Never
        };
        Self {
            format,
            colour,
            on_terminal: io::stdout().is_terminal(),
            mid_line: Arc::default(),
        }
    }

    /// What a running program prints.
    pub fn print(&self, text: &str) -> io::Result<()> {
        if !text.is_empty() {
            self.mid_line
                .store(!text.ends_with('\n'), Ordering::Relaxed);
        }
        io::stdout().write_all(text.as_bytes())?;
        if self.on_terminal {
            io::stdout().flush()
        } else {
            Ok(())
        }
    }

    /// A result, on a line of its own.
    pub fn line(&self, text: impl Display) -> Outcome {
        let text = text.to_string();
        self.end_line()
            .and_then(|()| writeln!(io::stdout(), "{}", text.trim_end_matches('\n')))
            .map_err(CommandFailure::Unwritable)
    }

    fn end_line(&self) -> io::Result<()> {
        if self.mid_line.load(Ordering::Relaxed) {
            self.print("\n")
        } else {
            Ok(())
        }
    }

    pub fn diagnostics(&self, diagnostics: &[Diagnostic]) {
        for diagnostic in diagnostics {
            match self.format {
                MessageFormat::Human => {
                    self.complain(format_args!("{}\n", render(diagnostic, self.colour)))
                }
                MessageFormat::Json => self.complain(json::diagnostic(diagnostic)),
            }
        }
    }

    pub fn report(&self, failure: &CommandFailure) {
        match (failure, self.format) {
            (CommandFailure::Program(error), _) => self.diagnostics(error.diagnostics()),
            (_, MessageFormat::Human) => self.complain(format_args!("error: {failure}")),
            (_, MessageFormat::Json) => self.complain(json::plain(&failure.to_string())),
        }
    }

    /// Reports the failure that ends the process.
    pub fn fail(&self, failure: &CommandFailure) -> ExitCode {
        if failure.is_closed_pipe() {
            return ExitCode::SUCCESS;
        }
        self.report(failure);
        ExitCode::from(failure.status())
    }

    /// If standard error fails, there is nowhere left to say so.
    fn complain(&self, text: impl Display) {
        let _ = if self.on_terminal {
            self.end_line()
        } else {
            io::stdout().flush()
        };
        let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
    }
}

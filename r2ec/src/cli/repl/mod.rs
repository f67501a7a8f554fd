//! `r2ec repl`.

mod input;
mod lines;
mod session;

use std::path::Path;

use r2ec_core::internal::source::Source;
use r2ec_core::internal::syntax;

use self::input::InputReader;
use self::lines::LineReader;
use self::session::ReplSession;
use super::arguments::EngineArguments;
use super::commands;
use super::console::Console;
use super::failure::{CommandFailure, Outcome};
use crate::InterruptHandle;

const HELP: &str = "\
Enter a definition or an expression. Definitions persist, and quotations may mention them.
An unfinished input goes on over more lines. After indented lines, end it with `;;` or an empty line.

  :type EXPRESSION       Its type, without running it
  :annotate EXPRESSION   It, or the definition of a name, with everything inferred written out
  :load FILE             Run a file and keep its definitions
  :help                  This text
  :quit                  Leave; so does Ctrl-D

Ctrl-C stops the running program, or drops the input so far.";

pub fn start(running: &EngineArguments, console: &Console) -> Outcome {
    let interrupt = InterruptHandle::new();
    let engine = commands::engine(running, console)
        .interrupt(&interrupt)
        .build()?;
    let handle = interrupt.clone();
    ctrlc::set_handler(move || handle.interrupt())
        .map_err(|cause| CommandFailure::Usage(cause.to_string()))?;
    let lines = LineReader::open()?;
    if lines.is_interactive() {
        console.line(concat!(
            "r2ec ",
            env!("CARGO_PKG_VERSION"),
            ". Enter :help for help."
        ))?;
    }
    let (mut inputs, mut definitions) =
        (InputReader::new(lines), ReplSession::new(&engine, console));
    while let Some(input) = inputs.next()? {
        interrupt.reset();
        let (command, argument) = input::split_command(&input.text);
        // Blanks in place of the command keep columns true.
        let text = format!(
            "{}{argument}",
            " ".repeat(input.text.len() - argument.len())
        );
        let parse = || {
            syntax::parse_source(&Source::excerpt("<repl>", text, input.line, 1))
                .map_err(CommandFailure::from)
        };
        let outcome = match command {
            "" => parse().and_then(|expr| definitions.enter(&expr)),
            ":type" | ":t" | ":annotate" | ":a" | ":load" | ":l" if argument.trim().is_empty() => {
                Err(CommandFailure::Usage(format!(
                    "`{command}` needs an argument; see `:help`"
                )))
            }
            ":type" | ":t" => parse().and_then(|expr| definitions.show_type(&expr)),
            ":annotate" | ":a" => parse().and_then(|expr| definitions.annotate(&expr)),
            ":load" | ":l" => {
                commands::read(file_name(argument)).and_then(|expr| definitions.enter(&expr))
            }
            ":help" | ":h" | ":?" => console.line(HELP),
            ":quit" | ":q" => break,
            _ => Err(CommandFailure::Usage(format!(
                "there is no command `{command}`; see `:help`"
            ))),
        };
        match outcome {
            Err(failure)
                if failure.is_closed_pipe() || matches!(failure, CommandFailure::Unwritable(_)) =>
            {
                return Err(failure);
            }
            Err(failure) => console.report(&failure),
            Ok(()) => {}
        }
    }
    Ok(())
}

fn file_name(argument: &str) -> &Path {
    Path::new(
        argument
            .trim()
            .trim_end_matches(";;")
            .trim_end()
            .trim_matches('"'),
    )
}

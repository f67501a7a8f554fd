//! The `r2ec` command. It is in the library so that the REPL can use the engine's private parts.

mod arguments;
mod commands;
mod console;
mod explain;
mod failure;
mod json;
mod repl;

use std::process::ExitCode;

use clap::Parser;

use arguments::{Arguments, Command};
use console::Console;

/// Runs the command that the process's arguments give.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let console = Console::new(arguments.message_format, arguments.color);
    let outcome = match arguments.command {
        Command::Run(run) => commands::run(&run, &console),
        Command::Check(check) => commands::check(&check, &console),
        Command::Emit(emit) => commands::emit(&emit, &console),
        Command::Repl(running) => repl::start(&running, &console),
        Command::Explain { code } => {
            explain::explain(code.as_deref()).and_then(|text| console.line(text))
        }
    };
    outcome.map_or_else(|failure| console.fail(&failure), |()| ExitCode::SUCCESS)
}

//! The `r2ec` command, as a process.
//!
//! Cargo gives a test only its own package's binaries, so this one starts itself as the command.

mod commands;
mod explain;
mod manual;
mod process;
mod repl;

use std::process::ExitCode;

use libtest_mimic::{Arguments, Trial};

fn main() -> ExitCode {
    if std::env::var_os(process::AS_COMMAND).is_some() {
        return r2ec::cli::main();
    }
    let trials = [
        commands::trials(),
        repl::trials(),
        explain::trials(),
        manual::trials(),
    ];
    libtest_mimic::run(
        &Arguments::from_args(),
        trials.into_iter().flatten().collect(),
    )
    .exit_code()
}

fn trial(name: &str, test: impl FnOnce() + Send + 'static) -> Trial {
    Trial::test(name, || {
        test();
        Ok(())
    })
}

/// Defines test functions, and `trials`, which lists them.
macro_rules! trials {
    ($($(#[$attribute:meta])* fn $name:ident() $body:block)*) => {
        $($(#[$attribute])* fn $name() $body)*

        pub fn trials() -> Vec<libtest_mimic::Trial> {
            vec![$($(#[$attribute])* crate::trial(concat!(module_path!(), "::", stringify!($name)), $name)),*]
        }
    };
}
use trials;

//! Flags and help.

use std::path::PathBuf;

use clap::{Args, ColorChoice, Parser, Subcommand, ValueEnum};
use r2ec_core::internal::emit::is_rust_name;
use r2ec_core::internal::machine::Limits;

use crate::{Backend, Engine, EngineBuilder};

const EXAMPLES: &str = "\
Examples:
  echo 'run .< 6 * 7 >.' | r2ec run -       Run a program from standard input
  r2ec check --annotate power.r2ec          Show the scopes that were inferred
  r2ec emit --rust --name cube power.r2ec   Write the generated code as Rust
  r2ec explain scope-escape                 Learn what an error means

Exit status: 0 success, 1 rejected, 2 bad usage or unreadable file, 3 run-time error.";

/// Checks and runs programs that write programs.
#[derive(Parser)]
#[command(name = "r2ec", bin_name = "r2ec", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// How errors and warnings are written to standard error
    #[arg(long, global = true, value_name = "FORMAT", default_value = "human")]
    pub message_format: MessageFormat,
    /// When to colour them; `auto` is on a terminal, unless NO_COLOR is set
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    pub color: ColorChoice,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    /// With source lines
    Human,
    /// One JSON object a line
    Json,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check a program, run it and print its value
    #[command(after_help = "Example:\n  r2ec run --fuel 1000000 untrusted.r2ec")]
    Run(RunArguments),
    /// Check a program and print its type
    #[command(after_help = "Example:\n  r2ec check --annotate power.r2ec")]
    Check(CheckArguments),
    /// Run a program whose result is code, and print that code as a standalone program
    #[command(after_help = "Example:\n  r2ec emit --rust --name cube power.r2ec > cube.rs")]
    Emit(EmitArguments),
    /// Try definitions and expressions one at a time
    #[command(after_help = "Example:\n  echo '.< 1 + 2 >.' | r2ec repl")]
    Repl(EngineArguments),
    /// Explain an error code, with a wrong and a right program
    #[command(after_help = "Example:\n  r2ec explain scope-escape")]
    Explain {
        /// The code in `error[...]`; leave it out for a list
        code: Option<String>,
    },
}

#[derive(Args)]
pub struct RunArguments {
    #[command(flatten)]
    pub running: EngineArguments,
    /// Skip the check and use the reference interpreter, to see what would go wrong
    #[arg(long)]
    pub unchecked: bool,
    /// The program, or `-` for standard input
    pub file: PathBuf,
}

#[derive(Args)]
pub struct CheckArguments {
    /// Print the program with everything that was inferred written out
    #[arg(long)]
    pub annotate: bool,
    /// Infer nothing: judge a fully annotated term by the paper's rules alone
    #[arg(long, conflicts_with = "annotate")]
    pub kernel: bool,
    /// The program, or `-` for standard input
    pub file: PathBuf,
}

#[derive(Args)]
pub struct EmitArguments {
    /// Print a function in safe Rust
    #[arg(long, group = "form")]
    pub rust: bool,
    /// The name of that function
    #[arg(long, requires = "rust", default_value = "generated", value_parser = rust_name)]
    pub name: String,
    /// Print what the optimiser makes of the code
    #[arg(long, group = "form", alias = "optimized")]
    pub optimised: bool,
    /// Print its machine code
    #[arg(long, group = "form")]
    pub assembly: bool,
    #[command(flatten)]
    pub running: EngineArguments,
    /// The program, or `-` for standard input
    pub file: PathBuf,
}

#[derive(Args)]
pub struct EngineArguments {
    /// What runs the program [default: native, where it can start]
    #[arg(long)]
    pub backend: Option<BackendName>,
    /// Stop with `out-of-fuel` after this much work
    #[arg(long, value_name = "N")]
    pub fuel: Option<u64>,
    /// The most memory that live values may take [default: 1024]
    #[arg(long, value_name = "MIB")]
    memory_limit: Option<usize>,
    /// The most stack that calls may take [default: 256]
    #[arg(long, value_name = "MIB")]
    stack_limit: Option<usize>,
    /// The most nodes that code may have when it is run or printed [default: 4194304]
    #[arg(long, value_name = "N")]
    code_size_limit: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum BackendName {
    /// Machine code
    Native,
    /// The paper's interpreter
    Reference,
}

fn rust_name(name: &str) -> Result<String, &'static str> {
    is_rust_name(name)
        .then(|| name.into())
        .ok_or("use letters, digits and `_`, and no Rust keyword")
}

impl EngineArguments {
    pub fn limits(&self) -> Limits {
        let default = Limits::default();
        let bytes = |mebibytes: usize| mebibytes.saturating_mul(1 << 20);
        Limits {
            fuel: self.fuel,
            memory: self.memory_limit.map_or(default.memory, bytes),
            stack: self.stack_limit.map_or(default.stack, bytes),
            code_size: self.code_size_limit.unwrap_or(default.code_size),
        }
    }

    pub fn engine(&self) -> EngineBuilder {
        let limits = self.limits();
        let builder = match self.backend {
            None => Engine::builder(),
            Some(BackendName::Native) => Engine::builder().backend(Backend::Native),
            Some(BackendName::Reference) => Engine::builder().backend(Backend::Reference),
        };
        let builder = builder
            .memory_limit(limits.memory)
            .stack_limit(limits.stack);
        limits.fuel.into_iter().fold(
            builder.code_size_limit(limits.code_size),
            EngineBuilder::fuel,
        )
    }
}

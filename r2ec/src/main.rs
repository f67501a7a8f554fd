//! The `r2ec` command.

fn main() -> std::process::ExitCode {
    r2ec::cli::main()
}

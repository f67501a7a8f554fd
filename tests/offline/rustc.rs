//! Compiles many pieces of Rust as one program, with warnings denied, and runs them.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// Ends what each piece prints, on both streams.
const END: &str = "\u{1}end\u{1}";
const PANICKED: &str = "\u{1}panicked\u{1}";

/// A module with a function `test`.
pub struct Piece {
    pub name: String,
    pub items: String,
    pub test: String,
    /// Bytes of stack to run it with.
    pub stack: usize,
}

#[derive(Debug)]
pub struct Run {
    pub out: String,
    pub error: String,
    pub panic: Option<String>,
}

/// Compiles the `main.rs` of `directory`.
pub fn rustc(directory: &Path, args: &[&str]) {
    let mut command = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
    let output = command
        .current_dir(directory)
        .args(["main.rs", "-D", "warnings"])
        .args(args)
        .output()
        .unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success(),
        "rustc {args:?} in {}:\n{complaint:.8000}",
        directory.display()
    );
}

/// An empty directory called `batch`. It is under `target`, and stays there.
pub fn directory(batch: &str) -> PathBuf {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("offline")
        .join(batch);
    let _ = fs::remove_dir_all(&directory);
    fs::create_dir_all(&directory).unwrap();
    directory
}

pub fn run<'a>(batch: &str, pieces: impl IntoIterator<Item = &'a Piece>) -> Vec<Run> {
    run_with(batch, "-g", pieces)
}

pub fn run_optimised<'a>(batch: &str, pieces: impl IntoIterator<Item = &'a Piece>) -> Vec<Run> {
    run_with(batch, "-O", pieces)
}

fn run_with<'a>(batch: &str, flag: &str, pieces: impl IntoIterator<Item = &'a Piece>) -> Vec<Run> {
    let pieces = Vec::from_iter(pieces);
    let directory = directory(batch);
    let (mut modules, mut calls) = (String::new(), String::new());
    for (
        index,
        Piece {
            name,
            items,
            test,
            stack,
        },
    ) in pieces.iter().enumerate()
    {
        let file = format!(
            "{index}_{}.rs",
            name.replace(|c: char| !c.is_ascii_alphanumeric(), "_")
        );
        fs::write(
            directory.join(&file),
            format!("{items}\npub fn test() {{\n{test}\n}}\n"),
        )
        .unwrap();
        writeln!(modules, "#[path = {file:?}] pub mod piece{index};").unwrap();
        writeln!(calls, "run(piece{index}::test, {stack});").unwrap();
    }
    let main = format!(
        r#"#![forbid(unsafe_code)]
        {modules}
        fn run(test: fn(), stack: usize) {{
            let _ = std::thread::Builder::new().stack_size(stack).spawn(test).unwrap().join();
            print!({END:?});
            eprint!({END:?});
        }}
        fn main() {{
            std::panic::set_hook(Box::new(|info| eprint!("{{}}{{info}}", {PANICKED:?})));
            {calls}
        }}"#
    );
    fs::write(directory.join("main.rs"), main).unwrap();
    rustc(&directory, &["--edition=2024", flag, "-o", "program.exe"]);
    rustc(&directory, &["--edition=2021", "--emit=metadata"]);

    let output = Command::new(directory.join("program.exe"))
        .output()
        .unwrap();
    let [out, error] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    let last = pieces
        .get(error.matches(END).count())
        .map(|piece| &piece.name);
    assert!(
        output.status.success(),
        "{last:?} aborted: {:?}",
        error.rsplit(END).next()
    );
    let each = |(out, error): (&str, &str)| {
        let (error, panic) = error
            .split_once(PANICKED)
            .map_or((error, None), |(error, panic)| (error, Some(panic)));
        Run {
            out: out.into(),
            error: error.into(),
            panic: panic.map(String::from),
        }
    };
    out.split_terminator(END)
        .zip(error.split_terminator(END))
        .map(each)
        .collect()
}

//! Starting the command.

use std::io::Write;
use std::process::{Command, Stdio};

pub const AS_COMMAND: &str = "R2EC_TEST_AS_COMMAND";
pub const BACKENDS: [&str; 2] = ["native", "reference"];

#[derive(Debug, PartialEq)]
pub struct Finished {
    pub status: i32,
    pub out: String,
    pub err: String,
}

/// `r2ec arguments`, with every stream piped.
pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command
        .args(arguments.split_whitespace())
        .env(AS_COMMAND, "1")
        .env_remove("CLICOLOR_FORCE");
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

pub fn finish(command: &mut Command, input: impl AsRef<[u8]>) -> Finished {
    let mut child = command.spawn().unwrap();
    // A command that reads nothing may have closed the pipe already.
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Finished {
        status: output.status.code().expect("it was killed by a signal"),
        out,
        err,
    }
}

pub fn r2ec(arguments: &str, input: impl AsRef<[u8]>) -> Finished {
    finish(&mut command(arguments), input)
}

impl Finished {
    /// Standard output, after a run with nothing to complain of.
    #[track_caller]
    pub fn quiet(self) -> String {
        assert_eq!((self.status, &*self.err), (0, ""));
        self.out
    }

    #[track_caller]
    pub fn fails(&self, status: i32, complaint: &str) {
        assert!(
            self.status == status && self.err.contains(complaint),
            "{self:#?}"
        );
    }
}

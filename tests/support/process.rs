//! Tests that measure or change the whole process, on Linux. Each runs again alone in a child
//! process.

#![allow(dead_code, reason = "each test program uses a part")]

use std::process::Command;
use std::{env, fs, thread};

const ALONE: &str = "R2EC_TEST_ALONE";

/// Runs `test` in a process where no other test runs.
pub fn alone(test: impl FnOnce()) {
    if env::var_os(ALONE).is_some() {
        return test();
    }
    let name = thread::current().name().unwrap().to_owned();
    let mut child = Command::new(env::current_exe().unwrap());
    let output = child
        .args(["--exact", &name, "--include-ignored", "--nocapture"])
        .env(ALONE, "1")
        .output()
        .unwrap();
    let [printed, errors] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(
        output.status.success() && printed.contains("ok. 1 passed"),
        "{}\n{printed}\n{errors}",
        output.status
    );
}

/// A line of the process's status, such as `VmRSS`, in bytes.
pub fn status(key: &str) -> usize {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix(key))
        .unwrap();
    line.trim_matches(|c: char| !c.is_ascii_digit())
        .parse::<usize>()
        .unwrap()
        << 10
}

/// The process's memory mappings, one a line.
pub fn mappings() -> String {
    fs::read_to_string("/proc/self/maps").unwrap()
}

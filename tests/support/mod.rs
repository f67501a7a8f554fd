//! What several test binaries share. Each includes it with `#[path]`.

#![allow(dead_code, reason = "each binary uses a part")]

pub mod files;
pub mod generate;
pub mod nested;
pub mod outcome;

//! What only the native back end has: its collector, its stack, lending and sharing.

#![cfg(all(target_arch = "x86_64", any(target_os = "linux", target_os = "macos")))]

#[cfg(target_os = "linux")]
#[path = "../support/process.rs"]
mod process;
mod support;
mod transfer;

mod calls;
mod collector;
#[cfg(target_os = "linux")]
mod compiling;
mod data;
mod lending;
mod limits;
#[cfg(target_os = "linux")]
mod mappings;
mod numbers;
#[cfg(target_os = "linux")]
mod profiler;
#[cfg(target_os = "linux")]
mod resident;
mod sharing;
#[cfg(target_os = "linux")]
mod system;

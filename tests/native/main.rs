//! What only the native back end has: its collector, its stack, lending and sharing.

#![cfg(all(target_arch = "x86_64", any(target_os = "linux", target_os = "macos")))]

mod support;

mod calls;
mod collector;
mod data;
mod lending;
mod limits;
#[cfg(target_os = "linux")]
mod resident;
mod sharing;

//! What a fault leaves behind for a program that goes on: because a host function caught the fault
//! in a nested call, or because the host calls again. Every test runs on both back ends.

mod groups;
mod host;
mod loci;
mod rig;
mod state;
#[path = "../support/mod.rs"]
mod support;
mod tables;

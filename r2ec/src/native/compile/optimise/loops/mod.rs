//! Passes over loops.

mod carry;
mod guard;
mod hoist;
mod peel;
mod vector;
mod version;
mod widen;

pub use hoist::{hoist_invariants, pin_floats};
pub use peel::unroll_short_loops;
pub use version::version_loops;
pub use widen::widen_loops;

/// How much each pass may add to a function.
const GROWTH: usize = 6000;

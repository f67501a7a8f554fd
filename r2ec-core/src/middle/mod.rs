//! The middle end: what the native compiler and the Rust emitter both need to know about erased
//! terms. The reference interpreter uses none of it, so that it stays an independent specification.
//!
//! | Module | Job |
//! |---|---|
//! | `visit` | walks and copies terms, and sees calls and functions with all their arguments at once |
//! | `retype` | recovers types |
//! | `matches` | compiles patterns to tests |

pub mod visit;

pub mod matches;
pub mod retype;

//! The reference interpreter: section 5 of the paper, extended to the whole language.
//!
//! | In the paper | Here |
//! |---|---|
//! | values, the store `S` | `value`, `heap` |
//! | the value environment `E`, the renaming `R`, the reserved names `N` | `env` |
//! | the step limit, and Timeout, Fail or Done | `evaluator`: `out-of-fuel`, `stuck` or a value |
//! | `V^rt` | `runtime` |
//! | `V^fut` | `future` |
//!
//! The paper's evaluators call themselves. Ours keep what is left to do on a stack of frames, so
//! that depth is counted against a limit, a tail call leaves nothing behind, and the collector can
//! find every value. The other modules hold what the paper lacks: patterns, primitives, loci and
//! the host.

mod value;

mod env;
mod heap;
mod mentions;

mod evaluator;

mod data;
mod future;
mod locus;
mod pattern;
mod primitive;
mod runtime;

mod state;
mod transfer;

mod session;

mod reference;

mod declared;
mod unchecked;

pub use reference::{Handle, Reference, TopLevel};
pub use unchecked::run_unchecked;

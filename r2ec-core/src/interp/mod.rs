//! The reference interpreter.

/// The reference interpreter as a [`Machine`](crate::machine::Machine).
#[derive(Clone)]
pub struct Reference;

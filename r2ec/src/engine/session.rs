//! Running a program that grows, as in the REPL.

use r2ec_core::{Checked, Error};

use super::Engine;
use crate::embed::Value;
use crate::embed::backend::TopLevel;

/// An engine with the top-level definitions run so far.
pub(crate) struct Session {
    engine: Engine,
    top: TopLevel,
}

impl Session {
    pub(crate) fn new(engine: &Engine) -> Self {
        Self { engine: engine.clone(), top: TopLevel::default() }
    }

    /// How many items have run to their end.
    pub(crate) fn count(&self) -> usize {
        self.top.count
    }

    /// Runs the items from index `first`, then the result. The earlier items must be those that this
    /// session has run, with the same types: nothing checks that, and native code relies on it.
    pub(crate) fn run(&mut self, program: &Checked, first: usize) -> Result<Value, Error> {
        self.engine.resume(program, first, &mut self.top)
    }
}

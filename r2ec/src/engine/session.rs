//! Running a program that grows, as in the REPL.

use r2ec_core::Error;

use super::Engine;
use crate::embed::Value;
use crate::embed::backend::{AnyTopLevel, Resumption};

/// An engine with the top-level definitions run so far.
pub(crate) struct Session {
    engine: Engine,
    top: AnyTopLevel,
}

impl Session {
    pub(crate) fn new(engine: &Engine) -> Self {
        Self {
            engine: engine.clone(),
            top: AnyTopLevel::default(),
        }
    }

    /// How many items have run to their end.
    pub(crate) fn count(&self) -> usize {
        self.top.count
    }

    /// Runs the items that have not run yet, and then the result.
    pub(crate) fn run(&mut self, program: Resumption<'_>) -> Result<Value, Error> {
        self.engine.resume(program, &mut self.top)
    }
}

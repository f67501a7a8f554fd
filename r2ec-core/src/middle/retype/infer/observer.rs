//! How inference reports its findings, so that each caller keeps only what it needs.

use crate::erased::{Term, Var};
use crate::middle::retype::allowance::{Allowance, Result};
use crate::middle::retype::store::{IndexRun, TypeId};

/// Is told what inference finds. The types are not final until inference ends.
pub(in crate::middle::retype) trait Observer {
    /// Whether to see what a reader of the term's text would: all that is quoted, and no ghosts.
    const READS_AS_PRINTED: bool = false;

    /// Whether it needs the type of a primitive that is directly applied.
    const SEES_OPERATORS: bool = false;

    /// Whether it needs the type of a table's elements even where no use of the table decides it.
    const SEES_TABLES: bool = Self::READS_AS_PRINTED;

    /// This occurrence of `term` has the type `ty`.
    fn node(&mut self, allowance: &mut Allowance, term: &Term, ty: TypeId) -> Result<()>;

    /// This occurrence of the `Fun` node `term` has these types for its parameter and its result.
    fn function(
        &mut self,
        _allowance: &mut Allowance,
        _term: &Term,
        _types: [TypeId; 2],
    ) -> Result<()> {
        Ok(())
    }

    /// This occurrence of a pattern binds `var` to a `ty`.
    fn binder(&mut self, _allowance: &mut Allowance, _var: &Var, _ty: TypeId) -> Result<()> {
        Ok(())
    }

    /// The `let` or `let rec` that defines `var` gives it these type parameters.
    fn definition(&mut self, _var: &Var, _parameters: IndexRun) {}

    /// The variable `term` is used with the consecutive types from `first` on for its parameters.
    fn instance(&mut self, _term: &Term, _first: TypeId, _count: u32) {}
}

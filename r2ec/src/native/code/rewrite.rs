//! Copying terms within a memory budget.

use r2ec_core::internal::erased::{Kind, Term};
use r2ec_core::internal::middle::visit::{Rewrite, rewrite_parts};

use super::weight::node_weight;
use crate::native::budget::Budget;

/// The same node, with everything in it replaced. Once the budget is spent, nothing is.
pub fn rewrite_node(rewrite: &mut impl Rewrite, budget: &Budget, term: &Term) -> Term {
    if matches!(
        term.kind(),
        Kind::Literal(_) | Kind::Table(_) | Kind::Global(_) | Kind::External(_)
    ) || budget.is_spent()
    {
        return term.clone();
    }
    let copy = term.rebuilt(budget.descend(|| rewrite_parts(rewrite, term.kind())));
    budget.charge(node_weight(&copy));
    copy
}

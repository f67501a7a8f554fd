//! The variables that occur in terms. A shared node is visited once, so code that doubles at each
//! step costs little.

use rustc_hash::FxHashSet;

use crate::erased::{Kind, Term, Var};
use crate::source::Span;

pub struct Mentions<'a> {
    /// Free or bound, and with repeats.
    pub vars: Vec<(&'a Var, &'a Span)>,
    /// How many nodes the search went through.
    pub nodes: usize,
}

impl<'a> Mentions<'a> {
    pub fn of(terms: impl IntoIterator<Item = &'a Term>) -> Self {
        let (mut vars, mut pending, mut seen) =
            (Vec::new(), Vec::from_iter(terms), FxHashSet::default());
        while let Some(term) = pending.pop() {
            match term.kind() {
                Kind::Var(var) => vars.push((var, term.span())),
                kind if seen.insert(term.address()) => {
                    kind.for_each_child(|child| pending.push(child))
                }
                _ => {}
            }
        }
        Self {
            nodes: seen.len() + vars.len(),
            vars,
        }
    }
}

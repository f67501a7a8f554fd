//! Walks over terms and patterns, and the views of them that both compilers work with.

mod calls;
mod patterns;
mod rewrite;
mod unshare;

#[cfg(test)]
mod tests;

pub use calls::{Argument, FunctionBody, Parameter, Spine, Uncurried};
pub use patterns::{is_plain, reads_state, subpatterns};
pub use rewrite::{Binders, Rewrite, rewrite_parts};
pub use unshare::unshare;

use crate::erased::Term;

/// `term` and every term inside it, in written order. A shared node comes once for each occurrence.
pub fn subterms(term: &Term) -> impl Iterator<Item = &Term> {
    let mut pending = vec![term];
    std::iter::from_fn(move || {
        let (term, first) = (pending.pop()?, pending.len());
        term.kind().for_each_child(|child| pending.push(child));
        pending[first..].reverse();
        Some(term)
    })
}

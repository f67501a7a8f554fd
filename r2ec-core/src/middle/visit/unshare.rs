//! Makes a term into a tree in which a node or a variable has only one meaning.
//!
//! Generated code shares nodes, and copies of one fragment bind the same variable. Here the two
//! `let`s are one node, and the numbers are the ids of variables:
//!
//! ```text
//! (let x7 = 1 in x7) + (let x7 = 1 in x7)    becomes    (let x0 = 1 in x0) + (let x1 = 1 in x1)
//! ```

use rustc_hash::FxHashMap;

use super::{Binders, Rewrite, rewrite_parts};
use crate::erased::{Kind, Term, Var};
use crate::stack::grow;

/// A copy of the closed term `term` that shares no node, binds no variable twice and has no ghosts.
///
/// The copy has [`Term::size`] nodes, so the caller compares that with its limit first.
pub fn unshare(term: &Term) -> Term {
    Unsharer::default().term(term)
}

#[derive(Default)]
struct Unsharer {
    /// The new ids of each old id's binders, innermost last.
    scope: FxHashMap<u64, Vec<u64>>,
    binder_count: u64,
}

impl Rewrite for Unsharer {
    fn var(&mut self, var: &Var) -> Var {
        // A free variable gets an id that no binder can have, so that nothing captures it.
        let id = self
            .scope
            .get(&var.id)
            .and_then(|ids| ids.last())
            .copied()
            .unwrap_or(u64::MAX);
        Var {
            id,
            name: var.name.clone(),
        }
    }

    fn term(&mut self, term: &Term) -> Term {
        grow(|| match term.kind() {
            Kind::GhostFun(_, inner) | Kind::GhostApp(inner, _) => self.term(inner),
            kind => Term::new(rewrite_parts(self, kind), term.span().clone()),
        })
    }

    fn within<'a, T>(
        &mut self,
        binders: impl Iterator<Item = Binders<'a>>,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mut vars = Vec::new();
        for binder in binders {
            match binder {
                Binders::Var(var) => vars.push(var),
                Binders::Pattern(pattern) => vars.extend(pattern.vars()),
            }
        }
        for var in &vars {
            self.scope
                .entry(var.id)
                .or_default()
                .push(self.binder_count);
            self.binder_count += 1;
        }
        let result = inside(self);
        for var in vars {
            self.scope.get_mut(&var.id).and_then(Vec::pop);
        }
        result
    }
}

//! How many bytes terms take.

use r2ec_core::internal::erased::{Arm, Kind, Pattern, PatternKind, Term};
use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::stack::grow;

use crate::native::budget::{allocation, vector_memory};

/// The counts of an `Arc`.
const COUNTS: usize = 2 * size_of::<usize>();
const NODE: usize = allocation(COUNTS + Term::NODE_SIZE);

/// The bytes of the outermost node of `term`, with its patterns but without the terms inside it.
pub fn node_weight(term: &Term) -> usize {
    let of_arms = |arms: &Vec<Arm>| {
        vector_memory(arms) + patterns_weight(arms.iter().map(|arm| &arm.pattern))
    };
    NODE + match term.kind() {
        Kind::Literal(Literal::String(text)) => allocation(COUNTS + text.len()),
        Kind::Table(table) => allocation(table.len() * size_of::<u64>()),
        Kind::Fun(arms) | Kind::Match(_, arms) => of_arms(arms),
        Kind::Apply(_, parts)
        | Kind::Tuple(parts)
        | Kind::Array(parts)
        | Kind::Construct(_, parts) => vector_memory(parts),
        Kind::Let(bindings, _) => {
            vector_memory(bindings)
                + patterns_weight(bindings.iter().map(|binding| &binding.pattern))
        }
        Kind::LetRec(group, _) => vector_memory(group),
        Kind::Record(_, _, fields) => vector_memory(fields),
        Kind::GhostFun(ghosts, _) => vector_memory(ghosts),
        Kind::GhostApp(_, reps) => {
            vector_memory(reps)
                + reps
                    .iter()
                    .map(|rep| vector_memory(&rep.ghosts))
                    .sum::<usize>()
        }
        Kind::Literal(_)
        | Kind::Var(_)
        | Kind::Global(_)
        | Kind::External(_)
        | Kind::If(..)
        | Kind::And(..)
        | Kind::Or(..)
        | Kind::Seq(..)
        | Kind::While(..)
        | Kind::For(..)
        | Kind::Field(..)
        | Kind::SetField(..)
        | Kind::Quote(_)
        | Kind::Splice(..) => 0,
    }
}

fn patterns_weight<'a>(patterns: impl IntoIterator<Item = &'a Pattern>) -> usize {
    let weight = |pattern: &Pattern| {
        allocation(COUNTS + Pattern::NODE_SIZE)
            + grow(|| match pattern.kind() {
                PatternKind::Tuple(parts)
                | PatternKind::Array(parts)
                | PatternKind::Construct(_, parts) => vector_memory(parts) + patterns_weight(parts),
                PatternKind::Or(left, right) => patterns_weight([left, right]),
                PatternKind::As(inner, _) => patterns_weight([inner]),
                PatternKind::Any
                | PatternKind::Var(_)
                | PatternKind::Literal(_)
                | PatternKind::CharRange(..) => 0,
            })
    };
    patterns.into_iter().map(weight).sum()
}

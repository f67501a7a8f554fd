//! Questions about whole patterns.

use smallvec::{SmallVec, smallvec};

use crate::erased::{Pattern, PatternKind};
use crate::literal::Literal;

/// `pattern` and every pattern inside it, in written order.
pub fn subpatterns(pattern: &Pattern) -> impl Iterator<Item = &Pattern> {
    let mut pending: SmallVec<[_; 8]> = smallvec![pattern];
    std::iter::from_fn(move || {
        let pattern = pending.pop()?;
        match pattern.kind() {
            PatternKind::Any
            | PatternKind::Var(_)
            | PatternKind::Literal(_)
            | PatternKind::CharRange(..) => {}
            PatternKind::Tuple(parts)
            | PatternKind::Array(parts)
            | PatternKind::Construct(_, parts) => {
                pending.extend(parts.iter().rev());
            }
            PatternKind::Or(first, second) => pending.extend([second, first]),
            PatternKind::As(inner, _) => pending.push(inner),
        }
        Some(pattern)
    })
}

/// Whether matching `pattern` may read a mutable field or an element of an array.
pub fn reads_state(pattern: &Pattern) -> bool {
    subpatterns(pattern).any(|part| node_reads_state(part.kind()))
}

/// Whether `pattern` always matches and reads nothing that can change, so that it makes no
/// difference when it is matched.
pub fn is_plain(pattern: &Pattern) -> bool {
    subpatterns(pattern).all(|part| match part.kind() {
        PatternKind::Any | PatternKind::Var(_) | PatternKind::As(..) | PatternKind::Tuple(_) => {
            true
        }
        PatternKind::Literal(literal) => *literal == Literal::Unit,
        kind @ PatternKind::Construct(ctor, _) => {
            ctor.decl().definition().cases.len() == 1 && !node_reads_state(kind)
        }
        PatternKind::CharRange(..) | PatternKind::Array(_) | PatternKind::Or(..) => false,
    })
}

fn node_reads_state(kind: &PatternKind) -> bool {
    match kind {
        PatternKind::Construct(ctor, _) => ctor.case().fields.iter().any(|field| field.mutable),
        PatternKind::Array(_) => true,
        PatternKind::Any
        | PatternKind::Var(_)
        | PatternKind::Literal(_)
        | PatternKind::CharRange(..)
        | PatternKind::Tuple(_)
        | PatternKind::Or(..)
        | PatternKind::As(..) => false,
    }
}

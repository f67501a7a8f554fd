//! Precedence, shared by the parser and the printer. As in OCaml, an operator's first characters
//! decide it.

/// How tightly a form binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Precedence {
    /// `a; b`
    Sequence,
    /// `r := v`
    Assign,
    /// `a, b`
    Tuple,
    Or,
    And,
    Compare,
    /// `a @ b`, `a ^ b`
    Append,
    Cons,
    Sum,
    Product,
    /// `a ** b`, `a lsl b`
    Power,
    /// `-a`
    Negate,
    /// `f a`
    Apply,
    /// `e.x`, `e.(i)`
    Access,
    /// `x`, `(e)`, `!r`, `.~e`
    Atom,
}

impl Precedence {
    /// The level of an operator token between two operands.
    pub fn of_infix(operator: &str) -> Option<Self> {
        Some(match operator {
            ":=" => Self::Assign,
            "||" => Self::Or,
            "&&" => Self::And,
            "::" => Self::Cons,
            "!=" => Self::Compare,
            "mod" | "land" | "lor" | "lxor" => Self::Product,
            "lsl" | "lsr" | "asr" => Self::Power,
            "&" => return None,
            _ => match operator.as_bytes() {
                [b'*', b'*', ..] => Self::Power,
                [b'*' | b'/' | b'%', ..] => Self::Product,
                [b'+' | b'-', ..] => Self::Sum,
                [b'@' | b'^', ..] => Self::Append,
                [b'=' | b'<' | b'>' | b'|' | b'&' | b'$', ..] => Self::Compare,
                _ => return None,
            },
        })
    }

    /// The least level of an operand that may not be another operator of this level.
    pub fn tighter(self) -> Self {
        use Precedence::*;
        [Or, And, Compare, Append, Cons, Sum, Product, Power]
            .into_iter()
            .find(|next| *next > self)
            .unwrap_or(Negate)
    }

    pub fn groups_right(self) -> bool {
        matches!(
            self,
            Self::Assign | Self::Or | Self::And | Self::Append | Self::Cons | Self::Power
        )
    }
}

/// Whether an operator token applies to the atom after it, as `!` does.
pub(super) fn is_prefix(operator: &str) -> bool {
    operator.starts_with(['!', '~', '?']) && operator != "!="
}

/// The name of an operator token: its first spelling, if it has two.
pub(super) fn canonical(operator: &str) -> &str {
    match operator {
        "==" => "=",
        "!=" => "<>",
        "%" => "mod",
        _ => operator,
    }
}

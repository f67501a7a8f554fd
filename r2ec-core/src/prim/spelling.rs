//! How emitted Rust writes the functions of scalars.

/// The Rust for a primitive. To print it, cast the first operand if there is an `operand_cast`,
/// put the operands into the `syntax`, and cast the whole if there is a `result_cast`.
///
/// So `Shift("wrapping_shr")` with the casts `u64` and `i64` is
/// `(a as u64).wrapping_shr(b as u32) as i64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RustSpelling {
    /// The type that the first operand is cast to.
    pub operand_cast: Option<&'static str>,
    /// What joins the operands.
    pub syntax: RustSyntax,
    /// The type that the result is cast to.
    pub result_cast: Option<&'static str>,
}

/// The form of a Rust expression with the operands `a` and `b`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RustSyntax {
    /// `a` alone, so that a cast is all there is.
    Operand,
    /// `-a`
    Negate,
    /// `!a`
    Not,
    /// `a + b` and the like.
    Infix(RustOperator),
    /// `a.name(b)`, or `a.name()`.
    Method(&'static str),
    /// `a.name(b as u32)`
    Shift(&'static str),
    /// `path(a, b)`. Every implementation gives the same result, so rustc may compute it early.
    Function(&'static str),
    /// `path(a, b)`, where implementations round differently. The call must be hidden from rustc,
    /// or a result that it computes early could differ from that of the other back ends.
    LibmFunction(&'static str),
}

/// A binary operator of Rust, named after its trait in `std::ops`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "named after the traits")]
pub enum RustOperator {
    Add,
    Sub,
    Mul,
    Div,
    BitAnd,
    BitOr,
    BitXor,
}

impl RustOperator {
    /// The operator itself, such as `+`.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::BitAnd => "&",
            Self::BitOr => "|",
            Self::BitXor => "^",
        }
    }

    /// The operator as a function, which can be passed to another.
    pub fn path(self) -> &'static str {
        match self {
            Self::Add => "::std::ops::Add::add",
            Self::Sub => "::std::ops::Sub::sub",
            Self::Mul => "::std::ops::Mul::mul",
            Self::Div => "::std::ops::Div::div",
            Self::BitAnd => "::std::ops::BitAnd::bitand",
            Self::BitOr => "::std::ops::BitOr::bitor",
            Self::BitXor => "::std::ops::BitXor::bitxor",
        }
    }
}

impl From<RustSyntax> for RustSpelling {
    fn from(syntax: RustSyntax) -> Self {
        Self {
            operand_cast: None,
            syntax,
            result_cast: None,
        }
    }
}

impl RustSyntax {
    /// This syntax, with the first operand cast to `ty`.
    pub(super) fn operand_as(self, ty: &'static str) -> RustSpelling {
        RustSpelling {
            operand_cast: Some(ty),
            ..self.into()
        }
    }

    /// This syntax, with the result cast to `ty`.
    pub(super) fn result_as(self, ty: &'static str) -> RustSpelling {
        RustSpelling::from(self).result_as(ty)
    }
}

impl RustSpelling {
    /// This spelling, with the result cast to `ty`.
    pub(super) fn result_as(self, ty: &'static str) -> Self {
        Self {
            result_cast: Some(ty),
            ..self
        }
    }
}

//! A Rust expression, with what is needed to put it inside another.

use crate::literal::Literal;

/// How tightly an expression binds. A cast is placed low, so that it is always in parentheses as an
/// operand.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Precedence {
    Loose,
    Or,
    And,
    Compare,
    Cast,
    BitOr,
    BitXor,
    BitAnd,
    Sum,
    Product,
    Unary,
    Postfix,
}

/// What evaluating an expression involves, which limits where it may be moved to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ExprEffect {
    None,
    /// It reads a `let mut`.
    ReadsLocal,
    /// Anything but changing a cell that has no `Rc`.
    Any,
    /// It must have a statement of its own.
    Statement,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ValueCategory {
    /// It can be used by value as it is.
    Value,
    /// A place that must be cloned to be used by value.
    Kept,
    /// A literal that takes this type as a suffix wherever nothing else gives its type.
    Number(&'static str),
    /// A `&str`.
    Str,
    /// A table that is borrowed as a slice.
    Slice,
}

#[derive(Clone)]
pub(super) struct RustExpr {
    pub text: String,
    pub prec: Precedence,
    pub effect: ExprEffect,
    pub form: ValueCategory,
}

impl RustExpr {
    pub fn new(prec: Precedence, text: String) -> Self {
        Self {
            text,
            prec,
            effect: ExprEffect::None,
            form: ValueCategory::Value,
        }
    }

    /// A name, call, field or index.
    pub fn tight(text: String) -> Self {
        Self::new(Precedence::Postfix, text)
    }

    pub fn literal(literal: &Literal) -> Self {
        let number = |text: String, suffix| {
            let prec = if text.starts_with('-') {
                Precedence::Unary
            } else {
                Precedence::Postfix
            };
            Self::new(prec, text).in_form(ValueCategory::Number(suffix))
        };
        // The extremes go by name because Rust warns of comparisons with them as literals.
        match *literal {
            Literal::Unit => Self::tight("()".into()),
            Literal::Bool(value) => Self::tight(value.to_string()),
            Literal::Int(i64::MIN) => Self::tight("i64::MIN".into()),
            Literal::Int(i64::MAX) => Self::tight("i64::MAX".into()),
            Literal::Int(value) => number(value.to_string(), "i64"),
            Literal::Float(f64::INFINITY) => Self::tight("f64::INFINITY".into()),
            Literal::Float(f64::NEG_INFINITY) => Self::tight("f64::NEG_INFINITY".into()),
            Literal::Float(value) if value.is_nan() => {
                Self::tight(format!("f64::from_bits({:#x})", value.to_bits()))
            }
            Literal::Float(value) => number(format!("{value:?}"), "f64"),
            Literal::Float32(f32::INFINITY) => Self::tight("f32::INFINITY".into()),
            Literal::Float32(f32::NEG_INFINITY) => Self::tight("f32::NEG_INFINITY".into()),
            Literal::Float32(value) if value.is_nan() => {
                Self::tight(format!("f32::from_bits({:#x})", value.to_bits()))
            }
            Literal::Float32(value) => number(format!("{value:?}"), "f32"),
            Literal::Sized(kind, word) => match (kind.value(word), kind.rust_type()) {
                (value, ty) if value == *kind.range().start() => Self::tight(format!("{ty}::MIN")),
                (value, ty) if value == *kind.range().end() => Self::tight(format!("{ty}::MAX")),
                (value, ty) => number(value.to_string(), ty),
            },
            Literal::Char(u8::MIN) => Self::tight("u8::MIN".into()),
            Literal::Char(u8::MAX) => Self::tight("u8::MAX".into()),
            Literal::Char(b'"') => Self::tight("b'\\x22'".into()),
            Literal::Char(byte) => Self::tight(format!("b'{}'", byte.escape_ascii())),
            Literal::String(ref text) => {
                Self::tight(format!("{text:?}")).in_form(ValueCategory::Str)
            }
        }
    }

    pub fn in_form(self, form: ValueCategory) -> Self {
        Self { form, ..self }
    }

    pub fn with(self, effect: ExprEffect) -> Self {
        Self {
            effect: self.effect.max(effect),
            ..self
        }
    }

    /// By value, with a type of its own.
    pub fn owned(&self) -> Self {
        let (text, prec) = match self.form {
            ValueCategory::Value => (self.text.clone(), self.prec),
            ValueCategory::Kept => (format!("{}.clone()", self.receiver()), Precedence::Postfix),
            ValueCategory::Number(suffix) => (format!("{}_{suffix}", self.text), self.prec),
            ValueCategory::Str => (format!("rt::text({})", self.text), Precedence::Postfix),
            ValueCategory::Slice => (
                format!("rt::Iarray::new({}.to_vec())", self.text),
                Precedence::Postfix,
            ),
        };
        Self::new(prec, text).with(self.effect)
    }

    pub fn value(&self) -> String {
        self.owned().text
    }

    /// By value, where the context gives the type.
    pub fn argument(&self) -> String {
        if let ValueCategory::Number(_) = self.form {
            self.text.clone()
        } else {
            self.value()
        }
    }

    /// As an operand that binds at least as tightly as `prec`, and is not cloned.
    pub fn at(&self, prec: Precedence) -> String {
        let text = if let ValueCategory::Number(_) = self.form {
            self.value()
        } else {
            self.text.clone()
        };
        if self.prec < prec {
            format!("({text})")
        } else {
            text
        }
    }

    pub fn receiver(&self) -> String {
        self.at(Precedence::Postfix)
    }

    pub fn borrowed(&self) -> String {
        format!("&{}", self.at(Precedence::Unary))
    }

    /// Whether it is a string or a table that is already a reference to its contents.
    pub fn is_lent(&self) -> bool {
        matches!(self.form, ValueCategory::Str | ValueCategory::Slice)
    }

    /// A string as a `&str`, or a table as a slice.
    pub fn lent(&self) -> String {
        if self.is_lent() {
            self.text.clone()
        } else {
            format!("&*{}", self.at(Precedence::Unary))
        }
    }

    pub fn cast(&self, ty: &str) -> Self {
        let inner = if self.prec == Precedence::Cast {
            self.text.clone()
        } else {
            self.at(Precedence::Unary)
        };
        Self::new(Precedence::Cast, format!("{inner} as {ty}"))
    }

    /// `self operator right`. Only `&&` and `||` associate to the right, and comparisons not at
    /// all.
    pub fn binary(&self, operator: &str, prec: Precedence, right: &Self) -> Self {
        let side = |code: &Self, same_is_fine: bool, bare: bool| match code.form {
            ValueCategory::Number(_) if bare => code.text.clone(),
            _ if code.prec == Precedence::Cast || (code.prec == prec && !same_is_fine) => {
                code.receiver()
            }
            _ => code.at(prec),
        };
        let left = side(
            self,
            prec != Precedence::Compare,
            !matches!(right.form, ValueCategory::Number(_)),
        );
        let text = format!(
            "{left} {operator} {}",
            side(right, prec <= Precedence::And, true)
        );
        Self::new(prec, text).with(self.effect).with(right.effect)
    }

    pub fn not(&self) -> Self {
        Self::new(
            Precedence::Unary,
            format!("!{}", self.at(Precedence::Unary)),
        )
        .with(self.effect)
    }
}

/// `(a, b)`, `(a,)` or `()`.
pub(super) fn tuple(parts: impl IntoIterator<Item = String>) -> String {
    let parts: Vec<_> = parts.into_iter().collect();
    format!(
        "({}{})",
        parts.join(", "),
        if parts.len() == 1 { "," } else { "" }
    )
}

pub(super) fn list(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().collect::<Vec<_>>().join(", ")
}

/// Indents lines by the brackets that end and start them. No literal spans lines, or ends one with
/// a bracket.
pub(super) fn layout(lines: &[String]) -> String {
    let (mut text, mut depth) = (String::new(), 0_usize);
    for line in lines.iter().flat_map(|line| line.split('\n')) {
        depth = depth.saturating_sub(usize::from(line.starts_with(['}', ']'])));
        text.extend(std::iter::repeat_n(
            "    ",
            if line.is_empty() { 0 } else { depth },
        ));
        text.extend([line, "\n"]);
        depth += usize::from(line.ends_with(['{', '[']));
    }
    text
}

pub(super) fn indent(text: &str) -> String {
    text.lines()
        .flat_map(|line| [if line.is_empty() { "" } else { "    " }, line, "\n"])
        .collect()
}

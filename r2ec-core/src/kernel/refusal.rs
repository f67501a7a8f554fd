//! Why the kernel says no, and how that is worded.

use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::source::Span;
use crate::types::{self, Classifier, ScopeId, ScopeNames, Type};

pub type Judgement<T = ()> = Result<T, Box<Refusal>>;

/// A premise that failed, and the innermost term that needed it.
pub struct Refusal {
    problem: Problem,
    span: Option<Span>,
}

pub enum Problem {
    /// A variable, type variable or classifier is not in the context.
    Unbound,
    /// One is declared while it is in the context.
    NotFresh,
    /// `outer ⪯ inner` does not hold.
    Unreachable {
        outer: Classifier,
        inner: Classifier,
    },
    /// `seen ⊆ from` does not hold.
    Invisible {
        seen: Classifier,
        from: Classifier,
    },
    /// The scope is free in a type that outlives it.
    Escape(ScopeId, Type),
    Mismatch {
        expected: Type,
        found: Type,
    },
    /// The type is not of the form described.
    NotA(&'static str, Type),
    SpliceLevel,
    NotIntroductionForm,
    NotGeneralisable,
    NotData(Type),
    /// The part described does not fit the rest of its term or type.
    Malformed(&'static str),
    TooLarge,
}

/// A side condition.
pub fn require(holds: bool, problem: impl FnOnce() -> Problem) -> Judgement {
    if holds { Ok(()) } else { Err(problem().into()) }
}

impl From<Problem> for Box<Refusal> {
    fn from(problem: Problem) -> Self {
        Self::new(Refusal {
            problem,
            span: None,
        })
    }
}

impl Refusal {
    pub fn within(mut self: Box<Self>, span: &Span) -> Box<Self> {
        self.span.get_or_insert_with(|| span.clone());
        self
    }

    pub fn report(&self, names: &ScopeNames) -> Error {
        let show = |ty| types::display(ty, names);
        let name = |classifier: &Classifier| match classifier {
            Classifier::Top => "!",
            Classifier::Scope(scope) => names.get(scope).map_or("_", |name| name),
            _ => "_",
        };
        let (code, message) = match &self.problem {
            Problem::Unbound => (
                ErrorCode::UnboundName,
                "a name here is not in the context".into(),
            ),
            Problem::NotFresh => (
                ErrorCode::Syntax,
                "a name declared here is already in the context".into(),
            ),
            Problem::Unreachable { outer, inner } => (
                ErrorCode::ScopeUnreachable,
                format!("`{}` is not reachable from `{}`", name(outer), name(inner)),
            ),
            Problem::Invisible { seen, from } => (
                ErrorCode::ScopeInvisible,
                format!("`{}` is not visible from `{}`", name(seen), name(from)),
            ),
            Problem::Escape(scope, ty) => {
                let scope = name(&Classifier::Scope(*scope));
                (
                    ErrorCode::ScopeEscape,
                    format!("`{scope}` escapes its scope in the type `{}`", show(ty)),
                )
            }
            Problem::Mismatch { expected, found } => (
                ErrorCode::TypeMismatch,
                format!("expected `{}`, found `{}`", show(expected), show(found)),
            ),
            Problem::NotA(form, ty) => (
                ErrorCode::TypeMismatch,
                format!("expected {form}, found `{}`", show(ty)),
            ),
            Problem::SpliceLevel => (
                ErrorCode::SpliceLevel,
                "this splice has too few quotations around it".into(),
            ),
            Problem::NotIntroductionForm => (
                ErrorCode::NotIntroductionForm,
                "this abstracts over neither a function nor a quotation".into(),
            ),
            Problem::NotGeneralisable => (
                ErrorCode::TypeMismatch,
                "this binding cannot be polymorphic".into(),
            ),
            Problem::NotData(ty) => (ErrorCode::NotData, format!("`{}` is not data", show(ty))),
            Problem::Malformed(part) => (ErrorCode::TypeMismatch, format!("{part} is malformed")),
            Problem::TooLarge => (
                ErrorCode::Limit,
                format!("this type has more than {} nodes", Type::MAX_SIZE),
            ),
        };
        Diagnostic::new(code, message)
            .label(&self.span.clone().unwrap_or_default(), "")
            .into()
    }
}

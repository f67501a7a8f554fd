//! The wording of mistakes. That of leaks is in `explain`.

use rustc_hash::FxHashSet;

use super::mistake::Mistake;
use super::{Inference, Node};
use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::name::Name;
use crate::source::Span;
use crate::types::ScopeId;

pub fn limit(span: &Span) -> Error {
    Diagnostic::new(ErrorCode::Limit, "inferring the scopes of this program takes too long")
        .label(span, "")
        .hint("annotate the functions that take continuations, as in `(k : [h :> !](<int@h> -> <int@h>))`")
        .into()
}

impl<'a> Inference<'a> {
    /// Every independent mistake, in the order of the source.
    pub(super) fn report(&self, result: &'a Node) -> Option<Error> {
        // Two types that differ in polymorphism nearly always leak as well, which explains more.
        let vague = |mistake: &&Mistake| matches!(mistake, Mistake::UnlikePolymorphism(_));
        let only_vague = self.mistakes.iter().all(|mistake| vague(&mistake));
        let mut all: Vec<_> = self
            .mistakes
            .iter()
            .filter(|mistake| only_vague || !vague(mistake))
            .map(|one| self.word(one, result))
            .collect();
        let position =
            |diagnostic: &Diagnostic| diagnostic.span().map(Span::range).unwrap_or_default();
        all.sort_by_key(|diagnostic| position(diagnostic).start);
        let mut seen = FxHashSet::default();
        // One mistake may break several rules, each with the same variable at the same place.
        let subject =
            |diagnostic: &Diagnostic| diagnostic.message().split('`').nth(1).map(str::to_owned);
        let mut starts = FxHashSet::default();
        all.retain(|diagnostic| {
            let is_new = seen.insert((position(diagnostic), diagnostic.message().to_owned()));
            is_new
                && (position(diagnostic).is_empty()
                    || starts.insert((position(diagnostic).start, subject(diagnostic))))
        });
        Error::of(all)
    }

    fn word(&self, mistake: &Mistake<'a>, result: &'a Node) -> Diagnostic {
        match *mistake {
            Mistake::Leak(ref leak) => self.explain(leak, result),
            Mistake::Unopened(scope, span) => {
                let name = self.scope_name(scope).map_or("_", |name| name);
                Diagnostic::new(ErrorCode::ScopeInvisible, format!("the scope `{name}` is not open here"))
                    .label(span, format!("this names `{name}`"))
                    .hint("a variable's scope opens after its pattern: name an outer scope, or leave the scope out")
            }
            Mistake::NotIntroductionForm(span) => Diagnostic::new(
                ErrorCode::NotIntroductionForm,
                "only a function or a quotation can be polymorphic in a scope",
            )
            .label(
                span,
                "this could make one cell that every scope would share",
            )
            .hint("make it a function of `()`, so that each use has its own value"),
            Mistake::SpliceLevel(span) => Diagnostic::new(
                ErrorCode::SpliceLevel,
                "this splice has too few quotations around it",
            )
            .label(span, ""),
            Mistake::Arity { takes, given, span } => {
                let scopes = |count| {
                    if count == 1 {
                        "1 scope".to_owned()
                    } else {
                        format!("{count} scopes")
                    }
                };
                Diagnostic::new(
                    ErrorCode::TypeMismatch,
                    format!(
                        "this takes {}, but is given {}",
                        scopes(takes),
                        scopes(given)
                    ),
                )
                .label(span, "")
                .hint("leave the brackets out, and the scopes are inferred")
            }
            Mistake::UnlikePolymorphism(span) => Diagnostic::new(
                ErrorCode::TypeMismatch,
                "these types are not polymorphic in the same scopes",
            )
            .label(span, "they must be exactly the same here")
            .hint("write the same `[h :> g]` in both types"),
            Mistake::PolymorphicSubject(span) => Diagnostic::new(
                ErrorCode::TypeMismatch,
                "a pattern cannot take apart a value that is polymorphic in a scope",
            )
            .label(span, "")
            .hint("bind it to a variable here, and match on that"),
        }
    }

    pub(super) fn scope_name(&self, scope: ScopeId) -> Option<&Name> {
        self.ids.names.get(&scope)
    }
}

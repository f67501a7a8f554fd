//! The wording of mistakes. It speaks of variables and code, and of classifiers only where the user wrote one.

use rustc_hash::FxHashSet;

use super::mistake::{Leak, Mistake, Obstacle};
use super::plan::Purpose;
use super::tree::Opener;
use super::{Inference, Node};
use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::explicit::{Binder, Kind};
use crate::name::Name;
use crate::source::Span;
use crate::types::{ScopeId, Type, TypeKind};

/// What leaks, in words.
struct Culprit<'a> {
    /// A noun phrase, such as "`x`".
    phrase: String,
    /// Where it comes from, and what to say there.
    origin: Option<(&'a Span, String)>,
}

impl<'a> Inference<'a> {
    /// Every independent mistake, in the order of the source.
    pub(super) fn report(&self) -> Option<Error> {
        // Two types that differ in polymorphism nearly always leak as well, which explains more.
        let vague = |mistake: &&Mistake| matches!(mistake, Mistake::UnlikePolymorphism(_));
        let only_vague = self.mistakes.iter().all(|mistake| vague(&mistake));
        let mut all: Vec<_> =
            self.mistakes.iter().filter(|mistake| only_vague || !vague(mistake)).map(|one| self.word(one)).collect();
        let position = |diagnostic: &Diagnostic| diagnostic.span().map(Span::range).unwrap_or_default();
        all.sort_by_key(|diagnostic| position(diagnostic).start);
        let mut seen = FxHashSet::default();
        all.retain(|diagnostic| seen.insert((position(diagnostic), diagnostic.message().to_owned())));
        Error::of(all)
    }

    fn word(&self, mistake: &Mistake<'a>) -> Diagnostic {
        match *mistake {
            Mistake::Leak(ref leak) => self.leak(leak),
            Mistake::Unopened(scope, span) => {
                let name = self.scope_name(Some(scope));
                Diagnostic::new(ErrorCode::ScopeInvisible, format!("the scope `{name}` is not open here"))
                    .label(span, format!("this names `{name}`"))
                    .hint("a variable's scope opens after its pattern: name an outer scope, or leave the scope out")
            }
            Mistake::NotIntroductionForm(span) => Diagnostic::new(
                ErrorCode::NotIntroductionForm,
                "only a function or a quotation can be polymorphic in a scope",
            )
            .label(span, "this could make one cell that every scope would share")
            .hint("make it a function of `()`, so that each use has its own value"),
            Mistake::SpliceLevel(span) => {
                Diagnostic::new(ErrorCode::SpliceLevel, "this splice has too few quotations around it").label(span, "")
            }
            Mistake::Arity { takes, given, span } => {
                let scopes = |count| if count == 1 { "1 scope".to_owned() } else { format!("{count} scopes") };
                Diagnostic::new(
                    ErrorCode::TypeMismatch,
                    format!("this takes {}, but is given {}", scopes(takes), scopes(given)),
                )
                .label(span, "")
                .hint("leave the brackets out, and the scopes are inferred")
            }
            Mistake::UnlikePolymorphism(span) => {
                Diagnostic::new(ErrorCode::TypeMismatch, "these types are not polymorphic in the same scopes")
                    .label(span, "they must be exactly the same here")
                    .hint("write the same `[h :> g]` in both types")
            }
            Mistake::PolymorphicSubject(span) => Diagnostic::new(
                ErrorCode::TypeMismatch,
                "a pattern cannot take apart a value that is polymorphic in a scope",
            )
            .label(span, "")
            .hint("bind it to a variable here, and match on that"),
        }
    }

    fn scope_name(&self, scope: Option<ScopeId>) -> Name {
        scope.map_or("!".into(), |scope| self.ids.names.get(&scope).map_or("_".into(), Name::clone))
    }

    /// The name at the head of a call, or of a cell or record that is being written to.
    fn subject_name(&self, mut term: &'a Node) -> Option<Name> {
        loop {
            term = match &*term.kind {
                Kind::Var(var, _) => return Some(self.variables.get(var)?.binder.name.clone()),
                Kind::Global(global, _) => return Some(global.name().clone()),
                Kind::Apply(inner, _)
                | Kind::Pipe(_, _, inner)
                | Kind::Assign(inner, _)
                | Kind::SetField(inner, ..)
                | Kind::Instantiate(inner, _) => inner,
                _ => return None,
            };
        }
    }

    fn culprit(&self, leak: &Leak<'a>) -> Culprit<'a> {
        let (phrase, origin) = match leak.culprit {
            // An annotation names the scope, and the variable itself is not mentioned.
            Opener::Variable(Binder { name, span, scope, .. })
                if leak.mention.is_none() && self.scope_name(Some(*scope)) != *name =>
            {
                let scope = self.scope_name(Some(*scope));
                (
                    format!("`{name}` (scope `{scope}`)"),
                    Some((span, format!("`{name}` opens the scope `{scope}` here"))),
                )
            }
            Opener::Variable(Binder { name, span, .. }) => {
                (format!("`{name}`"), Some((span, format!("`{name}` is bound here"))))
            }
            Opener::Parameter { term, locus: true } if !matches!(*term.kind, Kind::Abstract(..)) => {
                let locus = parameter(term).map_or("its locus".to_owned(), |binder| format!("`{}`", binder.name));
                let span = parameter(term).map_or(&term.span, |binder| &binder.span);
                (format!("a variable inserted at {locus}"), Some((span, "the inserted bindings go here".to_owned())))
            }
            Opener::Parameter { term, .. } | Opener::Construct(term)
                if leak.id.is_some_and(|id| self.ids.names.contains_key(&id)) =>
            {
                let name = self.scope_name(leak.id);
                (format!("a variable of `{name}`"), Some((&term.span, format!("the scope `{name}` is opened here"))))
            }
            Opener::Parameter { term, .. } => match parameter(term) {
                Some(Binder { name, span, .. }) => (
                    format!("a variable in `{name}`"),
                    Some((span, format!("the caller may pass code with variables of its own as `{name}`"))),
                ),
                None => (
                    "a caller's variable".to_owned(),
                    Some((&term.span, "this function's caller may pass code with variables of its own".to_owned())),
                ),
            },
            Opener::Construct(term) | Opener::Quote(term) => {
                ("a variable of this splice".to_owned(), Some((&term.span, "the splice".to_owned())))
            }
            Opener::Top => ("a variable".to_owned(), None),
        };
        Culprit { phrase, origin }
    }

    fn leak(&self, leak: &Leak<'a>) -> Diagnostic {
        let culprit = self.culprit(leak);
        let (who, taker) = (&culprit.phrase, leak.ending.taker);
        let early = leak.mention.filter(|&(mention, stage)| stage < leak.stage && std::ptr::eq(mention, taker));
        let mut diagnostic = match (&*taker.kind, leak.ending.obstacle) {
            _ if early.is_some() => too_early(who, taker),
            (_, Obstacle::Written(term, scope)) => self.against_annotation(who, leak, term, scope),
            (Kind::Splice(0, ..), _) => self.run_without(who, leak),
            (_, Obstacle::Scope(Opener::Parameter { term, locus: true })) if !self.is_persisted(leak) => {
                hoisted(who, taker, term)
            }
            _ => self.escape(who, leak),
        };
        let mut label = |span: &Span, message: String| {
            if span.range().is_empty() || diagnostic.labels().iter().all(|label| label.span().range() != span.range()) {
                diagnostic = diagnostic.clone().label(span, message);
            }
        };
        if let Some((mention, _)) = leak.mention {
            label(&mention.span, format!("{who} is quoted here"));
        }
        if let Some((span, message)) = culprit.origin {
            label(span, message);
        }
        if let Some(handed) = leak.handed.filter(|handed| matches!(*handed.kind, Kind::Apply(..) | Kind::Pipe(..))) {
            label(&handed.span, self.movement(handed));
        }
        if self.copies.ran_out {
            diagnostic = diagnostic.hint(
                "if this is safe, the generic functions that it uses were too many to check one use at a time: \
                 give their parameters code types, as in `(x : 'a code)`",
            );
        }
        diagnostic
    }

    /// Whether the culprit belongs to a generator, and so is mentioned across stages.
    fn is_persisted(&self, leak: &Leak<'a>) -> bool {
        matches!(leak.culprit, Opener::Variable(_))
            && leak.mention.map_or(leak.stage == 0, |(_, stage)| leak.stage < stage)
    }

    /// What `taker` does with the code.
    fn movement(&self, taker: &'a Node) -> String {
        let name = self.subject_name(taker);
        match (&*taker.kind, name) {
            (Kind::Assign(..) | Kind::SetField(..), Some(name)) => format!("the code is stored in `{name}` here"),
            (Kind::Assign(..) | Kind::SetField(..), None) => "the code is stored here".to_owned(),
            (Kind::Apply(..), Some(name)) if is_store(&name) => "the code is stored here".to_owned(),
            (Kind::Apply(..) | Kind::Pipe(..), Some(name)) => format!("the code is passed to `{name}` here"),
            (Kind::Apply(..) | Kind::Pipe(..), None) => "the code is passed on here".to_owned(),
            (Kind::Splice(..), _) => "the code is spliced here".to_owned(),
            (Kind::Fun(..), _) => "this function returns the code".to_owned(),
            _ => "the code is the value of this".to_owned(),
        }
    }

    fn escape(&self, who: &str, leak: &Leak<'a>) -> Diagnostic {
        let taker = leak.ending.taker;
        let (code, message) = match *taker.kind {
            Kind::Splice(..) => {
                (ErrorCode::ScopeUnreachable, format!("code that mentions {who} is spliced outside its scope"))
            }
            _ => (ErrorCode::ScopeEscape, format!("code that mentions {who} escapes its scope")),
        };
        let mut diagnostic = Diagnostic::new(code, message).label(&focus(taker, leak), self.movement(taker));
        let holder = self.holder(leak.ending.obstacle).filter(|(term, _)| !std::ptr::eq(*term, taker));
        if let Some((term, noun)) = &holder {
            diagnostic = diagnostic.label(&opening(term), format!("{noun} is made outside the scope of {who}"));
        }
        if let Opener::Variable(binder) = leak.culprit
            && self.is_persisted(leak)
        {
            return self.persisted(diagnostic, binder, leak, holder.is_some_and(|(term, _)| is_container(term)));
        }
        if let Opener::Parameter { term, locus: false } = leak.culprit
            && !leak.id.is_some_and(|id| self.ids.names.contains_key(&id))
            && !matches!(*term.kind, Kind::Abstract(..))
        {
            return diagnostic.hint("return the code, or pass it on, instead of keeping it").hint(
                "a function in a declared type must work under any binder; to tie it to one scope, name the scope: \
                 `type t@g = { f : <int@g> -> <int@g> }`",
            );
        }
        match holder {
            Some((term, _)) if matches!(*term.kind, Kind::Ref(_)) => diagnostic
                .hint(format!("move the `ref` inside the scope of {who}, or return the code instead of storing it")),
            Some((_, noun)) => {
                diagnostic.hint(format!("make {noun} inside the scope of {who}, or return the code instead"))
            }
            None => {
                diagnostic.hint(format!("code that mentions {who} can be used only inside the quotation that binds it"))
            }
        }
    }

    /// The hints for a generator's own variable.
    fn persisted(&self, diagnostic: Diagnostic, binder: &Binder, leak: &Leak<'a>, stored: bool) -> Diagnostic {
        let name = &binder.name;
        let shape = leak.mention.map(|(mention, _)| &mention.note);
        let liftable = shape.is_some_and(|shape| shape.is_data(&|_| true));
        let diagnostic = match shape.map(Type::kind) {
            _ if liftable => diagnostic.hint(format!("write `.%{name}` to put the value of `{name}` into the code")),
            Some(TypeKind::Code(..)) => diagnostic.hint(format!("`{name}` is code: write `.~{name}` to splice it")),
            _ => diagnostic.hint(format!(
                "make `{name}` a top-level definition, which code may always mention, or define it inside the quotation"
            )),
        };
        if stored {
            diagnostic.hint(format!("or define `{name}` before the place that holds the code is made"))
        } else {
            diagnostic
        }
    }

    /// The value that outlives the scope, and a noun phrase for it.
    fn holder(&self, obstacle: Obstacle<'a>) -> Option<(&'a Node, String)> {
        let Obstacle::Outlives(site) = obstacle else { return None };
        let term = site.term.0;
        let noun = match (&*term.kind, self.subject_name(term), site.purpose) {
            (Kind::Ref(_), ..) => "this cell".to_owned(),
            (Kind::Array(..), ..) => "this array".to_owned(),
            (Kind::Record(..), ..) => "this record".to_owned(),
            (Kind::Fun(..) | Kind::Abstract(..), ..) => "this function".to_owned(),
            (_, Some(name), _) if name.starts_with("Array.") => "this array".to_owned(),
            (_, Some(name), _) if name.starts_with("Hashtbl.") => "this table".to_owned(),
            (_, Some(name), Purpose::TypeArgument(_)) => format!("the result of this `{name}`"),
            (Kind::Construct(..) | Kind::Tuple(_), ..) => "this value".to_owned(),
            _ => return None,
        };
        Some((term, noun))
    }

    fn run_without(&self, who: &str, leak: &Leak<'a>) -> Diagnostic {
        let diagnostic = Diagnostic::new(
            ErrorCode::ScopeUnreachable,
            format!("code that mentions {who} is run where it has no value"),
        )
        .label(&leak.ending.taker.span, "the code is run here");
        match leak.culprit {
            Opener::Variable(binder) if self.is_persisted(leak) => self
                .persisted(diagnostic, binder, leak, false)
                .hint(format!("or move the `run` to where {who} is in scope")),
            _ => diagnostic.hint(format!(
                "{who} gets a value only when the code around it runs: splice this code with `.~` instead of running it"
            )),
        }
    }

    fn against_annotation(&self, who: &str, leak: &Leak<'a>, term: &'a Node, scope: Option<ScopeId>) -> Diagnostic {
        let (scope, taker) = (self.scope_name(scope), leak.ending.taker);
        let stored = matches!(*taker.kind, Kind::Assign(..) | Kind::SetField(..));
        let (code, message) = match () {
            () if leak.ending.nested && !stored => {
                (ErrorCode::ScopeInvisible, format!("{who} cannot be seen from the scope `{scope}`"))
            }
            () if stored => {
                (ErrorCode::ScopeEscape, format!("code that mentions {who} escapes to the scope `{scope}`"))
            }
            () => (ErrorCode::ScopeUnreachable, format!("{who} is not available in the scope `{scope}`")),
        };
        let mut diagnostic = Diagnostic::new(code, message);
        if !std::ptr::eq(taker, term) {
            diagnostic = diagnostic.label(&taker.span, self.movement(taker));
        }
        let said = match *term.kind {
            Kind::Instantiate(..) => format!("this is instantiated at `{scope}`"),
            _ => format!("this is annotated with `{scope}`"),
        };
        diagnostic
            .label(&opening(term), said)
            .hint(format!("name a scope in which {who} is bound, or leave the scope out to have it inferred"))
    }
}

fn too_early(who: &str, mention: &Node) -> Diagnostic {
    let name = who.trim_matches('`');
    Diagnostic::new(
        ErrorCode::ScopeUnreachable,
        format!("{who} has no value yet: it belongs to the code being generated"),
    )
    .label(&mention.span, "used here, while the code is still being built")
    .hint(format!("quote the variable, `.< {name} >.`, to get code that refers to it"))
    .hint("to compute with its value, move the computation into the quotation")
}

fn hoisted(who: &str, taker: &Node, callback: &Node) -> Diagnostic {
    let span = parameter(callback).map_or_else(|| opening(callback), |binder| binder.span.clone());
    Diagnostic::new(ErrorCode::ScopeEscape, format!("code that mentions {who} is hoisted out of its scope"))
        .label(&taker.span, "the code is moved to the locus here")
        .label(&span, format!("the locus is outside the scope of {who}"))
        .hint(format!("move the locus inside the scope of {who}, or bind the code in place with `let`"))
}

/// The variable that a function binds, if it is a plain one.
fn parameter(function: &Node) -> Option<&Binder> {
    let Kind::Fun(_, arms) = &*function.core().kind else { return None };
    arms.first()?.pattern.as_variable()
}

fn is_store(name: &str) -> bool {
    matches!(name, ":=" | "Array.set" | "Array.fill" | "Hashtbl.add" | "Hashtbl.replace")
}

fn is_container(term: &Node) -> bool {
    !matches!(*term.kind, Kind::Fun(..) | Kind::Abstract(..))
}

/// The part of `taker` to point at: all of it, unless that is a long chain of `let`s that ends in the code.
fn focus(mut taker: &Node, _leak: &Leak) -> Span {
    while let Kind::Let(_, body) | Kind::LetRec(_, body) | Kind::Seq(_, body) = &*taker.kind {
        taker = body;
    }
    taker.span.clone()
}

/// The first line of a term.
fn opening(term: &Node) -> Span {
    let first_line = term.span.text().and_then(|text| text.find('\n'));
    match (term.span.source(), first_line) {
        (Some(source), Some(length)) => Span::new(source, term.span.range().start..term.span.range().start + length),
        _ => term.span.clone(),
    }
}
